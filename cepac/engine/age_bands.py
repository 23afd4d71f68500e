"""A run's ages, cut into bands over which its risks, or its prices, stay the same."""

from collections.abc import Iterable

import numpy as np

from cepac._typing import Array
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS
from cepac.scenario.schema.values import Values

_WITHOUT_PRICES = ("mortality", "mother", "transmission")  # their monthly tables are of risks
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
    ages: list[int] = []
    for key, table in values.tables.items():
        if table.kind.is_read_monthly and key[0] not in _WITHOUT_PRICES:
            ages += table.edges(AGE)
    if values.costs and values.costs.weight_bands:
        ages += values.costs.weight_bands.rows.cells[AGE]
    return _edges(values, ages)


def _edges(values: Values, ages: Iterable[int]) -> tuple[int, ...]:
    """The run's first and last age, and between them these, age 5 and those of cotrimoxazole."""
    edges = {AGE_5_MONTHS, *ages}
    if drug := values.cotrimoxazole:
        edges |= {drug.start_age_months, drug.end_age_months}
    entry, end = values.cohort.youngest_months, values.last_age_months
    return entry, *sorted(age for age in edges if entry < age < end), end
