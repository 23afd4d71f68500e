"""Phrases that several parts of the report share."""

import math

from cepac.report.brief.question import Question
from cepac.scenario import population
from cepac.scenario.countries import country_of


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, so that it looks no more exact than it is."""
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
    """The cohort in words, as in "children with HIV from birth, followed for life"."""
    values = question.scenario.strategy(question.comparator).values
    return f"{population.who(values)}, followed {population.horizon(values)}"


def where(question: Question) -> str:
    country = country_of(question.scenario)
    return f" in {country.name}" if country else ""


def discounting(question: Question) -> str:
    rates = question.scenario.values.discounting.annual_rates
    cost, health = rates["cost"], rates["health"]
    if cost == health:
        return f"Costs and health are discounted at {100 * cost:g}% a year."
    return f"Costs are discounted at {100 * cost:g}% a year, and health at {100 * health:g}%."
