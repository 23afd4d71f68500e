"""Cautions on prices that may be in another currency or year than they are taken to be in."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from math import log
from typing import Any

from cepac.messages import Caution, Message
from cepac.scenario import keys
from cepac.scenario.changes import Change
from cepac.scenario.citations import Citation, cited_rows, is_users, rows_set_by_user, sources_of
from cepac.scenario.countries.figures import COUNTRY, THRESHOLD, all_countries
from cepac.scenario.drafts import SHARED, Draft
from cepac.scenario.inputs import Inputs, currency_of, draft_of, entries_of, place_of
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.prices.conversion import (
    CURRENCY,
    EXCHANGE_RATE,
    PRICE_YEAR,
    US_INDEX,
    Conversion,
    amounts_in,
    dated_prices,
    results_money,
    shown_amount,
)
from cepac.scenario.prices.money import US_GDP_DEFLATOR, Money, is_same_currency
from cepac.scenario.prices.years import is_price
from cepac.scenario.sections import Key
from cepac.tables import currencies
from cepac.tables.table import Table

_AMOUNTS = {"lowest", "highest", "mean", "sd", "lower_95", "upper_95", "mode", "scale", "log_mean"}
_LARGE_EXCHANGE_RATE = 10  # below it, a low local price cannot be told from one in dollars


def price_cautions(inputs: Inputs[Any]) -> Iterator[Caution]:
    yield from _clashing_signs(inputs)
    yield from _relabelled_prices(inputs)
    yield from _deleted_prices(inputs)
    yield from _prices_like_dollars(inputs)
    if dated_prices(draft_of(inputs).entries):
        yield from _mixed_years(inputs)
        yield from _outdated_ranges(inputs)
        yield from _years_past_deflator(inputs)


def _clashing_signs(inputs: Inputs[Any]) -> Iterator[Caution]:
    """Caution about undated price tables whose currency sign differs from the scenario's."""
    label = currency_of(inputs)
    seen = {currencies.named(label): Message("prices.currency-is", currency=label)}
    for key, entry in entries_of(inputs).items():
        sign = entry.value.rows.currency if isinstance(entry.value, Table) else ""
        if sign and not entry.money:
            clause = Message("prices.table-is-in", key=dotted(key), sign=sign)
            if clashes := [seen[earlier] for earlier in seen if currencies.clash([earlier, sign])]:
                place = entry.value.rows.origin
                yield Caution("prices.two-currencies", place, first=clause, second=clashes[0])
            else:
                seen.setdefault(sign, clause)


def _relabelled_prices(inputs: Inputs[Any]) -> Iterator[Caution]:
    """Caution about bundled prices that are read in other money than they were given in."""
    draft = draft_of(inputs)
    if CURRENCY not in draft.entries or draft.entries[CURRENCY].bundled_name:
        return
    results = results_money(draft.entries)
    unconverted = [price for price, money in _cited_prices(draft) if money == results]
    bundled = _bundled_prices(draft.model, draft.schema, draft.edition) if unconverted else {}
    stale = {
        price.key: str(bundled[price][0])
        for price in unconverted
        if price in bundled and not any(_is_same_money(money, results) for money in bundled[price])
    }
    if stale:
        key, old, new = dotted(CURRENCY), dict.fromkeys(stale.values()), currency_of(inputs)
        place = place_of(inputs, key)
        yield Caution("prices.relabelled", place, key=key, new=new, old=old, keys=stale)


@cache
def _bundled_prices(model: str, schema: Any, edition: str) -> dict[Citation, list[Money]]:
    """Each bundled price, with its money in every scenario that has it and names a currency."""
    monies = defaultdict(list)
    for draft in Draft(model, schema, edition).bundled():
        for price, money in _cited_prices(draft) if CURRENCY in draft.entries else ():
            monies[price].append(money)
    return dict(monies)


def _is_same_money(first: Money, second: Money) -> bool:
    return first.year == second.year and is_same_currency(first.currency, second.currency)


def _cited_prices(draft: Draft) -> Iterator[tuple[Citation, Money]]:
    """Each price or row of prices that is not the user's, and the money that it is taken in."""
    results = results_money(draft.entries)
    for key, entry in draft.entries.items():
        if key[0] != "economics" and is_price(keys.find(draft.schema, key)):
            rows = cited_rows(key, entry)
            for (source, value), money in zip(rows, entry.money or [None] * len(rows), strict=True):
                if not is_users(source) and value != "0":
                    yield Citation(source, SHARED, dotted(key), value), money or results


def _deleted_prices(inputs: Inputs[Any]) -> Iterator[Caution]:
    """Caution about each price that was copied into a file and then deleted by itself."""
    entries = draft_of(inputs).entries
    for key in draft_of(inputs).loaded_file.deleted_prices if CURRENCY in entries else ():
        has_section = any(other[:-1] == key[:-1] for other in entries)
        if key[0] != "economics" and key not in entries and has_section:
            yield Caution("prices.deleted", place_of(inputs, dotted(key)), key=dotted(key))


