"""A workbook of results, with number formats, units in its headers, and charts."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

from cepac._unfinished import unfinished
from cepac.storage import native_charts
from cepac.storage.native_charts import Chart
from cepac.storage.spreadsheets import NOT_IN_XML, Book, _cell

_UNIT_LENGTH = 80
_LEAST_WIDTH, _MOST_WIDTH = 16, 70
_COLUMNS_OF_A_PAGE = 12
_DATA_WIDTHS = 50, 36, 60, 24
_HEADER_POINTS = 32  # two lines


class ResultBook(Book):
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
        from openpyxl.utils import get_column_letter

        units = [NOT_IN_XML.sub("", unit).replace('"', "'")[:_UNIT_LENGTH] for unit in units]
        with self._cleaning_up():
            sheet = self._book.create_sheet(name)
            for at, (text, unit, width) in enumerate(zip(header, units, text_widths, strict=True)):
                on_two_lines = max(len(text) + 3, len(text + unit) // 2 + 9)
                width = min(max(_LEAST_WIDTH, on_two_lines, width + 2), _MOST_WIDTH)
                sheet.column_dimensions[get_column_letter(at + 1)].width = width
            sheet.page_setup.fitToHeight = 0  # as many pages as the rows need
            sheet.freeze_panes, sheet.row_dimensions[1].height = "A2", _HEADER_POINTS
            self._begin(sheet, fits_a_page=len(header) <= _COLUMNS_OF_A_PAGE)
            sheet.append(list(map(_heading, repeat(sheet), header, units)))
            for row, own in zip(rows, formats or repeat([""] * len(header)), strict=False):
                sheet.append(list(map(_formatted, repeat(sheet), row, own)))
            sheet.close()

    def add_charts(self, charts: Sequence[Chart]) -> None:
        """A sheet of charts, whose cells come from `add_chart_data`."""
        with self._cleaning_up():
            sheet = self._book.create_sheet("charts")
            sheet.sheet_view.showGridLines = False
            self._begin(sheet, fits_a_page=True)
            for chart in native_charts.drawn(charts):
                sheet.add_chart(chart)
            sheet.close()

    def add_chart_data(self, charts: Sequence[Chart]) -> None:
        rows = native_charts.data_rows(charts)
        self.add_sheet(native_charts.DATA_SHEET, native_charts.DATA_HEADER, rows, _DATA_WIDTHS)

    def _begin(self, sheet: Any, fits_a_page: bool) -> None:
        """Start the sheet's temporary file, after which its layout is fixed."""
        sheet.sheet_properties.pageSetUpPr.fitToPage = fits_a_page
        sheet._get_writer()
        self._temporary.append(Path(sheet._writer.out))
        unfinished.add(self._temporary[-1])


def _heading(sheet: Any, name: str, unit: str) -> Any:
    from openpyxl.styles import Alignment, Font, PatternFill

    return _cell(
        sheet,
        name,
        number_format=f'@" ({unit})"' if unit else "General",
        alignment=Alignment("right" if unit else "left", "top", wrap_text=True),
        font=Font("Calibri", 11, bold=True),
        fill=PatternFill("solid", fgColor="DDE7F0"),
    )


def _formatted(sheet: Any, value: Any, number_format: str) -> Any:
    style = {"number_format": number_format} if number_format else {}
    return _cell(sheet, value, **style)
