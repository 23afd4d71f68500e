"""The cells that brackets pick, as in `risk[event=tb|who3]` or `classes[class=poor, share]`."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

from cepac.messages import suggest
from cepac.tables.cells import CellError, Number, shown
from cepac.tables.table import ItemsKind, Table, has_values

# The columns by which the rows of a table of items can be told apart.
_NAMING = (
    *("group", "class", "youngest_months", "oldest_months", "status", "regimen"),
    *("age_from_months", "weight_from_kg"),
)


@dataclass(frozen=True)
class Selection:
    """Some rows of one column of numbers."""

    column: str
    rows: tuple[int, ...]
    quantity: Number

    def numbers(self, table: Table) -> dict[int, float]:
        """The picked numbers by row. An empty cell has its default, or else NaN."""
        cells = table.filled(self.column)
        return {row: math.nan if cells[row] is None else cells[row] for row in self.rows}


def can_select(value: Any) -> bool:
    """Whether this is a table whose cells brackets can pick."""
    return has_values(value) or (isinstance(value, Table) and value.kind.default is not None)


def select(table: Table, selector: str) -> Selection:
    """The cells that a selector picks. With no condition, it picks every row.

    In a table of items, a bare name is the column.
    """
    parts = _split(selector, ",")
    conditions = [part for part in parts if "=" in part or has_values(table)]
    rows = list(range(len(table.rows)))
    for condition in conditions:
        rows = _meeting(table, condition, rows)
    if has_values(table):
        return Selection(table.value_column, tuple(rows), table.quantity)
    column = _column(table, [part.lower() for part in parts if "=" not in part])
    cells = table.filled(column)
    empty = [row for row in rows if cells[row] is None]
    if len(empty) < len(rows):
        if conditions and empty:
            raise CellError(
                f"row {table.rows.row_numbers[empty[0]]} is picked too, and it has no {column}. "
                "Add a condition that leaves it out, or fill in its cell."
            )
        rows = [row for row in rows if cells[row] is not None]
    return Selection(column, tuple(rows), cast(Number, table.kind.layout.columns[column]))


def other_shares(table: Table, picked: Selection) -> dict[tuple[int, ...], list[int]]:
    """For each set of picked shares of one whole, the rows that have the rest of it."""
    kind = table.kind
    if not isinstance(kind, ItemsKind) or picked.column != kind.shares:
        return {}
    wholes = defaultdict(list)
    for row in range(len(table.rows)):
        wholes[tuple(table.rows.cells[name][row] for name in kind.shares_within)].append(row)
    return {
        own: [row for row in rows if row not in own]
        for rows in wholes.values()
        if (own := tuple(row for row in rows if row in picked.rows))
    }


def with_other_shares(
    table: Table, picked: Selection, numbers: Mapping[int, float]
) -> dict[int, float]:
    """New numbers, with any shares that make up the rest of 1 in their old proportions."""
    found = dict(numbers)
    for own, others in other_shares(table, picked).items():
        old, taken = table.filled(picked.column), sum(numbers[row] for row in own)
        if not (rest := sum(old[row] for row in others)):
            raise CellError(
                "shares add up to 1, and no other row has a share that could make up the rest. "
                "Pick fewer rows, or give another row a share above 0."
            )
        if taken > 1 + 1e-9:
            raise CellError(f"the varied shares come to {taken:.6g}, above 1. Narrow the range.")
        found |= {row: max(1 - taken, 0) * (old[row] / rest) for row in others}
    return found


def _split(text: str, sign: str) -> list[str]:
    """The parts between signs. Quotation marks keep a name whole."""
    return [part.strip() for part in re.findall(rf'(?:"[^"]*"|[^{sign}])+', text) if part.strip()]


def _column(table: Table, names: Sequence[str]) -> str:
    numeric = [name for name, own in table.kind.layout.columns.items() if isinstance(own, Number)]
    if len(names) != 1:
        raise CellError(
            f"name one column in the brackets, after any conditions, as in [{numeric[-1]}]. Join "
            "several labels with |, and put quotation marks around one that has a comma. The "
            f"columns of numbers are: {', '.join(numeric)}."
        )
    if names[0] not in numeric:
        raise CellError(
            f"the table has no column of numbers '{names[0]}'. {suggest(names[0], numeric)}"
        )
    return names[0]


def _meeting(table: Table, condition: str, rows: Sequence[int]) -> list[int]:
    """Those of these rows that meet `column=a|b`. Each of its labels must pick a row."""
    name, _, text = (part.strip() for part in condition.partition("="))
    known = table.axes if has_values(table) else table.kind.layout.columns
    if name not in known:
        raise CellError(f"the table has no column '{name}'. {suggest(name, known)}")
    cells = table.filled(name)
    folded = {row: _folded(cells[row]) for row in rows}
    is_one_label = text.lower() in folded.values()  # which may itself have a |
    labels = [text] if is_one_label else [part.strip('"') for part in _split(text, "|")]
    picked = set()
    for label in labels or [text]:
        wanted = _folded(table.kind.layout.columns[name].read(label))
        if not (own := [row for row in rows if folded[row] == wanted]):
            there = (cells[row] for row in rows if cells[row] is not None)
            choices = table.axes.get(name) or dict.fromkeys(c for c in there if c == c)
            remedy = f"Choose from: {', '.join(map(shown, choices))}."
            raise CellError(
                f"no row has {name} = {label}. {remedy if choices else 'Pick by another column.'}"
            )
        picked.update(own)
    return sorted(picked)


def _folded(cell: Any) -> Any:
    return cell.lower() if isinstance(cell, str) else cell


def selector_of(table: Table, row: int, column: str) -> str:
    """What goes in the brackets to pick one cell."""
    cells = table.rows.cells
    names = table.axes if has_values(table) else [name for name in _NAMING if name in cells]
    given = {name: cells[name][row] for name in names if cells[name][row] is not None}
    parts = [
        f'{name}="{cell}"'
        if re.search(r"[,|]", str(cell))
        else f"{name}={cell if isinstance(cell, str) else shown(cell)}"
        for name, cell in given.items()
    ]
    selector = ", ".join(parts if has_values(table) else [*parts, column])
    if select(table, selector).rows != (row,):
        raise CellError(
            f"nothing tells row {table.rows.row_numbers[row]} from another. Give it a name of "
            "its own."
        )
    return selector
