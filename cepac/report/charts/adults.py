"""Plots of the four adult models."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cepac.report.charts import style
from cepac.report.charts.style import Panel
from cepac.results.base import Analysis
from cepac.results.formatting import words

_GOALS = ("diagnosed_among_all_with_hiv", "on_art_among_diagnosed", "suppressed_among_on_art")
_RWANDANS = ["female", "male", "sex_workers"]


def hsv2_panels(result: Analysis) -> Iterator[Panel]:
    grid, inputs = result.tables["grid"], result.scenario
    for title, varied, fixed, key in (
        ("Tracing on therapy", "return_share", "default_multiplier", "comparator"),
        ("More default without therapy", "default_multiplier", "return_share", "therapy"),
    ):
        own = grid[grid[fixed] == inputs[f"{key}.{fixed}"]]
        yield Panel(title, partial(_gain_by_default, own, varied))


def scale_up_panels(result: Analysis) -> Iterator[Panel]:
    for country, steps in style.tables_to_draw(result)["steps"].groupby("country", sort=False):
        name = str(country).title()
        by_year = steps.fillna({"cumulative_deaths": 0}).set_index("year")
        by_strategy = by_year.groupby("strategy", sort=False)
        for column, title, label in (
            ("prevalence", "prevalence", "Adults aged 15 to 49 with HIV (%)"),
            ("five_year_incidence", "incidence", "Infected in the last five years (%)"),
            ("cumulative_deaths", "deaths", "Deaths so far, of all causes (people)"),
        ):
            lines = {str(strategy): own[column] for strategy, own in by_strategy}
            yield Panel(f"{name}: {title}", partial(_by_year, lines, label))


def rwanda_panels(result: Analysis) -> Iterator[Panel]:
    years = result.tables["years"].query("group == 'both'")
    title = f"The goals in January {years['year'].max()}, ages 15 to 64"
    yield Panel(title, partial(_goals_by_group, result.tables["goals"]))
    fit = result.tables["fit"].query("sex == 'both' and ages == '15-64'")
    for title, names, label in (
        ("Prevalence", ["prevalence"], "Adults with HIV (%)"),
        ("Incidence", ["annual_incidence"], "Infected in a year (%)"),
        ("95-95-95", _GOALS, "Share (%)"),
        ("On ART", ["number_on_art"], "Adults (people)"),
    ):
        yield Panel(f"{title}, ages 15 to 64", partial(_calibrated, years, fit, list(names), label))
    by_group = result.tables["years"].set_index("year")
    own = by_group[by_group["indicator"] == "suppressed_among_all_with_hiv"]
    lines = {words(who): own["mean"][own["group"] == who] for who in _RWANDANS}
    title = "Suppressed, of all with HIV, ages 15 to 64"
    yield Panel(title, partial(_by_year, lines, "Mean of the sets (%)"))


def zimbabwe_panels(result: Analysis) -> Iterator[Panel]:
    tables = style.tables_to_draw(result)
    by_strategy = tables["years"].groupby("strategy", sort=False)
    runs = {str(name): own.set_index("year") for name, own in by_strategy}
    base = next(iter(runs.values()))
    # While few have HIV, their mean is mostly noise.
    base = base[base["people_with_hiv"] >= 0.05 * base["people_with_hiv"].max()]
    lines = {name: own["people_with_hiv"] for name, own in runs.items()}
    if len(runs) == 1:
        lines = {"With HIV": base["people_with_hiv"], "On ART": base["people_on_art"]}
    yield Panel("People with HIV", partial(_by_year, lines, "People"))
    for title, column, label in (
        ("Mean age", "mean_age", "Age (years)"),
        ("Any non-communicable disease", "any_ncd", "People with one or more (%)"),
    ):
        lines = {words(who): base[f"{column}_{who}"] for who in ("with_hiv", "without_hiv")}
        yield Panel(title, partial(_by_year, lines, label))
    diseases = tables["diseases"].drop_duplicates("condition")
    yield Panel(f"Each disease in {base.index[-1]}, at all ages", partial(_diseases, diseases))


def _gain_by_default(grid: pd.DataFrame, varied: str, axes: Axes) -> None:
    for index, (value, own) in enumerate(grid.groupby(varied)):
        marks = style.point_style(index) | style.line_style(index)
        label = f"{words(varied)} {value}"
        axes.plot(100 * own["annual_default_risk"], own["life_years_gained"], label=label, **marks)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xlabel("Women who default in a year (%)")
    axes.set_ylabel("Discounted life-years gained by the cohort")
    style.thousands(axes.yaxis)
    style.legend(axes)


def _by_year(lines: dict[str, "pd.Series[float]"], label: str, axes: Axes) -> None:
    for index, (name, line) in enumerate(lines.items()):
        axes.plot(line.index, line, label=name, **style.line_style(index))
    axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    style.thousands(axes.yaxis)
    if label.endswith("(%)"):
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(axes)


def _goals_by_group(goals: pd.DataFrame, axes: Axes) -> None:
    at = np.arange(len(goals))
    for index, name in enumerate(_GOALS):
        axes.plot(100 * goals[name], at, label=words(name), **style.point_style(index))
    axes.axvline(95, color=style.GREY, linestyle="--", label="The goal of 95%")
    axes.set_yticks(at, map(words, goals["group"]))
    axes.invert_yaxis()
    axes.set_xlabel("Mean of the sets (%)")
    style.legend_below(axes)


def _calibrated(
    years: pd.DataFrame, fit: pd.DataFrame, names: list[str], label: str, axes: Axes
) -> None:
    lines = {}
    for index, name in enumerate(names):
        own, targets = (table[table["indicator"] == name] for table in (years, fit))
        own = own.set_index("year")
        band = style.band(style.COLOURS[index], 0.2)
        axes.fill_between(own.index, own["lowest"], own["highest"], **band)
        lines[words(name) if names[1:] else "Mean and range of the sets"] = own["mean"]
        if len(targets):
            about = f"Target: {words(name)}" if names[1:] else "Target"
            marks = style.point_style(index, markeredgecolor="black", zorder=5)
            axes.plot(targets["year"], targets["target"], label=about, **marks)
    _by_year(lines, label, axes)


def _diseases(table: pd.DataFrame, axes: Axes) -> None:
    at = np.arange(len(table))
    for shift, who, bar in (
        (-0.2, "with_hiv", style.bar(style.BLUE)),
        (0.2, "without_hiv", style.bar(style.VERMILION, "//")),
    ):
        axes.barh(at + shift, 100 * table[f"share_{who}"], 0.4, label=words(who), **bar)
    axes.set_yticks(at, map(words, table["condition"]))
    axes.invert_yaxis()
    axes.set_xlabel("People who have it (%)")
    axes.grid(False, axis="y")
    style.legend(axes, loc="lower right")
