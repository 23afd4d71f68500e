"""A checked, immutable set of inputs for any schema, with the source of each value."""

import os
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import pandas as pd
from pydantic import ValidationError

from cepac._errors import InputError, suggest
from cepac._models import PEDIATRIC, inputs_class
from cepac.scenario import files, keys
from cepac.scenario.changes import DEFAULT_SOURCE, Change, Entry, apply_changes, fold_names
from cepac.scenario.citations import cited_values
from cepac.scenario.drafts import SHARED, Draft, read_draft
from cepac.scenario.files import Layer, ScenarioFile
from cepac.scenario.keys import Key, Section, dotted
from cepac.scenario.listing import holds_records, list_inputs
from cepac.tables.cells import CellError, shown
from cepac.tables.table import Table

Schema = TypeVar("Schema", bound=Section)
NO_MATH = "tex2jax_ignore mathjax_ignore"  # or a notebook takes two dollar signs for a formula
_NOT_IMPLIED = Entry(None, "default", "derived: nothing in this strategy needs it")


class Inputs(Generic[Schema]):
    """Values by dotted key. A subclass names the schema and checks values against each other."""

    _schema: type[Schema]
    _model: ClassVar[str] = PEDIATRIC
    _analysis_sections: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # and who reads each
    _implied_sections: ClassVar[Mapping[str, Section]] = {}  # with their defaults

    def __init__(
        self, name: str, entries: Mapping[Key, Entry], strategies: Mapping[str, list[Change]]
    ) -> None:
        self._name, self._entries, self._strategies = name, entries, strategies
        nested: dict[str, Any] = {}
        for key, entry in entries.items():
            section = nested
            for part in key[:-1]:
                section = section.setdefault(part, {})
            section[key[-1]] = entry.value
        try:
            self._values = self._schema.model_validate(nested)
        except ValidationError as error:  # each value is checked by now, so keys are missing
            missing = ", ".join(dotted(tuple(map(str, e["loc"]))) for e in error.errors())
            raise InputError(
                f"{name}: no value is given for {missing}. Add what is missing, or extend a "
                "scenario that has it. If the file is cut short, restore it."
            ) from None
        self._check()

    def _check(self) -> None:
        """Refuse values that are wrong together."""

    def _cautions(self) -> list[str]:
        """Values that are allowed together, but that may not do what their author meant."""
        return []

    @classmethod
    def _load(cls, reference: "str | os.PathLike[str] | Inputs[Any]") -> Self:
        if isinstance(reference, cls):
            return reference
        if isinstance(reference, Inputs):
            name, model = reference.name, reference._model
        else:
            name, chain = str(reference), files.read_chain(reference)
            if (model := _named_model(chain)._model) == cls._model:
                return cls._from_files(name, chain)
        command = "cepac run" if model == PEDIATRIC else f"cepac adult {model}"
        raise InputError(
            f"{name}: these inputs are for the {model} model, not {cls._model}. Run them with "
            f"`{command}`, or extend the right scenario. In Python, see cepac.adult."
        )

    @classmethod
    def _from_files(cls, name: str, chain: list[ScenarioFile]) -> Self:
        draft = read_draft(cls._model, cls._schema, chain)
        entries = draft.entries
        for section, defaults in cls._implied_sections.items():
            # Files of the first release list an implied section as if their user had asked for it.
            if _holds_only_defaults(entries, section, defaults):
                entries = {key: entry for key, entry in entries.items() if key[0] != section}
        loaded = cls(name, entries, draft.strategies)
        for strategy in draft.strategies:
            loaded.strategy(strategy)
        return loaded

    @property
    def name(self) -> str:
        """The name or path that was loaded, with the strategy if one is applied."""
        return self._name

    @property
    def strategies(self) -> tuple[str, ...]:
        """The names of the strategies, in the file's order."""
        return tuple(self._strategies)

    @property
    def inputs(self) -> pd.DataFrame:
        """Every value and table cell: its key, value, status and source."""
        return list_inputs(self._as_typed())

    def strategy(self, name: str) -> Self:
        """These inputs with one strategy's overrides, and no strategies of their own."""
        if name not in self._strategies:
            raise InputError(
                f"{self.name}: there is no strategy '{name}'. {suggest(str(name), self.strategies)}"
            )
        entries = apply_changes(self._entries, self._strategies[name])
        return type(self)(f"{self.name}, strategy {name}", entries, {})

    def replace(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with new values for dotted keys, as in `{"cd4.mean_pct": 45}`.

        A table is a path, a list of rows or a DataFrame; `events.risk[event=tb]` names cells.
        None removes a key, a section or a strategy.
        """
        if not isinstance(overrides, Mapping):
            raise InputError(f"{shown(overrides)}: give overrides as a dict of keys and values.")
        draft = self._draft.changed([Layer(dict(overrides), Path(), "override")])
        return type(self)(self.name, draft.entries, draft.strategies)

    def __getitem__(self, text: str) -> Any:
        """The value of a dotted key or of one cell. A table comes as a DataFrame."""
        key, selector = keys.cell_selector(keys.split(text, self.name))
        keys.find(self._schema, key, self.name)
        entry = self._resolved().get(fold_names(self._schema, key, self.name))
        if entry is None:
            raise InputError(f"{self.name}: '{text}' has no value. Name a key that is set.")
        if selector is None:
            return entry.value.rows.frame() if hasattr(entry.value, "rows") else entry.value
        try:
            if not isinstance(entry.value, Table):
                raise CellError("this is not a table of bands. Leave out the brackets.")
            row, *others = entry.value.select(selector)
            if others:
                raise CellError(f"{len(others) + 1} cells match. Name more columns.")
        except CellError as fault:
            raise InputError(f"{self.name}, {text}: {fault}") from None
        return entry.value.rows.cells[entry.value.value_column][row]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    def _repr_html_(self) -> str:
        inputs = self.inputs if self.strategies else self.inputs.drop(columns="strategy")
        return (
            f'<div class="{NO_MATH}"><p><strong>{escape(self.name)}</strong></p>'
            "<style>.cepac-inputs td { text-align: left !important }</style>"
            '<div style="max-height: 30em; overflow: auto">'
            f"{inputs.to_html(index=False, justify='left', classes='cepac-inputs')}</div></div>"
        )

    @property
    def _currency(self) -> str:
        entry = self._entries.get(("costs", "currency"))
        return entry.value if entry else "currency units"

    def _resolved(self) -> dict[Key, Entry]:
        """Every value in force, in the schema's order, defaults included."""
        return {
            key: self._entries.get(key) or Entry(value, "default", DEFAULT_SOURCE)
            for key, value in walk(self._values, ())
        }

    @cached_property
    def _draft(self) -> Draft:
        return Draft(self._model, self._schema, self._entries, self._strategies)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """Names are matched in lower case, but shown as their user typed them."""
        return {
            name: typed
            for changes in self._draft.changes.values()
            for change in changes
            for name, typed in zip(change.key, change.entry.typed_key, strict=False)
            if name != typed
        }

    def _typed(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(self._spellings.get(name, name) for name in names)

    def _as_typed(self) -> dict[str, list[Change]]:
        """Every value in force and each strategy's changes, to be shown or written down."""

        def typed(change: Change) -> Change:
            key = tuple(
                self._spellings.get(part, part)
                if keys.find(self._schema, change.key[:depth], self.name).has_named_sections
                else part
                for depth, part in enumerate(change.key)
            )
            value = change.entry.value
            value = self._typed(value) if isinstance(value, tuple) else value
            return Change(key, replace(change.entry, value=value), change.selector)

        shared = [Change(key, entry) for key, entry in self._resolved().items()]
        groups = {SHARED: shared, **self._strategies}
        return {
            name: list(map(typed, own)) if self._spellings else own for name, own in groups.items()
        }

    def _sound_strategies(self) -> Iterator[tuple[str, Self]]:
        """An override may have broken a strategy, which is no fault of a run that leaves it out."""
        for name in self.strategies:
            with suppress(InputError):
                yield name, self.strategy(name)

    def _settled(self) -> Self:
        """The same inputs with nothing left implied, so that they can be written down or varied.

        A section such as [care] may be there only because another implies it. Once its defaults
        are stated, a strategy that removes the other would keep it, and so must remove it too.
        """
        entries, strategies = self._resolved(), dict(self._strategies)
        implied = {key[0] for key in entries} - {key[0] for key in self._entries}
        if sections := [section for section in self._implied_sections if section in implied]:
            for name, own in self._sound_strategies():
                absent = [section for section in sections if getattr(own._values, section) is None]
                strategies[name] = [
                    *(Change((s,), _NOT_IMPLIED) for s in absent),
                    *strategies[name],
                ]
        return type(self)(self.name, entries, strategies)

    def _for_analysis(self, kind: str) -> Self:
        """Without the sections of other analyses, and without any patient's record."""
        others = {name for name, kinds in self._analysis_sections.items() if kind not in kinds}

        def is_kept(change: Change) -> bool:
            return change.key[0] not in others and not holds_records(change.entry.value)

        kept = {name: list(filter(is_kept, own)) for name, own in self._draft.changes.items()}
        return type(self)(self.name, {one.key: one.entry for one in kept.pop(SHARED)}, kept)

    def _shadow_notes(self, names: Set[str] | None = None, whose: str = "Your") -> list[str]:
        """Shared values that a strategy replaces: by default, those that the user has set."""
        if names is None:
            own = self.inputs.query("strategy == '' and status == 'user'")
            names = {name.partition("[")[0] for name in own["key"]}
        notes = []
        for name in sorted(names):
            strategies = [
                strategy
                for strategy, changes in self._strategies.items()
                if any(dotted(change.key) == name for change in changes)
            ]
            if strategies:
                notes.append(
                    f"{whose} value of {name} does not hold where a strategy sets its own "
                    f"({', '.join(strategies)}). That is strategies.NAME.{name}."
                )
        return notes

    def _place(self, text: str) -> str:
        """Where a key was set, for a message."""
        entry = self._entries.get(keys.split(text, self.name))
        return f"{entry.origin if entry else self.name}, {text}"


def load_any(reference: str | os.PathLike[str]) -> Inputs[Any]:
    """A scenario of whichever model it names."""
    chain = files.read_chain(reference)
    return _named_model(chain)._from_files(str(reference), chain)


def from_toml(name: str, text: str, origin: str) -> Inputs[Any]:
    chain = [ScenarioFile.of(origin, [Layer(files.parse(text, origin), Path(), origin)])]
    return _named_model(chain)._from_files(name, chain)


def _named_model(chain: list[ScenarioFile]) -> type[Inputs[Any]]:
    named = [inputs_class(file.model, file.origin) for file in chain if file.model is not None]
    if len(set(named)) > 1:
        raise InputError(f"{chain[-1].origin}, model: it extends another model's. Delete the key.")
    return named[0] if named else inputs_class(PEDIATRIC, "")


def _holds_only_defaults(entries: Mapping[Key, Entry], section: str, defaults: Section) -> bool:
    values = dict(walk(defaults, (section,)))
    return all(
        entry.source == DEFAULT_SOURCE
        and cited_values(entry.value) == cited_values(values.get(key))
        for key, entry in entries.items()
        if key[0] == section
    )


def walk(value: Any, key: Key) -> Iterator[tuple[Key, Any]]:
    """The keys and values below a section. Each draw of a PSA comes here, so it avoids pydantic."""
    for name, inner in (value if type(value) is dict else vars(value)).items():
        if type(inner) is dict or Section in type(inner).__mro__:
            yield from walk(inner, (*key, name))
        elif inner is not None and inner != "":
            yield (*key, name), inner
