"""The one table reader: from a file, inline rows or a DataFrame to checked rows."""

import os
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from cepac import limits
from cepac.messages import Caution, Fault, Faults, InputError, Message, Place, suggest
from cepac.messages.catalogue import sentence
from cepac.tables import stated_units
from cepac.tables.cells import Label, Number, is_missing, shown
from cepac.tables.columns import MOST_FAULTS, ColumnReader
from cepac.tables.headings import SOURCE, Columns, Heading, Headings, bare_name, plain_name
from cepac.tables.sheets import GatheredRows, HeaderTest, Sheet, cell_name, read_sheet

__all__ = ["SOURCE", "Columns", "Rows", "TableLayout"]

_NOTE = re.compile("note|comment|remark|source")


class _FileFault(Fault):
    """A fault that keeps a table's file from being read. Its value `key` names the file."""

    def _labelled(self, text: str, language: str) -> str:
        return sentence("tables.named-in", {**self.values, "text": text}, language)


@dataclass(frozen=True)
class Rows:
    """A table's checked cells by column, and where each row stands, for messages."""

    origin: Place
    cells: Mapping[str, tuple[Any, ...]]
    row_numbers: tuple[int, ...]
    ignored_columns: tuple[str, ...] = ()
    cautions: tuple[Message, ...] = ()  # on how the table was read
    currency: str = ""  # the sign that its amounts or their heading show
    is_of_patients: bool = False  # patient records, which no result may hold
    art_column: str | None = None  # the heading of a column that shows patients on ART
    # Of a file or a sheet: where each column is, and the first cell of each that is not read.
    positions: Mapping[str, int] = field(default_factory=dict, compare=False)
    unread_cells: tuple[Place, ...] = field(default=(), compare=False)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, row: int) -> Place:
        return self.origin.at(row=self.row_numbers[row])

    def cell_place(self, row: int, column: str) -> Place:
        if (position := self.positions.get(column)) is None:
            return self.place(row)
        return self.place(row).at(cell=cell_name(self.row_numbers[row] - 1, position))

    def records(self) -> list[dict[str, Any]]:
        """Rows as a scenario file writes them, without their empty cells."""
        return [
            {name: cell for name, cell in zip(self.cells, row, strict=True) if cell is not None}
            for row in zip(*self.cells.values(), strict=True)
        ]

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame({name: list(cells) for name, cells in self.cells.items()})


