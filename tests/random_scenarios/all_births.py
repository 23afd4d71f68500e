"""Cohorts in which only some have HIV: all births, and case finding."""

from random_scenarios.cohorts import exposed
from random_scenarios.draws import BEGINNINGS, Draws
from random_scenarios.tables import table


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
