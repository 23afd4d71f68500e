"""Probabilistic sensitivity analysis of any model: all the uncertain inputs are drawn together."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from cepac import limits
from cepac.analysis.psa.calibrated_sets import Sets, read_sets
from cepac.analysis.psa.tables import Sample, outcome_tables
from cepac.analysis.study import DecisionStudy, Default, Request, given_or_default, study_of
from cepac.evaluate.distributions import Distributions, rows_of
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.evaluate.range_cautions import limit_cautions
from cepac.evaluate.run import Run, as_run, cancellable
from cepac.messages import InputError, Message
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part
from cepac.results.classes import Psa
from cepac.scenario.fitted import units_of_sets
from cepac.scenario.inputs import place_of_scenario
from cepac.scenario_io.loading import Reference, load_any
from cepac.storage.output import PathLike

_HALVES = 2  # of a draw's children, which differ by noise alone

CHILDREN, _DRAWS = Default(10_000, of_projection=50_000), Default(1_000, of_projection=100)


def psa(
    scenario: Reference,
    draws: int = _DRAWS,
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
        model, which has no `children`. That and a projection have `outcomes` of their own.
    draws : int
        How many parameter sets to draw: by default 1,000, or 100 for a projection.
    sets : Calibration, path or DataFrame, optional
        A calibration, its file or a table of its sets. Each draw then takes one of them whole.
        By default, those of routine-care's fit, if `validation.fitted_sets` is true.
    children : int
        The size of the cohort in each draw: by default 10,000, or 50,000 for a projection. Each
        draw has children of its own.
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
    draws, children = given_or_default(draws, scenario), given_or_default(children, scenario)
    draws = limits.whole_number("draws", draws, 2, limits.DRAWS)
    request = Request(children, people_per_agent, seed, strategies, comparator, threshold, outcomes)
    with cancellable(run):
        calibrated = read_sets(sets, scenario)
        study = study_of(
            calibrated.inputs, request, CHILDREN, batch_count=_HALVES, has_children_per_set=True
        )
        if isinstance(study, DecisionStudy):
            study.compared.needed_threshold()
            limits.whole_number("children", children, _HALVES, limits.CHILDREN)
        space = ParameterSpace.to_draw(study.inputs, study.evaluated_strategies)
        calibrated = calibrated.for_strategies(study.inputs, space.parameters)
        if not space.parameters and calibrated.table.empty:
            raise InputError.coded("psa.nothing-to-draw", place_of_scenario(study.inputs))
        distributions, seed = Distributions.of(space.parameters), study.settings["seed"]
        table, has_keys = calibrated.table, bool(calibrated.parameters)
        distributions.check_extremes(space, None if has_keys else table)

        drawn, picked = distributions.draw(seed, range(draws)), calibrated.pick(seed, draws)
        if has_keys:
            parameter_sets = list(map(ParameterSet, rows_of(drawn.join(picked))))
        else:
            parameter_sets = list(map(ParameterSet, rows_of(drawn), rows_of(picked)))
        multiplier_notes = space.multiplier_notes()
        space = replace(space, parameters=(*calibrated.parameters, *space.parameters))
        with study.evaluating(space, run, "psa", draws, table.to_csv()) as evaluate:
            sums = evaluate(parameter_sets)

        if isinstance(study, DecisionStudy):
            tables = Sample(study, sums).tables(drawn, picked, calibrated)
        else:
            tables = outcome_tables(study, sums, drawn, picked)
        tables.parts.update(distributions.parts())
        tables.notes.extend([*calibrated.notes, *multiplier_notes])
        tables.notes.extend(distributions.notes(list(study.inputs.values.uncertainty)))
        # Few scenarios can reach a limit, so the others are spared a second pass over the draws.
        has_own_sets = len(table) and not calibrated.are_bundled
        if has_own_sets or limit_cautions(space, distributions.extremes()):
            tables.notes.extend(limit_cautions(space, parameter_sets, are_draws=True))
        if not table.empty:
            title = "The calibrated parameter sets that were drawn from"
            tables.parts["sets"] = Part(title, table, "bulk", units_of_sets(table), OF_THE_INPUT)
            code = "psa.sets-drawn" if has_keys else "psa.natural-histories-drawn"
            code = "psa.fitted-sets-drawn" if calibrated.are_bundled else code
            tables.notes.append(Message(code, sets=len(table)))
        title = f"probabilistic sensitivity analysis (PSA), {draws:,} draws"
        return study.result("psa", title, {"draws": draws}, space, tables)
