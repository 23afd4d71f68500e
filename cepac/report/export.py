"""Any result as a workbook or as tidy CSV."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Self

from cepac.messages import InputError, Message, Place, suggest
from cepac.outcomes.contents import Part
from cepac.report.charts import charts_of
from cepac.report.excel import ResultBook, cell_formats, shown_units
from cepac.report.export_folder import write_tables
from cepac.report.native_charts import for_spreadsheet
from cepac.results.base import Analysis, contents_of, opening_records, records_path_of
from cepac.results.classes import as_result
from cepac.scenario.inputs import currency_of
from cepac.storage import hdf5
from cepac.storage.output import FileWarning, PathLike, as_path, replacing
from cepac.storage.spreadsheets import SHEET_NAME_LENGTH, SHEET_ROWS, unused_name, write_csv

_RECORDS_AT_ONCE = 50_000
_WIDTHS = {"about": [16, 150], "columns": [26, 60, 36, 30], "inputs": [20, 70, 24, 12, 100, 14, 28]}


@dataclass(frozen=True)
class _Table:
    """A table to export, whose rows are made only as they are written."""

    title: str
    units: Mapping[str, str]  # by column
    length: int
    rows: Callable[[], Iterator[Sequence[Any]]]
    part: Part | None = None  # unless it is read a piece at a time, or only describes others

    @classmethod
    def from_part(cls, part: Part) -> Self:
        units = {str(name): part.unit(str(name)) for name in part.frame}
        frame = part.frame
        return cls(part.title, units, len(frame), lambda: frame.itertuples(False, None), part)

    @classmethod
    def from_rows(cls, title: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Self:
        return cls(title, dict.fromkeys(header, ""), len(rows), lambda: iter(rows))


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
        write_tables(path, contents_of(analysis), rows, table is None, force)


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
    def rows() -> Iterator[Sequence[Any]]:
        for start in range(0, children, _RECORDS_AT_ONCE):
            yield from result.records(start, start + _RECORDS_AT_ONCE).itertuples(True, None)

    children = result.settings["children"]
    with opening_records(result) as records:
        units = {
            c.attrs["name"]: "" if "labels" in c.attrs else c.attrs["unit"]
            for c in records.values()
        }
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


def _wide_rows(table: _Table) -> Iterator[Sequence[Any]]:
    return chain([list(table.units)], table.rows())


def _long_rows(tables: Mapping[str, _Table]) -> Iterator[Sequence[Any]]:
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
            raise InputError(
                f"the table {name} has {table.length:,} rows, more than a sheet can hold. "
                "Export to a folder of CSV files, or pick another table.",
                place=Place.of(file=path),
            )
    try:
        money = currency_of(result.scenario)
        charts = for_spreadsheet(charts_of(result)) if is_whole else []
    except InputError as error:  # as from a newer cepac, whose tables can still be written
        note = Message("report.no-charts", file=path, cause=error.cause)
        warnings.warn(str(note), FileWarning, stacklevel=3)
        money, charts = "", []
    with replacing(path, force) as partial:
        book, names = ResultBook(), list[str]()
        for name, table in tables.items():
            names.append(unused_name(name, SHEET_NAME_LENGTH, names))
            header = list(table.units)
            if name in _WIDTHS:
                book.add_plain_table(name, header, table.rows(), _WIDTHS[name])
            elif (part := table.part) is None:
                units, widths = list(table.units.values()), [0] * len(header)
                book.add_table(names[-1], header, units, table.rows(), None, widths)
            else:
                formats, widths = cell_formats(part, money), _text_widths(part)
                book.add_table(names[-1], header, shown_units(part), table.rows(), formats, widths)
            if name == "about" and charts:
                book.add_charts(charts)
        if charts:
            book.add_chart_data(charts)
        book.save(partial)


def _text_widths(part: Part) -> list[int]:
    return [
        max(map(len, cells), default=0) if cells.dtype.kind == "O" else 0
        for _, cells in part.frame.items()
    ]
