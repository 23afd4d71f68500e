"""The whole model, one plain month after another. It shares only the scenario with the kernel."""

import math
from collections import Counter
from functools import cache

import cepac

IN_CARE = ("in_care", "suppressed", "failing")
ON_ART = ("suppressed", "failing")


class Inputs:
    """Values by key, and table cells found by scanning the rows."""

    def __init__(self, scenario):
        self.events = scenario.event_names
        self.get, self.cell = cache(self._get), cache(self._cell)
        self._scenario = scenario

    def _get(self, key, default=None):
        try:
            value = self._scenario[key]
        except cepac.InputError:
            return default
        return (
            value.drop(columns="source", errors="ignore").to_dict("records")
            if hasattr(value, "columns")
            else value
        )

    def _cell(self, key, **where):
        rows = self.get(key)
        if rows is None:
            return None
        for column, wanted in where.items():
            if column in rows[0]:
                if "_from" in column:
                    wanted = max(row[column] for row in rows if row[column] <= wanted)
                rows = [row for row in rows if row[column] == wanted]
        (row,) = rows
        ((name, value),) = ((name, value) for name, value in row.items() if name not in where)
        return 1 - math.exp(-value / 1200) if name == "rate_per_100_person_years" else value


def with_ratio(risk, ratio):
    return 1 - (1 - risk) ** ratio


