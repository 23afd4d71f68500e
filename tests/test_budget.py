"""Budgets, against cases worked by hand and against the cohort's own costs by year."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from still_children import STILL_FROM_AGE_5, by_age, still

import cepac
from cepac.analysis.rerun import changed_tables
from cepac.cli import cli
from cepac.results.base import contents_of
from cepac.scenario.countries.figures import country_of
from cepac.scenario.inputs import currency_of

ON_ART = {"youngest_months": 12, "status": "suppressed", "cd4_pct": 25}
GROUPS = {"cohort.groups": [{"children": 1200, **ON_ART}]}
ENTRANTS = {"budget.yearly_entrants": [{"children": 240, **ON_ART}]}
BIRTHS = {"budget.yearly_births": 240}
ROLL_OUT = {"budget.uptake": [{"year_from": 2028, "share": 0.25}, {"year_from": 2029, "share": 1}]}
# A month costs 50 under `now`. `new` adds 5 a month, and 100 at the start.
PLAN = {
    "end_age_months": 240,
    "costs": {"visit": 0, "viral_load_test": 0},
    "budget": {"start_year": 2027, "years": 3},
    "strategies.now": {},
    "strategies.new.interventions.pill": {"begins": "entry", "start_cost": 100, "monthly_cost": 5},
}
# Of 20 who enter each month: 20 x (1 + ... + 12), and 20 x 12 x 12 more in each later year.
ENTRANT_MONTHS = np.array([1560, 4440, 7320])


def plan(*changes):
    return still(STILL_FROM_AGE_5, PLAN, *changes)


def yearly(result, column, strategy="new"):
    return pytest.approx(result.table.query("strategy == @strategy")[column].to_numpy())


def bought(result, item, unit, strategy="new"):
    rows = result.tables["quantities"].query("item == @item and unit == @unit")
    return pytest.approx(rows[rows.strategy == strategy].quantity.to_numpy())


def has_note(result, text):
    return any(text in note for note in result.notes)


def test_groups_and_entrants_by_hand():
    result, months = cepac.budget(plan(GROUPS, ENTRANTS), 3), 14_400 + ENTRANT_MONTHS
    starts = np.array([1440, 240, 240])
    assert yearly(result, "year") == [2027, 2028, 2029]
    assert yearly(result, "cost", "now") == 50 * months
    assert yearly(result, "incremental_cost") == 5 * months + 100 * starts
    assert yearly(result, "children_on_art") == months / 12
    assert bought(result, "a", "months") == months
    assert bought(result, "pill", "courses") == starts
    assert bought(result, "pill", "courses", "now") == [0, 0, 0]
    assert result.summary.cost["now"] == pytest.approx(50 * months.sum())
    assert result.notes[1] == "Against now, new costs 474,600 more, or 16.8%."
    assert has_note(result, "it is the first strategy, now")
    assert "2,826,000" in repr(result)


@pytest.mark.parametrize("months_on_art", [None, 24])
def test_those_who_enter_on_art_are_spread_over_every_cycle(months_on_art):
    row = {"children": 1200, **ON_ART, "youngest_months": 30, "months_on_art": months_on_art}
    changes = {
        "cohort.groups": [{key: value for key, value in row.items() if value}],
        "care": {"spread_schedules": True, "visit_interval_months": 5},
        "art.monitoring": {"viral_load_interval_months": 24, "cd4_fall_share": 0.5},
        "strategies.new.interventions.pill.dose_interval_months": 9,
    }
    table = cepac.budget(plan(changes), 10_000).tables["quantities"].query("strategy == 'new'")
    quantity = table.set_index(["item", "unit"]).quantity.sort_index()
    cycles = {("clinic visit", "visits"): 5, ("CD4", "tests"): 5, ("viral load", "tests"): 24}
    for item, interval in (cycles | {("pill", "doses"): 9}).items():
        assert quantity[item].tolist() == pytest.approx([1200 * 12 / interval] * 3, rel=0.04)


def test_a_child_in_its_first_cycle_keeps_its_place():
    changes = {
        "cohort.groups": [{"children": 1200, **ON_ART, "months_on_art": 3}],
        "care.spread_schedules": True,
        "art.monitoring.viral_load_interval_months": 24,
    }
    assert bought(cepac.budget(plan(changes), 50), "viral load", "tests") == [0, 1200, 0]


@pytest.mark.slow
def test_the_newest_edition_tests_as_many_in_each_year_and_the_first_has_a_caution():
    old, new = (cepac.budget(f"national-cohort{edition}", 4_000) for edition in ("@1.1", ""))
    first, second, *_ = new.tables["quantities"].query("item == 'viral load'").quantity
    assert first == pytest.approx(second, rel=0.1)
    assert has_note(old, "care.spread_schedules") and not has_note(new, "care.spread_schedules")


def test_items_of_one_name_keep_their_own_rows():
    course = {"begins": "entry", "duration_months": 2, "monthly_cost": 1}
    changes = {
        "strategies.new.interventions": {"a": course, "b": course},
        "strategies.new.art.lines": ["a"],
        "regimens.b.suppression": 1,
        "strategies.now.art.lines": ["b"],
        "assays": {"viral load": {"sensitivity": 1, "specificity": 1, "cost": 1}},
        "testing.schedule": [{"months_since_entry": 0, "assay": "viral load", "uptake": 1}],
    }
    result = cepac.budget(plan(GROUPS, changes), 3)
    assert bought(result, "a (ART)", "months") == [14_400] * 3
    assert bought(result, "b (ART)", "months") == [0] * 3
    for name in "ab":
        assert bought(result, f"{name} (intervention)", "months") == [2400, 0, 0]
    assert bought(result, "viral load", "tests") == [3600, 2400, 2400]


def test_no_intervention_takes_the_cost_of_another():
    names = ["art", "art_intervention", "routine care"]
    courses = {name: {"begins": "entry", "start_cost": 1} for name in names}
    result = cepac.budget(plan(GROUPS, {"strategies.new.interventions": courses}), 3)
    assert result.summary.incremental_cost["new"] == pytest.approx(1200 * (3 + 100 + 5 * 36))
    assert "routine care (intervention)" in repr(result)


def test_those_reached_late_start_their_first_year_then():
    result = cepac.budget(plan(GROUPS, ENTRANTS, ROLL_OUT), 3)
    months = np.array([0, 0.25, 1]) * (14_400 + ENTRANT_MONTHS)
    starts = np.array([0, 0.25 * (1440 + 240), 0.75 * 1680 + 240])  # each of the 1,920 once
    assert yearly(result, "incremental_cost") == 5 * months + 100 * starts
    assert bought(result, "pill", "courses") == starts
    assert has_note(result, "approximation")


def test_a_child_is_reached_at_birth_or_never():
    result = cepac.budget(plan(BIRTHS, ROLL_OUT), 3)
    months = np.array([0, 0.25 * 1560, 0.25 * 2880 + 1560])
    assert yearly(result, "incremental_cost") == 5 * months + 100 * np.array([0, 60, 240])


def test_a_strategy_may_have_its_own_uptake_and_any_may_be_the_comparator():
    scenario = plan(GROUPS, {"strategies.now.budget.uptake": 0.5})
    result = cepac.budget(scenario, 3, comparator="new", strategies=["now"])
    assert yearly(result, "incremental_cost", "now") == [-96_000, -36_000, -36_000]


def test_deaths_fall_in_their_calendar_year():
    """All die in their sixth month, so those who enter after July die in the next year."""
    dying = {"mortality.non_aids": by_age("monthly_risk", m0=0, m17=1)}
    result = cepac.budget(plan(GROUPS, ENTRANTS, dying), 3)
    assert yearly(result, "deaths") == [1200 + 140, 240, 240]


def test_a_quantity_is_never_below_zero():
    drug = {"begins": "entry", "duration_months": 6}
    scenario = plan(GROUPS, ROLL_OUT, {"strategies.now.interventions.old": drug})
    result = cepac.budget(scenario, 3)
    assert bought(result, "old", "months") == [7200, 0, 0]
    assert has_note(result, "quantities below 0: old courses, old months")
    # All 1,200 are spared a course of 6 months in 2028 or 2029, when `now` buys none.
    assert has_note(result, "by up to 1,200 courses and 7,200 months")


def test_without_entrants_it_is_the_cohorts_cost_by_year():
    rows = [
        {"children": 700, "youngest_years": 1, "oldest_years": 14, "cd4_pct": 12},
        {"children": 300, "age_years": 3, "status": "failing", "cd4_pct": 8},
    ]
    scenario = cepac.load("routine-care").replace({"cohort.groups": rows, "budget": PLAN["budget"]})
    result, run = cepac.budget(scenario, 2000, seed=4), cepac.simulate(scenario, 2000, seed=4)
    expected = run.tables["cost_by_year"].head(3)
    assert yearly(result, "cost", "base") == 1000 * expected.cost.to_numpy()
    components = result.tables["components"].pivot(index="year", columns="component", values="cost")
    assert yearly(result, "cost", "base") == components.sum(axis=1).to_numpy()
    for name, costs in components.items():
        assert costs.tolist() == pytest.approx(1000 * expected[f"{name}_cost"].to_numpy())
    tests = run.since_entry.viral_load_tests[:36].to_numpy().reshape(3, 12).sum(axis=1)
    assert bought(result, "viral load", "tests", "base") == tests / 2
    assert has_note(result, "turn 15 stay")


def test_all_births_of_a_country_with_weighted_sampling():
    """Each of the 1 in 50 mothers with HIV infects her child, before or at birth."""
    scenario = cepac.load("exposed").replace(
        {
            "country": "malawi",
            "budget": {"start_year": 2027, "years": 1},  # shorter than the schedule of tests
            "testing.schedule": [
                {"age_months": age, "assay": "laboratory", "uptake": 1} for age in (0, 18)
            ],
            "transmission": {"by_delivery": 1},
        }
    )
    with pytest.raises(cepac.InputError, match="a country's births do not apply"):
        cepac.budget(scenario, 10)
    result = cepac.budget(scenario.replace({"mother.hiv_share": 0.02}), 200)
    assert yearly(result, "infections", "base") == [0.02 * country_of(scenario).births(2027)]


def test_a_standard_error_is_that_of_the_binomial():
    """Under `new` alone, a tenth of the children die in their first month."""
    risk = {"strategies.new.mortality.non_aids": by_age("monthly_risk", m0=0, m12=0.1, m13=0)}
    totals = cepac.budget(plan(GROUPS, risk), 4000).tables["totals"].iloc[1]
    error = 1200 * (0.1 * 0.9 / 4000) ** 0.5
    assert totals.deaths_averted == pytest.approx(-120, abs=4 * error)
    assert totals.deaths_averted_se == pytest.approx(error, rel=0.4)
    assert has_note(cepac.budget(plan(GROUPS, risk), 20), "deaths (within Monte Carlo noise)")


def test_the_end_age_holds_but_a_short_follow_up_does_not():
    result = cepac.budget(plan(GROUPS, {"end_age_months": 30, "cohort.follow_up_months": 6}), 3)
    assert yearly(result, "children_on_art") == [1200, 600, 0]
    assert has_note(result, "leave the budget at the age of 30 months")
    assert has_note(result, "beyond cohort.follow_up_months")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": None}, "Give budget.start_year"),
        ({}, "needs real numbers of children"),
        ({"cohort.groups": [ON_ART]}, "row 1: a budget needs the real number"),
        ({"cohort.groups": [{"children": n, **ON_ART} for n in (0.7, 0.3)]}, "hold shares"),
        ({**BIRTHS, "cohort.entry_age_months": 12}, "not at birth"),
        ({**GROUPS, "strategies.new.budget.years": 4}, "share a budget's years"),
        ({**GROUPS, "strategies.new": ENTRANTS}, "numbers of children differ"),
        ({**BIRTHS, "strategies.new.budget.yearly_births": 300}, "numbers of children differ"),
    ],
)
def test_what_cannot_be_budgeted_is_refused(change, message):
    with pytest.raises(cepac.InputError, match=message):
        cepac.budget(plan(change), 3)


@pytest.mark.slow
def test_it_is_saved_rerun_exported_and_reported():
    result = cepac.budget(plan(GROUPS, ENTRANTS, ROLL_OUT), 3, comparator="now")
    result.save("budget.h5")
    stored = cepac.read_result("budget.h5")
    assert repr(stored) == repr(result)
    assert changed_tables(stored, cepac.rerun(stored, threads=1)) == []
    for line in ("init budget.h5 book.xlsx", "budget book.xlsx -n 3 -o b.h5", "report b.h5"):
        assert CliRunner().invoke(cli, line).exit_code == 0
    cepac.export("b.h5", "budget.csv", table="budget")
    assert yearly(result, "cost") == pd.read_csv("budget.csv").cost[3:].to_numpy()


def test_the_names_of_strategies_and_interventions_are_shown_as_typed():
    drug = {"begins": "entry", "duration_months": 6, "start_cost": 5}
    shown = repr(
        cepac.budget(plan(GROUPS, {"strategies.more_art.interventions.hiv_club": drug}), 3)
    )
    costs = shown.partition("Cost by component")[2].partition("Quantities to buy")[0]
    assert "hiv_club" in costs
    assert "more_art" in costs
    assert "routine care" in costs


@pytest.mark.slow
def test_every_table_of_money_names_its_currency():
    births = cepac.load("infant-testing")
    groups = plan({"cohort.groups": [{"group": "a", "children": 9, **ON_ART}]})
    results = [cepac.compare(births, 500), cepac.simulate(groups, 9), cepac.budget(groups, 9)]
    for result in [*results, cepac.psa("first-line", 2, children=20)]:
        currency = currency_of(result.scenario)
        for part in contents_of(result).parts.values():
            if any(currency in unit for unit in part.units.values()):
                assert currency in part.title


def test_mothers_art_is_no_quantity_unless_every_strategy_counts_it():
    strategies = {"a": {}, "b": {"mother.monthly_art_stop_risk": 0.01}}
    plan = {"start_year": 2027, "years": 1, "yearly_births": 1_000}
    scenario = cepac.load("exposed").replace({"strategies": strategies, "budget": plan})
    for changes, is_counted in (({}, False), ({"costs.mother_art": 0}, True)):
        items = cepac.budget(scenario.replace(changes), 400).tables["quantities"]["item"]
        assert ("mothers' ART" in set(items)) == is_counted
