"""The methods of a question, as far as its inputs and results tell them."""

from collections.abc import Iterator

from cepac.messages.words import capitalised, listed
from cepac.report.brief import wording
from cepac.report.brief.answer import description_of
from cepac.report.brief.limitations import validation_record, validation_sentence
from cepac.report.brief.question import Question
from cepac.report.document import Block, Column, Paragraph, Row, Table
from cepac.results.base import contents_of
from cepac.results.formatting import words
from cepac.scenario import population
from cepac.scenario.countries import country_of

_SPLITS = {
    "check": "Never fitted to",
    "fit": "Fitted to, so no validation",
    "context": "Other settings, mostly Europe and the United States",
}


def methods_of(question: Question) -> dict[str, str]:
    """The methods by topic. A first sentence can stand alone, as it does in the checklist."""
    values = question.scenario.strategy(question.comparator).values
    return {
        "Population": f"The cohort is of {population.who(values)}. {population.treatment(values)}.",
        "Setting": _setting(question),
        "Strategies": _strategies(question),
        "Perspective": values.brief.perspective
        or "That of the health-care provider. The model has prices for care, drugs, tests and "
        "illness, and none for families' time, travel or earnings.",
        "Time horizon": f"Each child is followed {population.horizon(values)}. Nothing that "
        "happens later is counted.",
        "Discounting": f"{wording.discounting(question)} That is from each child's entry.",
        "Outcomes": f"Health is compared as {question.measure.gains}. Life expectancy and deaths "
        "are given beside them.",
        "Measuring health": "Years of life come from the simulated months, in which the month of "
        "death counts as half.",
        "Valuing health": _valuing(question),
        "Costs": _costs(question),
        "Currency": _currency(question),
        "Model": _model(question),
        "Analysis": _analysis(question),
        "Uncertainty": _uncertainty(question),
    }


def methods(question: Question) -> Iterator[Block]:
    for topic, text in methods_of(question).items():
        if text:
            yield Paragraph(text, f"{topic}.")


def _setting(question: Question) -> str:
    if not (country := country_of(question.scenario)):
        return ""
    return (
        f"{country.name}. Choosing it sets only deaths from other causes, the threshold and the "
        "figures on births and mothers. The course of HIV, the care and the prices are not its "
        "own, unless their sources say so."
    )


def _strategies(question: Question) -> str:
    names = list(question.outcomes.index)
    described = [
        f"{name}: {text.rstrip('.')}." for name in names if (text := description_of(question, name))
    ]
    rivals = listed([f"“{name}”" for name in names if name != question.comparator])
    return "\n".join([f"The analysis sets {rivals} against “{question.comparator}”.", *described])


def _valuing(question: Question) -> str:
    return {
        "DALY": "Each month counts as 1 less its disability weight, with no age weights. DALYs "
        "averted are the gain in those discounted years.",
        "QALY": "Each month counts as its quality weight.",
    }.get(question.measure.year, "Every year of life counts the same.")


def _costs(question: Question) -> str:
    table = question.tables["comparison"].get("costs")
    if table is None or "component" not in table:
        return "No costs are given."
    components = listed([words(name) for name in dict.fromkeys(table["component"])])
    return (
        "The model counts what each child uses, and multiplies that by the prices among the "
        f"inputs. The components are: {components}."
    )


def _currency(question: Question) -> str:
    costs = question.scenario.values.costs
    text = f"Amounts are in {question.currency}."
    if not (costs and costs.price_year):
        return f"{text} No price year is set, so no price was converted."
    index = "the analyst's index" if costs.us_price_index else "the US GDP deflator"
    text += f" Dollar prices of other years are brought to {costs.price_year} by {index}."
    if costs.exchange_rate:
        text += f" One US$ is {costs.exchange_rate:,.10g} {costs.currency}."
    return text + (" Local prices have the analyst's index." if costs.local_price_index else "")


def _model(question: Question) -> str:
    return (
        f"cepac {contents_of(question.results['comparison']).version} is an open, patient-level "
        "Monte Carlo model after CEPAC-Pediatric (Ciaranello and others, 2013, PLoS ONE 8:e83389). "
        "It follows each child month by month, since risks depend on the child's own age, CD4 and "
        "history. CD4 falls without effective ART, and sets the risks of illness and death. "
        "Children may enter care, be suppressed, fail, become resistant, switch, be lost and "
        "return, as far as the inputs switch those on. Children infect no one. "
        f"The bundled inputs are of edition {question.scenario.edition}."
    )


def _analysis(question: Question) -> str:
    settings = question.results["comparison"].settings
    text = (
        f"Every strategy met the same {settings['children']:,} simulated children, from the seed "
        f"{settings['seed']}. A difference of under 1.96 standard errors is called Monte Carlo "
        "noise."
    )
    if question.threshold is not None:
        text += f" The best value is the highest net benefit, at {wording.at_threshold(question)}."
    return text


def _uncertainty(question: Question) -> str:
    done = []
    if sensitivity := question.results.get("sensitivity"):
        way = "together" if sensitivity.settings["two_way"] else "one at a time"
        inputs = len(sensitivity.scenario.values.uncertainty)
        done.append(
            f"{inputs} of the inputs {'were' if inputs > 1 else 'was'} varied {way}, "
            f"on {sensitivity.settings['children']:,} children"
        )
    if psa := question.results.get("psa"):
        done.append(
            f"a PSA made {psa.settings['draws']:,} draws, of {psa.settings['children']:,} "
            "children each"
        )
    if not done:
        return ""
    text = ", and ".join(done)
    return (
        f"{capitalised(text)}. Inputs with no range or distribution were held fixed, and "
        "the model's structure was not varied."
    )


def validation(question: Question) -> Iterator[Block]:
    yield Paragraph(validation_sentence(question))
    if record := validation_record(question):
        rows = [
            Row(
                [
                    words_for,
                    f"{record[split]['outcomes']:.0f}",
                    f"{record[split]['median_relative_error']:.0%}",
                    f"{record[split]['share_within_interval']:.0%}",
                ]
            )
            for split, words_for in _SPLITS.items()
        ]
        numbers = ("Outcomes", "Median error", "Within the study's 95% interval")
        columns = [Column("Published cohorts"), *(Column(name, "", True) for name in numbers)]
        yield Table("The base routine-care, as it is bundled, against the evidence", columns, rows)
        yield Paragraph(
            "These figures are not of the changes made for this question. The evidence was "
            "model-extracted from abstracts and tables, and almost all of it is from before "
            "dolutegravir. Infants who start ART by 3 months die about twice as often in the "
            "model as in four studies. `cepac validate routine-care` repeats the test."
        )
    yield Paragraph(
        "The program's own tests compare it with a plain month-by-month version of its rules, "
        "with an exact solution where there is one, and with runs of the original CEPAC. They "
        "show that it computes its rules, and not that the rules are true."
    )
