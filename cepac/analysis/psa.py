"""Probabilistic sensitivity analysis: all the uncertain inputs are drawn together."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac._errors import InputError
from cepac.analysis import fitted_sets, psa_tables
from cepac.analysis.calibrated_sets import Sets, opened, usable_sets
from cepac.analysis.distributions import TAIL, distribution_of
from cepac.analysis.evaluator import Evaluator
from cepac.analysis.parameters import ParameterSet, ParameterSpace
from cepac.analysis.strategies import Strategies
from cepac.engine.cohort import Cohort
from cepac.engine.draws import uniforms
from cepac.engine.workers import Workers
from cepac.outcomes.columns import OF_THE_INPUT
from cepac.outcomes.contents import Part
from cepac.results.classes import Psa, gather
from cepac.scenario.fitted import units_of_sets
from cepac.scenario.scenario import Scenario, ScenarioLike, load
from cepac.scenario.writing import to_toml
from cepac.storage.checkpoint import resuming
from cepac.storage.output import PathLike

_HALVES = 2  # of a draw's children, which differ by noise alone


def psa(
    scenario: ScenarioLike,
    draws: int = 1_000,
    *,
    sets: Sets | None = None,
    children: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    strategies: Sequence[str] | None = None,
    comparator: str | None = None,
    threshold: float | None = None,
    outcomes: Sequence[str] | None = None,
    checkpoint: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Psa:
    """Compare the strategies under draws from the distributions in `[uncertainty]`.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario.
    draws : int
        How many parameter sets to draw.
    sets : Calibration, path or DataFrame, optional
        A calibration, its file or a table of its sets. Each draw then takes one of them whole.
    children : int
        The size of the cohort in each draw. Each draw has children of its own.
    seed : int
        Picks the random numbers. A seed gives the same result on any workers.
    threads : int, optional
        How many to use. By default, one for each processor.
    strategies : list of str, optional
        The strategies to take. By default, all.
    comparator : str, optional
        Current practice, which the others are set against. By default, `economics.comparator`.
    threshold : float, optional
        The most that a year gained may cost. By default, `economics.threshold`.
    outcomes : list of str, optional
        Further outcomes to report, such as `deaths`. By default, `report.outcomes`.
    checkpoint : path, optional
        A file that keeps finished work, from which the same call resumes.
    executor : concurrent.futures.Executor, optional
        Where to run instead of on this machine's threads, such as on a Dask cluster.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Psa
        Intervals, the probability that each strategy is cost-effective, and the value of
        information.

    Examples
    --------
    >>> result = cepac.psa("first-line", draws=10, children=500, outcomes=["deaths_under_5"])
    >>> result.draws.shape
    (30, 4)
    """
    source = None if sets is None else opened(sets)
    fitted, scenario, notes = fitted_sets.for_psa(source, load(scenario))
    compared = Strategies.of(scenario, strategies, threshold, outcomes, comparator)
    scenario, uncertain = compared.scenario, compared.scenario.values.uncertainty
    compared.needed_threshold()
    draws = limits.whole_number("draws", draws, 2, limits.DRAWS)
    cohort = Cohort.checked(limits.whole_number("children", children, 2, limits.CHILDREN), seed)
    workers = Workers(threads, executor, progress)
    space = ParameterSpace.of(scenario, [n for n, given in uncertain.items() if given.distribution])
    space.refuse_overlaps()
    if not space.parameters and sets is None:
        raise InputError(
            f"{scenario.name}: there is nothing to draw. Add [uncertainty.NAME] sections with a "
            "distribution, or give --sets."
        )
    distributions = {parameter.name: distribution_of(parameter) for parameter in space.parameters}
    drawn_whole = fitted_sets.parameters_in(fitted, scenario)
    table = fitted[[parameter.name for parameter in drawn_whole]]
    if source is not None and not drawn_whole:
        table, notes = usable_sets(source, sets, scenario, space.parameters)
    _check_extremes(space, distributions, pd.DataFrame() if drawn_whole else table)

    inputs = pd.DataFrame(index=range(draws))
    for parameter in space.parameters:
        shares = np.clip(uniforms(parameter.name, cohort.seed, draws), TAIL, 1 - TAIL)
        drawn = distributions[parameter.name].ppf(shares)
        inputs[parameter.name] = [parameter.rounded(value) for value in drawn]
    natural_histories = pd.DataFrame(index=range(draws))
    if len(table):
        picked = (uniforms("", cohort.seed, draws) * len(table)).astype(int)
        natural_histories = table.drop(columns="entry_age_months", errors="ignore").iloc[picked]
        natural_histories.index = inputs.index
    parameter_sets = list(map(ParameterSet, _rows(inputs), _rows(natural_histories)))
    if drawn_whole:
        parameter_sets = list(map(ParameterSet, _rows(inputs.join(natural_histories))))
    with_sets = replace(space, parameters=(*drawn_whole, *space.parameters))
    settings = {"draws": draws, "children": cohort.children, "seed": cohort.seed}
    identity = () if checkpoint is None else (to_toml(scenario), settings, table.to_csv())
    with resuming(checkpoint, "psa", *identity) as kept:
        evaluator = Evaluator(with_sets, compared.evaluated, cohort, workers, _HALVES, kept)
        halves = evaluator.evaluate(parameter_sets, own_children=True)

    sizes = np.array([len(half) for half in evaluator.batches])
    sample = psa_tables.Sample(
        compared, halves, sizes, inputs, natural_histories, bool(drawn_whole)
    )
    parts = sample.parts() | psa_tables.distribution_parts(space, distributions)
    if len(table):
        title = "The calibrated parameter sets that were drawn from"
        parts["sets"] = Part(title, table, "bulk", units_of_sets(table), OF_THE_INPUT)
    notes = [*sample.notes(), *notes, *with_sets.notes()]
    notes += _input_notes(scenario, space, distributions, len(table), bool(drawn_whole))
    title = (
        f"{scenario.name}: probabilistic sensitivity analysis (PSA), {draws:,} draws of "
        f"{cohort.children:,} children, seed {cohort.seed}"
    )
    return gather("psa", title, scenario, settings, [*notes, *compared.notes()], parts)


def _rows(frame: pd.DataFrame) -> list[dict[str, float]]:
    columns = list(frame.columns)
    return [dict(zip(columns, row, strict=True)) for row in frame.to_numpy().tolist()]


def _check_extremes(
    space: ParameterSpace, distributions: dict[str, Any], sets: pd.DataFrame
) -> None:
    """Refuse draws that are wrong beside other inputs, as a multiplier that takes a risk over 1."""
    natural_histories = _rows(sets.agg(["min", "max"])) if len(sets) else [{}]
    ends = [
        {name: float(distribution.ppf(share)) for name, distribution in distributions.items()}
        for share in (TAIL, 1 - TAIL)
    ]
    alone = [{name: value} for end in ends for name, value in end.items()]
    try:
        for values, natural_history in product([*alone, *ends], natural_histories):
            space.values_at(ParameterSet(values, natural_history))
    except InputError as error:
        raise InputError(f"A draw could leave an input's range, so narrow it. {error}") from None


def _input_notes(
    scenario: Scenario,
    space: ParameterSpace,
    distributions: dict[str, Any],
    sets: int,
    are_fitted: bool,
) -> list[str]:
    notes = []
    if fixed := [name for name in scenario.values.uncertainty if name not in distributions]:
        notes.append(f"Held at the base value, having no distribution: {', '.join(fixed)}.")
    for parameter in space.parameters:
        lower, upper = distributions[parameter.name].ppf([0.025, 0.975])
        stated = parameter.amount("lower_95"), parameter.amount("upper_95")
        interval = f"its distribution's 95% interval, {lower:.4g} to {upper:.4g}"
        if parameter.base < lower or parameter.base > upper:
            notes.append(f"The base value of {parameter.name} is outside {interval}.")
        if np.any(np.abs(np.array(stated, float) - (lower, upper)) > (upper - lower) / 10):
            notes.append(f"The stated interval of {parameter.name} is far from {interval}.")
    kind = "calibrated" if are_fitted else "calibrated natural-history"
    notes.append(
        f"Each draw takes one of {sets:,} {kind} parameter sets."
        if sets
        else "Inputs without a distribution are fixed, and so their uncertainty is left out. To "
        "draw calibrated inputs too, give the result of `cepac calibrate` with --sets."
    )
    return notes
