"""What calamine does not tell of a sheet: number formats, errors and formulas with no result."""

from dataclasses import dataclass, field

from cepac.tables.cells import Unreadable

Position = tuple[int, int]  # a row and a column, from 0
MOST_CELLS = 30_000_000  # in the rectangle round a sheet's values

UNCALCULATED = Unreadable(
    "the formula has no saved value, as it was never calculated. Open the workbook in a "
    "spreadsheet program, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it."
)


@dataclass
class Marks:
    """One sheet's marks. They are read before calamine, which takes memory for its whole extent."""

    formats: dict[Position, str] = field(default_factory=dict)  # in Excel's notation
    faults: dict[Position, str | Unreadable] = field(default_factory=dict)  # an error is its text
    merged: list[tuple[Position, Position]] = field(default_factory=list)  # first and last cell
    height: int = 0  # as far as cells hold something, whatever size the file records
    width: int = 0

    def add(
        self, row: int, column: int, code: str | None, fault: str | Unreadable | None = None
    ) -> None:
        """Note a cell that holds something."""
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        if fault:
            self.faults[row, column] = fault
        elif code and code != "General":
            self.formats[row, column] = code
