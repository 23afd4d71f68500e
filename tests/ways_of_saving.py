"""One table, saved in each way that people save it."""

import csv
import io
import re
import zipfile
from decimal import Decimal
from functools import partial
from pathlib import Path

import openpyxl


def text_file(rows, name="table.csv", encoding="utf-8", delimiter=",", ending="\n", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending, **options).writerows(rows)
    Path(name).write_bytes(text.getvalue().encode(encoding))
    return name


def workbook(rows, name="table.xlsx", percent_columns=(), sheet=None):
    book = openpyxl.Workbook()
    if sheet:
        book.active.append(["Read me first"])
    own = book.create_sheet(sheet) if sheet else book.active
    for row in rows:
        own.append(row)
    for column in percent_columns:
        for (cell,) in own.iter_rows(min_row=2, min_col=column + 1, max_col=column + 1):
            cell.number_format = "0.0%"
    book.save(name)
    return f"{name}#{sheet}" if sheet else name


def formulas(rows):
    """openpyxl cannot save a formula with its value, so the formula goes in afterwards."""
    name = workbook(rows)
    with zipfile.ZipFile(name) as old:
        parts = {part: old.read(part) for part in old.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet], count = re.subn(
        rb't="n"><v>(.*?)</v>', rb't="n"><f>\1*1</f><v>\1</v>', parts[sheet]
    )
    assert count
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    with zipfile.ZipFile(name, "w") as new:
        for part, data in parts.items():
            new.writestr(part, data)
    return name


def each(change, rows):
    return [[change(cell) for cell in row] for row in rows]


def decimal_commas(rows):
    return each(lambda cell: str(cell).replace(".", ",") if type(cell) is float else cell, rows)


def fractions(rows):
    return [
        at
        for at, name in enumerate(rows[0])
        if re.search("(?<!at_)risk|share|survival|uptake", name)
    ]


def percent_signs(rows):
    at = fractions(rows)
    return [rows[0]] + [
        [f"{Decimal(str(c)) * 100}%" if i in at and c is not None else c for i, c in enumerate(row)]
        for row in rows[1:]
    ]


def untidy(rows):
    """A title, shouting, stray spaces, empty rows, a column of notes, and another order."""
    rows = each(lambda cell: f" {cell.upper()}\xa0" if isinstance(cell, str) else cell, rows)
    rows = [[*row[::-1], "Notes" if at == 0 else "vu, é"] for at, row in enumerate(rows)]
    return [["Données 2024"], [], rows[0], rows[1], [], *rows[2:], [None] * 3]


WAYS = {
    "csv": text_file,
    "tsv": partial(text_file, name="table.tsv", delimiter="\t"),
    "bom-crlf": partial(text_file, encoding="utf-8-sig", ending="\r\n"),
    "old-mac": partial(text_file, ending="\r"),
    "quoted": partial(text_file, quoting=csv.QUOTE_ALL),
    "unicode-text": partial(text_file, name="table.txt", encoding="utf-16", delimiter="\t"),
    "utf-16-unmarked": partial(text_file, encoding="utf-16-be"),
    "windows-1252": lambda rows: text_file(untidy(rows), encoding="cp1252", ending="\r\n"),
    "semicolons": lambda rows: text_file(decimal_commas(rows), delimiter=";"),
    "quoted-commas": lambda rows: text_file(decimal_commas(rows)),
    "percent-signs": lambda rows: text_file(percent_signs(rows)),
    "xlsx": workbook,
    "xlsx-untidy": lambda rows: workbook(untidy(rows), sheet="My data"),
    "xlsx-as-text": lambda rows: workbook(each(lambda c: c if c is None else str(c), rows)),
    "xlsx-percent": lambda rows: workbook(rows, percent_columns=fractions(rows)),
    "xlsx-formulas": formulas,
}
