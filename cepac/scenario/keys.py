"""Dotted keys: splitting them, finding them in a schema, and tying faults to them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from cepac import limits
from cepac.messages import NOWHERE, InputError, Message, Place, suggest
from cepac.scenario.sections import ANY_NAME, Field, Key, Section, declared_keys, fields
from cepac.tables.cells import NAME, shown

STRATEGIES = "strategies"
UNKNOWN_KEY = "scenario.unknown-key"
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
                remedy = Message("scenario.has-no-keys", key=dotted(key[:depth]))
            elif key == ("edition",):
                remedy = Message("scenario.edition-in-name")
            elif moved:
                remedy = Message("message.did-you-mean", name=dotted(moved[0]))
            else:
                remedy = suggest(part, known, key[:depth])
            place, meant = implying(origin, Place.of(key=dotted(key))), remedy.values.get("name")
            raise InputError.coded(UNKNOWN_KEY, place, key=dotted(key), remedy=remedy, meant=meant)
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
        place = implying(origin, Place.of(key=text))
        raise InputError.coded("scenario.not-a-key", place, text=shown(text))
    return tuple(parts)


def dotted(key: Key) -> str:
    return ".".join(f'"{part}"' if "." in part or "[" in part else part for part in key)


def cell_selector(key: Key) -> tuple[Key, str | None]:
    """Split `events.risk[event=tb]` into the table's key and what is in the brackets."""
    name, bracket, selector = key[-1].partition("[")
    return ((*key[:-1], name.strip()), selector[:-1]) if bracket else (key, None)


def overlap(first: Key, second: Key) -> bool:
    """Whether two keys are the same, or one is a section that holds the other."""
    return first[: len(second)] == second[: len(first)]


def implying(place: Place, other: Place) -> Place:
    """The place, with the other's key and strategy where it has none. Its text stays the same."""
    lacking = [name for name in ("key", "strategy") if other.get(name) and not place.get(name)]
    named_in = place.named_in or NOWHERE.in_form(place.form)
    return replace(place, named_in=named_in.at(**{name: other.get(name) for name in lacking}))


@contextmanager
def concerning(place: Place) -> Iterator[None]:
    """Give the key and strategy of this place to the faults of a block that lack them."""
    try:
        yield
    except InputError as error:
        faults = (fault.changed(place=implying(fault.place, place)) for fault in error.faults)
        raise InputError(*faults) from None


def refused_keys(schema: type[Section], faults: Iterable[Message]) -> set[Key]:
    """The inputs whose values these faults leave in doubt.

    An unknown key stands for its near miss, or else for its section. The empty key is any input.
    """
    texts = (fault.values.get("meant") or fault.place.get("key") or "" for fault in faults)
    return {declared_part(schema, text) for text in texts}


def with_lower_case_names(schema: type[Section], key: Key, origin: Place) -> Key:
    """The key with the names that users chose in lower case, as they are in table cells."""
    try:
        return tuple(
            NAME.read(part) if find(schema, key[:n], origin).has_named_sections else part
            for n, part in enumerate(key)
        )
    except InputError as error:
        raise error.at(origin.at(key=dotted(tuple(map(str, key))))) from None


def declared_part(schema: type[Section], text: str) -> Key:
    """The longest start of a dotted key that names an input or a section. It may be empty."""
    declared: Key = ()
    with suppress(InputError):
        for part in cell_selector(split(text.lower()))[0]:
            find(schema, (*declared, part))
            declared += (part,)
    return declared
