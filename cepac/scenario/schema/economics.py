"""The keys for what things cost, what health is worth, and what results show."""

from math import inf
from typing import Annotated

from cepac._kernel import LABELS
from cepac.scenario.plausible import Plausible
from cepac.scenario.schema.infancy import BY_MOTHER
from cepac.scenario.schema.quantities import (
    AGE,
    BY_AGE,
    BY_AGE_AND_COUNT,
    BY_AGE_AND_PCT,
    COST,
    KILOGRAMS,
    WEIGHT_KG,
    WEIGHT_NAMES,
    AnnualRate,
    Cost,
    Names,
    one_if_empty,
    same_for_all,
)
from cepac.scenario.sections import Section, unlisted
from cepac.tables.cells import MONTHS, NAME, SHARE, YES_NO, Label, Number
from cepac.tables.rows import Layout
from cepac.tables.table import ItemsKind, Table, TableKind

_WEIGHT = Number("a quality weight", high=1, percent="fraction")
_STATE = {
    "status": Label(LABELS["status"]),
    "event_history": YES_NO,
}
_QUALITY = Plausible(0.3, 1, "Full health is 1: for a disability weight d, give 1 - d.")
_DISCOUNT_RATE = Plausible(0, 0.12)
EVENT_COST = TableKind("cost", COST, {"event": NAME, **BY_AGE}, is_read_monthly=True)
DEATH_COST = TableKind("cost", COST, BY_AGE, is_read_monthly=True)
PROPHYLAXIS_COST = TableKind("cost", COST, BY_MOTHER)
CARE_COST = TableKind("monthly_cost", COST, BY_AGE_AND_PCT, is_read_monthly=True)
LATER_CARE_COST = TableKind("monthly_cost", COST, BY_AGE_AND_COUNT, is_read_monthly=True)
WEIGHT = TableKind("weight", _WEIGHT, {**_STATE, **BY_AGE_AND_PCT}, is_read_monthly=True)
LATER_WEIGHT = TableKind("weight", _WEIGHT, {**_STATE, **BY_AGE_AND_COUNT}, is_read_monthly=True)
WEIGHT_BANDS = ItemsKind(
    columns=Layout(
        {AGE: MONTHS, WEIGHT_KG: KILOGRAMS, "share": SHARE},
        [(AGE,), (WEIGHT_KG,)],
        ("share",),
        synonyms=WEIGHT_NAMES,
        refuses_unknown=True,
    ),
    identity=(AGE, WEIGHT_KG),
    default=one_if_empty,
    shares="share",
    shares_within=(AGE,),
)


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
    mother_art: Cost | None = None
    """Cost of the mother's ART: for each month that she is on it and breastfeeds."""
    mother_test: Cost = unlisted(0.0, "mother.tests")
    """Cost of a mother's re-test: for each that is taken, by mothers without HIV too."""
    visit: Cost = 0.0
    """Cost of a visit: regular, or for an event."""
    cd4_test: Cost = 0.0
    """Cost of a CD4 test: one is taken at each visit whose criteria need it."""
    viral_load_test: Cost = 0.0
    """Cost of a viral load test: paid for each that is taken, whether its result returns or not."""
    counselling: Cost = unlisted(0.0, "art.monitoring.counselling_months")
    """Cost of adherence counselling: paid once, when a high viral load starts it."""
    resistance_test: Cost = unlisted(0.0, "art.monitoring.on_confirmed_failure")
    """Cost of a resistance test: one is taken at a confirmed failure, if that is the response."""
    weight_bands: Annotated[Table, WEIGHT_BANDS] | None = None
    """Children's weight by age: it turns a regimen's price by weight band into a price by age."""


class Quality(Section):
    weight: Annotated[Table, WEIGHT, _QUALITY]
    """Quality of life: the weight of a month with HIV. With it, comparisons are by QALYs."""
    weight_from_age_5: Annotated[Table, LATER_WEIGHT, _QUALITY] | None = None
    """Quality of life from age 5: needed if `weight` is by CD4%."""
    uninfected_weight: Annotated[float, _WEIGHT, _QUALITY] = 1.0
    """Quality of life without HIV: the weight of a month before or without infection."""


class Discounting(Section):
    annual_rate: Annotated[AnnualRate, _DISCOUNT_RATE] = 0.03
    """Discount rate: for both costs and health, from entry."""
    cost_annual_rate: Annotated[AnnualRate, _DISCOUNT_RATE] | None = None
    """Discount rate for costs: if it differs from `annual_rate`."""
    health_annual_rate: Annotated[AnnualRate, _DISCOUNT_RATE] | None = None
    """Discount rate for health: if it differs from `annual_rate`."""


class Economics(Section):
    threshold: (
        Annotated[Cost, Plausible(10, inf, "It is money, not a multiple of GDP.", (0,))] | None
    ) = None
    """Cost-effectiveness threshold: the most that a life-year or QALY gained may cost."""


class Report(Section):
    age_from_months: Annotated[tuple[int, ...], MONTHS] = (
        *(0, 3, 6, 9, 12, 18, 24, 36, 48),
        *(60, 156, 216, 360, 600),
    )
    """Age bands of result tables: under age 5, the default is that of Ciaranello 2013."""
    outcomes: Names | None = None
    """Further outcomes: any to report beside life-years and costs, such as deaths or infections."""
    months_since_entry: Annotated[tuple[int, ...], MONTHS] = unlisted((6, 12, 24, 60, 120))
    """Times to report: the table `programme` has the shares on ART, suppressed and lost then."""
