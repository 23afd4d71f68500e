"""A scenario's inputs at any set of values of the parameters that an analysis varies."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cepac.engine.sampling import Sampling
from cepac.evaluate.parameters import Cell, Cells, Held, Parameter
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import NOWHERE, Caution, Fault, InputError, Message
from cepac.scenario.changes import Entry, apply_changes
from cepac.scenario.checks.economics import replaced_at_age_5
from cepac.scenario.drafts import SHARED
from cepac.scenario.fitted import set_changes
from cepac.scenario.inputs import (
    AnyInputs,
    Inputs,
    draft_of,
    place_of_scenario,
    with_entries,
)
from cepac.scenario.keys import dotted
from cepac.scenario.preparing import for_analysis, overridden_notes
from cepac.scenario.prices.conversion import (
    CONVERSION_KEYS,
    converted_prices,
    results_money,
)
from cepac.scenario.scenario import Scenario
from cepac.scenario.sections import Key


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