@dataclass(frozen=True)
class TableLayout:
    """The columns that a kind of table may have."""

    columns: Columns
    required: Sequence[tuple[str, ...]]  # exactly one column of each group
    may_be_blank: tuple[str, ...] = ()
    may_be_empty: bool = False
    strict: bool = True  # whether an unknown column that looks like a band is a fault
    synonyms: Mapping[str, str] = field(default_factory=dict, hash=False)  # other names for columns
    fallbacks: tuple[str, ...] = ()  # read only if no other column of their group is there
    verbatim: bool = False  # whether NA and "# 1" are text like any other
    refuses_unknown: bool = False  # where a default would take the place of a misnamed column
    doubted: str = ""  # a pattern for the names of unknown columns that raise a caution

    @cached_property
    def headings(self) -> Headings:
        return Headings(self.columns, self.required, self.synonyms, self.fallbacks, self.strict)

    def read(self, table: Any, folder: Path, place: Place) -> Rows:
        """Read a path relative to `folder`, a list of rows or a DataFrame found at `place`."""
        if _is_records(table):
            for name in dict.fromkeys(name for record in table for name in record):
                if not self.headings.match(name):
                    values = {"name": str(name), "remedy": suggest(str(name), self.columns)}
                    raise InputError.coded("tables.no-such-column", place, **values)
        return self.from_sheet(self.sheet(table, folder, place, self.headings.count))

    def sheet(self, table: Any, folder: Path, place: Place, header_test: HeaderTest) -> Sheet:
        """The unchecked cells of a file, a list of rows or a DataFrame."""
        if isinstance(table, str | os.PathLike):
            try:
                sheet = read_sheet(os.fspath(table), folder, header_test)
            except InputError as error:
                fault = error.cause
                where, values = fault.place.named_by(place), {**fault.values, "key": place}
                raise InputError(_FileFault(fault.code, where, **values)) from None
            return replace(sheet, origin=sheet.origin.named_by(place))
        if isinstance(table, GatheredRows):
            return table.sheet()
        if isinstance(table, pd.DataFrame):
            frame = table.reset_index() if any(table.index.names) else table
            cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
            cells = [[str(c) if isinstance(c, pd.Interval) else c for c in row] for row in cells]
            return Sheet(place, [list(frame.columns), *cells], inline=True)
        if _is_records(table):
            header = list(dict.fromkeys(name for record in table for name in record))
            header = header or [group[0] for group in self.required]
            cells = [[record.get(name) for name in header] for record in table]
            return Sheet(place, [header, *cells], inline=True)
        example = [f"{group[0]} = ..." for group in self.required]
        raise InputError.coded("tables.not-a-table", place, value=shown(table), example=example)

    def from_sheet(self, sheet: Sheet) -> Rows:
        """Find the header and the rows of values under it, and read each cell."""
        header_row = 0 if sheet.inline else self._header_row(sheet)
        cell_place = partial(sheet.heading_place, header_row)
        sheet, first_row = self._with_row_of_units(sheet, header_row)
        headings, ignored = self.headings.find(sheet.rows[header_row], sheet.origin, cell_place)
        unread = self._check_unknown(sheet, header_row, ignored)
        readers = {heading.position: self.columns.get(name) for name, heading in headings.items()}
        body = _Body(sheet, header_row, readers)
        never_blank = {*self.columns} - {*self.may_be_blank}
        needed = [heading.position for name, heading in headings.items() if name in never_blank]
        if sheet.inline:
            rows = list(range(first_row, len(sheet.rows)))
        else:
            rows = body.rows(needed, self.strict, self.verbatim)
        if not rows and not self.may_be_empty:
            raise InputError.coded("tables.no-rows", sheet.origin)
        if sheet.delimiter:
            body.refuse_split_cells(rows, headings[SOURCE].position if SOURCE in headings else None)
        ages = [heading.unit for heading in headings.values() if heading.unit]
        reader = ColumnReader(sheet, rows, self.may_be_blank, self.verbatim, body.cautions, ages)
        self._check_units(reader, headings, sheet.rows[header_row])
        cells = self._read_columns(reader, headings)
        return Rows(
            sheet.origin,
            {name: tuple(cells[name]) for name in (*self.columns, SOURCE) if name in cells},
            tuple(map(sheet.row_number, rows)),
            ignored,
            (*unread, *reader.cautions),
            reader.currency,
            positions={} if sheet.inline else {n: h.position for n, h in headings.items()},
            unread_cells=() if sheet.inline else (*unread_cells(sheet, header_row, readers),),
        )

    def _with_row_of_units(self, sheet: Sheet, header_row: int) -> tuple[Sheet, int]:
        """Move any row of units under the header into its headings, and give the next row."""
        rows, first = list(sheet.rows), header_row + 1
        filled = (i for i in range(first, len(rows)) if any(c is not None for c in rows[i]))
        if (below := next(filled, None)) is None:
            return sheet, first
        place = partial(sheet.place, below)
        if header := self.headings.with_units(rows[header_row], rows[below], place):
            rows[header_row], rows[below] = header, []
            return replace(sheet, rows=rows), below + 1
        return sheet, first

    def _check_unknown(
        self, sheet: Sheet, header_row: int, ignored: Sequence[str]
    ) -> list[Caution]:
        """Refuse filled columns that are neither read nor notes, or return cautions on them."""
        cautions, below = [], range(header_row + 1, len(sheet.rows))
        for position, cell in enumerate(sheet.rows[header_row]):
            name = bare_name(cell) or plain_name(cell)
            is_suspect = self.refuses_unknown or (self.doubted and re.search(self.doubted, name))
            if not is_suspect or plain_name(cell) not in ignored or _NOTE.match(name):
                continue
            if any(sheet.cell(row, position) is not None for row in below):
                values = {"heading": str(cell), "columns": list(self.columns)}
                place = sheet.heading_place(header_row, position)
                if self.refuses_unknown:
                    raise InputError.coded("tables.unread-column", place, **values)
                cautions.append(Caution("tables.unread-column", place, **values))
        return cautions

    def _header_row(self, sheet: Sheet) -> int:
        top = sheet.rows[: limits.ROWS_ABOVE_HEADER + 1]
        counts = [self.headings.count(row) for row in top]
        if not any(counts):
            if (row := sheet.likely_header_row()) is not None:
                return row  # whose headings are then named as the fault
            code = "tables.no-header-near-top" if sheet.rows[len(top) :] else "tables.no-header"
            limit = {"searched": len(top), "limit": limits.ROWS_ABOVE_HEADER}
            raise InputError.coded(code, sheet.origin, columns=self.columns, **limit)
        last = len(sheet.rows) - 1
        if sheet.ends_mid_line and 0 < len(sheet.rows[last]) < len(sheet.rows[last - 1]):
            raise InputError.coded("tables.cut-short", sheet.origin.at(row=last + 1))

        def rank(row: int) -> int:  # so that a title "Cost (USD)" is not taken for it
            return sum(h.rank for h in map(self.headings.match, top[row]) if h)

        return max((row for row, n in enumerate(counts) if n == max(counts)), key=rank)

    def _check_units(
        self, reader: ColumnReader, headings: Mapping[str, Heading], header: Sequence[Any]
    ) -> None:
        """Convert or refuse other units. A column of units applies to the column of values."""
        read = {heading.position for heading in headings.values()}
        beside = [
            Heading(name, position=position, typed=name)
            for position, name in enumerate(map(bare_name, header))
            if stated_units.COLUMN.fullmatch(name) and position not in read
        ]
        for name, heading in headings.items():
            if self.headings.is_number(heading):
                quantity = self.headings.quantity(heading)
                is_value = any(name in group for group in self.required[-1:])
                reader.check_units(heading, quantity, beside if is_value else ())

    def _read_columns(
        self, reader: ColumnReader, headings: Mapping[str, Heading]
    ) -> dict[str, list[Any]]:
        columns = {name: self.columns[name] for name in headings if name in self.columns}
        numeric = [n for n in headings if n != SOURCE and not isinstance(columns.get(n), Label)]
        reader.find_decimal_mark([headings[name] for name in numeric])
        cells: dict[str, list[Any]] = {}
        read_as_ends = {end for start, end in self.headings.ends.items() if start in headings}
        faults, labels = Faults(), [n for n, column in columns.items() if isinstance(column, Label)]
        for name in dict.fromkeys([*labels, *columns]):  # labels first, as bands join within them
            column, heading, end = columns[name], headings[name], self.headings.ends.get(name)
            if name in read_as_ends:
                continue
            with faults.gathering():
                if isinstance(column, Label):
                    cells[name] = reader.labels(heading, column)
                elif not end:
                    cells[name] = reader.numbers(heading, column)
                else:
                    bands = reader.bands(heading, headings.get(end), column)
                    if end in self.columns:  # each row keeps its whole span
                        cells[name], lasts = reader.spans(heading, column, bands)
                        if end in headings or any(last is not None for last in lasts):
                            cells[end] = lasts
                    elif cells.keys() >= set(labels):
                        strata = [cells[label] for label in labels]
                        cells[name] = reader.starts(heading, column, bands, strata)
        if faults.found:
            raise InputError(*faults.found[:MOST_FAULTS])
        if SOURCE in headings and SOURCE not in cells:
            cells[SOURCE] = reader.sources(headings[SOURCE])
        return cells


