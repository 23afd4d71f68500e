"""From parsed files, or a result's stored text, to validated inputs or their independent faults.

A value that is refused is left out, so the inherited one holds while the cross-checks run. The user
did not mean that value, so a cross-check's fault that concerns it waits until it is mended.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from pathlib import Path
from typing import Any

from cepac._kinds import MODELS, PEDIATRIC, inputs_class
from cepac.messages import Fault, Faults, InputError, Message, Place, suggest
from cepac.scenario import files, keys, sections
from cepac.scenario.changes import DEFAULT_SOURCE, Entry, apply_valid_changes
from cepac.scenario.citations import cited_values
from cepac.scenario.drafts import SHARED, Draft, affects_conversion, read_draft
from cepac.scenario.files import Layer, ScenarioFile
from cepac.scenario.inputs import Inputs
from cepac.scenario.sections import REQUIRED, Key
from cepac.tables.cells import shown

Check = Callable[[Any], object]  # takes inputs, and raises their faults

_MOST_FAULTS_SHOWN = 20
_MOST_RELATED_CELLS = 8
# Most cross-checks read one of these inputs, so none is run while one of them is refused.
_READ_BY_MOST_CHECKS = {
    *("end_age_months", "cohort.entry_age_months", "cohort.follow_up_months", "cohort.groups"),
    *("cohort.exposed", "events.risk", "art.lines", "mother.prophylaxis", "start_year", "end_year"),
}


def from_toml(name: str, text: str, origin: Place) -> Inputs[Any]:
    """A result's inputs, which keep the values that were used, a country's included."""
    layer = Layer(files.parse(text, origin), Path(), origin)
    inputs = from_files(name, [ScenarioFile.of(origin, [layer])], is_stored=True)
    if not inputs.strategies:  # a result's file records the applied strategy in the name alone
        inputs._strategy = name.partition(", strategy ")[2]
    return inputs


def from_files(
    name: str,
    chain: list[ScenarioFile],
    overrides: Mapping[str, Any] | None = None,
    further_checks: Sequence[Check] = (),
    is_stored: bool = False,
) -> Inputs[Any]:
    """The validated inputs of a file and those that it extends, or an error with all the faults."""
    draft = _read(chain, overrides, is_stored)
    distinct: dict[object, Message] = {}
    for fault in draft.faults:  # a misspelt key comes again with its source and its price year
        misspelling = fault.values.get("key"), fault.place.get("strategy")
        distinct.setdefault(misspelling if fault.code == keys.UNKNOWN_KEY else fault, fault)
    inputs, shared_faults = _check_case(name, draft, SHARED)
    faults = [*distinct.values(), *shared_faults]
    for strategy in draft.strategies:
        _, case_faults = _check_case(f"{name}, strategy {strategy}", draft, strategy)
        for fault in not_among(case_faults, shared_faults):
            place = keys.implying(fault.place, Place.of(strategy=strategy))
            faults.append(fault.changed(place=place))
    if inputs and not any(fault.place.get("strategy") for fault in faults):
        refused, further = keys.refused_keys(draft.schema, faults), Faults()
        for check in further_checks:
            with further.gathering():
                check(inputs)
        faults += _independent_faults(further.found, draft, refused)
    if inputs and not faults:
        return inputs
    faults = sorted(dict.fromkeys(faults), key=lambda fault: bool(fault.place.get("strategy")))
    faults = [_in_terms_of_file(fault, chain[-1], draft) for fault in faults]
    error = InputError(*faults_to_print(faults))
    error.faults = tuple(faults)
    raise error


def model_of_files(chain: list[ScenarioFile]) -> str:
    """The model that a file or one that it extends names. Without one, it is the pediatric."""
    for file in chain:
        if file.model not in (None, *MODELS):
            name, remedy = shown(file.model), suggest(str(file.model), MODELS)
            raise InputError.coded("scenario.no-model", file.model_place, text=name, remedy=remedy)
    models = {file.model for file in chain} - {None}
    if len(models) > 1:
        raise InputError.coded("scenario.other-model", chain[-1].model_place)
    return models.pop() if models else PEDIATRIC


def schema_of(model: str) -> Any:
    return inputs_class(model)._schema


def _read(chain: list[ScenarioFile], overrides: Mapping[str, Any] | None, is_stored: bool) -> Draft:
    """Merge files and overrides into the draft of the model that they name."""
    cls = inputs_class(model_of_files(chain))
    draft = read_draft(cls.model, cls._schema, chain)
    if overrides:
        draft = draft.overridden(overrides)
    if not is_stored:
        try:
            draft = draft.with_country_values()
        except InputError as error:
            draft = replace(draft, faults=(*draft.faults, *error.faults))
    # Files of the first release list an implied section as if their user had asked for it.
    unasked = [section for section in cls._implied_sections if _has_only_defaults(draft, section)]
    return replace(draft, entries={k: e for k, e in draft.entries.items() if k[0] not in unasked})


def _has_only_defaults(draft: Draft, section: str) -> bool:
    defaults = dict(sections.walk(sections.fields(draft.schema)[section].type(), (section,)))
    return all(
        entry.source == DEFAULT_SOURCE
        and cited_values(entry.value) == cited_values(defaults.get(key))
        for key, entry in draft.entries.items()
        if key[0] == section
    )


def _check_case(name: str, draft: Draft, strategy: str) -> tuple[Inputs[Any] | None, list[Message]]:
    """Build the shared inputs or one strategy's. Returns them or None, and any new faults."""
    others = draft.strategies.keys() - {strategy}
    reading_faults = [fault for fault in draft.faults if fault.place.get("strategy") not in others]
    refused, faults = keys.refused_keys(draft.schema, reading_faults), Faults()
    changes = draft.strategies.get(strategy, [])
    entries = apply_valid_changes(draft.entries, changes, refused, faults)
    refused |= keys.refused_keys(draft.schema, faults.found)
    if affects_conversion(refused) or any(
        keys.dotted(key) in _READ_BY_MOST_CHECKS or keys.find(draft.schema, key).is_section
        for key in refused
    ):
        return None, faults.found
    entries = {**_stand_ins(draft, entries.keys(), refused), **entries}
    strategies = {} if strategy else draft.strategies
    try:
        return inputs_class(draft.model)(name, entries, strategies, draft.edition), faults.found
    except InputError as error:
        return None, [*faults.found, *_independent_faults(error.faults, draft, refused)]


