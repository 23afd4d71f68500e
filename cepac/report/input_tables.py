"""A report's tables of inputs: each with its label, value, status and source."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from cepac.messages.words import listed
from cepac.report.document import Block, Column, Heading, Row, Style, Table
from cepac.scenario import keys
from cepac.scenario.changes import USER
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.listing import key_of, status_counts, value_in_words

_COLUMN = re.compile(r"(?:^|(?<=, ))(\w+)=")
_RANGE = "uncertainty."
_MOST_VALUES = 30  # of a bundled table, beyond which nobody would read them on a page
_MEANINGS = {
    USER: "set for this analysis, by its author",
    "assumed": "a guess, for want of data",
    "fitted": "chosen so that the model meets observed outcomes",
    "derived": "worked out from published figures",
    "published": "stands in the cited source",
}
_COLUMNS = [
    Column(heading, share_of_width=share)
    for heading, share in (("Input", 0.27), ("Value", 0.3), ("Status", 0.1), ("Source", 0.33))
]
_STYLES: dict[str, Style] = {USER: "user", "assumed": "assumed"}


def tally(inputs: pd.DataFrame) -> str:
    """Count inputs by status, as in "3 set for this analysis, 52 assumed and 20 published"."""
    words = [
        f"{count} {'set for this analysis' if status == USER else status}"
        for status, count in status_counts(inputs).items()
    ]
    return listed(words)


def input_blocks(scenario: Inputs[Any], inputs: pd.DataFrame) -> Iterator[Block]:
    """The tables of all inputs: the author's own, then the shared ones, then each strategy's."""
    counts = status_counts(inputs)
    columns = [Column("Status"), Column("Inputs", is_numeric=True), Column("Meaning")]
    rows = [
        Row([name, str(n), _MEANINGS[name]], _STYLES.get(name, "")) for name, n in counts.items()
    ]
    yield Table("A table of values counts as one input", columns, rows)
    if USER in counts and len(counts) > 1:
        yield Heading("Set for this analysis")
        yield input_table(scenario, inputs[inputs["status"] == USER], names_strategy=True)
    for strategy, changes in inputs.groupby("strategy", sort=False):
        yield Heading(f"Changes in the strategy {strategy!s}" if strategy else "All inputs")
        yield input_table(scenario, changes)


def label_of(scenario: Inputs[Any], key: str) -> str:
    about = InputDescription(draft_of(scenario).schema, keys.split(key))
    return "Switched off" if about.field.is_section else about.label


def input_table(scenario: Inputs[Any], inputs: pd.DataFrame, names_strategy: bool = False) -> Table:
    """A table with a row for each input and source. The keys of a range count as one input."""
    by_input = defaultdict(list)
    for cell in inputs.to_dict("records"):
        key = key_of(cell["key"])
        key = key.rpartition(".")[0] if key.startswith(_RANGE) else key
        by_input[cell["strategy"], key, cell["status"], cell["source"]].append(cell)
    rows, above = [], None
    for (strategy, key, status, source), cells in by_input.items():
        whose = f", under {strategy}" if strategy and names_strategy else ""
        label = "Range" if key.startswith(_RANGE) else label_of(scenario, key)
        cited = "As above" if source == above else source
        texts = [f"{label}{whose}\n{key}", _values_text(key, cells), status, cited]
        rows.append(Row(texts, _STYLES.get(status, "")))
        above = source
    return Table("", _COLUMNS, rows)


def _values_text(key: str, cells: list[dict[Any, Any]]) -> str:
    """Word an input's values. A table names its columns once, and then each row's labels."""
    places = [cell["key"].removeprefix(key).removeprefix(", ").strip(".[]") for cell in cells]
    columns = ", ".join(_COLUMN.findall(places[0])).replace("_", " ")
    if len(cells) > _MOST_VALUES and cells[0]["status"] != USER:
        return f"{len(cells)} values{f', by {columns}' if columns else ''}. An export lists them."
    values = [
        ": ".join(filter(None, (_COLUMN.sub("", place), value_in_words(cell))))
        for place, cell in zip(places, cells, strict=True)
    ]
    return (f"By {columns}:\n" if columns else "") + "; ".join(values)
