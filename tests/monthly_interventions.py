"""The plain monthly model's interventions."""

import math

BEGIN_IN_CARE = ("care", "art-start", "failure")


class Intervention:
    """One of `[interventions]`, as one child meets it."""

    def __init__(self, child, name):
        self.child, self.name, self.key = child, name, f"interventions.{name}"
        self.begins = self.get("begins")
        by_default = "known-exposed" if self.begins == "breastfeeding" else "all"
        self.is_for_all = self.get("offered_to", by_default) == "all"
        self.interval = self.get("dose_interval_months", math.inf)
        self.length = self.get("duration_months", self.get("doses", math.inf) * self.interval)
        self.effect_has_own_length = self.get("effect_months") or self.get("dose_effect_months")
        self.is_offered = self.is_paused = False
        self.course_left = self.effect_left = 0  # months, the present one included
        self.months_taken = 0

    def get(self, key, default=None):
        return self.child.get(f"{self.key}.{key}", default)

    def offer(self):
        self.is_offered = True

    def prepare_month(self):
        """It ends, pauses and begins, in that order."""
        child, is_lost = self.child, self.child.status == "lost"
        if not self.is_paused:
            self.course_left = max(self.course_left - 1, 0)
            if (risk := self.get("monthly_stop_risk")) and child.chance(risk):
                self.course_left = 0
            self.effect_left = max(self.effect_left - 1, 0)
        if child.age > self.get("oldest_months") and not (self.is_paused and is_lost):
            self.course_left = 0
        if self.begins == "breastfeeding" and not self.is_breastfed_outside_care():
            self.is_offered, self.course_left = False, 0
        if self.begins == "loss" and not is_lost:
            self.is_offered, self.course_left, self.effect_left = False, 0, 0
        if self.course_left or self.effect_left:
            self.is_offered = False
        self.is_paused = self.begins in BEGIN_IN_CARE and is_lost and self.course_left > 0
        self.begin_if_due()
        self.protect_if_dose_is_due()

    def is_breastfed_outside_care(self):
        child = self.child
        return child.mother and child.mother.breastfeeds() and child.status == "not_in_care"

    def begin_if_due(self):
        child = self.child
        is_away = self.begins in BEGIN_IN_CARE and child.status == "lost"
        if not self.is_offered or is_away or child.age < self.get("youngest_months"):
            return
        if child.age < child.entry + self.months_to_first_dose():
            return
        if not (self.is_for_all or child.is_known_to_be_exposed()):
            return
        is_targeted = self.get("offered_to") == "unsuppressed-mothers"
        if is_targeted and not (child.mother.is_unsuppressed and child.mother.has_taken_art):
            return
        self.is_offered = False
        is_eligible = child.age <= self.get("oldest_months") and self.cd4_is_low_enough()
        if is_eligible and self.is_covered():
            self.course_left = self.length
            self.effect_left = self.get("effect_months", 0)
            self.months_taken = 0
            self.protect_if_dose_is_due()

    def is_covered(self):
        return self.child.chance(self.get("coverage"))

    def months_to_first_dose(self):
        """Repeated doses are spread like the visits of a child who enters on ART."""
        is_spread = self.begins in ("entry", "care") and self.length > self.interval
        return self.child.place_in_cycles % self.interval if is_spread else 0

    def dose_is_due(self):
        return self.course_left and not self.is_paused and self.months_taken % self.interval == 0

    def protect_if_dose_is_due(self):
        if self.get("dose_effect_months") and self.dose_is_due():
            self.effect_left = self.get("dose_effect_months")

    def cd4_is_low_enough(self):
        pct, count = self.get("below_cd4_pct"), self.get("below_cd4_count")
        if pct is None and count is None:
            return True
        bound = pct if self.child.age < 60 else count
        return self.child.cd4 is not None and (bound is None or self.child.cd4 < bound)

    def give(self):
        child, name = self.child, self.name
        if not self.course_left or self.is_paused:
            return
        if self.months_taken == 0:
            if f"courses_of_{name}" not in child.counts:
                child.count(f"reached_by_{name}")
            child.count(f"courses_of_{name}")
            child.pay(name, self.get("start_cost"))
        child.count(f"receiving_{name}")
        child.pay(name, child.by_age(f"{self.key}.monthly_cost"))
        has_doses = self.get("dose_cost") is not None or self.interval < math.inf
        if has_doses and self.dose_is_due():
            child.count(f"doses_of_{name}")
            child.pay(name, self.get("dose_cost"))
        self.months_taken += 1

    def acts(self):
        months_left = self.effect_left if self.effect_has_own_length else self.course_left
        return months_left and not self.is_paused

    def ratio(self, kind, **where):
        key = f"{self.key}.{kind}_rate_ratio"
        return self.child.inputs.cell(key, age_from_months=self.child.month, **where)
