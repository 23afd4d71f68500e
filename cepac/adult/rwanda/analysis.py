"""The calibrated projection of Rwanda's care continuum, and how well it meets its targets."""

from concurrent.futures import Executor
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac.adult.findings import Figure, beside, findings
from cepac.adult.rwanda import fit, goals
from cepac.adult.rwanda.calibration import Kept, at_targets, calibrate, targets_of
from cepac.adult.rwanda.drawn import by_cell, stacked
from cepac.adult.rwanda.dynamics import (
    ADULTS,
    EVERYONE,
    SINGLE_BANDS,
    Januaries,
    Sets,
    indicators,
    project,
)
from cepac.adult.rwanda.inputs import GROUPS, TOO_MANY_EXITS, RwandaInputs
from cepac.adult.rwanda.outcomes import DECLARED
from cepac.evaluate.run import Run, as_run
from cepac.messages import InputError
from cepac.messages.units import OF_THE_INPUT, OF_THE_TARGET, UNIT_BY_ROW
from cepac.outcomes.contents import Part
from cepac.results.base import Analysis
from cepac.scenario.inputs import Inputs
from cepac.scenario_io.loading import load_as
from cepac.storage.output import PathLike

_UNITS = {
    **{name: outcome.unit for name, outcome in DECLARED.items()},
    **dict.fromkeys((*goals.GOALS, goals.ALL_THREE), "share"),
    **{prefix + name: "share" for name in fit.GRADED for prefix in ("", "uncalibrated_")},
    **dict.fromkeys(("target", "uncalibrated", "mean", "lowest", "highest"), UNIT_BY_ROW),
    "targets": "count",
    "rank": "count",
    "summed_deviation_pct": OF_THE_TARGET,
    "mean_deviation_pct": OF_THE_TARGET,
    "uncalibrated_mean_deviation_pct": OF_THE_TARGET,
    "drawn_value": OF_THE_INPUT,
}
_NOTES = (
    "Replicated: the compartments and the method of calibration of Kimmel 2024. Its values and "
    "its 47 targets were not available, so this is a model of the same design and no replication.",
    "Assumed: the equations' form, mixing, most bundled values and their spreads. The targets are "
    "substitutes, and agreement with them after calibration is no validation.",
    "Fitted, in the bundled inputs: five numbers of care, to the targets for the continuum. They "
    "make all the differences in care between groups. Uncalibrated means that nothing is drawn, so "
    "it has those five too.",
    "Different from the paper, with the bundled inputs: people with HIV age, loss from care is "
    "below its range, and entry to care from 2017 is above it.",
    "Does not match, with the bundled inputs: women's incidence is above men's, where the survey's "
    "is below. Calibrated, too many are diagnosed, and too few sex workers have HIV.",
)


