"""Cohorts of one age: untreated, treated, and exposed to HIV."""

import numpy as np

import cepac
from random_scenarios.tables import bands, table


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
            "disability": {
                "weight": by_age("weight", 0, 0.7, status=statuses, **pct),
                "weight_from_age_5": by_age("weight", 0, 0.7, event_history=["no", "yes"], **count),
                "event_weight": 0.3,
            },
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
