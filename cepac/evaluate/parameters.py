"""The parameters that an analysis varies, and a scenario's inputs at any set of their values."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, combinations
from typing import Any

from cepac.engine.sampling import Sampling
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import NOWHERE, Caution, Fault, InputError, Message, Place, placed, suggest
from cepac.scenario import keys
from cepac.scenario.changes import Change, Entry, apply_changes
from cepac.scenario.checks.economics import replaced_at_age_5
from cepac.scenario.drafts import SHARED
from cepac.scenario.fitted import set_changes
from cepac.scenario.inputs import (
    AnyInputs,
    Inputs,
    draft_of,
    entries_of,
    place_of_scenario,
    with_entries,
)
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.preparing import for_analysis, overridden_notes
from cepac.scenario.prices.conversion import (
    CONVERSION_KEYS,
    LOCAL_CURRENCY_KEYS,
    PRICE_YEAR,
    converted_prices,
    results_money,
)
from cepac.scenario.prices.money import Money
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.scenario.sections import Key
from cepac.tables.cells import RATIO, CellError, Number, shown
from cepac.tables.selection import Selection, can_select, other_shares, select, with_other_shares
from cepac.tables.table import NumberOrTableKind, Table

_FACTOR = replace(RATIO, meaning="a multiplier", percent="fraction")
_NOT_OUTCOMES = ("economics", "budget", "report", "uncertainty", "validation", "calibration")
Cell = tuple[str | None, Key, str, int | None]  # its strategy, key, column and row
Held = tuple[str, Key, float]  # a multiplier's name, an input, and the limit that it is held at


class SetError(InputError):
    """A fault that already names the parameter set at which it arose."""


@dataclass(frozen=True, slots=True)
class ParameterSet:
    """Values by the name of their parameter. A parameter that is left out keeps its base value."""

    values: Mapping[str, float]
    natural_history: Mapping[str, float] | None = None  # a calibrated set, which is applied first
    source: str = ""  # of the values, where they are to be kept

    def fault(self, error: InputError) -> "SetError":
        """An error that arose at this parameter set, with the set's values before each fault."""
        values = [Message("evaluate.set-value", name=n, value=v) for n, v in self.values.items()]
        code = "evaluate.at-values" if values else "evaluate.at-sets"
        return SetError(*(Fault(code, values=values, cause=cause) for cause in error.faults))


BASE_CASE = ParameterSet({})


@dataclass(frozen=True)
class Cells:
    """One key, or some cells of a table, in the shared inputs or in one strategy."""

    strategy: str | None
    key: Key
    quantity: Number
    base: dict[int | None, float]  # by the row of the table, or None for a plain number
    entry: Entry
    selection: Selection | None = None

    @property
    def changed(self) -> set[Cell]:
        """Each cell that changes when these are varied, with the other shares of their whole."""
        if not self.selection:
            return {(self.strategy, self.key, "", None)}
        rows = chain(self.base, *other_shares(self.entry.value, self.selection).values())
        return {(self.strategy, self.key, self.selection.column, row) for row in rows}

    def is_replaced_by(self, change: Change) -> bool:
        """Whether a strategy's change may set any of these cells."""
        if change.key != self.key or change.selector is None or not self.selection:
            return change.key == self.key
        try:
            selected = select(self.entry.value, change.selector)
        except CellError:  # it picks from the table as the strategy has changed it
            return True
        replaced = {(self.strategy, self.key, selected.column, row) for row in selected.rows}
        return bool(self.changed & replaced)

    def numbers_in(self, entry: Entry) -> Mapping[Any, float]:
        return self.selection.numbers(entry.value) if self.selection else {None: entry.value}


