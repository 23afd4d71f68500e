"""The one table reader: from a file, inline rows or a DataFrame to checked rows."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cepac import limits
from cepac.messages import Fault, InputError, Place, suggest
from cepac.messages.catalogue import sentence
from cepac.tables import units
from cepac.tables.body import Body
from cepac.tables.cells import Label, Number, shown
from cepac.tables.columns import ColumnReader
from cepac.tables.headings import SOURCE, Columns, Heading, Headings, bare_name, plain_name
from cepac.tables.sheets import GatheredRows, HeaderTest, Sheet, read_sheet

__all__ = ["SOURCE", "Columns", "Rows", "TableLayout"]

_NOTE = re.compile("note|comment|remark|source")


class _FileFault(Fault):
    """A fault that keeps a table's file from being read. It says which key names the file."""

    def _labelled(self, text: str, language: str) -> str:
        return sentence("tables.named-in", {"text": text, "key": self.place.named_in}, language)


@dataclass(frozen=True)
class Rows:
    """A table's checked cells by column, and where each row stands, for messages."""

    origin: Place
    cells: Mapping[str, tuple[Any, ...]]
    row_numbers: tuple[int, ...]
    ignored_columns: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()  # on how it was read; each names the table
    currency: str = ""  # the sign that its amounts or their heading show
    is_of_patients: bool = False  # then no result may hold it
    art_column: str | None = None  # the heading of one that shows those patients on treatment

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, row: int) -> Place:
        return self.origin.at(row=self.row_numbers[row])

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
    required: Sequence[tuple[str, ...]]  # of each group, exactly one
    may_be_blank: tuple[str, ...] = ()
    may_be_empty: bool = False
    strict: bool = True  # whether an unknown column that looks like a band is a fault
    synonyms: Mapping[str, str] = field(default_factory=dict, hash=False)  # for columns
    fallbacks: tuple[str, ...] = ()  # read only if no other column of their group is there
    verbatim: bool = False  # whether NA and "# 1" are text like any other
    refuses_unknown: bool = False  # where a default would take the place of a misnamed column
    doubted: str = ""  # a pattern for the names of unknown columns that raise a caution

    @cached_property
    def headings(self) -> Headings:
        return Headings(self.columns, self.required, self.synonyms, self.fallbacks, self.strict)

    def read(self, given: Any, folder: Path, place: Place) -> Rows:
        """Read a path relative to `folder`, a list of rows or a DataFrame found at `place`."""
        if _is_records(given):
            for name in dict.fromkeys(name for record in given for name in record):
                if not self.headings.match(name):
                    remedy = suggest(str(name), self.columns)
                    raise InputError(f"{place}: there is no column '{name}'. {remedy}")
        return self.from_sheet(self.sheet(given, folder, place, self.headings.count))

    def sheet(self, given: Any, folder: Path, place: Place, header_test: HeaderTest) -> Sheet:
        """The cells of whatever `read` takes, as yet unchecked."""
        if isinstance(given, str | os.PathLike):
            try:
                sheet = read_sheet(os.fspath(given), folder, header_test)
            except InputError as error:
                fault = error.cause
                where = fault.place.named_by(place)
                raise InputError(_FileFault(fault.code, where, **fault.values)) from None
            return replace(sheet, origin=sheet.origin.named_by(place))
        if isinstance(given, GatheredRows):
            return given.sheet()
        if isinstance(given, pd.DataFrame):
            frame = given.reset_index() if any(given.index.names) else given
            cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
            cells = [[str(c) if isinstance(c, pd.Interval) else c for c in row] for row in cells]
            return Sheet(place, [list(frame.columns), *cells], inline=True)
        if _is_records(given):
            header = list(dict.fromkeys(name for record in given for name in record))
            header = header or [group[0] for group in self.required]
            cells = [[record.get(name) for name in header] for record in given]
            return Sheet(place, [header, *cells], inline=True)
        example = [f"{group[0]} = ..." for group in self.required]
        raise InputError.coded("tables.not-a-table", place, value=shown(given), example=example)

    def from_sheet(self, sheet: Sheet) -> Rows:
        """Find the header and the rows of values under it, and read each cell."""
        header_row = 0 if sheet.inline else self._header_row(sheet)
        found, ignored = self.headings.find(sheet.rows[header_row], sheet.origin)
        doubts = self._check_unknown(sheet, header_row, ignored)
        body = Body(sheet, header_row, {h.at: self.columns.get(n) for n, h in found.items()})
        needed = [
            h.at for n, h in found.items() if n in self.columns and n not in self.may_be_blank
        ]
        if sheet.inline:
            rows = list(range(1, len(sheet.rows)))
        else:
            rows = body.rows(needed, self.strict, self.verbatim)
        if not rows and not self.may_be_empty:
            raise InputError(f"{sheet.origin}: the table has no rows. Add at least one.")
        if sheet.delimiter:
            body.refuse_split_cells(rows, found[SOURCE].at if SOURCE in found else None)
        ages = [heading.unit for heading in found.values() if heading.unit]
        reader = ColumnReader(sheet, rows, self.may_be_blank, self.verbatim, body.cautions, ages)
        self._check_units(reader, found, sheet.rows[header_row])
        cells = self._read_columns(reader, found)
        return Rows(
            sheet.origin,
            {name: tuple(cells[name]) for name in (*self.columns, SOURCE) if name in cells},
            tuple(map(sheet.row_number, rows)),
            ignored,
            (*doubts, *reader.cautions),
            reader.currency,
        )

    def _check_unknown(self, sheet: Sheet, header_row: int, ignored: Sequence[str]) -> list[str]:
        """Refuse filled columns that are neither read nor notes, or return cautions on them."""
        cautions, below = [], range(header_row + 1, len(sheet.rows))
        for at, cell in enumerate(sheet.rows[header_row]):
            name = bare_name(cell) or plain_name(cell)
            is_doubted = self.refuses_unknown or (self.doubted and re.search(self.doubted, name))
            if not is_doubted or plain_name(cell) not in ignored or _NOTE.match(name):
                continue
            if any(sheet.cell(row, at) is not None for row in below):
                fault = (
                    f"{sheet.origin}: the column '{cell}' is not read. The table's columns are: "
                    f"{', '.join(self.columns)}. If it is only a note, start its name with 'note'."
                )
                if self.refuses_unknown:
                    raise InputError(fault)
                cautions.append(fault)
        return cautions

    def _header_row(self, sheet: Sheet) -> int:
        top = sheet.rows[: limits.ROWS_ABOVE_HEADER + 1]
        counts = [self.headings.count(row) for row in top]
        if not any(counts):
            where = f" in the first {len(top)} rows" if len(sheet.rows) > len(top) else ""
            limit = f" At most {limits.ROWS_ABOVE_HEADER} rows may stand above it." if where else ""
            raise InputError(
                f"{sheet.origin}: no header row was found{where}.{limit} Name the columns above "
                f"the values; this table takes: {', '.join(self.columns)}."
            )
        last = len(sheet.rows) - 1
        if sheet.ends_mid_line and 0 < len(sheet.rows[last]) < len(sheet.rows[last - 1]):
            raise InputError(
                f"{sheet.origin}, row {last + 1}: the file ends in the middle of this row. "
                "It seems cut short: complete the row, or save the file again."
            )

        def exact_names(row: int) -> int:  # so that a title "Cost (USD)" is not taken for it
            return sum(h.is_exact for h in map(self.headings.match, top[row]) if h)

        return max((row for row, n in enumerate(counts) if n == max(counts)), key=exact_names)

    def _check_units(
        self, reader: ColumnReader, found: Mapping[str, Heading], header: Sequence[Any]
    ) -> None:
        """Refuse other units. A column of units is about the last required column, the values."""
        names = enumerate(map(bare_name, header))
        beside = [Heading(n, at=at, typed=n) for at, n in names if units.COLUMN.fullmatch(n)]
        for name, heading in found.items():
            if isinstance(quantity := self.columns.get(name), Number):
                is_value = any(name in group for group in self.required[-1:])
                reader.check_units(heading, quantity, beside if is_value else ())

    def _read_columns(
        self, reader: ColumnReader, found: Mapping[str, Heading]
    ) -> dict[str, list[Any]]:
        columns = {name: self.columns[name] for name in found if name in self.columns}
        numeric = [n for n in found if n != SOURCE and not isinstance(columns.get(n), Label)]
        reader.find_decimal_mark([found[name] for name in numeric])
        cells = {n: reader.labels(found[n], c) for n, c in columns.items() if isinstance(c, Label)}
        labels = list(cells.values())
        for name, column in columns.items():
            if name in cells or isinstance(column, Label):
                continue
            if not (end := self.headings.ends.get(name)):
                cells[name] = reader.numbers(found[name], column)
                continue
            bands = reader.bands(found[name], found.get(end), column)
            if end in self.columns:  # each row keeps a span of its own
                cells[name], lasts = reader.spans(found[name], column, bands)
                if end in found or any(last is not None for last in lasts):
                    cells[end] = lasts
            else:
                cells[name] = reader.starts(found[name], column, bands, labels)
        if SOURCE in found and SOURCE not in cells:
            cells[SOURCE] = reader.sources(found[SOURCE])
        return cells


def _is_records(given: Any) -> bool:
    return isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given)
