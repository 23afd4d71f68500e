"""Find the posterior mode of some inputs, and draw from an approximation to their posterior.

Each input is held as a z-score: the standard normal quantile of its place in its prior. The mode
minimises the sum of squares of the residuals and the z-scores. Each draw is the same minimum, for
data and a prior that are perturbed by their own noise (randomised maximum likelihood). That takes
thousands of evaluations, so it runs on an emulator of the simulation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from scipy.interpolate import RBFInterpolator
from scipy.optimize import least_squares
from scipy.stats import qmc

from cepac._typing import Array
from cepac.evaluate.run import Run, stop_if_cancelled

MAX_Z = 3.5  # one part in 4,000 from a prior's end
_DIFFERENCE_STEP = 0.15  # long enough to move many children, short enough to be nearly linear
_STARTS = 16
_MAX_EVALUATIONS = 30
_MIN_DESIGN_POINTS = 32
_DESIGN_SD_RATIO = 1.5  # the first design is this much wider than the linearised posterior

ArrayFunction = Callable[[Array], Array]


@dataclass(frozen=True)
class Priors:
    """Each input's prior, as a frozen SciPy distribution, and whether it is a whole number."""

    distributions: Sequence[Any]
    is_whole: Sequence[bool]

    def values(self, z: Array) -> Array:
        """Convert z-scores, by input on the last axis, to the inputs' values."""
        shares = stats.norm.cdf(z)
        columns = [prior.ppf(shares[..., i]) for i, prior in enumerate(self.distributions)]
        values = np.stack(columns, axis=-1)
        return np.where(self.is_whole, values.round() + 0.0, values)  # never -0

    def z_scores(self, values: Array, outside: Array | float = 0) -> Array:
        """Convert values to z-scores. A value that is missing or off its prior gets `outside`."""
        z = stats.norm.ppf([prior.cdf(values[i]) for i, prior in enumerate(self.distributions)])
        return np.where(np.abs(z) < MAX_Z, z, outside)

    def rounded(self, z: Array) -> Array:
        """Move the z-score of each whole-number input to that of the value that is simulated."""
        return np.where(self.is_whole, self.z_scores(self.values(z), outside=z), z)

    def features(self, z: Array) -> Array:
        """Convert z-scores to the emulator's scale, which is logarithmic for a positive input."""
        grid, tables = self._feature_tables
        return np.stack([np.interp(z[..., i], grid, table) for i, table in enumerate(tables)], -1)

    def difference_steps(self, z: Array) -> Array:
        """Choose finite-difference steps towards the median that change even a whole number."""
        steps = np.where(z > 0, -_DIFFERENCE_STEP, _DIFFERENCE_STEP)
        for _ in range(4):
            steps = np.where(self.values(z + steps) == self.values(z), 2 * steps, steps)
        return steps

    @cached_property
    def _feature_tables(self) -> tuple[Array, list[Array]]:
        grid, tables = np.linspace(-MAX_Z - 0.1, MAX_Z + 0.1, 721), []
        for prior in self.distributions:
            values = prior.ppf(stats.norm.cdf(grid))
            tables.append(np.log(values + prior.median() / 25) if values[0] >= 0 else values)
        return grid, tables


def find_mode(
    residuals: ArrayFunction, priors: Priors, start: Array, seed: int
) -> tuple[Array, Array]:
    """Search for the posterior mode, and return it with the covariance of a linearised model.

    `residuals` takes z-scores as [set, input], and returns [set, observation].
    """
    scattered = stats.norm.ppf(qmc.Sobol(len(start), rng=seed).random(_STARTS))
    starts = np.vstack([start, np.clip(scattered, -2, 2)])
    cache = dict(zip(map(bytes, starts), residuals(starts), strict=True))

    def with_prior(z: Array) -> Array:
        if bytes(z) not in cache:
            cache[bytes(z)] = residuals(z[None])[0]
        return np.append(cache[bytes(z)], z)

    def jacobian(z: Array) -> Array:
        steps = priors.difference_steps(z)
        changes = residuals(z + np.diag(steps)) - with_prior(z)[: -len(z)]
        whole_steps = priors.rounded(z + steps) - priors.rounded(z)
        steps = np.where(np.array(priors.is_whole) & (whole_steps != 0), whole_steps, steps)
        return np.vstack([(changes / steps[:, None]).T, np.eye(len(z))])

    best_start = min(starts, key=lambda z: (with_prior(z) ** 2).sum())
    mode, last_jacobian = _least_squares(with_prior, jacobian, best_start, ftol=3e-3)
    return priors.rounded(mode), np.linalg.inv(last_jacobian.T @ last_jacobian)


