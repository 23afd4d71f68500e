"""Prices in the money of the results.

An entry keeps its price as it was given, with the money that it was given in. Only a scenario's
`values` are converted, and nothing is made from those, so no price is converted twice.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cepac.messages import InputError
from cepac.scenario.changes import Entry
from cepac.scenario.keys import dotted
from cepac.scenario.prices.money import NO_CURRENCY, Money, Rates
from cepac.scenario.schema.quantities import COST
from cepac.scenario.sections import Key
from cepac.tables.cells import CellError
from cepac.tables.table import Table

CURRENCY = ("costs", "currency")
PRICE_YEAR = ("costs", "price_year")
EXCHANGE_RATE = ("costs", "exchange_rate")
US_INDEX = ("costs", "us_price_index")
LOCAL_INDEX = ("costs", "local_price_index")
OF_CONVERSION = (EXCHANGE_RATE, US_INDEX, LOCAL_INDEX)
OF_A_CURRENCY = (EXCHANGE_RATE, LOCAL_INDEX)  # no prices, but they hold for one kind of money


def results_money(entries: Mapping[Key, Entry]) -> Money:
    """The money of the results. Without costs.price_year, a label may give the year."""
    label = Money.named(entries[CURRENCY].value if CURRENCY in entries else NO_CURRENCY)
    return replace(label, year=entries[PRICE_YEAR].value) if PRICE_YEAR in entries else label


def dated_prices(entries: Mapping[Key, Entry]) -> dict[Key, Entry]:
    return {key: e for key, e in entries.items() if e.money and key not in OF_A_CURRENCY}


def converted_prices(entries: Mapping[Key, Entry]) -> dict[Key, Any]:
    """The value of each price that was given in other money than that of the results."""
    _refuse_idle_keys(entries)
    if not (dated := dated_prices(entries)):
        return {}
    conversion, found = Conversion(entries), {}
    for key, entry in dated.items():
        if (amounts := conversion.amounts(key, entry)) != amounts_in(entry.value):
            found[key] = _with_amounts(entry.value, amounts)
    return found


def _refuse_idle_keys(entries: Mapping[Key, Entry]) -> None:
    """Refuse an exchange rate or an index by which no price would be converted."""
    for key in OF_CONVERSION:
        if key in entries and PRICE_YEAR not in entries:
            raise InputError(
                f"{entries[key].origin}, {dotted(key)}: no price is converted until the results "
                "have a year. Give costs.price_year."
            )
    if (rate := entries.get(EXCHANGE_RATE)) and (money := _money_of(rate)) and money.is_dollars:
        raise InputError(
            f"{rate.origin}, costs.exchange_rate: the results are in {money}, so the currency of "
            'this rate is unknown. For results in that currency, give costs.currency, such as "MWK"'
            f". To keep US$, name it under [price_years], as in "
            f'"costs.exchange_rate" = "{money.year} MWK".'
        )


class Conversion:
    """Converts prices from any money to that of these entries' results."""

    def __init__(self, entries: Mapping[Key, Entry]) -> None:
        self.results = results = results_money(entries)
        rate, local = entries.get(EXCHANGE_RATE), entries.get(LOCAL_INDEX)
        rate_money = _money_of(rate) or results
        index_money = _money_of(local) or results
        self._rates = Rates(
            _index(entries.get(US_INDEX)),
            _index(local),
            (rate_money if index_money.is_dollars else index_money).currency,
            rate.value if rate else None,
            rate_money,
        )
        self._factors: dict[Money | None, float] = {None: 1.0, results: 1.0}

    def amounts(self, key: Key, entry: Entry) -> tuple[float, ...]:
        """A plain price, or each row of a table, in the money of the results."""
        pairs = zip(amounts_in(entry.value), entry.money, strict=True)
        return tuple(amount and amount * self._factor(money, key, entry) for amount, money in pairs)

    def in_words(self, key: Key, entry: Entry) -> list[tuple[str, str]]:
        """For each amount, the money that it was given in, and what it becomes if that differs."""
        if key in OF_A_CURRENCY:
            return [(str(entry.money[0]), "")] if key == EXCHANGE_RATE else []
        rows = zip(entry.money, amounts_in(entry.value), self.amounts(key, entry), strict=True)
        words = []
        for money, old, new in rows:
            becomes = "" if new == old else f"{shown_amount(new)} in {self.results}"
            words.append((str(money or self.results), becomes))
        return words

    def _factor(self, given: Money | None, key: Key, entry: Entry) -> float:
        if given and given not in self._factors:
            if self.results == Money(None, NO_CURRENCY):  # [costs] was removed: see the cautions
                return 1.0
            try:
                self._factors[given] = self._rates.factor(given, self.results)
            except CellError as fault:
                raise InputError(
                    f"{entry.origin}, {dotted(key)}: this price is in {given}, and the results "
                    f"are in {self.results}. {fault}"
                ) from None
        return self._factors[given]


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
    cells = {**value.rows.cells, value.value_column: amounts}
    return value.with_cells(cells)


def _money_of(entry: Entry | None) -> Money | None:
    return entry.money[0] if entry and entry.money else None


def _index(entry: Entry | None) -> dict[int, float]:
    cells = entry.value.rows.cells if entry else {"year": (), "index": ()}
    return dict(zip(cells["year"], cells["index"], strict=True))
