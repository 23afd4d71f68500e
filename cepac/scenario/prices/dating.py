"""Giving each price its year and currency, as one file or set of overrides is merged.

A price is in the money that [price_years] gives it in its own file, or else in that of the results
as that file leaves them. It keeps that money whatever is put on top.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

from cepac.messages import Caution, Fault, InputError, placed
from cepac.scenario import keys
from cepac.scenario.changes import DEFAULT_SOURCE, Change, Entry, apply_changes
from cepac.scenario.citations import Citations, cited_values
from cepac.scenario.prices.conversion import (
    CURRENCY,
    LOCAL_CURRENCY_KEYS,
    PRICE_YEAR,
    results_money,
)
from cepac.scenario.prices.money import NO_CURRENCY, Money, is_same_currency
from cepac.scenario.prices.years import (
    StatedYear,
    bands_and_amount,
    cited_amounts,
    is_price,
    was_edited,
)
from cepac.scenario.sections import Key
from cepac.tables import currencies
from cepac.tables.cells import tidy
from cepac.tables.selection import select
from cepac.tables.table import has_values


class Dating:
    """Dates prices for one file. `old` are the entries that it inherits, `shared` its changes."""

    def __init__(
        self,
        schema: Any,
        old: Mapping[Key, Entry],
        shared: Sequence[Change],
        statements: Sequence[StatedYear],
        in_file: Citations,
    ) -> None:
        self._schema, self._statements, self._in_file = schema, statements, in_file
        self._typed = [line for line in statements if not line.is_copied]
        self._used: set[StatedYear] = set()
        self._redating: set[StatedYear] = set()  # lines that change the year of an inherited price
        labels = [change for change in shared if change.key in (CURRENCY, PRICE_YEAR, ("costs",))]
        new = apply_changes({key: old[key] for key in (CURRENCY, PRICE_YEAR) if key in old}, labels)
        self._results, self._has_year = results_money(new), PRICE_YEAR in new
        self._set_here = {change.key for change in shared if change.selector is None}
        # Prices that had no year of their own were in the money that the old results named.
        former = results_money(old)
        currency = self._results.currency if former.currency == NO_CURRENCY else former.currency
        self._former = Money(former.year or self._results.year, currency)
        self.is_needed = self._has_year or bool(statements)
        if self._has_year:
            _check_currency(new, CURRENCY in self._set_here)

    def date_new(self, change: Change, strategy: str) -> Change:
        """A change that this file makes, with the money of each of its amounts."""
        if not self._has_money(change):
            return change
        monies: list[Money | None] = []
        for row, row_text in enumerate(cited_amounts(change)):
            line = self._most_specific(change, row, strategy, self._statements)
            if line and was_edited(line, change, row_text, self._in_file):
                line = self._most_specific(change, row, strategy, self._typed)
            if not line:
                monies.append(self._results if self._has_year else None)
                continue
            is_exact = (line.strategy, line.selector) == (strategy, change.selector)
            if line in self._redating and not is_exact:
                price = {"key": change.name, "origin": change.entry.origin}
                raise InputError.coded("prices.ambiguous-year", line.place, **price)
            monies.append(self._stated_money(line, self._results))
        _check_sign(change, monies)
        return _with_money(change, monies)

    def date_inherited(self, change: Change, strategy: str) -> Change:
        """An inherited change, which keeps any money that it has unless this file names its key."""
        if not self._has_money(change) or (not strategy and change.key in self._set_here):
            return change
        target = (strategy, change.key)
        exact = [line for line in self._typed if (line.strategy, line.key) == target]
        monies = list(change.entry.money or [None] * len(cited_amounts(change)))
        for row, money in enumerate(monies):
            if line := self._most_specific(change, row, strategy, exact if money else self._typed):
                monies[row] = self._stated_money(line, money or self._former)
                if money and monies[row] != money:
                    self._redating.add(line)
            elif self._has_year:
                monies[row] = money or self._former
        return _with_money(change, monies)

    def finished(
        self, entries: Mapping[Key, Entry], strategies: Mapping[str, list[Change]]
    ) -> Mapping[Key, Entry]:
        """Refuse years that dated no price, and take any year out of the entries' currency."""
        if unused := [line for line in self._typed if line not in self._used]:
            raise InputError(*(Fault("prices.unused-year", line.place) for line in unused))
        if not self._has_year:
            return entries
        for change in chain(*strategies.values()):
            if change.key == CURRENCY:
                raise strategy_money_error(change)
        return {**entries, CURRENCY: replace(entries[CURRENCY], value=self._results.currency)}

    def _has_money(self, change: Change) -> bool:
        # A default price is 0 in any money.
        if change.entry.value is None or change.entry.source == DEFAULT_SOURCE:
            return False
        return change.key in LOCAL_CURRENCY_KEYS or is_price(keys.find(self._schema, change.key))

    def _most_specific(
        self, change: Change, row: int, strategy: str, lines: Sequence[StatedYear]
    ) -> StatedYear | None:
        """The line of [price_years] that dates a row. All that cover the row count as used."""
        covering = [line for line in lines if _covers(line, change, row, strategy)]
        self._used.update(covering)
        return max(covering, key=_specificity, default=None)

    def _stated_money(self, line: StatedYear, default: Money) -> Money:
        """The money of a line of [price_years]. A bare year takes the currency of `default`."""
        if not (self._results.year or line.is_copied):
            raise InputError.coded("prices.no-results-year", line.place, key="costs.price_year")
        return Money(line.money.year, line.money.currency or default.currency)


