"""Rates, CD4, months and structs in the forms that the kernel works in."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cepac._kernel import DTYPES
from cepac._typing import Array

NONE = -1
NEVER = 30_000  # a month that no run reaches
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


def with_ratio(rate: Array, ratio: ArrayLike) -> Array:
    """The rate after a ratio has acted on it. A risk of 1 stays 1, unless the ratio is 0."""
    return np.where((rate >= CERTAIN) & np.greater(ratio, 0), CERTAIN, rate * ratio)


def cumulative_hazard(rates: Array) -> Array:
    """The cumulative hazard at the start of each month."""
    hazard = np.zeros(rates.shape)
    np.minimum(rates[..., :-1], _CERTAIN_IN_A_SUM).cumsum(axis=-1, out=hazard[..., 1:])
    return hazard


def structs(name: str, rows: Iterable[Mapping[str, Any]]) -> Array:
    """An array of one of the kernel's structs, filled by the names of its fields."""
    dtype = DTYPES[name]
    return np.array([tuple(row[field] for field in dtype.names or ()) for row in rows], dtype)
