"""The sheets of a guided workbook, with their advice, links and drop-down lists."""

from collections.abc import Iterator, Mapping
from typing import Any

from cepac.scenario.changes import Change
from cepac.scenario.citations import CITED_KEY
from cepac.scenario.inputs import Inputs, currency_of, draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.prices.years import takes_price_years
from cepac.scenario.writing import CITED_ADVICE, SOURCE_ADVICE, citation_table
from cepac.tables.sheets import cell_name
from cepac.workbook import book, layout, table_sheets
from cepac.workbook.book import Cell, CellStyle, Page, reference
from cepac.workbook.input_rows import LISTS, InputRow, technical_row
from cepac.workbook.layout import (
    BRIEF,
    CONTENTS,
    COPIED_VALUES,
    FEATURES,
    INPUTS,
    PRICES,
    START,
    STRATEGIES,
    UNCERTAINTY,
    VALUE,
)
from cepac.workbook.plan import THE_INPUTS, THE_STRATEGIES, Plan

# Each sheet's title and advice, in the order of the tabs.
_ADVICE = {
    START: (
        "The question and the main inputs",
        "Fill in the yellow cells, save, and run cepac check on this file. Blue text is a link.",
        SOURCE_ADVICE,
    ),
    PRICES: (
        "Every price, with its currency and year",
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
        "All inputs in use, by topic",
        "An empty yellow cell is an option that is off, or at its default: fill it in to use it.",
        "A share or a risk may be typed as 0.05 or 5%. A list that is empty is written [].",
    ),
    UNCERTAINTY: (
        "Ranges and distributions",
        "Lowest and highest values are for a sensitivity analysis, and distributions for a PSA.",
        f"To vary another input, fill in the last block, with that input's key from '{INPUTS}'.",
    ),
    BRIEF: (
        "Your own words for the report",
        "They change no result. The report shows what is left empty as missing.",
    ),
    FEATURES: (
        "Features that are off",
        "To switch one on, fill in its rows that are marked as needed, and any others that apply.",
        f"A new regimen is used once it is among the lines of ART. Prices go on '{PRICES}'.",
    ),
}
_CONVERTED = (
    f"If your price is of another year or currency, say so under '{layout.OWN_YEAR}', as in 2021 "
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
    layout.OWN_YEAR: 13,
    layout.PLAUSIBLE: 14,
    layout.MEANING: 50,
    layout.SOURCE: 50,
    layout.KEY: 36,
}
_VALUE_WIDTHS = {PRICES: 13, BRIEF: 90}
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
    names = [n for n in _ADVICE if n in (START, INPUTS) or any(plan.sheets[n].values())]
    plan.sheets[INPUTS]["How cepac reads this workbook"] = [
        *(technical_row(_TECHNICAL[key], key, value) for key, value in top),
        technical_row("Sheets of inputs", layout.SHEETS_KEY, ", ".join(names)),
        technical_row("The values as copied", dotted(CITED_KEY), f"#{COPIED_VALUES}"),
    ]
    sheets = _Sheets(plan, names)
    converts = takes_price_years(draft_of(inputs).schema)
    words = {
        "money": currency_of(inputs),
        "other_money": _CONVERTED if converts else _NOT_CONVERTED,
    }
    first, *others = (sheets.page(name, title, words) for name in names)
    advice = [f"{CITED_ADVICE} Leave this sheet as it is."]
    cited = citation_table(changes).cells
    copied = table_sheets.plain_page(
        COPIED_VALUES, "The values as copied", advice, cited, book.FAINT
    )
    copied.widths = [20, 46, 70, 90]
    lists = Page(LISTS, [90], is_hidden=True)
    lists.rows += ([Cell(text, book.ADVICE)] for text in plan.choices_of_input)
    table_pages = [page for *_, page in plan.maker.table_pages]
    return [first, sheets.contents(), *others, *table_pages, copied, lists]