def _least_squares(
    residuals: ArrayFunction, jacobian: ArrayFunction, start: Array, ftol: float
) -> tuple[Array, Array]:
    """Minimise a sum of squares over z-scores, and return the minimiser and the Jacobian there.

    SciPy's first step is as long as its start is far from 0, so a start near 0 would hardly move.
    At 0 itself, and clear of the bounds, the step is 1. So the unknown is the change from `start`.
    """
    start = np.clip(start, 0.01 - MAX_Z, MAX_Z - 0.01)
    solution = least_squares(
        lambda change: residuals(start + change),
        np.zeros(len(start)),
        lambda change: jacobian(start + change),
        (-MAX_Z - start, MAX_Z - start),
        max_nfev=_MAX_EVALUATIONS,
        ftol=ftol,
        xtol=1e-2,
    )
    return start + solution.x, solution.jac


class Emulator:
    """Interpolates the residuals between simulated design points, with radial basis functions.

    It passes through `anchor`, the first point's residuals in a larger simulation. Beyond the
    design it extrapolates linearly, since a curve could turn back and feign a fit there.
    """

    def __init__(self, priors: Priors, design: Array, residuals: Array, anchor: Array) -> None:
        self._priors, features, inputs = priors, priors.features(design), design.shape[1]
        covariance = np.atleast_2d(np.cov(features.T))
        ridge = np.diag(1e-6 * np.diag(covariance) + 1e-12)
        self._whiten = np.linalg.inv(np.linalg.cholesky(covariance + ridge)).T
        degree = 2 if len(design) >= (inputs + 1) * (inputs + 2) else 1
        points = features @ self._whiten
        self._bounds = points.min(axis=0), points.max(axis=0)
        self._gradient = np.linalg.lstsq(points - points.mean(axis=0), residuals, rcond=None)[0]
        self._interpolate = RBFInterpolator(points, residuals, smoothing=inputs / 10, degree=degree)
        self._offset = 0
        self._offset = anchor - self(design[:1])[0]

    def __call__(self, z: Array) -> Array:
        points = self._priors.features(z) @ self._whiten
        inside = np.clip(points, *self._bounds)
        return self._interpolate(inside) + (points - inside) @ self._gradient + self._offset

    def mode(self, start: Array, noise: Array | float = 0, prior_mean: Array | float = 0) -> Array:
        """Find the emulated posterior mode, for data moved by `noise` and a prior moved too."""

        def with_prior(z: Array) -> Array:
            return np.append(self(z[None])[0] - noise, z - prior_mean)

        def jacobian(z: Array) -> Array:
            here, *stepped = self(np.vstack([z, z + 0.01 * np.eye(len(z))]))
            return np.vstack([(stepped - here).T / 0.01, np.eye(len(z))])

        # A large residual that no input can mend must not end the search, so only short steps do.
        return _least_squares(with_prior, jacobian, start, ftol=1e-6)[0]

    def draw(self, start: Array, residual_cov: Array, count: int, seed: int, run: Run) -> Array:
        """Draw z-scores from the emulated posterior by randomised maximum likelihood."""
        rng, draws = np.random.default_rng(seed), []
        zeros = np.zeros(len(residual_cov))
        noises = rng.multivariate_normal(zeros, residual_cov, count, method="eigh")
        prior_means = stats.norm.ppf(qmc.LatinHypercube(len(start), rng=rng).random(count))
        for noise, prior_mean in zip(noises, prior_means, strict=True):
            stop_if_cancelled(run)
            draws.append(self.mode(start, noise, prior_mean))
        return np.array(draws)


@dataclass(frozen=True)
class Estimate:
    """The posterior mode and draws, as z-scores."""

    mode: Array
    draws: Array
    emulator_rmse: float  # in standard errors, at points that the emulator had not seen


def design_sizes(inputs: int) -> tuple[int, int, int]:
    """How many points each round of `sample_posterior` adds to the mode in the design."""
    size = 1 << (max(_MIN_DESIGN_POINTS, 2 * inputs) - 1).bit_length()
    return size, size, size // 4


def sample_posterior(
    residuals: ArrayFunction,
    priors: Priors,
    mode: Array,
    mode_cov: Array,
    anchor: Array,
    residual_cov: Array,
    count: int,
    seed: int,
    run: Run,
) -> Estimate:
    """Train an emulator around the mode, refine it twice at its own draws, and draw from it."""
    first_size, *later_sizes = design_sizes(len(mode))
    normal = qmc.MultivariateNormalQMC(mode, _DESIGN_SD_RATIO**2 * mode_cov, rng=seed)
    design = np.vstack([mode, np.clip(normal.random(first_size), -MAX_Z, MAX_Z)])
    simulated = residuals(design)
    for round_number, size in enumerate(later_sizes, 1):
        emulator = Emulator(priors, design, simulated, anchor)
        new_points = emulator.draw(mode, residual_cov, size, seed + round_number, run)
        new_residuals = residuals(new_points)
        errors = emulator(new_points) - (anchor - simulated[0]) - new_residuals
        design, simulated = np.vstack([design, new_points]), np.vstack([simulated, new_residuals])
    emulator = Emulator(priors, design, simulated, anchor)
    mode = priors.rounded(emulator.mode(mode))
    draws = emulator.draw(mode, residual_cov, count, seed, run)
    return Estimate(mode, draws, float(np.sqrt(np.mean(errors**2))))
