"""A cohort's outcomes per child, and their Monte Carlo errors."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.declared import TRANSMITTED
from cepac.engine.tallies import Tallies
from cepac.engine.units import NONE
from cepac.outcomes.declared import CHILDREN, Outcomes

_ROUNDING = 1e-11  # relative: the same counts, added up in another order


@dataclass
class Totals:
    """A cohort's counts, and the outcomes of each batch of its children."""

    outcomes: Outcomes
    further: Sequence[str]  # the outcomes that are wanted beside the main ones
    matrix: Array  # [kind of child, row, column]
    unreported: Sequence[str] = ()  # and those that are wanted by batch alone
    _batches: list[list[Array]] = field(default_factory=list)  # [batch][kind][column]
    _groups: list[int] = field(default_factory=list)  # of each batch, or NONE if it has all

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.outcomes.main, *self.further]))

    @cached_property
    def _batch_outcomes(self) -> list[str]:
        """Outcomes summed per batch: those reported, and those whose errors other tables need."""
        layout = self.outcomes.layout
        needed = ["infections", "children_found"] if layout.has_routes else []
        needed += [f"infections_{route}" for route in TRANSMITTED if layout.is_weighted]
        needed += ["early_deaths"] if self.outcomes.values.economics.comparator else []
        return list(dict.fromkeys([*self.names, *needed, *self.unreported]))

    @cached_property
    def counts(self) -> Counts:
        return Counts.of(self.outcomes.layout, self.matrix)

    @property
    def is_exact(self) -> bool:
        return self.matrix.dtype.kind == "f"

    @cached_property
    def _by_group(self) -> dict[int, Array]:
        """Each group's non-empty batches, as [sum, batch]. The first sum is of the children."""
        sums, groups = np.sum(self._batches, axis=1), np.array(self._groups)
        sums, groups = sums[sums[:, 0] > 0], groups[sums[:, 0] > 0]
        in_order = dict.fromkeys(self._groups)
        return {group: sums[groups == group].T for group in in_order if group in groups}

    @cached_property
    def batches(self) -> dict[str, Array]:
        """The `children` in each batch that has any, and their summed outcomes."""
        groups = list(self._by_group.values())
        sums = groups[0].copy() if len(groups) == 1 else _pool_strata(groups)
        return dict(zip(["children", *self._batch_outcomes], sums, strict=True))

    def by_group(self) -> list[dict[str, Any]]:
        """Each named group's outcomes per child, with their standard errors."""
        rows, names = [], self.outcomes.layout.groups
        for group, (children, *sums) in self._by_group.items() if {*self._groups} - {NONE} else ():
            row = {"group": names[group], "children": round(children.sum())}
            for name, by_batch in zip(self.names, sums, strict=False):
                row[name] = by_batch.sum() / children.sum()
                row[f"{name}_se"] = float(batch_error(by_batch, children))
            rows.append(row)
        return rows

    def infected(self) -> "Totals":
        """The totals of just the children who ever have HIV, from their entry."""
        batches = [batch[:1] for batch in self._batches]
        return replace(self, matrix=self.matrix[:1], _batches=batches)

    def add_batch(self, tallies: Tallies, group: int) -> None:
        """Note a batch's outcomes. Its counts are added to `matrix`, which others may share."""
        names, kinds = [CHILDREN, *self._batch_outcomes], range(len(self.matrix))
        self._batches.append([self.outcomes.weigh(tallies, names, [kind]) for kind in kinds])
        self._groups.append(group)

    def means(self) -> dict[str, float]:
        sums = zip(self.names, self.outcomes.sums(self.counts, self.names), strict=True)
        return {name: total / self.counts.children for name, total in sums}

    def standard_errors(self) -> dict[str, float]:
        if self.is_exact:
            return dict.fromkeys(self.names, 0.0)
        discount, children = self.outcomes.valuation.discount["health"], self.batches["children"]
        errors = {name: float(batch_error(self.batches[name], children)) for name in self.names}
        if self.outcomes.layout.has_cells or self.outcomes.layout.is_weighted:
            return errors
        return errors | {
            "life_years": _life_years_error(self.counts, np.ones_like(discount)),
            "discounted_life_years": _life_years_error(self.counts, discount),
        }


def difference(sums: Array, others: Array) -> Array:
    """One strategy's sums less another's, which is exactly 0 where only rounding parts them."""
    gains = sums - others
    return np.where(abs(gains) <= _ROUNDING * abs(others), 0.0, gains)


def batch_mean(gains: Array, children: Array) -> Array:
    """A gain per child, from batches on the last axis. It is exactly 0 if they cancel out."""
    total = gains.sum(axis=-1)
    return np.where(abs(total) <= _ROUNDING * abs(gains).sum(axis=-1), 0.0, total / children.sum())


def batch_error(sums: Array, children: Array) -> Array:
    """The standard error of a mean per child, from its spread between batches on the last axis."""
    if len(children) < 2:
        return np.full(sums.shape[:-1], np.nan)
    deviations = sums - children * sums.sum(axis=-1, keepdims=True) / children.sum()
    return np.sqrt((deviations**2 / children).sum(axis=-1) / (len(children) - 1) / children.sum())


def _pool_strata(groups: Sequence[Array]) -> Array:
    """Pool the groups' batches, so that `batch_error` gives their stratified standard error.

    Groups differ by design, so only the spread within each is noise. The change is linear, and so
    it holds for the differences between strategies too.
    """
    pooled = np.hstack(groups)
    total, restated = pooled.sum(axis=1, keepdims=True), []
    for sums in groups:
        children, group_total = sums[0], sums.sum(axis=1, keepdims=True)
        deviations = sums - children * (group_total / group_total[0])
        weight = group_total[0] / total[0] * (pooled.shape[1] - 1) / max(len(children) - 1, 1)
        restated.append(children * (total / total[0]) + deviations * np.sqrt(weight))
    return np.hstack(restated)


def _life_years_error(counts: Counts, discount: Array) -> float:
    """The standard error of life-years, from the distribution of the month of death."""
    if counts.children < 2:
        return float("nan")
    years = np.append(discount.cumsum() - 0.5 * discount, discount.sum()) / 12
    children = np.append(counts.deaths, counts.children - counts.deaths.sum())
    variance = np.average((years - np.average(years, weights=children)) ** 2, weights=children)
    return float(np.sqrt(variance / (counts.children - 1)))
