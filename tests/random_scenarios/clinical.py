"""The rules of illness and of ART's history, on top of another scenario."""

from functools import partial

from random_scenarios.draws import EVENTS, Draws
from random_scenarios.tables import table


def clinical(scenario, seed, is_certain=False):
    draws = Draws(1_000 + seed, is_certain)

    def off_art(column, *values):
        return table(column, iter(values).__next__, months_off_art_from=[0, 2, 7])

    found = partial(draws.chance, 0, 0.2)
    by_age = [{"age_from_months": 0, "months": 5}, {"age_from_months": 18, "months": 1.5}]
    ratios = iter([6, 2.5, 1]).__next__
    if scenario.values.cohort.groups:
        for column in ("acutely_ill_share", "past_failure_share"):
            scenario = scenario.replace({f"cohort.groups[{column}]": draws.chance(0.1, 0.5)})
    if scenario.values.cohort.exposed:
        shares = ("unsuppressed_share", "art_stop_before_delivery_share")
        mother = {name: draws.chance(0.3, 0.5) for name in shares}
        scenario = scenario.replace({"mother": mother, "transmission.unsuppressed_rate_ratio": 4})
        scenario = scenario.replace({"interventions.syrup.offered_to": "unsuppressed-mothers"})
        feeding = {"share": 1, "mean_months": 7, "sd_months": 0 if is_certain else 2}
        scenario = scenario.replace({"mother.feeding_with_prophylaxis": feeding})
    if seed % 2 and scenario.values.lines:
        young = {"regimen": scenario.values.lines[-1], "below_months": 20}
        scenario = scenario.replace({"art.young_children": young})
    for name, course in scenario.values.interventions.items():
        if not course.effect_months:
            risk = draws.chance(0.1, 0.3)
            scenario = scenario.replace({f"interventions.{name}.monthly_stop_risk": risk})
    return scenario.replace(
        {
            "acute_illness": {
                "chronic_rate_ratio": table("rate_ratio", ratios, months_ill_from=[0, 1, 4]),
                "events": draws.pick(["who4"], ["tb", "who3"]),
            },
            "art.months_to_suppression": 0 if is_certain else by_age,
            "art.past_failure.suppression_odds_ratio": draws.pick(0, 1) if is_certain else 0.3,
            "art.past_failure.failure_rate_ratio": 0 if is_certain else 3,
            "care.monthly_diagnosis_risk": draws.by_age("monthly_risk", found),
            "mortality.exposed_rate_ratio": table(
                "rate_ratio", iter([4, 1]).__next__, age_from_months=[0, 14]
            ),
            "cd4.late_infection_pct": table(
                "cd4_pct", iter([33.1, 12.1]).__next__, age_from_months=[0, 3]
            ),
            "mortality.hiv_rate_ratio": 1 if is_certain else 0.6,
            "mortality.added_hiv_risk": 0 if is_certain else 0.008,
            "events.tb_rate_ratio": 2.5,
            "disability": {"weight": 0.1, "event_weight": 0.3},
            "disability.event_months": table("months", iter([6, 1, 2]).__next__, event=EVENTS),
            "art.interruption": {
                "protection_left": off_art("share", 1, draws.pick(0.3, 0.7), 0),
                "cd4_decline": off_art("points_per_month", 3.5, 1.5, 0),
                "cd4_decline_from_age_5": off_art("cells_per_month", 90, 0, 40),
            },
        }
    )
