"""The brief's limitations: the model's own, those that these results show, and the analyst's."""

import csv
from collections.abc import Iterator

from cepac._editions import folder_of, read_bundled
from cepac.fitting.evidence import VALIDATION_RECORD
from cepac.messages.words import listed
from cepac.report.brief.affordability import HEAD_COUNTS
from cepac.report.brief.drivers import drivers_of
from cepac.report.brief.question import Question
from cepac.report.brief.wording import cut
from cepac.report.document import Block, Bullets, Paragraph
from cepac.results.display import POOR_FIT
from cepac.scenario.listing import USER, key_of, status_counts

_FITTED_BY = "scripts/fit_bases.py"  # in the source of every value of routine-care's fit


def the_limitations(question: Question) -> Iterator[Block]:
    cautions = {
        note
        for result in question.results.values()
        for note in result.notes
        if note.startswith(("Caution", POOR_FIT))
    }
    items = [Paragraph(sentence) for sentence in limitation_sentences(question)]
    if own := question.scenario.values.brief.limitations:
        items.append(Paragraph(cut(own, 360)))
    if cautions:
        some = f"are {len(cautions)} cautions" if len(cautions) > 1 else "is a caution"
        text = f"There {some} about the inputs, among the notes of the appendices. Read them first."
        items.insert(0, Paragraph(text, style="caution"))
    yield Bullets(items)


def limitation_sentences(question: Question) -> Iterator[str]:
    yield from _of_assumptions(question)
    yield validation_sentence(question)
    yield from _of_threshold(question)
    outcomes = question.outcomes
    each = (outcomes["discounted_cost"] / outcomes[question.measure.outcome])[question.comparator]
    if question.threshold is not None and each > question.threshold:
        yield (
            f"Care already costs {question.money(each)} for each year of health that these "
            "children have, which is above the threshold. So keeping them alive for longer seldom "
            "counts as good value, and losing health can. Check the cost of care and the threshold."
        )
    yield "No child infects anyone else, and mothers' own health is not counted."


def _of_assumptions(question: Question) -> Iterator[str]:
    inputs = question.tables["comparison"]["inputs"]
    counts = status_counts(inputs)
    if "assumed" not in counts:
        return
    assumed = {
        key_of(key)
        for tables in question.tables.values()
        for key in tables["inputs"].query("status == 'assumed'")["key"]
    }
    weighty = ["the cost of routine care"] if "costs.routine_care" in assumed else []
    if "budget" in question.results and assumed.intersection(HEAD_COUNTS):
        weighty.append("the numbers or the state of the children in the budget")
    sentence = f"{counts['assumed']} of the {sum(counts.values())} inputs are assumed"
    sentence += f", among them {listed(weighty)}." if weighty else "."
    if chief := next((one for one in drivers_of(question) if one.is_assumed and one.swing), None):
        sentence += f" Of the assumed ones that were varied, “{cut(chief.label, 60)}” matters most."
    yield sentence


def _of_threshold(question: Question) -> Iterator[str]:
    inputs = question.tables["comparison"]["inputs"].query("key == 'economics.threshold'")
    for status, source in inputs[["status", "source"]].tail(1).to_numpy():
        if status != USER:
            yield (
                "The threshold, or the most that a year of health is worth paying for, is "
                f"{status}: {cut(source, 150).rstrip('.')}."
            )


def validation_record(question: Question) -> dict[str, dict[str, float]]:
    """The bundled base's errors against published cohorts, if these inputs rest on its fit."""
    if not question.tables["comparison"]["inputs"]["source"].str.contains(_FITTED_BY).any():
        return {}
    record = read_bundled(folder_of(question.scenario.edition) / VALIDATION_RECORD)
    rows = csv.DictReader(record.splitlines())
    return {row.pop("split"): {name: float(cell) for name, cell in row.items()} for row in rows}


def validation_sentence(question: Question) -> str:
    if not (record := validation_record(question)):
        return "No test of these inputs against observed cohorts is on record."
    check = record["check"]
    return (
        f"On {check['outcomes']:.0f} published outcomes that the base model was never fitted to, "
        f"its median error is {check['median_relative_error']:.0%}. It does worst for newborns "
        "and for transmission, and no cohort was followed past about age 20."
    )
