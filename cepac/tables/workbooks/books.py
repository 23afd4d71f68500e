"""The cells of a workbook as its user sees them. calamine reads their values, in any format."""

import io
from itertools import product
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum

from cepac import limits
from cepac.tables.cells import tidy_cell
from cepac.tables.workbooks import binary_marks, ods_marks
from cepac.tables.workbooks.marks import Marks, Position, TooLargeError, as_shown
from cepac.tables.workbooks.xlsx_marks import Package, XlsxMarks

Grid = list[list[Any]]


class Book:
    """A workbook whose format is detected from its content, since files are often misnamed."""

    def __init__(self, data: bytes) -> None:
        self._marks = _read_marks(data)
        if isinstance(self._marks, list):  # calamine loads all the sheets of these at once
            for marks in self._marks:
                marks.check_size()
        self._values = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self._indices = {
            sheet.name: index
            for index, sheet in enumerate(self._values.sheets_metadata)
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    @property
    def titles(self) -> list[str]:
        return list(self._indices)

    def read(self, title: str) -> tuple[Grid, dict[Position, Position]]:
        """A sheet's rows, and the first cell of the merged range that covers each merged cell."""
        marks = self._marks[self._indices[title]]
        marks.check_size()
        sheet = self._values.get_sheet_by_name(title, load_merged_cells=False)  # `marks` has them
        values = sheet.to_python(skip_empty_area=False)
        rows = [[_tidy_value(value) for value in row] for row in values]
        rows += [[] for _ in range(marks.height - len(rows))]
        for (row, column), code in marks.formats.items():
            if column < len(rows[row]) and type(rows[row][column]) in (int, float):
                rows[row][column] = as_shown(rows[row][column], code)
        for position, value in (marks.truths | marks.faults).items():
            _set_cell(rows, position, value)
        covered = _fill_merged(rows, marks)
        for cells in rows:
            while cells and cells[-1] is None:
                cells.pop()
        return rows, covered


def _read_marks(data: bytes) -> list[Marks] | XlsxMarks:
    if data.startswith(binary_marks.COMPOUND_FILE):
        return binary_marks.read_xls(data)
    archive = ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
        megabytes = limits.UNPACKED_WORKBOOK_BYTES / 1e6
        raise TooLargeError.coded("tables.unpacks-too-large", megabytes=megabytes)
    if "content.xml" in archive.namelist():
        return ods_marks.read_marks(archive)
    package = Package(archive)
    is_binary = package.workbook.endswith(".bin")
    return binary_marks.read_xlsb(package) if is_binary else XlsxMarks(package)


def _tidy_value(value: Any) -> Any:
    if isinstance(value, str):
        return tidy_cell(value)
    # A workbook has no integers of its own, but a name or a source of 12 is not "12.0".
    is_whole = type(value) is float and value.is_integer() and abs(value) < 1e15
    return int(value) if is_whole else value


def _set_cell(rows: Grid, position: Position, value: Any) -> None:
    cells = rows[position[0]]
    cells += [None] * (position[1] + 1 - len(cells))
    cells[position[1]] = value


def _fill_merged(rows: Grid, marks: Marks) -> dict[Position, Position]:
    """Copy each merged cell into those that it covers, and return where each came from.

    Text that is merged across columns is only a title, and stays in the first.
    """
    covered = {}
    for (top, left), (bottom, right) in marks.merged:
        value = rows[top][left] if top < len(rows) and left < len(rows[top]) else None
        if value is None:
            continue
        is_title = isinstance(value, str) and not value[0].isdigit()
        down = range(top, min(bottom + 1, len(rows)))
        across = range(left, min(right + 1, marks.width))
        for position in product(down, across):
            if position != (top, left):
                _set_cell(rows, position, None if is_title and position[1] != left else value)
                covered[position] = top, left
    return covered
