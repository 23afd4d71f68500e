"""The year and currency of each price: reading [price_years], applying it, and writing it back.

A price is in the money that [price_years] gives it in its own file, or else in that of the results
as that file leaves them. It keeps that money whatever is put on top.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import Any

from cepac.messages import Caution, Fault, Faults, InputError, Place, placed
from cepac.scenario import keys
from cepac.scenario.changes import DEFAULT_SOURCE, USER, Change, Entries, apply_changes
from cepac.scenario.citations import Citation, Citations, cited_values, sources_of, with_sources
from cepac.scenario.countries.figures import THRESHOLD
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.listing import row_selectors
from cepac.scenario.prices.conversion import (
    CURRENCY,
    LOCAL_CURRENCY_KEYS,
    PRICE_YEAR,
    results_money,
)
from cepac.scenario.prices.money import NO_CURRENCY, Money, is_same_currency
from cepac.scenario.schema.quantities import COST
from cepac.scenario.sections import Field, Key, declared_keys
from cepac.tables import currencies
from cepac.tables.cells import shown, tidy
from cepac.tables.selection import select
from cepac.tables.table import has_values

PRICE_YEARS = "price_years"
ADVICE = (
    "A year marked (as copied) holds only for the price as it was copied. A price that you "
    "change is in the currency and year of the results, unless you give its year without the mark."
)
COPIED = "(as copied)"


class YearOfOnePrice(str):
    """A year that stands beside its price, in a workbook, and so is for no strategy's price."""


@dataclass(frozen=True)
class StatedYear:
    """A line of [price_years]. Where it has a bare year, `money` has no currency."""

    strategy: str
    key: Key
    selector: str | None
    money: Money
    is_copied: bool
    place: Place
    is_beside_price: bool = False

    @property
    def is_for_one_price(self) -> bool:
        return self.is_copied or self.is_beside_price


@cache
def takes_price_years(schema: Any) -> bool:
    return any(key == PRICE_YEAR for key, _ in declared_keys(schema))


def is_price(field: Field) -> bool:
    return getattr(field.reader, "quantity", field.reader) is COST


def is_year_of_price(money: Money) -> bool:
    """Whether parsed money is a year with at most a currency, and so is no date or amount."""
    return bool(money.year) and not re.search(r"\d|^\W*[-./]", money.currency)


def split_price_years(
    schema: Any, content: Mapping[str, Any], strategy: str, origin: Place, faults: Faults
) -> tuple[dict[str, Any], list[StatedYear]]:
    """Split a file's content into its other keys and its lines of [price_years]."""
    rest, statements = {}, []
    for text, value in content.items():
        with faults.gathering():
            key = keys.split(text, origin)
            if key[0] != PRICE_YEARS or not takes_price_years(schema):
                rest[text] = value
                continue
            for price_key, year in _flattened(key[1:], value, origin):
                with faults.gathering():
                    statements.append(_parse_statement(schema, price_key, year, strategy, origin))
    return rest, statements


def _flattened(key: Key, value: Any, origin: Place) -> Iterator[tuple[Key, Any]]:
    """Each value of nested sections with its whole key. A strategy's name is not split at dots."""
    if not isinstance(value, Mapping):
        yield key, value
        return
    for name, inner in value.items():
        parts = (name,) if key == (STRATEGIES,) else keys.split(name, origin)
        yield from _flattened((*key, *parts), inner, origin)


def _parse_statement(schema: Any, key: Key, year: Any, strategy: str, origin: Place) -> StatedYear:
    place = origin.at(key=".".join((PRICE_YEARS, *key)))
    if key[:1] == (STRATEGIES,) and key[2:] and not strategy:
        strategy, key = key[1], key[2:]
    text, marks = re.subn(re.escape(COPIED), "", shown(year).strip("'\""), flags=re.IGNORECASE)
    money = Money.named(tidy(text))
    if not (key and is_year_of_price(money)):
        raise InputError.coded("prices.not-a-year", place, value=shown(year))
    key, selector = keys.cell_selector(key)
    key = keys.with_lower_case_names(schema, key, origin.at(key=PRICE_YEARS))
    field = keys.find(schema, key, origin.at(key=PRICE_YEARS))
    if not (_holds_prices(field) or key in LOCAL_CURRENCY_KEYS):
        raise InputError.coded("prices.not-a-price", place)
    is_beside_price = isinstance(year, YearOfOnePrice)
    return StatedYear(strategy, key, selector, money, bool(marks), place, is_beside_price)


def _holds_prices(field: Field) -> bool:
    if not field.is_section:
        return is_price(field)
    section = field.named_section if field.has_named_sections else field
    return any(is_price(inner) for _, inner in declared_keys(section.type))


def price_year_lines(change: Change) -> list[tuple[str, str]]:
    """The lines of [price_years] for a price: the commonest money, then each row that differs."""
    monies = change.entry.money
    if not any(monies):
        return []
    usual = Counter(monies).most_common(1)[0][0] if all(monies) else None
    lines = [(change.name, f"{usual} {COPIED}")] if usual else []
    if has_values(table := change.entry.value):
        for selector, money in zip(row_selectors(table), monies, strict=True):
            if money and money != usual:
                lines.append((f"{dotted(change.key)}[{selector}]", f"{money} {COPIED}"))
    return lines


