"""A standard error of 0 meets a precision only if it cannot be anything else."""

import math

import pytest

import cepac

PILOT = 20_000
RARE = {"mortality.non_aids": 1e-12}


@pytest.fixture(scope="module")
def one_year():
    return cepac.load("iedea").replace({"end_age_months": 12})


def with_strategies(scenario, **strategies):
    return scenario.replace({"strategies": strategies})


def test_no_difference_between_two_models_is_not_yet_precise(one_year):
    result = cepac.compare(with_strategies(one_year, a={}, b=RARE), precision=2e-5)
    assert not result.differences.incremental_effect_se.any()
    # Up to 3 of n children could each lose the whole year.
    assert result.settings["children"] >= math.sqrt(3) / 2e-5 > PILOT
    assert any("effect unknown, as no child differed, but at most" in n for n in result.notes)


def test_another_pair_does_not_hide_it():
    scenario = with_strategies(
        cepac.load("iedea"), a={}, b=RARE, c={"discounting.annual_rate": 0.031}
    )
    pilot, goal = cepac.compare(scenario, PILOT).differences.incremental_effect_se, 4e-4
    assert pilot.min() == 0 < pilot.max() < goal
    assert cepac.compare(scenario, precision=goal).settings["children"] > 5 * math.sqrt(3) / goal


def test_a_cohort_in_which_nobody_has_died_yet_is_not_yet_precise(one_year):
    scenario = one_year.replace({"mortality.acute": 0, "mortality.chronic": 0, **RARE})
    result = cepac.simulate(scenario, precision=2e-5)
    assert result.life_years == pytest.approx(1)
    assert result.settings["children"] >= math.sqrt(3) / 2e-5


def test_what_cannot_differ_is_precise_at_once(one_year):
    priced = cepac.load("first-line").replace({"end_age_months": 24, "uncertainty": None})
    priced = with_strategies(priced, a={}, b={"costs.death": 1})
    assert (
        cepac.compare(priced, strategies=["a", "b"], precision=1e-9).settings["children"] == PILOT
    )
    unpriced = with_strategies(one_year, a={}, b={"cd4.mean_pct": 20})
    assert cepac.compare(unpriced, precision={"cost": 1e-9}).settings["children"] == PILOT
