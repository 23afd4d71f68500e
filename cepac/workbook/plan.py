"""The plan of a guided workbook: which sheet each input stands on, and under which heading."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cepac.messages import InputError
from cepac.scenario import keys
from cepac.scenario.changes import DEFAULT_SOURCE, Change, description_in
from cepac.scenario.descriptions import NEW_NAME, InputDescription
from cepac.scenario.drafts import SHARED
from cepac.scenario.inheriting import RANGE_ROWS, SPARE_STRATEGY_ROWS
from cepac.scenario.inputs import Inputs, draft_of, entries_of
from cepac.scenario.keys import dotted
from cepac.scenario.preparing import valid_strategies
from cepac.scenario.prices.conversion import CONVERSION_KEYS, CURRENCY, PRICE_YEAR
from cepac.scenario.prices.years import is_price
from cepac.scenario.schema.projection import ProjectionSettings
from cepac.scenario.sections import Key, fields
from cepac.scenario.writing import changes_to_write
from cepac.workbook import layout
from cepac.workbook.input_rows import InputRow, RowMaker, empty_row, link_row
from cepac.workbook.layout import (
    DESCRIPTION,
    INPUT,
    INPUTS,
    KEY,
    OTHER_INPUTS,
    PRICES,
    STRATEGY,
    VALUE,
)
from cepac.workbook.rows import choice

THE_STRATEGIES, THE_INPUTS = "strategies", "inputs"  # drop-down lists that are ranges of cells
_MONEY_KEYS = (CURRENCY, PRICE_YEAR, *CONVERSION_KEYS)
_NOT_BY_STRATEGY = ("uncertainty", "brief")
_NEW_CHANGES = 12
_QUESTION = "The question"
_MONEY = "The money of the results"
_DECIDING_PRICES = "Prices that this question turns on"
_STRATEGY_PRICES = "Prices that hold in one strategy alone"
_OTHER_PRICES = "Other prices that all strategies share"
_BRIEF = "Brief: your own words for the report. They change no result"
# Every question varies these, so they say nothing of what it is about.
_COSTS_OF_CARE = (("costs", "routine_care"), ("costs", "visit"), ("costs", "event"))
_QUESTION_KEYS = (
    *(("description",), ("country",), ("economics", "comparator"), ("reference_strategy",)),
    *(("economics", "threshold"), ("economics", "effect")),
)
# The inputs that frame an analysis, in any of the models.
_FRAMING_KEYS = (
    *("end_age_months", "horizon_years", "start_year", "end_year", "discounting.annual_rate"),
    *("cohort.groups", "cohort.entry_age_months", "budget.start_year", "budget.years"),
    *("budget.yearly_entrants", "budget.yearly_births"),
    *("budget.uptake", "art.lines", "care.monthly_loss_risk", "report.children"),
)
_EXPOSED = ("cohort", "exposed")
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
        self._deciding = {*_varied_keys(inputs), *_changed_keys(inputs)} - {*_COSTS_OF_CARE}
        main = {_QUESTION: list(_QUESTION_KEYS), **_main_inputs(inputs, self._is_shown)}
        self._on_start = {key: list[InputRow]() for chosen in main.values() for key in chosen}
        self.sheets: dict[str, dict[str, list[InputRow]]] = defaultdict(dict)
        # Headings stand in the order in which they are first added.
        for heading in (_MONEY, _DECIDING_PRICES, _STRATEGY_PRICES, _OTHER_PRICES):
            self._add(PRICES, heading, [])
        for heading in main:
            self._add(layout.START, heading, [])
        self._add_section(())
        for reason, chosen in main.items():
            for key in chosen:
                self._add(layout.START, reason, self._on_start[key])
        if money := self.sheets[PRICES][_MONEY]:
            link = link_row("Currency, price year and prices", money[0])
            self._add(layout.START, _QUESTION, [link])
        names = [name for name in in_force if name != SHARED]
        texts = {name: description_in(in_force[name]) for name in names}
        self._add_strategies({name: changes.get(name, []) for name in names}, texts)

    def _add(self, sheet: str, heading: str, rows: list[InputRow]) -> None:
        self.sheets[sheet].setdefault(heading, []).extend(rows)

    def _is_shown(self, key: Key) -> bool:
        """Whether an input is set and used. A default counts only if its whole section is used."""
        spec, change = InputDescription(self._schema, key), self._in_force.get(_lower_case(key))
        if change and change.entry.source == DEFAULT_SOURCE:
            return self.maker.is_used(spec) and self.maker.is_used(replace(spec, key=key[:-1]))
        return bool(change) and self.maker.is_used(spec)

    def _add_section(self, key: Key) -> None:
        """Place each input of a section, and of those within it, under the section's heading."""
        spec, lower = InputDescription(self._schema, key), _lower_case(key)
        self._add(INPUTS, spec.label, [])
        for change in self._written.get(lower, ()):  # it removes what a base scenario has
            self._add(INPUTS, spec.label, self.maker.rows_of_value(spec, spec.label, "", change))
        below = [change.key for k, change in self._in_force.items() if k[: len(key)] == lower]
        if spec.field.has_named_sections:
            sections = [(*key, name) for name in dict.fromkeys(inner[len(key)] for inner in below)]
            for section in (*sections, (*key, NEW_NAME)):
                self._add_section(section)
            self._keep_order([InputDescription(self._schema, name).label for name in sections])
            return
        if key[-1:] == (NEW_NAME,):
            cells = {INPUT: "Name", layout.MEANING: "A name of your choice.", KEY: dotted(key)}
            row = InputRow(cells, editable=(VALUE,), is_text=True, is_required=True)
            self._add(OTHER_INPUTS, spec.label, [row])
        is_optional = key and (spec.field.default is None or key[-1] in spec.user_names)
        if is_optional and below and key[0] not in _NOT_BY_STRATEGY:
            self.choices_of_input.append(choice(f"{spec.label}: FALSE is off", dotted(key)))
        for name, field in fields(spec.field.type).items():
            if field.is_section:
                self._add_section((*key, name))
            else:
                self._add_input(InputDescription(self._schema, (*key, name)), spec.label)

    def _keep_order(self, headings: list[str]) -> None:
        """Link to each unused regimen or the like that precedes a used one.

        They are read in the order of their first rows, which is then that of the scenario.
        """
        shown = self.sheets[INPUTS]
        last = max((n for n, heading in enumerate(headings) if shown[heading]), default=0)
        for heading in (heading for heading in headings[:last] if not shown[heading]):
            rows = (row for row in self.sheets[OTHER_INPUTS][heading] if VALUE in row.cells)
            if first := next(rows, None):
                shown[heading].append(link_row(first.cells[INPUT], first, first.cells[KEY]))

    def _add_input(self, spec: InputDescription, heading: str) -> None:
        """Place a shared input. If it stands on Start or Prices, the sheet Inputs gets a link."""
        key, written = _lower_case(spec.key), self._written.get(_lower_case(spec.key))
        is_range = key[0] == "uncertainty" and NEW_NAME not in key
        if is_range and not (written or key[-1] in RANGE_ROWS):
            return
        if key[0] not in _NOT_BY_STRATEGY and key not in (*_QUESTION_KEYS, *_MONEY_KEYS):
            self.choices_of_input.append(choice(f"{heading}: {spec.label}", dotted(spec.key)))
        is_shown = is_range or key in (*self._on_start, *_MONEY_KEYS) or self._is_shown(spec.key)
        is_priced = key not in _QUESTION_KEYS and (key in _MONEY_KEYS or is_price(spec.field))
        is_moved = is_shown and (is_priced or key in self._on_start)
        label = spec.full_label if is_moved or is_priced else spec.label
        rows = [row for c in written or () for row in self.maker.rows_of_value(spec, label, "", c)]
        rows = rows or [empty_row(spec, label, self._in_force.get(key))]
        if key[-1] in ("comparator", "reference_strategy"):
            rows[0].choices[VALUE] = THE_STRATEGIES
        if key[0] == "brief":
            self._add(layout.START, _BRIEF, rows)
        elif not is_moved:
            self._add(INPUTS if is_shown else OTHER_INPUTS, heading, rows)
        else:
            self._add(INPUTS, heading, [link_row(spec.label, rows[0], dotted(spec.key))])
            if is_priced:
                self._add(PRICES, self._price_heading(key), rows)
            if key in self._on_start:
                self._on_start[key] = [link_row(label, rows[0])] if is_priced else rows

    def _price_heading(self, key: Key) -> str:
        if key in _MONEY_KEYS:
            return _MONEY
        is_deciding = any(key[: len(other)] == other for other in self._deciding)
        return _DECIDING_PRICES if is_deciding else _OTHER_PRICES

    def _add_strategies(
        self, strategies: Mapping[str, list[Change]], descriptions: Mapping[str, str]
    ) -> None:
        listed = "The strategies: to add one, type its name in an empty row"
        for name in (*strategies, *[""] * SPARE_STRATEGY_ROWS):
            text = descriptions.get(name, "")
            cells = {STRATEGY: name, INPUT: "What it is, in a line", VALUE: text}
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


