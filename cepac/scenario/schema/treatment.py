"""The keys for ART and cotrimoxazole."""

from typing import Annotated

from cepac.limits import AGE_MONTHS
from cepac.scenario.plausible import NO_PERCENTAGE, POINTS, Plausible, monthly_risk
from cepac.scenario.schema.quantities import (
    BY_AGE,
    CD4_COUNT,
    CELLS_A_MONTH,
    COST,
    POINTS_A_MONTH,
    Cd4Count,
    Cd4Pct,
    MonthlyRisk,
    Months,
    Names,
    Share,
)
from cepac.scenario.sections import Section
from cepac.tables.cells import CD4_PCT, MONTHS, NAME, RATIO, Number
from cepac.tables.table import Table, TableKind

MONTHS_ON_ART = "months_on_art_from"
_FALL = Number("a share of the peak", low=0.001, high=1, percent="fraction")
_EFFECT = Plausible(0, 2, NO_PERCENTAGE)
PCT_BOUND = TableKind("cd4_pct", CD4_PCT, BY_AGE)
COUNT_BOUND = TableKind("cd4_count", CD4_COUNT, BY_AGE)
PCT_GAIN = TableKind("points_per_month", POINTS_A_MONTH, {MONTHS_ON_ART: MONTHS, **BY_AGE})
COUNT_GAIN = TableKind("cells_per_month", CELLS_A_MONTH, {MONTHS_ON_ART: MONTHS, **BY_AGE})
EVENT_RATIO = TableKind("rate_ratio", RATIO, {"event": NAME, **BY_AGE})
CHRONIC_RATIO = TableKind("rate_ratio", RATIO, BY_AGE)
DRUG_COST = TableKind("monthly_cost", COST, BY_AGE, is_read_monthly=True)


class Criteria(Section):
    """Criteria that are checked at each visit. It is enough to meet one of them."""

    below_cd4_pct: Annotated[Table, PCT_BOUND, Plausible(5, 100, POINTS, also=(0,))] | None = None
    """CD4% threshold: under age 5, a CD4% below it meets the criteria."""
    below_cd4_count: Annotated[Table, COUNT_BOUND, Plausible(50, 10_000, also=(0,))] | None = None
    """CD4 count threshold: from age 5, a count below it meets the criteria."""
    events: Names = ()
    """Clinical criteria: these types of event count, ever for a start or this month for failure."""


class Start(Criteria):
    always: bool | None = None
    """Treat all: ART starts at the first visit. This is the default if no criterion is given."""

    @property
    def is_always(self) -> bool:
        if self.always is None:
            return not (self.below_cd4_pct or self.below_cd4_count or self.events)
        return self.always


class Monitoring(Criteria):
    viral_load: bool = False
    """Viral load monitoring: a test at each visit from a line's sixth month finds true failure."""
    cd4_fall_share: Annotated[float, _FALL, Plausible(0.1, 0.9)] | None = None
    """Fall in CD4 that means failure: as a share of the peak on this line."""


class Treatment(Section):
    event_rate_ratio: Annotated[Table, EVENT_RATIO, _EFFECT]
    """Effect on clinical events: the rate with this treatment, over that without."""
    chronic_rate_ratio: Annotated[Table, CHRONIC_RATIO, _EFFECT]
    """Effect on chronic HIV death: the mortality rate with this treatment, over that without."""


class Art(Treatment):
    lines: Names
    """Lines of ART: up to ten regimens by name, in order of use. An empty list is no ART."""
    stop_after_last_failure: bool = False
    """Stop after the last line: if false, the last line goes on after it is found to fail."""
    cd4_gain: Annotated[Table, PCT_GAIN, Plausible(0, 5, "It is in points a month.")]
    """Gain in CD4%: in each month suppressed under age 5, by months on this line."""
    cd4_ceiling_pct: Annotated[Cd4Pct, Plausible(20, 60, POINTS)]
    """Ceiling of CD4%: gains stop here. A CD4% that is above it stays where it is."""
    cd4_gain_from_age_5: (
        Annotated[Table, COUNT_GAIN, Plausible(0, 100, "It is in cells a month.")] | None
    ) = None
    """Gain in CD4 count: in each month suppressed from age 5, by months on this line."""
    cd4_ceiling_count: Annotated[Cd4Count, Plausible(350, 2_500)] | None = None
    """Ceiling of the CD4 count: gains stop here. A count that is above it stays where it is."""
    start: Start = Start()
    monitoring: Monitoring = Monitoring()


class Regimen(Section):
    suppression: Annotated[Share, Plausible(0.2, 1, also=(0,))]
    """Viral suppression: the share who are suppressed when they start it. The rest are failing."""
    monthly_failure_risk: Annotated[MonthlyRisk, monthly_risk(0.05)]
    """Late failure: the monthly risk for a suppressed child, from the line's sixth month."""
    monthly_cost: Annotated[Table, DRUG_COST] | None = None
    """Price of the regimen: for each month on it."""


class Cotrimoxazole(Treatment):
    start_age_months: Months = 0
    """Youngest age for cotrimoxazole: every child in care gets it from this age, on ART or not."""
    end_age_months: Months = AGE_MONTHS
    """Age at which cotrimoxazole stops: it is not given in that month or later."""
    monthly_cost: Annotated[Table, DRUG_COST] | None = None
    """Price of cotrimoxazole: for each month on it."""
