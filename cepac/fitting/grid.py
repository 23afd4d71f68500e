"""A calibration's grid of inputs, and two searches of it: stepwise, and by least squares.

In the stepwise search, a set that misses an early target is never extended to later age bands.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.stats import qmc

from cepac import limits
from cepac._typing import Array
from cepac.engine.curves import Curves
from cepac.evaluate.run import Run, stage, stop_if_cancelled
from cepac.evaluate.workers import spread
from cepac.fitting import goodness
from cepac.fitting.target import SurvivalTarget
from cepac.messages import InputError, Message, Place
from cepac.scenario.fitted import FittedInput, with_set
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.fitting import grid_values

GRID_PLACE = Place.of(key="calibration.grid")
_ORDERED_KEY = "mortality.chronic_multiplier"
_SETS_AT_ONCE = 20_000
_STARTS = 8
_DIFFERENCE_STEP = 1e-6  # far above the billionths in which CD4 is held


@dataclass(frozen=True)
class Grid:
    """The inputs that a calibration varies, in the order in which they act, and their values."""

    inputs: list[FittedInput]
    values: list[Array]
    capped_by: dict[int, int]  # an input may not exceed that of the next younger band

    @classmethod
    def of(cls, scenario: Scenario, last_age_months: int) -> "Grid":
        """Read a scenario's grid. A band that starts after the target's last age stays fixed."""
        settings = scenario.values.calibration
        assert settings and settings.grid
        origin, tried = settings.grid.rows.origin, grid_values(settings.grid)
        names = sorted(tried, key=lambda name: (-1 if name[1] is None else name[1], name[0]))
        fitted = [name for name in names if (name[1] or 0) < last_age_months]
        ordered = [i for i, (key, _) in enumerate(fitted) if key == _ORDERED_KEY]
        table, later = scenario.values.table, names[len(fitted) :]
        fixed = [table(key).at(age_from_months=[age or 0]) for key, age in later]
        grid = cls(
            [FittedInput(*name) for name in names],
            [np.array(tried[name]) for name in fitted] + fixed,
            {} if settings.chronic_may_rise else dict(zip(ordered[1:], ordered, strict=False)),
        )
        if not 0 < (size := grid.size if fitted else 0) <= limits.GRID_SETS:
            code = "fitting.grid-too-large" if size else "fitting.grid-is-empty"
            raise InputError.coded(code, origin, size=size, limit=limits.GRID_SETS)
        try:
            with_set(scenario, grid.named(grid.highest), "")
        except InputError as error:
            raise InputError.coded("fitting.at-highest-values", origin, cause=error.cause) from None
        return grid

    @property
    def columns(self) -> list[str]:
        return [fitted.column for fitted in self.inputs]

    def named(self, values: Array) -> dict[str, float]:
        return dict(zip(self.columns, values.tolist(), strict=True))

    @cached_property
    def size(self) -> int:
        """The number of sets in which no capped input exceeds its cap."""
        ways = [np.ones(len(values), object) for values in self.values]
        for older, younger in self.capped_by.items():
            allowed = self.values[older][:, None] <= self.values[younger]
            ways[older] = np.array([ways[younger][row].sum() for row in allowed], object)
        return math.prod(w.sum() for i, w in enumerate(ways) if i not in self.capped_by.values())

    @cached_property
    def lowest(self) -> Array:
        lowest = np.array([values[0] for values in self.values])
        for older, younger in reversed(self.capped_by.items()):
            values = self.values[younger]
            lowest[younger] = values[values >= lowest[older]][0]
        return lowest

    @cached_property
    def highest(self) -> Array:
        highest = np.array([values[-1] for values in self.values])
        for older, younger in self.capped_by.items():
            highest[older] = min(highest[older], highest[younger])
        return highest

    @cached_property
    def free(self) -> Array:
        """The positions of the inputs that have room to vary."""
        return np.flatnonzero(self.highest > self.lowest)

    def is_ordered(self, sets: Array) -> Array:
        """Whether each set, or the first few inputs of each, keeps within `capped_by`."""
        is_ordered = np.ones(len(sets), bool)
        for older, younger in self.capped_by.items():
            if older < sets.shape[1]:
                is_ordered &= sets[:, older] <= sets[:, younger]
        return is_ordered

    def with_fixed_inputs(self, free_values: Array) -> Array:
        """Complete the values of the free inputs into whole sets."""
        sets = np.tile(self.lowest, (len(free_values), 1))
        sets[:, self.free] = free_values
        return sets

    def from_unit_cube(self, fractions: Array) -> Array:
        """Map the unit cube onto the ordered sets, so that an optimiser needs only bounds."""
        widths = (self.highest - self.lowest)[self.free]
        sets = self.with_fixed_inputs(self.lowest[self.free] + fractions * widths)
        for older, younger in self.capped_by.items():
            low, high = self.lowest[older], self.highest[older]
            if high > low:
                room = (np.minimum(sets[:, younger], high) - low) / (high - low)
                sets[:, older] = np.minimum(low + (sets[:, older] - low) * room, sets[:, younger])
        return sets


@dataclass(frozen=True)
class Search:
    """The outcome of the stepwise search."""

    steps: pd.DataFrame
    sets: pd.DataFrame  # accepted, best first
    nearest_miss: dict[str, float]  # the inputs chosen so far, if the last step accepted nothing
    last_step: Message


def search(
    curves: Curves, grid: Grid, target: SurvivalTarget, tolerance: float, max_rmse: float, run: Run
) -> Search:
    """Keep the sets within tolerance of each target age in turn, and then rank them by RMSE."""
    sets, steps = np.empty((1, 0)), []
    with stage(run, len(target.ages), "steps") as advance:
        for age, survival in zip(target.ages, target.survival, strict=True):
            acting = sum((fitted.age_from_months or 0) < age for fitted in grid.inputs)
            if age == target.ages[-1]:
                acting = len(grid.inputs)
            step = _Step(curves, grid, acting, age, survival)
            sets, name = step.accept(sets, tolerance, run), Message("fitting.step-at-age", age=age)
            steps.append((str(name), step.tried, len(sets), survival, step.nearest_survival))
            if not len(sets):
                break
            advance(1)
    accepted, nearest = np.empty((0, len(grid.inputs) + 1)), step.nearest_set
    if len(sets):
        errors = rmse_by_set(curves, grid.inputs, sets, target, run)
        name = Message("fitting.step-of-rmse")
        ranked = np.column_stack([sets, errors])[np.argsort(errors, kind="stable")]
        accepted, nearest = ranked[ranked[:, -1] < max_rmse], ranked[0, :-1]
        steps.append((str(name), len(sets), len(accepted), max_rmse, ranked[0, -1]))
    return Search(
        pd.DataFrame(steps, columns=["step", "sets_tried", "sets_kept", "target", "nearest"]),
        pd.DataFrame(accepted, columns=[*grid.columns, "rmse"]),
        {} if len(accepted) else dict(zip(grid.columns, nearest.tolist(), strict=False)),
        name,
    )


def rmse_by_set(
    curves: Curves, inputs: Sequence[FittedInput], sets: Array, target: SurvivalTarget, run: Run
) -> Array:
    """The RMSE of each parameter set's survival against the target."""

    def rmse(chunk: Array) -> Array:
        return goodness.rmse(curves.survival(inputs, chunk, target.ages), target.survival)

    chunks = np.array_split(sets, len(sets) // _SETS_AT_ONCE + 1)
    return np.concatenate(list(spread(run, rmse, chunks)))


class _Step:
    """The search at one target age, which extends each set by the inputs that act before it."""

    def __init__(self, curves: Curves, grid: Grid, acting: int, age: int, target: float) -> None:
        self._curves, self._grid, self._acting = curves, grid, acting
        self._age, self._target = age, target
        self.tried, self.nearest_survival, self.nearest_set = 0, math.inf, np.empty(0)

    def accept(self, earlier_sets: Array, tolerance: float, run: Run) -> Array:
        """Extend the earlier sets, and return those within tolerance of the target."""
        accepted, limit = [], limits.SETS_KEPT
        for sets, survival in spread(run, self._evaluate, self._candidates(earlier_sets)):
            distance = np.abs(survival - self._target)
            self.tried += len(sets)
            if distance.min() < abs(self.nearest_survival - self._target):
                nearest = distance.argmin()
                self.nearest_survival, self.nearest_set = survival[nearest], sets[nearest]
            accepted.append(sets[distance <= tolerance])
            if sum(map(len, accepted)) > limit:
                raise InputError.coded(
                    "fitting.too-many-kept", GRID_PLACE, age=self._age, limit=limit
                )
        return np.concatenate(accepted)

    def _evaluate(self, sets: Array) -> tuple[Array, Array]:
        acting = self._grid.inputs[: self._acting]
        return sets, self._curves.survival(acting, sets, [self._age])[:, 0]

    def _candidates(self, earlier_sets: Array) -> Iterator[Array]:
        grid, new_inputs = self._grid, range(earlier_sets.shape[1], self._acting)
        # A value outside these bounds could never be completed in order.
        options = [grid.values[i][grid.values[i] >= grid.lowest[i]] for i in new_inputs]
        shape = [len(earlier_sets), *map(len, options)]
        total, limit = math.prod(shape), limits.SETS_TRIED
        if total > limit:
            values = {"age": self._age, "total": total, "limit": limit}
            raise InputError.coded("fitting.too-many-to-try", GRID_PLACE, **values)
        for first in range(0, total, _SETS_AT_ONCE):
            index = np.unravel_index(np.arange(first, min(first + _SETS_AT_ONCE, total)), shape)
            columns = (values[rows] for values, rows in zip(options, index[1:], strict=True))
            sets = np.column_stack([earlier_sets[index[0]], *columns])
            if (is_ordered := grid.is_ordered(sets)).any():
                yield sets[is_ordered]


def continuous_fit(curves: Curves, grid: Grid, target: SurvivalTarget, run: Run) -> Array:
    """Minimise the RMSE within the grid's ranges, from several starts in case of local minima."""
    size = len(grid.free)
    if not size:
        return grid.lowest

    def errors(fractions: Array) -> Array:
        stop_if_cancelled(run)
        sets = grid.from_unit_cube(np.atleast_2d(fractions))
        return curves.survival(grid.inputs, sets, target.ages) - target.survival

    def residuals(fractions: Array) -> Array:
        return errors(fractions)[0]

    def jacobian(fractions: Array) -> Array:
        steps = np.where(fractions > 0.5, -_DIFFERENCE_STEP, _DIFFERENCE_STEP)
        here, *stepped = errors(np.vstack([fractions, fractions + np.diag(steps)]))
        return (np.array(stepped) - here).T / steps

    starts = 0.05 + 0.9 * qmc.Sobol(size, scramble=False).random(2 * _STARTS)[1 : _STARTS + 1]
    fits = [
        least_squares(residuals, start, jacobian, bounds=(0, 1), max_nfev=100, gtol=1e-12)
        for start in starts
    ]
    # Among fits that are all but perfect, the first is kept, so that rounding does not choose.
    best = min(fits, key=lambda fit: max(fit.cost, 1e-12))
    return grid.from_unit_cube(best.x[None])[0]
