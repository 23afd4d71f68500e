"""Rows, headings, ages and bands of tables, whatever the kind of file."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from table_files import read
from ways_of_saving import workbook

import cepac
from cepac.adult.schema import Schedule
from cepac.adult.zimbabwe.schema import MORTALITY, POPULATION
from cepac.messages import Place
from cepac.scenario.schema.disease import MULTIPLIER, NON_AIDS_RISK
from cepac.scenario.schema.economics import CARE_COST, EVENT_COST, WEIGHT
from cepac.scenario.schema.treatment import DRUG_COST
from cepac.tables.cells import MONTHS, SHARE, YES_NO, Label, Number
from cepac.tables.rows import TableLayout

AGE = Number("an age in months", high=1_200)
RECORDS = TableLayout(
    {"age_months": MONTHS, "entry_age_months": AGE, "exit_age_months": AGE, "died": YES_NO},
    [("died",), ("age_months", "exit_age_months")],
    strict=False,
)
CURVE = TableLayout(
    {"age_months": MONTHS, "survival": SHARE, "lower_95": SHARE},
    [("age_months",), ("survival",)],
    may_be_blank=("lower_95",),
    strict=False,
)


def drug_bands(heading, bands):
    return read(DRUG_COST, f"{heading}\tmonthly_cost", *(f"{b}\t30" for b in bands.split("|")))


def test_a_full_row_whose_folder_number_starts_with_a_hash_is_data():
    rows = read(
        RECORDS,
        "folder,entry_age_months,exit_age_months,died",
        "17,0,14.2,0",
        "# 18,0,3.5,1",
        "# checked on 3 May, by the clerk, in the ward, twice",
    )
    assert rows.cells["exit_age_months"] == (14.2, 3.5)


def test_a_row_that_is_commented_out_is_left_out_with_a_caution():
    rows = read(EVENT_COST, "event,cost", "# in dollars", "# tb,900", "tb,950")
    assert rows.records() == [{"event": "tb", "cost": 950}]
    (caution,) = rows.cautions
    assert (
        str(caution) == "Caution: t.csv, row 3: it starts with #, so it is left out as a comment."
    )


@pytest.mark.parametrize("missing", ["NA", "N/A", "n/a", "NaN", "<NA>", "NULL", ".", "-"])
def test_a_word_for_missing_is_an_empty_cell(missing):
    rows = read(CURVE, "age_months,survival,lower_95", f"0,1,{missing}", "6,0.8,0.7")
    assert rows.cells["lower_95"] == (None, 0.7)
    with pytest.raises(cepac.InputError, match=r"cell B2.*not a number"):
        read(CURVE, "age_months,survival,lower_95", f"0,{missing},1")


@pytest.mark.parametrize("extra", ["art_age_months", "age_years", "exit_age_days", "cd4_pct"])
def test_records_may_have_other_columns(extra):
    rows = read(RECORDS, f"entry_age_months,exit_age_months,died,{extra}", "0,3.5,1,2")
    assert rows.records() == [{"entry_age_months": 0, "exit_age_months": 3.5, "died": "yes"}]


def test_a_slip_in_an_optional_column_is_still_refused():
    with pytest.raises(cepac.InputError, match="Did you mean 'entry_age_months'"):
        read(RECORDS, "entry_age_monhts,exit_age_months,died", "0,3.5,1")


def test_a_source_may_be_a_reference_number():
    rows = read(EVENT_COST, "event,cost,source", "who3,400,12", "who4,1800,12", "tb,950,31")
    assert (rows.cells["cost"], rows.cells["source"]) == ((400, 1800, 950), ("12", "12", "31"))
    assert "400,12 is read as the value 400 from the source 12" in str(rows.cautions[0])
    assert not read(EVENT_COST, "event,cost,source", "who3,400.5,12", "tb,950,31").cautions
    with pytest.raises(cepac.InputError, match="1,800 may be one number"):
        read(EVENT_COST, "event,cost,source", "who3,400", "who4,1,800")


def test_one_byte_of_another_encoding_garbles_nothing():
    text = "event,cost,source\nwho3,400,Moçambique\n".encode() + "tb,950,Côte\n".encode("cp1252")
    Path("t.csv").write_bytes(text)
    assert EVENT_COST.load("t.csv", Path(), Place.of(origin="test")).rows.cells["source"] == (
        "Moçambique",
        "Côte",
    )


def test_dates_reach_a_columns_reader_as_dates():
    @dataclass(frozen=True)
    class AsGiven(Label):
        def read(self, cell, mark=""):
            return cell

    moment = datetime.datetime(2020, 3, 4, 10, 30)
    name = workbook([["born"], [datetime.date(2020, 3, 4)], [moment]])
    day, exact = (
        TableLayout({"born": AsGiven()}, [])
        .read(name, Path(), Place.of(origin="test"))
        .cells["born"]
    )
    assert (day.timetuple()[:3], exact) == ((2020, 3, 4), moment)


def test_exact_ages_may_be_in_any_unit():
    rows = read(RECORDS, "Entry age (days),exit_age_years,died", "487,1.1,0", "6 weeks,2,1")
    assert rows.cells["entry_age_months"] == pytest.approx((16, 42 / 30.4375))
    assert rows.cells["exit_age_months"] == (13.2, 24)


@pytest.mark.parametrize(
    ("heading", "bands", "months"),
    [
        ("age_from_years", "0|0.5|1|13", (0, 6, 12, 156)),
        ("age_from_days", "0|30|183|365|1826|3650", (0, 1, 6, 12, 60, 120)),
        ("Age from, in weeks", "0|26|52", (0, 6, 12)),
        ("age_from_months", "0-35|36-155|156+", (0, 36, 156)),
        ("age_from_months", "0\u201335|36 \u2014 155|≥156", (0, 36, 156)),
        ("age_from_months", "0 to 36|36 to 156|156 and over", (0, 36, 156)),
        ("age_from_months", "156+|<36|36-<156", (156, 0, 36)),
        ("age_from_months", "<=35|36-155|>155", (0, 36, 156)),
        ("age_from_months", "[0,36)|[36,156)|[156,Inf)", (0, 36, 156)),
        ("age_from_years", "0-2|3-12|13+", (0, 36, 156)),
        ("Age (years)", "under 3|3-12|>=13", (0, 36, 156)),
        ("Age group", "0-5 months|6-11 mo|1-4 years|5+ years", (0, 6, 12, 60)),
        ("age_from_months\tage_to_months", "0\t35|36\t155|156\t", (0, 36, 156)),
        ("age_from_months\tage_to_years", "0\t3|36\t13|156\t999", (0, 36, 156)),
        ("age_from_days\tage_to_days", "0\t182|183\t364|365\tInf", (0, 6, 12)),
    ],
)
def test_age_bands_in_other_units_and_with_their_ends(heading, bands, months):
    rows = drug_bands(heading, bands)
    assert rows.cells == {"age_from_months": months, "monthly_cost": (30,) * len(months)}
    assert {type(age) for age in rows.cells["age_from_months"]} == {int}
    assert not rows.cautions


@pytest.mark.parametrize(
    "bands",
    ["<15|15-24|>=25", "<15%|15-24.9%|25%+", "0-14,9|15-24,9|25-100", "<15|15-25|>25"],
)
def test_cd4_bands_as_papers_print_them(bands):
    rows = read(CARE_COST, "cd4_pct_from\tmonthly_cost", *(f"{b}\t9" for b in bands.split("|")))
    assert (rows.cells["cd4_pct_from"], rows.cautions) == ((0, 15, 25), ())


@pytest.mark.parametrize(
    ("heading", "bands", "words"),
    [
        ("age_from_months", "0-23|36+", "cell A2.*leave a gap"),
        ("age_from_months", "0-47|36+", "overlap"),
        ("age_from_months", "0+|36+", "overlap"),
        ("age_from_months", "<35|36+", "leave a gap"),
        ("age_from_months", "0-11|12-24|24+", "same way"),
        ("age_from_months", "0-35|>35", "ambiguous"),
        ("age_from_months", "35-0", "backwards"),
        ("age_from_months", "0|04-Jan", "cell A3.*is a date"),
        ("age_from_months", "0|1.5", "not a whole number"),
        ("age_from_months\tage_to_months", "0\t12|36\t", "leave a gap"),
        ("age_from_months\tage_from_years", "0\t0", "takes no column 'age_from_years'"),
        ("age_from_days", "0|7", "both come to 0"),
        ("age_from_years", "0|101", "years from 0 to 100"),
        ("age_group", "0-4|5+", "no unit"),
        ("age_months", "0|12", "Did you mean 'age_from_months'"),
    ],
)
def test_bands_that_do_not_join_or_are_unclear_are_refused(heading, bands, words):
    with pytest.raises(cepac.InputError, match=words):
        drug_bands(heading, bands)


def test_an_edge_is_never_moved_or_carried_on_silently():
    rows = drug_bands("age_from_weeks", "0|6")
    assert rows.cells["age_from_months"] == (0, 1)
    assert "6 (1.38 months) as 1" in str(rows.cautions[0])
    assert "'36-59', has an end" in str(drug_bands("age_from_months", "0-35|36-59").cautions[0])


def test_inline_rows_and_frames_take_the_same_forms():
    cut = pd.cut([1, 40], [0, 36, 1200], right=False)
    for given in (
        [{"age_from_years": 0, "monthly_cost": "$30"}, {"age_from_years": 3, "monthly_cost": 34}],
        pd.DataFrame({"age_from_months": ["0-35", "36+"], "Monthly cost (USD)": [30, 34]}),
        pd.DataFrame({"age_months": cut, "monthly_cost": [30, 34]}),
    ):
        cells = DRUG_COST.load(given, Path(), Place.of(origin="test")).rows.cells
        assert cells == {"age_from_months": (0, 36), "monthly_cost": (30, 34)}


@pytest.mark.parametrize(
    "lines",
    [
        ("age_from_years,age_to_years,persons", "0,4,50", "5,9,40"),
        ("age_from_years,persons", "0-4,50", "5-9,40"),
        ("Age group,persons", "<5 years,50", "5-9 years,40"),
        ("age_from_months,age_to_months,persons", "0,59,50", "60,119,40"),
    ],
)
def test_adult_tables_keep_their_spans_in_years(lines):
    cells = read(POPULATION, *lines).cells
    assert cells == {"age_from_years": (0, 5), "age_to_years": (4, 9), "persons": (50, 40)}


def test_adult_spans_may_end_at_the_next_start():
    def people(*spans):
        rows = [{"age_from_years": span, "persons": 50} for span in spans]
        return (
            Schedule(POPULATION.load(rows, Path(), Place.of(origin="test")))
            .at([2020])[0]
            .sum(axis=0)
        )

    assert list(people("0-5", "5-10", "10-15")[:16]) == [10] * 15 + [0]
    with pytest.raises(cepac.InputError, match="overlap"):
        people("0-5", "5-9", "10-14")


def test_an_adult_table_takes_only_whole_years():
    with pytest.raises(cepac.InputError, match=r"1.5 years. Give whole years"):
        read(MORTALITY, "age_from_months,deaths_per_person_year", "0,0.1", "18,0.01")


def test_yes_and_no_may_be_codes_with_decimals():
    rows = read(WEIGHT, "event_history,weight", ".00,.9", "1.00,.8")
    assert rows.cells == {"event_history": ("no", "yes"), "weight": (0.9, 0.8)}


@pytest.mark.parametrize(
    "line",
    [r'costs.death = "data\new.csv"', r'extends = "data\base.toml"', r'extends = "C:\Users"'],
)
def test_a_backslash_in_a_path_is_named_as_the_fault(line):
    base = "" if line.startswith("extends") else 'extends = "first-line"\n'
    Path("s.toml").write_text(f"{base}{line}\n")
    with pytest.raises(cepac.InputError, match=r"s\.toml.*a backslash.*/"):
        cepac.load("s.toml")


def test_a_row_of_totals_is_named_as_the_fault():
    with pytest.raises(cepac.InputError, match="a row of totals"):
        read(EVENT_COST, "event,age_from_months,cost", "tb,0,1", "tb,12,2", "Total,12,3")


def test_a_year_of_publication_is_not_taken_for_a_band():
    layout = TableLayout({"year_from": Number("a year"), "share": SHARE}, [("share",)])
    assert read(layout, "share,year", "0.5,2019").cells == {"share": (0.5,)}


def test_a_title_is_not_taken_for_the_header():
    assert read(EVENT_COST, "Cost (USD)", "cost", "400").cells == {"cost": (400,)}


@pytest.mark.parametrize("bands", ["3 kg|6kg", "3-5.9 kg|6 kg and over"])
def test_a_weight_may_name_its_kilograms(bands):
    assert drug_bands("weight_from_kg", bands).cells["weight_from_kg"] == (3, 6)


def faults_of(kind, table, place):
    with pytest.raises(cepac.InputError) as raised:
        kind.load(table, Path(), place)
    return raised.value.faults


def test_each_bad_cell_is_a_fault_with_its_cell_and_the_key_that_names_the_table():
    Path("t.csv").write_text("age_from_months,sex,monthly_risk\n0,x,2\n5-1,f,abc\n0,m,\n")
    key = Place.of(file="s.xlsx", strategy="b", key="mortality.non_aids").in_form("plain workbook")
    faults = faults_of(NON_AIDS_RISK, "t.csv", key)
    assert [(f.code, f.place.get("cell"), f.place.get("column")) for f in faults] == [
        ("tables.unknown-label", "B2", "sex"),
        ("tables.band-backwards", "A3", "age_from_months"),
        ("tables.out-of-range", "C2", "monthly_risk"),
        ("tables.not-a-number", "C3", "monthly_risk"),
        ("tables.empty-cell", "C4", "monthly_risk"),
    ]
    place = faults[0].place
    steps = [place.get(step) for step in ("file", "row", "strategy", "key")]
    assert (steps, place.form) == (["t.csv", 2, "b", "mortality.non_aids"], "plain workbook")
    assert str(place) == "t.csv, row 2 (cell B2), sex"


def test_only_the_first_ten_bad_cells_are_listed():
    rows = [{"age_from_months": -1 if n < 3 else n, "multiplier": "x"} for n in range(50)]
    faults = faults_of(MULTIPLIER, rows, Place.of(key="k"))
    assert [fault.place.get("row") for fault in faults] == [1, 2, 3, *range(1, 8)]


def test_a_missing_file_is_reported_with_the_key_that_names_it():
    Path("s.toml").write_text('extends = "iedea"\nevents.risk = "a [b].csv"\n')
    with pytest.raises(cepac.InputError) as raised:
        cepac.load("s.toml")
    (fault,) = raised.value.faults
    assert (fault.code, fault.place.get("key")) == ("tables.no-such-file", "events.risk")
    assert str(fault) == (
        "a [b].csv: there is no such file. Check its name and folder. "
        "(named in s.toml, events.risk)"
    )


@pytest.mark.parametrize("heading", ["abc", "age_from_year", "share"])
def test_a_faulty_heading_is_placed_at_its_cell(tmp_path, heading):
    (tmp_path / "t.csv").write_text(f"A title\nshare,{heading}\n0.5,1\n")
    layout = TableLayout({"share": SHARE}, [("share",)], refuses_unknown=True)
    with pytest.raises(cepac.InputError) as caught:
        layout.read("t.csv", tmp_path, Place.of(key="shares"))
    assert caught.value.cause.place.get("cell") == "B2"


def test_a_range_of_years_has_no_thousands_mark():
    with pytest.raises(cepac.InputError, match="from 1900 to 2099"):
        Number("a calendar year", 1900, 2099, whole=True).read(24)
