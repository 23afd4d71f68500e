"""Files as people save them, turned into grids of cells: CSV, TSV and workbook sheets."""

import codecs
import csv
import io
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from cepac import limits
from cepac._editions import archived_bytes
from cepac.messages import InputError, Message, Place, suggest
from cepac.tables.cells import is_amount, tidy, tidy_cell
from cepac.tables.workbooks.books import Book
from cepac.tables.workbooks.marks import TooLargeError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# UTF-8's byte order mark, accents and punctuation. In Windows-1252 they would be nonsense.
_SIGNS_OF_UTF_8 = re.compile(rb"\A\xef\xbb\xbf|[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x89][\x80-\xbf]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def decode(data: bytes) -> str | None:
    """Decode a file's bytes, with plain line ends. None if they are not text, or are cut short."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if not encoding and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding) if encoding else _utf_8_or_windows(data)
    except UnicodeDecodeError:
        return None
    if "\0" in text:
        return None
    return re.sub("\r+\n?", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))


def _utf_8_or_windows(data: bytes) -> str:
    """Decode UTF-8, Windows-1252, or the mix of both that two editors may leave."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if not _SIGNS_OF_UTF_8.search(data):
            return data.decode("cp1252")
    return _STRAY_BYTES.sub(
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"),
        data.decode("utf-8", "surrogateescape"),
    )


WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
FORMULA_SIGNS = ("=", "+", "-", "@")  # in a CSV file, an apostrophe before one keeps it text
_GUARDED_FORMULAS = tuple(f"'{sign}" for sign in FORMULA_SIGNS)
_DELIMITERS = ",;\t|"

TABLE_TITLE = "Table: "  # starts each of several tables that stand on one sheet

HeaderTest = Callable[[Sequence[Any]], int]  # how many of the wanted columns a row names


@dataclass(frozen=True)
class Sheet:
    """The cells of a file or a sheet, from its first row on. Empty ones are None."""

    origin: Place
    rows: list[list[Any]]
    delimiter: str = ""  # empty for a workbook
    ends_mid_line: bool = False
    inline: bool = False  # given in a scenario or in Python, with the header as its first row
    # For each cell that a merged cell covers, the row and column of that merged cell.
    covered: Mapping[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    rows_above: int = 0  # if it is only a part of a sheet

    def cell(self, row: int, column: int) -> Any:
        return self.rows[row][column] if column < len(self.rows[row]) else None

    def row_number(self, row: int) -> int:
        return row if self.inline else self.rows_above + row + 1

    def place(self, row: int, column: int) -> Place:
        place = self.origin.at(row=self.row_number(row))
        return place if self.inline else place.at(cell=cell_name(self.rows_above + row, column))

    def heading_place(self, header_row: int, column: int) -> Place:
        """The cell of a heading. An inline table's headings have none, so they get the table's."""
        return self.origin if self.inline else self.place(header_row, column)

    def likely_header_row(self) -> int | None:
        """The widest row of words above the first row with a number, whatever those words are."""
        top = self.rows[: limits.ROWS_ABOVE_HEADER + 1]
        filled = [[cell for cell in row if cell is not None] for row in top]
        words = list(takewhile(lambda row: all(map(_is_words, row)), filled))
        widest = max(words, key=len, default=[])
        # A title is narrower than the values under it.
        is_header = widest and words != filled and 2 * len(widest) > max(map(len, filled))
        return words.index(widest) if is_header else None


def _is_words(cell: Any) -> bool:
    return isinstance(cell, str) and not is_amount(cell)


class GatheredRows(list[dict[str, Any]]):
    """A table whose rows stand among others on a sheet. Messages name their cells on that sheet."""

    def __init__(self, sheet: Place, key: str) -> None:
        super().__init__()
        self._sheet, self._key = sheet, key
        self._numbers, self._positions = list[int](), dict[str, int]()

    def add(self, row_number: int, cells: Mapping[str, tuple[Any, int]]) -> None:
        """Add a row, given each cell's value and its position on the sheet."""
        self.append({name: value for name, (value, _) in cells.items()})
        self._numbers.append(row_number)
        self._positions |= {name: position for name, (_, position) in cells.items()}

    def sheet(self) -> Sheet:
        header = list(self._positions)
        rows: list[list[Any]] = [header, *([row.get(name) for name in header] for row in self)]
        return _GatheredSheet(
            self._sheet.at(key=self._key),
            rows,
            inline=True,
            sheet=self._sheet.named_by(self._sheet.at(key=self._key)),
            numbers=[self._numbers[0], *self._numbers],  # the header has no row of its own
            positions=list(self._positions.values()),
        )


@dataclass(frozen=True, kw_only=True)
class _GatheredSheet(Sheet):
    sheet: Place
    numbers: Sequence[int]
    positions: Sequence[int]

    def row_number(self, row: int) -> int:
        return self.numbers[row]

    def place(self, row: int, column: int) -> Place:
        cell = cell_name(self.numbers[row] - 1, self.positions[column])
        return self.sheet.at(cell=cell)


def cell_name(row: int, column: int) -> str:
    """A spreadsheet's name for a cell, from indices that start at 0."""
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return f"{letters}{row + 1}"


def read_text(path: Path, limit_bytes: int) -> str:
    """Read a text file in any of the encodings that Windows and spreadsheets write."""
    text = decode(_read_bytes(path, limit_bytes))
    if text is None:
        raise InputError.coded("tables.not-a-text-file", Place.of(file=path))
    return text


def read_sheet(reference: str, folder: Path, header_test: HeaderTest) -> Sheet:
    """Read `table.csv`, `book.xlsx`, `book.xlsx#sheet` or `book.xlsx#sheet: table`, in `folder`."""
    named = re.fullmatch(r"(.*?\.(?:xls[xmb]?|ods))#(.*)", reference, re.IGNORECASE)
    path = locate(named[1] if named else reference, folder)
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _read_workbook(path, named[2] if named else None, header_test)
    if path.suffix.lower() in (".numbers", ".gnumeric", ".fods"):
        raise InputError.coded("tables.other-workbook", Place.of(file=path))
    return _read_delimited(path, header_test)


def locate(reference: str, folder: Path) -> Path:
    """Resolve a path that may have been written on Windows, relative to `folder`."""
    if "\0" in reference or len(reference) > 4096:
        raise InputError.coded("tables.not-a-file-name", value=repr(reference[:60]))
    if re.search("[\b\t\n\f\r]", reference):  # what TOML and Python make of the \n in "data\new"
        typed = json.dumps(reference[:200], ensure_ascii=False)
        path = re.sub(r"\\+", "/", typed)
        raise InputError.coded("tables.backslash-in-name", typed=typed, path=path)
    text = reference.replace("\\", "/")
    return folder / (Path.home() / text[2:] if text.startswith("~/") else text)


def _read_bytes(path: Path, limit_bytes: int) -> bytes:
    if content := archived_bytes(path):
        return content
    place = Place.of(file=path)
    try:
        if not path.is_file():
            nearby = [other.name for other in islice(path.parent.glob(f"*{path.suffix}"), 20)]
            remedy = suggest(path.name, nearby) if nearby else Message("tables.check-name")
            raise InputError.coded("tables.no-such-file", place, remedy=remedy)
        if path.stat().st_size > limit_bytes:
            raise InputError.coded("tables.file-too-large", place, megabytes=limit_bytes / 1e6)
        return path.read_bytes()
    except OSError as error:
        raise InputError.coded("tables.cannot-read", place, reason=error.strerror) from None


def _read_delimited(path: Path, header_test: HeaderTest) -> Sheet:
    text, place = read_text(path, limits.TABLE_FILE_BYTES), Place.of(file=path)
    if text.count("\n") > limits.TABLE_ROWS:
        raise _too_large(place)
    top = text[:1_000_000].split("\n")[: limits.ROWS_ABOVE_HEADER + 1]

    def columns_found(delimiter: str) -> int:
        rows = ([cell.strip(' "') for cell in line.split(delimiter)] for line in top)
        return max(header_test(row[: limits.TABLE_COLUMNS]) for row in rows)

    delimiter = max(_DELIMITERS, key=columns_found)
    if not columns_found(delimiter):
        if aligned := _split_at_spaces(text, header_test):
            return Sheet(place, aligned, " ")
        delimiter = max(_DELIMITERS, key=lambda sign: sum(sign in line for line in top))
    text = re.sub(f'(?<=[^"{delimiter}\n ]") +(?=[{delimiter}\n])', "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[Any]] = []
    try:
        for row in reader:
            if len(row) > limits.TABLE_COLUMNS:
                raise _too_large(place)
            rows.append([tidy_cell(c[1:] if c.startswith(_GUARDED_FORMULAS) else c) for c in row])
    except csv.Error as error:
        place = place.at(row=len(rows) + 1)
        raise InputError.coded("tables.stray-quotation-mark", place, reason=str(error)) from None
    return Sheet(place, rows, delimiter, ends_mid_line=not text.endswith("\n"))


def _split_at_spaces(text: str, header_test: HeaderTest) -> list[list[Any]]:
    """The cells of a table that spaces line up, or none unless each row fills every column."""
    lines = text.split("\n")
    rows = [line.split() for line in lines]
    for index, header in enumerate(rows[: limits.ROWS_ABOVE_HEADER + 1]):
        is_header = header_test(header[: limits.TABLE_COLUMNS]) > 1
        if is_header and {len(row) for row in rows[index:] if row} == {len(header)}:
            return [*([tidy_cell(title)] for title in lines[:index]), *rows[index:]]
    return []


def sheet_titles(path: Path) -> list[str]:
    with _opened_workbook(path) as book:
        return list(map(tidy, book.titles))


def _read_workbook(path: Path, title: str | None, header_test: HeaderTest) -> Sheet:
    with _opened_workbook(path) as book:
        if title is None:
            return _sheet_with_header(path, book, header_test)
        titles = {tidy(name).lower(): name for name in book.titles}
        # No sheet's name has a colon.
        title, _, table = (title, "", "") if tidy(title).lower() in titles else title.partition(":")
        if tidy(title).lower() not in titles:
            remedy = suggest(title, titles)
            raise InputError.coded("tables.no-such-sheet", title=title, remedy=remedy)
        sheet = _sheet(path, book, titles[tidy(title).lower()])
    return _titled_table(sheet, tidy(table)) if table else sheet


def _titled_table(sheet: Sheet, name: str) -> Sheet:
    """The part of a sheet from below the title of one table down to the next title."""
    firsts = (str(sheet.cell(row, 0)) for row in range(len(sheet.rows)))
    titles = {row: text for row, text in enumerate(firsts) if text.startswith(TABLE_TITLE)}
    title = f"{TABLE_TITLE}{name}"
    found = [row + 1 for row, text in titles.items() if text.lower() == title.lower()]
    if len(found) != 1:
        code = "tables.title-twice" if found else "tables.no-such-title"
        raise InputError.coded(code, sheet.origin, title=title)
    start = found[0]
    end = min((row for row in titles if row >= start), default=len(sheet.rows))
    covered = {(r - start, c): (top - start, left) for (r, c), (top, left) in sheet.covered.items()}
    return Sheet(sheet.origin, sheet.rows[start:end], covered=covered, rows_above=start)


@contextmanager
def _opened_workbook(path: Path) -> Iterator[Book]:
    """Open a workbook, and give its path to any fault that is raised while it is read."""
    data, place = _read_bytes(path, limits.TABLE_FILE_BYTES), Place.of(file=path)
    try:
        yield _parse_workbook(data)
    except InputError as error:
        raise error.at(place) from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # whatever the parsers raise; calamine's panic is no Exception
        values = {"suffix": path.suffix.lower(), "reason": str(error)}
        raise InputError.coded("tables.damaged-workbook", place, **values) from None


@lru_cache(maxsize=1)  # a scenario's tables come from one workbook, one after another
def _parse_workbook(data: bytes) -> Book:
    return Book(data)


def _sheet(path: Path, book: Book, title: str) -> Sheet:
    rows, covered = book.read(title)
    return Sheet(Place.of(file=path, sheet=title), rows, covered=covered)


def _sheet_with_header(path: Path, book: Book, test: HeaderTest) -> Sheet:
    """The only sheet of a workbook that has the table's header, or else its first sheet."""
    candidates, too_large = {}, None
    for title in book.titles:
        try:
            sheet = _sheet(path, book, title)
        except TooLargeError as error:  # no fault if the table is on another sheet
            too_large = error
            continue
        if any(test(row) for row in sheet.rows[: limits.ROWS_ABOVE_HEADER + 1]):
            candidates[title] = sheet
    if too_large and not candidates:
        raise too_large
    if len(candidates) > 1:
        example = f"{path.name}#{next(iter(candidates))}"
        raise InputError.coded("tables.several-sheets", titles=candidates, example=example)
    return candidates.popitem()[1] if candidates else _sheet(path, book, book.titles[0])


def _too_large(place: Place) -> InputError:
    rows, columns = limits.TABLE_ROWS, limits.TABLE_COLUMNS
    return InputError.coded("tables.table-too-large", place, rows=rows, columns=columns)
