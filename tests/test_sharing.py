"""Exports, reports, notebooks and reruns, for every kind of result."""

import base64
import csv
import html
import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

import cepac
from cepac.analysis.rerun import changed_tables

NAMES = ["<b>x</b>", "=1+1", "a/b é", "_$5 or $6"]
SHORT = ["--set", "end_age_months=24", "-n", "200"]
PAIR = ["--strategy=point-of-care", "--strategy=birth-and-6-weeks"]
LOOSE = ["--set", "calibration.tolerance=0.1", "--set", "calibration.max_rmse=0.1"]
COMMANDS = {
    "run": ["run", "-n", "500", "--seed", "3"],
    "exact": ["run", "--exact"],
    "validation": ["validate", "-n", "500", "--set", "validation.mean_pct=44,45"],
    "calibration": ["calibrate", "-n", "500", "--grid=grid.csv", *LOOSE],
    "comparison": ["compare", "infant-testing", *PAIR, *SHORT],
    "one-way": ["sensitivity", "--vary", "care-costs=x0.5:x2", "--threshold", "900", *SHORT],
    "two-way": ["sensitivity", "--vary=care-costs", "--vary=discount-rate", "--two-way", *SHORT],
    "psa": ["psa", "--draws", "5", *SHORT],
    "hsv2-therapy": ["adult", "hsv2-therapy"],
    "art-scale-up": ["adult", "art-scale-up", "--individuals", "500"],
    "rwanda-continuum": ["adult", "rwanda-continuum", "--draws", "60"],
    "zimbabwe-ncd": ["adult", "zimbabwe-ncd", "--people-per-agent", "9000", "--all-strategies"],
}


def stored_inputs(page):
    return base64.b64decode(re.search('href="data:application/toml;base64,(.*?)"', page)[1])


