"""Dotted keys: splitting one into its parts, and finding it in a schema."""

import re

from cepac import limits
from cepac.messages import NOWHERE, InputError, Place, suggest
from cepac.scenario.sections import ANY_NAME, Field, Key, Section, declared_keys, fields
from cepac.tables.cells import shown

STRATEGIES = "strategies"
_PART = re.compile(r'\s*(?:"([^"]*)"|([^."\[]+(?:\[[^\]]*\])?))\s*(?:\.|$)')


def find(schema: type[Section], key: Key, origin: Place = NOWHERE) -> Field:
    """The field that a key names, or an error with the nearest known key."""
    field = Field(schema)
    for depth, part in enumerate(key):
        if field.has_named_sections:
            field = field.named_section
            continue
        known = fields(field.type) if field.is_section else {}
        if part not in known:
            moved = [k for k, _ in declared_keys(schema) if k[-1] == part and ANY_NAME not in k]
            if not known:
                hint = f"'{dotted(key[:depth])}' takes a value and has no keys of its own."
            elif moved:
                hint = f"Did you mean '{dotted(moved[0])}'?"
            else:
                hint = str(suggest(part, known, key[:depth]))
            raise InputError(f"{origin}: the key '{dotted(key)}' is unknown. {hint}")
        field = known[part]
    return field


def split(text: str, origin: Place = NOWHERE) -> Key:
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
