"""One-way and two-way sensitivity analysis of any model."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from cepac import limits
from cepac.analysis.sensitivity.ranges import Points, with_ranges
from cepac.analysis.sensitivity.tables import check_options, decision_tables, outcome_tables
from cepac.analysis.study import (
    DecisionStudy,
    Default,
    Request,
    given_or_default,
    pediatric_only,
    study_of,
)
from cepac.evaluate.parameter_space import BASE_CASE, ParameterSpace
from cepac.evaluate.run import Run, as_run, cancellable
from cepac.messages import InputError
from cepac.results.classes import Sensitivity
from cepac.scenario_io.loading import Reference, load_any
from cepac.storage.output import PathLike

_BATCHES = 10  # few, since the base case's counts are kept in memory

CHILDREN = Default(200_000, of_projection=150_000)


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
        The size of the cohort: by default 200,000, or 150,000 for a projection. Every value meets
        the same children.
    people_per_agent : int, optional
        For `zimbabwe-ncd` alone: how many people each simulated one stands for.
    seed : int
        Picks the random numbers. A seed gives the same result on any workers.
    strategies, comparator, threshold, outcomes : optional
        What is compared: see `compare`.
    threads, checkpoint, executor, progress, run : optional
        How it is run: see `Run`.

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
    steps = (5 if two_way else 2) if steps is None else steps
    steps = limits.whole_number("steps", steps, 2, limits.STEPS)
    children = given_or_default(children, scenario)
    request = Request(children, people_per_agent, seed, strategies, comparator, threshold, outcomes)
    settings: dict[str, Any] = {"two_way": two_way, "steps": steps}
    with cancellable(run):
        study = study_of(with_ranges(scenario, vary), request, CHILDREN, batch_count=_BATCHES)
        names = list(study.inputs.values.uncertainty)
        if (
            isinstance(study, DecisionStudy)
            and len(names) <= two_way
            and study.compared.passed_over
        ):
            raise InputError.coded("sensitivity.too-few-left", notes=study.compared.passed_over)
        space = ParameterSpace.of(study.inputs, names, study.evaluated_strategies)
        points = Points.spanning(space, steps, two_way)
        if isinstance(study, DecisionStudy):
            check_options(study.compared, tornado, two_way)
        elif tornado is not None:
            raise pediatric_only(scenario, "tornado")
        points.check_extremes()  # before a checkpoint is written
        with study.evaluating(space, run, "sensitivity", settings) as evaluate:
            sums = evaluate([BASE_CASE, *points.sets])
            if isinstance(study, DecisionStudy):  # Its threshold analysis evaluates further points.
                tables = decision_tables(study, points, sums, evaluate, tornado)
            else:
                tables = outcome_tables(study, points, sums)
        tables.notes.extend([*points.cautions(), *space.multiplier_notes()])
        settings |= {"tornado": tornado} if tornado else {}
        title = f"{'two' if two_way else 'one'}-way sensitivity"
        return study.result("sensitivity", title, settings, space, tables)
