"""The ages of `cohort.groups`, which may be typed in years and are held in months."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cepac import limits
from cepac.messages.errors import InputError
from cepac.tables.cells import AsGiven, CellError, Number
from cepac.tables.rows import Columns, Rows

_YEARS = Number("whole years", high=(limits.AGE_MONTHS - 11) // 12, whole=True)
_IN_MONTHS = ("youngest_months", "oldest_months")
_FIRST_AGES = {"youngest_months", "youngest_years", "age_years"}
# As a number, `age_years` would also be found under `age_months`, and 24 would mean 24 to 35.
IN_YEARS: Columns = {"youngest_years": _YEARS, "oldest_years": _YEARS, "age_years": AsGiven()}


def in_months(rows: Rows) -> Rows:
    """The rows with their ages in months alone."""
    # Each row needs its age, so that a footnote or a total is not taken for a group of newborns.
    needs_age = bool(_FIRST_AGES & rows.cells.keys())
    spans = []
    for number, row in enumerate(rows.records()):
        try:
            if needs_age and not _FIRST_AGES & row.keys():
                raise CellError(
                    "the row has no youngest age. If it is a total or a footnote, delete it. "
                    "Otherwise fill in its age, and unmerge merged cells."
                )
            spans.append(_span(row))
        except CellError as fault:
            raise InputError(f"{rows.place(number)}: {fault}") from None
    if not IN_YEARS.keys() & rows.cells.keys():
        return rows
    cells = {name: own for name, own in rows.cells.items() if name not in IN_YEARS}
    return replace(rows, cells=cells | dict(zip(_IN_MONTHS, zip(*spans, strict=True), strict=True)))


def _span(row: Mapping[str, Any]) -> tuple[int, int | None]:
    """A year of age runs to the last month before the next birthday."""
    if not (years := [name for name in IN_YEARS if name in row]):
        return row.get("youngest_months", 0), row.get("oldest_months")
    if months := [name for name in _IN_MONTHS if name in row]:
        raise CellError(
            f"the age is given in both units, as {months[0]} and {years[0]}. Keep one unit in a "
            "row: 6 months to 4 years is 6 to 59 months."
        )
    youngest = row.get("youngest_years", 0)
    if "age_years" in row:
        if years[1:]:
            raise CellError(f"both {years[0]} and age_years are given. Keep one.")
        try:
            youngest = _YEARS.read(row["age_years"])
        except CellError as fault:
            raise CellError(
                f"in age_years, {fault} For a range, use youngest_years and oldest_years."
            ) from None
    if (oldest := row.get("oldest_years", youngest)) < youngest:
        raise CellError(f"oldest_years, {oldest}, is below youngest_years, {youngest}. Swap them.")
    return 12 * youngest, 12 * oldest + 11
