"""The keys for anything that is given to some children for a time, and changes their rates."""

from typing import Annotated

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.limits import AGE_MONTHS
from cepac.scenario.schema.infancy import OFFERED_TO
from cepac.scenario.schema.quantities import (
    BY_AGE,
    COST,
    Cd4Count,
    Cd4Pct,
    Cost,
    Interval,
    Months,
    Ratio,
    Share,
    hyphenated,
    same_for_all,
)
from cepac.scenario.sections import IN_MONTHS, NO_PERCENTAGE, POINTS, Plausible, Section
from cepac.tables.cells import NAME, RATIO, Number
from cepac.tables.table import Table, TableKind

BEGINS = hyphenated(name.removeprefix("at_") for name in LABELS["beginning"])
EFFECT = Plausible(0, 2, NO_PERCENTAGE)
EVENT_RATIO = TableKind("rate_ratio", RATIO, {"event": NAME, **BY_AGE})
CHRONIC_RATIO = TableKind("rate_ratio", RATIO, BY_AGE)
MONTHLY_COST = TableKind("monthly_cost", COST, BY_AGE, is_read_monthly=True)


class Intervention(Section):
    begins: Annotated[str, BEGINS]
    """When it is offered: a child who is too young then begins at `youngest_months`."""
    offered_to: Annotated[str, OFFERED_TO] | None = None
    """Who is offered it: by default all, or the known-exposed if it begins with breastfeeding."""
    youngest_months: Months = 0
    """Youngest age for it: a younger child waits until this age."""
    oldest_months: Months = AGE_MONTHS
    """Oldest age for it: the course ends with this month of age."""
    below_cd4_pct: Annotated[Cd4Pct, Plausible(5, 100, POINTS, also=(0,))] | None = None
    """CD4% bound: under age 5, it is only for children whose CD4% is below this."""
    below_cd4_count: Annotated[Cd4Count, Plausible(50, 10_000, also=(0,))] | None = None
    """CD4 count bound: from age 5, it is only for children whose count is below this."""
    coverage: Share = 1.0
    """Coverage: the share of the eligible who get it, drawn at each offer."""
    duration_months: Interval | None = None
    """Length of the course: by default, to the oldest age."""
    effect_months: Interval | None = None
    """Length of the effect: from the course's beginning, if the effect outlasts the course."""
    start_cost: Cost | None = None
    """Price of a course: paid once, at its beginning."""
    monthly_cost: Annotated[Table, MONTHLY_COST] | None = None
    """Price of a month: paid for each month of the course."""
    dose_cost: Cost | None = None
    """Price of a dose: paid in the course's first month, and at each `dose_interval_months`."""
    dose_interval_months: Annotated[Interval, Plausible(1, 24, IN_MONTHS)] | None = None
    """Time between doses: without it, a course has one dose."""
    doses: (
        Annotated[int, Number("a number of doses", low=1, high=AGE_MONTHS, whole=True)] | None
    ) = None
    """Number of doses: in place of `duration_months`. The course lasts so many intervals."""
    dose_effect_months: Annotated[Interval, Plausible(1, 12, IN_MONTHS)] | None = None
    """Protection by a dose: the effect lasts so long after each, in place of `effect_months`."""
    event_rate_ratio: Annotated[Table, EVENT_RATIO, EFFECT] = same_for_all(EVENT_RATIO, 1)
    """Effect on clinical events: the rate with it, over that without."""
    chronic_rate_ratio: Annotated[Table, CHRONIC_RATIO, EFFECT] = same_for_all(CHRONIC_RATIO, 1)
    """Effect on chronic HIV death: the mortality rate with it, over that without."""
    failure_rate_ratio: Annotated[Ratio, EFFECT] = 1.0
    """Effect on late failure of ART: the rate with it, over that without."""
    loss_rate_ratio: Annotated[Ratio, EFFECT] = 1.0
    """Effect on loss to follow-up: the rate with it, over that without."""
    return_rate_ratio: Annotated[Ratio, Plausible(0.5, 20, NO_PERCENTAGE)] = 1.0
    """Effect on return to care: the rate with it, over that without."""
    transmission_rate_ratio: Annotated[Ratio, EFFECT] = 1.0
    """Effect on infection by breastfeeding: the rate with it, over that without."""

    @property
    def course_months(self) -> int | None:
        return self.doses * (self.dose_interval_months or 1) if self.doses else self.duration_months

    @property
    def has_doses(self) -> bool:
        given = self.dose_cost, self.dose_interval_months, self.doses, self.dose_effect_months
        return any(value is not None for value in given)

    @property
    def only_known_exposed(self) -> bool:
        return self.offered_to != "all" if self.offered_to else self.begins == "breastfeeding"


class Cotrimoxazole(Section):
    event_rate_ratio: Annotated[Table, EVENT_RATIO, EFFECT]
    """Effect on clinical events: the rate with this treatment, over that without."""
    chronic_rate_ratio: Annotated[Table, CHRONIC_RATIO, EFFECT]
    """Effect on chronic HIV death: the mortality rate with this treatment, over that without."""
    start_age_months: Months = 0
    """Youngest age for cotrimoxazole: every child in care gets it from this age, on ART or not."""
    end_age_months: Months = AGE_MONTHS
    """Age at which cotrimoxazole stops: it is not given in that month or later."""
    monthly_cost: Annotated[Table, MONTHLY_COST] | None = None
    """Price of cotrimoxazole: for each month on it."""

    def is_given(self, ages: Array) -> Array:
        return (ages >= self.start_age_months) & (ages < self.end_age_months)
