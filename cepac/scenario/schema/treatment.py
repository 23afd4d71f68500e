"""The keys for ART."""

from typing import Annotated

from cepac._kernel import LABELS
from cepac.scenario.schema.interventions import EFFECT
from cepac.scenario.schema.quantities import (
    BY_AGE,
    CD4_COUNT,
    CELLS_A_MONTH,
    COST,
    KILOGRAMS,
    MONTHS_ON_ART,
    OF_TIME,
    POINTS_A_MONTH,
    RISK_A_MONTH,
    WEIGHT_KG,
    Cd4Count,
    Cd4Pct,
    Cost,
    Interval,
    MonthlyRisk,
    Months,
    Names,
    Ratio,
    Share,
    hyphenated,
)
from cepac.scenario.sections import IN_MONTHS, POINTS, Plausible, Section, monthly_risk, unlisted
from cepac.tables.cells import CD4_PCT, MONTHS, NAME, RATIO, SHARE, Label, Number
from cepac.tables.table import MONTHLY_RISK, NumberOrTableKind, Table, TableKind

ON_ART = ("suppressed", "failing")
_FALL = Number("a share of the peak", low=0.001, high=1, percent="fraction")
RESPONSE = hyphenated(LABELS["response"])
_BY_TIME_ON_ART: dict[str, Number | Label] = {MONTHS_ON_ART: MONTHS, **BY_AGE}
_BY_ART: dict[str, Number | Label] = {**BY_AGE, MONTHS_ON_ART: MONTHS, "status": Label(ON_ART)}
PCT_BOUND = TableKind("cd4_pct", CD4_PCT, BY_AGE)
COUNT_BOUND = TableKind("cd4_count", CD4_COUNT, BY_AGE)
PCT_GAIN = TableKind("points_per_month", POINTS_A_MONTH, _BY_TIME_ON_ART)
COUNT_GAIN = TableKind("cells_per_month", CELLS_A_MONTH, _BY_TIME_ON_ART)
EVENT_RATIO = TableKind("rate_ratio", RATIO, {"event": NAME, **_BY_ART}, doubted=OF_TIME)
CHRONIC_RATIO = TableKind("rate_ratio", RATIO, _BY_ART, doubted=OF_TIME)
SUPPRESSION = NumberOrTableKind("suppression", SHARE, BY_AGE, synonyms=("share",))
FAILURE_RISK = NumberOrTableKind(
    MONTHLY_RISK, RISK_A_MONTH, BY_AGE, synonyms=("monthly_failure_risk",)
)
DRUG_COST = TableKind(
    "monthly_cost",
    COST,
    {**BY_AGE, WEIGHT_KG: KILOGRAMS},
    is_read_monthly=True,
    doubted="weight|kg|kilo",
)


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
    """Viral load monitoring: a test from a line's sixth month finds true failure."""
    cd4_fall_share: Annotated[float, _FALL, Plausible(0.1, 0.9)] | None = None
    """Fall in CD4 that means failure: as a share of the peak on this line."""
    viral_load_interval_months: Annotated[Interval, Plausible(3, 36, IN_MONTHS)] | None = None
    """Time between viral loads: from the line's start. By default, one is due at every visit."""
    viral_load_uptake: Share = unlisted(1.0)
    """Uptake of viral loads: the share of the tests due that are taken, and paid for."""
    result_return_share: Share = unlisted(1.0)
    """Viral load results returned: the share of those taken that reach the clinic."""
    result_delay_months: Annotated[Months, Plausible(0, 6, IN_MONTHS)] = unlisted(0)
    """Delay of a viral load result: from the test to its return."""
    counselling_months: Annotated[Months, Plausible(0, 12, IN_MONTHS)] = unlisted(0)
    """Length of adherence counselling: it follows a first high result, and ends with a test."""
    counselling_resuppression: Share = unlisted(0.0, "art.monitoring.counselling_months")
    """Success of counselling: the share of those failing without resistance who are suppressed."""
    on_confirmed_failure: Annotated[str, RESPONSE] = unlisted("switch")
    """Response to confirmed failure: a resistance test switches only those who are resistant."""
    switch_share: Share = unlisted(1.0)
    """Share who switch ART when due: the rest wait until failure is confirmed again."""


class Transition(Section):
    from_: Names
    """Regimens to leave: children on these move, without failure, at their first visit."""
    to: Annotated[str, NAME]
    """Regimen to move to: a later one of `art.lines`."""
    youngest_months: Months = 0
    """Youngest age for the change: younger children stay on their regimen until then."""
    only_suppressed: bool = False
    """Only the suppressed move: if false, failing children move too, and draw suppression."""

    def line(self, lines: tuple[str, ...]) -> int | None:
        """The position of the new regimen among the lines of ART, if it follows all the old."""
        first = max(
            (index + 1 for index, name in enumerate(lines) if name in self.from_), default=0
        )
        return lines.index(self.to, first) if self.to in lines[first:] else None


class Art(Section):
    event_rate_ratio: Annotated[Table, EVENT_RATIO, EFFECT]
    """Effect on clinical events: the rate on ART, over that without at the same CD4."""
    chronic_rate_ratio: Annotated[Table, CHRONIC_RATIO, EFFECT]
    """Effect on chronic HIV death: the mortality rate on ART, over that without at the same CD4."""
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
    cd4_cut_to_ceiling: bool = unlisted(False)
    """Cut CD4 to its ceiling: if true, one above it falls to it when a suppressed month starts."""
    start: Start = Start()
    monitoring: Monitoring = Monitoring()
    transition: Transition | None = None


class Regimen(Section):
    suppression: Annotated[float | Table, SUPPRESSION, Plausible(0.2, 1, also=(0,))]
    """Viral suppression: the share who are suppressed when they start it. The rest are failing."""
    monthly_failure_risk: Annotated[float | Table, FAILURE_RISK, monthly_risk(0.05)]
    """Late failure: the monthly risk for a suppressed child, from the line's sixth month."""
    monthly_cost: Annotated[Table, DRUG_COST] | None = None
    """Price of the regimen: for each month on it. By weight, it needs `costs.weight_bands`."""
    monthly_resistance_risk: Annotated[MonthlyRisk, monthly_risk(0.3)] = unlisted(0.0)
    """Resistance: the monthly risk for a child who is failing on it. It lasts for life."""
    monthly_resuppression_risk: Annotated[MonthlyRisk, monthly_risk(0.15)] = unlisted(0.0)
    """Resuppression: the monthly chance for a child who is failing on it without resistance."""
    odds_ratio_after_resistance: Annotated[Ratio, EFFECT] = unlisted(1.0)
    """Effect of earlier resistance: on the odds of suppression on this regimen."""
    monthly_toxicity_risk: Annotated[MonthlyRisk, monthly_risk(0.02)] = unlisted(0.0)
    """Treatment-limiting toxicity: the monthly risk. It moves the child to the next line."""
    toxicity_cost: Cost = unlisted(0.0)
    """Cost of toxicity: paid each time."""
