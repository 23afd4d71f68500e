"""The sheets of a guided workbook that each hold one long table."""

import re
from collections.abc import Iterable, Mapping, Sequence
from textwrap import wrap
from typing import Any

from cepac.messages.words import capitalised, in_words
from cepac.scenario.countries.figures import COUNTRY_KEYS, THRESHOLD
from cepac.scenario.descriptions import InputDescription, unit_of
from cepac.storage.spreadsheets import SHEET_NAME_LENGTH
from cepac.tables.cells import Label, tidy
from cepac.tables.rows import SOURCE
from cepac.tables.sheets import cell_name
from cepac.tables.table import Table, has_values
from cepac.workbook import book, layout
from cepac.workbook.book import Cell, CellStyle, Page

_LINE_LENGTH = 125
_FOLLOWS_COUNTRY = (
    "Until you change it, a run takes the chosen country's figure, even if it is not shown here."
)
_NOT_IN_A_NAME = re.compile(r"[^\w ,%()'+-]|_")


def exact_cell(value: Any) -> Any:
    """Prepare a value for a cell. A spreadsheet keeps 15 digits, so a longer number is text."""
    return repr(value) if isinstance(value, float) and float(f"{value:.15g}") != value else value


def sheet_name(about: InputDescription, strategy: str, in_use: Iterable[str]) -> str:
    """The fullest name for a table's sheet that fits a tab and is not in use. No word is cut."""
    owner = strategy or (about.qualifier if about.needs_qualifier else "")
    short = in_words(about.key[-1])
    if owner:
        names = [f"{about.label} ({owner})", f"{short} ({owner})", f"{owner} {short}"]
    else:
        names = [about.label, " ".join(map(in_words, about.key)), short]
    used = {name.lower() for name in in_use}
    fitting = [name for name in (about.label, short) if len(name) <= SHEET_NAME_LENGTH - 4]
    names += [f"{[*fitting, 'Table'][0]} {number}" for number in range(1, len(used) + 2)]
    safe = (capitalised(tidy(_NOT_IN_A_NAME.sub(" ", name)).strip("' ")) for name in names)
    return next(n for n in safe if len(n) <= SHEET_NAME_LENGTH and n.lower() not in used)


def table_label(about: InputDescription, strategy: str) -> str:
    return f"{about.full_label}, in the strategy {strategy}" if strategy else about.full_label


def meaning_of(about: InputDescription) -> str:
    """An input's help as a cell shows it, with whether the chosen country sets the input."""
    meaning = capitalised(about.help.replace("`", ""))
    if about.key in COUNTRY_KEYS and hasattr(about.schema, "country"):
        meaning += f" {_FOLLOWS_COUNTRY}"
        meaning += " An empty cell does the same." if about.key == THRESHOLD else ""
    return meaning


def table_page(name: str, about: InputDescription, strategy: str, table: Table) -> Page:
    title = f"Table: {table_label(about, strategy)}"
    values = ""
    if has_values(table):
        unit, plausible = about.unit, about.plausible_range or about.legal_range
        values = f"The column {table.value_column} is {unit}. Plausible: {plausible}."
    page = plain_page(
        name, title, [meaning_of(about), f"{values} {_column_advice(table)}"], table.rows.cells
    )
    first, last = len(page.rows) - len(table.rows), len(page.rows) - 1
    for index, column in enumerate(table.rows.cells):
        if isinstance(label := table.kind.layout.columns.get(column), Label) and label.choices:
            cells = f"{cell_name(first, index)}:{cell_name(last, index)}"
            page.choices.setdefault(label.choices, []).append(cells)
    return page


def _column_advice(table: Table) -> str:
    """Say what each column of a table holds, but for that of its values."""
    readers = table.kind.layout.columns
    names = [name for name in table.rows.cells if name in readers and name != table.value_column]
    parts = [f"{name} ({unit_of(readers[name])})" for name in names]
    text = f"Columns: {'; '.join(parts)}." if parts else ""
    if any("_from" in name for name in table.rows.cells):
        text += " A band runs from its value to the next."
    return text


def plain_page(
    name: str,
    title: str,
    advice: Sequence[str],
    cells: Mapping[str, Sequence[Any]],
    style: CellStyle = book.EDITABLE,
) -> Page:
    """A sheet with a title and some advice, above a table of these columns."""
    widths = [90 if column == SOURCE else max(len(column) + 3, 16) for column in cells]
    page = Page(name, widths)
    page.rows += [[Cell(title, book.TITLE)]]
    for line in (line for text in advice for line in wrap(text.strip(), _LINE_LENGTH)):
        page.rows.append([Cell(line, book.ADVICE)])
    page.rows.append([Cell("Back to the contents", book.ADVICE_LINK, (layout.CONTENTS, 1))])
    page.rows.append([Cell(column, book.HEADER) for column in cells])
    page.frozen_at = f"A{len(page.rows) + 1}"
    is_editable = style is book.EDITABLE
    styles = [book.SOURCE if column == SOURCE and is_editable else style for column in cells]
    for row in zip(*cells.values(), strict=True):
        page.rows.append(
            [Cell(exact_cell(value), style) for value, style in zip(row, styles, strict=True)]
        )
    return page
