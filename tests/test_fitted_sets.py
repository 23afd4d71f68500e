"""The parameter sets of routine-care's fit, on which a question's PSA draws."""

import numpy as np
import pytest

import cepac
from cepac.analysis.rerun import changed_tables
from cepac.evaluate.bundled_sets import bundled_sets
from cepac.evaluate.distributions import rows_of
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.scenario.files import questions

SHORT = {"cohort.follow_up_months": 24}
RETURN = "care.monthly_return_risk"


def varied_keys(scenario):
    return {key for p in bundled_sets(scenario, True).parameters for key in p.section.keys}


@pytest.mark.parametrize("name", questions())
def test_every_question_has_the_sets(name):
    sets = bundled_sets(cepac.load(name), only_used=True)
    assert len(sets.table) == 100 and len(sets.parameters) > 50
    assert np.abs(np.log(sets.table).mean()).max() < 0.5  # They lie around the best fit.


def test_a_set_multiplies_the_fitted_values():
    scenario = cepac.load("routine-care")
    sets = bundled_sets(scenario, only_used=True)
    space = ParameterSpace(scenario, sets.parameters)
    (values,) = space.values_at(ParameterSet(next(rows_of(sets.table))))
    expected = scenario[RETURN] * sets.table["fitted return"][0]
    assert values.care.monthly_return_risk == pytest.approx(expected)


def test_an_input_that_the_user_has_changed_is_left_alone_and_named(command):
    command("init", "viral-load", "copy.xlsx")
    copy = cepac.load("copy.xlsx")
    assert varied_keys(copy) == varied_keys(cepac.load("viral-load"))
    edited = copy.replace({RETURN: 0.05})
    assert varied_keys(copy) - varied_keys(edited) == {RETURN}
    assert RETURN in " ".join(cepac.psa(edited.replace(SHORT), draws=2, children=20).notes)


def test_an_input_that_a_strategy_sets_is_held_in_all():
    base = cepac.load("routine-care")
    strategies = {"usual": {}, "same": {RETURN: base[RETURN]}}
    scenario = base.replace(SHORT | {"strategies": strategies})
    draws = cepac.psa(scenario, draws=3, children=500, threshold=500).tables["draws"]
    assert draws.groupby("draw")["discounted_cost"].nunique().tolist() == [1, 1, 1]


def test_a_psa_draws_on_them_and_is_repeated(command):
    scenario = cepac.load("viral-load").replace(SHORT)
    result = cepac.psa(
        scenario, draws=4, children=200, strategies=["current-practice", "two-yearly"]
    )
    drawn, sets = result.tables["drawn_inputs"], result.tables["sets"]
    assert len(drawn.merge(sets)) == 4 and drawn["fitted return"].nunique() > 1
    result.save("psa.h5")
    stored = cepac.read_result("psa.h5")
    assert changed_tables(stored, cepac.rerun(stored)) == []


@pytest.mark.parametrize(
    ("name", "changes"), [("viral-load@1.1", {}), ("viral-load", {"validation.fitted_sets": False})]
)
def test_a_psa_may_do_without_them(name, changes):
    result = cepac.psa(cepac.load(name).replace(SHORT | changes), draws=2, children=100)
    assert "sets" not in result.tables
