"""What a result says of the inputs of any model: cautions, its edition and its description."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from cepac._editions import UNCHANGING_QUESTIONS
from cepac.messages import Caution, Message, Place
from cepac.scenario import keys
from cepac.scenario.changes import DESCRIPTION, Source
from cepac.scenario.citations import is_from_spectrum
from cepac.scenario.countries.figures import COUNTRY, COUNTRY_KEYS
from cepac.scenario.edits import Edits
from cepac.scenario.files import questions
from cepac.scenario.inputs import Inputs, draft_of, entries_of, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.listing import PROSE
from cepac.scenario.preparing import valid_strategies
from cepac.scenario.prices.cautions import price_cautions
from cepac.scenario.prices.years import is_price
from cepac.scenario.schema.quantities import COUNT, PCT
from cepac.scenario.sections import POINTS, Key, Plausible
from cepac.tables.rows import SOURCE
from cepac.tables.table import Table, has_values

_PLAUSIBLE_EDGES = {
    PCT: Plausible(1, 60, POINTS, also=(0,)),
    COUNT: Plausible(40, 2_000, "It is in cells per microlitre.", also=(0,)),
}
_MOST_CHANGES_NAMED = 5


def cautions(inputs: Inputs[Any], *, base: bool = True, strategies: bool = True) -> list[Caution]:
    """The cautions on the base inputs, on each strategy, or on both.

    A caution that only some of those cases raise names them, as its value `only_for`.
    """
    cases: list[tuple[Message | str, Inputs[Any]]] = []
    cases += [(Message("checks.base-inputs"), inputs)] if base else []
    cases += valid_strategies(inputs) if strategies else []
    raised_by = defaultdict(list)
    for name, case in cases:
        raised = [*_value_cautions(case), *price_cautions(case), *case._cautions()]
        raised += (m for m in draft_of(inputs).loaded_file.messages if isinstance(m, Caution))
        for caution in dict.fromkeys(_in_loaded_file(message, inputs) for message in raised):
            raised_by[caution].append(name)
    return [
        caution.changed(values={**caution.values, "only_for": tuple(names)})
        if len(names) < len(cases)
        else caution
        for caution, names in raised_by.items()
    ]


def _in_loaded_file(message: Message, inputs: Inputs[Any]) -> Caution:
    """A message as a caution, placed in the loaded scenario so that strategies can share it."""
    place = message.place.in_form(draft_of(inputs).loaded_file.form)
    steps = tuple(
        (name, inputs.name if name == "scenario" else step)
        for name, step in place.steps
        if (name, step) != ("key", message.values.get("key"))  # the sentence says that already
    )
    place = keys.implying(replace(place, steps=steps), place)
    return Caution(message.code, place, **message.values)


def _value_cautions(inputs: Inputs[Any]) -> Iterator[Message]:
    """Cautions on how each table was read, and on values outside their plausible range."""
    for key, entry in entries_of(inputs).items():
        if isinstance(entry.value, Table):
            yield from entry.value.rows.cautions
        plausible = keys.find(draft_of(inputs).schema, key).plausible
        if has_values(entry.value):
            yield from _implausible_rows(entry.value, dotted(key), plausible)
        elif plausible:
            for value in entry.value if isinstance(entry.value, tuple) else [entry.value]:
                if not plausible.admits(value):
                    finding = Message("checks.value-outside", value=value, range=plausible.span)
                    yield _implausible(place_of(inputs, dotted(key)), finding, plausible.hint)


def _implausible_rows(table: Table, key: str, plausible: Plausible | None) -> Iterator[Caution]:
    """A caution for each column of a table that has implausible values or CD4 bands."""
    columns = {
        name: (table.rows.cells[name], edges)
        for name, edges in _PLAUSIBLE_EDGES.items()
        if name in table.axes
    }
    if plausible:
        columns[table.kind.value] = (tuple(table.values.tolist()), plausible)
    sources = table.rows.cells.get(SOURCE, [None] * len(table.rows))
    for column, (values, allowed) in columns.items():
        outside = (row for row, value in enumerate(values) if not allowed.admits(value))
        # A fitted value is no slip of the pen, and the fit had its own bounds.
        if rows := [row for row in outside if Source.parse(sources[row] or "").status != "fitted"]:
            cell = {"key": key, "column": column, "value": values[rows[0]]}
            finding = Message("checks.cell-outside", range=allowed.span, **cell)
            others = Message("checks.more-rows", count=len(rows) - 1) if rows[1:] else ""
            yield _implausible(table.rows.place(rows[0]), finding, allowed.hint, others)


def _implausible(place: Place, *sentences: Message | str) -> Caution:
    return Caution("checks.implausible", place, sentences=filter(None, sentences))


def edition_notes(inputs: Inputs[Any]) -> tuple[Message, ...]:
    """Notes on how the user's file was read, such as that format 1 keeps an earlier edition."""
    file = draft_of(inputs).loaded_file
    return (*file.edition_notes, *(m for m in file.messages if not isinstance(m, Caution)))


def description_note(edits: Edits) -> list[Message]:
    """The scenario's description. A bundled one is doubted once the model's inputs are changed."""
    inputs = edits.inputs
    if (description := draft_of(inputs).entries.get(DESCRIPTION)) is None:
        return []
    if draft_of(inputs).bundled_by_description(description):
        settings = {"economics", "report", "budget", "uncertainty", *inputs._analysis_sections}
        found = chain(edits.shared, *map(edits.of_strategy, edits.strategies))
        changed = [*{edit.key: None for edit in found if edit.key[0] not in {*settings, *PROSE}}]
        # A question stands in any country and at any prices, unlike a paper's description.
        is_local = all(_is_local(inputs, key) for key in changed)
        if changed and not (
            is_local and edits.original_name in (*UNCHANGING_QUESTIONS, *questions())
        ):
            named, more = changed[:_MOST_CHANGES_NAMED], len(changed[_MOST_CHANGES_NAMED:])
            code = "checks.much-changed" if more else "checks.changed"
            values = {"keys": map(dotted, named), "more": more, "description": description.value}
            return [Message(code, **values)]
    return [Message("message.description", description=description.value)]


def _is_local(inputs: Inputs[Any], key: Key) -> bool:
    """Whether an input is one of a country's figures, is from its Spectrum file, or is money."""
    if (entry := draft_of(inputs).entries.get(key)) and is_from_spectrum(key, entry):
        return True
    is_of_money = key[0] == "costs" or is_price(keys.find(draft_of(inputs).schema, key))
    return is_of_money or key in (COUNTRY, *COUNTRY_KEYS)
