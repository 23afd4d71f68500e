"""The value that each source vouches for, so that an edited one is not passed off as published.

A file that cepac writes lists them in its table `cited_values.table`. On reading, a value that
differs from the one its source was given for becomes the user's.
"""

import os
import re
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from cepac.messages import Place
from cepac.scenario.cell_sources import split_source
from cepac.scenario.changes import USER, Change, Entry, Source
from cepac.scenario.listing import as_text, holds_records, is_listed_by_row
from cepac.scenario.sections import Key
from cepac.tables.cells import TEXT, tidy
from cepac.tables.rows import SOURCE, Rows, TableLayout
from cepac.tables.table import Table

CITED_KEY = ("cited_values", "table")
SPECTRUM_MARK = "Spectrum file"  # begins the citation of each value that was imported from one
_LAYOUT = TableLayout(
    {"strategy": TEXT, "key": TEXT, "values": TEXT},
    [("key",), ("values",)],
    may_be_blank=("strategy", "values"),
    may_be_empty=True,
)
_SEPARATOR = " | "
_VALUES_IN_A_CELL = 50
_SUFFIX = re.compile(r"(.*) \[for (.*)\]")
_SUFFIX_PART = re.compile(r"[-+.\de]*\d|[\d,]+ rows|true|false|none|removed")
_YEAR = re.compile(r"(19|20)\d\d")


@dataclass(frozen=True)
class Citation:
    """A source, and the value or the table's row that it was given for."""

    source: str
    strategy: str
    key: str
    value: str


Citations = Mapping[str, Sequence[Citation]]  # by source


def cited_values(value: Any) -> list[str]:
    """A value as text, or each row of a table. A long table is known by its checksum."""
    if not isinstance(value, Table):
        return [tidy(as_text(value))]
    unit = f" {value.unit_words}".rstrip()
    rows = [
        ", ".join(as_text(cell) for column, cell in record.items() if column != SOURCE) + unit
        for record in value.rows.records()
    ]
    if is_listed_by_row(value):
        return rows
    return [f"{len(rows):,} rows of checksum {zlib.crc32(repr(rows).encode())}"]


def sources_of(change: Change) -> list[str]:
    """The source of a changed value, or of each row of a changed table."""
    if not is_listed_by_row(value := change.entry.value):
        return [change.entry.source]
    row_sources = value.rows.cells.get(SOURCE, [None] * len(value.rows))
    return [source or change.entry.source for source in row_sources]


def cited_rows(key: Key, entry: Entry) -> list[tuple[str, str]]:
    """The source and the text of a value, or of each of its rows."""
    sources = map(tidy, sources_of(Change(key, entry)))
    return list(zip(sources, cited_values(entry.value), strict=True))


def is_users(source: str) -> bool:
    return Source.parse(source).status == USER


def is_from_spectrum(key: Key, entry: Entry) -> bool:
    """Whether a value, or any of its rows, was imported from a Spectrum file."""
    sources = chain(*map(_all_sources, sources_of(Change(key, entry))))
    return any(Source.parse(source).citation.startswith(SPECTRUM_MARK) for source in sources)


def _all_sources(text: str) -> list[str]:
    """A row's own source, and those of its cells."""
    of_row, by_column = split_source(text)
    return [of_row, *by_column.values()]


def rows_set_by_user(key: Key, entry: Entry) -> list[bool]:
    """Whether the user gave a value, or each of its rows. A bundled one may have no source."""
    sources = sources_of(Change(key, entry))
    return [
        any(map(is_users, _all_sources(text))) and bool(text or not entry.bundled_name)
        for text in sources
    ]


def citations_in(by_strategy: Mapping[str, list[Change]]) -> list[Citation]:
    """A citation for each value or row whose source has a status other than `user`."""
    return [
        Citation(tidy(source), strategy, change.name.lower(), value)
        for strategy, changes in by_strategy.items()
        for change in changes
        if not holds_records(change.entry.value)
        for source, value in zip(sources_of(change), cited_values(change.entry.value), strict=True)
        if not is_users(source)
    ]


def by_source(citations: Iterable[Citation]) -> Citations:
    grouped = defaultdict(list)
    for citation in citations:
        grouped[citation.source].append(citation)
    return dict(grouped)


