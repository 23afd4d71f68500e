"""The parameters that an analysis varies, and the cells of inputs that each one sets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, combinations
from typing import Any

from cepac.messages import InputError, Place, placed, suggest
from cepac.scenario import keys
from cepac.scenario.changes import Change, Entry
from cepac.scenario.inputs import (
    Inputs,
    draft_of,
    entries_of,
)
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.prices.conversion import (
    LOCAL_CURRENCY_KEYS,
    PRICE_YEAR,
)
from cepac.scenario.prices.money import Money
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.scenario.sections import Key
from cepac.tables.cells import RATIO, CellError, Number, shown
from cepac.tables.selection import Selection, can_select, other_shares, select, with_other_shares
from cepac.tables.table import NumberOrTableKind, Table

_FACTOR = replace(RATIO, meaning="a multiplier", percent="fraction")
_NOT_OUTCOMES = ("economics", "budget", "report", "uncertainty", "validation", "calibration")
Cell = tuple[str | None, Key, str, int | None]  # its strategy, key, column and row
Held = tuple[str, Key, float]  # a multiplier's name, an input, and the limit that it is held at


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