def citations_of_years(changes: Mapping[str, list[Change]]) -> Iterator[Citation]:
    """A citation of the price that each year is written for. `changes` are by strategy."""
    for strategy, listed in changes.items():
        for change in (change for change in listed if change.entry.money):
            for money, value in zip(change.entry.money, cited_amounts(change), strict=True):
                if money:
                    yield Citation(_source_of_year(money), strategy, change.name.lower(), value)


def cited_amounts(change: Change) -> list[str]:
    """Each row of a table of prices as text, or else the whole value."""
    rows = cited_values(change.entry.value)
    return rows if has_values(change.entry.value) else ["; ".join(rows)]


def was_edited(statement: StatedYear, change: Change, row_text: str, in_file: Citations) -> bool:
    """Whether a price, or a row of prices, differs from the one that its year was copied with."""
    citations = in_file.get(_source_of_year(statement.money), ())
    same_key = [cited for cited in citations if cited.key == change.name.lower()]
    if change.selector and statement.is_beside_price and not same_key:  # a band that was copied
        same_key = [cited for cited in citations if cited.key == dotted(change.key)]
        conditions = change.selector.split(", ")
        row_text = ", ".join([*(part.partition("=")[2] for part in conditions), row_text])
    same_place = [cited for cited in same_key if cited.strategy == tidy(statement.strategy)]
    # In a workbook, a price takes its year along when its row is copied or its strategy renamed.
    elsewhere = same_key if statement.is_beside_price else []
    copied = [cited.value.lower() for cited in same_place or elsewhere]
    if statement.is_copied and statement.is_beside_price and not copied:
        raise InputError.coded("prices.not-copied", statement.place, money=str(statement.money))
    if not (statement.is_copied and copied) or row_text.lower() in copied:
        return False
    # A row whose band was moved or split, and whose amount was kept, is still the old price.
    amounts = dict(map(bands_and_amount, copied))
    bands, amount = bands_and_amount(row_text)
    return bands in amounts or amount not in amounts.values()


def bands_and_amount(cited_row: str) -> tuple[str, str]:
    """Split a cited row of prices, which users' copies store as one text with the price last."""
    bands, _, amount = cited_row.lower().rpartition(", ")
    return bands, amount


def _source_of_year(money: Money) -> str:
    return f"price year: {money}"


class Dating:
    """Dates prices for one file. `old` are the entries that it inherits, `shared` its changes."""

    def __init__(
        self,
        schema: Any,
        old: Entries,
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
        redated = set()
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
            monies.append(money := self._stated_money(line, self._results))
            if not line.is_copied and self._is_redated(change, row_text, money):
                redated.add(row)
        _check_sign(change, monies)
        return _with_money(_as_users(change, redated, self._in_file), monies)

    def _is_redated(self, change: Change, row_text: str, money: Money) -> bool:
        """Whether a year that the user typed makes a copied amount their own.

        Any year does so for the threshold, which would otherwise give way to a country's.
        """
        copied_so = self._in_file.get(_source_of_year(money), ())
        as_copied = (change.name.lower(), row_text)
        return change.key == THRESHOLD or as_copied not in ((c.key, c.value) for c in copied_so)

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

    def validated(self, entries: Entries, strategies: Mapping[str, list[Change]]) -> Entries:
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
        """Choose the line of [price_years] that dates a row, and mark all that cover it used."""
        covering = [line for line in lines if _covers(line, change, row, strategy)]
        self._used.update(covering)
        return max(covering, key=_specificity, default=None)

    def _stated_money(self, line: StatedYear, default: Money) -> Money:
        """The money of a line of [price_years]. A bare year takes the currency of `default`."""
        if not (self._results.year or line.is_copied):
            raise InputError.coded("prices.no-results-year", line.place, key="costs.price_year")
        return Money(line.money.year, line.money.currency or default.currency)


def _as_users(change: Change, rows: Set[int], in_file: Citations) -> Change:
    """The change, in which these rows are the user's if they still have their copied sources."""
    old = sources_of(change)
    new = [
        f"{USER}: given its year, and was {text}" if row in rows and tidy(text) in in_file else text
        for row, text in enumerate(old)
    ]
    return change if new == old else with_sources(change, new)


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
            raise InputError.coded("scenario.has-no-cells")
        return row in select(change.entry.value, statement.selector).rows


def _folded(selector: str) -> str:
    return "".join(selector.lower().split())


def _with_money(change: Change, monies: Sequence[Money | None]) -> Change:
    return replace(change, entry=replace(change.entry, money=tuple(monies) if any(monies) else ()))


def _check_currency(entries: Entries, is_set_here: bool) -> None:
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


def deleted_prices(schema: Any, entries: Entries, in_file: Citations) -> Iterator[Key]:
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
