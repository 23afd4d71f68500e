"""A checked, immutable set of inputs for any schema, with the source of each value."""

import os
from collections.abc import Iterator, Mapping, Set
from html import escape
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import pandas as pd
from pydantic import ValidationError

from cepac._errors import InputError, suggest
from cepac._models import PEDIATRIC, inputs_class
from cepac.scenario import files, keys
from cepac.scenario.cells import CellError, shown
from cepac.scenario.changes import Change, Entry, apply_changes, read_changes
from cepac.scenario.files import Layer
from cepac.scenario.keys import STRATEGIES, Key, Section, dotted
from cepac.scenario.listing import list_inputs
from cepac.scenario.table import Table

Schema = TypeVar("Schema", bound=Section)
NO_MATH = "tex2jax_ignore mathjax_ignore"  # or a notebook takes two dollar signs for a formula
MODEL = "model"
_OVERRIDE = "override"


class Inputs(Generic[Schema]):
    """Values by dotted key. A subclass names the schema and checks values against each other."""

    _schema: type[Schema]
    _model: ClassVar[str] = PEDIATRIC
    _analysis_sections: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # and who reads each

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

    @classmethod
    def _load(cls, reference: "str | os.PathLike[str] | Inputs[Any]") -> Self:
        if isinstance(reference, cls):
            return reference
        if isinstance(reference, Inputs):
            name, model = reference.name, reference._model
        else:
            name, layers = str(reference), files.read_layers(reference)
            if (model := _named_model(layers)._model) == cls._model:
                return cls._from_layers(name, layers)
        command = "cepac run" if model == PEDIATRIC else f"cepac adult {model}"
        raise InputError(
            f"{name}: these inputs are for the {model} model, not {cls._model}. Run them with "
            f"`{command}`, or extend the right scenario. In Python, see cepac.adult."
        )

    @classmethod
    def _from_layers(cls, name: str, layers: list[Layer]) -> Self:
        entries: dict[Key, Entry] = {}
        strategies: dict[str, list[Change]] = {}
        for layer in layers:
            if layer.opens_file:  # a description is of one file, not of those built on it
                entries.pop(("description",), None)
            entries, strategies = cls._merge(entries, strategies, layer)
        loaded = cls(name, entries, strategies)
        for strategy in strategies:
            loaded.strategy(strategy)
        return loaded

    @classmethod
    def _merge(
        cls, entries: Mapping[Key, Entry], strategies: Mapping[str, list[Change]], layer: Layer
    ) -> tuple[dict[Key, Entry], dict[str, list[Change]]]:
        own, merged = {}, dict(strategies)
        for text, value in layer.content.items():
            key = keys.split(text, layer.origin)
            if key[0] != STRATEGIES:
                own[text] = value
                continue
            for name, overrides in _strategy_overrides(key, value, layer.origin):
                if overrides is None or overrides is False:
                    merged.pop(name, None)
                    continue
                origin = f"{layer.origin}, strategy {name}"
                changes = read_changes(cls._schema, overrides, layer.folder, origin)
                for change in changes:
                    is_section = keys.find(cls._schema, change.key, origin).is_section
                    if change.entry.value is None and not is_section:
                        raise InputError(f"{origin}, {change.name}: None is no value. Give one.")
                merged[name] = [*merged.get(name, []), *changes]
        changes = read_changes(cls._schema, own, layer.folder, layer.origin)
        return apply_changes(entries, changes), merged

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
        return list_inputs(self._resolved(), self._strategies)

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
        layer = Layer(dict(overrides), Path(), _OVERRIDE)
        return type(self)(self.name, *self._merge(self._entries, self._strategies, layer))

    def __getitem__(self, text: str) -> Any:
        """The value of a dotted key or of one cell. A table comes as a DataFrame."""
        key, selector = keys.cell_selector(keys.split(text, self.name))
        keys.find(self._schema, key, self.name)
        entry = self._resolved().get(key)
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
            key: self._entries.get(key) or Entry(value, "default", "assumed: the default")
            for key, value in walk(self._values, ())
        }

    def _for_analysis(self, kind: str) -> Self:
        """Without the sections of other analyses, which may hold patients' records."""
        others = {name for name, kinds in self._analysis_sections.items() if kind not in kinds}
        entries = {key: entry for key, entry in self._entries.items() if key[0] not in others}
        if len(entries) == len(self._entries):
            return self
        return type(self)(self.name, entries, self._strategies)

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
    layers = files.read_layers(reference)
    return _named_model(layers)._from_layers(str(reference), layers)


def from_toml(name: str, text: str, origin: str) -> Inputs[Any]:
    layers = [Layer(files.parse(text, origin), Path(), origin)]
    return _named_model(layers)._from_layers(name, layers)


def _named_model(layers: list[Layer]) -> type[Inputs[Any]]:
    """Takes the key `model` out of the layers."""
    named = [inputs_class(x.content.pop(MODEL), x.origin) for x in layers if MODEL in x.content]
    if len(set(named)) > 1:
        raise InputError(f"{layers[-1].origin}, model: it extends another model's. Delete the key.")
    return named[0] if named else inputs_class(PEDIATRIC, "")


def walk(value: Any, key: Key) -> Iterator[tuple[Key, Any]]:
    """The keys and values below a section. Each draw of a PSA comes here, so it avoids pydantic."""
    for name, inner in (value if type(value) is dict else vars(value)).items():
        if type(inner) is dict or Section in type(inner).__mro__:
            yield from walk(inner, (*key, name))
        elif inner is not None and inner != "":
            yield (*key, name), inner


def _strategy_overrides(key: Key, value: Any, origin: str) -> Iterator[tuple[str, Any]]:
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
