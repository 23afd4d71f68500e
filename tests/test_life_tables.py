"""One invented life table, in each layout."""

import math
from pathlib import Path

import pandas as pd
import pytest
from ways_of_saving import decimal_commas, text_file, workbook

import cepac
from cepac.messages import Place
from cepac.scenario.loading import from_toml
from cepac.scenario.schema.disease import NON_AIDS_RISK
from cepac.scenario.writing import to_toml

STARTS, SPANS = (0, 1, 5, 10), (1, 4, 5, -1)
GROUPS = ("<1 year", "1-4 years", "5-9  years", "10+ years")
CODES = ("AGELT1", "AGE1-4", "AGE5-9", "AGE10PLUS")
RATES = {"Male": (0.048, 0.006, 0.0012, 0.024), "Female": (0.036, 0.0048, 0.0012, 0.018)}
RATES["Total"] = (0.042, 0.0054, 0.0012, 0.021)
RISKS = [1 - math.exp(-rate / 12) for sex in ("Male", "Female") for rate in RATES[sex]]
MX = "nMx - age-specific death rate between ages x and x+n"
QX = "nqx - probability of dying between ages x and x+n"
EACH = [(sex, age) for sex in RATES for age in range(4)]


def probability(sex, age):
    return 1 - math.exp(-RATES[sex][age] * SPANS[age]) if age < 3 else 1


def who_wide(*indicators):
    value = {MX: lambda sex, age: RATES[sex][age], QX: probability}
    return [
        [None, None, 2021, 2021, 2021],
        ["Indicator", "Age Group", "Male", "Female", "Both sexes"],
    ] + [
        [name, GROUPS[age], *(value.get(name, lambda *_: 99_000)(sex, age) for sex in RATES)]
        for name in indicators
        for age in range(4)
    ]


WHO_SEXES = {"Male": "MLE", "Female": "FMLE", "Total": "BTSX"}
UN = [["Location", "Variant", "Time", "Sex", "AgeGrp", "AgeGrpStart", "AgeGrpSpan", "mx", "qx"]] + [
    ["Kenya", "Medium", 2023, s, "04-Jan", STARTS[a], SPANS[a], RATES[s][a], probability(s, a)]
    for s, a in EACH
]
LAYOUTS = {
    "WHO, wide": who_wide("lx - number of people left alive at age x", QX, MX),
    "WHO, long": [["Indicator", "Location", "Period", "Dim1", "Dim2", "FactValueNumeric", "Value"]]
    + [
        [MX, "Kenya", 2021, s, GROUPS[a], RATES[s][a], round(RATES[s][a], 2)] for s, a in EACH[::-1]
    ],
    "WHO, current": [["Indicator", "Dim1", "Dim2", "FactValueNumeric", "FactValueUoM", "Value"]]
    + [[MX, s, GROUPS[a], round(RATES[s][a], 3), None, RATES[s][a]] for s, a in EACH],
    "IHME": [["measure_name", "sex_name", "age_name", "cause_name", "metric_name", "val"]]
    + [
        ["Deaths", s, GROUPS[a], cause, metric, round(RATES[s][a] * scale)]
        for cause, metric, scale in [
            ("All causes", "Number", 7e5),
            ("HIV/AIDS", "Rate", 1e4),
            ("All causes", "Rate", 1e5),
        ]
        for s, a in EACH
    ],
    "per 1,000": [["sex", "age", "mx (per 1000)"]]
    + [[s, STARTS[a], round(1_000 * RATES[s][a], 1)] for s, a in EACH],
    "a row of units": [["sex", "age", "mx"], [None, "years", "per 100,000"]]
    + [[s, STARTS[a], round(1e5 * RATES[s][a])] for s, a in EACH],
    "WHO, codes": [["IndicatorCode", "SpatialDim", "TimeDim", "Dim1", "Dim2", "NumericValue"]]
    + [
        ["LIFE_0000000029", "KEN", 2021, f"SEX_{WHO_SEXES[s]}", f"AGEGROUP_{CODES[a]}", RATES[s][a]]
        for s, a in EACH
    ],
    "WHO, older": [["GHO (DISPLAY)", "AGEGROUP (CODE)", "SEX (CODE)", "Numeric"]]
    + [[MX, CODES[a], WHO_SEXES[s], RATES[s][a]] for s, a in EACH],
    "UN": UN,
    "UN, workbook": [["World Population Prospects"], []]
    + [["Sex", "Year", "Age (x)", "Age interval (n)", "Central death rate m(x,n)"]]
    + [[s, 2023, STARTS[a], SPANS[a], RATES[s][a]] for s, a in EACH],
    "a column for each sex": [["age", "mxM", "Female nMx"]]
    + [[STARTS[a], RATES["Male"][a], RATES["Female"][a]] for a in range(4)],
    "sexes above": [[None, "Males", None, "Females"], ["Age", "mx", "qx", "mx", "qx"]]
    + [[STARTS[a], RATES["Male"][a], 0.5, RATES["Female"][a], 0.5] for a in range(4)],
    "one period": [["iso3", "sex", "age_from_years", "mx_2020_2025"]]
    + [["KEN", s, STARTS[a], RATES[s][a]] for s, a in EACH],
}


