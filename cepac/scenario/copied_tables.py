"""Cautions on edits to a table that cepac copied, which the table's reader alone would pass."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import chain
from typing import Any

from cepac.messages import Caution, InputError, Message, Place
from cepac.scenario import keys
from cepac.scenario.changes import Change, Entries
from cepac.scenario.citations import Citations, sources_of
from cepac.scenario.listing import as_text, is_listed_by_row
from cepac.tables.cells import tidy
from cepac.tables.rows import SOURCE
from cepac.tables.table import Table, TableKind


def with_cautions_on_cells(change: Change, in_file: Citations, messages: list[Message]) -> Change:
    """Add cautions on emptied cells to a copied table, and on cells beside it to `messages`."""
    if not (in_file and is_listed_by_row(table := change.entry.value)):
        return change
    key, sources = change.name.lower(), sources_of(change)
    by_source = {
        source: [cited.value for cited in in_file.get(tidy(source), ()) if cited.key == key]
        for source in dict.fromkeys(sources)
    }
    cautions = list(_emptied_cells(table, [by_source[source] for source in sources]))
    if any(by_source.values()):  # or it is the user's own table, with whatever columns it came with
        messages += (Caution("tables.cells-unread", place) for place in table.rows.unread_cells)
    if not cautions:
        return change
    rows = replace(table.rows, cautions=(*table.rows.cautions, *cautions))
    return replace(change, entry=replace(change.entry, value=replace(table, rows=rows)))


def unnamed_table_cautions(
    schema: Any, entries: Entries, in_file: Citations, workbook: Place
) -> Iterator[Caution]:
    """Caution about each copied table that is gone. Its rows may still stand on their own sheet."""
    cited = Counter(c.key for c in chain(*in_file.values()) if not c.strategy)
    for text, rows in cited.items():
        with suppress(InputError):  # a citation of no input vouches for nothing
            if (key := keys.split(text)) not in entries:
                kind = keys.find(schema, key).reader
                if isinstance(kind, TableKind) and (rows > 1 or not kind.value):
                    yield Caution("scenario.table-gone", workbook, key=text)


def _emptied_cells(table: Table, cited: Sequence[Sequence[str]]) -> Iterator[Caution]:
    """`cited` has, for each row, the rows that were copied with its source."""
    columns = [name for name in table.rows.cells if name != SOURCE]
    if not any(None in table.rows.cells[name] for name in columns):
        return
    for row, record in enumerate(table.rows.records()):
        if column := _emptied_column(table, record, [text.split(", ") for text in cited[row]]):
            yield Caution("tables.cell-emptied", table.rows.cell_place(row, column), column=column)
        elif not cited[row] and "status" in columns and "status" not in record:
            yield Caution("tables.status-empty", table.rows.cell_place(row, "status"))


def _emptied_column(table: Table, record: dict[str, Any], copied: list[list[str]]) -> str | None:
    """Find a cell that a row had when it was copied. Copies list only the filled cells of a row."""
    columns = [name for name in table.rows.cells if name != SOURCE]

    def cells(with_column: str = "") -> list[str]:
        filled = (name for name in columns if name in record or name == with_column)
        return ", ".join(as_text(record.get(name, "")) for name in filled).split(", ")

    nearest = max(copied, key=lambda old: SequenceMatcher(None, old, cells()).ratio(), default=[])
    if len(nearest) <= len(cells()):
        return None

    def fit(column: str) -> tuple[int, bool]:
        has_use = table.kind.default and table.kind.default(column, record) is not None
        return sum(map(str.__eq__, cells(column), nearest)), bool(has_use or column == "status")

    return max((name for name in columns if name not in record), key=fit, default=None)
