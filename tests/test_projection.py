"""Projections: their balance, the numbers that they meet, their errors, and their strategies."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import cepac
from cepac.analysis.projection.replicates import Replicate

YEARS = range(2016, 2026)
ON_ART = dict(zip(range(2019, 2026), (300, 700, 1_200, 1_500, 1_300, 1_500, 1_700), strict=True))
STRATEGIES = {
    "current": {},
    "all-mothers": {"mother.known_share": 1, "mother.monthly_art_stop_risk": 0},
    "no-tests": {"testing.schedule[age_months=1|9|21]": 0},
    "dearer-visits": {"costs.visit": 20},
}


@cache
def small():
    """A short epidemic, which is quick to run."""
    births = pd.DataFrame({"year": YEARS, "births": 40_000, "mothers_with_hiv": 4_000})
    treated = {"year": YEARS[4:], "prophylaxis": "art-in-pregnancy", "mothers": 2_000}
    projection = {
        "last_data_year": 2025,
        "end_year": 2030,
        "births": births,
        "prophylaxis": pd.DataFrame(treated),
        "on_art": pd.DataFrame(ON_ART.items(), columns=["year", "children"]),
        "suppressed": [{"year": 2024, "share": 0.55}, {"year": 2025, "share": 0.6}],
        "sick_start_ratio": 10,
    }
    scenario = cepac.load("national-programme").replace({"projection": None, "uncertainty": None})
    return scenario.replace({"projection": projection, "end_age_months": 240, "costs.visit": 10})


def changed(**series):
    return small().replace({f"projection.{key}": value for key, value in series.items()})


@cache
def compared():
    strategies = {f"strategies.{name}": changes for name, changes in STRATEGIES.items()}
    return cepac.project(small().replace(strategies | {"economics.comparator": "current"}), 30_000)


@cache
def national():
    return cepac.project("national-programme", 60_000)


def test_each_year_balances():
    for result in (national(), compared()):
        for _, table in result.table.groupby("strategy"):
            change = table.infections - table.hiv_deaths - table.other_deaths - table.turned_15
            assert table.with_hiv.to_numpy() == approx(change.cumsum().to_numpy(), rel=1e-9)
    assert national().table.turned_15.iloc[15:].min() > 0


def test_the_ages_add_up_and_the_cascade_narrows():
    table, by_age = national().table.set_index("year"), national().tables["by_age"]
    columns = ["with_hiv", "diagnosed", "on_art", "suppressed", "infections", "hiv_deaths"]
    children = by_age[by_age.age_group != "15 and over"].groupby("year")[columns].sum()
    assert_frame_equal(children, table[columns])
    assert (by_age[columns[:4]].diff(axis=1).iloc[:, 1:] <= 0).all(axis=None)
    older = by_age[by_age.age_group == "15 and over"].set_index("year")
    change = table.turned_15 - older.hiv_deaths - older.other_deaths
    assert older.with_hiv.to_numpy() == approx(change.cumsum().to_numpy())
    assert list(table.cost.dropna().index) == list(range(2026, 2036))


def test_the_bundled_country_says_that_it_is_invented():
    assert "invented country" in national().notes[0]
    assert set(national().table.strategy) == {"base"}


def test_the_reported_numbers_are_met_when_they_rise_and_when_they_fall():
    table = compared().table.query("strategy == 'current'").set_index("year")
    assert table.on_art[list(ON_ART)].to_dict() == approx(ON_ART, rel=0.01)
    assert table.on_art[2018] == 0
    assert (table.suppressed / table.on_art)[[2024, 2025]].tolist() == approx([0.55, 0.6], abs=0.01)
    assert "The reported numbers on ART are met within 1% in all 7 years." in compared().notes


def test_bands_of_age_are_each_met_on_their_own_date():
    bands = [(0, 0, 100), (1, 4, 900), (5, 14, 500)]
    columns = ["youngest_years", "oldest_years", "children"]
    last = pd.DataFrame(bands, columns=columns).assign(year=2025)
    on_art = pd.concat([small()["projection.on_art"][:-1].assign(month=9), last])
    result = cepac.project(changed(on_art=on_art), 20_000)
    by_age = result.tables["by_age"].query("year == 2025").on_art.tolist()
    assert by_age[:3] == approx([100, 900, 500], rel=0.015)
    reported = result.tables["reported"].query("indicator == 'on_art'")
    assert reported.model.tolist() == approx(reported.reported.tolist(), rel=0.015)
    assert result.table.set_index("year").on_art[2020] > 1.05 * ON_ART[2020]  # three months later


def test_more_on_art_than_have_hiv_are_reported_and_nothing_is_rescaled():
    result = cepac.project(changed(on_art=[{"year": 2025, "children": 50_000}]), 4_000)
    today = result.table.set_index("year").loc[2025]
    assert today.on_art < today.with_hiv < 6_000
    assert any("missed by over 1% in 2025" in note for note in result.notes)
    assert any("more children are reported on ART than the model has" in n for n in result.notes)


@pytest.mark.slow
def test_with_steady_inputs_a_years_births_fare_as_a_cohort_of_births_does():
    """Once all ages are there, a year holds one birth's whole childhood for each of its births."""
    cohort = cepac.load("national-births").replace({"end_age_months": 240, "uncertainty": None})
    series = {"last_data_year": 2015, "births": {"year": range(2000, 2016), "births": 1e5}}
    series["births"] = pd.DataFrame(series["births"])
    result = cepac.project(cohort.replace({"projection": series | {"end_year": 2020}}), 300_000)
    steady = result.table[-5:].mean(numeric_only=True) / 1e5
    births = cepac.simulate(cohort.replace({"end_age_months": 180}), children := 8_000_000)
    monthly = births.monthly / children
    expected = {
        "infections": monthly.filter(regex="^infections_").sum(axis=None),
        "hiv_deaths": (monthly.deaths_acute + monthly.deaths_chronic).sum(),
        "on_art": (monthly.suppressed + monthly.failing).sum() / 12,
        "suppressed": monthly.suppressed.sum() / 12,
        "cost": births.summary.value["cost"],
    }
    for name, value in expected.items():
        # The cohort has more children with HIV. A stock is counted half a month later than theirs.
        assert steady[name] == approx(value, abs=3 * steady[f"{name}_se"] + 0.005 * value), name
        assert steady[f"{name}_se"] < 0.03 * value


