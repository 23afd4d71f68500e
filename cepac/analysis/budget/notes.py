"""A budget in words: what it finds, whom it counts, and where it approximates."""

from collections.abc import Iterator, Sequence

import numpy as np

from cepac.analysis.budget.intakes import (
    KEYS,
    Intake,
    head_count,
    is_of_all_births,
    rows_of,
    settings_of,
)
from cepac.analysis.budget.tables import COST, DEATHS, INFECTIONS, Figure, Figures, years_in_words
from cepac.outcomes.tables import Z_95
from cepac.results.display import BUDGET_COUNTS
from cepac.results.formatting import words
from cepac.scenario.countries import country_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.values import Values

_AGE_15_MONTHS = 180
_ROUNDING = 1e-6


def sentences(figures: Figures, money: str) -> Iterator[str]:
    """One for each strategy."""
    current = figures.yearly(COST)[figures.strategies.index(figures.comparator)].sum()
    when = f"{'From' if figures.years[1:] else 'In'} {years_in_words(figures.years)}"
    yield f"{when}, {figures.comparator} costs {current:,.0f} in {money}."
    gains = {one: figures.increments(one, True) for one in (COST, DEATHS, INFECTIONS)}
    for at, name in enumerate(figures.strategies):
        if name != figures.comparator:
            cost, *health = (
                _clause(one, more[at], errors[at], current) for one, (more, errors) in gains.items()
            )
            effects = f" It {' and '.join(filter(None, health))}." if any(health) else ""
            yield f"Against {figures.comparator}, {name} {cost}.{effects}"


def _clause(figure: Figure, more: float, error: float, current_cost: float) -> str:
    if not more:
        return "costs the same" if figure == COST else ""
    noise = "" if abs(more) > Z_95 * error else " (within Monte Carlo noise)"
    if figure == COST:
        share = f", or {abs(more) / current_cost:.1%}" if current_cost else ""
        return f"costs {abs(more):,.0f} {'more' if more > 0 else 'less'}{share}{noise}"
    number = f"{abs(more):,.0f}" if abs(more) >= 1.5 else f"{abs(more):.2g}"
    return f"{'adds' if more > 0 else 'averts'} {number} {figure.name}{noise}"


def uptake_notes(uptakes: dict[str, list[float]], intakes: Sequence[Intake]) -> Iterator[str]:
    partial = {name: shares for name, shares in uptakes.items() if min(shares) < 1}
    for shares in dict.fromkeys(map(tuple, partial.values())):
        names = ", ".join(name for name in partial if tuple(partial[name]) == shares)
        by_year = ", ".join(f"{100 * share:.4g}%" for share in shares)
        yield f"Year by year, the uptake of {names} is {by_year}. The rest follow the comparator."
    if any(len(set(shares)) > 1 for shares in partial.values()):
        if intakes[0].who == "births":
            yield (
                "As an approximation, a child is reached at birth or never, by the uptake of its "
                "year of birth."
            )
        else:
            yield (
                "Children who are reached late get a strategy's differences from then on, as if "
                "from their first year. That is an approximation: by then they are older, and "
                "some have died or been lost."
            )


def below_zero_notes(figures: Figures) -> Iterator[str]:
    """A first year's difference can be more than the comparator still has in a later year."""
    below: dict[str, list[str]] = {"item": [], "component": [], "outcome": []}
    shortfalls = []
    for one in figures.names:
        if ((yearly := figures.yearly(one)) < -_ROUNDING * np.abs(yearly).max()).any():
            below[one.kind].append(f"{one.name} {one.unit}" if one.unit else words(one.name))
            if one.kind == "item":
                shortfalls.append(f"{-yearly.clip(max=0).sum(axis=1).min():,.0f} {one.unit}")
    if items := ", ".join(below["item"]):
        yield (
            f"Caution: in some year, that approximation takes these quantities below 0: {items}, "
            f"by up to {' and '.join(shortfalls)} over all years. They are shown as 0, but the "
            "costs count them as saved, and what replaces them is overstated. See also the budget "
            "with budget.uptake = 1, which approximates nothing."
        )
    if components := ", ".join(below["component"]):
        yield f"It takes the cost of {components} below 0, which is kept so that costs add up."
    if outcomes := ", ".join(below["outcome"]):
        yield (
            f"Caution: in some year, that approximation takes {outcomes} below 0, so it serves "
            "badly here. See also the budget with budget.uptake = 1."
        )


def intake_notes(scenario: Scenario, intakes: list[Intake]) -> Iterator[str]:
    """Who is counted under one strategy, and for how long."""
    values, budget = scenario.values, settings_of(scenario)
    months, country = 12 * budget.years, country_of(scenario)
    yield f"{BUDGET_COUNTS} {' and '.join(_in_words(values, one) for one in intakes)}."
    if intakes[0].who != "groups":
        yield f"It leaves out all children from before {budget.start_year}, and what they cost."
    if country and intakes[0].who == "births" and budget.yearly_births is None:
        yield from country.births_notes(budget.calendar_years)
    for who, table in rows_of(values).items():
        if len(table.rows) > 1 and round(head_count(table)) == 100:
            yield (
                f"Caution: the children of {KEYS[who]} add up to 100. If they are percentages, "
                "give real numbers instead."
            )
    rows = [*(values.cohort.rows if values.cohort.groups else ()), *budget.entrants]
    oldest = max((row.oldest for row in rows), default=0)
    if oldest + months > values.end_age_months:
        yield (
            f"Caution: children leave the budget at the age of {values.end_age_months} months, so "
            "their later costs and deaths are not counted. To keep them, raise end_age_months."
        )
    if min(oldest + months, values.end_age_months) > _AGE_15_MONTHS:
        yield (
            "Children who turn 15 stay in the budget. For those under 15 alone, set "
            f"end_age_months to {_AGE_15_MONTHS}."
        )
    if (values.cohort.follow_up_months or months) < months:
        yield "Children are followed to the budget's end, and so beyond cohort.follow_up_months."


def _in_words(values: Values, intake: Intake) -> str:
    assert values.budget
    start, yearly = values.budget.start_year, intake.entering.reshape(-1, 12).sum(axis=1)
    if intake.who == "groups":
        return f"{yearly[0]:,.0f} children at the start of {start}"
    if intake.who == "entrants":
        return f"{yearly[0]:,.0f} entrants a year"
    whose = "of infants with HIV"
    if values.cohort.exposed:
        whose = (
            "to mothers with or without HIV" if is_of_all_births(values) else "to mothers with HIV"
        )
    return f"{yearly.mean():,.0f} births a year {whose}"
