"""Outcomes per child, as weighted sums of the counts, and their Monte Carlo errors."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cepac.results.counts import Array, Counts, Layout
from cepac.scenario.scenario import Scenario


@dataclass(frozen=True)
class Valuation:
    """What a scenario makes of counts."""

    scenario: Scenario
    layout: Layout

    @cached_property
    def health_discount(self) -> Array:
        return self._discount(self.scenario._values.discounting.annual_rate)

    def sums(self, counts: Counts) -> dict[str, float]:
        """Each outcome, summed over the children."""
        years = (counts.alive - 0.5 * counts.deaths) / 12
        return {
            "life_years": years.sum(),
            "discounted_life_years": (years * self.health_discount).sum(),
        }

    def _discount(self, annual_rate: float) -> Array:
        return (1 + annual_rate) ** (-np.arange(len(self.layout.ages)) / 12)


@dataclass
class Totals:
    """A cohort's counts, added up batch by batch."""

    scenario: Scenario
    matrix: Array  # [group, row, month]
    batches: list[dict[str, float]] = field(default_factory=list)

    @cached_property
    def valuation(self) -> Valuation:
        return Valuation(self.scenario, Layout.of(self.scenario))

    @cached_property
    def counts(self) -> Counts:
        return Counts(self.valuation.layout, self.matrix.sum(axis=0))

    @property
    def is_exact(self) -> bool:
        return self.matrix.dtype.kind == "f"

    def add(self, batch: Array) -> None:
        self.matrix += batch

    def means(self) -> dict[str, float]:
        sums = self.valuation.sums(self.counts)
        return {name: float(total / self.counts.children) for name, total in sums.items()}

    def standard_errors(self) -> dict[str, float]:
        if self.is_exact:
            return dict.fromkeys(self.means(), 0.0)
        discount = self.valuation.health_discount
        return {
            "life_years": _life_years_error(self.counts, np.ones_like(discount)),
            "discounted_life_years": _life_years_error(self.counts, discount),
        }


def _life_years_error(counts: Counts, discount: Array) -> float:
    """A child's life-years depend only on the month of death, so their variance is known."""
    if counts.children < 2:
        return float("nan")
    years = np.append(discount.cumsum() - 0.5 * discount, discount.sum()) / 12
    children = np.append(counts.deaths, counts.children - counts.deaths.sum())
    variance = np.average((years - np.average(years, weights=children)) ** 2, weights=children)
    return float(np.sqrt(variance / (counts.children - 1)))
