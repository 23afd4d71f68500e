"""Prices in the money of the results.

An entry keeps its price as it was typed, with the money that it was typed in. Only a scenario's
`values` are converted, and nothing is made from those, so no price is converted twice.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cepac.messages import InputError, Message
from cepac.scenario.changes import Change, Entries, Entry, apply_changes
from cepac.scenario.keys import dotted
from cepac.scenario.prices.money import NO_CURRENCY, Money, Rates
from cepac.scenario.schema.quantities import COST
from cepac.scenario.sections import Key
from cepac.tables.table import Table

CURRENCY = ("costs", "currency")
PRICE_YEAR = ("costs", "price_year")
EXCHANGE_RATE = ("costs", "exchange_rate")
US_INDEX = ("costs", "us_price_index")
LOCAL_INDEX = ("costs", "local_price_index")
CONVERSION_KEYS = (EXCHANGE_RATE, US_INDEX, LOCAL_INDEX)
LOCAL_CURRENCY_KEYS = (EXCHANGE_RATE, LOCAL_INDEX)  # no prices, but they hold for one kind of money


def results_money(entries: Entries) -> Money:
    """The money of the results. Without costs.price_year, a label may give the year."""
    label = Money.named(entries[CURRENCY].value if CURRENCY in entries else NO_CURRENCY)
    return replace(label, year=entries[PRICE_YEAR].value) if PRICE_YEAR in entries else label


def dated_prices(entries: Entries) -> dict[Key, Entry]:
    """The entries of the prices that have a year."""
    return {
        key: entry
        for key, entry in entries.items()
        if entry.money and key not in LOCAL_CURRENCY_KEYS
    }


def converted_prices(entries: Entries) -> dict[Key, Any]:
    """The converted value of each price that is in other money than that of the results."""
    _check_rates_are_used(entries)
    if not (dated := dated_prices(entries)):
        return {}
    conversion, converted = Conversion(entries), {}
    faults: dict[Message, Message] = {}  # by remedy: a missing rate is one fault, not one a price
    for key, entry in dated.items():
        try:
            if (amounts := conversion.amounts(key, entry)) != amounts_in(entry.value):
                converted[key] = _with_amounts(entry.value, amounts)
        except InputError as error:
            faults.setdefault(error.cause.values.get("remedy", error.cause), error.cause)
    if faults:
        raise InputError(*faults.values())
    return converted


def _check_rates_are_used(entries: Entries) -> None:
    """Refuse an exchange rate or a price index by which no price would be converted."""
    for key in CONVERSION_KEYS:
        if key in entries and PRICE_YEAR not in entries:
            place = entries[key].origin.at(key=dotted(key))
            raise InputError.coded("prices.rate-without-year", place, key=dotted(PRICE_YEAR))
    if (rate := entries.get(EXCHANGE_RATE)) and (money := _money_of(rate)) and money.is_dollars:
        place = rate.origin.at(key=dotted(EXCHANGE_RATE))
        example = {"money": str(money), "year": money.year}
        raise InputError.coded("prices.rate-in-dollars", place, key=dotted(CURRENCY), **example)


class Conversion:
    """Converts prices from any money to that of a scenario's results."""

    def __init__(self, entries: Entries) -> None:
        self.results = results = results_money(entries)
        rate, local = entries.get(EXCHANGE_RATE), entries.get(LOCAL_INDEX)
        rate_money = _money_of(rate) or results
        index_money = _money_of(local) or results
        self._rates = Rates(
            _index_by_year(entries.get(US_INDEX)),
            _index_by_year(local),
            (rate_money if index_money.is_dollars else index_money).currency,
            rate.value if rate else None,
            rate_money,
        )
        self._factors: dict[Money | None, float] = {None: 1.0, results: 1.0}

    def amounts(self, key: Key, entry: Entry) -> tuple[float, ...]:
        """A plain price, or each row of a table, in the money of the results."""
        pairs = zip(amounts_in(entry.value), entry.money, strict=True)
        return tuple(amount and amount * self._factor(money, key, entry) for amount, money in pairs)

    @property
    def held_years(self) -> set[int]:
        """The years past the bundled deflator's end that the amounts so far have needed."""
        return self._rates.held_years

    def _factor(self, money: Money | None, key: Key, entry: Entry) -> float:
        """The cached factor from this money to that of the results. A fault names the price."""
        if money and money not in self._factors:
            if self.results == Money(None, NO_CURRENCY):  # [costs] was removed: see the cautions
                return 1.0
            try:
                self._factors[money] = self._rates.factor(money, self.results)
            except InputError as error:
                place = entry.origin.at(key=dotted(key))
                terms = {"money": str(money), "results": str(self.results), "remedy": error.cause}
                raise InputError.coded("prices.not-convertible", place, **terms) from None
        return self._factors[money]


def conversions_in_words(
    shared: Entries, rates: list[Change], change: Change
) -> Iterator[tuple[str, str]]:
    """For each amount of a dated price, its money, and what it becomes with a strategy's rates."""
    key, entry = change.key, change.entry
    if entry.money and key == EXCHANGE_RATE:
        yield str(entry.money[0]), ""
    elif entry.money and key != LOCAL_INDEX:
        with suppress(InputError):  # a strategy that an override broke says so when it is run
            conversion = Conversion(apply_changes(shared, rates))
            amounts, results = conversion.amounts(key, entry), conversion.results
            for money, old, new in zip(entry.money, amounts_in(entry.value), amounts, strict=True):
                becomes = "" if new == old else f"{shown_amount(new)} in {results}"
                yield str(money or results), becomes


def shown_amount(amount: float) -> str:
    """An amount as text: to the cent, or to three digits if it is less than 1."""
    return f"{amount:,.2f}".removesuffix(".00") if amount >= 1 else f"{amount:.3g}"


def amounts_in(value: Any) -> tuple[float, ...]:
    """A price's amount, or each row's. A strategy's change to cells may still be text."""
    if isinstance(value, Table):
        return value.typed_values
    return (COST.read(value) if isinstance(value, str) else value,)


def _with_amounts(value: Any, amounts: tuple[float, ...]) -> Any:
    if not isinstance(value, Table):
        return amounts[0]
    return value.with_cells({**value.rows.cells, value.value_column: amounts})


def _money_of(entry: Entry | None) -> Money | None:
    return entry.money[0] if entry and entry.money else None


def _index_by_year(entry: Entry | None) -> dict[int, float]:
    cells = entry.value.rows.cells if entry else {"year": (), "index": ()}
    return dict(zip(cells["year"], cells["index"], strict=True))
