"""Sampling the infected more often must change the noise and nothing else."""

import numpy as np
import pytest
from scipy import stats

import cepac
from cepac.engine.sampling import Sampling
from cepac.evaluate.parameter_space import ParameterSpace

BIRTHS = cepac.load("births").replace({"end_age_months": 24})
PLAIN = BIRTHS.replace({"cohort.weighted_sampling": False})
OUTCOMES = ["infections", "deaths", "children_found", "mother_infections"]


def assert_agree(first, second):
    errors = np.hypot(first.summary.standard_error, second.summary.standard_error)
    assert (abs(first.summary.value - second.summary.value) <= 4 * errors + 1e-12).all()


@pytest.fixture(scope="module")
def plain():
    return cepac.simulate(PLAIN, 2_000_000, outcomes=OUTCOMES)


@pytest.mark.slow
def test_it_agrees_with_plain_sampling_on_the_scale_of_the_children_asked_for(plain):
    weighted = cepac.simulate(BIRTHS, 100_001, outcomes=OUTCOMES)
    assert_agree(weighted, plain)
    assert_agree(weighted.infected, plain.infected)
    assert weighted.monthly.alive[0] == pytest.approx(100_001, rel=1e-12)
    errors = weighted.summary.standard_error / plain.summary.standard_error
    assert errors["infections"] < 1  # from a twentieth of the children
    assert any("weighed back" in note for note in weighted.notes)


def test_it_is_without_bias_even_if_the_high_risk_stratum_misses_most_infections(
    plain, monkeypatch
):
    monkeypatch.setattr(ParameterSpace, "sampling", Sampling(100, 0.5, 0.02))
    assert_agree(cepac.simulate(BIRTHS, 500_000, outcomes=OUTCOMES), plain)


@pytest.mark.slow
def test_its_intervals_cover_the_truth():
    # One month at the breast and no deaths of mothers, so that the truth is a short sum.
    mother = {"known_share": 0, "low_cd4_share": 0, "infected_in_pregnancy_share": 0}
    scenario = BIRTHS.replace({"mother": mother, "end_age_months": 1, "testing": None})
    scenario = scenario.replace({"strategies.re-testing": None})
    truth = 0.05 * (0.166 + 0.834 * 0.8 * 0.0079) + 0.95 * 0.8 * 0.0005 * 0.105
    runs = [
        cepac.simulate(scenario, 4_000, seed).tables["infections"].iloc[-1] for seed in range(40)
    ]
    z = np.array([(run.share_of_children - truth) / run.share_of_children_se for run in runs])
    assert stats.binomtest(int((abs(z) < 1.96).sum()), len(z), 0.95).pvalue > 0.01
    assert stats.kstest(z, "norm").pvalue > 0.01
    assert 0.66 < z.std() < 1.34  # three standard errors of the SD of 40


def test_strategies_stay_paired_though_their_risks_differ():
    strategies = {
        "strategies.priced.costs.death": 1_000,
        "strategies.safer.mother.monthly_infection_risk": 0.0001,
    }
    result = cepac.compare(
        BIRTHS.replace(strategies), 20_000, strategies=["usual", "priced", "safer"]
    )
    pairs = result.tables["differences"].query("against == 'usual'").set_index("strategy")
    assert pairs.incremental_effect["priced"] == 0
    alone = result.table.discounted_life_years_se["usual"]
    assert 0 < pairs.incremental_effect_se["safer"] < alone / 20


def test_a_psa_is_on_the_same_scale_as_a_comparison():
    varied = {"uncertainty.price": {"keys": "costs.death", "distribution": "gamma", "sd": 0.01}}
    compared = cepac.compare(BIRTHS, 20_000).table
    drawn = cepac.psa(BIRTHS.replace(varied), 4, children=20_000).tables["draws"]
    means = drawn.groupby("strategy").discounted_cost.mean()[compared.index]
    assert (abs(means - compared.discounted_cost) < 5 * compared.discounted_cost_se).all()


@pytest.mark.slow
def test_records_are_of_plain_children_and_can_be_run_again():
    result = cepac.simulate(BIRTHS, 3_000, records="run.h5")
    assert len(result.records()) == 3_000
    assert result.monthly.equals(cepac.simulate(PLAIN, 3_000).monthly)
    assert cepac.rerun(result).monthly.equals(result.monthly)
