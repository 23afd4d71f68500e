"""The brief's budget: what each strategy adds to the programme's cost in each year."""

import math
from collections.abc import Iterator
from typing import Any

from cepac.analysis.comparison.verdicts import Difference
from cepac.report.brief.question import Question
from cepac.report.brief.wording import rounded
from cepac.report.document import Block, Column, Paragraph, Row, Table
from cepac.results.display import BUDGET_COUNTS
from cepac.scenario.countries import country_of
from cepac.scenario.listing import key_of

_MOST_YEARS = 6  # in the table; its total is of all
HEAD_COUNTS = ("cohort.groups", "budget.yearly_entrants", "budget.yearly_births")


def the_budget(question: Question) -> Iterator[Block]:
    if "budget" not in question.results:
        yield Paragraph("Not known: no budget was given.", style="missing")
        return
    notes = [note for note in question.results["budget"].notes if note.startswith(BUDGET_COUNTS)]
    yield Paragraph(" ".join([budget_sentence(question), *notes, *head_count_sentences(question)]))
    yield _by_year(question)


def head_count_sentences(question: Question) -> Iterator[str]:
    """A warning if the numbers of children are assumed, and so not the country's."""
    inputs, country = question.tables["budget"]["inputs"], country_of(question.scenario)
    statuses = inputs["status"][inputs["key"].map(key_of).isin(HEAD_COUNTS)]
    if len(statuses) and (statuses == "assumed").all():
        whose = f", and are not {country.name}'s" if country else ""
        yield f"The numbers of children are assumed{whose}."


def budget_sentence(question: Question) -> str:
    tables, name = question.tables["budget"], question.challenger
    totals, years = tables["totals"].set_index("strategy"), tables["budget"]["year"]
    today = totals["cost"][question.comparator]
    extra = Difference(totals["incremental_cost"][name], totals["incremental_cost_se"][name])
    change = f"{'add' if extra.mean > 0 else 'save'} {_large(question, abs(extra.mean))}"
    change += f", or {rounded(100 * abs(extra.mean) / today, 2)}%" if today else ""
    if not extra.sign:
        change = "cost the same" + ("" if extra.is_nil else ", within Monte Carlo noise")
    span = f"From {years.min()} to {years.max()}" if years.nunique() > 1 else f"In {years.min()}"
    return (
        f"{span}, {question.named[question.comparator]} costs {_large(question, today)}, and "
        f"{question.named[name]} would {change}."
    )


def _scale(largest: float) -> tuple[float, str]:
    return (1e9, "billion") if largest >= 1e9 else (1e6, "million") if largest >= 1e6 else (1, "")


def _large(question: Question, value: float) -> str:
    """A large amount in words, as in $4.5 million, or 7.8 billion MWK."""
    size, word = _scale(value)
    one = question.money(1)
    figure = f"{rounded(value / size)} {word}".strip()
    return f"${figure}" if one.startswith("$") else figure + one.removeprefix("1")


def _by_year(question: Question) -> Table:
    table = question.tables["budget"]["budget"]
    costs = table.pivot(index="strategy", columns="year", values="cost")
    years, today = costs.columns[:_MOST_YEARS], costs.loc[question.comparator]
    largest = today.to_numpy().max()
    size, word = _scale(largest)

    places = max(0, 3 - int(math.log10(max(largest / size, 1))))  # four digits of a year's cost

    def row(heading: str, values: Any) -> Row:
        each = [*values[years], values.sum()]
        return Row([heading, *(f"{value / size:z,.{places}f}" for value in each)])

    rows = [row(f"Cost of {question.short[question.comparator]}", today)]
    rows += [
        row(f"Extra for {question.short[n]}", costs.loc[n] - today) for n in question.rivals_shown
    ]
    unit = f"{word}s of {question.currency}" if word else question.currency
    width = 0.6 / (len(years) + 1)
    columns = [Column(str(year), "", True, width) for year in (*years, "All years")]
    return Table("", [Column(f"In {unit}, not discounted", share_of_width=0.4), *columns], rows)