def _stand_ins(draft: Draft, stated: Set[Key], refused: Set[Key]) -> dict[Key, Entry]:
    """Bundled values for refused inputs that have no default, so that the rest can be checked."""
    unset, in_use = refused - stated, {key[:-1] for key in stated}
    required = (key for key in unset if keys.find(draft.schema, key).default is REQUIRED)
    return {
        key: entry
        for key in required
        if key[:-1] in in_use
        if (entry := next((b.entries[key] for b in draft.bundled() if key in b.entries), None))
    }


def _independent_faults(
    faults: Iterable[Message], draft: Draft, refused: Set[Key]
) -> list[Message]:
    """The faults of cross-checks that neither stand at a refused input nor name one."""

    def keys_concerned(fault: Message) -> set[Key]:
        key = keys.declared_part(draft.schema, fault.place.get("key") or "")
        names = list(_names_in(fault))
        if key[:1] == ("uncertainty",) and key[1:]:
            varied = draft.entries.get((*key[:2], "keys"))
            names += varied.value if varied else [key[1]]
        # The inputs of a subsection, such as one intervention's, are checked against each other.
        return {key[:2], *(keys.declared_part(draft.schema, name) for name in names)} - {()}

    return [
        fault
        for fault in faults
        if not any(keys.overlap(a, b) for a in refused for b in keys_concerned(fault))
    ]


def not_among(faults: Iterable[Message], known: Iterable[Message]) -> list[Message]:
    """The faults that do not repeat a known one, in its code and its place in the file."""

    def identity(fault: Message) -> object:
        return fault.code, tuple(step for step in fault.place.steps if step[0] != "scenario")

    identities = set(map(identity, known))
    return [fault for fault in faults if identity(fault) not in identities]


def _in_terms_of_file(fault: Message, file: ScenarioFile, draft: Draft) -> Message:
    """A fault in the file's form, with its strategy and the cells of the inputs that it names."""
    place, key, names = fault.place, str(fault.place.get("key")).lower(), list(_names_in(fault))
    if not place.get("bundled") and (place.get("file") or place.get("origin")):
        names = [name for name in names if name != key]
    else:  # a bundled value or a default, which the user changes in this file
        place, names = place.in_form(file.origin.form), [key, *names]
    strategy, cells = place.get("strategy"), dict(file.cells)
    if strategy and not dict(place.steps).keys() & {"strategy", "scenario"}:
        place = place.at(strategy=strategy)
    for change in draft.strategies.get(strategy, ()):
        if cell := (origin := change.entry.origin).get("cell"):
            cells[change.name] = Place.of(sheet=origin.get("sheet"), cell=cell, key=change.name)
    related = [cells[name] for name in dict.fromkeys(names) if name in cells]
    return fault.changed(place=place, related=tuple(related[:_MOST_RELATED_CELLS]))


def _names_in(value: Any) -> Iterator[str]:
    """Each text and each place's key among a message's values, at any depth, in lower case."""
    if isinstance(value, Message | tuple):
        for inner in value if isinstance(value, tuple) else value.values.values():
            yield from _names_in(inner)
    elif isinstance(name := value.get("key") if isinstance(value, Place) else value, str):
        yield name.lower()


def faults_to_print(faults: Sequence[Message]) -> Sequence[Message]:
    """The first faults, and how many more there are."""
    more = len(faults) - _MOST_FAULTS_SHOWN
    return [*faults[:-more], Fault("scenario.more-faults", more=more)] if more > 1 else faults
