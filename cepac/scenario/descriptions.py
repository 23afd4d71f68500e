"""The one description of an input. The workbook, the reference pages and reports all show it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, get_origin

from cepac.messages.words import capitalised, in_words
from cepac.scenario import keys
from cepac.scenario.listing import as_text
from cepac.scenario.schema.country import COUNTRIES, COUNTRY
from cepac.scenario.sections import REQUIRED, Field, Key, Section, declared_keys
from cepac.tables.cells import Label, Number
from cepac.tables.table import MONTHLY_RISK, Table, TableKind, has_values

NEW_NAME = "<new>"  # in a key, a name that the user is yet to give, such as a regimen's
_UNBOUNDED = 1e6  # a higher limit only guards against overflow


@dataclass(frozen=True)
class InputDescription:
    """The label, help, unit, ranges and default of an input or a section, from its declaration."""

    schema: Any
    key: Key
    value: Any = None  # a table's unit is that of the column that it was given with

    @cached_property
    def _path(self) -> list[Field]:
        """The declared fields from the whole schema down to this one."""
        return [keys.find(self.schema, self.key[:depth]) for depth in range(len(self.key) + 1)]

    @property
    def field(self) -> Field:
        return self._path[-1]

    @cached_property
    def user_names(self) -> list[str]:
        """The parts of the key that the user chose, such as a regimen's name."""
        parts = zip(self.key, self._path, strict=False)
        return [part for part, parent in parts if parent.has_named_sections]

    @property
    def label(self) -> str:
        if not self.field.is_section:
            return self.field.label
        names = {name: "a new one" if name == NEW_NAME else name for name in self.user_names}
        return capitalised(": ".join(names.get(p) or in_words(p) for p in self.key)) or "General"

    @property
    def full_label(self) -> str:
        """The label with its qualifier, for where no section's heading stands over it."""
        is_clear = self.field.is_section or len(self.key) == 1
        if is_clear or not (self.needs_qualifier or self.key[2:]):
            return self.label
        return f"{self.label} ({self.qualifier})"

    @property
    def needs_qualifier(self) -> bool:
        """Whether other inputs have the same label."""
        return bool(self.user_names) or _label_counts(self.schema)[self.label] > 1

    @property
    def qualifier(self) -> str:
        """The name or the section that tells this input from others of the same label."""
        if self.user_names == [NEW_NAME]:
            return f"{self.key[0]}: the new one"
        return ", ".join(self.user_names) or " ".join(map(in_words, self.key[:-1]))

    @property
    def help(self) -> str:
        """One line on what the input does. Keys in it stand between backticks."""
        return "FALSE switches all of it off." if self.field.is_section else self.field.help

    @property
    def unit(self) -> str:
        """What kind of value the input takes, as in `a monthly risk` or `a table`."""
        reader = self.field.reader
        if self.field.is_section or self.field.type is bool:
            return "" if self.field.is_section else "TRUE or FALSE"
        if has_values(self.value):
            return _unit_of_column(self.value.value_column, self.value.quantity)
        if isinstance(reader, TableKind):
            return _unit_of_column(reader.value, reader.quantity) if reader.value else "a table"
        if get_origin(self.field.type) is tuple:
            return f"a list with commas: {unit_of(reader)}"
        if isinstance(reader, Label):
            return "one of the list" if reader.choices else "a name"
        return unit_of(reader)

    def unit_of_column(self, column: str) -> str:
        """The unit of values that are given in this column of the input's table, if it has one."""
        reader = self.field.reader.layout.columns[column] if column in self.table_columns else None
        return _unit_of_column(column, reader) if isinstance(reader, Number) else self.unit

    @property
    def legal_range(self) -> str:
        """The numbers that are not refused. It is empty for an input that is no number."""
        reader = self.value if has_values(self.value) else self.field.reader
        if not isinstance(number := getattr(reader, "quantity", reader), Number):
            return ""
        if number.high >= _UNBOUNDED:
            return "above 0" if 0 < number.low < 1e-6 else f"{number.low:g} or more"
        return f"{number.low:g} to {number.high:g}"

    @property
    def plausible_range(self) -> str:
        """The numbers that raise no caution. It is empty if that is all of the legal range."""
        if not (plausible := self.field.plausible):
            return ""
        is_converted = has_values(self.value) and self.value.unit_words
        return f"{plausible.span}, as a monthly risk" if is_converted else str(plausible.span)

    @property
    def choices(self) -> tuple[str, ...]:
        """The values to choose from, if the input takes one of a few."""
        reader = self.field.reader
        if self.field.type is bool:
            return "TRUE", "FALSE"
        if reader is COUNTRY:
            return tuple(country.name for country in COUNTRIES.values())
        return reader.choices if isinstance(reader, Label) and self.field.type is str else ()

    @property
    def is_required(self) -> bool:
        return self.field.default is REQUIRED

    @property
    def default(self) -> str:
        """The value that holds if none is given. It is empty if there is no such value."""
        default = self.field.default
        if isinstance(default, Table):
            return as_text(default.typed_values[0])
        return "" if self.is_required or default in (None, "") else as_text(default)

    @property
    def table_columns(self) -> tuple[str, ...]:
        """The columns that the input's table may have. There are none if it takes no table."""
        reader = self.field.reader
        return tuple(reader.layout.columns) if isinstance(reader, TableKind) else ()

    def is_used(self, strategies: Iterable[Section]) -> bool:
        """Whether the input can matter in any of these values. A mother's cannot without births."""
        key = tuple(part.lower() for part in self.key)
        return any(values.uses(key) for values in strategies)


@cache
def _label_counts(schema: Any) -> Counter[str]:
    return Counter(field.label for _, field in declared_keys(schema) if not field.is_section)


def _unit_of_column(column: str, quantity: Number) -> str:
    if column == MONTHLY_RISK:
        return "a monthly risk"
    if column.startswith("rate_per"):
        return f"a {in_words(column)}"
    is_monthly = column.startswith("monthly") and "month" not in quantity.meaning
    return f"{quantity.meaning} for a month" if is_monthly else quantity.meaning


def unit_of(reader: Any) -> str:
    """What the reader of a value or of a table's column takes, in words."""
    if isinstance(reader, Number):
        return reader.meaning
    if isinstance(reader, Label):
        return ", ".join(reader.choices) or "names"
    return "a number, in the input's unit or as its multiple" if reader else "text"
