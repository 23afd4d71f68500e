"""Writing CSV files and workbooks, in which text stays text."""

import csv
import errno
import io
import math
import os
import re
import tempfile
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cepac._unfinished import discard, unfinished
from cepac.storage.output import FileWarning
from cepac.tables.sheets import FORMULA_SIGNS

SHEET_ROWS = 1_048_576
SHEET_NAME_LENGTH = 31
_CELL_LENGTH = 32_767  # in UTF-16's units
_CELL_DIGITS = 15
_COLUMN_WIDTH = 255
_ROW_POINTS = 409
_CUT = f" [cut here: a cell holds {_CELL_LENGTH:,} characters]"
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as A
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    # Without a byte order mark, Excel takes UTF-8 for a local code page.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_SIGNS):
        return f"'{value}"
    return None if value != value else value


@dataclass(frozen=True)
class Look:
    """How a cell is shown. Colours are as in DDE7F0."""

    is_bold: bool = False
    points: int = 11
    colour: str = "000000"
    fill: str = ""
    wraps: bool = True
    least_lines: int = 1
    is_boxed: bool = False
    is_text: bool = False  # then what a user types in it stays text


@dataclass(frozen=True)
class Cell:
    value: Any
    look: Look
    link: tuple[str, int] | None = None  # a sheet of the same workbook, and a row of it


@dataclass
class Page:
    """A sheet that is laid out for people to read and fill in."""

    name: str
    widths: Sequence[int]
    rows: list[Sequence[Cell | None]] = field(default_factory=list)
    frozen_at: str = "A1"  # the first cell that scrolls
    # The cells that offer each drop-down list: its items, or a range that holds them.
    choices: dict[tuple[str, ...] | str, list[str]] = field(default_factory=dict)
    tab_colour: str = ""
    is_hidden: bool = False


def reference(sheet_name: str, cells: str) -> str:
    return "'{}'!{}".format(sheet_name.replace("'", "''"), cells)


class Book:
    """A workbook that is written a row at a time, to temporary files until it is saved."""

    def __init__(self) -> None:
        import openpyxl  # slow to import

        self._book = openpyxl.Workbook(write_only=True)
        self._temporary: list[Path] = []
        self._styles: dict[tuple[Look, bool], Any] = {}

    def add_sheet(
        self,
        name: str,
        header: Sequence[str],
        rows: Iterable[Sequence[Any]],
        widths: Sequence[int] = (),
    ) -> None:
        from openpyxl.styles import Alignment

        with self._cleaning_up():
            sheet = self._book.create_sheet(name)
            self._write_heading(sheet, header, widths)
            left = {"alignment": Alignment(horizontal="left")} if widths else {}
            for row in rows:
                sheet.append([_cell(sheet, value, **left) for value in row])
            sheet.close()

    def add_page(self, page: Page) -> None:
        with self._cleaning_up():
            sheet = self._book.create_sheet(page.name)
            _set_up(sheet, page)
            self._open(sheet, page.widths, page.frozen_at)
            for number, row in enumerate(page.rows, 1):
                # LibreOffice does not fit a row to its text as it opens a file.
                sheet.row_dimensions[number].height = _height_points(row, page.widths)
                sheet.append([cell and self._shown(sheet, cell) for cell in row])
            sheet.close()

    def _shown(self, sheet: Any, given: Cell) -> Any:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.worksheet.hyperlink import Hyperlink

        cell = _cell(sheet, given.value)
        if not hasattr(cell, "data_type"):
            cell = WriteOnlyCell(sheet, cell)
        # Each style is made once, since openpyxl takes long to look one up.
        if (key := (given.look, bool(cell.has_style and cell.quotePrefix))) in self._styles:
            cell._style = copy(self._styles[key])
        else:
            _set_look(cell, given.look)
            self._styles[key] = copy(cell._style)
        if given.link:
            name, row = given.link
            cell.hyperlink = Hyperlink(ref="", location=reference(name, f"A{row}"))
        return cell

    def _open(self, sheet: Any, widths: Sequence[int], frozen_at: str) -> None:
        from openpyxl.utils import get_column_letter

        for column, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(column)].width = min(width, _COLUMN_WIDTH)
        sheet.freeze_panes = frozen_at
        sheet._get_writer()
        self._temporary.append(Path(sheet._writer.out))
        unfinished.add(self._temporary[-1])

    def save(self, path: Path) -> None:
        packed = io.BytesIO()  # a ZipFile that has failed fails again as it is collected
        with self._cleaning_up():
            self._book.save(packed)
        unfinished.difference_update(self._temporary)
        path.write_bytes(packed.getbuffer())

    def _write_heading(self, sheet: Any, header: Sequence[str], widths: Sequence[int]) -> None:
        from openpyxl.styles import Font, PatternFill

        widths = widths or [max(len(text) + 3, 16) for text in header]
        self._open(sheet, widths, "A2")
        heading = {"font": Font(bold=True), "fill": PatternFill("solid", fgColor="DDE7F0")}
        sheet.append([_cell(sheet, text, **heading) for text in header])

    @contextmanager
    def _cleaning_up(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            # Left open, openpyxl's streams would each print a traceback as they are collected.
            for sheet in self._book.worksheets:
                for stream in ("_rows", "_writer"):
                    with suppress(Exception):
                        getattr(sheet, stream).close()
            for path in self._temporary:
                discard(path)
            raise _in_temporary_folder(error) from None


def _set_up(sheet: Any, page: Page) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation

    sheet.sheet_view.showGridLines = False
    sheet.sheet_state = "hidden" if page.is_hidden else "visible"
    sheet.sheet_properties.tabColor = page.tab_colour or None
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_margins.left = sheet.page_margins.right = 0.3
    sheet.page_margins.top = sheet.page_margins.bottom = 0.4
    for items, cells in page.choices.items():
        formula = items if isinstance(items, str) else f'"{",".join(items)}"'
        # Other spellings may be typed, and the reader says what is wrong with one.
        rule = DataValidation("list", formula, allow_blank=True, sqref=" ".join(cells))
        sheet.data_validations.append(rule)


def _height_points(row: Sequence[Cell | None], widths: Sequence[int]) -> float:
    """Enough for the longest text, as it wraps at its column's width in characters."""
    height = 0.0
    for cell, width in zip(row, widths, strict=False):
        if cell:
            lines = cell.look.least_lines
            if cell.look.wraps and isinstance(cell.value, str) and len(cell.value) >= width:
                room = int(width * Look.points / cell.look.points) - 1
                lines = max(lines, len(textwrap.wrap(cell.value[:_CELL_LENGTH], room)))
            height = max(height, 1.25 * cell.look.points * lines + 3)
    return min(height, _ROW_POINTS)


def _set_look(cell: Any, look: Look) -> None:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    cell.font = Font(name="Calibri", size=look.points, bold=look.is_bold, color=look.colour)
    cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=look.wraps)
    if look.fill:
        cell.fill = PatternFill("solid", fgColor=look.fill)
    if look.is_boxed:
        line = Side("thin", color="D0D5DA")
        cell.border = Border(left=line, right=line, top=line, bottom=line)
    if look.is_text:
        cell.number_format = "@"


