"""A study's description as changes to a scenario: its children, drugs and monitoring."""

import math
import tomllib
from functools import cache
from typing import Any

from cepac._editions import evidence_folder, read_bundled
from cepac.fitting.places import Setting, usual_regimen
from cepac.fitting.study_groups import SECOND, entry_groups, has_ages, middle_age_months
from cepac.fitting.study_mothers import TWELVE_WEEKS_MONTHS, mother_overrides
from cepac.messages import InputError, suggest
from cepac.scenario.countries.figures import BREASTFEEDING, LIFE_TABLE, PROPHYLAXIS, TB_RATIO
from cepac.scenario.keys import dotted
from cepac.scenario.schema.country import COUNTRIES
from cepac.scenario.schema.observations import StudyCohort
from cepac.scenario.schema.values import Values

Overrides = dict[str, Any]

# The inputs that a study's country and year may replace.
OF_SETTING = (
    LIFE_TABLE,
    TB_RATIO,
    PROPHYLAXIS,
    *BREASTFEEDING,
    ("mother", "unsuppressed_share"),
    ("art", "lines"),
)
_NO_ART = "none"
_SDS_OF_BREASTFEEDING = 3  # past the mean, by when all but a few are weaned
_AT_ENTRY = (
    *("cd4_pct", "cd4_pct_sd", "cd4_pct_lowest", "past_event_share", "acutely_ill_share"),
    *("suppressed_share", "failing_share"),
)
# The usual second line after each first. A scenario's order serves for any other.
_SECOND_LINES = {
    "nevirapine": ("lopinavir",),
    "efavirenz": ("lopinavir",),
    "lopinavir": ("efavirenz", "nevirapine"),
    "dolutegravir": ("darunavir", "lopinavir"),
}
# WHO's immunological criteria of failure, as most programmes without viral loads used them.
_CD4_FAILURE_CRITERIA = {"cd4_fall_share": 0.5, "below_cd4_pct": 10, "below_cd4_count": 100}


def describes_children(study: StudyCohort) -> bool:
    mothers = (study.mother_low_cd4_share, study.mothers_suppressed_share)
    feeding = (study.breastfed_share, study.breastfeeding_months)
    describes_births = any(value is not None for value in (*mothers, *feeding))
    prophylaxis = study.mother_prophylaxis or study.mothers_mix
    return bool(has_ages(study) or study.infection or describes_births or prophylaxis)


def reports_only_infected(study: StudyCohort) -> bool:
    """Whether a study follows births, and reports only on the children who got HIV."""
    return study.infection in ("postnatal", "by_12_weeks", "infected") and not has_ages(study)


def overrides_for(
    study: StudyCohort, values: Values, edition: str, months: int, needs_next_month: bool = False
) -> Overrides:
    """The overrides that turn a scenario into this study, followed for so many months."""
    _refuse_unused_columns(study)
    setting = _setting(study, values, edition)
    changes = _setting_overrides(study, values, setting) if setting else {}
    if describes_children(study):
        changes |= _cohort_overrides(study, values, months + needs_next_month, setting)
        if "mother" not in changes:
            changes |= mother_overrides(study, values, setting, edition)
    else:
        follow_up = _follow_up_months(values, months, needs_next_month, study)
        changes["cohort.follow_up_months"] = follow_up
    if study.other_deaths == "no":
        changes["mortality.non_aids"] = 0
    if study.cotrimoxazole == "no" and values.cotrimoxazole:
        changes["cotrimoxazole"] = None
    if study.visit_months:
        changes["care.visit_interval_months"] = study.visit_months
    changes |= _testing_overrides(study, values) | _treatment_overrides(study, values)
    return changes | _intervention_overrides(study, values, edition)


def _setting(study: StudyCohort, values: Values, edition: str) -> Setting | None:
    """A study's place and time, if it gives either. The scenario's own cohort keeps its country."""
    if not (study.country or study.year):
        return None
    is_at_home = values.country and not (study.country or describes_children(study))
    country = COUNTRIES[str(values.country)].iso3 if is_at_home else study.country
    return Setting.of(country, study.year, edition)


def _setting_overrides(study: StudyCohort, values: Values, setting: Setting) -> Overrides:
    deaths = setting.other_deaths(values.mortality.non_aids, describes_children(study))
    changes: Overrides = {dotted(LIFE_TABLE): deaths}
    if (tb_ratio := setting.countries_value(TB_RATIO)) or values.country:
        changes[dotted(TB_RATIO)] = tb_ratio
    return changes


