"""Inputs made ready to be run by an analysis, varied or written down."""

from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from typing import Any

from cepac.messages import InputError
from cepac.scenario.changes import DEFAULT, Change, Entry
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import AnyInputs, as_typed, draft_of, entries_of
from cepac.scenario.keys import dotted
from cepac.scenario.listing import USER, holds_records, list_inputs

_NOT_IMPLIED = Entry(None, DEFAULT, "derived: nothing in this strategy needs it")


def sound_strategies(inputs: AnyInputs) -> Iterator[tuple[str, AnyInputs]]:
    """The strategies that load. One that an override broke is no fault of a run without it."""
    for name in inputs.strategies:
        with suppress(InputError):
            yield name, inputs.strategy(name)


def settled(inputs: AnyInputs) -> AnyInputs:
    """The same inputs with nothing left implied.

    A section such as [care] may be there only because another implies it. Once its defaults are
    stated, a strategy that removes the other would keep it, and so must remove it too.
    """
    draft, entries = draft_of(inputs), entries_of(inputs)
    implied = {key[0] for key in entries} - {key[0] for key in draft.entries}
    strategies = dict(draft.strategies)
    if sections := [section for section in inputs._implied_sections if section in implied]:
        for name, own in sound_strategies(inputs):
            absent = [section for section in sections if getattr(own.values, section) is None]
            strategies[name] = [*(Change((s,), _NOT_IMPLIED) for s in absent), *strategies[name]]
    return type(inputs)(inputs.name, entries, strategies, inputs.edition)


def for_analysis(inputs: AnyInputs, kind: str) -> AnyInputs:
    """The inputs, settled, and without the sections of other analyses or any patient's record."""
    others = {name for name, kinds in inputs._analysis_sections.items() if kind not in kinds}

    def is_kept(change: Change) -> bool:
        return change.key[0] not in others and not holds_records(change.entry.value)

    kept = {name: list(filter(is_kept, own)) for name, own in draft_of(inputs).changes.items()}
    entries = {change.key: change.entry for change in kept.pop(SHARED)}
    return settled(type(inputs)(inputs.name, entries, kept, inputs.edition))


def shadow_notes(
    inputs: AnyInputs, names: Set[str] | None = None, whose: str = "Your"
) -> list[str]:
    """Notes on shared values that a strategy replaces: by default, those that the user has set."""
    if names is None:
        varied = {dotted(c.key) for own in draft_of(inputs).strategies.values() for c in own}
        varied.discard("economics.threshold")  # the shared one holds for all
        shared = [change for change in as_typed(inputs)[SHARED] if change.name.lower() in varied]
        listed = list_inputs({SHARED: shared})
        names = {name.partition("[")[0].lower() for name in listed["key"][listed["status"] == USER]}
    notes = []
    for name in sorted(names):
        strategies = [
            strategy
            for strategy, changes in draft_of(inputs).strategies.items()
            if any(dotted(change.key) == name for change in changes)
        ]
        if strategies:
            notes.append(
                f"{whose} value of {name} does not hold where a strategy sets its own "
                f"({', '.join(strategies)}). That is strategies.NAME.{name}."
            )
    return notes


def with_settings(inputs: AnyInputs, settings: Mapping[str, Any]) -> AnyInputs:
    """The inputs with an analysis's arguments as keys. One that is None is not given."""
    given = {key: value for key, value in settings.items() if value is not None}
    return inputs.replace(given) if given else inputs
