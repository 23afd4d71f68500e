"""A workbook of results, with number formats, units in its headers, and charts."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

from cepac.report import native_charts
from cepac.report.native_charts import Chart
from cepac.storage.spreadsheets import HEADER_FILL, NOT_IN_XML, Book, sheet_cell

_UNIT_LENGTH = 80
_LEAST_WIDTH, _MOST_WIDTH = 16, 70
_COLUMNS_OF_A_PAGE = 12
_DATA_WIDTHS = 50, 36, 60, 24
_HEADER_POINTS = 32  # two lines


class ResultBook(Book):
    def add_plain_table(
        self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]], widths: Sequence[int]
    ) -> None:
        """A sheet with no units or number formats, and every cell to the left."""
        from openpyxl.styles import Alignment, Font, PatternFill

        bold = {"font": Font(bold=True), "fill": PatternFill("solid", fgColor=HEADER_FILL)}
        left = Alignment(horizontal="left")
        with self.new_sheet(name) as sheet:
            self.begin_rows(sheet, widths, "A2")
            sheet.append([sheet_cell(sheet, text, **bold) for text in header])
            for row in rows:
                sheet.append([sheet_cell(sheet, value, alignment=left) for value in row])

    def add_table(
        self,
        name: str,
        header: Sequence[str],
        units: Sequence[str],
        rows: Iterable[Sequence[Any]],
        formats: Iterable[Sequence[str]] | None,
        text_widths: Sequence[int],
    ) -> None:
        """A header cell holds the bare name, which programs read. Its format adds the unit."""
        units = [NOT_IN_XML.sub("", unit).replace('"', "'")[:_UNIT_LENGTH] for unit in units]
        widths = [_width(*column) for column in zip(header, units, text_widths, strict=True)]
        with self.new_sheet(name) as sheet:
            sheet.sheet_properties.pageSetUpPr.fitToPage = len(header) <= _COLUMNS_OF_A_PAGE
            sheet.page_setup.fitToHeight = 0  # as many pages as the rows need
            sheet.row_dimensions[1].height = _HEADER_POINTS
            self.begin_rows(sheet, widths, "A2")
            sheet.append(list(map(_heading, repeat(sheet), header, units)))
            for row, own in zip(rows, formats or repeat([""] * len(header)), strict=False):
                sheet.append(list(map(_formatted, repeat(sheet), row, own)))

    def add_charts(self, charts: Sequence[Chart]) -> None:
        """A sheet of charts, whose cells come from `add_chart_data`."""
        with self.new_sheet("charts") as sheet:
            sheet.sheet_view.showGridLines = False
            sheet.sheet_properties.pageSetUpPr.fitToPage = True
            self.begin_rows(sheet)
            for chart in native_charts.drawn(charts):
                sheet.add_chart(chart)

    def add_chart_data(self, charts: Sequence[Chart]) -> None:
        rows = native_charts.data_rows(charts)
        self.add_plain_table(
            native_charts.DATA_SHEET, native_charts.DATA_HEADER, rows, _DATA_WIDTHS
        )


def _width(name: str, unit: str, text_width: int) -> int:
    """Enough for a column's texts, and for its header on two lines."""
    on_two_lines = max(len(name) + 3, len(name + unit) // 2 + 9)
    return min(max(_LEAST_WIDTH, on_two_lines, text_width + 2), _MOST_WIDTH)


def _heading(sheet: Any, name: str, unit: str) -> Any:
    from openpyxl.styles import Alignment, Font, PatternFill

    return sheet_cell(
        sheet,
        name,
        number_format=f'@" ({unit})"' if unit else "General",
        alignment=Alignment("right" if unit else "left", "top", wrap_text=True),
        font=Font("Calibri", 11, bold=True),
        fill=PatternFill("solid", fgColor=HEADER_FILL),
    )


def _formatted(sheet: Any, value: Any, number_format: str) -> Any:
    style = {"number_format": number_format} if number_format else {}
    return sheet_cell(sheet, value, **style)
