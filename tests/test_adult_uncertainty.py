"""`sensitivity` and `psa` on an adult model. The quickest of the four stands for them all."""

import json
import pickle
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cepac
from cepac.adult.hsv2.outcomes import outcomes_of
from cepac.analysis.psa.tables import interval_of
from cepac.analysis.rerun import changed_tables, command_line
from cepac.results.base import contents_of

BASE = cepac.adult.load("hsv2-therapy").replace({"sensitivity": None, "uncertainty": None})
PRICE, DEFAULT = "costs.drug_per_day", "cohort.annual_default_risk"
DRAWN = BASE.replace(
    {
        "uncertainty.price": {"keys": [PRICE], "distribution": "gamma", "sd": 0.01},
        "uncertainty.default": {"keys": [DEFAULT], "distribution": "beta", "sd": 0.02},
    }
)


def direct(overrides, inputs=BASE):
    return cepac.adult.hsv2_therapy(inputs.replace(overrides), draws=0).summary["value"]


def test_each_end_of_a_tornado_is_a_run_with_that_input():
    result = cepac.sensitivity(BASE, {PRICE: (0.01, 0.2), DEFAULT: (0, 0.1)})
    bars = result.tables["tornado"].set_index(["varied", "outcome"])
    for key, end, value in ((PRICE, "highest", 0.2), (DEFAULT, "lowest", 0)):
        own = bars.loc[key][f"value_at_{end}"].drop("net_benefit")
        assert own.to_dict() == pytest.approx(direct({key: value})[own.index].to_dict())
    assert bars["value_swing"][PRICE, "life_years_gained"] == 0
    assert result.tables["tornado"].query("outcome == 'extra_cost'")["varied"].iloc[0] == PRICE


def test_a_two_way_point_sets_both_inputs_under_its_strategy():
    vary = {PRICE: (0.01, 0.2), "horizon_years": (5, 15)}
    points = cepac.sensitivity(
        BASE, vary, two_way=True, steps=2, strategies=["baseline", "routine-care"]
    ).points.set_index(["first_value", "second_value", "strategy", "outcome"])["value"]
    expected = direct({PRICE: 0.2, "horizon_years": 5}, BASE.strategy("routine-care"))
    assert points[0.2, 5, "routine-care", "extra_cost"] == pytest.approx(expected["extra_cost"])


def test_a_draw_is_a_run_with_its_inputs_on_any_threads():
    result = cepac.psa(DRAWN, 60, outcomes=["net_benefit", "extra_cost"], threshold=500, threads=1)
    price, default = result.tables["drawn_inputs"].iloc[55]
    run = direct({PRICE: price, DEFAULT: default})
    expected = [500 * run["life_years_gained"] - run["extra_cost"], run["extra_cost"]]
    assert result.draws.loc[55, "baseline"].tolist() == pytest.approx(expected)
    assert changed_tables(result, cepac.rerun(result, threads=2)) == []
    moves = result.tables["correlations"].set_index(["outcome", "varied"])["rank_correlation"]
    assert moves["extra_cost", "price"] > 0 > moves["extra_cost", "default"]


def test_differences_are_from_the_comparator_in_the_same_draw():
    both = cepac.psa(DRAWN, 5, strategies=["baseline", "high-efficacy"]).draws["extra_cost"]
    result = cepac.psa(DRAWN, 5, strategies=["high-efficacy"], comparator="baseline")
    expected = both[:, "high-efficacy"] - both[:, "baseline"]
    assert result.draws["extra_cost"].tolist() == pytest.approx(expected.tolist())
    assert "cost_per_life_year" not in result.draws


def test_a_dominated_draw_ranks_above_any_ratio():
    draws = np.array([*range(1, 91), *[np.nan] * 10], float)
    ratio, other = interval_of(draws, is_icer=True), interval_of(draws, is_icer=False)
    assert (ratio["percentile_2_5"], ratio["median"]) == (3, 50)
    assert np.isnan([ratio["percentile_97_5"], ratio["mean"]]).all()
    assert (other["mean"], other["median"]) == (45.5, 45)


def test_a_strategy_that_sets_the_drawn_input_is_said_to_keep_its_own():
    notes = " ".join(cepac.psa(DRAWN, 2, strategies=["local-price"]).notes)
    assert f"{PRICE} does not hold where a strategy sets its own (local-price)" in notes
    assert DEFAULT not in notes


