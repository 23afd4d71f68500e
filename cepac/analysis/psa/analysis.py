"""Probabilistic sensitivity analysis: all the uncertain inputs are drawn together."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pandas as pd

from cepac import limits
from cepac._kinds import adult_analysis
from cepac.analysis.psa import tables as psa_tables
from cepac.analysis.psa.calibrated_sets import Sets, for_psa, opened, usable_sets
from cepac.analysis.requests import Request, refuse_agents, refuse_children
from cepac.analysis.strategies import Strategies
from cepac.engine.cohort import Cohort
from cepac.evaluate import fitted_sets
from cepac.evaluate.checkpoint import resuming
from cepac.evaluate.distributions import Distributions, picked_rows, rows_of
from cepac.evaluate.evaluator import Evaluator
from cepac.evaluate.parameters import ParameterSet
from cepac.evaluate.run import Run, as_run
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part
from cepac.results.classes import Psa, gather
from cepac.scenario.fitted import units_of_sets
from cepac.scenario.inputs import place_of_scenario
from cepac.scenario.scenario import Scenario
from cepac.scenario.writing import to_toml
from cepac.scenario_io.loading import Reference, load_any
from cepac.storage.output import PathLike

_HALVES = 2  # of a draw's children, which differ by noise alone

CHILDREN = 10_000


def psa(
    scenario: Reference,
    draws: int = 1_000,
    *,
    sets: Sets | None = None,
    children: int = CHILDREN,
    people_per_agent: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    strategies: Sequence[str] | None = None,
    comparator: str | None = None,
    threshold: float | None = None,
    outcomes: Sequence[str] | None = None,
    checkpoint: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
) -> Psa:
    """Compare the strategies under draws from the distributions in `[uncertainty]`.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario. It may be of an adult
        model, which has its own `outcomes` and no `children`.
    draws : int
        How many parameter sets to draw.
    sets : Calibration, path or DataFrame, optional
        A calibration, its file or a table of its sets. Each draw then takes one of them whole.
    children : int
        The size of the cohort in each draw. Each draw has children of its own.
    people_per_agent : int, optional
        For `zimbabwe-ncd` alone: how many people each simulated one stands for.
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
    run : Run, optional
        In place of those: workers, a listener to progress, and a way to cancel.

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
    scenario, run = load_any(scenario), as_run(run, threads, executor, progress, checkpoint)
    if not isinstance(scenario, Scenario):
        refuse_children(scenario, children=children != CHILDREN)
        choices = strategies, comparator, threshold, outcomes
        request = Request(seed, people_per_agent, *choices, run)
        return adult_analysis("psa")(scenario, request, draws, sets)
    refuse_agents(scenario, people_per_agent)
    source = None if sets is None else opened(sets)
    fitted, scenario, notes = for_psa(source, scenario)
    compared = Strategies.of(scenario, strategies, threshold, outcomes, comparator)
    scenario, uncertain = compared.scenario, compared.scenario.values.uncertainty
    compared.needed_threshold()
    draws = limits.whole_number("draws", draws, 2, limits.DRAWS)
    cohort = Cohort.checked(limits.whole_number("children", children, 2, limits.CHILDREN), seed)
    space = ParameterSpace.to_draw(scenario)
    if not space.parameters and sets is None:
        raise InputError.coded("psa.nothing-to-draw", place_of_scenario(scenario))
    distributions = Distributions.of(space.parameters)
    drawn_whole = fitted_sets.parameters_in(fitted, scenario)
    table = fitted[[parameter.name for parameter in drawn_whole]]
    if source is not None and not drawn_whole:
        table, notes = usable_sets(source, sets, scenario, space.parameters)
    distributions.check_extremes(space, None if drawn_whole else table)

    inputs = distributions.draw(cohort.seed, range(draws))
    natural_histories = pd.DataFrame(index=range(draws))
    if len(table):
        without_age = table.drop(columns="entry_age_months", errors="ignore")
        natural_histories = picked_rows(without_age, cohort.seed, draws)
    if drawn_whole:
        parameter_sets = list(map(ParameterSet, rows_of(inputs.join(natural_histories))))
    else:
        parameter_sets = list(map(ParameterSet, rows_of(inputs), rows_of(natural_histories)))
    with_sets = replace(space, parameters=(*drawn_whole, *space.parameters))
    settings = {"draws": draws, "children": cohort.children, "seed": cohort.seed}
    identity = () if run.checkpoint is None else (to_toml(scenario), settings, table.to_csv())
    with resuming(run.checkpoint, "psa", *identity) as kept:
        evaluator = Evaluator(with_sets, compared.evaluated, cohort, run, _HALVES, kept)
        halves = evaluator.evaluate(parameter_sets, own_children=True)

    sizes = np.array([len(half) for half in evaluator.batches])
    sample = psa_tables.Sample(
        compared, halves, sizes, inputs, natural_histories, bool(drawn_whole)
    )
    parts = sample.parts() | distributions.parts()
    if len(table):
        title = "The calibrated parameter sets that were drawn from"
        parts["sets"] = Part(title, table, "bulk", units_of_sets(table), OF_THE_INPUT)
    notes = [*sample.notes(), *notes, *space.multiplier_notes(), *with_sets.notes()]
    notes += [*distributions.notes(list(uncertain)), _sets_note(len(table), bool(drawn_whole))]
    title = (
        f"{scenario.name}: probabilistic sensitivity analysis (PSA), {draws:,} draws of "
        f"{cohort.children:,} children, seed {cohort.seed}"
    )
    return gather("psa", title, scenario, settings, [*notes, *compared.notes()], parts)


def _sets_note(sets: int, are_fitted: bool) -> str:
    kind = "calibrated" if are_fitted else "calibrated natural-history"
    return (
        f"Each draw takes one of {sets:,} {kind} parameter sets."
        if sets
        else "Inputs without a distribution are fixed, and so their uncertainty is left out. To "
        "draw calibrated inputs too, give the result of `cepac calibrate` with --sets."
    )
