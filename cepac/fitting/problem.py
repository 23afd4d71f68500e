"""The former home of these names of `outcome_calibration`, for the commands and benchmarks."""

from cepac.fitting.outcome_calibration import Problem, check_observations
from cepac.fitting.outcome_calibration import fits_outcomes as is_asked_for

__all__ = ["Problem", "check_observations", "is_asked_for"]
