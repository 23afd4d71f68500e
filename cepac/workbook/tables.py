"""The sheets that each hold one table."""

import re
from collections.abc import Iterable, Mapping, Sequence
from textwrap import wrap
from typing import Any

from cepac.messages.words import capitalised, in_words
from cepac.storage.spreadsheets import SHEET_NAME_LENGTH
from cepac.tables.cells import Label, tidy
from cepac.tables.rows import SOURCE
from cepac.tables.sheets import cell_name
from cepac.tables.table import Table, has_values
from cepac.workbook import book, layout
from cepac.workbook.book import Cell, Look, Page
from cepac.workbook.words import Described, other_columns

_LINE_LENGTH = 125
_NOT_IN_A_NAME = re.compile(r"[^\w ,%()'+-]|_")


def exact(value: Any) -> Any:
    """A value for a cell. A spreadsheet keeps 15 digits, so a longer number goes in as text."""
    return repr(value) if isinstance(value, float) and float(f"{value:.15g}") != value else value


def sheet_name(about: Described, strategy: str, taken: Iterable[str]) -> str:
    """The fullest name that fits a tab and is not taken. No word is cut."""
    owner = strategy or (about.owner if about.shares_its_label or about.names else "")
    short = in_words(about.key[-1])
    if owner:
        names = [f"{about.label} ({owner})", f"{short} ({owner})", f"{owner} {short}"]
    else:
        names = [about.label, " ".join(map(in_words, about.key)), short]
    used = {name.lower() for name in taken}
    fitting = [name for name in (about.label, short) if len(name) <= SHEET_NAME_LENGTH - 4]
    names += [f"{[*fitting, 'Table'][0]} {number}" for number in range(1, len(used) + 2)]
    safe = (capitalised(tidy(_NOT_IN_A_NAME.sub(" ", name)).strip("' ")) for name in names)
    return next(n for n in safe if len(n) <= SHEET_NAME_LENGTH and n.lower() not in used)


def table_page(name: str, about: Described, strategy: str, table: Table) -> Page:
    title = f"Table: {about.label_in(strategy)}"
    values = ""
    if has_values(table):
        unit, plausible = about.unit(table), about.plausible(table)
        values = f"The column {table.value_column} is {unit}. Plausible: {plausible}."
    page = plain_page(
        name, title, [about.meaning, f"{values} {other_columns(table)}"], table.rows.cells
    )
    first, last = len(page.rows) - len(table.rows), len(page.rows) - 1
    for at, column in enumerate(table.rows.cells):
        if isinstance(label := table.kind.layout.columns.get(column), Label) and label.choices:
            cells = f"{cell_name(first, at)}:{cell_name(last, at)}"
            page.choices.setdefault(label.choices, []).append(cells)
    return page


def plain_page(
    name: str,
    title: str,
    advice: Sequence[str],
    cells: Mapping[str, Sequence[Any]],
    look: Look = book.EDITABLE,
) -> Page:
    """A title and some advice over a table."""
    widths = [90 if column == SOURCE else max(len(column) + 3, 16) for column in cells]
    page = Page(name, widths)
    page.rows += [[Cell(title, book.TITLE)]]
    for line in (line for text in advice for line in wrap(text.strip(), _LINE_LENGTH)):
        page.rows.append([Cell(line, book.ADVICE)])
    page.rows.append([Cell("Back to the contents", book.ADVICE_LINK, (layout.CONTENTS, 1))])
    page.rows.append([Cell(column, book.HEADER) for column in cells])
    page.frozen_at = f"A{len(page.rows) + 1}"
    is_editable = look is book.EDITABLE
    own = [book.SOURCE if column == SOURCE and is_editable else look for column in cells]
    for row in zip(*cells.values(), strict=True):
        page.rows.append([Cell(exact(value), one) for value, one in zip(row, own, strict=True)])
    return page
