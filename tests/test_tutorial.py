import re
import shlex
from pathlib import Path

import openpyxl

import cepac

TUTORIAL = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")


def edit_as_told(path):
    book = openpyxl.load_workbook(path)
    sheet = book["scenario"]
    for line in re.findall(r"^\| `.*", TUTORIAL, re.MULTILINE):
        cells = re.findall("`(.*?)`", line)
        if len(cells) == 3:
            sheet.append(cells)
        else:
            next(row for row in sheet.rows if row[1].value == cells[0])[2].value = cells[1]
    book.save(path)


def test_the_tutorial_leads_to_a_report(command):
    for line in re.findall(r"^cepac (.*)", TUTORIAL, re.MULTILINE):
        command(*shlex.split(line))
        if "--excel" in line:
            edit_as_told("study.xlsx")
    result = cepac.read_result("study.h5")
    assert result.scenario["care.monthly_loss_risk"] == 0.005
    assert result.table.life_years.idxmax() == "better retention"
    assert "6 set for this analysis" in Path("study.html").read_text(encoding="utf-8")
    assert Path("results.xlsx").exists()