@pytest.mark.parametrize(
    "change",
    [
        ("care.monthly_loss_risk", "0.1"),
        ("mother.monthly_art_stop_risk", "0.5"),
        ("art.lines", "darunavir, lopinavir"),
        ("mortality.non_aids", "0.02"),
        ("testing.schedule[age_months=1]", "0"),
    ],
)
def test_a_change_in_2028_leaves_every_earlier_number_exactly_as_it_was(change):
    before = unchanged()
    rows = [{"key": change[0], "first_year": 2028, "value": change[1]}]
    after = cepac.project(changed(changes=rows), 3_000).tables["by_age"]
    assert_frame_equal(*(t.query("year < 2028") for t in (before, after)), check_exact=True)
    assert not before.query("year == 2028").equals(after.query("year == 2028"))


@cache
def unchanged():
    return cepac.project(small(), 3_000, threads=1).tables["by_age"]


def test_results_do_not_depend_on_the_workers_or_on_the_last_year():
    assert_frame_equal(cepac.project(small(), 3_000, threads=3).tables["by_age"], unchanged())
    shorter = cepac.project(changed(end_year=2027), 3_000).tables["by_age"]
    assert_frame_equal(shorter, unchanged().query("year <= 2027"))
    assert not cepac.project(small(), 3_000, 1).tables["by_age"].equals(unchanged())


@pytest.mark.slow
def test_an_executor_gives_the_same_numbers():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        result = cepac.project(small(), 3_000, executor=pool)
    assert_frame_equal(result.tables["by_age"], unchanged(), check_exact=True)


