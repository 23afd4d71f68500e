"""A workbook of results, with number formats, units in its headers, and charts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from openpyxl.styles import Alignment, Font, PatternFill

from cepac.messages.numbers import without_dust
from cepac.messages.units import Unit, unit_of
from cepac.outcomes.contents import Part
from cepac.report import native_charts
from cepac.report.charts.description import Chart
from cepac.results.display import row_units, words
from cepac.storage.spreadsheets import HEADER_FILL, NOT_IN_XML, Book, sheet_cell

Rows = Iterable[Sequence[Any]]

PLAIN_WIDTHS = {  # of the columns of the sheets that have no number formats
    "about": (16, 150),
    "columns": (26, 60, 36, 30),
    "inputs": (20, 70, 24, 12, 100, 14, 28),
    native_charts.DATA_SHEET: (50, 36, 60, 24, 24),
}
_DIGITS = 4  # of a column's largest number
_LEAST_DIGITS = 2  # of any other, so that none looks like 0
_MOST_DECIMALS = 6
_MONEY_DECIMALS = 2
_UNCLEAR_NAMES = ("lead", "share_best", "switch_value", "largest_z", "loose")
_UNIT_LENGTH = 80
_LEAST_WIDTH, _MOST_WIDTH = 16, 70
_COLUMNS_OF_A_PAGE = 12
_HEADER_POINTS = 32  # two lines


def _header_units(part: Part) -> list[str]:
    """What follows each column's name in its header: its unit and, if that is unclear, meaning."""
    shown = []
    for name, cells in part.frame.items():
        unit = part.unit(str(name)) if cells.dtype.kind in "iuf" else ""
        meaning = words(str(name)) if str(name).startswith(_UNCLEAR_NAMES) else ""
        texts = meaning, "%" if unit_of(unit).kind == "share" else unit
        shown.append(", ".join(text for text in texts if text not in ("", name)))
    return shown


def cell_formats(part: Part, currency: str) -> Iterator[tuple[str, ...]]:
    """Each cell's number format, row by row. A format is empty where the default will do."""
    columns = []
    for name, cells in part.frame.items():
        unit = unit_of(part.unit(str(name)), currency)
        if cells.dtype.kind not in "iuf" or unit.kind in ("year", "index"):
            columns.append([""] * len(cells))
        elif unit.kind in ("by row", "mixed"):
            rows = zip(cells, row_units(part, str(name)), strict=True)
            columns.append([_formats([cell], unit_of(text, currency))[0] for cell, text in rows])
        else:
            columns.append(_formats(cells.tolist(), unit))
    return zip(*columns, strict=True)


def _formats(values: list[float], unit: Unit) -> list[str]:
    """Number formats for a column: the same decimals in all, but more for a very small number."""
    sizes = np.nan_to_num(np.abs(list(map(without_dust, values))), posinf=0)
    if unit.kind == "share":
        return [_format(100 * size, 2, "%") for size in sizes]
    if unit.kind == "total":
        return ["#,##0"] * len(sizes)
    if unit.kind == "money":
        return [_format(size, _MONEY_DECIMALS) for size in sizes]
    if (sizes == sizes.round()).all():
        return ["#,##0" if size >= 1_000 else "" for size in sizes]
    decimals = min(_decimals(sizes.max(), _DIGITS), _MOST_DECIMALS)
    return [_format(size, decimals) for size in sizes]


def _decimals(size: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(size)), 0) if size else 0


def _format(size: float, decimals: int, suffix: str = "") -> str:
    decimals = max(decimals, _decimals(size, _LEAST_DIGITS))
    if decimals > _MOST_DECIMALS:
        return "0.0E+00"
    return f"#,##0.{'0' * decimals}".rstrip(".") + suffix


class ResultBook(Book):
    def add_plain_table(self, name: str, header: Iterable[str], rows: Rows) -> None:
        """A sheet with no units or number formats, and every cell to the left."""
        bold = {"font": Font(bold=True), "fill": PatternFill("solid", fgColor=HEADER_FILL)}
        left = Alignment(horizontal="left")
        with self.new_sheet(name) as sheet:
            self.begin_rows(sheet, PLAIN_WIDTHS[name], "A2")
            sheet.append([sheet_cell(sheet, text, **bold) for text in header])
            for row in rows:
                sheet.append([sheet_cell(sheet, value, alignment=left) for value in row])

    def add_table(
        self, name: str, units: Mapping[str, str], rows: Rows, part: Part | None, currency: str
    ) -> None:
        """Add a table's sheet. A header cell holds the bare name, and its format adds the unit.

        Children's records are in no `part`, and keep the default formats.
        """
        header, texts = list(units), _header_units(part) if part else units.values()
        shown = [NOT_IN_XML.sub("", text).replace('"', "'")[:_UNIT_LENGTH] for text in texts]
        formats = cell_formats(part, currency) if part else repeat(("",) * len(header))
        columns = (cells.tolist() for _, cells in part.frame.items()) if part else repeat(())
        widths = list(map(_width, header, shown, columns))
        with self.new_sheet(name) as sheet:
            sheet.sheet_properties.pageSetUpPr.fitToPage = len(header) <= _COLUMNS_OF_A_PAGE
            sheet.page_setup.fitToHeight = 0  # as many pages as the rows need
            sheet.row_dimensions[1].height = _HEADER_POINTS
            self.begin_rows(sheet, widths, "A2")
            sheet.append(list(map(_header_cell, repeat(sheet), header, shown)))
            for row, row_formats in zip(rows, formats, strict=False):
                sheet.append(list(map(_formatted_cell, repeat(sheet), row, row_formats)))

    def add_charts(self, charts: Sequence[Chart]) -> None:
        """A sheet of charts, which draw the cells of the sheet of chart data."""
        with self.new_sheet("charts") as sheet:
            sheet.sheet_view.showGridLines = False
            sheet.sheet_properties.pageSetUpPr.fitToPage = True
            self.begin_rows(sheet)
            for chart in native_charts.native_charts(charts):
                sheet.add_chart(chart)


def _width(name: str, unit: str, cells: Iterable[Any]) -> int:
    """A column's width: enough for its texts, and for its header on two lines."""
    longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
    on_two_lines = max(len(name) + 3, len(name + unit) // 2 + 9)
    return min(max(_LEAST_WIDTH, on_two_lines, longest + 2), _MOST_WIDTH)


def _header_cell(sheet: Any, name: str, unit: str) -> Any:
    return sheet_cell(
        sheet,
        name,
        number_format=f'@" ({unit})"' if unit else "General",
        alignment=Alignment("right" if unit else "left", "top", wrap_text=True),
        font=Font("Calibri", 11, bold=True),
        fill=PatternFill("solid", fgColor=HEADER_FILL),
    )


def _formatted_cell(sheet: Any, value: Any, number_format: str) -> Any:
    style = {"number_format": number_format} if number_format else {}
    return sheet_cell(sheet, value, **style)
