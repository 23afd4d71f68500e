"""The calibrated projection of Rwanda's care continuum, and how well it meets its targets."""

from concurrent.futures import Executor
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac._errors import InputError
from cepac._typing import Array
from cepac.adult.findings import Figure, beside, findings
from cepac.adult.rwanda.calibration import Priors, at_targets, score_all, targets_of
from cepac.adult.rwanda.dynamics import SINGLE_BANDS, Januaries, Sets, indicators, project
from cepac.adult.rwanda.inputs import GROUPS, INDICATORS, RwandaInputs
from cepac.adult.schedule import tables_of
from cepac.engine.workers import Workers
from cepac.fitting import goodness
from cepac.outcomes.columns import UNIT_BY_ROW
from cepac.outcomes.contents import Part
from cepac.results.classes import Analysis
from cepac.scenario.inputs import Inputs
from cepac.scenario.loading import load_as
from cepac.storage.output import PathLike

_EVERYONE = ("both", "female", "male", *GROUPS)
_GRADED = ("share_good", "share_good_or_acceptable")
_UNITS = {
    **dict.fromkeys((*INDICATORS, *_GRADED), "share"),
    **dict.fromkeys(("target", "uncalibrated", "mean", "lowest", "highest"), UNIT_BY_ROW),
    "number_on_art": "people",
    "cumulative_deaths_with_hiv": "people",
    "targets": "count",
    "rank": "count",
    "summed_deviation_pct": "% of the target",
    "drawn_value": "that of the input",
}
_NOTES = (
    "Replicated: the compartments and the method of calibration of Kimmel 2024. Its values and "
    "its 47 targets were not available, so this is a model of the same design and no replication.",
    "Assumed: the equations' form, mixing, most bundled values and their spreads. The targets are "
    "substitutes, and agreement with them after calibration is no validation.",
    "Does not match, with the bundled inputs: men's prevalence is too high, too many are "
    "diagnosed, too few of those are on ART, and too many of the treated are suppressed.",
)


