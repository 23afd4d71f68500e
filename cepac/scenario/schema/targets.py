"""What a model is fitted to: a survival curve, or patient records."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from cepac import limits
from cepac.messages import InputError, Place
from cepac.patients.records import read_records
from cepac.patients.table import EXACT_AGE, OUTCOMES, TIMES, Role, classify, names_record_columns
from cepac.tables.cells import MONTHS, SHARE, YES_NO, Number
from cepac.tables.rows import Columns, Rows, TableLayout
from cepac.tables.sheets import Sheet
from cepac.tables.table import ItemsKind

_CURVE = TableLayout(
    {
        "age_months": MONTHS,
        "survival": SHARE,
        "at_risk": Number("a number of children"),
        "lower_95": SHARE,
        "upper_95": SHARE,
    },
    [("survival",), ("age_months",)],
    may_be_blank=("at_risk", "lower_95", "upper_95"),
    strict=False,
)


class _TargetKind(ItemsKind):
    """A survival curve, or patient records to make one from."""

    def read(self, given: Any, folder: Path, place: Place) -> Rows:
        sheet = self.layout.sheet(given, folder, place, _columns_named)
        header = _header(sheet)
        if _is_of_records(header):
            return read_records(sheet, header)
        # `read` also refuses a misspelt key in rows that are written out in a scenario.
        rows = _CURVE.read(given, folder, place) if sheet.inline else _CURVE.from_sheet(sheet)
        _check_curve(rows)
        return rows


# These are the columns that are kept. A file of records may have many others.
_OF_RECORDS: Columns = {"entry_age_months": EXACT_AGE, "exit_age_months": EXACT_AGE, "died": YES_NO}
TARGET = _TargetKind(columns=TableLayout({**_CURVE.columns, **_OF_RECORDS}, [("survival", "died")]))


def _columns_named(row: Sequence[Any]) -> int:
    return max(TARGET.layout.headings.count(row), names_record_columns(row))


def _header(sheet: Sheet) -> Sequence[Any]:
    if sheet.inline:
        return sheet.rows[0]
    header = max(sheet.rows[: limits.ROWS_ABOVE_HEADER + 1], key=_columns_named, default=[])
    if not _columns_named(header):
        raise InputError.coded(
            "inputs.target-header", sheet.origin, rows=limits.ROWS_ABOVE_HEADER + 1
        )
    return header


def _is_of_records(header: Sequence[Any]) -> bool:
    """Tell a header of patient records from that of a curve, which may also have `died`."""
    columns = classify(header)
    roles = {column.role for column in columns}
    if {"age_months", "survival"} <= {h.name for h in map(_CURVE.headings.match, header) if h}:
        has_ages = any(c.role is Role.BIRTH or (c.role is Role.ENTRY and c.unit) for c in columns)
        return has_ages and bool(roles & {Role.DEATH, *OUTCOMES})
    return bool(roles & {*TIMES, *OUTCOMES})


def _check_curve(rows: Rows) -> None:
    """Refuse a survival curve with an age twice, a rise, or a point outside its own limits."""
    ages, survival = rows.cells["age_months"], rows.cells["survival"]
    for before, row in pairwise(sorted(range(len(rows)), key=ages.__getitem__)):
        if ages[row] == ages[before]:
            earlier = {"row": rows.row_numbers[before], "age": ages[row]}
            raise InputError.coded("inputs.target-age-twice", rows.place(row), **earlier)
        if survival[row] > survival[before]:
            rise = {"low": survival[before], "high": survival[row], "earlier": ages[before]}
            raise InputError.coded("inputs.target-rises", rows.place(row), age=ages[row], **rise)
    for row, record in enumerate(rows.records()):
        if not record.get("lower_95", 0) <= survival[row] <= record.get("upper_95", 1):
            raise InputError.coded("inputs.target-limits", rows.place(row), survival=survival[row])
