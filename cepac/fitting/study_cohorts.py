"""A study's description as changes to a scenario: its own children, drugs and monitoring."""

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
# The usual second line after each first. A scenario's own order serves for any other.
_SECOND_LINES = {
    "nevirapine": ("lopinavir",),
    "efavirenz": ("lopinavir",),
    "lopinavir": ("efavirenz", "nevirapine"),
    "dolutegravir": ("darunavir", "lopinavir"),
}
# WHO's immunological criteria of failure, as most programmes without viral loads used them.
_BY_CD4 = {"cd4_fall_share": 0.5, "below_cd4_pct": 10, "below_cd4_count": 100}


def ages_of(study: StudyCohort) -> list[float | None]:
    return [getattr(study, name) for name in AGE_COLUMNS]


def has_ages(study: StudyCohort) -> bool:
    return any(age is not None for age in ages_of(study))


def has_own_children(study: StudyCohort) -> bool:
    mothers = (study.mother_low_cd4_share, study.breastfed_share, study.breastfeeding_months)
    is_of_births = study.mother_prophylaxis or any(value is not None for value in mothers)
    return bool(has_ages(study) or study.infection or is_of_births)


def is_of_the_infected(study: StudyCohort) -> bool:
    """Whether it follows births, and reports on those alone who got HIV."""
    return study.infection in ("postnatal", "by_12_weeks", "infected") and not has_ages(study)


def overrides_for(
    study: StudyCohort, values: Values, months: int, one_more: bool = False
) -> Overrides:
    """What makes the scenario this study, followed for so many months, or for one more."""
    _refuse_unused(study)
    changes: Overrides = {}
    if has_own_children(study):
        changes = _children(study, values, months + one_more)
    else:
        changes["cohort.follow_up_months"] = _own_follow_up(values, months, one_more, study)
    if study.other_deaths == "no":
        changes["mortality.non_aids"] = 0
    if study.cotrimoxazole == "no" and values.cotrimoxazole:
        changes["cotrimoxazole"] = None
    if study.visit_months:
        changes["care.visit_interval_months"] = study.visit_months
    return changes | _tests(study, values) | _treatment(study, values)


def _refuse_unused(study: StudyCohort) -> None:
    given = [name for name in _AT_ENTRY if getattr(study, name) is not None]
    if given and study.infection:
        raise InputError(
            f"with infection = {study.infection}, children start as the scenario has them at "
            f"infection, and {given[0]} would not be used. Leave one of the two empty."
        )
    if given and not has_ages(study):
        raise InputError(f"{given[0]} describes a study's own children. Give age_median_months.")
    if study.result_delay_months is not None and not study.assay:
        raise InputError("result_delay_months is that of an infant test. Give its assay.")
    if study.regimen == _NO_ART and study.start_below_cd4_pct is not None:
        raise InputError("with regimen = none, no one starts ART. Leave start_below_cd4_pct empty.")


def _own_follow_up(values: Values, months: int, one_more: bool, study: StudyCohort) -> int:
    """No longer than needed, but a scenario may not end before one of its tests."""
    longest = values.last_age_months - values.cohort.youngest_months
    longest = min(longest, values.cohort.follow_up_months or longest)
    if months > longest:
        raise InputError(
            f"month {months} is past the follow-up, which ends {longest} months after entry. Give "
            "an earlier month, or raise cohort.follow_up_months or end_age_months."
        )
    if one_more and values.cohort.youngest_months + months >= values.end_age_months:
        raise InputError(
            f"this outcome is counted as a month starts, and none starts at month {months}. Give "
            "an earlier month, or raise end_age_months."
        )
    tests = [test.month for test in values.tests] + _test_ages(study)
    if values.mother and values.mother.tests:
        tests += values.mother.tests.rows.cells["age_months"]
    return max(months + one_more, min(max(tests, default=0) + 1, longest))


def _children(study: StudyCohort, values: Values, months: int) -> Overrides:
    """The scenario's own testing, interventions, planned change and budget are no part of it."""
    changes: Overrides = dict.fromkeys(("testing", "interventions", "art.transition", "budget"))
    groups = _groups(study, values)
    follow_up = max([months, *(age + 1 for age in _test_ages(study)), 1])
    if is_of_the_infected(study):  # or else who counts would depend on the months asked about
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
    return changes | _mothers(study, values)


