"""Edits to the cells that describe an input: its label, its unit and its plausible range.

They stand beside the value, so a user who changes one means something by it.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from cepac._kinds import MODELS, PEDIATRIC
from cepac.messages import Caution, Faults, InputError, Message
from cepac.scenario import keys
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.loading import schema_of
from cepac.scenario.prices.years import is_price
from cepac.tables import currencies, stated_units
from cepac.tables.cells import Number, PrintedNumber, currency_sign, shown
from cepac.workbook import layout
from cepac.workbook.layout import INPUT, KEY, PLAUSIBLE, UNIT, VALUE
from cepac.workbook.rows import Row, is_format_1, labels_as_written, split_table_key

_ADDED_TO_LABEL = re.compile(r", where .*|: needed$")
_YEAR = re.compile(r"\b(19|20)\d\d\b")
_NUMBER = re.compile(r"\d+(?:[,.]\d+)*")


def with_units_read(
    rows: Sequence[Row], path: Path, faults: Faults, messages: list[Message]
) -> list[Row]:
    """The rows, with each price for another period made monthly. Any other edit is named."""
    model = next((row.cells.get(VALUE) for row in rows if row.key == "model"), None)
    schema, checked = schema_of(model if model in MODELS else PEDIATRIC), []
    labels, is_old = labels_as_written(path, rows), is_format_1(rows)
    for row in rows:
        if UNIT in row.cells and (spec := _description(schema, row.key)):
            label = labels.get(row.key, "" if is_old else spec.label)
            messages += _label_and_range_cautions(row, spec, label)
            with faults.gathering():
                row = _in_usual_unit(row, spec, messages) if VALUE in row.cells else row
        checked.append(row)
    return checked


@lru_cache(4_096)
def _description(schema: Any, text: str) -> InputDescription | None:
    """The description of the input that a key names. An unknown key is refused elsewhere."""
    with suppress(InputError):
        key, _ = keys.cell_selector(keys.split(text))
        keys.find(schema, key)
        return InputDescription(schema, key)
    return None


def _label_and_range_cautions(row: Row, spec: InputDescription, label: str) -> Iterator[Caution]:
    """`label` is the one that the row was written with, or is empty if that is not known."""
    typed = _ADDED_TO_LABEL.sub("", row.cells.get(INPUT, "")).lower()
    written = (label.lower(), f"{label} ({spec.qualifier})".lower())
    if label and typed and typed not in written and not typed.endswith(f"{{{row.key.lower()}}}"):
        yield Caution("workbook.label-edited", row.place(INPUT), key=row.key, label=label)
    usual = spec.plausible_range or spec.legal_range
    limits = _NUMBER.findall(row.cells.get(PLAUSIBLE, ""))
    if limits and limits != _NUMBER.findall(usual):
        yield Caution("workbook.range-edited", row.place(PLAUSIBLE), range=usual)


def _has_unit_as_written(row: Row, schema: Any) -> bool:
    """Whether the unit is that of the row's own key, though another input may be chosen in it."""
    key, value_column = split_table_key(row.cells.get(KEY, ""))
    spec = _description(schema, key) if key else None
    return row.is_link or bool(spec and row.cells[UNIT] == spec.unit_of_column(value_column))


def _in_usual_unit(row: Row, spec: InputDescription, messages: list[Message]) -> Row:
    """The row with its value in the input's unit. A unit that does not convert is refused."""
    typed, usual = row.cells[UNIT], spec.unit_of_column(row.value_column)
    if typed.lower() in (usual.lower(), layout.TABLE_UNIT, "a table"):
        return row
    if _has_unit_as_written(row, spec.schema):
        return row
    if is_price(spec.field) and _YEAR.search(typed):
        raise InputError.coded("workbook.year-in-unit", row.place(UNIT), unit=usual)
    reader, cell = spec.field.reader, row.cells[VALUE]
    terms = {"typed": shown(typed), "unit": usual}
    name = row.value_column or getattr(reader, "value", "") or spec.key[-1]
    quantity = reader.layout.columns.get(name) if spec.table_columns else reader
    with suppress(InputError):
        if isinstance(quantity, Number):
            number = quantity.read(cell) * stated_units.factor(typed, name, quantity)
            # A currency is checked against the price's own, as one that a cell's format prints is.
            value = PrintedNumber(f"{number:.12g}")
            if quantity.money:
                value.currency = currencies.named(typed) or currency_sign(cell)
            messages.append(Message("workbook.unit-read", row.place(UNIT), value=number, **terms))
            return replace(row, cells={**row.cells, VALUE: value})
    raise InputError.coded("workbook.other-unit", row.place(UNIT), **terms)
