"""Verdicts on a strategy against the comparator, which claim no more than the run shows."""

import math
from dataclasses import dataclass

from scipy.special import stdtrit

from cepac._typing import Array
from cepac.analysis.strategies import Effect
from cepac.messages import Amount, Verdict
from cepac.outcomes.tables import Z_95
from cepac.outcomes.totals import batch_error

IDENTICAL, ALL_NOISE = "comparison.identical-outcomes", "comparison.within-noise"
_MANY_BATCHES = 100  # an error from fewer is itself in doubt, so Student's t is used
# By the signs of the differences in cost and health. 0 is within noise, and None is exactly 0.
_FINDINGS = {
    (None, None): IDENTICAL,
    (-1, None): "comparison.saves-for-same-health",
    (1, None): "comparison.costs-for-same-health",
    (-1, 0): "comparison.saves-and-health-is-noise",
    (1, 0): "comparison.costs-and-health-is-noise",
    (None, 1): "comparison.gains-at-same-cost",
    (None, -1): "comparison.loses-at-same-cost",
    (0, 1): "comparison.gains-and-cost-is-noise",
    (0, -1): "comparison.loses-and-cost-is-noise",
    (1, -1): "comparison.costs-and-loses",
    (-1, 1): "comparison.saves-and-gains",
}
# Of a strategy that trades money for health, by the signs of its effect and its net benefit.
_ICER_VERDICTS = {
    (1, 1): "comparison.cost-below-threshold",
    (1, -1): "comparison.cost-above-threshold",
    (-1, 1): "comparison.saving-above-threshold",
    (-1, -1): "comparison.saving-below-threshold",
}


@dataclass(frozen=True)
class Difference:
    """A mean difference per child between two strategies, and its Monte Carlo standard error."""

    mean: float
    error: float
    critical_value: float = Z_95  # standard errors

    @classmethod
    def of(cls, gains: Array, children: Array) -> "Difference":
        """Estimate the difference from its sum, and the number of children, in each batch."""
        batches = len(children)
        critical_value = Z_95 if batches >= _MANY_BATCHES else float(stdtrit(batches - 1, 0.975))
        error = float(batch_error(gains, children)) if gains.any() else 0.0
        return cls(float(gains.sum() / children.sum()) + 0.0, error, critical_value)

    @property
    def is_nil(self) -> bool:
        return self.mean == 0 and self.error == 0

    @property
    def sign(self) -> int:
        """The sign of the mean, or 0 if it is not significant at the 5% level."""
        is_significant = abs(self.mean) > self.critical_value * self.error
        return int(math.copysign(1, self.mean)) if is_significant else 0


@dataclass(frozen=True)
class Increment:
    """What a strategy adds to the comparator's cost and health."""

    cost: Difference
    effect: Difference
    life_years: Difference
    net_benefit: Difference | None = None

    @property
    def icer(self) -> float:
        """The ICER, or NaN unless money is traded for a significant gain or loss of health."""
        is_a_trade = self.effect.sign and self.cost.mean * self.effect.mean >= 0
        return self.cost.mean / self.effect.mean + 0.0 if is_a_trade else math.nan

    def finding(self, measure: Effect, currency: str) -> Verdict:
        """What the strategy does to cost and health, whatever the threshold."""
        signs = tuple(None if part.is_nil else part.sign for part in (self.cost, self.effect))
        if signs in ((1, 1), (-1, -1)):
            code = measure.cost_code if self.cost.sign > 0 else measure.saving_code
            return Verdict(code, icer=Amount(self.icer, currency))
        if signs == (-1, 1) and self.life_years.sign > 0:
            return Verdict("comparison.saves-money-and-lives")
        code = _FINDINGS.get((signs[0], signs[1]), ALL_NOISE)
        return Verdict(code, cost=Amount(abs(self.cost.mean), currency))

    def verdict(self, measure: Effect, currency: str, threshold: float | None) -> Verdict:
        """The finding, and whether that is cost-effective where this does not go without saying."""
        finding, benefit = self.finding(measure, currency), self.net_benefit
        quadrant = self.cost.sign * self.effect.sign  # below 0 if one strategy dominates
        is_evident = self.cost.is_nil or self.effect.is_nil or quadrant < 0
        if threshold is None or benefit is None or is_evident:
            return finding
        if quadrant and benefit.sign:
            code = _ICER_VERDICTS[self.effect.sign, benefit.sign]
        elif quadrant:
            code = "comparison.at-threshold" if benefit.is_nil else "comparison.near-threshold"
        elif benefit.sign:
            is_worth_it = benefit.sign > 0
            code = "comparison.cost-effective" if is_worth_it else "comparison.not-cost-effective"
        elif finding.code == ALL_NOISE:
            return finding
        else:
            code = "comparison.net-benefit-is-noise"
        return Verdict(code, finding=finding, threshold=Amount(threshold, currency))
