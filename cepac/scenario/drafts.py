"""Inputs as their files and overrides state them, merged but not yet checked as a whole."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import chain
from pathlib import Path
from typing import Any

from cepac._editions import read_bundled
from cepac._kinds import model_of_bundled
from cepac.messages import Caution, Faults, InputError, Message, Place, suggest
from cepac.scenario import citations, files, inheriting, keys
from cepac.scenario.cell_sources import has_cell_sources
from cepac.scenario.changes import (
    OVERRIDE,
    Change,
    Entries,
    Entry,
    LoadedFile,
    apply_changes,
    apply_valid_changes,
    read_changes,
)
from cepac.scenario.citations import CITED_KEY, Citation, Citations
from cepac.scenario.copied_tables import (
    unnamed_table_cautions,
    with_cautions_on_cells,
    with_sources_of_kept_cells,
)
from cepac.scenario.countries.figures import COSTS_OF_CARE, COUNTRY, COUNTRY_KEYS, THRESHOLD
from cepac.scenario.countries.localising import changes_countrys_table, localised, without_country
from cepac.scenario.files import Layer, ScenarioFile
from cepac.scenario.keys import STRATEGIES, concerning, dotted, overlap, refused_keys
from cepac.scenario.prices.conversion import CONVERSION_KEYS, CURRENCY, PRICE_YEAR
from cepac.scenario.prices.years import (
    Dating,
    StatedYear,
    deleted_prices,
    split_price_years,
    strategy_money_error,
    with_caution_on_deleted_rows,
)
from cepac.scenario.sections import Key, Section
from cepac.tables.cells import shown

SHARED = ""  # stands for a strategy's name where a change is for all of them
_Step = tuple[str, list[Change] | None]  # a strategy and its changes; None removes it
_Content = tuple[str, Mapping[str, Any] | None]  # a strategy and its unread keys and values


@dataclass(frozen=True)
class Draft:
    """The shared entries, and each strategy's changes to them."""

    model: str
    schema: Any  # a subclass of Section
    edition: str  # of the bundled scenarios, countries and studies that it draws on
    entries: Entries = field(default_factory=dict)
    strategies: Mapping[str, list[Change]] = field(default_factory=dict)
    faults: tuple[Message, ...] = ()  # of the values that were refused, and so are left out

    @cached_property
    def changes(self) -> dict[str, list[Change]]:
        """Every stated value as a change, by strategy. The shared entries come first."""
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
        loaded = (entry.loaded_from for entry in self.entries.values())
        return next(filter(None, loaded), LoadedFile())

    def extended(self, file: ScenarioFile) -> "Draft":
        """This draft with a file on top. A description is not passed on to that file."""
        entries = {key: entry for key, entry in self.entries.items() if key != ("description",)}
        base = replace(self, entries=entries, faults=(*self.faults, *file.faults))
        messages = [*self.loaded_file.messages, *file.messages]
        if file.listed_strategies:
            base = base._as_listed(file, messages)
        in_file = _citations_of_file(file.layers)
        draft = base._read_and_merge(file.layers, in_file, bool(file.bundled_name), messages)
        if file.bundled_name:
            return draft
        if file.cells:
            messages += unnamed_table_cautions(self.schema, draft.entries, in_file, file.origin)
        deleted = deleted_prices(self.schema, draft.entries, in_file)
        all_deleted = tuple(dict.fromkeys([*self.loaded_file.deleted_prices, *deleted]))
        notes = file.edition_notes(self.edition) or self.loaded_file.edition_notes
        return draft._loaded_from(LoadedFile(file.origin.form, all_deleted, notes, (*messages,)))

    def _loaded_from(self, file: LoadedFile) -> "Draft":
        entries = {key: replace(entry, loaded_from=file) for key, entry in self.entries.items()}
        return replace(self, entries=entries)

    def _as_listed(self, file: ScenarioFile, messages: list[Message]) -> "Draft":
        """This draft as a workbook that extends it lists it: renamed, and less what was deleted."""
        faults = Faults()
        names = inheriting.names_in_list(self.strategies, file.listed_strategies, faults, messages)
        draft = self._renamed(names)
        entries = inheriting.without_deleted_ranges(draft.entries, file, messages)
        messages += inheriting.deleted_row_cautions(entries, file)
        return replace(draft, entries=entries, faults=(*self.faults, *faults.found))

    def _renamed(self, names: inheriting.NewNames) -> "Draft":
        """This draft with some strategies renamed or deleted, wherever they are named."""
        if not names:
            return self
        renamed = ((names.get(old, old), changes) for old, changes in self.strategies.items())
        strategies = {name: changes for name, changes in renamed if name}
        entries = inheriting.with_new_names(self.entries, names)
        return replace(self, entries=entries, strategies=strategies)

    def overridden(self, overrides: Mapping[str, Any]) -> "Draft":
        """This draft with one set of overrides on top."""
        layers = [Layer(dict(overrides), Path(), OVERRIDE)]
        file, messages = self.loaded_file, list[Message]()
        draft = self._read_and_merge(layers, _citations_of_file(layers), False, messages)
        file = replace(file, messages=(*file.messages, *messages))
        return draft._loaded_from(file) if messages else draft

    def _read_and_merge(
        self, layers: Sequence[Layer], in_file: Citations, is_bundled: bool, messages: list[Message]
    ) -> "Draft":
        """Read and merge the layers of one file, whose cited values are `in_file`."""
        elsewhere = (lambda source: ()) if is_bundled else self._cited_elsewhere
        statements: list[StatedYear] = []
        faults = Faults()
        faults.found += self.faults
        new_names: dict[str, str | None] = {}

        def read(content: Mapping[str, Any], layer: Layer, strategy: str) -> list[Change]:
            origin = layer.origin.at(strategy=strategy) if strategy else layer.origin
            if strategy and inheriting.RENAMES in (content := dict(content)):
                with faults.gathering():
                    old, place = content.pop(inheriting.RENAMES), origin.at(key=inheriting.RENAMES)
                    self._check_renaming(old, strategy, new_names, place)
                    new_names[old] = strategy
            values, years = split_price_years(self.schema, content, strategy, origin, faults)
            statements.extend(years)
            changes = []
            for change in read_changes(self.schema, values, layer.folder, origin, faults):
                with faults.gathering():
                    if strategy:
                        _check_strategy_change(self.schema, change)
                    change = with_cautions_on_cells(change, in_file, messages)
                    change = with_caution_on_deleted_rows(self.schema, change, strategy, in_file)
                    marked = citations.mark_edits(change, strategy, in_file, elsewhere)
                    if has_cell_sources(change.entry.value) and not is_bundled:
                        cited = chain(*in_file.values(), *self.citations.values())
                        marked = with_sources_of_kept_cells(change, marked, cited)
                    changes.append(marked)
            return changes

        steps = [
            (name, None if content is None else read(content, layer, name))
            for layer in layers
            for name, content in _split_by_strategy(layer, faults)
        ]
        for name in (name for name, changes in dict(steps).items() if changes is None):
            if name in self.strategies:
                new_names.setdefault(name, None)
            elif sum(other == name for other, _ in steps) == 1:
                terms = {"name": name, "remedy": suggest(name, self.strategies)}
                messages.append(Caution("scenario.nothing-to-delete", layers[0].origin, **terms))
        draft = self._renamed(new_names)
        shared = [change for name, changes in steps if name == SHARED for change in changes or ()]
        if not affects_conversion(refused_keys(self.schema, faults.found)):
            with faults.gathering():
                draft = draft._with_countrys_prices(shared, statements)
                dating = Dating(self.schema, draft.entries, shared, statements, in_file)
                if dating.is_needed:
                    draft = draft._date_and_merge(steps, dating, statements, faults)
                    return replace(draft, faults=tuple(faults.found))
        return replace(draft._merge(steps, faults), faults=tuple(faults.found))

    def _check_renaming(self, old: Any, new: str, taken: Iterable[str], place: Place) -> None:
        known = [name for name in self.strategies if name not in taken]
        if old not in known:
            remedy = suggest(str(old), known)
            raise InputError.coded("scenario.unknown-strategy", place, name=str(old), remedy=remedy)
        if new != old and new in self.strategies:
            raise InputError.coded("scenario.strategy-name-in-use", place, name=new)

    def _with_countrys_prices(
        self, changes: list[Change], statements: Sequence[StatedYear]
    ) -> "Draft":
        """This draft with each of its country's prices that the user gives a year for."""
        country = apply_changes(self.entries, [c for c in changes if c.key == COUNTRY]).get(COUNTRY)
        dated = {line.key for line in statements if not line.is_copied}
        if not (country and (dated := dated & {THRESHOLD, *COSTS_OF_CARE})):
            return self
        local = localised(self, self.entries, country.value)
        prices = {key: entry for key, entry in local.items() if key in dated}
        return replace(self, entries={**self.entries, **prices})

    def with_country_values(self) -> "Draft":
        """This draft with the values of its country, if it names one, where the user has none."""
        if COUNTRY not in self.entries:
            return self
        return replace(self, entries=localised(self, self.entries, self.entries[COUNTRY].value))

    def _merge(self, steps: Sequence[_Step], faults: Faults) -> "Draft":
        """This draft with the shared changes applied, and each strategy's added to its list."""
        entries, strategies = self.entries, dict(self.strategies)
        countries = [c for _, changes in steps for c in changes or () if c.key == COUNTRY]
        country = apply_changes(entries, countries).get(COUNTRY)
        shared_faults = (fault for fault in faults.found if not fault.place.get("strategy"))
        refused = refused_keys(self.schema, shared_faults)
        refused.update(COUNTRY_KEYS if COUNTRY in refused else ())
        for name, changes in steps:
            if changes is None:
                strategies.pop(name, None)
            elif name == SHARED:
                if country and any(map(changes_countrys_table, changes)):
                    with faults.gathering():
                        entries = localised(self, entries, country.value)
                entries = apply_valid_changes(entries, changes, refused, faults)
            else:
                strategies[name] = [*strategies.get(name, []), *changes]
        if countries and not country:
            entries = without_country(self, entries)
        return replace(self, entries=entries, strategies=strategies)

    def _date_and_merge(
        self, steps: Sequence[_Step], dating: Dating, years: Sequence[StatedYear], faults: Faults
    ) -> "Draft":
        """Merge new changes, once each price, inherited or new, has its year and currency."""

        def dated(changes: list[Change], name: str, date: Callable[..., Change]) -> list[Change]:
            changes = changes.copy()
            for index, change in enumerate(changes):
                with faults.gathering():
                    changes[index] = date(change, name)
            return changes

        inherited = {
            name: dated(old, name, dating.date_inherited) for name, old in self.changes.items()
        }
        entries = {change.key: change.entry for change in inherited.pop(SHARED)}
        steps = [(name, new and dated(new, name, dating.date_new)) for name, new in steps]
        merged = replace(self, entries=entries, strategies=inherited)._merge(steps, faults)
        refused = refused_keys(self.schema, faults.found)
        if not any(overlap(year.key, key) for key in refused for year in years):
            with faults.gathering():
                return replace(merged, entries=dating.validated(merged.entries, merged.strategies))
        return merged

    def _cited_elsewhere(self, source: str) -> Sequence[Citation]:
        """The values that a source is cited for in this draft, or else in the bundled scenarios."""
        if source in self.citations:
            return self.citations[source]
        return [cited for draft in self.bundled() for cited in draft.citations.get(source, ())]

    def bundled(self, first: str = "") -> Iterator["Draft"]:
        """The bundled scenarios of the same model and edition. Each is read when it is reached."""
        for path in self._bundled_paths(first):
            yield _read_bundled_draft(self.model, self.schema, path)

    def bundled_by_description(self, description: Entry) -> "Draft | None":
        """The bundled scenario that has this description. No two have the same."""
        for path in self._bundled_paths(description.bundled_name):
            if _description_of(path) == description.value:
                return _read_bundled_draft(self.model, self.schema, path)
        return None

    def _bundled_paths(self, first: str) -> list[Path]:
        names = sorted(files.bundled_names(self.edition), key=lambda name: name != first)
        same_model = (name for name in names if model_of_bundled(name) == self.model)
        return [files.bundled_path(name, self.edition) for name in same_model]