def _last_weaning_months(study: StudyCohort, values: Values) -> int:
    if study.infection == "by_12_weeks" or not (mother := values.mother):
        return _TWELVE_WEEKS_MONTHS
    mean = study.breastfeeding_months or mother.breastfeeding_mean_months
    return math.ceil(mean + _SDS_OF_BREASTFEEDING * mother.breastfeeding_sd_months)


def _groups(study: StudyCohort, values: Values) -> list[dict[str, Any]]:
    """None for a cohort of births whose infections are simulated."""
    if not has_ages(study):
        if study.infection not in (*AT_BIRTH, "uninfected"):
            return []
        newborns = {"youngest_months": 0, "oldest_months": 0, "status": "not_in_care"}
        return [newborns | {"hiv_share": int(study.infection != "uninfected")}]
    own: dict[str, Any]
    if study.infection == "postnatal":  # each child enters as it is infected
        own = {"cd4_pct": values.cd4.mean_pct, "cd4_pct_sd": values.cd4.sd_pct}
        return [row | own | {"status": "not_in_care"} for row in _age_bands(study)]
    if study.infection:
        raise InputError(
            f"infection = {study.infection} is a cohort from birth. Leave it or the ages empty."
        )
    if study.cd4_pct is None:
        raise InputError("a study with its own ages needs its CD4 at entry. Give cd4_pct.")
    own = {
        "status": "in_care",
        "cd4_pct": study.cd4_pct,
        "cd4_pct_sd": _USUAL_CD4_SD_PCT if study.cd4_pct_sd is None else study.cd4_pct_sd,
        "cd4_pct_lowest": study.cd4_pct_lowest,
    }
    rows = [row | own for row in _age_bands(study, _PAST_EVENTS_FROM_MONTHS)]
    for row in rows:
        usual = _USUAL_PAST_EVENT_SHARE * (row["youngest_months"] >= _PAST_EVENTS_FROM_MONTHS)
        row["past_event_share"] = (
            usual if study.past_event_share is None else study.past_event_share
        )
    return rows


def _age_bands(study: StudyCohort, split_at: int = 0) -> list[dict[str, Any]]:
    """Ages are spread evenly between the quantiles. A median alone is everyone's age."""
    least, first, median, third, most = ages_of(study)
    given = [age for age in ages_of(study) if age is not None]
    if given != sorted(given) or (median is None and None in (least, most)):
        raise InputError(
            "give age_median_months, or the youngest and oldest age, with the ages in rising order."
        )
    if median is not None:
        if least is None:
            least = median if first is None else max(2 * first - median, 0)
        if most is None:
            most = median if third is None else 2 * third - median
    points = zip((0, 0.25, 0.5, 0.75, 1), (least, first, median, third, most), strict=True)
    known = [(share, round(age)) for share, age in points if age is not None]
    rows = []
    for (below, start), (share, end) in pairwise(known):
        end = max(end - (share < 1), start)
        parts = (
            [(start, split_at - 1), (split_at, end)] if start < split_at <= end else [(start, end)]
        )
        for youngest, oldest in parts:
            children = (share - below) * (oldest - youngest + 1) / (end - start + 1)
            rows.append(
                {"youngest_months": youngest, "oldest_months": oldest, "children": children}
            )
    return rows