def rwanda_continuum(
    scenario: PathLike | Inputs[Any] = "rwanda-continuum",
    *,
    draws: int = 20_000,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
) -> Analysis:
    """Calibrate Rwanda's care continuum, and project its progress towards 95-95-95.

    Parameters
    ----------
    scenario : str, path or inputs
        The bundled name, a scenario file or workbook, or inputs from `cepac.adult.load`.
    draws : int
        The sets of inputs to try. With 0, the inputs are run as they are.
    seed : int
        Picks the random numbers. A seed gives the same result on any workers.
    threads : int, optional
        How many to use. By default, one for each processor.
    executor : concurrent.futures.Executor, optional
        Where to run instead of on this machine's threads, such as on a Dask cluster.
    progress : bool
        Whether to show a progress bar.
    run : Run, optional
        In place of those: workers, a listener to progress, and a way to cancel.

    Returns
    -------
    Analysis
        Which groups reach each goal, the fit to each target, and the continuum by year and
        subpopulation.

    Examples
    --------
    >>> "goals" in cepac.adult.rwanda_continuum(draws=0).tables
    True
    """
    inputs = load_as(RwandaInputs, scenario)
    draws = limits.whole_number("draws", draws, 0, limits.DRAWS)
    seed = limits.whole_number("seed", seed, 0, limits.SEED)
    values, run = inputs.values, as_run(run, threads, executor, progress)
    targets, left_out = targets_of(values)
    with np.errstate(all="ignore"):
        januaries = uncalibrated = project(Sets(values, {}, 1), values.end_year)
    if not januaries.is_possible[0]:
        raise InputError(f"{inputs.name}: {TOO_MANY_EXITS}")
    rows: list[tuple[str, float, str]] = [("targets", len(targets), "count")]
    kept_parts, method = {}, "uncalibrated"
    if draws:
        kept = calibrate(inputs, draws, seed, run)
        sets = stacked(kept.space, kept.sets) if kept.sets else None
        if not sets or not (januaries := project(sets, values.end_year)).is_possible.all():
            raise InputError(
                f"{inputs.name}: the drawn sets are impossible, or give no value for a target. "
                "Narrow calibration.ranges, and check that there are people to measure."
            )
        rows += [("sets_drawn", draws, "sets"), ("sets_rejected", kept.rejected, "sets")]
        rows += [("sets_kept", len(kept.sets), "sets")]
        kept_parts = {"sets": Part("The kept sets", _set_table(kept), "bulk")}
        method = f"the best {len(kept.sets)} of {draws:,} sets, seed {seed}"

    model, plain = at_targets(januaries, targets), at_targets(uncalibrated, targets)
    by_target = fit.by_target(targets, model, plain)
    by_target["unit"] = [_UNITS[name] for name in targets["indicator"]]
    kinds = fit.by_kind(by_target)
    rows += fit.in_all(kinds, targets["value"].to_numpy(), model, plain)
    adults, bands = list(product(EVERYONE, [ADULTS])), list(product(GROUPS, SINGLE_BANDS))
    reaching = goals.reaching(januaries, [*adults, *product(["both"], SINGLE_BANDS)])
    subpopulations = _means(januaries, bands).merge(goals.reaching(januaries, bands))
    last = f"January {values.end_year}"
    means = _means(januaries, adults).drop(columns="ages")
    grading = "The fit by kind. Good is within 5% or the target's limits, and acceptable within 15%"
    parts = {
        "summary": Part.of_outcomes(
            "The fit. In the shares, each kind of target counts once", rows
        ),
        "reaching": Part(
            f"The share of the sets that reach each 95% in {last}", reaching, "headline"
        ),
        "goals": Part(f"Ages 15 to 64 in {last}: the mean of the sets", means, "headline"),
        "grades": Part(grading, kinds, "headline"),
        "fit": Part("Each target, with the mean and range of the sets", by_target),
        "subpopulations": Part(f"Each subpopulation in {last}", subpopulations),
        "years": Part("Ages 15 to 64, each January", _years(januaries, uncalibrated), "bulk"),
        **kept_parts,
    }
    ours = _figures(januaries) | (fit.as_figures(by_target) if draws else {})
    answer = goals.answer(reaching, subpopulations, values.end_year, len(model))
    notes = [" ".join([answer, *goals.condition(values.care)]), *goals.cautions(values.care)]
    if left_out:
        notes.append(f"{left_out} targets are marked unverified, and left out.")
    if draws:
        notes.append(
            "Calibration draws each input in calibration.ranges around its value, unless that is "
            "outside its range or starts after the last target. A ratio is drawn once for all its "
            "cells, and a ratio of 1 is not drawn."
        )
    if names := ", ".join(inputs.strategies):
        notes.append(f"No strategy is applied. Pick one with --strategy: {names}.")
    settings = {"draws": draws, "seed": seed}
    published = beside(values, ours, _UNITS)
    return findings(inputs, method, settings, [*notes, *_NOTES], parts, published, _UNITS)


def _means(run: Januaries, people: list[tuple[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"group": who, "ages": ages}
        | {name: by_year[-1].mean() for name, by_year in indicators(run, who, ages).items()}
        for who, ages in people
    )


def _figures(run: Januaries) -> dict[Figure, float]:
    """The mean of the sets at ages 15 to 64, for any group, year and indicator."""
    return {
        (who, run.first_year + years, name): mean
        for who in (*EVERYONE, "other_women")
        for name, by_year in indicators(run, who, ADULTS).items()
        for years, mean in enumerate(by_year.mean(axis=1))
    }


def _years(run: Januaries, uncalibrated: Januaries) -> pd.DataFrame:
    frames = []
    for who in EVERYONE:
        plain = indicators(uncalibrated, who, ADULTS)
        for name, by_year in indicators(run, who, ADULTS).items():
            years = run.first_year + np.arange(len(by_year))
            about = {"group": who, "indicator": name, "year": years}
            numbers = {"uncalibrated": plain[name][:, 0], **fit.mean_and_range(by_year)}
            frames.append(pd.DataFrame(about | numbers).assign(unit=_UNITS[name]))
    return pd.concat(frames, ignore_index=True)


def _set_table(kept: Kept) -> pd.DataFrame:
    """A row for each set and drawn cell."""
    cells = by_cell(kept.space, kept.sets)
    rows = [
        (at + 1, score, key, values[at])
        for at, score in enumerate(kept.scores)
        for key, values in cells.items()
    ]
    kinds = {"rank": int, "summed_deviation_pct": float, "key": str, "drawn_value": float}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
