"""Goodness of fit: errors, grades, likelihood and p-value. Targets run along the last axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import rel_entr

from cepac._typing import Array
from cepac.fitting.observations import Observation
from cepac.messages import Fault, InputError

GOOD_PCT = 5
ACCEPTABLE_PCT = 15
POOR_BELOW_P = 0.01
_ROUNDING = 1e-9  # so that 1.05 against 1 is 5%, and good
_MIN_SHARE = 1e-6  # a prediction of 0 is far from any case seen, but not infinitely
_UNMEASURED_RESIDUAL = 30  # for a figure that the model has no children for


def rmse(model: ArrayLike, target: ArrayLike) -> Array:
    return np.sqrt(np.mean(np.subtract(model, target) ** 2, axis=-1))


def deviation_pct(model: ArrayLike, target: ArrayLike) -> Array:
    """The absolute error as a percentage of the target. Any miss of a target of 0 is infinite."""
    distance = 100 * np.abs(np.subtract(model, target, dtype=float))
    zeros = np.zeros(distance.shape)
    with np.errstate(divide="ignore"):
        return np.divide(distance, np.abs(target), out=zeros, where=distance != 0)


def summed_deviation_pct(model: ArrayLike, target: ArrayLike) -> Array:
    return deviation_pct(model, target).sum(axis=-1)


def grades(
    model: ArrayLike, target: ArrayLike, lower: ArrayLike = np.nan, upper: ArrayLike = np.nan
) -> Array:
    """Grade each point as Kimmel 2024 does. Any within the target's confidence limits is good."""
    deviation = deviation_pct(model, target) - _ROUNDING
    good = (deviation <= GOOD_PCT) | (np.less_equal(lower, model) & np.less_equal(model, upper))
    return np.select([good, deviation <= ACCEPTABLE_PCT], ["good", "acceptable"], "poor")


def relative_errors(predicted: Array, observed: Array) -> Array:
    """Each prediction's error as a share of the observed figure, or NaN where that is 0."""
    return (predicted - observed) / np.where(observed > 0, observed, np.nan)


@dataclass(frozen=True)
class Likelihood:
    """The observations' likelihood: binomial for a share, and lognormal for any other figure."""

    observed: Array
    is_share: Array
    children: Array  # the effective sample size, for a share
    log_sd: Array  # for any other figure

    @classmethod
    def of(cls, observations: Sequence[Observation], between_study_sd: float) -> "Likelihood":
        (children, log_sd), faults = np.ones((2, len(observations))), []
        for i, row in enumerate(observations):
            variance = (row.variance or 0) + (between_study_sd**2 if row.study else 0.0)
            is_all_or_none = row.scale == "share" and row.observed in (0, 1)
            if is_all_or_none and row.sample_size:
                children[i] = row.sample_size
            elif is_all_or_none or not variance:
                is_counted = row.scale in ("share", "rate")
                code = "fitting.no-sample-size" if is_counted else "fitting.no-interval"
                faults.append(Fault(code, row.place, outcome=row.outcome))
            elif row.scale == "share":
                children[i] = 1 / (variance * row.observed * (1 - row.observed))
            else:
                log_sd[i] = variance**0.5
        if faults:
            raise InputError(*faults)
        observed = np.array([row.observed for row in observations])
        is_share = np.array([row.scale == "share" for row in observations])
        return cls(observed, is_share, children, log_sd)

    def residuals(self, predicted: Array) -> Array:
        """Deviance residuals, which are positive where the prediction is above the observation."""
        seen = np.where(self.is_share, self.observed, 0.5)
        share = np.clip(predicted, _MIN_SHARE, 1 - _MIN_SHARE)
        deviance = 2 * self.children * (rel_entr(seen, share) + rel_entr(1 - seen, 1 - share))
        binomial = np.sign(share - seen) * np.sqrt(np.maximum(deviance, 0))
        amount = np.where(self.is_share, 1, self.observed)
        lognormal = np.log(np.maximum(predicted / amount, _MIN_SHARE)) / self.log_sd
        residuals = np.where(self.is_share, binomial, lognormal)
        return np.nan_to_num(residuals, nan=_UNMEASURED_RESIDUAL, posinf=_UNMEASURED_RESIDUAL)

    def residual_cov(self, predicted: Array, deviations: Array, same_children: Array) -> Array:
        """The residuals' covariance at the true inputs: sampling error plus Monte Carlo error.

        Outcomes of the same children are as correlated as they are in the simulation.
        """
        changes = self.residuals(predicted + np.nan_to_num(deviations)) - self.residuals(predicted)
        monte_carlo = changes.T @ changes
        sd = np.sqrt(np.diag(monte_carlo))
        correlation = monte_carlo / np.maximum(np.outer(sd, sd), 1e-300)
        np.fill_diagonal(correlation, 1)
        return correlation * same_children + monte_carlo


def p_value(residuals: Array, covariance: Array, effective_parameters: float) -> float:
    """Test the fit by the residuals' sum of squares, and by the largest of them.

    Correlated residuals have fewer degrees of freedom, so the chi-square is scaled (Satterthwaite).
    """
    sd, rows = np.sqrt(np.diag(covariance)), len(residuals)
    residuals, scale = residuals / sd, ((covariance / np.outer(sd, sd)) ** 2).sum() / rows
    degrees_of_freedom = max((rows - effective_parameters) / scale, 1)
    overall = stats.chi2.sf((residuals**2).sum() / scale, degrees_of_freedom)
    largest = 2 * stats.norm.sf(np.abs(residuals).max()) * rows
    return float(min(2 * overall, 2 * largest, 1))  # Bonferroni's correction for two tests
