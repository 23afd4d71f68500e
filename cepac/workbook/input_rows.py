"""The rows of a guided workbook that show one input, before they are placed on a sheet."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cepac.messages.words import capitalised
from cepac.scenario.changes import Change
from cepac.scenario.countries.figures import COUNTRY_KEYS, PLAIN_KEYS, THRESHOLD
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.keys import dotted
from cepac.scenario.listing import as_text
from cepac.scenario.prices.years import PRICE_YEARS, is_price, price_year_lines, takes_price_years
from cepac.scenario.schema.country import COUNTRIES, COUNTRY
from cepac.scenario.sections import Section
from cepac.scenario.writing import inline
from cepac.tables.cells import tidy
from cepac.tables.rows import SOURCE as SOURCE_COLUMN
from cepac.tables.table import Table, has_values
from cepac.workbook import layout
from cepac.workbook.layout import INPUT, KEY, MEANING, SOURCE, STRATEGY, VALUE
from cepac.workbook.rows import table_key
from cepac.workbook.settings import AS_THE_RESULTS, is_text

_MOST_ROWS = 6  # of a table that stands among the other inputs
_MOST_ROWS_APART = 200  # of a table of prices, or of one that is not used
_FOLLOWS_COUNTRY = (
    "Until you change it, a run takes the chosen country's figure, even if it is not shown here."
)


@dataclass(frozen=True)
class LongTable:
    """A table that has columns of its own, on its own sheet or on that of tables."""

    spec: InputDescription
    sheet: str
    name: str

    @property
    def reference(self) -> str:
        """What its input's cell holds."""
        return f"#{self.sheet}: {self.name}" if self.sheet == layout.TABLES else f"#{self.sheet}"


@dataclass(eq=False)
class InputRow:
    """A row's cells by their headings, or a heading over the rows that follow."""

    cells: dict[str, Any] = field(default_factory=dict)
    heading: str = ""
    editable: tuple[str, ...] = ()
    is_text: bool = False  # whether its value is the user's own words
    is_required: bool = False  # and empty, so that its label is marked as needed
    choices: dict[str, tuple[str, ...] | str] = field(default_factory=dict)
    leads_to: "InputRow | None" = None  # the row that has this input's cell
    table: LongTable | None = None


def link_row(label: str, target: InputRow, key: str = "") -> InputRow:
    """A row that leads to an input's cell. With a key, it keeps that input's place in the order."""
    cells = {INPUT: label, MEANING: target.cells.get(MEANING), KEY: key}
    return InputRow(cells | {STRATEGY: target.cells.get(STRATEGY)}, leads_to=target)


def technical_row(label: str, key: str, value: Any, strategy: str = "") -> InputRow:
    """A row that cepac reads, but that its user should not change."""
    cells = {INPUT: label, VALUE: value, MEANING: "Leave it as it is.", KEY: key}
    return InputRow(cells | {STRATEGY: strategy})


class RowMaker:
    """Makes the rows of one input after another, and gathers the long tables."""

    def __init__(self, strategies: Sequence[Section]) -> None:
        self._strategies = strategies  # the values of each, which say what is in use
        self.long_tables: list[LongTable] = []

    def is_used(self, spec: InputDescription) -> bool:
        return spec.is_used(self._strategies)

    def _long_table(self, spec: InputDescription, strategy: str) -> LongTable:
        """Add a long table, under a name that no other has in any letter case."""
        label = name = tidy(spec.full_label + (f", in the strategy {strategy}" if strategy else ""))
        used, number = {table.name.lower() for table in self.long_tables}, 1
        while name.lower() in used:
            name = f"{label} {(number := number + 1)}"
        sheet = layout.TABLES if strategy else layout.OWN_SHEETS.get(spec.key, layout.TABLES)
        self.long_tables.append(table := LongTable(spec, sheet, name))
        return table

    def rows_of_value(
        self, spec: InputDescription, label: str, strategy: str, change: Change
    ) -> list[InputRow]:
        """The row of an input that is set, or a row for each band if it is a short table."""
        spec = replace(spec, value=(value := change.entry.value))
        row = _blank_row(spec, label)
        if is_unused := value is not None and not self.is_used(spec):
            row.cells[MEANING] += " No strategy uses it."
        row.cells |= {STRATEGY: strategy, KEY: change.name}
        if change.selector:
            row.cells[INPUT] = f"{label}, where {change.selector}"
        if not is_text(change.name) or change.key[0] == "economics":
            row.cells[SOURCE] = change.entry.source
        if _is_short(value, _MOST_ROWS_APART if is_unused or is_price(spec.field) else _MOST_ROWS):
            return list(_rows_of_table(row, change))
        if isinstance(value, Table) and len(value.rows):
            row.table = self._long_table(spec, strategy)
            row.cells |= {VALUE: row.table.reference, layout.UNIT: layout.TABLE_UNIT}
            if not change.entry.source:
                row.cells[MEANING] += " Each of its rows has its own status and source."
                row.editable = tuple(column for column in row.editable if column != SOURCE)
        elif spec.field.reader is COUNTRY and value:
            row.cells[VALUE] = COUNTRIES[value].name
        else:
            row.cells[VALUE] = _value_cell(value)
            if isinstance(value, Table):
                row.cells[MEANING] += f" [] stands for no rows. {_table_advice(spec)}"
        if len(set(change.entry.money)) > 1:  # a long table, whose rows differ in their years
            years = ((f"{PRICE_YEARS}.{name}", year) for name, year in price_year_lines(change))
            return [row, *(technical_row("Year of its prices", *pair, strategy) for pair in years)]
        if _takes_price_year(spec) or change.entry.money:
            row.cells[layout.COPIED_IN] = _money_text(change, 0)
        return [row]


