"""The cells of a file of patient records, by the role of their column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn, TypeVar

from cepac import limits
from cepac._errors import InputError
from cepac.patients.columns import AGES, DATES, OUTCOMES, Column, Role, classify
from cepac.tables.cells import CellError, Label, Number
from cepac.tables.rows import Columns, Layout, Rows
from cepac.tables.sheets import Sheet

EXACT_AGE = Number("an age in months", high=limits.AGE_MONTHS)
_GROUP_SIZE = Number("a whole number of children", high=limits.TABLE_ROWS, whole=True)
_AGE_NAMES = {Role.ENTRY_AGE: "entry_age", Role.EXIT_AGE: "exit_age"}

Value = TypeVar("Value")


@dataclass(frozen=True)
class _AsGiven(Label):
    """A cell that can be understood only beside others, as a date or an outcome is."""

    def read(self, cell: Any, mark: str | None = "") -> Any:
        return cell


@dataclass(frozen=True)
class RecordTable:
    """The columns that matter. Ages are numbers of months, and most other cells are as given."""

    rows: Rows
    columns: Sequence[Column]

    def having(self, *roles: Role) -> list[Column]:
        """The columns with these roles, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role is role]

    def cells(self, column: Column) -> tuple[Any, ...]:
        return self.rows.cells[_name(column, "months")]

    def read(self, column: Column, reader: Callable[[Any], Value]) -> list[Value]:
        values = []
        for row, cell in enumerate(self.cells(column)):
            try:
                values.append(reader(cell))
            except CellError as fault:
                self.refuse(row, column, str(fault))
        return values

    def place(self, row: int, column: Column) -> str:
        return f"{self.rows.place(row)}, {column.heading}"

    def refuse(self, row: int, column: Column, fault: str) -> NoReturn:
        raise InputError(f"{self.place(row, column)}: {fault}")


def names_record_columns(row: Sequence[Any]) -> int:
    """How many kinds of column a row names, as a header of records would."""
    roles = {column.role for column in classify(row)}
    # A lone "status" or "died" is found on other sheets too, and among the values.
    return len(roles) if len(roles & {*AGES, *DATES, *OUTCOMES}) > 1 else 0


def read_table(sheet: Sheet, header: Sequence[Any], columns: Sequence[Column]) -> RecordTable:
    """Pass these columns to the table reader, under names that it knows."""
    numbers = {Role.GROUP_SIZE: _GROUP_SIZE, **dict.fromkeys(AGES, EXACT_AGE)}
    readers: Columns = {_name(c, "months"): numbers.get(c.role, _AsGiven()) for c in columns}
    blank = tuple(name for name, reader in readers.items() if isinstance(reader, _AsGiven))
    required = [(name,) for name in readers]
    layout = Layout(readers, required, may_be_blank=blank, strict=False)
    names = {column.position: _name(column, column.unit) for column in columns}
    plain = [names.get(at, None if cell is None else "note") for at, cell in enumerate(header)]
    rows = [
        plain if row is header or (not sheet.inline and row == header) else row
        for row in sheet.rows
    ]
    return RecordTable(layout.from_sheet(replace(sheet, rows=rows)), columns)


def _name(column: Column, unit: str | None) -> str:
    if column.role in AGES:
        return f"{_AGE_NAMES[column.role]}_{unit}"
    if column.role is Role.GROUP_SIZE:
        return "number_of_children"
    return f"column_{column.position + 1}"
