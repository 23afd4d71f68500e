"""What the adult models' inputs are made of: quantities, curves, schedules and common keys.

A schedule is a table in which each row has its own span of ages, as the UN's have.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from cepac._typing import Array
from cepac.messages import Fault, InputError, Place
from cepac.scenario.inputs import Inputs, entries_of, place_of
from cepac.scenario.schema.quantities import AnnualRate
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.scenario.sections import Plausible, Section
from cepac.tables.cells import NAME, SEX, TEXT, YES_NO, Label, Number
from cepac.tables.rows import Columns, TableLayout
from cepac.tables.table import ItemsKind, Table, has_values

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


class Knots(Section):
    """A curve through a few points, which is level before the first and after the last."""

    years: Annotated[tuple[int, ...], YEAR]
    """Years of the curve: the calendar years of its points, in rising order."""
    values: Annotated[tuple[float, ...], KNOT]
    """Values of the curve: one for each of its years."""

    def straight(self, years: ArrayLike) -> Array:
        return np.interp(np.asarray(years), self.years, self.values)

    def geometric(self, years: ArrayLike) -> Array:
        logarithms = np.log(np.maximum(self.values, 1e-300))
        return np.exp(np.interp(np.asarray(years), self.years, logarithms))

    def faults(self, inputs: Inputs[Any], key: str) -> Iterator[Fault]:
        do_rise = all(before < year for before, year in pairwise(self.years))
        if not (do_rise and 0 < len(self.years) == len(self.values)):
            yield Fault("adult.bad-curve", place_of(inputs, f"{key}.years"))


def ratio(part: Array | float, whole: Array | float, if_none: float = np.nan) -> Array:
    return np.divide(part, whole, out=np.full(np.shape(part), float(if_none)), where=whole > 0)


def as_shares(shares: Array, place: Place) -> Array:
    """Rescale shares to add up to 1 on the last axis. More than a rounding error is refused."""
    sums = shares.sum(axis=-1, keepdims=True)
    worst = sums.flat[np.abs(sums - 1).argmax()]
    if abs(worst - 1) > 0.0100001:
        raise InputError.coded("adult.share-sum", place, total=worst)
    return shares / sums


AGES = np.arange(OLDEST_YEARS + 1)
_LAST_AGE = "age_to_years"
_SEXES = Label((*SEX.choices, "both"), {**SEX.synonyms, "all": "both"})
_SYNONYMS = {"age_from": AGE, "age_to": _LAST_AGE, "period_start": "year"}


@dataclass(frozen=True, eq=False, kw_only=True)
class ScheduleKind(ItemsKind):
    """The layout of a schedule. A span includes its last age, unless each is the next's first."""

    amount: str  # the column of values
    labels: tuple[str, ...]
    is_count: bool = False  # then a row's people are shared out over its ages and sexes
    last_age_years: int = OLDEST_YEARS  # of a last span with no end

    def check(self, table: Table) -> None:
        Schedule(table).years()  # any overlap shows now


def schedule_kind(
    amount: str, quantity: Number, labels: Columns | None = None, by_year: bool = True, **more: Any
) -> ScheduleKind:
    columns: dict[str, Number | Label] = {**(labels or {}), **({"year": YEAR} if by_year else {})}
    columns |= {"sex": _SEXES, AGE: AGE_YEARS, _LAST_AGE: AGE_YEARS, amount: quantity}
    required = [(name,) for name in (*(labels or {}), AGE, amount)]
    layout = TableLayout(columns, required, may_be_blank=(_LAST_AGE,), synonyms=_SYNONYMS)
    return ScheduleKind(columns=layout, amount=amount, labels=tuple(labels or ()), **more)


