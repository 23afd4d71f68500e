from pathlib import Path

import pytest
from guided_workbooks import filling_in
from ways_of_saving import workbook

import cepac
from cepac.scenario.files import bundled_names
from cepac.scenario_io.copies import write_workbook
from cepac.scenario_io.loading import load_any

HEADER = ["strategy", "key", "value"]


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_names())
def test_a_workbook_has_the_same_inputs_and_sources(command, name):
    command("init", name, "--excel")
    assert load_any(f"my-{name}.xlsx").inputs.equals(load_any(name).inputs)


@pytest.mark.slow
def test_awkward_values_survive_and_give_the_same_result():
    scenario = cepac.load("when-to-start").replace(
        {
            "cd4.mean_pct": 100 / 3,
            "mortality.non_aids": 0.01 / 3,
            "strategies": {"=1+1": {}, "a/b é": {"art": None}, "2": {"art.lines": []}}
            | {"# 1 new": {"costs.visit": 3}, "# 2": {}, "NA": {"costs.visit": 4}},
        }
    )
    write_workbook(scenario, Path("a.xlsx"), force=False)
    again = cepac.load("a.xlsx")
    assert again.strategies == scenario.strategies
    assert again["cd4.mean_pct"] == 100 / 3
    assert cepac.compare(again, 300).table.equals(cepac.compare(scenario, 300).table)


@pytest.mark.slow
def test_an_edited_value_is_no_longer_called_published(command):
    command("init", "unaids", "--excel")
    with filling_in("my-unaids.xlsx") as book:
        book.set("cd4.sd_pct", 7)
        book.rows("mortality.acute")[0]["Value"].value = 0.05
        book.rows("cd4.decline")[1]["Applies to"].value = "age from months = 4"
    command("init", "unaids")
    text = Path("my-unaids/scenario.toml")
    text.write_text(text.read_text().replace("sd_pct = 9.0", "sd_pct = 7"))
    for name, changed in {"my-unaids.xlsx": 3, "my-unaids": 1}.items():
        stored = cepac.solve(name).scenario.inputs
        own = stored[stored.status == "user"]
        assert len(own) == changed
        assert own.source.iloc[0] == "changed from 9, which was published: Ciaranello 2013, Table 3"


def test_a_short_workbook_may_extend_a_scenario():
    rows = [
        [None, "extends", "iedea"],
        [None, "description", "Mine"],
        [None, "cd4.mean_pct", "31,5"],
    ]
    rows += [["# a remark on its own"]]
    rows.append(["less TB", "events.risk[event=tb]", "0.4%"])
    workbook([HEADER, *rows], "a.xlsx", sheet="Scenario")
    scenario = cepac.load("a.xlsx")
    assert (scenario["description"], scenario["cd4.mean_pct"]) == ("Mine", 31.5)
    assert scenario.strategies == ("less TB",)
    assert set(scenario.strategy("less TB")["events.risk"].query("event == 'tb'").monthly_risk) == {
        0.004
    }


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ([None, "cd4.mean_pct", None], "cell C3: the value of cd4.mean_pct is empty"),
        ([None, None, 4], "cell B3: the key is empty"),
        ([None, "extends", "unaids"], "cell C3: extends is also set in row 2"),
        ([None, "cd4.mean", 4], "cell C3: the key 'cd4.mean' is unknown"),
        ([None, "cd4.mean_pct", 400], "sheet 'scenario', cell C3, cd4.mean_pct: 400 is out of"),
        ([None, "cd4.mean_pct", "=1+1"], "cell C3"),
        ([None, "events.risk", "#risks"], "no sheet 'risks'"),
        ([None, "validation.mean_pct", "41,5, 42,5"], "ambiguous"),
        ([None, "format", 3], "Upgrade"),
    ],
)
def test_a_fault_in_the_sheet_names_its_cell(command, row, words):
    workbook([HEADER, [None, "extends", "iedea"], row], "a.xlsx", sheet="scenario")
    assert words in command("check", "a.xlsx", code=2)