def test_a_checkpoint_keeps_the_finished_replicates(monkeypatch):
    simulate, numbers = Replicate.simulate, []

    def interrupted(replicate):
        numbers.append(replicate.number)
        if numbers == list(range(6)):
            raise KeyboardInterrupt
        return simulate(replicate)

    monkeypatch.setattr(Replicate, "simulate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        cepac.project(small(), 3_000, threads=1, checkpoint="kept")
    del numbers[:]
    result = cepac.project(small(), 3_000, threads=1, checkpoint="kept")
    assert numbers == [5, 6, 7]
    assert_frame_equal(result.tables["by_age"], unchanged(), check_exact=True)


@pytest.mark.slow
def test_the_standard_errors_are_true_over_20_seeds():
    strategies = {"strategies.current": {}, "strategies.all-mothers": STRATEGIES["all-mothers"]}
    scenario = changed(end_year=2027).replace(strategies)
    results = [cepac.project(scenario, 4_000, seed) for seed in range(20)]
    names = ["with_hiv", "diagnosed", "infections", "hiv_deaths", "infections_averted", "cost"]
    tables = {"projection": names, "controls": ["pace", "failure_ratio"]}
    for table, columns in (tables | {"averted": ["dalys_averted"]}).items():
        for column in columns:
            values, errors = (
                np.array([result.tables[table][name] for result in results])
                for name in (column, f"{column}_se")
            )
            varies = (errors > 0).all(axis=0)
            ratios = values[:, varies].var(axis=0, ddof=1) / (errors[:, varies] ** 2).mean(axis=0)
            # Rows of neighbouring years and ages are alike, so a quarter count as independent.
            rows = max(len(ratios) // 4, 1)
            lowest, highest = stats.f.ppf([1e-4, 1 - 1e-4], 19 * rows, 140 * rows)
            assert lowest < ratios.mean() < highest, column


def test_strategies_share_the_past_exactly():
    past = compared().table.query("year <= 2025").groupby("year")
    assert (past[["with_hiv", "on_art", "hiv_deaths"]].nunique() == 1).all(axis=None)
    assert not past.hiv_deaths_averted.any().any()


def test_treating_every_mother_averts_infections_from_the_first_year():
    rows = compared().table.query("strategy == 'all-mothers' and year > 2025")
    assert (rows.infections_averted > 4 * rows.infections_averted_se).all()
    averted = compared().tables["averted"].set_index("strategy").loc["all-mothers"]
    assert averted.infections_averted == approx(rows.infections_averted.sum())
    assert averted.dalys_averted > 4 * averted.dalys_averted_se


def test_tests_that_stop_lose_the_starts_that_they_brought():
    by_age = compared().tables["by_age"].query("year == 2027 and age_group == 'under 1'")
    on_art = by_age.set_index("strategy").on_art
    assert on_art["no-tests"] < 0.8 * on_art["current"]
    costs = compared().tables["components"].query("component == 'infant_tests' and year > 2026")
    assert not costs.query("strategy == 'no-tests'").cost.any()


def test_a_price_changes_only_its_own_cost():
    averted = compared().tables["averted"].set_index("strategy").loc["dearer-visits"]
    assert (averted.hiv_deaths_averted, averted.dalys_averted) == (0, 0)
    costs = compared().tables["components"].groupby(["component", "strategy"]).cost.sum().unstack()
    extra = costs["dearer-visits"] - costs["current"]
    assert extra[extra != 0].to_dict() == {
        "visits_and_monitoring": approx(averted.incremental_cost)
    }
    table = compared().table.query("strategy == 'current' and year >= 2025")
    interval = small()["care.visit_interval_months"]
    regular = table.on_art.rolling(2).mean().sum() * 12 / interval
    assert 1 < averted.incremental_cost / (10 * regular) < 1.3  # Others come ill, or come back.


def test_a_result_is_saved_exported_reported_and_rerun(command, rough_plots):
    result = cepac.project(small(), 3_000, 5)
    result.save("kept.h5")
    kept = cepac.read_result("kept.h5")
    assert isinstance(kept, cepac.Projection)
    assert_frame_equal(kept.table, result.table)
    command("export", "kept.h5", "-o", "tables.xlsx")
    assert pd.read_excel("tables.xlsx", "projection").shape[0] >= len(result.table)
    command("report", "kept.h5", "-o", "report.html")
    assert "The cascade of care by age" in Path("report.html").read_text("utf-8")
    assert_frame_equal(cepac.rerun("kept.h5").table, result.table)


def test_a_sensitivity_analysis_solves_the_controls_again_at_each_value():
    ranges = {"projection.births[mothers_with_hiv]": {"lowest": 3_000, "highest": 6_000}}
    result = cepac.sensitivity(small(), vary=ranges, children=10_000, outcomes=["infections"])
    (row,) = result.tables["tornado"].to_dict("records")
    assert row["value_at_lowest"] < 0.8 * row["value_at_base"] < 0.6 * row["value_at_highest"]


@pytest.mark.slow
def test_a_psa_meets_the_reported_numbers_in_each_draw(command, rough_plots):
    spread = {"keys": ["transmission.by_delivery"], "multiplies": True, "sd": 0.3}
    spread["distribution"] = "gamma"
    strategies = {"strategies.current": {}, "strategies.all-mothers": STRATEGIES["all-mothers"]}
    scenario = changed(end_year=2027).replace(strategies | {"uncertainty.risk": spread})
    result = cepac.psa(scenario, 4, children=6_000)
    today = result.tables["by_year"].query("year == 2025 and strategy == 'current'")
    lowest, highest = (today.set_index("outcome")[f"percentile_{n}_5"] for n in (2, 97))
    assert (lowest["on_art"], highest["on_art"]) == approx((1_700, 1_700), rel=0.011)
    assert highest["with_hiv"] > 1.05 * lowest["with_hiv"]
    summary = result.tables["summary"].query("outcome == 'infections_averted'")
    assert summary.strategy.tolist() == ["all-mothers"]
    result.save("psa.h5")
    command("report", "psa.h5", "-o", "psa.html")
    assert_frame_equal(cepac.rerun("psa.h5").tables["by_year"], result.tables["by_year"])
