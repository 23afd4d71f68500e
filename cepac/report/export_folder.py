"""A folder of CSV files that is exported to more than once.

Its about.csv has a row for each table's file, with a stamp of the result and of the file's bytes.
So a later export can tell another result's table, which it removes, from a file that the user
made or edited, which it never touches.
"""

import csv
import hashlib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from cepac.messages import Message
from cepac.outcomes.contents import Contents
from cepac.storage.output import FileWarning, make_folder, replacing
from cepac.storage.spreadsheets import unused_name, write_csv

Lines = Iterable[Sequence[Any]]

_ABOUT, _COLUMNS = "about.csv", "columns.csv"
_CURRENT, _EARLIER = "file ", "file of an earlier export "
_STAMP_DIGITS = 10


def write_tables(
    folder: Path, contents: Contents, tables: Mapping[str, Lines], is_whole: bool, force: bool
) -> None:
    """Write a CSV file for each table. A whole export replaces the last, and one table joins it."""
    files = {_file_name(name): rows for name, rows in tables.items()}
    result = _result_stamp(contents)
    stamps, stale, left = {}, [], {}
    for name, stamp in _earlier_files(folder).items():
        if name in files:
            continue
        if stamp.startswith(result):
            stamps[name] = stamp
        elif is_whole and stamp.endswith(_file_stamp(folder / name)):
            stale.append(name)
        else:
            left[name] = stamp
    make_folder(folder)
    with ExitStack() as stack:  # so that one file in the way stops them all
        partials = {name: stack.enter_context(replacing(folder / name, force)) for name in files}
        about = files.pop(_ABOUT)
        for name, rows in files.items():
            write_csv(partials[name], rows)
            stamps[name] = f"{result}, {_file_stamp(partials[name])}"
        listed = [(_CURRENT + name, stamp) for name, stamp in stamps.items()]
        listed += [(_EARLIER + name, stamp) for name, stamp in left.items()]
        write_csv(partials[_ABOUT], chain(about, listed))
    for name in stale:
        with suppress(OSError):
            (folder / name).unlink()
    if remaining := [name for name in (*stale, *left) if (folder / name).exists()]:
        note = Message("report.earlier-tables", folder=folder, files=remaining)
        warnings.warn(str(note), FileWarning, stacklevel=3)


def _file_name(table: str) -> str:
    return f"{unused_name(table, 80, ())}.csv"


def _result_stamp(contents: Contents) -> str:
    identity = contents.version, contents.kind, contents.scenario_toml, dict(contents.settings)
    return f"result {hashlib.sha256(repr(identity).encode()).hexdigest()[:_STAMP_DIGITS]}"


def _file_stamp(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return f"sha256 {hashlib.file_digest(file, 'sha256').hexdigest()[:_STAMP_DIGITS]}"
    except OSError:
        return "unreadable"


def _earlier_files(folder: Path) -> dict[str, str]:
    """The stamp of each exported table that is still there. The first release wrote no stamps."""
    about = dict(_first_two_columns(folder / _ABOUT))
    if "cepac_version" not in about:
        return {}
    stamps = {_file_name(table): "" for table, _ in _first_two_columns(folder / _COLUMNS)[1:]}
    for item, stamp in about.items():
        if item.startswith(_CURRENT):
            stamps[item.removeprefix(_EARLIER).removeprefix(_CURRENT)] = stamp
    present = {path.name for path in folder.glob("*.csv")}
    return {name: stamp for name, stamp in stamps.items() if name in present}


def _first_two_columns(path: Path) -> list[tuple[str, str]]:
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            # No line that matters here is long, and the csv module refuses a very long cell.
            lines = (line for line in file if len(line) < csv.field_size_limit())
            return [(row[0], row[1]) for row in csv.reader(lines) if len(row) > 1]
    except (OSError, csv.Error):
        return []
