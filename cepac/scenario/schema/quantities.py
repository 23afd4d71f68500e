"""The columns and kinds of number that a schema's keys are made of."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from cepac.scenario.plausible import POINTS, Plausible
from cepac.tables.cells import CD4_PCT, MONTHS, NAME, RATIO, RISK, SHARE, Number
from cepac.tables.table import TableKind

AGE_5_MONTHS = 60
AGE = "age_from_months"
PCT = "cd4_pct_from"
COUNT = "cd4_count_from"

CD4_COUNT = Number("CD4 cells per microlitre", high=10_000)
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
Cd4Pct = Annotated[float, CD4_PCT]
Cd4Count = Annotated[float, CD4_COUNT]
Cost = Annotated[float, COST]
AnnualRate = Annotated[float, ANNUAL_RATE]
Names = Annotated[tuple[str, ...], NAME]


def same_for_all(kind: TableKind, value: float) -> Any:
    return kind.load(value, Path(), "default")
