"""Inputs that are allowed but suspect get a caution from `check`, a run and the report."""

import html
import json
from pathlib import Path

import pytest

import cepac
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.files import bundled_names
from cepac.scenario_io.loading import load_any

FRACTIONS = [{"cd4_pct_from": edge, "monthly_cost": 9} for edge in (0, 0.15, 0.25)]
YEARLY_DEATHS = [
    {"age_from_months": age, "monthly_risk": risk}
    for age, risk in ((0, 0.04), (12, 0.004), (60, 0))
]


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_and_its_copy_have_the_same_inputs_and_raise_none(command, name):
    command("init", name)
    bundled, copy = load_any(name), load_any(f"my-{name}")
    assert copy.inputs.equals(bundled.inputs)
    assert cautions(bundled) == cautions(copy) == []


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"care.monthly_loss_risk": "12%"}, ["monthly_loss_risk: 0.12", "0 to 0.05", "yearly"]),
        ({"regimens.lopinavir.monthly_failure_risk": 0.1}, ["lopinavir", "yearly"]),
        ({"cd4.mean_pct": 0.25}, ["cd4.mean_pct: 0.25", "25 and not 0.25"]),
        (
            {"costs.routine_care": FRACTIONS, "costs.routine_care_from_age_5": 9},
            ["row 2", "cd4_pct_from = 0.15", "1 more"],
        ),
        ({"events.risk[event=tb, age_from_months=6]": 0.4}, ["events.risk", "0.4", "2 more"]),
        ({"quality.weight": 0.078}, ["quality.weight", "disability weight"]),
        ({"art.event_rate_ratio": 85}, ["art.event_rate_ratio", "ratio"]),
        ({"economics.threshold": 0.5}, ["threshold", "GDP"]),
        ({"mortality.non_aids": YEARLY_DEATHS}, ["alone would kill 49%", "yearly"]),
        ({"art.lines": ["lopinavir", "lopinavir"]}, ["lopinavir twice"]),
        ({"art.cd4_ceiling_count": 900}, ["1,410 cells", "900"]),
        ({"costs.currency": "2025 US$"}, ["2025 US$", "still in 2012 US$", "costs.death"]),
        ({"costs.death": [{"cost": "R 900"}]}, ["costs.death is in R", "currency is 2012 US$"]),
    ],
)
def test_a_likely_slip_raises_one(overrides, words):
    (caution,) = cautions(cepac.load("lifetime").replace(overrides))
    assert all(word in str(caution) for word in words), caution


def test_a_currency_with_its_own_prices_raises_none():
    prices = {"event": 5, "death": 9, "routine_care": 3, "routine_care_from_age_5": 3}
    prices |= {"cd4_test": 1, "viral_load_test": 2, "currency": "2025 kwacha"}
    regimens = dict.fromkeys(("nevirapine", "second-lopinavir", "second-nevirapine"))
    regimens["lopinavir"] = {"monthly_cost": 4}
    own = {"costs": prices, "regimens": regimens, "art.lines": ["lopinavir"]}
    assert cautions(cepac.load("lifetime").replace(own)) == []


def test_tables_in_two_currencies_raise_one():
    def raised(sign):
        prices = {"event": [{"cost": "USD 5"}], "death": [{"cost": f"{sign} 9"}]}
        return cautions(cepac.load("unaids").replace({"costs": prices}))

    assert raised("$") == []
    assert "costs.death is in €, but costs.event is in USD" in str(raised("€")[0])


@pytest.mark.slow
def test_check_a_run_and_the_report_show_it(command):
    slip = ["when-to-start", "--set", "strategies.early.care.monthly_loss_risk=12%"]
    (caution,) = json.loads(command("check", *slip, "--json"))["cautions"]
    assert caution.startswith("Caution for early: override, strategy early, care.monthly_loss_risk")
    assert command("check", *slip).startswith("when-to-start: 1 CAUTION.")
    assert caution in " ".join(command("compare", *slip, "-n", 10, "-o", "r.h5").split())
    command("report", "r.h5")
    assert f'class="caution">{caution}' in html.unescape(Path("r.html").read_text(encoding="utf-8"))
    assert "Caution" not in command("run", *slip, "-n", 10)
    assert "Caution" in command("run", *slip[:1], "--set", "cd4.mean_pct=0.3", "-n", 10)


@pytest.mark.slow
def test_a_changed_scenario_does_not_claim_its_originals_description(command):
    command("init", "first-line", "--excel")
    copy = cepac.load("my-first-line.xlsx")
    for same in (copy, copy.strategy("no-art"), copy.replace({"economics.threshold": 500})):
        assert cepac.simulate(same, 1).notes[-1].startswith("The scenario: Which first-line")
    for key, value in {"costs.death": 5, "mother": None}.items():
        note = cepac.simulate(copy.replace({key: value}), 1).notes[-1]
        assert note.startswith(f"The scenario was changed in {key}, so")
    own = copy.replace({"costs.death": 5, "description": "Ours"})
    assert cepac.simulate(own, 1).notes[-1] == "The scenario: Ours"


def test_a_question_stands_in_another_country_and_at_other_prices():
    prices = {"costs.death": 5, "regimens.darunavir.monthly_cost[weight_from_kg=3]": 9}
    local = cepac.load("viral-load").replace({"country": "kenya", **prices})
    assert cepac.simulate(local, 1).notes[-1].startswith("The scenario: How often")
    other = local.replace({"end_age_months": 600})
    assert "may no longer hold" in cepac.simulate(other, 1).notes[-1]


@pytest.mark.parametrize("key", ["cohort.final_year", "costs.inflation", "care.counselling_hours"])
def test_an_unknown_key_is_not_taken_for_an_unrelated_one(command, key):
    assert "Choose from" in command("check", "lifetime", "--set", f"{key}=1", code=2)


def test_a_description_tells_which_bundled_scenario_is_the_original():
    descriptions = [load_any(name)["description"] for name in bundled_names()]
    assert len(set(descriptions)) == len(descriptions)
