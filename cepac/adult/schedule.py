"""The adult models' tables. In a schedule, each row has its own span of ages, as the UN's have."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from cepac._typing import Array
from cepac.adult.quantities import AGE, AGE_YEARS, OLDEST_YEARS, YEAR
from cepac.messages import InputError
from cepac.scenario.inputs import Inputs, entries_of
from cepac.tables.cells import SEX, Label, Number
from cepac.tables.rows import Columns, TableLayout
from cepac.tables.table import ItemsKind, Table, has_values

AGES = np.arange(OLDEST_YEARS + 1)
_LAST_AGE = "age_to_years"
_SEXES = Label((*SEX.choices, "both"), {**SEX.synonyms, "all": "both"})
_SYNONYMS = {"age_from": AGE, "age_to": _LAST_AGE, "period_start": "year"}


@dataclass(frozen=True, eq=False, kw_only=True)
class ScheduleKind(ItemsKind):
    """A span includes its end, unless each end is the next start. With none, it runs to that."""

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
        """The years listed, or only 0 if there is no such column."""
        return sorted(self._grids.get(labels, ()))

    def has_both_sexes(self, *labels: str) -> bool:
        return not any(np.isnan(grid).all(axis=1).any() for grid in self._grids[labels].values())

    def at(self, years: Sequence[int] | Array, *labels: str, needed: Any = np.s_[:, :0]) -> Array:
        """[year, sex, age]. A year's rows hold until the next. Gaps are 0 unless `needed`."""
        listed, about = self.years(*labels), "".join(f" for {label}" for label in labels)
        if not listed or listed[0] > min(years):
            when = f" in or before {min(years)}" if listed else ""
            raise InputError(f"{self.rows.origin}: there is no row{about}{when}. Add some.")
        used = np.take(listed, np.searchsorted(listed, years, side="right") - 1)
        for year in set(used.tolist()):
            gaps = np.zeros((2, len(AGES)), bool)
            gaps[needed] = np.isnan(self._grids[labels][year][needed])
            if gaps.any():
                sex, age = np.argwhere(gaps)[0]
                raise InputError(
                    f"{self.rows.origin}: no row{about} covers {SEX.choices[sex]}s aged {age}"
                    f"{f' in {year}' if year else ''}. Add one."
                )
        return np.nan_to_num([self._grids[labels][year] for year in used])

    @cached_property
    def _grids(self) -> dict[tuple[str, ...], dict[int, Array]]:
        """By labels and year: [sex, age], with NaN where no row applies."""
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
                raise InputError(f"{self.rows.place(row)}: a count needs its {_LAST_AGE}. Add it.")
            end = next_starts[row] or max(self.kind.last_age_years + 1, first + 5)
            last = record.get(_LAST_AGE, end - 1)
            if ends_excluded and _LAST_AGE in record:
                last -= 1
            grid = grids[group[:-1]].setdefault(group[-1], np.full((2, len(AGES)), np.nan))
            sexes = slice(None) if sex == "both" else SEX.choices.index(sex)
            span = grid[sexes, first : last + 1]
            if not span.size or not np.isnan(span).all():
                fault = "overlap an earlier row's" if span.size else "run backwards"
                raise InputError(
                    f"{self.rows.place(row)}: the ages {first} to {last} {fault}. Correct them, "
                    "or delete the row: a span includes both its ends."
                )
            span[...] = record[self.kind.amount] / (span.size if self.kind.is_count else 1)
        return dict(grids)


def _ends_are_next_starts(records: list[dict[str, Any]], next_starts: list[int | None]) -> bool:
    """Whether all spans are written as in 0-5, 5-10, 10-15. One such pair may be a slip."""
    pairs = zip(records, next_starts, strict=True)
    joins = {(record[_LAST_AGE], start) for record, start in pairs if start and _LAST_AGE in record}
    return len(joins) > 1 and all(end == start for end, start in joins)


def check_bands(tables: Iterable[Table], ages: Sequence[int]) -> None:
    """Refuse age bands that cut the model's own. A table may merge them."""
    for table in tables:
        edges = table.edges(AGE)
        if edges and (edges[0] != ages[0] or not set(edges) <= set(ages)):
            raise InputError(
                f"{table.rows.origin}: its age bands start at {', '.join(map(str, edges))}. Start "
                f"at {ages[0]}, and use only {', '.join(map(str, ages))}."
            )


def tables_of(inputs: Inputs[Any]) -> dict[str, Table]:
    entries = entries_of(inputs).items()
    return {".".join(key): e.value for key, e in entries if has_values(e.value)}
