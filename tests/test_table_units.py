"""The units, periods and money in which tables give their numbers."""

from pathlib import Path

import pytest
from table_files import read

import cepac
from cepac.evaluate.parameters import Parameter
from cepac.messages import Place
from cepac.scenario.schema.disease import MULTIPLIER, NON_AIDS_RISK
from cepac.scenario.schema.economics import EVENT_COST, WEIGHT
from cepac.scenario.schema.treatment import DRUG_COST


def prices(costs, heading="cost"):
    lines = (f"event {n}\t{cost}" for n, cost in enumerate(costs.split("|")))
    return read(EVENT_COST, f"event\t{heading}", *lines)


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


def test_one_price_in_place_of_a_table_may_name_its_unit():
    assert DRUG_COST.load("$45 per quarter", Path(), Place.of(origin="test")).values == [15]
    with pytest.raises(cepac.InputError, match="'per tablet' is not understood"):
        DRUG_COST.load("0.15 per tablet", Path(), Place.of(origin="test"))


def test_a_column_of_currencies_holds_one():
    assert prices("400\tUSD|950\t$", "cost\tcurrency").currency == "USD"
    with pytest.raises(cepac.InputError, match=r"row 3.*in ZAR, but another is in USD"):
        prices("400\tUSD|18000\tZAR", "cost\tcurrency")


@pytest.mark.parametrize(
    ("heading", "sign"),
    [("Cost (2024 US$)", "US$"), ("cost_usd_2024", "USD"), ("Cost in F CFA, 2019 prices", "FCFA")],
)
def test_a_heading_may_name_the_year_of_its_prices(heading, sign):
    rows = prices("400", heading)
    assert (rows.cells["cost"], rows.currency) == ((400,), sign)
    with pytest.raises(cepac.InputError, match="just that name"):
        prices("400", f"{heading} thousands")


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
