"""The parameters that an analysis varies, and the keys or cells that each of them sets."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain, combinations
from typing import Any

from cepac.messages import InputError, Place, suggest
from cepac.scenario import keys
from cepac.scenario.changes import Change, Entry
from cepac.scenario.inputs import Inputs, draft_of, entries_of
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.prices.conversion import (
    OF_A_CURRENCY,
    PRICE_YEAR,
)
from cepac.scenario.prices.money import Money
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.scenario.sections import Key
from cepac.tables.cells import RATIO, CellError, Number, shown
from cepac.tables.selection import Selection, can_select, other_shares, select, with_other_shares
from cepac.tables.table import NumberOrTableKind, Table

_FACTOR = replace(RATIO, meaning="a multiplier", percent="fraction")
_NOT_OUTCOMES = ("economics", "budget", "report", "uncertainty", "validation", "calibration")


class SetError(InputError):
    """A fault that already names the parameter set at which it arose."""


@dataclass(frozen=True, slots=True)
class ParameterSet:
    """Values by the name of their parameter. Those that are left out keep their base value."""

    values: Mapping[str, float]
    natural_history: Mapping[str, float] | None = None  # a calibrated set, which is applied first
    source: str = ""  # of the values, where they are to be kept

    def fault(self, error: InputError) -> "SetError":
        """The error, as one that these values bring about."""
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.values.items())
        return SetError(f"With {values or 'these sets'}: {error}")


BASE_CASE = ParameterSet({})


@dataclass(frozen=True)
class Cells:
    """One key, or some cells of a table, in the shared inputs or in one strategy."""

    strategy: str | None
    key: Key
    quantity: Number
    base: dict[int | None, float]  # by the row of the table, or None for a plain number
    entry: Entry
    picked: Selection | None = None

    @property
    def moved(self) -> set[tuple[str | None, Key, str, int | None]]:
        """Each cell that varying these changes, with the shares that make up the rest of 1."""
        if not self.picked:
            return {(self.strategy, self.key, "", None)}
        rows = chain(self.base, *other_shares(self.entry.value, self.picked).values())
        return {(self.strategy, self.key, self.picked.column, row) for row in rows}

    def is_replaced_by(self, change: Change) -> bool:
        """Whether a strategy's change may set any of these cells."""
        if change.key != self.key or change.selector is None or not self.picked:
            return change.key == self.key
        try:
            own = select(self.entry.value, change.selector)
        except CellError:  # it picks from the table as the strategy has changed it
            return True
        return any((self.strategy, self.key, own.column, row) in self.moved for row in own.rows)

    def numbers_in(self, entry: Entry) -> Mapping[Any, float]:
        return self.picked.numbers(entry.value) if self.picked else {None: entry.value}


