"""Probabilistic sensitivity analysis: all the uncertain inputs are drawn together."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac._errors import InputError
from cepac._typing import Array
from cepac.analysis import psa_tables
from cepac.analysis.calibrated_sets import Sets, usable_sets
from cepac.analysis.distributions import TAIL, distribution_of
from cepac.analysis.parameters import Point, Variation
from cepac.analysis.points import summed_outcomes
from cepac.analysis.strategies import Rivals
from cepac.engine.cohort import Chunk, Cohort, count_chunk
from cepac.engine.draws import uniforms
from cepac.engine.model import build_model
from cepac.engine.workers import Workers
from cepac.outcomes.contents import Part, gather
from cepac.outcomes.valuation import Valuation
from cepac.results.classes import Psa
from cepac.scenario.fitted import set_changes
from cepac.scenario.scenario import Scenario, ScenarioLike, load
from cepac.scenario.writing import to_toml
from cepac.storage.checkpoint import Checkpoint, resuming
from cepac.storage.output import PathLike


@dataclass(frozen=True)
class Draw:
    """One task. Each draw has children of its own, so that their noise averages out."""

    variation: Variation
    effect: str
    cohort: Cohort
    number: int
    point: Point
    natural_history: Point


def psa(
    scenario: ScenarioLike,
    draws: int = 1_000,
    *,
    sets: Sets | None = None,
    children: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    strategies: Sequence[str] | None = None,
    threshold: float | None = None,
    checkpoint: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Psa:
    """Compare the strategies under draws from the distributions in `[uncertainty]`.

    `sets` is a calibration, its file or a table of its sets: each draw then takes one whole.
    Finished draws are kept in the file `checkpoint`, from which the same call resumes.
    """
    rivals = Rivals.of(load(scenario), strategies, threshold)
    scenario, uncertain = rivals.scenario, rivals.scenario.values.uncertainty
    rivals.needed_threshold()
    draws = limits.whole_number("draws", draws, 2, limits.DRAWS)
    cohort = Cohort.checked(limits.whole_number("children", children, 2, limits.CHILDREN), seed)
    workers = Workers(threads, executor, progress)
    variation = Variation.of(scenario, [n for n, given in uncertain.items() if given.distribution])
    variation.refuse_overlaps()
    if not variation.inputs and sets is None:
        raise InputError(
            f"{scenario.name}: there is nothing to draw. Add [uncertainty.NAME] sections with a "
            "distribution, or give --sets."
        )
    distributions = {varied.name: distribution_of(varied) for varied in variation.inputs}
    table, notes = (
        (pd.DataFrame(), []) if sets is None else usable_sets(sets, scenario, variation.inputs)
    )
    _check_extremes(variation, distributions, table)

    inputs = pd.DataFrame(index=range(draws))
    for varied in variation.inputs:
        shares = np.clip(uniforms(varied.name, cohort.seed, draws), TAIL, 1 - TAIL)
        drawn = distributions[varied.name].ppf(shares)
        inputs[varied.name] = [varied.rounded(value) for value in drawn]
    histories = pd.DataFrame(index=range(draws))
    if len(table):
        histories = table.iloc[(uniforms("", cohort.seed, draws) * len(table)).astype(int)]
        histories = histories.drop(columns="entry_age_months").reset_index(drop=True)
    tasks = [
        Draw(variation, rivals.effect, cohort, n, _row(inputs, n), _row(histories, n))
        for n in range(draws)
    ]
    settings = {"draws": draws, "children": cohort.children, "seed": cohort.seed}
    with resuming(checkpoint, "psa", to_toml(scenario), settings, table.to_csv()) as kept:
        halves = _run(tasks, workers, kept)

    sample = psa_tables.Sample(rivals, halves, np.diff(cohort.batch_edges(2)), inputs, histories)
    parts = sample.parts() | psa_tables.distribution_parts(variation, distributions)
    if len(table):
        parts["sets"] = Part("The natural-history sets that were drawn from", table, "bulk")
    notes = [*sample.notes(), *notes, *_input_notes(scenario, variation, distributions, len(table))]
    title = f"{scenario.name}: {draws:,} draws of {cohort.children:,} children, seed {cohort.seed}"
    return Psa(gather("psa", title, scenario, settings, [*notes, *rivals.notes()], parts))


def run_draw(draw: Draw) -> list[list[list[float]]]:
    """[strategy][half of the children][cost, effect]. The halves differ by noise alone."""
    first = draw.number * draw.cohort.children
    outcomes: list[list[list[float]]] = []
    for strategy in _strategies(draw.variation, draw.point, draw.natural_history).values():
        model = build_model(strategy)
        valuation = Valuation(strategy, model.layout)
        outcomes.append([])
        for start, end in pairwise(draw.cohort.batch_edges(2)):
            chunk = Chunk(model, draw.cohort.seed, first + start, end - start)
            counts, _ = count_chunk(chunk, reuse=True)
            outcomes[-1].append(summed_outcomes(valuation, counts, draw.effect))
    return outcomes


def _run(tasks: Sequence[Draw], workers: Workers, kept: Checkpoint) -> Array:
    waiting = [task for task in tasks if str(task.number) not in kept.done]
    with (
        closing(workers.map(run_draw, waiting)) as results,
        workers.bar(len(tasks), "draws", len(tasks) - len(waiting)) as bar,
    ):
        for task, outcomes in zip(waiting, results, strict=True):
            kept.add(str(task.number), outcomes)
            bar.update()
    return np.array([kept.done[str(task.number)] for task in tasks])


def _strategies(variation: Variation, point: Point, history: Point) -> dict[str, Scenario]:
    return variation.strategies(point, set_changes(variation.scenario, history, ""))


def _row(frame: pd.DataFrame, number: int) -> Point:
    return dict(zip(frame.columns, frame.to_numpy()[number].tolist(), strict=True))


def _check_extremes(
    variation: Variation, distributions: dict[str, Any], sets: pd.DataFrame
) -> None:
    """Some values are wrong only beside others, as a risk is that a multiplier takes above 1."""
    histories = [dict(sets.min().items()), dict(sets.max().items())]
    ends = [
        {name: float(distribution.ppf(share)) for name, distribution in distributions.items()}
        for share in (TAIL, 1 - TAIL)
    ]
    alone = [{name: value} for end in ends for name, value in end.items()]
    try:
        for point in [*alone, *ends]:
            for history in histories[: 2 if len(sets) else 1]:
                _strategies(variation, point, history)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"A draw could leave an input's range, so narrow it. {error}") from None


def _input_notes(
    scenario: Scenario, variation: Variation, distributions: dict[str, Any], sets: int
) -> list[str]:
    notes = variation.notes()
    if fixed := [name for name in scenario.values.uncertainty if name not in distributions]:
        notes.append(f"Not drawn, for want of a distribution: {', '.join(fixed)}.")
    for varied in variation.inputs:
        lower, upper = distributions[varied.name].ppf([0.025, 0.975])
        stated = varied.amount("lower_95"), varied.amount("upper_95")
        interval = f"its distribution's 95% interval, {lower:.4g} to {upper:.4g}"
        if varied.base < lower or varied.base > upper:
            notes.append(f"The base value of {varied.name} is outside {interval}.")
        if np.any(np.abs(np.array(stated, float) - (lower, upper)) > (upper - lower) / 10):
            notes.append(f"The stated interval of {varied.name} is far from {interval}.")
    notes.append(
        f"Each draw takes one of {sets:,} calibrated natural-history sets."
        if sets
        else "The natural history is not drawn from calibrated sets: --sets adds that."
    )
    return notes
