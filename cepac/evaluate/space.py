"""A scenario's strategies at any set of values of its parameters."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

from cepac.engine.sampling import Sampling
from cepac.evaluate.parameters import BASE_CASE, Parameter, ParameterSet
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import InputError
from cepac.scenario.changes import Entry, apply_changes
from cepac.scenario.checks.economics import replaced_at_age_5
from cepac.scenario.drafts import SHARED
from cepac.scenario.fitted import set_changes
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.preparing import for_analysis, shadow_notes
from cepac.scenario.prices.conversion import (
    OF_CONVERSION,
    converted_prices,
    results_money,
)
from cepac.scenario.scenario import Scenario
from cepac.scenario.sections import Key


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
        """With the sections of [uncertainty] that have a distribution, which must not overlap."""
        names = [name for name, given in scenario.values.uncertainty.items() if given.distribution]
        space = cls.of(scenario, names, chosen)
        space.refuse_overlaps()
        return space

    @classmethod
    def of_base(cls, scenario: Inputs[Any]) -> "ParameterSpace":
        """The shared inputs alone, as one strategy without a name."""
        return cls.of(
            type(scenario)(scenario.name, draft_of(scenario).entries, {}, scenario.edition)
        )

    @property
    def strategies(self) -> tuple[str, ...]:
        return self.chosen or self.scenario.strategies or (SHARED,)

    @cached_property
    def sampling(self) -> Sampling:
        """From the base case, and kept at every parameter set, so that all stay paired."""
        return Sampling.of(list(self.base_values.values()))

    @cached_property
    def base_values(self) -> dict[str, Any]:
        """By strategy."""
        return dict(zip(self.strategies, self.values_at(BASE_CASE), strict=True))

    def values_at(self, at: ParameterSet, strategies: Sequence[str] | None = None) -> list[Any]:
        """Of these strategies, or of all. A strategy's own value holds against the shared one."""
        scenario, found = self.scenario, []
        try:
            shared = self.shared_entries(at)
            for name in strategies or self.strategies:
                stop_if_cancelled()
                entries = self.entries_under(name, shared, at)
                found.append(
                    type(scenario)(
                        f"{scenario.name}, strategy {name}", entries, {}, scenario.edition
                    ).values
                )
        except InputError as error:
            raise at.fault(error) from None
        return found

    def shared_entries(self, at: ParameterSet) -> dict[Key, Entry]:
        shared = dict(draft_of(self.scenario).entries)
        if at.natural_history:
            assert isinstance(self.scenario, Scenario)
            shared = apply_changes(shared, set_changes(self.scenario, at.natural_history, ""))
        for parameter, value in self._moved(at):
            parameter.apply(shared, value, None, at.source)
        return shared

    def entries_under(
        self, name: str, shared: Mapping[Key, Entry], at: ParameterSet
    ) -> dict[Key, Entry]:
        """The shared entries with a strategy's changes, and then its own parameters."""
        entries = apply_changes(shared, draft_of(self.scenario).strategies.get(name, []))
        for parameter, value in self._moved(at):
            parameter.apply(entries, value, name, at.source)
        return entries

    def _moved(self, at: ParameterSet) -> list[tuple[Parameter, float]]:
        return [(one, at.values[one.name]) for one in self.parameters if one.name in at.values]

    def refuse_overlaps(self) -> None:
        """Refuse two parameters on one cell: moved together, one would undo the other.

        Multipliers may share a cell, since their order is no matter.
        """
        owners: dict[tuple[str | None, Key, str, int | None], Parameter] = {}
        for parameter in self.parameters:
            for cell in (cell for place in parameter.places for cell in place.moved):
                owner = owners.setdefault(cell, parameter)
                both_multiply = owner.given.multiplies and parameter.given.multiplies
                if owner is not parameter and not both_multiply:
                    raise InputError(
                        f"{parameter.where}: {owners[cell].name} varies {dotted(cell[1])} too. "
                        "Keep one of the two."
                    )

    def notes(self) -> list[str]:
        places = (place for parameter in self.parameters for place in parameter.places)
        changes = list(chain(*draft_of(self.scenario).strategies.values()))
        shared = {
            dotted(place.key)
            for place in places
            if place.strategy is None and any(map(place.is_replaced_by, changes))
        }
        shadows = shadow_notes(self.scenario, shared, "The varied")
        if not isinstance(self.scenario, Scenario):
            return [*shadows, *self._unit_notes()]
        return [*shadows, *self._unit_notes(), *self._reach_notes(), *self._money_notes()]

    def multiplier_notes(self) -> list[str]:
        """For a result that shows the parameters' values."""
        names = ", ".join(one.name for one in self.parameters if one.given.multiplies)
        return [f"{names}: the values are multiples of the base case's."] if names else []

    def _unit_notes(self) -> Iterator[str]:
        """A bare number for `--set` is monthly, but a table is varied in the unit that it has."""
        for one in self.parameters:
            picked, table = one.places[0].picked, one.places[0].entry.value
            is_as_typed = picked and picked.column == table.value_column
            if is_as_typed and table.unit_words and not one.given.multiplies:
                yield f"The values of {one.name} are as in its table's column {table.value_column}."

    def _reach_notes(self) -> Iterator[str]:
        """On what a varied input leaves as it is, though its user may expect it to move too."""
        varied = {place.key for parameter in self.parameters for place in parameter.places}
        for key, later in replaced_at_age_5(self.scenario).items():
            if key in varied and later not in varied:
                yield (
                    f"Caution: {dotted(key)} is varied only under age 5. For all ages, vary "
                    f"{dotted(later)} with it, in one [uncertainty.NAME]."
                )
        entries = draft_of(self.scenario).entries
        rates = [dotted(key) for key in OF_CONVERSION if key in varied]
        if rates and ("economics", "threshold") in converted_prices(entries):
            yield (
                f"Varying {', '.join(rates)} moves the prices alone. The threshold stays as it was "
                "converted in the base case."
            )

    def _money_notes(self) -> list[str]:
        """The values of a varied price are not converted for display, as the results are."""
        results, names = results_money(draft_of(self.scenario).entries), defaultdict(list)
        for parameter in self.parameters:
            if parameter.money and parameter.money != results:
                names[parameter.money].append(parameter.name)
        return [
            f"The values of {', '.join(own)} are in {money}, as the price was given. Each is "
            f"converted to {results}."
            for money, own in names.items()
        ]
