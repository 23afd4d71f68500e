"""Charts of sensitivity analyses and PSAs: of strategies, and of an adult model's outcomes."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from cepac.analysis.strategies import effect_of
from cepac.evaluate.labels import plain_labels
from cepac.messages.numbers import Number, without_dust
from cepac.messages.units import unit_of
from cepac.messages.words import capitalised
from cepac.report.charts import cohorts
from cepac.report.charts.cohorts import Tables, by_strategy, comparator_in, tables_to_draw
from cepac.report.charts.description import Axis, Chart, Reference, Series, shortened
from cepac.results.base import Analysis, contents_of
from cepac.results.display import words
from cepac.scenario.inputs import currency_of

_MOST_BARS = 15
_MOST_TORNADOES = 8
_MOST_DRAWS = 2_000  # of a strategy, on a plane
_MOST_OUTCOMES = 12  # of an adult model
_MOST_LINES = 7
_BINS = 30
_in_title = partial(shortened, length=24)  # a strategy's name
_ENDS = {"lowest": "At the lowest value", "highest": "At the highest value"}


def tornado(
    title: str, bars: pd.DataFrame, measure: str, axis: Axis, decision: tuple[float, str] | None
) -> Chart:
    """How far each input moves a measure from the base case, at the ends of its range.

    `decision` is the value at which the choice changes, and its name. An end that has no figure
    has its words instead.
    """
    bars = bars.head(_MOST_BARS)
    base, series = without_dust(float(bars[f"{measure}_at_base"].iloc[0])), []
    for index, (end, name) in enumerate(_ENDS.items()):
        figures, labels = bars[f"{measure}_at_{end}"], [str(Number(value)) for value in bars[end]]
        instead = list(bars.get(f"instead_at_{end}", ["no value"] * len(bars)))
        for row in np.flatnonzero(figures.isna()):
            labels[row] = f"at {labels[row]}: {instead[row]}"
        series.append(Series("bars", figures, None, name, index, labels=labels))
    references = [] if np.isnan(base) else [Reference("x", base, "Base case")]
    start, ends = float(np.nan_to_num(base)), bars.filter(like=f"{measure}_at_").to_numpy()
    shown = np.append(ends[np.isfinite(ends)], start)
    if decision:
        # A line that is far from every bar would squeeze them.
        reach = max(2 * np.ptp(shown), abs(start - decision[0]) / 2)
        if abs(shown - decision[0]).min() <= reach or len(shown) == 1:
            references.append(Reference("x", *decision, is_dashed=True))
    return Chart(title, axis, Axis(categories=list(bars["label"])), series, references, start)


def _best_strategy(tables: Tables) -> str:
    summary = tables["summary"]
    return str(summary["strategy"].iloc[summary["net_benefit"].argmax()])


def sensitivity_charts(result: Analysis) -> Iterator[Chart]:
    tables, labels = tables_to_draw(result), plain_labels(result.scenario)
    if "icer_tornado" in tables:
        yield from islice(_tornadoes_against_comparator(result, tables), _MOST_TORNADOES)
    elif "tornado" in tables:
        bars = tables["tornado"].assign(label=tables["tornado"]["varied"].map(labels))
        label = f"Incremental net benefit of {_best_strategy(tables)} over the best other strategy"
        axis = Axis(label, contents_of(result).parts["summary"].unit("net_benefit"))
        yield tornado("One input at a time", bars, "lead", axis, (0.0, "The decision changes"))
    else:
        grid, ranges, series = tables["grid"], tables["ranges"], []
        weight = float(np.clip(12 / grid["first_value"].nunique(), 0.6, 2.2))
        for index, name in enumerate(tables["summary"]["strategy"]):
            if len(rows := grid[grid["preferred"] == name]):
                points = rows["first_value"], rows["second_value"]
                series.append(Series("points", *points, name, index, weight=weight))
        x, y = ranges["base_value"]
        series.append(Series("crosses", x, y, "Base case", "black", weight=1.5))
        first, second = (Axis(labels[name]) for name in ranges["varied"])
        title = f"The preferred strategy, in {currency_of(result.scenario)}"
        yield Chart(title, first, second, series)


def _tornadoes_against_comparator(result: Analysis, tables: Tables) -> Iterator[Chart]:
    """A tornado for each other strategy, of the ICER or net benefit as the analysis chose."""
    parts, scenario = contents_of(result).parts, result.scenario
    measure = "icer" if parts["icer_tornado"].role == "headline" else "net_benefit"
    unit = parts[f"{measure}_tornado"].unit(f"{measure}_at_base")
    for index, name, bars in by_strategy(tables[f"{measure}_tornado"]):
        axis, decision = Axis("Incremental net benefit", unit), (0.0, "Break-even")
        if measure == "icer":
            axis, decision = Axis("ICER", unit), (scenario.values.economics.threshold, "Threshold")
            if instead := bars["instead_at_base"].iloc[0]:
                axis = Axis("ICER", unit, note=f"Base case: {instead}")
            elif tables["against_comparator"]["incremental_effect"][index] < 0:
                saved = f"{currency_of(scenario)} per {effect_of(scenario).lost}"
                axis = Axis("Savings, so that more is better", saved)
        title = f"{_in_title(name)} against {_in_title(comparator_in(tables))}"
        yield tornado(title, bars, measure, axis, decision)


def psa_charts(result: Analysis) -> Iterator[Chart]:
    tables, parts = tables_to_draw(result), contents_of(result).parts
    yield _plane_of_draws(result, tables)

    money = parts["summary"].unit("net_benefit")
    threshold = result.scenario.values.economics.threshold
    thresholds = Axis(f"Threshold ({parts['acceptability'].unit('threshold')})")
    chosen = [Reference("x", threshold, "Chosen threshold", is_dashed=True)]
    best = tables["acceptability"].query("preferred")
    frontier = "Frontier: highest mean net benefit"
    curves = [Series("line", best["threshold"], best["share_best"], frontier, "pale", weight=4.5)]
    for index, name, rows in by_strategy(tables["acceptability"]):
        curves.append(Series("line", rows["threshold"], rows["share_best"], name, index))
    probability = Axis("Probability cost-effective (%)", scale="share", limits=(-0.02, 1.02))
    yield Chart("Acceptability", thresholds, probability, curves, chosen)

    evpi = Series("line", best["threshold"], best["evpi"])
    axis = Axis("Expected value (EVPI)", money, limits=(0, None))
    yield Chart("Value of perfect information", thresholds, axis, [evpi], chosen)

    table, labels = tables["information"].head(_MOST_BARS), plain_labels(result.scenario)
    values, note = table["value_of_information"], f"At a threshold of {Number(threshold)}"
    bars = Series("bars", values, labels=[str(Number(value)) for value in values])
    axis = Axis("EVPPI", money, note=note, limits=(0, 1.15 * values.max() or 1))
    inputs = Axis(categories=[labels.get(name, name) for name in table["varied"]])
    yield Chart("Value of knowing one input", axis, inputs, [bars])


def _plane_of_draws(result: Analysis, tables: Tables) -> Chart:
    """Each draw's added effect and cost, against the comparator or else the best strategy."""
    origin = comparator_in(tables) if "against_comparator" in tables else _best_strategy(tables)
    draws, series = tables["draws"].pivot(index="draw", columns="strategy")[:_MOST_DRAWS], []
    effects, costs = draws[effect_of(result.scenario).outcome], draws["discounted_cost"]
    for index, name in enumerate(tables["draws"]["strategy"].unique()):
        if name != origin:
            x, y = effects[name] - effects[origin], costs[name] - costs[origin]
            series.append(Series("points", x, y, name, index, weight=0.5))
    return cohorts.incremental_plane("Cost and effect in each draw", result, series, origin)


