"""Money of a year and a currency, and what one kind is worth in another."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from cepac.tables import currencies
from cepac.tables.cells import CellError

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

_YEAR = re.compile(r"\(?(?<!\d)((?:19|20)\d\d)(?!\d)\)?")


@dataclass(frozen=True)
class Money:
    """What an amount is counted in, such as 2016 US$."""

    year: int | None
    currency: str

    @classmethod
    def named(cls, label: str) -> "Money":
        """The money in words such as `2012 US$`, `USD (2012)` or `MWK`."""
        year = _YEAR.search(label)
        currency = " ".join(_YEAR.sub(" ", label, count=1).split()).strip(" ,")
        return cls(int(year[1]) if year else None, currency)

    @property
    def is_dollars(self) -> bool:
        return is_same_currency(self.currency, US_DOLLARS)

    def __str__(self) -> str:
        return f"{self.year or ''} {self.currency}".strip()


@cache
def is_same_currency(one: str, other: str) -> bool:
    return one.lower() == other.lower() or bool(currencies.codes(one) & currencies.codes(other))


@dataclass(frozen=True)
class Rates:
    """A scenario's indexes and exchange rate, for dollars and one other currency."""

    us_index: Mapping[int, float]
    local_index: Mapping[int, float]
    local_index_currency: str
    exchange_rate: float | None  # units for one dollar,
    exchange_money: Money  # of this currency and in this year

    def factor(self, given: Money, wanted: Money) -> float:
        """What one unit is worth. It is exchanged in the rate's year, and inflated either side."""
        if is_same_currency(given.currency, wanted.currency):
            return self._inflation(given, wanted.year)
        rate, year = self._rate(given, wanted), self.exchange_money.year
        exchanged = self._inflation(given, year) * (rate if given.is_dollars else 1 / rate)
        return exchanged * self._inflation(Money(year, wanted.currency), wanted.year)

    def _rate(self, given: Money, wanted: Money) -> float:
        if not (given.is_dollars or wanted.is_dollars):
            raise CellError(f"Only US$ can be exchanged. Give it in US$ or in {wanted.currency}.")
        local = wanted.currency if given.is_dollars else given.currency
        if self.exchange_rate is None:
            raise CellError(f"Give costs.exchange_rate: the {local} that one US$ buys.")
        if not is_same_currency(local, self.exchange_money.currency):
            raise CellError(
                f"costs.exchange_rate was given for {self.exchange_money}. Give the {local} that "
                "one US$ buys, and say so under [price_years]: "
                f'"costs.exchange_rate" = "{wanted.year} {local}".'
            )
        return self.exchange_rate

    def _inflation(self, given: Money, year: int | None) -> float:
        if given.year == year or given.year is None or year is None:
            return 1.0
        if given.is_dollars:
            return self._us_level(year) / self._us_level(given.year)
        is_its_index = is_same_currency(given.currency, self.local_index_currency)
        index = self.local_index if is_its_index else {}
        if year not in index or given.year not in index:
            raise CellError(
                f"Give costs.local_price_index, a table of year and index for {given.currency}, "
                f"with rows for {given.year} and {year}. Or give the prices in {given.currency}, "
                f"and any costs.exchange_rate, for {year}."
            )
        return index[year] / index[given.year]

    def _us_level(self, year: int) -> float:
        """The US price level. Before the user's own index begins, the deflator carries it back."""
        index = self.us_index or US_GDP_DEFLATOR
        if year in index:
            return index[year]
        first, start, end = min(index), min(US_GDP_DEFLATOR), max(US_GDP_DEFLATOR)
        if start <= year < first <= end:
            return index[first] * US_GDP_DEFLATOR[year] / US_GDP_DEFLATOR[first]
        if self.us_index:
            lacking = end if start <= year <= end < first else year
            raise CellError(f"costs.us_price_index has no row for {lacking}. Add one.")
        nearest, guess = (end, 1.025) if year > end else (start, 0.975)
        raise CellError(
            f"The bundled US GDP deflator runs from {start} to {end}. Use a year in that span, or "
            f"add your own figure for {year}, in this form: costs.us_price_index = [{{ year = "
            f"{nearest}, index = 100 }}, {{ year = {year}, index = "
            f"{100 * guess ** abs(year - nearest):.1f} }}]"
        )
