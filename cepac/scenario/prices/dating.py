"""Giving each price its year and currency, as one file or set of overrides is merged.

A price is in the money that [price_years] gives it in its own file, or else in that of the results
as that file leaves them. It keeps that money whatever is put on top.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cepac.messages import InputError
from cepac.scenario import keys
from cepac.scenario.changes import DEFAULT_SOURCE, Change, Entry, apply_changes
from cepac.scenario.citations import Citations, cited_values
from cepac.scenario.prices.conversion import CURRENCY, OF_A_CURRENCY, PRICE_YEAR, results_money
from cepac.scenario.prices.money import NO_CURRENCY, Money, is_same_currency
from cepac.scenario.prices.years import Statement, cited_amounts, is_price, was_edited
from cepac.scenario.sections import Key
from cepac.tables import currencies
from cepac.tables.cells import CellError, tidy
from cepac.tables.selection import select
from cepac.tables.table import has_values


class Dating:
    """What one file says of money. `old` are the entries under it, and `shared` its changes."""

    def __init__(
        self,
        schema: Any,
        old: Mapping[Key, Entry],
        shared: Sequence[Change],
        statements: Sequence[Statement],
        in_file: Citations,
    ) -> None:
        self._schema, self._statements, self._in_file = schema, statements, in_file
        self._typed = [one for one in statements if not one.is_copied]
        self._used: set[Statement] = set()
        self._redating: set[Statement] = set()  # those that give an inherited price another year
        labels = [c for c in shared if c.key in (CURRENCY, PRICE_YEAR, CURRENCY[:1])]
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

    def of_new(self, change: Change, strategy: str) -> Change:
        """A change that this file makes, with its money."""
        if not self._has_money(change):
            return change
        monies: list[Money | None] = []
        own = (strategy, change.selector)
        for row, now in enumerate(cited_amounts(change)):
            said = self._nearest(change, row, strategy, self._statements)
            if said and was_edited(said, change, now, self._in_file):
                said = self._nearest(change, row, strategy, self._typed)
            if said and said in self._redating and (said.strategy, said.selector) != own:
                raise InputError(
                    f"{said.place}: this year could be that of the inherited price, or of "
                    f"{change.name} in {change.entry.origin}. For yours alone, name its cells, or "
                    "put the year under [strategies.NAME.price_years]."
                )
            if said:
                monies.append(self._stated(said, self._results))
            else:
                monies.append(self._results if self._has_year else None)
        _refuse_other_sign(change, monies)
        return _with_money(change, monies)

    def of_inherited(self, change: Change, strategy: str) -> Change:
        """A change from below, with its money. It keeps that, unless this file names its key."""
        if not self._has_money(change) or (not strategy and change.key in self._set_here):
            return change
        exact = [one for one in self._typed if (one.strategy, one.key) == (strategy, change.key)]
        monies = list(change.entry.money or [None] * len(cited_amounts(change)))
        for row, money in enumerate(monies):
            if said := self._nearest(change, row, strategy, exact if money else self._typed):
                monies[row] = self._stated(said, money or self._former)
                if money and monies[row] != money:
                    self._redating.add(said)
            elif self._has_year:
                monies[row] = money or self._former
        return _with_money(change, monies)

    def finished(
        self, entries: Mapping[Key, Entry], strategies: Mapping[str, list[Change]]
    ) -> Mapping[Key, Entry]:
        """The merged entries, once every year is known to be of use."""
        for one in self._typed:
            if one not in self._used:
                raise InputError(
                    f"{one.place}: this year applies to no price. A section's year is for the "
                    "prices that are set beside it, and inherited ones keep their own. Name a "
                    "price that is set, or delete the year."
                )
        if not self._has_year:
            return entries
        for change in (change for own in strategies.values() for change in own):
            if change.key == CURRENCY:
                raise strategy_money_error(change)
        return {**entries, CURRENCY: replace(entries[CURRENCY], value=self._results.currency)}

    def _has_money(self, change: Change) -> bool:
        # A default price is 0 in any money.
        if change.entry.value is None or change.entry.source == DEFAULT_SOURCE:
            return False
        return change.key in OF_A_CURRENCY or is_price(keys.find(self._schema, change.key))

    def _nearest(
        self, change: Change, row: int, strategy: str, among: Sequence[Statement]
    ) -> Statement | None:
        """The year that applies: a strategy's before the shared, then cells, key and section."""
        found = [one for one in among if _covers(one, change, row, strategy)]
        self._used.update(found)
        return max(found, key=_specificity, default=None)

    def _stated(self, statement: Statement, otherwise: Money) -> Money:
        if not (self._results.year or statement.is_copied):
            raise InputError(
                f"{statement.place}: the results have no year to convert this price to. Give "
                "costs.price_year."
            )
        return Money(statement.money.year, statement.money.currency or otherwise.currency)


