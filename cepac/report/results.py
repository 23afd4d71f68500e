"""One result's tables, plots and notes as a report, or as a part of one."""

import re
import shlex
from collections.abc import Collection, Iterable, Iterator
from datetime import date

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
    Table,
)
from cepac.report.input_tables import input_blocks, tally
from cepac.results import display
from cepac.results.classes import Analysis, contents_of
from cepac.results.rerun import command_line

_MOST_ROWS = 40  # of a table of details; an export has the longer ones
_MOST_COLUMNS = 10
_TERMS = {
    "DALY": "a disability-adjusted life-year, or one year of healthy life that is lost.",
    "ICER": "the extra cost of a year gained, against the strategy that the table names, or else "
    "the next cheaper one on the frontier.",
    "Frontier": "the strategies that no other, and no mix of two others, beats on cost and effect.",
    "Dominated": "another strategy costs no more and does no less.",
    "Extended dominance": "dominated by a mix of two other strategies.",
    "Net benefit": "the effect times the threshold, minus the cost.",
    "SE": "the standard error, which here is the noise of simulating only so many children.",
    "EVPI": "the expected value of perfect information: the most that further research is worth.",
    "RMSE": "the root mean square error.",
}
IN_FULL = Paragraph("`cepac export` writes every table at full precision.", style="quiet")


def result_document(result: Analysis, file_name: str | None) -> Document:
    contents, inputs = contents_of(result), result.tables["inputs"]
    warnings = [Paragraph(note, style="caution") for note in display.poor_fit_notes(contents)]
    counted = Paragraph(f"The inputs are {tally(inputs)}.")
    sections = [
        Section("Results", [*headlines(result), *terms([result]), counted]),
        Section("Details", [*details(result), IN_FULL]),
        Section("Inputs and sources", list(input_blocks(result.scenario, inputs))),
        Section("Repeating this run", list(repeating(result, file_name, "inputs.toml"))),
    ]
    return Document(contents.title, [*warnings, made_with(result)], sections)


def made_with(result: Analysis) -> Paragraph:
    today, version = date.today(), contents_of(result).version
    return Paragraph(
        f"Written on {today.day} {today:%B %Y} from results of cepac {version}, "
        "an independent implementation for research. It is not endorsed by the authors of CEPAC "
        "or of the other models that it follows.",
        style="quiet",
    )


def headlines(result: Analysis, said: Collection[str] = ()) -> Iterator[Block]:
    """The tables that the command prints, with its plots and the notes that are not yet `said`."""
    contents = contents_of(result)
    tables = list(map(Table.of, contents.with_role("headline")))
    notes = [n for n in contents.notes if n not in (*said, *display.poor_fit_notes(contents))]
    yield tables[0]
    yield Bullets([Paragraph(n, style="caution" if n.startswith("Caution") else "") for n in notes])
    yield Plots(plots.panels_of(result))
    yield from tables[1:]


def terms(results: Iterable[Analysis]) -> Iterator[Paragraph]:
    """The meanings of those that their main tables use."""
    tables = [Table.of(part) for one in results for part in contents_of(one).with_role("headline")]
    words = " ".join(
        f"{t.caption} {' '.join(c.heading for c in t.columns)} {t.rows}" for t in tables
    )
    for term, meaning in _TERMS.items():
        if re.search(rf"\b{term}s?\b", words, re.IGNORECASE):
            yield Paragraph(meaning, f"{term}:", "quiet")


def details(result: Analysis) -> Iterator[Table]:
    for part in contents_of(result).with_role("detail"):
        if len(part.frame) <= _MOST_ROWS and part.frame.shape[1] <= _MOST_COLUMNS:
            yield Table.of(part)


def repeating(result: Analysis, file_name: str | None, inputs_name: str) -> Iterator[Block]:
    if file_name:
        yield Paragraph("The result's file holds all of its inputs:")
        yield Command(f"cepac rerun {shlex.quote(file_name)}")
    toml = contents_of(result).scenario_toml
    yield Attachment(inputs_name, toml, command_line(result, inputs_name))
