"""A Bayesian posterior over a calibration's inputs, sampled with emcee.

The prior is uniform over the grid's ranges, within their order. The likelihood is binomial: of
the children at risk at one target age, each dies before the next with the model's chance.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import emcee
import numpy as np
import pandas as pd
from scipy.special import xlogy

from cepac._typing import Array
from cepac.engine.curves import Curves
from cepac.evaluate.run import Run, stage
from cepac.fitting.space import Space
from cepac.fitting.target import Observed, interval_counts
from cepac.messages import InputError

MAX_R_HAT = 1.1  # of single walkers, each far shorter than a chain of its own would be
MIN_EFFECTIVE_DRAWS = 400
LOOSE_SPREAD = 0.7  # of the prior's SD
_DRAWS_KEPT = 4_000
_THINNING = 5
_BLOCK_STEPS = 500
_WARM_UP_BLOCKS = 3
_MOST_BLOCKS = 60
_STRAGGLER = 15  # log units below the median walker, far more than chance allows

LogDensity = Callable[[Array], Array]


@dataclass(frozen=True)
class Posterior:
    draws: pd.DataFrame
    summary: pd.DataFrame
    converged: bool
    walkers: int
    steps: int


def sample(curves: Curves, space: Space, observed: Observed, seed: int, run: Run) -> Posterior:
    if not len(space.free):
        raise InputError("calibration.grid: a posterior needs an input with a range. Give one.")
    at_risk, deaths = interval_counts(observed)

    def log_likelihood(sets: Array) -> Array:
        survival = curves.survival(space.inputs, sets, [observed.start_age_months, *observed.ages])
        # Never quite 0 or 1, so that a walker in an impossible place can still leave it.
        surviving = (survival[:, 1:] / np.maximum(survival[:, :-1], 1e-300)).clip(1e-12, 1 - 1e-12)
        return (xlogy(deaths, 1 - surviving) + xlogy(at_risk - deaths, surviving)).sum(axis=1)

    rng = np.random.default_rng(seed)
    chain = _chain(space, log_likelihood, rng, run)
    flat = chain.reshape(-1, chain.shape[2])
    lower, median, upper = np.quantile(flat, [0.025, 0.5, 0.975], axis=0)
    spread = flat.std(axis=0) / prior_draws(space, _DRAWS_KEPT, rng)[:, space.free].std(axis=0)
    summary = pd.DataFrame({"input": np.array(space.columns)[space.free]}).assign(
        prior_lowest=space.lowest[space.free],
        prior_highest=space.highest[space.free],
        median=median,
        credible_lower_95=lower,
        credible_upper_95=upper,
        sd_over_prior_sd=spread,
        loose=spread > LOOSE_SPREAD,
        r_hat=split_r_hat(chain),
        effective_draws=effective_draws(chain).round(),
    )
    kept = flat[rng.choice(len(flat), min(_DRAWS_KEPT, len(flat)), replace=False)]
    draws = pd.DataFrame(space.filled(kept), columns=space.columns)
    return Posterior(draws, summary, _has_converged(chain), chain.shape[1], len(chain) * _THINNING)


def prior_draws(space: Space, count: int, rng: np.random.Generator) -> Array:
    """By Gibbs sweeps: given its neighbours, each input is uniform between them."""
    sets = space.from_fractions(rng.random((count, len(space.free))))
    caps = {younger: older for older, younger in space.capped_by.items()}
    for _ in range(20 + len(caps) ** 2):
        for i in space.free:
            low, high = space.lowest[i], space.highest[i]
            low = np.maximum(low, sets[:, caps[i]]) if i in caps else low
            high = np.minimum(high, sets[:, space.capped_by[i]]) if i in space.capped_by else high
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


def _chain(space: Space, log_likelihood: LogDensity, rng: np.random.Generator, run: Run) -> Array:
    """[step, walker, free input]. It runs until the diagnostics pass, or gives up."""

    def log_posterior(free_values: Array) -> Array:
        sets = space.filled(free_values)
        allowed = space.in_order(sets) & ((sets >= space.lowest) & (sets <= space.highest)).all(1)
        density = np.full(len(sets), -np.inf)
        density[allowed] = log_likelihood(sets[allowed])
        return density

    size = len(space.free)
    walkers = max(64, 6 * size)
    # Differential evolution at several scales, since the sets that fit lie on a curved ridge.
    moves = [emcee.moves.DEMove(gamma0=scale * 2.38 / (2 * size) ** 0.5) for scale in (1, 0.5, 0.2)]
    sampler = emcee.EnsembleSampler(walkers, size, log_posterior, moves=moves, vectorize=True)
    run_block = partial(sampler.run_mcmc, nsteps=_BLOCK_STEPS // _THINNING, thin_by=_THINNING)
    random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(prior_draws(space, walkers, rng)[:, space.free], random_state=random_state)
    with stage(run, _WARM_UP_BLOCKS + _MOST_BLOCKS, "blocks at most") as advance:
        for block in range(_WARM_UP_BLOCKS + _MOST_BLOCKS):
            warming = block < _WARM_UP_BLOCKS
            state = run_block(state, store=not warming, skip_initial_state_check=True)
            advance(1)
            if block < _WARM_UP_BLOCKS - 1:
                lost = state.log_prob < np.median(state.log_prob) - _STRAGGLER
                others = rng.choice(np.flatnonzero(~lost), lost.sum(), replace=False)
                state.coords[lost] = state.coords[others]
                state.log_prob[lost] = state.log_prob[others]
            elif not warming and _has_converged(sampler.get_chain()):
                break
    return sampler.get_chain()
