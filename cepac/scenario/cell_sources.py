"""The sources of single cells, in a table such as "Who enters" that has several values in a row.

They follow the row's own source, as in `assumed: an example | cd4_pct: published: Smith 2020`.
"""

import re
from collections.abc import Mapping
from typing import Any

from cepac.tables.selection import can_select
from cepac.tables.table import has_values

_BEFORE_A_CELL = re.compile(r" \| (\w+): (?=(?:published|derived|fitted|assumed|user):)")


def has_cell_sources(value: Any) -> bool:
    return can_select(value) and not has_values(value)


def split_source(text: str) -> tuple[str, dict[str, str]]:
    """A row's own source, and by column those of the cells that have another."""
    of_row, *rest = _BEFORE_A_CELL.split(text)
    return of_row, dict(zip(rest[::2], rest[1::2], strict=True))


def source_of_cell(text: str, column: str) -> str:
    of_row, by_column = split_source(text)
    return by_column.get(column, of_row)


def with_cell_sources(text: str, new: Mapping[str, str]) -> str:
    """A row's source, with new ones for some of its cells. Each must open with its status."""
    of_row, by_column = split_source(text)
    cells = (f"{column}: {source}" for column, source in {**by_column, **new}.items())
    return " | ".join([of_row, *cells])
