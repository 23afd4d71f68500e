"""A national programme projected by calendar year, from the start of its epidemic."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import asdict

from cepac._typing import Array
from cepac.analysis.projection.figures import Figures
from cepac.analysis.projection.notes import invented_notes, projection_notes
from cepac.analysis.projection.programme import Programme
from cepac.analysis.projection.replicates import MOST_CHILDREN, Replicate, as_figures
from cepac.analysis.projection.tables import projection_parts
from cepac.analysis.strategies import BASE, with_comparator
from cepac.engine.cohort import Cohort
from cepac.evaluate.checkpoint import resuming
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.evaluate.run import Run, as_run, cancellable
from cepac.evaluate.workers import spread_with_progress
from cepac.messages import InputError
from cepac.results.classes import Projection, gather
from cepac.scenario.inputs import place_of_scenario
from cepac.scenario.preparing import overridden_notes
from cepac.scenario.scenario import Scenario
from cepac.scenario.writing import to_toml
from cepac.scenario_io.loading import ScenarioLike, load
from cepac.storage.output import PathLike

_CHILDREN = 600_000
# Fewer replicates meet small numbers more closely, and more give steadier standard errors.
_FEWEST_REPLICATES, _USUAL_REPLICATES, _USUAL_FROM_CHILDREN = 8, 16, 400_000


def project(
    scenario: ScenarioLike = "national-programme",
    children: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    *,
    strategies: Sequence[str] | None = None,
    comparator: str | None = None,
    checkpoint: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
) -> Projection:
    """Project a country's children with HIV by calendar year, meeting its reported numbers.

    All strategies share one past, and act from the January after `projection.last_data_year`.

    Parameters
    ----------
    scenario : str, path or Scenario
        One with a `[projection]`, such as `import_spectrum` writes with `history=True`.
    children : int, optional
        About how many children with HIV to simulate: by default `report.children`, or else
        600,000. It changes only the Monte Carlo noise, and not the size of the country.
    seed : int
        Picks the random numbers. A seed gives the same result on any workers.
    strategies : list of str, optional
        The strategies beside the comparator: by default, all. A scenario with none has `base`.
    comparator : str, optional
        Current practice. By default `economics.comparator`, or else the first strategy.
    threads, checkpoint, executor, progress, run : optional
        How it is run: see `Run`.

    Returns
    -------
    Projection
        Infections, deaths, the cascade of care and costs in each year, beside Spectrum's results.

    Examples
    --------
    >>> result = cepac.project("national-programme", 5_000)
    >>> result.table["year"].agg(["min", "max"]).tolist()
    [1980, 2035]
    """
    scenario, run = load(scenario), as_run(run, threads, executor, progress, checkpoint)
    if not scenario.values.projection:
        raise InputError.coded("projection.no-series", place_of_scenario(scenario))
    scenario, compared, notes = with_comparator(scenario, strategies, comparator)
    default = scenario.values.report.children or _CHILDREN
    cohort = Cohort.checked(default if children is None else children, seed)
    with cancellable(run):
        programme = Programme.of(ParameterSpace.of(scenario))
        replicates = _replicates(scenario, programme, cohort, run)
    names = [name or BASE for name in programme.strategies]
    figures = Figures(programme, names, names.index(compared.comparator or names[0]), replicates)
    notes = [
        *invented_notes(scenario),
        *projection_notes(figures),
        *notes,
        *overridden_notes(scenario),
    ]
    years = programme.settings.years
    title = (
        f"{scenario.name}: a projection from {years[0]} to {years[-1]}, from about "
        f"{cohort.children:,} simulated children with HIV, seed {cohort.seed}"
    )
    return gather("projection", title, scenario, asdict(cohort), notes, projection_parts(figures))


def _replicates(scenario: Scenario, programme: Programme, cohort: Cohort, run: Run) -> Array:
    """The figures of each replicate. The checkpoint keeps those that are finished."""
    count = _USUAL_REPLICATES if cohort.children >= _USUAL_FROM_CHILDREN else _FEWEST_REPLICATES
    count = max(count, -(-cohort.children // MOST_CHILDREN))
    inputs_text = "" if run.checkpoint is None else to_toml(scenario)
    with resuming(run, "projection", inputs_text, asdict(cohort)) as checkpoint:
        rows = [checkpoint.find(number) for number in range(count)]
        unfinished = (number for number, row in enumerate(rows) if row is None)
        tasks = [Replicate(programme, cohort.seed, n, cohort.children / count) for n in unfinished]
        with closing(spread_with_progress(run, Replicate.simulate, tasks, "replicates")) as results:
            for task, row in zip(tasks, results, strict=True):
                rows[task.number] = row
                checkpoint.add(row, task.number)
    return as_figures(programme, rows)
