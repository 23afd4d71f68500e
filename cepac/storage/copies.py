"""An editable copy of a scenario, which extends nothing: a folder, or one workbook."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from cepac._errors import InputError
from cepac.scenario import keys
from cepac.scenario.changes import Change
from cepac.scenario.citations import CITED_KEY, sources_of, with_sources
from cepac.scenario.files import FILE_NAME
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.listing import as_text
from cepac.scenario.prices.years import ADVICE, PRICE_YEARS, as_written
from cepac.scenario.sections import Field, Key, describe
from cepac.scenario.workbook import SHEET
from cepac.scenario.writing import (
    CITED_ADVICE,
    changes_as_toml,
    changes_to_write,
    cited_rows,
    heading,
    inline,
)
from cepac.storage.output import check_suffix, make_folder, replacing
from cepac.storage.spreadsheets import SHEET_NAME_LENGTH, Book, unused_name, write_csv
from cepac.tables.rows import SOURCE, Rows
from cepac.tables.table import Table, has_values

_MOST_INLINE_ROWS = 2
_ON_SOURCES = (
    "A value that you change is listed as yours. To say where it is from, replace its source."
)
_ADVICE = f"""\
# Edit any value here or in the tables beside this file; `cepac check` finds faults.
# {_ON_SOURCES}
"""


def write_folder(inputs: Inputs[Any], folder: Path, force: bool) -> list[Path]:
    """The scenario file, and a CSV file for each table that is long or has sources."""
    tables: dict[str, Rows] = {}

    def store(key: Key, rows: Rows) -> str | None:
        if len(rows) <= _MOST_INLINE_ROWS and SOURCE not in rows.cells:
            return None
        tables[name := unused_name("_".join(key), 80, tables)] = rows
        return f"{name}.csv"

    changes = _with_sources_in_rows(changes_to_write(inputs))
    text = _ADVICE + changes_as_toml(heading(inputs), changes, store)
    paths = [folder / FILE_NAME, *(folder / f"{name}.csv" for name in tables)]
    make_folder(folder)
    with ExitStack() as stack:  # so that one file in the way stops them all
        scenario, *others = (stack.enter_context(replacing(path, force)) for path in paths)
        scenario.write_text(text, encoding="utf-8")
        for partial, rows in zip(others, tables.values(), strict=True):
            write_csv(partial, [list(rows.cells), *zip(*rows.cells.values(), strict=True)])
    return paths


def write_workbook(inputs: Inputs[Any], path: Path, force: bool) -> list[Path]:
    """A sheet of keys, and a sheet for each table."""
    title = f"cepac scenario, copied from {inputs.name}"
    write_changes_as_workbook(inputs, title, heading(inputs), changes_to_write(inputs), path, force)
    return [path]


def write_changes_as_workbook(
    inputs: Inputs[Any],
    title: str,
    top: list[tuple[str, Any]],
    by_strategy: Mapping[str, list[Change]],
    path: Path,
    force: bool,
) -> None:
    """Some or all of these inputs, under the keys that say how to read them."""
    check_suffix(path, (".xlsx",))
    tables: dict[str, tuple[str, Change]] = {}
    settings: list[Sequence[Any]] = [(None, *pair, "leave it") for pair in top]
    section, changes = None, _with_sources_in_rows(by_strategy)
    in_order = [(name, change) for name, own in changes.items() for change in own or (None,)]
    for strategy, change in in_order:
        heading_now = strategy or (change.key[:-1] if change else ())[:1]
        if heading_now != section:
            section = heading_now
            settings.append(())
        if change is None:
            settings.append((strategy, None, None, "a strategy that changes nothing"))
            continue
        value = change.entry.value
        if value == "":
            raise InputError(f"{path}: a cell cannot hold the empty {change.name}. Write a folder.")
        if isinstance(value, Table) and len(value.rows):
            taken = [SHEET, CITED_KEY[0], *tables]
            name = unused_name("_".join(change.key[-3:]), SHEET_NAME_LENGTH, taken)
            tables[name], value = (strategy, change), f"#{name}"
        note = _note(keys.find(draft_of(inputs).schema, change.key, inputs.name))
        settings.append((strategy, change.name, _setting(value), note, change.entry.source))
        for name, year in as_written(change):
            settings.append((strategy, f"{PRICE_YEARS}.{name}", year, ADVICE))
    settings += [(), (None, dotted(CITED_KEY), f"#{CITED_KEY[0]}", "leave it")]
    cited = cited_rows(changes).cells
    with replacing(path, force) as partial:
        book = Book()
        titles = [
            title,
            "Edit the values. One that starts with # is a table on the sheet of that name. "
            "A row with a strategy holds for that strategy alone.",
            _ON_SOURCES,
        ]
        header = ["strategy", "key", "value", "note", SOURCE]
        book.add_sheet(SHEET, header, settings, titles, [20, 50, 34, 110, 100])
        for name, (strategy, change) in tables.items():
            _add_table(book, name, strategy, change)
        rows = zip(*cited.values(), strict=True)
        book.add_sheet(CITED_KEY[0], list(cited), rows, [CITED_ADVICE], [20, 50, 50, 100])
        book.save(partial)


def _with_sources_in_rows(changes: Mapping[str, list[Change]]) -> dict[str, list[Change]]:
    """A table's source stands beside each of its values, where an editor can replace it."""
    return {
        name: [with_sources(c, sources_of(c)) if c.entry.source else c for c in own]
        for name, own in changes.items()
    }


def _add_table(book: Book, name: str, strategy: str, change: Change) -> None:
    value = change.entry.value
    titles = [f"Table {change.name}" + (f", in strategy {strategy}" if strategy else "")]
    if has_values(value):
        titles.append(f"The column {value.value_column} takes {describe(value.quantity)}.")
        if any("_from" in axis for axis in value.axes):
            titles[-1] += " A band runs from its value to the next."
    cells = value.rows.cells
    rows = (list(map(_exact, row)) for row in zip(*cells.values(), strict=True))
    widths = [100 if column == SOURCE else max(len(column) + 3, 16) for column in cells]
    book.add_sheet(name, list(cells), rows, titles, widths)


def _setting(value: Any) -> Any:
    if isinstance(value, Table):
        return "[]"
    if isinstance(value, tuple):
        are_plain = (as_text(item) == str(item) and "," not in str(item) for item in value)
        return as_text(value) if value and all(are_plain) else inline(value)
    return False if value is None else _exact(value)


def _exact(value: Any) -> Any:
    """A spreadsheet keeps 15 digits, so a longer number goes in as text."""
    return repr(value) if isinstance(value, float) and float(f"{value:.15g}") != value else value


def _note(field: Field) -> str:
    if field.is_section:
        return field.takes
    plausible = f" Plausible: {field.plausible}." if field.plausible else ""
    return f"{field.label}: {field.help} It takes {field.takes}.{plausible}"
