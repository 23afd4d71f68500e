"""Exporting to a folder again, and what a cell cannot hold."""

import csv
from pathlib import Path

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

import cepac
from cepac.report.document import Table
from cepac.report.results import input_blocks
from cepac.storage.output import FileWarning

pytestmark = pytest.mark.filterwarnings("error::cepac.storage.output.FileWarning")


@pytest.fixture(scope="module")
def treated():
    return cepac.simulate(cepac.load("lifetime").replace({"end_age_months": 24}), 20)


@pytest.fixture(scope="module")
def untreated():
    return cepac.solve("iedea")


def names(folder):
    return {path.stem for path in Path(folder).iterdir()}


def test_another_results_tables_go_and_the_users_files_stay(treated, untreated):
    cepac.export(treated, "out")
    Path("out/mine.csv").write_text("mine")
    edited = Path("out/care.csv").read_bytes() + b"my row\n"
    Path("out/care.csv").write_bytes(edited)
    for _ in range(2):
        with pytest.warns(FileWarning, match=r"still has care\.csv, which may not be"):
            cepac.export(untreated, "out", force=True)
    assert "costs" in treated.tables
    assert names("out") == {"about", "columns", "mine", "care", *untreated.tables}
    assert Path("out/care.csv").read_bytes() == edited


def test_a_users_file_with_a_tables_name_stays(untreated):
    cepac.export(untreated, "out")
    Path("out/costs.csv").write_text("mine")
    cepac.export(cepac.solve("unaids"), "out", force=True)
    assert Path("out/costs.csv").read_text() == "mine"


def test_tables_of_a_folder_without_stamps_are_named_and_kept(treated, untreated):
    cepac.export(treated, "out")
    about = Path("out/about.csv")
    about.write_bytes(about.read_bytes().partition(b"\nfile ")[0])  # as the first release wrote it
    with pytest.warns(FileWarning, match=r"costs\.csv"):
        cepac.export(untreated, "out", force=True)
    assert "costs" in names("out")


def test_single_tables_gather_in_a_folder(treated, untreated):
    for table in ("costs", "care"):
        cepac.export(treated, "out", table=table, force=True)
    with pytest.warns(FileWarning, match=r"costs\.csv"):
        cepac.export(untreated, "out", table="survival", force=True)
    assert names("out") == {"about", "columns", "costs", "care", "survival"}
    cepac.export(untreated, "out", force=True)
    assert names("out") == {"about", "columns", *untreated.tables}


def test_a_refused_export_removes_nothing(treated, untreated):
    cepac.export(treated, "out")
    with pytest.raises(cepac.InputError, match="--force"):
        cepac.export(untreated, "out")
    assert names("out") == {"about", "columns", *treated.tables}


def about_sheet(result):
    cepac.export(result, "r.xlsx", table="summary", force=True)
    return list(openpyxl.load_workbook("r.xlsx")["about"].values)


@pytest.mark.parametrize(
    ("seed", "cell"), [(1234567890123456789, "1234567890123456789"), (10**15 - 1, 10**15 - 1)]
)
def test_a_long_seed_keeps_its_digits(seed, cell):
    assert ("seed", cell) in about_sheet(cepac.simulate("iedea", 5, seed))


@pytest.mark.parametrize("text", ["x" * 40_000, "😀" * 20_000], ids=["letters", "pairs of units"])
def test_a_text_too_long_for_a_cell_says_that_it_is_cut(text):
    result = cepac.solve(cepac.load("iedea").replace({"description": text}))
    with pytest.warns(FileWarning, match="sheet about.*32,767"):
        note = about_sheet(result)[-1][1]
    assert note.endswith(f"{text[0]} [cut here: a cell holds 32,767 characters]")
    assert len(note.encode("utf-16-le")) <= 2 * 32_767
    cepac.export(result, "out", table="summary")
    with Path("out/about.csv").open(encoding="utf-8-sig") as file:
        assert ["note", f"The scenario: {text}"] in csv.reader(file)


def test_text_that_looks_like_an_escape_stays_as_it_is():
    result = cepac.solve(cepac.load("iedea").replace({"description": "dose_x2000_mg"}))
    cepac.export(result, "r.xlsx", table="summary")
    rows = (
        CalamineWorkbook.from_path("r.xlsx")
        .get_sheet_by_name("about", load_merged_cells=False)
        .to_python()
    )
    assert ["note", "The scenario: dose_x2000_mg"] in rows


def reported_inputs(scenario):
    """The text of each input's values in a report, by its key."""
    _, *tables = (b for b in input_blocks(scenario, scenario.inputs) if isinstance(b, Table))
    return {row.cells[0].split("\n")[1]: row.cells[1] for table in tables for row in table.rows}


def test_a_report_keeps_a_tables_labels_as_they_are():
    name = "late, dose=2 approx."
    scenario = cepac.load("births").replace(
        {
            "mother.prophylaxis": [{"prophylaxis": n, "share": 0.5} for n in (name, "none")],
            "mother.art": [name],
            "mother.mortality": 0.001,
            "transmission.by_delivery": 0.1,
            "transmission.breastfeeding": 0.01,
        }
    )
    expected = f"By prophylaxis:\n{name}: 0.5; none: 0.5"
    assert reported_inputs(scenario)["mother.prophylaxis"] == expected


def test_a_report_keeps_the_name_of_a_range_that_selects_cells():
    name = "events.risk[event=tb]"
    scenario = cepac.load("iedea").replace({"uncertainty": {name: {"lowest": 0, "highest": 0.1}}})
    assert reported_inputs(scenario)[f'uncertainty."{name}"'] == "lowest: 0; highest: 0.1"
