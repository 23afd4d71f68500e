"""Seeded scenarios that stray far from the bundled ones."""

from itertools import product

import numpy as np

import cepac


def table(value_column, draw, **axes):
    return [
        {**dict(zip(axes, key, strict=True)), value_column: draw()}
        for key in product(*axes.values())
    ]


def bands(rng, choices, most=3):
    picked = rng.choice(choices, rng.integers(0, most + 1), replace=False)
    return [0, *sorted(picked.tolist())]


def untreated(seed):
    """Among them: risks of 0 and 1, SD 0, CD4% on an edge, late entry and 15 types of event."""
    rng = np.random.default_rng(seed)
    events = [f"e{i}" for i in range([1, 2, 3, 15][seed % 4])]

    def risk(high, certain=0.02):
        return lambda: rng.choice([0, 1, rng.uniform(0, high)], p=[0.2, certain, 0.8 - certain])

    def ages():
        return bands(rng, np.arange(1, 60))

    def edges():
        return bands(rng, [5, 15, 20.5, 25, 39, 100])

    entry = int(rng.choice([0, 0, 7, 40, 59]))
    return cepac.load("iedea").replace(
        {
            "end_age_months": int(rng.integers(entry + 1, 61)) if seed % 3 == 0 else 60,
            "cohort.entry_age_months": entry,
            "cohort.female_share": rng.choice([0, 1, 0.3, 0.52]),
            "cd4.mean_pct": rng.choice([0, 25, 39, 95]),
            "cd4.sd_pct": rng.choice([0, 9, 40]),
            "cd4.decline": table(
                "points_per_month", lambda: rng.choice([0, 0.1, 1.4, 7]), age_from_months=ages()
            ),
            "events.risk": table(
                "monthly_risk",
                risk(0.5 / len(events), 0.1 / len(events)),
                event=events,
                age_from_months=ages(),
                cd4_pct_from=edges(),
            ),
            "mortality.acute": table("risk", risk(0.2), event=events, age_from_months=ages()),
            "mortality.chronic": table(
                "monthly_risk", risk(0.06), event_history=["no", "yes"], cd4_pct_from=edges()
            ),
            "mortality.non_aids": table(
                "monthly_risk", risk(0.03), sex=["male", "female"], age_from_months=ages()
            ),
            "mortality.acute_multiplier": rng.choice([1, 0.5]),
            "mortality.chronic_multiplier": table(
                "multiplier", lambda: rng.choice([1, 0.3]), age_from_months=ages()
            ),
            "mortality.chronic_in_event_month": bool(rng.integers(2)),
        }
    )


