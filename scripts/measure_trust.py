"""Print the figures of docs/trust.md that `cepac validate routine-care` does not.

python scripts/measure_trust.py
"""

from typing import Any

import numpy as np
from bases.starting_values import NEVER_SUPPRESSED

import cepac

ROUTINE = cepac.load("routine-care")
CHILDREN = 1_000_000
UNTREATED = {"art.lines": [], "cotrimoxazole": None}
INFANTS = {"youngest_months": 2, "oldest_months": 11, "cd4_pct": 25, "cd4_pct_sd": 10}
NO_RETURN = {"care.monthly_loss_risk": 1, "care.monthly_return_risk": 0, "care.return_on_event": 0}


def run(changes: dict[str, Any], children: int = CHILDREN, **group: Any) -> cepac.Result:
    groups = {"cohort.groups": [group]} if group else {}
    return cepac.simulate(ROUTINE.replace(changes | groups), children)


def from_birth() -> None:
    for name, years, changes in (("On ART", 21, {}), ("Untreated", 15, UNTREATED)):
        survival = run({"end_age_months": 12 * years, **changes}).survival
        rates = -np.diff(np.log(survival.iloc[36::12]))
        steps = rates[1:] / rates[:-1]
        print(f"{name}: steps of {steps.min():.2f} to {steps.max():.2f}; {survival[60]:.1%} at 5")
    for changes in ({}, NEVER_SUPPRESSED):
        alive = run({"end_age_months": 132, **changes}, **INFANTS).survival[120]
        print(f"Infants alive after ten years: {alive:.1%}")


def off_art() -> None:
    """Month 0 is the last on ART."""
    child = {"youngest_months": 96, "status": "suppressed", "months_on_art": 48}
    changes = {"cohort.follow_up_months": 25, **NO_RETURN}
    months = run(changes, 10 * CHILDREN, **child, cd4_count=850, cd4_count_sd=200).since_entry
    months["rate"] = 1_200 * (months["deaths_acute"] + months["deaths_chronic"]) / months["alive"]
    print(months.loc[[0, 1, 2, 4, 7, 10, 24], ["mean_cd4_count", "rate"]].round(2).T)


def adults() -> None:
    for cd4 in (30, 120, 350):
        years = run({}, youngest_months=240, status="in_care", cd4_count=cd4).life_years
        print(f"Years left at 20, starting ART with {cd4} cells: {years:.1f}")
    print(f"Without HIV: {run({}, youngest_months=240, hiv_share=0).life_years:.1f}")


if __name__ == "__main__":
    from_birth()
    off_art()
    adults()
