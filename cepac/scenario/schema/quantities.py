"""The columns and kinds of number that a schema's keys are made of."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from cepac._typing import Array
from cepac.messages import Place
from cepac.scenario.sections import POINTS, Plausible
from cepac.tables.cells import CD4_PCT, MONTHS, NAME, RATIO, RISK, SHARE, Label, Number
from cepac.tables.rows import SOURCE
from cepac.tables.table import Table, TableKind

AGE_5_MONTHS, AGE_15_MONTHS, AGE_20_MONTHS = 60, 180, 240
AGE = "age_from_months"
PCT = "cd4_pct_from"
COUNT = "cd4_count_from"
MONTHS_ON_ART = "months_on_art_from"
MONTHS_OFF_ART = "months_off_art_from"
MONTHS_ILL = "months_ill_from"
MONTHS_IN_CARE = "months_in_care_from"
WEIGHT_KG = "weight_from_kg"
WEIGHT_NAMES = dict.fromkeys(("weight_kg", "weight_band", "weight_band_kg"), WEIGHT_KG)

OF_TIME = "month|year|time|since|duration|in_care|on_art"  # in the name of a column
OF_SUPPLY = "interval|duration|supply|pack|bottle|tablets|quantity"  # what a price may be for

CD4_COUNT = Number("CD4 cells per microlitre", high=10_000)
KILOGRAMS = Number("kilograms", high=200)
COST = Number("a cost", money=True)
ANNUAL_RATE = Number("a yearly rate", high=0.5, percent="fraction")
RISK_A_MONTH = replace(RISK, meaning="a monthly risk")
POINTS_A_MONTH = replace(CD4_PCT, meaning="CD4 percentage points a month")
CELLS_A_MONTH = replace(CD4_COUNT, meaning="CD4 cells per microlitre a month")
PLAUSIBLE_PCT = Plausible(3, 60, POINTS)
PLAUSIBLE_DECLINE = Plausible(0, 8, "It is in points a month.")

BY_AGE = {AGE: MONTHS}
BY_AGE_AND_PCT = {AGE: MONTHS, PCT: CD4_PCT}
BY_AGE_AND_COUNT = {AGE: MONTHS, COUNT: CD4_COUNT}

Risk = Annotated[float, RISK]
MonthlyRisk = Annotated[float, RISK_A_MONTH]
Share = Annotated[float, SHARE]
Ratio = Annotated[float, RATIO]
Months = Annotated[int, MONTHS]
Interval = Annotated[int, replace(MONTHS, low=1)]
Cd4Pct = Annotated[float, CD4_PCT]
Cd4Count = Annotated[float, CD4_COUNT]
Cost = Annotated[float, COST]
AnnualRate = Annotated[float, ANNUAL_RATE]
Names = Annotated[tuple[str, ...], NAME]


def same_for_all(kind: TableKind, value: float) -> Any:
    return kind.load(value, Path(), Place.of(origin="default"))


def hyphenated(names: Iterable[str]) -> Label:
    """A choice such as `art-start`, which may also be typed with a space or an underscore."""
    spellings = {name.replace("_", sign): name.replace("_", "-") for name in names for sign in "_ "}
    return Label(tuple(dict.fromkeys(spellings.values())), spellings)


def value_at(value: float | Table, **where: Any) -> Array:
    """Look up an input that is either a table or one number for all, as `Table.at` does."""
    if isinstance(value, Table):
        return value.at(**where)
    return np.full([len(points) for points in where.values()], value, float)


def is_ever_positive(value: float | Table) -> bool:
    return bool(value.values.any() if isinstance(value, Table) else value)


def one_if_empty(column: str, row: Mapping[str, Any]) -> float:
    """Give 1 for an empty cell of a table: a ratio of no effect, or the whole of a share."""
    return 1.0


def items(table: Table) -> list[dict[str, Any]]:
    """The rows of a table as dicts, without their empty cells and their sources."""
    return [{k: v for k, v in row.items() if k != SOURCE} for row in table.rows.records()]
