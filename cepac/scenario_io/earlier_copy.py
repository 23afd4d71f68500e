"""The tables of a copy that is about to be replaced, and which of them hold no work of the user."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from cepac.messages import InputError, Place
from cepac.scenario.citations import CITED_KEY, citations_in, read_citations, rows_set_by_user
from cepac.scenario.files import FILE_NAME
from cepac.scenario.inputs import changes_in_force
from cepac.scenario.prices.years import citations_of_years
from cepac.scenario.sections import Key
from cepac.scenario_io.loading import load_any
from cepac.storage.spreadsheets import unused_name
from cepac.tables.table import Table

_TABLE_FILE = re.compile(r'= "([a-z0-9_-]+\.csv)"$', re.MULTILINE)  # as a copy names one


def table_name(key: Key, used: Iterable[str] = ()) -> str:
    """The name, less `.csv`, of the file in which a copy keeps this key's table."""
    return unused_name("_".join(key), 80, used)


def tables_of_copy(folder: Path) -> list[Path]:
    """The CSV files in a folder that its scenario file names."""
    try:
        text = (folder / FILE_NAME).read_text("utf-8", "replace")
    except OSError:
        return []
    paths = (folder / name for name in dict.fromkeys(_TABLE_FILE.findall(text)))
    return [path for path in paths if path.is_file()]


def unedited(folder: Path, paths: Sequence[Path]) -> list[Path]:
    """Those of a copy's tables that hold just the rows and sources that it lists as cited.

    There are none if the copy no longer loads, since nothing then shows what was edited.
    """
    if not paths:
        return []
    try:
        by_strategy = changes_in_force(load_any(folder))
        by_source = read_citations(f"{CITED_KEY[0]}.csv", folder, Place.of(file=folder))
    except InputError:
        return []
    cited = [citation for citations in by_source.values() for citation in citations]
    names = set()
    for strategy, changes in by_strategy.items():
        for change in changes:
            table, key = change.entry.value, (strategy, change.name.lower())
            if isinstance(table, Table) and not any(rows_set_by_user(change.key, change.entry)):
                written = {c for c in cited if (c.strategy, c.key) == key}
                alone = {strategy: [change]}
                is_same = {*citations_in(alone), *citations_of_years(alone)} == written
                if is_same and not table.rows.ignored_columns:
                    names.add(table_name((strategy, *change.key)))
    return [path for path in paths if path.stem in names]
