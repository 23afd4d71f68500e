"""How inputs are declared. Checks, help, the workbook and the reference page follow from it.

An input is one field of a Section:

    monthly_return_risk: Annotated[MonthlyRisk, Plausible(0, 0.25)] = 0.0
    "Return to care: the monthly chance that a lost child comes back."

Its type has the unit and the legal range, and its docstring the label and a line of help.
"""

import ast
import inspect
import re
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass
from dataclasses import field as dataclass_field
from functools import cache, cached_property
from itertools import pairwise
from math import inf
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, dataclass_transform, get_args, get_origin, get_type_hints

from cepac.messages import Message, Place, placed
from cepac.tables.cells import YES_NO, CellError, shown
from cepac.tables.table import Table, TableKind, has_values

YEARLY = "If it is a yearly risk r, the monthly one is 1 - (1 - r)^(1/12)."
POINTS = "CD4% is in points, so 25% is 25 and not 0.25."
IN_MONTHS = "It is in months."
NO_PERCENTAGE = "It is a ratio, so a fall of 40% is 0.6."
IN_YEARS = "It is in years."
A_FRACTION = "It is a fraction, so 0.3% is 0.003."
A_RATIO = "It is a ratio, so a rise of 10% is 1.1 and a fall of 10% is 0.9."


@dataclass(frozen=True)
class Plausible:
    """An input's believable range. It is wide, to catch a slip of unit and not to judge a study."""

    lowest: float
    highest: float
    hint: str = ""  # about the usual slip
    also: tuple[float, ...] = ()  # such as a 0 that switches a rule off

    def admits(self, value: float) -> bool:
        return self.lowest <= value <= self.highest or value in self.also

    @property
    def span(self) -> Message:
        """The range in words, as in "1 to 60, or 0"."""
        span = Message("checks.range", low=self.lowest, high=self.highest)
        if self.highest == inf:
            span = Message("checks.range-from", low=self.lowest)
        for value in self.also:
            span = Message("checks.range-or", range=span, value=value)
        return span


def monthly_risk(highest: float) -> Plausible:
    return Plausible(0, highest, YEARLY)


def headcount(fewest: float, also: tuple[float, ...] = ()) -> Plausible:
    return Plausible(fewest, inf, "It is in persons, not thousands or millions.", also)


Key = tuple[str, ...]
REQUIRED = object()  # the default of a field that has none
ANY_NAME = "NAME"  # stands for a user's name in a declared key


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Section:
    """A part of a schema. Its fields are inputs, sections, or named sections (a dict of them)."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def uses(self, key: Key) -> bool:
        """Whether an input or a section can matter. A model may know of more that cannot."""
        return self.is_on(key)

    def is_on(self, key: Key) -> bool:
        """Whether the section with this key, or that of the input with it, is switched on."""
        section: Any = self
        for name in key:
            cls: Any = type(section)
            if isinstance(section, Section) and not fields(cls)[name].is_section:
                break
            section = (section if isinstance(section, dict) else vars(section)).get(name)
            if section is None:
                return False
        return True


def unlisted(default: Any, unless: str = "") -> Any:
    """The default of a rule that is off. It is listed and written only once `unless` is given.

    A new input takes one, with no `unless` that an earlier edition gives, so that those list none.
    """
    return dataclass_field(default=default, metadata={"listed_with": unless})


@dataclass(frozen=True)
class Field:
    """One field of a section, as declared."""

    type: Any
    reader: Any = None  # the Number, Label or kind of table that reads its value
    plausible: Plausible | None = None  # without one, all of the legal range is
    default: Any = REQUIRED
    owner: Any = None
    name: str = ""  # of the attribute. Its key lacks the underscore that a Python keyword needs.
    listed_with: str | None = None  # see `unlisted`

    @cached_property
    def has_named_sections(self) -> bool:
        return get_origin(self.type) is dict

    @cached_property
    def is_section(self) -> bool:
        is_plain = isinstance(self.type, type) and issubclass(self.type, Section)
        return self.has_named_sections or is_plain

    @property
    def named_section(self) -> "Field":
        return Field(get_args(self.type)[1])

    @property
    def label(self) -> str:
        return self._docstring.partition(": ")[0]

    @property
    def help(self) -> str:
        return self._docstring.partition(": ")[2]

    @property
    def _docstring(self) -> str:
        owners = (cls for cls in self.owner.__mro__ if issubclass(cls, Section))
        return next(filter(None, (_docstrings(cls).get(self.name) for cls in owners)), "")

    def read(self, raw: Any, folder: Path, place: Place) -> Any:
        """Check the value that a file or an override gives. A table's path is from `folder`."""
        with placed(place):
            if isinstance(self.reader, TableKind):
                return self.reader.load(raw, folder, place)
            if get_origin(self.type) is tuple:
                return tuple(self.reader.read(item) for item in _items(raw))
            if self.reader:
                return self.reader.read(raw)
            if self.type is bool:
                return YES_NO.read(raw) == "yes"
            if not isinstance(raw, str):
                raise CellError.coded("inputs.not-text", value=shown(raw))
        return str(raw)


