"""Which sheet each input stands on, and under which heading."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from cepac.scenario.changes import Change
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.prices.conversion import CURRENCY, OF_CONVERSION, PRICE_YEAR
from cepac.scenario.prices.years import is_price
from cepac.scenario.sections import Key, fields
from cepac.scenario.writing import changes_to_write
from cepac.workbook import layout
from cepac.workbook.layout import (
    APPLIES_TO,
    BRIEF,
    DESCRIPTION,
    FEATURES,
    INPUT,
    INPUTS,
    KEY,
    MEANING,
    NEW_NAME,
    PRICES,
    SOURCE,
    START,
    STRATEGIES,
    STRATEGY,
    UNCERTAINTY,
    VALUE,
)
from cepac.workbook.lines import Line, LineMaker, pointer
from cepac.workbook.main_inputs import QUESTION, main_inputs
from cepac.workbook.rows import choice
from cepac.workbook.words import Described

THE_STRATEGIES, THE_INPUTS = "strategies", "inputs"  # drop-down lists that are ranges of cells
_OWN_SHEETS = {"uncertainty": UNCERTAINTY, "brief": BRIEF}
_OF_MONEY = (CURRENCY, PRICE_YEAR, *OF_CONVERSION)
_USUAL_RANGE = ("lowest", "highest", "distribution", "sd")
_NEW_STRATEGIES, _NEW_CHANGES = 3, 12
_QUESTION = "The question"
_MONEY = "The money of the results"
_SHARED_PRICES = "Prices that all strategies share"
_OWN_PRICES = "Prices that hold in one strategy alone"
_UNSET_PRICES = "Prices that are not set"


class Plan:
    """The rows of each sheet of inputs, by heading. Every input has one cell."""

    def __init__(
        self, inputs: Inputs[Any], changes: Mapping[str, list[Change]], is_partial: bool
    ) -> None:
        self._schema = draft_of(inputs).schema
        self.maker = LineMaker()
        self.choices_of_input: list[str] = []
        self._own: dict[Key, list[Change]] = defaultdict(list)
        for change in changes[SHARED]:
            self._own[_folded(change.key)].append(change)
        in_force = changes_to_write(inputs) if is_partial else changes
        self._in_force = {_folded(change.key): change for change in in_force[SHARED]}
        main = {_QUESTION: list(QUESTION), **main_inputs(inputs)}
        self._reasons = {key: reason for reason, own in main.items() for key in own}
        self._on_start: dict[Key, list[Line]] = {}
        self.sheets: dict[str, dict[str, list[Line]]] = {name: {} for name in layout.COLUMNS}
        self.sheets[PRICES] = {h: [] for h in (_MONEY, _SHARED_PRICES, _OWN_PRICES, _UNSET_PRICES)}
        self._add_section(())
        for reason, own in main.items():
            self._add(START, reason, [line for key in own for line in self._on_start.get(key, ())])
        if money := self.sheets[PRICES][_MONEY]:
            self._add(START, _QUESTION, [pointer("Currency, price year and prices", money[0])])
        self._add_strategies({name: changes.get(name, []) for name in in_force if name != SHARED})

    def _add(self, sheet: str, heading: str, lines: list[Line]) -> None:
        self.sheets[sheet].setdefault(heading, []).extend(lines)

    def _add_section(self, key: Key) -> None:
        about, folded = Described(self._schema, key), _folded(key)
        is_on = any(own[: len(key)] == folded for own in self._in_force)
        is_always_there = all(
            not isinstance(Described(self._schema, key[:depth]).field.default, dict | None)
            for depth in range(1, len(key) + 1)
        )
        sheet = _OWN_SHEETS.get("".join(key[:1]), INPUTS if is_on or is_always_there else FEATURES)
        for change in self._own.get(folded, ()):  # it removes what a base scenario has
            self._add(INPUTS, about.label, self.maker.of_change(about, about.label, "", change))
        if about.field.has_named_sections:
            own = (c.key for c in self._in_force.values() if _folded(c.key)[: len(key)] == folded)
            for name in (*dict.fromkeys(one[len(key)] for one in own), NEW_NAME):
                self._add_section((*key, name))
            return
        if key[-1:] == (NEW_NAME,):
            cells = {INPUT: "Name: needed", MEANING: "A name of your choice.", KEY: dotted(key)}
            self._add(sheet, about.label, [Line(cells, editable=(VALUE,), is_text=True)])
        is_optional = key and (about.field.default is None or key[-1] in about.names)
        if is_optional and sheet == INPUTS and is_on:
            self.choices_of_input.append(choice(f"{about.label}: FALSE is off", dotted(key)))
        for name, field in fields(about.field.type).items():
            if field.is_section:
                self._add_section((*key, name))
            else:
                self._add_input(Described(self._schema, (*key, name)), sheet, about.label)

    def _add_input(self, about: Described, home: str, heading: str) -> None:
        key, own = _folded(about.key), self._own.get(_folded(about.key))
        is_new = NEW_NAME in about.key
        if home == UNCERTAINTY and not (own or is_new or key[-1] in _USUAL_RANGE):
            return
        if home in (INPUTS, FEATURES) and key not in (*QUESTION, *_OF_MONEY):
            self.choices_of_input.append(choice(f"{heading}: {about.label}", dotted(about.key)))
        is_priced = key not in QUESTION and (key in _OF_MONEY or is_price(about.field))
        is_moved = is_priced or key in self._reasons
        label = about.full_label if is_moved else about.label
        lines = [line for c in own or () for line in self.maker.of_change(about, label, "", c)]
        lines = lines or [self.maker.of_unset(about, label, self._in_force.get(key))]
        if key[-1] in ("comparator", "reference_strategy"):
            lines[0].choices[VALUE] = THE_STRATEGIES
        kept = [pointer(about.label, lines[0], dotted(about.key))] if is_moved else lines
        self._add(home, heading, kept)
        if is_priced:
            group = _SHARED_PRICES if key in self._in_force else _UNSET_PRICES
            self._add(PRICES, _MONEY if key in _OF_MONEY else group, lines)
        if key in self._reasons:
            self._on_start[key] = [pointer(label, lines[0])] if is_priced else lines

    def _add_strategies(self, strategies: Mapping[str, list[Change]]) -> None:
        listed = "The strategies: to add one, type its name in an empty row"
        for name in (*strategies, *[""] * _NEW_STRATEGIES):
            given = [c.entry.value for c in strategies.get(name, ()) if c.name == DESCRIPTION]
            cells = {STRATEGY: name, INPUT: "What it is, in a line", VALUE: "".join(given)}
            line = Line(cells | {KEY: DESCRIPTION}, editable=(STRATEGY, VALUE), is_text=True)
            self._add(STRATEGIES, listed, [line])
        changed = "What they change: a strategy with no row here has all the shared values"
        for name, own in strategies.items():
            for change in (change for change in own if change.name != DESCRIPTION):
                self._add(STRATEGIES, changed, list(self._lines_of_strategy(name, change)))
        choices: dict[str, Any] = {STRATEGY: THE_STRATEGIES, INPUT: THE_INPUTS}
        editable = (STRATEGY, INPUT, APPLIES_TO, VALUE, SOURCE)
        spare = [Line(editable=editable, choices=choices) for _ in range(_NEW_CHANGES)]
        self._add(
            STRATEGIES, "More changes: choose a strategy and an input, and give a value", spare
        )

    def _lines_of_strategy(self, name: str, change: Change) -> Iterator[Line]:
        about = Described(self._schema, change.key)
        lines = self.maker.of_change(about, about.full_label, name, change)
        for line in lines:
            line.editable += (STRATEGY,)
            line.choices = line.choices | {STRATEGY: THE_STRATEGIES}
        if change.entry.money or is_price(about.field):
            self._add(PRICES, _OWN_PRICES, lines)
            yield pointer(lines[0].cells[INPUT], lines[0], change.name)
        else:
            yield from lines


def _folded(key: Key) -> Key:
    return tuple(part.lower() for part in key)
