"""Which inputs of a pediatric scenario can reach a child, going by who enters and the rules.

An input is called unused only if that is certain. It may still be tallied, as the mothers' kinds
of prophylaxis are in any cohort, but it changes no child's course and no cost.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.messages import Message
from cepac.scenario.schema.cohort import AFTER_ART_START
from cepac.scenario.schema.disease import TB
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, WEIGHT_KG, is_ever_positive, items
from cepac.scenario.schema.treatment import ON_ART, Art, Care, Criteria
from cepac.scenario.sections import Key
from cepac.tables.table import Table

_Rule = tuple[Key, str, object]  # a section, names in it (none for all of it), and whether in use


class Usage:
    """The inputs that a scenario's children use, its budget's entrants included."""

    def __init__(self, values: Any) -> None:  # `Values`, whose module imports this one
        self._values, self._care = values, values.care or Care()
        self._groups = [*values.cohort.rows, *(values.budget.entrants if values.budget else ())]
        self._statuses = statuses = {group.status for group in self._groups}
        self._has_births = values.cohort.exposed
        self._has_uninfected = self._has_births or any(g.hiv_share < 1 for g in self._groups)
        self._has_undiagnosed = self._has_uninfected or "not_in_care" in statuses
        self._has_undiagnosed |= "" in statuses and values.entry_share < 1
        is_found = self._has_undiagnosed and bool(values.tests or self._care.finds_children)
        enters_care = "in_care" in statuses or ("" in statuses and values.entry_share > 0)
        self._has_new_patients = is_found or enters_care
        self._has_patients = self._has_new_patients or not statuses.isdisjoint(AFTER_ART_START)
        is_ever_lost = "lost" in statuses or is_ever_positive(self._care.monthly_loss_risk)
        self._has_lost = self._has_patients and is_ever_lost
        self._art = art = values.art if values.lines and self._has_patients else None
        self._finds_failure = bool(
            art and (art.monitoring.viral_load or art.monitoring.events or _monitors_cd4(art))
        )

    def includes(self, key: Key) -> bool:
        """Whether an input or a section is in use, by its own rule or its nearest section's."""
        nearest = [key[:depth] for depth in range(len(key), 0, -1)]
        if self._of_other_ages.intersection(nearest):
            return False
        return next((self._by_key[part] for part in nearest if part in self._by_key), True)

    def why_unused(self, key: Key) -> Message:
        """The nearest cause of an input's being unused, as a clause."""
        section, name, values = key[0], key[-1], self._values
        of_mothers = section in ("mother", "transmission") or name.startswith("mother_")
        of_tests = section in ("testing", "assays")
        of_art = section in ("art", "regimens")
        of_care = of_art or section in ("care", "adherence", "cotrimoxazole", "costs")
        course = values.interventions.get(key[1]) if section == "interventions" else None
        is_whole = not self.includes(key[:2])  # of a regimen, an assay or an intervention
        causes = {
            "idle.no-births": of_mothers and not self._has_births,
            "idle.none-breastfed": of_mothers and name.startswith("breastfeeding"),
            "idle.all-diagnosed": of_tests and not self._has_undiagnosed,
            "idle.in-no-schedule": section == "assays" and is_whole,
            "idle.groups-say-so": name in ("mean_pct", "sd_pct", "entry_age_months", "entry_share")
            and values.cohort.groups,
            "idle.none-in-care": of_care and not self._has_patients,
            "idle.none-on-art": of_art and not self._art,
            "idle.regimen-not-taken": section == "regimens" and is_whole,
            "idle.none-lost": "return_" in name and section == "care",
            "idle.no-coverage": course and not course.coverage,
            "idle.no-such-age": key in self._of_other_ages or key[:2] in self._of_other_ages,
            "idle.no-occasion": course and is_whole,
        }
        return Message(next((code for code in causes if causes[code]), "idle.rule-is-off"))

    @cached_property
    def _ages(self) -> Array:
        """Each month of age at which some child is followed, with the age at which that ends."""
        values, end = self._values, self._values.end_age_months
        months = values.cohort.follow_up_months or end
        months = max(months, 12 * values.budget.years) if values.budget else months
        spans = (
            np.arange(g.youngest_months, min(g.oldest + months, end) + 1) for g in self._groups
        )
        return np.unique(np.concatenate(list(spans)))

    def _is_lived(self, youngest_months: int, oldest_months: int) -> bool:
        return bool(((youngest_months <= self._ages) & (self._ages <= oldest_months)).any())

    @cached_property
    def _of_other_ages(self) -> set[Key]:
        """The inputs and sections that hold only at ages at which no child is followed."""
        values, unlived = self._values, set[Key]()
        if self._ages[-1] <= AGE_5_MONTHS:
            unlived |= {("cd4", "decline_from_age_5"), ("events", "risk_from_age_5")}
            unlived |= {("art", "cd4_gain_from_age_5"), ("art", "cd4_ceiling_count")}
            unlived.add(("art", "interruption", "cd4_decline_from_age_5"))
            unlived |= {("mortality", "chronic_from_age_5"), ("costs", "routine_care_from_age_5")}
            if all(group.cd4_count is None for group in self._groups):
                unlived.add(("cd4", "count_at_age_5"))
        if self._ages[0] >= AGE_5_MONTHS:
            unlived |= {("cd4", "decline"), ("events", "risk")}
            unlived |= {("art", "cd4_gain"), ("art", "cd4_ceiling_pct")}
            unlived.add(("art", "interruption", "cd4_decline"))
            names = ("chronic", "acute_multiplier", "chronic_multiplier")
            unlived |= {("mortality", name) for name in names}
        if (drug := values.cotrimoxazole) and not drug.is_given(self._ages).any():
            unlived |= {("cotrimoxazole", name) for name in vars(drug)}
        for name, course in values.interventions.items():
            if not self._is_lived(course.youngest_months, course.oldest_months):
                unlived.add(("interventions", name))
        return unlived

    def rows_reached(self, table: Table) -> set[int]:
        """The rows of a table of values whose ages and weights some child passes through."""
        others = {name: edges for name, edges in table.axes.items() if name != AGE}
        weights = self._values.costs and self._values.costs.weight_bands
        if not (weights and WEIGHT_KG in others):
            return set(table.rows_at(age_from_months=self._ages, **others).ravel().tolist())
        rows, bands = set[int](), items(weights)
        for band in (band for band in bands if band.get("share", 1)):
            end = min((other[AGE] for other in bands if other[AGE] > band[AGE]), default=np.inf)
            ages = self._ages[(band[AGE] <= self._ages) & (self._ages < end)]
            rows.update(
                table.rows_at(age_from_months=ages, weight_from_kg=[band[WEIGHT_KG]]).ravel()
            )
        return rows

    @cached_property
    def _by_key(self) -> dict[Key, bool]:
        areas = (self._disease, self._mothers, self._tests, self._clinic, self._interventions)
        return {
            key: bool(is_used)
            for area in areas
            for section, names, is_used in area()
            for key in [(*section, name) for name in names.split()] or [section]
        }

    def _disease(self) -> Iterator[_Rule]:
        values = self._values
        lacks_cd4 = (g.cd4_pct is None and g.cd4_count is None for g in self._groups)
        yield ("cd4",), "mean_pct sd_pct", any(lacks_cd4)
        yield ("cd4",), "late_infection_pct", self._has_births
        yield ("events",), "tb_rate_ratio", TB in values.event_names
        yield ("disability",), "event_months", values.disability and values.disability.event_weight
        yield ("cohort",), "entry_age_months", not values.cohort.groups
        is_severe = values.acute_illness and values.acute_illness.events
        has_illness = is_severe or any(group.acutely_ill_share for group in self._groups)
        yield ("acute_illness",), "chronic_rate_ratio", has_illness
        yield ("quality",), "uninfected_weight", self._has_uninfected
        rates = values.discounting
        yield ("discounting",), "annual_rate", None in vars(rates).values()

    def _mothers(self) -> Iterator[_Rule]:
        mother, costs, births = self._values.mother, self._values.costs, self._has_births
        yield ("transmission",), "", births
        yield ("costs",), "mother_art", births
        yield ("costs",), "prophylaxis", mother
        yield ("costs",), "mother_test", births and mother and mother.tests
        if not mother:
            return
        # In any cohort, feeding and orphanhood can change the risk of non-AIDS death.
        is_followed = births or mother.changes_risks or self._has_course_while_breastfed
        yield ("mother",), "", is_followed or (costs and costs.prophylaxis)
        yield ("mother",), "replacement_feeding_rate_ratio orphan_rate_ratio", True
        yield ("mother",), "replacement_feeding_end_age_months", mother.changes_risks
        yield ("mother",), "orphan_end_age_months", mother.changes_risks
        yield ("mother",), "hiv_share known_share infected_in_pregnancy_share tests art", births
        yield ("mother",), "monthly_art_stop_risk monthly_art_start_risk", births
        yield ("mother",), "art_stop_before_delivery_share unsuppressed_share", births
        yield ("transmission",), "unsuppressed_rate_ratio", births and mother.unsuppressed_share
        yield ("mother",), "art_uptake", births and mother.tests
        has_negative = births and mother.hiv_share < 1
        has_acute = has_negative and is_ever_positive(mother.monthly_infection_risk)
        yield ("mother",), "monthly_infection_risk monthly_death_risk_without_hiv", has_negative
        yield ("mother",), "acute_months", has_acute
        is_breastfed = any(feeding.share for feeding in mother.feedings)
        yield (
            ("mother",),
            "breastfeeding_mean_months breastfeeding_sd_months",
            is_followed and mother.breastfeeding_share,
        )
        yield ("transmission",), "breastfeeding", births and is_breastfed
        yield ("transmission",), "acute_breastfeeding", has_acute and is_breastfed
        yield ("transmission",), "acute_by_delivery", births and mother.infected_in_pregnancy_share

    @property
    def _has_course_while_breastfed(self) -> bool:
        begins = {course.begins for course in self._values.interventions.values()}
        return self._has_undiagnosed and "breastfeeding" in begins

    def _tests(self) -> Iterator[_Rule]:
        values, is_tested = self._values, self._has_undiagnosed
        yield ("testing",), "", is_tested
        yield ("testing",), "false_positive_care_months", self._has_uninfected
        first = {test.assay for test in values.tests if is_tested and test.uptake}
        for name, assay in values.assays.items():
            key, is_first = ("assays", name), name in first
            is_run = is_first or any(name in values.assays[test].confirmation for test in first)
            yield key, "", is_run
            yield key, "specificity", is_run and self._has_uninfected
            yield key, "repeat_share", is_run and assay.error_risk
            yield key, "confirmation linkage_share", is_first

    def _clinic(self) -> Iterator[_Rule]:
        art, has_patients = self._art, self._has_patients
        yield (), "adherence cotrimoxazole", has_patients
        yield ("care",), "visit_interval_months monthly_loss_risk", has_patients
        yield ("care",), "spread_schedules", not self._statuses.isdisjoint(ON_ART)
        yield ("care",), "monthly_return_risk return_on_event", self._has_lost
        yield ("care",), "diagnosis_on_event monthly_diagnosis_risk", self._has_undiagnosed
        yield ("care",), "entry_share", "" in self._statuses and not self._has_births
        yield ("costs",), "routine_care routine_care_from_age_5 visit", has_patients
        yield (), "art regimens", art
        yield ("art",), "lines", has_patients
        yield ("costs",), "cd4_test viral_load_test counselling resistance_test weight_bands", False
        if art:
            yield from self._monitoring(art)
            yield from self._regimens(art)

    def _monitoring(self, art: Art) -> Iterator[_Rule]:
        rules, key = art.monitoring, ("art", "monitoring")
        starts_by_criteria = self._has_new_patients and not art.start.always
        yield ("art", "start"), "", self._has_new_patients
        yield ("art", "start"), "below_cd4_pct below_cd4_count events", starts_by_criteria
        starts_by_cd4 = starts_by_criteria and _has_cd4_bound(art.start)
        yield ("costs",), "cd4_test", starts_by_cd4 or _monitors_cd4(art)
        yield ("costs",), "viral_load_test", rules.viral_load and rules.viral_load_uptake
        yield key, "viral_load_uptake", rules.viral_load
        yield key, "viral_load_interval_months", rules.viral_load and rules.viral_load_uptake
        yield key, "result_return_share result_delay_months counselling_months", rules.viral_load
        has_counselling = rules.viral_load and rules.counselling_months
        yield key, "counselling_resuppression", has_counselling
        yield ("costs",), "counselling", has_counselling
        yield key, "on_confirmed_failure", self._finds_failure
        yield key, "switch_share", self._switches(art)
        yield ("art",), "stop_after_last_failure", self._switches(art)
        yield ("art", "interruption"), "", self._has_lost or art.stop_after_last_failure
        tests_resistance = rules.on_confirmed_failure == "resistance-test"
        yield ("costs",), "resistance_test", self._finds_failure and tests_resistance

    def _switches(self, art: Art) -> bool:
        return self._finds_failure and art.monitoring.on_confirmed_failure != "stay"

    def _regimens(self, art: Art) -> Iterator[_Rule]:
        regimens, lines = self._values.regimens, self._values.regimens_used
        taken = {lines[0], *(group.regimen for group in self._groups)}
        taken |= {art.transition.to} if art.transition and art.transition.coverage else set()
        if self._values.projection:  # whose past may have had any
            taken.update(regimens)
        if art.young_children:
            taken.add(art.young_children.regimen)
            yield ("art", "young_children"), "", self._has_new_patients
        if art.transition:
            yield ("art", "transition"), "", art.transition.coverage
            yield ("art", "transition"), "coverage", True
        has_toxicity = any(regimens[name].monthly_toxicity_risk for name in lines)
        yield ("art",), "toxicity_keeps_line", has_toxicity
        if self._switches(art) or has_toxicity:
            taken.update(art.lines)
        for name, regimen in regimens.items():
            key, is_taken = ("regimens", name), name in taken
            yield key, "", is_taken
            yield key, "toxicity_cost", is_taken and regimen.monthly_toxicity_risk
            if is_taken and regimen.monthly_cost and regimen.monthly_cost.edges(WEIGHT_KG):
                yield ("costs",), "weight_bands", True

    def _interventions(self) -> Iterator[_Rule]:
        values = self._values
        has_occasion = {
            "care": self._has_patients,
            "art-start": self._art and self._has_new_patients,
            "failure": self._finds_failure,
            "loss": self._has_lost,
            "breastfeeding": self._has_undiagnosed,
        }
        for name, course in values.interventions.items():
            key, is_offered = ("interventions", name), has_occasion.get(course.begins, True)
            if course.only_unsuppressed:
                is_offered = is_offered and values.mother.unsuppressed_share
            is_given = is_offered and course.coverage
            yield key, "", is_given
            yield key, "transmission_rate_ratio", is_given and self._has_births
            yield key, "failure_rate_ratio", is_given and self._art
            yield key, "loss_rate_ratio return_rate_ratio", is_given and self._has_lost


def _has_cd4_bound(criteria: Criteria) -> bool:
    return bool(criteria.below_cd4_pct or criteria.below_cd4_count)


def _monitors_cd4(art: Art) -> bool:
    return bool(art.monitoring.cd4_fall_share) or _has_cd4_bound(art.monitoring)
