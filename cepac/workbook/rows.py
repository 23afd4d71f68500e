"""The rows of a workbook that have a key, each with the places of its cells."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from cepac import limits
from cepac.messages import Caution, Fault, Faults, InputError, Message, Place, placed
from cepac.messages.catalogue import Form
from cepac.scenario.descriptions import NEW_NAME
from cepac.scenario.keys import dotted, implying
from cepac.tables.cells import TEXT, AsGiven, tidy
from cepac.tables.headings import plain_name
from cepac.tables.rows import TableLayout, unread_cells
from cepac.tables.sheets import Sheet, cell_name, read_sheet, sheet_titles
from cepac.workbook import layout
from cepac.workbook.layout import INPUT, KEY, SOURCE, STRATEGY, VALUE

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
    """The text in the column Key for each of the rows that together give a whole table."""
    return f"{key} (table of {value_column})"


def split_table_key(text: str) -> tuple[str, str]:
    """The key in a cell of the column Key, and the column of values if it is a table's."""
    table = _TABLE_KEY.fullmatch(text := tidy(text))
    return (table[1], table[2]) if table else (text, "")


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
    heading: str = ""  # of the rows that it stands among

    @property
    def strategy(self) -> str | None:
        return self.cells.get(STRATEGY)

    @property
    def is_link(self) -> bool:
        """Whether it only leads to the row in which its input is set."""
        return self.cells.get(layout.UNIT, "").startswith(layout.LINK_UNIT)

    def place(self, column: str = VALUE) -> Place:
        place = self.sheet.at(cell=self.cell_name(column))
        return implying(place, Place.of(key=self.key, strategy=self.strategy or ""))

    def cell_name(self, column: str) -> str:
        return cell_name(self.number - 1, self.positions[column])


def workbook_form(path: Path) -> Form:
    """Whether a workbook is guided or plain, going by the names of its sheets."""
    titles = {title.lower() for title in sheet_titles(path)}
    guided_sheets = sum(name.lower() in titles for name in layout.COLUMNS)
    if layout.PLAIN_SHEET not in titles:
        return "guided workbook" if guided_sheets > 1 else "plain workbook"
    if guided_sheets > 3 and layout.COPIED_VALUES.lower() in titles:
        sheets = {"plain": layout.PLAIN_SHEET, "guided": layout.INPUTS}
        raise InputError.coded("workbook.both-forms", Place.of(file=path), **sheets)
    return "plain workbook"


def plain_rows(path: Path) -> list[Row]:
    """The rows of a plain workbook, on its sheet `scenario`."""
    reference, named_in = f"{path.name}#{layout.PLAIN_SHEET}", Place.of(origin="the scenario")
    named_in = named_in.in_form("plain workbook")
    sheet = _PLAIN.sheet(reference, path.parent, named_in, _PLAIN.headings.count)
    table = _PLAIN.from_sheet(sheet)
    _check_length(sheet.origin, len(table))
    header = max(sheet.rows[: table.row_numbers[0] - 1], key=_PLAIN.headings.count)
    headings, _ = _PLAIN.headings.find(header, sheet.origin)
    positions = {_PLAIN_COLUMNS[name]: heading.position for name, heading in headings.items()}
    rows = []
    for number, record in zip(table.row_numbers, table.records(), strict=True):
        cells = {_PLAIN_COLUMNS[name]: cell for name, cell in record.items()}
        rows.append(Row(sheet.origin, number, positions, cells, cells.get(KEY, "")))
    return rows


def guided_rows(path: Path, faults: Faults, messages: list[Message]) -> list[Row]:
    """The rows of a guided workbook's sheets of inputs, less headings, remarks and faulty rows."""
    rows = list(_read_sheet_rows(path, layout.INPUTS, faults, messages))
    index = next((row for row in rows if row.key == layout.SHEETS_KEY), None)
    names = {name.strip() for name in str(index and index.cells.get(VALUE)).split(",")}
    if not index or not names <= layout.COLUMNS.keys():
        place = Place.of(file=path, sheet=layout.INPUTS)
        raise InputError.coded("workbook.lost-list-of-sheets", place, key=layout.SHEETS_KEY)
    rows.remove(index)
    with Faults() as unreadable_sheets:
        for name in layout.COLUMNS:
            if name != layout.INPUTS and name in names:
                with unreadable_sheets.gathering():
                    rows += _read_sheet_rows(path, name, faults, messages)
    _check_length(Place.of(file=path), len(rows))
    return rows


def is_format_1(rows: Sequence[Row]) -> bool:
    return any((row.key, row.cells.get(VALUE)) == ("format", 1) for row in rows)


def labels_as_written(path: Path, rows: Sequence[Row]) -> dict[str, str]:
    """The labels by key, from a workbook's drop-down list. A later release may have others."""
    title = "Lists" if is_format_1(rows) else layout.COPIED_VALUES
    with suppress(InputError):
        cells = chain(*read_sheet(f"{path.name}#{title}", path.parent, len).rows)
        choices = filter(None, (re.fullmatch(r".*: (.*) \{(.*)\}", str(cell)) for cell in cells))
        return {choice[2]: choice[1] for choice in choices}
    return {}


