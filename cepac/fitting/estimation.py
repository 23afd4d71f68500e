"""The search for the inputs that fit, and sets of inputs that carry the fit's uncertainty.

Each input is held as the normal score of its place in its prior. The best fit is the least sum of
squares of the residuals and those scores. Each further set is the same minimum for data and a
prior that have been moved by their own noise (randomised maximum likelihood). That takes
thousands of steps, so it runs on a surface through simulated sets.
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

FURTHEST_SCORE = 3.5  # in SDs of a normal, so one part in 4,000 from a prior's end
_STEP = 0.15  # of a difference: long enough to move many children, short enough to be straight
_STARTS = 16
_MOST_STEPS = 30
_LEAST_DESIGN = 32
_WIDENING = 1.5

Residuals = Callable[[Array], Array]  # [set, input] of scores to [set, row]


@dataclass(frozen=True)
class Priors:
    """Frozen SciPy distributions, and whether each input is a whole number."""

    distributions: Sequence[Any]
    is_whole: Sequence[bool]

    def values(self, scores: Array) -> Array:
        shares = stats.norm.cdf(scores)
        values = np.stack([one.ppf(shares[..., at]) for at, one in self._each], axis=-1)
        return np.where(self.is_whole, values.round() + 0.0, values)  # never -0

    def scores(self, values: Array) -> Array:
        """The median stands for a value that is missing, or outside its prior."""
        scores = stats.norm.ppf([one.cdf(values[at]) for at, one in self._each])
        return np.where(np.abs(scores) < FURTHEST_SCORE, scores, 0)

    def snapped(self, scores: Array) -> Array:
        """The scores of the values that are simulated, which differ for a whole number."""
        values = self.values(scores)
        own = stats.norm.ppf([one.cdf(values[at]) for at, one in self._each])
        return np.where(np.array(self.is_whole) & (np.abs(own) < FURTHEST_SCORE), own, scores)

    def features(self, scores: Array) -> Array:
        """Scales on which outcomes are nearly straight: logarithms, for what cannot be negative."""
        grid, features = self._features
        return np.stack([np.interp(scores[..., at], grid, own) for at, own in features], axis=-1)

    def steps(self, scores: Array) -> Array:
        """Towards the median, and far enough to change a whole number."""
        steps = np.where(scores > 0, -_STEP, _STEP)
        for _ in range(4):
            steps = np.where(self.values(scores + steps) == self.values(scores), 2 * steps, steps)
        return steps

    @property
    def _each(self) -> Any:
        return enumerate(self.distributions)

    @cached_property
    def _features(self) -> tuple[Array, list[tuple[int, Array]]]:
        grid = np.linspace(-FURTHEST_SCORE - 0.1, FURTHEST_SCORE + 0.1, 721)
        found = []
        for at, one in self._each:
            values = one.ppf(stats.norm.cdf(grid))
            found.append((at, np.log(values + one.median() / 25) if values[0] >= 0 else values))
        return grid, found


def best_scores(
    residuals: Residuals, priors: Priors, start: Array, seed: int
) -> tuple[Array, Array]:
    """The best fit of SciPy's trust-region search, and its covariance if all were linear."""
    spread = stats.norm.ppf(qmc.Sobol(len(start), rng=seed).random(_STARTS))
    starts = np.vstack([start, np.clip(spread, -2, 2)])
    known = dict(zip(map(bytes, starts), residuals(starts), strict=True))

    def misfit(scores: Array) -> Array:
        if bytes(scores) not in known:
            known[bytes(scores)] = residuals(scores[None])[0]
        return np.append(known[bytes(scores)], scores)

    def slopes(scores: Array) -> Array:
        steps = priors.steps(scores)
        moved = residuals(scores + np.diag(steps)) - misfit(scores)[: -len(scores)]
        taken = priors.snapped(scores + steps) - priors.snapped(scores)
        steps = np.where(np.array(priors.is_whole) & (taken != 0), taken, steps)
        return np.vstack([(moved / steps[:, None]).T, np.eye(len(scores))])

    first = min(starts, key=lambda scores: (misfit(scores) ** 2).sum())
    best, jacobian = _least(misfit, slopes, first, ftol=3e-3, xtol=1e-2)
    return priors.snapped(best), np.linalg.inv(jacobian.T @ jacobian)


