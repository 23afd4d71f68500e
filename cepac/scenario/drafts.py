"""Inputs as their files and overrides state them, merged but not yet checked as a whole."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from cepac._editions import UNCHANGING, read_bundled
from cepac._kinds import model_of_bundled
from cepac.messages import InputError, Place
from cepac.scenario import citations, files, keys
from cepac.scenario.changes import Change, Entry, LoadedFile, apply_changes, read_changes
from cepac.scenario.citations import CITED_KEY, Citation, Citations
from cepac.scenario.countries.figures import COUNTRY, THRESHOLD
from cepac.scenario.countries.localising import changes_countrys_table, localised, without_country
from cepac.scenario.files import Layer, ScenarioFile
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.prices.conversion import PRICE_YEAR
from cepac.scenario.prices.dating import (
    Dating,
    deleted_prices,
    noting_deleted_bands,
    strategy_money_error,
)
from cepac.scenario.prices.years import Statement, take_statements
from cepac.scenario.sections import Key, Section
from cepac.tables.cells import shown

SHARED = ""  # stands for a strategy's name where a change is for all of them
_Step = tuple[str, list[Change] | None]  # a strategy and its changes; None removes it


@dataclass(frozen=True)
class Draft:
    """The shared entries, and each strategy's changes to them."""

    model: str
    schema: Any  # a subclass of Section
    edition: str  # of the bundled scenarios, countries and studies that it draws on
    entries: Mapping[Key, Entry] = field(default_factory=dict)
    strategies: Mapping[str, list[Change]] = field(default_factory=dict)

    @cached_property
    def changes(self) -> dict[str, list[Change]]:
        """All that is stated, as changes by strategy. The shared entries come first."""
        shared = [Change(key, entry) for key, entry in self.entries.items()]
        return {SHARED: shared, **self.strategies}

    @cached_property
    def citations(self) -> Citations:
        return citations.by_source(citations.citations_in(self.changes))

    @cached_property
    def spellings(self) -> dict[str, str]:
        """Users' names that were not typed in lower case, by their lower case."""
        return {
            name: typed
            for changes in self.changes.values()
            for change in changes
            for name, typed in zip(change.key, change.entry.typed_key, strict=False)
            if name != typed
        }

    @property
    def loaded_file(self) -> LoadedFile:
        noted = (entry.loaded_from for entry in self.entries.values() if entry.loaded_from)
        return next(noted, LoadedFile())

    def extended(self, file: ScenarioFile) -> "Draft":
        """This draft with a file on top. A description is not passed on to that file."""
        entries = {key: entry for key, entry in self.entries.items() if key != ("description",)}
        base = replace(self, entries=entries)
        in_file = _citations_of_file(file.layers)
        draft = base._with_layers(file.layers, in_file, is_bundled=bool(file.bundled_name))
        if file.bundled_name:
            return draft
        deleted = deleted_prices(self.schema, draft.entries, in_file)
        all_deleted = tuple(dict.fromkeys([*self.loaded_file.deleted_prices, *deleted]))
        held_back = self.loaded_file.held_back
        if file.version == 1 and not file.stated_edition and self._has_editions(file.extends):
            held_back = file.origin, file.extends
        loaded = LoadedFile(file.form, all_deleted, held_back)
        entries = {key: replace(entry, loaded_from=loaded) for key, entry in draft.entries.items()}
        return replace(draft, entries=entries)

    def _has_editions(self, name: str | None) -> bool:
        return name not in UNCHANGING and name in files.bundled_names(self.edition)

    def changed(self, layers: Sequence[Layer]) -> "Draft":
        """This draft with one set of overrides on top."""
        return self._with_layers(layers, _citations_of_file(layers), is_bundled=False)

    def _with_layers(
        self, layers: Sequence[Layer], in_file: Citations, is_bundled: bool
    ) -> "Draft":
        elsewhere = (lambda source: ()) if is_bundled else self._cited_elsewhere

        statements: list[Statement] = []

        def read(given: Mapping[str, Any], layer: Layer, strategy: str) -> list[Change]:
            origin = layer.origin.at(strategy=strategy) if strategy else layer.origin
            given, years = take_statements(self.schema, given, strategy, origin)
            statements.extend(years)
            changes = read_changes(self.schema, given, layer.folder, origin)
            if strategy:
                _check_strategy(self.schema, changes)
            changes = [noting_deleted_bands(self.schema, c, strategy, in_file) for c in changes]
            return [citations.with_true_sources(c, strategy, in_file, elsewhere) for c in changes]

        steps: list[_Step] = []
        for layer in layers:
            shared = {}
            for text, value in layer.content.items():
                key = keys.split(text, layer.origin)
                if key[0] == STRATEGIES:
                    for name, overrides in _strategy_overrides(key, value, layer.origin):
                        is_removed = overrides is None or overrides is False
                        steps.append((name, None if is_removed else read(overrides, layer, name)))
                elif key[0] != CITED_KEY[0]:
                    shared[text] = value
            steps.append((SHARED, read(shared, layer, SHARED)))
        own = [change for name, changes in steps if name == SHARED for change in changes or ()]
        base = self._with_countrys_threshold(own, statements)
        dating = Dating(self.schema, base.entries, own, statements, in_file)
        return base._dated_and_merged(steps, dating) if dating.is_needed else base._merged(steps)

    def _with_countrys_threshold(
        self, changes: list[Change], statements: Sequence[Statement]
    ) -> "Draft":
        """This draft with the country's threshold in place, if a year is typed for that."""
        country = apply_changes(self.entries, [c for c in changes if c.key == COUNTRY]).get(COUNTRY)
        if not (country and any(one.key == THRESHOLD and not one.is_copied for one in statements)):
            return self
        threshold = localised(self, self.entries, country.value)[THRESHOLD]
        return replace(self, entries={**self.entries, THRESHOLD: threshold})

    def in_its_country(self) -> "Draft":
        """This draft with the values of its country, if it names one, where the user has none."""
        if COUNTRY not in self.entries:
            return self
        return replace(self, entries=localised(self, self.entries, self.entries[COUNTRY].value))

    def _merged(self, steps: Sequence[_Step]) -> "Draft":
        entries, strategies = self.entries, dict(self.strategies)
        named = [change for _, own in steps for change in own or () if change.key == COUNTRY]
        country = apply_changes(entries, named).get(COUNTRY)
        for name, changes in steps:
            if changes is None:
                strategies.pop(name, None)
            elif name == SHARED:
                if country and any(map(changes_countrys_table, changes)):
                    entries = localised(self, entries, country.value)
                entries = apply_changes(entries, changes)
            else:
                strategies[name] = [*strategies.get(name, []), *changes]
        if named and not country:
            entries = without_country(self, entries)
        return replace(self, entries=entries, strategies=strategies)

    def _dated_and_merged(self, steps: Sequence[_Step], dating: Dating) -> "Draft":
        old = {
            name: [dating.of_inherited(change, name) for change in changes]
            for name, changes in self.changes.items()
        }
        entries = {change.key: change.entry for change in old.pop(SHARED)}
        dated = [(name, own and [dating.of_new(c, name) for c in own]) for name, own in steps]
        merged = replace(self, entries=entries, strategies=old)._merged(dated)
        return replace(merged, entries=dating.finished(merged.entries, merged.strategies))

    def _cited_elsewhere(self, source: str) -> Sequence[Citation]:
        if source in self.citations:
            return self.citations[source]
        return [one for draft in self.bundled() for one in draft.citations.get(source, ())]

    def bundled(self, first: str = "") -> Iterator["Draft"]:
        """The bundled scenarios of the same model and edition. Each is read when it is reached."""
        return (_bundled(self.model, self.schema, path) for path in self._bundled_paths(first))

    def bundled_with(self, description: Entry) -> "Draft | None":
        """The bundled scenario that has this description. No two have the same."""
        for path in self._bundled_paths(description.bundled_name):
            if _description_of(path) == description.value:
                return _bundled(self.model, self.schema, path)
        return None

    def _bundled_paths(self, first: str) -> list[Path]:
        names = sorted(files.bundled_names(self.edition), key=lambda name: name != first)
        same_model = (name for name in names if model_of_bundled(name) == self.model)
        return [files.bundled_path(name, self.edition) for name in same_model]


