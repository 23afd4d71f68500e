"""One result's tables, plots, notes and inputs as a report, or as a part of one."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain
from typing import Any

import pandas as pd

from cepac.analysis.budget.roll_out import roll_out_notes
from cepac.analysis.rerun import command_line
from cepac.messages import Alert, Caution, Message
from cepac.messages.words import listed
from cepac.report import document
from cepac.report.charts import charts_of
from cepac.report.document import Block, Column, Heading, Paragraph, Plots, Row, Section, Table
from cepac.results.base import Analysis, contents_of
from cepac.results.display import explained, poor_fit_notes
from cepac.scenario import keys
from cepac.scenario.changes import USER
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.inputs import Inputs, changes_in_force, draft_of
from cepac.scenario.listing import as_text, key_of, row_selectors, status_counts, value_in_words
from cepac.tables.table import has_values

_MOST_ROWS = 40  # of a table of details; an export has the longer ones
_MOST_COLUMNS = 10
IN_FULL = Paragraph("“cepac export” writes every table at full precision.", style="quiet")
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
_STYLES: dict[str, document.Style] = {USER: "user", "assumed": "assumed"}


def result_document(result: Analysis, file_name: str | None) -> document.Document:
    contents, inputs = contents_of(result), result.tables["inputs"]
    warnings = [Paragraph(text, style="caution") for text in poor_fit_notes(contents)]
    counted = Paragraph(f"The inputs are {tally(inputs)}.")
    sections = [
        Section("Results", [*headlines(result), counted]),
        Section("Details", [*details(result), IN_FULL]),
        Section("Inputs and sources", list(input_blocks(result.scenario, inputs))),
        Section("Repeating this run", list(repeating(result, file_name, "inputs.toml"))),
    ]
    return document.Document(contents.title, [*warnings, made_with(result)], sections)


def made_with(result: Analysis) -> Paragraph:
    """The line under a report's title: its date, cepac's version and the inputs' edition."""
    today, contents = date.today(), contents_of(result)
    made = Message("report.made-with", day=today.day, date=today, version=contents.version)
    edition = Message("report.bundled-edition", edition=contents.edition)
    return Paragraph(f"{made} {edition}", style="quiet")


def headlines(result: Analysis, earlier: Sequence[Analysis] = ()) -> Iterator[Block]:
    """The tables that the command prints, with its plots, notes and terms.

    A note or a term that an `earlier` result has given is left out.
    """
    contents, before = contents_of(result), list(map(contents_of, earlier))
    earlier_notes = {str(note) for other in before for note in other.notes}
    roll_out = roll_out_notes(result.scenario) if result.kind == "budget" else []
    notes = [
        Paragraph(str(note), style="caution" if isinstance(note, Caution) else "")
        for note in dict.fromkeys([*roll_out, *contents.notes])  # release 1.1.0 stored none
        if not isinstance(note, Alert) and str(note) not in earlier_notes
    ]
    shown = [part for other in before for part in other.with_role("headline")]
    tables = list(explained([*shown, *contents.with_role("headline")]))[len(shown) :]
    for index, (part, meanings) in enumerate(tables):
        yield Table.from_part(part)
        yield from (Paragraph(str(meaning), style="quiet") for meaning in meanings)
        if index == 0:
            yield document.Bullets(notes)
            yield Plots(charts_of(result))


def details(result: Analysis) -> Iterator[Block]:
    """The tables that the command does not print, if they are short enough for a page."""
    contents = contents_of(result)
    short = [part for part in contents.with_role("detail") if len(part.frame) <= _MOST_ROWS]
    short = [part for part in short if len(part.frame.columns) <= _MOST_COLUMNS]
    for part, meanings in explained([*contents.with_role("headline"), *short]):
        if part.role == "detail":
            yield Table.from_part(part)
            yield from (Paragraph(str(meaning), style="quiet") for meaning in meanings)


def repeating(result: Analysis, file_name: str | None, inputs_name: str) -> Iterator[Block]:
    """The commands that repeat a result, from its file or from the page alone."""
    if file_name:
        yield Paragraph("The result's file holds all of its inputs:")
        yield document.Command(f"cepac rerun {shlex.quote(file_name)}")
    toml = contents_of(result).scenario_toml
    yield document.Attachment(inputs_name, toml, command_line(result, inputs_name))


