"""Risks, rates and CD4 in the units that the kernel works in."""

import numpy as np
from numpy.typing import ArrayLike

from cepac._typing import Array

# CD4 is held in whole billionths of a point. Sums of whole numbers are exact, so 39 - 10 x 1.4
# lands on the edge at 25 and not a hair below it.
CD4_SCALE = 1e9
# The rate of a risk of 1. It outweighs every other rate, and unlike infinity, times 0 it is 0.
CERTAIN = 1e200
# More than any exponential variate can be, yet small enough to be summed over 1,200 months.
_CERTAIN_IN_A_SUM = 64.0


def scaled_cd4(cd4: ArrayLike) -> Array:
    return np.rint(np.multiply(cd4, CD4_SCALE))


def rate_of(risk: ArrayLike) -> Array:
    """The constant rate that gives this risk over one month."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(risk, 1.0)), CERTAIN) + 0.0


def risk_of(rate: ArrayLike) -> Array:
    return -np.expm1(np.negative(rate))


def times(rate: Array, ratio: ArrayLike) -> Array:
    """The rate after a ratio has acted on it. A risk of 1 stays 1, unless the ratio is 0."""
    return np.where((rate >= CERTAIN) & np.greater(ratio, 0), CERTAIN, rate * ratio)


def summed_before(rates: Array) -> Array:
    """The hazard of all earlier months."""
    hazard = np.zeros(rates.shape)
    np.minimum(rates[..., :-1], _CERTAIN_IN_A_SUM).cumsum(axis=-1, out=hazard[..., 1:])
    return hazard