def _check_length(place: Place, rows: int) -> None:
    if rows > limits.SCENARIO_SHEET_ROWS:
        raise InputError.coded("workbook.too-many-rows", place, limit=limits.SCENARIO_SHEET_ROWS)


def _read_sheet_rows(
    path: Path, title: str, faults: Faults, messages: list[Message]
) -> Iterator[Row]:
    """The rows of one guided sheet that have a key, a value or a price year."""
    sheet = read_sheet(f"{path.name}#{title}", path.parent, len)
    origin, heading = sheet.origin.in_form("guided workbook"), ""
    columns = [column for column in layout.COLUMNS[title] if column in layout.READ_COLUMNS]
    header_row, positions = _find_header(sheet, columns)
    unread = unread_cells(sheet, header_row, positions.values())
    messages += (Caution("tables.cells-unread", place) for place in unread)
    for index in range(header_row + 1, len(sheet.rows)):
        cells = {column: sheet.cell(index, position) for column, position in positions.items()}
        cells = {column: cell for column, cell in cells.items() if cell is not None}
        heading = str(sheet.rows[index][0]) if len(sheet.rows[index]) == 1 else heading
        chosen = _CHOICE.fullmatch(str(cells.get(INPUT, "")))
        key, value_column = split_table_key(chosen[1] if chosen else str(cells.get(KEY, "")))
        row = Row(origin, index + 1, positions, cells, key, value_column, heading)
        is_read = bool(key) or VALUE in cells or layout.USER_YEAR in cells
        messages += _slips(row, is_read)
        cells.pop(layout.MEANING, None)
        with faults.gathering():
            if is_read:
                yield replace(row, cells={column: _read_cell(row, column) for column in cells})


def _slips(row: Row, is_read: bool) -> Iterator[Caution]:
    """Caution about a number among a row's words, or about a row that was begun and left."""
    for column, cell in row.cells.items():
        is_words = column in (INPUT, layout.UNIT, layout.PLAUSIBLE, layout.MEANING)
        if is_words and isinstance(cell, int | float):
            yield Caution("workbook.number-unread", row.place(column))
            return
    is_heading = ": " in row.heading and list(row.cells.values()) == [row.heading]
    begun = [column for column in (STRATEGY, layout.APPLIES_TO, SOURCE) if column in row.cells]
    if begun and not (is_read or is_heading):
        yield Caution("workbook.row-unread", row.place(begun[0]))


def _read_cell(row: Row, column: str) -> Any:
    cell = row.cells[column]
    # These are free text, which may have any character.
    if column in (INPUT, SOURCE, layout.UNIT, layout.PLAUSIBLE):
        return str(cell)
    try:
        return cell if column == VALUE else TEXT.read(cell)
    except InputError as error:
        raise error.at(row.place(column)) from None


def _find_header(sheet: Sheet, columns: Sequence[str]) -> tuple[int, dict[str, int]]:
    """The index of a sheet's header row, and the position of each known column in it.

    These `columns` must be there. Those of another sheet are read too, if a user has added them.
    """
    top = [list(map(plain_name, row)) for row in sheet.rows[: limits.ROWS_ABOVE_HEADER + 1]]
    names = max(top, key=lambda row: sum(plain_name(name) in row for name in columns), default=[])
    for column in columns:  # the cells under a lost heading would go unread
        if (count := names.count(plain_name(column))) != 1:
            code = "workbook.heading-twice" if count else "workbook.heading-missing"
            raise InputError.coded(code, sheet.origin, heading=column)
    known = (*columns, *layout.READ_COLUMNS, layout.UNIT, layout.PLAUSIBLE, layout.MEANING)
    found = (column for column in known if plain_name(column) in names)
    return top.index(names), {column: names.index(plain_name(column)) for column in found}


def with_new_names(rows: list[Row], faults: Faults) -> list[Row]:
    """The rows, with the name that the user gave a new regimen or the like in each of its keys."""
    name_rows = {row.key: row for row in rows if row.key.endswith(NEW_NAME)}
    renamed, filled_sections, unnamed = [], set(), set()
    for row in (row for row in rows if not row.key.endswith(NEW_NAME)):
        section = "".join(row.key.partition(NEW_NAME)[:2])
        if VALUE in row.cells:
            filled_sections.add(section)
        if section in name_rows and (VALUE in row.cells or VALUE in name_rows[section].cells):
            if section not in unnamed:  # or each of its rows would repeat the fault
                try:
                    name = _new_name(name_rows[section], row)
                    renamed.append(replace(row, key=row.key.replace(NEW_NAME, name, 1)))
                except InputError as error:
                    unnamed.add(section)
                    faults.found += error.faults
        elif NEW_NAME in row.key and VALUE in row.cells:
            faults.found.append(Fault("workbook.name-needed", row.place(KEY), mark=NEW_NAME))
        else:
            renamed.append(row)
    for section, row in name_rows.items():
        if VALUE in row.cells and section not in filled_sections:
            faults.found.append(Fault("workbook.name-unused", row.place()))
    return renamed


def _new_name(name_row: Row, filled_row: Row) -> str:
    """The name that the user typed for a new section, as a part of a key."""
    if VALUE not in name_row.cells:
        raise InputError.coded("workbook.name-empty", name_row.place(), filled=filled_row.place())
    with placed(name_row.place()):
        return dotted((TEXT.read(name_row.cells[VALUE]),))
