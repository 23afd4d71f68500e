"""Writes xlsxwriter.xlsx, and has other programs save it again. The values are invented.

It needs XlsxWriter, LibreOffice and Gnumeric. None of them writes .xlsb, so binary.xlsb is from
pyxlsbwriter, with a percent format and an error cell patched in. The other files here each show
the one trait that they are named for.
"""

import datetime
import subprocess
import tempfile
from pathlib import Path

import xlsxwriter

HERE = Path(__file__).parent
FIRST = HERE / "xlsxwriter.xlsx"
RAND = '_-[$R-1C09]* #,##0.00_-;-[$R-1C09]* #,##0.00_-;_-[$R-1C09]* "-"??_-;_-@_-'

# A cell is a value, or a value and its number format.
SHEETS = {
    "scenario": [
        ["strategy", "key", "value"],
        [None, "extends", "first-line"],
        [None, "care.monthly_loss_risk", (0.5, '0.0"%"')],
        [None, "cd4.mean_pct", (0.31, "0%")],
        [None, "cohort.female_share", (480, '0" ‰"')],
        [None, "costs.event", "#prices"],
        [None, "costs.routine_care", "#care"],
        ["better retention", "care.monthly_loss_risk", (0.001, "0.00%")],
        [None, "costs.visit", (40, RAND)],
    ],
    "prices": [
        ["event", "age_from_months", "cost", "source"],
        ["who3", 0, (400, RAND), "Moçambique\n2024"],
        [None, 12, (0, RAND), None],
        ["who4", 0, (1800, '0.0,"k"'), 12],
        [None, 12, "=C2*4", 12],
        ["tb", 0, (950, "0.0_%"), 31],
        [None, 12, None, 31],
    ],
    "care": [
        ["cd4_pct_from", "monthly_cost"],
        [(0, "0%"), 205],
        [(0.15, "0%"), 115],
        [(25, r"0\%"), 25],
    ],
    "error": [["event", "cost"], ["tb", "=1/0"]],
    "mixed": [["event", "cost"], ["who3", (400, '"$"0.00')], ["tb", (950, RAND)]],
    "thousands": [["event", "cost"], ["tb", (1.8, '0.0"k"')]],
    "hidden thousands": [["event", "cost"], ["tb", (1800, "#,##0,")]],
    "dates": [["age_from_months", "cost"], [0, 1], [(datetime.date(2024, 1, 4), "d-mmm"), 2]],
}
MERGED = {"scenario": ["A8:A9"], "prices": ["A2:A3", "A4:A5", "A6:A7", "C6:C7", "D2:D3"]}
RESULTS = {"=C2*4": 1600, "=1/0": "#DIV/0!"}

with xlsxwriter.Workbook(FIRST) as book:
    for title, rows in SHEETS.items():
        sheet = book.add_worksheet(title)
        for cells in MERGED.get(title, ()):
            sheet.merge_range(cells, None)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                value, code = cell if isinstance(cell, tuple) else (cell, "General")
                if value in RESULTS:
                    sheet.write_formula(row, column, value, None, RESULTS[value])
                elif value is not None:
                    sheet.write(row, column, value, book.add_format({"num_format": code}))
    book.get_worksheet_by_name("care").write_comment("B2", "A comment is no part of the value.")

for suffix in ("xlsx", "xls", "ods"):
    with tempfile.TemporaryDirectory() as folder:
        profile = f"-env:UserInstallation=file://{folder}/profile"
        convert = ["soffice", profile, "--headless", "--convert-to", suffix, "--outdir", folder]
        subprocess.run([*convert, FIRST], check=True)
        saved = Path(folder, f"xlsxwriter.{suffix}").read_bytes()
        (HERE / f"libreoffice.{suffix}").write_bytes(saved)
    subprocess.run(["ssconvert", FIRST, HERE / f"gnumeric.{suffix}"], check=True)
