import numpy as np
import pytest
from scipy.stats import norm

import cepac
from cepac.economics.information import evppi

DRAWS = 40_000


def normal_loss(mean, sd):
    """E max(X, 0) - max(E X, 0) for a normal X."""
    z = abs(mean) / sd
    return sd * (norm.pdf(z) - z * norm.sf(z))


@pytest.fixture(scope="module")
def inputs():
    return np.random.default_rng(1).normal(size=(DRAWS, 3))


def against_nothing(lead):
    return np.column_stack([np.zeros(len(lead)), lead])


def test_evpi_and_acceptability_of_a_normal_lead(inputs):
    costs, effects = against_nothing(90 + 30 * inputs[:, 0]), against_nothing(1 + inputs[:, 1] / 4)
    thresholds = np.array([50, 100, 160])
    mean, sd = thresholds - 90, np.hypot(30, thresholds / 4)
    errors = cepac.evpi(costs, effects, thresholds) - normal_loss(mean, sd)
    assert (np.abs(errors) < 4 * 0.6 * sd / DRAWS**0.5).all()
    shares = cepac.acceptability(costs, effects, thresholds)
    assert shares[:, 1] == pytest.approx(norm.cdf(mean / sd), abs=4 * 0.5 / DRAWS**0.5)
    assert shares.sum(axis=1) == pytest.approx(1)


def test_evppi_of_a_linear_lead(inputs):
    benefit = against_nothing(10 + 30 * inputs[:, 0] + 15 * inputs[:, 1])
    tolerance = 4 * 0.6 * np.hypot(30, 15) / DRAWS**0.5
    for columns, sd in {(0,): 30, (1,): 15, (0, 1): np.hypot(30, 15)}.items():
        value = evppi(benefit, inputs[:, columns])
        assert value == pytest.approx(normal_loss(10, sd), abs=tolerance)
    assert evppi(benefit, inputs[:, [2]]) == 0


def test_evppi_of_a_curved_lead(inputs):
    # E max(x^2 - 1, 0) is twice the normal density at 1, and a straight line would find none of it.
    benefit = against_nothing(inputs[:, 0] ** 2 - 1 + inputs[:, 1])
    assert evppi(benefit, inputs[:, [0]]) == pytest.approx(2 * norm.pdf(1), abs=6 / DRAWS**0.5)


def test_a_case_by_hand_with_a_tie():
    costs, effects = [[0, 10], [0, 30], [0, 20]], [[1, 2], [1, 2], [1, 2]]
    assert cepac.acceptability(costs, effects, [0, 20]).tolist() == [[1, 0], [0.5, 0.5]]
    assert cepac.evpi(costs, effects, [0, 20]) == pytest.approx([0, 10 / 3])


@pytest.mark.parametrize(
    ("costs", "effects"), [([1, 2], [1, 2]), ([[1, 2]], [[1]]), ([[1, np.nan]], [[1, 2]])]
)
def test_arrays_that_do_not_fit_are_refused(costs, effects):
    with pytest.raises(cepac.InputError):
        cepac.evpi(costs, effects, [1])
