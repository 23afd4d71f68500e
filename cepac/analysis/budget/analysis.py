"""Budget impact analysis: what strategies cost a programme by year, with notes on the result."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from cepac.analysis.budget import tables
from cepac.analysis.budget.intakes import KEYS, Intake, budget_of, head_count, intakes_of, tables_of
from cepac.analysis.budget.reference import reference_notes
from cepac.analysis.budget.roll_out import roll_out_notes
from cepac.analysis.budget.tables import COST, DEATHS, INFECTIONS, Figures
from cepac.analysis.comparison.differences import ERRORS_NOTE, Difference
from cepac.analysis.precision import first_cohort
from cepac.analysis.strategies import with_comparator
from cepac.evaluate.run import Run, as_run
from cepac.messages import Caution, Message, Verdict
from cepac.results.classes import Budget, gather
from cepac.results.display import component_words
from cepac.scenario.countries.figures import country_of
from cepac.scenario.inputs import currency_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.quantities import AGE_15_MONTHS
from cepac.scenario.schema.treatment import ON_ART
from cepac.scenario_io.loading import ScenarioLike, load

_ROUNDING = 1e-6
_HEALTH_CODES = {  # of a rise, and of a fall
    DEATHS: ("budget.adds-deaths", "budget.averts-deaths"),
    INFECTIONS: ("budget.adds-infections", "budget.averts-infections"),
}
_NOUNS = {  # the outcomes of a budget, and the units of its items
    "cost": Message("budget.cost"),
    "years_on_art": Message("budget.years-on-art"),
    "deaths": Message("budget.deaths"),
    "infections": Message("budget.infections"),
    "months": Message("budget.months"),
    "courses": Message("budget.courses"),
    "doses": Message("budget.doses"),
    "tests": Message("budget.tests"),
    "visits": Message("budget.visits"),
}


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
    strategies : list of str, optional
        The strategies beside the comparator: by default, all. A scenario with none is taken as
        it stands.
    comparator : str, optional
        Current practice. By default `economics.comparator`, or else the first strategy.
    threads, executor, progress, run : optional
        How it is run: see `Run`.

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
    years = budget_of(scenario := load(scenario)).calendar_years
    scenario, compared, notes = with_comparator(scenario, strategies, comparator)
    comparator = compared.comparator or next(iter(compared.by_name))
    cohort = first_cohort(scenario, children, seed, None)
    currency, intakes = currency_of(compared.by_name[comparator]), intakes_of(compared.scenario)
    uptakes = {name: budget_of(s).uptake_by_year for name, s in compared.by_name.items()}
    run = as_run(run, threads, executor, progress)
    figures = tables.simulate_figures(intakes, uptakes, comparator, years, cohort, run)
    notes = [
        *_verdicts(figures, currency),
        *reference_notes(compared.by_name[comparator], run),
        *notes,
        *roll_out_notes(scenario),
        *_scale_up_notes([uptakes[name] for name in uptakes if name != comparator], intakes),
        *_below_zero_notes(figures),
        *(note for s in compared.by_name.values() for note in _intake_notes(s, intakes)),
        *compared.notes(),
        Message("budget.not-discounted"),
        ERRORS_NOTE,
    ]
    title = (
        f"{scenario.name}: the budget for {tables.years_in_words(years)}, from "
        f"{cohort.children:,} simulated children, seed {cohort.seed}"
    )
    settings = {"children": cohort.children, "seed": cohort.seed}
    parts = tables.budget_parts(figures, currency)
    return gather("budget", title, scenario, settings, list(dict.fromkeys(notes)), parts)


def _verdicts(figures: Figures, currency: str) -> Iterator[Verdict]:
    """The comparator's total cost, then each other strategy's impact on cost and health."""
    comparator, years = figures.comparator, figures.years
    total = figures.yearly(COST)[figures.strategies.index(comparator)].sum()
    span = {"count": len(years), "first": years[0], "last": years[-1]}
    yield Verdict("budget.comparator-cost", name=comparator, cost=total, currency=currency, **span)
    for strategy in figures.strategies:
        if strategy != comparator:
            cost = _cost_clause(figures.total_increment(COST, strategy), total)
            health = list(_health_clauses(figures, strategy))
            code = "budget.impact-on-health" if health else "budget.impact-on-cost"
            yield Verdict(code, comparator=comparator, strategy=strategy, cost=cost, health=health)


def _cost_clause(extra: Difference, comparator_cost: float) -> Message:
    if not (size := abs(extra.mean)):
        return Message("budget.costs-the-same")
    change = Message("budget.costs-more" if extra.mean > 0 else "budget.costs-less", number=size)
    if comparator_cost:
        change = Message("budget.with-share", change=change, share=size / comparator_cost)
    return change if extra.sign else Message("budget.within-noise", change=change)


def _health_clauses(figures: Figures, strategy: str) -> Iterator[Message]:
    for figure, (adds, averts) in _HEALTH_CODES.items():
        extra = figures.total_increment(figure, strategy)
        if size := abs(extra.mean):
            number = round(size) if size >= 1.5 else float(f"{size:.2g}")
            change = Message(adds if extra.mean > 0 else averts, number=number)
            yield change if extra.sign else Message("budget.within-noise", change=change)


def _scale_up_notes(uptakes: Iterable[list[float]], intakes: list[Intake]) -> Iterator[Message]:
    """A note on how scale-up is modelled, if any strategy's uptake changes over the years."""
    if any(len(set(shares)) > 1 for shares in uptakes):
        is_of_births = intakes[0].kind == "births"
        yield Message("budget.reached-at-birth" if is_of_births else "budget.reached-late")


