"""One cohort, simulated or solved exactly."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from cepac.analysis.precision import Precision, StandardError, first_cohort, until_precise
from cepac.engine.cohort import Cohort
from cepac.engine.exact import expected_counts, solvable_inputs
from cepac.engine.layout import Layout
from cepac.engine.sampling import Sampling, sampling_notes
from cepac.evaluate.cohort_model import CohortModel, TakeRecords
from cepac.evaluate.parameter_space import ParameterSpace, only_strategies
from cepac.evaluate.run import Run, as_run
from cepac.messages import InputError, Message
from cepac.outcomes.cohort import cohort_parts, labelled_counts, summary_table
from cepac.outcomes.declared import Outcomes, further_outcomes
from cepac.outcomes.totals import Totals
from cepac.results.base import Result, contents_of, pending_run
from cepac.results.classes import gather
from cepac.scenario.inputs import place_of_scenario
from cepac.scenario.preparing import with_settings
from cepac.scenario.scenario import Scenario
from cepac.scenario_io.loading import ScenarioLike, load
from cepac.storage import hdf5
from cepac.storage.output import WriteError, as_path, check_result_name, check_writable


def simulate(
    scenario: ScenarioLike,
    children: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    *,
    precision: Precision | None = None,
    outcomes: Sequence[str] | None = None,
    records: str | os.PathLike[str] | None = None,
    force: bool = False,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
) -> Result:
    """Simulate one cohort under a scenario's shared inputs.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario.
    children : int, optional
        The size of the cohort: by default `report.children`, or else a million. With `precision`,
        it is the least size.
    seed : int
        Picks the random numbers. A seed gives the same result on any workers.
    precision : float or dict, optional
        The cohort grows until life-years have at most this standard error. A dict such as
        `{"cost": 10}` names other outcomes.
    outcomes : list of str, optional
        Further outcomes to report, such as `deaths`. By default, `report.outcomes`.
    records : path, optional
        An HDF5 file, to which the result is saved together with a row for each child. If the disk
        fills up, the InputError has the result without records as its attribute `result`.
    force : bool
        Whether a file that exists may be replaced.
    threads, executor, progress, run : optional
        How it is run: see `Run`.

    Returns
    -------
    Result
        The cohort's survival, outcomes per child and tables.

    Examples
    --------
    >>> result = cepac.simulate("unaids", children=100_000)
    >>> round(result.life_years, 1), round(float(result.survival[12]), 2)
    (1.8, 0.49)
    """
    scenario = with_settings(load(scenario), {"report.outcomes": outcomes})
    cohort = first_cohort(scenario, children, seed, precision)
    run = as_run(run, threads, executor, progress)
    notes: list[Message] = []
    if records is not None:
        check_result_name(as_path(records, "records"))
        check_writable(records, force=force)
        if Sampling.of([scenario.values]).weight > 1:  # each record is one whole child
            scenario = scenario.replace({"cohort.weighted_sampling": False})
            notes = [Message("results.whole-children")]
    if records is None or precision is not None:
        totals, cohort, precision_notes = until_precise(
            lambda size: run_cohort(scenario, size, run), _standard_errors, cohort, precision
        )
        notes = precision_notes + notes
    settings = {"children": cohort.children, "seed": cohort.seed}
    if records is None:
        return _result(scenario, totals, settings, notes)
    recorded = None
    try:
        with hdf5.creating(records, force) as file:
            writer = hdf5.RecordWriter(file, Layout.of(scenario.values), cohort.children)
            recorded = run_cohort(scenario, cohort, run, writer.append)
            contents = contents_of(_result(scenario, recorded, settings, notes))
            hdf5.write(file, contents)
    except WriteError as error:
        totals = recorded or run_cohort(scenario, cohort, run)
        error.result = _result(scenario, totals, settings, notes)
        raise
    return Result(contents, as_path(records).resolve())


def solve(scenario: ScenarioLike) -> Result:
    """Work out the expected outcomes of untreated children under 5, with no Monte Carlo noise.

    A scenario with any other rule is refused.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario.

    Returns
    -------
    Result
        Laid out as by `simulate`, with counts as shares of one child.

    Examples
    --------
    >>> round(cepac.solve("unaids").life_years, 5)
    1.75711
    """
    scenario = load(scenario)
    counts, values = expected_counts(solvable_inputs(scenario)), scenario.values
    if values.mother and values.costs and values.costs.prophylaxis:
        raise InputError(
            "the exact solver draws no mothers, so it cannot count costs.prophylaxis. Simulate it "
            "instead.",
            place=place_of_scenario(scenario),
        )
    further = list(further_outcomes(scenario, [scenario]))
    totals = Totals(Outcomes(values, counts.layout), further, counts.matrix[None])
    return _result(scenario, totals, {"exact": True}, [])


def run_cohort(
    scenario: Scenario, cohort: Cohort, run: Run, take_records: TakeRecords | None = None
) -> Totals:
    model = CohortModel(list(further_outcomes(scenario, [scenario])), cohort)
    shared = ParameterSpace.of(only_strategies(scenario, ()))
    ((_, totals),) = model.totals(shared, run, take_records)
    return totals


def _standard_errors(totals: Totals) -> dict[str, list[StandardError]]:
    errors = totals.standard_errors()
    return {name: [StandardError(errors[name], totals.outcomes.span(name))] for name in errors}


def _result(
    scenario: Scenario, totals: Totals, settings: Mapping[str, Any], notes: list[Message]
) -> Result:
    """A result whose tables and notes are made when first read: they cost more than a small run."""

    def finish() -> Result:
        method = "the exact solution, as shares of one child"
        if not totals.is_exact:
            method = f"{settings['children']:,} children, seed {settings['seed']}"
        all_notes = [*notes, *sampling_notes(totals.counts.layout.weight)]
        if scenario.strategies:
            all_notes.append(Message("results.base-inputs", names=scenario.strategies))
        tables = cohort_parts(scenario, totals), labelled_counts(totals.counts)
        return gather("run", f"{scenario.name}: {method}", scenario, settings, all_notes, *tables)

    return pending_run(summary_table(scenario, totals), finish)