def _prices_like_dollars(inputs: Inputs[Any]) -> Iterator[Caution]:
    """Caution about a user's prices that are read in local currency but look like dollars."""
    draft = draft_of(inputs)
    rate, results = draft.entries.get(EXCHANGE_RATE), results_money(draft.entries)
    if not rate or rate.value < _LARGE_EXCHANGE_RATE or results.is_dollars:
        return
    for key, entry in dated_prices(draft.entries).items():
        sources, name = sources_of(Change(key, entry)), dotted(key)
        rows = zip(sources, amounts_in(entry.value), entry.money, strict=True)
        doubtful = dict.fromkeys(
            shown_amount(amount)
            for source, amount, money in rows
            if amount and is_users(source) and not (money or results).is_dollars
            if _is_like_dollars(amount, _usual_dollars(draft, key), rate.value)
        )
        if doubtful:
            code = "prices.threshold-like-dollars" if key == THRESHOLD else "prices.like-dollars"
            remedy = Message("prices.say-dollars", key=name, year=results.year)
            terms = {"amounts": doubtful, "currency": results.currency, "remedy": remedy}
            yield Caution(code, place_of(inputs, name), key=name, **terms)


def _usual_dollars(draft: Draft, key: Key) -> list[float]:
    """A price's bundled amounts in dollars. A threshold has countries' thresholds and GDPs."""
    if key == THRESHOLD:
        countries, named = all_countries(draft.edition), draft.entries.get(COUNTRY)
        return [
            figure.value
            for country in ([countries[named.value]] if named else countries.values())
            for figure in (country.threshold_usd, country.gdp_per_head_usd)
        ]
    return [
        amount
        for bundled in draft.bundled()
        if key in bundled.entries and results_money(bundled.entries).is_dollars
        for amount in amounts_in(bundled.entries[key].value)
        if amount
    ]


def _is_like_dollars(amount: float, dollars: list[float], exchange_rate: float) -> bool:
    """Whether an amount is much nearer to the usual price in dollars than in local currency."""

    def distance(rate: float) -> float:
        return min(abs(log(amount / (rate * price))) for price in dollars)

    return bool(dollars) and 2 * distance(1) < distance(exchange_rate)


def _mixed_years(inputs: Inputs[Any]) -> Iterator[Caution]:
    """Caution about prices that are not converted, and tables whose rows differ in money."""
    dated, results = dated_prices(draft_of(inputs).entries), results_money(draft_of(inputs).entries)
    if results.year is None:
        stated = (money for entry in dated.values() for money in entry.money if money)
        monies = dict.fromkeys(map(str, stated))
        place = place_of(inputs, "costs.price_year")
        yield Caution("prices.not-converted", place, monies=monies, keys=map(dotted, dated))
    for key, entry in dated.items():
        *others, last = dict.fromkeys(str(money or results) for money in entry.money)
        if others:
            place = place_of(inputs, dotted(key))
            yield Caution("prices.mixed-rows", place, key=dotted(key), others=others, last=last)


def _years_past_deflator(inputs: Inputs[Any]) -> Iterator[Caution]:
    """Caution about each year for which the deflator has no figure, at the first input of it."""
    entries = draft_of(inputs).entries
    conversion = Conversion(entries)
    first_of_year: dict[int | None, Key] = {results_money(entries).year: PRICE_YEAR}
    for key, entry in dated_prices(entries).items():
        conversion.amounts(key, entry)
    for key, entry in entries.items():
        first_of_year = {money.year: key for money in entry.money if money} | first_of_year
    for year in sorted(conversion.held_years):
        place = place_of(inputs, dotted(first_of_year[year]))
        terms = {"year": year, "end": max(US_GDP_DEFLATOR), "key": dotted(US_INDEX)}
        yield Caution("prices.past-deflator", place, **terms)


def _outdated_ranges(inputs: Inputs[Any]) -> Iterator[Caution]:
    """Caution about bundled ranges of a price that the user has replaced."""
    entries = draft_of(inputs).entries
    dated = dated_prices(entries)
    bundled = {
        key[1]
        for key, entry in entries.items()
        if key[0] == "uncertainty" and key[-1] in _AMOUNTS
        if entry.bundled_name or not is_users(entry.source)
    }
    for name in sorted(bundled):
        uncertainty, section = inputs.values.uncertainty[name], dotted(("uncertainty", name))
        for text in () if uncertainty.multiplies else uncertainty.keys or (name,):
            key, _ = keys.cell_selector(keys.split(text.lower()))
            key = key[2:] if key[0] == STRATEGIES else key
            if key not in dated:
                continue
            rows = zip(rows_set_by_user(key, dated[key]), dated[key].money, strict=True)
            if money := next((money for is_typed, money in rows if is_typed), None):
                terms = {"key": dotted(key), "money": str(money), "section": section}
                yield Caution("prices.outdated-range", place_of(inputs, dotted(key)), **terms)
