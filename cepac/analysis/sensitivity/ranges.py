"""The inputs that a sensitivity analysis varies, and the values that it tries."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cepac.evaluate.distributions import range_of
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.evaluate.range_cautions import base_cautions, limit_cautions
from cepac.messages import Caution, InputError, Place, suggest
from cepac.scenario.inputs import AnyInputs, draft_of, place_of_scenario, with_entries
from cepac.tables.cells import NAME, shown

Vary = Mapping[str, Any] | Sequence[str] | None
Ranges = Mapping[str, list[float]]  # the values to try, by parameter


def with_ranges(scenario: AnyInputs, vary: Vary) -> AnyInputs:
    """The scenario with the chosen inputs as its only uncertain ones, so they are saved with it."""
    known = scenario.values.uncertainty
    vary = [vary] if isinstance(vary, str) else vary or list(known)
    if not vary:
        raise InputError.coded("sensitivity.nothing-to-vary", place_of_scenario(scenario))
    sections: dict[str, Any] = {}
    for text, section in (vary if isinstance(vary, Mapping) else dict.fromkeys(vary)).items():
        name = NAME.read(text)
        if section is None and name not in known:
            place, remedy = place_of_scenario(scenario), suggest(name, known)
            raise InputError.coded("sensitivity.no-range", place, name=text, remedy=remedy)
        if isinstance(section, Sequence) and not isinstance(section, str) and len(section) == 2:
            section = {"lowest": section[0], "highest": section[1], "multiplies": False}
        if not isinstance(section, Mapping | None):
            place = Place.of(argument="vary", key=text)
            raise InputError(f"{shown(section)} is no range. Give (lowest, highest).", place=place)
        sections[name] = section or {}
    everything = draft_of(scenario.replace({"uncertainty": sections})).entries
    entries = {key: entry for key, entry in everything.items() if key[0] != "uncertainty"}
    for name in sections:
        entries |= {key: e for key, e in everything.items() if key[:2] == ("uncertainty", name)}
    return with_entries(scenario, entries)


@dataclass(frozen=True)
class Points:
    """The parameter sets to try: each input alone over its range, or two inputs on a grid."""

    space: ParameterSpace
    ranges: Ranges
    is_two_way: bool

    @classmethod
    def spanning(cls, space: ParameterSpace, steps: int, is_two_way: bool) -> "Points":
        """Space `steps` values evenly over each parameter's range."""
        ranges = {
            p.name: sorted(set(map(p.rounded, np.linspace(*range_of(p), steps))))
            for p in space.parameters
        }
        if is_two_way and len(ranges) != 2:
            raise InputError(
                f"A two-way analysis takes two inputs, not {len(ranges)}. Name each with --vary."
            )
        if is_two_way:
            space.refuse_overlaps()
        return cls(space, ranges, is_two_way)

    @cached_property
    def sets(self) -> list[ParameterSet]:
        if self.is_two_way:
            return all_together(self.ranges)
        return [ParameterSet({name: v}) for name, values in self.ranges.items() for v in values]

    def check_extremes(self) -> None:
        """Refuse an end of a range, or a corner of the grid, at which the inputs are invalid."""
        ends = {name: [values[0], values[-1]] for name, values in self.ranges.items()}
        for parameters in replace(self, ranges=ends).sets:
            self.space.values_at(parameters)

    def cautions(self) -> Iterator[Caution]:
        """Cautions on ranges that leave out the base value, or that pass an input's limit."""
        for parameter in self.space.parameters:
            tried = self.ranges[parameter.name]
            yield from base_cautions(self.space, parameter, tried[0], tried[-1])
        yield from limit_cautions(self.space, self.sets)

    def labels(self) -> list[dict[str, Any]]:
        """The columns of a table that say which point each set is."""
        by_set = [parameters.values for parameters in self.sets]
        if self.is_two_way:
            columns = "first_value", "second_value"
            return [dict(zip(columns, values.values(), strict=True)) for values in by_set]
        return [{"varied": n, "varied_value": v} for values in by_set for n, v in values.items()]

    def ends_table(self) -> pd.DataFrame:
        """Each parameter's base value, and the ends of its range."""
        ranges, parameters = self.ranges, self.space.parameters
        rows = [(p.name, p.base, min(ranges[p.name]), max(ranges[p.name])) for p in parameters]
        return pd.DataFrame(rows, columns=["varied", "base_value", "lowest", "highest"])


def all_together(ranges: Ranges) -> list[ParameterSet]:
    """Every combination of the ranges' values, with the last parameter moving fastest."""
    combinations = product(*ranges.values())
    return [ParameterSet(dict(zip(ranges, values, strict=True))) for values in combinations]
