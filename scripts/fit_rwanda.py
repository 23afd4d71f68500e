"""Work out the risks per act and the fitted care flows of `rwanda-continuum`, and print them.

    python scripts/fit_rwanda.py

The risks follow from the population at the start, and from no target. The five numbers of care are
fitted to the targets for the continuum, and to none for prevalence, incidence or the number on ART.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import brentq, least_squares

import cepac.adult
from cepac.adult.rwanda.calibration import at_targets, targets_of
from cepac.adult.rwanda.dynamics import StackedInputs, indicators, project
from cepac.adult.rwanda.inputs import GROUPS, MEN
from cepac.adult.schema import YEAR

MEAN_RISK_PER_ACT = np.sqrt(0.003 * 0.0038)  # of women's and men's, in Boily 2009
FIRST_YEAR_OF_TREAT_ALL = 2017  # the first whole one
OLDER_FROM_YEARS = 45  # the targets tell no younger ages apart
PULL = 0.02  # towards no change, on each logarithm. Without it, the older would never fail.
NOT_OF_CARE = ("prevalence", "annual_incidence", "number_on_art")


def risks(women_over_men: float) -> dict[str, Any]:
    men, women = MEAN_RISK_PER_ACT * women_over_men ** np.array([-0.5, 0.5])
    rows = [{"group": group, "risk": men if group in MEN else women} for group in GROUPS]
    return {"transmission.risk_per_act": rows}


def balanced_risks(inputs: Any) -> dict[str, Any]:
    """Risks per act at which both sexes start with as many infections per person with HIV.

    With any other ratio of the risks, the sexes' prevalences at once drift together or apart.
    """

    def imbalance(women_over_men: float) -> float:
        values = inputs.replace(risks(women_over_men)).values
        run = project(StackedInputs(values, {}, 1), values.start_year)
        women, men = (
            (
                by_name["annual_incidence"] * (1 - by_name["prevalence"]) / by_name["prevalence"]
            ).item()
            for by_name in (indicators(run, who, "15-64") for who in ("other_women", "male"))
        )
        return women - men

    return risks(brentq(imbalance, 0.2, 10, xtol=1e-4))


def care(ratios: np.ndarray) -> dict[str, Any]:
    """The overrides of care for these ratios, which are against women under 45 not in sex work."""
    men_failure, older_failure, sex_workers, entry, loss = ratios

    def by_group(men: float, of_sex_workers: float) -> list[dict[str, Any]]:
        by_name = {**dict.fromkeys(MEN, men), "sex_workers": of_sex_workers}
        return [{"group": group, "ratio": by_name.get(group, 1)} for group in GROUPS]

    def faster(before: float) -> list[dict[str, Any]]:
        after = {"year_from": FIRST_YEAR_OF_TREAT_ALL, "monthly_risk": before * entry}
        return [{"year_from": YEAR.low, "monthly_risk": before}, after]

    return {
        "care.diagnosis_ratio": by_group(1, sex_workers),
        "care.linkage_ratio": by_group(1, sex_workers),
        "care.failure_ratio": [
            {"group": row["group"], "age_from_years": age, "ratio": row["ratio"] * of_age}
            for row in by_group(men_failure, 1)
            for age, of_age in ((15, 1), (OLDER_FROM_YEARS, older_failure))
        ],
        "care.linkage": faster(0.15),
        "care.start_if_eligible": faster(0.148),
        "care.loss_linked": [{"monthly_risk": 0.016 * loss}],
        "care.loss_unsuppressed": [{"monthly_risk": 0.011 * loss}],
    }


def fitted_care(inputs: Any, start: Sequence[float]) -> dict[str, Any]:
    """Fit care by least squares of the relative errors, with each indicator weighted equally."""
    targets = targets_of(inputs.values)[0]
    targets = targets[~targets["indicator"].isin(NOT_OF_CARE)]
    kinds = targets.groupby(["indicator", targets["group"] == "sex_workers"])
    weights = kinds["value"].transform("size").to_numpy() ** -0.5

    def misses(logs: np.ndarray) -> np.ndarray:
        run = project(
            StackedInputs(inputs.replace(care(np.exp(logs))).values, {}, 1), targets["year"].max()
        )
        relative = at_targets(run, targets)[0] / targets["value"].to_numpy() - 1
        return np.append(weights * relative, PULL * logs)

    most = np.log(6)  # or else a monthly chance could pass 1
    best = least_squares(misses, np.log(start), bounds=(-np.inf, most), xtol=5e-4)
    return care(np.exp(best.x))


def refit(start: Sequence[float] = (1, 1, 1, 1, 1)) -> dict[str, Any]:
    inputs = cepac.adult.load("rwanda-continuum")
    balanced = balanced_risks(inputs)
    return balanced | fitted_care(inputs.replace(balanced), start)


def as_toml(cell: Any) -> str:
    if isinstance(cell, str):
        return f'"{cell}"'
    return str(cell) if isinstance(cell, int) else f"{cell:.3g}"


if __name__ == "__main__":
    for key, rows in refit().items():
        print(f"{key} = [")
        for row in rows:
            print(
                f"  {{ {', '.join(f'{name} = {as_toml(cell)}' for name, cell in row.items())} }},"
            )
        print("]")
