"""How far predictions lie from observed outcomes, in standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import rel_entr

from cepac._typing import Array
from cepac.fitting.observations import Observation
from cepac.messages import InputError

POOR_BELOW_P = 0.01
_LEAST_SHARE = 1e-6  # a prediction of 0 is far from any case seen, but not infinitely
_UNMEASURED = 30  # standard errors, for a figure that the model has no children for


@dataclass(frozen=True)
class Misfit:
    """A share is binomial, and any other figure lognormal. A spread between studies widens both."""

    observed: Array
    is_share: Array
    children: Array  # the effective number, for a share
    log_sd: Array  # for any other figure

    @classmethod
    def of(cls, observations: Sequence[Observation], between_study_sd: float) -> "Misfit":
        children, log_sd = np.ones((2, len(observations)))
        for at, one in enumerate(observations):
            spread, value = between_study_sd**2 if one.study else 0.0, one.observed
            if one.scale == "share" and value in (0, 1) and one.sample_size:
                children[at] = one.sample_size
            elif not (variance := (one.variance or 0) + spread) or (
                one.scale == "share" and value in (0, 1)
            ):
                counted = "children, or " if one.scale in ("share", "rate") else ""
                raise InputError(
                    f"{one.place}: nothing says how precise {one.outcome} is. Give {counted}"
                    "lower_95 and upper_95."
                )
            elif one.scale == "share":
                children[at] = 1 / (variance * value * (1 - value))
            else:
                log_sd[at] = variance**0.5
        observed = np.array([one.observed for one in observations])
        is_share = np.array([one.scale == "share" for one in observations])
        return cls(observed, is_share, children, log_sd)

    def residuals(self, predicted: Array) -> Array:
        """Deviance residuals, by row on the last axis. They are above 0 where the model is."""
        seen = np.where(self.is_share, self.observed, 0.5)
        share = np.clip(predicted, _LEAST_SHARE, 1 - _LEAST_SHARE)
        deviance = 2 * self.children * (rel_entr(seen, share) + rel_entr(1 - seen, 1 - share))
        of_shares = np.sign(share - seen) * np.sqrt(np.maximum(deviance, 0))
        amount = np.where(self.is_share, 1, self.observed)
        of_amounts = np.log(np.maximum(predicted / amount, _LEAST_SHARE)) / self.log_sd
        residuals = np.where(self.is_share, of_shares, of_amounts)
        return np.nan_to_num(residuals, nan=_UNMEASURED, posinf=_UNMEASURED)

    def noise(self, predicted: Array, deviations: Array, same_children: Array) -> Array:
        """The covariance of the residuals at the true inputs: the data's, and the simulation's.

        Outcomes of the same children go together, by as much as they do in the simulation.
        """
        moved = self.residuals(predicted + np.nan_to_num(deviations)) - self.residuals(predicted)
        monte_carlo = moved.T @ moved
        sd = np.sqrt(np.diag(monte_carlo))
        correlation = monte_carlo / np.maximum(np.outer(sd, sd), 1e-300)
        np.fill_diagonal(correlation, 1)
        return correlation * same_children + monte_carlo


def p_value(residuals: Array, noise: Array, fitted_inputs: float) -> float:
    """The chance of so large a misfit if the model were right. A lone far row counts too.

    Rows that go together are fewer than they seem, so the chi-square is scaled (Satterthwaite).
    """
    sd, rows = np.sqrt(np.diag(noise)), len(residuals)
    residuals, scale = residuals / sd, ((noise / np.outer(sd, sd)) ** 2).sum() / rows
    overall = stats.chi2.sf((residuals**2).sum() / scale, max((rows - fitted_inputs) / scale, 1))
    furthest = 2 * stats.norm.sf(np.abs(residuals).max()) * rows
    return float(min(2 * overall, 2 * furthest, 1))  # twice, for taking the worse of two tests


def relative_errors(predicted: Array, observed: Array) -> Array:
    """Empty where 0 was observed."""
    return (predicted - observed) / np.where(observed > 0, observed, np.nan)
