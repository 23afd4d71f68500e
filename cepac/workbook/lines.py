"""The rows of the sheets of inputs, before they have their places."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from cepac.scenario.changes import Change
from cepac.scenario.keys import dotted
from cepac.scenario.listing import as_text
from cepac.scenario.prices.years import PRICE_YEARS, as_written, is_price
from cepac.scenario.schema.country import COUNTRIES, COUNTRY
from cepac.scenario.sections import REQUIRED
from cepac.scenario.writing import inline
from cepac.tables import rows
from cepac.tables.table import Table, has_values
from cepac.workbook import layout, tables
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
from cepac.workbook.words import Described

LISTS = "Lists"
_MOST_ROWS = 6  # of a table that stands among the other inputs
_MOST_PRICE_ROWS = 200
_RESERVED = (*layout.COLUMNS, layout.CONTENTS, layout.COPIED_VALUES, layout.PLAIN_SHEET, LISTS)


@dataclass(eq=False)
class Line:
    """A row's cells by their headings, or a heading over the rows that follow."""

    cells: dict[str, Any] = field(default_factory=dict)
    heading: str = ""
    editable: tuple[str, ...] = ()
    is_text: bool = False  # whether its value is the user's own words
    choices: dict[str, tuple[str, ...] | str] = field(default_factory=dict)
    leads_to: "Line | None" = None  # the row that has this input's cell
    table_sheet: str = ""


def pointer(label: str, target: Line, key: str = "") -> Line:
    """A row that leads to an input's cell. With a key, it keeps that input's place in the order."""
    cells = {INPUT: label, MEANING: target.cells.get(MEANING), KEY: key}
    return Line(cells | {STRATEGY: target.cells.get(STRATEGY)}, leads_to=target)


def technical(label: str, key: str, value: Any, strategy: str = "") -> Line:
    cells = {INPUT: label, VALUE: value, MEANING: "Leave it as it is.", KEY: key}
    return Line(cells | {STRATEGY: strategy})


class LineMaker:
    """Makes the rows of one input after another, and gathers the sheets of their long tables."""

    def __init__(self) -> None:
        self.table_pages: list[tuple[Described, str, Page]] = []

    def of_change(self, about: Described, label: str, strategy: str, change: Change) -> list[Line]:
        value, line = change.entry.value, self._line(about, label, change.entry.value)
        line.cells |= {STRATEGY: strategy, KEY: change.name}
        if change.selector:
            line.cells[INPUT] = f"{label}, where {change.selector}"
        if not is_text(change.name) or change.key[0] == "economics":
            line.cells[SOURCE] = change.entry.source
        if _is_short(value, _MOST_PRICE_ROWS if is_price(about.field) else _MOST_ROWS):
            return list(_rows_of_table(line, change))
        if isinstance(value, Table) and len(value.rows):
            line.table_sheet = self._add_table(about, strategy, value)
            line.cells |= {VALUE: f"#{line.table_sheet}", UNIT: "a table: click its name"}
            if not change.entry.source:
                line.cells[MEANING] += " Each of its rows has its own status and source."
                line.editable = tuple(column for column in line.editable if column != SOURCE)
        elif about.field.reader is COUNTRY and value:
            line.cells[VALUE] = COUNTRIES[value].name
        else:
            line.cells[VALUE] = _setting(value)
        if len(set(change.entry.money)) > 1:  # a long table, whose rows differ in their years
            years = ((f"{PRICE_YEARS}.{name}", year) for name, year in as_written(change))
            return [line, *(technical("Year of its prices", *one, strategy) for one in years)]
        if about.takes_year or change.entry.money:
            line.cells[COPIED_IN] = _money(change, 0)
        return [line]

    def of_unset(self, about: Described, label: str, inherited: Change | None) -> Line:
        """An empty row, which says what holds while it is empty."""
        line, default = self._line(about, label, None), about.field.default
        if inherited:
            value, monies = inherited.entry.value, set(inherited.entry.money)
            words = "its table" if isinstance(value, Table) else as_text(value)
            money = f" in {monies.pop()}" if len(monies) == 1 else ""
            otherwise = f"If empty, as in the scenario that this one extends: {words}{money}."
        elif default is REQUIRED:
            otherwise, line.cells[INPUT] = "", f"{label}: needed"
        elif default in (None, "") or isinstance(default, Table):
            otherwise = ""
        else:
            otherwise = f"If empty: {as_text(default)}."
        parts = (about.meaning, otherwise, about.how_to_give_table)
        line.cells |= {MEANING: " ".join(filter(None, parts)), KEY: dotted(about.key)}
        return line

    def _line(self, about: Described, label: str, value: Any) -> Line:
        cells = {INPUT: label, UNIT: about.unit(value), PLAUSIBLE: about.plausible(value)}
        return Line(
            cells | {MEANING: about.meaning},
            editable=(VALUE, SOURCE, OWN_YEAR) if about.takes_year else (VALUE, SOURCE),
            is_text=is_text(dotted(about.key)),
            choices={VALUE: about.choices} if about.choices else {},
        )

    def _add_table(self, about: Described, strategy: str, table: Table) -> str:
        taken = [*_RESERVED, "History", *(page.name for *_, page in self.table_pages)]
        name = tables.sheet_name(about, strategy, taken)
        self.table_pages.append((about, strategy, tables.table_page(name, about, strategy, table)))
        return name


def _is_short(value: Any, most_rows: int) -> bool:
    """Whether this is a table whose rows can each be told by a few words in one cell."""
    if not has_values(value) or not 0 < len(value.rows) <= most_rows:
        return False
    cells = value.rows.cells
    labels = [cell for name in value.axes for cell in cells[name]]
    return (
        cells.keys() <= {*value.axes, value.value_column, rows.SOURCE}
        and None not in (*labels, *value.typed_values)
        and not any(re.search(r'[;"|\[\]]', str(label)) for label in labels)
    )


def _rows_of_table(first: Line, change: Change) -> Iterator[Line]:
    table = change.entry.value
    for at, record in enumerate(table.rows.records()):
        bands = (f"{name.replace('_', ' ')} = {_band(record[name])}" for name in table.axes)
        cells = first.cells | {
            APPLIES_TO: "; ".join(bands),
            VALUE: tables.exact(record[table.value_column]),
            SOURCE: record.get(rows.SOURCE),
            KEY: table_key(change.name, table.value_column),
        }
        if OWN_YEAR in first.editable:
            cells[COPIED_IN] = _money(change, at)
        if at:
            del cells[MEANING]
        elif any("_from" in name for name in table.axes):
            cells[MEANING] += " Each band runs up to the next."
        yield Line(cells, editable=(*first.editable, APPLIES_TO))


def _band(cell: Any) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _money(change: Change, row: int) -> str:
    money = change.entry.money[row] if change.entry.money else None
    return str(money or AS_THE_RESULTS)


def _setting(value: Any) -> Any:
    if isinstance(value, Table):
        return "[]"
    if isinstance(value, tuple):
        are_plain = (as_text(item) == str(item) and "," not in str(item) for item in value)
        return as_text(value) if value and all(are_plain) else inline(value)
    return False if value is None else tables.exact(value)
