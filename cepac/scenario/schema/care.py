"""The keys for care and treatment, and for what they cost and are worth."""

from math import inf
from typing import Annotated

from cepac.limits import AGE_MONTHS
from cepac.scenario.keys import Section
from cepac.scenario.plausible import IN_MONTHS, NO_PERCENTAGE, POINTS, Plausible, monthly_risk
from cepac.scenario.schema.infancy import BY_MOTHER
from cepac.scenario.schema.quantities import (
    BY_AGE,
    BY_AGE_AND_COUNT,
    BY_AGE_AND_PCT,
    CD4_COUNT,
    COST,
    Cd4Count,
    Cd4Pct,
    Cost,
    Months,
    Names,
    Risk,
    Share,
    same_for_all,
)
from cepac.tables.cells import CD4_PCT, MONTHS, NAME, RATIO, YES_NO, Label, Number
from cepac.tables.table import Table, TableKind

STATUSES = ("not_in_care", "in_care", "suppressed", "failing", "lost")  # in_care is without ART
MONTHS_ON_ART = "months_on_art_from"

_INTERVAL = Number("whole months", low=1, high=AGE_MONTHS, whole=True)
_FALL = Number("a share of the peak", low=0.001, high=1, percent="fraction")
_WEIGHT = Number("a quality weight", high=1, percent="fraction")
_STATE = {"status": Label(STATUSES), "event_history": YES_NO}

PCT_BOUND = TableKind("cd4_pct", CD4_PCT, BY_AGE)
COUNT_BOUND = TableKind("cd4_count", CD4_COUNT, BY_AGE)
PCT_GAIN = TableKind("points_per_month", CD4_PCT, {MONTHS_ON_ART: MONTHS, **BY_AGE})
COUNT_GAIN = TableKind("cells_per_month", CD4_COUNT, {MONTHS_ON_ART: MONTHS, **BY_AGE})
EVENT_RATIO = TableKind("rate_ratio", RATIO, {"event": NAME, **BY_AGE})
CHRONIC_RATIO = TableKind("rate_ratio", RATIO, BY_AGE)
DRUG_COST = TableKind("monthly_cost", COST, BY_AGE)
EVENT_COST = TableKind("cost", COST, {"event": NAME, **BY_AGE})
DEATH_COST = TableKind("cost", COST, BY_AGE)
PROPHYLAXIS_COST = TableKind("cost", COST, BY_MOTHER)
CARE_COST = TableKind("monthly_cost", COST, BY_AGE_AND_PCT)
LATER_CARE_COST = TableKind("monthly_cost", COST, BY_AGE_AND_COUNT)
WEIGHT = TableKind("weight", _WEIGHT, {**_STATE, **BY_AGE_AND_PCT})
LATER_WEIGHT = TableKind("weight", _WEIGHT, {**_STATE, **BY_AGE_AND_COUNT})

_EFFECT = Plausible(0, 2, NO_PERCENTAGE)
_QUALITY = Plausible(0.3, 1, "Full health is 1: for a disability weight d, give 1 - d.")


class Care(Section):
    entry_share: Share | None = None
    """Share who enter in care: they have a visit at entry. By default all, or none if exposed."""
    visit_interval_months: Annotated[int, _INTERVAL, Plausible(1, 24, IN_MONTHS)] = 6
    """Time between visits: counted from each arrival in care. An event brings an extra visit."""
    monthly_loss_risk: Annotated[Risk, monthly_risk(0.05)] = 0.0
    """Loss to follow-up: the monthly risk of leaving care, which stops all drugs and visits."""
    monthly_return_risk: Annotated[Risk, monthly_risk(0.25)] = 0.0
    """Return to care: the monthly chance that a lost child comes back."""
    return_on_event: Risk = 0.0
    """Return when ill: the chance that a clinical event brings a lost child back."""
    diagnosis_on_event: Risk = 0.0
    """Diagnosis when ill: the chance that a clinical event first brings a child into care."""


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
    monthly_failure_risk: Annotated[Risk, monthly_risk(0.05)]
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


class Costs(Section):
    currency: str = "currency units"
    """Currency: a label for results, such as 2012 US$. It converts nothing."""
    event: Annotated[Table, EVENT_COST] = same_for_all(EVENT_COST, 0)
    """Cost of a clinical event: paid whether the child is in care or not."""
    death: Annotated[Table, DEATH_COST] = same_for_all(DEATH_COST, 0)
    """Cost of a death: of a child with HIV, from any cause."""
    routine_care: Annotated[Table, CARE_COST] | None = None
    """Cost of routine care: for each month in care. It is halved in the month of death."""
    routine_care_from_age_5: Annotated[Table, LATER_CARE_COST] | None = None
    """Cost of routine care from age 5: needed if `routine_care` is by CD4%."""
    prophylaxis: Annotated[Table, PROPHYLAXIS_COST] | None = None
    """Cost of the mother's prophylaxis: paid once for each child."""
    visit: Cost = 0.0
    """Cost of a visit: regular, or for an event."""
    cd4_test: Cost = 0.0
    """Cost of a CD4 test: one is taken at each visit whose criteria need it."""
    viral_load_test: Cost = 0.0
    """Cost of a viral load test: one is taken at each visit that monitors by it."""


class Quality(Section):
    weight: Annotated[Table, WEIGHT, _QUALITY]
    """Quality of life: the weight of a month with HIV. With it, comparisons are by QALYs."""
    weight_from_age_5: Annotated[Table, LATER_WEIGHT, _QUALITY] | None = None
    """Quality of life from age 5: needed if `weight` is by CD4%."""
    uninfected_weight: Annotated[float, _WEIGHT, _QUALITY] = 1.0
    """Quality of life without HIV: the weight of a month before or without infection."""


class Economics(Section):
    threshold: (
        Annotated[Cost, Plausible(10, inf, "It is money, not a multiple of GDP.", (0,))] | None
    ) = None
    """Cost-effectiveness threshold: the most that a life-year or QALY gained may cost."""
