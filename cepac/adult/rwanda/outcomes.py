"""Each group's continuum in the last January, for a sensitivity analysis or a PSA."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cepac._typing import Array
from cepac.adult.rwanda.dynamics import ADULTS, EVERYONE, SETS_AT_ONCE, Sets, indicators, project
from cepac.adult.rwanda.goals import GOAL, GOALS
from cepac.adult.rwanda.inputs import NEVER_DRAWN, TOO_MANY_EXITS, RwandaInputs, Values
from cepac.evaluate.model import Case, values_of
from cepac.evaluate.population_model import BASELINE, Outcome, PopulationModel
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError
from cepac.messages.units import YES_OR_NO
from cepac.scenario.sections import tables_in, walk
from cepac.tables.table import Table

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


def outcomes_of(inputs: RwandaInputs, **_: object) -> PopulationModel:
    notes = [
        "The outcomes are for ages 15 to 64, in January of end_year, which is "
        f"{inputs.values.end_year} in the base case.",
        "The inputs are run as they are given, and not calibrated, except in a PSA that takes the "
        "sets of a saved `cepac adult rwanda-continuum` with --sets. The bundled ones include five "
        "fitted numbers of care, which make the differences in care between groups.",
    ]
    return PopulationModel(DECLARED, _solve, SETS_AT_ONCE, EVERYONE, "group", notes=notes)


def _solve(space: ParameterSpace, cases: Sequence[Case]) -> Array:
    """Cases are stepped together, unless they differ in more than the values of their tables."""
    alike = defaultdict[object, dict[int, Values]](dict)
    for position, (case, values) in enumerate(zip(cases, values_of(space, cases), strict=True)):
        alike[case.strategy, _shared_by_sets(values)][position] = values
    found = np.empty((len(cases), len(EVERYONE) * len(DECLARED)))
    for own in alike.values():
        sets = _stacked(list(own.values()))
        with np.errstate(all="ignore"):
            run = project(sets, sets.values.end_year)
        if not run.is_possible.all():
            case = cases[list(own)[run.is_possible.argmin()]]
            raise InputError(
                f"{space.scenario.name}, {case.strategy or BASELINE}: at some of the values tried, "
                f"{TOO_MANY_EXITS} Or narrow the ranges."
            )
        columns = []
        for who in EVERYONE:
            last = {name: by_year[-1] for name, by_year in indicators(run, who, ADULTS).items()}
            last[_REACHES] = np.all([last[name] >= GOAL for name in GOALS.values()], axis=0)
            columns += [last[name] for name in DECLARED]
        found[list(own)] = np.transpose(columns)
    return found


def _shared_by_sets(values: Values) -> tuple[object, ...]:
    """All the inputs that `Sets` has one value of."""
    return tuple(
        value.typed_values if isinstance(value, Table) else value
        for key, value in walk(values)
        if not isinstance(value, Table) or ".".join(key) in NEVER_DRAWN
    )


def _stacked(cases: Sequence[Values]) -> Sets:
    tables = [tables_in(values) for values in cases]
    drawn = {
        ".".join(key): np.column_stack([own[key].values for own in tables]) for key in tables[0]
    }
    return Sets(cases[0], drawn, len(cases))
