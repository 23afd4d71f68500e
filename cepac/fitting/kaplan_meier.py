"""Patient records as a survival curve, with delayed entry."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.messages import InputError, Message
from cepac.outcomes.tables import Z_95
from cepac.tables.rows import Rows

_FEW_CHILDREN = 10
_DAYS = np.arange(30) / 30  # the points of a month at which the children followed are counted


@dataclass(frozen=True)
class FollowUp:
    """Each child's ages in months at entry and exit, and whether the exit is a death."""

    entry: Array
    exit: Array
    died: Array

    @classmethod
    def of(cls, records: Rows) -> "FollowUp":
        return cls(
            np.array(records.cells["entry_age_months"], float),
            np.array(records.cells["exit_age_months"], float),
            np.array(records.cells["died"]) == "yes",
        )

    def only(self, selected: Array) -> "FollowUp":
        return FollowUp(self.entry[selected], self.exit[selected], self.died[selected])

    def at_risk_of_death(self, ages: Array) -> Array:
        """The risk set: children who entered before each age, and have not left before it.

        Nobody can have entered before the first entry, so those who make it are at risk at once.
        """
        entry, exit_ = np.sort(self.entry), np.sort(self.exit)
        first = np.searchsorted(entry, entry[0], "right") * (ages == entry[0])
        return np.searchsorted(entry, ages) - np.searchsorted(exit_, ages) + first

    def followed(self, months: Array) -> Array:
        """The mean number of children followed in each month of age.

        It is rounded, because its decimals would give away the day on which a child left.
        """
        entry, exit_, ages = np.sort(self.entry), np.sort(self.exit), months[:, None] + _DAYS
        present = np.searchsorted(entry, ages, "right") - np.searchsorted(exit_, ages, "right")
        return np.maximum(present.mean(axis=1).round(), present.any(axis=1))


def kaplan_meier(
    records: Rows, start_age_months: int | None, end_age_months: int
) -> tuple[pd.DataFrame, list[Message]]:
    """The monthly survival curve with log-log limits, and notes on what it rests on.

    Survival at an age is the share alive on turning it, as in the model. That is the textbook
    estimate just before the age, so a death at exactly 6 months lowers survival at 7. The curve
    ends at the last whole month of follow-up, or with the month of the last death if that is later.
    """
    children = FollowUp.of(records)
    start = math.ceil(children.entry.min()) if start_age_months is None else start_age_months
    children = children.only(children.exit >= start)
    is_first = children.entry == children.entry.min(initial=math.inf)
    never_at_risk = (children.entry == children.exit) & ~is_first
    deaths_left_out = (never_at_risk & children.died & (children.exit < end_age_months)).sum()
    children = children.only(~never_at_risk)
    end = min(math.floor((children.exit + children.died).max(initial=0)), end_age_months)
    if end <= start:
        raise InputError.coded(
            "fitting.no-follow-up", records.origin, start=start, end=end_age_months
        )
    curve = _curve(records, children, start, end)
    return curve, list(_notes(curve, int(deaths_left_out)))


def _curve(records: Rows, children: FollowUp, start: int, end: int) -> pd.DataFrame:
    """Estimate monthly survival, with the `at_risk` that makes each month's deaths binomial."""
    deaths_seen = children.exit[children.died & (children.exit < end)]
    times, deaths = np.unique(deaths_seen, return_counts=True)
    exposed, month = children.at_risk_of_death(times), times.astype(int) - start
    ages = np.arange(start, end)
    surviving, variance = np.ones(len(ages)), np.zeros(len(ages))
    np.multiply.at(surviving, month, 1 - deaths / exposed)
    np.add.at(variance, month, deaths / (exposed * np.maximum(exposed - deaths, 1)))  # Greenwood
    monthly_deaths = np.bincount(month, deaths, minlength=len(ages))
    counted = np.divide(
        monthly_deaths, 1 - surviving, out=children.followed(ages), where=monthly_deaths > 0
    )
    _refuse_broken_curve(records, ages, counted, surviving)

    survival = surviving.cumprod()
    inside = (survival > 0) & (survival < 1)
    spread = np.exp(Z_95 * np.sqrt(variance.cumsum()) / -np.log(np.where(inside, survival, np.nan)))
    curve = pd.DataFrame({"age_months": [start, *(ages + 1)], "survival": [1.0, *survival]})
    curve["at_risk"] = [np.nan, *counted]
    curve["lower_95"] = [np.nan, *np.where(inside, survival**spread, np.nan)]
    curve["upper_95"] = [np.nan, *np.where(inside, survival ** (1 / spread), np.nan)]
    return curve


def _refuse_broken_curve(records: Rows, ages: Array, at_risk: Array, surviving: Array) -> None:
    """Refuse a curve with a month in which no child is followed, or every child dies."""
    for age, children, share in zip(ages, at_risk, [*surviving[:-1], 1], strict=True):
        if children == 0 or share == 0:
            code = "fitting.none-followed" if children == 0 else "fitting.all-followed-die"
            raise InputError.coded(code, records.origin, age=age)


def _notes(curve: pd.DataFrame, deaths_left_out: int) -> Iterator[Message]:
    if deaths_left_out:
        yield Message("fitting.deaths-at-entry", deaths=deaths_left_out)
    ages = list(curve["age_months"][curve["at_risk"].round(6) < _FEW_CHILDREN])
    if ages:
        yield Message("fitting.few-followed", few=_FEW_CHILDREN, months=len(ages), age=ages[0])