def strategy_money_error(change: Change) -> InputError:
    return InputError.coded("prices.money-in-strategy", change.entry.origin.at(key=change.name))


def _specificity(line: StatedYear) -> tuple[bool, int, bool, bool]:
    """Rank lines of [price_years]: a strategy's over a shared one, then cells, key and section."""
    return bool(line.strategy), len(line.key), line.selector is not None, not line.is_copied


def _covers(statement: StatedYear, change: Change, row: int, strategy: str) -> bool:
    """Whether a line of [price_years] applies to this row of a price in this strategy."""
    if statement.strategy != strategy and (statement.strategy or statement.is_for_one_price):
        return False
    if statement.key != change.key:
        is_above = statement.key == change.key[: len(statement.key)]
        return is_above and change.key not in LOCAL_CURRENCY_KEYS
    if statement.selector is None:
        return not (statement.is_for_one_price and change.selector is not None)
    if change.selector is not None:
        return _folded(statement.selector) == _folded(change.selector)
    with placed(statement.place):
        if not has_values(change.entry.value):
            raise InputError.coded("prices.not-banded")
        return row in select(change.entry.value, statement.selector).rows


def _folded(selector: str) -> str:
    return "".join(selector.lower().split())


def _with_money(change: Change, monies: Sequence[Money | None]) -> Change:
    return replace(change, entry=replace(change.entry, money=tuple(monies) if any(monies) else ()))


def _check_currency(entries: Mapping[Key, Entry], is_set_here: bool) -> None:
    """Refuse a costs.price_year that has no currency, or that the currency's label contradicts."""
    year = entries[PRICE_YEAR]
    label = Money.named(entries[CURRENCY].value if CURRENCY in entries else NO_CURRENCY)
    if label.currency in (NO_CURRENCY, ""):
        place = year.origin.at(key="costs.price_year")
        raise InputError.coded("prices.year-without-currency", place, key="costs.currency")
    if is_set_here and label.year not in (None, year.value):
        place = entries[CURRENCY].origin.at(key="costs.currency")
        terms = {"currency": label.currency, "old": label.year, "new": year.value}
        raise InputError.coded("prices.two-years", place, key="costs.price_year", **terms)


def _check_sign(change: Change, monies: Sequence[Money | None]) -> None:
    """Refuse a price typed as $20 that would be taken for 20 kwacha."""
    value = change.entry.value
    sign = value.rows.currency if has_values(value) else change.entry.sign
    for money in filter(None, monies if sign and change.key not in LOCAL_CURRENCY_KEYS else ()):
        if currencies.codes(money.currency) and not is_same_currency(sign, money.currency):
            place = change.entry.origin.at(key=change.name)
            terms = {"sign": sign, "year": money.year, "currency": money.currency}
            raise InputError.coded("prices.other-sign", place, key=change.name, **terms)


def deleted_prices(schema: Any, entries: Mapping[Key, Entry], in_file: Citations) -> Iterator[Key]:
    """The keys of shared prices above 0 that were copied into a file, and that it now lacks."""
    for cited in chain(*in_file.values()):
        with suppress(InputError):  # a citation of no input vouches for nothing
            key = keys.split(cited.key)
            is_gone = not cited.strategy and key not in entries and cited.value != "0"
            if is_gone and is_price(keys.find(schema, key)):
                yield key


def with_caution_on_deleted_rows(
    schema: Any, change: Change, strategy: str, in_file: Citations
) -> Change:
    """Add a caution to a table of prices that has lost copied rows.

    A table with any band that was not copied has been rearranged on purpose, and gets none.
    """
    table = change.entry.value
    if not (in_file and has_values(table) and is_price(keys.find(schema, change.key))):
        return change
    copied = dict.fromkeys(
        bands_and_amount(cited.value)[0]
        for cited in chain(*in_file.values())
        if (cited.strategy, cited.key) == (tidy(strategy), change.name.lower())
    )
    remaining = {bands_and_amount(row)[0] for row in cited_values(table)}
    if not remaining < copied.keys():
        return change
    deleted = [bands for bands in copied if bands not in remaining]
    caution = Caution("prices.deleted-row", table.rows.origin, columns=table.axes, bands=deleted)
    rows = replace(table.rows, cautions=(*table.rows.cautions, caution))
    return replace(change, entry=replace(change.entry, value=replace(table, rows=rows)))
