"""The inputs that a sensitivity analysis varies, and the values that it tries."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac.evaluate.distributions import range_of
from cepac.evaluate.parameters import ParameterSet
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError, suggest
from cepac.scenario.inputs import AnyInputs, draft_of, place_of_scenario
from cepac.tables.cells import NAME, shown

Vary = Mapping[str, Any] | Sequence[str] | None
Ranges = Mapping[str, list[float]]  # the values to try, by parameter
RANGE_COLUMNS = ["varied", "base_value", "lowest", "highest"]


def with_ranges(scenario: AnyInputs, vary: Vary) -> AnyInputs:
    """The scenario with the chosen inputs as its only uncertain ones, so they are saved with it."""
    known = scenario.values.uncertainty
    vary = [vary] if isinstance(vary, str) else vary or list(known)
    if not vary:
        raise InputError.coded("sensitivity.nothing-to-vary", place_of_scenario(scenario))
    sections: dict[str, Any] = {}
    for text, given in (vary if isinstance(vary, Mapping) else dict.fromkeys(vary)).items():
        name = NAME.read(text)
        if given is None and name not in known:
            place, remedy = place_of_scenario(scenario), suggest(name, known)
            raise InputError.coded("sensitivity.no-range", place, name=text, remedy=remedy)
        if isinstance(given, Sequence) and not isinstance(given, str) and len(given) == 2:
            given = {"lowest": given[0], "highest": given[1], "multiplies": False}
        if not isinstance(given, Mapping | None):
            raise InputError(f"vary, {text}: {shown(given)} is no range. Give (lowest, highest).")
        sections[name] = given or {}
    draft = draft_of(scenario.replace({"uncertainty": sections}))
    entries = {key: entry for key, entry in draft.entries.items() if key[0] != "uncertainty"}
    for name in sections:
        entries |= {
            k: entry for k, entry in draft.entries.items() if k[:2] == ("uncertainty", name)
        }
    return type(scenario)(scenario.name, entries, draft.strategies, scenario.edition)


def checked_steps(steps: int | None, two_way: bool) -> int:
    if steps is None:
        return 5 if two_way else 2
    return limits.whole_number("steps", steps, 2, limits.STEPS)


def ranges_of(space: ParameterSpace, steps: int, two_way: bool) -> Ranges:
    """Evenly spaced values over each parameter's range."""
    ranges = {
        one.name: sorted(set(map(one.rounded, np.linspace(*range_of(one), steps))))
        for one in space.parameters
    }
    if two_way:
        if len(ranges) != 2:
            raise InputError(
                f"A two-way analysis takes two inputs, not {len(ranges)}. Name each with --vary."
            )
        space.refuse_overlaps()
    return ranges


def one_at_a_time(ranges: Ranges) -> list[ParameterSet]:
    return [ParameterSet({name: value}) for name, own in ranges.items() for value in own]


def all_together(ranges: Ranges) -> list[ParameterSet]:
    """Every combination, with the last parameter moving fastest."""
    return [ParameterSet(dict(zip(ranges, at, strict=True))) for at in product(*ranges.values())]


def point_labels(sets: Sequence[ParameterSet], two_way: bool) -> list[dict[str, Any]]:
    """The columns that say which point each set is."""
    if two_way:
        names = "first_value", "second_value"
        return [dict(zip(names, one.values.values(), strict=True)) for one in sets]
    return [{"varied": n, "varied_value": v} for one in sets for n, v in one.values.items()]


def ends_table(space: ParameterSpace, ranges: Ranges) -> pd.DataFrame:
    """Each parameter's base value, and the ends of its range."""
    rows = [(p.name, p.base, min(ranges[p.name]), max(ranges[p.name])) for p in space.parameters]
    return pd.DataFrame(rows, columns=RANGE_COLUMNS)
