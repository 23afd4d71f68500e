"""From parsed files, or a result's stored text, to the inputs of the model that they name."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cepac._kinds import MODELS, PEDIATRIC, inputs_class
from cepac.messages import InputError, Message, Place, suggest
from cepac.scenario import files, sections
from cepac.scenario.changes import DEFAULT_SOURCE, OVERRIDE
from cepac.scenario.citations import cited_values
from cepac.scenario.drafts import Draft, read_draft
from cepac.scenario.faults import Check, as_error, find_faults, in_terms_of_file
from cepac.scenario.files import Layer, ScenarioFile
from cepac.scenario.inputs import Inputs
from cepac.tables.cells import shown


def from_toml(name: str, text: str, origin: Place) -> Inputs[Any]:
    """A result's inputs, which keep the values that were used, a country's included."""
    layer = Layer(files.parse(text, origin), Path(), origin)
    inputs = from_files(name, [ScenarioFile.of(origin, [layer])], is_stored=True)
    if not inputs.strategies:  # a result's file records the applied strategy in the name alone
        inputs._strategy = name.partition(", strategy ")[2]
    return inputs


def from_files(name: str, chain: list[ScenarioFile], is_stored: bool = False) -> Inputs[Any]:
    """The checked inputs of a file and those that it extends, or one error with all the faults."""
    draft, first_faults = _read(chain, {}, is_stored), tuple[Message, ...]()
    if not draft.faults:
        try:
            inputs = inputs_class(draft.model)(name, draft.entries, draft.strategies, draft.edition)
            for strategy in inputs.strategies:
                inputs.strategy(strategy)
            return inputs
        except InputError as error:
            first_faults = error.faults
    raise as_error(in_terms_of_file(find_faults(name, draft) or first_faults, chain[-1]))


def faults_of_files(
    name: str, chain: list[ScenarioFile], overrides: Mapping[str, Any], checks: Sequence[Check]
) -> list[Message]:
    """All independent faults of these files with overrides on top, and of further checks."""
    return in_terms_of_file(find_faults(name, _read(chain, overrides), checks), chain[-1])


def model_of_files(chain: list[ScenarioFile]) -> str:
    """The model that a file or one that it extends names. Without one, it is the pediatric."""
    for file in chain:
        if file.model not in (None, *MODELS):
            place, remedy = file.model_place, suggest(str(file.model), MODELS)
            raise InputError.coded(
                "scenario.no-model", place, text=shown(file.model), remedy=remedy
            )
    models = {file.model for file in chain} - {None}
    if len(models) > 1:
        raise InputError.coded("scenario.other-model", chain[-1].model_place)
    return models.pop() if models else PEDIATRIC


def _read(
    chain: list[ScenarioFile], overrides: Mapping[str, Any], is_stored: bool = False
) -> Draft:
    """Merge files and overrides into the draft of the model that they name."""
    cls = inputs_class(model_of_files(chain))
    draft = read_draft(cls.model, cls._schema, chain)
    if overrides:
        draft = draft.changed([Layer(dict(overrides), Path(), OVERRIDE)])
    if not is_stored:
        try:
            draft = draft.with_country_values()
        except InputError as error:
            draft = replace(draft, faults=(*draft.faults, *error.faults))
    for section in cls._implied_sections:
        # Files of the first release list an implied section as if their user had asked for it.
        if _has_only_defaults(draft, section):
            draft = replace(
                draft, entries={k: e for k, e in draft.entries.items() if k[0] != section}
            )
    return draft


def _has_only_defaults(draft: Draft, section: str) -> bool:
    defaults = dict(sections.walk(sections.fields(draft.schema)[section].type(), (section,)))
    return all(
        entry.source == DEFAULT_SOURCE
        and cited_values(entry.value) == cited_values(defaults.get(key))
        for key, entry in draft.entries.items()
        if key[0] == section
    )
