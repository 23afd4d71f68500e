"""What a workbook says of an input, from its declaration."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, get_origin

from cepac.messages.words import capitalised, in_words
from cepac.scenario import keys
from cepac.scenario.countries.figures import KEYS_GIVEN, THRESHOLD
from cepac.scenario.prices.years import is_price, takes_price_years
from cepac.scenario.schema.country import COUNTRIES, COUNTRY
from cepac.scenario.sections import Field, Key, declared_keys, describe
from cepac.tables.cells import Label, Number
from cepac.tables.table import MONTHLY_RISK, Table, TableKind, has_values
from cepac.workbook.layout import NEW_NAME

_FOLLOWS_COUNTRY = (
    "Until you change it, a run takes the chosen country's figure, even if it is not shown here."
)


@dataclass(frozen=True)
class Described:
    """An input or a section of a model."""

    schema: Any
    key: Key

    @cached_property
    def _fields(self) -> list[Field]:
        """The fields from the whole schema down to its own."""
        depths = range(len(self.key) + 1)
        return [keys.find(self.schema, self.key[:depth]) for depth in depths]

    @property
    def field(self) -> Field:
        return self._fields[-1]

    @cached_property
    def names(self) -> list[str]:
        """The user's own names in its key, such as a regimen's."""
        pairs = zip(self.key, self._fields, strict=False)
        return [part for part, above in pairs if above.has_named_sections]

    @property
    def label(self) -> str:
        if not self.field.is_section:
            return self.field.label
        own = {name: "a new one" if name == NEW_NAME else name for name in self.names}
        parts = (own.get(part) or in_words(part) for part in self.key)
        return capitalised(": ".join(parts)) or "General"

    @property
    def full_label(self) -> str:
        """Its label for where it stands away from its section's heading."""
        is_clear = self.field.is_section or len(self.key) == 1
        if is_clear or not (self.names or self.shares_its_label or self.key[2:]):
            return self.label
        return f"{self.label} ({self.owner})"

    def label_in(self, strategy: str) -> str:
        """Its full label, with the strategy that sets it, if any."""
        return f"{self.full_label}, in the strategy {strategy}" if strategy else self.full_label

    @property
    def takes_year(self) -> bool:
        """Whether it is a price of a model that converts prices."""
        return is_price(self.field) and takes_price_years(self.schema)

    @property
    def shares_its_label(self) -> bool:
        return _label_counts(self.schema)[self.label] > 1

    @property
    def owner(self) -> str:
        """The name or the section that tells it from others of the same label."""
        if self.names == [NEW_NAME]:
            return f"{self.key[0]}: the new one"
        return ", ".join(self.names) or " ".join(map(in_words, self.key[:-1]))

    @property
    def meaning(self) -> str:
        if self.field.is_section:
            return "FALSE switches all of it off."
        # Help may name a key in backticks, or a section of a scenario file in brackets.
        text = re.sub(r"(?<!\S)\[([a-z_]+)\]", r"the \1 inputs", self.field.help).replace("`", "")
        if self.key in KEYS_GIVEN and hasattr(self.schema, "country"):
            text += f" {_FOLLOWS_COUNTRY}"
            if self.key == THRESHOLD:
                text += " An empty cell does the same."
        return capitalised(text)

    def unit(self, value: Any) -> str:
        field, reader = self.field, self.field.reader
        if field.is_section or field.type is bool:
            return "TRUE or FALSE" if field.type is bool else ""
        if has_values(value):
            return _of_column(value.value_column, value.quantity)
        if isinstance(reader, TableKind):
            return _of_column(reader.value, reader.quantity) if self._takes_number else "a table"
        if get_origin(field.type) is tuple:
            items = reader.meaning if isinstance(reader, Number) else describe(reader)
            return f"a list with commas: {items}"
        if isinstance(reader, Label):
            return "one of the list" if reader.choices else "a name"
        return reader.meaning if isinstance(reader, Number) else describe(reader)

    def plausible(self, value: Any) -> str:
        """Its plausible range in words. Without a declared one, it is all that is allowed."""
        if plausible := self.field.plausible:
            is_converted = has_values(value) and value.unit_words
            return f"{plausible}, as a monthly risk" if is_converted else str(plausible)
        reader = value.quantity if has_values(value) else self.field.reader
        if isinstance(reader, TableKind) and self._takes_number:
            reader = reader.quantity
        if not isinstance(reader, Number):
            return ""
        if reader.high >= 1e6:
            return "above 0" if 0 < reader.low < 1e-6 else f"{reader.low:g} or more"
        return f"{reader.low:g} to {reader.high:g}"

    @property
    def choices(self) -> tuple[str, ...]:
        reader = self.field.reader
        if self.field.type is bool:
            return "TRUE", "FALSE"
        if reader is COUNTRY:
            return tuple(names.name for names in COUNTRIES.values())
        return reader.choices if isinstance(reader, Label) and self.field.type is str else ()

    @property
    def how_to_give_table(self) -> str:
        """Advice on giving its table, where there is none yet."""
        if not isinstance(kind := self.field.reader, TableKind):
            return ""
        table = (
            "a table on a new sheet, and type # and that sheet's name here. Its columns may be: "
            f"{', '.join(kind.layout.columns)}."
        )
        return f"Type one number for all, or put {table}" if self._takes_number else f"Put {table}"

    @property
    def _takes_number(self) -> bool:
        """Whether one number may stand for its table."""
        return bool(self.field.reader.value) and not self.field.reader.required


@cache
def _label_counts(schema: Any) -> Counter[str]:
    return Counter(field.label for _, field in declared_keys(schema) if not field.is_section)


def _of_column(name: str, quantity: Number) -> str:
    if name == MONTHLY_RISK:
        return "a monthly risk"
    if name.startswith("rate_per"):
        return f"a {in_words(name)}"
    is_monthly = name.startswith("monthly") and "month" not in quantity.meaning
    return f"{quantity.meaning} for a month" if is_monthly else quantity.meaning


def other_columns(table: Table) -> str:
    """What each column of a table holds, but for that of its values."""
    known = table.kind.layout.columns
    parts = [
        f"{name} ({column.meaning if isinstance(column, Number) else describe(column)})"
        for name in table.rows.cells
        if (column := known.get(name)) and name != table.value_column
    ]
    text = f"Columns: {'; '.join(parts)}." if parts else ""
    if any("_from" in name for name in table.rows.cells):
        text += " A band runs from its value to the next."
    return text
