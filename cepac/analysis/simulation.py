"""`simulate`: from a Scenario to a Result."""

import os
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from cepac._typing import Array
from cepac.analysis.precision import Precision, StandardError, first_cohort, span_of, until_precise
from cepac.engine.cohort import Cohort, count_batches
from cepac.engine.model import Model, build_model
from cepac.engine.workers import Workers
from cepac.outcomes.cohort import run_result
from cepac.outcomes.totals import Totals
from cepac.results.classes import Result, read_result
from cepac.scenario.scenario import Scenario, ScenarioLike, load
from cepac.storage import hdf5
from cepac.storage.output import WriteError, as_path, check_result_name, check_writable
from cepac.storage.records import RecordWriter


def simulate(
    scenario: ScenarioLike,
    children: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    *,
    precision: Precision | None = None,
    records: str | os.PathLike[str] | None = None,
    force: bool = False,
    executor: Executor | None = None,
    progress: bool = False,
) -> Result:
    """Simulate a cohort, by default of a million. A seed gives the same counts on any workers.

    With `precision`, the cohort grows until life-years have at most that standard error; a dict
    such as `{"cost": 10}` names other outcomes. With `records`, the result is saved to that HDF5
    file together with a row for each child. An existing file is replaced only with `force`. If the
    disk fills up, the InputError has the result, without records, as its attribute `result`.
    """
    scenario = load(scenario)
    cohort = first_cohort(children, seed, precision)
    workers = Workers(threads, executor, progress)
    model, notes = build_model(scenario), list[str]()
    if records is not None:
        check_result_name(as_path(records, "records"))
        check_writable(records, force)
    if records is None or precision is not None:
        totals, cohort, notes = until_precise(
            lambda size: total_up(scenario, model, size, workers),
            _errors,
            cohort,
            precision,
        )
    settings = {"children": cohort.children, "seed": cohort.seed}
    if records is None:
        return run_result(scenario, totals, settings, notes)
    finished = None
    try:
        with hdf5.creating(records, force) as file:
            writer = RecordWriter(file, model.layout, cohort.children)
            totals = total_up(scenario, model, cohort, workers, writer.append)
            finished = run_result(scenario, totals, settings, notes)
            hdf5.write(file, finished._contents)
    except WriteError as error:
        error.result = finished or run_result(
            scenario, total_up(scenario, model, cohort, workers), settings, notes
        )
        raise
    return read_result(records)


def _errors(totals: Totals) -> dict[str, list[StandardError]]:
    errors = totals.standard_errors()
    return {name: [StandardError(errors[name], span_of(totals, name))] for name in errors}


def total_up(
    scenario: Scenario,
    model: Model,
    cohort: Cohort,
    workers: Workers,
    take_records: Callable[[Array], None] | None = None,
) -> Totals:
    totals = Totals(scenario, np.zeros(model.layout.shape, np.longlong))
    for batch in count_batches(model, cohort, workers, take_records=take_records):
        totals.add(batch)
    return totals