@dataclass(frozen=True)
class Parameter:
    """One uncertain quantity, which sets or else multiplies the cells of one or more inputs."""

    name: str
    place: Place  # of its section, for messages
    section: Uncertainty
    targets: tuple[Cells, ...]
    origins: Mapping[str, Place] = field(default_factory=dict)  # of each key that its section sets

    @classmethod
    def of(cls, scenario: Inputs[Any], name: str) -> "Parameter":
        prefix, entries = ("uncertainty", name), draft_of(scenario).entries
        origins = {key[-1]: entry.origin for key, entry in entries.items() if key[:2] == prefix}
        place = next(iter(origins.values())).at(key=dotted(prefix))
        parameter = cls.from_section(scenario, name, scenario.values.uncertainty[name], place)
        return replace(parameter, origins=origins)

    @classmethod
    def from_section(
        cls, scenario: Inputs[Any], name: str, section: Uncertainty, place: Place
    ) -> "Parameter":
        targets = tuple(_find_cells(scenario, text, place) for text in section.keys or (name,))
        bases = {value for cells in targets for value in cells.base.values()}
        if section.multiplies and any(map(math.isnan, bases)):
            raise InputError.coded("evaluate.nothing-to-multiply", place)
        for first, second in combinations(targets, 2):
            is_share = first.selection and other_shares(first.entry.value, first.selection)
            if is_share and first.changed & second.changed:
                raise InputError.coded("evaluate.linked-shares", place)
        if not section.multiplies and len(bases) > 1:
            if any(map(math.isnan, bases)):
                raise InputError.coded("evaluate.some-unset", place)
            low, high = min(bases), max(bases)
            raise InputError.coded("evaluate.unequal-inputs", place, low=low, high=high)
        return cls(name, place, section, targets)

    @property
    def changed(self) -> set[Cell]:
        """Each cell that varying the parameter changes."""
        return {cell for cells in self.targets for cell in cells.changed}

    @property
    def quantity(self) -> Number:
        return _FACTOR if self.section.multiplies else self.targets[0].quantity

    @property
    def base(self) -> float:
        """The parameter's value in the base case, or NaN for a key that is not set."""
        return 1.0 if self.section.multiplies else next(iter(self.targets[0].base.values()))

    @property
    def money(self) -> Money | None:
        """The currency and year of the parameter's values, if they are prices with a year."""
        cells = self.targets[0]
        if self.section.multiplies or not cells.entry.money or cells.key in LOCAL_CURRENCY_KEYS:
            return None
        return cells.entry.money[next(iter(cells.base)) or 0]

    def amount(self, name: str) -> float | None:
        """One of the section's numbers, in the unit of the input."""
        stated = getattr(self.section, name)
        low = 0 if name == "sd" else self.quantity.low
        try:
            quantity = replace(self.quantity, whole=False, low=low)
            return None if stated is None else quantity.read(stated)
        except CellError as fault:
            raise fault.at(self.place_of(name)) from None

    def place_of(self, name: str) -> Place:
        """Where one of the section's keys is set, or else where the section is."""
        key = dotted(("uncertainty", self.name, name))
        return self.origins[name].at(key=key) if name in self.origins else self.place

    def rounded(self, value: float) -> float:
        return float(round(value) if self.quantity.whole else value)

    def apply(
        self, entries: dict[Key, Entry], value: float, strategy: str | None, source: str = ""
    ) -> set[Held]:
        """Set or multiply the parameter's cells in the entries of a strategy, or in shared ones.

        A product that passes its input's legal limit is held there, and is among those returned.
        """
        held = set()
        for cells in self.targets:
            if cells.strategy != strategy:
                continue
            old = entries.get(cells.key, cells.entry)
            numbers: dict[Any, float] = dict.fromkeys(cells.base, value)
            if self.section.multiplies:  # the present value, which a shared input may have moved
                numbers = {row: value * now for row, now in cells.numbers_in(old).items()}
            if cells.quantity.whole:
                numbers = {row: round(number) for row, number in numbers.items()}
            for row, number in numbers.items() if self.section.multiplies else ():
                numbers[row] = min(max(number, cells.quantity.low), cells.quantity.high)
                if numbers[row] != number:
                    held.add((self.name, cells.key, numbers[row]))
            try:
                if not cells.selection:
                    new = cells.quantity.read(numbers[None])
                else:
                    numbers = with_other_shares(old.value, cells.selection, numbers)
                    new = old.value.with_values(numbers, source, cells.selection.column)
            except CellError as fault:
                raise fault.at(Place.of(key=dotted(cells.key))) from None
            new_source = old.source if cells.selection else source
            entries[cells.key] = Entry(new, old.origin, new_source, money=old.money)
        return held


