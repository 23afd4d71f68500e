"""Charts of the four adult models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from cepac.report.charts.cohorts import by_strategy, tables_to_draw
from cepac.report.charts.description import Axis, Chart, Reference, Series
from cepac.results.base import Analysis
from cepac.results.display import words

_GOALS = ("diagnosed_among_all_with_hiv", "on_art_among_diagnosed", "suppressed_among_on_art")
_YEARS = Axis("Year", scale="year")
_NUMBER = Axis(limits=(0, None))
_SHARE = Axis(scale="share", limits=(0, None))


def _yearly_lines(
    title: str, lines: Mapping[str, "pd.Series[float]"], label: str, y: Axis
) -> Chart:
    """A chart of figures that are indexed by year, with a line for each name."""
    series = [
        Series("line", line.index, line, name, index)
        for index, (name, line) in enumerate(lines.items())
    ]
    return Chart(title, _YEARS, replace(y, label=label), series)


def hsv2_charts(result: Analysis) -> Iterator[Chart]:
    grid = result.tables["grid"]
    x = Axis("Women who default in a year (%)", scale="share")
    y = Axis("Discounted life-years gained by the cohort")
    for title, varied, fixed, section in (
        ("Tracing on therapy", "return_share", "default_multiplier", "comparator"),
        ("More default without therapy", "default_multiplier", "return_share", "therapy"),
    ):
        series, lines = [], grid[grid[fixed] == result.scenario[f"{section}.{fixed}"]]
        for index, (value, rows) in enumerate(lines.groupby(varied)):
            points = rows["annual_default_risk"], rows["life_years_gained"]
            series.append(Series("marked line", *points, f"{words(varied)} {value}", index))
        yield Chart(title, x, y, series, [Reference("y", 0)])


def scale_up_charts(result: Analysis) -> Iterator[Chart]:
    for country, steps in tables_to_draw(result)["steps"].groupby("country", sort=False):
        by_year = steps.fillna({"cumulative_deaths": 0}).set_index("year")
        for column, title, label, axis in (
            ("prevalence", "prevalence", "Adults aged 15 to 49 with HIV (%)", _SHARE),
            ("five_year_incidence", "incidence", "Infected in the last five years (%)", _SHARE),
            ("cumulative_deaths", "deaths", "Deaths so far, of all causes (people)", _NUMBER),
        ):
            lines = {name: rows[column] for _, name, rows in by_strategy(by_year)}
            yield _yearly_lines(f"{str(country).title()}: {title}", lines, label, axis)


def rwanda_charts(result: Analysis) -> Iterator[Chart]:
    goals, years = result.tables["goals"], result.tables["years"].set_index("year")
    yield Chart(
        f"The goals in January {years.index.max()}, ages 15 to 64",
        Axis("Mean of the sets (%)", scale="share"),
        Axis(categories=list(map(words, goals["group"]))),
        [Series("points", goals[name], None, words(name), i) for i, name in enumerate(_GOALS)],
        [Reference("x", 0.95, "The goal of 95%", is_dashed=True)],
    )
    targets = result.tables["fit"].query("sex == 'both' and ages == '15-64'")
    for title, indicators, label, axis in (
        ("Prevalence, ages 15 to 64", ["prevalence"], "Adults with HIV (%)", _SHARE),
        ("Incidence, ages 15 to 64", ["annual_incidence"], "Infected in a year (%)", _SHARE),
        ("95-95-95, ages 15 to 64", _GOALS, "Share (%)", _SHARE),
        ("On ART, ages 15 to 64", ["number_on_art"], "Adults (people)", _NUMBER),
    ):
        series = _sets_and_targets(years.query("group == 'both'"), targets, indicators)
        yield Chart(title, _YEARS, replace(axis, label=label), list(series))
    suppressed = years.query("indicator == 'suppressed_among_all_with_hiv'")
    groups = ("female", "male", "sex_workers")
    lines = {words(group): suppressed["mean"][suppressed["group"] == group] for group in groups}
    title = "Suppressed, of all with HIV, ages 15 to 64"
    yield _yearly_lines(title, lines, "Mean of the sets (%)", _SHARE)


def _sets_and_targets(
    years: pd.DataFrame, targets: pd.DataFrame, indicators: Sequence[str]
) -> Iterator[Series]:
    """Each indicator's mean and range over the parameter sets, and its calibration targets."""
    for index, indicator in enumerate(indicators):
        sets, points = (table[table["indicator"] == indicator] for table in (years, targets))
        name, target = words(indicator), f"Target: {words(indicator)}"
        if len(indicators) == 1:
            name, target = "Mean and range of the sets", "Target"
        limits = sets["lowest"], sets["highest"]
        yield Series("line", sets.index, sets["mean"], name, index, y_limits=limits)
        if len(points):
            yield Series("points", points["year"], points["target"], target, index)


def zimbabwe_charts(result: Analysis) -> Iterator[Chart]:
    tables = tables_to_draw(result)
    runs = {name: rows.set_index("year") for _, name, rows in by_strategy(tables["years"])}
    base, groups = next(iter(runs.values())), ("with_hiv", "without_hiv")
    # While few have HIV, their mean is mostly noise.
    base = base[base["people_with_hiv"] >= 0.05 * base["people_with_hiv"].max()]
    lines = {name: rows["people_with_hiv"] for name, rows in runs.items()}
    if len(runs) == 1:
        lines = {"With HIV": base["people_with_hiv"], "On ART": base["people_on_art"]}
    yield _yearly_lines("People with HIV", lines, "People", _NUMBER)
    for title, column, label, axis in (
        ("Mean age", "mean_age", "Age (years)", _NUMBER),
        ("Any non-communicable disease", "any_ncd", "People with one or more (%)", _SHARE),
    ):
        lines = {words(group): base[f"{column}_{group}"] for group in groups}
        yield _yearly_lines(title, lines, label, axis)
    table = tables["diseases"].drop_duplicates("condition")
    yield Chart(
        f"Each disease in {base.index[-1]}, at all ages",
        Axis("People who have it (%)", scale="share"),
        Axis(categories=list(map(words, table["condition"]))),
        [Series("bars", table[f"share_{g}"], None, words(g), i) for i, g in enumerate(groups)],
    )
