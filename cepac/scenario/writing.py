"""Inputs written back as one scenario file that extends nothing."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import tomli_w

from cepac.scenario.changes import SOURCES, Change
from cepac.scenario.files import FORMAT_VERSION
from cepac.scenario.inputs import MODEL, Inputs
from cepac.scenario.keys import STRATEGIES, Key
from cepac.scenario.rows import Rows

# Stores a table somewhere else and returns its path, or returns None to keep it inline.
TableStore = Callable[[Key, Rows], str | None]


def to_toml(inputs: Inputs[Any], store: TableStore = lambda key, rows: None) -> str:
    """Every value in force, defaults included, so that a later default cannot change a run."""
    sections: dict[Key, list[str]] = {(): [_assignment(*pair) for pair in heading(inputs)]}
    changes = [Change(key, entry) for key, entry in inputs._resolved().items()]
    for change in changes:
        line = _assignment(change.key[-1], _plain(change, (), store))
        sections.setdefault(change.key[:-1], []).append(line)
    sections[(SOURCES,)] = _source_lines(changes)
    for name, overrides in inputs._strategies.items():
        final = final_changes(overrides)
        sections[(STRATEGIES, name)] = [
            _assignment(change.name, _plain(change, (name,), store)) for change in final
        ]
        if lines := _source_lines(final):
            sections[(STRATEGIES, name, SOURCES)] = lines
    blocks = [
        "\n".join([f"[{'.'.join(map(_quoted, key))}]", *lines] if key else lines)
        for key, lines in sections.items()
    ]
    return "\n\n".join(blocks) + "\n"


def heading(inputs: Inputs[Any]) -> list[tuple[str, Any]]:
    """The keys that say how to read the others."""
    return [("format", FORMAT_VERSION), (MODEL, inputs._model)]


def final_changes(changes: list[Change]) -> list[Change]:
    """The last change to each key, in the order in which they act."""
    return list({change.name: change for change in reversed(changes)}.values())[::-1]


def _plain(change: Change, prefix: Key, store: TableStore) -> Any:
    value = change.entry.value
    if hasattr(value, "rows"):
        return store((*prefix, *change.key), value.rows) or value.rows.records()
    return False if value is None else value


def _source_lines(changes: list[Change]) -> list[str]:
    return [_assignment(c.name, c.entry.source) for c in changes if c.entry.source]


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else inline(name)


def _assignment(name: str, value: Any) -> str:
    if isinstance(value, list) and len(value) > 1:
        return f"{_quoted(name)} = [\n" + "".join(f"  {inline(row)},\n" for row in value) + "]"
    return f"{_quoted(name)} = {inline(value)}"


def inline(value: Any) -> str:
    """tomli-w would give each long row a section of its own, which is hard to read."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_quoted(k)} = {inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    return tomli_w.dumps({"_": value}).removeprefix("_ = ").rstrip("\n")