def _find_cells(scenario: Inputs[Any], text: str, place: Place) -> Cells:
    """The number or the table's cells that a dotted key names, if they can be varied."""
    key, selector = keys.cell_selector(keys.split(text, place))
    strategy = None
    if key[0] == STRATEGIES and len(key) > 2:
        # A section's name is held in lower case.
        named = [name for name in scenario.strategies if name.lower() == key[1].lower()]
        strategy, key = key[1] if len(named) != 1 else named[0], key[2:]
        if strategy not in scenario.strategies:
            remedy = suggest(strategy, scenario.strategies)
            raise InputError.coded("evaluate.no-such-strategy", place, name=strategy, remedy=remedy)
        scenario = scenario.strategy(strategy)
    key = tuple(part.lower() for part in key)
    reader = keys.find(draft_of(scenario).schema, key, place).reader
    reader = reader.quantity if isinstance(reader, NumberOrTableKind) else reader
    resolved = entries_of(scenario)
    entry = resolved.get(key) or Entry(math.nan, place)
    if key == PRICE_YEAR:
        raise InputError.coded("evaluate.varied-price-year", place)
    if key[0] in _NOT_OUTCOMES:
        raise InputError.coded("evaluate.changes-nothing", place, key=dotted(key))
    if can_select(table := entry.value):
        with placed(place):
            selection = select(table, selector or "")
            base = selection.numbers(table)
            with_other_shares(table, selection, dict.fromkeys(base, 0))  # refuses all of a whole
        if base:
            return Cells(strategy, key, selection.quantity, dict(base.items()), entry, selection)
    elif isinstance(table, Table):
        raise InputError.coded("evaluate.fixed-table", place, key=dotted(key))
    elif isinstance(reader, Number) and selector is None:
        has_section = any(other[: len(key) - 1] == key[:-1] for other in resolved)
        if has_section and not isinstance(entry.value, tuple):
            return Cells(strategy, key, reader, {None: float(entry.value)}, entry)
    raise InputError.coded("evaluate.no-such-input", place, name=shown(text))


def only_strategies(inputs: AnyInputs, names: Iterable[str]) -> AnyInputs:
    """The inputs with none but the named strategies."""
    draft = draft_of(inputs)
    return with_entries(inputs, draft.entries, {name: draft.strategies[name] for name in names})


