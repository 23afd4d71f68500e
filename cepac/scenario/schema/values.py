"""Every key of a scenario, with its unit, range and default."""

from typing import Annotated, Any

from pydantic import model_validator

from cepac.scenario.keys import Section
from cepac.scenario.plausible import IN_MONTHS, POINTS, Plausible, monthly_risk
from cepac.scenario.schema.care import Art, Care, Costs, Cotrimoxazole, Economics, Quality, Regimen
from cepac.scenario.schema.grids import Grid
from cepac.scenario.schema.infancy import Assay, Mother, Testing, Transmission
from cepac.scenario.schema.quantities import (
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
from cepac.scenario.schema.targets import Target
from cepac.scenario.schema.uncertainty import Uncertain
from cepac.tables.cells import CD4_PCT, MONTHS, NAME, RATIO, RISK, SEX, YES_NO, Number
from cepac.tables.life_tables import MortalityKind
from cepac.tables.table import MONTHLY_RISK, Table, TableKind

PCT_DECLINE = TableKind("points_per_month", CD4_PCT, BY_AGE)
COUNT_DECLINE = TableKind("cells_per_month", CD4_COUNT, BY_AGE)
EVENT_RISK = TableKind(MONTHLY_RISK, RISK, {"event": NAME, **BY_AGE_AND_PCT}, ("event",))
LATER_EVENT_RISK = TableKind(MONTHLY_RISK, RISK, {"event": NAME, **BY_AGE_AND_COUNT})
ACUTE_RISK = TableKind("risk", RISK, {"event": NAME, **BY_AGE})
CHRONIC_RISK = TableKind(MONTHLY_RISK, RISK, {"event_history": YES_NO, **BY_AGE_AND_PCT})
LATER_CHRONIC_RISK = TableKind(MONTHLY_RISK, RISK, {"event_history": YES_NO, **BY_AGE_AND_COUNT})
NON_AIDS_RISK = MortalityKind(
    MONTHLY_RISK,
    RISK,
    {"sex": SEX, **BY_AGE},
    life_table_caution="A national life table includes deaths from HIV, which the model adds "
    "itself. Leave them out, or they are counted twice.",
)
MULTIPLIER = TableKind("multiplier", RATIO, BY_AGE)


_PCT = Plausible(3, 60, POINTS)
_PCT_DECLINE = Plausible(0, 8, "It is in points a month.")
_DISCOUNT_RATE = Plausible(0, 0.12)
_DISTANCE = Plausible(0, 0.2)


class Cohort(Section):
    entry_age_months: Annotated[
        int, Number("whole months under the age of 5", high=59, whole=True)
    ] = 0
    """Age at entry: every child enters at this age."""
    female_share: Annotated[Share, Plausible(0.3, 0.7, also=(0, 1))]
    """Share of girls: sex changes only the risk of non-AIDS death."""
    exposed: bool = False
    """Exposed cohort: if true, children are born to mothers with HIV, and only some get it."""


class CountAtAge5(Section):
    """CD4% becomes a count along a straight line."""

    intercept: Annotated[Cd4Count, Plausible(0, 500)]
    """CD4 count at a CD4% of 0: where the line that turns CD4% into a count at age 5 starts."""
    cells_per_point: Annotated[
        float, Number("cells per CD4 percentage point", high=100), Plausible(10, 60)
    ]
    """Cells for each CD4 point: the slope of the line that turns CD4% into a count at age 5."""


class Cd4(Section):
    mean_pct: Annotated[Cd4Pct, _PCT]
    """Mean CD4% at entry: or at infection, for a child who is infected later."""
    sd_pct: Annotated[Cd4Pct, Plausible(1, 20, POINTS, also=(0,))]
    """SD of CD4% at entry: CD4% is drawn from a normal distribution, and held within 0 to 100."""
    decline: Annotated[Table, PCT_DECLINE, _PCT_DECLINE]
    """Fall in CD4%: the points lost in each month without viral suppression, under age 5."""
    count_at_age_5: CountAtAge5 | None = None
    decline_from_age_5: (
        Annotated[Table, COUNT_DECLINE, Plausible(0, 30, "It is in cells a month.")] | None
    ) = None
    """Fall in CD4 count: the cells lost in each month without viral suppression, from age 5."""


class Events(Section):
    risk: Annotated[Table, EVENT_RISK, monthly_risk(0.25)]
    """Risk of clinical events: of each opportunistic infection, untreated and under age 5."""
    risk_from_age_5: Annotated[Table, LATER_EVENT_RISK, monthly_risk(0.25)] | None = None
    """Risk of clinical events from age 5: of each opportunistic infection, untreated."""


class Mortality(Section):
    acute: Annotated[Table, ACUTE_RISK, Plausible(0, 0.6)]
    """Acute death: the risk of dying of a clinical event, in its month."""
    chronic: Annotated[Table, CHRONIC_RISK, monthly_risk(0.12)]
    """Chronic HIV death: the risk of dying of HIV without an event, untreated and under age 5."""
    chronic_from_age_5: Annotated[Table, LATER_CHRONIC_RISK, monthly_risk(0.15)] | None = None
    """Chronic HIV death from age 5: the risk of dying of HIV without an event, untreated."""
    non_aids: Annotated[Table, NON_AIDS_RISK, monthly_risk(0.08)]
    """Non-AIDS death: the risk of dying of all other causes. Leave HIV deaths out of it."""
    acute_multiplier: Annotated[Ratio, Plausible(0, 10)] = 1.0
    """Multiplier of acute death: it multiplies that risk under age 5, to fit a cohort."""
    chronic_multiplier: Annotated[Table, MULTIPLIER, Plausible(0, 30)] = same_for_all(MULTIPLIER, 1)
    """Multiplier of chronic death: it multiplies that risk under age 5, to fit a cohort."""
    chronic_in_event_month: bool = False
    """Chronic death in an event's month: if false, acute death takes its place in that month."""


class Discounting(Section):
    annual_rate: Annotated[AnnualRate, _DISCOUNT_RATE] = 0.03
    """Discount rate: for both costs and health, from entry."""
    cost_annual_rate: Annotated[AnnualRate, _DISCOUNT_RATE] | None = None
    """Discount rate for costs: if it differs from `annual_rate`."""
    health_annual_rate: Annotated[AnnualRate, _DISCOUNT_RATE] | None = None
    """Discount rate for health: if it differs from `annual_rate`."""


class Report(Section):
    age_from_months: Annotated[tuple[int, ...], MONTHS] = (
        *(0, 3, 6, 9, 12, 18, 24, 36, 48),
        *(60, 156, 216, 360, 600),
    )
    """Age bands of result tables: under age 5, the default is that of Ciaranello 2013."""


class Fitting(Section):
    """What is left out of a validation or a calibration is taken from the paper's."""

    target: Annotated[Target, Target] | None = None
    """Target: a survival curve, or patient records to make one from."""
    start_age_months: Months | None = None
    """Start of the curve: survival is among children alive at this age; by default its first."""
    max_rmse: Annotated[Share, _DISTANCE] = 0.01
    """Largest error that fits: a set's root mean square error in survival must be below it."""


class Validation(Fitting):
    mean_pct: Annotated[tuple[float, ...], CD4_PCT, _PCT] | None = None
    """CD4% at entry to try: each is tried with each pair of declines."""
    slowing_age_months: Annotated[tuple[int, ...], MONTHS] | None = None
    """Ages of slowing to try: at that age, the early decline in CD4% gives way to the late."""
    points_per_month: Annotated[tuple[float, ...], CD4_PCT, _PCT_DECLINE] | None = None
    """Declines in CD4% to try: each pair of them is tried, with the larger as the early one."""
    event_tolerance: Share = 0.15
    """Tolerance for event rates: the relative deviation from the inputs that still fits."""


class Calibration(Fitting):
    grid: Annotated[Grid, Grid] | None = None
    """Grid: the inputs to search, with the lowest value, highest value and step of each."""
    target_age_months: Annotated[tuple[int, ...], MONTHS] | None = None
    """Ages to meet: by default all of a curve's, or for records, where the chronic bands end."""
    tolerance: Annotated[Share, _DISTANCE] = 0.01
    """Tolerance: a set is kept while its survival is this near to each target."""
    chronic_may_rise: bool = False
    """Chronic multiplier may rise: whether it may exceed that of a younger band."""


class Values(Section):
    description: str = ""
    """Description: one line about the scenario."""
    end_age_months: Annotated[Months, Plausible(6, 1_200, IN_MONTHS)] = AGE_5_MONTHS
    """Age at the end: follow-up stops here. For a lifetime, give 1200."""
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
