"""The sheets of a guided workbook, with their advice, links and drop-down lists."""

from collections.abc import Iterator, Mapping, Sequence
from textwrap import wrap
from typing import Any

from cepac.scenario.changes import Change
from cepac.scenario.citations import CITED_KEY
from cepac.scenario.descriptions import InputDescription, unit_of
from cepac.scenario.inputs import Inputs, currency_of, draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.prices.years import takes_price_years
from cepac.scenario.writing import CITED_ADVICE, SOURCE_ADVICE, citation_table
from cepac.tables.cells import Label
from cepac.tables.rows import SOURCE
from cepac.tables.sheets import cell_name
from cepac.tables.table import Table, has_values
from cepac.workbook import book, layout
from cepac.workbook.book import Cell, CellStyle, Page, reference
from cepac.workbook.input_rows import LISTS, InputRow, meaning_of, technical_row
from cepac.workbook.layout import CONTENTS, COPIED_VALUES, INPUTS, PRICES, START, STRATEGIES, VALUE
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
    layout.UNCERTAINTY: (
        "Ranges and distributions",
        "Lowest and highest values are for a sensitivity analysis, and distributions for a PSA.",
        f"To vary another input, fill in the last block, with that input's key from '{INPUTS}'.",
    ),
    layout.BRIEF: (
        "Your own words for the report",
        "They change no result. The report shows what is left empty as missing.",
    ),
    layout.FEATURES: (
        "Features that are off",
        "To switch one on, fill in its rows that are marked as needed, and any others that apply.",
        f"A new regimen is used once it is among the lines of ART. Prices go on '{PRICES}'.",
    ),
}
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
_VALUE_WIDTHS = {PRICES: 13, layout.BRIEF: 90}
_LINE_LENGTH = 125  # of the advice above a long table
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
    other_money = _CONVERTED if takes_price_years(draft_of(inputs).schema) else _NOT_CONVERTED
    words = {"money": currency_of(inputs), "other_money": other_money}
    first, *others = (sheets.page(name, title, words) for name in names)
    advice, cited = [f"{CITED_ADVICE} Leave this sheet as it is."], citation_table(changes).cells
    copied = _plain_page(COPIED_VALUES, "The values as copied", advice, cited, book.FAINT)
    copied.widths = [20, 46, 70, 90]
    lists = Page(LISTS, [90], is_hidden=True)
    lists.rows += ([Cell(text, book.ADVICE)] for text in plan.choices_of_input)
    table_pages = [_table_page(name, *table) for name, table in plan.maker.long_tables.items()]
    return [first, sheets.contents(), *others, *table_pages, copied, lists]


class _Sheets:
    """The sheets of inputs, once each row has its place and can be linked to."""

    def __init__(self, plan: Plan, names: list[str]) -> None:
        self._plan = plan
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
            THE_INPUTS: reference(LISTS, f"$A$1:$A${len(plan.choices_of_input)}"),
        }

    def page(self, name: str, title: str, words: Mapping[str, str]) -> Page:
        columns, (sheet_title, *advice) = layout.COLUMNS[name], _ADVICE[name]
        widths = _WIDTHS | {VALUE: _VALUE_WIDTHS.get(name, _WIDTHS[VALUE])}
        page = Page(name, [widths[column] for column in columns])
        page.tab_colour = book.MAIN_TAB if name in (START, PRICES, STRATEGIES) else book.OTHER_TAB
        advice = [text.format_map(words) for text in advice]
        _add_top(page, title if name == START else sheet_title, advice, columns)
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
            return Cell(f"Set it on '{sheet}'", book.LINK, (sheet, number))
        if row.table_sheet and column == VALUE:
            return Cell(row.cells[VALUE], book.LINK, (row.table_sheet, 1))
        if row.is_required and column == layout.INPUT:
            return Cell(f"{row.cells[column]}: needed", book.PLAIN)
        return Cell(row.cells.get(column), _style_of(row, column))

    def contents(self) -> Page:
        page = Page(CONTENTS, [34, 90], frozen_at="A3", tab_colour=book.MAIN_TAB)
        page.rows.append([Cell("Contents", book.TITLE)])
        page.rows.append([Cell(text, book.HEADER) for text in ("Sheet", "What it holds")])

        def add(text: str, meaning: str, place: tuple[str, int]) -> None:
            page.rows.append([Cell(text, book.LINK, place), Cell(meaning, book.PLAIN)])

        for name in self._rows:
            add(name, _ADVICE[name][0], (name, 1))
        add(COPIED_VALUES, CITED_ADVICE, (COPIED_VALUES, 1))
        _add_heading(page, "Long tables")
        for name, (spec, strategy) in self._plan.maker.long_tables.items():
            add(name, f"{_table_label(spec, strategy)}. {meaning_of(spec)}", (name, 1))
        for name in (name for name in (INPUTS, layout.FEATURES) if name in self._rows):
            _add_heading(page, f"Topics on '{name}'")
            for row in (row for row in self._rows[name] if row.heading):
                labels = (r.cells[layout.INPUT] for r in self._plan.sheets[name][row.heading])
                add(row.heading, "; ".join(dict.fromkeys(labels)), self._places[row])
        return page


def _add_top(page: Page, title: str, advice: Sequence[str], columns: Sequence[str]) -> None:
    """Start a sheet with the rows that do not scroll: title, advice, a link and the header."""
    link = "Go to the contents" if page.name in _ADVICE else "Back to the contents"
    page.rows += [[Cell(title, book.TITLE)], *([Cell(text, book.ADVICE)] for text in advice)]
    page.rows.append([Cell(link, book.ADVICE_LINK, (CONTENTS, 1))])
    page.rows.append([Cell(column, book.HEADER) for column in columns])
    page.frozen_at = f"A{len(page.rows) + 1}"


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


def _table_label(spec: InputDescription, strategy: str) -> str:
    return f"{spec.full_label}, in the strategy {strategy}" if strategy else spec.full_label


def _table_page(name: str, spec: InputDescription, strategy: str) -> Page:
    """The sheet of a long table, with a drop-down list in each column of labels."""
    table, values = spec.value, ""
    if has_values(table):
        plausible = spec.plausible_range or spec.legal_range
        values = f"The column {table.value_column} is {spec.unit}. Plausible: {plausible}."
    advice = [meaning_of(spec), f"{values} {_column_advice(table)}"]
    title = f"Table: {_table_label(spec, strategy)}"
    page = _plain_page(name, title, advice, table.rows.cells, book.EDITABLE)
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


def _plain_page(
    name: str, title: str, advice: list[str], cells: Mapping[str, Sequence[Any]], style: CellStyle
) -> Page:
    """A sheet with a title and some advice, above a table of these columns."""
    page = Page(name, [90 if column == SOURCE else max(len(column) + 3, 16) for column in cells])
    lines = [line for text in advice for line in wrap(text.strip(), _LINE_LENGTH)]
    _add_top(page, title, lines, list(cells))
    is_editable = style is book.EDITABLE
    styles = [book.SOURCE if column == SOURCE and is_editable else style for column in cells]
    page.rows += (list(map(Cell, row, styles)) for row in zip(*cells.values(), strict=True))
    return page