@dataclass(frozen=True)
class ParameterSpace:
    """A scenario's strategies as functions of the varied inputs."""

    scenario: Inputs[Any]
    parameters: tuple[Parameter, ...] = ()
    # Strategies to take in place of all. SHARED may be one of them.
    chosen: tuple[str, ...] = field(default=(), kw_only=True)

    @classmethod
    def of(
        cls, scenario: Inputs[Any], names: Sequence[str] = (), chosen: Sequence[str] = ()
    ) -> "ParameterSpace":
        parameters = tuple(Parameter.of(scenario, name) for name in names)
        return cls(for_analysis(scenario, "run"), parameters, chosen=tuple(chosen))

    @classmethod
    def to_draw(cls, scenario: Inputs[Any], chosen: Sequence[str] = ()) -> "ParameterSpace":
        """The space of the uncertain inputs that have a distribution, none of which may overlap."""
        names = [name for name, s in scenario.values.uncertainty.items() if s.distribution]
        space = cls.of(scenario, names, chosen)
        space.refuse_overlaps()
        return space

    @property
    def strategies(self) -> tuple[str, ...]:
        return self.chosen or self.scenario.strategies or (SHARED,)

    @cached_property
    def sampling(self) -> Sampling:
        """The base case's sampling of children. Every parameter set keeps it, to stay paired."""
        return Sampling.of(list(self.base_values.values()))

    @cached_property
    def base_values(self) -> dict[str, Any]:
        """Each strategy's validated inputs in the base case."""
        return dict(zip(self.strategies, self.values_at(BASE_CASE), strict=True))

    def values_at(self, point: ParameterSet, strategies: Sequence[str] | None = None) -> list[Any]:
        """The validated inputs of these strategies, or of all, at one parameter set."""
        scenario, values = self.scenario, []
        try:
            shared = self.shared_entries(point)
            for name in strategies or self.strategies:
                stop_if_cancelled()
                label = f"{scenario.name}, strategy {name}"
                entries = self.entries_under(name, shared, point)
                values.append(type(scenario)(label, entries, {}, scenario.edition).values)
        except InputError as error:
            raise point.fault(error) from None
        return values

    def shared_entries(self, point: ParameterSet) -> dict[Key, Entry]:
        """The inputs that all strategies start from, at one parameter set."""
        self._apply(point, shared := self._with_natural_history(point), None)
        return shared

    def _with_natural_history(self, point: ParameterSet) -> dict[Key, Entry]:
        shared = dict(draft_of(self.scenario).entries)
        if point.natural_history:
            assert isinstance(self.scenario, Scenario)
            shared = apply_changes(shared, set_changes(self.scenario, point.natural_history, ""))
        return shared

    def entries_under(
        self, name: str, shared: Mapping[Key, Entry], point: ParameterSet
    ) -> dict[Key, Entry]:
        """The shared entries with a strategy's changes, and then that strategy's parameters."""
        changes = draft_of(self.scenario).strategies.get(name, [])
        self._apply(point, entries := apply_changes(shared, changes), name)
        return entries

    def held_at_limits(self, point: ParameterSet) -> set[Held]:
        """The inputs that a parameter set's multipliers would take past their legal limits."""
        stop_if_cancelled()
        held = self._apply(point, shared := self._with_natural_history(point), None)
        varied = {cells.strategy for parameter in self.parameters for cells in parameter.targets}
        for name, changes in draft_of(self.scenario).strategies.items():
            if name in varied:
                held |= self._apply(point, apply_changes(shared, changes), name)
        return held

    def overrides(self, strategy: str, cells: Cells) -> bool:
        """Whether a strategy sets its own value of some shared cells."""
        changes = draft_of(self.scenario).strategies.get(strategy, [])
        return cells.strategy is None and any(map(cells.is_replaced_by, changes))

    def _apply(
        self, point: ParameterSet, entries: dict[Key, Entry], strategy: str | None
    ) -> set[Held]:
        """Write a parameter set's values into the entries of a strategy, or into shared ones."""
        held = set()
        for parameter in self.parameters:
            if parameter.name in point.values:
                value = point.values[parameter.name]
                held |= parameter.apply(entries, value, strategy, point.source)
        return held

    def refuse_overlaps(self) -> None:
        """Refuse two parameters on one cell: moved together, each would undo the other.

        Multipliers may share a cell, since their order is no matter.
        """
        owners: dict[Cell, Parameter] = {}
        for parameter in self.parameters:
            for cell in (cell for cells in parameter.targets for cell in cells.changed):
                owner = owners.setdefault(cell, parameter)
                both_multiply = owner.section.multiplies and parameter.section.multiplies
                if owner is not parameter and not both_multiply:
                    names = {"other": owner.name, "key": dotted(cell[1])}
                    raise InputError.coded("evaluate.varied-twice", parameter.place, **names)

    def notes(self) -> list[Message]:
        """Notes on what the varied values reach, and on their units."""
        varied = [cells for parameter in self.parameters for cells in parameter.targets]
        overridden = {
            dotted(cells.key)
            for cells in varied
            if any(self.overrides(name, cells) for name in self.scenario.strategies)
        }
        notes = overridden_notes(self.scenario, overridden, "evaluate.varied-overridden")
        for parameter in self.parameters:  # A table is varied in the unit that it was typed in.
            selection, table = parameter.targets[0].selection, parameter.targets[0].entry.value
            is_as_typed = selection and selection.column == table.value_column
            if is_as_typed and table.unit_words and not parameter.section.multiplies:
                column = table.value_column
                notes.append(Message("evaluate.as-in-column", name=parameter.name, column=column))
        if isinstance(self.scenario, Scenario):
            notes += [*self._reach_notes({cells.key for cells in varied}), *self._money_notes()]
        return notes

    def multiplier_notes(self) -> list[Message]:
        """A note on which parameters are multipliers, for a result that shows their values."""
        names = [parameter.name for parameter in self.parameters if parameter.section.multiplies]
        return [Message("evaluate.are-multiples", names=names)] if names else []

    def _reach_notes(self, varied: set[Key]) -> Iterator[Message]:
        """Notes on what a varied input leaves as it is, though a user may expect it to move."""
        for key, later in replaced_at_age_5(self.scenario).items():
            if key in varied and later not in varied:
                place = NOWHERE.in_form(place_of_scenario(self.scenario).form)
                yield Caution("evaluate.only-under-5", place, key=dotted(key), later=dotted(later))
        rates, draft = [dotted(k) for k in CONVERSION_KEYS if k in varied], draft_of(self.scenario)
        if rates and ("economics", "threshold") in converted_prices(draft.entries):
            yield Message("evaluate.threshold-stays", keys=rates)

    def _money_notes(self) -> Iterator[Message]:
        """Notes on varied prices whose values are shown in other money than the results."""
        results, by_money = results_money(draft_of(self.scenario).entries), defaultdict(list)
        for parameter in self.parameters:
            if parameter.money and parameter.money != results:
                by_money[str(parameter.money)].append(parameter.name)
        for money, names in by_money.items():
            yield Message("evaluate.other-money", names=names, money=money, results=str(results))
