"""Prices that cepac copied into a file, and that its user has since deleted."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from cepac._errors import InputError
from cepac.scenario import keys
from cepac.scenario.changes import Entry
from cepac.scenario.citations import Citations
from cepac.scenario.prices.years import is_price
from cepac.scenario.sections import Key


def deleted_prices(schema: Any, entries: Mapping[Key, Entry], in_file: Citations) -> Iterator[Key]:
    """The shared prices above 0 that the file's copied values list, and the entries lack."""
    for one in (one for cited in in_file.values() for one in cited):
        with suppress(InputError):  # a record of no input vouches for nothing
            key = keys.split(one.key, "")
            is_gone = not one.strategy and key not in entries and one.value != "0"
            if is_gone and is_price(keys.find(schema, key, "")):
                yield key
