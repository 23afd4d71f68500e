"""A Bayesian posterior over a calibration's inputs, sampled with emcee.

The prior is uniform over the grid's ranges, within their order. The likelihood is binomial: of
the children at risk at one target age, each dies before the next with the model's chance.
"""

from collections.abc import Callable
from dataclasses import dataclass

import emcee
import numpy as np
import pandas as pd
from scipy.special import xlogy

from cepac._typing import Array
from cepac.engine.curves import Curves
from cepac.evaluate.run import Run, stage, stop_if_cancelled
from cepac.fitting.grid import GRID_PLACE, Grid
from cepac.fitting.target import SurvivalTarget
from cepac.messages import InputError

MAX_R_HAT = 1.1  # of single walkers, each far shorter than a chain of its own would be
MIN_EFFECTIVE_DRAWS = 400
POORLY_IDENTIFIED_SD_RATIO = 0.7  # the posterior's SD over the prior's
_DRAWS = 4_000
_THINNING = 5
_BLOCK_STEPS = 500
_WARM_UP_BLOCKS = 3
_MAX_BLOCKS = 60
_STUCK_LOG_DENSITY = 15  # log units below the median walker, far more than chance allows

LogDensity = Callable[[Array], Array]


@dataclass(frozen=True)
class Posterior:
    draws: pd.DataFrame
    summary: pd.DataFrame
    converged: bool
    walkers: int
    steps: int


def sample(curves: Curves, grid: Grid, target: SurvivalTarget, seed: int, run: Run) -> Posterior:
    if not len(grid.free):
        raise InputError("a posterior needs an input with a range. Give one.", place=GRID_PLACE)
    at_risk, deaths = interval_counts(target)

    def log_likelihood(sets: Array) -> Array:
        survival = curves.survival(grid.inputs, sets, [target.start_age_months, *target.ages])
        # Never quite 0 or 1, so that a walker in an impossible place can still leave it.
        surviving = (survival[:, 1:] / np.maximum(survival[:, :-1], 1e-300)).clip(1e-12, 1 - 1e-12)
        return (xlogy(deaths, 1 - surviving) + xlogy(at_risk - deaths, surviving)).sum(axis=1)

    rng = np.random.default_rng(seed)
    chain = _run_chain(grid, log_likelihood, rng, run)
    flat = chain.reshape(-1, chain.shape[2])
    lower, median, upper = np.quantile(flat, [0.025, 0.5, 0.975], axis=0)
    sd_ratio = flat.std(axis=0) / prior_draws(grid, _DRAWS, rng)[:, grid.free].std(axis=0)
    summary = pd.DataFrame({"input": np.array(grid.columns)[grid.free]}).assign(
        prior_lowest=grid.lowest[grid.free],
        prior_highest=grid.highest[grid.free],
        median=median,
        credible_lower_95=lower,
        credible_upper_95=upper,
        sd_over_prior_sd=sd_ratio,
        loose=sd_ratio > POORLY_IDENTIFIED_SD_RATIO,
        r_hat=split_r_hat(chain),
        effective_draws=effective_draws(chain).round(),
    )
    chosen = flat[rng.choice(len(flat), min(_DRAWS, len(flat)), replace=False)]
    draws = pd.DataFrame(grid.with_fixed_inputs(chosen), columns=grid.columns)
    return Posterior(draws, summary, _has_converged(chain), chain.shape[1], len(chain) * _THINNING)


def interval_counts(target: SurvivalTarget) -> tuple[Array, Array]:
    """The children at risk in the interval up to each age, and the deaths among them."""
    survival = target.survival
    before = np.array([1.0, *survival[:-1]])
    has_interval = (np.array(target.ages) > target.start_age_months) & (before > 0)
    at_risk = np.where(has_interval, target.curve["at_risk"], 0.0)
    if np.isnan(at_risk).any():
        raise InputError.coded("fitting.needs-at-risk", target.origin)
    return at_risk, at_risk * (1 - survival / np.where(before > 0, before, 1))