def load(given):
    return NON_AIDS_RISK.load(given, Path(), Place.of(origin="test"))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "save", [text_file, workbook, lambda rows: text_file(decimal_commas(rows), delimiter=";")]
)
def test_each_layout_gives_the_same_monthly_risks(layout, save):
    table = load(save(LAYOUTS[layout]))
    assert table.axes == {"sex": ("male", "female"), "age_from_months": (0, 12, 60, 120)}
    assert table.values == pytest.approx(RISKS)
    assert table.values[0] == pytest.approx(0.003992, abs=5e-7)
    (caution,) = table.rows.cautions
    assert "includes deaths from HIV" in str(caution)


@pytest.mark.parametrize("rows", [who_wide(QX), [[*row[:7], row[8]] for row in UN]])
def test_probabilities_are_spread_over_their_age_groups(rows):
    table = load(text_file(rows))
    assert table.values == pytest.approx(RISKS[:3] + RISKS[4:7])
    assert "up to the age of 10, and the last of them holds" in str(table.rows.cautions[1])


def hmd(title, header, *rows):
    lines = ("".join(f"{cell:>12}" for cell in row) for row in (header.split(), *rows))
    Path("hmd.txt").write_text(f"Exampleland, {title}\tLast modified: 2024\n\n" + "\n".join(lines))
    return "hmd.txt"


def test_the_human_mortality_databases_title_gives_the_measure_and_the_sex():
    rows = [[2020, ("0", "1-4", "5-9", "10+")[a], *(RATES[s][a] for s in RATES)] for a in range(4)]
    by_sex, life_table = "Year Age Male Female Total", "Year Age qx ax mx"
    assert load(hmd("Death rates (period 5x1)", by_sex, *rows)).values == pytest.approx(RISKS)
    both = load(hmd("Life tables (period 5x1), Total", life_table, *rows))
    assert both.values[0] == pytest.approx(1 - math.exp(-0.042 / 12))
    with pytest.raises(cepac.InputError, match="females, but not the other sex"):
        load(hmd("Life tables (period 5x1), Females", life_table, *rows))
    with pytest.raises(cepac.InputError, match="nothing says what the columns"):
        load(hmd("Deaths (period 5x1)", by_sex, *rows))


@pytest.mark.parametrize(
    "rows",
    [
        [["age", "qx x 1000"], ["<1", 50], ["1-4", 20]],
        [["age_group_name", "measure_name", "val"]]
        + [[ages, "Probability of death", q] for ages, q in (("<1 year", 0.05), ("1 to 4", 0.02))],
    ],
)
def test_probabilities_by_other_names(rows):
    assert (1 - load(text_file(rows)).values) ** [12, 48] == pytest.approx([0.95, 0.98])


def test_whos_rounded_column_alone_gets_a_caution():
    table = load(text_file([row[:4] for row in LAYOUTS["WHO, current"]]))
    assert "rounded to three decimals" in str(table.rows.cautions[1])


