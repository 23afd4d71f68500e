"""Goodness of fit. Targets run along the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from cepac._typing import Array

GOOD_PCT = 5
ACCEPTABLE_PCT = 15
_ROUNDING = 1e-9  # so that 1.05 against 1 is 5%, and good


def rmse(model: ArrayLike, target: ArrayLike) -> Array:
    return np.sqrt(np.mean(np.subtract(model, target) ** 2, axis=-1))


def deviation_pct(model: ArrayLike, target: ArrayLike) -> Array:
    """The distance as a percentage of the target. Any miss of a target of 0 is infinite."""
    distance = 100 * np.abs(np.subtract(model, target, dtype=float))
    zeros = np.zeros(distance.shape)
    with np.errstate(divide="ignore"):
        return np.divide(distance, np.abs(target), out=zeros, where=distance != 0)


def summed_deviation_pct(model: ArrayLike, target: ArrayLike) -> Array:
    return deviation_pct(model, target).sum(axis=-1)


def grades(
    model: ArrayLike, target: ArrayLike, lower: ArrayLike = np.nan, upper: ArrayLike = np.nan
) -> Array:
    """As in Kimmel 2024. Inside the target's confidence limits is good, however far off."""
    deviation = deviation_pct(model, target) - _ROUNDING
    good = (deviation <= GOOD_PCT) | (np.less_equal(lower, model) & np.less_equal(model, upper))
    return np.select([good, deviation <= ACCEPTABLE_PCT], ["good", "acceptable"], "poor")
