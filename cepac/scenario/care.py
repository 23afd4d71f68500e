"""The keys for care and treatment, and for what they cost and are worth."""

from typing import Annotated

from cepac.scenario.cells import CD4_PCT, MONTHS, NAME, RATIO, YES_NO, Label, Number
from cepac.scenario.infancy import BY_MOTHER
from cepac.scenario.keys import Section
from cepac.scenario.limits import AGE_MONTHS
from cepac.scenario.quantities import (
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
from cepac.scenario.table import Table, TableKind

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


class Care(Section):
    entry_share: Share | None = None
    visit_interval_months: Annotated[int, _INTERVAL] = 6
    monthly_loss_risk: Risk = 0.0
    monthly_return_risk: Risk = 0.0
    return_on_event: Risk = 0.0
    diagnosis_on_event: Risk = 0.0


class Criteria(Section):
    """Any one of them is enough."""

    below_cd4_pct: Annotated[Table, PCT_BOUND] | None = None
    below_cd4_count: Annotated[Table, COUNT_BOUND] | None = None
    events: Names = ()


class Start(Criteria):
    always: bool | None = None

    @property
    def is_always(self) -> bool:
        if self.always is None:
            return not (self.below_cd4_pct or self.below_cd4_count or self.events)
        return self.always


class Monitoring(Criteria):
    viral_load: bool = False
    cd4_fall_share: Annotated[float, _FALL] | None = None


class Treatment(Section):
    event_rate_ratio: Annotated[Table, EVENT_RATIO]
    chronic_rate_ratio: Annotated[Table, CHRONIC_RATIO]


class Art(Treatment):
    lines: Names
    stop_after_last_failure: bool = False
    cd4_gain: Annotated[Table, PCT_GAIN]
    cd4_ceiling_pct: Cd4Pct
    cd4_gain_from_age_5: Annotated[Table, COUNT_GAIN] | None = None
    cd4_ceiling_count: Cd4Count | None = None
    start: Start = Start()
    monitoring: Monitoring = Monitoring()


class Regimen(Section):
    suppression: Share
    monthly_failure_risk: Risk
    monthly_cost: Annotated[Table, DRUG_COST] | None = None


class Cotrimoxazole(Treatment):
    start_age_months: Months = 0
    end_age_months: Months = AGE_MONTHS
    monthly_cost: Annotated[Table, DRUG_COST] | None = None


class Costs(Section):
    currency: str = "currency units"
    event: Annotated[Table, EVENT_COST] = same_for_all(EVENT_COST, 0)
    death: Annotated[Table, DEATH_COST] = same_for_all(DEATH_COST, 0)
    routine_care: Annotated[Table, CARE_COST] | None = None
    routine_care_from_age_5: Annotated[Table, LATER_CARE_COST] | None = None
    prophylaxis: Annotated[Table, PROPHYLAXIS_COST] | None = None
    visit: Cost = 0.0
    cd4_test: Cost = 0.0
    viral_load_test: Cost = 0.0


class Quality(Section):
    weight: Annotated[Table, WEIGHT]
    weight_from_age_5: Annotated[Table, LATER_WEIGHT] | None = None
    uninfected_weight: Annotated[float, _WEIGHT] = 1.0


class Economics(Section):
    threshold: Cost | None = None
