"""The keys for validation and calibration."""

from typing import Annotated

from cepac.scenario.plausible import Plausible
from cepac.scenario.schema.grids import GRID
from cepac.scenario.schema.quantities import PLAUSIBLE_DECLINE, PLAUSIBLE_PCT, Months, Share
from cepac.scenario.schema.targets import TARGET
from cepac.scenario.sections import Section
from cepac.tables.cells import CD4_PCT, MONTHS
from cepac.tables.table import Table

_DISTANCE = Plausible(0, 0.2)


class Fitting(Section):
    """What is left out of a validation or a calibration is taken from the paper's."""

    target: Annotated[Table, TARGET] | None = None
    """Target: a survival curve, or patient records to make one from."""
    start_age_months: Months | None = None
    """Start of the curve: survival is among children alive at this age; by default its first."""
    max_rmse: Annotated[Share, _DISTANCE] = 0.01
    """Largest error that fits: a set's root mean square error in survival must be below it."""


class ValidationSettings(Fitting):
    mean_pct: Annotated[tuple[float, ...], CD4_PCT, PLAUSIBLE_PCT] | None = None
    """CD4% at entry to try: each is tried with each pair of declines."""
    slowing_age_months: Annotated[tuple[int, ...], MONTHS] | None = None
    """Ages of slowing to try: at that age, the early decline in CD4% gives way to the late."""
    points_per_month: Annotated[tuple[float, ...], CD4_PCT, PLAUSIBLE_DECLINE] | None = None
    """Declines in CD4% to try: each pair of them is tried, with the larger as the early one."""
    event_tolerance: Share = 0.15
    """Tolerance for event rates: the relative deviation from the inputs that still fits."""


class CalibrationSettings(Fitting):
    grid: Annotated[Table, GRID] | None = None
    """Grid: the inputs to search, with the lowest value, highest value and step of each."""
    target_age_months: Annotated[tuple[int, ...], MONTHS] | None = None
    """Ages to meet: by default all of a curve's, or for records, where the chronic bands end."""
    tolerance: Annotated[Share, _DISTANCE] = 0.01
    """Tolerance: a set is kept while its survival is this near to each target."""
    chronic_may_rise: bool = False
    """Chronic multiplier may rise: whether it may exceed that of a younger band."""
