"""From parsed files, or a result's stored text, to the inputs of the model that they name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cepac._kinds import PEDIATRIC, inputs_class
from cepac.messages import InputError, Place
from cepac.scenario import files, sections
from cepac.scenario.changes import DEFAULT_SOURCE, Entry
from cepac.scenario.citations import cited_values
from cepac.scenario.drafts import read_draft
from cepac.scenario.files import Layer, ScenarioFile
from cepac.scenario.inputs import Inputs
from cepac.scenario.sections import Key


def from_toml(name: str, text: str, origin: Place) -> Inputs[Any]:
    """A result's inputs, which keep the values that were used, a country's included."""
    layer = Layer(files.parse(text, origin), Path(), origin)
    return from_files(name, [ScenarioFile.of(origin, [layer])], is_stored=True)


def from_files(name: str, chain: list[ScenarioFile], is_stored: bool = False) -> Inputs[Any]:
    named = {inputs_class(file.model, file.origin) for file in chain if file.model is not None}
    if len(named) > 1:
        raise InputError(f"{chain[-1].origin}, model: it extends another model's. Delete the key.")
    cls = named.pop() if named else inputs_class(PEDIATRIC)
    draft = read_draft(cls.model, cls._schema, chain)
    entries = (draft if is_stored else draft.in_its_country()).entries
    for section in cls._implied_sections:
        # Files of the first release list an implied section as if their user had asked for it.
        defaults = dict(sections.walk(sections.fields(cls._schema)[section].type(), (section,)))
        if _holds_only(defaults, {key: e for key, e in entries.items() if key[0] == section}):
            entries = {key: entry for key, entry in entries.items() if key[0] != section}
    loaded = cls(name, entries, draft.strategies, draft.edition)
    for strategy in loaded.strategies:
        loaded.strategy(strategy)
    return loaded


def _holds_only(defaults: Mapping[Key, Any], entries: Mapping[Key, Entry]) -> bool:
    return all(
        entry.source == DEFAULT_SOURCE
        and cited_values(entry.value) == cited_values(defaults.get(key))
        for key, entry in entries.items()
    )