def unread_cells(sheet: Sheet, header_row: int, read: Container[int]) -> Iterator[Place]:
    """The first filled cell of each column that is neither at a `read` position nor for notes."""
    for position in range(max(map(len, sheet.rows))):
        name = plain_name(sheet.cell(header_row, position) or "")
        if not (position in read or _NOTE.match(name)):
            below = range(header_row + 1, len(sheet.rows))
            filled = (row for row in below if sheet.cell(row, position) is not None)
            yield from (sheet.place(row, position) for row in islice(filled, 1))


def _is_records(table: Any) -> bool:
    return isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table)


@dataclass
class _Body:
    """Finds the data rows under a header, and checks that their cells are in the right columns."""

    sheet: Sheet
    header_row: int
    columns: Mapping[int, Number | Label | None]  # by position; None for the source
    cautions: list[Caution] = field(default_factory=list)

    def rows(self, needed: Sequence[int], strict: bool, verbatim: bool) -> list[int]:
        """The rows that hold values: not empty ones, comments, repeated headers or footnotes."""
        sheet, data_rows = self.sheet, []
        header = [sheet.cell(self.header_row, column) for column in self.columns]
        for row in range(self.header_row + 1, len(sheet.rows)):
            if not sheet.rows[row]:
                continue
            cells = [sheet.cell(row, column) for column in self.columns]
            typed = [sheet.cell(row, c) for c in self.columns if (row, c) not in sheet.covered]
            if cells == header or all(c is None if verbatim else is_missing(c) for c in typed):
                continue
            if not self._is_comment(row, needed, strict, verbatim):
                data_rows.append(row)
        footnotes = 0
        while footnotes < len(data_rows) and _is_sentence(sheet.rows[data_rows[-1 - footnotes]]):
            footnotes += 1
        # Only below a gap is a lone sentence a footnote rather than an unfinished row.
        if footnotes and data_rows[-footnotes] - 1 not in data_rows:
            del data_rows[-footnotes:]
        self._refuse_merged_headings(data_rows)
        return data_rows

    def _is_comment(self, row: int, needed: Sequence[int], strict: bool, verbatim: bool) -> bool:
        """Whether a line starts with `# `, and is not a full row with a name or ID."""
        first, *others = self.sheet.rows[row]
        if not (isinstance(first, str) and first.startswith("# ")):
            return False
        if verbatim:
            # Of the columns that are taken as typed, only the layout's first holds users' names.
            return next(iter(self.columns)) != 0 or all(cell is None for cell in others)
        columns = [column for column in needed or self.columns if column]
        are_valid = [self._looks_valid(column, self.sheet.cell(row, column)) for column in columns]
        is_full = bool(columns) and all(are_valid) if needed else sum(are_valid) > 1
        if not is_full:
            return True
        reader = self.columns.get(0)
        takes_any_name = reader is None or (isinstance(reader, Label) and not reader.choices)
        if takes_any_name and (not strict or first[2].isdigit()):
            return False
        self.cautions.append(
            Caution("tables.comment-row", self.sheet.origin.at(row=self.sheet.row_number(row)))
        )
        return True

    def _looks_valid(self, column: int, cell: Any) -> bool:
        is_number = isinstance(self.columns[column], Number)
        return cell is not None and (not is_number or bool(re.search(r"\d", str(cell))))

    def _refuse_merged_headings(self, rows: Sequence[int]) -> None:
        sheet = self.sheet
        for (row, column), (_, first) in sheet.covered.items():
            if row == self.header_row and column != first and self.columns.get(first):
                unmerged = (below for below in rows if (below, column) not in sheet.covered)
                if any(sheet.cell(below, column) is not None for below in unmerged):
                    raise InputError.coded("tables.merged-heading", sheet.place(row, first))

    def refuse_split_cells(self, rows: Sequence[int], source_column: int | None) -> None:
        """Refuse rows that are too long, as when an unquoted decimal comma splits a number."""
        sheet, header = self.sheet, self.sheet.rows[self.header_row]
        named = max(column for column, cell in enumerate(header) if cell is not None) + 1
        for row in rows:
            overflows = any(cell is not None for cell in sheet.rows[row][len(header) :])
            if overflows or (sheet.delimiter == "," and _is_digits(sheet.cell(row, named))):
                place = sheet.origin.at(row=sheet.row_number(row))
                raise InputError.coded("tables.row-too-long", place, delimiter=sheet.delimiter)
        if source_column and sheet.delimiter == ",":
            self._check_numeric_sources(rows, source_column)

    def _check_numeric_sources(self, rows: Sequence[int], column: int) -> None:
        """Refuse or caution about `400,12`: a value and a reference number, or else one value."""
        sheet = self.sheet
        shortest = min((len(sheet.rows[row]) for row in rows), default=0)
        has_points = any("." in str(sheet.cell(row, column - 1)) for row in rows)
        cautions = []
        for row in rows:
            value, source = sheet.cell(row, column - 1), sheet.cell(row, column)
            if not _is_digits(source) or not re.fullmatch(r"\D{0,4}\d+", str(value)):
                continue
            if (
                len(sheet.rows[row]) > shortest
                or re.fullmatch(r"0\d+|.*%", source)
                or (value == "0" and not has_points)
            ):
                place = sheet.place(row, column)
                raise InputError.coded("tables.split-number", place, value=value, source=source)
            if isinstance(self.columns.get(column - 1), Number) and not has_points:
                place = sheet.origin.at(row=sheet.row_number(row))
                cautions.append(Caution("tables.numeric-source", place, value=value, source=source))
        self.cautions += cautions[:1]


def _is_digits(cell: Any) -> bool:
    return bool(re.fullmatch(r"\d+ ?%?", str(cell)))


def _is_sentence(row: Sequence[Any]) -> bool:
    filled = [cell for cell in row if cell is not None]
    return len(filled) == 1 and bool(re.search(r"\w\W* [^\W\d]{2}", str(filled[0])))
