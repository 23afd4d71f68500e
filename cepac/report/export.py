"""Any result as a workbook or as tidy CSV.

A folder's about.csv has a row for each table's file, with a stamp of the result and of the file's
bytes. So a later export can tell another result's table, which it removes, from a file that the
user made or edited, which it never touches.
"""

import csv
import hashlib
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Self

from cepac.messages import InputError, Message, Place, suggest
from cepac.outcomes.contents import Contents, Part
from cepac.report.charts import charts_of
from cepac.report.excel import PLAIN_WIDTHS, ResultBook, Rows
from cepac.report.native_charts import DATA_HEADER, DATA_SHEET, data_rows, for_spreadsheet
from cepac.results.base import Analysis, contents_of, opening_records, records_path_of
from cepac.results.classes import as_result
from cepac.scenario.inputs import currency_of
from cepac.storage import hdf5
from cepac.storage.output import (
    FileWarning,
    PathLike,
    all_or_nothing,
    as_path,
    check_writable,
    making_folder,
    replacing,
    warn_of_leftovers,
)
from cepac.storage.spreadsheets import SHEET_NAME_LENGTH, SHEET_ROWS, unused_name, write_csv

_ABOUT, _COLUMNS = "about.csv", "columns.csv"
_CURRENT, _EARLIER = "file ", "file of an earlier export "
_STAMP_DIGITS = 10
_RECORDS_AT_ONCE = 50_000


