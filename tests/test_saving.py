"""Saving and loading keeps what a scenario means, its sources true, and patients' records out."""

import base64
import lzma
import re
import zipfile
from itertools import takewhile
from pathlib import Path
from random import Random

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import random_scenarios
from guided_workbooks import filling_in
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import cepac
from cepac.engine.inputs import build_inputs
from cepac.scenario.inputs import entries_of
from cepac.scenario.writing import to_toml
from cepac.scenario_io.copies import write_folder, write_workbook

FORMAT_1 = Path(__file__).parent / "formats" / "1"
few = settings(max_examples=10, phases=[Phase.generate], suppress_health_check=list(HealthCheck))

COTRIMOXAZOLE = {"event_rate_ratio": 0.5, "chronic_rate_ratio": 0.57, "monthly_cost": 0.5}
IMPLIED = {
    "cotrimoxazole": COTRIMOXAZOLE,
    "costs.visit": 20,
    "strategies": {"nothing": {"cotrimoxazole": False}, "ctx": {}},
}
CHANGES = [
    {"cotrimoxazole": None},
    {"cotrimoxazole": COTRIMOXAZOLE},
    {"art": None},
    {"care": None},
    {"art": None, "testing": None, "cotrimoxazole": None},
    {"costs": None},
    {"costs.visit": 100 / 3},
    {"care.monthly_loss_risk": "2%"},
    {"mortality.acute": 0.1},
    {"mortality.acute[]": np.float32(0.25)},
    {"mortality.acute": [{"risk": 0.01 / 3}], "sources": {"mortality.acute": "published: X"}},
    {"cd4.decline[]": np.int64(2)},
]


def untreated(seed):
    changes = {"cotrimoxazole": COTRIMOXAZOLE, "validation": None}
    return random_scenarios.untreated(seed).replace(changes)


def priced(seed):
    return untreated(seed).replace({"costs.visit": 20})


def with_strategies(scenario, random):
    """They add, remove and change sections, among them implied ones. Each change is used."""
    names = ["a", "B.1", "# 1 é", "d", "e", "f"]
    for name, change in zip(2 * names, random.sample(CHANGES, len(CHANGES)), strict=True):
        scenario = scenario.replace({"strategies": {name: change}})
    return scenario.replace({"strategies.unchanged": {}})


def saved_and_loaded(scenario):
    Path("one.toml").write_text(to_toml(scenario), encoding="utf-8")
    write_folder(scenario, Path("folder"), force=True)
    write_workbook(scenario, Path("book.xlsx"), force=True)
    cepac.simulate(scenario, 1).save("run.h5", force=True)
    return [
        *map(cepac.load, ("one.toml", "folder", "book.xlsx")),
        cepac.read_result("run.h5").scenario,
    ]


def meaning(scenario):
    """By strategy: all that the kernel is given, the prices, and the listing."""
    found = {}
    for name in scenario.strategies:
        own = scenario.strategy(name)
        prices = {key: e.value for key, e in entries_of(own).items() if "cost" in str(key)}
        amounts = {key: getattr(value, "typed_values", value) for key, value in prices.items()}
        listed = own.inputs[["key", "value", "status"]].to_csv()
        found[name] = build_inputs(own.values).fingerprint(), amounts, listed
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "base"),
    list(enumerate([untreated, priced, random_scenarios.treated, random_scenarios.exposed])),
)
def test_each_strategy_keeps_its_model_prices_and_statuses(seed, base):
    scenario = with_strategies(base(seed), Random(seed))
    expected = meaning(scenario)
    for again in saved_and_loaded(scenario):
        assert meaning(again) == expected


def test_a_section_that_is_only_implied_stays_out_of_a_strategy_without_it():
    scenario = cepac.load("unaids").replace(IMPLIED)
    result = cepac.compare(scenario, 2000)
    assert result.table.cost["nothing"] == 0
    assert result.table.icer["ctx"] == pytest.approx(181.8, abs=0.05)
    assert cepac.rerun(result).table.equals(result.table)
    assert any("nothing" in note and "never enter care" in note for note in result.notes)

    write_folder(scenario, Path("copy"), force=False)
    edited = cepac.load("copy").replace({"care.monthly_loss_risk": 0.001})
    assert cepac.simulate(edited.strategy("nothing"), 100).cost == 0
    varied = cepac.sensitivity(
        scenario, {"care.return_on_event": (0, 0.5)}, children=200, threshold=100
    )
    assert varied.tables["switches"].empty
    assert varied.tables["tornado"].lead_swing[0] == 0


def test_the_first_releases_files_get_their_implied_sections_back():
    Path("implied.h5").write_bytes(lzma.decompress((FORMAT_1 / "implied.h5.xz").read_bytes()))
    stored = cepac.read_result("implied.h5")
    assert stored.table.cost["nothing"] == 0
    assert cepac.rerun(stored).table.icer["ctx"] == pytest.approx(stored.table.icer["ctx"])


