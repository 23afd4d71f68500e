"""The brief's findings: the question, the answer, how sure that is, and the budget."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from cepac.analysis.budget.roll_out import roll_out_notes
from cepac.analysis.comparison.differences import Difference, period_of_deaths
from cepac.analysis.strategies import EFFECTS, Strategies
from cepac.messages import Amount, Message, Rounded
from cepac.messages.words import capitalised
from cepac.outcomes.totals import difference
from cepac.report.brief.question import MOST_STRATEGIES, Question, cut
from cepac.report.charts import charts_of
from cepac.report.document import Block, Column, Paragraph, Plots, Row, Table
from cepac.scenario import population
from cepac.scenario.checks.economics import comparator_of
from cepac.scenario.countries.figures import country_of
from cepac.scenario.countries.notes import guessed_head_counts
from cepac.scenario.keys import split

_PER_CHILDREN = 1_000  # the denominator of gains in health
_MUCH_NOISE = 0.25  # of the variance between draws
_PLOT_INCHES = (4.9, 3.4)
_LONGEST_NAME_IN_PLOTS = 30  # or their legends need the room that the appendix has
_GLOSSES = {
    EFFECTS["dalys"]: "A DALY, or disability-adjusted life-year, is a year of healthy life that is "
    "lost. ",
    EFFECTS["qalys"]: "A QALY, or quality-adjusted life-year, is a year of life in full health. ",
}
_MOST_YEARS = 6  # in the table; its total is of all
HEAD_COUNTS = ("cohort.groups", "budget.yearly_entrants", "budget.yearly_births")


def the_question(question: Question) -> Iterator[Block]:
    values, name = question.scenario.values, question.named[question.comparator]
    asked = values.description if values.brief.title else ""  # or else it is the title
    gloss = "" if "current" in question.comparator.lower() else ", which is current practice"
    against = f"Each is set against {name}{gloss}."
    if comparator_of(question.scenario) is None:
        against = f"None is named as current practice, so the first, {name}, stands for it."
    cohort = question.scenario.strategy(question.comparator).values
    where = f" in {question.place}" if question.place else ""
    yield Paragraph(
        f"This compares {len(question.outcomes)} strategies{where}, for {population.who(cohort)}, "
        f"followed {population.horizon(cohort)}. {against}",
        cut(asked, 240),
    )


def the_answer(question: Question) -> Iterator[Block]:
    sentence, *more = answer_sentences(question)
    yield Paragraph(sentence, style="answer")
    if more:
        yield Paragraph(" ".join(more))


def answer_sentences(question: Question) -> Iterator[str]:
    """The sentences on which strategy is best. The first stands alone; noise picks no winner."""
    best, second = question.ranking[:2]
    named, challenger = question.named, question.challenger
    current, finding = named[question.comparator], question.finding(challenger)
    if question.threshold is None:
        yield f"Against {current}, {named[challenger]} {finding}."
        yield "No threshold says what health is worth, so no strategy is called the best value."
        return
    lead, opening = question.increment(best, second).net_benefit, f"At {question.threshold_text}"
    if not (lead and lead.sign):
        why = "are level" if lead and lead.is_nil else "cannot be told from Monte Carlo noise"
        yield f"{opening}, there is no clear best value: {named[best]} and {named[second]} {why}."
        yield f"Against {current}, {named[challenger]} {finding}."
    elif best == question.comparator:
        yield f"{opening}, {current} remains the best value: {named[challenger]} {finding}."
    else:
        yield f"{opening}, {named[best]} is the best value: against {current}, it {finding}."
    if question.increment(challenger).effect.sign < 0:
        yield from _harm_sentences(question)


def _harm_sentences(question: Question) -> Iterator[str]:
    """Say if the best-value strategy loses health, and which gains health most cheaply."""
    named, challenger = question.named, question.challenger
    if challenger == question.ranking[0]:
        lost = Rounded(-_PER_CHILDREN * question.increment(challenger).effect.mean)
        yield (
            f"But {named[challenger]} is worse for children's health: it loses {lost} "
            f"{question.measure.years} per {_PER_CHILDREN:,} children."
        )
    rivals = [name for name in question.ranking if name != question.comparator]
    gains = {name: gain for name in rivals if (gain := question.increment(name)).effect.sign > 0}
    if gains:
        name = min(gains, key=lambda name: gains[name].cost.mean / gains[name].effect.mean)
        yield f"The cheapest way to better health is {named[name]}, which {question.finding(name)}."


def side_by_side(question: Question) -> Iterator[Block]:
    """The table of the comparator and the best strategies, a column for each, and its footnote."""
    measure, outcomes, currency = question.measure, question.outcomes, question.currency
    increments = {name: question.increment(name) for name in question.rivals_shown}
    names, per = [question.comparator, *increments], f"per {_PER_CHILDREN:,}"

    def figure(cost: float) -> str:
        amount = Amount(abs(cost), currency)  # whose unit the heading names
        return ("-" if cost < 0 else "") + (str(amount) if amount.is_dollars else amount.figure)

    cells: dict[str, Mapping[str, object]] = {
        "What it is": {name: cut(question.description_of(name), 75) for name in names},
        "Years of life per child": {name: f"{outcomes['life_years'][name]:.2f}" for name in names},
        "Cost per child": {name: figure(outcomes["discounted_cost"][name]) for name in names},
        "Extra cost per child": {name: figure(gain.cost.mean) for name, gain in increments.items()},
        f"{capitalised(measure.gains)} {per} children": {
            name: Rounded(_PER_CHILDREN * gain.effect.mean) for name, gain in increments.items()
        },
    }
    if (table := question.tables["comparison"].get("against_comparator")) is not None:
        period = period_of_deaths(Strategies.of(question.scenario, None, None, None))
        if (young := table.get("incremental_effect_before_20")) is not None:
            gained = zip(table["strategy"], _PER_CHILDREN * young, strict=True)
            cells["Of those, before age 20"] = {name: Rounded(gain) for name, gain in gained}
        for column, heading in (
            ("deaths_averted", f"Deaths averted {per}, {period}"),
            ("infections_averted", f"HIV infections averted {per}"),
        ):
            averted = zip(table["strategy"], _PER_CHILDREN * table[column], strict=True)
            cells[heading] = {name: Rounded(number, 2) for name, number in averted}
    cells["Verdict"] = {name: gain.finding(measure, currency) for name, gain in increments.items()}
    *rows, verdicts = ([key, *(str(row.get(n, "")) for n in names)] for key, row in cells.items())
    body = [*(Row(row) for row in rows if any(row[1:])), Row(verdicts, "strong")]
    width = 0.7 / len(names)
    columns = [Column(question.short[name], "", True, width) for name in names]
    yield Table("", [Column(f"In {currency}", share_of_width=0.3), *columns], body)
    left_out = len(outcomes) - len(names)
    yield Paragraph(
        _GLOSSES.get(measure, "")
        + f"Costs are for all of follow-up. {question.discounting_sentence} Years of life and "
        "deaths are not."
        + (f" The appendix has {left_out} more of the strategies." if left_out else ""),
        style="quiet",
    )


def how_sure(question: Question) -> Iterator[Block]:
    if "psa" not in question.results:
        yield Paragraph(
            "Not known: no probabilistic sensitivity analysis (PSA) was given. The figures above "
            "allow for no doubt about the inputs.",
            style="missing",
        )
        return
    yield Paragraph(" ".join(certainty_sentences(question)))
    names = question.outcomes.index
    if len(names) <= MOST_STRATEGIES and max(map(len, names)) <= _LONGEST_NAME_IN_PLOTS:
        yield Plots(charts_of(question.results["psa"])[:2], _PLOT_INCHES)


def certainty_sentences(question: Question) -> Iterator[str]:
    tables, named = question.tables["psa"], question.named
    chances = tables["summary"].set_index("strategy")["share_best"]
    draws = tables["draws"].pivot(index="draw", columns="strategy")
    best, rival, current = question.ranking[0], question.challenger, question.comparator
    likeliest = str(chances.idxmax())
    but = f", but {named[likeliest]} in {_share_in_words(chances[likeliest])}"
    yield (
        f"The analysis was repeated {len(draws):,} times, with the uncertain inputs drawn from "
        f"their ranges. The best value was {named[best]} in {_share_in_words(chances[best])} of "
        f"them{but if chances[likeliest] > chances[best] else ''}."
    )
    cost, effect = (
        pd.Series(difference(draws[outcome][rival].to_numpy(), draws[outcome][current].to_numpy()))
        for outcome in ("discounted_cost", question.measure.outcome)
    )
    low, high = (Rounded(_PER_CHILDREN * effect.quantile(share)) for share in (0.025, 0.975))
    saved, gained = _share_in_words((cost < 0).mean()), _share_in_words((effect > 0).mean())
    yield (
        f"Against {named[current]}, {named[rival]} saved money in {saved} and gained health in "
        f"{gained}. The middle 95% of its {question.measure.gains} ran from {low} to {high} per "
        f"{_PER_CHILDREN:,} children."
    )
    rows = tables["increments"].set_index("outcome").loc[[question.measure.outcome]]
    noise = rows["share_of_variance_from_noise"][rows["strategy"].isin([rival, current])].max()
    if noise > _MUCH_NOISE:
        yield f"About {noise:.0%} of that variance is Monte Carlo noise, so the range is too wide."


def _share_in_words(share: float) -> str:
    """A share in words, never rounded to all or to none."""
    if share in (0, 1):
        return "all" if share else "none"
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def the_budget(question: Question) -> Iterator[Block]:
    if "budget" not in question.results:
        yield Paragraph("Not known: no budget was given.", style="missing")
        return
    notes = [str(note) for note in question.notes(Message) if note.code == "message.budget-counts"]
    impact, *warnings = budget_sentences(question)
    warnings += [str(n) for n in question.notes(Message) if n.code == "budget.reference-deaths"]
    yield Paragraph(" ".join([impact, *notes, *warnings]))
    yield _yearly_cost_table(question)


def budget_sentences(question: Question) -> Iterator[str]:
    """The challenger's budget impact, the roll-out, and a warning if the children are assumed."""
    tables, name = question.tables["budget"], question.challenger
    totals, years = tables["totals"].set_index("strategy"), tables["budget"]["year"]
    current = totals["cost"][question.comparator]
    extra = Difference(totals["incremental_cost"][name], totals["incremental_cost_se"][name])
    change = f"{'add' if extra.mean > 0 else 'save'} {_large_amount(question, abs(extra.mean))}"
    change += f", or {Rounded(100 * abs(extra.mean) / current, 2)}%" if current else ""
    if not extra.sign:
        change = "cost the same" + ("" if extra.is_nil else ", within Monte Carlo noise")
    span = f"From {years.min()} to {years.max()}" if years.nunique() > 1 else f"In {years.min()}"
    yield (
        f"{span}, {question.named[question.comparator]} costs {_large_amount(question, current)}, "
        f"and {question.named[name]} would {change}."
    )
    shown = {rival: question.named[rival] for rival in question.rivals_shown}
    yield from map(str, roll_out_notes(question.results["budget"].scenario, shown))
    scenario, country = question.results["budget"].scenario, country_of(question.scenario)
    are_guessed = [row for key in HEAD_COUNTS for row in guessed_head_counts(scenario, split(key))]
    if any(are_guessed):
        whose = f", and are not {country.name}'s" if country else ""
        which = "The" if all(are_guessed) else "Some of the"
        yield f"{which} numbers of children are assumed{whose}."


