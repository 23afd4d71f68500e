"""The plain monthly model's mothers: feeding, transmission and death."""

from monthly_inputs import with_ratio


class Mother:
    def __init__(self, child):
        self.child, self.get, self.chance = child, child.get, child.chance
        self.kind = {
            "mother_cd4": "low" if self.chance(self.get("mother.low_cd4_share")) else "high"
        }
        names = sorted({row["prophylaxis"] for row in self.get("mother.prophylaxis")})
        shares = [self.cell("mother.prophylaxis", prophylaxis=name) for name in names]
        (self.kind["prophylaxis"],) = child.rng.choices(names, shares)
        child.pay("prophylaxis", self.cell("costs.prophylaxis"))
        months = child.rng.gauss(
            *(self.get(f"mother.breastfeeding_{k}_months") for k in ("mean", "sd"))
        )
        self.weaning = round(months) if self.chance(self.get("mother.breastfeeding_share")) else 0
        self.alive = True

    def cell(self, key, **where):
        return self.child.inputs.cell(key, **self.kind, **where)

    def breastfeeds(self):
        return self.alive and self.child.age < self.weaning

    def nurture(self):
        if not self.alive:
            return "orphaned"
        return "breastfed" if self.breastfeeds() else "not_breastfed"

    def route_by_delivery(self):
        if not self.chance(self.cell("transmission.by_delivery")):
            return None
        return "in_utero" if self.chance(self.get("transmission.in_utero_share")) else "delivery"

    def infects_by_breastfeeding(self):
        if not (self.get("cohort.exposed") and self.breastfeeds()):
            return False
        risk = self.cell("transmission.breastfeeding", age_from_months=self.child.age)
        return self.chance(with_ratio(risk, self.child.effect("transmission")))

    def non_aids_rate_ratio(self):
        ratio = 1
        harms = {"replacement_feeding": not self.breastfeeds(), "orphan": not self.alive}
        for key, applies in harms.items():
            if applies and self.child.age < self.get(f"mother.{key}_end_age_months"):
                ratio *= self.get(f"mother.{key}_rate_ratio")
        return ratio

    def live_month(self):
        if self.alive and self.chance(self.cell("mother.mortality")):
            self.child.count("mother_deaths")
            self.alive = False
