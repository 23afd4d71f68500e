"""The brief's first page: the question, the answer, the strategies, and how sure that is."""

from collections.abc import Callable, Iterator

import pandas as pd

from cepac.messages.words import capitalised
from cepac.report import plots
from cepac.report.brief.question import MOST_STRATEGIES, Question
from cepac.report.brief.wording import at_threshold, cut, discounting, rounded, where, who
from cepac.report.document import Block, Column, Paragraph, Plots, Row, Table
from cepac.scenario.checks.economics import comparator_of
from cepac.scenario.inputs import draft_of

_PER = 1_000  # children, for health
_MUCH_NOISE = 0.25  # of the variance between draws
_PLOT_INCHES = (4.9, 3.4)
_LONGEST_NAME_IN_PLOTS = 30  # or their legends need the room that the appendix has
_GLOSSES = {
    "DALY": "A DALY, or disability-adjusted life-year, is a year of healthy life that is lost. ",
    "QALY": "A QALY, or quality-adjusted life-year, is a year of life in full health. ",
}


def the_question(question: Question) -> Iterator[Block]:
    values, name = question.scenario.values, question.named[question.comparator]
    asked = values.description if values.brief.title else ""  # or else it is the title
    is_named = comparator_of(question.scenario) is not None
    gloss = "" if "current" in question.comparator.lower() else ", which is current practice"
    yield Paragraph(
        f"This compares {len(question.outcomes)} strategies{where(question)}, for {who(question)}. "
        + (
            f"Each is set against {name}{gloss}."
            if is_named
            else f"None is named as current practice, so the first, {name}, stands for it."
        ),
        cut(asked, 240),
    )


def the_answer(question: Question) -> Iterator[Block]:
    sentence, *more = answer_sentences(question)
    yield Paragraph(sentence, style="answer")
    if more:
        yield Paragraph(" ".join(more))


def answer_sentences(question: Question) -> Iterator[str]:
    """The answer. Its first sentence stands alone, and none names a winner picked by noise."""
    best, second = question.ranking[:2]
    named, challenger = question.named, question.challenger
    current, finding = named[question.comparator], question.finding(challenger)
    if question.threshold is None:
        yield f"Against {current}, {named[challenger]} {finding}."
        yield "No threshold says what health is worth, so no strategy is called the best value."
        return
    lead, at = question.increment(best, second).net_benefit, f"At {at_threshold(question)}"
    if not (lead and lead.sign):
        why = "are level" if lead and lead.is_nil else "cannot be told from Monte Carlo noise"
        yield f"{at}, there is no clear best value: {named[best]} and {named[second]} {why}."
        yield f"Against {current}, {named[challenger]} {finding}."
    elif best == question.comparator:
        yield f"{at}, {current} remains the best value: {named[challenger]} {finding}."
    else:
        yield f"{at}, {named[best]} is the best value: against {current}, it {finding}."
    if question.increment(challenger).effect.sign < 0:
        if best == challenger:
            yield _harm(question)
        yield from _for_more_health(question)


def _harm(question: Question) -> str:
    """The health that the best value loses, so that no reader takes it for the best care."""
    lost = rounded(-_PER * question.increment(question.challenger).effect.mean)
    return (
        f"But {question.named[question.challenger]} is worse for children's health: it loses "
        f"{lost} {question.measure.year}s per {_PER:,} children."
    )


def _for_more_health(question: Question) -> Iterator[str]:
    rivals = [name for name in question.ranking if name != question.comparator]
    gains = {name: one for name in rivals if (one := question.increment(name)).effect.sign > 0}
    if gains:
        name = min(gains, key=lambda name: gains[name].cost.mean / gains[name].effect.mean)
        yield (
            f"The cheapest way to better health is {question.named[name]}, which "
            f"{question.finding(name)}."
        )