@dataclass(frozen=True)
class Parameter:
    """One uncertain quantity. It sets all its places, or else multiplies them."""

    name: str
    where: Place  # for messages
    given: Uncertainty
    places: tuple[Cells, ...]

    @classmethod
    def of(cls, scenario: Inputs[Any], name: str) -> "Parameter":
        given = scenario.values.uncertainty[name]
        entries = draft_of(scenario).entries
        origin = next(e.origin for key, e in entries.items() if key[:2] == ("uncertainty", name))
        where = origin.at(key=dotted(("uncertainty", name)))
        return cls.given_as(scenario, name, given, where)

    @classmethod
    def given_as(
        cls, scenario: Inputs[Any], name: str, given: Uncertainty, where: Place
    ) -> "Parameter":
        places = tuple(_cells(scenario, text, where) for text in given.keys or (name,))
        bases = {value for place in places for value in place.base.values()}
        if given.multiplies and any(map(math.isnan, bases)):
            raise InputError(f"{where}: the input has no value to multiply. Give it one.")
        for one, other in combinations(places, 2):
            is_share = one.picked and other_shares(one.entry.value, one.picked)
            if is_share and one.moved & other.moved:
                raise InputError(
                    f"{where}: two keys are shares of one whole, so each would move the other. "
                    "Name both rows in one key, as in table[column=a|b, share]."
                )
        if not given.multiplies and len(bases) > 1:
            if any(map(math.isnan, bases)):
                raise InputError(
                    f"{where}: only some of these inputs have a value. Give each a value."
                )
            raise InputError(
                f"{where}: it would give one value to inputs that differ, from {min(bases):g} to "
                f"{max(bases):g}. Name one key or cell, as in table[column=value], or vary a "
                "multiplier: multiplies = true, or --vary KEY=x0.5:x2."
            )
        return cls(name, where, given, places)

    @property
    def quantity(self) -> Number:
        return _FACTOR if self.given.multiplies else self.places[0].quantity

    @property
    def base(self) -> float:
        """NaN for a key that is not set."""
        return 1.0 if self.given.multiplies else next(iter(self.places[0].base.values()))

    @property
    def money(self) -> Money | None:
        """That of its values, if they are prices with a year."""
        place = self.places[0]
        if self.given.multiplies or not place.entry.money or place.key in OF_A_CURRENCY:
            return None
        return place.entry.money[next(iter(place.base)) or 0]

    def amount(self, name: str) -> float | None:
        """One of the section's numbers, in the unit of the input."""
        given = getattr(self.given, name)
        low = 0 if name == "sd" else self.quantity.low
        try:
            quantity = replace(self.quantity, whole=False, low=low)
            return None if given is None else quantity.read(given)
        except CellError as fault:
            raise InputError(f"{self.where}.{name}: {fault}") from None

    def rounded(self, value: float) -> float:
        return float(round(value) if self.quantity.whole else value)

    def apply(
        self, entries: dict[Key, Entry], value: float, strategy: str | None, source: str = ""
    ) -> None:
        for place in self.places:
            if place.strategy != strategy:
                continue
            old = entries.get(place.key, place.entry)
            numbers: dict[Any, float] = dict.fromkeys(place.base, value)
            if self.given.multiplies:  # what is there now, which a shared input may have moved
                numbers = {row: value * now for row, now in place.numbers_in(old).items()}
            if place.quantity.whole:
                numbers = {row: round(number) for row, number in numbers.items()}
            try:
                if self.given.multiplies:
                    _refuse_products_out_of_range(place.quantity, numbers.values())
                if not place.picked:
                    new = place.quantity.read(numbers[None])
                else:
                    numbers = with_other_shares(old.value, place.picked, numbers)
                    new = old.value.with_values(numbers, source, place.picked.column)
            except CellError as fault:
                raise InputError(f"{dotted(place.key)}: {fault}") from None
            new_source = old.source if place.picked else source
            entries[place.key] = Entry(new, old.origin, new_source, money=old.money)


def _refuse_products_out_of_range(quantity: Number, products: Iterable[float]) -> None:
    for product in products:
        if not quantity.low <= product <= quantity.high:
            raise CellError(
                f"the multiplier takes it to {product:.6g}, which is out of range for "
                f"{quantity.meaning} ({quantity.low:g} to {quantity.high:g}). Narrow the "
                "multiplier's range, or vary the input itself."
            )


def _cells(scenario: Inputs[Any], text: str, where: Place) -> Cells:
    key, selector = keys.cell_selector(keys.split(text, where))
    strategy = None
    if key[0] == STRATEGIES and len(key) > 2:
        # A section's name is held in lower case.
        named = [name for name in scenario.strategies if name.lower() == key[1].lower()]
        strategy, key = key[1] if len(named) != 1 else named[0], key[2:]
        if strategy not in scenario.strategies:
            raise InputError(
                f"{where}: no strategy '{strategy}' is compared. "
                f"{suggest(strategy, scenario.strategies)}"
            )
        scenario = scenario.strategy(strategy)
    key = tuple(part.lower() for part in key)
    reader = keys.find(draft_of(scenario).schema, key, where).reader
    reader = reader.quantity if isinstance(reader, NumberOrTableKind) else reader
    resolved = entries_of(scenario)
    entry = resolved.get(key) or Entry(math.nan, where)
    if key == PRICE_YEAR:
        raise InputError(f"{where}: results of different years do not compare. Vary a price.")
    if key[0] in _NOT_OUTCOMES:
        raise InputError(f"{where}: {dotted(key)} changes no cost or outcome. Vary another key.")
    if can_select(table := entry.value):
        try:
            picked = select(table, selector or "")
            base = picked.numbers(table)
            with_other_shares(table, picked, dict.fromkeys(base, 0))  # refuses all of a whole
        except CellError as fault:
            raise InputError(f"{where}: {fault}") from None
        if base:
            return Cells(strategy, key, picked.quantity, dict(base.items()), entry, picked)
    elif isinstance(table, Table):
        raise InputError(
            f"{where}: the cells of {dotted(key)} cannot be varied. Make each case a strategy."
        )
    elif isinstance(reader, Number) and selector is None:
        has_section = any(other[: len(key) - 1] == key[:-1] for other in resolved)
        if has_section and not isinstance(entry.value, tuple):
            return Cells(strategy, key, reader, {None: float(entry.value)}, entry)
    raise InputError(
        f"{where}: {shown(text)} is no number or table that the scenario sets. Check its spelling; "
        "write strategies.NAME.KEY for a strategy's own, and make a choice a strategy."
    )
