"""The keys for care and treatment: visits and loss to follow-up, interventions, and ART."""

from typing import Annotated

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.limits import AGE_MONTHS
from cepac.scenario.schema.quantities import (
    BY_AGE,
    CD4_COUNT,
    CELLS_A_MONTH,
    COST,
    KILOGRAMS,
    MONTHS_IN_CARE,
    MONTHS_OFF_ART,
    MONTHS_ON_ART,
    OF_SUPPLY,
    OF_TIME,
    PLAUSIBLE_DECLINE,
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
    Risk,
    Share,
    hyphenated,
    is_ever_positive,
    one_if_empty,
    same_for_all,
)
from cepac.scenario.sections import (
    IN_MONTHS,
    NO_PERCENTAGE,
    POINTS,
    Plausible,
    Section,
    monthly_risk,
    unlisted,
)
from cepac.tables.cells import CD4_PCT, MONTHS, NAME, RATIO, SHARE, TEXT, Label, Number
from cepac.tables.rows import TableLayout
from cepac.tables.table import MONTHLY_RISK, ItemsKind, NumberOrTableKind, Table, TableKind

LOSS_RISK = NumberOrTableKind(
    MONTHLY_RISK,
    RISK_A_MONTH,
    {**BY_AGE, MONTHS_IN_CARE: MONTHS},
    synonyms=("monthly_loss_risk",),
    refuses_unknown=True,
)
_DIAGNOSIS_RISK = NumberOrTableKind(MONTHLY_RISK, RISK_A_MONTH, BY_AGE, refuses_unknown=True)
_DELAY = NumberOrTableKind("months", Number("months", high=60), BY_AGE, refuses_unknown=True)
ADHERENCE_RATIOS = ("suppression_odds_ratio", "failure_rate_ratio", "loss_rate_ratio")
CLASSES = ItemsKind(
    columns=TableLayout(
        {"class": TEXT, "share": SHARE, **dict.fromkeys(ADHERENCE_RATIOS, RATIO)},
        [("class",), ("share",)],
        may_be_blank=ADHERENCE_RATIOS,
        refuses_unknown=True,
    ),
    identity=("class",),
    default=one_if_empty,
    shares="share",
)


class Care(Section):
    entry_share: Share | None = None
    """Share who enter in care: they have a visit at entry. By default all, or none if exposed."""
    visit_interval_months: Annotated[Interval, Plausible(1, 24, IN_MONTHS)] = 6
    """Time between visits: counted from each arrival in care. An event brings an extra visit."""
    spread_schedules: bool = unlisted(False)
    """Spread visits and tests: if false, those who enter on ART all have theirs in step."""
    monthly_loss_risk: Annotated[float | Table, LOSS_RISK, monthly_risk(0.05)] = 0.0
    """Loss to follow-up: the monthly risk of leaving care, which stops all drugs and visits."""
    monthly_return_risk: Annotated[MonthlyRisk, monthly_risk(0.25)] = 0.0
    """Return to care: the monthly chance that a lost child comes back."""
    return_on_event: Risk = 0.0
    """Return when ill: the chance that a clinical event brings a lost child back."""
    diagnosis_on_event: Risk = 0.0
    """Diagnosis when ill: the chance that a clinical event first brings a child into care."""
    monthly_diagnosis_risk: Annotated[float | Table, _DIAGNOSIS_RISK, monthly_risk(0.25)] = (
        unlisted(0.0)
    )
    """Background testing: the monthly chance that an undiagnosed child is found, ill or not."""

    @property
    def finds_children(self) -> bool:
        """Whether a child can be diagnosed apart from any schedule of tests."""
        return bool(self.diagnosis_on_event) or is_ever_positive(self.monthly_diagnosis_risk)


class Adherence(Section):
    classes: Annotated[Table, CLASSES]
    """Classes of adherence: each child keeps one for life, with its ratios of failure and loss."""


BEGINS = hyphenated(name.removeprefix("at_") for name in LABELS["beginning"])
_OFFERED_TO = hyphenated(("known_exposed", "all", "unsuppressed_mothers"))
EFFECT = Plausible(0, 2, NO_PERCENTAGE)
_EVENT_EFFECT = TableKind("rate_ratio", RATIO, {"event": NAME, **BY_AGE})
_CHRONIC_EFFECT = TableKind("rate_ratio", RATIO, BY_AGE)
MONTHLY_COST = TableKind("monthly_cost", COST, BY_AGE, is_read_monthly=True, doubted=OF_SUPPLY)


class Intervention(Section):
    begins: Annotated[str, BEGINS]
    """When it is offered: a child who is too young then begins at `youngest_months`."""
    offered_to: Annotated[str, _OFFERED_TO] | None = None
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
    monthly_stop_risk: Annotated[MonthlyRisk, monthly_risk(0.6)] = unlisted(0.0)
    """Drop-out from the course: the risk that a month of it is the last."""
    effect_months: Interval | None = None
    """Length of the effect: from the course's beginning, if the effect outlasts the course."""
    start_cost: Cost | None = None
    """Price of a course: paid once, at its beginning."""
    monthly_cost: Annotated[Table, MONTHLY_COST] | None = None
    """Price of a month of the course: paid for each month that it lasts."""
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
    event_rate_ratio: Annotated[Table, _EVENT_EFFECT, EFFECT] = same_for_all(_EVENT_EFFECT, 1)
    """Effect on clinical events: the rate with it, over that without."""
    chronic_rate_ratio: Annotated[Table, _CHRONIC_EFFECT, EFFECT] = same_for_all(_CHRONIC_EFFECT, 1)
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
        dosing = self.dose_cost, self.dose_interval_months, self.doses, self.dose_effect_months
        return any(value is not None for value in dosing)

    @property
    def only_unsuppressed(self) -> bool:
        return self.offered_to == "unsuppressed-mothers"

    @property
    def only_known_exposed(self) -> bool:
        return self.offered_to != "all" if self.offered_to else self.begins == "breastfeeding"


