"""Workbooks as other programs save them. tests/data/workbooks/make.py says what is in each."""

import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.styles import Font
from ways_of_saving import workbook

import cepac
from cepac.messages import Place
from cepac.scenario.schema.disease import NON_AIDS_RISK
from cepac.scenario.schema.economics import CARE_COST, DEATH_COST, EVENT_COST
from cepac.scenario.schema.treatment import DRUG_COST

BOOKS = Path(__file__).parent / "data" / "workbooks"
# Gnumeric leaves hidden thousands out of the formats of an .ods.
WITH_FORMATS = [
    "xlsxwriter.xlsx",
    *(f"libreoffice.{suffix}" for suffix in ("xlsx", "xls", "ods")),
    *(f"gnumeric.{suffix}" for suffix in ("xlsx", "xls")),
]
ALL = [*WITH_FORMATS, "gnumeric.ods", "binary.xlsb"]
PRICES = [["event", "cost"], ["who3", 400], ["who4", 1800], ["tb", 950]]


def cells(kind, name, folder=BOOKS):
    return kind.load(name, folder, Place.of(origin="test")).rows.cells


def edited(rows, change):
    book = openpyxl.load_workbook(workbook(rows))
    change(book.active)
    book.save("table.xlsx")
    return "table.xlsx"


def formatted(kind, rows, cell, code):
    name = edited(rows, lambda sheet: setattr(sheet[cell], "number_format", code))
    return cells(kind, name, Path())


@pytest.mark.parametrize("name", WITH_FORMATS)
def test_a_whole_scenario_is_read_as_it_is_shown(name):
    scenario = cepac.load(BOOKS / name)
    assert scenario["care.monthly_loss_risk"] == 0.005
    assert (scenario["cd4.mean_pct"], scenario["cohort.female_share"]) == (31, 0.48)
    assert scenario["costs.event"].to_dict("list") == {
        "event": ["who3", "who3", "who4", "who4", "tb", "tb"],
        "age_from_months": [0, 12] * 3,
        "cost": [400, 0, 1800, 1600, 950, 950],
        "source": ["Moçambique 2024"] * 2 + ["12", "12", "31", "31"],
    }
    own = scenario.strategy("better retention")
    assert (own["care.monthly_loss_risk"], own["costs.visit"]) == (0.001, 40)
    assert scenario["costs.visit"] == cepac.load("first-line")["costs.visit"]


@pytest.mark.parametrize("name", ALL)
def test_percent_formats_and_errors_are_known_in_every_kind_of_file(name):
    assert cells(CARE_COST, f"{name}#care") == {
        "cd4_pct_from": (0, 15, 25),
        "monthly_cost": (205, 115, 25),
    }
    with pytest.raises(cepac.InputError, match=r"cell B2.*#DIV/0! is a spreadsheet's error"):
        cells(EVENT_COST, f"{name}#error")


@pytest.mark.parametrize("name", WITH_FORMATS)
@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        ("thousands", "holds 1.8, but .* as 1800"),
        ("hidden thousands", "holds 1800, but .* as 1.8"),
        ("dates", "cell A3.*is a date"),
    ],
)
def test_a_cell_that_shows_something_else_is_refused(name, sheet, words):
    with pytest.raises(cepac.InputError, match=words):
        cells(EVENT_COST, f"{name}#{sheet}")


@pytest.mark.parametrize("name", [*WITH_FORMATS, "gnumeric.ods"])
def test_formats_in_two_currencies_are_refused(name):
    with pytest.raises(cepac.InputError, match=r"cell B3.*in R, but another is in \$"):
        cells(EVENT_COST, f"{name}#mixed")


@pytest.mark.parametrize("name", ["other-writers", "whole-sheet-size", "line-break-escape"])
def test_prices_from_other_writers(name):
    found = cells(EVENT_COST, f"{name}.xlsx")
    assert found["cost"] == (400, 1800, 950)
    assert set(found.get("source", ())) <= {"Price list 2024"}


