"""What could change the brief's answer: the inputs that drive it, and the model's limitations."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from cepac.evaluate.labels import plain_labels
from cepac.evaluate.range_cautions import leaves_out
from cepac.messages import Alert, Caution, Rounded
from cepac.messages.words import listed
from cepac.report.brief.answer import HEAD_COUNTS
from cepac.report.brief.question import Question, cut
from cepac.report.brief.validation import validation_sentence
from cepac.report.charts.description import Axis, shortened
from cepac.report.charts.uncertainty import tornado
from cepac.report.document import Block, Bullets, Column, Paragraph, Plots, Row, Table
from cepac.report.results import label_of
from cepac.scenario import keys
from cepac.scenario.changes import USER
from cepac.scenario.listing import key_of, model_inputs, status_counts

_BARS, _SWITCHES = 6, 2
_PLOT_INCHES = (9.2, 3.1)


@dataclass(frozen=True)
class Driver:
    """An input that a one-way sensitivity analysis varied, and how much it moves the answer."""

    name: str  # under `uncertainty`
    label: str
    swing: float  # of the challenger's incremental net benefit, per child
    changes_answer: bool
    statuses: dict[tuple[str, str], set[str]]  # of the inputs that it varies, by strategy and key

    @property
    def is_assumed(self) -> bool:
        return any("assumed" in statuses for statuses in self.statuses.values())


def _is_one_way(question: Question) -> bool:
    return "tornado" in question.tables.get("sensitivity", {})


def _tornado_bars(question: Question) -> pd.DataFrame:
    """The challenger's net benefit over the comparator's at each range's ends, widest first."""
    tables, pair = question.tables["sensitivity"], [question.comparator, question.challenger]
    points = tables["points"].pivot(
        index=["varied", "varied_value"], columns="strategy", values="net_benefit"
    )
    gains = points[pair[1]] - points[pair[0]]
    at_base = tables["summary"].set_index("strategy")["net_benefit"][pair].diff().iloc[-1]
    bars = tables["tornado"][["varied", "lowest", "highest"]].assign(gain_at_base=at_base)
    for end in ("lowest", "highest"):
        bars[f"gain_at_{end}"] = [gains[p] for p in zip(bars["varied"], bars[end], strict=True)]
    ends = bars.filter(like="gain_at_")
    bars["swing"] = ends.max(axis=1) - ends.min(axis=1)
    bars["label"] = bars["varied"].map(plain_labels(question.results["sensitivity"].scenario))
    return bars.sort_values("swing", ascending=False, kind="stable")


def drivers_of(question: Question) -> list[Driver]:
    """The ranges of a one-way sensitivity analysis, with those that matter most first."""
    if not _is_one_way(question):
        return []
    sections = question.results["sensitivity"].scenario.values.uncertainty
    inputs = model_inputs(question.tables["comparison"]["inputs"])
    statuses = inputs.groupby(["strategy", inputs["key"].str.lower()])["status"].agg(set).to_dict()
    switched = set(question.tables["sensitivity"]["switches"]["varied"])
    labels = plain_labels(question.results["sensitivity"].scenario, marks_multipliers=False)
    drivers = []
    for bar in _tornado_bars(question).to_dict("records"):
        name = bar["varied"]
        varied = map(_strategy_and_key, sections[name].keys or (name,))
        by_input = {place: statuses.get(place, set()) for place in varied}
        drivers.append(Driver(name, labels[name], bar["swing"], name in switched, by_input))
    return drivers


def _strategy_and_key(text: str) -> tuple[str, str]:
    """Split a varied key into its strategy, which is empty if shared, and the input's key."""
    key = keys.split(key_of(text))
    strategy, key = (key[1], key[2:]) if key[0] == keys.STRATEGIES else ("", key)
    return strategy, keys.dotted(key).lower()


def what_drives_it(question: Question) -> Iterator[Block]:
    if not _is_one_way(question):
        yield Paragraph("Not known: no one-way sensitivity analysis was given.", style="missing")
        return
    yield Paragraph(" ".join(driver_sentences(question)))
    rival, current = (question.short[n] for n in (question.challenger, question.comparator))
    axis = Axis(f"Value of the health gained, less extra cost ({question.currency} a child)")
    title = f"{shortened(rival, 28)} against {shortened(current, 26)}"
    chart = tornado(title, _tornado_bars(question).head(_BARS), "gain", axis, (0.0, "Break-even"))
    yield Plots([chart], _PLOT_INCHES, are_wide=True)