class Cotrimoxazole(Section):
    event_rate_ratio: Annotated[Table, _EVENT_EFFECT, EFFECT]
    """Effect on clinical events: the rate with this treatment, over that without."""
    chronic_rate_ratio: Annotated[Table, _CHRONIC_EFFECT, EFFECT]
    """Effect on chronic HIV death: the mortality rate with this treatment, over that without."""
    start_age_months: Months = 0
    """Youngest age for cotrimoxazole: every child in care gets it from this age, on ART or not."""
    end_age_months: Months = AGE_MONTHS
    """Age at which cotrimoxazole stops: it is not given in that month or later."""
    monthly_cost: Annotated[Table, MONTHLY_COST] | None = None
    """Price of cotrimoxazole: for each month on it."""

    def is_given(self, ages: Array) -> Array:
        return (ages >= self.start_age_months) & (ages < self.end_age_months)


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
_BY_TIME_OFF_ART = {MONTHS_OFF_ART: MONTHS}
_PCT_FALL = TableKind("points_per_month", POINTS_A_MONTH, _BY_TIME_OFF_ART)
_COUNT_FALL = TableKind("cells_per_month", CELLS_A_MONTH, _BY_TIME_OFF_ART)
_PROTECTION = TableKind("share", SHARE, _BY_TIME_OFF_ART)
SUPPRESSION = NumberOrTableKind("suppression", SHARE, BY_AGE, synonyms=("share",))
FAILURE_RISK = NumberOrTableKind(
    MONTHLY_RISK, RISK_A_MONTH, BY_AGE, synonyms=("monthly_failure_risk",)
)
DRUG_COST = TableKind(
    "monthly_cost",
    COST,
    {**BY_AGE, WEIGHT_KG: KILOGRAMS},
    is_read_monthly=True,
    doubted=f"weight|kg|kilo|{OF_SUPPLY}",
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
    """Regimen to move to: one outside `art.lines`, which only this leads to, or a later line."""
    youngest_months: Months = 0
    """Youngest age for the change: younger children stay on their regimen until then."""
    oldest_months: Months = unlisted(AGE_MONTHS)
    """Oldest age for the change: older children stay on their regimen. None moves back."""
    coverage: Share = unlisted(1.0)
    """Coverage of the change: the share of the eligible who ever make it."""
    only_suppressed: bool = False
    """Only the suppressed move: if false, failing children move too, and draw suppression."""

    @property
    def is_for_all(self) -> bool:
        has_all_ages = (self.youngest_months, self.oldest_months) == (0, AGE_MONTHS)
        return has_all_ages and self.coverage == 1 and not self.only_suppressed

    def line(self, regimens: tuple[str, ...]) -> int | None:
        """The position of the new regimen among those in use, if it follows all the old."""
        first = max(
            (index + 1 for index, name in enumerate(regimens) if name in self.from_), default=0
        )
        return regimens.index(self.to, first) if self.to in regimens[first:] else None


class YoungChildren(Section):
    regimen: Annotated[str, NAME]
    """First regimen of young children: they start at this one of `art.lines`, not the first."""
    below_months: Months
    """End of young children's regimen: those who start ART from this age take the first line."""


class Interruption(Section):
    """The months after ART stops. Neither effect lasts longer than the child's time on its line."""

    protection_left: Annotated[Table, _PROTECTION]
    """Protection that is left: 1 keeps the ratios of events and death on ART, and 0 ends them."""
    cd4_decline: Annotated[Table, _PCT_FALL, PLAUSIBLE_DECLINE]
    """Fall in CD4% after stopping: under age 5, if suppressed until then and faster than usual."""
    cd4_decline_from_age_5: (
        Annotated[Table, _COUNT_FALL, Plausible(0, 150, "It is in cells a month.")] | None
    ) = None
    """Fall in CD4 count after stopping: from age 5, on the same terms."""


class PastFailure(Section):
    """What a month or more of failing ART does to all later treatment, on any line."""

    suppression_odds_ratio: Annotated[Ratio, EFFECT] = 1.0
    """Effect of past failure on suppression: on its odds, as a line is started or taken up."""
    failure_rate_ratio: Annotated[Ratio, Plausible(0.5, 10, NO_PERCENTAGE)] = 1.0
    """Effect of past failure on late failure: the rate with it, over that without."""


class Art(Section):
    event_rate_ratio: Annotated[Table, EVENT_RATIO, EFFECT]
    """Effect on clinical events: the rate on ART, over that without at the same CD4."""
    chronic_rate_ratio: Annotated[Table, CHRONIC_RATIO, EFFECT]
    """Effect on chronic HIV death: the mortality rate on ART, over that without at the same CD4."""
    lines: Names
    """Lines of ART: up to ten regimens by name, in order of use. An empty list is no ART."""
    months_to_suppression: Annotated[float | Table, _DELAY, Plausible(0, 12)] = unlisted(0.0)
    """Delay to suppression: its mean, from the start of a line that works or a return to it."""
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
    toxicity_keeps_line: bool = unlisted(False)
    """Toxicity keeps the line: the next regimen stands in, and never works better than the old."""
    start: Start = Start()
    monitoring: Monitoring = Monitoring()
    young_children: YoungChildren | None = None
    transition: Transition | None = None
    interruption: Interruption | None = None
    past_failure: PastFailure | None = None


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
    """Treatment-limiting toxicity: the monthly risk. The child then takes the next regimen."""
    toxicity_cost: Cost = unlisted(0.0)
    """Cost of toxicity: paid each time."""
