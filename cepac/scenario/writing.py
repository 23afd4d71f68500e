"""Inputs written back as one scenario file that extends nothing."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import starmap
from textwrap import wrap
from typing import Any

import tomli_w

from cepac.scenario.changes import SOURCES, USER, Change
from cepac.scenario.citations import CITED_KEY, as_rows, citations_in
from cepac.scenario.drafts import SHARED
from cepac.scenario.files import EDITION, FORMAT_VERSION, MODEL
from cepac.scenario.inputs import Inputs, changes_in_force
from cepac.scenario.keys import STRATEGIES
from cepac.scenario.preparing import with_defaults_stated
from cepac.scenario.prices.years import ADVICE, PRICE_YEARS, citations_of_years, price_year_lines
from cepac.scenario.sections import Key
from cepac.tables.rows import Rows
from cepac.tables.table import Table

# Stores a table somewhere else and returns its path, or returns None to keep it inline.
TableStore = Callable[[Key, Rows], str | None]

SOURCE_ADVICE = (
    "A value that you change is listed as yours. To say where it is from, replace its source."
)
CITED_ADVICE = "What each source was given for, so that a changed value is listed as yours."


def to_toml(inputs: Inputs[Any]) -> str:
    """TOML with every value in force, so that a later default cannot change a run."""
    return changes_as_toml(heading(inputs), changes_to_write(inputs), lambda key, rows: None)


def changes_as_toml(
    top: list[tuple[str, Any]], changes: Mapping[str, list[Change]], store: TableStore
) -> str:
    sections: dict[Key, list[str]] = {(): [_assignment(*pair) for pair in top]}
    for change in changes[SHARED]:
        line = _assignment(change.key[-1], _toml_value(change, (), store))
        sections.setdefault(change.key[:-1], []).append(line)
    for name, listed in changes.items():
        section = (STRATEGIES, name) if name else ()
        if name:
            lines = [_assignment(c.name, _toml_value(c, (name,), store)) for c in listed]
            sections[section] = lines
        if listed:
            sections[*section, SOURCES] = [
                _assignment(c.name, c.entry.source) for c in listed if c.entry.source
            ]
        if years := dict(line for change in listed for line in price_year_lines(change)):
            advice = [] if name else [f"# {line}" for line in wrap(ADVICE, 98)]
            sections[*section, PRICE_YEARS] = [*advice, *starmap(_assignment, years.items())]
    cited = citation_table(changes)
    sections[CITED_KEY[:1]] = [
        f"# {CITED_ADVICE}",
        _assignment(CITED_KEY[1], store(CITED_KEY[:1], cited) or cited.records()),
    ]
    blocks = [
        "\n".join([f"[{'.'.join(map(_quoted, key))}]", *lines] if key else lines)
        for key, lines in sections.items()
    ]
    return "\n\n".join(blocks) + "\n"


def citation_table(changes: Mapping[str, list[Change]]) -> Rows:
    """The value that each source and each price year is written for."""
    return as_rows([*citations_in(changes), *citations_of_years(changes)])


def heading(inputs: Inputs[Any]) -> list[tuple[str, Any]]:
    """The keys at the top of a written file, which say how to read the others."""
    return [("format", FORMAT_VERSION), (MODEL, inputs.model), (EDITION, inputs.edition)]


def changes_to_write(inputs: Inputs[Any]) -> dict[str, list[Change]]:
    """The shared values and each strategy's changes, with nothing implied and nothing undone."""
    by_strategy = changes_in_force(with_defaults_stated(inputs)).items()
    return {
        name: changes if name == SHARED else _without_undone(changes)
        for name, changes in by_strategy
    }


def _without_undone(changes: list[Change]) -> list[Change]:
    """A strategy's changes in the order in which they act, less those that a later one undoes."""
    in_force: list[Change] = []
    for change in changes:
        if change.selector is None:
            in_force = [old for old in in_force if old.key[: len(change.key)] != change.key]
        # Without a source of its own, it would be read back with that of its table or section.
        source = change.entry.source or f"{USER}: set in {change.entry.origin}"
        in_force = [old for old in in_force if old.name != change.name]
        in_force.append(replace(change, entry=replace(change.entry, source=source)))
    return in_force


def _toml_value(change: Change, prefix: Key, store: TableStore) -> Any:
    """A change's value as TOML holds it: a table is a path or rows, and a removal is false."""
    value = change.entry.value
    if isinstance(value, Table):
        return store((*prefix, *change.key), value.rows) or value.rows.records()
    return False if value is None else value


@lru_cache(1_024)
def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else inline(name)


def _assignment(name: str, value: Any) -> str:
    if isinstance(value, list) and len(value) > 1:
        return f"{_quoted(name)} = [\n" + "".join(f"  {inline(row)},\n" for row in value) + "]"
    return f"{_quoted(name)} = {inline(value)}"


def inline(value: Any) -> str:
    """A value as TOML on one line. tomli-w would give each long row a section of its own."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_quoted(k)} = {inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    return _literal(value)


@lru_cache(1_024, typed=True)  # labels and sources recur in row after row
def _literal(value: Any) -> str:
    return tomli_w.dumps({"_": value}).removeprefix("_ = ").rstrip("\n")
