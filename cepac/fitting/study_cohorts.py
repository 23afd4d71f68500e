"""A study's description as changes to a scenario: its children, drugs and monitoring."""

import math
from itertools import pairwise
from typing import Any

from cepac.messages import InputError
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS
from cepac.scenario.schema.observations import AGE_COLUMNS, AT_BIRTH, StudyCohort
from cepac.scenario.schema.values import Values

Overrides = dict[str, Any]

_NO_ART = "none"
_USUAL_PAST_EVENT_SHARE, _PAST_EVENTS_FROM_MONTHS = 0.6, 6
_USUAL_CD4_SD_PCT = 8
_TWELVE_WEEKS_MONTHS = 3
_SDS_OF_BREASTFEEDING = 3  # past the mean, by when all but a few are weaned
_AT_ENTRY = ("cd4_pct", "cd4_pct_sd", "cd4_pct_lowest", "past_event_share")
# The usual second line after each first. A scenario's order serves for any other.
_SECOND_LINES = {
    "nevirapine": ("lopinavir",),
    "efavirenz": ("lopinavir",),
    "lopinavir": ("efavirenz", "nevirapine"),
    "dolutegravir": ("darunavir", "lopinavir"),
}
# WHO's immunological criteria of failure, as most programmes without viral loads used them.
_CD4_FAILURE_CRITERIA = {"cd4_fall_share": 0.5, "below_cd4_pct": 10, "below_cd4_count": 100}


def _age_quantiles(study: StudyCohort) -> list[float | None]:
    return [getattr(study, name) for name in AGE_COLUMNS]


def has_ages(study: StudyCohort) -> bool:
    return any(age is not None for age in _age_quantiles(study))


def describes_children(study: StudyCohort) -> bool:
    mothers = (study.mother_low_cd4_share, study.breastfed_share, study.breastfeeding_months)
    describes_births = study.mother_prophylaxis or any(value is not None for value in mothers)
    return bool(has_ages(study) or study.infection or describes_births)


def reports_only_infected(study: StudyCohort) -> bool:
    """Whether a study follows births, and reports only on the children who got HIV."""
    return study.infection in ("postnatal", "by_12_weeks", "infected") and not has_ages(study)


def overrides_for(
    study: StudyCohort, values: Values, months: int, needs_next_month: bool = False
) -> Overrides:
    """The overrides that turn a scenario into this study, followed for so many months."""
    _refuse_unused_columns(study)
    changes: Overrides = {}
    if describes_children(study):
        changes = _cohort_overrides(study, values, months + needs_next_month)
    else:
        follow_up = _follow_up_months(values, months, needs_next_month, study)
        changes["cohort.follow_up_months"] = follow_up
    if study.other_deaths == "no":
        changes["mortality.non_aids"] = 0
    if study.cotrimoxazole == "no" and values.cotrimoxazole:
        changes["cotrimoxazole"] = None
    if study.visit_months:
        changes["care.visit_interval_months"] = study.visit_months
    return changes | _testing_overrides(study, values) | _treatment_overrides(study, values)


def _refuse_unused_columns(study: StudyCohort) -> None:
    columns = [name for name in _AT_ENTRY if getattr(study, name) is not None]
    if columns and (infection := study.infection):
        raise InputError.coded("fitting.unused-column", infection=infection, column=columns[0])
    if columns and not has_ages(study):
        raise InputError.coded("fitting.needs-ages", column=columns[0])
    if study.result_delay_months is not None and not study.assay:
        raise InputError.coded("fitting.delay-needs-assay")
    if study.regimen == _NO_ART and study.start_below_cd4_pct is not None:
        raise InputError.coded("fitting.start-without-art")


def _follow_up_months(
    values: Values, months: int, needs_next_month: bool, study: StudyCohort
) -> int:
    """The shortest follow-up of the scenario's cohort that covers a month and every test."""
    longest = values.last_age_months - values.cohort.youngest_months
    longest = min(longest, values.cohort.follow_up_months or longest)
    if months > longest:
        raise InputError.coded("fitting.past-follow-up", month=months, longest=longest)
    if needs_next_month and values.cohort.youngest_months + months >= values.end_age_months:
        raise InputError.coded("fitting.no-next-month", month=months)
    tests = [test.month for test in values.tests] + _test_ages(study)
    if values.mother and values.mother.tests:
        tests += values.mother.tests.rows.cells["age_months"]
    return max(months + needs_next_month, min(max(tests, default=0) + 1, longest))


