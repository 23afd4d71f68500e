"""The plain monthly model's mothers, transmission and testing, and its cohort loop."""

import random

from monthly_model import Child, Inputs, with_ratio


class Infant(Child):
    """A child with a mother, who may be exposed rather than infected, and may be tested."""

    def begin(self):
        self.month, self.route, self.awaited, self.false_care_end = self.entry, None, [], 0
        self.mother = {
            "mother_cd4": "low" if self.chance(self.get("mother.low_cd4_share")) else "high"
        }
        names = sorted({row["prophylaxis"] for row in self.get("mother.prophylaxis")})
        shares = [
            self.inputs.cell("mother.prophylaxis", **self.mother, prophylaxis=n) for n in names
        ]
        (self.mother["prophylaxis"],) = self.rng.choices(names, shares)
        self.pay("prophylaxis", self.inputs.cell("costs.prophylaxis", **self.mother))
        months = self.rng.gauss(
            *(self.get(f"mother.breastfeeding_{k}_months") for k in ("mean", "sd"))
        )
        self.weaning = round(months) if self.chance(self.get("mother.breastfeeding_share")) else 0
        self.orphan = False
        if not self.get("cohort.exposed"):
            self.route = "at_entry"
            super().begin()
        elif self.chance(self.inputs.cell("transmission.by_delivery", **self.mother)):
            in_utero = self.chance(self.get("transmission.in_utero_share"))
            self.catch("in_utero" if in_utero else "delivery")

    def catch(self, route):
        self.route, self.infection_age = route, self.age
        self.seen[f"infections_{route}"] += 1
        self.infect()
        if self.age < self.false_care_end:
            self.link()

    def is_breastfed(self):
        return self.age < self.weaning and not self.orphan

    def non_aids_risk(self):
        ratio = 1
        for key, applies in {
            "replacement_feeding": not self.is_breastfed(),
            "orphan": self.orphan,
        }.items():
            if applies and self.age < self.get(f"mother.{key}_end_age_months"):
                ratio *= self.get(f"mother.{key}_rate_ratio")
        return with_ratio(super().non_aids_risk(), ratio)

    def live_month(self):
        self.seen[
            "orphaned" if self.orphan else "breastfed" if self.is_breastfed() else "not_breastfed"
        ] += 1
        at_risk = not self.route and self.is_breastfed()
        if at_risk and self.chance(self.by_age("transmission.breastfeeding", **self.mother)):
            self.catch("breastfeeding")
        if self.route:
            super().live_month()
        else:
            self.live_uninfected_month()
        if not self.orphan and self.chance(self.inputs.cell("mother.mortality", **self.mother)):
            self.seen["mother_deaths"] += 1
            self.orphan = True

    def live_uninfected_month(self):
        self.month = self.age
        self.alive = not self.chance(self.non_aids_risk())
        self.seen["deaths_non_aids"] += not self.alive
        self.count_time(self.get("quality.uninfected_weight"))
        self.seen["false_positive" if self.age < self.false_care_end else "uninfected"] += 1
        if self.age < self.false_care_end:
            self.cd4, self.status = 9_999, "in_care"
            self.pay("false_positives", self.by_cd4("costs.routine_care") / (2 - self.alive))
            self.pay(
                "false_positives", self.by_age(f"regimens.{self.get('art.lines')[0]}.monthly_cost")
            )
            if self.takes_cotrimoxazole():
                self.pay("false_positives", self.by_age("cotrimoxazole.monthly_cost"))
            self.status = "not_in_care"
        self.age += 1

    def receive_care(self):
        if self.status == "not_in_care" and self.month >= self.false_care_end and self.tests_link():
            self.awaited = []
            if self.route:
                self.link()
            else:
                self.false_care_end = self.age + self.get("testing.false_positive_care_months")
        elif self.route:
            super().receive_care()

    def tests_link(self):
        if self.results_link():
            return True
        for test in sorted(self.get("testing.schedule", ()), key=lambda test: test["assay"]):
            if test["age_months"] == self.month and self.chance(test["uptake"]):
                self.run_assay(test["assay"], None)
                if self.results_link():
                    return True
        return False

    def results_link(self):
        while due := [result for result in self.awaited if result[0] == self.month]:
            self.awaited.remove(due[0])
            _, name, first, positive = due[0]
            self.seen["test_results"] += 1
            confirmation = () if first else self.get(f"assays.{name}.confirmation")
            if positive and confirmation:
                self.run_assay(confirmation[0], name)
            elif positive and self.chance(self.get(f"assays.{first or name}.linkage_share")):
                return True
        return False

    def run_assay(self, name, first, may_repeat=True):
        def assay(key):
            return self.get(f"assays.{name}.{key}")

        self.seen["tests"] += 1
        self.pay("infant_tests", assay("cost"))
        if self.chance(assay("error_risk")):
            self.seen["test_errors"] += 1
            if may_repeat and self.chance(assay("repeat_share")):
                self.run_assay(name, first, False)
        elif self.chance(assay("return_share")):
            shows = self.route in ("in_utero", "at_entry") or (
                self.route and self.month > self.infection_age
            )
            positive = self.chance(assay("sensitivity") if shows else 1 - assay("specificity"))
            self.awaited.append((self.month + assay("delay_months"), name, first, positive))


def simulate(scenario, children, seed):
    """What each child met with."""
    inputs, rng = Inputs(scenario), random.Random(seed)
    kind = Infant if inputs.get("mother.prophylaxis") else Child
    return [kind(inputs, rng).live() for _ in range(children)]