def driver_sentences(question: Question) -> Iterator[str]:
    drivers, sensitivity = drivers_of(question), question.results["sensitivity"]
    chief = [f"“{cut(driver.label, 60)}”" for driver in drivers[:2] if driver.swing]
    yield (
        f"Of {len(drivers)} inputs that were varied one at a time, {listed(chief)} mattered most."
        if chief and drivers[1:]
        else f"{len(drivers)} of the inputs {'were' if drivers[1:] else 'was'} varied."
    )
    summary = question.tables["sensitivity"]["summary"].set_index("strategy")
    if (preferred := summary["net_benefit"].idxmax()) != question.ranking[0]:
        yield f"With its own children, that analysis preferred {question.named[str(preferred)]}."
        return
    labels, best = {driver.name: driver.label for driver in drivers}, question.ranking[0]
    switches = question.tables["sensitivity"]["switches"].to_dict("records")
    switches.sort(key=lambda row: list(labels).index(row["varied"]))
    away = [row for row in switches if best in (row["preferred_below"], row["preferred_above"])]
    for row in away[:_SWITCHES]:
        side = "above" if row["preferred_below"] == best else "below"
        multiplies = sensitivity.scenario.values.uncertainty[row["varied"]].multiplies
        value = f"{Rounded(row['switch_value'], 2)}{' times its value here' if multiplies else ''}"
        yield (
            f"The best value becomes {question.named[row[f'preferred_{side}']]} if "
            f"“{cut(labels[row['varied']], 60)}” is {side} {value}."
        )
    if more := len(switches) - len(away[:_SWITCHES]):
        yield f"The appendix has {more} more of these turning points."
    ends = question.tables["sensitivity"]["tornado"][["varied", "base_value", "lowest", "highest"]]
    missed = [name for name, *numbers in ends.to_numpy() if leaves_out(*numbers)]
    if missed:
        yield (
            f"The range of {listed([f'“{cut(labels[name], 60)}”' for name in missed])} leaves out "
            "the value used here, so it does not show how sure the answer is."
        )
    elif not switches:
        yield "The best value was the same at both ends of every range."


def assumptions(question: Question) -> Iterator[Block]:
    """A table of the assumed inputs by their swing, and a list of those that were not varied."""
    drivers = [driver for driver in drivers_of(question) if driver.is_assumed]
    if drivers:
        answers = {True: "yes", False: "no"}
        rows = [Row([d.label, str(Rounded(d.swing)), answers[d.changes_answer]]) for d in drivers]
        swing = Column("Swing", f"{question.currency} a child", True)
        pair = f"{question.challenger} over {question.comparator}"
        caption = f"Assumed inputs, by how far their range moves the net benefit of {pair}"
        yield Table(caption, [Column("Input"), swing, Column("Can change the best value")], rows)
    inputs = model_inputs(question.tables["comparison"]["inputs"]).query("status == 'assumed'")
    varied = {place for driver in drivers for place in driver.statuses}
    others = [
        label_of(question.scenario, key)
        for strategy, key in zip(inputs["strategy"], inputs["key"], strict=True)
        if (strategy, key.lower()) not in varied
    ]
    if others:
        lead = "Assumed and not varied, so how much they matter is not known:"
        yield Paragraph("; ".join(dict.fromkeys(others)) + ".", lead)


def the_limitations(question: Question) -> Iterator[Block]:
    items = [Paragraph(sentence) for sentence in limitation_sentences(question)]
    if analysts_text := question.scenario.values.brief.limitations:
        items.append(Paragraph(cut(analysts_text, 360)))
    if cautions := question.notes(Caution, Alert):
        some = f"are {len(cautions)} cautions" if len(cautions) > 1 else "is a caution"
        text = f"There {some} about the inputs, among the notes of the appendices. Read them first."
        items.insert(0, Paragraph(text, style="caution"))
    yield Bullets(items)


def limitation_sentences(question: Question) -> Iterator[str]:
    yield from _assumptions_sentence(question)
    yield validation_sentence(question)
    inputs = question.tables["comparison"]["inputs"].query("key == 'economics.threshold'")
    for status, source in inputs[["status", "source"]].tail(1).to_numpy():
        if status != USER:
            yield (
                "The threshold, or the most that a year of health is worth paying for, is "
                f"{status}: {cut(source, 150).rstrip('.')}."
            )
    outcomes = question.outcomes
    ratio = (outcomes["discounted_cost"] / outcomes[question.measure.outcome])[question.comparator]
    if question.threshold is not None and ratio > question.threshold:
        yield (
            f"Care already costs {question.money(ratio)} for each year of health that these "
            "children have, which is above the threshold. So keeping them alive for longer seldom "
            "counts as good value, and losing health can. Check the cost of care and the threshold."
        )
    yield "No child infects anyone else, and mothers' own health is not counted."


def _assumptions_sentence(question: Question) -> Iterator[str]:
    """Say how many inputs are assumed, if any are, and which of them matter most."""
    counts = status_counts(question.tables["comparison"]["inputs"])
    if "assumed" not in counts:
        return
    listings = pd.concat([tables["inputs"] for tables in question.tables.values()])
    assumed = set(listings.query("status == 'assumed'")["key"].map(key_of))
    notable = ["the cost of routine care"] if "costs.routine_care" in assumed else []
    if "budget" in question.results and assumed.intersection(HEAD_COUNTS):
        notable.append("the numbers or the state of the children in the budget")
    sentence = f"{counts['assumed']} of the {sum(counts.values())} inputs are assumed"
    sentence += f", among them {listed(notable)}." if notable else "."
    if chief := next((d for d in drivers_of(question) if d.is_assumed and d.swing), None):
        sentence += f" Of the assumed ones that were varied, “{cut(chief.label, 60)}” matters most."
    yield sentence