def pictures(page):
    found = re.findall(r'<img src="data:image/svg\+xml;base64,(.*?)"', page)
    return ["\n".join(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in found]


@pytest.mark.slow
@pytest.mark.parametrize("kind", COMMANDS)
def test_every_kind_is_exported_reported_and_repeated(command, kind):
    Path("grid.csv").write_text("input,lowest,highest,step\ncd4.mean_pct,40,46,1\n")
    assert json.loads(command(*COMMANDS[kind], "-o", "r.h5", "--json"))["tables"]["summary"]
    Path("grid.csv").unlink()
    result = cepac.read_result("r.h5")

    command("export", "r.h5", "-o", "tables")
    for name, table in result.tables.items():
        read = pd.read_csv(f"tables/{name}.csv")
        assert list(read) == list(table)
        for column in table.select_dtypes("number"):
            np.testing.assert_allclose(read[column], table[column], rtol=1e-11)
    command("export", "r.h5")
    book = pd.read_excel("r.xlsx", engine="openpyxl", sheet_name=["summary", "columns"])
    numbers = result.tables["summary"].select_dtypes("number")
    np.testing.assert_allclose(book["summary"][numbers.columns], numbers, rtol=1e-14)
    units = book["columns"].set_index(["table", "column"]).unit
    for name, table in result.tables.items():
        assert all(isinstance(units[name, column], str) for column in table.select_dtypes("number"))

    command("report", "r.h5")
    page = Path("r.html").read_text(encoding="utf-8")
    assert pictures(page)
    assert not any("…" in picture for picture in pictures(page)), "one of our own labels is cut"
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', page))
    assert all(source in html.unescape(page) for source in result.tables["inputs"].source)
    assert '<tr class="assumed">' in page

    by_file, by_page = (shlex.split(line)[1:] for line in re.findall("<pre>(.*)</pre>", page))
    Path("inputs.toml").write_bytes(stored_inputs(page))
    for arguments in (by_file, by_page):
        command(*arguments, "-o", "again.h5", "--force")
        again = cepac.read_result("again.h5").tables
        assert list(again) == list(result.tables)
        assert all(again[name].equals(t) for name, t in result.tables.items() if name != "inputs")


@pytest.mark.slow
def test_users_names_stay_text_everywhere():
    strategies = {name: {"cd4.mean_pct": 20 + 5 * at} for at, name in enumerate(NAMES)}
    scenario = cepac.load("iedea").replace({"strategies": strategies, "description": NAMES[0]})
    result = cepac.compare(scenario, 200)
    result.save("r.h5")
    with h5py.File("r.h5") as file:
        assert file["tables/strategies/strategy"].asstr()[:].tolist() == NAMES
    assert list(cepac.rerun("r.h5").table.index) == NAMES

    cepac.export(result, "r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    assert [cell.value for cell in book["strategies"]["A"][1:]] == NAMES
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    cepac.export(result, "r.csv", table="strategies")
    with Path("r.csv").open(encoding="utf-8-sig") as file:
        assert [row[0] for row in csv.reader(file)][1:] == [NAMES[0], "'=1+1", *NAMES[2:]]

    cepac.write_report(result, "r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    for text in (page, result._repr_html_(), scenario._repr_html_()):
        assert NAMES[0] not in text
        assert all(f">{html.escape(name)}</td>" in text for name in NAMES)
    assert all(name in picture for picture in pictures(page) for name in NAMES)


def test_a_name_like_a_formula_comes_back_from_a_copy(command):
    Path("a.toml").write_text(
        'extends = "iedea"\nmortality.acute = 0.1\nevents.risk = [{event = "=1+1", '
        'monthly_risk = 0.1, source = "@home"}]'
    )
    command("init", "a.toml", "copy")
    assert "'=1+1,0.1,'@home" in Path("copy/events_risk.csv").read_text()
    assert cepac.load("copy").event_names == ("=1+1",)


def test_one_csv_file_holds_every_value_or_the_records(command):
    result = cepac.simulate("iedea", 300, records="r.h5")
    command("export", "r.h5", "-o", "all.csv")
    long = pd.read_csv("all.csv").query("table == 'survival' and column == 'survival'")
    assert long.value.astype(float).tolist() == result.survival.tolist()
    command("export", "r.h5", "-o", "children.csv", "--table", "records")
    assert pd.read_csv("children.csv").exit_age_months.tolist() == list(
        result.records().exit_age_months
    )


def test_a_report_leaves_out_patient_records():
    records = [
        {"entry_age_months": 0, "exit_age_months": age + 0.4375, "died": age % 2}
        for age in range(5, 55)
    ]
    overrides = {"validation.target": records, "validation.mean_pct": [45]}
    cepac.write_report(
        cepac.validate(cepac.load("iedea").replace(overrides), children=200), "r.html"
    )
    page = Path("r.html").read_text(encoding="utf-8")
    assert "curve of 50 records" in page
    assert ".4375" not in page + stored_inputs(page).decode()


def test_a_rerun_says_what_differs():
    cepac.solve("iedea").save("r.h5")
    assert changed_tables(cepac.read_result("r.h5"), cepac.rerun("r.h5")) == []
    with h5py.File("r.h5", "r+") as file:
        file["tables/summary/value"][0] += 1e-9
    assert changed_tables(cepac.read_result("r.h5"), cepac.rerun("r.h5")) == ["summary"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["report", "r.h5", "-o", "r.h5", "--force"], ".html"),
        (["export", "r.h5", "-o", "r.h5", "--force"], ".xlsx"),
        (["export", "r.h5", "--table", "survivl"], "Did you mean 'survival'"),
        (["report", "none.h5"], "no such file"),
        (["run", "r.h5"], "cepac rerun r.h5"),
    ],
)
def test_a_bad_request_writes_nothing(command, arguments, words):
    cepac.solve("iedea").save("r.h5")
    assert words in command(*arguments, code=2)
    assert [path.name for path in Path().iterdir()] == ["r.h5"]
