"""The keys for validation and calibration."""

from typing import Annotated

from cepac.scenario.plausible import Plausible
from cepac.scenario.schema.grids import GRID
from cepac.scenario.schema.observations import OBSERVATIONS
from cepac.scenario.schema.quantities import PLAUSIBLE_DECLINE, PLAUSIBLE_PCT, Months, Share
from cepac.scenario.schema.targets import TARGET
from cepac.scenario.sections import Section, unlisted
from cepac.tables.cells import CD4_PCT, MONTHS, NAME, Number
from cepac.tables.table import Table

_SPREAD = Number("an SD of log odds", high=5)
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
    evidence: bool = unlisted(False)
    """Use the bundled evidence: if true, published cohorts are predicted, and not a `target`."""
    studies: Annotated[Table, OBSERVATIONS] | None = None
    """Your own studies: rows of observed outcomes, which are predicted like the evidence."""
    trial_care: bool = unlisted(False)
    """Trials as in `trial-care`: if true, studies that were trials take that scenario's changes."""


class CalibrationSettings(Fitting):
    grid: Annotated[Table, GRID] | None = None
    """Grid: the inputs to search, with the lowest value, highest value and step of each."""
    target_age_months: Annotated[tuple[int, ...], MONTHS] | None = None
    """Ages to meet: by default all of a curve's, or for records, where the chronic bands end."""
    tolerance: Annotated[Share, _DISTANCE] = 0.01
    """Tolerance: a set is kept while its survival is this near to each target."""
    chronic_may_rise: bool = False
    """Chronic multiplier may rise: whether it may exceed that of a younger band."""
    outcomes: Annotated[Table, OBSERVATIONS] | None = None
    """Observed outcomes: rows to fit, with or without ART. They take the place of `target`."""
    vary: Annotated[tuple[str, ...], NAME] | None = None
    """Inputs to fit: names of [uncertainty] sections, whose ranges or distributions are priors."""
    between_study_sd: Annotated[float, _SPREAD, Plausible(0, 1)] = unlisted(0.3)
    """Spread between studies: the SD of an outcome's log odds, for rows that name a study."""
