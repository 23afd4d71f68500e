"""A cohort's outcomes per child, and their Monte Carlo errors."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cepac._typing import Array
from cepac.engine.counts import Counts, Layout
from cepac.outcomes.valuation import Valuation
from cepac.scenario.scenario import Scenario


@dataclass
class Totals:
    """A cohort's counts, added up batch by batch, and each batch's outcomes."""

    scenario: Scenario
    matrix: Array  # [group, row, month]
    _batches: list[list[dict[str, float]]] = field(default_factory=list)  # [batch][group]

    @cached_property
    def valuation(self) -> Valuation:
        return Valuation(self.scenario, Layout.of(self.scenario))

    @cached_property
    def counts(self) -> Counts:
        return Counts.of(self.valuation.layout, self.matrix)

    @property
    def is_exact(self) -> bool:
        return self.matrix.dtype.kind == "f"

    @cached_property
    def batches(self) -> pd.DataFrame:
        """The number of children in each batch that has any, and their summed outcomes."""
        sums = np.sum(
            [[list(group.values()) for group in batch] for batch in self._batches], axis=1
        )
        return pd.DataFrame(sums[sums[:, 0] > 0], columns=list(self._batches[0][0]))

    def infected(self) -> "Totals":
        """Of an exposed cohort, the children who ever have HIV, from birth."""
        return Totals(self.scenario, self.matrix[:1], [batch[:1] for batch in self._batches])

    def add(self, batch: Array) -> None:
        self.matrix += batch
        groups = (Counts(self.valuation.layout, group) for group in batch)
        self._batches.append([{"children": c.children, **self.valuation.sums(c)} for c in groups])

    def means(self) -> dict[str, float]:
        sums = self.valuation.sums(self.counts)
        return {name: float(total / self.counts.children) for name, total in sums.items()}

    def standard_errors(self) -> dict[str, float]:
        if self.is_exact:
            return dict.fromkeys(self.means(), 0.0)
        discount, batches = self.valuation.health_discount, self.batches
        return {name: batch_error(batches[name], batches["children"]) for name in self.means()} | {
            "life_years": _life_years_error(self.counts, np.ones_like(discount)),
            "discounted_life_years": _life_years_error(self.counts, discount),
        }


def batch_error(sums: ArrayLike, children: ArrayLike) -> float:
    """The standard error of a mean per child, from its spread between independent batches."""
    sums, children = np.asarray(sums), np.asarray(children)
    if len(sums) < 2:
        return float("nan")
    deviations = sums - children * sums.sum() / children.sum()
    return float(np.sqrt((deviations**2 / children).sum() / (len(sums) - 1) / children.sum()))


def _life_years_error(counts: Counts, discount: Array) -> float:
    """A child's life-years depend only on the month of death, so their variance is known."""
    if counts.children < 2:
        return float("nan")
    years = np.append(discount.cumsum() - 0.5 * discount, discount.sum()) / 12
    children = np.append(counts.deaths, counts.children - counts.deaths.sum())
    variance = np.average((years - np.average(years, weights=children)) ** 2, weights=children)
    return float(np.sqrt(variance / (counts.children - 1)))
