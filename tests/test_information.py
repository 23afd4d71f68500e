import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import cepac
from cepac.analysis.psa.information import evppi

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


@pytest.mark.slow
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


# At 1,000, art gains by 200 and then trails by 400: knowing the draw is worth 200 / 2.
COSTS = pd.DataFrame({"art": [900, 1500], "none": [100, 100]})
EFFECTS = pd.DataFrame({"art": [2, 2], "none": [1, 1]})


@pytest.mark.parametrize(
    ("cost_labels", "effect_labels"),
    [
        (["art", "none"], ["art", "none"]),
        (["art_cost", "none_cost"], ["art_qaly", "none_qaly"]),
        (["Cost (ART)", "Cost (none)"], ["art.life.years", "none.life.years"]),
        (["costArt", "costNone"], ["art", "none"]),
        (["c1", "c2"], ["e1", "e2"]),
        (["art_ctx_cost", "art_cost"], ["art_ctx_qaly", "art_qaly"]),
        (["coût_ARV+", "coût_ARV"], ["effet_ARV+", "effet_ARV"]),
        ([("cost", "art"), ("cost", "none")], [("qaly", "art"), ("qaly", "none")]),
    ],
)
def test_strategies_are_matched_by_their_labels_in_any_order(cost_labels, effect_labels):
    costs, effects = COSTS.set_axis(cost_labels, axis=1), EFFECTS.set_axis(effect_labels, axis=1)
    for given in (effects, effects.iloc[:, ::-1]):
        assert cepac.evpi(costs, given, [1000]).tolist() == [100]
        assert cepac.acceptability(costs, given, [2000]).tolist() == [[1, 0]]


def test_draws_are_matched_by_their_labels():
    effects = EFFECTS.assign(art=[3, 2])  # gains of 1,200 and -400; of 200 and 600 if swapped
    assert cepac.evpi(COSTS, effects.iloc[::-1], [1000]).tolist() == [200]


@pytest.mark.parametrize(
    "effects",
    [
        EFFECTS.set_axis(["treated", "untreated"], axis=1),
        EFFECTS.set_axis(["none", "other"], axis=1),
        EFFECTS.set_axis(["art", "art"], axis=1),
        EFFECTS.set_axis([1, 2]),
    ],
)
def test_labels_that_do_not_match_are_named(effects):
    with pytest.raises(cepac.InputError, match=r"labels do not show .* the costs have (art|0), "):
        cepac.evpi(COSTS, effects, [1000])
    assert cepac.evpi(COSTS, effects.to_numpy(), [1000]).tolist() == [100]


def test_the_numbers_of_the_draws_are_no_strategy():
    costs, effects = (pd.concat([t, t]).assign(draw=[1, 2, 3, 4]) for t in (COSTS, EFFECTS))
    with pytest.raises(cepac.InputError, match="draw numbers the draws"):
        cepac.evpi(costs, effects, [1000])


@pytest.mark.parametrize("analysis", [cepac.evpi, cepac.acceptability])
@pytest.mark.parametrize("labels", [("{}_cost", "{}_qaly"), ("US$ {}", "DALYs averted ({})")])
def test_costs_and_effects_that_are_swapped_are_refused(analysis, labels):
    costs, effects = (
        pd.DataFrame(draws, columns=[label.format(name) for name in ("none", "art")])
        for label, draws in zip(labels, ([[1, 6], [2, 7]], [[20, 22], [21, 23]]), strict=True)
    )
    analysis(costs, effects, [500])
    with pytest.raises(cepac.InputError, match="Give the costs first"):
        analysis(effects, costs, [500])


def test_effects_that_are_labelled_as_a_harm_draw_a_warning():
    with pytest.warns(UserWarning, match="Unless they are those averted"):
        cepac.evpi(COSTS, EFFECTS.add_suffix("_dalys"), [1000])
