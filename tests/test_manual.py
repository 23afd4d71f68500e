"""The manual's examples run as they are printed, but with fewer children."""

import re
import shlex
from pathlib import Path

import pytest
import spectrum_files
import spectrum_histories

import cepac

DOCS = Path(__file__).parents[1] / "docs"
SMALL = {
    "run": "-n 200",
    "compare": "-n 500",
    "budget": "-n 500",
    "project": "-n 500",
    "sensitivity": "-n 500 --steps 2",
    "calibrate": "-n 200",
    "psa": "-n 50 --draws 4",
}
PAGES_WITH_SCENARIOS = (
    *("births", "care", "cohorts", "comparisons", "infants"),
    *("prices", "programmes", "projection", "uncertainty"),
)


def blocks(page, language):
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.fixture
def follow(command, rough_plots):
    """Saves the page's first block in each file's language as that file, and runs its commands."""

    def run(page, *files, steps=None):
        for name in files:
            Path(name).write_text(blocks(page, Path(name).suffix[1:])[0], encoding="utf-8")
        printed = {}
        for line in "".join(blocks(page, "sh")[:steps]).splitlines():
            _, verb, *words = shlex.split(line.replace("--year 2025", "--year 2020"), comments=True)
            printed[verb] = command(verb, *words, *SMALL.get(verb, "").split())
        return printed

    return run


@pytest.mark.slow
def test_the_new_regimen_has_a_price_at_which_the_decision_changes(follow):
    printed = follow("regimen", "regimen.toml")
    assert "Caution" not in printed["check"]
    assert re.search(r"monthly_cost .* injectable +current", printed["sensitivity"])
    assert re.search(r"injectable +months +0 +[1-9]", printed["budget"])


@pytest.mark.slow
def test_the_budget_leads_to_a_page_and_a_workbook(follow):
    follow("budget", "programme.toml")
    assert list(cepac.read_result("budget.h5").table.year.unique()) == list(range(2027, 2032))
    assert Path("budget.html").exists()
    assert Path("budget.xlsx").exists()


@pytest.mark.slow
def test_a_spectrum_file_leads_to_a_budget_for_its_children(follow):
    spectrum_files.write("malawi.PJNZ")
    assert "3,600 children" in " ".join(follow("spectrum")["budget"].split())


@pytest.mark.slow
def test_a_spectrum_file_leads_to_a_projection_and_its_page(follow):
    spectrum_histories.write("malawi.PJNZ")
    assert "The model over Spectrum" in follow("projection")["project"]
    assert Path("malawi.html").exists()


@pytest.mark.slow
def test_a_programmes_outcomes_lead_to_a_psa(follow):
    printed = follow("fitting", "outcomes.csv", "programme.toml", steps=1)
    assert "tracing" in printed["psa"]
    fitted, bundled = (cepac.load(name) for name in ("fit-best.toml", "routine-care"))
    assert fitted["care.monthly_return_risk"] != bundled["care.monthly_return_risk"]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES_WITH_SCENARIOS)
def test_a_pages_scenarios_have_no_fault(page, command):
    assert blocks(page, "toml")
    for block in blocks(page, "toml"):
        base = "" if "extends" in block else 'extends = "national-births"\n'
        Path("example.toml").write_text(base + block, encoding="utf-8")
        command("check", "example.toml")
