"""The kinds of number, curve and list that the adult models' keys are made of."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import inf
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from cepac._errors import InputError
from cepac._typing import Array
from cepac.scenario.inputs import Inputs, entries_of
from cepac.scenario.plausible import Plausible
from cepac.scenario.schema.quantities import AnnualRate
from cepac.scenario.sections import Section
from cepac.tables.cells import Number
from cepac.tables.table import Table, has_values

OLDEST_YEARS = 120
AGE = "age_from_years"

YEAR = Number("a calendar year", low=1900, high=2200, whole=True)
AGE_YEARS = Number("an age in whole years", high=OLDEST_YEARS, whole=True)
PERSONS = Number("a number of people", high=1e10)
KNOT = Number("a number")

Year = Annotated[int, YEAR]
Persons = Annotated[float, PERSONS]
Years = Annotated[float, Number("years", high=OLDEST_YEARS)]
Span = Annotated[float, Number("years", low=0.01, high=1_000)]
Trend = Annotated[float, Number("a change a year", low=-0.5, high=0.5, percent="fraction")]
DiscountRate = Annotated[AnnualRate, Plausible(0, 0.12)]

IN_YEARS = "It is in years."
A_FRACTION = "It is a fraction, so 0.3% is 0.003."
A_RATIO = "It is a ratio, so a rise of 10% is 1.1 and a fall of 10% is 0.9."


def headcount(fewest: float, also: tuple[float, ...] = ()) -> Plausible:
    return Plausible(fewest, inf, "It is in persons, not thousands or millions.", also)


class Knots(Section):
    """A curve through a few points, which is level before the first and after the last."""

    years: Annotated[tuple[int, ...], YEAR]
    """Years of the curve: the calendar years of its points, in rising order."""
    values: Annotated[tuple[float, ...], KNOT]
    """Values of the curve: one for each of its years."""

    def straight(self, years: ArrayLike) -> Array:
        return np.interp(np.asarray(years), self.years, self.values)

    def geometric(self, years: ArrayLike) -> Array:
        return np.exp(
            np.interp(np.asarray(years), self.years, np.log(np.maximum(self.values, 1e-300)))
        )

    def check(self, place: str) -> None:
        if not 0 < len(self.years) == len(self.values) or any(
            before >= year for before, year in pairwise(self.years)
        ):
            raise InputError(f"{place}: give years that rise, and one of the values for each.")


def check_bands(tables: Iterable[Table], ages: Sequence[int]) -> None:
    """The model's age bands are fixed, so a table can merge them but not cut them."""
    for table in tables:
        edges = table.edges(AGE)
        if edges and (edges[0] != ages[0] or not set(edges) <= set(ages)):
            raise InputError(
                f"{table.rows.name}: its age bands start at {', '.join(map(str, edges))}. Start at "
                f"{ages[0]}, and use only {', '.join(map(str, ages))}."
            )


def tables_of(inputs: Inputs[Any]) -> dict[str, Table]:
    entries = entries_of(inputs).items()
    return {".".join(key): e.value for key, e in entries if has_values(e.value)}


def as_shares(shares: Array, place: str) -> Array:
    """Shares along the last axis, without their rounding."""
    sums = shares.sum(axis=-1, keepdims=True)
    worst = sums.flat[np.abs(sums - 1).argmax()]
    if abs(worst - 1) > 0.0100001:
        raise InputError(f"{place}: the shares add up to {worst:.4g}. Make them add up to 1.")
    return shares / sums