def _main_inputs(inputs: Inputs[Any], is_shown: Callable[[Key], bool]) -> dict[str, list[Key]]:
    """Choose the shared inputs for the first sheet, under the reason why each is there."""
    framing = [tuple(text.split(".")) for text in _FRAMING_KEYS]
    is_projection = getattr(inputs.values, "projection", None)
    series: list[Key] = [("projection", n) for n in fields(ProjectionSettings) if is_projection]
    reasons = {
        "The country, year by year": series,
        "Who is followed, for how long, and how": framing,
        "Inputs that the sensitivity analysis varies": list(_varied_keys(inputs)),
        "Inputs that a strategy changes: these values hold for the others": _changed_keys(inputs),
    }
    entries = entries_of(inputs)
    unused = set(filter(is_shown, entries)) - {*_QUESTION_KEYS, ("published",)}
    if is_projection:  # whose children are those of its series
        unused = unused.difference([("cohort", "entry_age_months")]).union(series)
    elif _EXPOSED in entries and entries[_EXPOSED].value:  # its budget needs them
        unused.add(("budget", "yearly_births"))
    by_reason, room = {}, _MOST_ON_START
    for reason, candidates in reasons.items():
        by_reason[reason] = chosen = [k for k in dict.fromkeys(candidates) if k in unused][:room]
        unused, room = unused.difference(chosen), room - len(chosen)
    return by_reason


def _changed_keys(inputs: Inputs[Any]) -> list[Key]:
    return [change.key for changes in draft_of(inputs).strategies.values() for change in changes]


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
