"""Prices that may not be in the money that they are taken for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from math import log
from typing import Any

from cepac.scenario import keys
from cepac.scenario.changes import Change, Entry
from cepac.scenario.citations import Citation, are_users, cited_rows, is_users, sources_of
from cepac.scenario.countries.figures import COUNTRY, THRESHOLD, all_countries
from cepac.scenario.drafts import SHARED, Draft
from cepac.scenario.inputs import Inputs, currency_of, draft_of, entries_of
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.prices.conversion import (
    CURRENCY,
    EXCHANGE_RATE,
    amounts_in,
    dated_prices,
    results_money,
    shown_amount,
)
from cepac.scenario.prices.money import US_DOLLARS, Money, is_same_currency
from cepac.scenario.prices.years import is_price
from cepac.scenario.sections import Key
from cepac.tables import currencies
from cepac.tables.table import Table

_AMOUNTS = {"lowest", "highest", "mean", "sd", "lower_95", "upper_95", "mode", "scale", "log_mean"}
_LARGE_EXCHANGE_RATE = 10  # below it, a low local price cannot be told from one in dollars


def price_cautions(inputs: Inputs[Any]) -> Iterator[str]:
    yield from _of_signs(inputs)
    yield from _of_relabelled_prices(inputs)
    draft = draft_of(inputs)
    yield from _of_deleted_prices(draft)
    yield from _of_prices_like_dollars(draft)
    if dated := dated_prices(draft.entries):
        yield from _of_dated_prices(dated, results_money(draft.entries))
        yield from _of_ranges(inputs, dated)


def _of_signs(inputs: Inputs[Any]) -> Iterator[str]:
    """A table with no year, whose sign is not that of costs.currency or of an earlier table."""
    seen = {currencies.named(currency_of(inputs)): f"costs.currency is {currency_of(inputs)}"}
    for key, entry in entries_of(inputs).items():
        if isinstance(entry.value, Table) and (sign := entry.value.rows.currency):
            if entry.money:
                continue
            if other := next((text for s, text in seen.items() if currencies.clash([s, sign])), ""):
                yield (
                    f"{entry.value.rows.origin}: {dotted(key)} is in {sign}, but {other}. Convert "
                    "all prices to one currency, or give costs.price_year and [price_years]."
                )
            else:
                seen.setdefault(sign, f"{dotted(key)} is in {sign}")


def _of_relabelled_prices(inputs: Inputs[Any]) -> Iterator[str]:
    """Bundled prices that are taken to be in the money of the results, and were in other money."""
    draft = draft_of(inputs)
    entries = draft.entries
    if CURRENCY not in entries or entries[CURRENCY].bundled_name:
        return
    results = results_money(entries)
    taken = [price for price, money in _cited_prices(draft) if money == results]
    bundled = _bundled_prices(draft.model, draft.schema, draft.edition) if taken else {}
    stale = {
        price.key: str(bundled[price][0])
        for price in taken
        if price in bundled and not any(_is_same(money, results) for money in bundled[price])
    }
    if stale:
        yield (
            f"costs.currency is now {currency_of(inputs)}, but it is only a label, and these "
            f"bundled prices are still in {' or '.join(dict.fromkeys(stale.values()))}: "
            f"{', '.join(stale)}. Put in your own, or have them converted: give costs.price_year, "
            "and their year and currency under [price_years]."
        )


@cache
def _bundled_prices(model: str, schema: Any, edition: str) -> dict[Citation, list[Money]]:
    """The money of each, in every bundled scenario that has it and names a currency."""
    found = defaultdict(list)
    for draft in Draft(model, schema, edition).bundled():
        for price, money in _cited_prices(draft) if CURRENCY in draft.entries else ():
            found[price].append(money)
    return dict(found)


def _is_same(one: Money, other: Money) -> bool:
    return one.year == other.year and is_same_currency(one.currency, other.currency)


def _cited_prices(draft: Draft) -> Iterator[tuple[Citation, Money]]:
    """Each price or row of prices that is not the user's own, and the money that it is taken in."""
    results = results_money(draft.entries)
    for key, entry in draft.entries.items():
        if key[0] != "economics" and is_price(keys.find(draft.schema, key)):
            rows = cited_rows(key, entry)
            for (source, value), money in zip(rows, entry.money or [None] * len(rows), strict=True):
                if not is_users(source) and value != "0":
                    yield Citation(source, SHARED, dotted(key), value), money or results


def _of_deleted_prices(draft: Draft) -> Iterator[str]:
    """Copied prices that are gone, unless their regimen or feature, or all costs, went too."""
    entries = draft.entries
    if CURRENCY not in entries:
        return
    for key in draft.loaded_file.deleted_prices:
        has_section = any(other[:-1] == key[:-1] for other in entries)
        if key[0] != "economics" and key not in entries and has_section:
            yield (
                f"{dotted(key)} was copied with a price, but is no longer given, so it has its "
                "default, which for most prices is 0. Put it back, with 0 if it is free."
            )


