"""The one table reader: from a file, inline rows or a DataFrame to checked rows."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from cepac._errors import InputError, suggest
from cepac.scenario import limits
from cepac.scenario.cells import CellError, Label, Number, decimal_marks, shown, tidy
from cepac.scenario.sheets import Sheet, UnsavedFormula, cell_name, read_sheet

SOURCE = "source"
# To pass over a column like these would be to run another model than the user meant.
_STRATIFYING = re.compile(
    r".*_from(_.*)?|age|age_.*|cd4.*|sex|gender|event|event_history|status|mother_cd4|prophylaxis"
)

Columns = Mapping[str, Number | Label]


@dataclass(frozen=True)
class Rows:
    """A table's checked cells by column, and where each row stands, for messages."""

    name: str
    cells: Mapping[str, tuple[Any, ...]]
    row_numbers: tuple[int, ...]
    ignored_columns: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, row: int) -> str:
        return f"{self.name}, row {self.row_numbers[row]}"

    def records(self) -> list[dict[str, Any]]:
        """Rows as a scenario file writes them, without their empty cells."""
        return [
            {name: cell for name, cell in zip(self.cells, row, strict=True) if cell is not None}
            for row in zip(*self.cells.values(), strict=True)
        ]

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame({name: list(cells) for name, cells in self.cells.items()})


@dataclass(frozen=True)
class Layout:
    """The columns that a kind of table may have."""

    columns: Columns
    required: Sequence[tuple[str, ...]]  # of each group, exactly one
    may_be_blank: tuple[str, ...] = ()
    may_be_empty: bool = False
    strict: bool = True  # whether an unknown column that looks like a band is a fault
    synonyms: Mapping[str, str] = field(default_factory=dict, hash=False)  # for columns

    def read(self, given: Any, folder: Path, place: str) -> Rows:
        """Read a path relative to `folder`, a list of rows or a DataFrame found at `place`."""
        if isinstance(given, str | os.PathLike):
            try:
                sheet = read_sheet(os.fspath(given), folder, self._columns_named)
            except InputError as error:
                raise InputError(f"{error} (named in {place})") from None
            return self._from_sheet(sheet)
        if isinstance(given, pd.DataFrame):
            frame = given.reset_index() if any(given.index.names) else given
            cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
            return self._from_cells(Sheet(place, [list(frame.columns), *cells]), 0, inline=True)
        if isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given):
            return self._from_records(given, place)
        raise InputError(
            f"{place}: {shown(given)} is not a table. Give a file name, or rows such as "
            f"[{{ {', '.join(f'{group[0]} = ...' for group in self.required)} }}]."
        )

    def _column_name(self, cell: Any) -> str:
        name = re.sub(r"[ _-]+", "_", tidy(str(cell)).lower()) if cell is not None else ""
        return self.synonyms.get(name, name)

    def _columns_named(self, row: Sequence[Any]) -> int:
        return len({self._column_name(cell) for cell in row} & self.columns.keys())

    def _from_records(self, records: Sequence[Mapping[str, Any]], place: str) -> Rows:
        header = list(dict.fromkeys(name for record in records for name in record))
        for name in header:
            if self._column_name(name) not in (*self.columns, SOURCE):
                raise InputError(
                    f"{place}: there is no column '{name}'. {suggest(str(name), self.columns)}"
                )
        header = header or [group[0] for group in self.required]
        cells = [[record.get(name) for name in header] for record in records]
        return self._from_cells(Sheet(place, [header, *cells]), 0, inline=True)

    def _from_sheet(self, sheet: Sheet) -> Rows:
        found = [self._columns_named(row) for row in sheet.rows[: limits.ROWS_ABOVE_HEADER + 1]]
        if not any(found):
            raise InputError(
                f"{sheet.name}: no header row was found. Name the columns above the values; "
                f"this table takes: {', '.join(self.columns)}."
            )
        header_row, last = found.index(max(found)), len(sheet.rows) - 1
        if sheet.ends_mid_line and 0 < len(sheet.rows[last]) < len(sheet.rows[last - 1]):
            raise InputError(
                f"{sheet.name}, row {last + 1}: the file ends in the middle of this row. "
                "It seems cut short: complete the row, or save the file again."
            )
        return self._from_cells(sheet, header_row, inline=False)

    def _from_cells(self, sheet: Sheet, header_row: int, inline: bool) -> Rows:
        header = sheet.rows[header_row]
        positions, ignored = self._find_columns(header, sheet.name)
        body = (
            dict(enumerate(sheet.rows[1:], 1))
            if inline
            else _body(sheet, header_row, list(positions.values()))
        )
        if not body and not self.may_be_empty:
            raise InputError(f"{sheet.name}: the table has no rows. Add at least one.")
        if sheet.delimiter:
            _refuse_split_cells(sheet, header, body, positions.get(SOURCE))
        given = {
            name: [row[at] if at < len(row) else None for row in body.values()]
            for name, at in positions.items()
        }
        numeric = [name for name in given if isinstance(self.columns.get(name), Number)]
        mark = _decimal_mark(decimal_marks(c for name in numeric for c in given[name]), sheet)
        cells: dict[str, list[Any]] = {name: [] for name in positions}
        for count, index in enumerate(body):
            for name, at in positions.items():
                try:
                    cells[name].append(self._read_cell(name, given[name][count], mark))
                except CellError as fault:
                    place = f"{index}" if inline else f"{index + 1} (cell {cell_name(index, at)})"
                    raise InputError(f"{sheet.name}, row {place}, {name}: {fault}") from None
        numbers = tuple(index if inline else index + 1 for index in body)
        return Rows(sheet.name, {name: tuple(c) for name, c in cells.items()}, numbers, ignored)

    def _read_cell(self, name: str, cell: Any, mark: str | None) -> Any:
        if isinstance(cell, UnsavedFormula):
            raise CellError(
                f"the formula {cell.formula} has no saved value. "
                "Open the workbook in a spreadsheet program and save it."
            )
        if name == SOURCE:
            return None if cell is None else tidy(str(cell))
        if cell is None:
            if name in self.may_be_blank:
                return None
            raise CellError("the cell is empty or NaN. Fill it in, and unmerge merged cells.")
        return self.columns[name].read(cell, mark)

    def _find_columns(
        self, header: Sequence[Any], place: str
    ) -> tuple[dict[str, int], tuple[str, ...]]:
        names = [self._column_name(cell) for cell in header]
        known = [*self.columns, SOURCE]
        absent = [name for name in self.columns if name not in names]
        for cell, name in zip(header, names, strict=True):
            if name in known and names.count(name) > 1:
                raise InputError(f"{place}: the column '{name}' stands twice. Delete one.")
            misspelt = get_close_matches(name, absent, cutoff=0.8)
            if name not in known and (misspelt or (self.strict and _STRATIFYING.fullmatch(name))):
                raise InputError(
                    f"{place}: this table takes no column '{cell}'. "
                    f"{suggest(name, absent or self.columns)} If it is only a note, "
                    "start its name with 'note'."
                )
        for group in self.required:
            present = [name for name in group if name in names]
            if len(present) > 1:
                raise InputError(f"{place}: both {' and '.join(present)} are given. Keep one.")
            if not present:
                raise InputError(
                    f"{place}: the column {' or '.join(group)} is missing. Add it; the header "
                    f"has: {', '.join(name for name in names if name)}."
                )
        ignored = tuple(name for name in names if name and name not in known)
        return {name: names.index(name) for name in known if name in names}, ignored


