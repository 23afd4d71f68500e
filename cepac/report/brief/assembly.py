"""A question's report: the brief's order, and the appendices on methods, CHEERS and inputs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from string import ascii_uppercase

import pandas as pd

from cepac.analysis.strategies import EFFECTS
from cepac.messages.words import capitalised, listed
from cepac.report import document, results
from cepac.report.brief import answer, limitations
from cepac.report.brief.question import Question, cut
from cepac.report.document import Block, Column, Document, Heading, Paragraph, Row, Section, Table
from cepac.results.base import contents_of
from cepac.results.display import component_words
from cepac.scenario import population
from cepac.scenario.countries.figures import country_of

_TITLES = {
    "comparison": "the comparison",
    "sensitivity": "the sensitivity analysis",
    "psa": "the probabilistic sensitivity analysis",
    "budget": "the budget in detail",
}
_SPLITS = {
    "check": "Never fitted to",
    "fit": "Fitted to, so no validation",
    "context": "Other settings, mostly Europe and the United States",
}
_COUNTRY_SETS = (
    "Choosing {} sets only deaths from other causes, the threshold and the figures on births and "
    "mothers. The course of HIV, the care and the prices are not its own, unless their sources say "
    "so."
)
_NO_COUNTRY = (
    "No country's bundled figures are used. The course of HIV, the care and the prices are not its "
    "own, unless their sources say so."
)
_PERSPECTIVE = (
    "That of the health-care provider. The model has prices for care, drugs, tests and illness, "
    "and none for families' time, travel or earnings."
)
_MEASUREMENT = (
    "Years of life come from the simulated months, in which the month of death counts as half."
)
_VALUATIONS = {
    EFFECTS["life_years"]: ("Every year of life counts the same.", ""),
    EFFECTS["qalys"]: ("Each month counts as its quality weight.", ""),
    EFFECTS["dalys"]: (
        "Each month counts as 1 less its disability weight, with no age weights.",
        "DALYs averted are the gain in those discounted years.",
    ),
}
_HELD_FIXED = (
    "Inputs with no range or distribution were held fixed, and the model's structure was not "
    "varied."
)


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
        Section(f"Appendix {ascii_uppercase[index]}. {title}", list(blocks), starts_page=not index)
        for index, (title, blocks) in enumerate(_appendices(question, file_names))
    ]
    title = values.brief.title or values.description or contents_of(comparison).title
    authors = [Paragraph(cut(values.brief.authors, 200))] if values.brief.authors else []
    return Document(cut(title, 160), [*authors, results.made_with(comparison)], appendices, brief)


def _appendices(
    question: Question, file_names: Mapping[str, str]
) -> Iterator[tuple[str, Iterator[Block]]]:
    yield "Methods", methods(question)
    yield "Validation", validation(question)
    yield "CHEERS checklist", checklist(question)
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
    """The appendix of inputs: the comparison's, then those of other analyses, such as ranges."""
    inputs = question.tables["comparison"]["inputs"]
    yield from limitations.assumptions(question)
    yield from results.input_blocks(question.scenario, inputs)
    for kind, result in question.results.items():
        listing = question.tables[kind]["inputs"]
        further = listing.merge(inputs[["strategy", "key", "value"]], how="left", indicator=True)
        further = further[further.pop("_merge") == "left_only"]
        if len(further):
            yield Heading(f"Further inputs of {_TITLES[kind]}")
            yield results.input_table(
                result.scenario, results.with_labels(result.scenario, further)
            )
            inputs = pd.concat([inputs, further])


def _repeating(question: Question, file_names: Mapping[str, str]) -> Iterator[Block]:
    for kind, result in question.results.items():
        if len(question.results) > 1:
            yield Heading(capitalised(_TITLES[kind]))
        name = f"{kind}.toml" if len(question.results) > 1 else "inputs.toml"
        yield from results.repeating(result, file_names.get(kind), name)
    yield results.IN_FULL


