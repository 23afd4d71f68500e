"""Reading and applying changes to inputs. A file, a strategy and an override are lists of them."""

import numbers
import re
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from cepac.messages import Fault, Faults, InputError, Message, Place, placed
from cepac.messages.catalogue import Form
from cepac.scenario import keys
from cepac.scenario.cell_sources import has_cell_sources, with_cell_sources
from cepac.scenario.keys import concerning, dotted, overlap
from cepac.scenario.prices.money import Money
from cepac.scenario.sections import Key, Section
from cepac.tables.cells import currency_sign, shown, tidy
from cepac.tables.rows import SOURCE
from cepac.tables.selection import can_select, select
from cepac.tables.table import Table

STATUSES = ("published", "derived", "fitted", "assumed")
USER = "user"  # the status of a value whose source gives no other
DESCRIPTION = ("description",)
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

    def __str__(self) -> str:
        return f"{self.status}: {self.citation}"


@dataclass(frozen=True)
class LoadedFile:
    """What cautions need to know of the user's file. It is noted at once: the file may change."""

    form: Form = "toml"
    deleted_prices: tuple[Key, ...] = ()  # copied into it or a file that it extends, and now gone
    edition_notes: tuple[Message, ...] = ()  # on how a file of format 1 can move on
    messages: tuple[Message, ...] = ()  # cautions and notes on how it was read


@dataclass(frozen=True)
class Entry:
    """A checked value, where it was set, and the source that was given with it."""

    value: Any
    origin: Place
    source: str = ""
    typed_key: Key = ()  # in the user's own letter case
    money: tuple[Money | None, ...] = ()  # of a price, or of each row of a table of prices
    sign: str = ""  # of a currency, if one was typed beside the number
    # Every loaded entry has it, so that it follows the entries into any scenario made from them.
    loaded_from: LoadedFile | None = field(default=None, compare=False, repr=False)

    @property
    def status(self) -> str:
        return Source.parse(self.source).status

    @property
    def bundled_name(self) -> str:
        """The name of the bundled scenario that set this value, or empty if none did."""
        return self.origin.get("bundled") or ""


Entries = Mapping[Key, Entry]


@dataclass(frozen=True)
class Change:
    """A new entry for a key, or a new value for the cells of a table that `selector` picks."""

    key: Key
    entry: Entry
    selector: str | None = None

    @cached_property
    def name(self) -> str:
        return dotted(self.key) + ("" if self.selector is None else f"[{self.selector}]")

    @property
    def place(self) -> Place:
        return self.entry.origin.at(key=self.name)


def description_in(changes: Sequence[Change]) -> str:
    """The description that a strategy's changes leave it with. It is empty if they give none."""
    return next((c.entry.value for c in reversed(changes) if c.key == DESCRIPTION), "")


def read_changes(
    schema: type[Section],
    content: Mapping[str, Any],
    folder: Path,
    origin: Place,
    faults: Faults | None = None,
) -> list[Change]:
    """Parse nested or dotted keys and their values, each with the nearest source in `content`.

    A value never inherits the source of the one that it replaces. Refused values are left out, and
    their faults are added to `faults` or, without that, raised together.
    """
    if faults is None:
        with Faults() as faults:
            return read_changes(schema, content, folder, origin, faults)
    source_faults = Faults()  # listed last, since a misspelt key is often in both places
    sources = dict(_read_sources(schema, content.get(SOURCES, {}), (), origin, source_faults))
    values = {name: value for name, value in content.items() if name != SOURCES}
    changes, spellings = [], dict[str, Key]()
    for typed_key, selector, value in _flatten(schema, values, (), origin, faults):
        with faults.gathering():
            key = keys.with_lower_case_names(schema, typed_key, origin)
            sign = currency_sign(value) if isinstance(value, str | float) else ""
            if selector is not None:
                value = _as_built_in(value)
            elif value is not None:
                with concerning(place := origin.at(key=dotted(key))):
                    value = keys.find(schema, key, origin).read(value, folder, place)
                value = _placed_in_bundle(value) if origin.get("bundled") else value
            scopes = [(key, selector), *((key[:n], None) for n in range(len(key), 0, -1))]
            source = next((sources[scope] for scope in scopes if scope in sources), "")
            spelling = tuple(tidy(str(part)) for part in typed_key)
            change = Change(key, Entry(value, origin, source, spelling, sign=sign), selector)
            if (earlier := spellings.setdefault(change.name, spelling)) != spelling:
                place, both = keys.implying(origin, change.place), map(dotted, (earlier, spelling))
                raise InputError.coded("scenario.same-key-twice", place, spellings=both)
            _refuse_unstorable_text(change)
            changes.append(change)
    faults.found += source_faults.found
    return changes


def _placed_in_bundle(value: Any) -> Any:
    """Place a bundled table by its scenario and file, and not by where cepac is installed."""
    if not (isinstance(value, Table) and (path := (origin := value.rows.origin).get("file"))):
        return value
    steps = Place.of(bundled=Path(path).parent.name, file=Path(path).name).steps
    return replace(value, rows=replace(value.rows, origin=replace(origin, steps=steps)))