def _mothers(study: StudyCohort, values: Values) -> Overrides:
    """All have HIV that is known, and any who are given one prophylaxis stay on it."""
    if not values.mother or not (values.transmission or has_ages(study)):
        raise InputError("it is a study of births, and the scenario has no [transmission].")
    today = ("hiv_share", "known_share", "infected_in_pregnancy_share", "monthly_infection_risk")
    changes: Overrides = {f"mother.{key}": None for key in (*today, "tests")}
    if name := study.mother_prophylaxis:
        assert values.transmission
        known = values.transmission.by_delivery.edges("prophylaxis") or (name,)
        name = "art" if name not in known and name.startswith("art") else name
        if name not in known:
            raise InputError(
                f"the scenario has no prophylaxis '{study.mother_prophylaxis}'. It has: "
                f"{', '.join(known)}."
            )
        shares = {NO_PROPHYLAXIS: 0, name: 1} if NO_PROPHYLAXIS in known else {name: 1}
        changes["mother.prophylaxis"] = [{"prophylaxis": k, "share": v} for k, v in shares.items()]
        unused = ("art", "monthly_art_stop_risk", "monthly_art_start_risk")
        changes |= {"costs.mother_art": None, **{f"mother.{key}": None for key in unused}}
    given = {
        "mother.low_cd4_share": study.mother_low_cd4_share,
        "mother.breastfeeding_share": study.breastfed_share,
        "mother.breastfeeding_mean_months": study.breastfeeding_months,
    }
    changes |= {key: value for key, value in given.items() if value is not None}
    if study.infection == "postnatal":
        changes["transmission.by_delivery"] = 0
    if study.infection == "by_12_weeks":
        changes["mother.breastfeeding_mean_months"] = _TWELVE_WEEKS_MONTHS
        changes["mother.breastfeeding_sd_months"] = 0
    return changes


def _test_ages(study: StudyCohort) -> list[int]:
    ages = study.test_age_months.replace(",", " ").replace(";", " ").split()
    if not all(map(str.isdecimal, ages)) or bool(ages) != bool(study.assay):
        raise InputError(
            "infant tests need an assay and test_age_months, in whole months as in 0 1 9."
        )
    return list(map(int, ages))


def _tests(study: StudyCohort, values: Values) -> Overrides:
    if not (ages := _test_ages(study)):
        return {}
    if study.assay not in values.assays:
        raise InputError(f"the scenario has no [assays.{study.assay}].")
    schedule = [{"age_months": age, "assay": study.assay, "uptake": 1} for age in ages]
    changes: Overrides = {"testing.schedule": schedule}
    if study.result_delay_months is not None:
        changes[f'assays."{study.assay}".delay_months'] = study.result_delay_months
    return changes


def _treatment(study: StudyCohort, values: Values) -> Overrides:
    if study.regimen == _NO_ART:  # Such studies report on the children while they followed them.
        return {"art": None, "care.monthly_loss_risk": 0, "care.diagnosis_on_event": 0}
    if not (study.regimen or study.monitoring or study.start_below_cd4_pct is not None):
        return {}
    if not values.art:
        raise InputError("its children were on ART, and the scenario has no [art].")
    changes: Overrides = {}
    if study.regimen:
        changes = dict.fromkeys(("art.start", "art.transition"))
        changes["art.lines"] = _lines(study.regimen, values)
    if (bound := study.start_below_cd4_pct) is not None:
        changes |= {"art.start": None, "art.start.below_cd4_pct": bound}
        changes["art.start.events"] = values.event_names
        if line := values.cd4.count_at_age_5:
            changes["art.start.below_cd4_count"] = line.intercept + line.cells_per_point * bound
    if study.monitoring:
        changes |= {"art.monitoring.viral_load": study.monitoring == "viral load"}
        changes["art.monitoring.events"] = None
        for key, value in _BY_CD4.items():
            changes[f"art.monitoring.{key}"] = value if study.monitoring == "cd4" else None
        if study.monitoring != "viral load":
            changes["art.monitoring.on_confirmed_failure"] = None
    return changes


def _lines(regimen: str, values: Values) -> list[str]:
    """A scenario may hold a drug twice, as `lopinavir` and `second-lopinavir`."""
    first = regimen if regimen in values.regimens else regimen.removeprefix("second-")
    if first not in values.regimens:
        raise InputError(
            f"the scenario has no regimen '{regimen}'. It has: {', '.join(values.regimens)}."
        )
    usual = (name for drug in _SECOND_LINES.get(first, ()) for name in (f"second-{drug}", drug))
    others = [name for name in (*usual, *values.lines) if name in values.regimens and name != first]
    return [first, *others[:1]]
