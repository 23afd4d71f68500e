"""Plots of one cohort, and of strategies compared on it."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from cepac._kernel import LABELS
from cepac.analysis.strategies import effect_of
from cepac.outcomes.tables import SINCE_ENTRY
from cepac.report.charts import planes, style
from cepac.report.charts.style import Panel
from cepac.results.base import Analysis, contents_of
from cepac.results.formatting import number, words

_FEWEST_DRAWN = 100  # children alive; the shares of fewer are mostly noise


def run_panels(result: Analysis) -> Iterator[Panel]:
    tables = result.tables
    yield Panel("Survival", partial(_survival, tables["survival"]))
    if (infected := tables.get("infected_survival")) is not None:
        yield Panel("Survival of infected children", partial(_survival, infected))
    monthly = tables.get("since_entry", tables["monthly"])
    yield Panel("Deaths by cause", partial(_deaths, monthly))
    if "programme" in tables and (SINCE_ENTRY in monthly or "resistant" in monthly):
        yield Panel("Care of the children alive with HIV", partial(_care, monthly))


def _time_axis(table: pd.DataFrame, axes: Axes, months_later: int = 0) -> "pd.Series[float]":
    """Label the axes, and return each row's time: in months, or in years for a long run."""
    clock, months = style.clock_of(table)
    months = months + months_later
    unit, time = ("months", months) if months.max() <= 72 else ("years", months / 12)
    style.survival_axes(axes, unit)
    if clock == SINCE_ENTRY:
        axes.set_xlabel(f"Time since entry ({unit})")
    return time


def _survival(survival: pd.DataFrame, axes: Axes) -> None:
    time = _time_axis(survival, axes)
    axes.fill_between(time, survival["lower_95"], survival["upper_95"], color=style.SKY, alpha=0.4)
    axes.plot(time, survival["survival"], color=style.BLUE)
    axes.set_ylim(0, 1.02)


def _deaths(monthly: pd.DataFrame, axes: Axes) -> None:
    time = _time_axis(monthly, axes, months_later=1)
    for index, cause in enumerate(LABELS["cause"]):
        share = monthly[f"deaths_{cause}"].cumsum() / monthly["alive"][0]
        axes.plot(time, share, label=words(cause), **style.line_style(index))
    axes.set_ylabel("Children who have died of it (%)")
    style.legend(axes)


def _care(monthly: pd.DataFrame, axes: Axes) -> None:
    states = monthly[[*LABELS["status"]]].rename(columns={"in_care": "in care, without ART"})
    alive = states.sum(axis=1)
    if "resistant" in monthly:
        states["failing"] -= monthly["resistant"]
        states.insert(4, "failing, resistant", monthly["resistant"])
    shown = alive >= min(_FEWEST_DRAWN, alive.max() / 2)
    time = _time_axis(monthly[shown], axes)
    for index, (state, children) in enumerate(states.items()):
        if children.any():
            share = (children / alive)[shown]
            axes.plot(time, share, label=words(str(state)), **style.line_style(index))
    axes.set(ylabel="Share of them (%)", ylim=(0, 1.02))
    style.legend_below(axes)


def comparison_panels(result: Analysis) -> Iterator[Panel]:
    tables = style.tables_to_draw(result)
    money = contents_of(result).parts["strategies"].unit("cost")
    if (infected := tables.get("infected_survival")) is not None:
        yield Panel("Survival of infected children", partial(_survival_by_strategy, infected))
    else:
        yield Panel("Survival", partial(_survival_by_strategy, tables["survival"]))
    effect = effect_of(result.scenario)
    if "against_comparator" in tables:
        names = list(tables["strategies"]["strategy"])
        terms = names, effect, result.scenario.values.economics.threshold, money
        yield Panel(
            "Cost and effect", partial(planes.of_means, tables["against_comparator"], *terms)
        )
    else:
        yield Panel("Cost and effect", partial(_plane, tables["strategies"], effect.outcome, money))


def _survival_by_strategy(survival: pd.DataFrame, axes: Axes) -> None:
    time = _time_axis(survival, axes)
    for index, (name, own) in enumerate(survival.groupby("strategy", sort=False)):
        axes.plot(time[own.index], own["survival"], label=name, **style.line_style(index))
    axes.set_ylim(0, 1.02)
    style.legend_below(axes)


def _plane(table: pd.DataFrame, effect: str, money: str, axes: Axes) -> None:
    frontier = table[table["status"] == "frontier"].sort_values("discounted_cost")
    axes.plot(frontier[effect], frontier["discounted_cost"], color=style.GREY, label="Frontier")
    for index, row in enumerate(table.to_dict("records")):
        efficient = row["status"] == "frontier"
        verdict = f"ICER {number(row['icer'])}" if row["against"] else "cheapest"
        label = f"{row['strategy']} ({verdict if efficient else words(row['status'])})"
        marks = style.point_style(index, fillstyle="full" if efficient else "none")
        axes.plot(row[effect], row["discounted_cost"], markersize=8, label=label, **marks)
    axes.set_xlabel(f"Discounted {words(effect.removeprefix('discounted_'))} per child")
    axes.set_ylabel(f"Discounted cost\n({money})")
    axes.margins(0.08)
    style.thousands(axes.yaxis)
    style.legend_below(axes)