def _body(sheet: Sheet, header_row: int, positions: list[int]) -> dict[int, list[Any]]:
    """The rows that hold values, by index: not empty ones, comments or footnotes."""
    body = {}
    for index, row in enumerate(sheet.rows[header_row + 1 :], header_row + 1):
        comment = bool(row) and isinstance(row[0], str) and row[0].startswith("# ")
        filled = any(row[at] is not None for at in positions if at < len(row))
        if filled and not comment and row != sheet.rows[header_row]:
            body[index] = row
    notes = []
    for index in reversed(body):
        filled_cells = [cell for cell in body[index] if cell is not None]
        if len(filled_cells) > 1 or not re.search(r"\w\W* [^\W\d]{2}", str(filled_cells[0])):
            break
        notes.append(index)
    # Only below a gap is a lone sentence a footnote rather than an unfinished row.
    if notes and notes[-1] - 1 not in body:
        for index in notes:
            del body[index]
    return body


def _refuse_split_cells(
    sheet: Sheet, header: Sequence[Any], body: Mapping[int, list[Any]], source_at: int | None
) -> None:
    """An unquoted decimal comma splits a number in two and shifts the cells after it."""
    named = max(at for at, cell in enumerate(header) if cell is not None) + 1
    for index, row in body.items():
        spilt = any(cell is not None for cell in row[len(header) :])
        suspects = [*row[named : named + 1], *(row[source_at:][:1] if source_at else [])]
        if spilt or (
            sheet.delimiter == "," and any(re.fullmatch(r"\d+ ?%?", str(c)) for c in suspects)
        ):
            raise InputError(
                f"{sheet.name}, row {index + 1}: the row has more values than the header has "
                f"columns for. Put quotation marks around any value with a '{sheet.delimiter}' "
                "in it, or write decimals with a point."
            )


def _decimal_mark(marks: set[str], sheet: Sheet) -> str | None:
    """The table's decimal mark: empty if nothing shows it, None if there is reason to doubt."""
    if marks:
        return marks.pop() if len(marks) == 1 else None
    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    return None if sheet.delimiter == ";" else ""
