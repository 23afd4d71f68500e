"""An editable copy of a scenario, which extends nothing: a folder, or one workbook."""

from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from cepac.messages import InputError, Place
from cepac.scenario.changes import Change
from cepac.scenario.citations import sources_of, with_sources
from cepac.scenario.files import FILE_NAME
from cepac.scenario.inputs import Inputs
from cepac.scenario.sections import Key
from cepac.scenario.writing import SOURCE_ADVICE, changes_as_toml, changes_to_write, heading
from cepac.scenario_io.earlier_copy import table_name, tables_of_copy, unedited
from cepac.storage.output import (
    all_or_nothing,
    check_suffix,
    check_writable,
    making_folder,
    replacing,
    warn_of_leftovers,
)
from cepac.storage.spreadsheets import write_csv
from cepac.tables.rows import SOURCE, Rows
from cepac.workbook.book import GuidedBook
from cepac.workbook.pages import guided_pages
from cepac.workbook.settings import is_text

_MOST_INLINE_ROWS = 2
_ADVICE = f"""\
# Edit any value here or in the tables beside this file; `cepac check` finds faults.
# {SOURCE_ADVICE}
"""


def write_folder(inputs: Inputs[Any], folder: Path, force: bool) -> list[Path]:
    """Write the scenario file, and a CSV file for each table that is long or has sources."""
    tables: dict[str, Rows] = {}

    def store(key: Key, rows: Rows) -> str | None:
        if len(rows) <= _MOST_INLINE_ROWS and SOURCE not in rows.cells:
            return None
        tables[name := table_name(key, tables)] = rows
        return f"{name}.csv"

    changes = _with_sources_in_rows(changes_to_write(inputs))
    text = _ADVICE + changes_as_toml(heading(inputs), changes, store)
    paths = [folder / FILE_NAME, *(folder / f"{name}.csv" for name in tables)]
    with making_folder(folder):
        check_writable(*paths, force=force)
        earlier = [path for path in tables_of_copy(folder) if path not in paths]
        stale = unedited(folder, earlier)
        check_writable(*stale, force=force)
        with all_or_nothing(stale):
            with replacing(paths[0], force) as partial:
                partial.write_text(text, encoding="utf-8")
            for path, rows in zip(paths[1:], tables.values(), strict=True):
                with replacing(path, force) as partial:
                    write_csv(partial, [list(rows.cells), *zip(*rows.cells.values(), strict=True)])
    warn_of_leftovers(folder, [path.name for path in earlier if path not in stale])
    return paths


def write_workbook(inputs: Inputs[Any], path: Path, force: bool) -> list[Path]:
    """Write a guided workbook with every input."""
    title = f"A cepac scenario, copied from {inputs.name}"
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
    """Write some or all of these inputs, under the keys that say how to read them."""
    check_suffix(path, (".xlsx",))
    changes = _with_sources_in_rows(by_strategy)
    for change in chain.from_iterable(changes.values()):
        if change.entry.value == "" and not is_text(change.name):
            text = f"a cell cannot hold the empty {change.name}. Write a folder."
            raise InputError(text, place=Place.of(file=path))
    with replacing(path, force) as partial:
        book = GuidedBook()
        for page in guided_pages(inputs, title, top, changes):
            book.add_page(page)
        book.save(partial)


def _with_sources_in_rows(by_strategy: Mapping[str, list[Change]]) -> dict[str, list[Change]]:
    """Copy each table's source to each of its rows, where it can be edited."""
    return {
        name: [with_sources(c, sources_of(c)) if c.entry.source else c for c in changes]
        for name, changes in by_strategy.items()
    }
