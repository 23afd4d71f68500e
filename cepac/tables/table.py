"""The one type of table that inputs have, and its kinds, such as a risk by event, age and CD4%."""

import math
import numbers
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cepac.messages import InputError, Message, Place
from cepac.tables.cells import RATE, Label, Number, is_amount, refuse_error_value, shown
from cepac.tables.rows import SOURCE, Columns, Rows, TableLayout
from cepac.tables.stated_units import split_amount

MONTHLY_RISK = "monthly_risk"
RATE_COLUMN = "rate_per_100_person_years"
ANNUAL_RISK = "annual_risk"
_PERSON_MONTHS = 1_200  # in 100 person-years
_TOTAL_LABELS = ("total", "totals", "grand total")
_UNIT_WORDS = {RATE_COLUMN: "per 100 person-years", ANNUAL_RISK: "a year"}
_CACHED_LOOKUPS = 8
_FILE_NAME = r"\.[A-Za-z]\w{2,3}\b|#\w"  # its suffix, or a sheet


class Index:
    """Which row holds each combination of a table's bands and labels."""

    def __init__(self, rows: Rows, by: Columns, has_gaps: bool) -> None:
        """Index the rows `by` these columns. With `has_gaps`, only the axes are built."""
        cells = rows.cells
        self.axes: dict[str, tuple[Any, ...]] = {}
        self._cache: dict[object, NDArray[np.intp]] = {}
        self._band_ends: dict[str, NDArray[Any]] = {}  # the first and the last band are open
        for name, column in by.items():
            if name in cells and isinstance(column, Label):
                self.axes[name] = column.choices or tuple(dict.fromkeys(cells[name]))
            elif name in cells:
                self.axes[name] = tuple(sorted(set(cells[name]) - {None}))
                if isinstance(column, Number):
                    self._band_ends[name] = np.array(self.axes[name][1:])
        self._grid = np.zeros([len(axis) for axis in self.axes.values()], dtype=np.intp)
        positions = {name: {v: i for i, v in enumerate(axis)} for name, axis in self.axes.items()}
        for row in range(0 if has_gaps else len(rows)):
            self._grid[tuple(positions[name][cells[name][row]] for name in self.axes)] = row

    def rows_at(self, where: Mapping[str, Any]) -> NDArray[np.intp]:
        """The row at each point of a grid. Cached, as each draw of a PSA asks for the same."""
        key = tuple((name, _hashable(points)) for name, points in where.items())
        if (rows := self._cache.get(key)) is None:
            if len(self._cache) >= _CACHED_LOOKUPS:
                self._cache = {}
            rows = self._cache[key] = self._find(where)
            rows.flags.writeable = False
        return rows

    def _find(self, where: Mapping[str, Any]) -> NDArray[np.intp]:
        positions = {}
        for position, (name, points) in enumerate(where.items()):
            if name not in self.axes:
                continue
            if name in self._band_ends:
                indices = self._band_ends[name].searchsorted(points, side="right")
            else:
                indices = np.array([self.axes[name].index(label) for label in points], np.intp)
            positions[name] = indices.reshape(-1, *[1] * (len(where) - 1 - position))
        rows = np.empty([len(points) for points in where.values()], np.intp)
        rows[...] = self._grid[tuple(positions[name] for name in self.axes)]
        return rows


def _hashable(points: Any) -> object:
    is_numeric = isinstance(points, np.ndarray) and points.dtype.kind in "iuf"
    return (points.dtype.char, points.tobytes()) if is_numeric else tuple(points)