def methods_of(question: Question) -> dict[str, tuple[str, str]]:
    """The methods by topic: a sentence that stands alone in the checklist, and any further text."""
    values = question.scenario.strategy(question.comparator).values
    return {
        "Population": (
            f"The cohort is of {population.who(values)}.",
            f"{population.treatment(values)}.",
        ),
        "Setting": _setting(question),
        "Strategies": _strategies(question),
        "Perspective": (values.brief.perspective or _PERSPECTIVE, ""),
        "Time horizon": (
            f"Each child is followed {population.horizon(values)}.",
            "Nothing that happens later is counted.",
        ),
        "Discounting": (question.discounting_sentence, "That is from each child's entry."),
        "Outcomes": (
            f"Health is compared as {question.measure.gains}.",
            "Life expectancy and deaths are given beside them.",
        ),
        "Measuring health": (_MEASUREMENT, ""),
        "Valuing health": _VALUATIONS[question.measure],
        "Costs": _costs(question),
        "Currency": (f"Amounts are in {question.currency}.", _price_conversion(question)),
        "Model": _model(question),
        "Analysis": _analysis(question),
        "Uncertainty": _uncertainty(question),
    }


def methods(question: Question) -> Iterator[Block]:
    for topic, texts in methods_of(question).items():
        if text := ("\n" if topic == "Strategies" else " ").join(filter(None, texts)):
            yield Paragraph(text, f"{topic}.")


def _setting(question: Question) -> tuple[str, str]:
    if country := country_of(question.scenario):
        return f"{question.place}.", _COUNTRY_SETS.format(country.name)
    return (f"{question.place}.", _NO_COUNTRY) if question.place else ("", "")


def _strategies(question: Question) -> tuple[str, str]:
    descriptions = {name: question.description_of(name) for name in question.outcomes.index}
    lines = [f"{name}: {text.rstrip('.')}." for name, text in descriptions.items() if text]
    rivals = listed([f"“{name}”" for name in descriptions if name != question.comparator])
    return f"The analysis sets {rivals} against “{question.comparator}”.", "\n".join(lines)


def _costs(question: Question) -> tuple[str, str]:
    table = question.tables["comparison"].get("costs")
    if table is None or "component" not in table:
        return "No costs are given.", ""
    components = listed([component_words(name) for name in dict.fromkeys(table["component"])])
    return (
        "The model counts what each child uses, and multiplies that by the prices among the "
        "inputs.",
        f"The components are: {components}.",
    )


def _price_conversion(question: Question) -> str:
    costs = question.scenario.values.costs
    if not (costs and costs.price_year):
        return "No price year is set, so no price was converted."
    index = "the analyst's index" if costs.us_price_index else "the US GDP deflator"
    text = f"Dollar prices of other years are brought to {costs.price_year} by {index}."
    if costs.exchange_rate:
        text += f" One US$ is {costs.exchange_rate:,.10g} {costs.currency}."
    return text + (" Local prices have the analyst's index." if costs.local_price_index else "")


def _model(question: Question) -> tuple[str, str]:
    return (
        f"cepac {contents_of(question.results['comparison']).version} is an open, patient-level "
        "Monte Carlo model after CEPAC-Pediatric (Ciaranello and others, 2013, PLoS ONE 8:e83389).",
        "It follows each child month by month, since risks depend on the child's own age, CD4 and "
        "history. CD4 falls without effective ART, and sets the risks of illness and death. "
        "Children may enter care, be suppressed, fail, become resistant, switch, be lost and "
        "return, as far as the inputs switch those on. Children infect no one. "
        f"The bundled inputs are of edition {question.scenario.edition}.",
    )


def _analysis(question: Question) -> tuple[str, str]:
    children, seed = map(question.results["comparison"].settings.get, ("children", "seed"))
    text = "A difference of under 1.96 standard errors is called Monte Carlo noise."
    if question.threshold is not None:
        text += f" The best value is the highest net benefit, at {question.threshold_text}."
    cohort = f"the same {children:,} simulated children, from the seed {seed}"
    return f"Every strategy met {cohort}.", text


