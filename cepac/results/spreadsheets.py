"""Writing CSV files and workbooks, in which text stays text."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cepac.results.output import make_folder as make_folder
from cepac.scenario.sheets import FORMULA_SIGNS

SHEET_ROWS = 1_048_576
SHEET_NAME_LENGTH = 31
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    # Without a byte order mark, Excel takes UTF-8 for a local code page.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_SIGNS):
        return f"'{value}"
    return None if value != value else value


class Book:
    """A workbook that is written a row at a time."""

    def __init__(self) -> None:
        import openpyxl  # slow to import

        self._book = openpyxl.Workbook(write_only=True)

    def add_sheet(
        self,
        name: str,
        header: Sequence[str],
        rows: Iterable[Sequence[Any]],
        titles: Sequence[str] = (),
        widths: Sequence[int] = (),
    ) -> None:
        from openpyxl.styles import Alignment, Font, PatternFill
        from openpyxl.utils import get_column_letter

        sheet = self._book.create_sheet(name)
        for column, width in enumerate(widths or [max(len(text) + 3, 16) for text in header], 1):
            sheet.column_dimensions[get_column_letter(column)].width = width
        sheet.freeze_panes = f"A{len(titles) + bool(titles) + 2}"
        for index, title in enumerate(titles):
            sheet.append([_cell(sheet, title, font=Font(bold=index == 0))])
        if titles:
            sheet.append([])
        heading = {"font": Font(bold=True), "fill": PatternFill("solid", fgColor="DDE7F0")}
        sheet.append([_cell(sheet, text, **heading) for text in header])
        left = {"alignment": Alignment(horizontal="left")} if widths else {}
        for row in rows:
            sheet.append([_cell(sheet, value, **left) for value in row])

    def save(self, path: Path) -> None:
        self._book.save(path)


def _cell(sheet: Any, value: Any, **style: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else str(value)
    if value is None or value == "":
        return None
    is_text = isinstance(value, str)
    if not is_text and not style:
        return value
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value) if is_text else value)
    if is_text:
        cell.data_type = "s"  # or =1+1 would be a formula, and #N/A an error
        if value.startswith(FORMULA_SIGNS):
            cell.quotePrefix = True  # so that it stays text when it is edited
    for name, setting in style.items():
        setattr(cell, name, setting)
    return cell


def unused_name(text: str, length: int, taken: Iterable[str]) -> str:
    """A name that is safe for a file or a sheet."""
    safe = re.sub(r"[^a-z0-9-]+", "_", text.lower()).strip("_")
    name, number, taken = safe[:length], 1, set(taken)
    while name in taken:
        number += 1
        name = f"{safe[: length - 1 - len(str(number))]}_{number}"
    return name
