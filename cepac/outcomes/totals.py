"""A cohort's outcomes per child, and their Monte Carlo errors."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.outcomes.declared import Outcomes


@dataclass
class Totals:
    """A cohort's counts, and the outcomes of each batch of its children."""

    outcomes: Outcomes
    further: Sequence[str]  # the outcomes that are wanted beside the main ones
    matrix: Array  # [group, row, month]
    _batches: list[list[list[float]]] = field(default_factory=list)  # [batch][group][column]

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.outcomes.main, *self.further]))

    @cached_property
    def counts(self) -> Counts:
        return Counts.of(self.outcomes.layout, self.matrix)

    @property
    def is_exact(self) -> bool:
        return self.matrix.dtype.kind == "f"

    @cached_property
    def batches(self) -> dict[str, Array]:
        """The `children` in each batch that has any, and their summed outcomes."""
        sums = np.sum(self._batches, axis=1)
        return dict(zip(["children", *self.names], sums[sums[:, 0] > 0].T.copy(), strict=True))

    def infected(self) -> "Totals":
        """Of an exposed cohort, the children who ever have HIV, from birth."""
        batches = [batch[:1] for batch in self._batches]
        return Totals(self.outcomes, self.further, self.matrix[:1], batches)

    def add_batch(self, groups: Sequence[Counts]) -> None:
        """Note a batch's outcomes. Its counts are added to `matrix`, which others may share."""
        self._batches.append([[c.children, *self.outcomes.sums(c, self.names)] for c in groups])

    def means(self) -> dict[str, float]:
        sums = zip(self.names, self.outcomes.sums(self.counts, self.names), strict=True)
        return {name: total / self.counts.children for name, total in sums}

    def standard_errors(self) -> dict[str, float]:
        if self.is_exact:
            return dict.fromkeys(self.names, 0.0)
        discount, batches = self.outcomes.valuation.discount["health"], self.batches
        errors = {
            name: float(batch_error(batches[name], batches["children"])) for name in self.names
        }
        return errors | {
            "life_years": _life_years_error(self.counts, np.ones_like(discount)),
            "discounted_life_years": _life_years_error(self.counts, discount),
        }


def batch_error(sums: Array, children: Array) -> Array:
    """The standard error of a mean per child, from its spread between batches on the last axis."""
    if len(children) < 2:
        return np.full(sums.shape[:-1], np.nan)
    deviations = sums - children * sums.sum(axis=-1, keepdims=True) / children.sum()
    return np.sqrt((deviations**2 / children).sum(axis=-1) / (len(children) - 1) / children.sum())


def _life_years_error(counts: Counts, discount: Array) -> float:
    """A child's life-years depend only on the month of death, so their variance is known."""
    if counts.children < 2:
        return float("nan")
    years = np.append(discount.cumsum() - 0.5 * discount, discount.sum()) / 12
    children = np.append(counts.deaths, counts.children - counts.deaths.sum())
    variance = np.average((years - np.average(years, weights=children)) ** 2, weights=children)
    return float(np.sqrt(variance / (counts.children - 1)))
