"""The stepwise search. A set that misses an early target is never extended to later bands."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cepac import limits
from cepac._errors import InputError
from cepac._typing import Array
from cepac.engine.curves import Curves
from cepac.engine.workers import Workers
from cepac.fitting import goodness
from cepac.fitting.space import Space
from cepac.fitting.target import Observed

_CANDIDATES_AT_ONCE = 20_000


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
    workers: Workers,
) -> Search:
    kept, steps = np.empty((1, 0)), []
    with workers.bar(len(observed.ages), "steps") as bar:
        for age, target in zip(observed.ages, observed.survival, strict=True):
            acting = sum((fitted.age_from_months or 0) < age for fitted in space.inputs)
            if age == observed.ages[-1]:
                acting = len(space.inputs)
            step = _Step(curves, space, acting, age, target)
            kept = step.keep(kept, tolerance, workers)
            steps.append(
                (f"survival at {age} months", step.tried, len(kept), target, step.nearest_value)
            )
            if not len(kept):
                return _finished(
                    steps, space, np.empty((0, len(space.inputs) + 1)), step.nearest_set
                )
            bar.update()
    errors = np.concatenate(
        [
            goodness.rmse(curves.survival(space.inputs, part, observed.ages), observed.survival)
            for part in np.array_split(kept, len(kept) // _CANDIDATES_AT_ONCE + 1)
        ]
    )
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

    def keep(self, earlier: Array, tolerance: float, workers: Workers) -> Array:
        kept = []
        for sets, survival in workers.map(self._evaluate, self._candidates(earlier)):
            distance = np.abs(survival - self._target)
            self.tried += len(sets)
            if distance.min() < abs(self.nearest_value - self._target):
                self.nearest_value, self.nearest_set = (
                    survival[distance.argmin()],
                    sets[distance.argmin()],
                )
            kept.append(sets[distance <= tolerance])
            if sum(map(len, kept)) > limits.SETS_KEPT:
                raise self._too_many(f"keeps more than the limit of {limits.SETS_KEPT:,} sets")
        return np.concatenate(kept)

    def _evaluate(self, sets: Array) -> tuple[Array, Array]:
        return sets, self._curves.survival(self._space.inputs[: self._acting], sets, [self._age])[
            :, 0
        ]

    def _candidates(self, earlier: Array) -> Iterator[Array]:
        space, new = self._space, range(earlier.shape[1], self._acting)
        # A value outside these bounds could never be completed in order.
        options = [space.values[i][space.values[i] >= space.lowest[i]] for i in new]
        shape = [len(earlier), *map(len, options)]
        total = math.prod(shape)
        if total > limits.SETS_TRIED:
            raise self._too_many(
                f"has {total:,} sets to try, and the limit is {limits.SETS_TRIED:,}"
            )
        for first in range(0, total, _CANDIDATES_AT_ONCE):
            index = np.unravel_index(
                np.arange(first, min(first + _CANDIDATES_AT_ONCE, total)), shape
            )
            columns = (values[at] for values, at in zip(options, index[1:], strict=True))
            sets = np.column_stack([earlier[index[0]], *columns])
            if (ordered := space.in_order(sets)).any():
                yield sets[ordered]

    def _too_many(self, fault: str) -> InputError:
        return InputError(
            f"calibration.grid: the step at {self._age} months {fault}. Take longer steps in the "
            "grid, lower calibration.tolerance, or add targets at earlier ages."
        )
