"""A study's children as rows of `cohort.groups`: their ages, CD4, illness and ART at entry."""

from itertools import pairwise
from typing import Any

from cepac.messages import InputError
from cepac.scenario.schema.disease import Cd4
from cepac.scenario.schema.observations import AGE_COLUMNS, AT_BIRTH, StudyCohort
from cepac.scenario.schema.values import Values

Row = dict[str, Any]

SECOND = "second-"  # before a regimen, for children who start it after an earlier one has failed
_USUAL_PAST_EVENT_SHARE, _PAST_EVENTS_FROM_MONTHS = 0.6, 6
_USUAL_CD4_SD_PCT = 8


def _age_quantiles(study: StudyCohort) -> list[float | None]:
    return [getattr(study, name) for name in AGE_COLUMNS]


def has_ages(study: StudyCohort) -> bool:
    return any(age is not None for age in _age_quantiles(study))


def middle_age_months(study: StudyCohort) -> float:
    ages = [age for age in _age_quantiles(study) if age is not None]
    return sum(ages) / len(ages) if study.age_median_months is None else study.age_median_months


def enters_as_infected(study: StudyCohort) -> bool:
    return study.infection == "postnatal" and has_ages(study)


def entry_groups(study: StudyCohort, values: Values) -> list[Row]:
    """A study's rows of `cohort.groups`. Births whose infections are simulated need none."""
    if not has_ages(study):
        if study.infection not in (*AT_BIRTH, "uninfected"):
            return []
        newborns = {"youngest_months": 0, "oldest_months": 0, "status": "not_in_care"}
        return [newborns | {"hiv_share": int(study.infection != "uninfected")}]
    if enters_as_infected(study):
        return newly_infected_groups(study, values.cd4)
    if study.infection:
        raise InputError.coded("fitting.births-with-ages", infection=study.infection)
    if study.cd4_pct is None:
        raise InputError.coded("fitting.needs-cd4")
    at_entry = {
        "cd4_pct": study.cd4_pct,
        "cd4_pct_sd": _USUAL_CD4_SD_PCT if study.cd4_pct_sd is None else study.cd4_pct_sd,
        "cd4_pct_lowest": study.cd4_pct_lowest,
        "acutely_ill_share": study.acutely_ill_share,
    }
    rows: list[Row] = [row | at_entry for row in _age_bands(study, _PAST_EVENTS_FROM_MONTHS)]
    stated = study.past_event_share
    for row in rows:
        usual = _USUAL_PAST_EVENT_SHARE * (row["youngest_months"] >= _PAST_EVENTS_FROM_MONTHS)
        row["past_event_share"] = usual if stated is None else stated
    return [part for row in rows for part in _by_status(row, study)]


def newly_infected_groups(study: StudyCohort, cd4: Cd4) -> list[Row]:
    """Children who each enter as they are infected by breastfeeding."""
    rows = _age_bands(study)
    if cd4.late_infection_pct:  # It goes by age, so each month needs a row.
        rows = [
            {"youngest_months": age, "oldest_months": age, "children": row["children"] / len(ages)}
            for row in rows
            for ages in [range(row["youngest_months"], row["oldest_months"] + 1)]
            for age in ages
        ]
    alike = {"cd4_pct_sd": cd4.sd_pct, "status": "not_in_care"}
    return [
        row | alike | {"cd4_pct": cd4.mean_pct_at_infection(row["youngest_months"])} for row in rows
    ]


def _by_status(row: Row, study: StudyCohort) -> list[Row]:
    """Split a band of children into those who enter on ART, suppressed or failing, and the rest."""
    on_art = {"suppressed": study.suppressed_share, "failing": study.failing_share}
    shares = {status: share for status, share in on_art.items() if share}
    if (rest := round(1 - sum(shares.values()), 9)) < 0:
        raise InputError.coded("fitting.on-art-above-1")
    months = study.months_on_art and min(study.months_on_art, row["youngest_months"])
    parts = [
        row | {"status": status, "children": row["children"] * share, "months_on_art": months}
        for status, share in shares.items()
    ]
    starting = row | {"status": "in_care", "children": row["children"] * rest}
    starting["past_failure_share"] = 1 if study.regimen.startswith(SECOND) else None
    return [*parts, starting] if rest else parts


def _age_bands(study: StudyCohort, split_at: int = 0) -> list[Row]:
    """Spread a study's children evenly between its age quantiles, or put all at a lone median."""
    minimum, first, median, third, maximum = _age_quantiles(study)
    ages = [age for age in _age_quantiles(study) if age is not None]
    if ages != sorted(ages) or (median is None and None in (minimum, maximum)):
        raise InputError.coded("fitting.bad-ages")
    if median is not None:
        if minimum is None:
            minimum = median if first is None else max(2 * first - median, 0)
        if maximum is None:
            maximum = median if third is None else 2 * third - median
    points = zip((0, 0.25, 0.5, 0.75, 1), (minimum, first, median, third, maximum), strict=True)
    quantiles = [(share, round(age)) for share, age in points if age is not None]
    rows = []
    for (below, start), (share, end) in pairwise(quantiles):
        end = max(end - (share < 1), start)
        halves = [(start, split_at - 1), (split_at, end)]
        for youngest, oldest in halves if start < split_at <= end else [(start, end)]:
            children = (share - below) * (oldest - youngest + 1) / (end - start + 1)
            band = {"youngest_months": youngest, "oldest_months": oldest}
            rows.append(band | {"children": children})
    return rows