def _items(raw: Any) -> list[Any]:
    """A list's items. In a cell or on the command line, commas may stand for the brackets."""
    if isinstance(raw, str):
        if re.search(r"\d,\d", raw) and re.search(r"[,;]\s", raw):
            raise CellError.coded("inputs.ambiguous-list", value=shown(raw))
        return [item for item in re.split(r",(?![^\[]*\])", raw) if item.strip()]
    return list(raw) if hasattr(raw, "__iter__") and not isinstance(raw, Mapping) else [raw]


@cache
def _docstrings(section: type) -> dict[str, str]:
    """Each field's docstring. Python keeps none of an attribute, so they come from the source."""
    (definition,) = ast.parse(inspect.getsource(section)).body
    return {
        field.target.id: " ".join(str(text.value.value).split())
        for field, text in pairwise(ast.iter_child_nodes(definition))
        if isinstance(field, ast.AnnAssign) and isinstance(field.target, ast.Name)
        if isinstance(text, ast.Expr) and isinstance(text.value, ast.Constant)
    }


@cache
def fields(section: Any) -> dict[str, Field]:
    """The fields that a section's class declares, by their keys."""
    by_key = {}
    for name, hint in get_type_hints(section, include_extras=True).items():
        if get_origin(hint) in (Union, UnionType):
            (hint,) = (option for option in get_args(hint) if option is not NoneType)
        declared = section.__dataclass_fields__[name]
        default = declared.default if declared.default_factory is MISSING else {}
        default = REQUIRED if default is MISSING else default
        parts = get_args(hint) if get_origin(hint) is Annotated else (hint,)
        metadata = {"default": default, "owner": section, "name": name, **declared.metadata}
        by_key[name.removesuffix("_")] = Field(*parts, **metadata)
    return by_key


def declared_keys(section: Any, prefix: Key = ()) -> Iterator[tuple[Key, Field]]:
    """Every section and input below a section, in order."""
    for name, field in fields(section).items():
        yield (*prefix, name), field
        if field.has_named_sections:
            yield from declared_keys(field.named_section.type, (*prefix, name, ANY_NAME))
        elif field.is_section:
            yield from declared_keys(field.type, (*prefix, name))


def build(field: Field, nested: Any, key: Key, missing: list[Key]) -> Any:
    """Make a section from nested dicts of checked values, and add absent keys to `missing`."""
    if field.has_named_sections:
        inner = field.named_section
        return {name: build(inner, keys, (*key, name), missing) for name, keys in nested.items()}
    values = {}
    for name, inner in fields(field.type).items():
        if name in nested:
            value = nested[name]
            is_section = type(value) is dict
            values[inner.name] = build(inner, value, (*key, name), missing) if is_section else value
        elif inner.default is REQUIRED:
            missing.append((*key, name))
    return None if missing else field.type(**values)


def walk(section: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """The keys and values that are set below a section, defaults included unless blank."""
    values = section if isinstance(section, dict) else vars(section)
    for name in getattr(section, "__dataclass_fields__", values):  # not its cached properties
        if isinstance(value := values[name], dict | Section):
            yield from walk(value, (*key, name))
        elif value is not None and (value != "" or fields(section.__class__)[name].default != ""):
            yield (*key, name.removesuffix("_")), value


def tables_in(section: Any, key: Key = ()) -> dict[Key, Table]:
    """The tables of values below a section. It is quicker than `walk`, since few keys hold one."""
    tables = {}
    for name, field in _fields_with_tables(section.__class__):
        if has_values(value := getattr(section, field.name)):
            tables[(*key, name)] = value
        elif isinstance(value, Section):
            tables |= tables_in(value, (*key, name))
        elif isinstance(value, dict):
            for user_name, named_section in value.items():
                tables |= tables_in(named_section, (*key, name, user_name))
    return tables


@cache
def _fields_with_tables(section: type) -> list[tuple[str, Field]]:
    keys = {key[0] for key, field in declared_keys(section) if isinstance(field.reader, TableKind)}
    return [(name, field) for name, field in fields(section).items() if name in keys]
