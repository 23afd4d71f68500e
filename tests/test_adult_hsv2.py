import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cepac
from cepac.adult.hsv2.analysis import run_arm

BASE = cepac.adult.load("hsv2-therapy").replace({"sensitivity": None})


def figures(**overrides):
    return cepac.adult.hsv2_therapy(BASE.replace(overrides)).summary["value"]


def test_the_figures_of_a_separate_implementation():
    result = cepac.adult.hsv2_therapy()
    arms = result.tables["arms"].set_index("arm")
    arms["lost"] += arms.pop("just_defaulted")
    assert arms.to_numpy().tolist() == [
        pytest.approx([279.867, 85.654, 509.12, 69.505, 55.855, 11684.135, 5037.135], abs=6e-4),
        pytest.approx([236.302, 78.718, 558.69, 65.989, 60.301, 11455.26, 4731.561], abs=6e-4),
    ]
    assert result.summary["value"].round().tolist()[2:] == [1023, 209]
    cases = result.tables["strategies"].set_index("strategy")
    assert round(cases.cost_per_life_year["local-price"]) == 1939
    assert round(cases.life_years_gained["routine-care"], 1) == -8.3


def test_a_loss_is_dominated_and_has_no_ratio(command):
    assert "Therapy is dominated" in command("adult", "hsv2-therapy", "--strategy", "routine-care")
    assert math.isnan(figures(**{"cohort.annual_default_risk": 0.426})["cost_per_life_year"])


@given(st.lists(st.floats(0, 0.6), min_size=5, max_size=5), st.booleans())
def test_women_are_conserved(numbers, has_therapy):
    keys = ("hsv2_share", "annual_progression_risk", "annual_death_risk", "annual_default_risk")
    overrides = {
        "cohort": dict(zip(keys, numbers, strict=False)),
        "therapy.return_share": numbers[4],
    }
    women = run_arm(BASE.replace(overrides).values, has_therapy).women
    assert women.min() >= 0
    np.testing.assert_allclose(women.sum(axis=1), 1000, rtol=1e-12)


def test_without_efficacy_or_hsv2_nothing_is_gained():
    assert (
        figures(therapy={"progression_efficacy": 0, "death_efficacy": 0})["life_years_gained"] == 0
    )
    assert figures(cohort={"hsv2_share": 0})["life_years_gained"] == 0


def test_untreated_risk_averages_to_the_input_and_without_default_all_get_art():
    women = run_arm(BASE.replace({"cohort.annual_default_risk": 0}).values, False).women
    assert women[1, 3] == pytest.approx(1000 * (1 - 0.9**0.25))
    assert not women[:, 4].any()


def test_tracing_and_the_comparators_default_raise_the_gain():
    grid = cepac.adult.hsv2_therapy().tables["grid"].query("annual_default_risk == 0.04")
    gains = grid.pivot(
        index="return_share", columns="default_multiplier", values="life_years_gained"
    )
    assert gains.shape == (4, 3)
    assert (np.diff(gains, axis=0) > 0).all()
    assert (np.diff(gains, axis=1) > 0).all()
