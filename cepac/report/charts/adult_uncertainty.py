"""Plots of an adult model's sensitivity analysis and PSA: a panel for each figure."""

import textwrap
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cepac.evaluate.labels import plain_labels
from cepac.messages.words import capitalised
from cepac.report.charts import style, tornadoes
from cepac.report.charts.style import Panel
from cepac.results.base import Analysis
from cepac.results.formatting import number, words

_MOST_PANELS = 12
_MOST_LINES = 7
_BINS = 30


def sensitivity_panels(result: Analysis) -> Iterator[Panel]:
    tables, labels = result.tables, plain_labels(result.scenario)
    ranges = tables["ranges"].assign(label=tables["ranges"]["varied"].map(labels))
    summary = tables["summary"]
    moved = summary[summary["least_value"] < summary["greatest_value"]]
    for title, figure, label, scale in _figures(result, moved if len(moved) else summary):
        if "tornado" in tables:
            bars = _rows_of(tables["tornado"], figure).merge(ranges)
            for end in ("lowest", "highest", "base"):
                bars[f"value_at_{end}"] *= scale
                bars[f"instead_at_{end}"] = "no value"
            yield Panel(title, partial(tornadoes.draw, bars, "value", label, None))
        else:
            points = _rows_of(tables["points"], figure)
            points = points.assign(value=scale * points["value"])
            yield Panel(title, partial(_two_way, points, list(ranges["label"]), label))


def psa_panels(result: Analysis) -> Iterator[Panel]:
    tables = result.tables
    summary = tables["summary"]
    has_interval = summary["percentile_2_5"] != summary["percentile_97_5"]
    moved = summary[has_interval | (summary["mean_se"] > 0)].dropna(subset="median")
    for title, figure, label, scale in _figures(result, moved if len(moved) else summary):
        whose = {name: value for name, value in figure.items() if name != "outcome"}
        draws = _rows_of(tables["draws"], whose)[figure["outcome"]]
        marks = _rows_of(summary, figure).iloc[0][["percentile_2_5", "median", "percentile_97_5"]]
        yield Panel(title, partial(_spread, scale * draws, scale * marks.to_numpy(float), label))


def _figures(
    result: Analysis, summary: pd.DataFrame
) -> Iterator[tuple[str, dict[str, str], str, float]]:
    """For the first few figures: a title, what picks its rows, its axis's label and its scale."""
    meanings = result.tables["outcomes"].set_index("outcome")["meaning"]
    against = result.settings.get("comparator")
    names = list(result.summary.index.names)
    # Each outcome gets a panel before any gets a second.
    first = summary.groupby("outcome").cumcount().sort_values(kind="stable").index[:_MOST_PANELS]
    for _, row in summary.loc[sorted(first)].iterrows():
        figure = {name: row[name] for name in map(str, names)}
        *named, strategy = figure.values()
        title = ", ".join([*map(words, named), style.shortened(strategy, 24)])
        title += f" against {style.shortened(against, 24)}" if against else ""
        is_share = row["unit"] == "share"
        unit = ("percentage points" if against else "%") if is_share else row["unit"]
        meaning = f"{meanings[figure['outcome']]}{': the difference' if against else ''}"
        label = textwrap.fill(f"{meaning} ({unit})", 48)
        title = textwrap.fill(capitalised(title), 38)
        yield title, figure, label, 100 if is_share else 1


def _rows_of(table: pd.DataFrame, figure: dict[str, str]) -> pd.DataFrame:
    return table[(table[list(figure)] == pd.Series(figure)).all(axis=1)]


def _two_way(points: pd.DataFrame, inputs: list[str], label: str, axes: Axes) -> None:
    lines = list(points.groupby("second_value"))
    shown = np.unique(np.linspace(0, len(lines) - 1, _MOST_LINES).round().astype(int))
    for index, (value, own) in enumerate(lines[at] for at in shown):
        marks = style.point_style(index) | style.line_style(index)
        axes.plot(own["first_value"], own["value"], label=number(float(str(value))), **marks)
    axes.set(xlabel=textwrap.fill(style.shortened(inputs[0], 80), 45), ylabel=label)
    style.thousands(axes.yaxis)
    title = textwrap.fill(style.shortened(inputs[1], 60), 14)
    style.legend(axes, title=title, loc="upper left", bbox_to_anchor=(1, 1))


def _spread(draws: "pd.Series[float]", marks: np.ndarray, label: str, axes: Axes) -> None:
    """A histogram. A few draws far beyond the middle 95% would squeeze it, so they are counted."""
    known = draws.dropna()
    lower, upper = known.quantile([0.025, 0.975])
    shown = known[known.between(2 * lower - upper, 2 * upper - lower)] if lower < upper else known
    axes.hist(shown, _BINS, color=style.BLUE, edgecolor="white", linewidth=0.4)
    looks = ("Middle 95%", "--"), ("Median", "-"), (None, "--")
    for value, (name, dashes) in zip(marks, looks, strict=True):
        axes.axvline(value, color="black", linewidth=1, linestyle=dashes, label=name)
    if hidden := len(draws) - len(shown):
        label += f"\nNot shown: {hidden:,} of {len(draws):,} draws, far out or with no value"
    axes.set(xlabel=label, ylabel="Draws")
    axes.locator_params(axis="x", nbins=5)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    style.thousands(axes.xaxis)
    style.legend(axes)