def test_a_range_that_does_not_do_what_it_seems_to_gets_a_caution():
    ends = {"keys": [PRICE], "multiplies": True, "lowest": 40, "highest": 100}
    notes = " ".join(cepac.sensitivity(BASE.replace({"uncertainty.price": ends})).notes)
    assert "leave out the base case's. They are multiples" in notes
    both = ends | {"distribution": "triangular", "sd": 0.1}
    notes = " ".join(cepac.psa(BASE.replace({"uncertainty.price": both}), 2).notes)
    assert "follow its sd or its 95% limits, and not its lowest" in notes
    assert "No drawn input moves life_years_gained" in notes


def test_a_checkpoint_spares_the_work_and_refuses_other_work(monkeypatch):
    first = cepac.psa(DRAWN, 5, checkpoint="kept")
    with pytest.raises(cepac.InputError, match="other inputs"):
        cepac.psa(DRAWN, 5, seed=1, checkpoint="kept")
    monkeypatch.setattr("cepac.adult.hsv2.outcomes.run_arm", None)
    assert changed_tables(first, cepac.psa(DRAWN, 5, checkpoint="kept")) == []


@pytest.mark.slow
def test_sets_are_drawn_only_into_the_tables_that_they_came_from():
    rwanda = cepac.adult.load("rwanda-continuum").replace({"uncertainty": None, "end_year": 2020})
    cepac.adult.rwanda_continuum(rwanda, draws=2).save("sets.h5")
    for own in (0.01, [{"annual_risk": rwanda["care.failure"]["monthly_risk"][0]}]):
        with pytest.raises(cepac.InputError, match=r"around another care\.failure"):
            cepac.psa(rwanda.replace({"care.failure": own}), 2, sets="sets.h5")
    other = rwanda.replace({"transmission.condom_efficacy": 0.7})
    notes = " ".join(cepac.psa(other, 2, sets="sets.h5").notes)
    assert "calibrated with another transmission.condom_efficacy. If" in notes


def test_a_range_in_another_unit_than_the_month_is_said_to_be():
    rwanda = cepac.adult.load("rwanda-continuum")
    yearly = rwanda.replace({"care.failure": [{"annual_risk": 0.02}], "end_year": 2020})
    notes = cepac.sensitivity(yearly, {"care.failure": (0.01, 0.03)}).notes
    assert "The values of care.failure are as in its table's column annual_risk." in notes


def test_the_model_can_travel_to_another_machine():
    model = outcomes_of(BASE)
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", ["psa --draws 9 --comparator baseline", "sensitivity --vary efficacy --vary death"]
)
def test_a_result_is_plotted_reported_exported_and_repeated(command, line):
    name, *options = line.split()
    options += ["--strategy", "routine-care", "-o", "r.h5", "--json"]
    printed = json.loads(command(name, "hsv2-therapy", *options))
    assert {row["strategy"] for row in printed["tables"]["summary"]} == {"routine-care"}
    command("report", "r.h5")
    command("export", "r.h5")
    result = cepac.read_result("r.h5")
    Path("inputs.toml").write_text(contents_of(result).scenario_toml)
    command(*shlex.split(command_line(result, "inputs.toml"))[1:], "-o", "again.h5")
    assert changed_tables(result, cepac.read_result("again.h5")) == []


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("psa hsv2-therapy --outcome life_years", "life_years_gained"),
        ("psa hsv2-therapy --strategy local", "local-price"),
        ("psa hsv2-therapy -n 500", "--children is for the pediatric model"),
        ("psa hsv2-therapy --people-per-agent 9", "Leave out --people-per-agent"),
        ("psa first-line --people-per-agent 9", "Leave out --people-per-agent"),
        ("psa art-scale-up --threshold 9", "no threshold"),
        ("psa hsv2-therapy --comparator baseline --strategy baseline", "no strategy is left"),
        ("psa hsv2-therapy --comparator baseline --outcome cost_per_life_year", "already a comp"),
        ("psa art-scale-up --comparator freeze --outcome cost_recovery", "already a comparison"),
        ("sensitivity hsv2-therapy --tornado icer", "--tornado is for the pediatric model"),
        ("sensitivity hsv2-therapy --vary cohort.hsv2_share=0:2", "out of range|write 2%"),
        (
            "sensitivity art-scale-up --vary programme.infection_ratio=1:50",
            "With programme.infection_ratio = 50: .*outside 0 to 1",
        ),
        ("sensitivity hsv2-therapy --two-way", "takes two inputs"),
    ],
)
def test_a_request_that_cannot_be_met_names_the_remedy(command, line, words):
    assert re.search(words, command(*line.split(), code=2))


@pytest.mark.slow
def test_one_model_does_not_import_the_others():
    script = (
        "import cepac, sys; cepac.adult.hsv2_therapy(draws=2); cepac.psa('hsv2-therapy', 2);"
        "print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert set(re.findall(r"cepac\.adult\.(hsv2|scale_up|rwanda|zimbabwe)", modules)) == {"hsv2"}