def _uncertainty(question: Question) -> tuple[str, str]:
    done = []
    if sensitivity := question.results.get("sensitivity"):
        way = "together" if sensitivity.settings["two_way"] else "one at a time"
        inputs = len(sensitivity.scenario.values.uncertainty)
        done.append(
            f"{inputs} of the inputs {'were' if inputs > 1 else 'was'} varied {way}, "
            f"on {sensitivity.settings['children']:,} children"
        )
    if psa := question.results.get("psa"):
        draws, children = psa.settings["draws"], psa.settings["children"]
        done.append(f"a PSA made {draws:,} draws, of {children:,} children each")
    return (capitalised(", and ".join(done)) + ".", _HELD_FIXED) if done else ("", "")


def validation(question: Question) -> Iterator[Block]:
    yield Paragraph(limitations.validation_sentence(question))
    if record := limitations.validation_record(question):
        specs = {"outcomes": ".0f", "median_relative_error": ".0%", "share_within_interval": ".0%"}
        rows = [
            Row([heading, *(format(record[split][name], specs[name]) for name in specs)])
            for split, heading in _SPLITS.items()
        ]
        numbers = ("Outcomes", "Median error", "Within the study's 95% interval")
        columns = [Column("Published cohorts"), *(Column(name, "", True) for name in numbers)]
        yield Table("The base routine-care, as it is bundled, against the evidence", columns, rows)
        yield Paragraph(
            "These figures are not of the changes made for this question. The evidence was "
            "model-extracted from abstracts and tables, and almost all of it is from before "
            "dolutegravir. Infants who start ART by 3 months die about twice as often in the "
            "model as in four studies. This command repeats the test:"
        )
        yield document.Command(f"cepac validate routine-care@{question.scenario.edition}")
    yield Paragraph(
        "The program's own tests compare it with a plain month-by-month version of its rules, "
        "with an exact solution where there is one, and with runs of the original CEPAC. They "
        "show that it computes its rules, and not that the rules are true."
    )


@dataclass(frozen=True)
class _Item:
    """One of the 28 items of CHEERS 2022, in our own words."""

    asks: str
    topic: str = ""  # the key of its answer in `_checklist_answers`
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
    answers, written = _checklist_answers(question), vars(question.scenario.values.brief)
    rows = []
    for number, item in enumerate(_ITEMS, 1):
        texts, remedy = [answers.get(item.topic, ""), written.get(item.key, "")], ""
        if item.key and item.needs_analyst and not written[item.key]:
            label = results.label_of(question.scenario, f"brief.{item.key}")
            remedy = f"Missing: fill in “{label}” on the sheet Brief (brief.{item.key})."
        elif not any(texts):
            remedy = "Missing: add a PSA, or run “cepac brief”."
        text = "\n".join(filter(None, [*texts, remedy]))
        rows.append(Row([str(number), item.asks, text], "missing" if remedy else ""))
    missing = sum(row.style == "missing" for row in rows)
    yield Paragraph(
        "CHEERS 2022 is the standard for reporting health economic evaluations. Its items are put "
        f"in our own words here. Of the {len(rows)}, {missing or 'none'} "
        f"{'is' if missing < 2 else 'are'} missing or incomplete."
    )
    widths = {"The report should say": 0.32, "This report": 0.62}
    columns = [Column(heading, share_of_width=width) for heading, width in widths.items()]
    yield Table("", [Column("No.", "", True, 0.06), *columns], rows)


def _checklist_answers(question: Question) -> dict[str, str]:
    """What the results can tell the checklist without the analyst, by topic."""
    answers = {topic: summary for topic, (summary, _) in methods_of(question).items()}
    tables = question.tables["comparison"]
    analysts_limits, has_psa = question.scenario.values.brief.limitations, "psa" in question.results
    return answers | {
        "Summary": "The first two pages.",
        "Question": question.scenario.values.description,
        "Validation": f"{answers['Analysis']} {limitations.validation_sentence(question)}",
        "Subgroups": "The comparison's details give outcomes by group."
        if "groups" in tables
        else "",
        "Inputs": f"The inputs are listed last: {results.tally(tables['inputs'])}.",
        "Results": next(answer.answer_sentences(question)),
        "Certainty": next(answer.certainty_sentences(question)) if has_psa else "",
        "Limits": "\n".join(filter(None, ["See the brief's limitations.", analysts_limits])),
    }