def empty_row(spec: InputDescription, label: str, inherited: Change | None) -> InputRow:
    """The row of an input that is not set, which says what holds while it is empty."""
    row = _blank_row(spec, label)
    otherwise = f"If empty: {spec.default}." if spec.default else ""
    if inherited:
        value, monies = inherited.entry.value, set(inherited.entry.money)
        words = "its table" if isinstance(value, Table) else as_text(value)
        money = f" in {monies.pop()}" if len(monies) == 1 else ""
        otherwise = f"If empty, as in the scenario that this one extends: {words}{money}."
    parts = (row.cells[MEANING], otherwise, _table_advice(spec))
    row.cells |= {MEANING: " ".join(filter(None, parts)), KEY: dotted(spec.key)}
    return replace(row, is_required=spec.is_required and not inherited)


def _blank_row(spec: InputDescription, label: str) -> InputRow:
    """An input's row with its label, unit, range and meaning, but no value."""
    cells = {INPUT: label, layout.UNIT: spec.unit, MEANING: meaning_of(spec)}
    return InputRow(
        cells | {layout.PLAUSIBLE: spec.plausible_range or spec.legal_range},
        editable=(VALUE, SOURCE, layout.USER_YEAR) if _takes_price_year(spec) else (VALUE, SOURCE),
        is_text=is_text(dotted(spec.key)),
        choices={VALUE: spec.choices} if spec.choices else {},
    )


def meaning_of(spec: InputDescription) -> str:
    """An input's help as a cell shows it, with whether the chosen country sets the input."""
    meaning = capitalised(spec.help.replace("`", ""))
    if spec.key in COUNTRY_KEYS and hasattr(spec.schema, "country"):
        meaning += f" {_FOLLOWS_COUNTRY}"
        meaning += " An empty cell does the same." if spec.key == THRESHOLD else ""
        meaning += " That is so from edition 1.2." if spec.key in PLAIN_KEYS else ""
    return meaning


def _takes_price_year(spec: InputDescription) -> bool:
    return is_price(spec.field) and takes_price_years(spec.schema)


def _table_advice(spec: InputDescription) -> str:
    """Say how to give an input's table in a workbook, or nothing if the input takes no table."""
    if not spec.table_columns:
        return ""
    table = (
        "a table on a new sheet, and type # and that sheet's name here. Its columns may be: "
        f"{', '.join(spec.table_columns)}."
    )
    takes_number = spec.field.reader.value and not spec.field.reader.required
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
    """A row for each band of a short table. Only the first has the input's meaning."""
    table = change.entry.value
    for index, record in enumerate(table.rows.records()):
        bands = (f"{name.replace('_', ' ')} = {_band_text(record[name])}" for name in table.axes)
        cells = first.cells | {
            layout.APPLIES_TO: "; ".join(bands),
            VALUE: record[table.value_column],
            SOURCE: record.get(SOURCE_COLUMN),
            KEY: table_key(change.name, table.value_column),
        }
        if layout.USER_YEAR in first.editable:
            cells[layout.COPIED_IN] = _money_text(change, index)
        if index:
            del cells[MEANING]
        elif any("_from" in name for name in table.axes):
            cells[MEANING] += " Each band runs up to the next."
        yield InputRow(cells, editable=(*first.editable, layout.APPLIES_TO))


def _band_text(cell: Any) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _money_text(change: Change, row: int) -> str:
    money = change.entry.money[row] if change.entry.money else None
    return str(money or AS_THE_RESULTS)


def _value_cell(value: Any) -> Any:
    """Convert a value for its cell. A table with rows has cells of its own."""
    if isinstance(value, Table):
        return "[]"
    if isinstance(value, tuple):
        are_plain = (as_text(item) == str(item) and "," not in str(item) for item in value)
        return as_text(value) if value and all(are_plain) else inline(value)
    return False if value is None else value
