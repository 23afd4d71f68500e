"""A programme's own fit to outcomes: what it costs, and how often its intervals cover the truth."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from measure import Check, in_own_process
from scipy.stats import binom

import cepac
from cepac._typing import Array
from cepac.engine.cohort import Cohort
from cepac.evaluate.run import Run
from cepac.fitting.outcome_calibration import Problem
from cepac.outcomes.tables import Z_95

STUDIES = 50
OBSERVED_CHILDREN = 2_000
FITTED_CHILDREN = 40_000  # a fifth of the default, so the Monte Carlo error counts for more
TRUE_CHILDREN = 200_000
_PROGRAMME = Path(__file__).with_name("programme.toml")
_OUTCOMES = (
    *(("dead_in_care", 6), ("dead_in_care", 24), ("lost", 24), ("ever_lost", 24)),
    *(("suppressed", 12), ("suppressed", 24), ("switched", 36), ("mean_cd4_pct", 12)),
)


def programme_fit() -> Iterator[Check]:
    """At the default size, on every thread. The outcomes are those of one simulated cohort."""
    changes = {"calibration.outcomes": _programme(0)[2]}
    setup = f"scenario = cepac.load({str(_PROGRAMME)!r}).replace({changes}); cepac.calibrate"
    fit_s, fit_mb = in_own_process("cepac.calibrate(scenario)", setup)
    kernel_s = in_own_process("cepac.simulate('iedea', 100_000_000)", "cepac.simulate")[0]
    print(f"cepac.calibrate: {fit_s:.1f} s. 100M children: {kernel_s:.1f} s")
    yield Check("time of the fit over 100M children", fit_s / kernel_s, high=1)
    yield Check("MB for the fit", fit_mb, high=500)


def observed_programme() -> cepac.Scenario:
    """The scenario that `programme_fit` fits."""
    return cepac.load(_PROGRAMME).replace({"calibration.outcomes": _programme(0)[2]})


def fit_coverage() -> Iterator[Check]:
    """Draw five inputs from their priors, observe a cohort of that programme, and fit it."""
    with ProcessPoolExecutor() as pool:
        studies = list(pool.map(_study, range(STUDIES)))
    covered, fitted, observed, poor = map(np.array, zip(*studies, strict=True))
    print("95% intervals that cover, by input:", covered.mean(axis=0).round(2))
    for name, ratios in {"fitted": fitted, "observed": observed}.items():
        print(f"median error of the {name} outcomes, from the true: {np.median(abs(ratios)):.1%}")
    # A study's inputs are not independent, so the limits count each study once.
    low, high = np.array(binom.interval(0.99, STUDIES, 0.95)) / STUDIES
    yield Check("share of 95% intervals that cover the truth", covered.mean(), low, min(high, 0.99))
    yield Check("the same, for the worst input", covered.mean(axis=0).min(), low)
    nearer = np.mean(abs(fitted)) / np.mean(abs(observed))
    yield Check("mean error of the fitted outcomes over that of the observed", nearer, high=1)
    yield Check("fits called poor", poor.sum(), high=binom.ppf(0.99, STUDIES, 0.01))


def _study(seed: int) -> tuple[Array, Array, Array, bool]:
    truth, true_outcomes, rows = _programme(seed)
    scenario = cepac.load(_PROGRAMME).replace({"calibration.outcomes": rows})
    result = cepac.calibrate(scenario, children=FITTED_CHILDREN, seed=seed, threads=1)
    inputs, fit = result.tables["parameters"], result.tables["fit"]
    covered = (inputs["lower_95"] <= truth) & (truth <= inputs["upper_95"])
    fitted, observed = (fit[name].to_numpy() / true_outcomes - 1 for name in ("fitted", "observed"))
    return covered.to_numpy(), fitted, observed, repr(result).startswith("POOR FIT")


def _programme(seed: int) -> tuple[Array, Array, list[dict[str, Any]]]:
    """True inputs, their outcomes, and the rows that one cohort of other children would report."""
    asked = [
        {"outcome": name, "months": months, "observed": 1, "lower_95": 0.5, "upper_95": 1}
        for name, months in (*_OUTCOMES, ("attrition", 12), ("attrition", 24))
    ]
    problem = Problem.of(cepac.load(_PROGRAMME).replace({"calibration.outcomes": asked}))
    scores = np.random.default_rng(seed).normal(size=(1, len(problem.names)))
    predictor, sets = problem.predictor, problem.sets(scores)

    def simulated(children: int, own_seed: int, batches: int) -> Array:
        return predictor.by_batch(sets, Cohort.checked(children, own_seed), batches, Run(1))

    true_outcomes = predictor.mean(simulated(TRUE_CHILDREN, 1_000 + seed, 1))[0]
    *seen, gone_12, gone_24 = predictor.mean(simulated(OBSERVED_CHILDREN, 2_000 + seed, 1))[0]
    deviations = predictor.deviations(simulated(OBSERVED_CHILDREN, 2_000 + seed, 40)[0])
    errors = np.sqrt((deviations**2).sum(axis=0))
    gone = {("suppressed", 12): gone_12, ("suppressed", 24): gone_24}
    rows = []
    for (name, months), value, error in zip(_OUTCOMES, map(float, seen), errors, strict=False):
        precision = {"children": round(OBSERVED_CHILDREN * (1 - gone.get((name, months), 0)))}
        if name == "mean_cd4_pct":
            half = float(Z_95 * error)
            precision = {"lower_95": value - half, "upper_95": value + half}
        rows.append({"outcome": name, "months": months, "observed": value, **precision})
    return problem.priors.values(scores[0]), true_outcomes[: len(rows)], rows
