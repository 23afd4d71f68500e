"""The keys for validation and calibration."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from cepac import limits
from cepac.messages import InputError, Place, placed
from cepac.patients.records import read_records
from cepac.patients.table import EXACT_AGE, OUTCOMES, TIMES, Role, classify, names_record_columns
from cepac.scenario.schema.observations import OBSERVATIONS
from cepac.scenario.schema.quantities import PLAUSIBLE_DECLINE, PLAUSIBLE_PCT, Months, Share
from cepac.scenario.sections import Plausible, Section, unlisted
from cepac.tables.cells import (
    CD4_PCT,
    MONTHS,
    NAME,
    RATIO,
    SHARE,
    YES_NO,
    CellError,
    Label,
    Number,
    shown,
)
from cepac.tables.rows import Columns, Rows, TableLayout
from cepac.tables.sheets import Sheet
from cepac.tables.table import ItemsKind, Table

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
        if _is_records_header(header):
            return read_records(sheet, header)
        # `read` also refuses a misspelt key in rows that are written out in a scenario.
        rows = _CURVE.read(given, folder, place) if sheet.inline else _CURVE.from_sheet(sheet)
        _check_curve(rows)
        return rows


# These are the columns that are kept. A file of records may have many others.
_IN_RECORDS: Columns = {"entry_age_months": EXACT_AGE, "exit_age_months": EXACT_AGE, "died": YES_NO}
TARGET = _TargetKind(columns=TableLayout({**_CURVE.columns, **_IN_RECORDS}, [("survival", "died")]))


def _columns_named(row: Sequence[Any]) -> int:
    return max(TARGET.layout.headings.count(row), names_record_columns(row))


def _header(sheet: Sheet) -> Sequence[Any]:
    if sheet.inline:
        return sheet.rows[0]
    header = max(sheet.rows[: limits.ROWS_ABOVE_HEADER + 1], key=_columns_named, default=[])
    if not _columns_named(header):
        if (row := sheet.likely_header_row()) is not None:
            headings = [shown(cell) for cell in sheet.rows[row] if cell is not None]
            raise InputError.coded("inputs.target-headings", sheet.origin, headings=headings)
        searched = limits.ROWS_ABOVE_HEADER + 1
        raise InputError.coded("inputs.target-header", sheet.origin, rows=searched)
    return header


def _is_records_header(header: Sequence[Any]) -> bool:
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


# The keys that a calibration may vary. Those that are tables vary by age band.
FITTED_NUMBERS = {
    "cd4.mean_pct": CD4_PCT,
    "cd4.sd_pct": CD4_PCT,
    "mortality.acute_multiplier": RATIO,
}
FITTED_TABLES = {"cd4.decline": CD4_PCT, "mortality.chronic_multiplier": RATIO}
_FITTED = FITTED_NUMBERS | FITTED_TABLES


class _GridKind(ItemsKind):
    def check(self, table: Table) -> None:
        grid_values(table)


GRID = _GridKind(
    columns=TableLayout(
        {
            "input": Label(tuple(_FITTED)),
            "age_from_months": MONTHS,
            **dict.fromkeys(("lowest", "highest", "step"), RATIO),
        },
        [("input",), ("lowest",)],
        may_be_blank=("age_from_months", "highest", "step"),
    )
)


def grid_values(grid: Table) -> dict[tuple[str, int | None], tuple[float, ...]]:
    """The values to try, by key and the age of its band. Rows for the same input add up."""
    values: dict[tuple[str, int | None], set[float]] = {}
    for row, record in enumerate(grid.rows.records()):
        key, age = record["input"], record.get("age_from_months")
        with placed(grid.rows.place(row)):
            if key in FITTED_NUMBERS and age is not None:
                raise CellError.coded("inputs.grid-without-bands", key=key)
            if key in FITTED_TABLES and age is None:
                raise CellError.coded("inputs.grid-needs-band", key=key)
            values.setdefault((key, age), set()).update(map(_FITTED[key].read, _steps(record)))
    return {name: tuple(sorted(numbers)) for name, numbers in values.items()}


def _steps(record: dict[str, Any]) -> list[float]:
    """List a grid row's values, in decimal arithmetic, so that 0.2 + 0.2 + 0.2 is 0.6."""
    lowest = Decimal(repr(record["lowest"]))
    highest = Decimal(repr(record.get("highest", record["lowest"])))
    step = Decimal(repr(record.get("step", 0)))
    if highest == lowest and ("highest" in record or not step):
        return [float(lowest)]
    if highest <= lowest or step == 0:
        raise CellError.coded("inputs.grid-range")
    steps = (highest - lowest) / step
    if steps >= limits.GRID_VALUES:
        raise CellError.coded("inputs.grid-too-fine", limit=limits.GRID_VALUES)
    if abs(steps - round(steps)) > Decimal("1e-6"):
        raise CellError.coded(
            "inputs.grid-steps", step=str(step), lowest=str(lowest), highest=str(highest)
        )
    return [float(lowest + step * index) for index in range(round(steps))] + [float(highest)]


