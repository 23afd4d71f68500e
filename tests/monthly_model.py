"""The whole model, one plain month after another: who enters, and the course of HIV.

`month` is the age in the month being lived. `age` is the same until care, at the month's end,
when it is one more.
"""

import math
import random
from bisect import bisect
from collections import defaultdict
from functools import partial

from monthly_care import Care
from monthly_infants import Testing
from monthly_inputs import IN_CARE, ON_ART, Inputs, matching, with_ratio
from monthly_interventions import Intervention
from monthly_mothers import Mother


def simulate(scenario, children, seed):
    """The children, each at the end of its follow-up."""
    inputs, rng = Inputs(scenario), random.Random(seed)
    return [Child(inputs, rng).live() for _ in range(children)]


class Child(Care, Testing):
    intervention = Intervention

    def __init__(self, inputs, rng):
        self.inputs, self.get, self.rng = inputs, inputs.get, rng
        self.outcomes = defaultdict(float)
        self.counts = defaultdict(list)  # for each name, the ages at which it was counted
        self.cd4_by_age = {}
        self.states = []  # at each whole number of months since entry

        one_age = {"youngest_months": self.get("cohort.entry_age_months")}
        self.group = self.draw_row(self.get("cohort.groups") or [one_age], "children")
        youngest = int(self.group.get("youngest_months", 0))
        self.entry = rng.randint(youngest, int(self.group.get("oldest_months", youngest)))
        self.age = self.month = self.entry
        self.end_age = self.get("end_age_months")
        self.end = min(self.end_age, self.entry + self.get("cohort.follow_up_months", 1200))
        self.sex = "female" if self.chance(self.get("cohort.female_share")) else "male"
        self.adherence = self.draw_row(self.get("adherence.classes") or [{}], "share")
        self.alive, self.route, self.cd4, self.history, self.event = True, None, None, set(), None
        self.ill_from_age = None
        self.mother = Mother(self) if self.get("mother.prophylaxis") else None
        self.interventions = [self.intervention(self, name) for name in inputs.interventions]
        Care.__init__(self)
        Testing.__init__(self)

    def chance(self, probability):
        return self.rng.random() < probability

    def draw_row(self, rows, weight):
        return self.rng.choices(rows, [row.get(weight, 1) for row in rows])[0]

    def is_known_to_be_exposed(self):
        return not self.get("cohort.exposed") or self.mother.is_known

    def live(self):
        self.enter()
        while self.alive:
            self.states.append((self.route and self.status, self.line_taken, self.is_resistant()))
            if self.age == self.end:
                break
            self.pass_month()
        return self

    def pass_month(self):
        for intervention in self.interventions:
            intervention.prepare_month()
        self.live_month()
        if self.alive and not self.is_linked_by_a_test() and self.route:
            self.receive_care()

    # Entry

    def enter(self):
        self.count("entrants")
        self.offer("entry")
        if self.mother and self.mother.breastfeeds():
            self.offer("breastfeeding")
        if self.get("cohort.exposed"):
            if route := self.mother.route_by_delivery():
                self.catch(route)
        elif self.chance(self.group.get("hiv_share", 1)):
            self.route, self.cd4 = "at_entry", self.cd4_at_entry()
            if self.chance(self.group.get("past_event_share", 0)):
                self.history.add("of no particular type")
            if self.group.get("acutely_ill_share") and self.chance(self.group["acutely_ill_share"]):
                self.ill_from_age = self.age
            self.enter_with_status()

    def cd4_at_entry(self):
        row = self.group
        while True:
            if "cd4_count" in row:
                count = max(self.rng.gauss(row["cd4_count"], row.get("cd4_count_sd", 0)), 0)
                pct = min(max(self.as_pct(count), 0), 100)
            else:
                given = "cd4_pct" in row
                pct = self.draw_pct(*(row["cd4_pct"], row.get("cd4_pct_sd", 0)) if given else ())
                count = self.as_count(pct) if self.age >= 60 else None
            if row.get("cd4_pct_lowest", 0) <= pct <= row.get("cd4_pct_highest", 100):
                return count if self.age >= 60 else pct

    def draw_pct(self, mean=None, sd=None):
        if mean is None:
            mean, sd = self.get("cd4.mean_pct"), self.get("cd4.sd_pct")
        return min(max(self.rng.gauss(mean, sd), 0), 100)

    def catch(self, route):
        self.route, self.infection_age = route, self.age
        self.count(f"infections_{route}")
        late = route == "breastfeeding" and self.by_age("cd4.late_infection_pct")
        pct = self.draw_pct(*(late, self.get("cd4.sd_pct")) if late else ())
        self.cd4 = pct if self.age < 60 else self.as_count(pct)
        if self.is_false_positive():
            self.link()
            for intervention in self.interventions:
                intervention.begin_if_due()

    def as_count(self, pct):
        line = "cd4.count_at_age_5"
        return self.get(f"{line}.intercept") + self.get(f"{line}.cells_per_point") * pct

    def as_pct(self, count):
        return (count - self.as_count(0)) / self.get("cd4.count_at_age_5.cells_per_point")

    # A month

    def live_month(self):
        self.month = self.age
        self.count("alive")
        if self.mother:
            self.mother.begin_month()
            self.count(self.mother.nurture())
            if not self.route and self.mother.infects_by_breastfeeding():
                self.catch("breastfeeding")
        for intervention in self.interventions:
            intervention.give()
        if self.route:
            self.live_month_with_hiv()
        else:
            self.live_month_without_hiv()
        if self.mother:
            self.mother.end_month()

    def live_month_without_hiv(self):
        if self.chance(self.non_aids_risk()):
            self.alive = False
            self.count("deaths_non_aids")
        self.count_time(self.get("quality.uninfected_weight"))
        self.count("false_positive" if self.is_false_positive() else "uninfected")
        if self.is_false_positive():
            self.pay_for_false_care()
        self.age += 1

    def live_month_with_hiv(self):
        if self.art_works() and self.get("art.cd4_cut_to_ceiling"):
            self.cut_cd4()
        self.has_failed = self.has_failed or (self.status == "failing" and not self.art_works())
        self.cd4_by_age[self.age] = self.cd4
        had_event = "yes" if self.history else "no"
        self.draw_event()
        self.draw_death(had_event)
        self.count_time(self.by_cd4("quality.weight", status=self.status, event_history=had_event))
        self.count_disability(had_event)
        self.count_care()
        if self.alive:
            self.history |= {self.event} - {None}
            self.change_cd4()
            if self.event in self.get("acute_illness.events", ()):
                self.ill_from_age = self.age

    def draw_event(self):
        risks = {
            name: with_ratio(
                self.by_cd4("events.risk", event=name),
                self.ratio("event", event=name)
                * (self.get("events.tb_rate_ratio", 1) if name == "tb" else 1),
            )
            for name in self.inputs.events
        }
        self.event = None
        if self.chance(1 - math.prod(1 - risk for risk in risks.values())):
            certain = [name for name, risk in risks.items() if risk == 1]
            odds = [1] * len(certain) or [risk / (1 - risk) for risk in risks.values()]
            (self.event,) = self.rng.choices(certain or list(risks), odds)
            self.count(f"events_{self.event}")
            if self.event not in self.history:
                self.count(f"first_events_{self.event}")
            self.pay("events", self.by_age("costs.event", event=self.event))

    def draw_death(self, had_event):
        young = self.age < 60
        level = (
            self.by_age("mortality.hiv_rate_ratio") if self.get("mortality.hiv_rate_ratio") else 1
        )
        risks = {"acute": 0, "chronic": 0, "non_aids": self.non_aids_risk()}
        if self.event:
            risks["acute"] = self.by_age("mortality.acute", event=self.event)
            risks["acute"] *= self.get("mortality.acute_multiplier") if young else 1
            risks["acute"] = min(risks["acute"] * level, 1)
        if not self.event or self.get("mortality.chronic_in_event_month"):
            risk = self.by_cd4("mortality.chronic", event_history=had_event)
            risk *= self.by_age("mortality.chronic_multiplier") if young else 1
            risk = with_ratio(risk, self.ratio("chronic") * self.illness_ratio() * level)
            risks["chronic"] = 1 - (1 - risk) * (1 - (self.by_age("mortality.added_hiv_risk") or 0))
        if self.chance(1 - math.prod(1 - risk for risk in risks.values())):
            rates = [-math.log(1 - risk) if risk < 1 else 1e99 for risk in risks.values()]
            self.count(f"deaths_{self.rng.choices(list(risks), rates)[0]}")
            if self.status == "lost":
                self.count("died_while_lost")
            if "first_confirmed_failures" not in self.counts:
                self.count("deaths_before_failure")
            self.alive = False
            self.pay("death", self.by_age("costs.death"))

    def illness_ratio(self):
        key = "acute_illness.chronic_rate_ratio"
        if self.ill_from_age is None or not self.get(key):
            return 1
        return self.inputs.cell(key, months_ill_from=self.age - self.ill_from_age)

    def non_aids_risk(self):
        risk = self.by_age("mortality.non_aids", sex=self.sex)
        is_exposed = not self.get("cohort.exposed") or self.mother.had_hiv_at_delivery
        if is_exposed and self.get("mortality.exposed_rate_ratio"):
            risk = with_ratio(risk, self.by_age("mortality.exposed_rate_ratio"))
        return with_ratio(risk, self.mother.non_aids_rate_ratio()) if self.mother else risk

    def cd4_ceiling(self):
        return self.get("art.cd4_ceiling_pct" if self.age < 60 else "art.cd4_ceiling_count")

    def cut_cd4(self):
        """The peak falls with it, so that the cut is not taken for failure."""
        if self.cd4 > self.cd4_ceiling():
            self.cd4, self.peak = self.cd4_ceiling(), min(self.peak, self.cd4_ceiling())

    def change_cd4(self):
        if self.art_works():
            gain = self.by_cd4("art.cd4_gain", months_on_art_from=min(self.months_on_line(), 30))
            self.cd4 = max(self.cd4, min(self.cd4 + gain, self.cd4_ceiling()))
        else:
            fall, months = self.by_cd4("cd4.decline"), self.months_off_art()
            if months is not None and self.stopped.art_worked:
                key = "art.interruption.cd4_decline"
                fall = max(fall, self.by_cd4(key, months_off_art_from=months))
            self.cd4 = max(self.cd4 - fall, 0)
        self.cd4 = round(self.cd4, 9)
        self.peak = max(self.peak, self.cd4)
        self.age += 1
        if self.age == 60 < self.end_age:
            self.cd4, self.peak = self.as_count(self.cd4), self.as_count(self.peak)

    # Inputs and effects

    def by_age(self, key, **where):
        return self.inputs.by_age(key, self.age, **where)

    def by_cd4(self, key, **where):
        _, _, edges = self.inputs.cd4_bands(key, self.age < 60)
        return self.inputs.by_cd4(key, self.age, bisect(edges, self.cd4), **where)

    def offer(self, occasion):
        for intervention in self.interventions:
            if intervention.begins == occasion:
                intervention.offer()

    def effect(self, kind, **where):
        """The ratios of all interventions that act in this month, multiplied."""
        ratio = 1
        for intervention in self.interventions:
            if intervention.acts():
                ratio *= intervention.ratio(kind, **where)
        return ratio

    def ratio(self, kind, **where):
        """Of clinical events or chronic death."""
        months_on_art = self.age - self.art_age if self.status in ON_ART else 0
        ratio = self.protection(kind, self.age, self.status, months_on_art, where)
        if (months := self.months_off_art()) is not None:
            age, _, months_on_art, status, _ = self.stopped
            before = self.protection(kind, age, status, months_on_art, where)
            now = self.protection(kind, age, self.status, 0, where)
            share = self.inputs.cell("art.interruption.protection_left", months_off_art_from=months)
            ratio *= (before / now) ** share if now else 1
        return ratio * self.effect(kind, **where)

    def protection(self, kind, age, status, months_on_art, where):
        """By ART and cotrimoxazole. No band of time on ART here begins after 30."""
        ratio, by_age = 1, self.inputs.by_age
        if status in ON_ART:
            on_art = {"months_on_art_from": min(months_on_art, 30), "status": status}
            ratio *= by_age(f"art.{kind}_rate_ratio", age, **on_art, **where)
        if status in IN_CARE and self.is_of_age_for_cotrimoxazole(age):
            ratio *= by_age(f"cotrimoxazole.{kind}_rate_ratio", age, **where)
        return ratio

    def is_of_age_for_cotrimoxazole(self, age):
        start = self.get("cotrimoxazole.start_age_months", 0)
        return start <= age < self.get("cotrimoxazole.end_age_months", 0)

    def price_of(self, regimen):
        """By weight, it is the mean over the weights of children of this age."""
        key = f"regimens.{regimen}.monthly_cost"
        if "weight_from_kg" not in self.get(key)[0]:
            return self.by_age(key)
        return sum(
            band.get("share", 1) * self.by_age(key, weight_from_kg=band["weight_from_kg"])
            for band in matching(self.get("costs.weight_bands"), age_from_months=self.age)
        )

    # Counts, costs and years

    def count(self, name):
        self.counts[name].append(self.month)

    def count_once(self, name):
        if name not in self.counts:
            self.count(name)

    def pay(self, component, cost):
        if cost:
            outcomes, months = self.outcomes, self.month - self.entry
            discounted = cost * self.inputs.discount("cost", months)
            outcomes["cost"] += cost
            outcomes["discounted_cost"] += discounted
            outcomes[f"{component}_cost"] += cost
            outcomes[f"discounted_{component}_cost"] += discounted
            outcomes[f"cost_in_year_{months // 12 + 1}"] += cost

    def count_time(self, weight):
        years = 1 / 12 if self.alive else 1 / 24
        self.add_years("life_years", years)
        self.add_years("qalys", years * (weight or 0))
        if self.get("disability.weight"):
            self.add_years("healthy_years", years)

    def count_disability(self, had_event):
        """While an event lasts, it takes its share of the health of the worst state at this CD4."""
        if not self.get("disability.weight"):
            return
        weight = partial(self.by_cd4, "disability.weight")
        lost = weight(status=self.status, event_history=had_event) / (2 - self.alive)
        if self.event and self.get("disability.event_weight"):
            statuses = ("not_in_care", "in_care", "suppressed", "failing", "lost")
            worst = max(weight(status=s, event_history=h) for s in statuses for h in ("no", "yes"))
            months = self.inputs.cell("disability.event_months", event=self.event) or 1
            lost += months * (1 - worst) * self.by_age("disability.event_weight", event=self.event)
        self.add_years("healthy_years", -lost / 12)

    def add_years(self, name, years):
        discount = self.inputs.discount("health", self.month - self.entry)
        self.outcomes[name] += years
        self.outcomes[f"discounted_{name}"] += years * discount

    def count_care(self):
        self.count(self.status)
        if self.status in IN_CARE:
            self.pay("routine_care", (self.by_cd4("costs.routine_care") or 0) / (2 - self.alive))
            if self.is_of_age_for_cotrimoxazole(self.age):
                self.pay("cotrimoxazole", self.by_age("cotrimoxazole.monthly_cost"))
        if self.status in ON_ART:
            self.count(f"on_line_{self.line_taken}")
            self.pay("art", self.price_of(self.regimen(self.line_taken)))
        if self.is_resistant():
            self.count("resistant")
