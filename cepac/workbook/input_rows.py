"""The rows of a guided workbook that show one input, before they are placed on a sheet."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cepac.scenario.changes import Change
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.keys import dotted
from cepac.scenario.listing import as_text
from cepac.scenario.prices.years import PRICE_YEARS, is_price, price_year_lines, takes_price_years
from cepac.scenario.schema.country import COUNTRIES, COUNTRY
from cepac.scenario.sections import Section
from cepac.scenario.writing import inline
from cepac.tables.rows import SOURCE as SOURCE_COLUMN
from cepac.tables.table import Table, has_values
from cepac.workbook import layout, table_sheets
from cepac.workbook.book import Page
from cepac.workbook.layout import (
    APPLIES_TO,
    COPIED_IN,
    INPUT,
    KEY,
    MEANING,
    OWN_YEAR,
    PLAUSIBLE,
    SOURCE,
    STRATEGY,
    UNIT,
    VALUE,
)
from cepac.workbook.rows import table_key
from cepac.workbook.settings import AS_THE_RESULTS, is_text

LISTS = "Lists"
_MOST_ROWS = 6  # of a table that stands among the other inputs
_MOST_PRICE_ROWS = 200
_RESERVED = (*layout.COLUMNS, layout.CONTENTS, layout.COPIED_VALUES, layout.PLAIN_SHEET, LISTS)


@dataclass(eq=False)
class InputRow:
    """A row's cells by their headings, or a heading over the rows that follow."""

    cells: dict[str, Any] = field(default_factory=dict)
    heading: str = ""
    editable: tuple[str, ...] = ()
    is_text: bool = False  # whether its value is the user's own words
    choices: dict[str, tuple[str, ...] | str] = field(default_factory=dict)
    leads_to: "InputRow | None" = None  # the row that has this input's cell
    table_sheet: str = ""


def link_row(label: str, target: InputRow, key: str = "") -> InputRow:
    """A row that leads to an input's cell. With a key, it keeps that input's place in the order."""
    cells = {INPUT: label, MEANING: target.cells.get(MEANING), KEY: key}
    return InputRow(cells | {STRATEGY: target.cells.get(STRATEGY)}, leads_to=target)


def technical_row(label: str, key: str, value: Any, strategy: str = "") -> InputRow:
    """A row that cepac reads, but that its user should not change."""
    cells = {INPUT: label, VALUE: value, MEANING: "Leave it as it is.", KEY: key}
    return InputRow(cells | {STRATEGY: strategy})


class RowMaker:
    """Makes the rows of one input after another, and gathers the sheets of their long tables."""

    def __init__(self, strategies: Sequence[Section]) -> None:
        self._strategies = strategies  # the values of each, which say what is in use
        self.table_pages: list[tuple[InputDescription, str, Page]] = []

    def rows_of_value(
        self, about: InputDescription, label: str, strategy: str, change: Change
    ) -> list[InputRow]:
        """The row of an input that is set, or a row for each band if it is a short table."""
        about = replace(about, value=(value := change.entry.value))
        row = _blank_row(about, label)
        if value is not None and not about.is_used(self._strategies):
            row.cells[MEANING] += " No strategy uses it."
        row.cells |= {STRATEGY: strategy, KEY: change.name}
        if change.selector:
            row.cells[INPUT] = f"{label}, where {change.selector}"
        if not is_text(change.name) or change.key[0] == "economics":
            row.cells[SOURCE] = change.entry.source
        if _is_short(value, _MOST_PRICE_ROWS if is_price(about.field) else _MOST_ROWS):
            return list(_rows_of_table(row, change))
        if isinstance(value, Table) and len(value.rows):
            row.table_sheet = self._add_table(about, strategy, value)
            row.cells |= {VALUE: f"#{row.table_sheet}", UNIT: "a table: click its name"}
            if not change.entry.source:
                row.cells[MEANING] += " Each of its rows has its own status and source."
                row.editable = tuple(column for column in row.editable if column != SOURCE)
        elif about.field.reader is COUNTRY and value:
            row.cells[VALUE] = COUNTRIES[value].name
        else:
            row.cells[VALUE] = _value_cell(value)
        if len(set(change.entry.money)) > 1:  # a long table, whose rows differ in their years
            years = ((f"{PRICE_YEARS}.{name}", year) for name, year in price_year_lines(change))
            return [row, *(technical_row("Year of its prices", *pair, strategy) for pair in years)]
        if _takes_year(about) or change.entry.money:
            row.cells[COPIED_IN] = _money_text(change, 0)
        return [row]

    def empty_row(self, about: InputDescription, label: str, inherited: Change | None) -> InputRow:
        """The row of an input that is not set, which says what holds while it is empty."""
        row = _blank_row(about, label)
        if inherited:
            value, monies = inherited.entry.value, set(inherited.entry.money)
            words = "its table" if isinstance(value, Table) else as_text(value)
            money = f" in {monies.pop()}" if len(monies) == 1 else ""
            otherwise = f"If empty, as in the scenario that this one extends: {words}{money}."
        elif about.is_required:
            otherwise, row.cells[INPUT] = "", f"{label}: needed"
        else:
            otherwise = f"If empty: {about.default}." if about.default else ""
        parts = (row.cells[MEANING], otherwise, _table_advice(about))
        row.cells |= {MEANING: " ".join(filter(None, parts)), KEY: dotted(about.key)}
        return row

    def _add_table(self, about: InputDescription, strategy: str, table: Table) -> str:
        in_use = [*_RESERVED, "History", *(page.name for *_, page in self.table_pages)]
        name = table_sheets.sheet_name(about, strategy, in_use)
        self.table_pages.append(
            (about, strategy, table_sheets.table_page(name, about, strategy, table))
        )
        return name