def _cohort_overrides(study: StudyCohort, values: Values, months: int) -> Overrides:
    """Replace the scenario's cohort by a study's, and drop the programme that it had planned."""
    changes: Overrides = dict.fromkeys(("testing", "interventions", "art.transition", "budget"))
    groups = _entry_groups(study, values)
    follow_up = max([months, *(age + 1 for age in _test_ages(study)), 1])
    if reports_only_infected(study):  # or else who counts would depend on the months asked about
        follow_up = max(follow_up, _last_weaning_months(study, values))
    oldest = max((row["oldest_months"] for row in groups), default=0)
    changes |= {
        "cohort.groups": groups or None,
        "cohort.exposed": not groups,
        "cohort.entry_age_months": 0,
        "cohort.follow_up_months": follow_up,
        "cohort.weighted_sampling": False,
        "end_age_months": oldest + follow_up,
        "care.entry_share": None,
    }
    if groups and not (values.mother and values.mother.changes_risks):
        return changes | {"mother": None, "transmission": None}
    return changes | _mother_overrides(study, values)


def _last_weaning_months(study: StudyCohort, values: Values) -> int:
    if study.infection == "by_12_weeks" or not (mother := values.mother):
        return _TWELVE_WEEKS_MONTHS
    mean = study.breastfeeding_months or mother.breastfeeding_mean_months
    return math.ceil(mean + _SDS_OF_BREASTFEEDING * mother.breastfeeding_sd_months)


def _entry_groups(study: StudyCohort, values: Values) -> list[dict[str, Any]]:
    """A study's rows of `cohort.groups`. Births whose infections are simulated need none."""
    if not has_ages(study):
        if study.infection not in (*AT_BIRTH, "uninfected"):
            return []
        newborns = {"youngest_months": 0, "oldest_months": 0, "status": "not_in_care"}
        return [newborns | {"hiv_share": int(study.infection != "uninfected")}]
    at_entry: dict[str, Any]
    if study.infection == "postnatal":  # each child enters as it is infected
        at_entry = {"cd4_pct": values.cd4.mean_pct, "cd4_pct_sd": values.cd4.sd_pct}
        return [row | at_entry | {"status": "not_in_care"} for row in _age_bands(study)]
    if study.infection:
        raise InputError.coded("fitting.births-with-ages", infection=study.infection)
    if study.cd4_pct is None:
        raise InputError.coded("fitting.needs-cd4")
    at_entry = {
        "status": "in_care",
        "cd4_pct": study.cd4_pct,
        "cd4_pct_sd": _USUAL_CD4_SD_PCT if study.cd4_pct_sd is None else study.cd4_pct_sd,
        "cd4_pct_lowest": study.cd4_pct_lowest,
    }
    rows = [row | at_entry for row in _age_bands(study, _PAST_EVENTS_FROM_MONTHS)]
    stated = study.past_event_share
    for row in rows:
        usual = _USUAL_PAST_EVENT_SHARE * (row["youngest_months"] >= _PAST_EVENTS_FROM_MONTHS)
        row["past_event_share"] = usual if stated is None else stated
    return rows


def _age_bands(study: StudyCohort, split_at: int = 0) -> list[dict[str, Any]]:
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


