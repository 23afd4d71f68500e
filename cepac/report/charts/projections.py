"""Charts of a projection: its course beside Spectrum's, the cascade by age, and costs."""

from collections.abc import Iterator

import pandas as pd

from cepac.analysis.projection.figures import STOCKS
from cepac.messages.words import capitalised
from cepac.outcomes.tables import Z_95
from cepac.report.charts.cohorts import by_strategy, cost_components, tables_to_draw, yearly_bars
from cepac.report.charts.description import Axis, Chart, Reference, Series
from cepac.results.base import Analysis
from cepac.results.display import words
from cepac.scenario.inputs import currency_of

_COURSE = {
    "infections": ("New infections", "Children in the year"),
    "with_hiv": ("Children with HIV", "Children at the year's end"),
    "on_art": ("Children on ART", "Children at the year's end"),
    "hiv_deaths": ("HIV deaths", "Deaths in the year"),
}
_YEARS = Axis("Year", scale="year")
_NOISE, _DRAWS = "95% limits of Monte Carlo noise", "Middle 95% of the draws"


def projection_charts(result: Analysis) -> Iterator[Chart]:
    tables, settings = tables_to_draw(result), result.scenario.values.projection
    table, last = tables["projection"], settings.last_data_year
    (comparator,) = set(table["strategy"]) - set(tables["averted"]["strategy"])
    for name in _COURSE:
        series = list(_course(table, name, comparator, last))
        if (theirs := tables["spectrum"][f"spectrum_{name}"]).notna().any():
            years = tables["spectrum"]["year"] - 0.5 * settings.mid_year
            series.append(Series("line", years, theirs, "Spectrum", "black", weight=0.6))
        if name == "on_art":
            series += _reported(tables["reported"])
        yield _over_years(name, series, last)
    yield _cascade(tables["by_age"].query("strategy == @comparator and year == @last"), last)
    future, money = table[table["year"] > last], currency_of(result.scenario)
    if len(tables["components"]):
        title = f"Cost at ages 0 to 14, from {last + 1} to {future['year'].max()}"
        yield cost_components(title, tables["components"], "cost", Axis("Cost", money))
    for column, title, axis in (
        ("hiv_deaths_averted", "HIV deaths averted", Axis("Deaths averted in the year")),
        ("incremental_cost", "Extra cost against the comparator", Axis("Extra cost", money)),
    ):
        if column in future and future[column].any():
            yield yearly_bars(title, future, column, axis)


def _course(table: pd.DataFrame, name: str, comparator: str, last: int) -> Iterator[Series]:
    """The comparator's line, and each other strategy's from where they part."""
    is_alone = table["strategy"].nunique() == 1
    for index, strategy, rows in by_strategy(table):
        rows = rows if strategy == comparator else rows[rows["year"] >= last]
        y, error = rows[name], Z_95 * rows[f"{name}_se"]
        limits = (y - error, y + error) if strategy == comparator else ()
        label = "The model" if is_alone else strategy
        yield Series("line", rows["year"], y, label, index, y_limits=limits, limits_name=_NOISE)


def _reported(reported: pd.DataFrame) -> Iterator[Series]:
    totals = reported.query("indicator == 'on_art'").groupby(["year", "month"], as_index=False)
    rows = totals[["reported"]].sum()
    dates = rows["year"] + rows["month"] / 12 - 1
    if len(rows):
        yield Series("points", dates, rows["reported"], "Reported", "grey", weight=0.6)


def _over_years(name: str, series: list[Series], last: int) -> Chart:
    title, label = _COURSE[name]
    line = Reference("x", last, "Last year of data", is_dashed=True)
    return Chart(f"{title}, at ages 0 to 14", _YEARS, Axis(label, limits=(0, None)), series, [line])


def _cascade(by_age: pd.DataFrame, year: int) -> Chart:
    """Each step of care as a share of the children with HIV. The labels have their number."""
    rows = by_age[by_age["with_hiv"] > 0]
    bars = [
        Series("bars", rows[name] / rows["with_hiv"], None, capitalised(words(name)), index)
        for index, name in enumerate(STOCKS[1:])
    ]
    ages = Axis(
        "Age",
        categories=list(rows["age_group"]),
        details=[f"{n:,.0f} with HIV" for n in rows["with_hiv"]],
    )
    share = Axis("Share of those with HIV (%)", scale="share", limits=(0, 1))
    return Chart(f"The cascade of care by age, at the end of {year}", share, ages, bars)


def interval_charts(result: Analysis) -> Iterator[Chart]:
    """The course of a PSA's draws: each year's median, and the first strategy's middle 95%."""
    table = tables_to_draw(result)["by_year"]
    last = result.scenario.values.projection.last_data_year
    for name in _COURSE:
        series = []
        for index, strategy, rows in by_strategy(table[table["outcome"] == name]):
            rows = rows[rows["year"] >= last] if index else rows
            limits = () if index else (rows["percentile_2_5"], rows["percentile_97_5"])
            line = rows["year"], rows["median"], strategy, index
            series.append(Series("line", *line, y_limits=limits, limits_name=_DRAWS))
        yield _over_years(name, series, last)
