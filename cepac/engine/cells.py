"""The second clock: months since entry, within each band of ages over which no price changes.

That is enough to price and discount every month exactly, with far fewer columns than one run of
months for each age at entry.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cepac._typing import Array


@dataclass(frozen=True)
class Cells:
    """Columns of the kernel's matrix. They follow those by age."""

    columns: slice
    ages: Array  # [cell]: the first age of its band
    months_since_entry: Array  # [cell]
    of_age: Array  # [age]: the column of a child who entered at birth; less one for each month
    band_end: Array  # [age]

    @classmethod
    def of(cls, edges: Sequence[int], oldest_months: int, follow_up_months: int) -> "Cells":
        """`edges` run from the youngest age at entry to the last age of follow-up."""
        first = column = edges[-1] + 1
        of_age, band_end = np.zeros((2, edges[-1]), np.intc)
        months = []
        for start, end in pairwise(edges):
            least, most = max(start - oldest_months, 0), min(end - edges[0], follow_up_months)
            of_age[start:end], band_end[start:end] = column - least + np.arange(start, end), end
            months.append(np.arange(least, most))
            column += most - least
        ages = np.repeat(edges[:-1], list(map(len, months)))
        return cls(slice(first, column), ages, np.concatenate(months), of_age, band_end)
