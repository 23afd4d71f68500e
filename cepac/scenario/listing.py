"""Inputs as one flat table, each value beside its status and source."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from cepac.scenario.cells import shown
from cepac.scenario.changes import Change, Entry
from cepac.scenario.keys import Key
from cepac.scenario.rows import SOURCE
from cepac.scenario.table import RATE_COLUMN, Table

STATUSES = ("published", "derived", "fitted", "assumed")
_MOST_ROWS_LISTED = 200  # of a table of data, such as patient records


def list_inputs(
    entries: Mapping[Key, Entry], strategies: Mapping[str, list[Change]]
) -> pd.DataFrame:
    groups = {"": [Change(key, entry) for key, entry in entries.items()], **strategies}
    rows = [
        (strategy, key, value, *_status(source))
        for strategy, changes in groups.items()
        for change in changes
        if change.key != ("description",)
        for key, value, source in _cells(change)
    ]
    return pd.DataFrame(rows, columns=["strategy", "key", "value", "status", "source"])


def as_text(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(as_text, value)) or "none"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else shown(value)


def _status(source: str) -> tuple[str, str]:
    word, _, rest = source.partition(":")
    if word.strip().lower() in (*STATUSES, "user"):
        return word.strip().lower(), rest.strip()
    return "user", source


def _cells(change: Change) -> Iterator[tuple[str, str, str]]:
    value = change.entry.value
    source = change.entry.source or f"set in {change.entry.origin}"
    if not hasattr(value, "rows"):
        yield change.name, as_text(value), source
    elif not 0 < len(value.rows) <= _MOST_ROWS_LISTED and not (
        isinstance(value, Table) and len(value.rows)
    ):
        yield change.name, f"{len(value.rows):,} rows", source
    else:
        for number, record in enumerate(value.rows.records(), 1):
            own_source = record.pop(SOURCE, source)
            if isinstance(value, Table):
                text = as_text(record.pop(value.value_column))
                text += " per 100 person-years" if value.value_column == RATE_COLUMN else ""
                selector = f"[{_pairs(record)}]" if record else ""
                yield change.name + selector, text, own_source
            else:
                yield f"{change.name}, row {number}", _pairs(record), own_source


def _pairs(record: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={as_text(cell)}" for name, cell in record.items())
