"""The cells that brackets pick, as in `risk[event=tb|who3]` or `classes[class=poor, share]`."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

from cepac.messages import Message, suggest
from cepac.tables.cells import CellError, Number, shown
from cepac.tables.table import ItemsKind, Table, has_values

# The columns by which the rows of a table of items can be told apart.
IDENTIFYING_COLUMNS = (
    *("group", "class", "youngest_months", "oldest_months", "status", "regimen"),
    *("year", "year_from", "prophylaxis", "with_prophylaxis", "youngest_years"),
    *("age_from_months", "weight_from_kg"),
)


@dataclass(frozen=True)
class Selection:
    """The rows that a selector picks, in one of a table's columns of numbers."""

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
        rows = _matching_rows(table, condition, rows)
    if has_values(table):
        return Selection(table.value_column, tuple(rows), table.quantity)
    column = _selected_column(table, [part.lower() for part in parts if "=" not in part])
    cells = table.filled(column)
    empty = [row for row in rows if cells[row] is None]
    if len(empty) < len(rows):
        if conditions and empty:
            number = table.rows.row_numbers[empty[0]]
            raise CellError.coded("tables.picked-empty-cell", row=number, column=column)
        rows = [row for row in rows if cells[row] is not None]
    return Selection(column, tuple(rows), cast(Number, table.kind.layout.columns[column]))


def other_shares(table: Table, picked: Selection) -> dict[tuple[int, ...], list[int]]:
    """For each set of selected shares that belong to one total of 1, the unselected rows."""
    kind = table.kind
    if not isinstance(kind, ItemsKind) or picked.column != kind.shares:
        return {}
    rows_by_total = defaultdict(list)
    for row in range(len(table.rows)):
        rows_by_total[tuple(table.rows.cells[name][row] for name in kind.shares_within)].append(row)
    return {
        varied: [row for row in rows if row not in varied]
        for rows in rows_by_total.values()
        if (varied := tuple(row for row in rows if row in picked.rows))
    }


def with_other_shares(
    table: Table, picked: Selection, numbers: Mapping[int, float]
) -> dict[int, float]:
    """New values by row, with the unselected shares rescaled so that the total stays 1."""
    shares = dict(numbers)
    for varied, others in other_shares(table, picked).items():
        old, varied_total = table.filled(picked.column), sum(numbers[row] for row in varied)
        if not (rest := sum(old[row] for row in others)):
            raise CellError.coded("tables.no-other-share")
        if varied_total > 1 + 1e-9:
            raise CellError.coded("tables.shares-above-one", total=varied_total)
        shares |= {row: max(1 - varied_total, 0) * (old[row] / rest) for row in others}
    return shares


def _split(text: str, sign: str) -> list[str]:
    """Split text at a separator, but not within quotation marks."""
    return [part.strip() for part in re.findall(rf'(?:"[^"]*"|[^{sign}])+', text) if part.strip()]


def _selected_column(table: Table, names: Sequence[str]) -> str:
    numeric = [name for name, kind in table.kind.layout.columns.items() if isinstance(kind, Number)]
    if len(names) != 1:
        raise CellError.coded("tables.pick-one-column", example=numeric[-1], columns=numeric)
    if names[0] not in numeric:
        remedy = suggest(names[0], numeric)
        raise CellError.coded("tables.picked-no-numbers", name=names[0], remedy=remedy)
    return names[0]


def _matching_rows(table: Table, condition: str, rows: Sequence[int]) -> list[int]:
    """Filter rows by a condition such as `event=tb|who3`. Each label must match a row."""
    name, _, text = (part.strip() for part in condition.partition("="))
    known = table.axes if has_values(table) else table.kind.layout.columns
    if name not in known:
        raise CellError.coded("tables.picked-no-column", name=name, remedy=suggest(name, known))
    cells = table.filled(name)
    lowered = {row: _lowered(cells[row]) for row in rows}
    is_one_label = text.lower() in lowered.values()  # which may itself have a |
    labels = [text] if is_one_label else [part.strip('"') for part in _split(text, "|")]
    picked = set()
    for label in labels or [text]:
        wanted = _lowered(table.kind.layout.columns[name].read(label))
        if not (matches := [row for row in rows if lowered[row] == wanted]):
            present = (cells[row] for row in rows if cells[row] is not None)
            choices = table.axes.get(name) or dict.fromkeys(c for c in present if c == c)
            listed = Message("message.choose-from", names=map(shown, choices))
            remedy = listed if choices else Message("tables.pick-by-another")
            raise CellError.coded("tables.picked-no-row", name=name, label=label, remedy=remedy)
        picked.update(matches)
    return sorted(picked)


def _lowered(cell: Any) -> Any:
    return cell.lower() if isinstance(cell, str) else cell


def selector_of(table: Table, row: int, column: str) -> str:
    """The text in brackets that selects just one cell of a table."""
    cells = table.rows.cells
    names = table.axes if has_values(table) else [n for n in IDENTIFYING_COLUMNS if n in cells]
    parts = []
    for name in names:
        if (cell := cells[name][row]) is not None:
            text = cell if isinstance(cell, str) else shown(cell)
            parts.append(f'{name}="{cell}"' if re.search(r"[,|]", str(cell)) else f"{name}={text}")
    selector = ", ".join(parts if has_values(table) else [*parts, column])
    if select(table, selector).rows != (row,):
        raise CellError.coded("tables.unnamed-row", row=table.rows.row_numbers[row])
    return selector
