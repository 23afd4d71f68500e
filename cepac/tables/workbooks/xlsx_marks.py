"""The number formats, error cells and merged ranges of an .xlsx workbook."""

import posixpath
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from cepac.tables.cells import Unreadable
from cepac.tables.workbooks.marks import BUILT_IN, UNCALCULATED, Marks, Position


class Package:
    """The parts of an .xlsx or .xlsb file."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        links = self._links("")
        self.workbook = next(part for kind, part in links.values() if kind == "officeDocument")
        self.links = self._links(self.workbook)
        styles = (part for kind, part in self.links.values() if kind == "styles")
        self.styles = next((part for part in styles if part.lower() in self._names), None)

    def open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._names[part.lower()])

    def xml(self, part: str) -> Element:
        return ElementTree.parse(self.open(part)).getroot()

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The type and the path of each part of the package that `part` links to, by link ID."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self.xml(posixpath.join(folder, "_rels", f"{name}.rels"))
        }


class XlsxMarks:
    """The formats, errors and merges of each sheet by its index, read on demand."""

    def __init__(self, package: Package) -> None:
        self._package, workbook = package, package.xml(package.workbook)
        self._parts = [
            package.links[next(v for k, v in sheet.items() if k.endswith("}id"))][1]
            for sheet in workbook.iterfind("{*}sheets/{*}sheet")
        ]
        # Programs that cannot calculate save 0 for every formula, and ask for this.
        self._is_uncalculated = any(
            settings.get("fullCalcOnLoad") in ("1", "true")
            for settings in workbook.iterfind("{*}calcPr")
        )
        styles = package.xml(package.styles) if package.styles else Element("none")
        codes = BUILT_IN | {
            int(number_format.attrib["numFmtId"]): number_format.get("formatCode", "")
            for number_format in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        self._codes = {
            str(index): codes.get(int(style.get("numFmtId", 0)))
            for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    def __getitem__(self, index: int) -> Marks:
        marks, row = Marks(), -1
        for _, element in ElementTree.iterparse(self._package.open(self._parts[index])):
            if element.tag.endswith("}row"):
                row = int(element.get("r", row + 2)) - 1
                for position, cell in _cells(element, row):
                    self._mark(marks, position, cell, element.tag.removesuffix("row"))
                element.clear()
            elif element.tag.endswith("}mergeCell"):
                corners = element.attrib["ref"].split(":")
                marks.merged.append((_position(corners[0]), _position(corners[-1])))
        return marks

    def _mark(self, marks: Marks, position: Position, cell: Element, namespace: str) -> None:
        saved, kind = cell.findtext(f"{namespace}v"), cell.get("t", "n")
        fault: str | Unreadable | None = None
        if kind == "e":
            fault = saved
        elif cell.find(f"{namespace}f") is not None and kind != "inlineStr":
            # A formula that gives empty text is saved with the type "str".
            is_stand_in = self._is_uncalculated and kind == "n" and saved in ("0", "0.0")
            fault = UNCALCULATED if is_stand_in or (not saved and kind != "str") else None
        marks.add(*position, self._codes.get(cell.get("s", "0")), fault)


def _cells(element: Element, row: int) -> Iterator[tuple[Position, Element]]:
    """The filled cells of a row's XML. A cell with no reference follows the one before it."""
    column = -1
    for cell in element:
        if cell.tag.endswith("}c"):
            name = cell.get("r")
            row, column = _position(name) if name else (row, column + 1)
            if len(cell):
                yield (row, column), cell


def _position(name: str) -> Position:
    letters = name.rstrip("0123456789")
    return int(name[len(letters) :]) - 1, _column_number(letters)


@lru_cache(maxsize=1_024)
def _column_number(letters: str) -> int:
    number = 0
    for letter in re.sub("[^A-Z]", "", letters.upper()):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
