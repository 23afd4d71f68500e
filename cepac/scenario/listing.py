"""Inputs as one flat table, each value beside its status and source."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from cepac.scenario.cells import shown
from cepac.scenario.changes import Change, Entry
from cepac.scenario.keys import Key
from cepac.scenario.rows import SOURCE
from cepac.scenario.table import RATE_COLUMN, Table

STATUSES = ("published", "derived", "fitted", "assumed")
_MOST_ROWS_LISTED = 200  # of a target or a grid
_STAMP = re.compile(r"(.*) \[for (.*)\]")


def list_inputs(
    entries: Mapping[Key, Entry], strategies: Mapping[str, list[Change]]
) -> pd.DataFrame:
    groups = {"": [Change(key, entry) for key, entry in entries.items()], **strategies}
    rows = [
        (strategy, key, value, *_status(source, stamp))
        for strategy, changes in groups.items()
        for change in changes
        if change.key != ("description",)
        for key, value, source, stamp in _cells(change)
    ]
    return pd.DataFrame(rows, columns=["strategy", "key", "value", "status", "source"])


def as_text(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(as_text, value)) or "none"
    if value is None:
        return "removed"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else shown(value)


def stamped(change: Change) -> Change:
    """For a copy that will be edited: each source says which value it is for."""
    value, listed = change.entry.value, list(_cells(change))
    stamps = tuple(
        f"{source} [for {text}]"
        if _status(source, text)[0] != "user" and not _STAMP.fullmatch(source)
        else source
        for _, _, source, text in listed
    )
    if not _is_listed_by_row(value):
        return replace(
            change, entry=replace(change.entry, source=change.entry.source and stamps[0])
        )
    if not change.entry.source and SOURCE not in value.rows.cells:
        return change
    rows = replace(value.rows, cells={**value.rows.cells, SOURCE: stamps})
    return replace(change, entry=Entry(replace(value, rows=rows), change.entry.origin))


def _status(source: str, now: str) -> tuple[str, str]:
    if stamp := _STAMP.fullmatch(source):
        source = stamp[1]
        if stamp[2] != now:
            return "user", f"changed from {stamp[2]}, which was {source}"
    word, _, rest = source.partition(":")
    if word.strip().lower() in (*STATUSES, "user"):
        return word.strip().lower(), rest.strip()
    return "user", source


def _is_listed_by_row(value: Any) -> bool:
    """Patients' records are only counted, never listed."""
    if not hasattr(value, "rows") or not len(value.rows) or getattr(value, "is_records", False):
        return False
    return isinstance(value, Table) or len(value.rows) <= _MOST_ROWS_LISTED


def _cells(change: Change) -> Iterator[tuple[str, str, str, str]]:
    """Each value's key, text and source, and all that the source vouches for."""
    value = change.entry.value
    source = change.entry.source or f"set in {change.entry.origin}"
    if not _is_listed_by_row(value):
        text = f"{len(value.rows):,} rows" if hasattr(value, "rows") else as_text(value)
        yield change.name, text, source, text
        return
    for number, record in enumerate(value.rows.records(), 1):
        own_source = record.pop(SOURCE, source)
        stamp = ", ".join(map(as_text, record.values()))
        if isinstance(value, Table):
            text = as_text(record.pop(value.value_column))
            text += " per 100 person-years" if value.value_column == RATE_COLUMN else ""
            selector = f"[{_pairs(record)}]" if record else ""
            yield change.name + selector, text, own_source, stamp
        else:
            yield f"{change.name}, row {number}", _pairs(record), own_source, stamp


def _pairs(record: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={as_text(cell)}" for name, cell in record.items())