def test_scenarios_from_other_writers():
    assert cepac.load(BOOKS / "strict-ooxml.xlsx")["costs.visit"] == 40
    assert cepac.load(BOOKS / "printed-percent.xlsx")["care.monthly_loss_risk"] == 0.005
    merged = cepac.load(BOOKS / "merged-strategy.xlsx")
    assert merged.strategy("better retention")["costs.visit"] == 40 != merged["costs.visit"]
    with pytest.raises(cepac.InputError, match=r"cell C3, costs.death: #REF! is a spreadsheet's"):
        cepac.load(BOOKS / "error-value.xlsx")


def test_a_zero_that_stands_in_for_a_result_is_refused():
    with pytest.raises(cepac.InputError, match=r"cell C2.*never calculated"):
        cells(EVENT_COST, "uncalculated-zero.xlsx")


@pytest.mark.parametrize(
    ("code", "risk"),
    [
        ("0.0%", 0.5),
        (r"0.0\%", 0.005),
        ('0.0" %";[Red]-0.0" %"', 0.005),
        ('"%"0.0', 0.005),
        ("0.0‰", 0.0005),
        ('0.0" per 1,000"', 0.0005),
        ("0.0_%", 0.5),
        ('[>1]0"%";0.0%', 0.5),
        ('[<1]0.0"%";0', 0.005),
        ("0.00E+00", 0.5),
        ('0.0" percent"', 0.005),
        ('0.0" per cent a month"', 0.005),
        ('0.0" per thousand"', 0.0005),
        ('0.0" per 30 days"', 0.5),
    ],
)
def test_a_risk_is_what_its_format_shows(code, risk):
    assert formatted(NON_AIDS_RISK, [["monthly_risk"], [0.5]], "A2", code) == {
        "monthly_risk": (risk,)
    }


@pytest.mark.parametrize(
    "code", ["#,##0", '"K"#,##0.00', '#,##0.00\\ "€"', '0.0,,"M"', '_("$"* #,##0_)', '0" a visit"']
)
def test_a_format_of_money_changes_no_amount(code):
    assert formatted(DEATH_COST, [["cost"], [1800]], "A2", code) == {"cost": (1800,)}


@pytest.mark.parametrize(
    ("kind", "code"),
    [
        (DEATH_COST, '0.0" p.a."'),
        (NON_AIDS_RISK, '0%" a year"'),
        (NON_AIDS_RISK, '0.0" per 100 child-years"'),
    ],
)
def test_a_format_that_prints_another_period_is_refused(kind, code):
    with pytest.raises(cepac.InputError, match=f"cell A2.*not the unit of {kind.value}"):
        formatted(kind, [[kind.value], [0.5]], "A2", code)


def test_a_format_that_prints_a_prices_period_converts_it():
    rows = [["monthly_cost"], [360]]
    assert formatted(DRUG_COST, rows, "A2", '"$"0.0" per year"') == {"monthly_cost": (30,)}
    with pytest.raises(cepac.InputError, match=r"cell A2.*per pack' is not understood"):
        formatted(DRUG_COST, rows, "A2", '"$"0.0" per pack"')


@pytest.mark.parametrize(
    ("key", "value", "code", "read"),
    [
        ("end_age_months", 40, '0" months"', 40),
        ("end_age_months", 40, '0" years"', None),
        ("care.monthly_loss_risk", 0.04, '0.00" percent"', 0.0004),
        ("care.monthly_loss_risk", 0.04, '0%" yearly"', None),
        ("discounting.annual_rate", 0.04, '0%" a year"', 0.04),
        ("costs.routine_care", 360, '"$"0" per year"', None),
        ("costs.routine_care[age_from_months=0]", 360, '"$"0" per year"', None),
        ("costs.routine_care", 360, '"$"0" per pack"', None),
        ("costs.cd4_test", 12, '"$"0" per test"', 12),
        ("economics.threshold", 500, '"$"0" per year of life"', 500),
    ],
)
def test_a_unit_that_is_printed_on_the_scenario_sheet_counts(key, value, code, read):
    def change(sheet):
        sheet.title, sheet["B3"].number_format = "scenario", code

    name = edited([["key", "value"], ["extends", "first-line"], [key, value]], change)
    if read is None:
        with pytest.raises(cepac.InputError, match=r"cell B3.*not the unit of"):
            cepac.load(name)
    else:
        assert cepac.load(name)[key] == read


