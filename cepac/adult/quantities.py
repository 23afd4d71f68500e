"""The kinds of number, curve and list that the adult models' keys are made of."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from cepac._typing import Array
from cepac.messages import InputError, Place
from cepac.scenario.schema.quantities import AnnualRate
from cepac.scenario.sections import Plausible, Section
from cepac.tables.cells import Number

OLDEST_YEARS = 120
AGE = "age_from_years"

YEAR = Number("a calendar year", low=1900, high=2200, whole=True)
AGE_YEARS = Number("an age in whole years", high=OLDEST_YEARS, whole=True)
PERSONS = Number("a number of people", high=1e10)
KNOT = Number("a number")

Year = Annotated[int, YEAR]
Persons = Annotated[float, PERSONS]
Years = Annotated[float, Number("years", high=OLDEST_YEARS)]
Span = Annotated[float, Number("years", low=0.01, high=1_000)]
Trend = Annotated[float, Number("a change a year", low=-0.5, high=0.5, percent="fraction")]
DiscountRate = Annotated[AnnualRate, Plausible(0, 0.12)]


class Knots(Section):
    """A curve through a few points, which is level before the first and after the last."""

    years: Annotated[tuple[int, ...], YEAR]
    """Years of the curve: the calendar years of its points, in rising order."""
    values: Annotated[tuple[float, ...], KNOT]
    """Values of the curve: one for each of its years."""

    def straight(self, years: ArrayLike) -> Array:
        return np.interp(np.asarray(years), self.years, self.values)

    def geometric(self, years: ArrayLike) -> Array:
        logarithms = np.log(np.maximum(self.values, 1e-300))
        return np.exp(np.interp(np.asarray(years), self.years, logarithms))

    def check(self, place: Place) -> None:
        do_rise = all(before < year for before, year in pairwise(self.years))
        if not (do_rise and 0 < len(self.years) == len(self.values)):
            raise InputError(f"{place}: give years that rise, and one of the values for each.")


def ratio(part: Array, whole: Array, if_none: float = np.nan) -> Array:
    return np.divide(part, whole, out=np.full(np.shape(part), float(if_none)), where=whole > 0)


def as_shares(shares: Array, place: Place) -> Array:
    """Shares along the last axis, without their rounding."""
    sums = shares.sum(axis=-1, keepdims=True)
    worst = sums.flat[np.abs(sums - 1).argmax()]
    if abs(worst - 1) > 0.0100001:
        raise InputError(f"{place}: the shares add up to {worst:.4g}. Make them add up to 1.")
    return shares / sums
