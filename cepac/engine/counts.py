"""A cohort's counts, read by name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.declared import COUNTS
from cepac.engine.layout import Layout
from cepac.engine.tallies import Term


@dataclass(frozen=True)
class Counts:
    """Children by table and month: whole numbers from the kernel, shares from the solver."""

    layout: Layout
    matrix: Array  # [row, month]
    columns: slice | None = None  # to read: by default, the ages of the run

    @classmethod
    def of(cls, layout: Layout, kinds: Array) -> "Counts":
        return cls(layout, kinds[0] if len(kinds) == 1 else kinds.sum(axis=0))

    def __getitem__(self, table: str) -> Array:
        """A view of one table, with the months as its last axis."""
        layout = self.layout
        shape = [layout.sizes[axis] for axis in COUNTS[table].axes]
        start = layout.first_rows[table]
        rows = self.matrix[start : start + math.prod(shape)]
        return self._scaled(rows.reshape(*shape, rows.shape[1])[..., self._months])

    def _scaled(self, counts: Array) -> Array:
        """Divide weighted counts down to the number of children who were asked for."""
        return counts / self.layout.weight if self.layout.is_weighted else counts

    @property
    def _months(self) -> slice:
        return self.columns or slice(self.layout.entry_month, self.layout.end_month)

    @property
    def since_entry(self) -> "Counts":
        """These counts by months since entry."""
        return self if self.columns or not self.layout.has_cells else self._summed_over_ages

    @cached_property
    def _summed_over_ages(self) -> "Counts":
        matrix = self.layout.by_months_since_entry(self.matrix[:, self.layout.cells.columns])
        return Counts(self.layout, matrix, slice(0, matrix.shape[1]))

    def by_month(self, table: str) -> Array:
        """A table summed over every axis but the month."""
        counts = self[table]
        return counts.sum(axis=tuple(range(counts.ndim - 1)))

    def of_rows(self, rows: Sequence[int]) -> Array:
        """The sum of some rows of the matrix in each month."""
        return self._scaled(self.matrix[list(rows), self._months].sum(axis=0))

    def weighted_sum(self, terms: Sequence[Term]) -> Array:
        """Multiply each term's counts by its price or weight, and total them by priced column."""
        columns = self.matrix[:, self.layout.priced_columns]
        total = np.zeros(columns.shape[1])
        for term in terms:
            total += (columns[term.rows].sum(axis=1) * term.weight).sum(axis=0)
        return self._scaled(total)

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
    def children(self) -> float:
        return self["entrants"].sum().item()

    @property
    def effective_children(self) -> float:
        """The size of a plain sample that would be as precise (Kish's formula)."""
        if not self.layout.is_weighted:
            return self.children
        return self.children**2 * self.layout.weight / self["squared_weights"].sum().item()

    @cached_property
    def life_months(self) -> Array:
        """Months with HIV by status, stratum, history and month. A month of death counts half."""
        return self["alive"] - 0.5 * self["dying"]
