"""The blocks of a projection. Each runs from a tag such as <HIV MV2> to <End>, a column a year."""

import csv
import math
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from cepac import limits
from cepac.messages import InputError, Message, Place
from cepac.storage.output import file_error
from cepac.tables.cells import shown
from cepac.tables.sheets import decode

SAVE_AGAIN = "Open it in Spectrum and save it again."
_LIMIT = f"the limit of {limits.SPECTRUM_FILE_BYTES / 1e6:g} MB"
_IS_ENCRYPTED = 0x1  # among a member's flags
# zipfile unpacks the other methods without regard to how much is asked for.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError)
_MISSING = -9999
_DATA_COLUMN = 3
_MOST_CHARACTERS = 2_000_000  # in a block. The largest that is read has about 150,000
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_NEXT_TAG = re.compile(r'\n[ "]*<([^\n>]{0,80})')
_KNOWN_VERSIONS = "The layouts of Spectrum 6.13 to 6.44 are known."


def read_texts(path: Path) -> tuple[str, str]:
    """The text of a .PJNZ's projection (.DP), and of its details if it has just one .PJN."""
    try:
        _check_is_zip(path)
        with zipfile.ZipFile(path) as archive:
            projections, details = (_members(archive, suffix) for suffix in (".dp", ".pjn"))
            if len(projections) != 1:
                code = "spectrum.several-projections" if projections else "spectrum.no-projection"
                raise InputError.coded(code, Place.of(file=path), count=len(projections))
            projection = _member_text(archive, projections[0], path)
            return projection, _member_text(archive, details[0], path) if len(details) == 1 else ""
    except _DAMAGE:
        fault = "the file is cut short or damaged. Copy or download it again."
        raise file_error(path, fault) from None
    except OSError as error:
        fault = f"cannot read it ({error.strerror or error}). Check the path, or copy it again."
        raise file_error(path, fault) from None


def _check_is_zip(path: Path) -> None:
    if not path.is_file():
        raise file_error(path, "there is no such file. Check its name and folder.")
    if path.stat().st_size > limits.SPECTRUM_FILE_BYTES:
        raise file_error(path, f"the file is over {_LIMIT}. Check that it is a Spectrum file.")
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            remedy = "Give the .PJNZ that Spectrum saved."
            raise file_error(path, f"this is not a zip, as every Spectrum file is. {remedy}")


def _members(archive: zipfile.ZipFile, suffix: str) -> list[zipfile.ZipInfo]:
    """The files of a zip with this suffix, less the hidden copy that macOS packs beside each."""
    return [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(suffix)
        and not member.filename.rpartition("/")[2].startswith("._")
    ]


