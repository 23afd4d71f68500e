"""Charts of one cohort, of strategies compared on it, and of their budget."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from cepac._kernel import LABELS
from cepac.analysis.strategies import effect_of
from cepac.messages.numbers import Number
from cepac.outcomes.tables import SINCE_ENTRY, Z_95
from cepac.report.charts.description import Axis, Chart, Reference, Series, short_names
from cepac.results.base import Analysis, contents_of
from cepac.results.display import component_words, words
from cepac.scenario.inputs import currency_of

Tables = Mapping[str, pd.DataFrame]

_FEWEST_DRAWN = 100  # children alive; the shares of fewer are mostly noise
_SURVIVAL = {"survival": "Survival", "infected_survival": "Survival of infected children"}
_ALIVE = Axis("Children alive (%)", scale="share", limits=(0, 1.02))


def tables_to_draw(result: Analysis) -> dict[str, pd.DataFrame]:
    """A result's tables, with each strategy under the same short name in all of them."""
    tables = dict(result.tables)
    named = [table for key, table in tables.items() if "strategy" in table and key != "inputs"]
    short = short_names(name for table in named for name in table["strategy"].unique())
    for table in tables.values():
        for column in table.columns.intersection(["strategy", "against", "preferred"]):
            if table[column].dtype.kind == "O":
                table[column] = table[column].map(lambda name: short.get(name, name))
    return tables


def by_strategy(table: pd.DataFrame) -> Iterator[tuple[int, str, pd.DataFrame]]:
    """Each strategy's position, name and rows. A single run is one strategy with no name."""
    groups = table.groupby("strategy", sort=False) if "strategy" in table else [("", table)]
    return ((index, str(name), rows) for index, (name, rows) in enumerate(groups))


def comparator_in(tables: Tables) -> str:
    """The comparator, under the name that these tables give it."""
    (name,) = set(tables["summary"]["strategy"]) - set(tables["against_comparator"]["strategy"])
    return str(name)


def run_charts(result: Analysis) -> Iterator[Chart]:
    tables = result.tables
    for name, title in _SURVIVAL.items():
        if (table := tables.get(name)) is not None:
            axis, time = _time_axis(table)
            limits = table["lower_95"], table["upper_95"]
            curve = Series("line", time, table["survival"], y_limits=limits)
            yield Chart(title, axis, _ALIVE, [curve])
    monthly = tables.get("since_entry", tables["monthly"])
    axis, time = _time_axis(monthly, months_later=1)
    shares = monthly.filter(like="deaths_").cumsum() / monthly["alive"][0]
    deaths = [
        Series("line", time, shares[f"deaths_{cause}"], words(cause), index)
        for index, cause in enumerate(LABELS["cause"])
    ]
    dead = Axis("Children who have died of it (%)", scale="share")
    yield Chart("Deaths by cause", axis, dead, deaths)
    if "programme" in tables and (SINCE_ENTRY in monthly or "resistant" in monthly):
        yield _care_status(monthly)
    yield from _costs_per_child(result, tables)


def _time_axis(table: pd.DataFrame, months_later: int = 0) -> tuple[Axis, "pd.Series[float]"]:
    """An axis of age or of time since entry, and each row's time: in years for a long run."""
    is_since_entry = SINCE_ENTRY in table
    months = table[SINCE_ENTRY if is_since_entry else "age_months"]
    if is_since_entry and "age_months" in table:  # some strategies count time by age
        entry = table.groupby("strategy")["age_months"].transform("min")
        months = months.fillna(table["age_months"] - entry)
    months = months + months_later
    if months.max() <= 72:
        return Axis("Time since entry (months)" if is_since_entry else "Age (months)"), months
    return Axis("Time since entry (years)" if is_since_entry else "Age (years)"), months / 12


def _care_status(monthly: pd.DataFrame) -> Chart:
    states = monthly[[*LABELS["status"]]].rename(columns={"in_care": "in care, without ART"})
    alive = states.sum(axis=1)
    if "resistant" in monthly:
        states["failing"] -= monthly["resistant"]
        states.insert(4, "failing, resistant", monthly["resistant"])
    shown = alive >= min(_FEWEST_DRAWN, alive.max() / 2)
    axis, time = _time_axis(monthly[shown])
    series = [
        Series("line", time, (children / alive)[shown], words(str(state)), index)
        for index, (state, children) in enumerate(states.items())
        if children.any()
    ]
    share = Axis("Share of them (%)", scale="share", limits=(0, 1.02))
    return Chart("Care of the children alive with HIV", axis, share, series)


def _costs_per_child(result: Analysis, tables: Tables) -> Iterator[Chart]:
    if len(tables.get("costs", ())):
        axis = Axis("Discounted cost", contents_of(result).parts["costs"].unit("discounted_cost"))
        yield cost_components("Cost by component", tables["costs"], "discounted_cost", axis)


