"""A strategy against the comparator, in words that claim no more than the run shows."""

import math
import re
from dataclasses import dataclass

from scipy.special import stdtrit

from cepac._typing import Array
from cepac.analysis.strategies import Effect
from cepac.outcomes.tables import Z_95
from cepac.outcomes.totals import batch_error

_NOISE = "within Monte Carlo noise"
_MANY_BATCHES = 100  # an error from fewer is itself in doubt, so Student's t is used


@dataclass(frozen=True)
class Difference:
    """A mean per child, and its Monte Carlo error."""

    mean: float
    error: float
    clear_at: float = Z_95  # standard errors

    @classmethod
    def of(cls, gains: Array, children: Array) -> "Difference":
        """From its sum in each batch."""
        batches = len(children)
        clear_at = Z_95 if batches >= _MANY_BATCHES else float(stdtrit(batches - 1, 0.975))
        error = float(batch_error(gains, children)) if gains.any() else 0.0
        return cls(float(gains.sum() / children.sum()) + 0.0, error, clear_at)

    @property
    def is_nil(self) -> bool:
        return self.mean == 0 and self.error == 0

    @property
    def sign(self) -> int:
        """0 unless it is clear of noise."""
        is_clear = abs(self.mean) > self.clear_at * self.error
        return int(math.copysign(1, self.mean)) if is_clear else 0


@dataclass(frozen=True)
class Increment:
    """What a strategy adds to the comparator's cost and health."""

    cost: Difference
    effect: Difference
    life_years: Difference
    net_benefit: Difference | None = None

    @property
    def icer(self) -> float:
        """NaN unless money is traded for a clear difference in health, one way or the other."""
        is_a_trade = self.effect.sign and self.cost.mean * self.effect.mean >= 0
        return self.cost.mean / self.effect.mean + 0.0 if is_a_trade else math.nan

    def finding(self, measure: Effect, currency: str) -> str:
        """What it does to cost and health, whatever the threshold."""
        cost, effect = self.cost, self.effect
        health = "gains health" if effect.sign > 0 else "loses health"
        if cost.is_nil and effect.is_nil:
            return "identical in cost and health"
        if not (cost.sign or effect.sign):
            return _NOISE
        if not effect.sign:
            each = amount(abs(cost.mean), currency)
            money = f"saves {each} a child" if cost.sign < 0 else f"costs {each} more a child"
            return money + (" for the same health" if effect.is_nil else f"; health is {_NOISE}")
        if not cost.sign:
            return health + (" at the same cost" if cost.is_nil else f"; cost is {_NOISE}")
        if cost.sign > effect.sign:
            return "costs more and loses health"
        if cost.sign < effect.sign:
            return f"saves money and {'lives' if self.life_years.sign > 0 else health}"
        ratio = amount(self.icer, currency)
        if cost.sign > 0:
            return f"costs {ratio} per {measure.gained}"
        return f"saves {ratio} per {measure.lost}"

    def verdict(self, measure: Effect, currency: str, threshold: float | None) -> str:
        """The finding, and what the threshold makes of it where that does not go without saying."""
        finding, cost, effect = self.finding(measure, currency), self.cost, self.effect
        is_plain = cost.is_nil or effect.is_nil or cost.sign * effect.sign < 0
        if threshold is None or self.net_benefit is None or is_plain:
            return finding
        limit, sign = f"the threshold of {amount(threshold, currency)}", self.net_benefit.sign
        worth = "cost-effective" if sign > 0 else "not cost-effective"
        if not (cost.sign and effect.sign):
            if sign:
                return f"{finding}; {worth} at {limit}"
            return finding if finding == _NOISE else f"{finding}, and so is net benefit at {limit}"
        if not sign:
            return f"{finding}, {'exactly' if self.net_benefit.is_nil else _NOISE + ' of'} {limit}"
        return f"{finding}, {'below' if sign * effect.sign > 0 else 'above'} {limit}: {worth}"


def amount(value: float, currency: str) -> str:
    """As in $310 or 5,200 MWK. The price year is for the title or the sentence around it."""
    figure = f"{value:,.0f}" if value >= 100 or value == int(value) else f"{value:.2f}"
    figure = f"{value:.2g}" if 0 < value < 0.01 else figure
    unit = re.sub(r"^\d{4} ", "", currency)
    return f"${figure}" if unit in ("US$", "USD", "$") else f"{figure} {unit}"
