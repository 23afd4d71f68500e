"""Who enters: cases worked by hand, mixtures against their parts, and bad rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from still_children import STILL_FROM_AGE_5, by_age, costs, months_with, near, still

import cepac

MIXED = [
    {"group": "Infants", "children": 1, "youngest_months": 2, "oldest_months": 11, "cd4_pct": 20},
    {"group": "Older", "children": 5, "youngest_months": 48, "oldest_months": 179}
    | {"status": "suppressed", "cd4_count": 800, "cd4_count_sd": 200},
    {"group": "Older", "children": 2, "youngest_months": 100, "status": "lost", "cd4_pct": 6},
]


def entering(*rows, **more):
    rows = [row if "cd4_count" in row else {"cd4_pct": 20, **row} for row in rows]
    return still(STILL_FROM_AGE_5, {"end_age_months": 240, "cohort.groups": rows}, **more)


def mixed(rows=MIXED):
    return cepac.load("lifetime").replace({"cohort": {"groups": rows, "follow_up_months": 120}})


def test_prices_go_by_age_and_discounting_by_each_childs_own_entry():
    scenario = entering(
        {"group": "young", "youngest_months": 10},
        {"group": "old", "youngest_months": 100},
        cohort__follow_up_months=14,
        regimens__a__monthly_cost=by_age("monthly_cost", m0=10, m12=20, m105=50),
        discounting__annual_rate=0.1,
    )
    result, discount = cepac.simulate(scenario, 1_000), 1.1 ** -(np.arange(14) / 12)
    care = np.full(14, 40.0)
    care[[0, 5, 11]] += 3, 3 + 7, 3 + 7
    paid = {"young": care + ([10] * 2 + [20] * 12), "old": care + ([20] * 5 + [50] * 9)}
    groups = result.tables["groups"].set_index("group")
    for name, monthly in paid.items():
        assert groups.discounted_cost[name] == pytest.approx(monthly @ discount)
        assert groups.discounted_life_years[name] == pytest.approx(discount.sum() / 12)
    mean = np.average([paid[name] for name in groups.index], axis=0, weights=groups.children)
    assert result.discounted_cost == pytest.approx(mean @ discount)
    assert result.tables["cost_by_year"].cost.tolist() == pytest.approx(
        [mean[:12].sum(), mean[12:].sum()]
    )
    assert result.since_entry.alive.tolist() == [1_000] * 14
    assert set(result.monthly.query("alive > 0").index) == {*range(10, 24), *range(100, 114)}


def test_each_age_and_row_gets_its_share():
    rows = {"children": 997, "youngest_months": 3, "oldest_months": 6}, {"children": 3}
    scenario = entering(rows[0], rows[1] | {"youngest_months": 90})
    entrants = cepac.simulate(scenario, 20_000).monthly.entrants
    assert entrants[90] == pytest.approx(60, abs=3)
    assert entrants.loc[3:6].sum() + entrants[90] == 20_000
    assert stats.chisquare(entrants.loc[3:6]).pvalue > 0.001


def test_a_child_on_art_keeps_its_rhythm_and_its_months_on_the_line():
    row = {"youngest_months": 30, "status": "suppressed", "regimen": "b", "months_on_art": 2}
    scenario = entering(row, cohort__follow_up_months=12, regimens__b__monthly_failure_risk=1)
    # ART began at 28 months. Visits fall at 34 and 40, and so at the ends of months 33 and 39.
    assert months_with(scenario, "visits") == [33, 39]
    assert months_with(scenario, "failures") == [33]
    assert months_with(scenario, "on_line_2") == list(range(30, 42))
    assert months_with(scenario, "links") == months_with(scenario, "starts_of_line_2") == []


def test_a_lost_child_draws_suppression_on_return():
    scenario = entering(
        {"youngest_months": 70, "status": "lost"},
        care__monthly_return_risk=1,
        regimens__a__suppression=0.3,
    )
    months = cepac.simulate(scenario, 10_000).since_entry
    assert months.lost[0] == 10_000
    assert months.suppressed[1] / 10_000 == near(0.3, 10_000)


@pytest.mark.parametrize("age, column", [(20, "mean_cd4_pct"), (70, "mean_cd4_count")])
def test_cd4_in_either_unit_is_the_same_at_any_age(age, column):
    line = {"cd4.count_at_age_5": {"intercept": 100, "cells_per_point": 30}}
    for given in ({"cd4_pct": 15}, {"cd4_count": 550}):
        scenario = entering({"youngest_months": age, **given}).replace(line)
        assert cepac.simulate(scenario, 5).since_entry[column][0] == (15 if age < 60 else 550)


@pytest.mark.slow
def test_entry_limits_truncate_the_normal():
    row = {"cd4_pct": 20, "cd4_pct_sd": 10, "cd4_pct_lowest": 25, "cd4_pct_highest": 40}
    cd4 = cepac.simulate(entering(row), 3_000, records="run.h5").records().cd4_pct
    assert stats.kstest(cd4, stats.truncnorm(0.5, 2, 20, 10).cdf).pvalue > 0.001


def test_mean_cd4_follows_the_gain_to_its_ceiling_and_the_fall_to_zero():
    gaining = still(art__cd4_gain=1.5, art__cd4_ceiling_pct=24)
    assert cepac.simulate(gaining, 5).since_entry.mean_cd4_pct[:5].tolist() == [
        20,
        21.5,
        23,
        24,
        24,
    ]
    falling = still(art__lines=[], cd4__decline=7)
    assert cepac.simulate(falling, 5).since_entry.mean_cd4_pct[:5].tolist() == [20, 13, 6, 0, 0]


def test_a_past_event_brings_the_risk_of_those_with_a_history():
    risks = [
        {"event_history": "no", "monthly_risk": 0},
        {"event_history": "yes", "monthly_risk": 1},
    ]
    scenario = entering({"past_event_share": 0.3}, mortality__chronic=risks)
    assert 1 - cepac.simulate(scenario, 10_000).survival[5] == near(0.3, 10_000)


def test_children_without_hiv_are_tested_and_paid_for():
    scenario = entering(
        {"youngest_months": 70, "hiv_share": 0.1, "status": "not_in_care"},
        cohort__follow_up_months=6,
        assays__rapid={"sensitivity": 1, "specificity": 1, "cost": 4},
        testing__schedule=[{"age_months": 72, "assay": "rapid", "uptake": 1}],
    )
    result = cepac.simulate(scenario, 10_000)
    assert costs(result)["infant_tests"] == pytest.approx(4)
    assert result.monthly.links.sum() == result.infected.since_entry.alive[0]
    assert result.monthly.links.sum() / 10_000 == near(0.1, 10_000)


def test_children_who_reach_the_last_age_are_censored():
    scenario = entering({"youngest_months": 0, "oldest_months": 230}, mortality__non_aids=0.01)
    curve = cepac.simulate(scenario, 50_000).tables["survival"].set_index("months_since_entry")
    for months in (12, 120, 220):
        error = (curve.upper_95[months] - curve.lower_95[months]) / 3.92
        assert curve.survival[months] == pytest.approx(0.99**months, abs=4 * error)


def test_a_mixture_is_the_weighted_sum_of_its_groups():
    whole = cepac.simulate(mixed(), 80_000)
    alone = [cepac.simulate(mixed([row]), 40_000, seed=1).summary for row in MIXED]
    weights = np.array([row["children"] for row in MIXED]) / 8
    expected = sum(w * part.value for w, part in zip(weights, alone, strict=True))
    variance = sum((w * part.standard_error) ** 2 for w, part in zip(weights, alone, strict=True))
    errors = np.sqrt(variance + whole.summary.standard_error**2)
    assert (abs(whole.summary.value - expected) < 4 * errors).all()
    infants = whole.tables["groups"].set_index("group").loc["Infants"]
    error = np.hypot(infants.life_years_se, alone[0].standard_error["life_years"])
    assert infants.life_years == pytest.approx(alone[0].value["life_years"], abs=4 * error)


@pytest.mark.slow
def test_standard_errors_of_a_mixture_match_the_spread_between_seeds():
    short = mixed().replace({"cohort.follow_up_months": 12, "end_age_months": 181})
    runs = [cepac.simulate(short, 3_000, seed).summary for seed in range(25)]
    spread = pd.DataFrame([run.value for run in runs]).std()
    stated = pd.DataFrame([run.standard_error for run in runs]).mean()
    assert (spread / stated).between(0.55, 1.5).all()  # 99.9% of the SDs of 25 values


def test_a_length_of_follow_up_changes_no_count_before_it_ends():
    plain = cepac.load("lifetime").replace({"cohort.entry_age_months": 7, "end_age_months": 107})
    followed = plain.replace({"end_age_months": 1200, "cohort.follow_up_months": 100})
    first, second = cepac.simulate(plain, 5_000), cepac.simulate(followed, 5_000)
    assert second.monthly[first.monthly.columns].equals(first.monthly)
    assert (first.since_entry[first.monthly.columns].to_numpy() == first.monthly.to_numpy()).all()
    assert second.summary.value.tolist() == pytest.approx(first.summary.value.tolist())
    assert second.tables["programme"].to_numpy() == pytest.approx(
        first.tables["programme"].to_numpy()
    )


def test_records_and_a_trace_are_of_the_children_who_were_counted():
    result = cepac.simulate(mixed(), 2_000, records="run.h5")
    records, groups = result.records(), result.tables["groups"].set_index("group")
    assert records.group.value_counts().to_dict() == groups.children.to_dict()
    months = cepac.trace(mixed(), child=11)
    assert (months.index[0], months.group.iloc[0]) == tuple(
        records.loc[11, ["entry_age_months", "group"]]
    )


def test_a_comparison_gives_each_group_and_agrees_with_a_run():
    strategies = {"strategies.usual": {}, "strategies.kept.care.monthly_loss_risk": 0}
    scenario = mixed().replace(strategies)
    result = cepac.compare(scenario, 5_000)
    run = cepac.simulate(scenario.strategy("kept"), 5_000)
    kept = result.tables["groups"].query("strategy == 'kept'")
    assert kept.cost.tolist() == run.tables["groups"].cost.tolist()
    assert result.table.cost["kept"] == pytest.approx(run.cost)


@pytest.mark.parametrize(
    "row, words",
    [
        ({"status": "failing", "regimen": "other"}, "'other' is not among art.lines"),
        ({"status": "failing", "months_on_art": 31}, "cannot have had 31 months_on_art"),
        ({"oldest_months": 29}, "Swap them"),
        ({"oldest_months": 1200}, "Raise end_age_months"),
        ({"cd4_count": 500}, "both units"),
        ({"cd4_pct": None}, "give cd4_pct or cd4_count"),
        ({"cd4_pct_lowest": 30, "cd4_pct_highest": 10, "cd4_pct_sd": 5}, "Check their order"),
        ({"regimen": "lopinavir"}, "give a status"),
        ({"group": "Total"}, "count the children twice"),
        ({"youngest_months": None}, "fill in its age"),
    ],
)
def test_a_bad_row_is_named_with_its_remedy(command, tmp_path, row, words):
    good = {"youngest_months": 30, "cd4_pct": 20}
    pd.DataFrame([good, good | row]).to_csv("groups.csv", index=False)
    (tmp_path / "s.toml").write_text('extends = "lifetime"\ncohort.groups = "groups.csv"\n')
    message = command("run", "s.toml", code=2)
    assert words in message
    assert "row 3" in message or "3, youngest_months" in message


@pytest.mark.parametrize(
    "change",
    [
        {"cohort.groups": [{"youngest_months": 0}]},
        {"cohort.follow_up_months": 12},
        {"interventions.x": {"begins": "entry", "chronic_rate_ratio": 0.5}},
    ],
)
def test_the_exact_solver_refuses_what_it_cannot_solve(change):
    with pytest.raises(cepac.InputError, match="Simulate it instead"):
        cepac.solve(cepac.load("iedea").replace(change))
