"""Sheets that are laid out for people to read and fill in, and writing them to a workbook."""

import textwrap
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

from cepac.storage.spreadsheets import CELL_LENGTH, HEADER_FILL, Book, sheet_cell

_ROW_POINTS = 409  # the most that a row may have


@dataclass(frozen=True)
class CellStyle:
    """How a cell is shown. Colours are as in DDE7F0."""

    is_bold: bool = False
    points: int = 11
    colour: str = "000000"
    fill: str = ""
    wraps: bool = True
    least_lines: int = 1
    is_boxed: bool = False
    is_text: bool = False  # then what a user types in it stays text


@dataclass
class Cell:
    value: Any
    style: CellStyle
    link: tuple[str, int] | None = None  # a sheet of the same workbook, and a row of it

    def __post_init__(self) -> None:
        if isinstance(self.value, float) and float(f"{self.value:.15g}") != self.value:
            self.value = repr(self.value)  # as text, since a spreadsheet keeps 15 digits
        elif isinstance(self.value, bool):
            self.value = str(self.value).upper()  # or LibreOffice shows 0 or 1


@dataclass
class Page:
    """One sheet's cells and layout."""

    name: str
    widths: Sequence[int]
    rows: list[Sequence[Cell | None]] = field(default_factory=list)
    frozen_at: str = "A1"  # the first cell that scrolls
    # The cells that offer each drop-down list: its items, or a range that holds them.
    choices: dict[tuple[str, ...] | str, list[str]] = field(default_factory=dict)
    tab_colour: str = ""
    is_hidden: bool = False


def reference(sheet_name: str, cells: str) -> str:
    """Write the address of a sheet's cells, for a link or a formula."""
    return "'{}'!{}".format(sheet_name.replace("'", "''"), cells)


class GuidedBook(Book):
    def __init__(self) -> None:
        super().__init__()
        self._styles: dict[tuple[CellStyle, bool], Any] = {}

    def add_page(self, page: Page) -> None:
        with self.new_sheet(page.name) as sheet:
            _set_up(sheet, page)
            self.begin_rows(sheet, page.widths, page.frozen_at)
            for number, row in enumerate(page.rows, 1):
                # LibreOffice does not fit a row to its text as it opens a file.
                sheet.row_dimensions[number].height = _height_points(row, page.widths)
                sheet.append([cell and self._styled_cell(sheet, cell) for cell in row])

    def _styled_cell(self, sheet: Any, content: Cell) -> Any:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.worksheet.hyperlink import Hyperlink

        cell = sheet_cell(sheet, content.value)
        if not hasattr(cell, "data_type"):
            cell = WriteOnlyCell(sheet, cell)
        # Each style is made once, since openpyxl takes long to look one up.
        if (key := (content.style, bool(cell.has_style and cell.quotePrefix))) in self._styles:
            cell._style = copy(self._styles[key])
        else:
            _set_style(cell, content.style)
            self._styles[key] = copy(cell._style)
        if content.link:
            name, row = content.link
            cell.hyperlink = Hyperlink(ref="", location=reference(name, f"A{row}"))
        return cell


def _set_up(sheet: Any, page: Page) -> None:
    """Give a new sheet its tab, its settings for printing and its drop-down lists."""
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
    """A row's height: enough for its longest text, as that wraps at its column's width."""
    height = 0.0
    for cell, width in zip(row, widths, strict=False):
        if cell:
            lines = cell.style.least_lines
            if cell.style.wraps and isinstance(cell.value, str) and len(cell.value) >= width:
                room = int(width * CellStyle.points / cell.style.points) - 1
                lines = max(lines, len(textwrap.wrap(cell.value[:CELL_LENGTH], room)))
            height = max(height, 1.25 * cell.style.points * lines + 3)
    return min(height, _ROW_POINTS)


def _set_style(cell: Any, style: CellStyle) -> None:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    cell.font = Font(name="Calibri", size=style.points, bold=style.is_bold, color=style.colour)
    cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=style.wraps)
    if style.fill:
        cell.fill = PatternFill("solid", fgColor=style.fill)
    if style.is_boxed:
        line = Side("thin", color="D0D5DA")
        cell.border = Border(left=line, right=line, top=line, bottom=line)
    if style.is_text:
        cell.number_format = "@"


_BLUE, _GREY, _YELLOW = "0B57A4", "5F6B76", "FFF8DC"
MAIN_TAB, OTHER_TAB = "E0A800", "1F3A56"

TITLE = CellStyle(is_bold=True, points=14, wraps=False)
ADVICE = CellStyle(wraps=False)
ADVICE_LINK = replace(ADVICE, colour=_BLUE)
HEADER = CellStyle(is_bold=True, colour="FFFFFF", fill=OTHER_TAB)
HEADING = CellStyle(is_bold=True, fill=HEADER_FILL, wraps=False)
PLAIN = CellStyle(is_boxed=True)
FAINT = replace(PLAIN, colour=_GREY, points=10)
LINK = replace(PLAIN, colour=_BLUE)
EDITABLE = replace(PLAIN, fill=_YELLOW)
EDITABLE_TEXT = replace(EDITABLE, is_text=True)
PARAGRAPH = replace(EDITABLE_TEXT, least_lines=3)
SOURCE = replace(FAINT, fill="FFFDF4", is_text=True)
SOURCE_ON_ONE_LINE = replace(SOURCE, wraps=False)
