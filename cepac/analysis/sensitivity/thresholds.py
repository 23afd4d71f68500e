"""Which strategy is preferred at a parameter set, and the values at which that changes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from cepac._typing import Array
from cepac.evaluate.parameters import Parameter, ParameterSet
from cepac.outcomes.totals import batch_error

_TOLERANCE = 1e-3  # of the step that a threshold lies in
_SLOPE_TRIES = 4


@dataclass(frozen=True)
class Decision:
    """Every strategy at one parameter set. The first two outcomes are cost and effect."""

    sums: Array  # [strategy, batch, outcome]
    children: Array  # [batch]
    threshold: float

    @property
    def means(self) -> Array:
        """Outcomes per child, as [outcome, strategy]."""
        return self.sums.transpose(2, 0, 1).sum(axis=2) / self.children.sum()

    @property
    def net_benefit(self) -> Array:
        return self.threshold * self.means[1] - self.means[0]

    @property
    def preferred(self) -> int:
        return int(self.net_benefit.argmax())

    def incremental_benefit(self, strategy: int, other: int | None = None) -> tuple[float, float]:
        """Net benefit over another strategy, by default the best, and its paired standard error."""
        benefit = self.net_benefit
        if other is None:
            other = int(np.where(np.arange(len(benefit)) == strategy, -np.inf, benefit).argmax())
        batches = (self.sums[strategy] - self.sums[other])[:, :2] @ [-1, self.threshold]
        return float(benefit[strategy] - benefit[other]), float(batch_error(batches, self.children))


Decide = Callable[[ParameterSet], Decision]


def switches(
    decide: Decide, parameter: Parameter, low: float, high: float, known: dict[float, Decision]
) -> Iterator[tuple[float, float, int, int]]:
    """Each value between two at which the decision changes, its error, and the two strategies."""
    below, above = known[low].preferred, known[high].preferred
    if below == above:
        return

    def decision_at(value: float) -> Decision:
        value = parameter.rounded(value)
        if value not in known:
            known[value] = decide(ParameterSet({parameter.name: value}))
        return known[value]

    def gain(value: float) -> float:
        return decision_at(value).incremental_benefit(below, above)[0]

    tolerance = (high - low) * _TOLERANCE
    root = brentq(gain, low, high, xtol=tolerance)
    middle = parameter.rounded(root)
    if decision_at(root).preferred not in (below, above):  # a third strategy lies between them
        yield from switches(decide, parameter, low, middle, known)
        yield from switches(decide, parameter, middle, high, known)
        return
    gain_error = decision_at(root).incremental_benefit(below, above)[1]
    slope = _local_slope(gain, parameter, root, gain_error, (low, high), (min(known), max(known)))
    yield root, gain_error / slope, below, above


def _local_slope(
    gain: Callable[[float], float],
    parameter: Parameter,
    root: float,
    gain_error: float,
    step: tuple[float, float],
    allowed: tuple[float, float],
) -> float:
    """How fast the incremental net benefit falls, to about two errors either side of its root.

    Over a wider span it may be curved, and over a narrower one it is mostly noise.
    """
    slope = (gain(step[0]) - gain(step[1])) / (step[1] - step[0])
    if not gain_error > 0:
        return slope
    least_reach = 1.0 if parameter.quantity.whole else (step[1] - step[0]) * _TOLERANCE
    reach = max(2 * gain_error / slope, least_reach)
    for _ in range(_SLOPE_TRIES):
        low = parameter.rounded(max(root - reach, allowed[0]))
        high = parameter.rounded(min(root + reach, allowed[1]))
        fall = gain(low) - gain(high)
        if fall <= 0:  # noise has the upper hand
            reach *= 3
            continue
        slope, measured_over = fall / (high - low), reach
        reach = max(2 * gain_error / slope, least_reach)
        if 2 / 3 < reach / measured_over < 3 / 2:
            break
    return slope