def everything_in(path):
    """A file's content as text, with whatever it packs or encodes."""
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            items = [file]
            file.visit(lambda name: items.append(file[name]))
            values = [np.asarray(i[()]).tolist() for i in items if isinstance(i, h5py.Dataset)]
            return repr([values, [dict(item.attrs) for item in items]])
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return "".join(book.read(part).decode() for part in book.namelist())
    text = path.read_text(encoding="utf-8")
    return text + "".join(base64.b64decode(d).decode() for d in re.findall('base64,(.*?)"', text))


ANALYSES = [
    lambda s: cepac.simulate(s, 5),
    lambda s: cepac.compare(s, 5),
    lambda s: cepac.sensitivity(s, {"cd4.mean_pct": (30, 40)}, children=5, threshold=1),
    lambda s: cepac.psa(s, 2, children=4, threshold=1),
    lambda s: cepac.validate(s.replace({"validation.mean_pct": [45]}), children=5),
    lambda s: cepac.calibrate(s, children=5),
]


@pytest.mark.slow
@pytest.mark.parametrize("analysis", ANALYSES, ids=range(len(ANALYSES)))
def test_no_patient_record_is_in_any_result_export_or_page(rough_plots, analysis):
    places = "", "strategies.a.", "strategies.b."
    mark = ".7319541"  # the decimals of every age at exit
    records = [
        {"entry_age_months": 0, "exit_age_months": float(f"{age}{mark}"), "died": age % 2}
        for age in range(2, 21)
    ]
    sections = ("validation", "calibration")
    scenario = cepac.load("unaids").replace(
        {
            "strategies": {"a": {}, "b": {"cd4.sd_pct": 8}},
            "uncertainty": {"cd4.mean_pct": {"distribution": "normal", "sd": 1}},
            "calibration.grid": [{"input": "cd4.mean_pct", "lowest": 42}],
            **{f"{place}{section}.target": records for place in places for section in sections},
        }
    )
    assert mark in to_toml(scenario)
    analysis(scenario).save("r.h5", force=True)
    cepac.write_report("r.h5", "r.html", force=True)
    for name in ("r.xlsx", "r.csv"):
        cepac.export("r.h5", name, force=True)
    for name in ("r.h5", "r.html", "r.xlsx", "r.csv"):
        content = everything_in(Path(name))
        assert "cd4.sd_pct" in content
        assert mark not in content


def statuses(scenario):
    return scenario.inputs.set_index(["strategy", "key"])[["value", "status"]]


def assert_only_changed_values_are_the_users(original, edited):
    old, new = statuses(original), statuses(edited)
    is_changed = new.value != old.value.reindex(new.index)
    assert is_changed.any()
    assert set(new.status[is_changed]) == {"user"}
    assert new.status[~is_changed].equals(old.status.reindex(new.index)[~is_changed])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["unaids", "first-line", "prevention"])
def test_a_value_changed_in_a_workbook_is_never_listed_as_published(name):
    original = cepac.load(name)
    write_workbook(original, Path("book.xlsx"), force=True)
    book = openpyxl.load_workbook("book.xlsx")
    numbers = [
        cell
        for sheet in book
        if sheet.title != "Copied values"
        for row in takewhile(lambda row: not str(row[0].value).startswith("Table: Target"), sheet)
        if not any("mother.prophylaxis" in str(cell.value) for cell in row)
        for cell in row
        if type(cell.value) is float
    ]
    for cell in Random(0).sample(numbers, 25):
        cell.value *= 0.99
    book.save("book.xlsx")
    assert_only_changed_values_are_the_users(original, cepac.load("book.xlsx"))


@pytest.mark.slow
@few
@given(st.randoms())
def test_nor_is_one_changed_in_the_inputs_that_a_result_stores(random):
    original = cepac.load("when-to-start")
    inputs, cited = to_toml(original).split("[cited_values]")
    number = random.choice(
        list(re.finditer(r"(?:risk|cost|ratio|_pct)\"? = \d+\.\d*[1-9]", inputs))
    )
    edited = f"{inputs[: number.end()]}1{inputs[number.end() :]}[cited_values]{cited}"
    Path("inputs.toml").write_text(edited, encoding="utf-8")
    assert_only_changed_values_are_the_users(original, cepac.load("inputs.toml"))


@pytest.mark.parametrize("key", ["mortality.acute", "mortality.non_aids", "events.risk"])
def test_nor_is_one_changed_in_a_dataframe(key):
    original = cepac.load("unaids").replace({"calibration": None})
    table = original[key]
    table.iloc[::3, -2] *= 2
    table.to_csv("table.csv", index=False)
    Path("a.toml").write_text(f'extends = "unaids"\ncalibration = false\n{key} = "table.csv"')
    for edited in (original.replace({key: table}), cepac.load("a.toml")):
        assert_only_changed_values_are_the_users(original, edited)
        assert_only_changed_values_are_the_users(original, cepac.solve(edited).scenario)


