"""The sheets of inputs in a guided workbook, with their advice, links and drop-down lists."""

from collections.abc import Iterator, Mapping
from typing import Any

from cepac.scenario.changes import Change
from cepac.scenario.citations import CITED_KEY
from cepac.scenario.inputs import Inputs, currency_of, draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.prices.years import takes_price_years
from cepac.scenario.writing import SOURCE_ADVICE, citation_table
from cepac.tables.sheets import cell_name
from cepac.workbook import book, layout
from cepac.workbook.book import Cell, CellStyle, Page, reference
from cepac.workbook.input_rows import InputRow, technical_row
from cepac.workbook.layout import INPUTS, OTHER_INPUTS, PRICES, START, STRATEGIES, VALUE
from cepac.workbook.plan import THE_INPUTS, THE_STRATEGIES, Plan
from cepac.workbook.table_pages import copied_page, table_pages

_TABS = (
    *(START, PRICES, STRATEGIES, *layout.OWN_SHEETS.values()),
    *(INPUTS, layout.TABLES, OTHER_INPUTS, layout.COPIED_VALUES),
)
# Each sheet's title and advice.
_ADVICE = {
    START: (
        "The question and the main inputs",
        "Fill in the yellow cells, save, and run cepac check on this file. Blue text is a link.",
        SOURCE_ADVICE,
    ),
    PRICES: (
        "The prices in use, with their currency and year",
        "Type your price over the copied one. It is then read in the money of the results, {money} "
        "unless you change that below.",
        "{other_money} To add a band, copy a whole row.",
    ),
    STRATEGIES: (
        "The strategies that are compared",
        "A strategy has the values of the other sheets, except where a row here changes one.",
        f"To change some rows of a table alone, name them under '{layout.APPLIES_TO}', as in: "
        "event = tb. Otherwise your value holds for all its rows.",
    ),
    INPUTS: (
        "The inputs in use, by topic, and their uncertainty",
        "Lowest and highest values are for a sensitivity analysis, and distributions for a PSA.",
        "A share or a risk may be typed as 0.05 or 5%. A list that is empty is written [].",
    ),
    OTHER_INPUTS: (
        "Inputs that this question does not use, or does not set",
        "They are read like the rest, and count as soon as an edit puts them to use. An empty cell "
        "is an option that is off, or at its default.",
        "To switch a feature on, fill in its rows that are marked as needed, and any others that "
        "apply.",
    ),
}
_ELSEWHERE = f"Not here? What this question does not use or set is on '{OTHER_INPUTS}'"
_CONVERTED = (
    f"If your price is of another year or currency, say so under '{layout.USER_YEAR}', as in 2021 "
    "or 2021 US$."
)
_NOT_CONVERTED = "This model converts no price, so give all of them in one currency and year."
_WIDTHS = {
    layout.INPUT: 36,
    layout.STRATEGY: 22,
    layout.APPLIES_TO: 24,
    VALUE: 26,
    layout.UNIT: 20,
    layout.COPIED_IN: 14,
    layout.USER_YEAR: 13,
    layout.PLAUSIBLE: 14,
    layout.MEANING: 50,
    layout.SOURCE: 50,
    layout.KEY: 36,
}
_VALUE_WIDTHS = {START: 36, INPUTS: 36, PRICES: 13, OTHER_INPUTS: 18}
_TECHNICAL = {
    "format": "Version of the format",
    "model": "Model",
    "edition": "Edition of the bundled inputs",
    "extends": "Scenario extended",
}
_FAINT_COLUMNS = (layout.KEY, layout.SOURCE, layout.MEANING)


def guided_pages(
    inputs: Inputs[Any], title: str, top: list[tuple[str, Any]], changes: Mapping[str, list[Change]]
) -> list[Page]:
    """Lay out a guided workbook of these changes, with an empty row for any other input."""
    plan = Plan(inputs, changes, is_partial="extends" in dict(top))
    names = [n for n in _ADVICE if n != PRICES or any(plan.sheets[n].values())]
    plan.sheets[INPUTS]["How cepac reads this workbook"] = [
        *(technical_row(_TECHNICAL[key], key, value) for key, value in top),
        technical_row("Sheets of inputs", layout.SHEETS_KEY, ", ".join(names)),
        technical_row("The values as copied", dotted(CITED_KEY), f"#{layout.COPIED_VALUES}"),
    ]
    tables, table_places = table_pages(plan.maker.long_tables)
    copied, input_choices = copied_page(citation_table(changes), plan.choices_of_input)
    sheets = _Sheets(plan, names, table_places, input_choices)
    other_money = _CONVERTED if takes_price_years(draft_of(inputs).schema) else _NOT_CONVERTED
    words = {"money": currency_of(inputs), "other_money": other_money}
    pages = [*(sheets.page(name, title, words) for name in names), *tables, copied]
    return sorted(pages, key=lambda page: _TABS.index(page.name))


