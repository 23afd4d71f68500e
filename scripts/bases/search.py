"""The search for the best fit, for the fit of each fold, and for sets that carry its uncertainty.

Predictions in log odds are nearly linear in the multipliers' logarithms. So one Jacobian serves
many fits: each steps on the linear model, simulates where it lands, and steps again from there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import least_squares
from scipy.stats import norm

from cepac._typing import Array
from cepac.engine.cohort import Cohort
from cepac.evaluate.parameter_space import ParameterSet
from cepac.evaluate.run import Run
from cepac.fitting.errors import ErrorScale
from cepac.fitting.predictions import Predictor

DEGREES_OF_FREEDOM = 4  # of Student's t, so that one odd study cannot pull the fit far
DIFFERENCE_STEP = 0.2  # of a prior's range
JACOBIANS, STEPS = 4, 4
SHORTEST_STEP = 0.2  # of the linear model's, below which a search gives up


@dataclass
class Simulator:
    """Predicts rows on the scale of errors. They are in blocks, which few inputs all reach."""

    names: Sequence[str]
    blocks: Sequence[tuple[Predictor, Cohort]]
    run: Run
    _unreached: set[tuple[int, int]] = field(default_factory=set)  # (block, input)

    def predict(self, logs: Array) -> Array:
        """[set, row], from the multipliers' logarithms as [set, input]."""
        return np.hstack([self._block(block, logs) for block in range(len(self.blocks))])

    def _block(self, block: int, logs: Array) -> Array:
        predictor, cohort = self.blocks[block]
        sets = [
            ParameterSet(dict(zip(self.names, np.exp(row).tolist(), strict=True))) for row in logs
        ]
        predicted = predictor.mean(predictor.by_batch(sets, cohort, 1, self.run))
        return ErrorScale.of(predictor.observations).scaled(predicted)

    def jacobian(self, logs: Array, steps: Array) -> Array:
        """[row, input]. An input that moves nothing in a block is not tried there again."""
        parts = []
        for block, (predictor, _) in enumerate(self.blocks):
            inputs = [i for i in range(len(logs)) if (block, i) not in self._unreached]
            here, *stepped = self._block(block, np.vstack([logs, (logs + np.diag(steps))[inputs]]))
            parts.append(part := np.zeros((len(predictor.observations), len(logs))))
            part[:, inputs] = (stepped - here).T / steps[inputs]
            self._unreached |= {(block, i) for i in inputs if not part[:, i].any()}
        return np.vstack(parts)


@dataclass(frozen=True)
class Likelihood:
    """Observations on the scale of errors. Those of a cluster have a multivariate t."""

    rows: Array  # their positions among all predictions
    observed: Array
    cholesky: Array  # of their covariance, which is 0 between clusters
    clusters: Array

    @classmethod
    def of(cls, rows: Array, observed: Array, covariance: Array, clusters: Array) -> "Likelihood":
        cholesky = np.linalg.cholesky(covariance[np.ix_(rows, rows)])
        return cls(
            rows, observed[rows], cholesky, np.unique(clusters[rows], return_inverse=True)[1]
        )

    def whitened(self, by_row: Array) -> Array:
        return solve_triangular(self.cholesky, by_row, lower=True)

    def residuals(self, predicted: Array) -> Array:
        return self.whitened(predicted[self.rows] - self.observed)

    def _squares_and_sizes(self, predicted: Array) -> tuple[Array, Array]:
        squares = np.bincount(self.clusters, self.residuals(predicted) ** 2)
        return squares, np.bincount(self.clusters)

    def deviance(self, predicted: Array) -> float:
        squares, sizes = self._squares_and_sizes(predicted)
        return float(((DEGREES_OF_FREEDOM + sizes) * np.log1p(squares / DEGREES_OF_FREEDOM)).sum())

    def weights(self, predicted: Array) -> Array:
        """What to multiply each residual by, for least squares to take a step on the t."""
        squares, sizes = self._squares_and_sizes(predicted)
        return np.sqrt((DEGREES_OF_FREEDOM + sizes) / (DEGREES_OF_FREEDOM + squares))[self.clusters]


