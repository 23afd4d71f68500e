"""Plots of a comparison: survival, and the cost-effectiveness plane."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from cepac.report import style
from cepac.report.cohorts import ages_of
from cepac.report.style import Panel
from cepac.results.classes import Analysis, contents_of
from cepac.results.display import number, words


def comparison_panels(result: Analysis) -> Iterator[Panel]:
    tables = style.tables_to_draw(result)
    money = contents_of(result).parts["strategies"].unit("cost")
    if "infected_survival" in tables:
        yield Panel(
            "Survival of infected children", partial(_survival, tables["infected_survival"])
        )
    else:
        yield Panel("Survival", partial(_survival, tables["survival"]))
    yield Panel("Cost and effect", partial(_plane, tables["strategies"], money))


def _survival(survival: pd.DataFrame, axes: Axes) -> None:
    ages, unit = ages_of(survival)
    for index, (name, own) in enumerate(survival.groupby("strategy", sort=False)):
        axes.plot(ages[own.index], own["survival"], label=name, **style.line_style(index))
    style.survival_axes(axes, unit)
    axes.set_ylim(0, 1.02)
    style.legend(axes)


def _plane(table: pd.DataFrame, money: str, axes: Axes) -> None:
    effect = "discounted_qalys" if "discounted_qalys" in table else "discounted_life_years"
    on_frontier = table[table["status"] == "frontier"].sort_values("discounted_cost")
    axes.plot(
        on_frontier[effect], on_frontier["discounted_cost"], color=style.GREY, label="Frontier"
    )
    for index, row in enumerate(table.to_dict("records")):
        efficient = row["status"] == "frontier"
        verdict = f"ICER {number(row['icer'])}" if row["against"] else "cheapest"
        axes.plot(
            row[effect],
            row["discounted_cost"],
            markersize=8,
            fillstyle="full" if efficient else "none",
            label=f"{row['strategy']} ({verdict if efficient else words(row['status'])})",
            **style.point_style(index),
        )
    axes.set(
        xlabel=f"Discounted {words(effect.removeprefix('discounted_'))} per child",
        ylabel=f"Discounted cost ({money})",
    )
    axes.margins(0.08)
    style.thousands(axes.yaxis)
    style.legend(axes)
