"""Dotted keys: finding one in a schema, and reading the value given for it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from cepac import limits
from cepac._errors import InputError, suggest
from cepac.scenario.plausible import Plausible
from cepac.tables.cells import YES_NO, CellError, shown

Key = tuple[str, ...]
STRATEGIES = "strategies"
_PART = re.compile(r'\s*(?:"([^"]*)"|([^."\[]+(?:\[[^\]]*\])?))\s*(?:\.|$)')


class Section(BaseModel):
    """A part of a schema. Its fields are keys, sections, or named sections (a dict of them)."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)


@dataclass(frozen=True)
class Field:
    """A key's type, and the Number, Label or kind of table that reads its value."""

    type: Any
    reader: Any = None
    plausible: Plausible | None = None  # without one, all of the legal range is

    @property
    def has_named_sections(self) -> bool:
        return get_origin(self.type) is dict

    @property
    def is_section(self) -> bool:
        is_plain = isinstance(self.type, type) and issubclass(self.type, Section)
        return self.has_named_sections or is_plain

    def read(self, given: Any, folder: Path, place: str) -> Any:
        try:
            if hasattr(self.reader, "load"):
                return self.reader.load(given, folder, place)
            if get_origin(self.type) is tuple:
                return tuple(self.reader.read(item) for item in _items(given))
            if self.reader:
                return self.reader.read(given)
            if self.type is bool:
                return YES_NO.read(given) == "yes"
            return TypeAdapter(self.type).validate_python(given)
        except CellError as fault:
            raise InputError(f"{place}: {fault}") from None
        except ValidationError as error:
            raise InputError(f"{place}: {shown(given)}: {error.errors()[0]['msg']}.") from None


def _items(given: Any) -> list[Any]:
    """A list's items. In a cell or on the command line, commas may stand for the brackets."""
    if isinstance(given, str):
        if re.search(r"\d,\d", given) and re.search(r"[,;]\s", given):
            raise CellError(f"{shown(given)} is ambiguous. In a list, write decimals with a point.")
        return [item for item in re.split(r",(?![^\[]*\])", given) if item.strip()]
    return list(given) if hasattr(given, "__iter__") and not isinstance(given, Mapping) else [given]


def _field(annotation: Any) -> Field:
    if get_origin(annotation) in (Union, UnionType):
        (annotation,) = (option for option in get_args(annotation) if option is not NoneType)
    return (
        Field(*get_args(annotation)) if get_origin(annotation) is Annotated else Field(annotation)
    )


@cache
def fields(section: type[Section]) -> dict[str, Field]:
    hints = get_type_hints(section, include_extras=True)
    return {name: _field(hints[name]) for name in section.model_fields}


def find(schema: type[Section], key: Key, origin: str) -> Field:
    """The field that a key names, or an error with the nearest known key."""
    field = Field(schema)
    for depth, part in enumerate(key):
        if get_origin(field.type) is dict:
            field = _field(get_args(field.type)[1])
            continue
        known = fields(field.type) if field.is_section else {}
        if part not in known:
            moved = [other for other in _all_keys(schema) if other.split(".")[-1] == part]
            mend = f"Did you mean '{moved[0]}'?" if moved else suggest(part, known, key[:depth])
            if not known:
                mend = f"'{dotted(key[:depth])}' takes a value and has no keys of its own."
            raise InputError(f"{origin}: the key '{dotted(key)}' is unknown. {mend}")
        field = known[part]
    return field


def _all_keys(section: type[Section], prefix: str = "") -> Iterator[str]:
    for name, field in fields(section).items():
        yield prefix + name
        if field.is_section and get_origin(field.type) is not dict:
            yield from _all_keys(field.type, f"{prefix}{name}.")


def split(text: str, origin: str) -> Key:
    """The parts of `a.b."c.d"` or `a.b[column=0.5]`."""
    parts: list[str] = []
    position = 0
    while isinstance(text, str) and (match := _PART.match(text, position)):
        parts.append(match[1] if match[1] is not None else match[2].strip())
        position = match.end()
    if not parts or position < len(text) or len(parts) > limits.KEY_DEPTH:
        raise InputError(
            f"{origin}: {shown(text)} is not a key. Write it as section.key, or as "
            "section.table[column=value] for a table's cell."
        )
    return tuple(parts)


def dotted(key: Key) -> str:
    return ".".join(f'"{part}"' if "." in part or "[" in part else part for part in key)


def cell_selector(key: Key) -> tuple[Key, str | None]:
    """Split `events.risk[event=tb]` into the table's key and what is in the brackets."""
    name, bracket, selector = key[-1].partition("[")
    return ((*key[:-1], name.strip()), selector[:-1]) if bracket else (key, None)
