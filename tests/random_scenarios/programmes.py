"""Children of any age, under the rules of treatment and interventions."""

from random_scenarios.cohorts import exposed, treated
from random_scenarios.draws import BEGINNINGS, EVENTS, LINES, STATUSES, Draws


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
