"""Plots of one cohort, and of strategies compared on it."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from cepac._kernel import LABELS
from cepac.report import style
from cepac.report.style import Panel
from cepac.results.classes import Analysis, contents_of
from cepac.results.display import number, words


def run_panels(result: Analysis) -> Iterator[Panel]:
    tables = result.tables
    yield Panel("Survival", partial(_survival, tables["survival"]))
    if (infected := tables.get("infected_survival")) is not None:
        yield Panel("Survival of infected children", partial(_survival, infected))
    yield Panel("Deaths by cause", partial(_deaths, tables["monthly"]))


def _ages_of(table: pd.DataFrame) -> tuple["pd.Series[float]", str]:
    """In months for children, and in years for a lifetime."""
    months = table["age_months"]
    return (months, "months") if months.max() <= 72 else (months / 12, "years")


def _survival(survival: pd.DataFrame, axes: Axes) -> None:
    ages, unit = _ages_of(survival)
    axes.fill_between(ages, survival["lower_95"], survival["upper_95"], color=style.SKY, alpha=0.4)
    axes.plot(ages, survival["survival"], color=style.BLUE)
    style.survival_axes(axes, unit)
    axes.set_ylim(0, 1.02)


def _deaths(monthly: pd.DataFrame, axes: Axes) -> None:
    ages, unit = _ages_of(monthly.assign(age_months=monthly["age_months"] + 1))
    for index, cause in enumerate(LABELS["cause"]):
        share = monthly[f"deaths_{cause}"].cumsum() / monthly["alive"][0]
        axes.plot(ages, share, label=words(cause), **style.line_style(index))
    style.survival_axes(axes, unit)
    axes.set_ylabel("Children who have died of it (%)")
    style.legend(axes)


def comparison_panels(result: Analysis) -> Iterator[Panel]:
    tables = style.tables_to_draw(result)
    money = contents_of(result).parts["strategies"].unit("cost")
    if (infected := tables.get("infected_survival")) is not None:
        yield Panel("Survival of infected children", partial(_survival_by_strategy, infected))
    else:
        yield Panel("Survival", partial(_survival_by_strategy, tables["survival"]))
    yield Panel("Cost and effect", partial(_plane, tables["strategies"], money))


def _survival_by_strategy(survival: pd.DataFrame, axes: Axes) -> None:
    ages, unit = _ages_of(survival)
    for index, (name, own) in enumerate(survival.groupby("strategy", sort=False)):
        axes.plot(ages[own.index], own["survival"], label=name, **style.line_style(index))
    style.survival_axes(axes, unit)
    axes.set_ylim(0, 1.02)
    style.legend(axes)


def _plane(table: pd.DataFrame, money: str, axes: Axes) -> None:
    effect = "discounted_qalys" if "discounted_qalys" in table else "discounted_life_years"
    frontier = table[table["status"] == "frontier"].sort_values("discounted_cost")
    axes.plot(frontier[effect], frontier["discounted_cost"], color=style.GREY, label="Frontier")
    for index, row in enumerate(table.to_dict("records")):
        efficient = row["status"] == "frontier"
        verdict = f"ICER {number(row['icer'])}" if row["against"] else "cheapest"
        label = f"{row['strategy']} ({verdict if efficient else words(row['status'])})"
        marks = style.point_style(index, fillstyle="full" if efficient else "none")
        axes.plot(row[effect], row["discounted_cost"], markersize=8, label=label, **marks)
    axes.set_xlabel(f"Discounted {words(effect.removeprefix('discounted_'))} per child")
    axes.set_ylabel(f"Discounted cost ({money})")
    axes.margins(0.08)
    style.thousands(axes.yaxis)
    style.legend(axes)