def cost_components(title: str, table: pd.DataFrame, cost: str, axis: Axis) -> Chart:
    """Bars of each strategy's cost by component, with the largest component first."""
    table = table if "strategy" in table else table.assign(strategy="")
    totals = table.pivot_table(cost, "component", "strategy", "sum", fill_value=0, sort=False)
    totals = totals.loc[totals.max(axis=1).sort_values(ascending=False).index]
    series = [Series("bars", totals[name], None, str(name), i) for i, name in enumerate(totals)]
    return Chart(title, axis, Axis(categories=list(map(component_words, totals.index))), series)


def comparison_charts(result: Analysis) -> Iterator[Chart]:
    tables = tables_to_draw(result)
    key = "infected_survival" if "infected_survival" in tables else "survival"
    axis, time = _time_axis(tables[key])
    curves = [
        Series("line", time[rows.index], rows["survival"], name, index)
        for index, name, rows in by_strategy(tables[key])
    ]
    yield Chart(_SURVIVAL[key], axis, _ALIVE, curves)
    if "against_comparator" in tables:
        names = list(tables["strategies"]["strategy"])
        rows = tables["against_comparator"].to_dict("records")
        means = [_mean_increments(row, names.index(row["strategy"])) for row in rows]
        yield incremental_plane("Cost and effect", result, means, comparator_in(tables))
    else:
        yield _frontier_plane(result, tables["strategies"])
    yield from _costs_per_child(result, tables)


def _mean_increments(row: Mapping[Any, Any], look: int) -> Series:
    """A strategy's added effect and cost, with the 95% limits of their Monte Carlo noise."""
    x, y = row["incremental_effect"], row["incremental_cost"]
    dx, dy = Z_95 * row["incremental_effect_se"], Z_95 * row["incremental_cost_se"]
    limits: dict[str, Any] = {"x_limits": (x - dx, x + dx), "y_limits": (y - dy, y + dy)}
    return Series("points", x, y, row["strategy"], look, weight=1.2, **limits)


def incremental_plane(title: str, result: Analysis, points: Sequence[Series], origin: str) -> Chart:
    """A cost-effectiveness plane with one strategy at the origin, and any threshold's line."""
    references = [Reference("x", 0), Reference("y", 0)]
    if (threshold := result.scenario.values.economics.threshold) is not None:
        references.append(Reference("slope", threshold, f"Threshold of {Number(threshold)}", True))
    x = Axis(f"Discounted {effect_of(result.scenario).gains} per child")
    y = Axis("Added discounted cost", f"{currency_of(result.scenario)} per child")
    centre = Series("crosses", 0, 0, f"{origin} (the origin)", "black")
    return Chart(title, x, y, [*points, centre], references)


def _frontier_plane(result: Analysis, table: pd.DataFrame) -> Chart:
    """Each strategy's cost and effect, with a line through those on the efficiency frontier."""
    effect, cost = effect_of(result.scenario).outcome, "discounted_cost"
    frontier = table[table["status"] == "frontier"].sort_values(cost)
    series = [Series("line", frontier[effect], frontier[cost], "Frontier", "grey")]
    for index, row in enumerate(table.to_dict("records")):
        is_dominated = row["status"] != "frontier"
        icer = f"ICER {Number(row['icer'])}" if row["against"] else "cheapest"
        name = f"{row['strategy']} ({words(row['status']) if is_dominated else icer})"
        point = row[effect], row[cost]
        series.append(Series("points", *point, name, index, weight=1.3, is_hollow=is_dominated))
    x = Axis(f"Discounted {words(effect.removeprefix('discounted_'))} per child")
    y = Axis("Discounted cost", contents_of(result).parts["strategies"].unit(cost))
    return Chart("Cost and effect", x, y, series)


def budget_charts(result: Analysis) -> Iterator[Chart]:
    tables, money = tables_to_draw(result), currency_of(result.scenario)
    table, cost = tables["budget"], Axis("Cost", money)
    yield yearly_bars("Cost in each year", table, "cost", cost)
    if table["incremental_cost"].any():
        title = "Extra cost against the comparator"
        yield yearly_bars(title, table, "incremental_cost", Axis("Extra cost", money))
    if len(tables["components"]):
        title = "Cost by component, over all years"
        yield cost_components(title, tables["components"], "cost", cost)
    for column, title, label in (
        ("children_on_art", "Children on ART", "Children, as the year's mean"),
        ("deaths_averted", "Deaths averted", "Deaths averted in the year"),
        ("infections_averted", "Infections averted", "Infections averted in the year"),
    ):
        if table[column].any():
            yield yearly_bars(title, table, column, Axis(label))


def yearly_bars(title: str, table: pd.DataFrame, column: str, axis: Axis) -> Chart:
    """Bars of each strategy by year. A strategy keeps its colour where another has no bars."""
    series, noise = [], "95% limits of Monte Carlo noise"
    for index, name, rows in by_strategy(table):
        x, y, error = rows["year"], rows[column], rows.get(f"{column}_se")
        limits = () if error is None else (y - Z_95 * error, y + Z_95 * error)
        if y.any():
            series.append(Series("bars", x, y, name, index, y_limits=limits, limits_name=noise))
    years = Axis("Year", scale="year", limits=(min(table["year"]) - 0.6, max(table["year"]) + 0.6))
    return Chart(title, years, axis, series, [Reference("y", 0)])
