"""Calibrated natural-history sets, to be drawn whole in a probabilistic analysis."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cepac.evaluate.fitted_sets import NOT_A_KEY, parameters_in
from cepac.evaluate.parameters import Parameter
from cepac.messages import InputError
from cepac.results.base import contents_of
from cepac.results.classes import Calibration, read_result
from cepac.results.display import POOR_FIT, poor_fit_notes
from cepac.scenario.fitted import Fitted
from cepac.scenario.inputs import AnyInputs
from cepac.scenario.keys import dotted
from cepac.scenario.preparing import shadow_notes
from cepac.scenario.scenario import Scenario
from cepac.storage.output import PathLike

Sets = Calibration | pd.DataFrame | PathLike
_ENTRY = "entry_age_months"
_AT_ENTRY = ("cd4.mean_pct", "cd4.sd_pct")
_MULTIPLIED = ("events.risk", "mortality.acute", "mortality.chronic")


def opened(given: Sets) -> Calibration | pd.DataFrame:
    source = read_result(given) if isinstance(given, str | os.PathLike) else given
    if not isinstance(source, Calibration | pd.DataFrame):
        place = place_of_sets(given)
        raise InputError(f"{place}: this is no calibration. Give a result of `cepac calibrate`.")
    return source


def place_of_sets(given: Sets | None) -> str:
    return str(given) if isinstance(given, str | os.PathLike) else "sets"


def usable_sets(
    source: Calibration | pd.DataFrame,
    given: Sets | None,
    scenario: Scenario,
    parameters: Sequence[Parameter],
) -> tuple[pd.DataFrame, list[str]]:
    """The columns that apply to this scenario, with the age of entry that they hold for."""
    place = place_of_sets(given)
    notes = []
    if isinstance(source, Calibration):
        fitted_to = source.scenario
        frame = source.sets.assign(**{_ENTRY: fitted_to["cohort.entry_age_months"]})
        if other := [key for key in _MULTIPLIED if not _same(scenario, fitted_to, key)]:
            notes.append(f"The sets were calibrated with another {' and '.join(other)}.")
    else:
        frame = source
    inputs = Fitted.among(map(str, frame.columns))
    unused = set(map(str, frame.columns)) - {_ENTRY, "rmse", *(fitted.column for fitted in inputs)}
    if unused and source is frame:
        notes.append(f"These columns of the sets name no input: {', '.join(sorted(unused))}.")
    entry = scenario["cohort.entry_age_months"]
    if np.any(frame.get(_ENTRY, 0) != entry) and any(f.key in _AT_ENTRY for f in inputs):
        inputs = [fitted for fitted in inputs if fitted.key not in _AT_ENTRY]
        notes.append(
            f"The sets' CD4% at entry is for another age than {entry} months, so it is not used."
        )
    numbers = frame[[fitted.column for fitted in inputs]].apply(pd.to_numeric, errors="coerce")
    if numbers.empty or numbers.isna().to_numpy().any():
        raise InputError(
            f"{place}: there is no set to draw, or one has a gap. Give the accepted sets of a "
            "calibration that found some."
        )
    for one in parameters:
        if both := {dotted(p.key) for p in one.places} & {fitted.key for fitted in inputs}:
            raise InputError(f"{one.where}: the sets vary {min(both)} too. Remove this section.")
    notes += shadow_notes(scenario, {fitted.key for fitted in inputs}, "The sets'")
    return numbers.astype(float).assign(**{_ENTRY: entry}).reset_index(drop=True), notes


def _same(one: Scenario, other: Scenario, key: str) -> bool:
    ours, theirs = one.values.table(key), other.values.table(key)
    axes = [{name: sorted(axis) for name, axis in t.axes.items()} for t in (ours, theirs)]
    return axes[0] == axes[1] and np.array_equal(ours.at(**axes[0]), theirs.at(**axes[0]))


def for_psa(
    source: Calibration | pd.DataFrame | None, scenario: AnyInputs
) -> tuple[pd.DataFrame, AnyInputs, list[str]]:
    """The values of inputs in such sets, and the scenario without the priors that they replace.

    The table is empty for no sets, and for those of a grid.
    """
    sets = source.sets if isinstance(source, Calibration) else source
    keys = [name for name in map(str, sets) if "." in name] if sets is not None else []
    if sets is None or not (keys := [key for key in keys if not key.endswith(NOT_A_KEY)]):
        return pd.DataFrame(), scenario, []
    found = parameters_in(sets[keys], scenario)
    numbers = sets[[one.name for one in found]].apply(pd.to_numeric, errors="coerce")
    if numbers.empty or numbers.isna().to_numpy().any():
        raise InputError(
            f"sets: {scenario.name} has none of their inputs, such as {keys[0]}, or one has a gap. "
            "Give the sets of a calibration of this scenario."
        )
    _refuse_linked_shares(found)
    notes = []
    if isinstance(source, Calibration) and poor_fit_notes(contents_of(source)):
        notes.append(
            f"{POOR_FIT}: the sets come from a calibration that did not meet its outcomes. Do not "
            "rely on these results before it does."
        )
    if unused := [key for key in keys if key not in numbers]:
        notes.append(f"These inputs of the sets are not in this scenario: {', '.join(unused)}.")
    cells = {cell for one in found for place in one.places for cell in place.moved}
    replaced = [
        name
        for name in scenario.values.uncertainty
        if any(place.moved & cells for place in Parameter.of(scenario, name).places)
    ]
    if replaced:
        notes.append(f"The sets take the place of [uncertainty] for: {', '.join(replaced)}.")
        scenario = scenario.replace({"uncertainty": dict.fromkeys(replaced)})
    in_strategies = {place.key for one in found for place in one.places if place.strategy}
    for name in scenario.values.uncertainty:
        shared = {p.key for p in Parameter.of(scenario, name).places if not p.strategy}
        notes += [
            f"The draws of {name} do not reach a strategy's own {dotted(key)} where the sets give "
            f"it. To have both, fit {name} too."
            for key in sorted(shared & in_strategies)
        ]
    return numbers.astype(float).reset_index(drop=True), scenario, notes


def _refuse_linked_shares(parameters: Sequence[Parameter]) -> None:
    """Set one after another, two shares of a whole would each move the other."""
    owners: dict[tuple[object, ...], str] = {}
    for one in parameters:
        for cell in (cell for place in one.places for cell in place.moved):
            if (other := owners.setdefault(cell, one.name)) != one.name:
                raise InputError(
                    f"sets: {other} and {one.name} would each move the other. Calibrate again "
                    "with one of them, or with one value for both."
                )
