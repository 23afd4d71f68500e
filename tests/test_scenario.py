import pickle
from pathlib import Path

import pandas as pd
import pytest
import random_scenarios

import cepac
from cepac.scenario.changes import STATUSES
from cepac.scenario.files import bundled_names
from cepac.scenario.inputs import applied_strategy
from cepac.scenario.preparing import for_analysis
from cepac.scenario.writing import to_toml
from cepac.scenario_io.loading import load_any

CHRONIC = "event_history,cd4_pct_from,monthly_risk\nno,0,0.1\nno,15,0.1\nyes,0,0.2\nyes,15,0.1\n"


def write(text, name="s.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


@pytest.mark.parametrize("name", bundled_names())
def test_every_bundled_number_has_a_status(name):
    inputs = load_any(name).inputs
    assert set(inputs.status) <= set(STATUSES), inputs[~inputs.status.isin(STATUSES)]


def test_keys_merge_tables_replace_and_paths_follow_their_file():
    write(CHRONIC, "base/chronic.csv")
    write('extends = "iedea"\n[mortality]\nchronic = "chronic.csv"', "base/scenario.toml")
    scenario = cepac.load(write('extends = "../base"\ncd4.mean_pct = 30', "top/s.toml"))
    assert (scenario["cd4.mean_pct"], scenario["cd4.sd_pct"]) == (30, 9.4)
    assert scenario["mortality.chronic"].monthly_risk.tolist() == [0.1, 0.1, 0.2, 0.1]


def test_replace_leaves_the_original_and_drops_the_old_source():
    original = cepac.load("iedea")
    cell = "mortality.acute[event=tb, age_from_months=0]"
    changed = original.replace({"cd4.mean_pct": 45, "mortality.acute[event=TB]": "7.8%"})
    assert (original["cd4.mean_pct"], original[cell]) == (42, 0.028)
    assert (changed["cd4.mean_pct"], changed[cell]) == (45, 0.078)
    status = changed.inputs.set_index("key").status
    assert status[["cd4.mean_pct", cell, "cd4.sd_pct"]].tolist() == ["user", "user", "published"]


def test_a_table_may_be_a_path_rows_or_a_dataframe():
    frame = pd.read_csv(write(CHRONIC, "chronic.csv"))
    forms = ["chronic.csv", Path("chronic.csv"), frame, frame.to_dict("records"), frame[::-1]]
    base = cepac.load("iedea")
    results = {cepac.solve(base.replace({"mortality.chronic": form})).life_years for form in forms}
    assert len(results) == 1
    assert results != {cepac.solve(base).life_years}


def test_strategies_hold_overrides():
    scenario = cepac.load(
        write('extends = "iedea"\n[strategies."v1.5"]\ncd4.mean_pct = 20\n[strategies.same]')
    )
    assert scenario.strategies == ("v1.5", "same")
    assert scenario.strategy("v1.5")["cd4.mean_pct"] == 20
    changed = scenario.replace({'strategies."v1.5".cd4.sd_pct': 1, "strategies.same": None})
    assert changed.strategies == ("v1.5",)
    assert [changed.strategy("v1.5")[f"cd4.{k}_pct"] for k in ("mean", "sd")] == [20, 1]


@pytest.mark.slow
@pytest.mark.parametrize("case", [*bundled_names(), 1, 2, 3])
def test_a_scenario_survives_writing_and_pickling(case):
    scenario = load_any(case) if isinstance(case, str) else random_scenarios.untreated(case)
    text = to_toml(scenario)
    assert to_toml(load_any(write(text))) == text
    assert to_toml(pickle.loads(pickle.dumps(scenario))) == text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("cohort.female_share = 5.2", ["s.toml, cohort.female_share", "5.2%", "0.052"]),
        ("cd4.mean_pct = nan", ["cd4.mean_pct", "not a number"]),
        ("cd4.mean_pct = inf", ["cd4.mean_pct", "out of range"]),
        ("cd4.mean_pct = true", ["cd4.mean_pct", "not a number"]),
        ("cd4.sd_pct = -1", ["cd4.sd_pct", "from 0 to 100"]),
        ("cd4.meen_pct = 4", ["s.toml", "cd4.meen_pct", "Did you mean 'cd4.mean_pct'"]),
        ("[cd4]\nend_age_months = 4", ["Did you mean 'end_age_months'"]),
        ("cd4 = 4", ["cd4", "section"]),
        ("cd4.mean_pct = ", ["s.toml", "line 2"]),
        ("format = 3", ["Upgrade cepac"]),
        ("end_age_months = 6.5", ["whole number"]),
        ("end_age_months = 0", ["later end"]),
        ("cohort.entry_age_months = 60", ["under the age of 5"]),
        ("mortality.acute_multiplier = 40", ["acute_multiplier", "1.36", "row 2"]),
        ("mortality.chronic_multiplier = 50", ["chronic_multiplier", "1.2", "row 5"]),
        ('mortality.acute = "nowhere.csv"', ["nowhere.csv", "no such file", "mortality.acute"]),
        ('mortality.acute = [{event = "tb", risk = 0}]', ["'who3' has no row"]),
        ('mortality.acute = [{event = "who5", risk = 0}]', ["row 1", "'who5' is unknown"]),
        ("mortality.acute = [{rsk = 0}]", ["Did you mean 'risk'"]),
        ("mortality.acute = []", ["no rows"]),
        ('mortality.non_aids = [{sex = "f", monthly_risk = 0}]', ["sex = 'male' is missing"]),
        ("cd4.decline = [{age_from_months = 3, points_per_month = 1}]", ["ages 0 to 2"]),
        ('"events.risk[event=pcp]" = 0.1', ["no row has event = pcp"]),
        ("strategies.a.cd4.sd_pct = -1", ["strategy a", "cd4.sd_pct"]),
        ("strategies.a.end_age_months = 0", ["strategy a", "later end"]),
        ('sources."cd4.mean" = "x"', ["sources", "cd4.mean_pct"]),
        ("description = " + "[" * 5000, ["nested too deeply"]),
    ],
)
def test_a_fault_in_a_key_is_named(command, line, words):
    message = command("run", write(f'extends = "iedea"\n{line}'), code=2)
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CHRONIC.replace("0.2", "5.2"), ["row 4 (cell C4)", "5.2%"]),
        (CHRONIC.replace("0.2", "NaN"), ["row 4", "not a number"]),
        (CHRONIC.replace("0.2", ""), ["row 4", "empty"]),
        (CHRONIC.replace("0.2", "0,2"), ["row 4", "more values"]),
        (CHRONIC.replace("yes,15,0.1\n", ""), ["'yes', cd4_pct_from = 15 is missing"]),
        (CHRONIC.replace(",0,", ",5,"), ["below 5"]),
        (CHRONIC + "no,15,0.3\n", ["row 6", "duplicate of row 3"]),
        (CHRONIC.replace("cd4_pct_from", "cd4_from"), ["Did you mean 'cd4_pct_from'"]),
        (CHRONIC.replace("event_history", "sex"), ["takes no column 'sex'"]),
        (CHRONIC[:-6], ["row 5", "cut short"]),
        (CHRONIC + '"yes', ["row 6", "cut short"]),
        ("", ["no header"]),
        ("monthly_risk,source\n0,078\n", ["row 2", "more values"]),
    ],
)
def test_a_fault_in_a_table_is_named(command, text, words):
    message = command("run", "--set", f"mortality.chronic={write(text, 't.csv')}", code=2)
    assert all(word in message for word in ["t.csv", *words]), message


