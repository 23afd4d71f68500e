import json
from fractions import Fraction
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cepac

ART = ["nevirapine-first", "lopinavir-first"]


@pytest.fixture(scope="module")
def first_line():
    return cepac.compare("first-line", 100_000)


def test_first_line_is_calibrated_to_the_published_results(first_line):
    table = first_line.table.loc[["no-art", *ART]]
    years, costs = (
        table[["life_years", "discounted_life_years"]],
        table[["cost", "discounted_cost"]],
    )
    np.testing.assert_allclose(years, [[2.83, 2.52], [27.61, 16.59], [28.79, 17.11]], rtol=0.05)
    np.testing.assert_allclose(
        costs, [[11_450, 10_290], [44_030, 23_370], [41_350, 21_950]], rtol=0.1
    )
    assert table.status.tolist() == ["frontier", "dominated", "frontier"]
    assert table.icer.notna().tolist() == [False, False, True]
    assert table.net_benefit.idxmax() == "lopinavir-first"


def test_pairing_at_least_halves_the_variance(first_line):
    paired = first_line.differences.loc[tuple(ART)]
    for outcome, column in {"effect": "discounted_life_years", "cost": "discounted_cost"}.items():
        separate = (first_line.table.loc[ART, f"{column}_se"] ** 2).sum()
        assert paired[f"incremental_{outcome}_se"] ** 2 < separate / 2


@pytest.mark.slow
def test_paired_errors_match_the_spread_between_seeds():
    scenario = cepac.load("when-to-start")
    rows = pd.DataFrame(
        cepac.compare(scenario, 2_000, seed, 1).differences.iloc[0] for seed in range(25)
    )
    for name in ("incremental_cost", "incremental_effect"):
        ratio = rows[name].var() / (rows[f"{name}_se"] ** 2).mean()
        assert 1e-4 < stats.chi2.cdf(24 * ratio, 24) < 1 - 1e-4


def test_a_strategy_that_changes_nothing_gives_identical_counts():
    same = {"strategies.same": {}, "strategies.again.cd4.mean_pct": 22}
    result = cepac.compare(
        cepac.load("first-line").replace(same), 3_000, strategies=["same", "again", "no-art"]
    )
    monthly = result.tables["monthly"].set_index("strategy")
    np.testing.assert_array_equal(monthly.loc["same"], monthly.loc["again"])
    assert result.table.status["same"] == result.table.status["again"] == "frontier"
    assert result.table.icer["same"] == result.table.icer["again"]
    assert not result.differences.loc["same", "again"].any()


def test_a_difference_within_noise_is_called_so(command):
    printed = command(
        "compare", "when-to-start", "-n", 500, "--set", "strategies.nearly.cd4.sd_pct=10.5"
    )
    assert "between early and nearly in" in printed
    assert "between early and deferred in life-years" not in printed


@pytest.mark.slow
def test_a_comparison_is_saved_and_plotted(command):
    printed = command(
        "compare", "cotrimoxazole", "-n", 500, "-o", "c.h5", "--plot", "c.png", "--json"
    )
    table = cepac.read_result("c.h5").table
    assert table.equals(cepac.compare("cotrimoxazole", 500).table)
    assert [
        row["cost"] for row in json.loads(printed)["tables"]["strategies"]
    ] == table.cost.tolist()


def test_one_strategy_is_no_comparison(command):
    assert "two strategies" in command("compare", "unaids", code=2)


def test_the_frontier_by_hand():
    table = cepac.frontier(
        {
            "strategy": list("abcdefg"),
            "cost": [0, 60, 100, 100, 300, 120, 0],
            "effect": [1, 2, 5, 5, 6, 4, 0],
        }
    )
    assert table.status.tolist() == [
        "frontier",
        "extended",
        *["frontier"] * 3,
        "dominated",
        "dominated",
    ]
    np.testing.assert_array_equal(table.icer, [np.nan, np.nan, 25, 25, 200, np.nan, np.nan])


@given(st.lists(st.tuples(st.integers(-3, 6), st.integers(0, 6)), max_size=7))
def test_the_frontier_meets_its_definition(points):
    statuses = cepac.frontier(pd.DataFrame(points, columns=["cost", "effect"]) / 10).status
    for (cost, effect), status in zip(points, statuses, strict=True):
        dominated = any(c <= cost and e >= effect for c, e in set(points) - {(cost, effect)})
        mixed = any(
            e1 < effect < e2 and c1 + (c2 - c1) * Fraction(effect - e1, e2 - e1) < cost
            for (c1, e1), (c2, e2) in permutations(points, 2)
        )
        assert status == ("dominated" if dominated else "extended" if mixed else "frontier")


def test_the_frontier_refuses_what_is_no_number():
    with pytest.raises(cepac.InputError, match="strategy b: the cost is nan"):
        cepac.frontier({"strategy": ["a", "b"], "cost": [1, np.nan], "effect": [1, 2]})
    with pytest.raises(cepac.InputError, match="column 'effect'"):
        cepac.frontier({"strategy": ["a"], "cost": [1]})


def test_the_frontier_refuses_draws_and_takes_their_means():
    draws = pd.DataFrame(
        [(1, "none", 100, 1.0), (1, "art", 300, 1.5), (2, "none", 120, 1.2), (2, "art", 280, 1.4)],
        columns=["draw", "strategy", "cost", "effect"],
    )
    for table in (
        draws,
        draws.rename(columns={"strategy": "Strategy"}),
        draws.set_index(["draw", "strategy"]),
        draws.set_index("strategy").rename_axis(None),
    ):
        with pytest.raises(cepac.InputError, match="strategy none: it has several rows"):
            cepac.frontier(table)
    means = draws.groupby("strategy", as_index=False)[["cost", "effect"]].mean()
    assert cepac.frontier(means).icer[0] == pytest.approx(180 / 0.35)
    assert cepac.frontier(pd.concat([means, means])).icer.max() == pytest.approx(180 / 0.35)