class Child:
    def __init__(self, inputs, rng):
        self.inputs, self.get, self.rng, self.seen = inputs, inputs.get, rng, Counter()
        self.age = self.entry = self.get("cohort.entry_age_months")
        self.end = self.get("end_age_months")
        self.sex = "female" if self.chance(self.get("cohort.female_share")) else "male"
        self.status, self.line, self.history, self.event = "not_in_care", 0, set(), None
        self.alive, self.cd4, self.peak = True, None, 0

    def chance(self, probability):
        return self.rng.random() < probability

    def live(self):
        self.begin()
        while self.alive and self.age < self.end:
            self.live_month()
            if self.alive:
                self.receive_care()
        self.seen["alive_at_end"] = int(self.alive)
        return self.seen

    def begin(self):
        self.month = self.entry
        self.infect()
        if self.get("care.visit_interval_months") and self.chance(self.get("care.entry_share", 1)):
            self.link()

    def infect(self):
        self.cd4 = min(
            max(self.rng.gauss(self.get("cd4.mean_pct"), self.get("cd4.sd_pct")), 0), 100
        )
        if self.age >= 60:
            self.cd4 = self.as_count(self.cd4)

    def as_count(self, pct):
        line = "cd4.count_at_age_5"
        return self.get(f"{line}.intercept") + self.get(f"{line}.cells_per_point") * pct

    def by_age(self, key, **where):
        return self.inputs.cell(key, age_from_months=min(self.age, self.end - 1), **where)

    def by_cd4(self, key, **where):
        """Every edge in these tests is a multiple of a half, which keeps the cache small."""
        if self.age >= 60 and self.get(f"{key}_from_age_5"):
            return self.by_age(f"{key}_from_age_5", cd4_count_from=self.cd4 // 10 * 10, **where)
        return self.by_age(key, cd4_pct_from=self.cd4 // 0.5 / 2, **where)

    def live_month(self):
        self.month = self.age
        had_event = "yes" if self.history else "no"
        risks = {
            name: with_ratio(
                self.by_cd4("events.risk", event=name), self.ratio("event", event=name)
            )
            for name in self.inputs.events
        }
        self.event = None
        if self.chance(1 - math.prod(1 - risk for risk in risks.values())):
            certain = [name for name, risk in risks.items() if risk == 1]
            odds = [1] * len(certain) or [risk / (1 - risk) for risk in risks.values()]
            (self.event,) = self.rng.choices(certain or list(risks), odds)
            self.seen[f"events_{self.event}"] += 1
            self.seen[f"first_events_{self.event}"] += self.event not in self.history
            self.pay("events", self.by_age("costs.event", event=self.event))

        young = self.age < 60
        risks = {"acute": 0, "chronic": 0, "non_aids": self.non_aids_risk()}
        if self.event:
            risks["acute"] = self.by_age("mortality.acute", event=self.event)
            risks["acute"] *= self.get("mortality.acute_multiplier") if young else 1
        if not self.event or self.get("mortality.chronic_in_event_month"):
            risk = self.by_cd4("mortality.chronic", event_history=had_event)
            risk *= self.by_age("mortality.chronic_multiplier") if young else 1
            risks["chronic"] = with_ratio(risk, self.ratio("chronic"))
        if self.chance(1 - math.prod(1 - risk for risk in risks.values())):
            rates = [-math.log(1 - risk) if risk < 1 else 1e99 for risk in risks.values()]
            self.seen[f"deaths_{self.rng.choices(list(risks), rates)[0]}"] += 1
            self.alive = False
            self.pay("death", self.by_age("costs.death"))

        self.count_time(self.by_cd4("quality.weight", status=self.status, event_history=had_event))
        self.count_care()
        if self.alive:
            self.history |= {self.event} - {None}
            self.change_cd4()

    def non_aids_risk(self):
        return self.by_age("mortality.non_aids", sex=self.sex)

    def takes_cotrimoxazole(self):
        start, end = (self.get(f"cotrimoxazole.{edge}_age_months", 0) for edge in ("start", "end"))
        return self.status in IN_CARE and start <= self.age < end

    def ratio(self, kind, **where):
        drugs = ["art"] * (self.status in ON_ART) + ["cotrimoxazole"] * self.takes_cotrimoxazole()
        return math.prod(self.by_age(f"{drug}.{kind}_rate_ratio", **where) for drug in drugs)

    def discount(self, kind):
        rate = self.get(f"discounting.{kind}_annual_rate", self.get("discounting.annual_rate"))
        return (1 + rate) ** (-(self.month - self.entry) / 12)

    def pay(self, component, cost):
        for name in (f"{component}_cost", "cost"):
            self.seen[name] += cost or 0
        self.seen["discounted_cost"] += (cost or 0) * self.discount("cost")

    def count_time(self, weight):
        years = 1 / 12 if self.alive else 1 / 24
        for name, value in {"life_years": years, "qalys": years * (weight or 0)}.items():
            self.seen[name] += value
            self.seen[f"discounted_{name}"] += value * self.discount("health")

    def count_care(self):
        self.seen[self.status] += 1
        if self.status in IN_CARE:
            self.pay("routine_care", (self.by_cd4("costs.routine_care") or 0) / (2 - self.alive))
        if self.status in ON_ART:
            self.seen[f"on_line_{self.line}"] += 1
            self.pay("art", self.by_age(f"{self.regimen()}.monthly_cost"))
        if self.takes_cotrimoxazole():
            self.pay("cotrimoxazole", self.by_age("cotrimoxazole.monthly_cost"))

    def regimen(self):
        return f"regimens.{self.get('art.lines')[self.line - 1]}"

    def change_cd4(self):
        if self.status == "suppressed":
            gain = self.by_cd4("art.cd4_gain", months_on_art_from=min(self.age - self.line_age, 30))
            ceiling = self.get("art.cd4_ceiling_pct" if self.age < 60 else "art.cd4_ceiling_count")
            self.cd4 = max(self.cd4, min(self.cd4 + gain, ceiling))
        else:
            self.cd4 = max(self.cd4 - self.by_cd4("cd4.decline"), 0)
        self.cd4 = round(self.cd4, 9)
        self.peak = max(self.peak, self.cd4)
        self.age += 1
        if self.age == 60 < self.end:
            self.cd4, self.peak = self.as_count(self.cd4), self.as_count(self.peak)

    def receive_care(self):
        if self.status == "not_in_care":
            if self.event and self.chance(self.get("care.diagnosis_on_event", 0)):
                self.link()
        elif self.status == "lost":
            ill = self.event and self.chance(self.get("care.return_on_event"))
            if ill or self.chance(self.get("care.monthly_return_risk")):
                self.seen["returns"] += 1
                self.status = self.status_when_lost
                if self.status in ON_ART:
                    self.take_up_line(self.status == "suppressed")
                self.arrive()
        elif self.chance(self.get("care.monthly_loss_risk")):
            self.seen["losses"] += 1
            self.status, self.status_when_lost = "lost", self.status
        else:
            may_fail = self.status == "suppressed" and self.age - self.line_age >= 6
            if may_fail and self.chance(self.get(f"{self.regimen()}.monthly_failure_risk")):
                self.seen["failures"] += 1
                self.status = "failing"
            if (
                self.event
                or (self.age - self.arrival) % self.get("care.visit_interval_months") == 0
            ):
                self.visit()

    def link(self):
        self.seen["links"] += 1
        self.status = "in_care"
        self.arrive()

    def arrive(self):
        self.arrival = self.age
        self.visit()

    def use(self, service):
        self.seen[f"{service}s"] += 1
        self.pay("visits_and_monitoring", self.get(f"costs.{service}"))

    def bound(self, rule):
        unit = "count" if self.age >= 60 and self.end > 60 else "pct"
        return self.by_age(f"art.{rule}.below_cd4_{unit}") or 0

    def visit(self):
        self.use("visit")
        if self.line == 0 and self.get("art.lines"):
            criteria = [
                self.get(f"art.start.{k}") for k in ("below_cd4_pct", "below_cd4_count", "events")
            ]
            always = self.get("art.start.always", not any(criteria))
            if not always and self.bound("start"):
                self.use("cd4_test")
            ill = self.history & set(self.get("art.start.events"))
            if always or ill or self.cd4 < self.bound("start"):
                self.next_line()
        elif self.status in ON_ART and self.age - self.line_age >= 6 and self.finds_failure():
            if self.line < len(self.get("art.lines")):
                self.next_line()
            elif self.get("art.stop_after_last_failure"):
                self.seen["stops"] += 1
                self.status = "in_care"

    def finds_failure(self):
        viral_load, fall = (
            self.get(f"art.monitoring.{k}") for k in ("viral_load", "cd4_fall_share")
        )
        if viral_load:
            self.use("viral_load_test")
        if fall or self.bound("monitoring"):
            self.use("cd4_test")
        return (
            (viral_load and self.status == "failing")
            or (fall and self.cd4 < self.peak and round(self.cd4 - (1 - fall) * self.peak, 9) <= 0)
            or self.cd4 < self.bound("monitoring")
            or self.event in self.get("art.monitoring.events")
        )

    def next_line(self):
        self.line += 1
        self.seen[f"starts_of_line_{self.line}"] += 1
        self.take_up_line(True)

    def take_up_line(self, may_suppress):
        self.line_age, self.peak = self.age, self.cd4
        works = may_suppress and self.chance(self.get(f"{self.regimen()}.suppression"))
        self.status = "suppressed" if works else "failing"
