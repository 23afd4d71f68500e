"""Who a scenario simulates, under what care and for how long, in words."""

from collections.abc import Iterable
from typing import Any

from cepac.scenario.inputs import Inputs
from cepac.scenario.preparing import sound_strategies
from cepac.scenario.schema.quantities import AGE_5_MONTHS
from cepac.scenario.schema.treatment import ON_ART
from cepac.scenario.schema.values import Values

SIMULATED = "Simulated: "  # a note that opens with this is shown under the title
_LIFETIME_MONTHS = 1_200


def simulated(inputs: Inputs[Any], *, strategies: bool) -> str:
    """One sentence on the base inputs, or on the strategies, which may differ."""
    named = dict(sound_strategies(inputs)) if strategies else {}
    cases = [one.values for one in named.values() or [inputs]]
    children = _shared(map(who, cases), "children who differ between the strategies")
    time = _shared(map(horizon, cases), "for a time that depends on the strategy")
    care = _shared(map(treatment, cases), "Treatment depends on the strategy")
    return f"{SIMULATED}{children}, followed {time}. {care}."


def _shared(texts: Iterable[str], otherwise: str) -> str:
    first, *others = dict.fromkeys(texts)
    return otherwise if others else first


def who(values: Values) -> str:
    """The cohort in words, as in "children with HIV aged 1 to 14 years at entry"."""
    cohort = values.cohort
    if cohort.exposed and values.mother:
        share = values.mother.hiv_share
        if share < 1:
            return f"all newborns, where {_percent(share)} of mothers have HIV at delivery"
        return "newborns of mothers with HIV"
    rows = [row for row in cohort.rows if row.children]
    ends = min(row.youngest_months for row in rows), max(row.oldest for row in rows)
    unit, months = ("years", 12) if ends[1] >= AGE_5_MONTHS else ("months", 1)
    ages = " to ".join(dict.fromkeys(str(age // months) for age in ends))
    aged = f"aged {period(1) if ends == (1, 1) else f'{ages} {unit}'} at entry"
    aged = aged if ends[1] else "from birth"
    if any(row.hiv_share < 1 for row in rows):
        with_hiv = sum(row.children * row.hiv_share for row in rows)
        share = with_hiv / sum(row.children for row in rows)
        return f"children {aged}, of whom {_percent(share)} have HIV"
    return f"children with HIV {aged}"


def horizon(values: Values) -> str:
    """The length of follow-up in words, as in "for 10 years" or "to the age of 5 years"."""
    cohort, end = values.cohort, values.end_age_months
    follow_up, to_the_end = cohort.follow_up_months, f"to the age of {period(end)}"
    if not follow_up or cohort.youngest_months + follow_up >= end:
        return "for life" if end >= _LIFETIME_MONTHS else to_the_end
    if cohort.oldest_months + follow_up > end:
        return f"for {period(follow_up)}, or {to_the_end}"
    return f"for {period(follow_up)}"


def treatment(values: Values) -> str:
    if not values.lines:
        return "They get no ART" if values.cotrimoxazole else "They are untreated"
    rows = values.cohort.rows
    on_art = sum(row.children * row.hiv_share for row in rows if row.status in ON_ART)
    if not on_art:
        return "Those in care can start ART"
    return f"At entry, {_percent(on_art / sum(row.children for row in rows))} are on ART"


def period(months: int) -> str:
    count, unit = (months, "month") if months % 12 else (months // 12, "year")
    return f"1 {unit}" if count == 1 else f"{count} {unit}s"


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
