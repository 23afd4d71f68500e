"""The column "Applies to": which bands of a table a row gives, for all strategies or for one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from cepac.messages import Caution, InputError, Message
from cepac.tables.cells import shown
from cepac.tables.headings import plain_name
from cepac.workbook import layout
from cepac.workbook.layout import APPLIES_TO, SOURCE, VALUE
from cepac.workbook.rows import Row, is_format_1

Band = frozenset[tuple[str, str | float]]  # a cell for each of a table's axes


def bands_of(row: Row) -> dict[str, str]:
    """Parse the bands that a row applies to, such as `event = tb; age from months = 6`."""
    parts = [part for part in row.cells.get(APPLIES_TO, "").split(";") if part.strip()]
    pairs = [part.partition("=")[::2] for part in parts]
    bands = {plain_name(name): cell.strip() for name, cell in pairs}
    if len(bands) < len(parts) or not all(name and cell for name, cell in bands.items()):
        text = shown(row.cells[APPLIES_TO])
        raise InputError.coded("workbook.not-a-band", row.place(APPLIES_TO), text=text)
    return bands


def selector(row: Row) -> str:
    """A row's bands as they stand in the brackets of a key."""
    cells = ((name, f'"{cell}"' if "," in cell else cell) for name, cell in bands_of(row).items())
    return ", ".join(f"{name}={cell}" for name, cell in cells)


def with_strategies_bands(rows: Sequence[Row], messages: list[Message]) -> list[Row]:
    """The rows, in which a band that was copied for a strategy changes that band alone.

    A strategy's rows are a whole table of its own if they cover the shared one, or if a row with
    that strategy and key, and with no value, announces them.
    """
    tables: dict[tuple[str | None, str], list[Row]] = defaultdict(list)
    for row in rows:
        if row.value_column and VALUE in row.cells:
            tables[row.strategy, row.key.lower()].append(row)
    announced = {(row.strategy, row.key.lower()) for row in rows if _is_announcement(row)}
    replaced: dict[int, list[Row]] = {}
    for (strategy, key), own in tables.items():
        if not (strategy and all(APPLIES_TO in row.cells for row in own)):
            continue
        shared = [r for r in tables.get((None, key), ()) if r.value_column == own[0].value_column]
        with suppress(InputError):  # a faulty band is refused where its row is read
            # A copy of all the rows of an announced table is a table too.
            models = [tables[name, k] for name, k in tables if (name, k) in announced and k == key]
            if own[1:] and _bands(own) in map(_bands, models):
                continue
            if (strategy, key) in announced or (is_format_1(rows) and _was_whole(own, shared)):
                messages += _lost_bands(own, shared)
            else:
                changes = _as_changes(own, shared)
                replaced |= {id(row): [] if row is not own[0] else changes for row in own}
    return [new for row in rows for new in replaced.get(id(row), [row])]


def _is_announcement(row: Row) -> bool:
    return bool(row.strategy) and not row.cells.keys() & {VALUE, APPLIES_TO}


def _as_changes(own: list[Row], shared: Sequence[Row]) -> list[Row]:
    """A strategy's rows as changes to cells or, if they add a band, with the other shared rows."""
    others = _left_out(own, shared)
    if shared and not others and own[1:]:
        return own
    if _adds_band(own, shared) and (not others or others[0].sheet == own[0].sheet):
        name = {layout.STRATEGY: own[0].strategy}
        return [*(replace(row, cells={**row.cells, **name}) for row in others), *own]
    return [replace(row, value_column="") for row in own]


def _was_whole(own: Sequence[Row], shared: Sequence[Row]) -> bool:
    """Whether rows are a whole table in release 1.1.0, which announced only tables of prices."""
    if _has_edges(own) and shared and _band(shared[0]) not in _bands(own):
        return False
    is_among_written = own[0].heading.startswith("What they change")
    is_copy = not own[1:] and _has_shared_sources(own, shared) and not _adds_band(own, shared)
    return (is_among_written and not is_copy) or (_has_edges(own) and _adds_band(own, shared))


def _lost_bands(own: Sequence[Row], shared: Sequence[Row]) -> Iterator[Caution]:
    """Caution about the shared bands that a table lacks, if it may be meant as a change to some."""
    if (lost := _left_out(own, shared)) and (_has_edges(own) or _has_shared_sources(own, shared)):
        terms = {"key": own[0].key, "bands": [row.cells[APPLIES_TO] for row in lost]}
        yield Caution("workbook.own-table", own[0].place(APPLIES_TO), **terms)


def _left_out(own: Sequence[Row], shared: Sequence[Row]) -> list[Row]:
    return [row for row in shared if _band(row) and _band(row) not in _bands(own)]


def _adds_band(own: Sequence[Row], shared: Sequence[Row]) -> bool:
    """Whether a row picks none of the shared bands. It may name only some of their axes."""
    return bool(shared) and not all(
        any(b <= other for other in _bands(shared)) for b in _bands(own)
    )


def _has_edges(rows: Sequence[Row]) -> bool:
    """Whether a table has bands that run up to the next, and not only labels."""
    return any("_from" in axis for axis in bands_of(rows[0]))


def _has_shared_sources(own: Sequence[Row], shared: Sequence[Row]) -> bool:
    return {row.cells.get(SOURCE) for row in own} <= {row.cells.get(SOURCE) for row in shared}


def _bands(rows: Sequence[Row]) -> list[Band]:
    return list(map(_band, rows))


def _band(row: Row) -> Band:
    """A row's bands in a form that compares equal however they were typed."""
    band: dict[str, str | float] = {}
    for name, cell in bands_of(row).items():
        try:
            band[name] = float(cell)
        except ValueError:
            band[name] = cell.lower()
    return frozenset(band.items())
