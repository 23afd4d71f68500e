"""Edits to a table that cepac copied: which cells they are of, and cautions on likely slips."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import chain
from typing import Any

from cepac.messages import Caution, InputError, Message, Place
from cepac.scenario import keys
from cepac.scenario.cell_sources import with_cell_sources
from cepac.scenario.changes import USER, Change, Entries, Source
from cepac.scenario.citations import Citation, Citations, sources_of, with_sources
from cepac.scenario.listing import as_text, is_listed_by_row
from cepac.tables.cells import tidy
from cepac.tables.rows import SOURCE
from cepac.tables.selection import IDENTIFYING_COLUMNS
from cepac.tables.table import Table, TableKind


def with_cautions_on_cells(change: Change, in_file: Citations, messages: list[Message]) -> Change:
    """Add cautions on emptied cells to a copied table, and on cells beside it to `messages`."""
    if not (in_file and is_listed_by_row(table := change.entry.value)):
        return change
    key, sources = change.name.lower(), sources_of(change)
    by_source = {
        source: [cited for cited in in_file.get(tidy(source), ()) if cited.key == key]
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


def with_sources_of_kept_cells(given: Change, marked: Change, cited: Iterable[Citation]) -> Change:
    """The `marked` table, in whose edited rows the cells that were left keep their source.

    An assumed figure stays so in a row with another source too, unless the whole row is as it was.
    """
    if not is_listed_by_row(table := given.entry.value):
        return marked
    copies = [citation for citation in cited if citation.key == given.name.lower()]
    guesses = [copy for copy in copies if Source.parse(copy.source).status == "assumed"]
    sources, records = sources_of(marked), table.rows.records()
    for row, (record, typed) in enumerate(zip(records, sources_of(given), strict=True)):
        own = [copy for copy in copies if copy.source == tidy(typed)]
        if (own and sources[row] == typed) or not (copy := _nearest(record, own or guesses)):
            continue
        changed = _changed_cells(table, record, copy)
        kept = record.keys() - {SOURCE, *changed, *IDENTIFYING_COLUMNS}
        # A figure that was cited for one group says nothing of another, but a guess is still one.
        is_other_group = not changed.keys().isdisjoint(IDENTIFYING_COLUMNS)
        if not kept or (is_other_group and not (own and copy in guesses)):
            continue
        if changed or not typed:
            users = {c: f"{USER}: changed from {old or 'empty'}" for c, old in changed.items()}
            new = users if own or not typed else dict.fromkeys(changed, str(Source.parse(typed)))
            sources[row] = with_cell_sources(copy.source, new)
    return marked if sources == sources_of(marked) else with_sources(marked, sources)


def _emptied_cells(table: Table, cited: Sequence[Sequence[Citation]]) -> Iterator[Caution]:
    """`cited` has, for each row, the rows that were copied with its source."""
    columns = [name for name in table.rows.cells if name != SOURCE]
    if not any(None in table.rows.cells[name] for name in columns):
        return
    for row, record in enumerate(table.rows.records()):
        copy = _nearest(record, cited[row])
        if (column := copy and _emptied_column(table, record, copy)) and column not in columns:
            yield Caution("tables.column-deleted", table.rows.origin, column=column)
        elif column:
            yield Caution("tables.cell-emptied", table.rows.cell_place(row, column), column=column)
        elif not cited[row] and "status" in columns and "status" not in record:
            yield Caution("tables.status-empty", table.rows.cell_place(row, "status"))


def _pieces(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A row's filled cells as a citation lists them, cut at each comma, beside their columns."""
    filled = ((name, as_text(cell)) for name, cell in record.items() if name != SOURCE)
    return [(name, piece) for name, text in filled for piece in text.lower().split(", ")]


def _likeness(record: Mapping[str, Any], copy: Citation) -> SequenceMatcher[str]:
    pieces = [piece for _, piece in _pieces(record)]
    return SequenceMatcher(None, copy.value.lower().split(", "), pieces)


def _nearest(record: Mapping[str, Any], copies: Sequence[Citation]) -> Citation | None:
    return max(copies, key=lambda copy: _likeness(record, copy).ratio(), default=None)


def _changed_cells(table: Table, record: Mapping[str, Any], copy: Citation) -> dict[str, str]:
    """What each cell of a row that differs from its copy was, by column."""
    if emptied := _emptied_column(table, record, copy):
        record = _with_empty(table, record, emptied)
    pieces, old, changed = _pieces(record), copy.value.split(", "), dict[str, str]()
    if len(pieces) == len(old):
        pairs = zip(pieces, old, strict=True)
        return {name: was for (name, piece), was in pairs if piece != was.lower()}
    for tag, start, end, first, last in _likeness(record, copy).get_opcodes():
        if tag != "equal":
            changed |= {name: ", ".join(old[start:end]) for name, _ in pieces[first:last]}
    return changed


def _with_empty(table: Table, record: Mapping[str, Any], column: str) -> dict[str, Any]:
    names = (name for name in table.kind.layout.columns if name in record or name == column)
    return {name: record.get(name, "") for name in names}


def _emptied_column(table: Table, record: Mapping[str, Any], copy: Citation) -> str | None:
    """Find a cell that a row had when it was copied. Copies list only the filled cells of a row."""
    old = copy.value.lower().split(", ")
    if len(old) <= len(_pieces(record)):
        return None

    def fit(column: str) -> tuple[int, bool, bool]:
        has_use = table.kind.default and table.kind.default(column, record) is not None
        pieces = (piece for _, piece in _pieces(_with_empty(table, record, column)))
        is_likely = bool(has_use or column == "status")
        return sum(map(str.__eq__, pieces, old)), is_likely, column in table.rows.cells

    empty = (name for name in (*table.rows.cells, "status") if name not in (*record, SOURCE))
    return max(empty, key=fit, default=None)