@cache
def _bundled_interventions(edition: str) -> dict[str, Overrides]:
    return tomllib.loads(read_bundled(evidence_folder(edition) / "interventions.toml"))


def _intervention_overrides(study: StudyCohort, values: Values, edition: str) -> Overrides:
    """Give a study's children the intervention that it names, and none of the scenario's others."""
    name, bundled = study.intervention, _bundled_interventions(edition)
    others = [other for other in values.interventions if other != name]
    changes: Overrides = {dotted(("interventions", other)): None for other in others}
    if not name:
        return changes if describes_children(study) else {}
    if name not in (*values.interventions, *bundled):
        remedy = suggest(name, [*values.interventions, *bundled])
        raise InputError.coded("fitting.no-intervention", name=name, remedy=remedy)
    return changes if name in values.interventions else changes | bundled[name]


def _refuse_unused_columns(study: StudyCohort) -> None:
    columns = [name for name in _AT_ENTRY if getattr(study, name) is not None]
    if columns and (infection := study.infection):
        raise InputError.coded("fitting.unused-column", infection=infection, column=columns[0])
    if columns and not has_ages(study):
        raise InputError.coded("fitting.needs-ages", column=columns[0])
    if study.result_delay_months is not None and not study.assay:
        raise InputError.coded("fitting.delay-needs-assay")
    if study.months_on_art is not None and not (study.suppressed_share or study.failing_share):
        raise InputError.coded("fitting.months-need-art")
    if study.viral_load_months and (
        study.regimen == _NO_ART or study.monitoring in ("cd4", "none")
    ):
        raise InputError.coded("fitting.interval-needs-viral-loads")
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


def _cohort_overrides(
    study: StudyCohort, values: Values, months: int, setting: Setting | None
) -> Overrides:
    """Replace the scenario's cohort by a study's, and drop the programme that it had planned."""
    changes: Overrides = dict.fromkeys(("testing", "art.transition", "budget"))
    groups = entry_groups(study, values)
    follow_up = max([months, *(age + 1 for age in _test_ages(study)), 1])
    if reports_only_infected(study):  # or else who counts would depend on the months asked about
        follow_up = max(follow_up, _last_weaning_months(study, values, setting))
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
    if not values.mother or not (values.transmission or has_ages(study)):
        raise InputError.coded("fitting.no-transmission")
    return changes


def _last_weaning_months(study: StudyCohort, values: Values, setting: Setting | None) -> int:
    if study.infection == "by_12_weeks" or not (mother := values.mother):
        return TWELVE_WEEKS_MONTHS
    usual = setting.countries_value(BREASTFEEDING[-1]) if setting else None
    mean = study.breastfeeding_months or usual or mother.breastfeeding_mean_months
    return math.ceil(mean + _SDS_OF_BREASTFEEDING * mother.breastfeeding_sd_months)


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
    regimen = study.regimen or _regimen_of_its_time(study, values)
    is_monitored = study.monitoring or study.viral_load_months
    if not (regimen or is_monitored or study.start_below_cd4_pct is not None):
        return {}
    if not values.art:
        raise InputError.coded("fitting.no-art")
    changes: Overrides = {}
    if regimen:
        changes = dict.fromkeys(("art.start", "art.transition"))
        changes["art.lines"] = _art_lines(regimen, values)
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
    if study.viral_load_months:
        changes["art.monitoring.viral_load"] = True
        changes["art.monitoring.viral_load_interval_months"] = study.viral_load_months
    return changes


def _regimen_of_its_time(study: StudyCohort, values: Values) -> str:
    """The usual first line in the year of a study with its own children, if the scenario has it."""
    if not (study.year and values.art and describes_children(study)):
        return ""
    regimen = usual_regimen(study.year, middle_age_months(study) if has_ages(study) else 0)
    return regimen if regimen in values.regimens else ""


def _art_lines(regimen: str, values: Values) -> list[str]:
    """A study's first and second line. A drug may be held as `NAME` and as `second-NAME`."""
    first = regimen if regimen in values.regimens else regimen.removeprefix(SECOND)
    if first not in values.regimens:
        raise InputError.coded("fitting.no-regimen", name=regimen, known=values.regimens)
    usual = (name for drug in _SECOND_LINES.get(first, ()) for name in (SECOND + drug, drug))
    others = [name for name in (*usual, *values.lines) if name in values.regimens and name != first]
    return [first, *others[:1]]
