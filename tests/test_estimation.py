"""The estimator of a calibration to outcomes, on models that need no simulation."""

import numpy as np
import pytest
from scipy import stats

from cepac.evaluate.run import Run
from cepac.fitting import estimation, goodness
from cepac.fitting.estimation import Priors
from cepac.fitting.goodness import Likelihood
from cepac.fitting.observations import Observation
from cepac.scenario.schema.observations import StudyCohort


def normal_priors(inputs):
    return Priors([stats.norm()] * inputs, [False] * inputs)


def fit(residuals, priors, noise=None, sets=300, seed=0):
    start = np.zeros(len(priors.distributions))
    centre, covariance = estimation.find_mode(residuals, priors, start, seed)
    anchor = residuals(centre[None])[0]
    noise = np.eye(len(anchor)) if noise is None else noise
    return estimation.sample_posterior(
        residuals, priors, centre, covariance, anchor, noise, sets, seed, Run()
    )


def likelihood_of(*rows, spread=0.0):
    made = [Observation(place="", cohort=StudyCohort(), months=12, **row) for row in rows]
    return Likelihood.of(made, spread)


def test_a_linear_gaussian_case_has_the_posterior_worked_by_hand():
    """With priors of N(0, 1), 2a = 3 and a + b = 1 are each seen with an error of 1.

    The precision is [[6, 1], [1, 2]], so the covariance is [[2, -1], [-1, 6]] / 11. That times
    (7, 1) is the mean.
    """
    estimate = fit(lambda z: z @ [[2, 1], [0, 1]] - [3, 1], normal_priors(2))
    assert estimate.mode == pytest.approx([13 / 11, -1 / 11], abs=0.01)
    covariance = np.array([[2, -1], [-1, 6]]) / 11
    variances = np.diag(covariance)
    assert (abs(estimate.draws.mean(axis=0) - estimate.mode) < 3 * np.sqrt(variances / 300)).all()
    errors = np.sqrt((np.outer(variances, variances) + covariance**2) / 300)
    assert (abs(np.cov(estimate.draws.T) - covariance) < 3 * errors).all()
    assert estimate.emulator_rmse < 0.01


def test_a_row_given_four_times_tells_no_more_than_once():
    """The estimate is 40 / 401 of the row, and its error has a variance of 1601 / 401 ** 2."""
    estimate = fit(lambda z: z @ [[10.0] * 4], normal_priors(1), np.ones((4, 4)))
    assert estimate.draws.std() == pytest.approx(1601**0.5 / 401, rel=3 / 600**0.5)


@pytest.mark.parametrize("gap", [0.5, 200])
def test_an_input_that_changes_nothing_keeps_its_prior(gap):
    estimate = fit(lambda z: 0 * z + gap, normal_priors(1), sets=100)
    assert estimate.mode == pytest.approx([0], abs=0.01)
    assert estimate.draws.std() == pytest.approx(1, abs=0.05)


def test_a_whole_number_is_found():
    priors = Priors([stats.uniform(0.5, 12)], [True])
    estimate = fit(lambda z: 2 * (priors.values(z) - 9), priors, sets=100)
    assert priors.values(estimate.mode) == [9]
    assert set(priors.values(estimate.draws).ravel()) <= {7, 8, 9, 10, 11}


@pytest.mark.slow
def test_intervals_cover_the_truth_in_a_model_of_two_competing_rates():
    priors = Priors([stats.lognorm(0.6, scale=0.05), stats.uniform(0.02, 0.3)], [False] * 2)

    def shares(z):
        """Dead, and lost, within two years."""
        rates = priors.values(z)
        total = rates.sum(axis=-1, keepdims=True)
        return rates / total * -np.expm1(-2 * total)

    rng, studies, within = np.random.default_rng(1), 30, []
    for seed in range(studies):
        truth = rng.normal(size=2)
        seen = rng.multinomial(500, [*shares(truth), 0])[:2] / 500
        errors = likelihood_of(
            *({"outcome": "dead", "observed": own, "children": 500} for own in seen)
        )
        estimate = fit(lambda at, own=errors: own.residuals(shares(at)), priors, sets=20, seed=seed)
        within.extend((estimate.draws < truth).sum(axis=0))
    # If the sets are right, the truth is as likely to have any rank among them as another.
    ranks = (np.array(within) + rng.random(len(within))) / 21
    assert stats.kstest(ranks, "uniform").pvalue > 0.01
    low, high = stats.binom.interval(0.99, len(ranks), 0.8)
    assert low <= (abs(ranks - 0.5) < 0.4).sum() <= high


def test_residuals_are_in_standard_errors():
    errors = likelihood_of(
        {"outcome": "dead", "observed": 0.5, "children": 10_000},
        {"outcome": "dead", "observed": 0, "children": 100},
        {"outcome": "mean_cd4_pct", "observed": 20, "lower_95": 16, "upper_95": 25},
    )
    expected = [1, (-200 * np.log(0.99)) ** 0.5, -1.96]
    assert errors.residuals(np.array([0.505, 0.01, 16])) == pytest.approx(expected, abs=1e-3)


def test_the_spread_between_studies_keeps_a_registry_from_deciding_everything():
    row = {"outcome": "dead", "observed": 0.5, "children": 1e9}
    errors = likelihood_of(row | {"study": "registry"}, row, spread=0.3)
    in_a_study, alone = errors.residuals(np.full(2, 1 / (1 + np.exp(-0.3))))
    assert in_a_study == pytest.approx(1, abs=0.01)
    assert alone > 1_000


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_a_true_model_is_seldom_called_poor(correlation):
    noise = np.full((8, 8), correlation) + (1 - correlation) * np.eye(8)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(8), noise, 1_000)
    poor = sum(goodness.p_value(own, noise, 0) < goodness.POOR_BELOW_P for own in draws)
    assert poor <= stats.binom.ppf(0.99, 1_000, goodness.POOR_BELOW_P)
    assert goodness.p_value(np.full(8, 3.5), noise, 0) < goodness.POOR_BELOW_P
    assert goodness.p_value(4 * np.eye(8)[0], noise, 0) < goodness.POOR_BELOW_P
