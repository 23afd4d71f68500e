"""Who a scenario simulates, under what care and for how long, as clauses of other messages."""

from collections.abc import Iterable
from typing import Any

from cepac.messages import Message
from cepac.scenario.inputs import Inputs
from cepac.scenario.preparing import valid_strategies
from cepac.scenario.schema.quantities import AGE_5_MONTHS
from cepac.scenario.schema.treatment import ON_ART
from cepac.scenario.schema.values import Values

_LIFETIME_MONTHS = 1_200


def simulated(inputs: Inputs[Any], *, strategies: bool) -> Message:
    """The note on who is simulated: by the base inputs, or by the strategies, which may differ."""
    by_name = dict(valid_strategies(inputs)) if strategies else {}
    cases = [case.values for case in by_name.values() or [inputs]]
    children = _common(map(who, cases)) or Message("population.children-differ")
    time = _common(map(horizon, cases)) or Message("population.horizons-differ")
    care = _common(map(treatment, cases)) or Message("population.treatments-differ")
    return Message("message.simulated", children=children, time=time, care=care)


def projected(inputs: Inputs[Values]) -> Message | None:
    """The note on a projection's years, if the scenario is one."""
    if not (projection := inputs.values.projection):
        return None
    years = {"first": projection.years[0], "end": projection.years[-1]}
    return Message("projection.years", last=projection.last_data_year, **years)


def _common(clauses: Iterable[Message]) -> Message | None:
    """The clause that every case gives, or None if they differ."""
    first, *others = dict.fromkeys(clauses)
    return None if others else first


def who(values: Values) -> Message:
    """The cohort in words, as in "children with HIV aged 1 to 14 years at entry"."""
    if values.cohort.exposed and values.mother:
        if values.mother.hiv_share < 1:
            return Message("population.all-newborns", percent=_percent(values.mother.hiv_share))
        return Message("population.exposed-newborns")
    groups = [group for group in values.cohort.rows if group.children]
    oldest = max(group.oldest for group in groups)
    ages = _age_range(min(group.youngest_months for group in groups), oldest)
    if all(group.hiv_share == 1 for group in groups):
        return Message("population.with-hiv" if oldest else "population.born-with-hiv", ages=ages)
    with_hiv = sum(group.children * group.hiv_share for group in groups)
    percent = _percent(with_hiv / sum(group.children for group in groups))
    code = "population.some-with-hiv" if oldest else "population.some-born-with-hiv"
    return Message(code, ages=ages, percent=percent)


def _age_range(youngest_months: int, oldest_months: int) -> Message:
    """A range of ages in words: in whole years if it reaches age 5, and else in months."""
    in_years = oldest_months >= AGE_5_MONTHS
    low, high = (age // 12 if in_years else age for age in (youngest_months, oldest_months))
    if low == high:
        return Message("population.years" if in_years else "population.months", count=low)
    code = "population.year-range" if in_years else "population.month-range"
    return Message(code, low=low, high=high)


def horizon(values: Values) -> Message:
    """The length of follow-up in words, as in "for 10 years" or "to the age of 5 years"."""
    cohort, end, follow_up = values.cohort, values.end_age_months, values.cohort.follow_up_months
    if not follow_up or cohort.youngest_months + follow_up >= end:
        if end >= _LIFETIME_MONTHS:
            return Message("population.for-life")
        return Message("population.to-age", age=period(end))
    if cohort.oldest_months + follow_up > end:
        return Message("population.for-time-or-to-age", time=period(follow_up), age=period(end))
    return Message("population.for-time", time=period(follow_up))


def treatment(values: Values) -> Message:
    """The cohort's treatment as a sentence without its full stop, as in "They are untreated"."""
    if not values.lines:
        return Message("population.no-art" if values.cotrimoxazole else "population.untreated")
    groups = values.cohort.rows
    on_art = sum(group.children * group.hiv_share for group in groups if group.status in ON_ART)
    percent = _percent(on_art / sum(group.children for group in groups))
    return Message("population.on-art" if on_art else "population.may-start-art", percent=percent)


def period(months: int) -> Message:
    """A length of time in words: in years if it is a whole number of them, and else in months."""
    if months % 12:
        return Message("population.months", count=months)
    return Message("population.years", count=months // 12)


def _percent(share: float) -> float:
    """A share as a percentage of three digits, so that clauses that read alike are equal."""
    return float(f"{100 * share:.3g}")
