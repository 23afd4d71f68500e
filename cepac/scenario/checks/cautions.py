"""Inputs of any model that are allowed, but that may not do what their author meant."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from cepac._editions import NEWEST
from cepac.messages import Place
from cepac.scenario import keys
from cepac.scenario.citations import cited_values
from cepac.scenario.countries.figures import COUNTRY, KEYS_GIVEN
from cepac.scenario.inputs import Inputs, as_typed, draft_of, entries_of, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.preparing import sound_strategies
from cepac.scenario.prices.cautions import price_cautions
from cepac.scenario.prices.years import PRICE_YEARS, is_price
from cepac.scenario.rewording import in_terms_of
from cepac.scenario.schema.quantities import COUNT, PCT
from cepac.scenario.sections import POINTS, Plausible
from cepac.tables.cells import shown
from cepac.tables.rows import SOURCE
from cepac.tables.table import Table, has_values

DESCRIBED = "The scenario: "  # a note that opens with this is shown under the title
_PLAUSIBLE_EDGES = {
    PCT: Plausible(1, 60, POINTS, also=(0,)),
    COUNT: Plausible(40, 2_000, "It is in cells per microlitre.", also=(0,)),
}


def cautions(inputs: Inputs[Any], *, base: bool = True, strategies: bool = True) -> list[str]:
    """The cautions on the base inputs, on each strategy, or on both.

    One that only some of them raise names those.
    """
    cases = {"the base inputs": inputs} if base else {}
    if strategies:
        cases |= dict(sound_strategies(inputs))
    raised_by, form = defaultdict(list), draft_of(inputs).loaded_file.form
    for name, case in cases.items():
        found = [*_of_values(case), *price_cautions(case), *case._cautions()]
        for text in dict.fromkeys(found):
            raised_by[in_terms_of(form, text)].append(name)
    return [
        f"Caution: {text}"
        if len(names) == len(cases)
        else f"Caution for {', '.join(names)}: {text}"
        for text, names in raised_by.items()
    ]


def _of_values(inputs: Inputs[Any]) -> Iterator[str]:
    for key, entry in entries_of(inputs).items():
        if isinstance(entry.value, Table):
            yield from entry.value.rows.cautions
        plausible = keys.find(draft_of(inputs).schema, key).plausible
        if has_values(table := entry.value):
            yield from _of_table(table, dotted(key), plausible)
        elif plausible:
            values = entry.value if isinstance(entry.value, tuple) else [entry.value]
            for value in values:
                if not plausible.admits(value):
                    yield _outside(place_of(inputs, dotted(key)), shown(value), plausible)


def _of_table(table: Table, key: str, plausible: Plausible | None) -> Iterator[str]:
    columns = {
        name: (table.rows.cells[name], edges)
        for name, edges in _PLAUSIBLE_EDGES.items()
        if name in table.axes
    }
    if plausible:
        columns[table.kind.value] = (tuple(table.values.tolist()), plausible)
    # A fitted value is no slip of the pen, and the fit had a range of its own.
    sources = table.rows.cells.get(SOURCE, ())
    fitted = {row for row, source in enumerate(sources) if str(source).startswith("fitted")}
    for name, (values, own) in columns.items():
        outside = (row for row, value in enumerate(values) if not own.admits(value))
        if rows := [row for row in outside if row not in fitted]:
            others = f" So are {len(rows) - 1} more rows." if rows[1:] else ""
            value = f"in {key}, {name} = {values[rows[0]]:.6g}"
            yield _outside(table.rows.place(rows[0]), value, own) + others


def _outside(place: Place, value: str, plausible: Plausible) -> str:
    return (
        f"{place}: {value} is outside the plausible range of {plausible}. {plausible.hint}".strip()
    )


def edition_notes(inputs: Inputs[Any]) -> list[str]:
    """How to move on, if a file of format 1 keeps the inputs at an earlier edition."""
    if not (held_back := draft_of(inputs).loaded_file.held_back):
        return []
    origin, name = held_back
    return [
        f"{origin} gives format 1 or none, so it extends {name}@{inputs.edition} and keeps its "
        f"numbers. To move on to the newest inputs, set format to 2 and extends to {name}@{NEWEST}."
    ]


def description_note(inputs: Inputs[Any]) -> list[str]:
    """The note with the description. A bundled one may not hold once values are changed."""
    description = draft_of(inputs).entries.get(("description",))
    if description is None:
        return []
    if draft := draft_of(inputs).bundled_with(description):
        entries = draft.in_its_country().entries
        original = type(inputs)(inputs.name, entries, draft.strategies, draft.edition)
        changed = _changed_keys(inputs, original)
        is_question = description.value.endswith("?")
        if changed and not (is_question and all(_is_local(inputs, key) for key in changed)):
            some = ", ".join(changed[:5]) + (f" and {len(changed) - 5} more" if changed[5:] else "")
            return [
                f"The scenario was changed in {some}, so the description of its original may "
                f"no longer hold: {description.value}"
            ]
    return [f"{DESCRIBED}{description.value}"]


def _is_local(inputs: Inputs[Any], name: str) -> bool:
    """Whether an input is a country's figure or about money. Neither changes what is asked."""
    key, _ = keys.cell_selector(keys.split(name))
    if key in (COUNTRY, *KEYS_GIVEN) or key[0] in ("costs", PRICE_YEARS):
        return True
    return is_price(keys.find(draft_of(inputs).schema, key))


def _changed_keys(inputs: Inputs[Any], original: Inputs[Any]) -> list[str]:
    """The model's inputs that the original does not have, in its base or in any strategy."""
    settings = {"economics", "report", "budget", "uncertainty", *inputs._analysis_sections}

    ours, theirs = (
        [change for own in as_typed(of).values() for change in own if change.key[0] not in settings]
        for of in (inputs, original)
    )
    known = defaultdict(list)
    for change in theirs:
        known[change.name.lower()].append(change.entry.value)

    def text(value: Any) -> str:
        return repr(cited_values(value)).lower()

    def is_known(name: str, value: Any) -> bool:
        return value in known[name] or text(value) in map(text, known[name])

    changed = [c.name.lower() for c in ours if not is_known(c.name.lower(), c.entry.value)]
    removable = {change.key[0] for change in theirs if change.entry.value is None}
    gone = {c.key[0] for c in theirs} - {c.key[0] for c in ours} - removable
    return list(dict.fromkeys([*changed, *sorted(gone)]))
