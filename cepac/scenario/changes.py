"""Changes to inputs. A file, a strategy and an override are all lists of them."""

import numbers
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from cepac.messages import InputError, Place
from cepac.messages.catalogue import Form
from cepac.scenario import keys
from cepac.scenario.keys import dotted
from cepac.scenario.prices.money import Money
from cepac.scenario.sections import Key, Section
from cepac.tables.cells import NAME, CellError, currency_sign, shown, tidy
from cepac.tables.rows import SOURCE
from cepac.tables.selection import can_select, select
from cepac.tables.table import Table

STATUSES = ("published", "derived", "fitted", "assumed")
USER = "user"  # the status of a value whose source gives no other
USER_SOURCE = "user: set by an override"
DEFAULT_SOURCE = "assumed: the default"
SOURCES = "sources"
DEFAULT, OVERRIDE = Place.of(origin="default"), Place.of(origin="override")


@dataclass(frozen=True)
class Source:
    """Where a value is from. Files hold it as text, as in `published: Ciaranello 2013`."""

    status: str
    citation: str

    @staticmethod
    @lru_cache(4_096)
    def parse(text: str) -> "Source":
        prefix, _, citation = text.partition(":")
        if (status := prefix.strip().lower()) in (*STATUSES, USER):
            return Source(status, citation.strip())
        return Source(USER, text)

    @property
    def is_users(self) -> bool:
        return self.status == USER


@dataclass(frozen=True)
class LoadedFile:
    """What cautions need to know of the user's file. It is noted at once: the file may change."""

    form: Form = "toml"
    deleted_prices: tuple[Key, ...] = ()  # copied into it or a file that it extends, and now gone
    held_back: tuple[Place, str] | None = None  # a file of format 1, and the bare name it extends


@dataclass(frozen=True)
class Entry:
    """A checked value, where it was set, and the source that was given with it."""

    value: Any
    origin: Place
    source: str = ""
    typed_key: Key = ()  # in the user's own letter case
    money: tuple[Money | None, ...] = ()  # of a price, or of each row of a table of prices
    sign: str = ""  # of a currency, if one was typed beside the number
    # On every value that was loaded, so that any scenario which is made of them has it too.
    loaded_from: LoadedFile | None = field(default=None, compare=False, repr=False)

    @property
    def status(self) -> str:
        return Source.parse(self.source).status

    @property
    def bundled_name(self) -> str:
        """The name of the bundled scenario that set it, if one did."""
        return self.origin.get("bundled") or ""


@dataclass(frozen=True)
class Change:
    """A new entry for a key, or a new value for the cells of a table that `selector` picks."""

    key: Key
    entry: Entry
    selector: str | None = None

    @property
    def name(self) -> str:
        return dotted(self.key) + ("" if self.selector is None else f"[{self.selector}]")


def read_changes(
    schema: type[Section], given: Mapping[str, Any], folder: Path, origin: Place
) -> list[Change]:
    """Check nested or dotted keys and their values. Each gets the nearest of `given`'s sources.

    A value never inherits the source of the one that it replaces.
    """
    sources = dict(_sources(schema, given.get(SOURCES, {}), (), origin))
    values = {name: value for name, value in given.items() if name != SOURCES}
    changes = []
    for typed, selector, value in _leaves(schema, values, (), origin):
        key = fold_names(schema, typed, origin)
        sign = currency_sign(value) if isinstance(value, str | float) else ""
        if selector is not None:
            value = _as_built_in(value)
        elif value is not None:
            value = keys.find(schema, key, origin).read(value, folder, origin.at(key=dotted(key)))
        places = [(key, selector), *((key[:n], None) for n in range(len(key), 0, -1))]
        source = next((sources[place] for place in places if place in sources), "")
        typed_key = tuple(tidy(str(part)) for part in typed)
        changes.append(Change(key, Entry(value, origin, source, typed_key, sign=sign), selector))
    _refuse_merged_names(changes)
    _refuse_unstorable_text(changes)
    return changes


def _as_built_in(cell: Any) -> Any:
    """A cell's value as a plain int or float, so that it can be saved before its table is known."""
    if isinstance(cell, bool) or not isinstance(cell, numbers.Real):
        return cell
    return int(cell) if isinstance(cell, numbers.Integral) else float(cell)


