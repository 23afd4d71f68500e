"""The calibrated projection of Rwanda's care continuum, and how well it meets its targets."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac.adult.results import Figure, answer, beside_published, gather_result
from cepac.adult.rwanda import calibration, dynamics
from cepac.adult.rwanda.dynamics import ADULTS, EVERYONE, StackedInputs, Trajectory, project
from cepac.adult.rwanda.inputs import GROUPS, SINGLE_BANDS, RwandaInputs
from cepac.adult.rwanda.outcomes import (
    ALL_THREE,
    DECLARED,
    GOALS,
    final_means,
    share_reaching_goals,
)
from cepac.evaluate.run import Run, as_run
from cepac.messages import Caution, InputError, Message
from cepac.messages.units import OF_THE_INPUT, OF_THE_TARGET, UNIT_BY_ROW
from cepac.messages.words import in_words
from cepac.outcomes.contents import Part
from cepac.results.base import Analysis
from cepac.scenario.inputs import Inputs, place_of_scenario
from cepac.scenario_io.loading import load_as
from cepac.storage.output import PathLike

_UNITS = {
    **{name: outcome.unit for name, outcome in DECLARED.items()},
    **dict.fromkeys((*GOALS, ALL_THREE), "share"),
    **{prefix + name: "share" for name in calibration.GRADED for prefix in ("", "uncalibrated_")},
    **dict.fromkeys(("target", "uncalibrated", "mean", "lowest", "highest"), UNIT_BY_ROW),
    **dict.fromkeys(("targets", "rank"), "count"),
    **dict.fromkeys(("summed_deviation_pct", "mean_deviation_pct"), OF_THE_TARGET),
    "uncalibrated_mean_deviation_pct": OF_THE_TARGET,
    "drawn_value": OF_THE_INPUT,
}
_NOTES = (
    *("adult.rwanda-replicated", "adult.rwanda-assumed", "adult.rwanda-fitted"),
    *("adult.rwanda-differs", "adult.rwanda-mismatch"),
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
    threads, executor, progress, run : optional
        How it is run: see `Run`.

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
    targets, left_out = calibration.targets_of(values)
    trajectory = uncalibrated = project(StackedInputs(values, {}, 1), values.end_year)
    if not trajectory.is_possible[0]:
        raise InputError.coded("adult.too-many-exits", place_of_scenario(inputs))
    rows: list[tuple[str, float, str]] = [("targets", len(targets), "count")]
    set_parts, method = {}, "uncalibrated"
    if draws:
        best = calibration.calibrate(inputs, draws, seed, run)
        stack = calibration.stack_draws(best.space, best.sets) if best.sets else None
        if not stack or not (trajectory := project(stack, values.end_year)).is_possible.all():
            raise InputError.coded("adult.impossible-draws", place_of_scenario(inputs))
        rows += [("sets_drawn", draws, "sets"), ("sets_rejected", best.rejected, "sets")]
        rows += [("sets_kept", len(best.sets), "sets")]
        set_parts = {"sets": Part("The kept sets", best.table(), "bulk")}
        method = f"the best {len(best.sets)} of {draws:,} sets, seed {seed}"

    model, baseline = (calibration.at_targets(case, targets) for case in (trajectory, uncalibrated))
    by_target = calibration.fit_by_target(targets, model, baseline)
    by_target["unit"] = [_UNITS[name] for name in targets["indicator"]]
    grades = calibration.fit_by_indicator(by_target)
    rows += calibration.overall_fit(grades, targets["value"].to_numpy(), model, baseline)
    adults, bands = list(product(EVERYONE, [ADULTS])), list(product(GROUPS, SINGLE_BANDS))
    reaching = share_reaching_goals(trajectory, [*adults, *product(["both"], SINGLE_BANDS)])
    subpopulations = final_means(trajectory, bands).merge(share_reaching_goals(trajectory, bands))
    last = f"January {values.end_year}"
    means = final_means(trajectory, adults).drop(columns="ages")
    years = _years_table(trajectory, uncalibrated)
    grading = "The fit by kind. Good is within 5% or the target's limits, and acceptable within 15%"
    summary_title = "The fit. In the shares, each kind of target counts once"
    reaching_title = f"The share of the sets that reach each 95% in {last}"
    parts = {
        "summary": Part.of_outcomes(summary_title, rows),
        "reaching": Part(reaching_title, reaching, "headline"),
        "goals": Part(f"Ages 15 to 64 in {last}: the mean of the sets", means, "headline"),
        "grades": Part(grading, grades, "headline"),
        "fit": Part("Each target, with the mean and range of the sets", by_target),
        "subpopulations": Part(f"Each subpopulation in {last}", subpopulations),
        "years": Part("Ages 15 to 64, each January", years, "bulk"),
        **set_parts,
    }
    ours = _comparable_figures(trajectory)
    ours |= calibration.comparable_fit(by_target) if draws else {}
    resuppresses = values.care.resuppression is not None and values.care.resuppression.values.any()
    condition = [] if resuppresses else [Message("adult.no-resuppression")]
    finding = _finding(reaching, subpopulations, values.end_year, len(model))
    notes: list[Message] = [answer(*finding, *condition)]
    if not any(table and table.edges("group") for table in vars(values.care).values()):
        notes.append(Caution("adult.same-care"))
    if left_out:
        notes.append(Message("adult.unverified-targets", count=left_out))
    if draws:
        notes.append(Message("adult.how-drawn"))
    if inputs.strategies:
        notes.append(Message("adult.no-strategy-applied", names=inputs.strategies))
    notes += map(Message, _NOTES)
    settings = {"draws": draws, "seed": seed}
    published = beside_published(values, ours, _UNITS)
    return gather_result(inputs, method, settings, notes, parts, published, _UNITS)


def _comparable_figures(trajectory: Trajectory) -> dict[Figure, float]:
    """The mean of the sets at ages 15 to 64, for any group, year and indicator."""
    return {
        (group, trajectory.first_year + years, name): mean
        for group in (*EVERYONE, "other_women")
        for name, by_year in dynamics.indicators(trajectory, group, ADULTS).items()
        for years, mean in enumerate(by_year.mean(axis=1))
    }


def _years_table(trajectory: Trajectory, uncalibrated: Trajectory) -> pd.DataFrame:
    frames = []
    for group in EVERYONE:
        baseline = dynamics.indicators(uncalibrated, group, ADULTS)
        for name, by_year in dynamics.indicators(trajectory, group, ADULTS).items():
            years = trajectory.first_year + np.arange(len(by_year))
            about = {"group": group, "indicator": name, "year": years}
            numbers = {"uncalibrated": baseline[name][:, 0], **calibration.mean_and_range(by_year)}
            frames.append(pd.DataFrame(about | numbers).assign(unit=_UNITS[name]))
    return pd.concat(frames, ignore_index=True)


def _finding(
    groups: pd.DataFrame, subpopulations: pd.DataFrame, year: int, sets: int
) -> Iterator[Message]:
    """Say which groups and ages reach 95-95-95. A goal is reached if most sets reach it."""
    groups = groups[groups["group"].isin(GROUPS)].set_index("group").rename(index=in_words)

    def who_reach(column: str) -> Message | list[str]:
        names = list(groups.index[groups[column] > 0.5])
        is_all = len(names) == len(GROUPS)
        return Message("adult.every-group") if is_all else names or Message("adult.no-group")

    shares = [Message("adult.group-in", group=g, share=s) for g, s in groups[ALL_THREE].items()]
    code = "adult.reach-in-most-sets" if sets > 1 else "adult.reach-in-one-set"
    yield Message(code, year=year, groups=who_reach(ALL_THREE), sets=sets, shares=shares)
    diagnosis, art, suppression = map(who_reach, GOALS)
    yield Message("adult.reach-each-goal", diagnosis=diagnosis, art=art, suppression=suppression)
    bands = subpopulations[subpopulations[ALL_THREE] > 0.5].groupby("group", sort=False)["ages"]
    aged = [Message("adult.group-aged", group=in_words(str(g)), ages=ages) for g, ages in bands]
    aged = aged or [Message("adult.no-band")]
    joined = reduce(lambda first, last: Message("adult.semi-colon", first=first, last=last), aged)
    yield Message("adult.reach-by-age", bands=joined)