def _of_prices_like_dollars(draft: Draft) -> Iterator[str]:
    """The user's own prices that are taken in a local currency, and have the size of dollars."""
    rate, results = draft.entries.get(EXCHANGE_RATE), results_money(draft.entries)
    if not rate or rate.value < _LARGE_EXCHANGE_RATE or results.is_dollars:
        return
    for key, entry in dated_prices(draft.entries).items():
        rows = zip(
            sources_of(Change(key, entry)), amounts_in(entry.value), entry.money, strict=True
        )
        doubtful = [
            shown_amount(amount)
            for source, amount, money in rows
            if amount and is_users(source) and not (money or results).is_dollars
            if _is_like_dollars(amount, _bundled_dollars(draft, key), rate.value)
        ]
        if doubtful:
            what = "threshold" if key == THRESHOLD else "price"
            usual = "a usual threshold" if key == THRESHOLD else "the bundled price"
            yield (
                f"{dotted(key)} is read as {' and '.join(dict.fromkeys(doubtful))} "
                f"{results.currency}, which is far nearer to {usual} in {US_DOLLARS} "
                f"than to that {what} in {results.currency}. If yours is in dollars, say so under "
                f'[price_years], as in "{dotted(key)}" = "{results.year} {US_DOLLARS}".'
            )


def _bundled_dollars(draft: Draft, key: Key) -> list[float]:
    """Every amount above 0 that a bundled scenario has for this price in dollars."""
    if key == THRESHOLD:
        return _usual_thresholds(draft)
    return [
        amount
        for bundled in draft.bundled()
        if key in bundled.entries and results_money(bundled.entries).is_dollars
        for amount in amounts_in(bundled.entries[key].value)
        if amount
    ]


def _usual_thresholds(draft: Draft) -> list[float]:
    """The country's threshold and GDP per head in dollars, or without a country, everyone's."""
    countries = list(all_countries(draft.edition).values())
    if named := draft.entries.get(COUNTRY):
        countries = [all_countries(draft.edition)[named.value]]
    return [one.value for own in countries for one in (own.threshold_usd, own.gdp_per_head_usd)]


def _is_like_dollars(amount: float, dollars: list[float], exchange_rate: float) -> bool:
    """Whether, on a log scale, it is twice as near to one of these as to any once exchanged."""

    def distance(rate: float) -> float:
        return min(abs(log(amount / (rate * price))) for price in dollars)

    return bool(dollars) and 2 * distance(1) < distance(exchange_rate)


def _of_dated_prices(dated: Mapping[Key, Entry], results: Money) -> Iterator[str]:
    if results.year is None:
        monies = dict.fromkeys(str(one) for entry in dated.values() for one in entry.money if one)
        yield (
            f"the results have no year, so prices in {' and '.join(monies)} are not brought to "
            f"one: {', '.join(map(dotted, dated))}. Give costs.currency and costs.price_year."
        )
    for key, entry in dated.items():
        if len(kinds := dict.fromkeys(str(one or results) for one in entry.money)) > 1:
            yield (
                f"{dotted(key)} has rows in {' and in '.join(kinds)}, since a price that you "
                "change does not keep the year or currency of the old one. Each row is converted "
                "by itself. `cepac check` shows which is which, and [price_years] can change it."
            )


def _of_ranges(inputs: Inputs[Any], dated: Mapping[Key, Entry]) -> Iterator[str]:
    """Bundled ranges of a price that the user has replaced, perhaps in other money."""
    entries = draft_of(inputs).entries
    bundled = {
        key[1]
        for key, entry in entries.items()
        if key[0] == "uncertainty" and key[-1] in _AMOUNTS
        if entry.bundled_name or not is_users(entry.source)
    }
    for name in sorted(bundled):
        given = inputs.values.uncertainty[name]
        for text in () if given.multiplies else given.keys or (name,):
            key, _ = keys.cell_selector(keys.split(text.lower()))
            key = key[2:] if key[0] == STRATEGIES else key
            if key in dated and (money := _money_of_own_price(key, dated[key])):
                yield (
                    f"{dotted(key)} is your own, in {money}, but the amounts under "
                    f"{dotted(('uncertainty', name))} were given for the price that it replaced. "
                    f"They are now read as {money}. Give your own before you vary it."
                )


def _money_of_own_price(key: Key, entry: Entry) -> Money | None:
    rows = zip(are_users(key, entry), entry.money, strict=True)
    return next((money for is_own, money in rows if is_own), None)
