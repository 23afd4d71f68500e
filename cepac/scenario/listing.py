"""Inputs as one flat table, each value beside its status and source."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from cepac.scenario.cell_sources import split_source
from cepac.scenario.changes import STATUSES, USER, Change, Entries, Source
from cepac.scenario.prices.conversion import CONVERSION_KEYS, conversions_in_words
from cepac.tables.cells import shown
from cepac.tables.rows import SOURCE
from cepac.tables.table import Table, has_values

PROSE = ("description", "brief")  # keys that hold the analyst's words, and no input
_ANALYSIS_SECTIONS = ("uncertainty", "validation", "calibration", "report")
_COLUMNS = ["strategy", "key", "value", "status", "source", "given_in", "converted"]
_MOST_ROWS_LISTED = 200  # of a target or a grid


def list_inputs(by_strategy: Mapping[str, list[Change]], shared: Entries) -> pd.DataFrame:
    """A row for each value and table cell, with the money of each price if any has a year."""
    rows = []
    for strategy, changes in by_strategy.items():
        rates = [change for change in changes if strategy and change.key in CONVERSION_KEYS]
        for change in (change for change in changes if change.key[0] not in PROSE):
            monies = iter(conversions_in_words(shared, rates, change))
            for key, value, source in _listed_cells(change):
                money = next(monies, ("", ""))
                rows.append((strategy, key, value, source.status, source.citation, *money))
    listed = pd.DataFrame(rows, columns=_COLUMNS)
    return listed if any(listed["given_in"]) else listed.drop(columns=["given_in", "converted"])


def key_of(listed: str) -> str:
    """The key of a row of the listing, without the cell or the row of a table."""
    return re.sub(r"\[.*|, row \d+(, \w+)?$", "", listed, flags=re.DOTALL)


def model_inputs(listed: pd.DataFrame) -> pd.DataFrame:
    """A row for each input of the model, not of an analysis. A table has one for each status."""
    inputs = listed.assign(key=listed["key"].map(key_of))
    inputs = inputs[~inputs["key"].str.partition(".")[0].isin(_ANALYSIS_SECTIONS)]
    return inputs.drop_duplicates(["strategy", "key", "status"])


def status_counts(listed: pd.DataFrame) -> dict[str, int]:
    counts = model_inputs(listed)["status"].value_counts()
    return {name: int(counts[name]) for name in (USER, *reversed(STATUSES)) if name in counts}


def value_in_words(row: Mapping[Any, Any]) -> str:
    """A listed row's value, as in `4.79 in 2016 US$, which is 6.29 in 2025 US$`."""
    text = f"{row['value']} in {row['given_in']}" if row.get("given_in") else str(row["value"])
    return f"{text}, which is {row['converted']}" if row.get("converted") else text


def as_text(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(as_text, value)) or "none"
    if value is None:
        return "removed"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else shown(value)


def is_listed_by_row(value: Any) -> bool:
    """Whether each row of this table is listed. Patients' records are only counted."""
    if not isinstance(value, Table) or not len(value.rows) or holds_records(value):
        return False
    return has_values(value) or len(value.rows) <= _MOST_ROWS_LISTED


def holds_records(value: Any) -> bool:
    return isinstance(value, Table) and value.rows.is_of_patients


def _listed_cells(change: Change) -> Iterator[tuple[str, str, Source]]:
    """The key, text and source of a changed value, or of each row of a changed table."""
    value = change.entry.value
    source = change.entry.source or f"set in {change.entry.origin}"
    if not is_listed_by_row(value):
        text = f"{len(value.rows):,} rows" if isinstance(value, Table) else as_text(value)
        yield change.name, text, Source.parse(source)
        return
    for number, record in enumerate(value.rows.records(), 1):
        of_row, of_cells = split_source(record.pop(SOURCE, source))
        row_source = Source.parse(of_row)
        if has_values(value):
            text = as_text(record.pop(value.value_column))
            text += f" {value.unit_words}".rstrip()
            selector = f"[{_format_record(record)}]" if record else ""
            yield change.name + selector, text, row_source
        else:
            name, apart = f"{change.name}, row {number}", {c: record.pop(c, "") for c in of_cells}
            yield name, _format_record(record), row_source
            for column, cell in apart.items():
                yield f"{name}, {column}", as_text(cell), Source.parse(of_cells[column])


def row_selectors(table: Table) -> list[str]:
    """The selector of each row of a table of values, as in `event=tb, age_from_months=0`."""
    rows = table.rows.records()
    return [_format_record({name: row[name] for name in table.axes}) for row in rows]


def _format_record(record: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={as_text(cell)}" for name, cell in record.items())