def _below_zero_notes(figures: Figures) -> Iterator[Message]:
    """Notes on figures that scale-up makes negative.

    A strategy's saving in its first year can be more than the comparator spends in a later one.
    """
    items, shortfalls, components, outcomes = [], [], [], []
    for figure in figures.names:
        kind, name, unit, _ = figure
        if not ((yearly := figures.yearly(figure)) < -_ROUNDING * np.abs(yearly).max()).any():
            continue
        if kind == "item":
            largest, units = -yearly.clip(max=0).sum(axis=1).min(), _NOUNS[unit]
            items.append(Message("budget.item", name=name, unit=units))
            shortfalls.append(Message("budget.quantity-short", quantity=largest, unit=units))
        elif kind == "component":
            components.append(component_words(name))
        else:
            outcomes.append(_NOUNS[name])
    if items:
        yield Caution("budget.negative-quantities", items=items, shortfalls=shortfalls)
    if components:
        yield Message("budget.negative-costs", components=components)
    if outcomes:
        yield Caution("budget.negative-outcomes", outcomes=outcomes)


def _intake_notes(scenario: Scenario, intakes: list[Intake]) -> Iterator[Message]:
    """Notes on which children are counted under one strategy, and for how long."""
    values, plan = scenario.values, budget_of(scenario)
    months, country = 12 * plan.years, country_of(scenario)
    counted = [intake.description(scenario) for intake in intakes]
    yield Message("message.budget-counts", intakes=counted)
    if intakes[0].kind != "groups":
        yield Message("budget.no-earlier-children", year=plan.start_year)
    if country and intakes[0].kind == "births" and plan.yearly_births is None:
        yield from country.births_notes(plan.calendar_years)
    if values.cohort.exposed and not values.follows_mothers:
        yield Message("budget.no-mothers-art")
    for kind, table in tables_of(scenario).items():
        if len(table.rows) > 1 and round(head_count(table)) == 100:
            yield Caution("budget.like-percentages", key=KEYS[kind])
    rows = [*(values.cohort.rows if values.cohort.groups else ()), *plan.entrants]
    is_in_step = values.care and not values.care.spread_schedules
    if is_in_step and any(row.status in ON_ART and row.months_on_art is None for row in rows):
        yield Caution("budget.tests-in-step", key="care.spread_schedules")
    oldest_at_end = max((row.oldest for row in rows), default=0) + months
    if oldest_at_end > values.end_age_months:
        yield Caution("budget.children-age-out", months=values.end_age_months)
    if min(oldest_at_end, values.end_age_months) > AGE_15_MONTHS:
        yield Message("budget.children-turn-15", months=AGE_15_MONTHS)
    if (values.cohort.follow_up_months or months) < months:
        yield Message("budget.beyond-follow-up")
