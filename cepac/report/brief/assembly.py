"""A question's report: the brief's order, and the appendices on methods, validation and inputs."""

from collections.abc import Iterator, Mapping
from string import ascii_uppercase

import pandas as pd

from cepac.analysis.strategies import EFFECTS
from cepac.messages.words import capitalised, listed
from cepac.report import results
from cepac.report.brief import answer, limitations
from cepac.report.brief.checklist import checklist
from cepac.report.brief.question import Question, cut
from cepac.report.brief.validation import validation
from cepac.report.document import Block, Document, Heading, Paragraph, Section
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
_COUNTRY_SETS = (
    "Choosing {} sets only the inputs whose sources name it, such as deaths from other causes and "
    "the threshold. The course of HIV, the programme's care and the other prices are not its own."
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
    summaries = {topic: summary for topic, (summary, _) in methods_of(question).items()}
    yield "CHEERS checklist", checklist(question, summaries)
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
