"""Fit `first-line` to Ciaranello 2015, and print the values for inputs/first-line/scenario.toml.

Two assumed clinical inputs are fitted to the six published life-years. Then six costs, each
within its published range, are fitted to the six published costs. Both fits start from the
values in `lifetime`, and a light penalty keeps them from moving further than they need to.
"""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import least_squares, lsq_linear

import cepac

CHILDREN = 200_000
PENALTY = 0.02
STRATEGIES = ("no-art", "nevirapine-first", "lopinavir-first")
LIFE_YEARS = np.array([2.83, 2.52, 27.61, 16.59, 28.79, 17.11])  # each, then its discounted value
COSTS = np.array([11_450, 10_290, 44_030, 23_370, 41_350, 21_950])
CLINICAL = {  # with the range allowed
    "art.chronic_rate_ratio[age_from_months=0]": (0.05, 0.5),
    "art.chronic_rate_ratio[age_from_months=156]": (0.1, 1),
}
PRICES = {(f"costs.event[event={name}]",): (310, 2_490) for name in ("who3", "who4", "tb")} | {
    (
        f"costs.routine_care[cd4_pct_from={pct}]",
        f"costs.routine_care_from_age_5[cd4_count_from={count}]",
    ): (25, 205)
    for pct, count in ((0, 0), (15, 200), (25, 350))
}


def outcomes(overrides: Mapping[str, float], name: str) -> np.ndarray:
    scenario = cepac.load("first-line").replace(overrides)
    table = cepac.compare(scenario, CHILDREN, seed=1).table
    return table.loc[list(STRATEGIES), [name, f"discounted_{name}"]].to_numpy().ravel()


def fit_clinical() -> dict[str, float]:
    start = np.array([cepac.load("lifetime")[key] for key in CLINICAL])

    def misses(values: np.ndarray) -> np.ndarray:
        years = outcomes(dict(zip(CLINICAL, values, strict=True)), "life_years")
        return np.append(years / LIFE_YEARS - 1, PENALTY * np.log(values / start))

    bounds = np.transpose(list(CLINICAL.values()))
    fit = least_squares(misses, start, bounds=bounds, diff_step=0.1, x_scale=start, max_nfev=5)
    return {key: float(f"{value:.2g}") for key, value in zip(CLINICAL, fit.x, strict=True)}


def fit_prices(clinical: Mapping[str, float]) -> dict[str, float]:
    """Fit the prices. Cost is linear in each, so one run for each gives its whole effect."""
    start = np.array([cepac.load("lifetime")[keys[0]] for keys in PRICES])
    free = {**clinical, **{key: 0 for keys in PRICES for key in keys}}
    fixed = outcomes(free, "cost")
    used = np.transpose(
        [outcomes(free | dict.fromkeys(keys, 1), "cost") - fixed for keys in PRICES]
    )
    low, high = np.transpose(list(PRICES.values()))
    pull = PENALTY / (high - low)
    fit = lsq_linear(
        np.vstack([used / COSTS[:, None], np.diag(pull)]),
        np.append(1 - fixed / COSTS, pull * start),
        (low, high),
    )
    return {key: round(value) for keys, value in zip(PRICES, fit.x, strict=True) for key in keys}


if __name__ == "__main__":
    fitted = fit_clinical()
    fitted |= fit_prices(fitted)
    for key, value in fitted.items():
        print(f'"{key}" = {value}')
    for name, published in (("life_years", LIFE_YEARS), ("cost", COSTS)):
        print(
            f"# {name}, % from published:",
            (100 * (outcomes(fitted, name) / published - 1)).round(1),
        )
