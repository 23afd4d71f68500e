"""Which inputs drive the answer, and which of those are only assumed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

from cepac.evaluate.labels import plain_labels
from cepac.messages.words import listed
from cepac.report.brief.question import Question
from cepac.report.brief.wording import cut, rounded
from cepac.report.charts import style, tornadoes
from cepac.report.charts.style import Panel
from cepac.report.document import Block, Column, Paragraph, Plots, Row, Table
from cepac.report.input_tables import label_of
from cepac.scenario import keys
from cepac.scenario.listing import key_of, model_inputs

_BARS, _SWITCHES = 6, 2
_PLOT_INCHES = (9.2, 3.1)
_MULTIPLIER = ", multiplier"


@dataclass(frozen=True)
class Driver:
    """One range of the sensitivity analysis."""

    label: str
    swing: float  # of the challenger's incremental net benefit, per child
    changes_answer: bool
    statuses: dict[tuple[str, str], set[str]]  # of the inputs that it varies, by strategy and key

    @property
    def is_assumed(self) -> bool:
        return any("assumed" in own for own in self.statuses.values())


def _is_one_way(question: Question) -> bool:
    return "tornado" in question.tables.get("sensitivity", {})


def _bars(question: Question) -> pd.DataFrame:
    """The challenger's net benefit over the comparator's at each range's ends, widest first."""
    tables, pair = question.tables["sensitivity"], [question.comparator, question.challenger]
    points = tables["points"].pivot(
        index=["varied", "varied_value"], columns="strategy", values="net_benefit"
    )
    gains = points[pair[1]] - points[pair[0]]
    at_base = tables["summary"].set_index("strategy")["net_benefit"][pair].diff().iloc[-1]
    bars = tables["tornado"][["varied", "lowest", "highest"]].assign(gain_at_base=at_base)
    for end in ("lowest", "highest"):
        bars[f"gain_at_{end}"] = [gains[at] for at in zip(bars["varied"], bars[end], strict=True)]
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
    found = []
    for bar in _bars(question).to_dict("records"):
        varied = map(_strategy_and_key, sections[bar["varied"]].keys or (bar["varied"],))
        own = {place: statuses.get(place, set()) for place in varied}
        label = bar["label"].removesuffix(_MULTIPLIER)
        found.append(Driver(label, bar["swing"], bar["varied"] in switched, own))
    return found


def _strategy_and_key(text: str) -> tuple[str, str]:
    key = keys.split(key_of(text))
    strategy, key = (key[1], key[2:]) if key[0] == keys.STRATEGIES else ("", key)
    return strategy, keys.dotted(key).lower()


def what_drives_it(question: Question) -> Iterator[Block]:
    if not _is_one_way(question):
        yield Paragraph("Not known: no one-way sensitivity analysis was given.", style="missing")
        return
    yield Paragraph(" ".join(driver_sentences(question)))
    rival, current = (question.short[n] for n in (question.challenger, question.comparator))
    axis = f"Value of the health gained, less extra cost ({question.currency} a child)"
    draw = partial(tornadoes.draw, _bars(question).head(_BARS), "gain", axis, (0.0, "Break-even"))
    title = f"{style.shortened(rival, 28)} against {style.shortened(current, 26)}"
    yield Plots([Panel(title, draw)], _PLOT_INCHES, are_wide=True)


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
    order = {name: at for at, name in enumerate(_bars(question)["varied"])}
    switches = question.tables["sensitivity"]["switches"].to_dict("records")
    switches.sort(key=lambda row: order[row["varied"]])
    labels, best = plain_labels(sensitivity.scenario), question.ranking[0]
    away = [row for row in switches if best in (row["preferred_below"], row["preferred_above"])]
    for row in away[:_SWITCHES]:
        side = "above" if row["preferred_below"] == best else "below"
        label, value = labels[row["varied"]], rounded(row["switch_value"], 2)
        value += " times its value here" if label.endswith(_MULTIPLIER) else ""
        yield (
            f"The best value becomes {question.named[row[f'preferred_{side}']]} if "
            f"“{cut(label.removesuffix(_MULTIPLIER), 60)}” is {side} {value}."
        )
    if more := len(switches) - len(away[:_SWITCHES]):
        yield f"The appendix has {more} more of these turning points."
    if not switches:
        yield "The best value was the same at both ends of every range."


def assumptions(question: Question) -> Iterator[Block]:
    """Assumed inputs by how much they matter, and then those for which that is not known."""
    drivers = [driver for driver in drivers_of(question) if driver.is_assumed]
    if drivers:
        rows = [
            Row([one.label, rounded(one.swing), "yes" if one.changes_answer else "no"])
            for one in drivers
        ]
        swing = Column("Swing", f"{question.currency} a child", True)
        yield Table(
            f"Assumed inputs, by how far their range moves the net benefit of "
            f"{question.challenger} over {question.comparator}",
            [Column("Input"), swing, Column("Can change the best value")],
            rows,
        )
    inputs = model_inputs(question.tables["comparison"]["inputs"]).query("status == 'assumed'")
    varied = {place for driver in drivers for place in driver.statuses}
    others = [
        label_of(question.scenario, key)
        for strategy, key in zip(inputs["strategy"], inputs["key"], strict=True)
        if (strategy, key.lower()) not in varied
    ]
    if others:
        yield Paragraph(
            "; ".join(dict.fromkeys(others)) + ".",
            "Assumed and not varied, so how much they matter is not known:",
        )