def test_a_copy_from_the_first_release_still_knows_what_was_changed():
    original = cepac.load(FORMAT_1 / "copy.xlsx")
    assert original.inputs.equals(cepac.load("infant-testing").inputs)
    book = openpyxl.load_workbook(FORMAT_1 / "copy.xlsx")
    book["mortality_acute"]["C5"] = 0.05
    rows = {row[1].value: row[2] for row in book["scenario"].rows}
    rows["cd4.sd_pct"].value, rows["art.lines"].value = 7, "lopinavir"
    rows["art.monitoring.viral_load"].value = False
    book.save("edited.xlsx")
    assert_only_changed_values_are_the_users(original, cepac.load("edited.xlsx"))


def test_a_monthly_risk_that_is_renamed_as_a_yearly_one_is_the_users():
    original = cepac.load("unaids")
    table = original["mortality.chronic"].rename(columns={"monthly_risk": "annual_risk"})
    edited = original.replace({"mortality.chronic": table})
    assert_only_changed_values_are_the_users(original, edited)
    assert "0.024 a year" in set(edited.inputs.value)


def test_a_row_from_another_scenario_keeps_its_source_only_if_unchanged():
    table = cepac.load("lifetime")["mortality.non_aids"]
    table.loc[len(table) - 1, "monthly_risk"] = 0.03
    listed = cepac.load("iedea").replace({"mortality.non_aids": table}).inputs
    own = listed[listed.key.str.startswith("mortality.non_aids")]
    assert own.status.tolist()[-2:] == ["derived", "user"]
    assert own.source.iloc[-1].startswith("changed from female, 1188, 0.0232518, which was derived")


def test_a_new_source_for_a_new_value_is_believed(command):
    command("init", "unaids", "--excel")
    with filling_in("my-unaids.xlsx") as book:
        book.set("cd4.sd_pct", 7)["Status and source"].value = "published: our cohort"
    assert statuses(cepac.load("my-unaids.xlsx")).status["", "cd4.sd_pct"] == "published"


@pytest.mark.parametrize(
    ("ending", "status", "source"),
    [
        ("[for infants]", "published", "Smith 2020 [for infants]"),
        ("[for 2020]", "published", "Smith 2020 [for 2020]"),
        ("[for 7]", "published", "Smith 2020"),
        ("[for 9]", "user", "changed from 9, which was published: Smith 2020"),
    ],
)
def test_only_a_value_ends_a_source_as_in_the_first_releases_copies(ending, status, source):
    overrides = {"cd4.sd_pct": 7, "sources": {"cd4": f"published: Smith 2020 {ending}"}}
    stored = cepac.solve(cepac.load("iedea").replace(overrides)).scenario.inputs
    assert stored.set_index("key").loc["cd4.sd_pct", ["status", "source"]].tolist() == [
        status,
        source,
    ]


@pytest.mark.slow
def test_names_that_differ_only_by_case_are_refused_and_others_shown_as_typed(command):
    regimen = "suppression = 0.9\nmonthly_failure_risk = 0.01\nmonthly_cost = 5\n"
    text = (
        f'extends = "lifetime"\nend_age_months = 24\nart.lines = ["dtg"]\n[regimens.DTG]\n{regimen}'
    )
    Path("two.toml").write_text(f"{text}[regimens.dtg]\n{regimen}")
    assert "regimens.DTG.suppression and regimens.dtg.suppression" in command(
        "check", "two.toml", code=2
    )
    Path("one.toml").write_text(text)
    scenario = cepac.load("one.toml").replace({"regimens.dtg.suppression": 0.8})
    assert scenario["regimens.DTG.suppression"] == scenario["regimens.dtg.suppression"] == 0.8
    for again in saved_and_loaded(scenario):
        assert cepac.simulate(again, 5).tables["lines"].regimen.tolist() == ["DTG"]
        assert statuses(again).value["", "art.lines"] == "DTG"
    assert cepac.trace(scenario).regimen.iloc[0] == "DTG"


@pytest.mark.parametrize(
    "overrides",
    [
        {"description": "a\0b"},
        {"cd4.sd_pct": 7, "sources": {"cd4": "a\0b"}},
        {"mortality.acute": pd.DataFrame({"risk": [0.1], "source": ["a\0b"]})},
    ],
)
def test_text_that_no_file_can_hold_is_refused_before_the_run(overrides):
    with pytest.raises(cepac.InputError, match="Type the text again"):
        cepac.load("iedea").replace(overrides)
