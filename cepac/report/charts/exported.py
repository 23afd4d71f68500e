"""The main charts of each kind of result, for an exported workbook."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

import pandas as pd

from cepac.analysis.strategies import effect_of
from cepac.evaluate.labels import plain_labels
from cepac.outcomes.tables import SINCE_ENTRY
from cepac.report.charts import style
from cepac.report.charts.planes import MOST_DOTS
from cepac.report.charts.tornadoes import MOST_BARS
from cepac.report.native_charts import Chart, Series
from cepac.results.base import Analysis, contents_of
from cepac.results.formatting import number, words
from cepac.scenario.inputs import currency_of

Tables = Mapping[str, pd.DataFrame]

_MOST_SERIES = 12
_MOST_TORNADOES = 4
_LABEL_LENGTH = 56


def charts_of(result: Analysis) -> list[Chart]:
    """None for a calibration, a validation or an adult model."""
    makers = {
        "run": _of_run,
        "comparison": _of_comparison,
        "sensitivity": _of_sensitivity,
        "psa": _of_psa,
        "budget": _of_budget,
    }
    if result.kind not in makers:
        return []
    money = style.shortened(currency_of(result.scenario), 30)
    charts = makers[result.kind](result, style.tables_to_draw(result), money)
    return [_capped(chart) for chart in charts if chart.series]


def _capped(chart: Chart) -> Chart:
    if len(chart.series) <= _MOST_SERIES:
        return chart
    title = f"{chart.title}: the first {_MOST_SERIES} of {len(chart.series):,} strategies"
    return replace(chart, title=title, series=chart.series[:_MOST_SERIES])


def _series(named: Iterable[tuple[Any, Any, Any]]) -> list[Series]:
    """From each one's name, x and y."""
    return [
        Series(str(name), colour, list(x), list(y))
        for (name, x, y), colour in zip(named, cycle(style.COLOURS))
    ]


def _by_strategy(table: pd.DataFrame, x: str, y: str) -> list[Series]:
    groups = table.groupby("strategy", sort=False) if "strategy" in table else [("", table)]
    return _series((name, own[x], own[y]) for name, own in groups)


def _survival(tables: Tables) -> Chart:
    table = tables.get("infected_survival", tables["survival"])
    title = "Survival of infected children" if "infected_survival" in tables else "Survival"
    clock, months = style.clock_of(table)
    label = f"{'Time since entry' if clock == SINCE_ENTRY else 'Age'} (years)"
    series = _by_strategy(table.assign(years=months / 12), "years", "survival")
    return Chart(title, "lines", label, "Children alive", series, is_share=True)


def _components(table: pd.DataFrame, cost: str, title: str, label: str) -> Chart:
    """Every strategy gets every component, so that their bars line up."""
    table = table if "strategy" in table else table.assign(strategy="")
    totals = table.pivot_table(cost, "component", "strategy", "sum", fill_value=0, sort=False)
    series = _series((name, map(words, own.index), own) for name, own in totals.items())
    return Chart(title, "bars", "", label, series)


def _costs(tables: Tables, money: str) -> Iterator[Chart]:
    if len(tables.get("costs", ())):
        label = f"Discounted cost ({money} per child)"
        yield _components(tables["costs"], "discounted_cost", "Cost by component", label)


def _of_run(result: Analysis, tables: Tables, money: str) -> Iterator[Chart]:
    yield _survival(tables)
    deaths = tables["deaths"]
    series = _series([("", map(words, deaths["cause"]), deaths["share_of_children"])])
    yield Chart("Deaths by cause", "columns", "", "Share of children", series, is_share=True)
    yield from _costs(tables, money)


def _plane(result: Analysis, table: pd.DataFrame, origin: str, money: str) -> Chart:
    """From a row for each strategy, or for each strategy in each draw."""
    effect = effect_of(result.scenario)
    outcomes = table.set_index("strategy")[[effect.outcome, "discounted_cost"]]
    start = outcomes.loc[[origin]].to_numpy()
    gains = {
        name: (own.to_numpy() - start)[: 1 if name == origin else MOST_DOTS]
        for name, own in outcomes.groupby("strategy", sort=False)
    }
    series = _series((name, own[:, 0], own[:, 1]) for name, own in gains.items())
    labels = f"Discounted {effect.gains} per child", f"Added cost ({money} per child)"
    return Chart(f"Discounted cost and effect against {origin}", "dots", *labels, series)


