"""Files as people save them, turned into grids of cells: CSV, TSV and workbook sheets."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from cepac._errors import InputError, suggest
from cepac.scenario import limits
from cepac.scenario.cells import Unreadable, tidy

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
FORMULA_SIGNS = ("=", "+", "-", "@")  # in a CSV file, an apostrophe before one keeps it text
_GUARDED_FORMULAS = tuple(f"'{sign}" for sign in FORMULA_SIGNS)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

HeaderTest = Callable[[Sequence[Any]], int]  # how many of the wanted columns a row names


@dataclass(frozen=True)
class Sheet:
    """Cells from the first row of a file on. Empty ones are None."""

    name: str
    rows: list[list[Any]]
    delimiter: str = ""  # empty for a workbook
    ends_mid_line: bool = False
    inline: bool = False  # given in a scenario or in Python, with the header as its first row
    # For each cell that a merged cell covers, the row and column of that merged cell.
    covered: Mapping[tuple[int, int], tuple[int, int]] = field(default_factory=dict)

    def cell(self, row: int, column: int) -> Any:
        return self.rows[row][column] if column < len(self.rows[row]) else None

    def row_number(self, row: int) -> int:
        return row if self.inline else row + 1

    def place(self, row: int, column: int) -> str:
        cell = "" if self.inline else f" (cell {cell_name(row, column)})"
        return f"{self.name}, row {self.row_number(row)}{cell}"


def cell_name(row: int, column: int) -> str:
    """A spreadsheet's name for a cell, from indices that start at 0."""
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return f"{letters}{row + 1}"


