"""The number formats, error cells and merged ranges of an OpenDocument workbook."""

import io
import math
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from cepac import limits
from cepac.tables.cells import Unreadable, currency_sign
from cepac.tables.workbooks.marks import UNCALCULATED, Marks, TooLargeError

_NUMBER_STYLES = ("number-style", "percentage-style", "currency-style", "text-style")
_TRUTHS = {"TRUE()": True, "FALSE()": False}


def read_marks(archive: ZipFile) -> list[Marks]:
    styles, sheets = _Styles(), []
    scanner = _SheetScanner(styles)
    for part in ("styles.xml", "content.xml"):
        if part not in archive.namelist():
            continue
        _refuse_long_sheets(content := archive.read(part))
        for _, element in ElementTree.iterparse(io.BytesIO(content)):
            tag = _local_name(element.tag)
            if tag == "style" or tag in _NUMBER_STYLES:
                styles.add(element)
            elif tag == "table-column":
                scanner.add_columns(element)
            elif tag == "table-row":
                scanner.add_rows(element)
                element.clear()
            elif tag == "table":
                if "name" in _attributes(element):  # a link's cached table has no name
                    sheets.append(scanner.marks)
                scanner = _SheetScanner(styles)
    return sheets


def _refuse_long_sheets(content: bytes) -> None:
    """Count the tags of rows, since to parse a million of them takes many seconds."""
    for sheet in content.split(b"</table:table>"):
        if sheet.count(b"</table:table-row>") > limits.TABLE_ROWS:
            rows, columns = limits.TABLE_ROWS, limits.TABLE_COLUMNS
            raise TooLargeError.coded("tables.table-too-large", rows=rows, columns=columns)


def _local_name(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local_name(name): value for name, value in element.items()}


class _Styles:
    """The number format of each cell style, in Excel's notation."""

    def __init__(self) -> None:
        self._cell_styles: dict[str, dict[str, str]] = {}
        self._number_styles: dict[str, Element] = {}
        self._codes: dict[str, str | None] = {}

    def add(self, element: Element) -> None:
        attributes = _attributes(element)
        if _local_name(element.tag) != "style":
            self._number_styles[attributes["name"]] = element
        elif attributes.get("family") == "table-cell":
            self._cell_styles[attributes["name"]] = attributes

    def code(self, name: str) -> str | None:
        if name not in self._codes:
            self._codes[name] = None  # in case a style is its own parent
            attributes = self._cell_styles.get(name, {})
            style = self._number_styles.get(attributes.get("data-style-name", ""))
            if style is not None:
                self._codes[name] = self._with_conditions(style)
            elif "parent-style-name" in attributes and "data-style-name" not in attributes:
                self._codes[name] = self.code(attributes["parent-style-name"])
        return self._codes[name]

    def _with_conditions(self, style: Element) -> str:
        sections = []
        for rule in map(_attributes, style.iterfind("{*}map")):
            condition = rule["condition"].removeprefix("value()").replace("!=", "<>")
            if (other := self._number_styles.get(rule["apply-style-name"])) is not None:
                sections.append(f"[{condition}]{_format_code(other)}")
        return ";".join([*sections, _format_code(style)])


def _format_code(style: Element) -> str:
    code = "%" if _local_name(style.tag) == "percentage-style" else ""
    for part in style:
        if _local_name(part.tag) in ("text", "currency-symbol"):
            code += '"' + "".join(part.itertext()).replace('"', "") + '"'
        elif _local_name(part.tag) in ("number", "scientific-number", "fraction"):
            divisor = float(_attributes(part).get("display-factor", 1))
            code += "0" + "," * round(math.log(divisor, 1_000))
    return code


class _SheetScanner:
    """Collects one sheet's marks. ODS stores a run of equal rows or cells once, with a count."""

    def __init__(self, styles: _Styles) -> None:
        self.marks, self._styles, self._row = Marks(), styles, 0
        self._column_styles: list[str] = []

    def add_columns(self, element: Element) -> None:
        attributes, room = _attributes(element), limits.TABLE_COLUMNS - len(self._column_styles)
        count = min(int(attributes.get("number-columns-repeated", 1)), room)
        self._column_styles += [attributes.get("default-cell-style-name", "")] * count

    def add_rows(self, element: Element) -> None:
        attributes, column = _attributes(element), 0
        rows = range(self._row, self._row + int(attributes.get("number-rows-repeated", 1)))
        for cell in element:
            count = int(_attributes(cell).get("number-columns-repeated", 1))
            self._add_cells(cell, rows, range(column, column + count), attributes)
            column += count
        self._row = rows.stop

    def _add_cells(self, cell: Element, rows: range, columns: range, row: dict[str, str]) -> None:
        attributes, marks = _attributes(cell), self.marks
        if not attributes.keys() & {"value-type", "formula"}:
            return
        marks.add(rows[-1], columns[-1], None)
        marks.check_size()
        kinds = {value for name, value in cell.items() if _local_name(name) == "value-type"}
        fault: str | Unreadable | None = None
        if "error" in kinds or "error-value" in attributes:
            fault = attributes.get("error-value") or cell.findtext("{*}p") or "#ERROR!"
        elif not kinds and cell.find("{*}p") is None:
            fault = UNCALCULATED
        # LibreOffice saves TRUE and FALSE as formulas, with 1 and 0 in a cell of another format.
        truth = _TRUTHS.get(attributes.get("formula", "").rpartition("=")[2].upper())
        down = int(attributes.get("number-rows-spanned", 1))
        across = int(attributes.get("number-columns-spanned", 1))
        # Gnumeric leaves some currencies out of its formats, but not out of the text that it shows.
        sign = currency_sign("".join(t for p in cell.iterfind("{*}p") for t in p.itertext()))
        is_merged = down > 1 or across > 1
        for column in columns:
            by_column = self._column_styles[column] if column < len(self._column_styles) else ""
            style = attributes.get("style-name") or row.get("default-cell-style-name") or by_column
            code = self._styles.code(style) or ("0%" if "percentage" in kinds else None)
            if sign and sign not in (code or ""):
                code = ";".join(f'"{sign}"{section}' for section in (code or "0").split(";"))
            for index in rows if code or fault or is_merged or truth is not None else ():
                marks.add(index, column, code, fault)
                if truth is not None:
                    marks.truths[index, column] = truth
                if is_merged:
                    marks.merged.append(((index, column), (index + down - 1, column + across - 1)))
