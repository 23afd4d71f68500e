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