def prior_draws(grid: Grid, count: int, rng: np.random.Generator) -> Array:
    """Draw from the ordered uniform prior by Gibbs sampling, each input between its neighbours."""
    sets = grid.from_unit_cube(rng.random((count, len(grid.free))))
    caps = {younger: older for older, younger in grid.capped_by.items()}
    for _ in range(20 + len(caps) ** 2):
        for i in grid.free:
            low, high = grid.lowest[i], grid.highest[i]
            low = np.maximum(low, sets[:, caps[i]]) if i in caps else low
            high = np.minimum(high, sets[:, grid.capped_by[i]]) if i in grid.capped_by else high
            sets[:, i] = rng.uniform(low, high, count)
    return sets


def split_r_hat(chain: Array) -> Array:
    """Gelman and Rubin's statistic, with each half of each walker's path as a chain."""
    half = len(chain) // 2
    halves = np.concatenate([chain[:half], chain[half : 2 * half]], axis=1)
    within = halves.var(axis=0, ddof=1).mean(axis=0)
    between = halves.mean(axis=0).var(axis=0, ddof=1)
    return np.sqrt((half - 1) / half + between / np.maximum(within, 1e-300))


def effective_draws(chain: Array) -> Array:
    with np.errstate(invalid="ignore"):  # a walker that never moved
        lag = emcee.autocorr.integrated_time(chain, tol=0)
    return np.nan_to_num(chain.shape[0] * chain.shape[1] / np.maximum(lag, 1))


def _has_converged(chain: Array) -> bool:
    mixed = split_r_hat(chain).max() < MAX_R_HAT
    return bool(mixed and effective_draws(chain).min() > MIN_EFFECTIVE_DRAWS)


def _run_chain(grid: Grid, log_likelihood: LogDensity, rng: np.random.Generator, run: Run) -> Array:
    """Run the sampler until it converges or gives up. The chain is [step, walker, free input]."""

    def log_posterior(free_values: Array) -> Array:
        sets = grid.with_fixed_inputs(free_values)
        allowed = grid.is_ordered(sets) & ((sets >= grid.lowest) & (sets <= grid.highest)).all(1)
        density = np.full(len(sets), -np.inf)
        density[allowed] = log_likelihood(sets[allowed])
        return density

    size = len(grid.free)
    walkers = max(64, 6 * size)
    # Differential evolution at several scales, since the sets that fit lie on a curved ridge.
    moves = [emcee.moves.DEMove(gamma0=scale * 2.38 / (2 * size) ** 0.5) for scale in (1, 0.5, 0.2)]
    sampler = emcee.EnsembleSampler(walkers, size, log_posterior, moves=moves, vectorize=True)
    block_size = {"iterations": _BLOCK_STEPS // _THINNING, "thin_by": _THINNING}
    random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(prior_draws(grid, walkers, rng)[:, grid.free], random_state=random_state)
    with stage(run, _WARM_UP_BLOCKS + _MAX_BLOCKS, "blocks at most") as advance:
        for block in range(_WARM_UP_BLOCKS + _MAX_BLOCKS):
            warming = block < _WARM_UP_BLOCKS
            steps = sampler.sample(
                state, store=not warming, skip_initial_state_check=True, **block_size
            )
            for state in steps:  # noqa: B007
                stop_if_cancelled(run)
            advance(1)
            if block < _WARM_UP_BLOCKS - 1:
                is_stuck = state.log_prob < np.median(state.log_prob) - _STUCK_LOG_DENSITY
                others = rng.choice(np.flatnonzero(~is_stuck), is_stuck.sum(), replace=False)
                state.coords[is_stuck] = state.coords[others]
                state.log_prob[is_stuck] = state.log_prob[others]
            elif not warming and _has_converged(sampler.get_chain()):
                break
    return sampler.get_chain()
