"""Cost-effectiveness planes that have one strategy at the origin."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cepac.analysis.strategies import Effect
from cepac.outcomes.tables import Z_95
from cepac.report.charts import style
from cepac.results.formatting import number

MOST_DOTS = 2_000  # of a strategy


def of_means(
    table: pd.DataFrame,
    names: list[str],
    effect: Effect,
    threshold: float | None,
    money: str,
    axes: Axes,
) -> None:
    """From `against_comparator`, with bars for 95% of the Monte Carlo noise."""
    for row in table.to_dict("records"):
        x, y = row["incremental_effect"], row["incremental_cost"]
        marks = style.point_style(names.index(row["strategy"]))
        errors = (np.nan_to_num(Z_95 * row[f"incremental_{n}_se"]) for n in ("cost", "effect"))
        axes.errorbar(x, y, *errors, color=marks["color"], linewidth=1)
        axes.plot(x, y, markersize=7, label=row["strategy"], **marks)
    (origin,) = set(names) - set(table["strategy"])
    _centre(origin, effect, threshold, money, axes)


def of_draws(
    draws: pd.DataFrame, origin: str, effect: Effect, threshold: float, money: str, axes: Axes
) -> None:
    by_draw = draws.pivot(index="draw", columns="strategy")
    for index, name in enumerate(draws["strategy"].unique()):
        if name != origin:
            both = by_draw[effect.outcome], by_draw["discounted_cost"]
            x, y = ((each[name] - each[origin])[:MOST_DOTS] for each in both)
            marks = style.point_style(index, markersize=3, markeredgewidth=0, alpha=0.5)
            axes.plot(x, y, label=name, rasterized=True, **marks)
    _centre(origin, effect, threshold, money, axes)


def _centre(origin: str, effect: Effect, threshold: float | None, money: str, axes: Axes) -> None:
    axes.plot(0, 0, "k+", markersize=10, label=f"{origin} (the origin)")
    axes.margins(0.1)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    for line in (axes.axhline, axes.axvline):
        line(0, color="black", linewidth=0.6)
    if threshold is not None:
        ends, label = np.array(limits["xlim"]), f"Threshold of {number(threshold)}"
        axes.plot(ends, threshold * ends, "--", color=style.GREY, linewidth=1, label=label)
    axes.set(xlabel=f"Discounted {effect.gains} per child", **limits)
    axes.set_ylabel(f"Added discounted cost\n({money})")
    style.thousands(axes.yaxis)
    style.legend_below(axes)