def tally(inputs: pd.DataFrame) -> str:
    """Count inputs by status, as in "3 set for this analysis, 52 assumed and 20 published"."""
    counts = status_counts(inputs).items()
    return listed([f"{n} {'set for this analysis' if s == USER else s}" for s, n in counts])


def has_unlisted_values(inputs: pd.DataFrame) -> bool:
    """Whether a report would only name some table of these inputs, and not list its values."""
    bundled = inputs[inputs["status"] != USER]
    by_input = bundled.groupby(["strategy", bundled["key"].map(key_of), "status", "source"])
    return bool((by_input.size() > _MOST_VALUES).any())


def input_blocks(scenario: Inputs[Any], inputs: pd.DataFrame) -> Iterator[Block]:
    """The tables of all inputs: the user's, then the shared ones, then each strategy's."""
    counts, inputs = status_counts(inputs), with_labels(scenario, inputs)
    columns = [Column("Status"), Column("Inputs", is_numeric=True), Column("Meaning")]
    rows = [Row([s, str(n), _MEANINGS[s]], _STYLES.get(s, "")) for s, n in counts.items()]
    yield Table("A table of values counts as one input", columns, rows)
    if USER in counts and len(counts) > 1:
        yield Heading("Set for this analysis")
        yield input_table(scenario, inputs[inputs["status"] == USER], names_strategy=True)
    for strategy, changes in inputs.groupby("strategy", sort=False):
        yield Heading(f"Changes in the strategy {strategy!s}" if strategy else "All inputs")
        yield input_table(scenario, changes)


def label_of(scenario: Inputs[Any], key: str) -> str:
    """An input's label. A section is listed only where it is switched off."""
    spec = InputDescription(draft_of(scenario).schema, keys.split(key))
    return "Switched off" if spec.field.is_section else spec.label


def input_table(scenario: Inputs[Any], inputs: pd.DataFrame, names_strategy: bool = False) -> Table:
    """Tabulate a listing `with_labels`, by input and source. A range's keys count as one input."""
    by_input = defaultdict(list)
    for cell in inputs.to_dict("records"):
        is_range = cell["key"].startswith(_RANGE)
        key = cell["key"].rpartition(".")[0] if is_range else key_of(cell["key"])
        rest = cell["key"].removeprefix(key).removeprefix(", ").strip(".[]")  # such as `row 3`
        cell["labels"] = cell["labels"] or {"": rest}
        by_input[cell["strategy"], key, cell["status"], cell["source"]].append(cell)
    rows, above = [], None
    for (strategy, key, status, source), cells in by_input.items():
        whose = f", under {strategy}" if strategy and names_strategy else ""
        label = "Range" if key.startswith(_RANGE) else label_of(scenario, key)
        cited = "As above" if source == above else source
        texts = [f"{label}{whose}\n{key}", _values_text(cells), status, cited]
        rows.append(Row(texts, _STYLES.get(status, "")))
        above = source
    return Table("", _COLUMNS, rows)


def with_labels(scenario: Inputs[Any], inputs: pd.DataFrame) -> pd.DataFrame:
    """Add to a listing of inputs the `labels` of each table's cell, such as its event and age."""
    labels = {}
    for change in chain.from_iterable(changes_in_force(scenario).values()):
        if has_values(table := change.entry.value):
            for selector, row in zip(row_selectors(table), table.rows.records(), strict=True):
                labels[f"{change.name}[{selector}]"] = {c: as_text(row[c]) for c in table.axes}
        elif change.selector:  # as the user typed it
            pairs = [part.partition("=")[::2] for part in change.selector.split(", ")]
            if all(column.isidentifier() and label for column, label in pairs):
                labels[change.name] = dict(pairs)
    return inputs.assign(labels=inputs["key"].map(labels.get))


def _values_text(cells: list[dict[Any, Any]]) -> str:
    """Word an input's values. A table names its columns once, and then each row's labels."""
    columns = ", ".join(cells[0]["labels"]).replace("_", " ")
    if len(cells) > _MOST_VALUES and cells[0]["status"] != USER:
        return f"{len(cells)} values{f', by {columns}' if columns else ''}. An export lists them."
    pairs = ((", ".join(cell["labels"].values()), value_in_words(cell)) for cell in cells)
    values = "; ".join(": ".join(filter(None, pair)) for pair in pairs)
    return f"By {columns}:\n{values}" if columns else values
