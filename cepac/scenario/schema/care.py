"""The keys for entering care, leaving it and coming back."""

from typing import Annotated

from cepac.scenario.schema.quantities import (
    BY_AGE,
    MONTHS_IN_CARE,
    RISK_A_MONTH,
    Interval,
    MonthlyRisk,
    Risk,
    Share,
    one_if_empty,
)
from cepac.scenario.sections import IN_MONTHS, Plausible, Section, monthly_risk
from cepac.tables.cells import MONTHS, RATIO, SHARE, TEXT
from cepac.tables.rows import TableLayout
from cepac.tables.table import MONTHLY_RISK, ItemsKind, NumberOrTableKind, Table

LOSS_RISK = NumberOrTableKind(
    MONTHLY_RISK,
    RISK_A_MONTH,
    {**BY_AGE, MONTHS_IN_CARE: MONTHS},
    synonyms=("monthly_loss_risk",),
    refuses_unknown=True,
)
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
    monthly_loss_risk: Annotated[float | Table, LOSS_RISK, monthly_risk(0.05)] = 0.0
    """Loss to follow-up: the monthly risk of leaving care, which stops all drugs and visits."""
    monthly_return_risk: Annotated[MonthlyRisk, monthly_risk(0.25)] = 0.0
    """Return to care: the monthly chance that a lost child comes back."""
    return_on_event: Risk = 0.0
    """Return when ill: the chance that a clinical event brings a lost child back."""
    diagnosis_on_event: Risk = 0.0
    """Diagnosis when ill: the chance that a clinical event first brings a child into care."""


class Adherence(Section):
    classes: Annotated[Table, CLASSES]
    """Classes of adherence: each child keeps one for life, with its ratios of failure and loss."""