@dataclass(frozen=True)
class _Table:
    """A table to export, whose rows are made only as they are written."""

    title: str
    units: Mapping[str, str]  # by column
    length: int
    rows: Callable[[], Rows]
    part: Part | None = None  # unless it is read a piece at a time, or only describes others

    @classmethod
    def from_part(cls, part: Part) -> Self:
        units = {str(name): part.unit(str(name)) for name in part.frame}
        frame = part.frame
        return cls(part.title, units, len(frame), lambda: frame.itertuples(False, None), part)

    @classmethod
    def from_rows(cls, title: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Self:
        return cls(title, dict.fromkeys(header, ""), len(rows), lambda: rows)


def export(
    result: Analysis | PathLike, path: PathLike, *, table: str | None = None, force: bool = False
) -> None:
    """Write a result's tables for a spreadsheet or a statistics program.

    Parameters
    ----------
    result : Analysis or path
        Any result, or its file.
    path : path
        A name in `.xlsx` gets a sheet for each table and the charts, and a folder a CSV file
        for each. A name in `.csv` gets a row for each value or, with `table`, that table as it is.
    table : str, optional
        The one table to write. The children's records are written only as `table="records"`.
    force : bool
        Whether a file that exists may be replaced.

    Examples
    --------
    >>> cepac.export(cepac.solve("iedea"), "survival.csv", table="survival")
    """
    analysis, path = as_result(result), as_path(path)
    if path.suffix.lower() not in (".xlsx", ".csv", "") and not os.path.isdir(path):  # noqa: PTH112
        remedy = "give a name that ends in .xlsx or .csv, or a folder's name."
        raise InputError(remedy, place=Place.of(file=path))
    tables = _tables_to_export(analysis, table)
    described = {"about": _about_table(analysis), "columns": _columns_table(tables), **tables}
    if path.suffix.lower() == ".xlsx":
        _write_workbook(analysis, described, table is None, path, force)
    elif path.suffix.lower() == ".csv":
        with replacing(path, force) as partial:
            write_csv(partial, _wide_rows(tables[table]) if table else _long_rows(described))
    else:
        rows = {name: _wide_rows(described[name]) for name in described}
        _write_folder(path, contents_of(analysis), rows, table is None, force)


def _tables_to_export(result: Analysis, name: str | None) -> dict[str, _Table]:
    tables = {key: _Table.from_part(part) for key, part in contents_of(result).parts.items()}
    if name is None:
        return tables
    if records_path_of(result):
        tables[hdf5.RECORDS] = _records_table(result)
    if name not in tables:
        raise InputError.coded("report.unknown-table", name=name, remedy=suggest(name, tables))
    return {name: tables[name]}


def _records_table(result: Any) -> _Table:
    def rows() -> Rows:
        for start in range(0, children, _RECORDS_AT_ONCE):
            yield from result.records(start, start + _RECORDS_AT_ONCE).itertuples(True, None)

    children = result.settings["children"]
    with opening_records(result) as records:
        columns = [dataset.attrs for dataset in records.values()]
        units = {c["name"]: "" if "labels" in c else c["unit"] for c in columns}
    return _Table("A row for each child", {"child": "number, from 0", **units}, children, rows)


def _about_table(result: Analysis) -> _Table:
    contents = contents_of(result)
    rows = [
        ("title", contents.title),
        ("kind", contents.kind),
        ("scenario", contents.scenario_name),
        ("cepac_version", contents.version),
        ("edition", contents.edition),
        *((k, ", ".join(v) if isinstance(v, list) else v) for k, v in contents.settings.items()),
        *(("note", str(note)) for note in contents.notes),
    ]
    return _Table.from_rows("About this result", ("item", "value"), rows)


def _columns_table(tables: Mapping[str, _Table]) -> _Table:
    rows = [
        (name, table.title, column, unit)
        for name, table in tables.items()
        for column, unit in table.units.items()
    ]
    return _Table.from_rows("Each table's columns", ("table", "title", "column", "unit"), rows)


def _wide_rows(table: _Table) -> Rows:
    return chain([list(table.units)], table.rows())


def _long_rows(tables: Mapping[str, _Table]) -> Rows:
    yield "table", "row", "column", "value", "unit"
    for name, table in tables.items():
        for number, row in enumerate(table.rows(), 1):
            for (column, unit), value in zip(table.units.items(), row, strict=True):
                yield name, number, column, value, unit


def _write_workbook(
    result: Analysis, tables: Mapping[str, _Table], is_whole: bool, path: Path, force: bool
) -> None:
    for name, table in tables.items():
        if table.length >= SHEET_ROWS:
            place = Place.of(file=path)
            raise InputError.coded("report.too-many-rows", place, name=name, rows=table.length)
    try:
        currency = currency_of(result.scenario)
        charts = for_spreadsheet(charts_of(result)) if is_whole else []
    except InputError as error:  # as from a newer cepac, whose tables can still be written
        note = Message("report.no-charts", file=path, cause=error.cause)
        warnings.warn(str(note), FileWarning, stacklevel=3)
        currency, charts = "", []
    with replacing(path, force) as partial:
        book, names = ResultBook(), list[str]()
        for name, table in tables.items():
            names.append(unused_name(name, SHEET_NAME_LENGTH, names))
            if name in PLAIN_WIDTHS:
                book.add_plain_table(name, table.units, table.rows())
            else:
                book.add_table(names[-1], table.units, table.rows(), table.part, currency)
            if name == "about" and charts:
                book.add_charts(charts)
        if charts:
            book.add_plain_table(DATA_SHEET, DATA_HEADER, data_rows(charts))
        book.save(partial)


def _write_folder(
    folder: Path, contents: Contents, tables: Mapping[str, Rows], is_whole: bool, force: bool
) -> None:
    """Write a CSV file for each table. A whole export replaces the last, and one table joins it."""
    files = {_file_name(name): rows for name, rows in tables.items()}
    result_stamp = _result_stamp(contents)
    stamps, stale, foreign = {}, [], {}  # files of this result, those to delete, and those to leave
    for name, stamp in _earlier_files(folder).items():
        if name in files:
            continue
        if stamp.startswith(result_stamp):
            stamps[name] = stamp
        elif is_whole and stamp.endswith(_file_stamp(folder / name)):
            stale.append(name)
        else:
            foreign[name] = stamp
    stale_paths = [folder / name for name in stale]
    with making_folder(folder):
        check_writable(*(folder / name for name in files), *stale_paths, force=force)
        with all_or_nothing(stale_paths):
            about = files.pop(_ABOUT)
            for name, rows in files.items():
                with replacing(folder / name, force) as partial:
                    write_csv(partial, rows)
                stamps[name] = f"{result_stamp}, {_file_stamp(partial)}"
            listed = [(_CURRENT + name, stamp) for name, stamp in stamps.items()]
            listed += [(_EARLIER + name, stamp) for name, stamp in foreign.items()]
            with replacing(folder / _ABOUT, force) as partial:
                write_csv(partial, chain(about, listed))
    warn_of_leftovers(folder, list(foreign))


def _file_name(table: str) -> str:
    return f"{unused_name(table, 80, ())}.csv"


def _result_stamp(contents: Contents) -> str:
    """A hash of all that decides a result's figures."""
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