def read_draft(model: str, schema: Any, chain: Sequence[ScenarioFile]) -> Draft:
    """Merge a file with those that it extends, which come first."""
    file = chain[-1]
    if file.bundled_name:
        return _bundled(model, schema, files.bundled_path(file.bundled_name, file.edition))
    return _merged_chain(model, schema, chain)


def _merged_chain(model: str, schema: Any, chain: Sequence[ScenarioFile]) -> Draft:
    *bases, file = chain
    base = read_draft(model, schema, bases) if bases else Draft(model, schema, file.edition)
    if file.stated_edition and file.edition != base.edition:
        raise InputError(
            f"{file.origin}, edition: it is {file.edition}, but the scenario that it extends is of "
            f"edition {base.edition}. Delete the key, or extend a scenario of that edition."
        )
    return base.extended(file)


@cache
def _bundled(model: str, schema: Any, path: Path) -> Draft:
    return _merged_chain(model, schema, files.read_chain(path))


@cache
def _description_of(path: Path) -> str:
    """A bundled scenario's description, without reading its tables."""
    return files.parse(read_bundled(path), Place.of(file=path))["description"]


def _citations_of_file(layers: Sequence[Layer]) -> Citations:
    section, name = CITED_KEY
    for layer in layers:
        nested = layer.content.get(section)
        given = nested.get(name) if isinstance(nested, Mapping) else nested
        if given := layer.content.get(dotted(CITED_KEY), given):
            return citations.read_citations(given, layer.folder, layer.origin.at(key=section))
    return {}


def _check_strategy(schema: type[Section], changes: Sequence[Change]) -> None:
    for change in changes:
        origin = change.entry.origin
        if change.entry.value is None and not keys.find(schema, change.key, origin).is_section:
            raise InputError(f"{origin}, {change.name}: None is no value. Give one.")
        if change.key == PRICE_YEAR:
            raise strategy_money_error(change)
        if change.key == COUNTRY:
            raise InputError(
                f"{origin}, country: strategies are compared within one country. Set it outside "
                "the strategies, and run the scenario once for each country."
            )


def _strategy_overrides(key: Key, value: Any, origin: Place) -> Iterator[tuple[str, Any]]:
    if len(key) == 1 and isinstance(value, Mapping):
        for name, overrides in value.items():
            yield from _strategy_overrides((*key, name), overrides, origin)
    elif len(key) > 1 and not (isinstance(key[1], str) and key[1].strip() and key[1].isprintable()):
        raise InputError(f"{origin}: {key[1]!r} cannot name a strategy. Use printable text.")
    elif len(key) > 2:
        for part in reversed(key[2:]):
            value = {part: value}
        yield key[1], value
    elif len(key) == 2 and (isinstance(value, Mapping) or value is None or value is False):
        yield key[1], value
    else:
        raise InputError(
            f"{origin}, {dotted(key)}: {shown(value)} is not a strategy. "
            "Write [strategies.NAME] with its overrides under it."
        )