def adult_sensitivity_charts(result: Analysis) -> Iterator[Chart]:
    tables, labels = result.tables, plain_labels(result.scenario)
    ranges = tables["ranges"].assign(label=tables["ranges"]["varied"].map(labels))
    varies = tables["summary"]["least_value"] < tables["summary"]["greatest_value"]
    for title, key, axis, scale in _adult_outcomes(result, varies):
        if "tornado" in tables:
            bars = _rows_matching(tables["tornado"], key).merge(ranges)
            bars[[f"value_at_{end}" for end in (*_ENDS, "base")]] *= scale
            yield tornado(title, bars, "value", axis, None)
            continue
        lines, series = list(_rows_matching(tables["points"], key).groupby("second_value")), []
        shown = np.unique(np.linspace(0, len(lines) - 1, _MOST_LINES).round().astype(int))
        for index, (_, rows) in enumerate(lines[position] for position in shown):
            x, y, name = rows["first_value"], rows["value"], Number(rows["second_value"].iloc[0])
            series.append(Series("marked line", x, scale * y, str(name), index))
        first, second = ranges["label"]
        yield Chart(title, Axis(first), axis, series, legend_title=second)


def adult_psa_charts(result: Analysis) -> Iterator[Chart]:
    """A histogram of each outcome. Draws far beyond the middle 95% are only counted."""
    tables = result.tables
    summary = tables["summary"]
    varies = (summary["percentile_2_5"] != summary["percentile_97_5"]) | (summary["mean_se"] > 0)
    for title, key, axis, scale in _adult_outcomes(result, varies & summary["median"].notna()):
        draws = scale * _rows_matching(tables["draws"], key.drop("outcome"))[key["outcome"]]
        row = _rows_matching(summary, key).iloc[0]
        low, high = draws.quantile([0.025, 0.975])
        shown = draws[draws.between(2 * low - high, 2 * high - low)] if low < high else draws
        shown = shown.dropna()
        if hidden := len(draws) - len(shown):
            note = f"Not shown: {hidden:,} of {len(draws):,} draws, far out or with no value"
            axis = Axis(axis.label, axis.unit, note=note)
        counts, edges = np.histogram(shown, _BINS)
        bars = Series("bars", (edges[:-1] + edges[1:]) / 2, counts)
        references = [
            Reference("x", scale * row["percentile_2_5"], "Middle 95%", is_dashed=True),
            Reference("x", scale * row["median"], "Median"),
            Reference("x", scale * row["percentile_97_5"], "Middle 95%", is_dashed=True),
        ]
        yield Chart(title, axis, Axis("Draws", scale="count"), [bars], references)


