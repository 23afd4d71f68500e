"""Money of a year and a currency, and what one kind is worth in another."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

from cepac.messages import InputError
from cepac.tables import currencies

US_DOLLARS = "US$"
NO_CURRENCY = "currency units"

# Derived, with 2025 as 100, by chaining the yearly changes in the United States' GDP deflator:
# World Bank, World Development Indicators, NY.GDP.DEFL.KD.ZG, CC BY 4.0.
US_GDP_DEFLATOR = {
    2000: 56.399, 2001: 57.669, 2002: 58.566, 2003: 59.722, 2004: 61.328, 2005: 63.251,
    2006: 65.201, 2007: 66.968, 2008: 68.258, 2009: 68.679, 2010: 69.514, 2011: 70.948,
    2012: 72.269, 2013: 73.499, 2014: 74.779, 2015: 75.473, 2016: 76.190, 2017: 77.555,
    2018: 79.331, 2019: 80.641, 2020: 81.725, 2021: 85.454, 2022: 91.532, 2023: 94.919,
    2024: 97.275, 2025: 100.000,
}  # fmt: skip

# The deflator is published late, and prices are of this year. Its last level is held so long.
_YEARS_HELD = 2

_YEAR = re.compile(r"\(?(?<!\d)((?:19|20)\d\d)(?!\d)\)?")


@dataclass(frozen=True)
class Money:
    """What an amount is counted in, such as 2016 US$."""

    year: int | None
    currency: str

    @classmethod
    def named(cls, label: str) -> "Money":
        """Parse a label such as `2012 US$`, `USD (2012)` or `MWK`."""
        year = _YEAR.search(label)
        currency = " ".join(_YEAR.sub(" ", label, count=1).split()).strip(" ,")
        return cls(int(year[1]) if year else None, currency)

    @property
    def is_dollars(self) -> bool:
        return is_same_currency(self.currency, US_DOLLARS)

    def __str__(self) -> str:
        return f"{self.year or ''} {self.currency}".strip()


@cache
def is_same_currency(first: str, second: str) -> bool:
    codes_in_common = currencies.codes(first) & currencies.codes(second)
    return first.lower() == second.lower() or bool(codes_in_common)


@dataclass(frozen=True)
class Rates:
    """A scenario's price indexes and exchange rate, for dollars and one other currency."""

    us_index: Mapping[int, float]
    local_index: Mapping[int, float]
    local_index_currency: str
    exchange_rate: float | None  # units for one dollar,
    exchange_money: Money  # of this currency and in this year
    held_years: set[int] = field(default_factory=set)  # met so far, and past the deflator's end

    def factor(self, old: Money, new: Money) -> float:
        """The worth in `new` money of a unit of `old`. It is exchanged in the year of the rate."""
        if is_same_currency(old.currency, new.currency):
            return self._inflation(old, new.year)
        rate, year = self._rate(old, new), self.exchange_money.year
        exchanged = self._inflation(old, year) * (rate if old.is_dollars else 1 / rate)
        return exchanged * self._inflation(Money(year, new.currency), new.year)

    def _rate(self, old: Money, new: Money) -> float:
        """The exchange rate, if it is the one between these two currencies."""
        if not (old.is_dollars or new.is_dollars):
            raise InputError.coded("prices.only-dollars", currency=new.currency)
        local, key = new.currency if old.is_dollars else old.currency, "costs.exchange_rate"
        if self.exchange_rate is None:
            raise InputError.coded("prices.no-rate", key=key, currency=local)
        if not is_same_currency(local, self.exchange_money.currency):
            monies = {"stated": str(self.exchange_money), "needed": str(Money(new.year, local))}
            raise InputError.coded("prices.other-rate", key=key, currency=local, **monies)
        return self.exchange_rate

    def _inflation(self, old: Money, year: int | None) -> float:
        """The price level of a currency in `year`, over that in the year of `old`."""
        if old.year == year or old.year is None or year is None:
            return 1.0
        if old.is_dollars:
            return self._us_level(year) / self._us_level(old.year)
        has_index = is_same_currency(old.currency, self.local_index_currency)
        index = self.local_index if has_index else {}
        if year not in index or old.year not in index:
            terms = {"currency": old.currency, "old": old.year, "new": year}
            raise InputError.coded("prices.no-index", key="costs.local_price_index", **terms)
        return index[year] / index[old.year]

    def _us_level(self, year: int) -> float:
        """The US price level. Before the user's index begins, the GDP deflator carries it back."""
        index, key = self.us_index or US_GDP_DEFLATOR, "costs.us_price_index"
        if year in index:
            return index[year]
        first, start, end = min(index), min(US_GDP_DEFLATOR), max(US_GDP_DEFLATOR)
        if start <= year < first <= end:
            return index[first] * US_GDP_DEFLATOR[year] / US_GDP_DEFLATOR[first]
        if self.us_index:
            lacking = end if start <= year <= end < first else year
            raise InputError.coded("prices.no-us-row", key=key, year=lacking)
        if end < year <= end + _YEARS_HELD:
            self.held_years.add(year)
            return index[end]
        nearest, growth = (end, 1.025) if year > end else (start, 0.975)
        example = {"nearest": nearest, "year": year, "index": 100 * growth ** abs(year - nearest)}
        raise InputError.coded("prices.outside-deflator", start=start, end=end, key=key, **example)
