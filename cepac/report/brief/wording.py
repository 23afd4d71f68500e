"""Phrases that several parts of the report share."""

import math
from collections.abc import Sequence

from cepac.report.brief.question import Question
from cepac.scenario.countries import country_of


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def rounded(value: float, digits: int = 3) -> str:
    """To so many significant digits, since a brief should not look more exact than it is."""
    if not value or not math.isfinite(value):
        return "0" if value == 0 else ""
    places = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{round(value, places):,.{max(places, 0)}f}"


def cut(text: str, length: int) -> str:
    """The analyst's words on one line, as far as the brief has room for them."""
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[: length - 1].rstrip()}…"


def at_threshold(question: Question) -> str:
    assert question.threshold is not None
    return f"a threshold of {question.money(question.threshold)} per {question.measure.gained}"


def who(question: Question) -> str:
    """The children who were simulated, as in "children with HIV aged 1 to 14 in Malawi"."""
    values = question.scenario.strategy(question.comparator).values
    cohort, country = values.cohort, country_of(question.scenario)
    place = f" in {country.name}" if country else ""
    if cohort.exposed and values.mother:
        all_births = values.mother.hiv_share < 1
        return ("all newborns" if all_births else "infants of mothers with HIV") + place
    youngest, oldest = cohort.youngest_months, cohort.oldest_months
    unit, months = ("years", 12) if oldest >= 60 else ("months", 1)
    ages = " to ".join(dict.fromkeys(str(age // months) for age in (youngest, oldest)))
    total = sum(row.children for row in cohort.rows)
    with_hiv = sum(row.children * row.hiv_share for row in cohort.rows) / total
    on_art = sum(r.children for r in cohort.rows if r.status in ("suppressed", "failing")) / total
    aged = f"aged {ages} {unit}" if oldest else "from birth"
    if with_hiv < 1:
        return f"children {aged}{place}, of whom {rounded(100 * with_hiv, 2)}% have HIV"
    treated = f", {'all' if on_art == 1 else f'{on_art:.0%}'} of them on ART" if on_art else ""
    return f"children with HIV {aged}{place}{treated}"


def horizon(question: Question) -> str:
    values = question.scenario.values
    follow_up, end = values.cohort.follow_up_months, values.end_age_months
    if follow_up and values.cohort.youngest_months + follow_up < end:
        return f"for {period(follow_up)}" + (
            f", or to the age of {period(end)}"
            if values.cohort.oldest_months + follow_up > end
            else ""
        )
    return "for life" if end >= 1_200 else f"to the age of {period(end)}"


def period(months: int) -> str:
    count, unit = (months, "month") if months % 12 else (months // 12, "year")
    return f"{count} {unit}{'s' * (count != 1)}"


def discounting(question: Question) -> str:
    rates = question.scenario.values.discounting
    cost, health = (
        rates.annual_rate if rate is None else rate
        for rate in (rates.cost_annual_rate, rates.health_annual_rate)
    )
    if cost == health:
        return f"Costs and health are discounted at {100 * cost:g}% a year."
    return f"Costs are discounted at {100 * cost:g}% a year, and health at {100 * health:g}%."
