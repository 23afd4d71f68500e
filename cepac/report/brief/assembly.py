"""The order of a question's report."""

from collections.abc import Iterator, Mapping
from string import ascii_uppercase

import pandas as pd

from cepac.messages.words import capitalised
from cepac.report import results
from cepac.report.brief import answer, limitations, methods
from cepac.report.brief.question import Question, cut
from cepac.report.document import Block, Document, Heading, Paragraph, Section
from cepac.report.input_tables import input_blocks, input_table
from cepac.results.base import contents_of

_TITLES = {
    "comparison": "the comparison",
    "sensitivity": "the sensitivity analysis",
    "psa": "the probabilistic sensitivity analysis",
    "budget": "the budget in detail",
}


def question_document(question: Question, file_names: Mapping[str, str]) -> Document:
    """The brief and its appendices. `file_names` are by kind, for results that have a file."""
    values, comparison = question.scenario.values, question.results["comparison"]
    brief = [
        Section("The question", list(answer.the_question(question))),
        Section("The answer", [*answer.the_answer(question), *answer.side_by_side(question)]),
        Section("How sure is that?", list(answer.how_sure(question))),
        Section("The budget", list(answer.the_budget(question))),
        Section("What drives the answer", list(limitations.what_drives_it(question))),
        Section("Limitations", list(limitations.the_limitations(question))),
    ]
    appendices = [
        Section(f"Appendix {letter}. {title}", list(blocks), starts_page=letter == "A")
        for letter, (title, blocks) in zip(
            ascii_uppercase, _appendices(question, file_names), strict=False
        )
    ]
    title = values.brief.title or values.description or contents_of(comparison).title
    authors = [Paragraph(cut(values.brief.authors, 200))] if values.brief.authors else []
    return Document(cut(title, 160), [*authors, results.made_with(comparison)], appendices, brief)


def _appendices(
    question: Question, file_names: Mapping[str, str]
) -> Iterator[tuple[str, Iterator[Block]]]:
    yield "Methods", methods.methods(question)
    yield "Validation", methods.validation(question)
    yield "CHEERS checklist", methods.checklist(question)
    for kind in question.results:
        yield capitalised(_TITLES[kind]), _result_blocks(question, kind)
    yield "Inputs and sources", _inputs(question)
    yield "Repeating this analysis", _repeating(question, file_names)


def _result_blocks(question: Question, kind: str) -> Iterator[Block]:
    result = question.results[kind]
    yield Paragraph(contents_of(result).title, style="quiet")
    earlier = list(question.results.values())[: list(question.results).index(kind)]
    yield from results.headlines(result, earlier)
    if kind == "comparison":  # The others' details repeat their headlines, or are long.
        yield from results.details(result)


def _inputs(question: Question) -> Iterator[Block]:
    """The comparison's inputs, and then those that only other analyses have, such as ranges."""
    inputs = question.tables["comparison"]["inputs"]
    yield from limitations.assumptions(question)
    yield from input_blocks(question.scenario, inputs)
    for kind, result in question.results.items():
        listing = question.tables[kind]["inputs"]
        further = listing.merge(inputs[["strategy", "key", "value"]], how="left", indicator=True)
        further = further[further.pop("_merge") == "left_only"]
        if len(further):
            yield Heading(f"Further inputs of {_TITLES[kind]}")
            yield input_table(result.scenario, further)
            inputs = pd.concat([inputs, further])


def _repeating(question: Question, file_names: Mapping[str, str]) -> Iterator[Block]:
    for kind, result in question.results.items():
        if len(question.results) > 1:
            yield Heading(capitalised(_TITLES[kind]))
        name = f"{kind}.toml" if len(question.results) > 1 else "inputs.toml"
        yield from results.repeating(result, file_names.get(kind), name)
    yield results.IN_FULL
