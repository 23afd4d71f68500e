"""[price_years] as files state it: reading it, and writing it so that an edit can be told."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from cepac.messages import Faults, InputError, Place
from cepac.scenario import keys
from cepac.scenario.changes import Change, with_lower_case_names
from cepac.scenario.citations import Citation, Citations, cited_values
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.listing import row_selectors
from cepac.scenario.prices.conversion import LOCAL_CURRENCY_KEYS, PRICE_YEAR
from cepac.scenario.prices.money import Money
from cepac.scenario.schema.quantities import COST
from cepac.scenario.sections import Field, Key, declared_keys
from cepac.tables.cells import shown, tidy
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
    schema: Any, content: Mapping[str, Any], strategy: str, origin: Place
) -> tuple[dict[str, Any], list[StatedYear]]:
    """Split a file's content into its other keys and its lines of [price_years]."""
    rest, statements = {}, []
    with Faults() as faults:
        for text, value in content.items():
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
    key = with_lower_case_names(schema, key, origin.at(key=PRICE_YEARS))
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
