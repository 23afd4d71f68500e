"""A cohort's counts, read by name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.declared import COUNTS
from cepac.engine.layout import Layout


@dataclass(frozen=True)
class Counts:
    """Children by table and month: whole numbers from the kernel, shares from the solver."""

    layout: Layout
    matrix: Array  # [row, month]

    @classmethod
    def of(cls, layout: Layout, groups: Array) -> "Counts":
        return cls(layout, groups[0] if len(groups) == 1 else groups.sum(axis=0))

    def __getitem__(self, table: str) -> Array:
        """A view of one table, with the months from entry to the end as its last axis."""
        layout = self.layout
        shape = [layout.sizes[axis] for axis in COUNTS[table].axes]
        start = layout.first_rows[table]
        rows = self.matrix[start : start + math.prod(shape)]
        return rows.reshape(*shape, rows.shape[1])[..., layout.entry_month : layout.end_month]

    def by_month(self, table: str) -> Array:
        """A table summed over every axis but the month."""
        counts = self[table]
        return counts.sum(axis=tuple(range(counts.ndim - 1)))

    def of_rows(self, rows: Sequence[int]) -> Array:
        """The sum of these rows in each month."""
        return self.matrix[list(rows), self.layout.entry_month : self.layout.end_month].sum(axis=0)

    @cached_property
    def alive(self) -> Array:
        return self.by_month("alive") + self.by_month("uninfected")

    @cached_property
    def deaths(self) -> Array:
        return self.by_month("deaths") + self.by_month("dying_uninfected")

    @cached_property
    def deaths_by_cause(self) -> Array:
        deaths = self["deaths"].sum(axis=0)
        deaths[LABELS["cause"].index("non_aids")] += self.by_month("dying_uninfected")
        return deaths

    @cached_property
    def uninfected_months(self) -> Array:
        """By whether in care, and month."""
        return self["uninfected"] - 0.5 * self["dying_uninfected"]

    @property
    def children(self) -> float:
        return self.alive[0].item()

    @cached_property
    def life_months(self) -> Array:
        """With HIV, by status, stratum, history and month. The month of death counts as half."""
        return self["alive"] - 0.5 * self["dying"]
