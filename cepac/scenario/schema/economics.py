"""The keys for what health is worth, and what results show."""

from dataclasses import replace
from math import inf
from typing import Annotated

from cepac import limits
from cepac._kernel import LABELS
from cepac.scenario.schema.quantities import (
    BY_AGE,
    BY_AGE_AND_COUNT,
    BY_AGE_AND_PCT,
    AnnualRate,
    Cost,
    Interval,
    Names,
)
from cepac.scenario.sections import Plausible, Section, unlisted
from cepac.tables.cells import MONTHS, NAME, YES_NO, Label, Number
from cepac.tables.table import Table, TableKind

_WEIGHT = Number("a quality weight", high=1, percent="fraction")
_STATE = {
    "status": Label(LABELS["status"]),
    "event_history": YES_NO,
}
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
        given = {"health": self.health_annual_rate, "cost": self.cost_annual_rate}
        return {name: self.annual_rate if rate is None else rate for name, rate in given.items()}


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
