"""Patient records as a survival curve, with delayed entry."""

import math

import numpy as np
import pandas as pd

from cepac._errors import InputError
from cepac.results.tables import Z_95
from cepac.scenario.rows import Rows


def kaplan_meier(records: Rows, start_age_months: int | None, end_age_months: int) -> pd.DataFrame:
    """The share alive on turning each age, of those alive at the start, with log-log limits.

    A death comes just after its recorded age, and entry and censoring exactly at theirs. So a
    death at 6 falls in the month from 6 to 7, as in the model. `at_risk` is the number that
    makes each month's deaths a binomial count.
    """
    entry = np.array(records.cells["entry_age_months"], float)
    exit_ = np.array(records.cells["exit_age_months"], float)
    died = np.array(records.cells["died"]) == "yes"
    start = math.ceil(entry.min()) if start_age_months is None else start_age_months
    end = min(math.floor((exit_ + died).max()), end_age_months)
    if end <= start:
        raise InputError(
            f"{records.name}: no child is followed for a month between the ages of {start} and "
            f"{end_age_months} months. Check that the ages are in months."
        )
    sorted_entry, sorted_exit = (
        np.sort(entry),
        np.sort(np.where(died, np.nextafter(exit_, np.inf), exit_)),
    )

    def at_risk(ages: np.ndarray) -> np.ndarray:
        return np.searchsorted(sorted_entry, ages, "right") - np.searchsorted(
            sorted_exit, ages, "right"
        )

    times, deaths = np.unique(exit_[died & (exit_ >= start) & (exit_ < end)], return_counts=True)
    exposed, month = at_risk(times), times.astype(int) - start
    ages = np.arange(start, end)
    spared, variance, monthly_deaths = np.ones(len(ages)), np.zeros(len(ages)), np.zeros(len(ages))
    np.multiply.at(spared, month, 1 - deaths / exposed)
    np.add.at(variance, month, deaths / (exposed * np.maximum(exposed - deaths, 1)))  # Greenwood
    np.add.at(monthly_deaths, month, deaths)
    followed = at_risk(ages[:, None] + np.arange(30) / 30).mean(axis=1)
    counted = np.divide(monthly_deaths, 1 - spared, out=followed, where=monthly_deaths > 0)
    _refuse_broken_curve(records, ages, counted, spared)

    survival = spared.cumprod()
    inside = (survival > 0) & (survival < 1)
    spread = np.exp(Z_95 * np.sqrt(variance.cumsum()) / -np.log(np.where(inside, survival, np.nan)))
    return pd.DataFrame(
        {
            "age_months": [start, *(ages + 1)],
            "survival": [1.0, *survival],
            "at_risk": [np.nan, *counted],
            "lower_95": [np.nan, *np.where(inside, survival**spread, np.nan)],
            "upper_95": [np.nan, *np.where(inside, survival ** (1 / spread), np.nan)],
        }
    )


def _refuse_broken_curve(
    records: Rows, ages: np.ndarray, at_risk: np.ndarray, spared: np.ndarray
) -> None:
    """Survival is unknown across a month with nobody in it, and stuck at 0 once all have died."""
    for age, children, share in zip(ages, at_risk, [*spared[:-1], 1], strict=True):
        if children == 0 or share == 0:
            fault = "no child is followed" if children == 0 else "every child followed dies"
            raise InputError(
                f"{records.name}: {fault} at the age of {age} months, so the curve breaks there. "
                f"Set start_age_months above {age}, or end_age_months to {age} or less."
            )
