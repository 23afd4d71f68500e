import re
import shlex
from pathlib import Path

from guided_workbooks import filling_in

import cepac

TUTORIAL = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")


def edit_as_told(path):
    with filling_in(path) as book:
        for line in re.findall(r"^\| `.*", TUTORIAL, re.MULTILINE):
            cells = re.findall("`(.*?)`", line)
            (book.change if len(cells) == 3 else book.set)(*cells)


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
