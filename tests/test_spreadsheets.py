import datetime
import math
import zipfile
from pathlib import Path

import openpyxl
import pytest
from ways_of_saving import WAYS, text_file, workbook

import cepac
from cepac import limits
from cepac.messages import Place
from cepac.scenario import keys
from cepac.scenario.files import bundled_names
from cepac.scenario.inputs import draft_of, entries_of
from cepac.scenario_io.loading import load_any
from cepac.tables.cells import TEXT
from cepac.tables.rows import SOURCE

RECORDS = [
    {"entry_age_months": 0.5, "exit_age_months": 12.25, "died": "yes"},
    {"entry_age_months": 3, "exit_age_months": 60, "died": "no"},
]
RISKS = [["age_from_months", "monthly_risk"], [0, 0.078], [12, 0.01]]


@pytest.fixture(scope="module")
def every_table():
    """The reader and the rows of each kind of table in the bundled scenarios, and of records."""
    loaded = [load_any(name) for name in bundled_names()]
    loaded.append(cepac.load("unaids").replace({"calibration.target": RECORDS}))
    deaths = [{"year": 1950, "sex": "both", "age_from_years": 0, "deaths_per_person_year": 0.125}]
    deaths.append(deaths[0] | {"age_from_years": 5, "deaths_per_person_year": 0.01})
    loaded.append(load_any("zimbabwe-ncd").replace({"mortality.table": deaths}))
    tables = {}
    for scenario in loaded:
        for key, entry in entries_of(scenario).items():
            if len(getattr(entry.value, "rows", ())):
                cells = {k: v for k, v in entry.value.rows.cells.items() if k != SOURCE}
                field = keys.find(draft_of(scenario).schema, key, "")
                tables[repr(field.reader), *cells] = field, cells
    assert len(tables) > 20
    return tables.values()


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_gives_the_clean_table(every_table, way):
    for field, cells in every_table:
        name = WAYS[way]([list(cells), *map(list, zip(*cells.values(), strict=True))])
        if way == "semicolons" and len(cells) == 1:
            continue  # with no semicolon in sight, 0,16 may be two cells: see the refusals below
        expected = dict(cells)
        if way in ("windows-1252", "xlsx-untidy"):  # free text stays as typed
            for column in (name for name in cells if field.reader.layout.columns.get(name) is TEXT):
                expected[column] = tuple(text and text.upper() for text in cells[column])
        assert field.read(name, Path(), Place.of(origin="test")).rows.cells == expected


def non_aids(given):
    return cepac.load("iedea").replace({"mortality.non_aids": given})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age_from_months,monthly_risk\n0,0,078\n", "row 2: the row has more values"),
        ("age_from_months,monthly_risk,source\n0,0,16\n", "cell C2.*may be one number"),
        ("age_from_months,monthly_risk,source\n0,7,8%\n", "cell C2.*may be one number"),
        ("\n" * 51 + "monthly_risk\n0.1\n", "first 51 rows. At most 50 rows"),
        ("age_from_months,monthly_risk\n0,7.8\n", r"cell B2.*write 7.8%"),
        ("age_from_months,monthly_risk\n0,0.1\n12,\n", "cell B3.*empty"),
        ("age_from_months,monthly_risk\n0,<0.1\n", "cell B2.*not a number"),
        ("age_from_months;monthly_risk\n0;0,1\n1.000;0,2\n", "cell A3.*ambiguous"),
        ("age_from_months,monthly_risk,Monthly Risk\n0,0.1,0.2\n", "stands twice"),
        ("age_from,monthly_risk\n0,0.1\n", "age_from_months"),
        ("monthly_risk,rate_per_100_person_years\n0.1,2\n", "Keep one"),
        ("age_from_months,monthly_risk\n0,0.1\n12", "cut short"),
        ("monthly_risk\n0,16\n", "row 2: the row has more values"),
        ("", "no header row"),
    ],
)
def test_a_doubtful_text_file_is_refused_with_its_place(text, words):
    Path("table.csv").write_text(text)
    with pytest.raises(cepac.InputError, match=words):
        non_aids("table.csv")


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("=B2/2", "no saved value"),
        ("#DIV/0!", "not a number"),
        (datetime.date(2024, 1, 5), "not a number"),
        (True, "not a number"),
        (None, "unmerge"),
    ],
)
def test_a_doubtful_cell_is_refused_by_name(cell, words):
    with pytest.raises(cepac.InputError, match=f"cell B3.*{words}"):
        non_aids(workbook([*RISKS[:2], [12, cell]]))


def test_a_failed_lookup_is_no_name_of_an_event():
    with pytest.raises(cepac.InputError, match=r"cell A2.*not a name"):
        cepac.load("iedea").replace(
            {"events.risk": workbook([["event", "monthly_risk"], ["#N/A", 0]])}
        )


def test_a_rate_gives_the_result_of_its_risk():
    by_rate = non_aids(text_file([["Rate per 100 person-years"], [12]]))
    by_risk = non_aids(1 - math.exp(-0.01))
    assert cepac.solve(by_rate).life_years == pytest.approx(cepac.solve(by_risk).life_years)


def test_a_scenario_file_may_come_from_notepad():
    Path("a.toml").write_bytes('extends = "iedea"\r\ncd4.mean_pct = 31\r\n'.encode("utf-8-sig"))
    assert cepac.load("a.toml")["cd4.mean_pct"] == 31


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("cd4.mean_pct =\xa031", "no-break space .* column 15"),
        ("description = “Mine”", "left double quotation mark .* column 15"),
        ('description = "Mine”', "right double quotation mark .* column 20"),
    ],
)
def test_a_word_processors_character_in_a_scenario_is_named(line, words):
    Path("a.toml").write_text(f'extends = "iedea"\n{line}\n', encoding="utf-8")
    with pytest.raises(cepac.InputError, match=f"line 2.*{words}"):
        cepac.load("a.toml")


def test_files_past_the_limits_are_refused_unread(monkeypatch):
    with Path("huge.csv").open("wb") as file:
        file.truncate(limits.TABLE_FILE_BYTES + 1)
    Path("long.csv").write_text("monthly_risk" + "\n" * (limits.TABLE_ROWS + 1))
    Path("wide.csv").write_text("monthly_risk" + "," * limits.TABLE_COLUMNS)
    book = openpyxl.Workbook()
    book.active["A1"], book.active[f"A{limits.TABLE_ROWS + 1}"] = "monthly_risk", 0
    book.save("long.xlsx")
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as bomb:
        bomb.writestr("sheet", " " * 2_000_000)
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 1_000_000)
    for name in ("huge.csv", "long.csv", "wide.csv", "long.xlsx", "bomb.xlsx"):
        with pytest.raises(cepac.InputError, match="limit"):
            non_aids(name)
    Path("deep.toml").write_text("a = " + "[" * 5_000 + "]" * 5_000)
    with pytest.raises(cepac.InputError, match="nested too deeply"):
        cepac.load("deep.toml")
