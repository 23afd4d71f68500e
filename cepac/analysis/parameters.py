"""The inputs that an analysis varies, and the strategies at any values of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cepac._errors import InputError, suggest
from cepac.scenario import keys
from cepac.scenario.changes import Change, Entry, apply_changes
from cepac.scenario.inputs import draft_of, entries_of
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.preparing import for_analysis, shadow_notes
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.scenario.sections import Key
from cepac.tables.cells import RATIO, CellError, Number, shown
from cepac.tables.table import Table

Point = Mapping[str, float]  # values by the name of the input; those left out keep their base
_FACTOR = replace(RATIO, meaning="a multiplier", percent="fraction")
_NOT_OUTCOMES = ("economics", "report", "uncertainty", "validation", "calibration")


@dataclass(frozen=True)
class Place:
    """One key, or some cells of a table, in the shared inputs or in one strategy."""

    strategy: str | None
    key: Key
    quantity: Number
    base: dict[int | None, float]  # by the row of the table, or None for a plain number
    entry: Entry


@dataclass(frozen=True)
class Varied:
    """One uncertain quantity. It sets all its places, or else multiplies them."""

    name: str
    where: str  # for messages
    given: Uncertainty
    places: tuple[Place, ...]

    @classmethod
    def of(cls, scenario: Scenario, name: str) -> "Varied":
        given = scenario.values.uncertainty[name]
        origin = next(
            e.origin
            for k, e in draft_of(scenario).entries.items()
            if k[:2] == ("uncertainty", name)
        )
        where = f"{origin}, {dotted(('uncertainty', name))}"
        places = tuple(_place(scenario, text, where) for text in given.keys or (name,))
        bases = {value for place in places for value in place.base.values()}
        if given.multiplies and any(map(math.isnan, bases)):
            raise InputError(f"{where}: the input has no value to multiply. Give it one.")
        if not given.multiplies and len(bases) > 1:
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

    def amount(self, field: str) -> float | None:
        """One of the section's numbers, in the unit of the input."""
        given = getattr(self.given, field)
        low = 0 if field == "sd" else self.quantity.low
        try:
            quantity = replace(self.quantity, whole=False, low=low)
            return None if given is None else quantity.read(given)
        except CellError as fault:
            raise InputError(f"{self.where}.{field}: {fault}") from None

    def rounded(self, value: float) -> float:
        return float(round(value) if self.quantity.whole else value)

    def apply(self, entries: dict[Key, Entry], value: float, strategy: str | None) -> None:
        for place in self.places:
            if place.strategy != strategy:
                continue
            old = entries.get(place.key, place.entry)
            numbers = dict.fromkeys(place.base, value)
            if self.given.multiplies:  # what is there now, which a shared input may have moved
                numbers = {row: value * _number(old, row) for row in place.base}
            if place.quantity.whole:
                numbers = {row: round(number) for row, number in numbers.items()}
            try:
                new: Any = (
                    place.quantity.read(numbers[None])
                    if None in numbers
                    else old.value.with_values(numbers, "")
                )
            except CellError as fault:
                raise InputError(f"{dotted(place.key)}: {fault}") from None
            entries[place.key] = Entry(new, old.origin)


@dataclass(frozen=True)
class Variation:
    """A scenario's strategies as functions of the varied inputs."""

    scenario: Scenario
    inputs: tuple[Varied, ...]

    @classmethod
    def of(cls, scenario: Scenario, names: Sequence[str]) -> "Variation":
        inputs = tuple(Varied.of(scenario, name) for name in names)
        return cls(for_analysis(scenario, "run"), inputs)

    def strategies(self, point: Point, changes: Sequence[Change] = ()) -> dict[str, Scenario]:
        """`changes` come first. A strategy's own value for a key holds against the shared one."""
        scenario, strategies = self.scenario, {}
        moved = [varied for varied in self.inputs if varied.name in point]
        try:
            shared = apply_changes(draft_of(scenario).entries, list(changes))
            for varied in moved:
                varied.apply(shared, point[varied.name], None)
            for name, own_changes in draft_of(scenario).strategies.items():
                entries = apply_changes(shared, own_changes)
                for varied in moved:
                    varied.apply(entries, point[varied.name], name)
                strategies[name] = Scenario(f"{scenario.name}, strategy {name}", entries, {})
        except InputError as error:
            values = ", ".join(f"{name} = {value:.6g}" for name, value in point.items())
            raise InputError(f"With {values or 'these sets'}: {error}") from None
        return strategies

    def refuse_overlaps(self) -> None:
        """For inputs that move together: one would undo the other."""
        owners: dict[tuple[str | None, Key, int | None], Varied] = {}
        for varied in self.inputs:
            for cell in ((p.strategy, p.key, row) for p in varied.places for row in p.base):
                if owners.setdefault(cell, varied) is not varied:
                    raise InputError(
                        f"{varied.where}: {owners[cell].name} varies {dotted(cell[1])} too. "
                        "Keep one of the two."
                    )

    def notes(self) -> list[str]:
        places = (place for varied in self.inputs for place in varied.places)
        shared = {dotted(place.key) for place in places if place.strategy is None}
        return shadow_notes(self.scenario, shared, "The varied")


def _number(entry: Entry, row: int | None) -> float:
    return entry.value if row is None else entry.value.rows.cells[entry.value.value_column][row]


def _place(scenario: Scenario, text: str, where: str) -> Place:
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
    resolved = entries_of(scenario)
    entry = resolved.get(key) or Entry(math.nan, where)
    if key[0] in _NOT_OUTCOMES:
        raise InputError(f"{where}: {dotted(key)} changes no cost or outcome. Vary another key.")
    if isinstance(table := entry.value, Table):
        try:
            rows = table.select(selector or "")
        except CellError as fault:
            raise InputError(f"{where}: {fault}") from None
        cells = table.rows.cells[table.value_column]
        quantity = table.kind.layout.columns[table.value_column]
        if rows and isinstance(quantity, Number):
            return Place(strategy, key, quantity, {row: cells[row] for row in rows}, entry)
    elif isinstance(reader, Number) and selector is None:
        has_section = any(other[: len(key) - 1] == key[:-1] for other in resolved)
        if has_section and not isinstance(entry.value, tuple):
            return Place(strategy, key, reader, {None: float(entry.value)}, entry)
    raise InputError(
        f"{where}: {shown(text)} is no number or table that the scenario sets. Check its spelling; "
        "write strategies.NAME.KEY for a strategy's own, and make a choice a strategy."
    )