class Schedule:
    """Looks values up in a table of a ScheduleKind."""

    def __init__(self, table: Table) -> None:
        self.kind, self.rows = cast(ScheduleKind, table.kind), table.rows

    def years(self, *labels: str) -> list[int]:
        """The years that a schedule lists for these labels, or only 0 if it has no years."""
        return sorted(self._grids.get(labels, ()))

    def has_both_sexes(self, *labels: str) -> bool:
        return not any(np.isnan(grid).all(axis=1).any() for grid in self._grids[labels].values())

    def at(self, years: Sequence[int] | Array, *labels: str, needed: Any = np.s_[:, :0]) -> Array:
        """Look up values as [year, sex, age]. A year's rows hold until the next year listed.

        A sex and age that no row covers is 0, or a fault if it is among those `needed`.
        """
        listed, place = self.years(*labels), self.rows.origin
        if not listed or listed[0] > min(years):
            raise InputError.coded("adult.no-early-row", place, year=min(years))
        used = np.take(listed, np.searchsorted(listed, years, side="right") - 1)
        for year in set(used.tolist()):
            gaps = np.zeros((2, len(AGES)), bool)
            gaps[needed] = np.isnan(self._grids[labels][year][needed])
            if gaps.any():
                sex, age = np.argwhere(gaps)[0]
                code = "adult.age-gap-in-year" if year else "adult.age-gap"
                cell = {"labels": labels, "sex": SEX.choices[sex], "age": age, "year": year}
                raise InputError.coded("adult.age-gap-for" if labels else code, place, **cell)
        return np.nan_to_num([self._grids[labels][year] for year in used])

    @cached_property
    def _grids(self) -> dict[tuple[str, ...], dict[int, Array]]:
        """The table as arrays of [sex, age], by labels and year, with NaN where no row applies."""
        records = self.rows.records()
        groups = [(*(r[name] for name in self.kind.labels), r.get("year", 0)) for r in records]
        starts = defaultdict(set)
        for group, record in zip(groups, records, strict=True):
            starts[group, record.get("sex")].add(record[AGE])
        next_starts = [
            min((age for age in starts[group, r.get("sex")] if age > r[AGE]), default=None)
            for group, r in zip(groups, records, strict=True)
        ]
        ends_excluded = _ends_are_next_starts(records, next_starts)
        grids: dict[tuple[str, ...], dict[int, Array]] = defaultdict(dict)
        for row, (group, record) in enumerate(zip(groups, records, strict=True)):
            first, sex = record[AGE], record.get("sex", "both")
            if self.kind.is_count and _LAST_AGE not in record:
                raise InputError.coded("adult.count-needs-end", self.rows.place(row))
            end = next_starts[row] or max(self.kind.last_age_years + 1, first + 5)
            last = record.get(_LAST_AGE, end - 1)
            if ends_excluded and _LAST_AGE in record:
                last -= 1
            grid = grids[group[:-1]].setdefault(group[-1], np.full((2, len(AGES)), np.nan))
            sexes = slice(None) if sex == "both" else SEX.choices.index(sex)
            span = grid[sexes, first : last + 1]
            if not span.size or not np.isnan(span).all():
                code = "adult.ages-overlap" if span.size else "adult.ages-backwards"
                raise InputError.coded(code, self.rows.place(row), first=first, last=last)
            span[...] = record[self.kind.amount] / (span.size if self.kind.is_count else 1)
        return dict(grids)


def _ends_are_next_starts(records: list[dict[str, Any]], next_starts: list[int | None]) -> bool:
    """Whether all spans are written as in 0-5, 5-10, 10-15. One such pair may be a slip."""
    pairs = zip(records, next_starts, strict=True)
    joins = {(record[_LAST_AGE], start) for record, start in pairs if start and _LAST_AGE in record}
    return len(joins) > 1 and all(end == start for end, start in joins)


def band_faults(tables: Iterable[Table], ages: Sequence[int]) -> Iterator[Fault]:
    """Find the tables whose age bands cut the model's own. A table may merge bands."""
    for table in tables:
        edges = table.edges(AGE)
        if edges and (edges[0] != ages[0] or not set(edges) <= set(ages)):
            yield Fault("adult.bad-bands", table.rows.origin, edges=edges, first=ages[0], ages=ages)


def tables_of(inputs: Inputs[Any]) -> dict[str, Table]:
    entries = entries_of(inputs).items()
    return {".".join(key): e.value for key, e in entries if has_values(e.value)}


FIGURE_COLUMNS: Columns = {"case": NAME, "year": YEAR, "indicator": NAME}
_PUBLISHED = ItemsKind(
    columns=TableLayout(
        {
            **FIGURE_COLUMNS,
            "remark": TEXT,
            "fitted": YES_NO,
            "value": Number("a number", low=-1e12),
        },
        [("indicator",), ("value",)],
        may_be_blank=("case", "year", "remark", "fitted"),
        may_be_empty=True,
    ),
    identity=tuple(FIGURE_COLUMNS),
)


class AdultValues(Section):
    description: str = ""
    """Description: one line about the scenario."""
    published: Annotated[Table, _PUBLISHED] | None = None
    """Published figures: shown beside the matching results. They change no result."""
    uncertainty: dict[str, Uncertainty] = field(default_factory=dict)
