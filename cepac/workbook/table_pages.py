"""The sheets of a guided workbook that hold tables, and that of the copied values."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from textwrap import wrap
from typing import Any

from cepac.scenario.descriptions import InputDescription, unit_of
from cepac.scenario.writing import CITED_ADVICE
from cepac.tables.cells import Label
from cepac.tables.rows import SOURCE, Rows
from cepac.tables.sheets import TABLE_TITLE, cell_name
from cepac.tables.table import Table, has_values
from cepac.workbook import book, layout
from cepac.workbook.book import Cell, Page
from cepac.workbook.input_rows import LongTable, meaning_of

_LINE_LENGTH = 125  # of the advice above a table
_LEAST_WIDTH, _MOST_WIDTH, _SOURCE_WIDTH = 16, 45, 90
_ADVICE = (
    "Edit the yellow cells, and insert or delete whole rows. Keep each table's title: it runs from "
    "there to the next title.",
    "To paste a table of another size, put it on a new sheet. Then type # and that sheet's name as "
    "the value of its input.",
)
_BACK = Cell(f"Back to '{layout.START}'", book.ADVICE_LINK, (layout.START, 1))


def table_pages(tables: Sequence[LongTable]) -> tuple[list[Page], dict[str, tuple[str, int]]]:
    """The sheets of these tables, and the sheet and row at which each one's reference starts."""
    pages, places = [], {}
    for table in (table for table in tables if table.sheet != layout.TABLES):
        pages.append(page := _own_page(table))
        places[table.reference] = page.name, 1
    if stacked := [table for table in tables if table.sheet == layout.TABLES]:
        stacked.sort(key=lambda table: table.spec.key[0] != "budget")  # users edit its entrants
        pages.append(page := _new_page(layout.TABLES, stacked))
        page.rows += [[Cell("Long tables", book.TITLE)], *map(_advice_row, _ADVICE), [_BACK], []]
        links = [Cell(table.name, book.ADVICE_LINK) for table in stacked]
        page.rows += ([link] for link in links)
        for table, link in zip(stacked, links, strict=True):
            page.rows.append([])
            link.link = places[table.reference] = page.name, len(page.rows) + 1
            _add_table(page, table)
    return pages, places


def _new_page(name: str, tables: Sequence[LongTable]) -> Page:
    """A sheet whose columns are wide enough for the headings of these tables."""
    headings = zip_longest(*(table.spec.value.rows.cells for table in tables), fillvalue="")
    widths = [max(max(map(len, column)) + 3, _LEAST_WIDTH) for column in headings]
    return Page(name, widths, tab_colour=book.OTHER_TAB)


def _own_page(table: LongTable) -> Page:
    page = _new_page(table.sheet, [table])
    page.tab_colour = book.MAIN_TAB
    columns = table.spec.value.rows.cells
    longest = (max(len(str(cell)) for cell in cells) + 2 for cells in columns.values())
    page.widths = list(map(max, page.widths, (min(n, _MOST_WIDTH) for n in longest)))
    if SOURCE in columns:
        page.widths = [*page.widths[:-1], _SOURCE_WIDTH]
    _add_table(page, table)
    page.frozen_at = f"A{len(page.rows) - len(table.spec.value.rows) + 1}"
    return page


def _add_table(page: Page, table: LongTable) -> None:
    """Add a title, advice and a table's rows, with a drop-down list in each column of labels."""
    spec, cells, is_alone = table.spec, table.spec.value.rows.cells, not page.rows
    page.rows.append([Cell(f"{TABLE_TITLE}{table.name}", book.TITLE)])
    advice = (meaning_of(spec), f"{_value_advice(spec)} {_column_advice(spec.value)}".strip())
    page.rows += (_advice_row(line) for text in advice for line in wrap(text, _LINE_LENGTH))
    page.rows += [[_BACK]] * is_alone
    page.rows.append([Cell(column, book.HEADER) for column in cells])
    first = len(page.rows)
    # Where tables share their columns, a source runs on into the empty cells beside it.
    source = book.SOURCE if is_alone else book.SOURCE_ON_ONE_LINE
    styles = [source if column == SOURCE else book.EDITABLE for column in cells]
    page.rows += (list(map(Cell, row, styles)) for row in zip(*cells.values(), strict=True))
    for index, column in enumerate(cells):
        if isinstance(label := spec.value.kind.layout.columns.get(column), Label) and label.choices:
            span = f"{cell_name(first, index)}:{cell_name(len(page.rows) - 1, index)}"
            page.choices.setdefault(label.choices, []).append(span)


def _advice_row(text: str) -> list[Cell]:
    return [Cell(text, book.ADVICE)]


def _value_advice(spec: InputDescription) -> str:
    if not has_values(table := spec.value):
        return ""
    plausible = spec.plausible_range or spec.legal_range
    return f"The column {table.value_column} is {spec.unit}. Plausible: {plausible}."


def _column_advice(table: Table) -> str:
    """Say what each column of a table holds, but for that of its values."""
    readers = table.kind.layout.columns
    names = [name for name in table.rows.cells if name in readers and name != table.value_column]
    parts = [f"{name} ({unit_of(readers[name])})" for name in names]
    text = f"Columns: {'; '.join(parts)}." if parts else ""
    if any("_from" in name for name in table.rows.cells):
        text += " A band runs from its value to the next."
    return text


def copied_page(cited: Rows, choices: Sequence[str]) -> tuple[Page, str]:
    """The hidden sheet of cited values and of the inputs to choose from, and the latter's range."""
    columns: Mapping[str, Sequence[Any]] = {**cited.cells, "choices": choices}
    page = Page(layout.COPIED_VALUES, [20, 46, 70, 90, 90], is_hidden=True)
    page.rows.append(_advice_row(f"{CITED_ADVICE} Leave this sheet as it is."))
    page.rows.append([Cell(column, book.HEADER) for column in columns])
    first = len(page.rows) + 1
    page.rows += (
        [Cell(text, book.ADVICE) for text in row] for row in zip_longest(*columns.values())
    )
    return page, book.reference(page.name, f"$E${first}:$E${first + len(choices) - 1}")