def affects_conversion(refused: Iterable[Key]) -> bool:
    """Whether prices cannot be converted, since a currency, a year or a rate is in doubt."""
    return any(overlap(a, b) for a in refused for b in (CURRENCY, PRICE_YEAR, *CONVERSION_KEYS))


def read_draft(model: str, schema: Any, chain: Sequence[ScenarioFile]) -> Draft:
    """Merge a file with those that it extends, which come first."""
    if name := chain[-1].bundled_name:
        return _read_bundled_draft(model, schema, files.bundled_path(name, chain[-1].edition))
    return _merged_chain(model, schema, chain)


def _merged_chain(model: str, schema: Any, chain: Sequence[ScenarioFile]) -> Draft:
    *bases, file = chain
    base = read_draft(model, schema, bases) if bases else Draft(model, schema, file.edition)
    if file.stated_edition and file.edition != base.edition:
        place = file.origin.at(key=files.EDITION)
        raise InputError.coded("scenario.other-edition", place, new=file.edition, old=base.edition)
    return base.extended(file)


@cache
def _read_bundled_draft(model: str, schema: Any, path: Path) -> Draft:
    return _merged_chain(model, schema, files.read_chain(path))


@cache
def _description_of(path: Path) -> str:
    """A bundled scenario's description, without reading its tables."""
    return files.parse(read_bundled(path), Place.of(file=path))["description"]


