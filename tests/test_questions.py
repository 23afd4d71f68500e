"""The bundled questions, and a programme's other questions, from a workbook and without Python."""

import json

import pytest
from guided_workbooks import filling_in

import cepac
from cepac.scenario.files import questions

QUESTIONS = [
    *("adolescent-support", "after-failure", "case-finding", "dolutegravir"),
    *("infant-prophylaxis", "maternal-retesting", "tb-prevention", "viral-load"),
]
# A strategy that should gain health, and what it should buy more of.
AIMS = {
    "adolescent-support": ("all-adolescents", "support"),
    "after-failure": ("resistance-test", "drug resistance"),
    "case-finding": ("index-testing", "rapid"),
    "dolutegravir": ("dolutegravir-for-all", "dolutegravir"),
    "infant-prophylaxis": ("daily-nevirapine", "nevirapine"),
    "maternal-retesting": ("at-6-weeks", "mother"),
    "tb-prevention": ("preventive-therapy", "isoniazid"),
    "viral-load": ("six-monthly", "viral load"),
}


def test_each_is_listed_with_its_question(command):
    assert questions() == QUESTIONS
    lines = [line.split(maxsplit=1) for line in command("list").splitlines()]
    assert [
        line[0] for line in lines if line and line[0] in QUESTIONS if line[1][-1] == "?"
    ] == QUESTIONS


@pytest.mark.slow
@pytest.mark.parametrize("name", QUESTIONS)
def test_its_strategy_buys_what_it_is_about_and_does_no_harm(name):
    scenario, (strategy, item) = cepac.load(name), AIMS[name]
    assert "user" not in set(scenario.inputs.status)
    assert sum(bool(one.distribution) for one in scenario.values.uncertainty.values()) >= 5
    pair = ["current-practice", strategy]
    row = cepac.compare(scenario, 10_000, strategies=pair).tables["against_comparator"].iloc[0]
    # TB's deaths are too few to show in so small a cohort.
    assert row.dalys_averted > (-3 if name == "tb-prevention" else 2) * row.dalys_averted_se
    bought = cepac.budget(scenario, 2_000, strategies=pair).tables["quantities"]
    assert bought[bought["item"].str.contains(item)].incremental_quantity.sum() > 0


def test_a_new_child_has_one_chance_of_suppression_under_dolutegravir_for_all():
    new = {"youngest_months": 12, "status": "in_care", "cd4_pct": 25}
    changes = {"cohort.groups": [new], "cohort.follow_up_months": 1, "adherence": None}
    changes["art.months_to_suppression"] = 0
    scenario = cepac.load("dolutegravir").strategy("dolutegravir-for-all").replace(changes)
    first = cepac.simulate(scenario, 20_000).since_entry.iloc[0]
    chance = scenario.values.regimens["dolutegravir"].suppression.at(age_from_months=[12]).item()
    assert first.suppressed / first.alive == pytest.approx(chance, abs=4 * 0.0035)


def add_rows(path, rows, **tables):
    """Set keys as an analyst would, and add a sheet for each table."""
    with filling_in(path) as book:
        for key, value in rows.items():
            book.set(key, value)
        for name, table in tables.items():
            own = book.sheets.create_sheet(name)
            for row in table:
                own.append(row)


@pytest.mark.slow
def test_a_workbook_takes_a_country_and_its_prices(command):
    command("init", "viral-load", "q.xlsx")
    add_rows("q.xlsx", {"country": "Malawi", "costs.viral_load_test": 12})
    printed = json.loads(command("budget", "q.xlsx", "-n", 500, "--json"))
    assert "2025 US$" in printed["notes"][0]
    assert any("those of Malawi" in note for note in printed["notes"])
    assert cepac.load("q.xlsx").values.costs.viral_load_test == 12


@pytest.mark.slow
def test_a_workbook_is_fitted_to_a_programmes_deaths_and_suppression(command):
    command("init", "national-cohort", "p.xlsx")
    observed = [["outcome", "months", "observed", "children"]]
    observed += [["dead", 12, "1%", 20_000], ["suppressed", 12, "85%", 5_000]]
    rows = {"calibration.outcomes": "#observed", "calibration.vary": "death, failure"}
    for name, key in (
        ("death", "art.chronic_rate_ratio"),
        ("failure", "regimens.dolutegravir.monthly_failure_risk"),
    ):
        given = {"keys": key, "multiplies": True, "lowest": 0.5, "highest": 20}
        rows |= {f"uncertainty.{name}.{part}": value for part, value in given.items()}
    add_rows("p.xlsx", rows, observed=observed)
    command("calibrate", "p.xlsx", "-n", 10_000, "-o", "fit.h5")
    fit = cepac.read_result("fit.h5").tables["fit"]
    assert fit.fitted.tolist() == pytest.approx([0.01, 0.85], rel=0.25)
