"""The rows of a workbook that have a key, each with the places of its cells."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cepac import limits
from cepac.messages import InputError, Place
from cepac.messages.catalogue import Form
from cepac.scenario.keys import dotted
from cepac.tables.cells import TEXT, AsGiven, CellError
from cepac.tables.headings import plain_name
from cepac.tables.rows import TableLayout
from cepac.tables.sheets import WORKBOOK_SUFFIXES, Sheet, cell_name, read_sheet, sheet_titles
from cepac.workbook import layout
from cepac.workbook.layout import INPUT, KEY, NEW_NAME, SOURCE, STRATEGY, VALUE

_PLAIN = TableLayout(
    {"strategy": TEXT, "key": TEXT, "value": AsGiven()},
    [("key",), ("value",)],
    may_be_blank=("strategy", "key", "value"),
    verbatim=True,
)
_PLAIN_COLUMNS = {"strategy": STRATEGY, "key": KEY, "value": VALUE, "source": SOURCE}
_TABLE_KEY = re.compile(r"(.*) \(table of (\w+)\)")
_CHOICE = re.compile(r".*?\{(.*)\}")


def table_key(key: str, value_column: str) -> str:
    """Marks a row as one of those that together give a whole table."""
    return f"{key} (table of {value_column})"


def choice(label: str, key: str) -> str:
    """An input as a drop-down list offers it."""
    return f"{label.replace('{', '(')} {{{key}}}"


@dataclass(frozen=True)
class Row:
    """The filled cells of a row, by their headings in a guided workbook."""

    sheet: Place
    number: int
    positions: Mapping[str, int]
    cells: Mapping[str, Any]
    key: str = ""
    value_column: str = ""  # if it is a row of a table

    @property
    def strategy(self) -> str | None:
        return self.cells.get(STRATEGY)

    def place(self, column: str = VALUE) -> Place:
        return self.sheet.at(cell=self.cell_name(column))

    def cell_name(self, column: str) -> str:
        return cell_name(self.number - 1, self.positions[column])


def form_of(path: Path) -> Form:
    """Which kind of scenario file this is, going by its name and its sheets."""
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return "toml"
    return "guided workbook" if is_guided(path) else "plain workbook"


def is_guided(path: Path) -> bool:
    titles = {title.lower() for title in sheet_titles(path)}
    ours = sum(name.lower() in titles for name in layout.COLUMNS)
    if layout.PLAIN_SHEET not in titles:
        return ours > 1
    if ours > 3 and layout.COPIED_VALUES.lower() in titles:
        raise InputError(
            f"{path}: it has both guided sheets and a sheet '{layout.PLAIN_SHEET}', and only one "
            f"kind is read. Move that sheet's rows to '{layout.INPUTS}', and delete it."
        )
    return False


def plain_rows(path: Path) -> list[Row]:
    """The rows of a plain workbook, on its sheet `scenario`."""
    reference = f"{path.name}#{layout.PLAIN_SHEET}"
    sheet = _PLAIN.sheet(
        reference, path.parent, Place.of(origin="the scenario"), _PLAIN.headings.count
    )
    table = _PLAIN.from_sheet(sheet)
    _check_length(sheet.origin, len(table))
    header = max(sheet.rows[: table.row_numbers[0] - 1], key=_PLAIN.headings.count)
    found, _ = _PLAIN.headings.find(header, sheet.origin)
    positions = {_PLAIN_COLUMNS[name]: heading.at for name, heading in found.items()}
    rows = []
    for number, record in zip(table.row_numbers, table.records(), strict=True):
        cells = {_PLAIN_COLUMNS[name]: cell for name, cell in record.items()}
        rows.append(
            Row(
                sheet.origin.in_form("plain workbook"), number, positions, cells, cells.get(KEY, "")
            )
        )
    return rows


def guided_rows(path: Path) -> list[Row]:
    """The rows of all a guided workbook's sheets of inputs, without headings and remarks."""
    rows = list(_rows_on(path, layout.INPUTS))
    listed = next((row for row in rows if row.key == layout.SHEETS_KEY), None)
    names = {name.strip() for name in str(listed and listed.cells.get(VALUE)).split(",")}
    if not listed or not names <= layout.COLUMNS.keys():
        raise InputError(
            f"{path}, sheet '{layout.INPUTS}': the row with the key '{layout.SHEETS_KEY}' is gone "
            "or changed. Copy it from a new workbook, which `cepac init NAME --excel` writes."
        )
    rows.remove(listed)
    for name in layout.COLUMNS:
        if name != layout.INPUTS and name in names:
            rows += _rows_on(path, name)
    _check_length(Place.of(file=path), len(rows))
    return _with_new_names(rows)


