"""The keys for an economic evaluation: costs, the value of health, and what is reported."""

from dataclasses import replace
from math import inf
from typing import Annotated

from cepac import limits
from cepac._kernel import LABELS
from cepac.scenario.prices.money import NO_CURRENCY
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
    Interval,
    Names,
    one_if_empty,
    same_for_all,
)
from cepac.scenario.sections import IN_MONTHS, Plausible, Section, unlisted
from cepac.tables.cells import MONTHS, NAME, SHARE, YES_NO, Label, Number
from cepac.tables.rows import TableLayout
from cepac.tables.table import ItemsKind, Table, TableKind

EVENT_COST = TableKind("cost", COST, {"event": NAME, **BY_AGE}, is_read_monthly=True)
DEATH_COST = TableKind("cost", COST, BY_AGE, is_read_monthly=True)
PROPHYLAXIS_COST = TableKind("cost", COST, BY_MOTHER)
CARE_COST = TableKind("monthly_cost", COST, BY_AGE_AND_PCT, is_read_monthly=True)
LATER_CARE_COST = TableKind("monthly_cost", COST, BY_AGE_AND_COUNT, is_read_monthly=True)
WEIGHT_BANDS = ItemsKind(
    columns=TableLayout(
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
YEAR = Number("a calendar year", 1900, 2099, whole=True)
PRICE_INDEX = ItemsKind(
    columns=TableLayout(
        {"year": YEAR, "index": Number("a price index", low=1e-9)}, [("year",), ("index",)]
    ),
    identity=("year",),
)
_EXCHANGE_RATE = Number("units of currency for one US$", low=1e-9, money=True)


class Costs(Section):
    currency: str = NO_CURRENCY
    """Currency: that of the results, such as US$ or MWK. Without `price_year`, it is a label."""
    price_year: Annotated[int, YEAR] | None = None
    """Price year: that of the results. Prices of other years are converted to it."""
    exchange_rate: Annotated[float, _EXCHANGE_RATE] | None = None
    """Exchange rate: the units of `currency` that one US$ buys in `price_year`."""
    us_price_index: Annotated[Table, PRICE_INDEX] | None = None
    """Price index for US$: by year, to replace or extend the US GDP deflator."""
    local_price_index: Annotated[Table, PRICE_INDEX] | None = None
    """Price index for your currency: by year, for prices in it that are of another year."""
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


_WEIGHT = Number("a quality weight", high=1, percent="fraction")
_STATE = {"status": Label(LABELS["status"]), "event_history": YES_NO}
_QUALITY = Plausible(0.3, 1, "Full health is 1: for a disability weight d, give 1 - d.")
_CHILDREN = Number("a number of children", 1, limits.CHILDREN, whole=True, is_head_count=True)
_DISCOUNT_RATE = Plausible(0, 0.12)
WEIGHT = TableKind("weight", _WEIGHT, {**_STATE, **BY_AGE_AND_PCT}, is_read_monthly=True)
LATER_WEIGHT = TableKind("weight", _WEIGHT, {**_STATE, **BY_AGE_AND_COUNT}, is_read_monthly=True)

_DISABILITY = Number("a disability weight", high=1, percent="fraction")
_BURDEN = Plausible(0, 0.75, "Full health is 0: for a quality weight q, give 1 - q.")
DISABILITY = replace(WEIGHT, quantity=_DISABILITY)
LATER_DISABILITY = replace(LATER_WEIGHT, quantity=_DISABILITY)
EVENT_DISABILITY = TableKind("weight", _DISABILITY, {"event": NAME, **BY_AGE}, is_read_monthly=True)
_EVENT_MONTHS = TableKind("months", Number("months", high=24), {"event": NAME})
# The section of weights that each effect needs.
WEIGHTS_OF_EFFECT = {"life_years": "", "qalys": "quality", "dalys": "disability"}
_EFFECT = Label(
    tuple(WEIGHTS_OF_EFFECT),
    {"life-years": "life_years", "life years": "life_years", "qaly": "qalys", "daly": "dalys"},
)


class Quality(Section):
    weight: Annotated[Table, WEIGHT, _QUALITY]
    """Quality of life: the weight of a month with HIV. With it, comparisons are by QALYs."""
    weight_from_age_5: Annotated[Table, LATER_WEIGHT, _QUALITY] | None = None
    """Quality of life from age 5: needed if `weight` is by CD4%."""
    uninfected_weight: Annotated[float, _WEIGHT, _QUALITY] = 1.0
    """Quality of life without HIV: the weight of a month before or without infection."""


class Disability(Section):
    weight: Annotated[Table, DISABILITY, _BURDEN]
    """Disability weight: of a month with HIV. With it, comparisons give DALYs averted."""
    weight_from_age_5: Annotated[Table, LATER_DISABILITY, _BURDEN] | None = None
    """Disability weight from age 5: needed if `weight` is by CD4%."""
    event_weight: Annotated[Table, EVENT_DISABILITY, _BURDEN] | None = None
    """Disability weight of an event: in its month, it takes this share of the health left."""
    event_months: Annotated[Table, _EVENT_MONTHS, Plausible(0.25, 12, IN_MONTHS)] | None = None
    """Length of an event's disability: by default a month. All of it is counted as it begins."""


class Discounting(Section):
    annual_rate: Annotated[AnnualRate, _DISCOUNT_RATE] = 0.03
    """Discount rate: for both costs and health, from entry."""
    cost_annual_rate: Annotated[AnnualRate, _DISCOUNT_RATE] | None = None
    """Discount rate for costs: if it differs from `annual_rate`."""
    health_annual_rate: Annotated[AnnualRate, _DISCOUNT_RATE] | None = None
    """Discount rate for health: if it differs from `annual_rate`."""

    @property
    def annual_rates(self) -> dict[str, float]:
        """The rates in force for `health` and for `cost`."""
        rates = {"health": self.health_annual_rate, "cost": self.cost_annual_rate}
        return {name: self.annual_rate if rate is None else rate for name, rate in rates.items()}


class Threshold(Section):
    threshold: (
        Annotated[Cost, Plausible(10, inf, "It is money, not a multiple of GDP.", (0,))] | None
    ) = None
    """Cost-effectiveness threshold: the most to pay for a life-year, a QALY or a DALY averted."""


class Economics(Threshold):
    comparator: str | None = None
    """Comparator: the strategy that is current practice. Each other one is set against it."""
    effect: Annotated[str, _EFFECT] | None = None
    """Measure of health: by default QALYs with `quality`, or else DALYs with `disability`."""
    deaths_within_months: Interval | None = None
    """Period of deaths averted: from entry. By default all follow-up, or 120 if over 20 years."""


class Report(Section):
    children: Annotated[int, _CHILDREN] | None = None
    """Children to simulate: the default size of a run or a comparison, in place of a million."""
    age_from_months: Annotated[tuple[int, ...], MONTHS] = (
        *(0, 3, 6, 9, 12, 18, 24, 36, 48),
        *(60, 156, 216, 360, 600),
    )
    """Age bands of result tables: under age 5, the default is that of Ciaranello 2013."""
    outcomes: Names | None = None
    """Further outcomes: any to report beside life-years and costs, such as deaths or infections."""
    months_since_entry: Annotated[tuple[int, ...], MONTHS] = unlisted((6, 12, 24, 60, 120))
    """Times to report: the table `programme` has the shares on ART, suppressed and lost then."""


class Brief(Section):
    """What the analyst writes in a report. It changes no result."""

    title: str = ""
    """Title: of the report. By default, the description."""
    authors: str = ""
    """Authors: with their institutions, as they should stand under the title."""
    background: str = ""
    """Background: why the question is asked now, and what decision it informs."""
    analysis_plan: str = ""
    """Analysis plan: whether one was written beforehand, and where it can be read."""
    place: str = ""
    """Place: the region or country whose children these are. By default, the `country`."""
    setting: str = ""
    """Setting: the place and the health system, as far as they bear on the result."""
    perspective: str = ""
    """Perspective: whose costs your prices are, if not the provider's alone, and why."""
    rationale: str = ""
    """Reasons: why these strategies, this time horizon and these discount rates were chosen."""
    availability: str = ""
    """Availability: where readers can get the model, and the files of this analysis."""
    costing: str = ""
    """Costing: how your own prices were collected and valued."""
    subgroups: str = ""
    """Subgroups: for whom the result may differ, and how you looked into that."""
    distribution: str = ""
    """Equity: how the gains and costs fall on different people, or that this was not studied."""
    engagement: str = ""
    """Engagement: how patients, carers, clinicians and payers took part in the study."""
    engagement_effect: str = ""
    """Effect of engagement: what their taking part changed."""
    limitations: str = ""
    """Limitations: those that the brief should state beside the model's own."""
    discussion: str = ""
    """Discussion: how the findings fit with what is known, and where else they may hold."""
    funding: str = ""
    """Funding: who paid for the study, and what part they had in it."""
    conflicts: str = ""
    """Conflicts of interest: those of the authors, or that there are none."""