def test_a_format_may_name_an_ages_unit():
    rows = [["age_from_months", "monthly_cost"], [0, 30], [3, 34]]
    assert formatted(DRUG_COST, rows, "A3", '0" years"')["age_from_months"] == (0, 36)


@pytest.mark.parametrize("far", [(1_048_576, 1), (1, 1_024), (1_048_576, 16_384)])
def test_a_far_cell_with_a_format_and_no_value_does_not_count(far):
    name = edited(PRICES, lambda sheet: setattr(sheet.cell(*far), "font", Font(bold=True)))
    assert cells(EVENT_COST, name, Path())["cost"] == (400, 1800, 950)


def test_a_far_value_is_refused_before_memory_is_taken_for_it():
    name = edited(PRICES, lambda sheet: sheet.cell(900_000, 900, "stray"))
    with pytest.raises(cepac.InputError, match="row 900,000 and column 900, over the limit"):
        cells(EVENT_COST, name, Path())


def test_another_sheet_may_be_over_the_limit():
    name = edited(PRICES, lambda sheet: sheet.parent.create_sheet("wide").cell(1, 2_000, "x"))
    assert cells(EVENT_COST, name, Path())["cost"] == (400, 1800, 950)


def test_merged_titles_headings_and_rows():
    rows = [["Prices in 2024"], ["event", "Amounts"], [None, "cost"], ["tb", 950], [], ["who3", 4]]
    rows += [[], ["From the price list"]]
    ranges = ("A1:B1", "A2:A3", "A4:A5", "B4:B5", "A8:B8")
    name = edited(rows, lambda sheet: list(map(sheet.merge_cells, ranges)))
    assert cells(EVENT_COST, name, Path()) == {"event": ("tb", "who3"), "cost": (950, 4)}


def test_a_heading_merged_over_two_columns_of_values_is_refused():
    name = edited([["event", "cost"], ["tb", 950, 990]], lambda sheet: sheet.merge_cells("B1:C1"))
    with pytest.raises(cepac.InputError, match=r"cell B1.*merged over several columns"):
        cells(EVENT_COST, name, Path())


def test_two_currencies_on_the_scenario_sheet_are_refused():
    rows = [["key", "value"], ["extends", "first-line"], ["costs.visit", "$4"]]
    workbook([*rows, ["costs.death", "R 400"]], "a.xlsx", sheet="scenario")
    with pytest.raises(cepac.InputError, match=r"cell B4.*one currency"):
        cepac.load("a.xlsx")


def test_a_workbook_is_known_by_its_content():
    shutil.copy(BOOKS / "libreoffice.xlsx", "misnamed.xls")
    assert cells(CARE_COST, "misnamed.xls#care", Path())["cd4_pct_from"] == (0, 15, 25)


def test_repeated_cells_of_an_ods_are_counted_and_not_unpacked():
    with zipfile.ZipFile(BOOKS / "libreoffice.ods") as old, zipfile.ZipFile("a.ods", "w") as new:
        for part in old.namelist():
            many = b'<table:table-row table:number-rows-repeated="2000000000" '
            new.writestr(part, old.read(part).replace(b"<table:table-row ", many, 1))
    with pytest.raises(cepac.InputError, match="over the limit"):
        cells(CARE_COST, "a.ods#care", Path())


def test_a_long_ods_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr("cepac.limits.TABLE_ROWS", 2)
    monkeypatch.setattr("cepac.tables.workbooks.ods_marks._SheetScanner.add_rows", None)
    with pytest.raises(cepac.InputError, match="over the limit of 2 rows"):
        cells(CARE_COST, "libreoffice.ods#care", BOOKS)


@pytest.mark.parametrize("name", ["libreoffice.xls", "libreoffice.ods", "xlsxwriter.xlsx"])
@given(share=st.floats(0, 0.9))
def test_a_workbook_that_is_cut_short_is_refused(name, share):
    data = (BOOKS / name).read_bytes()
    Path(name).write_bytes(data[: int(share * len(data))])
    with pytest.raises(cepac.InputError, match="not a whole"):
        cells(CARE_COST, f"{name}#care", Path())
