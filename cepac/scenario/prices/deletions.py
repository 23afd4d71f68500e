"""Prices that cepac copied into a file, and that its user has since deleted."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cepac.messages.errors import InputError
from cepac.scenario import keys
from cepac.scenario.changes import Change, Entry
from cepac.scenario.citations import Citations, cited_values
from cepac.scenario.prices.years import is_price
from cepac.scenario.sections import Key
from cepac.tables.cells import tidy
from cepac.tables.table import has_values


def deleted_prices(schema: Any, entries: Mapping[Key, Entry], in_file: Citations) -> Iterator[Key]:
    """The shared prices above 0 that the file's copied values list, and the entries lack."""
    for one in (one for cited in in_file.values() for one in cited):
        with suppress(InputError):  # a record of no input vouches for nothing
            key = keys.split(one.key, "")
            is_gone = not one.strategy and key not in entries and one.value != "0"
            if is_gone and is_price(keys.find(schema, key, "")):
                yield key


def noting_deleted_bands(schema: Any, change: Change, strategy: str, in_file: Citations) -> Change:
    """The change, with a caution on its table of prices if that has only lost copied rows.

    A table with any band that was not copied has been rearranged on purpose.
    """
    table = change.entry.value
    if not (in_file and has_values(table) and is_price(keys.find(schema, change.key, ""))):
        return change
    copied = dict.fromkeys(
        _bands(one.value)
        for cited in in_file.values()
        for one in cited
        if (one.strategy, one.key) == (tidy(strategy), change.name.lower())
    )
    kept = set(map(_bands, cited_values(table)))
    if not kept < copied.keys():
        return change
    gone = " or ".join(bands for bands in copied if bands not in kept)
    caution = (
        f"{table.rows.name}: it was copied with a price for {', '.join(table.axes)} = {gone}, but "
        "that row is gone, so another row's price holds there. Put it back, with the price that "
        "you mean."
    )
    rows = replace(table.rows, cautions=(*table.rows.cautions, caution))
    return replace(change, entry=replace(change.entry, value=replace(table, rows=rows)))


def _bands(cited_row: str) -> str:
    """A row's cells, but for its price."""
    return cited_row.rpartition(", ")[0].lower()
