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
from cepac.scenario.inheriting import RANGE_ROWS, SPARE_STRATEGY_ROWS
from cepac.scenario.inputs import Inputs, draft_of, entries_of
from cepac.scenario.keys import dotted
from cepac.scenario.preparing import valid_strategies
from cepac.scenario.prices.conversion import CONVERSION_KEYS, CURRENCY, PRICE_YEAR
from cepac.scenario.prices.years import is_price
from cepac.scenario.sections import Key, fields
from cepac.scenario.writing import changes_to_write
from cepac.workbook import layout
from cepac.workbook.input_rows import InputRow, RowMaker, empty_row, link_row
from cepac.workbook.layout import DESCRIPTION, INPUT, INPUTS, KEY, PRICES, STRATEGY, VALUE
from cepac.workbook.rows import choice

THE_STRATEGIES, THE_INPUTS = "strategies", "inputs"  # drop-down lists that are ranges of cells
_SHEET_OF_SECTION = {"uncertainty": layout.UNCERTAINTY, "brief": layout.BRIEF}
_MONEY_KEYS = (CURRENCY, PRICE_YEAR, *CONVERSION_KEYS)
_NEW_CHANGES = 12
_QUESTION = "The question"
_MONEY = "The money of the results"
_SHARED_PRICES = "Prices that all strategies share"
_STRATEGY_PRICES = "Prices that hold in one strategy alone"
_UNSET_PRICES = "Prices that are not set"
_QUESTION_KEYS = (
    *(("description",), ("country",), ("economics", "comparator"), ("reference_strategy",)),
    *(("economics", "threshold"), ("economics", "effect")),
)
# The inputs that frame an analysis, in any of the models.
_FRAMING_KEYS = (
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
        self._written: dict[Key, list[Change]] = defaultdict(list)
        for change in changes[SHARED]:
            self._written[_lower_case(change.key)].append(change)
        in_force = changes_to_write(inputs) if is_partial else changes
        self._in_force = {_lower_case(change.key): change for change in in_force[SHARED]}
        main = {_QUESTION: list(_QUESTION_KEYS), **_main_inputs(inputs)}
        self._on_start = {key: list[InputRow]() for chosen in main.values() for key in chosen}
        self.sheets: dict[str, dict[str, list[InputRow]]] = {name: {} for name in layout.COLUMNS}
        for heading in (_MONEY, _SHARED_PRICES, _STRATEGY_PRICES, _UNSET_PRICES):  # in this order
            self._add(PRICES, heading, [])
        self._add_section(())
        for reason, chosen in main.items():
            for key in chosen:
                self._add(layout.START, reason, self._on_start[key])
        if money := self.sheets[PRICES][_MONEY]:
            link = link_row("Currency, price year and prices", money[0])
            self._add(layout.START, _QUESTION, [link])
        names = [name for name in in_force if name != SHARED]
        texts = {n: c.entry.value for n in names for c in in_force[n] if c.name == DESCRIPTION}
        self._add_strategies({name: changes.get(name, []) for name in names}, texts)

    def _add(self, sheet: str, heading: str, rows: list[InputRow]) -> None:
        self.sheets[sheet].setdefault(heading, []).extend(rows)

    def _add_section(self, key: Key) -> None:
        """Place each input of a section, and of those within it, under the section's heading."""
        spec, lower = InputDescription(self._schema, key), _lower_case(key)
        is_on = any(other[: len(key)] == lower for other in self._in_force)
        is_always_there = all(
            not isinstance(InputDescription(self._schema, key[:depth]).field.default, dict | None)
            for depth in range(1, len(key) + 1)
        )
        sheet = INPUTS if is_on or is_always_there else layout.FEATURES
        sheet = _SHEET_OF_SECTION.get(key[0], sheet) if key else sheet
        for change in self._written.get(lower, ()):  # it removes what a base scenario has
            self._add(INPUTS, spec.label, self.maker.rows_of_value(spec, spec.label, "", change))
        if spec.field.has_named_sections:
            below = (c.key for k, c in self._in_force.items() if k[: len(key)] == lower)
            for name in (*dict.fromkeys(inner[len(key)] for inner in below), NEW_NAME):
                self._add_section((*key, name))
            return
        if key[-1:] == (NEW_NAME,):
            cells = {INPUT: "Name", layout.MEANING: "A name of your choice.", KEY: dotted(key)}
            row = InputRow(cells, editable=(VALUE,), is_text=True, is_required=True)
            self._add(sheet, spec.label, [row])
        is_optional = key and (spec.field.default is None or key[-1] in spec.user_names)
        if is_optional and sheet == INPUTS and is_on:
            self.choices_of_input.append(choice(f"{spec.label}: FALSE is off", dotted(key)))
        for name, field in fields(spec.field.type).items():
            if field.is_section:
                self._add_section((*key, name))
            else:
                self._add_input(InputDescription(self._schema, (*key, name)), sheet, spec.label)

    def _add_input(self, spec: InputDescription, home: str, heading: str) -> None:
        """Place a shared input. If it stands on Start or Prices, its home sheet gets a link."""
        key, written = _lower_case(spec.key), self._written.get(_lower_case(spec.key))
        is_new = NEW_NAME in spec.key
        if home == layout.UNCERTAINTY and not (written or is_new or key[-1] in RANGE_ROWS):
            return
        if home in (INPUTS, layout.FEATURES) and key not in (*_QUESTION_KEYS, *_MONEY_KEYS):
            self.choices_of_input.append(choice(f"{heading}: {spec.label}", dotted(spec.key)))
        is_priced = key not in _QUESTION_KEYS and (key in _MONEY_KEYS or is_price(spec.field))
        is_moved = is_priced or key in self._on_start
        label = spec.full_label if is_moved else spec.label
        rows = [row for c in written or () for row in self.maker.rows_of_value(spec, label, "", c)]
        rows = rows or [empty_row(spec, label, self._in_force.get(key))]
        if key[-1] in ("comparator", "reference_strategy"):
            rows[0].choices[VALUE] = THE_STRATEGIES
        home_rows = [link_row(spec.label, rows[0], dotted(spec.key))] if is_moved else rows
        self._add(home, heading, home_rows)
        if is_priced:
            group = _SHARED_PRICES if key in self._in_force else _UNSET_PRICES
            self._add(PRICES, _MONEY if key in _MONEY_KEYS else group, rows)
        if key in self._on_start:
            self._on_start[key] = [link_row(label, rows[0])] if is_priced else rows

    def _add_strategies(
        self, strategies: Mapping[str, list[Change]], descriptions: Mapping[str, str]
    ) -> None:
        listed = "The strategies: to add one, type its name in an empty row"
        for name in (*strategies, *[""] * SPARE_STRATEGY_ROWS):
            cells = {
                STRATEGY: name,
                INPUT: "What it is, in a line",
                VALUE: descriptions.get(name, ""),
            }
            row = InputRow(cells | {KEY: DESCRIPTION}, editable=(STRATEGY, VALUE), is_text=True)
            self._add(layout.STRATEGIES, listed, [row])
        changed = "What they change: a strategy with no row here has all the shared values"
        for name, changes in strategies.items():
            for change in (change for change in changes if change.name != DESCRIPTION):
                self._add(layout.STRATEGIES, changed, self._rows_of_strategy(name, change))
        choices: dict[str, Any] = {STRATEGY: THE_STRATEGIES, INPUT: THE_INPUTS}
        editable = (STRATEGY, INPUT, layout.APPLIES_TO, VALUE, layout.SOURCE)
        spare = [InputRow(editable=editable, choices=choices) for _ in range(_NEW_CHANGES)]
        more = "More changes: choose a strategy and an input, and give a value"
        self._add(layout.STRATEGIES, more, spare)

    def _rows_of_strategy(self, name: str, change: Change) -> list[InputRow]:
        """The rows of a strategy's change. A price is placed on Prices, and gets only a link."""
        spec = InputDescription(self._schema, change.key)
        rows = self.maker.rows_of_value(spec, spec.full_label, name, change)
        for row in rows:
            row.editable += (STRATEGY,)
            row.choices = row.choices | {STRATEGY: THE_STRATEGIES}
        if change.entry.money or is_price(spec.field):
            self._add(PRICES, _STRATEGY_PRICES, rows)
            return [link_row(rows[0].cells[INPUT], rows[0], change.name)]
        if rows[0].cells.get(layout.APPLIES_TO):  # or each row would change its band alone
            meaning = "The rows below are this strategy's whole table, in place of the shared one."
            cells = {STRATEGY: name, INPUT: spec.full_label, layout.MEANING: meaning}
            choices: dict[str, Any] = {STRATEGY: THE_STRATEGIES}
            rows.insert(0, InputRow(cells | {KEY: change.name}, "", (STRATEGY,), choices=choices))
        return rows


def _main_inputs(inputs: Inputs[Any]) -> dict[str, list[Key]]:
    """Choose the shared inputs for the first sheet, under the reason why each is there."""
    entries = entries_of(inputs)
    framing = [key for text in _FRAMING_KEYS if (key := tuple(text.split("."))) in entries]
    if ("cohort", "groups") in framing:  # each group has its own ages
        framing.remove(("cohort", "entry_age_months"))
    changed = (c.key for changes in draft_of(inputs).strategies.values() for c in changes)
    reasons = {
        "Who is followed, for how long, and how": framing,
        "Inputs that the sensitivity analysis varies": list(_varied_keys(inputs)),
        "Inputs that a strategy changes: these values hold for the others": list(changed),
    }
    unused = entries.keys() - {*_QUESTION_KEYS, ("published",)}
    by_reason, room = {}, _MOST_ON_START
    for reason, candidates in reasons.items():
        by_reason[reason] = chosen = [k for k in dict.fromkeys(candidates) if k in unused][:room]
        unused, room = unused.difference(chosen), room - len(chosen)
    return by_reason


def _varied_keys(inputs: Inputs[Any]) -> Iterator[Key]:
    """The shared inputs that the ranges under `uncertainty` vary."""
    for name, section in getattr(inputs.values, "uncertainty", {}).items():
        for text in section.keys or (name,):
            with suppress(InputError):  # an analysis that varies it says what is wrong
                key, _ = keys.cell_selector(keys.split(text.lower()))
                if key[0] != keys.STRATEGIES:
                    yield key


def _lower_case(key: Key) -> Key:
    return tuple(part.lower() for part in key)