def _citations_of_file(layers: Sequence[Layer]) -> Citations:
    """The table `cited_values` of a file that cepac wrote. Any other file has none."""
    section, name = CITED_KEY
    for layer in layers:
        nested = layer.content.get(section)
        table = nested.get(name) if isinstance(nested, Mapping) else nested
        if table := layer.content.get(dotted(CITED_KEY), table):
            with concerning(place := layer.origin.at(key=section)):
                return citations.read_citations(table, layer.folder, place)
    return {}


def _check_strategy_change(schema: type[Section], change: Change) -> None:
    if change.entry.value is None and not keys.find(schema, change.key).is_section:
        raise InputError.coded("scenario.none-in-strategy", change.place)
    if change.key == PRICE_YEAR:
        raise strategy_money_error(change)
    if change.key == COUNTRY:
        raise InputError.coded("scenario.country-in-strategy", change.place)


def _split_by_strategy(layer: Layer, faults: Faults) -> Iterator[_Content]:
    """The keys and values of each strategy in a layer, and then the shared ones."""
    shared = {}
    for text, value in layer.content.items():
        with faults.gathering():
            key = keys.split(text, layer.origin)
            if key == (STRATEGIES,) and isinstance(value, Mapping):
                for name, overrides in value.items():
                    with faults.gathering():
                        yield _strategy_content((*key, name), overrides, layer.origin)
            elif key[0] == STRATEGIES:
                yield _strategy_content(key, value, layer.origin)
            elif key[0] != CITED_KEY[0]:
                shared[text] = value
    yield SHARED, shared


def _strategy_content(key: Key, value: Any, origin: Place) -> _Content:
    """The name and the nested overrides in a key and value such as `strategies.a.cd4.sd_pct`."""
    if key[1:] and not (isinstance(key[1], str) and key[1].strip() and key[1].isprintable()):
        place = keys.implying(origin, Place.of(key=STRATEGIES))
        raise InputError.coded("scenario.bad-strategy-name", place, text=repr(key[1]))
    for part in reversed(key[2:]):
        value = {part: value}
    if key[1:] and (isinstance(value, Mapping) or value is None or value is False):
        return key[1], None if value is False else value
    raise InputError.coded("scenario.not-a-strategy", origin.at(key=dotted(key)), text=shown(value))
