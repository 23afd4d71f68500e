"""Calibrated natural-history sets, to be drawn whole in a probabilistic analysis."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cepac.evaluate.parameters import Parameter
from cepac.messages import InputError
from cepac.results.classes import Calibration, read_result
from cepac.scenario.fitted import Fitted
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
