"""Writing CSV files and workbooks, in which text stays text."""

import csv
import errno
import io
import math
import os
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from cepac._unfinished import discard, unfinished
from cepac.messages import Message
from cepac.storage.output import FileWarning
from cepac.tables.sheets import FORMULA_SIGNS

SHEET_ROWS = 1_048_576
SHEET_NAME_LENGTH = 31
HEADER_FILL = "DDE7F0"
CELL_LENGTH = 32_767  # in UTF-16's units
_CELL_DIGITS = 15
_COLUMN_WIDTH = 255
_CUT = f" [cut here: a cell holds {CELL_LENGTH:,} characters]"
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


class Book:
    """A workbook that is written a row at a time, to temporary files until it is saved."""

    def __init__(self) -> None:
        import openpyxl  # slow to import

        self._book = openpyxl.Workbook(write_only=True)
        self._temporary: list[Path] = []

    @contextmanager
    def new_sheet(self, name: str) -> Iterator[Any]:
        """Yield a new openpyxl sheet. Set its layout, call `begin_rows`, and then append rows."""
        with self._cleaning_up():
            sheet = self._book.create_sheet(name)
            yield sheet
            sheet.close()

    def begin_rows(self, sheet: Any, widths: Sequence[int] = (), frozen_at: str = "A1") -> None:
        """Start the sheet's temporary file, after which its layout is fixed."""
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
            raise _blame_temporary_folder(error) from None


def _blame_temporary_folder(error: BaseException) -> BaseException:
    """Name the temporary folder in a write error, as it may be on another disk."""
    if isinstance(error, OSError):
        number = error.errno if tempfile.tempdir else errno.ENOSPC  # no folder took a byte
    elif type(error).__name__ == "SerialisationError":  # openpyxl uses lxml if it is installed
        number = getattr(errno, str(error).removeprefix("IO_"), errno.EIO)
    else:
        return error
    folder = f"the temporary folder {tempfile.tempdir or ''}".strip()
    return OSError(number, f"{os.strerror(number or errno.EIO)}, in {folder}, which TMPDIR sets")


def sheet_cell(sheet: Any, value: Any, **style: Any) -> Any:
    """What to append to a row for this value: the value itself, or a cell if it needs one."""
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
    cell = WriteOnlyCell(sheet, _cell_text(value, sheet.title) if is_text else value)
    if is_text:
        cell.data_type = "s"  # or =1+1 would be a formula, and #N/A an error
        if value.startswith(FORMULA_SIGNS):
            cell.quotePrefix = True  # so that it stays text when it is edited
    for name, setting in style.items():
        setattr(cell, name, setting)
    return cell


def _cell_text(text: str, sheet: str) -> str:
    """Escape a text for a workbook's cell, and cut it with a warning if it is too long."""
    text = _LIKE_AN_ESCAPE.sub("_x005F_", NOT_IN_XML.sub("\ufffd", text))
    units = text.encode("utf-16-le")
    if len(units) <= 2 * CELL_LENGTH:
        return text
    note = Message("storage.cell-cut-short", sheet=sheet, start=repr(text[:30]), limit=CELL_LENGTH)
    warnings.warn(str(note), FileWarning, stacklevel=2)
    return units[: 2 * (CELL_LENGTH - len(_CUT))].decode("utf-16-le", "ignore") + _CUT


def unused_name(text: str, length: int, used: Iterable[str]) -> str:
    """A safe name for a file or a sheet, of at most `length`, that is not among `used`."""
    safe = re.sub(r"[^a-z0-9-]+", "_", text.lower()).strip("_")
    name, number, used = safe[:length], 1, set(used)
    while name in used:
        number += 1
        name = f"{safe[: length - 1 - len(str(number))]}_{number}"
    return name
