"""Which rows under a header hold values, and whether their cells stand where they should."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cepac.messages import InputError
from cepac.tables.cells import Label, Number, is_missing
from cepac.tables.sheets import Sheet


@dataclass
class Body:
    """The part of a sheet under its header."""

    sheet: Sheet
    header_row: int
    columns: Mapping[int, Number | Label | None]  # those that are read, by position; None: source
    cautions: list[str] = field(default_factory=list)

    def rows(self, needed: Sequence[int], strict: bool, verbatim: bool) -> list[int]:
        """The rows that hold values: not empty ones, comments, repeated headers or footnotes."""
        sheet, kept = self.sheet, []
        header = [sheet.cell(self.header_row, at) for at in self.columns]
        for row in range(self.header_row + 1, len(sheet.rows)):
            if not sheet.rows[row]:
                continue
            cells = [sheet.cell(row, at) for at in self.columns]
            own = [sheet.cell(row, at) for at in self.columns if (row, at) not in sheet.covered]
            if cells == header or all(c is None if verbatim else is_missing(c) for c in own):
                continue
            if not self._is_comment(row, needed, strict, verbatim):
                kept.append(row)
        notes = 0
        while notes < len(kept) and _is_sentence(sheet.rows[kept[-1 - notes]]):
            notes += 1
        # Only below a gap is a lone sentence a footnote rather than an unfinished row.
        if notes and kept[-notes] - 1 not in kept:
            del kept[-notes:]
        self._refuse_wide_headings(kept)
        return kept

    def _is_comment(self, row: int, needed: Sequence[int], strict: bool, verbatim: bool) -> bool:
        """Whether a line starts with `# `, and is not a full row with a name or ID."""
        first, *others = self.sheet.rows[row]
        if not (isinstance(first, str) and first.startswith("# ")):
            return False
        if verbatim:
            # Of the columns that are taken as typed, only the layout's first holds users' names.
            return next(iter(self.columns)) != 0 or all(cell is None for cell in others)
        cells = {at: self.sheet.cell(row, at) for at in needed or self.columns if at}
        if needed:
            is_full = bool(cells) and all(self._fits(at, cell) for at, cell in cells.items())
        else:
            is_full = sum(self._fits(at, cell) for at, cell in cells.items()) > 1
        if not is_full:
            return True
        column = self.columns.get(0)
        takes_any_name = column is None or (isinstance(column, Label) and not column.choices)
        if takes_any_name and (not strict or first[2].isdigit()):
            return False
        self.cautions.append(
            f"{self.sheet.origin}, row {row + 1}: it starts with #, so it is left out as a comment."
        )
        return True

    def _fits(self, at: int, cell: Any) -> bool:
        is_number = isinstance(self.columns[at], Number)
        return cell is not None and (not is_number or bool(re.search(r"\d", str(cell))))

    def _refuse_wide_headings(self, rows: Sequence[int]) -> None:
        sheet = self.sheet
        for (row, at), (_, first) in sheet.covered.items():
            if row == self.header_row and at != first and self.columns.get(first):
                for below in rows:
                    if sheet.cell(below, at) is not None and (below, at) not in sheet.covered:
                        raise InputError(
                            f"{sheet.place(row, first)}: this heading is merged over several "
                            "columns of values. Unmerge it, and give each column its own name."
                        )

    def refuse_split_cells(self, rows: Sequence[int], source_at: int | None) -> None:
        """Refuse rows that are too long, as when an unquoted decimal comma splits a number."""
        sheet, header = self.sheet, self.sheet.rows[self.header_row]
        named = max(at for at, cell in enumerate(header) if cell is not None) + 1
        for row in rows:
            spilt = any(cell is not None for cell in sheet.rows[row][len(header) :])
            if spilt or (sheet.delimiter == "," and _is_digits(sheet.cell(row, named))):
                raise InputError(
                    f"{sheet.origin}, row {row + 1}: the row has more values than the header has "
                    f"columns for. Put quotation marks around any value with a '{sheet.delimiter}' "
                    "in it, or write decimals with a point."
                )
        if source_at and sheet.delimiter == ",":
            self._check_numeric_sources(rows, source_at)

    def _check_numeric_sources(self, rows: Sequence[int], at: int) -> None:
        """Refuse or caution about `400,12`: a value and a reference number, or else one value."""
        sheet = self.sheet
        shortest = min((len(sheet.rows[row]) for row in rows), default=0)
        has_points = any("." in str(sheet.cell(row, at - 1)) for row in rows)
        doubtful = []
        for row in rows:
            before, source = sheet.cell(row, at - 1), sheet.cell(row, at)
            if not _is_digits(source) or not re.fullmatch(r"\D{0,4}\d+", str(before)):
                continue
            if (
                len(sheet.rows[row]) > shortest
                or re.fullmatch(r"0\d+|.*%", source)
                or (before == "0" and not has_points)
            ):
                raise InputError(
                    f"{sheet.place(row, at)}: {before},{source} may be one number with no source, "
                    "and then the row has more values than were meant. Write the number without "
                    f"a comma, or the source as [{source}]."
                )
            if isinstance(self.columns.get(at - 1), Number) and not has_points:
                doubtful.append(row)
        if doubtful:
            before, source = sheet.cell(doubtful[0], at - 1), sheet.cell(doubtful[0], at)
            self.cautions.append(
                f"{sheet.origin}, row {doubtful[0] + 1}: {before},{source} is read as the value "
                f"{before} from the source {source}. If it is one number, write it without a comma."
            )


def _is_digits(cell: Any) -> bool:
    return bool(re.fullmatch(r"\d+ ?%?", str(cell)))


def _is_sentence(row: Sequence[Any]) -> bool:
    filled = [cell for cell in row if cell is not None]
    return len(filled) == 1 and bool(re.search(r"\w\W* [^\W\d]{2}", str(filled[0])))