class _Sheets:
    """The sheets of inputs, once each row has its place and can be linked to."""

    def __init__(
        self,
        plan: Plan,
        names: list[str],
        table_places: Mapping[str, tuple[str, int]],
        input_choices: str,
    ) -> None:
        self._table_places = table_places
        self._rows = {name: list(_with_headings(plan.sheets[name])) for name in names}
        self._places = {
            row: (name, number)
            for name, rows in self._rows.items()
            for number, row in enumerate(rows, len(_ADVICE[name]) + 3)  # under a link and header
        }
        listed = next(iter(plan.sheets[STRATEGIES].values()))
        first, last = (self._places[row][1] for row in (listed[0], listed[-1]))
        self._ranges = {
            THE_STRATEGIES: reference(STRATEGIES, f"$A${first}:$A${last}"),
            THE_INPUTS: input_choices,
        }

    def page(self, name: str, title: str, words: Mapping[str, str]) -> Page:
        columns, (sheet_title, *advice) = layout.COLUMNS[name], _ADVICE[name]
        widths = _WIDTHS | {VALUE: _VALUE_WIDTHS.get(name, _WIDTHS[VALUE])}
        page = Page(name, [widths[column] for column in columns])
        page.tab_colour = book.MAIN_TAB if name in (START, PRICES, STRATEGIES) else book.OTHER_TAB
        page.rows.append([Cell(title if name == START else sheet_title, book.TITLE)])
        page.rows += ([Cell(text.format_map(words), book.ADVICE)] for text in advice)
        link, to = (
            (f"Back to '{START}'", START) if name == OTHER_INPUTS else (_ELSEWHERE, OTHER_INPUTS)
        )
        page.rows.append([Cell(link, book.ADVICE_LINK, (to, 1))])
        page.rows.append([Cell(column, book.HEADER) for column in columns])
        page.frozen_at = f"A{len(page.rows) + 1}"
        for row in self._rows[name]:
            for column, items in row.choices.items():
                cell = cell_name(len(page.rows), columns.index(column))
                offered = self._ranges[items] if isinstance(items, str) else items
                page.choices.setdefault(offered, []).append(cell)
            if row.heading:
                _add_heading(page, row.heading)
            else:
                page.rows.append([self._cell(row, column) for column in columns])
        return page

    def _cell(self, row: InputRow, column: str) -> Cell:
        if row.leads_to and column == layout.UNIT:
            sheet, number = self._places[row.leads_to]
            return Cell(f"{layout.LINK_UNIT} '{sheet}'", book.LINK, (sheet, number))
        if row.table and column == VALUE:
            return Cell(row.cells[VALUE], book.LINK, self._table_places[row.table.reference])
        if row.is_required and column == layout.INPUT:
            return Cell(f"{row.cells[column]}: needed", book.PLAIN)
        return Cell(row.cells.get(column), _style_of(row, column))


def _add_heading(page: Page, heading: str) -> None:
    """Add a shaded row across the whole sheet."""
    page.rows.append([Cell(t, book.HEADING) for t in (heading, *[None] * len(page.widths[1:]))])


def _with_headings(groups: Mapping[str, list[InputRow]]) -> Iterator[InputRow]:
    for heading, rows in groups.items():
        if rows:
            yield InputRow(heading=heading)
            yield from rows


def _style_of(row: InputRow, column: str) -> CellStyle:
    if column not in row.editable:
        return book.FAINT if column in _FAINT_COLUMNS else book.PLAIN
    if column == layout.SOURCE:
        return book.SOURCE
    if row.cells.get(layout.KEY, "").startswith("brief."):
        return book.PARAGRAPH
    return book.EDITABLE if column == VALUE and not row.is_text else book.EDITABLE_TEXT