def treated(seed):
    """High risks over short lives, so that every rule of care is met often."""
    rng = np.random.default_rng(seed)
    events = ["tb", "who3", "who4"]

    def pick(*options):
        return options[rng.integers(len(options))]

    def ages(*more):
        return bands(rng, [*range(1, 60), *more], 2)

    def by_age(column, low, high, *more, **axes):
        return table(
            column, lambda: round(rng.uniform(low, high), 3), age_from_months=ages(*more), **axes
        )

    def criteria(names):
        bounds = {"below_cd4_pct": by_age("cd4_pct", 10, 30), "below_cd4_count": pick(0, 500, 800)}
        return {
            **(bounds if "cd4" in names else {}),
            "events": ["tb", "who4"] * ("events" in names),
        }

    def ratios():
        return {
            "event_rate_ratio": by_age("rate_ratio", 0.1, 1.2, 70, event=events),
            "chronic_rate_ratio": pick(0, by_age("rate_ratio", 0, 0.8, 66)),
        }

    pct, count = {"cd4_pct_from": [0, 12.5, 30]}, {"cd4_count_from": [0, 200, 500, 900]}
    monitoring = [
        ["viral_load"],
        ["cd4"],
        ["fall"],
        ["events"],
        ["viral_load", "cd4", "fall", "events"],
    ][seed % 5]
    statuses = ["not_in_care", "in_care", "suppressed", "failing", "lost"]
    return cepac.load("lifetime").replace(
        {
            "end_age_months": [100, 60, 90, 75][seed % 4],
            "cohort.entry_age_months": pick(0, 30, 50),
            "cd4.mean_pct": pick(15, 25, 40),
            "cd4.sd_pct": pick(0, 10, 10),
            "cd4.decline_from_age_5": pick(5.7, 25),
            "events.risk_from_age_5": by_age("monthly_risk", 0, 0.08, 72, event=events, **count),
            "mortality.acute_multiplier": 1.5,
            "mortality.chronic_multiplier": by_age("multiplier", 0.5, 3),
            "mortality.chronic_in_event_month": pick(False, True),
            "mortality.non_aids": by_age("monthly_risk", 0, 0.004, 65, sex=["male", "female"]),
            "care": {
                "entry_share": pick(1, 1, 0.5),
                "diagnosis_on_event": pick(0, 0.4),
                "visit_interval_months": pick(1, 4, 6, 7),
                "monthly_loss_risk": pick(0, 0.03, 0.08),
                "monthly_return_risk": pick(0, 0.1, 1),
                "return_on_event": pick(0, 0.5),
            },
            "art": {
                "lines": [["a", "b"], ["b"], ["a", "b", "a", "b"]][seed % 3],
                "stop_after_last_failure": seed % 2 == 0,
                "start": criteria([[], ["cd4"], ["events"], ["cd4", "events"]][seed // 2 % 4]),
                "monitoring": criteria(monitoring)
                | {"viral_load": "viral_load" in monitoring}
                | ({"cd4_fall_share": 0.2} if "fall" in monitoring else {}),
                "cd4_gain": by_age("points_per_month", 0, 2.5, months_on_art_from=[0, 4, 15]),
                "cd4_ceiling_pct": pick(25, 30, 45),
                "cd4_ceiling_count": pick(500, 1000),
                **ratios(),
            },
            "regimens": {
                name: {
                    "suppression": pick(0.5, 0.8, 1),
                    "monthly_failure_risk": pick(0, 0.04, 0.1, 1),
                    "monthly_cost": by_age("monthly_cost", 5, 50, 80),
                }
                for name in "ab"
            },
            "cotrimoxazole": pick(
                None, {"start_age_months": 33, "end_age_months": 68, "monthly_cost": 3, **ratios()}
            ),
            "mother": None,
            "costs.visit": 9,
            "costs.routine_care": by_age("monthly_cost", 10, 200, **pct),
            "quality.weight": by_age("weight", 0.2, 1, status=statuses, **pct),
            "quality.weight_from_age_5": by_age(
                "weight", 0.2, 1, event_history=["no", "yes"], **count
            ),
            "discounting.cost_annual_rate": 0.1,
        }
    )


def exposed(seed):
    """Much transmission and poor tests. Every fourth cohort is infected, and partly in care."""
    rng = np.random.default_rng(seed)
    is_exposed = seed % 4 > 0
    mothers = {"mother_cd4": ["low", "high"], "prophylaxis": ["some", "none"]}

    def up_to(high):
        return lambda: round(rng.uniform(0, high), 3)

    def assay(**more):
        shares = ("sensitivity", "specificity", "return_share", "linkage_share")
        return {name: 1 - up_to(0.5)() for name in shares} | {
            "error_risk": up_to(0.3)(),
            "repeat_share": up_to(1)(),
            "delay_months": rng.integers(3),
            "cost": up_to(40)(),
            **more,
        }

    shares = [0.3, 0.7, 0.9, 0.1]
    tests = [(0, "quick"), (1, "lab"), (1, "quick"), (2, "lab"), (9, "quick"), (20, "lab")]
    return treated(seed).replace(
        {
            "end_age_months": 70 if seed == 1 else 30,
            "cohort": {"exposed": is_exposed, "entry_age_months": 0},
            "care.entry_share": 0 if is_exposed else 0.2,
            "mortality.non_aids": 0.01,
            "mother": {
                "low_cd4_share": 0.4,
                "prophylaxis": table("share", shares.pop, **mothers),
                "mortality": table("monthly_risk", up_to(0.05), **mothers),
                "breastfeeding_share": 0.7,
                "breastfeeding_mean_months": 65 if seed == 1 else 10,
                "breastfeeding_sd_months": 8,
                "replacement_feeding_rate_ratio": 3,
                "orphan_rate_ratio": 2.5,
                "orphan_end_age_months": 24,
            },
            "transmission": {
                "by_delivery": table("risk", up_to(0.5), **mothers),
                "in_utero_share": 0.4,
                "breastfeeding": table(
                    "monthly_risk", up_to(0.08), **mothers, age_from_months=[0, 6]
                ),
            },
            "assays": {"quick": assay(confirmation=["lab"] * (seed % 2)), "lab": assay()},
            "testing.schedule": [
                {"age_months": a, "assay": name, "uptake": 0.8} for a, name in tests
            ],
            "testing.false_positive_care_months": [0, 5, 120][seed % 3],
            "costs.prophylaxis": table("cost", up_to(100), **mothers),
            "quality.uninfected_weight": 0.9,
        }
    )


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
        return {
            "care.visit_interval_months": self.pick(1, 3, 4, 6),
            "care.monthly_loss_risk": self.by_age(
                "monthly_risk", lambda: self.chance(0, 0.08), months_in_care_from=[0, 3, 15]
            ),
            "care.monthly_return_risk": self.chance(0.1, 0.3) or self.pick(0, 1, 1),
            "care.return_on_event": self.chance(0, 0.6),
            "care.diagnosis_on_event": self.chance(0.3, 0.8),
            "art.lines": lines,
            "art.event_rate_ratio": table("rate_ratio", self.ratio, event=EVENTS, **on_art),
            "art.chronic_rate_ratio": self.by_age("rate_ratio", self.ratio, **on_art),
            "art.transition": transition if lines == ["a", "b", "c"] else None,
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


def programme(seed):
    """Children of any age and status, some without HIV, under every rule of today's care."""
    draws, lines = Draws(seed, is_certain=False), LINES[seed % 4]
    groups = [draws.group(status, lines) for status in STATUSES]
    test_ages = sorted({row["youngest_months"] + later for row in groups[:2] for later in (0, 9)})
    assay = {"sensitivity": 0.9, "specificity": 0.7, "delay_months": seed % 2, "cost": 11}
    return treated(seed).replace(
        {
            "end_age_months": 95,
            "cohort.entry_age_months": None,
            "cohort.groups": groups,
            "cohort.follow_up_months": draws.pick(24, 31) if seed % 6 < 5 else None,
            "report.months_since_entry": [0, 1, 6, 13, 24],
            "assays.quick": assay,
            "testing.schedule": [
                {"age_months": age, "assay": "quick", "uptake": 0.7} for age in test_ages
            ],
            "testing.false_positive_care_months": 7,
            **draws.rules(seed, lines, BEGINNINGS),
        }
    )


def resistant(seed):
    """All enter failing and most are resistant, which a mixed cohort has too few of to show."""
    group = {"youngest_months": 50, "oldest_months": 64, "cd4_pct": 25, "status": "failing"}
    return programme(seed).replace(
        {
            "cohort.groups": [group | {"resistant_share": 0.7}],
            "cohort.follow_up_months": 10,
            "testing": None,
            "assays": None,
            "art.monitoring.viral_load": True,
            "art.monitoring.viral_load_interval_months": 2,
        }
    )


def prevention(seed):
    """Exposed infants under those rules, with interventions against transmission."""
    draws = Draws(seed, is_certain=False)
    return exposed(4 * seed + 2).replace(
        {
            **draws.rules(seed, LINES[seed % 4], [*BEGINNINGS, "breastfeeding"]),
            "cohort.follow_up_months": draws.pick(None, 24),
            "interventions.at-entry.transmission_rate_ratio": 0.5,
            "interventions.at-breastfeeding.transmission_rate_ratio": 0.2,
        }
    )


def certain(seed):
    """One child under those rules, with nothing left to chance, so that one month's slip shows."""
    draws, lines = Draws(seed, is_certain=True), LINES[seed % 4]
    events = [
        {
            "event": event,
            "age_from_months": age,
            "monthly_risk": int(event == "tb" and age % 11 == 0),
        }
        for event in EVENTS
        for age in range(100)
    ]
    return treated(seed).replace(
        {
            "end_age_months": 100,
            "cohort.entry_age_months": None,
            "cohort.female_share": 1,
            "cohort.groups": [draws.group(draws.pick(*STATUSES[1:]), lines)],
            "cohort.follow_up_months": draws.pick(None, 24, 60),
            "events": {
                "risk": events[:60] + events[100:160] + events[200:260],
                "risk_from_age_5": events,
            },
            "mortality": {"acute": 0, "chronic": 0, "chronic_from_age_5": 0, "non_aids": 0},
            "cotrimoxazole.event_rate_ratio": 1,
            "cotrimoxazole.chronic_rate_ratio": 1,
            "cotrimoxazole.monthly_cost": 3,
            **draws.rules(seed, lines, BEGINNINGS),
        }
    )


def certain_doses(seed):
    """That child with every intervention in doses, so that they meet loss and failure too."""
    draws = Draws(seed, is_certain=True)
    late = {"oldest_months": None}
    return certain(seed).replace(
        {f"interventions.at-{begins}": draws.in_doses(begins) | late for begins in BEGINNINGS}
    )


def births(seed, is_certain=False):
    """All births, with mothers who are often infected, found, and on and off ART."""
    draws = Draws(seed, is_certain)
    tests = [(0, "quick"), (1, "lab"), (3, "quick"), (4, "lab"), (9, "quick"), (15, "lab")]
    scenario = exposed(4 * seed + 2).replace(
        {
            "end_age_months": 26,
            "cohort.weighted_sampling": False,
            "cohort.follow_up_months": draws.pick(None, 20),
            **draws.mothers(),
            "testing.schedule": [draws.test(month, assay) for month, assay in tests],
            "interventions": {
                "syrup": draws.prophylaxis("breastfeeding", None),
                "antibody": draws.prophylaxis("breastfeeding", "all"),
                "vaccine": draws.prophylaxis("entry", draws.pick(None, "known-exposed")),
                "support": draws.in_doses("care"),
            },
        }
    )
    return scenario.replace(draws.without_chance()) if is_certain else scenario


def narrow_births():
    """By name, births with nothing left to chance, on paths that random ones seldom take."""
    base = births(0, is_certain=True).replace(
        {"interventions": None, "testing": None, "assays": None}
    )
    base = base.replace(
        {
            "mother.mortality": 0,
            "mother.monthly_death_risk_without_hiv": 0,
            "mother.breastfeeding_mean_months": 12,
            "mother.infected_in_pregnancy_share": 0,
            "mother.monthly_art_stop_risk": 1,
            "care.diagnosis_on_event": 0,
            "transmission.by_delivery": 0,
        }
    )
    shield = {"begins": "entry", "coverage": 1, "duration_months": 4, "transmission_rate_ratio": 0}
    acute = {
        "mother.hiv_share": 0,
        "mother.monthly_infection_risk": 1,
        "mother.tests": None,
        "transmission.acute_breastfeeding": 1,
        "transmission.breastfeeding": 0,
        "interventions.shield": shield,
    }
    names = ["early", "late", "some", "none"]
    cases = {
        "acute stage just over": acute | {"mother.acute_months": 4},
        "last month of the acute stage": acute | {"mother.acute_months": 5},
        "ART stopped in the acute stage": acute
        | {
            "mother.acute_months": 6,
            "mother.tests": [{"age_months": 1, "uptake": 1}],
            "mother.art_uptake": 1,
            "mother.monthly_art_start_risk": 0,
        },
        "back to her own ART": {
            "mother.hiv_share": 1,
            "mother.known_share": 1,
            "mother.prophylaxis": table("share", [0, 0, 0, 1].pop, prophylaxis=names),
            "mother.monthly_art_start_risk": 1,
            "transmission.breastfeeding": 1,
            "interventions.shield": shield,
        },
        "a dose outlasts weaning": {
            "mother.hiv_share": 1,
            "mother.breastfeeding_mean_months": 2,
            "transmission.by_delivery": 1,
            "events.risk[event=tb]": 1,
            "interventions.shield": {
                "begins": "breastfeeding",
                "offered_to": "all",
                "dose_interval_months": 3,
                "dose_effect_months": 5,
                "event_rate_ratio": 0,
            },
        },
    }
    return {name: base.replace(overrides) for name, overrides in cases.items()}


def rare_births(seed):
    """Few enough can be infected for weighted sampling to be in force."""
    return births(seed).replace(
        {
            "cohort.weighted_sampling": True,
            "mother.hiv_share": 0.2,
            "mother.monthly_infection_risk": 0.01,
        }
    )


def case_finding(seed):
    """Groups of whom some have HIV, tested by both clocks. With an odd seed they have mothers."""
    draws = Draws(seed, is_certain=False)
    groups = [
        {"group": name, "youngest_months": youngest, "oldest_months": oldest}
        | {"hiv_share": share, "status": "not_in_care", "cd4_pct": 25, "cd4_pct_sd": 8}
        for name, youngest, oldest, share in [("first", 0, 9, 0.3), ("second", 52, 64, 0.15)]
    ]
    tests = [("months_since_entry", month, "quick") for month in (0, 2, 7)]
    tests += [("age_months", age, assay) for age, assay in [(4, "lab"), (7, "quick"), (60, "lab")]]
    return exposed(4 * seed + 2).replace(
        {
            "end_age_months": 72,
            "cohort": {"exposed": False, "groups": groups, "follow_up_months": 14},
            "cohort.weighted_sampling": seed % 4 > 1,
            "testing.schedule": [
                {clock: month, "assay": assay, "uptake": 0.6} for clock, month, assay in tests
            ],
            **{f"interventions.at-{begins}": draws.in_doses(begins) for begins in BEGINNINGS},
            **(
                {"interventions.syrup": draws.prophylaxis("breastfeeding", None)}
                if seed % 2
                else {"mother": None, "transmission": None, "costs.prophylaxis": None}
            ),
        }
    )


WITH_CARE = (treated, exposed, programme, prevention)
