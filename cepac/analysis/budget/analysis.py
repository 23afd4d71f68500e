"""What strategies cost a programme in each calendar year."""

from collections.abc import Sequence
from concurrent.futures import Executor

from cepac.analysis.budget.intakes import intakes_of, settings_of
from cepac.analysis.budget.notes import below_zero_notes, intake_notes, sentences, uptake_notes
from cepac.analysis.budget.tables import budget_parts, simulate_figures, years_in_words
from cepac.analysis.comparison.differences import ERRORS_NOTE
from cepac.analysis.precision import first_cohort
from cepac.analysis.strategies import Strategies
from cepac.evaluate.run import Run, as_run
from cepac.results.classes import Budget, gather
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.checks.economics import comparator_of
from cepac.scenario.inputs import currency_of, draft_of
from cepac.scenario.preparing import with_settings
from cepac.scenario.scenario import Scenario
from cepac.scenario_io.loading import ScenarioLike, load

_COMPARATOR = "economics.comparator"
_BASE = "base"  # names the shared inputs of a scenario without strategies


def budget(
    scenario: ScenarioLike,
    children: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    *,
    strategies: Sequence[str] | None = None,
    comparator: str | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
) -> Budget:
    """Work out each strategy's undiscounted cost to a programme, by calendar year.

    The programme's children are those of `cohort.groups` and the keys under `[budget]`.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario.
    children : int, optional
        How many to simulate: by default `report.children`, or else a million. It changes only the
        Monte Carlo noise, and not the size of the programme.
    seed : int
        Picks the random numbers. A seed gives the same result on any workers.
    threads : int, optional
        How many to use. By default, one for each processor.
    strategies : list of str, optional
        Those to take beside the comparator: by default, all. A scenario with none is taken as it
        stands.
    comparator : str, optional
        Current practice. By default `economics.comparator`, or else the first strategy.
    executor : concurrent.futures.Executor, optional
        Where to run instead of on this machine's threads, such as on a Dask cluster.
    progress : bool
        Whether to show a progress bar.
    run : Run, optional
        In place of those: workers, a listener to progress, and a way to cancel.

    Returns
    -------
    Budget
        Costs, children on ART, deaths, infections and quantities to buy, in each year.

    Examples
    --------
    >>> plan = {"start_year": 2027, "years": 3, "yearly_births": 40_000}
    >>> result = cepac.budget(cepac.load("prevention").replace({"budget": plan}), 2_000)
    >>> result.table["year"].unique().tolist()
    [2027, 2028, 2029]
    """
    scenario = with_settings(load(scenario), {_COMPARATOR: comparator})
    if comparator is not None:
        comparator_of(scenario)  # refuses it even if there are no strategies
    years = settings_of(scenario).calendar_years
    scenario, compared, notes = _chosen(scenario, strategies)
    current = compared.comparator or next(iter(compared.by_name))
    cohort, money = (
        first_cohort(scenario, children, seed, None),
        currency_of(compared.by_name[current]),
    )
    intakes = intakes_of(compared.scenario)
    uptakes = {name: settings_of(own).uptake_by_year for name, own in compared.by_name.items()}
    run = as_run(run, threads, executor, progress)
    figures = simulate_figures(intakes, uptakes, current, years, cohort, run)
    notes = [
        *sentences(figures, money),
        *notes,
        *uptake_notes({name: uptakes[name] for name in uptakes if name != current}, intakes),
        *below_zero_notes(figures),
        *(note for own in compared.by_name.values() for note in intake_notes(own, intakes)),
        *compared.notes(),
        "Costs are not discounted, and prices stay the same in every year.",
        ERRORS_NOTE,
    ]
    title = (
        f"{scenario.name}: the budget for {years_in_words(years)}, from {cohort.children:,} "
        f"simulated children, seed {cohort.seed}"
    )
    settings = {"children": cohort.children, "seed": cohort.seed}
    parts = budget_parts(figures, money)
    return gather("budget", title, scenario, settings, list(dict.fromkeys(notes)), parts)


def _chosen(
    scenario: Scenario, names: Sequence[str] | None
) -> tuple[Scenario, Strategies, list[str]]:
    """The scenario to save, its strategies to run, and notes on that choice."""
    names = list(dict.fromkeys([names] if isinstance(names, str) else names or scenario.strategies))
    if scenario.strategies and (named := comparator_of(scenario)) and named not in names:
        names.insert(0, named)
    if names[1:]:
        compared = Strategies.of(scenario, names, None, None)
        note = (
            f"No comparator is named, so it is the first strategy, {names[0]}. Name current "
            "practice with --comparator, or economics.comparator."
        )
        return compared.scenario, compared, [] if compared.comparator else [note]
    draft = draft_of(scenario)
    if not names:
        alone = scenario.replace({_COMPARATOR: None, f"strategies.{_BASE}": {}})
        notes = [f"There are no strategies, so {_BASE} is the scenario as it stands."]
        return scenario, Strategies(alone, {_BASE: scenario}, {}), notes + cautions(scenario)
    (name,) = names
    own = scenario.strategy(name)
    alone = Scenario(scenario.name, draft.entries, {name: draft.strategies[name]}, scenario.edition)
    note = f"There is no other strategy, so every child follows {name} from the start."
    return alone, Strategies(alone, {name: own}, {}), [note]