def as_rows(citations: Iterable[Citation]) -> Rows:
    """The table `cited_values`: rows for each key and source, short enough for a cell."""
    values = defaultdict(list)
    for citation in citations:
        values[citation.strategy or None, citation.key, citation.source].append(citation.value)
    rows = [
        (strategy, key, _SEPARATOR.join(texts[start : start + _VALUES_IN_A_CELL]) or None, source)
        for (strategy, key, source), texts in values.items()
        for start in range(0, len(texts), _VALUES_IN_A_CELL)
    ]
    columns = [*_LAYOUT.columns, SOURCE]
    cells = {column: tuple(row[n] for row in rows) for n, column in enumerate(columns)}
    return Rows(Place.of(key=".".join(CITED_KEY)), cells, tuple(range(1, len(rows) + 1)))


def read_citations(table: Any, folder: Path, place: Place) -> Citations:
    return by_source(
        Citation(row.get(SOURCE, ""), row.get("strategy", ""), row["key"], value)
        for row in _LAYOUT.read(table, folder, place).records()
        for value in row.get("values", "").split(_SEPARATOR)
    )


def mark_edits(
    change: Change,
    strategy: str,
    in_file: Citations,
    elsewhere: Callable[[str], Sequence[Citation]],
) -> Change:
    """The change, with any value marked as the user's that its source does not vouch for.

    A source in a table's own column travels with its row, into a DataFrame or another file. So
    it is also looked for `elsewhere`: among the inputs that are being changed, and the bundled.
    """
    value, sources = change.entry.value, sources_of(change)
    if holds_records(value) or all(map(is_users, sources)):
        return change
    has_column = is_listed_by_row(value) and SOURCE in value.rows.cells

    def checked_source(source: str, current: str) -> str:
        if is_users(source):
            return source
        if suffix := _match_value_suffix(source, value):
            # Release 1.0.0 wrote no unit, and knew rates but no yearly risks.
            plain = current.partition(" of checksum")[0].removesuffix(" per 100 person-years")
            return _source_or_edit(suffix[1], [suffix[2]], plain)
        if cited := in_file.get(tidy(source)):
            same_key = [c for c in cited if c.key == change.name.lower()]
            same_strategy = [c for c in same_key if c.strategy == tidy(strategy)]
            return _source_or_edit(source, [c.value for c in same_strategy or same_key], current)
        if has_column and (cited := elsewhere(tidy(source))):
            return _source_or_edit(source, [citation.value for citation in cited], current)
        return source

    checked = list(map(checked_source, sources, cited_values(value)))
    return change if checked == sources else with_sources(change, checked)


def with_sources(change: Change, sources: Sequence[str]) -> Change:
    """The change with these sources: one for each row of a table, or else one."""
    if not is_listed_by_row(value := change.entry.value):
        return replace(change, entry=replace(change.entry, source=sources[0]))
    cells = {**value.rows.cells, SOURCE: tuple(source or None for source in sources)}
    table = replace(value, rows=replace(value.rows, cells=cells))
    return replace(change, entry=replace(change.entry, value=table, source=""))


def _source_or_edit(source: str, vouched: Sequence[str], current: str) -> str:
    """Keep a source if the value is the one that it was cited for, or else note the edit."""
    if current.lower() in map(str.lower, vouched):
        return source
    if not vouched:
        return f"{USER}: not among the values that were {source}"
    nearest = max(vouched, key=lambda old: len(os.path.commonprefix([old, current])))  # noqa: RUF071
    return f"{USER}: changed from {nearest}, which was {source}"


def _match_value_suffix(source: str, value: Any) -> re.Match[str] | None:
    """Match the value at the end of a source, as in `[for 9]`, which release 1.0.0's copies have.

    A user's own `[for infants]` or `[for 2020]` is no such ending.
    """
    suffix = _SUFFIX.fullmatch(source)
    if not suffix or (_YEAR.fullmatch(suffix[2]) and not _YEAR.fullmatch(as_text(value))):
        return None
    first = value[0] if isinstance(value, tuple) and value else value
    is_words = isinstance(first, str) or first == ()
    return suffix if is_words or any(map(_SUFFIX_PART.fullmatch, suffix[2].split(", "))) else None