def _as_built_in(cell: Any) -> Any:
    """A cell's value as a plain int or float, so that it can be saved before its table is known."""
    if isinstance(cell, bool) or not isinstance(cell, numbers.Real):
        return cell
    return int(cell) if isinstance(cell, numbers.Integral) else float(cell)


def _refuse_unstorable_text(change: Change) -> None:
    value = change.entry.value
    row_sources = value.rows.cells.get(SOURCE, ()) if isinstance(value, Table) else ()
    for text in (value, change.entry.source, *row_sources):
        if isinstance(text, str) and re.search("[\0\ud800-\udfff]", text):
            raise InputError.coded("scenario.unstorable-text", change.place, text=shown(text))


def apply_changes(entries: Entries, changes: list[Change]) -> dict[Key, Entry]:
    """The entries after these changes. A table is replaced whole, and None removes a key."""
    merged = dict(entries)
    for change in changes:
        if change.selector is not None:
            merged[change.key] = _with_changed_cells(merged.get(change.key), change)
        elif change.entry.value is None:
            merged = {k: v for k, v in merged.items() if k[: len(change.key)] != change.key}
        else:
            merged[change.key] = change.entry
    return merged


def apply_valid_changes(
    entries: Entries, changes: list[Change], refused: Set[Key], faults: Faults
) -> Entries:
    """Apply changes, gathering their faults. Those to the cells of a refused table are skipped."""
    for change in changes:
        in_doubt = (key for key in refused if key or change.key not in entries)
        if change.selector is None or not any(overlap(change.key, key) for key in in_doubt):
            with faults.gathering():
                entries = apply_changes(entries, [change])
    return entries


def _with_changed_cells(old: Entry | None, change: Change) -> Entry:
    """A table's entry, with a new value in the cells that the change selects."""
    if old is None or not can_select(old.value):
        raise InputError.coded("scenario.no-table-to-change", change.place)
    with placed(change.place):
        selection = select(old.value, change.selector or "")
        cells = dict.fromkeys(selection.rows, change.entry.value)
        source = change.entry.source or USER_SOURCE
        table = old.value.with_values(cells, source, selection.column)
    if has_cell_sources(table):  # the other cells of those rows keep theirs
        own, kept = {selection.column: str(Source.parse(source))}, old.value.rows.cells.get(SOURCE)
        sources = list(table.rows.cells[SOURCE])
        for row in cells:
            if Source.parse(text := (kept and kept[row]) or old.source).status != USER:
                sources[row] = with_cell_sources(text, own)
        table = table.with_cells({**table.rows.cells, SOURCE: tuple(sources)})
    if not (old.money or change.entry.money):
        return replace(old, value=table)
    (new_money,), old_monies = change.entry.money or (None,), old.money or (None,) * len(table.rows)
    monies = tuple(new_money if row in cells else money for row, money in enumerate(old_monies))
    return replace(old, value=table, money=monies)


def _flatten(
    schema: type[Section], section: Mapping[str, Any], prefix: Key, origin: Place, faults: Faults
) -> Iterator[tuple[Key, str | None, Any]]:
    """The full key, the selector of cells and the raw value of each input in nested sections."""
    # Under [regimens] and the like, a name is the user's own and is never split.
    has_users_names = keys.find(schema, prefix, origin).has_named_sections
    for name, value in section.items():
        with faults.gathering():
            key, selector = (*prefix, name), None
            if not has_users_names:
                key, selector = keys.cell_selector((*prefix, *keys.split(name, origin)))
            is_section = keys.find(schema, key, origin).is_section
            if value is False and (is_section or key == ("country",)):  # TOML has no None
                yield key, selector, None
            elif not is_section or value is None:
                yield key, selector, value
            elif isinstance(value, Mapping):
                yield from _flatten(schema, value, key, origin, faults)
            else:
                place, text = origin.at(key=dotted(key)), shown(value)
                raise InputError.coded("scenario.not-a-section", place, key=dotted(key), text=text)


def _read_sources(
    schema: type[Section],
    content: Any,
    prefix: Key,
    origin: Place,
    faults: Faults,
    selector: str | None = None,
) -> Iterator[tuple[tuple[Key, str | None], str]]:
    """The text of each source under [sources], by its key and its selector of cells."""
    if isinstance(content, Mapping):
        for name, inner in content.items():
            with faults.gathering():
                key, selector = keys.cell_selector((*prefix, *keys.split(name, origin)))
                key = keys.with_lower_case_names(schema, key, origin)
                keys.find(schema, key, origin.at(key=SOURCES))
                yield from _read_sources(schema, inner, key, origin, faults, selector)
    elif isinstance(content, str) and prefix:
        yield (prefix, selector), content
    else:
        place = origin.at(key=dotted((SOURCES, *prefix)))
        faults.found.append(Fault("scenario.not-a-source", place, text=shown(content)))