def _blank_row(about: InputDescription, label: str) -> InputRow:
    """An input's row with its label, unit, range and meaning, but no value."""
    plausible = about.plausible_range or about.legal_range
    return InputRow(
        {
            INPUT: label,
            UNIT: about.unit,
            PLAUSIBLE: plausible,
            MEANING: table_sheets.meaning_of(about),
        },
        editable=(VALUE, SOURCE, OWN_YEAR) if _takes_year(about) else (VALUE, SOURCE),
        is_text=is_text(dotted(about.key)),
        choices={VALUE: about.choices} if about.choices else {},
    )


def _takes_year(about: InputDescription) -> bool:
    return is_price(about.field) and takes_price_years(about.schema)


def _table_advice(about: InputDescription) -> str:
    """How to give an input's table in a workbook. It is empty if the input takes none."""
    if not about.table_columns:
        return ""
    table = (
        "a table on a new sheet, and type # and that sheet's name here. Its columns may be: "
        f"{', '.join(about.table_columns)}."
    )
    takes_number = about.field.reader.value and not about.field.reader.required
    return f"Type one number for all, or put {table}" if takes_number else f"Put {table}"


def _is_short(value: Any, most_rows: int) -> bool:
    """Whether a value is a table that is short and simple enough to stand among other inputs."""
    if not has_values(value) or not 0 < len(value.rows) <= most_rows:
        return False
    cells = value.rows.cells
    labels = [cell for name in value.axes for cell in cells[name]]
    return (
        cells.keys() <= {*value.axes, value.value_column, SOURCE_COLUMN}
        and None not in (*labels, *value.typed_values)
        and not any(re.search(r'[;"|\[\]]', str(label)) for label in labels)
    )


def _rows_of_table(first: InputRow, change: Change) -> Iterator[InputRow]:
    table = change.entry.value
    for index, record in enumerate(table.rows.records()):
        bands = (f"{name.replace('_', ' ')} = {_band_text(record[name])}" for name in table.axes)
        cells = first.cells | {
            APPLIES_TO: "; ".join(bands),
            VALUE: table_sheets.exact_cell(record[table.value_column]),
            SOURCE: record.get(SOURCE_COLUMN),
            KEY: table_key(change.name, table.value_column),
        }
        if OWN_YEAR in first.editable:
            cells[COPIED_IN] = _money_text(change, index)
        if index:
            del cells[MEANING]
        elif any("_from" in name for name in table.axes):
            cells[MEANING] += " Each band runs up to the next."
        yield InputRow(cells, editable=(*first.editable, APPLIES_TO))


def _band_text(cell: Any) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _money_text(change: Change, row: int) -> str:
    money = change.entry.money[row] if change.entry.money else None
    return str(money or AS_THE_RESULTS)


def _value_cell(value: Any) -> Any:
    """What is written in the cell of a value that is not a table with rows."""
    if isinstance(value, Table):
        return "[]"
    if isinstance(value, tuple):
        are_plain = (as_text(item) == str(item) and "," not in str(item) for item in value)
        return as_text(value) if value and all(are_plain) else inline(value)
    return False if value is None else table_sheets.exact_cell(value)
