"""The values that the fit's multipliers act on. Most are 1 or 1%, so one reads as the value."""

from itertools import product
from typing import Any

import cepac

REGIMENS = ("dolutegravir", "darunavir", "lopinavir", "efavirenz", "nevirapine")
EVENTS = ("who3", "who4", "tb")
RATE = "rate_per_100_person_years"
ONE_PERCENT = 0.01
MOST_SUPPRESSED = 0.97
TB_FATALITY_BY_AGE = {0: 0.133, 60: 0.06}
TB_SOURCE = "derived: treated TB on ART, from the inputs of a public model (petedodd/TBSdecent)"
OF_TRIALS = (
    *("care.monthly_loss_risk", "adherence.classes", "art.monitoring.switch_share"),
    *("mortality.exposed_rate_ratio", "mother.art_stop_before_delivery_share"),
    "mother.monthly_art_stop_risk",
)
NEVER_SUPPRESSED = {"art.monitoring.counselling_resuppression": 0} | {
    f"regimens.{name}.{key}": 0
    for name in REGIMENS
    for key in ("suppression", "monthly_resuppression_risk")
}


def grid(value_column: str, value: float, **axes: tuple[Any, ...]) -> list[dict[str, Any]]:
    """A table of one value. The source is that of any row that no multiplier reaches."""
    cells, source = product(*axes.values()), "assumed: no effect"
    return [
        {**dict(zip(axes, cell, strict=True)), value_column: value, "source": source}
        for cell in cells
    ]


def starting_values() -> dict[str, Any]:
    return _of_disease() | _of_care() | _of_regimens() | _of_mothers()


def _published(*keys: str) -> dict[str, Any]:
    """Tables that the first edition took from publications, and did not fit."""
    first = cepac.load("routine-care@1.1")
    return {key: first[key] for key in keys}


def _of_disease() -> dict[str, Any]:
    history = {"event_history": ("no", "yes")}
    acute = cepac.load("lifetime")["mortality.acute"].set_index("event")["risk"]
    return {
        "cd4.late_infection_pct": grid("cd4_pct", 42, age_from_months=(0, 6, 12)),
        "cd4.decline": grid("points_per_month", 1, age_from_months=(0, 3, 12)),
        "cd4.decline_from_age_5": 1,
        **_published("events.risk", "events.risk_from_age_5"),
        "mortality.acute": [
            {"event": event, "age_from_months": age, "source": TB_SOURCE}
            | {"risk": of_tb if event == "tb" else acute[event]}
            for event in EVENTS
            for age, of_tb in TB_FATALITY_BY_AGE.items()
        ],
        "mortality.chronic": grid(
            RATE,
            1,
            age_from_months=(0, 2, 6, 12, 24, 36, 48),
            cd4_pct_from=(0, 5, 10, 15, 25),
            **history,
        ),
        "mortality.chronic_from_age_5": grid(
            RATE,
            1,
            age_from_months=(60, 180, 240),
            cd4_count_from=(0, 100, 200, 350, 500, 800),
            **history,
        ),
        "mortality.exposed_rate_ratio": grid("rate_ratio", 1, age_from_months=(0, 24)),
        "acute_illness.chronic_rate_ratio": grid("rate_ratio", 1, months_ill_from=(0, 1, 3, 6)),
    }


def _of_care() -> dict[str, Any]:
    on_art: dict[str, tuple[Any, ...]] = {
        "age_from_months": (0, 24, 240),
        "months_on_art_from": (0, 3, 6, 12),
        "status": ("suppressed", "failing"),
    }
    in_care = {"age_from_months": (0, 12, 180, 240, 300), "months_in_care_from": (0, 6, 24)}
    return {
        "care.monthly_loss_risk": grid("monthly_risk", ONE_PERCENT, **in_care),
        "care.monthly_return_risk": ONE_PERCENT,
        "care.return_on_event": ONE_PERCENT,
        "cotrimoxazole.event_rate_ratio": 1,
        "cotrimoxazole.chronic_rate_ratio": 1,
        "art.event_rate_ratio": grid("rate_ratio", 1, event=EVENTS, **on_art),
        "art.chronic_rate_ratio": grid("rate_ratio", 1, **on_art),
        "art.months_to_suppression": grid("months", 1, age_from_months=(0, 36)),
        "art.monitoring.switch_share": ONE_PERCENT,
        "art.past_failure.suppression_odds_ratio": 1,
        "art.past_failure.failure_rate_ratio": 1,
    }


def _of_regimens() -> dict[str, Any]:
    alike = {
        "suppression": grid(
            "suppression", MOST_SUPPRESSED, age_from_months=(0, 12, 36, 84, 120, 300)
        ),
        "monthly_failure_risk": grid(
            "monthly_risk", ONE_PERCENT, age_from_months=(0, 36, 120, 180, 300)
        ),
        "monthly_resuppression_risk": ONE_PERCENT,
    }
    values = {f"regimens.{name}.{key}": alike[key] for key in alike for name in REGIMENS}
    return values | {"regimens.dolutegravir.monthly_resistance_risk": ONE_PERCENT}


def _of_mothers() -> dict[str, Any]:
    return {
        "mother.art_stop_before_delivery_share": ONE_PERCENT,
        "mother.unsuppressed_share": ONE_PERCENT,
        "transmission.unsuppressed_rate_ratio": 1,
        **_published("transmission.by_delivery", "transmission.breastfeeding"),
    }