def _adult_outcomes(
    result: Analysis, varies: "pd.Series[bool]"
) -> Iterator[tuple[str, "pd.Series[str]", Axis, float]]:
    """Choose an adult model's outcomes to chart, each with its title, key, axis and scale."""
    meanings = result.tables["outcomes"].set_index("outcome")["meaning"]
    comparator, key_columns = result.settings.get("comparator"), result.summary.index.names
    rows = result.tables["summary"][varies if varies.any() else ~varies]
    # Each outcome gets a chart before any gets a second.
    first = rows.groupby("outcome").cumcount().sort_values(kind="stable").index[:_MOST_OUTCOMES]
    for _, row in rows.loc[sorted(first)].iterrows():
        *names, strategy = key = row[list(map(str, key_columns))]
        title = capitalised(", ".join([*map(words, names), _in_title(strategy)]))
        label, is_share = meanings[row["outcome"]], unit_of(row["unit"]).kind == "share"
        unit = ("percentage points" if comparator else "%") if is_share else row["unit"]
        if comparator:
            title, label = f"{title} against {_in_title(comparator)}", f"{label}: the difference"
        yield title, key, Axis(label, unit), 100 if is_share else 1


def _rows_matching(table: pd.DataFrame, key: "pd.Series[str]") -> pd.DataFrame:
    return table[(table[key.index] == key).all(axis=1)]