def side_by_side(question: Question) -> Iterator[Block]:
    rivals, measure, outcomes = question.rivals_shown, question.measure, question.outcomes
    names, increments = [question.comparator, *rivals], {n: question.increment(n) for n in rivals}

    def of_all(heading: str, cell: Callable[[str], str]) -> Row:
        return Row([heading, *map(cell, names)])

    def of_rivals(heading: str, cell: Callable[[str], str]) -> Row:
        return Row([heading, "", *map(cell, rivals)])

    def figure(cost: float) -> str:
        return question.money(cost).partition(" ")[0]  # The heading names the currency.

    rows = [
        of_all("What it is", lambda name: cut(description_of(question, name), 75)),
        of_all("Years of life per child", lambda name: f"{outcomes['life_years'][name]:.2f}"),
        of_all("Cost per child", lambda name: figure(outcomes["discounted_cost"][name])),
        of_rivals("Extra cost per child", lambda name: figure(increments[name].cost.mean)),
        of_rivals(
            f"{capitalised(measure.gains)} per {_PER:,} children",
            lambda name: rounded(_PER * increments[name].effect.mean),
        ),
        *(of_rivals(heading, cells.__getitem__) for heading, cells in _averted(question)),
    ]
    verdict = of_rivals("Verdict", lambda n: str(increments[n].finding(measure, question.currency)))
    rows = [row for row in rows if any(row.cells[1:])] + [Row(verdict.cells, "strong")]
    width = 0.7 / len(names)
    columns = [Column(question.short[name], "", True, width) for name in names]
    yield Table("", [Column(f"In {question.currency}", share_of_width=0.3), *columns], rows)
    left_out = len(outcomes) - len(names)
    yield Paragraph(
        _GLOSSES.get(measure.year, "")
        + f"Costs are for all of follow-up. {discounting(question)} Years of life and deaths are "
        "not." + (f" The appendix has {left_out} more of the strategies." if left_out else ""),
        style="quiet",
    )


def description_of(question: Question, strategy: str) -> str:
    changes = draft_of(question.scenario).strategies[strategy]
    return next((c.entry.value for c in reversed(changes) if c.key == ("description",)), "")


def _averted(question: Question) -> Iterator[tuple[str, dict[str, str]]]:
    if (table := question.tables["comparison"].get("against_comparator")) is None:
        return
    table = table.set_index("strategy")
    for column, heading in (
        ("deaths_averted", f"Deaths averted per {_PER:,}, {question.period_of_deaths}"),
        ("infections_averted", f"HIV infections averted per {_PER:,}"),
    ):
        yield heading, {str(name): rounded(_PER * each, 2) for name, each in table[column].items()}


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
        yield Plots(plots.panels_of(question.results["psa"])[:2], _PLOT_INCHES)


def certainty_sentences(question: Question) -> Iterator[str]:
    tables, named = question.tables["psa"], question.named
    chances = tables["summary"].set_index("strategy")["share_best"]
    draws = tables["draws"].pivot(index="draw", columns="strategy")
    best, rival, current = question.ranking[0], question.challenger, question.comparator
    likeliest = str(chances.idxmax())
    yield (
        f"The analysis was repeated {len(draws):,} times, with the uncertain inputs drawn from "
        f"their ranges. The best value was {named[best]} in {_share(chances[best])} of them"
        + (
            f", but {named[likeliest]} in {_share(chances[likeliest])}."
            if chances[likeliest] > chances[best]
            else "."
        )
    )
    cost, effect = (
        pd.Series(draws[outcome][rival] - draws[outcome][current])
        for outcome in ("discounted_cost", question.measure.outcome)
    )
    low, high = (rounded(_PER * effect.quantile(share)) for share in (0.025, 0.975))
    yield (
        f"Against {named[current]}, {named[rival]} saved money in {_share((cost < 0).mean())} and "
        f"gained health in {_share((effect > 0).mean())}. The middle 95% of its "
        f"{question.measure.gains} ran from {low} to {high} per {_PER:,} children."
    )
    if (noise := _noise_in(question, rival)) > _MUCH_NOISE:
        yield f"About {noise:.0%} of that variance is Monte Carlo noise, so the range is too wide."


def _noise_in(question: Question, rival: str) -> float:
    increments = question.tables["psa"]["increments"]
    own = increments[
        (increments["outcome"] == question.measure.outcome)
        & increments["strategy"].isin([rival, question.comparator])
    ]
    return float(own["share_of_variance_from_noise"].max())


def _share(share: float) -> str:
    """A share in words, never rounded to all or to none."""
    if share in (0, 1):
        return "all" if share else "none"
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"
