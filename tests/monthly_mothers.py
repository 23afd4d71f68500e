"""The plain monthly model's mothers: their HIV and ART, feeding, transmission and death."""

from monthly_inputs import with_ratio


class Mother:
    def __init__(self, child):
        self.child, self.get, self.chance = child, child.get, child.chance
        self.alive, self.is_known, self.has_stopped = True, False, False
        self.cd4, self.prophylaxis = "high", "none"
        self.infection_month = None  # the child's age, if she is infected after delivery
        self.has_hiv = self.had_hiv_at_delivery = self.chance(self.get("mother.hiv_share"))
        self.was_infected_in_pregnancy = self.has_hiv and self.chance(
            self.get("mother.infected_in_pregnancy_share")
        )
        if self.has_hiv and not self.was_infected_in_pregnancy:
            self.cd4 = "low" if self.chance(self.get("mother.low_cd4_share")) else "high"
            self.is_known = self.chance(self.get("mother.known_share"))
        if self.is_known:
            names = sorted({row["prophylaxis"] for row in self.get("mother.prophylaxis")})
            shares = [self.cell("mother.prophylaxis", prophylaxis=name) for name in names]
            (self.prophylaxis,) = child.rng.choices(names, shares)
        if self.has_hiv:
            child.pay("prophylaxis", self.cell("costs.prophylaxis"))
        self.kinds_of_art = self.get("mother.art", ("art",))
        self.own_art = self.prophylaxis if self.is_on_art() else self.kinds_of_art[-1]
        share = self.get("mother.unsuppressed_share")
        self.is_unsuppressed = share and self.chance(share)
        share = self.get("mother.art_stop_before_delivery_share")
        if share and self.is_on_art() and self.chance(share):
            self.prophylaxis, self.has_stopped = "none", True
        self.has_taken_art = self.is_on_art()  # since delivery
        feeding = "mother.feeding_with_prophylaxis."
        if self.prophylaxis == "none" or self.get(f"{feeding}share") is None:
            feeding = "mother.breastfeeding_"
        months = child.rng.gauss(*(self.get(f"{feeding}{k}_months") for k in ("mean", "sd")))
        self.weaning = round(months) if self.chance(self.get(f"{feeding}share")) else 0

    def cell(self, key, **where):
        kind = {"mother_cd4": self.cd4, "prophylaxis": self.prophylaxis}
        return self.child.inputs.cell(key, **kind | where)

    def breastfeeds(self):
        return self.alive and self.child.age < self.weaning

    def nurture(self):
        if not self.alive:
            return "orphaned"
        return "breastfed" if self.breastfeeds() else "not_breastfed"

    def is_on_art(self):
        return self.prophylaxis in self.kinds_of_art

    def is_acute(self):
        if self.infection_month is None or self.is_on_art() or self.has_stopped:
            return False
        return self.child.month < self.infection_month + self.get("mother.acute_months")

    # Transmission

    def risk_of_transmission(self, key, **where):
        risk = self.cell(key, **where)
        if self.is_unsuppressed and self.is_on_art():
            kinds = {row["prophylaxis"] for row in self.get("mother.prophylaxis")}
            highest = max(self.cell(key, prophylaxis=kind, **where) for kind in kinds)
            return min(with_ratio(risk, self.get("transmission.unsuppressed_rate_ratio")), highest)
        return risk

    def route_by_delivery(self):
        if not self.has_hiv:
            return None
        is_acute = self.was_infected_in_pregnancy
        key = "transmission.acute_by_delivery" if is_acute else "transmission.by_delivery"
        if not self.chance(self.risk_of_transmission(key)):
            return None
        self.count_transmission("by_delivery", is_acute)
        return "in_utero" if self.chance(self.get("transmission.in_utero_share")) else "delivery"

    def infects_by_breastfeeding(self):
        if not (self.get("cohort.exposed") and self.has_hiv and self.breastfeeds()):
            return False
        key = (
            "transmission.acute_breastfeeding" if self.is_acute() else "transmission.breastfeeding"
        )
        risk = self.risk_of_transmission(key, age_from_months=self.child.age)
        if not self.chance(with_ratio(risk, self.child.effect("transmission"))):
            return False
        self.count_transmission("breastfeeding", self.is_acute())
        return True

    def count_transmission(self, period, is_acute):
        if is_acute:
            state = "acute_stage"
        elif not self.is_known:
            state = "not_known"
        else:
            state = "stopped_art" if self.has_stopped else "known"
        self.child.outcomes[f"infected {period}: {state} on {self.prophylaxis}"] += 1

    def non_aids_rate_ratio(self):
        ratio = 1
        harms = {"replacement_feeding": not self.breastfeeds(), "orphan": not self.alive}
        for key, applies in harms.items():
            if applies and self.child.age < self.get(f"mother.{key}_end_age_months"):
                ratio *= self.get(f"mother.{key}_rate_ratio")
        return ratio

    # Her month

    def begin_month(self):
        child = self.child
        if not self.breastfeeds():
            return
        if not self.has_hiv and self.chance(child.by_age("mother.monthly_infection_risk")):
            child.count("mother_infections")
            self.has_hiv, self.infection_month = True, child.month
        if self.is_on_art():
            child.count("mother_on_art")
            child.pay("mothers_art", self.get("costs.mother_art"))

    def end_month(self):
        child = self.child
        key = "mother.mortality" if self.has_hiv else "mother.monthly_death_risk_without_hiv"
        if self.alive and self.chance(self.cell(key)):
            child.count("mother_deaths")
            self.alive = False
        if not (self.alive and child.alive):
            return
        if not self.is_known:
            self.take_test()
        elif self.breastfeeds():
            self.stop_or_start_art()

    def take_test(self):
        child = self.child
        for test in self.get("mother.tests", ()):
            if test["age_months"] == child.month and self.chance(test["uptake"]):
                child.count("mother_tests")
                child.pay("mothers_tests", self.get("costs.mother_test"))
                if self.has_hiv and self.infection_month != child.month:
                    child.count("mothers_found")
                    self.is_known = True
                    if self.breastfeeds() and self.chance(self.get("mother.art_uptake")):
                        self.start_art()

    def stop_or_start_art(self):
        if not self.is_on_art():
            if self.chance(self.get("mother.monthly_art_start_risk")):
                self.start_art()
        elif self.chance(self.get("mother.monthly_art_stop_risk")):
            self.child.count("mother_art_stops")
            self.prophylaxis, self.has_stopped = "none", True

    def start_art(self):
        self.child.count("mother_art_starts")
        self.prophylaxis, self.has_stopped, self.has_taken_art = self.own_art, False, True
