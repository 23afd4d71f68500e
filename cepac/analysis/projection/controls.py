"""Solving the controls by which one population meets a year's reported numbers.

cython_src/access.pxi says what a control does. A trial reruns one band's children on the same
random numbers, so the number on ART rises with the control, in steps of one child.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from cepac._kernel import DTYPES, Population
from cepac._typing import Array
from cepac.engine.births import WEIGHT_OF_ONE
from cepac.evaluate.run import stop_if_cancelled
from cepac.scenario.reported import ReportedYear
from cepac.scenario.schema.projection import OLDEST_YEARS

AGES = OLDEST_YEARS + 2  # in years. The last stands for all who have turned 15.
CHILDREN = range(OLDEST_YEARS + 1)
NO_STARTS = -2.0  # the pace at which no route starts a child
_SMALL_PACE = 0.005  # a year. The search is linear in paces below it, and logarithmic above.
_PACES = (-50.0, 50.0)  # beyond these, nearly all are lost or start within a month
_LOG_FAILURE_RATIOS = (-4.0, 4.0)
_FIRST_STEP, _NARROWEST = 0.3, 1e-3
_MOST_TRIALS = 15  # within a bracket


def even_controls(pace: float) -> Array:
    """One pace at all ages. At 0, the controls change nothing."""
    return np.array([(pace, 1.0)] * AGES, DTYPES["Control"])


def held_controls(last_years: Array) -> Array:
    """The future's controls, from [year, age]: their means, with no pace below 0."""
    controls = even_controls(0)
    controls["pace"] = np.maximum(last_years["pace"].mean(axis=0), 0)
    controls["failure_ratio"] = np.exp(np.log(last_years["failure_ratio"]).mean(axis=0))
    return controls


@dataclass(frozen=True)
class Search:
    """The search for one year's controls, over the steps between some dates."""

    population: Population
    dates: Array
    weight_by_age: Sequence[float]  # of one simulated child
    tolerance: float  # as a share of the target
    rounding: float  # from -0.5 to 0.5 of a child. It varies by replicate, so their errors cancel.

    def solve(self, reported: ReportedYear, guess: Array) -> Array:
        """The controls that meet the reported numbers, or that come nearest to them."""
        controls = guess.copy()
        self._meet_on_art(reported, controls)
        if reported.suppressed_share is not None:
            self._meet_suppression(reported.suppressed_share, controls)
            self._meet_on_art(reported, controls)  # since failure changes deaths
        controls["pace"][-1] = max(controls["pace"][-2], 0)
        return controls

    def _meet_on_art(self, reported: ReportedYear, controls: Array) -> None:
        for ages, children in reported.on_art.items():
            one_child = float(np.mean([self.weight_by_age[age] for age in ages]))
            target = children and children + self.rounding * one_child

            def excess(position: float, ages: range = ages, target: float = target) -> float:
                controls["pace"][ages] = _pace_at(position)
                return self._trial(controls, ages)["on_art"].sum() / WEIGHT_OF_ONE - target

            start = _position_of(controls["pace"][ages].mean())
            lowest, highest = map(_position_of, _PACES)
            allowed = max(self.tolerance * target, one_child / 8)
            controls["pace"][ages] = _pace_at(_root(excess, start, lowest, highest, allowed))

    def _meet_suppression(self, share: float, controls: Array) -> None:
        def shortfall(log_ratio: float) -> float:
            controls["failure_ratio"][CHILDREN] = math.exp(log_ratio)
            census = self._trial(controls, CHILDREN)
            on_art = census["on_art"].sum()
            return share - census["suppressed"].sum() / on_art if on_art else 0

        start = math.log(controls["failure_ratio"][0])
        best = _root(shortfall, start, *_LOG_FAILURE_RATIOS, self.tolerance * share)
        controls["failure_ratio"][CHILDREN] = math.exp(best)

    def _trial(self, controls: Array, ages: range) -> Array:
        stop_if_cancelled()
        census = np.zeros((len(self.dates) - 1, AGES), DTYPES["Census"])
        self.population.advance(self.dates, controls, census, ages)
        return census[-1]


def _position_of(pace: float) -> float:
    """A scale of the pace on which the number on ART is nearer to a straight line."""
    return math.log1p(pace / _SMALL_PACE) if pace > 0 else -2 * math.log1p(-pace)


def _pace_at(position: float) -> float:
    return _SMALL_PACE * math.expm1(position) if position > 0 else -math.expm1(-position / 2)


def _root(
    rising: Callable[[float], float], start: float, lowest: float, highest: float, allowed: float
) -> float:
    """Where a rising function is within `allowed` of 0, or else the nearest point tried."""
    tried: dict[float, float] = {}

    def error(point: float) -> float:
        if point not in tried:
            tried[point] = rising(point)
        return 0.0 if abs(tried[point]) <= allowed else tried[point]

    near = far = start
    step = -math.copysign(_FIRST_STEP, error(start))
    while error(far) * error(start) > 0 and far != (lowest if step < 0 else highest):
        near, far, step = far, min(max(far + step, lowest), highest), 2 * step
    if error(far) * error(near) < 0:
        brentq(error, near, far, xtol=_NARROWEST, maxiter=_MOST_TRIALS, disp=False)
    return min(tried, key=lambda point: abs(tried[point]))