def _scale(largest: float) -> tuple[float, str]:
    """The multiple in which to give amounts up to this size, and its word."""
    return (1e9, "billion") if largest >= 1e9 else (1e6, "million") if largest >= 1e6 else (1, "")


def _large_amount(question: Question, value: float) -> str:
    """A large amount in words, as in $4.5 million, or 7.8 billion MWK."""
    size, word = _scale(value)
    amount, figure = Amount(value, question.currency), f"{Rounded(value / size)} {word}".strip()
    return f"${figure}" if amount.is_dollars else f"{figure} {amount.unit}"


def _yearly_cost_table(question: Question) -> Table:
    table = question.tables["budget"]["budget"]
    costs = table.pivot(index="strategy", columns="year", values="cost")
    years, current = costs.columns[:_MOST_YEARS], costs.loc[question.comparator]
    largest = current.to_numpy().max()
    size, word = _scale(largest)
    places = max(0, 3 - int(math.log10(max(largest / size, 1))))  # four digits of a year's cost

    def row(heading: str, values: Any) -> Row:
        amounts = [*values[years], values.sum()]
        return Row([heading, *(f"{value / size:z,.{places}f}" for value in amounts)])

    rows = [row(f"Cost of {question.short[question.comparator]}", current)]
    for name in question.rivals_shown:
        rows.append(row(f"Extra for {question.short[name]}", costs.loc[name] - current))
    unit = f"{word}s of {question.currency}" if word else question.currency
    width = 0.6 / (len(years) + 1)
    columns = [Column(str(year), "", True, width) for year in (*years, "All years")]
    return Table("", [Column(f"In {unit}, not discounted", share_of_width=0.4), *columns], rows)
