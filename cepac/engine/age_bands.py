"""A run's ages, cut into bands over which its risks, or its prices, stay the same."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from cepac._typing import Array
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, AGE_20_MONTHS
from cepac.scenario.schema.values import Values

# Their monthly tables are of risks.
_WITHOUT_PRICES = ("mortality", "mother", "transmission", "projection")
# The kernel reads these sections' tables afresh in every band, or whenever it needs one.
_READ_BY_BAND = ("cd4", "events", "mortality", "art", "cotrimoxazole")


def band_starts(values: Values) -> Array:
    """The first age of each of the kernel's bands, over which no HIV input changes."""
    tables = (table for table in values.tables.values() if not table.kind.is_read_monthly)
    return np.array(_edges(values, (age for table in tables for age in table.edges(AGE)))[:-1])


def rates_end_ages(values: Values, ages: Array) -> Array:
    """For each band, the next age at which a rate of care or an intervention may change."""
    changes = {values.last_age_months}
    for key, table in values.tables.items():
        if not table.kind.is_read_monthly and key[0] not in _READ_BY_BAND:
            changes.update(table.edges(AGE), [AGE_5_MONTHS] * key[-1].endswith("_from_age_5"))
    edges = np.array(sorted(changes), np.intc)
    return edges[np.searchsorted(edges, ages, "right")]


def price_edges(values: Values) -> tuple[int, ...]:
    """Every age at which a price or a weight may change, with the first and the last of the run."""
    ages = [AGE_20_MONTHS]  # at which a comparison parts the gain
    for key, table in values.tables.items():
        if table.kind.is_read_monthly and key[0] not in _WITHOUT_PRICES:
            ages += table.edges(AGE)
    if values.costs and values.costs.weight_bands:
        ages += values.costs.weight_bands.rows.cells[AGE]
    return _edges(values, ages)


def _edges(values: Values, ages: Iterable[int]) -> tuple[int, ...]:
    """The run's first and last age, and between them `ages`, age 5 and cotrimoxazole's limits."""
    edges = {AGE_5_MONTHS, *ages}
    if drug := values.cotrimoxazole:
        edges |= {drug.start_age_months, drug.end_age_months}
    entry, end = values.cohort.youngest_months, values.last_age_months
    return entry, *sorted(age for age in edges if entry < age < end), end


class Cells:
    """The columns that count by months since entry, within each band of prices.

    They follow the columns by age. They are enough to price and discount every month exactly, and
    far fewer than one run of months for each age at entry.
    """

    def __init__(
        self, edges: Sequence[int], youngest_months: int, oldest_months: int, follow_up_months: int
    ) -> None:
        """`edges` run from the youngest age at entry to the last age of follow-up."""
        # [age]: the column of a child who entered at birth, and the end of the band
        self.of_age, self.band_end = np.zeros((2, edges[-1]), np.intc)
        self.bands: list[tuple[slice, slice]] = []  # each one's cells, and their months since entry
        first, cell = edges[-1] + 1, 0
        for start, end in pairwise(edges):
            least = max(start - oldest_months, 0)
            most = min(end - youngest_months, follow_up_months)
            self.of_age[start:end] = first + cell - least + np.arange(start, end)
            self.band_end[start:end] = end
            self.bands.append((slice(cell, cell + most - least), slice(least, most)))
            cell += most - least
        self.columns = slice(first, first + cell)
        months = [np.arange(span.start, span.stop) for _, span in self.bands]
        self.months_since_entry = np.concatenate(months)  # [cell]
        self.ages = np.repeat(edges[:-1], list(map(len, months)))  # [cell]: its band's first
