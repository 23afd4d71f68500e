"""The searches of a grid: step by step over its points, and by least squares between them.

In the stepwise search, a set that misses an early target is never extended to later bands.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.stats import qmc

from cepac import limits
from cepac._typing import Array
from cepac.engine.curves import Curves
from cepac.evaluate.run import Run, stage
from cepac.evaluate.workers import spread
from cepac.fitting import goodness
from cepac.fitting.space import Space
from cepac.fitting.target import Observed
from cepac.messages import InputError

_CANDIDATES_AT_ONCE = 20_000
_STARTS = 8
_SLOPE_STEP = 1e-6  # far above the billionths in which CD4 is held


@dataclass(frozen=True)
class Search:
    steps: pd.DataFrame
    sets: pd.DataFrame  # accepted, best first
    nearest_miss: dict[str, float]  # the inputs chosen so far, if the last step kept nothing


def search(
    curves: Curves,
    space: Space,
    observed: Observed,
    tolerance: float,
    max_rmse: float,
    run: Run,
) -> Search:
    kept, steps = np.empty((1, 0)), []
    with stage(run, len(observed.ages), "steps") as advance:
        for age, target in zip(observed.ages, observed.survival, strict=True):
            acting = sum((fitted.age_from_months or 0) < age for fitted in space.inputs)
            if age == observed.ages[-1]:
                acting = len(space.inputs)
            step = _Step(curves, space, acting, age, target)
            kept = step.keep(kept, tolerance, run)
            label = f"survival at {age} months"
            steps.append((label, step.tried, len(kept), target, step.nearest_value))
            if not len(kept):
                no_sets = np.empty((0, len(space.inputs) + 1))
                return _finished(steps, space, no_sets, step.nearest_set)
            advance(1)
    pieces = np.array_split(kept, len(kept) // _CANDIDATES_AT_ONCE + 1)
    fits = (curves.survival(space.inputs, piece, observed.ages) for piece in pieces)
    errors = np.concatenate([goodness.rmse(fit, observed.survival) for fit in fits])
    ranked = np.column_stack([kept, errors])[np.argsort(errors, kind="stable")]
    accepted = ranked[ranked[:, -1] < max_rmse]
    steps.append(("RMSE over all ages", len(kept), len(accepted), max_rmse, ranked[0, -1]))
    return _finished(steps, space, accepted, ranked[0, :-1])


def _finished(
    steps: list[tuple[str, int, int, float, float]], space: Space, accepted: Array, nearest: Array
) -> Search:
    return Search(
        pd.DataFrame(steps, columns=["step", "sets_tried", "sets_kept", "target", "nearest"]),
        pd.DataFrame(accepted, columns=[*space.columns, "rmse"]),
        {} if len(accepted) else dict(zip(space.columns, nearest.tolist(), strict=False)),
    )


class _Step:
    """One target age: extend the sets by the inputs that now act, and keep those near enough."""

    def __init__(self, curves: Curves, space: Space, acting: int, age: int, target: float) -> None:
        self._curves, self._space, self._acting = curves, space, acting
        self._age, self._target = age, target
        self.tried, self.nearest_value, self.nearest_set = 0, math.inf, np.empty(0)

    def keep(self, earlier: Array, tolerance: float, run: Run) -> Array:
        kept = []
        for sets, survival in spread(run, self._evaluate, self._candidates(earlier)):
            distance = np.abs(survival - self._target)
            self.tried += len(sets)
            if distance.min() < abs(self.nearest_value - self._target):
                nearest = distance.argmin()
                self.nearest_value, self.nearest_set = survival[nearest], sets[nearest]
            kept.append(sets[distance <= tolerance])
            if sum(map(len, kept)) > limits.SETS_KEPT:
                raise self._too_many(f"keeps more than the limit of {limits.SETS_KEPT:,} sets")
        return np.concatenate(kept)

    def _evaluate(self, sets: Array) -> tuple[Array, Array]:
        acting = self._space.inputs[: self._acting]
        return sets, self._curves.survival(acting, sets, [self._age])[:, 0]

    def _candidates(self, earlier: Array) -> Iterator[Array]:
        space, new = self._space, range(earlier.shape[1], self._acting)
        # A value outside these bounds could never be completed in order.
        options = [space.values[i][space.values[i] >= space.lowest[i]] for i in new]
        shape = [len(earlier), *map(len, options)]
        total, most = math.prod(shape), limits.SETS_TRIED
        if total > most:
            raise self._too_many(f"has {total:,} sets to try, and the limit is {most:,}")
        for first in range(0, total, _CANDIDATES_AT_ONCE):
            numbers = np.arange(first, min(first + _CANDIDATES_AT_ONCE, total))
            index = np.unravel_index(numbers, shape)
            columns = (values[at] for values, at in zip(options, index[1:], strict=True))
            sets = np.column_stack([earlier[index[0]], *columns])
            if (ordered := space.in_order(sets)).any():
                yield sets[ordered]

    def _too_many(self, fault: str) -> InputError:
        return InputError(
            f"calibration.grid: the step at {self._age} months {fault}. Take longer steps in the "
            "grid, lower calibration.tolerance, or add targets at earlier ages."
        )


def best_fit(curves: Curves, space: Space, observed: Observed) -> Array:
    """The best of several fits from fixed starts, since there may be several minima."""
    size = len(space.free)
    if not size:
        return space.lowest

    def misses(fractions: Array) -> Array:
        sets = space.from_fractions(np.atleast_2d(fractions))
        return curves.survival(space.inputs, sets, observed.ages) - observed.survival

    def residuals(fractions: Array) -> Array:
        return misses(fractions)[0]

    def slopes(fractions: Array) -> Array:
        steps = np.where(fractions > 0.5, -_SLOPE_STEP, _SLOPE_STEP)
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