def rwanda_continuum(
    scenario: PathLike | Inputs[Any] = "rwanda-continuum",
    *,
    draws: int = 20_000,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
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

    Returns
    -------
    Analysis
        The fit to each target, and the continuum by year and subpopulation.

    Examples
    --------
    >>> "goals" in cepac.adult.rwanda_continuum(draws=0).tables
    True
    """
    inputs = load_as(RwandaInputs, scenario)
    draws = limits.whole_number("draws", draws, 0, limits.DRAWS)
    seed = limits.whole_number("seed", seed, 0, limits.SEED)
    values, workers = inputs.values, Workers(threads, executor, progress)
    targets, left_out = targets_of(values)
    with np.errstate(all="ignore"):
        run = uncalibrated = project(Sets(values, {}, 1), values.end_year)
    if not run.is_possible[0]:
        raise InputError(
            f"{inputs.name}: the monthly risks of leaving a compartment add up to more than 1. "
            "Lower some in [care], [disease] or [transmission]."
        )
    rows: list[tuple[str, float, str]] = [("targets", len(targets), "count")]
    kept_parts, method = {}, "uncalibrated"
    if draws:
        priors = Priors.of(inputs, seed)
        scores = score_all(priors, targets, draws, workers)
        best = np.argsort(scores, kind="stable")[: values.calibration.sets_kept]
        best = best[np.isfinite(scores[best])]
        sets = priors.sets([range(n, n + 1) for n in best]) if len(best) else None
        if not sets or not (run := project(sets, values.end_year)).is_possible.all():
            raise InputError(
                f"{inputs.name}: the drawn sets are impossible, or give no value for a target. "
                "Narrow calibration.ranges, and check that there are people to measure."
            )
        rows += [("sets_drawn", draws, "sets"), ("sets_rejected", np.isinf(scores).sum(), "sets")]
        rows += [("sets_kept", len(best), "sets")]
        kept_parts = {"sets": Part("The kept sets", _set_table(inputs, sets, scores[best]), "bulk")}
        method = f"the best {len(best)} of {draws:,} sets, seed {seed}"

    fit, shares = _fit(targets, at_targets(run, targets), at_targets(uncalibrated, targets)[0])
    means = {name: (name, "mean") for name in _GRADED}
    by_indicator = fit.groupby("indicator", sort=False).agg(targets=("year", "size"), **means)
    last = f"January {values.end_year}"
    goals = _means(run, _EVERYONE, ["15-64"]).drop(columns="ages")
    grading = "Good is within 5% or the target's limits, and acceptable within 15%"
    parts = {
        "summary": Part.of_outcomes("The fit, of every set to every target", rows + shares),
        "goals": Part(f"Ages 15 to 64 in {last}: the mean of the sets", goals, "headline"),
        "grades": Part(grading, by_indicator.reset_index(), "headline"),
        "fit": Part("Each target, with the mean and range of the sets", fit),
        "subpopulations": Part(f"Each subpopulation in {last}", _means(run, GROUPS, SINGLE_BANDS)),
        "years": Part("Ages 15 to 64, each January", _years(run, uncalibrated), "bulk"),
        **kept_parts,
    }
    ours: dict[Figure, float] = {("", None, name): value for name, value, _ in shares if draws}
    notes = [f"{left_out} targets are marked unverified, and left out."] if left_out else []
    if draws:
        notes.append(
            "Calibration draws each input in calibration.ranges around its value, unless that is "
            "outside its range or starts after the last target."
        )
    if names := ", ".join(inputs.strategies):
        notes.append(f"No strategy is applied. Pick one with --strategy: {names}.")
    settings = {"draws": draws, "seed": seed}
    published = beside(values, ours, _UNITS)
    return findings(inputs, method, settings, [*notes, *_NOTES], parts, published, _UNITS)


def _mean_and_range(by_set: Array) -> dict[str, Array]:
    return {"mean": by_set.mean(-1), "lowest": by_set.min(-1), "highest": by_set.max(-1)}


def _fit(
    targets: pd.DataFrame, model: Array, uncalibrated: Array
) -> tuple[pd.DataFrame, list[tuple[str, float, str]]]:
    wanted, lower, upper = (targets[name].to_numpy() for name in ("value", "lower_95", "upper_95"))
    grades = goodness.grades(model, wanted, lower, upper)
    table = targets[["indicator", "year", "ages", "sex"]].assign(
        target=wanted,
        uncalibrated=uncalibrated,
        **_mean_and_range(model.T),
        unit=[_UNITS[name] for name in targets["indicator"]],
        share_good=(grades == "good").mean(axis=0),
        share_good_or_acceptable=(grades != "poor").mean(axis=0),
    )
    summed, unit = goodness.summed_deviation_pct, _UNITS["summed_deviation_pct"]
    return table, [
        ("uncalibrated_summed_deviation_pct", float(summed(uncalibrated, wanted)), unit),
        ("best_summed_deviation_pct", summed(model, wanted).min(), unit),
        ("worst_summed_deviation_pct", summed(model, wanted).max(), unit),
        *((name, table[name].mean(), "share") for name in _GRADED),
    ]


def _means(run: Januaries, groups: Any, ages: Any) -> pd.DataFrame:
    return pd.DataFrame(
        {"group": who, "ages": band}
        | {name: by_year[-1].mean() for name, by_year in indicators(run, who, band).items()}
        for who, band in product(groups, ages)
    )


def _years(run: Januaries, uncalibrated: Januaries) -> pd.DataFrame:
    frames = []
    for who in _EVERYONE:
        plain = indicators(uncalibrated, who, "15-64")
        for name, by_year in indicators(run, who, "15-64").items():
            years = run.first_year + np.arange(len(by_year))
            about = {"group": who, "indicator": name, "year": years}
            numbers = {"uncalibrated": plain[name][:, 0], **_mean_and_range(by_year)}
            frames.append(pd.DataFrame(about | numbers).assign(unit=_UNITS[name]))
    return pd.concat(frames, ignore_index=True)


def _set_table(inputs: RwandaInputs, sets: Sets, scores: Array) -> pd.DataFrame:
    tables, frames = tables_of(inputs), []
    for key, drawn in sets.drawn.items():
        for record, by_set in zip(tables[key].rows.records(), drawn, strict=True):
            where = ", ".join(f"{column}={record[column]}" for column in tables[key].axes)
            about = {"rank": np.arange(len(scores)) + 1, "summed_deviation_pct": scores}
            cell = {"key": f"{key}[{where}]" if where else key, "drawn_value": by_set}
            frames.append(pd.DataFrame(about | cell))
    return pd.concat(frames).sort_values("rank", kind="stable", ignore_index=True)
