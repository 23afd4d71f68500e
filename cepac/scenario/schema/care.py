"""The keys for entering care, leaving it and coming back."""

from typing import Annotated

from cepac.limits import AGE_MONTHS
from cepac.scenario.plausible import IN_MONTHS, Plausible, monthly_risk
from cepac.scenario.schema.quantities import MonthlyRisk, Risk, Share
from cepac.scenario.sections import Section
from cepac.tables.cells import Number

_INTERVAL = Number("whole months", low=1, high=AGE_MONTHS, whole=True)


class Care(Section):
    entry_share: Share | None = None
    """Share who enter in care: they have a visit at entry. By default all, or none if exposed."""
    visit_interval_months: Annotated[int, _INTERVAL, Plausible(1, 24, IN_MONTHS)] = 6
    """Time between visits: counted from each arrival in care. An event brings an extra visit."""
    monthly_loss_risk: Annotated[MonthlyRisk, monthly_risk(0.05)] = 0.0
    """Loss to follow-up: the monthly risk of leaving care, which stops all drugs and visits."""
    monthly_return_risk: Annotated[MonthlyRisk, monthly_risk(0.25)] = 0.0
    """Return to care: the monthly chance that a lost child comes back."""
    return_on_event: Risk = 0.0
    """Return when ill: the chance that a clinical event brings a lost child back."""
    diagnosis_on_event: Risk = 0.0
    """Diagnosis when ill: the chance that a clinical event first brings a child into care."""
