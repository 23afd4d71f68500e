import re
import shlex
from pathlib import Path

import openpyxl
import pytest

TUTORIAL = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")


def fill_in_as_told(path):
    book = openpyxl.load_workbook(path)
    cells = re.findall(r"^\| (\w+) \| ([A-Z]\d+) \|.*\| (\w+) \|$", TUTORIAL, re.MULTILINE)
    assert len(cells) == 4
    for sheet, cell, text in cells:
        book[sheet][cell] = int(text) if text.isdigit() else text
    book.save(path)


def without_figures(text):
    """Those of a small run differ, and so may the cheaper of two close strategies."""
    text = re.sub(r"(?<=better health is )\S+", "#", " ".join(text.split()))
    return re.sub(r"\d[\d.]*%?|\b(all|over \S+)(?= of them)", "#", text)


@pytest.mark.slow
def test_the_tutorial_leads_to_a_brief_and_prints_what_it_shows(command, rough_plots):
    printed = {}
    for line in re.findall(r"^cepac (.*)", TUTORIAL, re.MULTILINE):
        name, *arguments = shlex.split(line)
        small = ["-n", 10_000, "--draws", 3] if name == "brief" else []
        printed[name] = command(name, *arguments, *small)
        if name == "init":
            fill_in_as_told("study.xlsx")
    checked, answered = re.findall(r"```text\n(.*?)```", TUTORIAL, re.DOTALL)
    for piece in checked.split("...\n"):
        assert piece in printed["check"]
    assert without_figures(answered) == without_figures(printed["brief"])
    assert "Set for this analysis" in Path("study-brief/brief.html").read_text(encoding="utf-8")
    assert Path("budget.xlsx").exists()
