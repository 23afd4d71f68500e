"""Plots of sensitivity analyses: the tornado, the two-way map, and those of a PSA."""

import textwrap
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cepac.analysis.strategies import effect_of
from cepac.report import style
from cepac.report.style import Panel
from cepac.results.classes import Analysis, contents_of
from cepac.results.display import number, words

_MOST_BARS = 15
_MOST_DOTS = 2_000  # of a strategy


def sensitivity_panels(result: Analysis) -> Iterator[Panel]:
    tables = style.tables_to_draw(result)
    summary, money = tables["summary"], contents_of(result).parts["summary"].unit("net_benefit")
    best = summary["strategy"].iloc[summary["net_benefit"].argmax()]
    inputs = tables["tornado" if "tornado" in tables else "ranges"]
    sections = result.scenario.values.uncertainty
    inputs["varied"] = [
        f"{name} (multiplier)" if sections[name].multiplies else name for name in inputs["varied"]
    ]
    if "tornado" in tables:
        label = textwrap.fill(f"Incremental net benefit of {best} over the best other strategy", 60)
        yield Panel("One input at a time", partial(_tornado, inputs, f"{label}\n({money})"))
    else:
        names = list(summary["strategy"])
        yield Panel("The preferred strategy", partial(_two_way, tables["grid"], inputs, names))


def psa_panels(result: Analysis) -> Iterator[Panel]:
    tables, parts = style.tables_to_draw(result), contents_of(result).parts
    money, chosen = parts["summary"].unit("net_benefit"), result.scenario.values.economics.threshold
    axis = chosen, f"Threshold ({parts['acceptability'].unit('threshold')})"
    curves = tables["acceptability"]
    plane = partial(_plane, tables["draws"], effect_of(result.scenario).outcome, chosen, money)
    yield Panel("Cost and effect in each draw", plane)
    yield Panel("Acceptability", partial(_acceptability, curves, *axis))
    yield Panel("Value of perfect information", partial(_evpi, curves, money, *axis))
    title = f"Value of knowing one input, at a threshold of {number(chosen)}"
    yield Panel(title, partial(_evppi, tables["information"], money))


def _wrapped(names: Iterable[str]) -> list[str]:
    """On two or three lines."""
    names = list(names)
    short = style.short_names(names, 80)
    return [textwrap.fill(short[name], 32) for name in names]


def _tornado(bars: pd.DataFrame, label: str, axes: Axes) -> None:
    bars = bars.head(_MOST_BARS)
    at, base = np.arange(len(bars)), bars["lead_at_base"].iloc[0]
    for end, shift, bar in (
        ("lowest", -0.19, style.bar(style.BLUE)),
        ("highest", 0.19, style.bar(style.ORANGE, "//")),
    ):
        widths = bars[f"lead_at_{end}"] - base
        drawn = axes.barh(at + shift, widths, 0.38, left=base, label=f"At the {end} value", **bar)
        axes.bar_label(drawn, [number(value) for value in bars[end]], fontsize=7.5, padding=2)
    axes.axvline(base, color="black", linewidth=1, label="Base case")
    axes.use_sticky_edges = False
    axes.margins(x=0.12, y=0.02)
    if bars[["lead_at_lowest", "lead_at_highest"]].min(axis=None) < 0.5 * base:
        axes.axvline(0, color=style.GREY, linestyle="--", label="The decision changes")
    axes.set_yticks(at, _wrapped(bars["varied"]), fontsize=8.5)
    axes.invert_yaxis()
    axes.set_xlabel(label)
    axes.grid(False, axis="y")
    style.thousands(axes.xaxis)
    style.legend(axes, loc="upper center", bbox_to_anchor=(0.35, -0.2), ncols=4, columnspacing=1)


def _two_way(grid: pd.DataFrame, ranges: pd.DataFrame, names: list[str], axes: Axes) -> None:
    size = np.clip(70 / grid["first_value"].nunique(), 3, 13)
    for index, name in enumerate(names):
        own = grid[grid["preferred"] == name]
        if len(own):
            marks = style.point_style(index)
            axes.plot(own["first_value"], own["second_value"], markersize=size, label=name, **marks)
    axes.plot(*ranges["base_value"], "k+", markersize=14, markeredgewidth=2, label="Base case")
    axes.set_xlabel(ranges["varied"][0])
    axes.set_ylabel(textwrap.fill(style.shortened(ranges["varied"][1], 100), 50))
    axes.margins(0.07)
    style.legend(axes, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1.2)


def _plane(draws: pd.DataFrame, effect: str, threshold: float, money: str, axes: Axes) -> None:
    by_draw = draws.pivot(index="draw", columns="strategy")
    cost, gain, benefit = by_draw["discounted_cost"], by_draw[effect], by_draw["net_benefit"]
    best = benefit.mean().idxmax()
    for index, name in enumerate(draws["strategy"].unique()):
        if name != best:
            x, y = ((each[name] - each[best])[:_MOST_DOTS] for each in (gain, cost))
            marks = style.point_style(index, markersize=3, markeredgewidth=0, alpha=0.5)
            axes.plot(x, y, label=name, rasterized=True, **marks)
    axes.plot(0, 0, "k+", markersize=10, label=f"{best} (the origin)")
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    ends = np.array(limits["xlim"])
    label = f"Threshold of {number(threshold)}"
    axes.plot(ends, threshold * ends, "--", color=style.GREY, linewidth=1, label=label)
    axes.set(xlabel=f"Difference in {words(effect)} per child", **limits)
    axes.set_ylabel(f"Difference in discounted cost\n({money})")
    style.thousands(axes.yaxis)
    style.legend(axes, markerscale=1.5)


def _threshold_axis(chosen: float, label: str, axes: Axes) -> None:
    axes.axvline(chosen, color=style.GREY, linewidth=1, linestyle=":", label="Chosen threshold")
    axes.set_xlabel(label)
    axes.margins(x=0)
    style.thousands(axes.xaxis)
    style.legend(axes)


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
    axes.set(ylabel=f"EVPI ({money})", ylim=(0, None))
    style.thousands(axes.yaxis)
    _threshold_axis(chosen, label, axes)


def _evppi(table: pd.DataFrame, money: str, axes: Axes) -> None:
    table = table.head(_MOST_BARS)
    at, values = np.arange(len(table)), table["value_of_information"]
    bars = axes.barh(at, values, color=[style.GREY] + [style.BLUE] * (len(at) - 1))
    axes.bar_label(bars, [number(value) for value in values], fontsize=8, padding=2)
    axes.set_yticks(at, _wrapped(table["varied"]), fontsize=8.5)
    axes.invert_yaxis()
    axes.set(xlabel=f"EVPPI ({money})", xlim=(0, 1.15 * values.max() or 1))
    axes.grid(False, axis="y")