def _of_comparison(result: Analysis, tables: Tables, money: str) -> Iterator[Chart]:
    origin = style.comparator_in(tables) or tables["summary"]["strategy"][0]
    yield _plane(result, tables["strategies"], origin, money)
    yield _survival(tables)
    yield from _costs(tables, money)


def _of_sensitivity(result: Analysis, tables: Tables, money: str) -> Iterator[Chart]:
    labels, benefit = plain_labels(result.scenario), f"Incremental net benefit ({money} per child)"
    if "grid" in tables:
        first, second = tables["ranges"]["varied"].map(labels)
        grid = tables["grid"].rename(columns={"preferred": "strategy"})
        series = _by_strategy(grid, "first_value", "second_value")
        yield Chart(f"The preferred strategy, in {money}", "dots", first, second, series)
    elif "icer_tornado" in tables:
        icers = contents_of(result).parts["icer_tornado"]
        has_icers = icers.frame.filter(like="icer_at_").notna().all(axis=None)
        gains_health = (tables["against_comparator"]["incremental_effect"] > 0).all()
        measure, label = "net_benefit", benefit
        if icers.role == "headline" and has_icers and gains_health:
            measure, label = "icer", f"ICER ({money} per {effect_of(result.scenario).gained})"
        groups = tables[f"{measure}_tornado"].groupby("strategy", sort=False)
        for name, bars in islice(groups, _MOST_TORNADOES):
            yield _tornado(f"{name} against {style.comparator_in(tables)}", bars, measure, label)
    else:
        bars = tables["tornado"].assign(label=tables["tornado"]["varied"].map(labels))
        title = f"{style.best_in(tables)} against the best other strategy"
        yield _tornado(title, bars, "lead", benefit)


def _tornado(title: str, bars: pd.DataFrame, measure: str, label: str) -> Chart:
    bars = bars.head(MOST_BARS)
    short = style.short_names(bars["label"], _LABEL_LENGTH)
    names = [
        f"{short[row['label']]}: {number(row['lowest'])} to {number(row['highest'])}"
        for row in bars.to_dict("records")
    ]
    ends = ("lowest", "highest")
    series = _series((f"At the {end} value", names, bars[f"{measure}_at_{end}"]) for end in ends)
    base = float(bars[f"{measure}_at_base"].iloc[0])
    return Chart(
        title, "bars", "", f"{label}, from {number(base)} in the base case", series, base=base
    )


def _of_psa(result: Analysis, tables: Tables, money: str) -> Iterator[Chart]:
    origin = style.comparator_in(tables) or style.best_in(tables)
    plane = _plane(result, tables["draws"], origin, money)
    yield replace(plane, title=f"{plane.title}, in each draw")
    curves = tables["acceptability"]
    threshold = f"Threshold ({money} per {effect_of(result.scenario).gained})"
    series = _by_strategy(curves, "threshold", "share_best")
    label = "Probability cost-effective"
    yield Chart("Acceptability", "lines", threshold, label, series, is_share=True)
    series = _by_strategy(curves[curves["preferred"]].drop(columns="strategy"), "threshold", "evpi")
    label = f"EVPI ({money} per child)"
    yield Chart("Expected value of perfect information", "lines", threshold, label, series)


def _of_budget(result: Analysis, tables: Tables, money: str) -> Iterator[Chart]:
    table = tables["budget"].astype({"year": str})
    series = _by_strategy(table, "year", "cost")
    yield Chart("Cost in each year", "columns", "", f"Cost ({money})", series)
    series = [one for one in _by_strategy(table, "year", "incremental_cost") if any(one.y)]
    title = "Extra cost against the comparator"
    yield Chart(title, "columns", "", f"Extra cost ({money})", series)
    if len(tables["components"]):
        title = "Cost by component, over all years"
        yield _components(tables["components"], "cost", title, f"Cost ({money})")