def _mother_overrides(study: StudyCohort, values: Values) -> Overrides:
    """Give a study's mothers known HIV, and keep them on any prophylaxis that it names."""
    if not values.mother or not (values.transmission or has_ages(study)):
        raise InputError.coded("fitting.no-transmission")
    hiv_status = "hiv_share", "known_share", "infected_in_pregnancy_share", "monthly_infection_risk"
    changes: Overrides = {f"mother.{key}": None for key in (*hiv_status, "tests")}
    if typed := study.mother_prophylaxis:
        assert values.transmission
        known = values.transmission.by_delivery.edges("prophylaxis") or (typed,)
        name = "art" if typed not in known and typed.startswith("art") else typed
        if name not in known:
            raise InputError.coded("fitting.no-prophylaxis", name=typed, known=known)
        shares = {NO_PROPHYLAXIS: 0, name: 1} if NO_PROPHYLAXIS in known else {name: 1}
        changes["mother.prophylaxis"] = [{"prophylaxis": k, "share": v} for k, v in shares.items()]
        unused = ("art", "monthly_art_stop_risk", "monthly_art_start_risk")
        changes |= {"costs.mother_art": None, **{f"mother.{key}": None for key in unused}}
    stated = {
        "mother.low_cd4_share": study.mother_low_cd4_share,
        "mother.breastfeeding_share": study.breastfed_share,
        "mother.breastfeeding_mean_months": study.breastfeeding_months,
    }
    changes |= {key: value for key, value in stated.items() if value is not None}
    if study.infection == "postnatal":
        changes["transmission.by_delivery"] = 0
    if study.infection == "by_12_weeks":
        changes["mother.breastfeeding_mean_months"] = _TWELVE_WEEKS_MONTHS
        changes["mother.breastfeeding_sd_months"] = 0
    return changes


def _test_ages(study: StudyCohort) -> list[int]:
    ages = study.test_age_months.replace(",", " ").replace(";", " ").split()
    if not all(map(str.isdecimal, ages)) or bool(ages) != bool(study.assay):
        raise InputError.coded("fitting.bad-tests")
    return list(map(int, ages))


def _testing_overrides(study: StudyCohort, values: Values) -> Overrides:
    if not (ages := _test_ages(study)):
        return {}
    if study.assay not in values.assays:
        raise InputError.coded("fitting.no-assay", assay=study.assay)
    schedule = [{"age_months": age, "assay": study.assay, "uptake": 1} for age in ages]
    changes: Overrides = {"testing.schedule": schedule}
    if study.result_delay_months is not None:
        changes[f'assays."{study.assay}".delay_months'] = study.result_delay_months
    return changes


def _treatment_overrides(study: StudyCohort, values: Values) -> Overrides:
    if study.regimen == _NO_ART:  # Such studies report on the children while they followed them.
        unused = dict.fromkeys(("art", "care.monthly_diagnosis_risk"))
        return unused | {"care.monthly_loss_risk": 0, "care.diagnosis_on_event": 0}
    if not (study.regimen or study.monitoring or study.start_below_cd4_pct is not None):
        return {}
    if not values.art:
        raise InputError.coded("fitting.no-art")
    changes: Overrides = {}
    if study.regimen:
        changes = dict.fromkeys(("art.start", "art.transition"))
        changes["art.lines"] = _art_lines(study.regimen, values)
    if (threshold := study.start_below_cd4_pct) is not None:
        changes |= {"art.start": None, "art.start.below_cd4_pct": threshold}
        changes["art.start.events"] = values.event_names
        if line := values.cd4.count_at_age_5:
            changes["art.start.below_cd4_count"] = line.intercept + line.cells_per_point * threshold
    if study.monitoring:
        changes |= {"art.monitoring.viral_load": study.monitoring == "viral load"}
        changes["art.monitoring.events"] = None
        for key, value in _CD4_FAILURE_CRITERIA.items():
            changes[f"art.monitoring.{key}"] = value if study.monitoring == "cd4" else None
        if study.monitoring != "viral load":
            changes["art.monitoring.on_confirmed_failure"] = None
    return changes


def _art_lines(regimen: str, values: Values) -> list[str]:
    """A study's first and second line. A drug may be held as `NAME` and as `second-NAME`."""
    first = regimen if regimen in values.regimens else regimen.removeprefix("second-")
    if first not in values.regimens:
        raise InputError.coded("fitting.no-regimen", name=regimen, known=values.regimens)
    usual = (name for drug in _SECOND_LINES.get(first, ()) for name in (f"second-{drug}", drug))
    others = [name for name in (*usual, *values.lines) if name in values.regimens and name != first]
    return [first, *others[:1]]
