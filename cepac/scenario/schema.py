"""Every key of a scenario, with its unit, range and default."""

from pathlib import Path
from typing import Annotated, Any

from cepac.scenario.cells import CD4_PCT, MONTHS, NAME, RATIO, RISK, SEX, SHARE, YES_NO, Number
from cepac.scenario.keys import Section
from cepac.scenario.table import MONTHLY_RISK, Table, TableKind
from cepac.scenario.targets import Grid, Target

AGE_5_MONTHS = 60
AGE = "age_from_months"
PCT = "cd4_pct_from"

BY_AGE = {AGE: MONTHS}
BY_AGE_AND_PCT = {AGE: MONTHS, PCT: CD4_PCT}

ANNUAL_RATE = Number("a yearly rate", high=0.5, percent="fraction")

Share = Annotated[float, SHARE]
Ratio = Annotated[float, RATIO]
Months = Annotated[int, MONTHS]
Cd4Pct = Annotated[float, CD4_PCT]

CD4_CHANGE = TableKind("points_per_month", CD4_PCT, BY_AGE)
EVENT_RISK = TableKind(MONTHLY_RISK, RISK, {"event": NAME, **BY_AGE_AND_PCT}, ("event",))
ACUTE_RISK = TableKind("risk", RISK, {"event": NAME, **BY_AGE})
CHRONIC_RISK = TableKind(MONTHLY_RISK, RISK, {"event_history": YES_NO, **BY_AGE_AND_PCT})
NON_AIDS_RISK = TableKind(MONTHLY_RISK, RISK, {"sex": SEX, **BY_AGE})
MULTIPLIER = TableKind("multiplier", RATIO, BY_AGE)


def same_for_all(kind: TableKind, value: float) -> Any:
    return kind.load(value, Path(), "default")


class Cohort(Section):
    entry_age_months: Months = 0
    female_share: Share


class Cd4(Section):
    mean_pct: Cd4Pct
    sd_pct: Cd4Pct
    decline: Annotated[Table, CD4_CHANGE]


class Events(Section):
    risk: Annotated[Table, EVENT_RISK]


class Mortality(Section):
    acute: Annotated[Table, ACUTE_RISK]
    chronic: Annotated[Table, CHRONIC_RISK]
    non_aids: Annotated[Table, NON_AIDS_RISK]
    acute_multiplier: Ratio = 1.0
    chronic_multiplier: Annotated[Table, MULTIPLIER] = same_for_all(MULTIPLIER, 1)
    chronic_in_event_month: bool = False


class Discounting(Section):
    annual_rate: Annotated[float, ANNUAL_RATE] = 0.03


class Report(Section):
    # Under 5, the bands of Ciaranello 2013.
    age_from_months: Annotated[tuple[int, ...], MONTHS] = (
        *(0, 3, 6, 9, 12, 18, 24, 36, 48),
        *(60, 156, 216, 360, 600),
    )


class Fitting(Section):
    """What is left out of a validation or a calibration is taken from the paper's."""

    target: Annotated[Target, Target] | None = None
    start_age_months: Months | None = None
    max_rmse: Share = 0.01


class Validation(Fitting):
    mean_pct: Annotated[tuple[float, ...], CD4_PCT] | None = None
    slowing_age_months: Annotated[tuple[int, ...], MONTHS] | None = None
    points_per_month: Annotated[tuple[float, ...], CD4_PCT] | None = None
    event_tolerance: Share = 0.15


class Calibration(Fitting):
    grid: Annotated[Grid, Grid] | None = None
    target_age_months: Annotated[tuple[int, ...], MONTHS] | None = None
    tolerance: Share = 0.01
    chronic_may_rise: bool = False


class Values(Section):
    description: str = ""
    end_age_months: Months = AGE_5_MONTHS
    cohort: Cohort
    cd4: Cd4
    events: Events
    mortality: Mortality
    discounting: Discounting = Discounting()
    report: Report = Report()
    validation: Validation | None = None
    calibration: Calibration | None = None
