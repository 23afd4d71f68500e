"""The full search against a plain simulation, and how often credible intervals cover the truth."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise

import numpy as np
from measure import Check, in_own_process
from scipy.stats import binom

import cepac
from cepac.engine.curves import Curves
from cepac.evaluate.run import Run
from cepac.fitting import posterior
from cepac.fitting.grid import Grid
from cepac.fitting.target import read_target
from cepac.scenario.fitted import with_set

STUDIES = 60
CHILDREN = 1_300


def fifty_million_s() -> float:
    return in_own_process("cepac.simulate('iedea', 50_000_000, threads=1)", "cepac.simulate")[0]


def search() -> Iterator[Check]:
    search_s, search_mb = in_own_process(
        "assert len(cepac.calibrate('unaids', threads=1).sets) == 13_406", "cepac.calibrate"
    )
    kernel_s = fifty_million_s()
    print(f"cepac.calibrate: {search_s:.1f} s. 50M children: {kernel_s:.1f} s")
    yield Check("time of the calibration over 50M children", search_s / kernel_s, high=1)
    yield Check("MB for the calibration", search_mb, high=500)


def coverage() -> Iterator[Check]:
    """Draw all ten inputs from the prior, simulate a study's children, and fit them."""
    with ProcessPoolExecutor() as pool:
        covered, converged = map(np.array, zip(*pool.map(_study, range(STUDIES)), strict=True))
    print(f"{converged.sum()} of {STUDIES} samplers converged")
    print("95% intervals that cover, by input:", covered.mean(axis=0).round(2))
    # A study's inputs are not independent, so the limits count each study once.
    low, high = np.array(binom.interval(0.99, STUDIES, 0.95)) / STUDIES
    yield Check("share of 95% intervals that cover the truth", covered.mean(), low, min(high, 0.99))


def _study(seed: int) -> tuple[np.ndarray, bool]:
    scenario = cepac.load("unaids")
    space = Grid.of(scenario, 60)
    truth = posterior.prior_draws(space, 1, np.random.default_rng(seed))[0]
    alive = cepac.simulate(with_set(scenario, space.named(truth), ""), CHILDREN, seed, 1).survival
    ages = [0, 6, 12, 24, 36, 48, 60]
    target = [
        {"age_months": age, "survival": alive[age], "at_risk": CHILDREN * alive[before]}
        for before, age in pairwise(ages)
    ]
    scenario, observed = read_target(
        scenario.replace({"calibration.target": target}), "calibration"
    )
    fit = posterior.sample(Curves(scenario, 0), space, observed, seed, Run(1))
    lower, upper = fit.summary["credible_lower_95"], fit.summary["credible_upper_95"]
    return ((lower <= truth) & (truth <= upper)).to_numpy(), fit.converged