def _in_temporary_folder(error: BaseException) -> BaseException:
    """The fault of a temporary file, saying so: that may be on another disk than the workbook."""
    if isinstance(error, OSError):
        number = error.errno if tempfile.tempdir else errno.ENOSPC  # no folder took a byte
    elif type(error).__name__ == "SerialisationError":  # openpyxl uses lxml if it is installed
        number = getattr(errno, str(error).removeprefix("IO_"), errno.EIO)
    else:
        return error
    folder = f"the temporary folder {tempfile.tempdir or ''}".strip()
    return OSError(number, f"{os.strerror(number or errno.EIO)}, in {folder}, which TMPDIR sets")


def _cell(sheet: Any, value: Any, **style: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else str(value)
    elif isinstance(value, int | np.integer) and abs(int(value)) >= 10**_CELL_DIGITS:
        value = str(value)  # such as a seed, which a spreadsheet would round
    if value is None or value == "":
        return None
    is_text = isinstance(value, str)
    if not is_text and not style:
        return value
    cell = WriteOnlyCell(sheet, _fitted(value, sheet.title) if is_text else value)
    if is_text:
        cell.data_type = "s"  # or =1+1 would be a formula, and #N/A an error
        if value.startswith(FORMULA_SIGNS):
            cell.quotePrefix = True  # so that it stays text when it is edited
    for name, setting in style.items():
        setattr(cell, name, setting)
    return cell


def _fitted(text: str, sheet_name: str) -> str:
    """What a cell can hold of a text."""
    text = _LIKE_AN_ESCAPE.sub("_x005F_", NOT_IN_XML.sub("\ufffd", text))
    units = text.encode("utf-16-le")
    if len(units) <= 2 * _CELL_LENGTH:
        return text
    warnings.warn(
        f"On the sheet {sheet_name}, the text that starts {text[:30]!r} is cut short: a cell holds "
        f"{_CELL_LENGTH:,} characters. A folder, in place of a workbook, keeps all of it.",
        FileWarning,
        stacklevel=2,
    )
    return units[: 2 * (_CELL_LENGTH - len(_CUT))].decode("utf-16-le", "ignore") + _CUT


def unused_name(text: str, length: int, taken: Iterable[str]) -> str:
    """A name that is safe for a file or a sheet."""
    safe = re.sub(r"[^a-z0-9-]+", "_", text.lower()).strip("_")
    name, number, taken = safe[:length], 1, set(taken)
    while name in taken:
        number += 1
        name = f"{safe[: length - 1 - len(str(number))]}_{number}"
    return name
