"""The former home of `check_observations`, which the command `check` imports."""

from cepac.fitting.outcome_calibration import check_observations

__all__ = ["check_observations"]