_SPREAD = Number("an SD of log odds", high=5)
_DISTANCE = Plausible(0, 0.2)


class Fitting(Section):
    """The keys that validation and calibration share. Any left out is as in Ciaranello 2013."""

    target: Annotated[Table, TARGET] | None = None
    """Target: a survival curve, or patient records to make one from."""
    start_age_months: Months | None = None
    """Start of the curve: survival is among children alive at this age; by default its first."""
    max_rmse: Annotated[Share, _DISTANCE] = 0.01
    """Largest error that fits: a set's root mean square error in survival must be below it."""


class ValidationSettings(Fitting):
    mean_pct: Annotated[tuple[float, ...], CD4_PCT, PLAUSIBLE_PCT] | None = None
    """CD4% at entry to try: each is tried with each pair of declines."""
    slowing_age_months: Annotated[tuple[int, ...], MONTHS] | None = None
    """Ages of slowing to try: at that age, the early decline in CD4% gives way to the late."""
    points_per_month: Annotated[tuple[float, ...], CD4_PCT, PLAUSIBLE_DECLINE] | None = None
    """Declines in CD4% to try: each pair of them is tried, with the larger as the early one."""
    event_tolerance: Share = 0.15
    """Tolerance for event rates: the relative deviation from the inputs that still fits."""
    evidence: bool = unlisted(False)
    """Use the bundled evidence: if true, published cohorts are predicted, and not a `target`."""
    studies: Annotated[Table, OBSERVATIONS] | None = None
    """Your own studies: rows of observed outcomes, which are predicted like the evidence."""
    trial_care: bool = unlisted(False)
    """Trials as in `trial-care`: if true, studies that were trials take that scenario's changes."""
    fitted_sets: bool = unlisted(False)
    """Use the fit's uncertainty: if true, a PSA and a prediction draw on routine-care's sets."""


class CalibrationSettings(Fitting):
    grid: Annotated[Table, GRID] | None = None
    """Grid: the inputs to search, with the lowest value, highest value and step of each."""
    target_age_months: Annotated[tuple[int, ...], MONTHS] | None = None
    """Ages to meet: by default all of a curve's, or for records, where the chronic bands end."""
    tolerance: Annotated[Share, _DISTANCE] = 0.01
    """Tolerance: a set is kept while its survival is this near to each target."""
    chronic_may_rise: bool = False
    """Chronic multiplier may rise: whether it may exceed that of a younger band."""
    outcomes: Annotated[Table, OBSERVATIONS] | None = None
    """Observed outcomes: rows to fit, with or without ART. They take the place of `target`."""
    vary: Annotated[tuple[str, ...], NAME] | None = None
    """Inputs to fit: names under `uncertainty`, whose ranges or distributions are priors."""
    between_study_sd: Annotated[float, _SPREAD, Plausible(0, 1)] = unlisted(0.3)
    """Spread between studies: the SD of an outcome's log odds, for rows that name a study."""
