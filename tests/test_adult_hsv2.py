import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cepac
from cepac.adult.hsv2.outcomes import life_expectancy, run_arm
from cepac.results.base import contents_of
from cepac.scenario.checks.cautions import cautions

BASE = cepac.adult.load("hsv2-therapy").replace({"sensitivity": None})


def figures(**overrides):
    return cepac.adult.hsv2_therapy(BASE.replace(overrides), draws=0).summary["value"]


@pytest.fixture(scope="module")
def bundled():
    return cepac.adult.hsv2_therapy()


@pytest.mark.slow
def test_the_women_and_years_in_care_of_a_separate_implementation(bundled):
    arms = bundled.tables["arms"].set_index("arm").drop(columns="discounted_life_years")
    arms["lost"] += arms.pop("just_defaulted")
    assert arms.to_numpy().tolist() == [
        pytest.approx([279.867, 85.654, 509.12, 69.505, 55.855, 5037.135], abs=6e-4),
        pytest.approx([236.302, 78.718, 558.69, 65.989, 60.301, 4731.561], abs=6e-4),
    ]


def test_the_life_left_to_a_woman_by_hand():
    # In yearly steps with no discount, 10% come to need ART and 10% die. She expects 5 steps, each
    # of 0.9 years, and then has an even chance of a lump sum: 8.8 in care, and 2 outside it.
    cohort = {"hsv2_share": 0, "annual_death_risk": 0.1, "annual_default_risk": 0}
    inputs = BASE.replace({"cohort": cohort, "steps_per_year": 1, "discounting.annual_rate": 0})
    in_care, just_defaulted, lost = life_expectancy(inputs.values)[0]
    assert (in_care, lost) == pytest.approx((4.5 + 4.4, 4.5 + 1))
    assert just_defaulted == pytest.approx(0.9 + 0.1 * 2 + 0.8 * (0.3 * in_care + 0.7 * lost))


def test_without_therapy_the_horizon_changes_no_life_year():
    short, long = (run_arm(BASE.replace({"horizon_years": n}).values, False) for n in (1, 100))
    assert (
        long.women[-1, :3].sum() < 0.05
    )  # so the long run owes next to nothing to `life_expectancy`
    assert short.discounted_life_years == pytest.approx(long.discounted_life_years, rel=1e-12)


@pytest.mark.parametrize(("default", "is_worth_it"), [(0.04, True), (0.426, False)])
def test_the_verdict_does_not_turn_on_the_horizon(default, is_worth_it):
    ratios = [
        figures(horizon_years=years, cohort={"annual_default_risk": default})["cost_per_life_year"]
        for years in (1, 5, 10, 20, 40)
    ]
    assert max(ratios) < 1.03 * min(ratios)
    assert {ratio < 1200 for ratio in ratios} == {is_worth_it}


def test_the_fitted_figure_is_marked_until_the_user_gives_a_cost(bundled):
    assert round(bundled.summary["value"]["cost_per_life_year"]) == 1023
    for part in contents_of(bundled).parts.values():
        if "cost_per_life_year" in [*part.frame, *part.frame.get("outcome", [])]:
            assert "fitted" in part.title
    assert "fitted" in bundled.notes[0]
    own = cepac.adult.hsv2_therapy(BASE.replace({"costs.delivery_per_year": 30}), draws=0)
    assert "fitted" not in contents_of(own).parts["summary"].title + own.notes[0]
    assert not own.tables["published"]["fitted"].any()


def test_a_copy_with_the_first_releases_fit_gets_a_caution():
    source = {"costs.delivery_per_year": "fitted: so that a life-year costs the published 1,023"}
    old = BASE.replace({"costs.delivery_per_year": 37, "sources": source})
    assert any("no longer costs 1,023" in str(text) for text in cautions(old))
    assert cautions(BASE) == []


def test_the_page_has_the_figures_of_the_table(bundled):
    page = (Path(__file__).parents[1] / "docs/hsv2-therapy.md").read_text()
    published = bundled.tables["published"].dropna(subset="ours")
    for row in published.itertuples():
        assert f"| {row.published:,.0f} | {row.ours:,.0f} |" in page
    assert f"{published.within_10_pct.sum()} of these {len(published)}" in page


def test_the_interval_is_that_of_a_psa_with_the_same_seed():
    own = cepac.adult.hsv2_therapy(BASE, draws=40, seed=3).tables["intervals"].set_index("outcome")
    psa = cepac.psa(BASE, 40, seed=3).summary.droplevel("strategy")
    psa = psa.drop(index="net_benefit")
    ends = ["median", "percentile_2_5", "percentile_97_5"]
    assert own.loc[psa.index, ends].equals(psa[ends])


def test_inputs_that_outgrow_their_distribution_still_run(command):
    printed = command("adult", "hsv2-therapy", "--set", "therapy.death_efficacy=0.6")
    assert "therapy.death_efficacy past its limit of 0.99" in " ".join(printed.split())
    assert "Therapy costs" in printed


def test_a_loss_is_dominated_and_has_no_ratio():
    result = cepac.adult.hsv2_therapy(BASE.replace({"comparator.default_multiplier": 0}), draws=0)
    assert result.notes[0].startswith("Answer: Therapy is dominated")
    assert math.isnan(result.summary["value"]["cost_per_life_year"])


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


def test_tracing_and_the_comparators_default_raise_the_gain(bundled):
    grid = bundled.tables["grid"].query("annual_default_risk == 0.04")
    gains = grid.pivot(
        index="return_share", columns="default_multiplier", values="life_years_gained"
    )
    assert gains.shape == (4, 3)
    assert (np.diff(gains, axis=0) > 0).all()
    assert (np.diff(gains, axis=1) > 0).all()
