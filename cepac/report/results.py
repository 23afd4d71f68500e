"""One result's tables, plots and notes as a report, or as a part of one."""

import shlex
from collections.abc import Iterator, Sequence
from datetime import date

from cepac.analysis.rerun import command_line
from cepac.messages import Alert, Caution, Message
from cepac.outcomes.contents import Part
from cepac.report.charts import charts_of
from cepac.report.document import (
    Attachment,
    Block,
    Bullets,
    Command,
    Document,
    Paragraph,
    Plots,
    Section,
    Style,
    Table,
)
from cepac.report.input_tables import input_blocks, tally
from cepac.results.base import Analysis, contents_of
from cepac.results.display import poor_fit_notes
from cepac.results.formatting import explained

_MOST_ROWS = 40  # of a table of details; an export has the longer ones
_MOST_COLUMNS = 10
IN_FULL = Paragraph("`cepac export` writes every table at full precision.", style="quiet")


def result_document(result: Analysis, file_name: str | None) -> Document:
    contents, inputs = contents_of(result), result.tables["inputs"]
    warnings = [Paragraph(text, style="caution") for text in poor_fit_notes(contents)]
    counted = Paragraph(f"The inputs are {tally(inputs)}.")
    sections = [
        Section("Results", [*headlines(result), counted]),
        Section("Details", [*details(result), IN_FULL]),
        Section("Inputs and sources", list(input_blocks(result.scenario, inputs))),
        Section("Repeating this run", list(repeating(result, file_name, "inputs.toml"))),
    ]
    return Document(contents.title, [*warnings, made_with(result)], sections)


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
    said = {str(note) for other in before for note in other.notes}
    notes = [n for n in contents.notes if not isinstance(n, Alert) and str(n) not in said]
    shown = [part for other in before for part in other.with_role("headline")]
    tables = list(explained([*shown, *contents.with_role("headline")]))[len(shown) :]
    for index, (part, meanings) in enumerate(tables):
        yield Table.of(part)
        yield from (Paragraph(str(meaning), style="quiet") for meaning in meanings)
        if index == 0:
            yield Bullets([Paragraph(str(note), style=_style_of(note)) for note in notes])
            yield Plots(charts_of(result))


def _style_of(note: Message) -> Style:
    return "caution" if isinstance(note, Caution) else ""


def details(result: Analysis) -> Iterator[Block]:
    """The tables that the command does not print, if they are short enough for a page."""
    contents = contents_of(result)
    parts = [*contents.with_role("headline"), *filter(_is_short, contents.with_role("detail"))]
    for part, meanings in explained(parts):
        if part.role == "detail":
            yield Table.of(part)
            yield from (Paragraph(str(meaning), style="quiet") for meaning in meanings)


def _is_short(part: Part) -> bool:
    return len(part.frame) <= _MOST_ROWS and part.frame.shape[1] <= _MOST_COLUMNS


def repeating(result: Analysis, file_name: str | None, inputs_name: str) -> Iterator[Block]:
    """The commands that repeat a result, from its file or from the page alone."""
    if file_name:
        yield Paragraph("The result's file holds all of its inputs:")
        yield Command(f"cepac rerun {shlex.quote(file_name)}")
    toml = contents_of(result).scenario_toml
    yield Attachment(inputs_name, toml, command_line(result, inputs_name))