class _Sheets:
    """The sheets of inputs, once each row has its place and can be linked to."""

    def __init__(self, plan: Plan, names: list[str]) -> None:
        self._plan = plan
        self._lines = {name: list(_with_headings(plan.sheets[name])) for name in names}
        self._places = {
            line: (name, row)
            for name, lines in self._lines.items()
            for row, line in enumerate(lines, len(_ADVICE[name]) + 3)  # under a link and the header
        }
        listed = next(iter(plan.sheets[STRATEGIES].values()))
        first, last = (self._places[line][1] for line in (listed[0], listed[-1]))
        self._ranges = {
            THE_STRATEGIES: reference(STRATEGIES, f"$A${first}:$A${last}"),
            THE_INPUTS: reference(LISTS, f"$A$1:$A${len(plan.choices_of_input)}"),
        }

    def page(self, name: str, title: str, words: Mapping[str, str]) -> Page:
        columns, (sheet_title, *advice) = layout.COLUMNS[name], _ADVICE[name]
        widths = _WIDTHS | {VALUE: _VALUE_WIDTHS.get(name, _WIDTHS[VALUE])}
        colour = book.MAIN_TAB if name in (START, PRICES, STRATEGIES) else book.OTHER_TAB
        page = Page(name, [widths[column] for column in columns], tab_colour=colour)
        page.rows.append([Cell(title if name == START else sheet_title, book.TITLE)])
        page.rows += ([Cell(text.format_map(words), book.ADVICE)] for text in advice)
        page.rows.append([Cell("Go to the contents", book.ADVICE_LINK, (CONTENTS, 1))])
        page.rows.append([Cell(column, book.HEADER) for column in columns])
        page.frozen_at = f"A{len(page.rows) + 1}"
        for line in self._lines[name]:
            for column, items in line.choices.items():
                cell = cell_name(len(page.rows), columns.index(column))
                offered = self._ranges[items] if isinstance(items, str) else items
                page.choices.setdefault(offered, []).append(cell)
            if line.heading:
                texts = [line.heading, *[None] * (len(columns) - 1)]
                page.rows.append([Cell(text, book.HEADING) for text in texts])
            else:
                page.rows.append([self._cell(line, column) for column in columns])
        return page

    def _cell(self, line: InputRow, column: str) -> Cell:
        if line.leads_to and column == layout.UNIT:
            sheet, row = self._places[line.leads_to]
            return Cell(f"Set it on '{sheet}'", book.LINK, (sheet, row))
        if line.table_sheet and column == VALUE:
            return Cell(line.cells[VALUE], book.LINK, (line.table_sheet, 1))
        return Cell(line.cells.get(column), _style_of(line, column))

    def contents(self) -> Page:
        page = Page(CONTENTS, [34, 90], frozen_at="A3", tab_colour=book.MAIN_TAB)
        page.rows.append([Cell("Contents", book.TITLE)])
        page.rows.append([Cell(text, book.HEADER) for text in ("Sheet", "What it holds")])

        def add(text: str, meaning: str, place: tuple[str, int]) -> None:
            page.rows.append([Cell(text, book.LINK, place), Cell(meaning, book.PLAIN)])

        for name in self._lines:
            add(name, _ADVICE[name][0], (name, 1))
        add(COPIED_VALUES, CITED_ADVICE, (COPIED_VALUES, 1))
        page.rows.append([Cell(text, book.HEADING) for text in ("Long tables", None)])
        for about, strategy, table in self._plan.maker.table_pages:
            label = table_sheets.table_label(about, strategy)
            add(table.name, f"{label}. {table_sheets.meaning_of(about)}", (table.name, 1))
        for name in (name for name in (INPUTS, FEATURES) if name in self._lines):
            page.rows.append([Cell(text, book.HEADING) for text in (f"Topics on '{name}'", None)])
            for line in (line for line in self._lines[name] if line.heading):
                rows = self._plan.sheets[name][line.heading]
                labels = list(dict.fromkeys(row.cells[layout.INPUT] for row in rows))
                words = "; ".join(label.removesuffix(": needed") for label in labels)
                add(line.heading, words, self._places[line])
        return page


def _with_headings(groups: Mapping[str, list[InputRow]]) -> Iterator[InputRow]:
    for heading, lines in groups.items():
        if lines:
            yield InputRow(heading=heading)
            yield from lines


def _style_of(line: InputRow, column: str) -> CellStyle:
    if column not in line.editable:
        return book.FAINT if column in _FAINT_COLUMNS else book.PLAIN
    if column == layout.SOURCE:
        return book.SOURCE
    if line.cells.get(layout.KEY, "").startswith("brief."):
        return book.PARAGRAPH
    return book.EDITABLE if column == VALUE and not line.is_text else book.EDITABLE_TEXT