def test_sixteen_types_of_event_are_too_many():
    rows = [{"event": f"e{i}", "monthly_risk": 0.01} for i in range(16)]
    with pytest.raises(cepac.InputError, match="limit is 15"):
        cepac.load("iedea").replace({"events.risk": rows, "mortality.acute": 0.1})


def test_a_loop_of_extends_is_shown(command):
    write('extends = "a.toml"', "b.toml")
    assert "a.toml -> b.toml -> a.toml" in command(
        "check", write('extends = "b.toml"', "a.toml"), code=2
    )


def test_a_truncated_scenario_names_what_is_missing(command):
    text = to_toml(cepac.load("iedea"))
    assert "events, mortality" in command("run", write(text[: text.index("[events]")]), code=2)


def test_a_folder_never_silently_shadows_a_bundled_name():
    write('extends = "iedea"\ncd4.mean_pct = 1', "unaids/scenario.toml")
    with pytest.raises(cepac.InputError, match=r"Write \./unaids"):
        cepac.load("unaids")
    assert cepac.load("./unaids")["cd4.mean_pct"] == 1


def test_the_applied_strategy_is_known_whatever_the_file_is_named():
    Path("plan, strategy b.toml").write_text('extends = "iedea"\nstrategies.a.cd4.sd_pct = 5')
    scenario = cepac.load("plan, strategy b.toml")
    changed = for_analysis(scenario.strategy("a").replace({"cd4.mean_pct": 40}), "run")
    assert (applied_strategy(scenario), applied_strategy(changed)) == ("", "a")
