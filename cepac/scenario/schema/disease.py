"""The keys for the natural history of HIV: CD4, clinical events and death."""

from typing import Annotated

from cepac.messages import Message
from cepac.scenario.schema.quantities import (
    BY_AGE,
    BY_AGE_AND_COUNT,
    BY_AGE_AND_PCT,
    CELLS_A_MONTH,
    MONTHS_ILL,
    PLAUSIBLE_DECLINE,
    PLAUSIBLE_PCT,
    POINTS_A_MONTH,
    RISK_A_MONTH,
    Cd4Count,
    Cd4Pct,
    Names,
    Ratio,
    same_for_all,
)
from cepac.scenario.sections import POINTS, Plausible, Section, monthly_risk, unlisted
from cepac.tables.cells import CD4_PCT, MONTHS, NAME, RATIO, RISK, SEX, YES_NO, Number
from cepac.tables.life_tables import MortalityKind
from cepac.tables.table import MONTHLY_RISK, Table, TableKind

TB = "tb"
PCT_DECLINE = TableKind("points_per_month", POINTS_A_MONTH, BY_AGE)
COUNT_DECLINE = TableKind("cells_per_month", CELLS_A_MONTH, BY_AGE)
EVENT_RISK = TableKind(MONTHLY_RISK, RISK_A_MONTH, {"event": NAME, **BY_AGE_AND_PCT}, ("event",))
LATER_EVENT_RISK = TableKind(MONTHLY_RISK, RISK_A_MONTH, {"event": NAME, **BY_AGE_AND_COUNT})
ACUTE_RISK = TableKind("risk", RISK, {"event": NAME, **BY_AGE})
CHRONIC_RISK = TableKind(MONTHLY_RISK, RISK_A_MONTH, {"event_history": YES_NO, **BY_AGE_AND_PCT})
LATER_CHRONIC_RISK = TableKind(
    MONTHLY_RISK, RISK_A_MONTH, {"event_history": YES_NO, **BY_AGE_AND_COUNT}
)
NON_AIDS_RISK = MortalityKind(
    MONTHLY_RISK,
    RISK_A_MONTH,
    {"sex": SEX, **BY_AGE},
    life_table_caution=Message("inputs.life-table-has-hiv"),
    is_read_monthly=True,
)
MULTIPLIER = TableKind("multiplier", RATIO, BY_AGE)
_PCT_BY_AGE = TableKind("cd4_pct", CD4_PCT, BY_AGE)
_EXPOSED_RATIO = TableKind("rate_ratio", RATIO, BY_AGE, is_read_monthly=True)
_HIV_DEATH_RATIO = TableKind("rate_ratio", RATIO, BY_AGE)
_ADDED_RISK = TableKind(MONTHLY_RISK, RISK_A_MONTH, BY_AGE)
_ILLNESS_RATIO = TableKind("rate_ratio", RATIO, {MONTHS_ILL: MONTHS})


class CountAtAge5(Section):
    """CD4% becomes a count along a straight line."""

    intercept: Annotated[Cd4Count, Plausible(0, 500)]
    """CD4 count at a CD4% of 0: where the line that turns CD4% into a count at age 5 starts."""
    cells_per_point: Annotated[
        float, Number("cells per CD4 percentage point", high=100), Plausible(10, 60)
    ]
    """Cells for each CD4 point: the slope of the line that turns CD4% into a count at age 5."""


class Cd4(Section):
    mean_pct: Annotated[Cd4Pct, PLAUSIBLE_PCT]
    """Mean CD4% at entry: or at infection, for a child who is infected later."""
    sd_pct: Annotated[Cd4Pct, Plausible(1, 20, POINTS, also=(0,))]
    """SD of CD4% at entry: CD4% is drawn from a normal distribution, and held within 0 to 100."""
    late_infection_pct: Annotated[Table, _PCT_BY_AGE, PLAUSIBLE_PCT] | None = None
    """Mean CD4% after infection by breastfeeding: by the age then. By default, `mean_pct`."""
    decline: Annotated[Table, PCT_DECLINE, PLAUSIBLE_DECLINE]
    """Fall in CD4%: the points lost in each month without viral suppression, under age 5."""
    count_at_age_5: CountAtAge5 | None = None
    decline_from_age_5: (
        Annotated[Table, COUNT_DECLINE, Plausible(0, 30, "It is in cells a month.")] | None
    ) = None
    """Fall in CD4 count: the cells lost in each month without viral suppression, from age 5."""

    def mean_pct_at_infection(self, age_months: int) -> float:
        """Mean CD4% of children who are infected at this age, of whom newborns are by delivery."""
        if age_months and self.late_infection_pct:
            return self.late_infection_pct.at(age_from_months=[age_months]).item()
        return self.mean_pct


class Events(Section):
    risk: Annotated[Table, EVENT_RISK, monthly_risk(0.25)]
    """Risk of clinical events: of each opportunistic infection, untreated and under age 5."""
    risk_from_age_5: Annotated[Table, LATER_EVENT_RISK, monthly_risk(0.25)] | None = None
    """Risk of clinical events from age 5: of each opportunistic infection, untreated."""
    tb_rate_ratio: Annotated[Ratio, Plausible(0, 10)] = unlisted(1.0)
    """Local burden of TB: it multiplies the rate of the event `tb`, at every age."""


class Mortality(Section):
    acute: Annotated[Table, ACUTE_RISK, Plausible(0, 0.6)]
    """Acute death: the risk of dying of a clinical event, in its month."""
    chronic: Annotated[Table, CHRONIC_RISK, monthly_risk(0.12)]
    """Chronic HIV death: the risk of dying of HIV without an event, untreated and under age 5."""
    chronic_from_age_5: Annotated[Table, LATER_CHRONIC_RISK, monthly_risk(0.15)] | None = None
    """Chronic HIV death from age 5: the risk of dying of HIV without an event, untreated."""
    non_aids: Annotated[Table, NON_AIDS_RISK, monthly_risk(0.08)]
    """Non-AIDS death: the risk of dying of all other causes. Leave HIV deaths out of it."""
    exposed_rate_ratio: Annotated[Table, _EXPOSED_RATIO, Plausible(0.1, 5)] | None = None
    """Effect of a mother's HIV: on non-AIDS death, for all but births to mothers without it."""
    hiv_rate_ratio: Annotated[Table, _HIV_DEATH_RATIO, Plausible(0.1, 10)] | None = None
    """Level of HIV deaths: it multiplies acute and chronic death at any age, on ART or not."""
    added_hiv_risk: Annotated[Table, _ADDED_RISK, monthly_risk(0.02)] | None = None
    """HIV deaths that ART does not prevent: a risk of chronic death at any CD4, on ART or not."""
    acute_multiplier: Annotated[Ratio, Plausible(0, 10)] = 1.0
    """Multiplier of acute death: it multiplies that risk under age 5, to fit a cohort."""
    chronic_multiplier: Annotated[Table, MULTIPLIER, Plausible(0, 30)] = same_for_all(MULTIPLIER, 1)
    """Multiplier of chronic death: it multiplies that risk under age 5, to fit a cohort."""
    chronic_in_event_month: bool = False
    """Chronic death in an event's month: if false, acute death takes its place in that month."""


class AcuteIllness(Section):
    """A state of higher risk that fades, as after an admission to hospital."""

    chronic_rate_ratio: Annotated[Table, _ILLNESS_RATIO, Plausible(1, 50)]
    """Effect of acute illness: on chronic HIV death, by months since it began. End with 1."""
    events: Names = ()
    """Severe events: one of these types begins an acute illness, in care or out of it."""
