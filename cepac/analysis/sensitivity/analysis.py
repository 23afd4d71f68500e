"""One-way and two-way sensitivity analysis."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from functools import partial
from typing import Any

from cepac._kinds import adult_analysis
from cepac.analysis.comparison import comparator as current
from cepac.analysis.requests import Request, refuse_agents, refuse_children
from cepac.analysis.sensitivity import points, tornadoes
from cepac.analysis.sensitivity.ranges import checked_steps, one_at_a_time, ranges_of, with_ranges
from cepac.analysis.sensitivity.thresholds import deciding
from cepac.analysis.strategies import Strategies
from cepac.engine.cohort import Cohort
from cepac.evaluate.checkpoint import resuming
from cepac.evaluate.evaluator import Evaluator
from cepac.evaluate.run import Run, as_run
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError
from cepac.outcomes.contents import Part
from cepac.results.classes import Sensitivity, gather
from cepac.scenario.inputs import currency_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.writing import to_toml
from cepac.scenario_io.loading import Reference, load_any
from cepac.storage.output import PathLike

_BATCHES = 10  # few, since the base case's counts are kept in memory

CHILDREN = 200_000


def sensitivity(
    scenario: Reference,
    vary: Mapping[str, Any] | Sequence[str] | None = None,
    *,
    two_way: bool = False,
    steps: int | None = None,
    tornado: str | None = None,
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
) -> Sensitivity:
    """Vary inputs one at a time, or two together, and see which strategy is then preferred.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario. It may be of an adult
        model, which has its own `outcomes` and no `children`.
    vary : list or dict, optional
        Names of `[uncertainty]` sections: by default, all. A dict maps any key or cell to
        `(lowest, highest)`, or to a dict with `lowest`, `highest` and `multiplies`.
    two_way : bool
        Whether to vary two inputs together.
    steps : int, optional
        The values that span each range: 2 by default, or 5 with `two_way`.
    tornado : str, optional
        What to show against a comparator: `icer` or `net_benefit`. By default it is the ICER if
        every strategy pays for better health at every point.
    children : int
        The size of the cohort. Every value meets the same children.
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
    Sensitivity
        The outcomes at each value, and the values at which the preferred strategy changes.

    Examples
    --------
    >>> result = cepac.sensitivity("first-line", {"costs.visit": (0, 50)}, children=2_000)
    >>> result.points.query("preferred")["strategy"].tolist()
    ['lopinavir-first', 'lopinavir-first']
    """
    scenario, run = load_any(scenario), as_run(run, threads, executor, progress, checkpoint)
    if not isinstance(scenario, Scenario):
        refuse_children(scenario, children=children != CHILDREN, tornado=tornado is not None)
        choices = strategies, comparator, threshold, outcomes
        request = Request(seed, people_per_agent, *choices, run)
        analyse = adult_analysis("sensitivity")
        return analyse(scenario, request, vary, two_way, steps)
    refuse_agents(scenario, people_per_agent)
    scenario = with_ranges(scenario, vary)
    compared = Strategies.of(scenario, strategies, threshold, outcomes, comparator)
    scenario, cohort = compared.scenario, Cohort.checked(children, seed)
    tornadoes.check_measure(tornado, compared, two_way)
    steps = checked_steps(steps, two_way)
    space = ParameterSpace.of(scenario, list(scenario.values.uncertainty))
    ranges = ranges_of(space, steps, two_way)
    settings: dict[str, Any] = {"two_way": two_way, "steps": steps, **asdict(cohort)}
    if compared.threshold is None and compared.comparator and not two_way:
        raise InputError(
            f"{scenario.name}: beside the tornado, this analysis finds where the preferred "
            "strategy changes, and that depends on the most that a "
            f"{compared.effect_words} may cost. Give --threshold, or economics.threshold. The "
            "ICERs are the same whatever you give."
        )
    threshold = compared.needed_threshold()
    for one in one_at_a_time(ranges):  # any fault, before a checkpoint is written
        space.values_at(one)
    identity = () if run.checkpoint is None else (to_toml(scenario), settings)
    with resuming(run.checkpoint, "sensitivity", *identity) as kept:
        evaluator = Evaluator(space, compared.evaluated, cohort, run, _BATCHES, kept)
        analyse = points.two_way if two_way else partial(points.one_way, measure=tornado)
        base, parts, notes = analyse(compared, space, deciding(evaluator, threshold), ranges)
    title = f"The base case per child, in {currency_of(scenario)}{compared.which_icer()}"
    summary = Part(title, points.by_strategy(compared, base), "headline", compared.units)
    verdict = (
        f"{compared.at_threshold()}, {scenario.strategies[base.preferred]} is preferred in the "
        "base case."
    )
    if two_way or not compared.comparator:
        verdict += (
            " Its incremental net benefit is against the best other strategy: below 0, another "
            "is preferred."
        )
    title = (
        f"{scenario.name}: {'two' if two_way else 'one'}-way sensitivity, "
        f"{cohort.children:,} children a strategy, seed {cohort.seed}"
    )
    notes += space.multiplier_notes()
    notes = [verdict, *current.net_benefit_notes(base.net_benefit), *notes]
    notes, parts = [*notes, *space.notes(), *compared.notes()], {"summary": summary, **parts}
    if compared.comparator:
        first = points.against_at(compared, base).part()
        notes = [*current.verdict_notes(compared, first), *notes]
        parts = {current.NAME: first, **parts}
    settings |= {"tornado": tornado} if tornado else {}
    return gather("sensitivity", title, scenario, settings, notes, parts)
