"""Random inputs for the rules of programmes and of births."""

import numpy as np

from random_scenarios.tables import bands, table

EVENTS = ["tb", "who3", "who4"]
STATUSES = [None, "not_in_care", "in_care", "suppressed", "failing", "lost"]
LINES = [["a", "b", "c"], ["a", "b"], ["a", "b", "c"], ["a", "b", "a", "c"]]
BEGINNINGS = ["entry", "care", "art-start", "failure", "loss"]
ADHERENCE = [
    {"class": "good", "share": 0.6, "suppression_odds_ratio": 3, "failure_rate_ratio": 0.3},
    {"class": "poor", "share": 0.4, "suppression_odds_ratio": 0.3, "loss_rate_ratio": 3},
]
WEIGHT_BANDS = [
    {"age_from_months": age, "weight_from_kg": kg, "share": share}
    for age, kg, share in [(0, 3, 1), (14, 6, 0.3), (14, 10, 0.7), (65, 14, 0.6), (65, 25, 0.4)]
]


class Draws:
    """The inputs of today's programmes. If `is_certain`, every chance among them is 0 or 1."""

    def __init__(self, seed, is_certain):
        self.rng, self.is_certain = np.random.default_rng([seed, 1]), is_certain

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def chance(self, low, high):
        value = round(self.rng.uniform(low, high), 3)
        return int(self.rng.random() < 0.1 + value) if self.is_certain else value

    def ratio(self):
        return self.pick(0, 1, 1) if self.is_certain else self.pick(0.1, 0.4, 2.5)

    def by_age(self, column, draw, **axes):
        ages = bands(self.rng, np.arange(1, 90), 12 if self.is_certain else 2)
        return table(column, draw, age_from_months=ages, **axes)

    def price(self):
        return int(self.rng.integers(5, 60))

    def group(self, status, lines):
        youngest = self.pick(0, 3, 20, 45, 57, 60, 66)
        row = {
            "group": self.pick("first", "second"),
            "children": self.pick(10, 25),
            "youngest_months": youngest,
            "oldest_months": youngest + (0 if self.is_certain else self.pick(0, 5, 20)),
            "status": status,
            "past_event_share": self.chance(0, 0.8),
        }
        sd = 0 if self.is_certain else 1
        limits = {"cd4_pct_lowest": 12, "cd4_pct_highest": 26}
        row |= self.pick(
            {"cd4_pct": 22.1, "cd4_pct_sd": 14 * sd},
            {"cd4_pct": 14.1, "cd4_pct_sd": 9 * sd, **limits},
            {"cd4_count": 613, "cd4_count_sd": 350 * sd},
        )
        if status in ("suppressed", "failing", "lost"):
            row["regimen"] = self.pick(None, *lines[:2])
            row["months_on_art"] = self.pick(None, *(min(m, youngest) for m in (2, 12, 17)))
        if status == "failing":
            row["resistant_share"] = self.chance(0.2, 0.6)
        if status == "not_in_care":
            row["hiv_share"] = 1 if self.is_certain else 0.6
        return {column: cell for column, cell in row.items() if cell is not None}

    def regimen(self):
        weights = self.pick({}, {"weight_from_kg": [0, 10, 20]})
        return {
            "suppression": self.by_age("suppression", lambda: self.chance(0.3, 0.8)),
            "monthly_failure_risk": self.by_age("monthly_risk", lambda: self.chance(0.02, 0.25)),
            "monthly_cost": table(
                "monthly_cost", self.price, **weights or {"age_from_months": [0, 31]}
            ),
            "monthly_resistance_risk": self.chance(0.02, 0.2),
            "monthly_resuppression_risk": self.chance(0, 0.1),
            "odds_ratio_after_resistance": self.pick(0.15, 0.5),
            "monthly_toxicity_risk": self.chance(0, 0.03),
            "toxicity_cost": self.price(),
        }

    def monitoring(self, seed):
        return {
            "viral_load": seed % 7 != 6,
            "viral_load_interval_months": self.pick(None, 2, 4, 7),
            "viral_load_uptake": self.chance(0.6, 1),
            "result_return_share": self.chance(0.6, 1),
            "result_delay_months": self.pick(0, 1, 2, 4),
            "counselling_months": self.pick(0, 2, 3),
            "counselling_resuppression": self.chance(0.2, 0.6),
            "on_confirmed_failure": (
                "switch",
                "resistance-test",
                "switch",
                "resistance-test",
                "stay",
            )[seed % 5],
            "switch_share": self.chance(0.4, 0.9),
        }

    def intervention(self, begins):
        youngest, duration = self.pick(0, 0, 4, 25, 62), self.pick(None, 1, 4, 9)
        has_doses = self.pick(False, True)
        keys = {
            "begins": begins,
            "youngest_months": min(youngest, 4) if begins == "breastfeeding" else youngest,
            "oldest_months": self.pick(None, youngest + 8, youngest + 30),
            **self.pick({}, {}, {"below_cd4_pct": 24, "below_cd4_count": 650}),
            "coverage": self.chance(0.6, 1),
            "duration_months": duration,
            "effect_months": self.pick(None, duration + 7) if duration else None,
            "start_cost": self.price(),
            "monthly_cost": self.by_age("monthly_cost", self.price),
            "dose_cost": self.price() if has_doses else None,
            "dose_interval_months": self.pick(None, 2, 3) if has_doses else None,
            "event_rate_ratio": self.by_age("rate_ratio", self.ratio, event=EVENTS),
            "chronic_rate_ratio": self.by_age("rate_ratio", self.ratio),
            **{f"{kind}_rate_ratio": self.ratio() for kind in ("failure", "loss", "return")},
        }
        return {key: value for key, value in keys.items() if value is not None}

    def in_doses(self, begins):
        """Each dose protects for less than the interval, or for more."""
        return self.intervention(begins) | {
            "youngest_months": self.pick(0, 0, 2),
            "oldest_months": self.pick(None, 14, 62),
            "duration_months": None,
            "effect_months": None,
            "doses": self.pick(1, 2, 4),
            "dose_cost": self.price(),
            "dose_interval_months": self.pick(2, 3, 4),
            "dose_effect_months": self.pick(1, 2, 5),
        }

    def prophylaxis(self, begins, offered_to):
        return self.in_doses(begins) | {
            "offered_to": offered_to,
            "below_cd4_pct": None,
            "below_cd4_count": None,
            "transmission_rate_ratio": self.pick(0, 1) if self.is_certain else 0.3,
            **self.pick({}, {}, {"doses": None}, {"dose_effect_months": None}),
        }

    def test(self, month, assay):
        return {
            self.pick("age_months", "months_since_entry"): month,
            "assay": assay,
            "uptake": self.chance(0.5, 0.9),
            **self.pick({}, {"offered_to": "all"}, {"offered_to": "known-exposed"}),
        }

    def mothers(self):
        names = ["early", "late", "some", "none"]
        kinds = {"mother_cd4": ["low", "high"], "prophylaxis": names}
        shares = self.rng.permutation([1, 0, 0, 0] if self.is_certain else [0.4, 0.2, 0.2, 0.2])

        def by_month(low, high, **axes):
            ages = range(0, 24, 2) if self.is_certain else [0, 5]
            return table(
                "monthly_risk", lambda: self.chance(low, high), age_from_months=ages, **axes
            )

        return {
            "mother.hiv_share": self.chance(0.3, 0.6),
            "mother.known_share": self.chance(0.4, 0.7),
            "mother.infected_in_pregnancy_share": self.chance(0.1, 0.3),
            "mother.low_cd4_share": self.chance(0.3, 0.5),
            "mother.prophylaxis": table("share", shares.tolist().pop, prophylaxis=names),
            "mother.mortality": table("monthly_risk", lambda: self.chance(0, 0.06), **kinds),
            "mother.monthly_death_risk_without_hiv": self.chance(0, 0.02),
            "mother.monthly_infection_risk": by_month(0.04, 0.2),
            "mother.acute_months": self.pick(1, 2, 4, 6),
            "mother.tests": table(
                "uptake", lambda: self.chance(0.4, 0.8), age_months=[0, 2, 3, 6, 9, 14]
            ),
            "mother.art": ["early", "late"],
            "mother.art_uptake": self.chance(0.4, 0.7),
            "mother.monthly_art_stop_risk": self.chance(0.1, 0.4),
            "mother.monthly_art_start_risk": self.chance(0.1, 0.4),
            "transmission.by_delivery": table("risk", lambda: self.chance(0, 0.25), **kinds),
            "transmission.breastfeeding": by_month(0, 0.12, **kinds),
            "transmission.acute_by_delivery": self.chance(0.2, 0.5),
            "transmission.acute_breastfeeding": self.chance(0.2, 0.4),
            "costs.prophylaxis": table("cost", self.price, **kinds),
            "costs.mother_art": self.price(),
            "costs.mother_test": self.price(),
        }

    def without_chance(self):
        """What else must be settled for a birth to have only one course."""
        assay = {"sensitivity": 1, "specificity": self.chance(0.7, 0.8), "error_risk": 0}
        assay |= {"return_share": 1, "linkage_share": self.chance(0.6, 0.8)}
        return {
            "cohort.female_share": 1,
            "cd4.sd_pct": 0,
            "events.risk[]": 0,
            "mortality": {"acute": 0, "chronic": 0, "chronic_from_age_5": 0, "non_aids": 0},
            "mother.mortality": self.pick(0, 0, 0, 0, 1),
            "mother.breastfeeding_share": 1,
            "mother.breastfeeding_mean_months": self.pick(3, 7, 10, 18),
            "mother.breastfeeding_sd_months": 0,
            "transmission.in_utero_share": self.pick(0, 1),
            "assays": {"quick": assay, "lab": assay | {"delay_months": self.pick(0, 2)}},
            "care.monthly_loss_risk": 0,
            **{
                f"regimens.{name}.{key}": value
                for name in "ab"
                for key, value in {"suppression": 1, "monthly_failure_risk": 0}.items()
            },
        }

    def rules(self, seed, lines, beginnings):
        on_art = {"months_on_art_from": [0, 3, 14], "status": ["suppressed", "failing"]}
        transition = {
            "from": lines[: self.pick(1, 2)],
            "to": lines[-1],
            "youngest_months": self.pick(10, 40, 70),
            "only_suppressed": self.pick(False, True),
        }
        transition["oldest_months"] = transition["youngest_months"] + (12, 1000, 30)[seed % 3]
        transition["coverage"] = 1 if self.is_certain else 0.7
        if "c" not in lines:  # Only the planned change then leads to it.
            transition |= {"to": "c", "youngest_months": transition["youngest_months"] - 10}
        return {
            "care.visit_interval_months": self.pick(1, 3, 4, 6),
            "care.monthly_loss_risk": self.by_age(
                "monthly_risk", lambda: self.chance(0, 0.08), months_in_care_from=[0, 3, 15]
            ),
            "care.monthly_return_risk": self.chance(0.1, 0.3) or self.pick(0, 1, 1),
            "care.return_on_event": self.chance(0, 0.6),
            "care.diagnosis_on_event": self.chance(0.3, 0.8),
            "care.spread_schedules": not self.is_certain and seed % 3 != 2,
            "art.lines": lines,
            "art.toxicity_keeps_line": seed % 5 in (1, 2, 3),
            "art.cd4_cut_to_ceiling": seed % 3 != 1,
            "art.event_rate_ratio": table("rate_ratio", self.ratio, event=EVENTS, **on_art),
            "art.chronic_rate_ratio": self.by_age("rate_ratio", self.ratio, **on_art),
            "art.transition": transition if len(lines) <= 3 else None,
            **{f"art.monitoring.{key}": value for key, value in self.monitoring(seed).items()},
            **{f"regimens.{name}": self.regimen() for name in "abc"},
            "adherence.classes": self.pick(None, ADHERENCE, ADHERENCE)
            if not self.is_certain
            else None,
            **{f"interventions.at-{begins}": self.intervention(begins) for begins in beginnings},
            "costs.counselling": self.price(),
            "costs.resistance_test": self.price(),
            "costs.weight_bands": WEIGHT_BANDS,
        }