def _member_text(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> str:
    place = Place.of(file=path, origin=shown(member.filename))
    if member.flag_bits & _IS_ENCRYPTED:
        raise InputError("it is encrypted. Save a copy without a password.", place=place)
    if member.compress_type not in _METHODS:
        raise InputError(f"it is packed by a method that is not read. {SAVE_AGAIN}", place=place)
    with archive.open(member) as file:
        data = file.read(limits.SPECTRUM_FILE_BYTES + 1)  # whatever size the zip declares
    if len(data) > limits.SPECTRUM_FILE_BYTES:
        fault = f"it unpacks to more than {_LIMIT}, where a projection has about 5 MB."
        raise InputError(f"{fault} Check that it is a Spectrum file.", place=place)
    if (text := decode(data)) is None:
        raise InputError(f"this is not text, or it is cut short. {SAVE_AGAIN}", place=place)
    return text


@dataclass(frozen=True)
class Block:
    """A block of a projection file: its name, and the version and shape that cepac reads."""

    name: str
    version: str
    rows: int
    subject: str  # for an error's place
    first_column: int = _DATA_COLUMN
    first_year: int | None = None  # if its columns are not the projection's years
    may_have_gaps: bool = False  # an empty cell is then a missing number

    @property
    def tag(self) -> str:
        return f"<{self.name} {self.version}".strip() + ">"


class BlockError(InputError):
    """A block cannot be read. Where an assumption takes its place, the account quotes `reason`."""

    reason: Message


_FIRST_YEAR = Block("FirstYear", "MV2", 1, "the first year")
_FINAL_YEAR = Block("FinalYear", "MV2", 1, "the final year")


class SpectrumFile:
    """The text of a .DP file, from which a block is parsed when it is asked for."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self._text = path, text
        self._parsed: dict[Block, dict[int, list[str]]] = {}
        self.years = range(self._year(_FIRST_YEAR), self._year(_FINAL_YEAR) + 1)

    def column(self, block: Block, year: int) -> list[float]:
        """Each row's number for that year, with NaN where Spectrum marks it as missing."""
        rows, lengths = self._rows(block), range(len(self.years) + 1)
        allowed = lengths if block.may_have_gaps else lengths[-1:]
        if not block.first_year and any(len(cells) not in allowed for cells in rows.values()):
            remedy = f"Decimal commas can cause that: set Windows to a decimal point. {SAVE_AGAIN}"
            raise self.error(block, "spectrum.wrong-columns", remedy, years=len(self.years))
        has_points = any("." in cell for cells in rows.values() for cell in cells)
        numbers, index = [], year - (block.first_year or self.years.start)
        for line, cells in rows.items():
            cell = cells[index] if 0 <= index < len(cells) else ""
            if block.may_have_gaps and not cell:
                cell = str(_MISSING)
            # Beside decimal points, a comma would mark thousands, or the points would.
            is_mixed = has_points and "," in cell
            is_number = _NUMBER.fullmatch(cell) and not is_mixed
            number = float(cell.replace(",", ".")) if is_number else math.inf
            if math.isinf(number):
                code = "spectrum.mixed-marks" if is_mixed else "spectrum.not-a-number"
                raise self.error(block, code, value=shown(cell), year=year, line=line)
            numbers.append(math.nan if number == _MISSING else number)
        return numbers

    def grid(self, block: Block, columns: int) -> list[list[float]]:
        """Each column's numbers, of a block whose columns are not years."""
        return [self.column(replace(block, first_year=1), 1 + index) for index in range(columns)]

    def setting(self, block: Block) -> str:
        """The one cell of a block that has no years."""
        (cells,) = self._rows(block).values()
        return cells[0]

    def has(self, block: Block) -> bool:
        return block.tag in self._text

    def layout_among(self, layouts: Sequence[Block]) -> Block:
        """The first of a block's layouts that the file has, or else the first of all."""
        return next(filter(self.has, layouts), layouts[0])

    def error(self, block: Block, code: str, remedy: str = SAVE_AGAIN, **values: Any) -> BlockError:
        """The error for a block, whose reason is the message with this code and these values."""
        reason = Message(code, tag=block.tag, **values)
        error = BlockError(f"{reason}. {remedy}", place=self.place(block))
        error.reason = reason
        return error

    def place(self, block: Block) -> Place:
        return Place.of(file=self.path, origin=block.subject)

    def _year(self, block: Block) -> int:
        if not re.fullmatch(r"[12]\d{3}", cell := self.setting(block)):
            raise self.error(block, "spectrum.not-a-year", value=shown(cell))
        return int(cell)

    def _rows(self, block: Block) -> dict[int, list[str]]:
        if block not in self._parsed:
            self._parsed[block] = self._parse(block)
        return self._parsed[block]

    def _parse(self, block: Block) -> dict[int, list[str]]:
        """The cells of each of a block's data rows, by line number in the file."""
        start = self._block_start(block)
        end = _NEXT_TAG.search(self._text, start, start + _MOST_CHARACTERS)
        if not end or end[1].lower() != "end":
            raise self.error(block, "spectrum.no-end")
        lines = self._text[start : end.start()].split("\n")
        first_line, rows = self._text.count("\n", 0, start) + 1, {}
        for number, cells in enumerate(split_lines(lines[1:]), first_line + 1):
            data = cells[block.first_column :]
            while data and not data[-1]:
                data.pop()
            if data:
                rows[number] = data
        if len(rows) != block.rows:
            remedy = f"{_KNOWN_VERSIONS} {SAVE_AGAIN}"
            counts = {"rows": len(rows), "expected": block.rows}
            raise self.error(block, "spectrum.wrong-rows", remedy, **counts)
        return rows

    def _block_start(self, block: Block) -> int:
        tags = re.finditer(rf"<{block.name}(?: (MV\d{{0,3}}))?>", self._text)
        matches = list(islice(tags, 10))
        known = [tag for tag in matches if (tag[1] or "") == block.version]
        if not matches:
            remedy = "In Spectrum, run the projection with its HIV module, AIM, and save it."
            raise self.error(block, "spectrum.no-block", remedy)
        if not known:
            layouts = {"other": matches[0][0], "version": block.version}
            remedy = f"{_KNOWN_VERSIONS} Save it in one of those, or look for a newer cepac."
            raise self.error(block, "spectrum.other-layout", remedy, **layouts)
        if len(known) > 1:
            raise self.error(block, "spectrum.block-twice")
        return known[0].start()


def split_lines(lines: list[str]) -> list[list[str]]:
    """Split a block's lines into cells. The first cell is empty, so it shows the delimiter."""
    openings = (re.match(r' *(?:"")? *([,;\t])', line) for line in lines)
    delimiter = next((opening[1] for opening in openings if opening), ",")
    try:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        return [[cell.strip() for cell in cells] for cells in rows]
    except csv.Error:  # a cell of great length
        return []