@dataclass(frozen=True)
class Point:
    """Each input's z-score in its prior, and the predictions there."""

    z: Array
    predicted: Array


@dataclass
class Search:
    simulator: Simulator
    lowest: Array  # the logarithms of the priors' ends
    highest: Array
    jacobian: Array = field(init=False)

    def logs(self, z: Array) -> Array:
        return self.lowest + (self.highest - self.lowest) * norm.cdf(z)

    def at(self, z: Array) -> Point:
        return Point(z, self.simulator.predict(self.logs(z)[None])[0])

    def best_fit(self, likelihood: Likelihood) -> Point:
        """Search from the priors' medians, and keep the last Jacobian for the fits that follow."""
        point = self.at(np.zeros(len(self.lowest)))
        for _ in range(JACOBIANS):
            steps = np.where(point.z > 0, -1, 1) * DIFFERENCE_STEP * (self.highest - self.lowest)
            self.jacobian = self.simulator.jacobian(self.logs(point.z), steps)
            point = self.descend(likelihood, point)
            print(f"deviance and prior: {_cost(likelihood, point):.1f}", flush=True)
        return point

    def descend(self, likelihood: Likelihood, point: Point) -> Point:
        """Take steps on the linear model, each shortened until the simulation bears it out."""
        for _ in range(STEPS):
            step = self._solve(likelihood, point, likelihood.weights(point.predicted)) - point.z
            length, cost = 1.0, _cost(likelihood, point)
            while _cost(likelihood, new := self.at(point.z + length * step)) > cost:
                if (length := length / 2) < SHORTEST_STEP:
                    return point
            point = new
        return point

    def _solve(
        self,
        likelihood: Likelihood,
        point: Point,
        weights: Array,
        noise: Array | float = 0,
        prior_mean: Array | float = 0,
    ) -> Array:
        """The best z-scores on the linear model through a point, given any noise."""
        slopes = weights[:, None] * likelihood.whitened(self.jacobian[likelihood.rows])
        offsets = (
            weights * likelihood.residuals(point.predicted) - slopes @ self.logs(point.z) - noise
        )
        return least_squares(
            lambda z: np.append(slopes @ self.logs(z) + offsets, z - prior_mean),
            point.z,
            lambda z: np.vstack([slopes * self._log_slopes(z), np.eye(len(z))]),
        ).x

    def _log_slopes(self, z: Array) -> Array:
        return (self.highest - self.lowest) * norm.pdf(z)

    def prediction_sd(self, likelihood: Likelihood, point: Point) -> Array:
        """The SD that a fit's uncertainty gives each prediction, on the linear model."""
        slopes = self.jacobian * self._log_slopes(point.z)
        fitted = likelihood.weights(point.predicted)[:, None] * likelihood.whitened(
            slopes[likelihood.rows]
        )
        covariance = np.linalg.inv(fitted.T @ fitted + np.eye(len(point.z)))
        return np.sqrt(np.einsum("ri,ij,rj->r", slopes, covariance, slopes))

    def draws(self, likelihood: Likelihood, best: Point, count: int, seed: int) -> Array:
        """Draw z-scores by randomised maximum likelihood: refit to data and a prior with noise."""
        rng, weights = np.random.default_rng(seed), likelihood.weights(best.predicted)
        noises = [
            (rng.normal(size=len(weights)), rng.normal(size=len(best.z))) for _ in range(count)
        ]
        first = np.array([self._solve(likelihood, best, weights, *noise) for noise in noises])
        landed = map(Point, first, self.simulator.predict(self.logs(first)))
        pairs = zip(landed, noises, strict=True)
        return np.array([self._solve(likelihood, point, weights, *noise) for point, noise in pairs])


def _cost(likelihood: Likelihood, point: Point) -> float:
    return likelihood.deviance(point.predicted) + float(point.z @ point.z)
