"""Rows, headings, ages and bands of tables, whatever the kind of file."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from ways_of_saving import workbook

import cepac
from cepac.adult.schema import Schedule
from cepac.adult.zimbabwe.schema import MORTALITY, POPULATION
from cepac.evaluate.parameters import Parameter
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


def read(kind, *lines):
    """The rows that a layout or a kind of table reads from a text file with these lines."""
    Path("t.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    if isinstance(kind, TableLayout):
        return kind.read("t.csv", Path(), Place.of(origin="test"))
    return kind.load("t.csv", Path(), Place.of(origin="test")).rows


def drug_bands(heading, bands):
    return read(DRUG_COST, f"{heading}\tmonthly_cost", *(f"{b}\t30" for b in bands.split("|")))


def prices(costs, heading="cost"):
    lines = (f"event {n}\t{cost}" for n, cost in enumerate(costs.split("|")))
    return read(EVENT_COST, f"event\t{heading}", *lines)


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


def test_a_yearly_risk_is_kept_as_typed_and_compounds_to_itself():
    rows = [{"age_from_months": 0, "annual_risk": "12%"}, {"age_from_months": 6, "annual_risk": 1}]
    table = NON_AIDS_RISK.load(rows, Path(), Place.of(origin="test"))
    assert (table.rows.cells["annual_risk"], table.unit_words) == ((0.12, 1), "a year")
    assert table.values == pytest.approx([1 - 0.88 ** (1 / 12), 1])
    assert table.with_values({0: 0.5}, "").values[0] == pytest.approx(0.0561257)


def test_a_yearly_risk_beside_the_monthly_one_is_a_note():
    rows = read(NON_AIDS_RISK, "annual_risk,monthly_risk", "0.12,0.0106")
    assert rows.cells == {"monthly_risk": (0.0106,)}


def test_a_heading_may_say_that_its_numbers_are_percentages():
    assert read(NON_AIDS_RISK, "Monthly risk (%)", "0.5").cells == {"monthly_risk": (0.005,)}


@pytest.mark.parametrize(
    ("kind", "header", "row"),
    [
        (NON_AIDS_RISK, "monthly_risk,unit", "0.1,%"),
        (NON_AIDS_RISK, "monthly_risk,Units", "0.1,per 1000"),
        (NON_AIDS_RISK, "monthly_risk,period", "0.1,year"),
        (NON_AIDS_RISK, "rate_per_100_person_years,unit", "2,per 1000 person-years"),
        (NON_AIDS_RISK, "monthly_risk,unit", "0.1,3 months"),
        (DRUG_COST, "monthly_cost,unit", "360,per month for 6 months"),
        (DRUG_COST, "monthly_cost,unit", "1.8,k"),
        (EVENT_COST, "cost,unit", "40,per bed-day"),
        (EVENT_COST, "cost,unit", "40,per dose"),
        (EVENT_COST, "cost,unit", "40,per month"),
        (EVENT_COST, "cost,unit", "1.8,US$ thousands"),
        (EVENT_COST, "cost,currency", "1.8,KSh '000"),
    ],
)
def test_a_column_of_units_may_not_contradict_the_values(kind, header, row):
    with pytest.raises(cepac.InputError, match=r"cell B2.*not the unit of"):
        read(kind, header, row)


@pytest.mark.parametrize(
    ("kind", "header", "row", "value"),
    [
        (NON_AIDS_RISK, "monthly_risk,unit", "0.1%,%", 0.001),
        (NON_AIDS_RISK, "monthly_risk (%),unit", "0.1,percent", 0.001),
        (NON_AIDS_RISK, "monthly_risk,unit", "0.1,probability per month", 0.1),
        (NON_AIDS_RISK, "monthly_risk,period", "0.1,first year", 0.1),
        (NON_AIDS_RISK, "rate_per_100_person_years,unit", "2,per 100 PY", 2),
        (DRUG_COST, "monthly_cost,unit,age_from_years", "30,years,0", 30),
        (DRUG_COST, "monthly_cost,unit", "30,K per month", 30),
        (DRUG_COST, "monthly_cost,note on units", "30,360 per year", 30),
        (EVENT_COST, "cost,unit,currency", "400,per episode,2024 US$", 400),
        (EVENT_COST, "cost,unit", "400,", 400),
        (EVENT_COST, "cost,unit,period", "400,an episode,year 2024", 400),
        (NON_AIDS_RISK, "rate_per_100_person_years,unit", "2,% a year", 2),
    ],
)
def test_a_column_of_units_that_agrees_changes_nothing(kind, header, row, value):
    assert list(read(kind, header, row).cells.values())[-1] == (value,)


def stated_everywhere(unit):
    """A price of 84 in this unit: in a column, a heading, a row of units and the cell itself."""
    return [
        ("age_from_years,monthly_cost,unit", f"0,84,{unit}"),
        (f"age_from_years,Cost ({unit})", "0,84"),
        ("age_from_years,monthly_cost", f"years,{unit}", "0,84"),
        ("age_from_years,monthly_cost", f"0,84 ({unit})"),
    ]


@pytest.mark.parametrize(
    ("unit", "monthly"),
    [
        ("3 months", 28),
        ("quarterly", 28),
        ("six months", 14),
        ("year", 7),
        ("US$ per patient-year", 7),
        ("USD/yr", 7),
        ("par an", 7),
        ("per week", 365.25),
        ("28 days", 91.3125),
        ("a day", 2556.75),
        ("30 days", 84),
        ("per child per month", 84),
    ],
)
def test_a_price_for_another_period_is_converted_with_a_caution(unit, monthly):
    for lines in stated_everywhere(unit):
        rows = read(DRUG_COST, *lines)
        assert rows.cells["monthly_cost"] == (monthly,), lines
        assert [c.code for c in rows.cautions] == ["tables.converted"] * (monthly != 84)


@pytest.mark.parametrize(
    "unit", ["per tablet", "pack of 90", "bottle", "each", "per visit", "per kg per month"]
)
def test_a_price_for_no_length_of_time_is_refused_by_its_words(unit):
    for lines in stated_everywhere(unit):
        with pytest.raises(cepac.InputError, match=f"{unit}.*not understood"):
            read(DRUG_COST, *lines)


@pytest.mark.parametrize("heading", ["Annual cost", "Yearly price", "annual_cost_usd"])
def test_a_yearly_cost_is_read_unless_a_monthly_one_is_there(heading):
    rows = read(DRUG_COST, f"Age (years),{heading}", "0-2,180", "3+,243")
    assert rows.cells == {"age_from_months": (0, 36), "monthly_cost": (15, 20.25)}
    assert read(DRUG_COST, f"{heading},Monthly cost ($)", "180,16").cells["monthly_cost"] == (16,)
    assert read(DRUG_COST, f"{heading},unit", "180,per year").cells["monthly_cost"] == (15,)
    with pytest.raises(cepac.InputError, match="both as"):
        read(DRUG_COST, f"{heading},unit", "180,per month")


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        (DRUG_COST, "Age (years),Cost|0-2,1", "the heading 'Cost' is not understood"),
        (DRUG_COST, "Prices|Alter;Preis|0;1,5", "the headings 'Alter' and 'Preis' are not"),
        (DRUG_COST, "weight_from_kg,monthly_cost|3 lb,1", "another unit.*convert it"),
        (DRUG_COST, "weight_from_kg,monthly_cost|lb,|3,1", "cell A2.*'lb' is not understood"),
        (DRUG_COST, "age_from_months,monthly_cost|years,$|0,1", "cell A2.*'years' is not"),
        (NON_AIDS_RISK, "monthly_risk,unit|0.1,odds", "cell B2.*'odds' is not understood"),
        (NON_AIDS_RISK, "sex,Risk per year|male,0.1", "'Risk per year' is not.*annual_risk"),
        (WEIGHT, "weight,unit|0.2,disability weight", "'disability weight' is not understood"),
    ],
)
def test_a_heading_or_a_unit_that_is_not_understood_is_named(kind, text, words):
    with pytest.raises(cepac.InputError, match=words):
        read(kind, *text.split("|"))


@pytest.mark.parametrize(("unit", "risk"), [("%", 0.005), ("per 1000", 0.0005), ("risk", 0.5)])
def test_a_row_of_units_holds_for_the_values_under_it(unit, risk):
    rows = read(NON_AIDS_RISK, "Age from,monthly_risk", f"(years),{unit}", "0,.5", "2,.5")
    assert rows.cells == {"age_from_months": (0, 24), "monthly_risk": (risk, risk)}


@pytest.mark.parametrize("bands", ["3 kg|6kg", "3-5.9 kg|6 kg and over"])
def test_a_weight_may_name_its_kilograms(bands):
    assert drug_bands("weight_from_kg", bands).cells["weight_from_kg"] == (3, 6)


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


def test_one_price_in_place_of_a_table_may_name_its_unit():
    assert DRUG_COST.load("$45 per quarter", Path(), Place.of(origin="test")).values == [15]
    with pytest.raises(cepac.InputError, match="'per tablet' is not understood"):
        DRUG_COST.load("0.15 per tablet", Path(), Place.of(origin="test"))


def test_a_column_of_currencies_holds_one():
    assert prices("400\tUSD|950\t$", "cost\tcurrency").currency == "USD"
    with pytest.raises(cepac.InputError, match=r"row 3.*in ZAR, but another is in USD"):
        prices("400\tUSD|18000\tZAR", "cost\tcurrency")


def test_a_row_of_totals_is_named_as_the_fault():
    with pytest.raises(cepac.InputError, match="a row of totals"):
        read(EVENT_COST, "event,age_from_months,cost", "tb,0,1", "tb,12,2", "Total,12,3")


def test_a_year_of_publication_is_not_taken_for_a_band():
    layout = TableLayout({"year_from": Number("a year"), "share": SHARE}, [("share",)])
    assert read(layout, "share,year", "0.5,2019").cells == {"share": (0.5,)}


@pytest.mark.parametrize(
    ("heading", "sign"),
    [("Cost (2024 US$)", "US$"), ("cost_usd_2024", "USD"), ("Cost in F CFA, 2019 prices", "FCFA")],
)
def test_a_heading_may_name_the_year_of_its_prices(heading, sign):
    rows = prices("400", heading)
    assert (rows.cells["cost"], rows.currency) == ((400,), sign)
    with pytest.raises(cepac.InputError, match="just that name"):
        prices("400", f"{heading} thousands")


def test_a_title_is_not_taken_for_the_header():
    assert read(EVENT_COST, "Cost (USD)", "cost", "400").cells == {"cost": (400,)}


@pytest.mark.parametrize(
    "costs",
    [
        "$400.00|$1,800.00|$950.00",
        "$400|$1,800|US$ 950",
        "R 400,00|R 1 800,00|R950,00",
        "400 USD|1800 USD|950",
        "400,00 €|1.800,00 €|EUR 950",
        "KSh 400|KSh 1,800|950/=",
        "400 F CFA|1\u202f800 FCFA|950 XOF",
        "Rs. 400|Rs. 1,800.00|₹950",
        "CHF 400.-|CHF 1'800.-|CHF 950.-",
        " $ 400.00 | $ 1,800.00 | $ 950.00 ",
        "K400|K1 800|ZMW 950",
        "USD 400|USD 1,800|USD 950",
        "400,00|1.800|950",
    ],
)
def test_money_as_it_is_written(costs):
    assert prices(costs).cells["cost"] == (400, 1800, 950)


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ("$400|R 1800", r"cell B3.*in R, but another is in \$"),
        ("400 USD|1800 NAD", "one currency"),
        ("400|1.800", "cell B3.*ambiguous"),
        ("400|1.825", "ambiguous"),
        ("1.200|1.800", "ambiguous"),
        ("€400|€1,800", "ambiguous"),
        ("FCFA 12.345|FCFA 45.675", "ambiguous.*Write 12345 or 12.3450"),
        ("1.245 €|2.375 €", "ambiguous"),
        ("1800|2.500", "ambiguous"),
        ("1,800|1800", "ambiguous"),
        ("400|($1,800.00)", "out of range"),
        ("400|1.8k", "not a number"),
        ("400|$1.8M", "not a number"),
        ("400|400 visits", "not the unit of cost"),
    ],
)
def test_doubtful_money_is_refused(costs, words):
    with pytest.raises(cepac.InputError, match=words):
        prices(costs)


@pytest.mark.parametrize(
    "costs", ["Rp 425.675|Rp 1.825.125", "425,675|1,825,125", "4,25,675|18,25,125"]
)
def test_a_repeated_mark_sets_off_thousands(costs):
    assert prices(costs).cells["cost"] == (425_675, 1_825_125)


def test_a_price_that_may_have_a_thousands_point_is_never_read_silently():
    assert "the point in 12.345 is read as a decimal" in str(prices("12.345|45.675").cautions[0])
    assert not prices("12.345|45.5").cautions
    with pytest.raises(cepac.InputError, match="ambiguous"):
        prices("12.345|45.675", "cost (FCFA)")


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (MULTIPLIER, "17|8|1.125"),
        (MULTIPLIER, "1.200|1.500"),
        (DRUG_COST, "1.125|2.375"),
        (DRUG_COST, "400.0|1.125"),
        (DRUG_COST, "2|1.125|9"),
        (DRUG_COST, "412.375|1800|950.125"),
    ],
)
def test_three_decimals_are_decimals_where_thousands_are_implausible(kind, values):
    lines = (f"{age},{value}" for age, value in enumerate(values.split("|")))
    rows = read(kind, f"age_from_months,{kind.value}", *lines)
    assert rows.cells[kind.value] == tuple(map(float, values.split("|")))


@pytest.mark.parametrize(
    ("typed", "cost"), [("$24.18", 24.18), ("R 1 800,00", 1800), ("$ -", 0), ("$.50", 0.5)]
)
def test_a_price_is_not_taken_for_a_file(typed, cost):
    text = f'extends = "first-line"\n[costs]\ndeath = "{typed}"\nvisit = "{typed}"\n'
    Path("a.toml").write_text(text)
    scenario = cepac.load("a.toml")
    assert (scenario["costs.death"].cost[0], scenario["costs.visit"]) == (cost, cost)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("cd4.mean_pct=$45", "an amount of money"),
        ("mortality.non_aids=€0.01", "an amount of money"),
        ("costs.visit=€1.800", "ambiguous"),
        ("costs.death=#DIV/0!", "spreadsheet's error"),
        ("costs.visit=€1.245", "ambiguous"),
        ("cd4.mean_pct=5‰", "a proportion"),
    ],
)
def test_a_sign_is_taken_only_where_it_is_meant(command, setting, words):
    assert words in command("check", "first-line", "--set", setting, code=2)


def test_only_a_prices_range_may_have_a_currency_sign():
    def highest(key):
        ranges = {"own": {"keys": [key], "lowest": 0, "highest": "$1,800"}}
        scenario = cepac.load("first-line").replace({"uncertainty": ranges})
        return Parameter.of(scenario, "own").amount("highest")

    assert highest("costs.visit") == 1800
    with pytest.raises(cepac.InputError, match="an amount of money"):
        highest("cd4.mean_pct")


@pytest.mark.parametrize("typed", ["5‰", "5 per 1,000", "5/1000", "500 per 100 000", "5e-3"])
def test_a_risk_may_be_per_thousand(typed):
    assert NON_AIDS_RISK.load(typed, Path(), Place.of(origin="test")).values == [0.005]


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