@dataclass(frozen=True)
class Table:
    """Checked rows, and the kind of table that they are."""

    kind: "TableKind"
    rows: Rows

    # Made once and passed on to copies with other values, since a PSA makes thousands of them.
    _shared_index: Index | None = field(default=None, compare=False, repr=False)

    @cached_property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The bands or labels of each stratifying column that is there."""
        return self._index.axes

    @cached_property
    def value_column(self) -> str:
        return next((name for name in _UNIT_WORDS if name in self.rows.cells), self.kind.value)

    @property
    def unit_words(self) -> str:
        """What follows a value as typed, such as "a year". Empty for the table's usual column."""
        return _UNIT_WORDS.get(self.value_column, "")

    @property
    def typed_values(self) -> tuple[float, ...]:
        return self.rows.cells[self.value_column]

    @property
    def quantity(self) -> Number:
        """The meaning and range of the values, in the unit in which they were typed."""
        return cast(Number, self.kind.layout.columns[self.value_column])

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """The value of each row, with rates and yearly risks turned into monthly risks."""
        return self.from_typed(np.array(self.typed_values, dtype=float))

    def from_typed(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Convert rates or yearly risks to monthly risks, if the table holds those."""
        if self.value_column == ANNUAL_RISK:
            with np.errstate(divide="ignore"):  # a certain event stays certain
                return -np.expm1(np.log1p(-values) / 12)
        return -np.expm1(-values / _PERSON_MONTHS) if self.value_column == RATE_COLUMN else values

    def to_typed(self, value: float) -> float:
        """Convert a monthly risk to the unit of `typed_values`. Certainty gets a very high rate."""
        if self.value_column == ANNUAL_RISK:
            return 1 - (1 - value) ** 12
        if self.value_column == RATE_COLUMN:
            return -_PERSON_MONTHS * math.log1p(-min(value, 1 - 1e-12))
        return value

    @cached_property
    def _index(self) -> Index:
        return self._shared_index or Index(self.rows, self.kind.by, bool(self.kind.may_be_blank))

    def edges(self, column: str) -> tuple[Any, ...]:
        """The bands or labels of a column: none if the table leaves it out."""
        return self.axes.get(column, ())

    def rows_at(self, **where: ArrayLike) -> NDArray[np.intp]:
        """The row that applies at each point. Each column given adds an axis, in that order."""
        return self._index.rows_at(where)

    def at(self, **where: ArrayLike) -> NDArray[np.float64]:
        """The values on a grid of points, with axes as in `rows_at`."""
        return self.values[self.rows_at(**where)]

    def filled(self, column: str) -> tuple[Any, ...]:
        """A column's cells, with their defaults in place of empty ones."""
        if (default := self.kind.default) is None:
            return self.rows.cells[column]
        return tuple(row.get(column, default(column, row)) for row in self.rows.records())

    def with_values(self, changes: Mapping[int, Any], source: str, column: str = "") -> "Table":
        """A copy with new values in some rows, which lose their old source."""
        column, layout = column or self.value_column, self.kind.layout
        empty = [None] * len(self.rows)
        may_be_blank = column in layout.may_be_blank
        values = list(self.rows.cells.get(column, empty) if may_be_blank else self.filled(column))
        sources = list(self.rows.cells.get(SOURCE, empty))
        for row, value in changes.items():
            values[row], sources[row] = layout.columns[column].read(value), source
        cells = {**self.rows.cells, column: tuple(values), SOURCE: tuple(sources)}
        if has_values(self):
            return self.with_cells(cells)
        cells = {name: cells[name] for name in (*layout.columns, SOURCE) if name in cells}
        table = Table(self.kind, replace(self.rows, cells=cells))
        self.kind.check(table)
        return table

    def with_cells(self, cells: Mapping[str, tuple[Any, ...]]) -> "Table":
        """A copy with other cells, unchecked. Its bands and labels must be the same."""
        return Table(self.kind, replace(self.rows, cells=cells), self._index)


def has_values(value: Any) -> bool:
    """Whether this is a table of one value by bands and labels, and not of items or spans."""
    return isinstance(value, Table) and bool(value.kind.value)


def is_total(label: Any) -> bool:
    return str(label).lower() in _TOTAL_LABELS


@dataclass(frozen=True, eq=False)
class TableKind:
    """What one kind of table holds. A stratifying column left out means "the same for all"."""

    value: str = ""  # the column of values; none in a table of items
    quantity: Number = RATE
    by: Columns = field(default_factory=dict, hash=False)
    required: tuple[str, ...] = ()
    is_list: bool = False  # rows need not cover a grid
    is_read_monthly: bool = False  # or else its bands of age are among the kernel's
    synonyms: tuple[str, ...] = ()  # for the column of values
    may_be_blank: tuple[str, ...] = ()  # of a list's columns
    refuses_unknown: bool = False  # this and the next are as in `TableLayout`
    doubted: str = ""
    # What an item's empty cell stands for, given its column and row: None if the row has no use
    # for it, and NaN if it is no one number. Brackets can pick the items of a kind that has this.
    default: Callable[[str, Mapping[str, Any]], Any] | None = None

    @cached_property
    def layout(self) -> TableLayout:
        values = {self.value: self.quantity}
        if self.value == MONTHLY_RISK:
            yearly = replace(self.quantity, meaning="a yearly risk")
            values |= {RATE_COLUMN: RATE, ANNUAL_RISK: yearly}
        columns, required = {**self.by, **values}, [*((n,) for n in self.required), tuple(values)]
        synonyms = dict.fromkeys(self.synonyms, self.value)
        return TableLayout(
            columns,
            required,
            self.may_be_blank,
            may_be_empty=self.is_list,
            synonyms=synonyms,
            fallbacks=(ANNUAL_RISK,),
            refuses_unknown=self.refuses_unknown,
            doubted=self.doubted,
        )

    def load(self, typed: Any, folder: Path, place: Place) -> Table:
        """Read and check a table. A bare number stands for one that is the same for all."""
        refuse_error_value(typed)
        is_number = isinstance(typed, numbers.Real) or (isinstance(typed, str) and is_amount(typed))
        if is_number and self.value and not self.required:
            typed = [{self.value: self.quantity.read(typed)}]
        elif isinstance(typed, str) and self.value and not self.required:
            has_unit = split_amount(typed)[1] and not re.search(_FILE_NAME, typed)
            typed = [{self.value: typed}] if has_unit else typed
        table = Table(self, self.read(typed, folder, place))
        self.check(table)
        return table

    def read(self, typed: Any, folder: Path, place: Place) -> Rows:
        return self.layout.read(typed, folder, place)

    def check(self, table: Table) -> None:
        seen = _refuse_duplicates(table.rows, tuple(self.by))
        if not self.is_list:
            _refuse_gaps(table, seen)


class NumberOrTableKind(TableKind):
    """A kind of input that stays a plain number unless rows or a file's name are given."""

    def load(self, typed: Any, folder: Path, place: Place) -> Any:
        is_file = isinstance(typed, str) and re.search(_FILE_NAME, typed)
        if is_file or isinstance(typed, list | tuple | pd.DataFrame | os.PathLike):
            return super().load(typed, folder, place)
        return self.quantity.read(typed)


@dataclass(frozen=True, eq=False, kw_only=True)
class ItemsKind(TableKind):
    """A kind of table whose rows are items of several columns, such as targets."""

    columns: TableLayout
    identity: tuple[str, ...] = ()  # the columns in which no two rows may agree
    shares: str = ""  # a column that adds up to 1,
    shares_within: tuple[str, ...] = ()  # over the rows that agree in these

    @cached_property
    def layout(self) -> TableLayout:
        return self.columns

    def check(self, table: Table) -> None:
        if self.identity:
            _refuse_duplicates(table.rows, self.identity)


def _stratum(columns: Iterable[str], key: tuple[Any, ...]) -> list[str] | Message:
    """A row's bands and labels for a message, as in `event = 'tb', age_from_months = 6`."""
    pairs = zip(columns, key, strict=True)
    return [f"{name} = {shown(value)}" for name, value in pairs] or Message("tables.whole-cohort")


def _refuse_duplicates(rows: Rows, identity: tuple[str, ...]) -> set[tuple[Any, ...]]:
    columns = [name for name in identity if name in rows.cells]
    first: dict[tuple[Any, ...], int] = {}
    for row in range(len(rows)):
        key = tuple(rows.cells[name][row] for name in columns)
        if first.setdefault(key, row) != row:
            place, ignored = rows.place(row), rows.ignored_columns
            code = "tables.duplicate-by-unread-column" if ignored else "tables.duplicate-row"
            values = {"first": rows.row_numbers[first[key]], "stratum": _stratum(columns, key)}
            raise InputError.coded(code, place, **values, ignored=ignored, columns=identity)
    return set(first)


def _refuse_gaps(table: Table, seen: set[tuple[Any, ...]]) -> None:
    place = table.rows.origin
    for name, axis in table.axes.items():
        # These need only start where the run does, which the scenario checks.
        starts_late = name.startswith(("age", "year", "weight"))
        if isinstance(table.kind.by[name], Number) and not starts_late and axis[0] > 0:
            raise InputError.coded("tables.no-lowest-band", place, name=name, start=shown(axis[0]))
    for key in product(*table.axes.values()):
        if key not in seen:
            if any(is_total(label) for axis in table.axes.values() for label in axis):
                raise InputError.coded("tables.row-of-totals", place)
            place = _odd_cell(table) or place
            raise InputError.coded("tables.missing-row", place, stratum=_stratum(table.axes, key))


def _odd_cell(table: Table) -> Place | None:
    """The cell of the only band or label that stands in one row alone, and so may be a slip."""
    columns = ((name, table.rows.cells[name]) for name in table.axes)
    lone = [
        table.rows.cell_place(cells.index(label), name)
        for name, cells in columns
        for label, count in Counter(cells).items()
        if count == 1 < len(cells) / 2
    ]
    return lone[0] if len(lone) == 1 else None
