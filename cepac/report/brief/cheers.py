"""The 28 items of the CHEERS 2022 checklist, in our own words, and what this report has of each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from cepac.report.brief.answer import answer_sentences, certainty_sentences
from cepac.report.brief.limitations import validation_sentence
from cepac.report.brief.methods import methods_of
from cepac.report.brief.question import Question
from cepac.report.document import Block, Column, Paragraph, Row, Table
from cepac.report.input_tables import label_of, tally

_COLUMNS = [
    Column("No.", is_numeric=True, share_of_width=0.06),
    Column("The report should say", share_of_width=0.32),
    Column("This report", share_of_width=0.62),
]


@dataclass(frozen=True)
class _Item:
    asks: str
    topic: str = ""  # of what the product knows
    key: str = ""  # under [brief], for what only the analyst can write
    needs_analyst: bool = True  # if it has a key; or else the analyst's words only add to ours


_ITEMS = (
    _Item("A title that names the options and calls it an economic evaluation", key="title"),
    _Item("A summary of context, methods and results", "Summary"),
    _Item("Why the question is asked, and which decision it serves", "Question", "background"),
    _Item("Whether the analysis was planned beforehand", key="analysis_plan"),
    _Item("Who the people in the study are", "Population"),
    _Item("Where, and in what kind of health system", "Setting", "setting"),
    _Item("Which options are compared", "Strategies"),
    _Item("Whose costs are counted", "Perspective"),
    _Item("Over how long", "Time horizon"),
    _Item("At what rate the future is discounted", "Discounting"),
    _Item("Which measures of benefit and harm were chosen", "Outcomes"),
    _Item("How those were measured", "Measuring health"),
    _Item("How those were valued", "Valuing health"),
    _Item("How resources were counted and priced", "Costs", "costing", needs_analyst=False),
    _Item("The currency, its year, and any conversion", "Currency"),
    _Item("What the model is, and why it was used", "Model"),
    _Item("The analysis, its assumptions, and how the model was validated", "Validation"),
    _Item("How results may differ between subgroups", "Subgroups", "subgroups"),
    _Item("How the effects fall on different people", key="distribution"),
    _Item("How uncertainty was handled", "Uncertainty"),
    _Item("How patients and others took part", key="engagement"),
    _Item("Every input, with its range and source", "Inputs"),
    _Item("The main results", "Results"),
    _Item("What uncertainty does to the results", "Certainty"),
    _Item("What the part of patients and others changed", key="engagement_effect"),
    _Item("Limits, where else it holds, and how it fits what is known", "Limits", "discussion"),
    _Item("Who funded it", key="funding"),
    _Item("Any conflicts of interest", key="conflicts"),
)


def checklist(question: Question) -> Iterator[Block]:
    known, written = _known(question), vars(question.scenario.values.brief)
    rows = []
    for number, item in enumerate(_ITEMS, 1):
        texts, remedy = [known.get(item.topic, ""), written.get(item.key, "")], ""
        if item.key and item.needs_analyst and not written[item.key]:
            label = label_of(question.scenario, f"brief.{item.key}")
            remedy = f"Missing: fill in “{label}” on the sheet Brief (brief.{item.key})."
        elif not any(texts):
            remedy = "Missing: add a PSA, or run `cepac brief`."
        text = "\n".join(filter(None, [*texts, remedy]))
        rows.append(Row([str(number), item.asks, text], "missing" if remedy else ""))
    missing = sum(row.style == "missing" for row in rows)
    yield Paragraph(
        "CHEERS 2022 is the standard for reporting health economic evaluations. Its items are put "
        f"in our own words here. Of the {len(rows)}, {missing or 'none'} "
        f"{'is' if missing < 2 else 'are'} missing or incomplete."
    )
    yield Table("", _COLUMNS, rows)


def _known(question: Question) -> dict[str, str]:
    known = {topic: _first_sentence(text) for topic, text in methods_of(question).items()}
    by_group = "groups" in question.tables["comparison"]
    own_limits = question.scenario.values.brief.limitations
    return known | {
        "Summary": "The first two pages.",
        "Question": question.scenario.values.description,
        "Perspective": methods_of(question)["Perspective"],
        "Validation": f"{known['Analysis']} {validation_sentence(question)}",
        "Subgroups": "The comparison's details give outcomes by group." if by_group else "",
        "Inputs": f"The inputs are listed last: {tally(question.tables['comparison']['inputs'])}.",
        "Results": next(answer_sentences(question)),
        "Certainty": next(certainty_sentences(question)) if "psa" in question.results else "",
        "Limits": "\n".join(filter(None, ["See the brief's limitations.", own_limits])),
    }


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=\.)\s", text, maxsplit=1)[0]