def strategy_money_error(change: Change) -> InputError:
    return InputError(
        f"{change.entry.origin}, {change.name}: strategies are compared in one currency and year. "
        "Set it outside the strategies, and give the year of a strategy's own price under "
        "[strategies.NAME.price_years]."
    )


def _specificity(one: Statement) -> tuple[bool, int, bool, bool]:
    return bool(one.strategy), len(one.key), one.selector is not None, not one.is_copied


def _covers(statement: Statement, change: Change, row: int, strategy: str) -> bool:
    if statement.strategy != strategy and (statement.strategy or statement.is_for_one_price):
        return False
    if statement.key != change.key:
        is_above = statement.key == change.key[: len(statement.key)]
        return is_above and change.key not in OF_A_CURRENCY
    if statement.selector is None:
        return not (statement.is_for_one_price and change.selector is not None)
    if change.selector is not None:
        return _folded(statement.selector) == _folded(change.selector)
    try:
        if not has_values(change.entry.value):
            raise CellError("this is not a table of bands. Leave out the brackets.")
        return row in select(change.entry.value, statement.selector).rows
    except CellError as fault:
        raise InputError(f"{statement.place}: {fault}") from None


def _folded(selector: str) -> str:
    return "".join(selector.lower().split())


def _with_money(change: Change, monies: Sequence[Money | None]) -> Change:
    return replace(change, entry=replace(change.entry, money=tuple(monies) if any(monies) else ()))


def _check_currency(entries: Mapping[Key, Entry], is_set_here: bool) -> None:
    year = entries[PRICE_YEAR]
    label = Money.named(entries[CURRENCY].value if CURRENCY in entries else NO_CURRENCY)
    if label.currency in (NO_CURRENCY, ""):
        raise InputError(
            f"{year.origin}, costs.price_year: a year needs its currency. Give costs.currency, "
            'such as "US$".'
        )
    if is_set_here and label.year not in (None, year.value):
        raise InputError(
            f"{entries[CURRENCY].origin}, costs.currency: it says {label}, but costs.price_year is "
            f'{year.value}. Write currency = "{label.currency}". Then give the year of the results '
            f"as costs.price_year, and that of older prices under [price_years], as in "
            f"costs = {label.year} and regimens = {label.year}."
        )


def _refuse_other_sign(change: Change, monies: Sequence[Money | None]) -> None:
    """Refuse a price typed as $20 that would be taken for 20 kwacha."""
    value = change.entry.value
    sign = value.rows.currency if has_values(value) else change.entry.sign
    for money in filter(None, monies if sign and change.key not in OF_A_CURRENCY else ()):
        if currencies.codes(money.currency) and not is_same_currency(sign, money.currency):
            raise InputError(
                f"{change.entry.origin}, {change.name}: it is written in {sign}, but would be "
                f"taken as {money}. Give its year and currency under [price_years], as in "
                f'"{change.name}" = "{money.year} {sign}", or give it in {money.currency}.'
            )


def deleted_prices(schema: Any, entries: Mapping[Key, Entry], in_file: Citations) -> Iterator[Key]:
    """The shared prices above 0 that the file's copied values list, and the entries lack."""
    for one in (one for cited in in_file.values() for one in cited):
        with suppress(InputError):  # a record of no input vouches for nothing
            key = keys.split(one.key)
            is_gone = not one.strategy and key not in entries and one.value != "0"
            if is_gone and is_price(keys.find(schema, key)):
                yield key


def noting_deleted_bands(schema: Any, change: Change, strategy: str, in_file: Citations) -> Change:
    """The change, with a caution on its table of prices if that has only lost copied rows.

    A table with any band that was not copied has been rearranged on purpose.
    """
    table = change.entry.value
    if not (in_file and has_values(table) and is_price(keys.find(schema, change.key))):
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
        f"{table.rows.origin}: it was copied with a price for {', '.join(table.axes)} = {gone}, "
        "but that row is gone, so another row's price holds "
        "there. Put it back, with the price that "
        "you mean."
    )
    rows = replace(table.rows, cautions=(*table.rows.cautions, caution))
    return replace(change, entry=replace(change.entry, value=replace(table, rows=rows)))


def _bands(cited_row: str) -> str:
    """A row's cells, but for its price."""
    return cited_row.rpartition(", ")[0].lower()
