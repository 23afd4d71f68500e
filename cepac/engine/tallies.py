"""Counts as the kernel leaves them, without their zeros.

The kernel notes only where a stay or a run of regular visits starts and ends. So a small batch
has few entries, and what it costs to add and price follows from those and not from the months.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cepac._typing import Array
from cepac.engine import _tallies
from cepac.engine.layout import Layout


@dataclass(frozen=True)
class Tallies:
    """A matrix of [kind of child, row, column] in compressed rows."""

    starts: Array  # of each row among the entries, and of one past the last
    columns: Array
    amounts: Array

    @classmethod
    def taken_from(cls, matrix: Array) -> "Tallies":
        """Take the tallies out of a matrix, which is left as zeros."""
        return cls(*_tallies.take_nonzero(matrix.reshape(-1, matrix.shape[-1])))

    def add_to(self, matrix: Array) -> None:
        rows = matrix.reshape(-1, matrix.shape[-1])
        _tallies.add_to(rows, self.starts, self.columns, self.amounts)


def as_counts(matrix: Array, layout: Layout) -> Array:
    """Turn a matrix of tallies, in place, into the counts of each month."""
    for kind in matrix:
        _tallies.sum_runs(kind[:, : layout.end_month + 1], layout.strides)
        _tallies.sum_runs(kind[:, layout.end_month + 1 :], layout.strides)
    return matrix


@dataclass(frozen=True)
class Term:
    """Sums of rows of the counts, and the price or weight of each child or event in them."""

    rows: Array  # [sum, row]
    weight: Array | float = 1.0  # as [sum, priced column], or what broadcasts to that


class Weighting:
    """Terms laid out for totalling sparse tallies. Whole counts are summed first, exactly."""

    def __init__(
        self, layout: Layout, figures: Sequence[Sequence[Term]], discounts: Sequence[Array]
    ) -> None:
        """Each figure is the sum of its terms, and has its own discount in each priced column."""
        terms = [(n, term) for n, figure in enumerate(figures) for term in figure if term.rows.size]
        sums = [rows for _, term in terms for rows in term.rows]
        self.rows = np.concatenate(sums, dtype=np.intc)
        self.row_starts = np.cumsum([0, *map(len, sums)], dtype=np.intc)
        self.strides = layout.strides[self.rows[self.row_starts[:-1]]]
        self.discounts = np.array(discounts, float)
        self.discount_rows = np.array([n for n, term in terms for _ in term.rows], np.intc)
        self.weights, first = np.empty((len(sums), self.discounts.shape[1])), 0
        for _, term in terms:
            self.weights[first : first + len(term.rows)] = term.weight
            first += len(term.rows)
        # Columns past a sum's last weight are skipped, as are the adults' in a gain before 20.
        unweighted = (self.weights[:, ::-1] != 0).argmax(axis=1)
        self.weighted_months = (self.weights.shape[1] - unweighted).astype(np.intc)
        self.first_column, self.width = layout.priced_columns.start, layout.shape[2]
        self._layout = layout

    def of(self, tallies: Tallies, kinds: Sequence[int]) -> Array:
        """Each figure's plain and discounted total, over these kinds of children."""
        totals = _tallies.weigh(tallies, self, np.array(kinds, np.intc) * self._layout.shape[1])
        sums = np.zeros((len(self.discounts), 2))
        np.add.at(sums, self.discount_rows, totals)
        return sums / self._layout.weight