def read_text(path: Path, limit_bytes: int) -> str:
    """A text file in any of the encodings that Windows and spreadsheets write."""
    data = _read_bytes(path, limit_bytes)
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and data[:200].count(0) > len(data[:200]) / 3:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub("\r+\n?", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    raise InputError(f"{path}: this is not a text file, or it is cut short. Save it as UTF-8.")


def read_sheet(reference: str, folder: Path, header_test: HeaderTest) -> Sheet:
    """Read `table.csv`, `book.xlsx` or `book.xlsx#sheet`, relative to `folder`."""
    named = re.fullmatch(r"(.*?\.xls[xm])#(.*)", reference, re.IGNORECASE)
    path = locate(named[1] if named else reference, folder)
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _read_workbook(path, named[2] if named else None, header_test)
    if path.suffix.lower() in (".xls", ".xlsb", ".ods", ".numbers"):
        raise InputError(f"{path}: this kind of workbook is not read. Save it as .xlsx or CSV.")
    return _read_delimited(path, header_test)


def locate(reference: str, folder: Path) -> Path:
    """A path from a file that may have been written on Windows."""
    if "\0" in reference or len(reference) > 4096:
        raise InputError(f"{reference[:60]!r} is not a file name. Give the path of a file.")
    text = reference.replace("\\", "/")
    return folder / (Path.home() / text[2:] if text.startswith("~/") else text)


def _read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        if not path.is_file():
            nearby = [other.name for other in islice(path.parent.glob(f"*{path.suffix}"), 20)]
            mend = suggest(path.name, nearby) if nearby else "Check its name and folder."
            raise InputError(f"{path}: there is no such file. {mend}")
        if path.stat().st_size > limit_bytes:
            raise InputError(
                f"{path}: the file is over the limit of {limit_bytes / 1e6:g} MB. "
                "Keep only the inputs in it."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None


def _read_delimited(path: Path, header_test: HeaderTest) -> Sheet:
    text = read_text(path, limits.TABLE_FILE_BYTES)
    if text.count("\n") > limits.TABLE_ROWS:
        raise _too_large(str(path))
    top = text[:1_000_000].split("\n")[: limits.ROWS_ABOVE_HEADER + 1]

    def columns_found(delimiter: str) -> int:
        rows = ([cell.strip(' "') for cell in line.split(delimiter)] for line in top)
        return max(header_test(row[: limits.TABLE_COLUMNS]) for row in rows)

    delimiter = max(",;\t|", key=columns_found)
    text = re.sub(f'(?<=[^"{delimiter}\n ]") +(?=[{delimiter}\n])', "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[Any]] = []
    try:
        for row in reader:
            if len(row) > limits.TABLE_COLUMNS:
                raise _too_large(str(path))
            rows.append(
                [tidy(c[1:] if c.startswith(_GUARDED_FORMULAS) else c) or None for c in row]
            )
    except csv.Error as error:
        raise InputError(
            f"{path}, row {len(rows) + 1}: a quotation mark is out of place, or the file is "
            f"cut short ({error}). Mend the row, or save the file again."
        ) from None
    return Sheet(str(path), rows, delimiter, ends_mid_line=not text.endswith("\n"))


def _read_workbook(path: Path, title: str | None, header_test: HeaderTest) -> Sheet:
    data = _read_bytes(path, limits.TABLE_FILE_BYTES)
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > limits.UNPACKED_WORKBOOK_BYTES:
            raise InputError(
                f"{path}: it unpacks to more than the limit of "
                f"{limits.UNPACKED_WORKBOOK_BYTES / 1e6:g} MB. Keep only the inputs in it."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            values, formulas, recorded_rows = _open_workbook(data)
            title = _choose_sheet(path, values.worksheets, title, header_test)
            name = f"{path}#{title}"
            if recorded_rows[title] > limits.TABLE_ROWS:
                raise _too_large(name)
            return Sheet(name, list(_cells(name, values[title], formulas[title])))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: this is not a whole .xlsx workbook ({error}). Save it again from your "
            "spreadsheet program, without a password."
        ) from None


@lru_cache(maxsize=1)  # a scenario's tables come from one workbook, one after another
def _open_workbook(data: bytes) -> tuple[Any, Any, dict[str, int]]:
    import openpyxl  # slow to import, and most runs need no workbook

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved)
        for saved in (True, False)
    )
    return values, formulas, {sheet.title: sheet.max_row or 0 for sheet in values.worksheets}


def _choose_sheet(path: Path, sheets: list[Any], title: str | None, test: HeaderTest) -> str:
    titles = {tidy(sheet.title).lower(): sheet.title for sheet in sheets}
    if title is not None:
        if tidy(title).lower() not in titles:
            raise InputError(f"{path}: there is no sheet '{title}'. {suggest(title, titles)}")
        return titles[tidy(title).lower()]
    fitting = []
    for sheet in sheets:
        sheet.reset_dimensions()
        top = islice(sheet.iter_rows(values_only=True), limits.ROWS_ABOVE_HEADER + 1)
        if any(test(row) for row in top):
            fitting.append(sheet.title)
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(fitting)} could each be this table. "
            f"Name one, as in {path.name}#{fitting[0]}."
        )
    return fitting[0] if fitting else sheets[0].title


def _cells(name: str, values: Any, formulas: Any) -> Iterator[list[Any]]:
    values.reset_dimensions()  # some programs record a wrong size, which would hide rows
    formulas.reset_dimensions()
    for index, (saved, typed) in enumerate(zip(values.rows, formulas.rows, strict=True)):
        if index >= limits.TABLE_ROWS or len(saved) > limits.TABLE_COLUMNS:
            raise _too_large(name)
        yield [_cell(value, formula) for value, formula in zip(saved, typed, strict=True)]


def _cell(saved: Any, typed: Any) -> Any:
    value = saved.value
    if value is None:
        # A formula that gives empty text is saved with the type "str".
        unsaved = typed.data_type == "f" and saved.data_type != "str"
        return Unreadable("the formula has no saved value.") if unsaved else None
    if isinstance(value, str):
        return tidy(value) or None
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", saved.number_format):
        # As the user sees it, since 15% is 0.15 in a column of risks but 15 in one of CD4%.
        # With an exponent, it cannot be taken for a number with a thousands mark.
        return f"{Decimal(repr(value)) * 100:e}%"
    return value


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name}: the table is over the limit of {limits.TABLE_ROWS:,} rows or "
        f"{limits.TABLE_COLUMNS:,} columns. Delete what is not input."
    )
