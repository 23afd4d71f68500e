"""The cells of a file of patient records, by the role of their column."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from cepac import limits
from cepac.messages.errors import InputError
from cepac.patients.columns import ENDS, OUTCOMES, TIMES, Column, Role, classify
from cepac.tables.cells import AsGiven, Number
from cepac.tables.rows import Columns, Rows, TableLayout
from cepac.tables.sheets import Sheet

EXACT_AGE = Number("an age in months", high=limits.AGE_MONTHS)
_GROUP_SIZE = Number("a whole number of children", high=limits.TABLE_ROWS, whole=True)
_ONLY_LOOKED_AT = (Role.SITE, Role.VISIT, Role.OTHER)  # a value in these alone makes no record


@dataclass(frozen=True)
class RecordTable:
    """The rows of a file of records. Ages are numbers of months, and most cells are as given."""

    rows: Rows
    columns: Sequence[Column]

    def having(self, *roles: Role) -> list[Column]:
        """The columns with these roles, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role is role]

    def cells(self, column: Column) -> tuple[Any, ...]:
        return self.rows.cells[_name(column)]

    def place(self, row: int, column: Column) -> str:
        return f"{self.rows.place(row)}, {column.heading}"

    def refuse(self, row: int, column: Column, fault: str) -> NoReturn:
        raise InputError(f"{self.place(row, column)}: {fault}")


def names_record_columns(row: Sequence[Any]) -> int:
    """How many kinds of column a row names, as a header of records would."""
    roles = {column.role for column in classify(row)} - {*_ONLY_LOOKED_AT}
    # A lone "status" or "died" is found on other sheets too, and among the values.
    return len(roles) if len(roles & {*TIMES, *OUTCOMES}) > 1 else 0


def read_table(sheet: Sheet, header: Sequence[Any], columns: Sequence[Column]) -> RecordTable:
    """Pass these columns to the table reader, under names that it knows."""
    read = [column for column in columns if column.role not in _ONLY_LOOKED_AT]
    numbers = {c: EXACT_AGE for c in read if c.unit}
    numbers |= {c: _GROUP_SIZE for c in read if c.role is Role.GROUP_SIZE}
    readers: Columns = {_name(c): numbers.get(c, AsGiven()) for c in read}
    ends = [column for column in read if column.role in ENDS]
    blank = tuple(_name(c) for c in read if c not in numbers or (c in ends and len(ends) > 1))
    layout = TableLayout(readers, [(name,) for name in readers], may_be_blank=blank, strict=False)
    names = {column.position: _name(column, column.unit) for column in read}
    plain = [names.get(at, None if cell is None else "note") for at, cell in enumerate(header)]
    cells = [
        plain if row is header or (not sheet.inline and row == header) else row
        for row in sheet.rows
    ]
    rows = layout.from_sheet(replace(sheet, rows=cells))
    kept = [number - sheet.row_number(0) for number in rows.row_numbers]
    others = {
        _name(c): tuple(sheet.cell(row, c.position) for row in kept)
        for c in columns
        if c not in read
    }
    return RecordTable(replace(rows, cells={**rows.cells, **others}), columns)


def _name(column: Column, unit: str | None = "months") -> str:
    if column.unit:
        return f"{column.role.name.lower()}_age_{unit}"
    if column.role is Role.GROUP_SIZE:
        return "number_of_children"
    return f"column_{column.position + 1}"