def _refuse_merged_names(changes: list[Change]) -> None:
    first: dict[str, Key] = {}
    for change in changes:
        typed = change.entry.typed_key
        if (earlier := first.setdefault(change.name, typed)) != typed:
            raise InputError(
                f"{change.entry.origin}: {dotted(earlier)} and {dotted(typed)} are the same key, "
                "since letter case does not tell two names apart. Rename one of them."
            )


def _refuse_unstorable_text(changes: list[Change]) -> None:
    for change in changes:
        value = change.entry.value
        in_rows = value.rows.cells.get(SOURCE, ()) if isinstance(value, Table) else ()
        for text in (value, change.entry.source, *in_rows):
            if isinstance(text, str) and re.search("[\0\ud800-\udfff]", text):
                raise InputError(
                    f"{change.entry.origin}, {change.name}: {shown(text)} has a character that no "
                    "result file can hold. Type the text again."
                )


def apply_changes(entries: Mapping[Key, Entry], changes: list[Change]) -> dict[Key, Entry]:
    """The entries after these changes. A table is replaced whole, and None removes a key."""
    merged = dict(entries)
    for change in changes:
        if change.selector is not None:
            merged[change.key] = _with_cells(merged.get(change.key), change)
        elif change.entry.value is None:
            merged = {k: v for k, v in merged.items() if k[: len(change.key)] != change.key}
        else:
            merged[change.key] = change.entry
    return merged


def _with_cells(old: Entry | None, change: Change) -> Entry:
    place = f"{change.entry.origin}, {change.name}"
    if old is None or not can_select(old.value):
        raise InputError(f"{place}: there is no such table to change. Give the whole value.")
    try:
        picked = select(old.value, change.selector or "")
        cells = dict.fromkeys(picked.rows, change.entry.value)
        source = change.entry.source or USER_SOURCE
        table = old.value.with_values(cells, source, picked.column)
    except CellError as fault:
        raise InputError(f"{place}: {fault}") from None
    if not (old.money or change.entry.money):
        return replace(old, value=table)
    (new,), kept = change.entry.money or (None,), old.money or (None,) * len(table.rows)
    money = tuple(new if row in cells else own for row, own in enumerate(kept))
    return replace(old, value=table, money=money)


def _leaves(
    schema: type[Section], given: Mapping[str, Any], prefix: Key, origin: Place
) -> Iterator[tuple[Key, str | None, Any]]:
    for name, value in given.items():
        # Under [regimens] and the like, a name is the user's own and is never split.
        is_name = keys.find(schema, prefix, origin).has_named_sections
        key, selector = (*prefix, name), None
        if not is_name:
            key, selector = keys.cell_selector((*prefix, *keys.split(name, origin)))
        if key == ("country",) and value is False:  # as for a section: it takes the base's away
            value = None
        if not keys.find(schema, key, origin).is_section or value is None:
            yield key, selector, value
        elif isinstance(value, Mapping):
            yield from _leaves(schema, value, key, origin)
        elif value is False:  # TOML has no None
            yield key, selector, None
        else:
            raise InputError(
                f"{origin}, {dotted(key)}: this is a section, and {shown(value)} is a value. "
                f"Write [{dotted(key)}] with keys under it."
            )


def fold_names(schema: type[Section], key: Key, origin: Place) -> Key:
    """The key with users' own names in lower case, as they are in table cells."""
    try:
        return tuple(
            NAME.read(part) if keys.find(schema, key[:n], origin).has_named_sections else part
            for n, part in enumerate(key)
        )
    except CellError as fault:
        raise InputError(f"{origin}, {dotted(key)}: {fault}") from None


def _sources(
    schema: type[Section], given: Any, prefix: Key, origin: Place, selector: str | None = None
) -> Iterator[tuple[tuple[Key, str | None], str]]:
    if isinstance(given, Mapping):
        for name, text in given.items():
            key, cells = keys.cell_selector((*prefix, *keys.split(name, origin)))
            key = fold_names(schema, key, origin)
            keys.find(schema, key, origin.at(key=SOURCES))
            yield from _sources(schema, text, key, origin, cells)
    elif isinstance(given, str) and prefix:
        yield (prefix, selector), given
    else:
        raise InputError(
            f"{origin}, {dotted((SOURCES, *prefix))}: {shown(given)} is not a source. "
            'Under [sources], write key = "published: ...".'
        )
