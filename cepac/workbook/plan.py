"""The plan of a guided workbook: which sheet each input stands on, and under which heading."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from cepac.messages import InputError
from cepac.scenario import keys
from cepac.scenario.changes import Change
from cepac.scenario.descriptions import NEW_NAME, InputDescription
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import Inputs, draft_of, entries_of
from cepac.scenario.keys import dotted
from cepac.scenario.preparing import valid_strategies
from cepac.scenario.prices.conversion import CONVERSION_KEYS, CURRENCY, PRICE_YEAR
from cepac.scenario.prices.years import is_price
from cepac.scenario.sections import Key, fields
from cepac.scenario.writing import changes_to_write
from cepac.workbook import layout
from cepac.workbook.input_rows import InputRow, RowMaker, link_row
from cepac.workbook.layout import (
    APPLIES_TO,
    BRIEF,
    DESCRIPTION,
    FEATURES,
    INPUT,
    INPUTS,
    KEY,
    MEANING,
    PRICES,
    SOURCE,
    START,
    STRATEGIES,
    STRATEGY,
    UNCERTAINTY,
    VALUE,
)
from cepac.workbook.rows import choice

THE_STRATEGIES, THE_INPUTS = "strategies", "inputs"  # drop-down lists that are ranges of cells
_SHEET_OF_SECTION = {"uncertainty": UNCERTAINTY, "brief": BRIEF}
_MONEY_KEYS = (CURRENCY, PRICE_YEAR, *CONVERSION_KEYS)
_USUAL_RANGE = ("lowest", "highest", "distribution", "sd")
_NEW_STRATEGIES, _NEW_CHANGES = 3, 12
_QUESTION = "The question"
_MONEY = "The money of the results"
_SHARED_PRICES = "Prices that all strategies share"
_STRATEGY_PRICES = "Prices that hold in one strategy alone"
_UNSET_PRICES = "Prices that are not set"
_QUESTION_KEYS = (
    *(("description",), ("country",), ("economics", "comparator"), ("reference_strategy",)),
    *(("economics", "threshold"), ("economics", "effect")),
)
# The inputs that every analysis should settle, of any of the models.
_FRAME = (
    *("end_age_months", "horizon_years", "start_year", "end_year", "discounting.annual_rate"),
    *("cohort.groups", "cohort.entry_age_months", "budget.start_year", "budget.years"),
    *("budget.uptake", "art.lines", "care.monthly_loss_risk", "report.children"),
)
_MOST_ON_START = 22


class Plan:
    """The rows of each sheet of inputs, by heading. Every input has one cell."""

    def __init__(
        self, inputs: Inputs[Any], changes: Mapping[str, list[Change]], is_partial: bool
    ) -> None:
        self._schema = draft_of(inputs).schema
        strategies = [strategy.values for _, strategy in valid_strategies(inputs)]
        self.maker = RowMaker(strategies or [inputs.values])
        self.choices_of_input: list[str] = []
        self._stated: dict[Key, list[Change]] = defaultdict(list)
        for change in changes[SHARED]:
            self._stated[_lower_case(change.key)].append(change)
        in_force = changes_to_write(inputs) if is_partial else changes
        self._in_force = {_lower_case(change.key): change for change in in_force[SHARED]}
        main = {_QUESTION: list(_QUESTION_KEYS), **_main_inputs(inputs)}
        self._reasons = {key: reason for reason, chosen in main.items() for key in chosen}
        self._on_start: dict[Key, list[InputRow]] = {}
        self.sheets: dict[str, dict[str, list[InputRow]]] = {name: {} for name in layout.COLUMNS}
        self.sheets[PRICES] = {
            h: [] for h in (_MONEY, _SHARED_PRICES, _STRATEGY_PRICES, _UNSET_PRICES)
        }
        self._add_section(())
        for reason, chosen in main.items():
            self._add(START, reason, [row for key in chosen for row in self._on_start.get(key, ())])
        if money := self.sheets[PRICES][_MONEY]:
            self._add(START, _QUESTION, [link_row("Currency, price year and prices", money[0])])
        self._add_strategies({name: changes.get(name, []) for name in in_force if name != SHARED})

    def _add(self, sheet: str, heading: str, rows: list[InputRow]) -> None:
        self.sheets[sheet].setdefault(heading, []).extend(rows)

    def _add_section(self, key: Key) -> None:
        about, lower = InputDescription(self._schema, key), _lower_case(key)
        is_on = any(other[: len(key)] == lower for other in self._in_force)
        is_always_there = all(
            not isinstance(InputDescription(self._schema, key[:depth]).field.default, dict | None)
            for depth in range(1, len(key) + 1)
        )
        sheet = _SHEET_OF_SECTION.get(
            "".join(key[:1]), INPUTS if is_on or is_always_there else FEATURES
        )
        for change in self._stated.get(lower, ()):  # it removes what a base scenario has
            self._add(INPUTS, about.label, self.maker.rows_of_value(about, about.label, "", change))
        if about.field.has_named_sections:
            below = (c.key for k, c in self._in_force.items() if k[: len(key)] == lower)
            for name in (*dict.fromkeys(inner[len(key)] for inner in below), NEW_NAME):
                self._add_section((*key, name))
            return
        if key[-1:] == (NEW_NAME,):
            cells = {INPUT: "Name: needed", MEANING: "A name of your choice.", KEY: dotted(key)}
            self._add(sheet, about.label, [InputRow(cells, editable=(VALUE,), is_text=True)])
        is_optional = key and (about.field.default is None or key[-1] in about.user_names)
        if is_optional and sheet == INPUTS and is_on:
            self.choices_of_input.append(choice(f"{about.label}: FALSE is off", dotted(key)))
        for name, field in fields(about.field.type).items():
            if field.is_section:
                self._add_section((*key, name))
            else:
                self._add_input(InputDescription(self._schema, (*key, name)), sheet, about.label)

    def _add_input(self, about: InputDescription, home: str, heading: str) -> None:
        key, stated = _lower_case(about.key), self._stated.get(_lower_case(about.key))
        is_new = NEW_NAME in about.key
        if home == UNCERTAINTY and not (stated or is_new or key[-1] in _USUAL_RANGE):
            return
        if home in (INPUTS, FEATURES) and key not in (*_QUESTION_KEYS, *_MONEY_KEYS):
            self.choices_of_input.append(choice(f"{heading}: {about.label}", dotted(about.key)))
        is_priced = key not in _QUESTION_KEYS and (key in _MONEY_KEYS or is_price(about.field))
        is_moved = is_priced or key in self._reasons
        label = about.full_label if is_moved else about.label
        rows = [row for c in stated or () for row in self.maker.rows_of_value(about, label, "", c)]
        rows = rows or [self.maker.empty_row(about, label, self._in_force.get(key))]
        if key[-1] in ("comparator", "reference_strategy"):
            rows[0].choices[VALUE] = THE_STRATEGIES
        at_home = [link_row(about.label, rows[0], dotted(about.key))] if is_moved else rows
        self._add(home, heading, at_home)
        if is_priced:
            group = _SHARED_PRICES if key in self._in_force else _UNSET_PRICES
            self._add(PRICES, _MONEY if key in _MONEY_KEYS else group, rows)
        if key in self._reasons:
            self._on_start[key] = [link_row(label, rows[0])] if is_priced else rows

    def _add_strategies(self, strategies: Mapping[str, list[Change]]) -> None:
        listed = "The strategies: to add one, type its name in an empty row"
        for name in (*strategies, *[""] * _NEW_STRATEGIES):
            texts = [c.entry.value for c in strategies.get(name, ()) if c.name == DESCRIPTION]
            cells = {STRATEGY: name, INPUT: "What it is, in a line", VALUE: "".join(texts)}
            row = InputRow(cells | {KEY: DESCRIPTION}, editable=(STRATEGY, VALUE), is_text=True)
            self._add(STRATEGIES, listed, [row])
        changed = "What they change: a strategy with no row here has all the shared values"
        for name, changes in strategies.items():
            for change in (change for change in changes if change.name != DESCRIPTION):
                self._add(STRATEGIES, changed, list(self._rows_of_strategy(name, change)))
        choices: dict[str, Any] = {STRATEGY: THE_STRATEGIES, INPUT: THE_INPUTS}
        editable = (STRATEGY, INPUT, APPLIES_TO, VALUE, SOURCE)
        spare = [InputRow(editable=editable, choices=choices) for _ in range(_NEW_CHANGES)]
        self._add(
            STRATEGIES, "More changes: choose a strategy and an input, and give a value", spare
        )

    def _rows_of_strategy(self, name: str, change: Change) -> Iterator[InputRow]:
        about = InputDescription(self._schema, change.key)
        rows = self.maker.rows_of_value(about, about.full_label, name, change)
        for row in rows:
            row.editable += (STRATEGY,)
            row.choices = row.choices | {STRATEGY: THE_STRATEGIES}
        if change.entry.money or is_price(about.field):
            self._add(PRICES, _STRATEGY_PRICES, rows)
            yield link_row(rows[0].cells[INPUT], rows[0], change.name)
        else:
            yield from rows


def _main_inputs(inputs: Inputs[Any]) -> dict[str, list[Key]]:
    """Choose the shared inputs for the first sheet, under the reason why each is there."""
    entries = entries_of(inputs)
    frame = [key for text in _FRAME if (key := tuple(text.split("."))) in entries]
    if ("cohort", "groups") in frame:  # each group has its own ages
        frame.remove(("cohort", "entry_age_months"))
    changed = (c.key for changes in draft_of(inputs).strategies.values() for c in changes)
    reasons = {
        "Who is followed, for how long, and how": frame,
        "Inputs that the sensitivity analysis varies": list(_varied_keys(inputs)),
        "Inputs that a strategy changes: these values hold for the others": list(changed),
    }
    chosen: list[Key] = []
    by_reason = {}
    for reason, candidates in reasons.items():
        new = [
            k
            for k in dict.fromkeys(candidates)
            if k in entries and k not in (*chosen, *_QUESTION_KEYS)
        ]
        new = [key for key in new if dotted(key) != "published"][: _MOST_ON_START - len(chosen)]
        if new:
            by_reason[reason] = new
            chosen += new
    return by_reason


def _varied_keys(inputs: Inputs[Any]) -> Iterator[Key]:
    for name, section in getattr(inputs.values, "uncertainty", {}).items():
        for text in section.keys or (name,):
            with suppress(InputError):  # an analysis that varies it says what is wrong
                key, _ = keys.cell_selector(keys.split(text.lower()))
                if key[0] != keys.STRATEGIES:
                    yield key


def _lower_case(key: Key) -> Key:
    return tuple(part.lower() for part in key)
