"""Every key of a scenario, with its unit, range and default."""

from typing import Annotated, Any

from pydantic import model_validator

from cepac.scenario.care import Art, Care, Costs, Cotrimoxazole, Economics, Quality, Regimen
from cepac.scenario.cells import CD4_PCT, MONTHS, NAME, RATIO, RISK, SEX, YES_NO, Number
from cepac.scenario.infancy import Assay, Mother, Testing, Transmission
from cepac.scenario.keys import Section
from cepac.scenario.quantities import (
    AGE_5_MONTHS,
    BY_AGE,
    BY_AGE_AND_COUNT,
    BY_AGE_AND_PCT,
    CD4_COUNT,
    AnnualRate,
    Cd4Count,
    Cd4Pct,
    Months,
    Ratio,
    Share,
    same_for_all,
)
from cepac.scenario.table import MONTHLY_RISK, Table, TableKind
from cepac.scenario.targets import Grid, Target
from cepac.scenario.uncertainty import Uncertain

PCT_DECLINE = TableKind("points_per_month", CD4_PCT, BY_AGE)
COUNT_DECLINE = TableKind("cells_per_month", CD4_COUNT, BY_AGE)
EVENT_RISK = TableKind(MONTHLY_RISK, RISK, {"event": NAME, **BY_AGE_AND_PCT}, ("event",))
LATER_EVENT_RISK = TableKind(MONTHLY_RISK, RISK, {"event": NAME, **BY_AGE_AND_COUNT})
ACUTE_RISK = TableKind("risk", RISK, {"event": NAME, **BY_AGE})
CHRONIC_RISK = TableKind(MONTHLY_RISK, RISK, {"event_history": YES_NO, **BY_AGE_AND_PCT})
LATER_CHRONIC_RISK = TableKind(MONTHLY_RISK, RISK, {"event_history": YES_NO, **BY_AGE_AND_COUNT})
NON_AIDS_RISK = TableKind(MONTHLY_RISK, RISK, {"sex": SEX, **BY_AGE})
MULTIPLIER = TableKind("multiplier", RATIO, BY_AGE)


class Cohort(Section):
    entry_age_months: Months = 0
    female_share: Share
    exposed: bool = False


class CountAtAge5(Section):
    """CD4% becomes a count along a straight line."""

    intercept: Cd4Count
    cells_per_point: Annotated[float, Number("cells per CD4 percentage point", high=100)]


class Cd4(Section):
    mean_pct: Cd4Pct
    sd_pct: Cd4Pct
    decline: Annotated[Table, PCT_DECLINE]
    count_at_age_5: CountAtAge5 | None = None
    decline_from_age_5: Annotated[Table, COUNT_DECLINE] | None = None


class Events(Section):
    risk: Annotated[Table, EVENT_RISK]
    risk_from_age_5: Annotated[Table, LATER_EVENT_RISK] | None = None


class Mortality(Section):
    acute: Annotated[Table, ACUTE_RISK]
    chronic: Annotated[Table, CHRONIC_RISK]
    chronic_from_age_5: Annotated[Table, LATER_CHRONIC_RISK] | None = None
    non_aids: Annotated[Table, NON_AIDS_RISK]
    acute_multiplier: Ratio = 1.0
    chronic_multiplier: Annotated[Table, MULTIPLIER] = same_for_all(MULTIPLIER, 1)
    chronic_in_event_month: bool = False


class Discounting(Section):
    annual_rate: AnnualRate = 0.03
    cost_annual_rate: AnnualRate | None = None
    health_annual_rate: AnnualRate | None = None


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
    mother: Mother | None = None
    transmission: Transmission | None = None
    testing: Testing | None = None
    assays: dict[str, Assay] = {}
    care: Care | None = None
    art: Art | None = None
    regimens: dict[str, Regimen] = {}
    cotrimoxazole: Cotrimoxazole | None = None
    costs: Costs | None = None
    quality: Quality | None = None
    discounting: Discounting = Discounting()
    economics: Economics = Economics()
    uncertainty: dict[str, Uncertain] = {}
    report: Report = Report()
    validation: Validation | None = None
    calibration: Calibration | None = None

    @model_validator(mode="before")
    @classmethod
    def _add_implied_sections(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Treatment implies care, and a price implies costs, each with its defaults."""
        priced = [given.get("cotrimoxazole", {}), *given.get("regimens", {}).values()]
        priced += given.get("assays", {}).values()
        if any(section.keys() & {"cost", "monthly_cost"} for section in priced):
            given = {"costs": {}, **given}
        if given.keys() & {"art", "cotrimoxazole", "testing"} or "routine_care" in given.get(
            "costs", {}
        ):
            given = {"care": {}, **given}
        return given

    @property
    def lines(self) -> tuple[str, ...]:
        return self.art.lines if self.art else ()

    @property
    def tests(self) -> list[tuple[int, str, float]]:
        """The age, assay and uptake of each, in order."""
        rows = self.testing.schedule.rows.records() if self.testing else []
        return sorted((row["age_months"], row["assay"], row["uptake"]) for row in rows)

    @property
    def assays_used(self) -> tuple[str, ...]:
        first = {name for _, name, _ in self.tests}
        return tuple(sorted(first.union(*(self.assays[name].confirmation for name in first))))

    @property
    def passes_age_5(self) -> bool:
        return self.end_age_months > AGE_5_MONTHS
