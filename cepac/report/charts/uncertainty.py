"""Plots of sensitivity analyses: the tornado, the two-way map, and those of a PSA."""

import textwrap
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cepac.analysis.strategies import effect_of
from cepac.evaluate.labels import plain_labels
from cepac.report.charts import planes, style, tornadoes
from cepac.report.charts.style import Panel
from cepac.results.base import Analysis, contents_of
from cepac.results.formatting import number
from cepac.scenario.inputs import currency_of


def sensitivity_panels(result: Analysis) -> Iterator[Panel]:
    tables = style.tables_to_draw(result)
    if "icer_tornado" in tables:
        yield from tornadoes.comparator_panels(result)
        return
    summary, money = tables["summary"], contents_of(result).parts["summary"].unit("net_benefit")
    best = style.best_in(tables)
    inputs = tables["tornado" if "tornado" in tables else "ranges"]
    inputs["label"] = inputs["varied"].map(plain_labels(result.scenario))
    if "tornado" in tables:
        label = textwrap.fill(f"Incremental net benefit of {best} over the best other strategy", 60)
        line = 0.0, "The decision changes"
        draw = partial(tornadoes.draw, inputs, "lead", f"{label}\n({money})", line)
        yield Panel("One input at a time", draw)
    else:
        names, title = (
            list(summary["strategy"]),
            f"The preferred strategy, in {currency_of(result.scenario)}",
        )
        yield Panel(title, partial(_two_way, tables["grid"], inputs, names))


def psa_panels(result: Analysis) -> Iterator[Panel]:
    tables, parts = style.tables_to_draw(result), contents_of(result).parts
    money, chosen = parts["summary"].unit("net_benefit"), result.scenario.values.economics.threshold
    axis = chosen, f"Threshold ({parts['acceptability'].unit('threshold')})"
    curves, origin = tables["acceptability"], style.comparator_in(tables) or style.best_in(tables)
    effect = effect_of(result.scenario)
    plane = partial(planes.of_draws, tables["draws"], origin, effect, chosen, money)
    yield Panel("Cost and effect in each draw", plane)
    yield Panel("Acceptability", partial(_acceptability, curves, *axis))
    yield Panel("Value of perfect information", partial(_evpi, curves, money, *axis))
    title = "Value of knowing one input"
    information = tables["information"].replace({"varied": plain_labels(result.scenario)})
    yield Panel(title, partial(_evppi, information, money, chosen))


def _two_way(grid: pd.DataFrame, ranges: pd.DataFrame, names: list[str], axes: Axes) -> None:
    size = np.clip(70 / grid["first_value"].nunique(), 3, 13)
    for index, name in enumerate(names):
        own = grid[grid["preferred"] == name]
        if len(own):
            marks = style.point_style(index)
            axes.plot(own["first_value"], own["second_value"], markersize=size, label=name, **marks)
    axes.plot(*ranges["base_value"], "k+", markersize=14, markeredgewidth=2, label="Base case")
    axes.set_xlabel(textwrap.fill(style.shortened(ranges["label"][0], 80), 45))
    axes.set_ylabel(textwrap.fill(style.shortened(ranges["label"][1], 100), 50))
    axes.margins(0.07)
    style.legend(axes, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1.2)


def _threshold_axis(chosen: float, label: str, axes: Axes) -> None:
    axes.axvline(chosen, color=style.GREY, linewidth=1, linestyle=":", label="Chosen threshold")
    axes.set_xlabel(label)
    axes.margins(x=0)
    style.thousands(axes.xaxis)
    style.legend_below(axes)


def _acceptability(curves: pd.DataFrame, chosen: float, label: str, axes: Axes) -> None:
    curves = curves.assign(percent=100 * curves["share_best"])
    best, about = curves[curves["preferred"]], "Frontier: highest mean net benefit"
    axes.plot(best["threshold"], best["percent"], color="#DDDDDD", linewidth=7, label=about)
    for index, (name, own) in enumerate(curves.groupby("strategy", sort=False)):
        axes.plot(own["threshold"], own["percent"], label=name, **style.line_style(index))
    axes.set(ylabel="Probability cost-effective (%)", ylim=(-2, 102))
    _threshold_axis(chosen, label, axes)


def _evpi(curves: pd.DataFrame, money: str, chosen: float, label: str, axes: Axes) -> None:
    frontier = curves[curves["preferred"]]
    axes.plot(frontier["threshold"], frontier["evpi"], color=style.BLUE)
    axes.set(ylabel=f"Expected value (EVPI)\n({money})", ylim=(0, None))
    style.thousands(axes.yaxis)
    _threshold_axis(chosen, label, axes)


def _evppi(table: pd.DataFrame, money: str, chosen: float, axes: Axes) -> None:
    table = table.head(tornadoes.MOST_BARS)
    at, values = np.arange(len(table)), table["value_of_information"]
    bars = axes.barh(at, values, color=[style.GREY] + [style.BLUE] * (len(at) - 1))
    axes.bar_label(bars, [number(value) for value in values], fontsize=8, padding=2)
    tornadoes.name_bars(axes, table["varied"])
    axes.invert_yaxis()
    label = f"EVPPI ({money}),\nat a threshold of {number(chosen)}"
    axes.set(xlabel=label, xlim=(0, 1.15 * values.max() or 1))
    axes.grid(False, axis="y")
