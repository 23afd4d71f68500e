"""The best fit anywhere within the grid's ranges, by bounded least squares."""

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from cepac._typing import Array
from cepac.engine.curves import Curves
from cepac.fitting.space import Space
from cepac.fitting.target import Observed

_STARTS = 8
_STEP = 1e-6  # for slopes: far above the billionths in which CD4 is held


def best_fit(curves: Curves, space: Space, observed: Observed) -> Array:
    """From the centre and some fixed points besides, since a fit may have several minima."""
    size = len(space.free)
    if not size:
        return space.lowest

    def misses(fractions: Array) -> Array:
        sets = space.from_fractions(np.atleast_2d(fractions))
        return curves.survival(space.inputs, sets, observed.ages) - observed.survival

    def residuals(fractions: Array) -> Array:
        return misses(fractions)[0]

    def slopes(fractions: Array) -> Array:
        steps = np.where(fractions > 0.5, -_STEP, _STEP)
        here, *moved = misses(np.vstack([fractions, fractions + np.diag(steps)]))
        return (np.array(moved) - here).T / steps

    starts = 0.05 + 0.9 * qmc.Sobol(size, scramble=False).random(2 * _STARTS)[1 : _STARTS + 1]
    fits = [
        least_squares(residuals, start, slopes, bounds=(0, 1), max_nfev=100, gtol=1e-12)
        for start in starts
    ]
    # Among fits that are all but perfect, the first is kept, so that rounding does not choose.
    best = min(fits, key=lambda fit: max(fit.cost, 1e-12))
    return space.from_fractions(best.x[None])[0]
