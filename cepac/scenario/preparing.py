"""Inputs made ready to be run by an analysis, varied or written down."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from typing import Any

from cepac.messages import InputError, Message
from cepac.scenario.changes import DEFAULT, Change, Entry
from cepac.scenario.citations import is_users, sources_of
from cepac.scenario.countries.figures import THRESHOLD
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import AnyInputs, draft_of, entries_of, with_entries
from cepac.scenario.keys import dotted
from cepac.scenario.listing import PROSE, holds_records

_NOT_IMPLIED = Entry(None, DEFAULT, "derived: nothing in this strategy needs it")


def valid_strategies(inputs: AnyInputs) -> Iterator[tuple[str, AnyInputs]]:
    """The strategies that load. One that an override broke is no fault of a run without it."""
    for name in inputs.strategies:
        with suppress(InputError):
            yield name, inputs.strategy(name)


def with_defaults_stated(inputs: AnyInputs) -> AnyInputs:
    """Equivalent inputs in which every default and implied section is stated.

    A section such as [care] may be there only because another implies it. Once its defaults are
    stated, a strategy that removes the other would keep it, and so must remove it too.
    """
    draft, entries = draft_of(inputs), entries_of(inputs)
    implied = {key[0] for key in entries} - {key[0] for key in draft.entries}
    strategies = dict(draft.strategies)
    if sections := [section for section in inputs._implied_sections if section in implied]:
        for name, case in valid_strategies(inputs):
            absent = [section for section in sections if getattr(case.values, section) is None]
            strategies[name] = [*(Change((s,), _NOT_IMPLIED) for s in absent), *strategies[name]]
    return with_entries(inputs, entries, strategies)


def for_analysis(inputs: AnyInputs, kind: str) -> AnyInputs:
    """The inputs with defaults stated, less other analyses' sections and patients' records."""
    readers = inputs._analysis_sections

    def is_kept(change: Change) -> bool:
        kinds = readers.get(dotted(change.key)) or readers.get(change.key[0], (kind,))
        return kind in kinds and not holds_records(change.entry.value)

    strategies = {name: [*filter(is_kept, cs)] for name, cs in draft_of(inputs).changes.items()}
    entries = {change.key: change.entry for change in strategies.pop(SHARED)}
    return with_defaults_stated(with_entries(inputs, entries, strategies))


def overridden_notes(
    inputs: AnyInputs, keys: Set[str] | None = None, code: str = "scenario.overridden-by-strategy"
) -> list[Message]:
    """Notes on shared keys that a strategy overrides: by default, on those that the user set."""
    overriding: dict[str, dict[str, None]] = defaultdict(dict)  # the strategies that set each key
    for strategy, changes in draft_of(inputs).strategies.items():
        for change in changes:
            overriding[dotted(change.key)][strategy] = None
    if keys is None:
        keys = {
            dotted(key)
            for key, entry in entries_of(inputs).items()
            if dotted(key) in overriding and key[0] not in PROSE
            if key != THRESHOLD  # the shared one holds for all
            if any(map(is_users, sources_of(Change(key, entry))))
        }
    overridden = sorted(overriding.keys() & keys)
    return [Message(code, key=key, strategies=overriding[key]) for key in overridden]


def with_settings(inputs: AnyInputs, settings: Mapping[str, Any]) -> AnyInputs:
    """The inputs with an analysis's arguments as keys. An argument of None is left out."""
    overrides = {key: value for key, value in settings.items() if value is not None}
    return inputs.replace(overrides) if overrides else inputs