def test_single_ages_for_both_sexes():
    table = load(pd.DataFrame({"Age": range(111), "qx": [0.1] * 110 + [1]}))
    assert table.axes == {"age_from_months": tuple(range(0, 1_201, 12))}
    assert (1 - table.values) ** 12 == pytest.approx(0.9)
    assert "names no sex" in str(table.rows.cautions[1])


def test_a_last_group_with_an_end_keeps_its_probability():
    table = load([{"age_group": "0", "nqx": 0.05}, {"age_group": "1-4", "nqx": 0.02}])
    assert (1 - table.values) ** [12, 48] == pytest.approx([0.95, 0.98])


def test_a_scenario_keeps_the_risks_and_check_gives_the_caution(command):
    name = text_file(UN)
    scenario = cepac.load("first-line").replace({"mortality.non_aids": name})
    again = from_toml("again", to_toml(scenario), Place.of(origin="stored"))
    assert again["mortality.non_aids"].equals(scenario["mortality.non_aids"])
    assert "deaths from HIV" in " ".join(
        command("check", "first-line", "--set", f"mortality.non_aids={name}").split()
    )


def test_monthly_risks_beside_a_life_tables_columns_are_taken_as_they_are():
    rows = [["age_from_months", "x", "mx", "monthly_risk"], [0, 0, 0.048, 0.001]]
    assert load(text_file(rows)).values == [0.001]


def changed(row, column, cell):
    rows = [list(cells) for cells in UN]
    rows[row][column] = cell
    return rows


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (changed(5, 0, "Malawi"), r"2 countries \(Kenya, Malawi\). Keep the rows of one"),
        (changed(5, 2, 2024), "2 years"),
        (changed(5, 1, "High"), "2 variants"),
        ([[None, None, 2021, 2021, 2019], *who_wide(MX)[1:]], "2 years.*Keep the columns of one"),
        ([["age", "mx_2020_2025", "mx_2025_2030"], [0, 0.1, 0.1]], "2020-2025, 2025-2030"),
        ([*UN, UN[1]], "two values for one sex"),
        ([[None, None, "Males", "Females"], ["Age", "mx", "mx", "mx"], [0, 1, 1, 1]], "mx_male"),
        ([["Males", None, "Females"], ["x", "mx", "x", "mx"], [0, 1, 1, 1]], "two different ages"),
        (UN[:5], "males, but not the other sex"),
        (UN[:2] + UN[3:], "leave a gap"),
        (changed(1, 7, 48), "cell H2.*not per 1,000"),
        (changed(1, 7, None), "cell H2.*empty"),
        (changed(1, 3, "other"), "cell D2.*unknown"),
        ([["Age group", "nMx"], ["0", 0.1], ["01-Apr", 0.1]], "cell A3.*is a date"),
        ([["Indicator", "Age", "FactValueNumeric", "Value"], [MX, 0, 0.04, 0.048]], "differ by"),
        ([["age", "mx"], ["<5", 0.01], ["<1", 0.05]], "overlap. Delete the rows of the wider"),
        ([["age", "mx"], ["All ages", 0.01]], "not an age group"),
        ([["age", "mx", "unit"], [0, 0.004, "per month"]], "cell C2.*not the unit"),
        ([["age", "lx"], [0, 100_000]], "'lx' is not understood.*a life table"),
        (who_wide("ex - expectation of life at age x"), "no rows of death rates"),
    ],
)
def test_a_life_table_that_is_not_one_whole_table_is_refused(rows, words):
    with pytest.raises(cepac.InputError, match=words):
        load(text_file(rows))


def test_ages_whose_unit_is_given_as_months_are_refused(tmp_path):
    (tmp_path / "t.csv").write_text("age,mx\nmonths,\n0,0.04\n12,0.005\n")
    with pytest.raises(cepac.InputError, match="'months' is not understood as the unit"):
        NON_AIDS_RISK.load("t.csv", tmp_path, Place())
