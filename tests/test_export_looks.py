"""Exported workbooks: number formats, units in headers, and charts."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.cell import range_to_tuple

import cepac
from cepac.messages.numbers import Number, Rounded
from cepac.messages.units import unit_of
from cepac.outcomes.contents import Part
from cepac.report.excel import cell_formats
from cepac.results.base import contents_of
from cepac.storage.output import FileWarning

NAME = '=SUM(1) <b>&"new"'
TERMS = {"children": 60, "threshold": 500}
ENTRANTS = [{"children": 1000, "youngest_months": 12, "cd4_pct": 25}]


@pytest.fixture(scope="module")
def scenario():
    changes = {
        "end_age_months": 18,
        "strategies": {NAME: {"costs.visit": 1234.5}},
        "budget": {"start_year": 2027, "years": 2, "yearly_entrants": ENTRANTS},
    }
    return cepac.load("first-line").replace(changes)


@pytest.fixture(scope="module")
def comparison(scenario):
    return cepac.compare(scenario, comparator="no-art", **TERMS)


def exported(result):
    cepac.export(result, "r.xlsx", force=True)
    return openpyxl.load_workbook("r.xlsx")


def cells_of(book, reference):
    sheet, (column, first, _, last) = range_to_tuple(reference)
    return [book[sheet].cell(row, column).value for row in range(first, last + 1)]


def series_of(book, index):
    """What a chart's own references lead to: each series' x and y, by its name."""
    found = {}
    for one in book["charts"]._charts[index].series:
        x, y = (one.cat.strRef, one.val.numRef) if one.val else (one.xVal.numRef, one.yVal.numRef)
        found[cells_of(book, one.tx.strRef.f)[0]] = cells_of(book, x.f), cells_of(book, y.f)
    return found


def test_programs_read_the_bare_names_and_the_whole_values(comparison):
    cepac.export(comparison, "r.xlsx")
    read, table = (
        pd.read_excel("r.xlsx", "summary", engine="openpyxl"),
        comparison.tables["summary"],
    )
    assert list(read) == list(table)
    assert read["cost"].tolist() == pytest.approx(table["cost"].tolist(), rel=1e-15)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_shows_units_and_formats(comparison):
    cepac.export(comparison, "r.xlsx", table="summary")
    as_shown = "csv:Text - txt - csv (StarCalc):44,34,76,1,,1033,false,true,true,false,false,3"
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    subprocess.run(["soffice", profile, "--convert-to", as_shown, "r.xlsx"], check=True)
    shown = pd.read_csv("r-summary.csv", dtype=str, index_col="strategy")
    cost = comparison.table["cost"][NAME]
    assert shown["cost (2012 US$ per child)"][NAME] == f"{cost:,.2f}"


@pytest.mark.parametrize(
    ("unit", "values", "formats"),
    [
        ("share", [0.5, 0.00002], ["#,##0.00%", "#,##0.0000%"]),
        ("US$ per child", [1234.5, 0.004], ["#,##0.00", "#,##0.0000"]),
        ("US$, in all", [1e8 + 0.3, 0], ["#,##0", "#,##0"]),
        ("children", [12_000, 3], ["#,##0", ""]),
        ("year", [2027, 2028], ["", ""]),
        ("years per child", [28.74, 2.5, 1e-8], ["#,##0.00", "#,##0.00", "0.0E+00"]),
    ],
)
def test_a_format_fits_the_unit_and_hides_no_small_number(unit, values, formats):
    part = Part("", pd.DataFrame({"x": values}), units={"x": unit})
    assert [own for (own,) in cell_formats(part, "US$")] == formats


def test_a_runs_chart_is_of_its_survival():
    result = cepac.solve("iedea")
    sheet = exported(result)["chart_data"]
    assert [cell.value for cell in sheet[26][:4]] == [
        "Survival",
        None,
        24,
        pytest.approx(result.survival[24]),
    ]


def test_a_comparisons_plane_is_against_the_comparator_and_names_stay_text(comparison):
    book, row = exported(comparison), comparison.differences.loc[NAME, "no-art"]
    plane = series_of(book, 1)
    assert plane["no-art (the origin)"] == ([0], [0])
    (effect,), (cost,) = plane[NAME]
    assert (effect, cost) == pytest.approx((row["incremental_effect"], row["incremental_cost"]))
    assert {cell.data_type for cell in book["chart_data"]["B"] if cell.value} == {"s"}


def test_a_tornados_bars_start_at_the_base_case(scenario):
    result = cepac.sensitivity(scenario, ["care-costs", "lopinavir-price"], **TERMS)
    book, table = exported(result), result.tables["tornado"]
    assert series_of(book, 0)["At the highest value"][1] == pytest.approx(table["lead_at_highest"])
    assert book["charts"]._charts[0].x_axis.crossesAt == pytest.approx(table["lead_at_base"][0])


def test_a_psa_has_its_draws_and_its_acceptability_curves(scenario):
    result = cepac.psa(scenario, 3, comparator="no-art", **TERMS)
    book, costs = exported(result), result.draws["discounted_cost"].unstack()
    assert series_of(book, 0)[NAME][1] == pytest.approx(costs[NAME] - costs["no-art"])
    shares = [series_of(book, 1)[name][1] for name in costs]
    assert [sum(at) for at in zip(*shares, strict=True)] == pytest.approx([1] * len(shares[0]))


def test_a_budgets_chart_has_each_years_cost(scenario):
    result = cepac.budget(scenario, 60)
    years, costs = series_of(exported(result), 0)[NAME]
    assert years == ["2027", "2028"]
    assert costs == pytest.approx(result.table["cost"][result.table["strategy"] == NAME].tolist())


def test_a_result_whose_inputs_cannot_be_read_is_exported_without_charts():
    contents = contents_of(cepac.solve("iedea"))
    newer = replace(contents, scenario_toml=f"a_later_key = 1\n{contents.scenario_toml}")
    with pytest.warns(FileWarning, match="no charts"):
        book = exported(cepac.Result(newer))
    assert "survival" in book
    assert "charts" not in book


@pytest.mark.parametrize(
    ("text", "currency", "kind"),
    [
        ("2025 US$ per DALY averted", "2025 US$", "money"),
        ("2025 MWK, in all", "", "total"),
        ("years per child", "r", "plain"),  # a currency's letters within another unit
        ("as in a user's words", "", "plain"),
        ("", "", "plain"),
    ],
)
def test_a_stored_units_text_gets_its_type_back(text, currency, kind):
    unit = unit_of(text, currency)
    assert (unit.text, unit.kind) == (text, kind)


def test_numbers_of_each_format_have_the_separators_of_their_language():
    numbers = Number(0.12345, "share"), Number(1234.6, "children, in all"), Rounded(0.256, 2)
    assert list(map(str, numbers)) == ["12.35%", "1,235", "0.26"]
    assert [number.worded("pt") for number in numbers] == ["12,35%", "1.235", "0,26"]