def _check_length(place: Place, rows: int) -> None:
    if rows > limits.SCENARIO_SHEET_ROWS:
        raise InputError(
            f"{place}: it is over the limit of {limits.SCENARIO_SHEET_ROWS:,} rows. "
            "Give long tables sheets of their own."
        )


def _rows_on(path: Path, title: str) -> Iterator[Row]:
    sheet = read_sheet(f"{path.name}#{title}", path.parent, len)
    wanted = [column for column in layout.COLUMNS[title] if column in layout.READ_COLUMNS]
    header_row, positions = _header(sheet, wanted)
    for at in range(header_row + 1, len(sheet.rows)):
        row = Row(sheet.origin.in_form("guided workbook"), at + 1, positions, {})
        cells = {}
        for column, position in positions.items():
            if (cell := sheet.cell(at, position)) is not None:
                try:
                    cells[column] = _read(column, cell)
                except CellError as fault:
                    raise InputError(f"{row.place(column)}: {fault}") from None
        picked = _CHOICE.fullmatch(cells.get(INPUT, ""))
        key = picked[1] if picked else cells.get(KEY, "")
        if key or VALUE in cells or layout.OWN_YEAR in cells:
            of_table = _TABLE_KEY.fullmatch(key)
            key, value_column = of_table.groups() if of_table else (key, "")
            yield replace(row, cells=cells, key=key, value_column=value_column)


def _read(column: str, cell: Any) -> Any:
    if column in (INPUT, SOURCE):  # free text, which may have any character
        return str(cell)
    return cell if column == VALUE else TEXT.read(cell)


def _header(sheet: Sheet, wanted: Sequence[str]) -> tuple[int, dict[str, int]]:
    """Its row, and where each column is. None may be missing, or its cells would go unread."""
    top = [list(map(plain_name, row)) for row in sheet.rows[: limits.ROWS_ABOVE_HEADER + 1]]
    names = max(top, key=lambda row: sum(plain_name(one) in row for one in wanted), default=[])
    for column in wanted:
        if (count := names.count(plain_name(column))) != 1:
            fault, remedy = (
                ("stands twice", "Rename one") if count else ("is missing", "Put it back")
            )
            raise InputError(f"{sheet.origin}: the heading '{column}' {fault}. {remedy}.")
    return top.index(names), {column: names.index(plain_name(column)) for column in wanted}


def _with_new_names(rows: list[Row]) -> list[Row]:
    """The rows, with the name that the user gave a new regimen or the like in each of its keys."""
    naming = {row.key: row for row in rows if row.key.endswith(NEW_NAME)}
    named, used = [], set()
    for row in (row for row in rows if not row.key.endswith(NEW_NAME)):
        section = "".join(row.key.partition(NEW_NAME)[:2])
        if VALUE in row.cells:
            used.add(section)
        if section in naming and (VALUE in row.cells or VALUE in naming[section].cells):
            own = section.replace(NEW_NAME, _new_name(naming[section], row))
            named.append(replace(row, key=own + row.key.removeprefix(section)))
        elif NEW_NAME in row.key and VALUE in row.cells:
            raise InputError(f"{row.place(KEY)}: write a name in place of {NEW_NAME}.")
        else:
            named.append(row)
    for section, row in naming.items():
        if VALUE in row.cells and section not in used:
            raise InputError(
                f"{row.place()}: nothing is filled in for this name. Fill in the rows below it, "
                "or clear the name."
            )
    return named


def _new_name(naming: Row, filled: Row) -> str:
    if VALUE not in naming.cells:
        raise InputError(
            f"{naming.place()}: the name is empty, but {filled.place()} is filled in for it. "
            "Type a name of your choice."
        )
    try:
        return dotted((TEXT.read(naming.cells[VALUE]),))
    except CellError as fault:
        raise InputError(f"{naming.place()}: {fault}") from None
