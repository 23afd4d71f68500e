"""Long exports of MER and DHIS2: totals worked by hand, and the refusal of what is unclear."""

import datetime
from pathlib import Path

import pytest
from pytest import approx
from test_projection import changed
from test_series import inputs_by_date

import cepac
from cepac.scenario.reported import RoutineData, reported_years
from cepac.tables.periods import months_of, period_text

HEADER = "indicator,period,age_band,value,sex,site\n"
# Two sites in two quarters. The second splits its ages more finely, and by sex.
ON_ART = """TX_CURR,FY25Q3,<15,1,,North
TX_CURR,FY25Q4,0-4,500,,North
TX_CURR,FY25Q4,5-14,300,,North
TX_CURR,FY25Q4,15+,90000,,North
TX_CURR,FY25Q4,<1,20,Female,South
TX_CURR,FY25Q4,<1,30,Male,South
TX_CURR,FY25Q4,1-4,450,,South
TX_CURR,FY25Q4,5-9,400,,South
TX_CURR,FY25Q4,10-14,0,,South
TX_CURR,FY25Q4,<15,900,,South
"""
OTHERS = """TX_PVLS_N,FY25Q4,<15,630,,
TX_PVLS_D,FY25Q4,<15,900,,
HTS_TST,FY25Q4,<15,77,,
TX_NEW,2025Q1,<15,100,,
TX_NEW,2025Q2,<15,120,,
PMTCT_EID_N,2025Q1,<=2 months,300,,
PMTCT_EID_N,2025Q2,<=2 months,200,,
PMTCT_EID_N,2025Q1,2-12 months,50,,
PMTCT_EID_N,2025Q2,2-12 months,50,,
PMTCT_EID_D,2025Q1,,600,,
PMTCT_EID_D,2025Q2,,400,,
"""


def with_export(rows, header=HEADER):
    Path("export.csv").write_text(header + rows, "utf-8")
    return changed(routine_data="export.csv")


@pytest.mark.parametrize(
    ("cell", "months"),
    [
        ("FY23Q1", "2022-10 to 2022-12"),
        ("FY2023 Qtr4", "2023-07 to 2023-09"),
        ("FY23", "2022-10 to 2023-09"),
        ("2023Q1", "2023-01 to 2023-03"),
        ("2022Oct", "2022-10 to 2023-09"),
        (2023, "2023-01 to 2023-12"),
        (202302, "2023-02 to 2023-02"),
        ("October - December 2022", "2022-10 to 2022-12"),
        ("Oct 2022 to Sep 2023", "2022-10 to 2023-09"),
        (datetime.date(2023, 5, 1), "2023-05 to 2023-05"),
    ],
)
def test_periods_are_read_as_mer_and_dhis2_write_them(cell, months):
    assert period_text(months_of(cell)) == months
    assert months_of(months) == months_of(cell)


def test_sites_sexes_and_bands_add_up_and_quarters_of_a_stock_do_not():
    projection = with_export(ON_ART + OTHERS).values.projection
    reported = reported_years(projection)
    assert reported[2025].on_art == {range(5): 1_000, range(5, 15): 700}
    assert (reported[2025].month, reported[2025].suppressed_share) == (9, 0.7)
    assert reported[2024].on_art == {range(15): 1_500}  # from the series
    assert RoutineData.of(projection).starts() == {months_of("Jan - Jun 2025"): 220}


def test_infants_tested_set_the_uptake_from_that_year():
    by_date = inputs_by_date(with_export(OTHERS))
    uptakes = {date: [test.uptake for test in by_date[date].tests] for date in (96, 108, 132)}
    assert uptakes[108] == uptakes[132] == approx([0.5, 0.1, uptakes[96][2]])


def test_a_projection_meets_them_and_keeps_no_sites_name():
    result = cepac.project(with_export(ON_ART + OTHERS), 12_000)
    rows = result.tables["reported"].query("year == 2025").set_index(["indicator", "ages"])
    assert rows.model["on_art"].tolist() == approx([1_000, 700], rel=0.02)
    assert rows.reported["starts"].item() == 220
    assert rows.model["starts"].item() > 0
    result.save("kept.h5")
    kept = cepac.read_result("kept.h5").scenario
    assert "South" not in kept["projection.routine_data"].to_csv()
    assert reported_years(kept.values.projection)[2025].on_art[range(5)] == 1_000


def test_a_fiscal_year_and_its_quarters_may_have_columns_of_their_own():
    header = "Indicator,Fiscal Year,Quarter,Age Group,numeratordenom,Value\n"
    rows = "TX_PVLS,2025,qtr1,01-04,N,40\nTX_PVLS,2025,qtr1,01-04,D,50\n"
    assert reported_years(with_export(rows, header).values.projection)[2024].suppressed_share == 0.8


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ON_ART.replace("<15,900", "<15,950"), "row 11.*total, of 950.*add up to 900"),
        (ON_ART + "TX_CURR,FY25Q4,3-7,5,,North\n", "overlap those of row"),
        (ON_ART + "TX_CURR,FY25Q4,0-4,500,,North\n", "Delete one"),
        (ON_ART + "TX_CURR,FY25Q4,<15,1000,,Total\n", "total, of 1,000"),
        (ON_ART + "TX_CURR,FY25Q4,<15,1701,,Malawi\n", "'malawi' seems to be a total"),
        (ON_ART + "TX_CURR,FY25Q4,<15,7,,East subtotal\n", "seems to be a total"),
        (ON_ART + "TX_CURR,FY25,<15,1701,,\n", "quarters are never added"),
        ("TX_CURR,FY25,1-14,5,,\n", "lacks some ages"),
        ("TX_CURR,FY25,10-19,5,,\n", "one side of age 15"),
        ("TX_CURR,FY25,1-Apr,5,,\n", "not a band|as a spreadsheet makes"),
        ("TX_CURR,spring,<15,5,,\n", "not a period"),
        ("TX_PVLS,FY25,<15,5,,\n", "suppressed or the tested"),
        ("TX_PVLS_N,FY25,<15,5,,\n", "no denominator"),
        ("TX_PVLS_N,FY25,<15,5,,\nTX_PVLS_D,FY25,<15,4,,\n", "not swapped"),
        ("TX_PVLS_N,FY25,0-4,5,,\nTX_PVLS_D,FY25,<15,9,,\n", "same period and ages"),
        (OTHERS.replace("TX_NEW,2025Q2", "TX_NEW,2025Q3"), "leave a gap or overlap"),
        (OTHERS.replace("2-12 months", "2-18 months"), "its own bands of age"),
        ("HTS_TST,FY25,<15,5,,\n", "no children's rows"),
    ],
)
def test_what_does_not_add_up_is_refused(rows, words):
    with pytest.raises(cepac.InputError, match=f"export.csv.*({words})"):
        with_export(rows)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("TX_CURR,FY25Q4,Unknown Age,5,,North", "unknown age"),
        ("TX_CURR,FY25Q4,<15,,,East", "no value"),
        ("TX CURR,FY25Q4,<15,5,,East", "only like TX_CURR"),
        ("TX_CURR,FY25Q4,<15,1750,,Malawi", "about as many as all the other sites"),
        ("TX_CURR,FY26Q1,<15,800,,North", "from 1,700 to 800"),
        ("TX_PVLS_D,FY25,<15,9,,A\nTX_PVLS_D,FY25,<15,9,,B\nTX_PVLS_N,FY25,<15,8,,B", "count as 0"),
    ],
)
def test_doubtful_rows_get_a_caution(row, words):
    notes = cepac.project(with_export(ON_ART + row), 100).notes
    assert any(words in note and "row 12" in note for note in notes)
