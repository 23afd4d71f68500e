"""The plain monthly model's care: loss and return, ART, and the finding of failure."""

import math
from collections import namedtuple

from monthly_inputs import ON_ART, with_odds_ratio, with_ratio

Stop = namedtuple("Stop", "age months_on_line months_on_art status art_worked")  # of ART


class Care:
    """The part of a child that decides, at a month's end, how it spends the next."""

    def __init__(self):
        self.status, self.line, self.peak = "not_in_care", 0, 0
        self.line_taken, self.next_line = 0, 1
        self.resistant_to, self.resistance_is_known = set(), False
        self.place_in_cycles, self.stopped, self.has_failed = 0, None, False
        coverage = self.get("art.transition.coverage", 1)
        self.may_make_planned_change = coverage == 1 or self.chance(coverage)
        self.response_age = None
        self.drop_results_and_counselling()

    def art_works(self):
        return self.status == "suppressed" or (self.status == "failing" and self.response_age)

    def enter_with_status(self):
        status = self.group.get("status")
        share = self.group.get("past_failure_share")
        self.has_failed = status == "failing" or (share and self.chance(share))
        if status is None:
            has_care = self.get("care.visit_interval_months")
            status = "in_care" if has_care and self.chance(self.get("care.entry_share", 1)) else ""
        if status == "in_care":
            self.link()
        elif status in (*ON_ART, "lost"):
            lines = self.get("art.lines")
            self.status, self.peak = status, self.cd4
            self.line = self.line_taken = 1 + lines.index(self.group.get("regimen", lines[0]))
            self.next_line = self.line + 1
            began = self.age - int(self.group.get("months_on_art", min(24, self.age)))
            self.care_age = self.arrival_age = self.art_age = self.line_age = began
            self.tests_from_age = began
            if status == "failing" and self.chance(self.group.get("resistant_share", 0)):
                self.resistant_to.add(self.regimen())
            self.offer("care")
            if status == "lost":
                self.status_when_lost = "suppressed"
                self.offer("loss")
            else:
                if self.get("care.spread_schedules"):
                    self.spread_over_cycles()
                self.attend(self.visit_is_due())

    def spread_over_cycles(self):
        """The next visit and test come at random within an interval, unless it is the first."""
        self.place_in_cycles = self.rng.randrange(10**9)
        months = self.group.get("months_on_art", math.inf)
        if months >= (interval := self.get("care.visit_interval_months")):
            self.arrival_age = self.age + 1 + self.place_in_cycles % interval
        if (interval := self.monitoring("viral_load_interval_months")) and months >= interval:
            self.tests_from_age = self.age + 1 + self.place_in_cycles % interval

    def receive_care(self):
        if self.status == "not_in_care":
            ill = self.event and self.chance(self.get("care.diagnosis_on_event", 0))
            risk = self.inputs.cell("care.monthly_diagnosis_risk", age_from_months=self.month)
            if (ill or (risk and self.chance(risk))) and self.has_access():
                self.link()
        elif self.status == "lost":
            ill = self.event and self.chance(self.share_who_return_when_ill())
            risk = with_ratio(self.get("care.monthly_return_risk"), self.effect("return"))
            if ill or self.chance(risk):
                self.come_back()
        elif self.chance(self.risk_of_loss()):
            self.count("losses")
            self.count_once("first_losses")
            self.status_when_lost = "suppressed" if self.art_works() else self.status
            self.leave_for("lost")
            self.drop_results_and_counselling()
            self.offer("loss")
        else:
            if self.status in ON_ART:
                self.fail_or_recover()
                self.draw_toxicity()
            self.attend(self.event or self.visit_is_due())

    # Coming and going

    def has_access(self):
        """Always, but in a projection."""
        return True

    def share_who_return_when_ill(self):
        return self.get("care.return_on_event")

    def risk_of_loss(self):
        risk = self.inputs.cell(
            "care.monthly_loss_risk",
            age_from_months=self.month,
            months_in_care_from=self.month - self.care_age,
        )
        return with_ratio(risk, self.adherence.get("loss_rate_ratio", 1) * self.effect("loss"))

    def leave_for(self, status):
        if self.status in ON_ART and self.get("art.interruption.cd4_decline"):
            # The protection is that of the month just lived, at the age just turned.
            months_on_art = max(self.month - self.art_age, 0)
            self.stopped = Stop(
                self.age, self.months_on_line(), months_on_art, self.status, self.art_works()
            )
        self.status = status

    def months_off_art(self):
        """None, unless ART's after-effects last."""
        if self.stopped and self.status not in ON_ART:
            months = self.age - self.stopped.age
            return months if months < self.stopped.months_on_line else None
        return None

    def link(self):
        self.count("links")
        self.status, self.care_age = "in_care", self.age
        self.offer("care")
        self.arrive()

    def come_back(self):
        self.count("returns")
        self.status = self.status_when_lost
        if self.status in ON_ART:
            self.take_up_line(may_suppress=self.status == "suppressed" and not self.skips_line())
        self.arrive()

    def arrive(self):
        self.arrival_age = self.age
        self.attend(has_visit=True)

    def visit_is_due(self):
        return self.is_due(self.arrival_age, self.get("care.visit_interval_months"))

    def is_due(self, first_age, interval):
        return self.age >= first_age and (self.age - first_age) % interval == 0

    def attend(self, has_visit):
        """Results, the visit and tests, and what follows from them."""
        line_before = self.line
        if has_visit:
            self.use("visit")
        if self.status in ON_ART:
            by_viral_load = self.viral_load_confirms_failure(has_visit)
            by_criteria = has_visit and self.criteria_find_failure()
            if by_criteria:
                self.offer("failure")
            if by_viral_load or by_criteria:
                self.count_once("first_confirmed_failures")
                self.act_on_failure()
        elif self.line == 0 and has_visit and self.get("art.lines") and self.may_start_art():
            self.art_age = self.age
            self.offer("art-start")
            self.start_line(self.first_line())
        if has_visit and self.is_due_for_planned_change():
            self.count("transitions")
            if self.line != line_before and self.skips_line():
                self.status, self.response_age = "failing", None
            self.change_line(1 + self.regimens().index(self.get("art.transition.to")))
            self.may_make_planned_change = False

    def use(self, service, component="visits_and_monitoring"):
        self.count(f"{service}s")
        self.pay(component, self.get(f"costs.{service}"))

    def bound(self, rule):
        unit = "count" if self.age >= 60 and self.end_age > 60 else "pct"
        return self.by_age(f"art.{rule}.below_cd4_{unit}") or 0

    # Lines of ART

    def regimens(self):
        """One that only the planned change leads to is numbered after the lines."""
        return [*self.get("art.lines"), self.get("art.transition.to")]

    def regimen(self, line=None):
        return self.regimens()[(line or self.line) - 1]

    def of_regimen(self, key, line=None):
        return self.inputs.cell(f"regimens.{self.regimen(line)}.{key}", age_from_months=self.month)

    def months_on_line(self):
        return self.age - self.line_age

    def is_on_last_line(self):
        return self.next_line > len(self.get("art.lines"))

    def is_resistant(self):
        return self.status in ON_ART and self.regimen() in self.resistant_to

    def may_start_art(self):
        if not self.all_are_eligible() and self.bound("start"):
            self.use("cd4_test")
        return self.is_eligible() and self.has_access()

    def all_are_eligible(self):
        criteria = [
            self.get(f"art.start.{k}") for k in ("below_cd4_pct", "below_cd4_count", "events")
        ]
        return self.get("art.start.always", not any(criteria))

    def is_eligible(self):
        ill = self.history & set(self.get("art.start.events"))
        return self.all_are_eligible() or ill or self.cd4 < self.bound("start")

    def first_line(self):
        is_young = self.age < self.get("art.young_children.below_months", 0)
        name = self.get("art.young_children.regimen") if is_young else self.get("art.lines")[0]
        return 1 + self.regimens().index(name)

    def move_to(self, line):
        self.line, self.resistance_is_known = line, False
        if line <= len(self.get("art.lines")):
            self.next_line = line + 1
        self.take(line)
        self.drop_results_and_counselling()

    def take(self, line):
        if line != self.line_taken:
            self.count(f"starts_of_line_{line}")
        self.line_taken = line

    def start_line(self, line):
        self.move_to(line)
        self.take_up_line(may_suppress=True)

    def change_line(self, line):
        """Without failure: a suppressed child stays so, and keeps its months on the line."""
        self.move_to(line)
        if not self.art_works() or self.is_resistant():
            self.take_up_line(may_suppress=True)

    def take_up_line(self, may_suppress):
        self.line_age, self.tests_from_age, self.peak = self.age, self.age, self.cd4
        odds_ratio = self.ratio_by_history("suppression_odds_ratio")
        if self.resistant_to:
            odds_ratio *= self.of_regimen("odds_ratio_after_resistance")
        share = with_odds_ratio(self.by_age(f"regimens.{self.regimen()}.suppression"), odds_ratio)
        works = may_suppress and self.regimen() not in self.resistant_to and self.chance(share)
        mean, months = self.inputs.cell("art.months_to_suppression", age_from_months=self.age), 0
        while works and mean and self.chance(mean / (1 + mean)):
            months += 1
        self.response_age = self.age + months if months else None
        self.status = "suppressed" if works and not months else "failing"

    def ratio_by_history(self, name):
        after_failure = self.get(f"art.past_failure.{name}", 1) if self.has_failed else 1
        return self.adherence.get(name, 1) * after_failure

    def fail_or_recover(self):
        if self.response_age:
            if self.age == self.response_age:
                self.status, self.response_age = "suppressed", None
        elif self.status == "suppressed":
            ratio = self.ratio_by_history("failure_rate_ratio") * self.effect("failure")
            lines = self.line, self.line_taken
            risk = with_ratio(max(self.of_regimen("monthly_failure_risk", n) for n in lines), ratio)
            if self.months_on_line() >= 6 and self.chance(risk):
                self.count("failures")
                self.status = "failing"
        elif not self.is_resistant():
            if self.chance(self.of_regimen("monthly_resistance_risk")):
                self.count("resistances")
                self.resistant_to.add(self.regimen())
            elif self.chance(self.of_regimen("monthly_resuppression_risk")):
                self.resuppress()

    def resuppress(self):
        self.count("resuppressions")
        self.status, self.response_age = "suppressed", None

    def draw_toxicity(self):
        if self.chance(self.of_regimen("monthly_toxicity_risk", self.line_taken)):
            self.count("toxicities")
            self.pay("toxicity", self.of_regimen("toxicity_cost", self.line_taken))
            line = self.next_line if self.line_taken == self.line else self.line_taken + 1
            if line <= len(self.get("art.lines")):
                (self.take if self.get("art.toxicity_keeps_line") else self.change_line)(line)

    def is_due_for_planned_change(self):
        return (
            self.status in ON_ART
            and self.regimen() in self.get("art.transition.from", ())
            and self.may_make_planned_change
            and self.age >= self.get("art.transition.youngest_months")
            and self.age <= self.get("art.transition.oldest_months")
            and (self.status == "suppressed" or not self.get("art.transition.only_suppressed"))
        )

    def skips_line(self):
        """A regimen that is left at the visit which takes it up has suppressed nobody."""
        return self.is_due_for_planned_change() and not self.get("art.transition.only_suppressed")

    # Finding failure

    def monitoring(self, key):
        return self.get(f"art.monitoring.{key}")

    def drop_results_and_counselling(self):
        self.viral_loads = {}  # whether each is high, by the age at which it arrives
        self.counselling_end_age, self.was_counselled = None, False

    def viral_load_confirms_failure(self, has_visit):
        if not self.monitoring("viral_load"):
            return False
        confirmed = self.result_confirms_failure()
        interval = self.monitoring("viral_load_interval_months")
        is_due = self.is_due(self.tests_from_age, interval) if interval else has_visit
        is_due = is_due and self.months_on_line() >= 6
        if self.age == self.counselling_end_age:
            self.end_counselling()
            is_due = True
        if is_due and self.chance(self.monitoring("viral_load_uptake")):
            self.use("viral_load_test")
            is_heeded = not any(self.viral_loads.values()) and self.counselling_end_age is None
            if is_heeded and self.chance(self.monitoring("result_return_share")):
                arrival = self.age + self.monitoring("result_delay_months")
                self.viral_loads[arrival] = self.status == "failing"
        return self.result_confirms_failure() or confirmed

    def result_confirms_failure(self):
        if self.age not in self.viral_loads:
            return False
        if not self.viral_loads.pop(self.age):
            self.was_counselled = False
            return False
        self.offer("failure")
        if self.monitoring("counselling_months") and not self.was_counselled:
            self.use("counselling", "counselling")
            self.counselling_end_age = self.age + self.monitoring("counselling_months")
            return False
        return True

    def end_counselling(self):
        self.counselling_end_age, self.was_counselled = None, True
        may_work = self.status == "failing" and not self.is_resistant()
        if may_work and self.chance(self.monitoring("counselling_resuppression")):
            self.resuppress()

    def criteria_find_failure(self):
        if self.months_on_line() < 6:
            return False
        fall = self.monitoring("cd4_fall_share")
        if fall or self.bound("monitoring"):
            self.use("cd4_test")
        return (
            (fall and self.cd4 < self.peak and round(self.cd4 - (1 - fall) * self.peak, 9) <= 0)
            or self.cd4 < self.bound("monitoring")
            or self.event in self.monitoring("events")
        )

    def act_on_failure(self):
        if self.is_on_last_line() and not self.get("art.stop_after_last_failure"):
            return
        response = self.monitoring("on_confirmed_failure")
        if response == "resistance-test" and not self.resistance_is_known:
            self.use("resistance_test", "resistance_tests")
            self.resistance_is_known = self.is_resistant()
        is_due = response == "switch" or self.resistance_is_known
        if not (is_due and self.chance(self.monitoring("switch_share"))):
            return
        if self.is_on_last_line():
            self.count("stops")
            self.leave_for("in_care")
        else:
            self.count("switches")
            self.count_once("first_switches")
            self.start_line(self.next_line)
