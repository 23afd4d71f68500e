"""Rows of patient records that are not one child each: visits, and counts of children."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from cepac import limits
from cepac._errors import InputError
from cepac.patients.columns import Role
from cepac.patients.table import RecordTable

_FEWEST_NUMBERED_ROWS = 6  # for 1, 2, 3, ... to be row numbers rather than counts


def refuse_visits(
    table: RecordTable, entry: Sequence[float], exit_: Sequence[float], died: Sequence[bool]
) -> None:
    """A child may have several rows only for periods that follow each other, and dies in the last.

    The risk sets are then the same as with one row.
    """
    for column in table.having(Role.CHILD_ID) or table.having(Role.CHILD_NAME):
        rows_of = defaultdict(list)
        for row, child in enumerate(table.cells(column)):
            if child is not None:
                rows_of[str(child).lower()].append(row)
        for rows in rows_of.values():
            rows.sort(key=lambda row: (entry[row], exit_[row], died[row]))
            for before, row in pairwise(rows):
                if died[before] or entry[row] < exit_[before] or entry[row] == exit_[row]:
                    fault = "has died" if died[before] else "is followed already"
                    table.refuse(
                        row,
                        column,
                        f"this repeats row {table.rows.row_numbers[before]}, in which the child "
                        f"{fault}. The rows seem to be visits or duplicates. Keep one row for each "
                        "child, from entry to exit. If they are different children, tell them "
                        "apart in this column.",
                    )


def children_in_each_row(table: RecordTable) -> tuple[Sequence[int], list[str]]:
    """How many children each row stands for, and notes. A doubtful count is refused."""
    for column in table.having(Role.GROUP_SIZE):
        sizes = table.cells(column)
        if not 0 < sum(sizes) <= limits.TABLE_ROWS:
            raise InputError(
                f"{table.rows.name}: {column.heading} adds up to {sum(sizes):,}. Give from 1 to "
                f"{limits.TABLE_ROWS:,} children, or give their survival curve."
            )
        return sizes, []
    notes = []
    has_children = table.having(Role.CHILD_ID, Role.CHILD_NAME, Role.BIRTH_DATE)
    for column in table.having(Role.COUNT, Role.WEIGHT):
        cells = [cell for cell in table.cells(column) if cell is not None]
        counts = [count for cell in cells if (count := _whole(cell)) is not None]
        is_numbering = len(cells) >= _FEWEST_NUMBERED_ROWS and counts == [*range(1, len(cells) + 1)]
        if counts == [1] * len(cells) or is_numbering:
            continue
        if column.role is Role.WEIGHT and (has_children or len(counts) < len(cells)):
            notes.append(
                f"the column {column.heading} is ignored, as a body weight would be: "
                "each row counts as one child."
            )
        elif counts:
            raise InputError(
                f"{table.rows.name}: the column {column.heading} may be a count, so that a row "
                "stands for a group of children. If it is the number of children with that row's "
                "ages and outcome, name it number_of_children. If each row is one child, delete "
                "the column or give it a fuller name, such as weight_kg or cd4_count."
            )
    return [1] * len(table.rows), notes


def _whole(cell: Any) -> int | None:
    match = re.fullmatch(r"(\d{1,3}(?:[ ,]\d{3})+|\d{1,12})(?:[.,]0*)?", str(cell))
    return int(re.sub(r"\D", "", match[1])) if match else None