def _least(
    misfit: Callable[[Array], Array], slopes: Callable[[Array], Array], start: Array, **stop: float
) -> tuple[Array, Array]:
    """The scores of the least sum of squares, and the slopes there.

    SciPy's first step is as long as its start is far from 0, so one near 0 would hardly move. At 0
    itself, and clear of the bounds, it is 1.
    """
    start = np.clip(start, 0.01 - FURTHEST_SCORE, FURTHEST_SCORE - 0.01)
    found = least_squares(
        lambda change: misfit(start + change),
        np.zeros(len(start)),
        lambda change: slopes(start + change),
        (-FURTHEST_SCORE - start, FURTHEST_SCORE - start),
        max_nfev=_MOST_STEPS,
        **stop,
    )
    return start + found.x, found.jac


class Surface:
    """The residuals between the sets that were simulated. It passes through those of one set.

    Beyond those sets it goes on straight, since a curve could turn back and feign a fit there.
    """

    def __init__(self, priors: Priors, scores: Array, residuals: Array, anchor: Array) -> None:
        """`anchor` is the first set's residuals in a larger simulation than the others had."""
        self._priors, features = priors, priors.features(scores)
        self._whiten = np.linalg.inv(np.linalg.cholesky(_with_ridge(np.cov(features.T)))).T
        inputs = scores.shape[1]
        degree = 2 if len(scores) >= (inputs + 1) * (inputs + 2) else 1
        places = features @ self._whiten
        self._ends = places.min(axis=0), places.max(axis=0)
        self._slopes = np.linalg.lstsq(places - places.mean(axis=0), residuals, rcond=None)[0]
        self._between = RBFInterpolator(places, residuals, smoothing=inputs / 10, degree=degree)
        self._offset = 0
        self._offset = anchor - self(scores[:1])[0]

    def __call__(self, scores: Array) -> Array:
        places = self._priors.features(scores) @ self._whiten
        within = np.clip(places, *self._ends)
        return self._between(within) + (places - within) @ self._slopes + self._offset

    def best(self, start: Array, data_noise: Array | float = 0, centre: Array | float = 0) -> Array:
        def misfit(scores: Array) -> Array:
            return np.append(self(scores[None])[0] - data_noise, scores - centre)

        def slopes(scores: Array) -> Array:
            here, *moved = self(np.vstack([scores, scores + 0.01 * np.eye(len(scores))]))
            return np.vstack([(moved - here).T / 0.01, np.eye(len(scores))])

        # A large misfit that no input can mend must not end the search, so only short steps do.
        return _least(misfit, slopes, start, ftol=1e-6, xtol=1e-2)[0]

    def sample(self, start: Array, noise: Array, sets: int, seed: int) -> Array:
        """`noise` is the covariance of the residuals."""
        rng = np.random.default_rng(seed)
        data = rng.multivariate_normal(np.zeros(len(noise)), noise, sets, method="eigh")
        centres = stats.norm.ppf(qmc.LatinHypercube(len(start), rng=rng).random(sets))
        return np.array([self.best(start, *own) for own in zip(data, centres, strict=True)])


@dataclass(frozen=True)
class Sample:
    best: Array
    sets: Array
    surface_error: float  # in standard errors, on sets that the surface had not seen


def sample(
    residuals: Residuals,
    priors: Priors,
    centre: Array,
    covariance: Array,
    anchor: Array,
    noise: Array,
    sets: int,
    seed: int,
) -> Sample:
    """Simulate about the search's best, then where the first surface puts the sets, and check."""
    size = 1 << (max(_LEAST_DESIGN, 2 * len(centre)) - 1).bit_length()
    around = qmc.MultivariateNormalQMC(centre, _WIDENING**2 * covariance, rng=seed).random(size)
    design = np.vstack([centre, np.clip(around, -FURTHEST_SCORE, FURTHEST_SCORE)])
    simulated = residuals(design)
    for turn, more in enumerate((size, size // 4), 1):
        surface = Surface(priors, design, simulated, anchor)
        added = surface.sample(centre, noise, more, seed + turn)
        found = residuals(added)
        error = surface(added) - (anchor - simulated[0]) - found
        design, simulated = np.vstack([design, added]), np.vstack([simulated, found])
    surface = Surface(priors, design, simulated, anchor)
    best = priors.snapped(surface.best(centre))
    return Sample(best, surface.sample(best, noise, sets, seed), float(np.sqrt(np.mean(error**2))))


def _with_ridge(covariance: Array) -> Array:
    covariance = np.atleast_2d(covariance)
    return covariance + np.diag(1e-6 * np.diag(covariance) + 1e-12)
