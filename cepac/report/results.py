"""One result's tables, plots and notes as a report, or as a part of one."""

import shlex
from collections.abc import Iterator, Sequence
from datetime import date

from cepac.analysis.rerun import command_line
from cepac.messages import Caution, Message
from cepac.outcomes.contents import Part
from cepac.report import plots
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
from cepac.results import display, terms
from cepac.results.base import Analysis, contents_of

_MOST_ROWS = 40  # of a table of details; an export has the longer ones
_MOST_COLUMNS = 10
IN_FULL = Paragraph("`cepac export` writes every table at full precision.", style="quiet")


def result_document(result: Analysis, file_name: str | None) -> Document:
    contents, inputs = contents_of(result), result.tables["inputs"]
    warnings = [Paragraph(str(note), style="caution") for note in display.poor_fit_notes(contents)]
    counted = Paragraph(f"The inputs are {tally(inputs)}.")
    sections = [
        Section("Results", [*headlines(result), counted]),
        Section("Details", [*details(result), IN_FULL]),
        Section("Inputs and sources", list(input_blocks(result.scenario, inputs))),
        Section("Repeating this run", list(repeating(result, file_name, "inputs.toml"))),
    ]
    return Document(contents.title, [*warnings, made_with(result)], sections)


def made_with(result: Analysis) -> Paragraph:
    today, contents = date.today(), contents_of(result)
    return Paragraph(
        f"Written on {today.day} {today:%B %Y} from results of cepac {contents.version}, "
        "an independent implementation for research. It is not endorsed by the authors of CEPAC "
        "or of the other models that it follows. "
        f"The bundled inputs are of edition {contents.edition}.",
        style="quiet",
    )


def headlines(result: Analysis, earlier: Sequence[Analysis] = ()) -> Iterator[Block]:
    """The tables that the command prints, with its plots, notes and terms.

    A note or a term that an `earlier` result has given is left out.
    """
    contents, before = contents_of(result), list(map(contents_of, earlier))
    said = {*display.poor_fit_notes(contents), *(str(note) for one in before for note in one.notes)}
    notes = [note for note in contents.notes if str(note) not in said]
    own = contents.with_role("headline")
    shown = [part for one in before for part in one.with_role("headline")]
    for at, (part, meanings) in enumerate(list(terms.explained([*shown, *own]))[len(shown) :]):
        yield Table.of(part)
        yield from (Paragraph(meaning, style="quiet") for meaning in meanings)
        if at == 0:
            yield Bullets([Paragraph(str(note), style=_style_of(note)) for note in notes])
            yield Plots(plots.panels_of(result))


def _style_of(note: Message) -> Style:
    return "caution" if isinstance(note, Caution) else ""


def details(result: Analysis) -> Iterator[Block]:
    contents = contents_of(result)
    parts = [*contents.with_role("headline"), *filter(_is_short, contents.with_role("detail"))]
    for part, meanings in terms.explained(parts):
        if part.role == "detail":
            yield Table.of(part)
            yield from (Paragraph(meaning, style="quiet") for meaning in meanings)


def _is_short(part: Part) -> bool:
    return len(part.frame) <= _MOST_ROWS and part.frame.shape[1] <= _MOST_COLUMNS


def repeating(result: Analysis, file_name: str | None, inputs_name: str) -> Iterator[Block]:
    if file_name:
        yield Paragraph("The result's file holds all of its inputs:")
        yield Command(f"cepac rerun {shlex.quote(file_name)}")
    toml = contents_of(result).scenario_toml
    yield Attachment(inputs_name, toml, command_line(result, inputs_name))
