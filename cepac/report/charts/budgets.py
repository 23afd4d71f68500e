"""Plots of a budget."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cepac.messages.units import IN_ALL
from cepac.outcomes.tables import Z_95
from cepac.report.charts import style
from cepac.report.charts.style import Panel
from cepac.results.base import Analysis, contents_of
from cepac.results.formatting import words

_HATCHES = ("", "//", "..", "xx", "\\\\")


def budget_panels(result: Analysis) -> Iterator[Panel]:
    tables = style.tables_to_draw(result)
    table, components = tables["budget"], tables["components"]
    money = contents_of(result).parts["budget"].unit("cost").removesuffix(IN_ALL)
    yield Panel("Cost in each year", partial(_by_year, table, "cost", f"Cost ({money})"))
    if table["incremental_cost"].any():
        draw = partial(_by_year, table, "incremental_cost", f"Extra cost ({money})")
        yield Panel("Extra cost against the comparator", draw)
    if len(components):
        yield Panel("Cost by component, over all years", partial(_components, components, money))
    for column, title, label in (
        ("children_on_art", "Children on ART", "Children, as the year's mean"),
        ("deaths_averted", "Deaths averted", "Deaths averted in the year"),
        ("infections_averted", "Infections averted", "Infections averted in the year"),
    ):
        if table[column].any():
            yield Panel(title, partial(_by_year, table, column, label))


def _bar_style(index: int) -> dict[str, Any]:
    return style.bar(style.COLOURS[index % len(style.COLOURS)], _HATCHES[index % len(_HATCHES)])


def _by_year(table: pd.DataFrame, column: str, label: str, axes: Axes) -> None:
    """Bars side by side. A strategy keeps its colour where the comparator has no bar."""
    strategies = enumerate(table.groupby("strategy", sort=False))
    drawn = [(index, name, own) for index, (name, own) in strategies if own[column].any()]
    width, has_errors = 0.8 / max(len(drawn), 1), f"{column}_se" in table
    for place, (index, name, own) in enumerate(drawn):
        years = own["year"] - 0.4 + (place + 0.5) * width
        errors = Z_95 * own[f"{column}_se"] if has_errors else None
        axes.bar(years, own[column], width, yerr=errors, label=name, **_bar_style(index))
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.set(ylabel=label, xlim=(table["year"].min() - 0.6, table["year"].max() + 0.6))
    axes.set_xlabel("Year (whiskers: 95% limits of Monte Carlo noise)" if has_errors else "Year")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.margins(y=0.05)
    style.thousands(axes.yaxis)
    if drawn:
        style.legend_below(axes)


def _components(components: pd.DataFrame, money: str, axes: Axes) -> None:
    totals = components.pivot_table("cost", "component", "strategy", "sum", sort=False)
    totals = totals.loc[totals.max(axis=1).sort_values(ascending=False).index]
    places, height = np.arange(len(totals)), 0.8 / totals.shape[1]
    for index, (name, costs) in enumerate(totals.items()):
        own = places - 0.4 + (index + 0.5) * height
        axes.barh(own, costs, height, label=name, **_bar_style(index))
    axes.set_yticks(places, list(map(words, totals.index)))
    axes.invert_yaxis()
    axes.set_xlabel(f"Cost ({money})")
    axes.xaxis.set_major_locator(MaxNLocator(4))
    style.thousands(axes.xaxis)
    style.legend_below(axes)
