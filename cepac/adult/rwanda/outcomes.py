"""Each group's care continuum in the last January, and whether it reaches 95-95-95."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.adult.rwanda import dynamics
from cepac.adult.rwanda.dynamics import ADULTS, EVERYONE, SETS_AT_ONCE, StackedInputs, Trajectory
from cepac.adult.rwanda.inputs import NEVER_DRAWN, RwandaInputs, Values
from cepac.evaluate.model import BASELINE, Case, Outcome, PopulationModel, values_of
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.messages import InputError, Message
from cepac.messages.units import YES_OR_NO
from cepac.scenario.inputs import place_of_scenario
from cepac.scenario.sections import tables_in, walk
from cepac.tables.table import Table

GOAL = 0.95
# The column of each goal's share of the sets, and its indicator.
GOALS = {
    "sets_reaching_diagnosis_goal": "diagnosed_among_all_with_hiv",
    "sets_reaching_art_goal": "on_art_among_diagnosed",
    "sets_reaching_suppression_goal": "suppressed_among_on_art",
}
ALL_THREE = "sets_reaching_all_three"
_REACHES = "reaches_all_three_goals"
DECLARED = {
    "prevalence": Outcome("HIV prevalence", "share"),
    "annual_incidence": Outcome("Infected in a year", "share"),
    "diagnosed_among_all_with_hiv": Outcome("Diagnosed, of all with HIV", "share"),
    "on_art_among_diagnosed": Outcome("On ART, of the diagnosed", "share"),
    "suppressed_among_on_art": Outcome("Suppressed, of those on ART", "share"),
    "suppressed_among_all_with_hiv": Outcome(
        "Suppressed, of all with HIV", "share", is_headline=True
    ),
    "number_on_art": Outcome("Adults on ART", "people"),
    "cumulative_deaths_with_hiv": Outcome("Deaths with HIV so far", "people"),
    _REACHES: Outcome("Reaches 95-95-95", YES_OR_NO),
}


def _final_indicators(trajectory: Trajectory, group: str, ages: str) -> dict[str, Array]:
    by_name = dynamics.indicators(trajectory, group, ages)
    return {name: by_year[-1] for name, by_year in by_name.items()}


def final_means(trajectory: Trajectory, people: Iterable[tuple[str, str]]) -> pd.DataFrame:
    """For each group and span of ages, each indicator's mean over the sets in the last January."""
    return pd.DataFrame(
        {"group": group, "ages": ages}
        | {name: sets.mean() for name, sets in _final_indicators(trajectory, group, ages).items()}
        for group, ages in people
    )


def share_reaching_goals(trajectory: Trajectory, people: Iterable[tuple[str, str]]) -> pd.DataFrame:
    """For each group and span of ages, the share of sets that reach each goal, and all three."""
    rows = []
    for group, ages in people:
        last = _final_indicators(trajectory, group, ages)
        do_reach = np.array([last[name] >= GOAL for name in GOALS.values()])
        rows.append((group, ages, *do_reach.mean(axis=1), do_reach.all(axis=0).mean()))
    return pd.DataFrame(rows, columns=["group", "ages", *GOALS, ALL_THREE])


def outcomes_of(inputs: RwandaInputs, **_: object) -> PopulationModel:
    year = inputs.values.end_year
    notes = [Message("adult.rwanda-outcomes", year=year), Message("adult.rwanda-uncalibrated")]
    return PopulationModel(DECLARED, _solve, SETS_AT_ONCE, EVERYONE, "group", notes=notes)


def _solve(space: ParameterSpace, cases: Sequence[Case]) -> Array:
    """Project the cases, in one stack for all that differ only in the values of their tables."""
    alike = defaultdict[object, dict[int, Values]](dict)
    for position, (case, values) in enumerate(zip(cases, values_of(space, cases), strict=True)):
        alike[case.strategy, _shared_by_sets(values)][position] = values
    outcomes = np.empty((len(cases), len(EVERYONE) * len(DECLARED)))
    for cases_alike in alike.values():
        stack = _stack_cases(list(cases_alike.values()))
        trajectory = dynamics.project(stack, stack.values.end_year)
        if not trajectory.is_possible.all():
            case = cases[list(cases_alike)[trajectory.is_possible.argmin()]]
            place = place_of_scenario(space.scenario).at(origin=case.strategy or BASELINE)
            cause = Message("adult.too-many-exits")
            raise InputError.coded("adult.at-some-values", place, cause=cause)
        columns = []
        for group in EVERYONE:
            last = _final_indicators(trajectory, group, ADULTS)
            last[_REACHES] = np.all([last[name] >= GOAL for name in GOALS.values()], axis=0)
            columns += [last[name] for name in DECLARED]
        outcomes[list(cases_alike)] = np.transpose(columns)
    return outcomes


def _shared_by_sets(values: Values) -> tuple[object, ...]:
    """The inputs that must be equal for cases to be projected in one stack."""
    return tuple(
        value.typed_values if isinstance(value, Table) else value
        for key, value in walk(values)
        if not isinstance(value, Table) or ".".join(key) in NEVER_DRAWN
    )


def _stack_cases(cases: Sequence[Values]) -> StackedInputs:
    tables = [tables_in(values) for values in cases]
    varied = {
        ".".join(key): np.column_stack([by_key[key].values for by_key in tables])
        for key in tables[0]
    }
    return StackedInputs(cases[0], varied, len(cases))
