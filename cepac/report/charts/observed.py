"""Plots of observed outcomes beside the model's, and of what a fit leaves open."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from cepac.report.charts import style
from cepac.report.charts.style import Panel
from cepac.results.base import Analysis, contents_of
from cepac.results.display import POOR_FIT, poor_fit_notes
from cepac.results.formatting import words

_MOST_ROWS = 24  # that a panel can name
_SPLITS = {
    "yours": "Your studies",
    "yours_check": "Your check rows",
    "yours_fit": "Your fit rows",
    "yours_context": "Your context rows",
    "check": "Check rows, never fitted to",
    "fit": "Fit rows, which the bundled bases were fitted to",
}


def evidence_panels(result: Analysis) -> Iterator[Panel]:
    table = result.tables["outcomes"]
    splits = [split for split in _SPLITS if (table["split"] == split).any()]
    for split in splits:
        yield Panel(_SPLITS[split], partial(_scatter, table[table["split"] == split], "predicted"))
    for split in splits:
        own = table[table["split"] == split]
        title = "row by row" if len(own) <= _MOST_ROWS else f"the {_MOST_ROWS} furthest"
        yield Panel(
            f"{_SPLITS[split].partition(',')[0]}: {title}", partial(_rows, own, "predicted")
        )


def fit_panels(result: Analysis) -> Iterator[Panel]:
    fit, parameters = result.tables["fit"], result.tables["parameters"]
    title = "Observed against fitted"
    if poor_fit_notes(contents_of(result)):
        title = f"{POOR_FIT}. {title}"
    if len(fit) > _MOST_ROWS:
        yield Panel(title, partial(_scatter, fit, "fitted"))
        title = f"The {_MOST_ROWS} furthest"
    yield Panel(title, partial(_rows, fit, "fitted"))
    for first in range(0, len(parameters), _MOST_ROWS):
        yield Panel("What the data leave open", partial(_open, parameters[first:][:_MOST_ROWS]))


def _scatter(table: pd.DataFrame, model: str, axes: Axes) -> None:
    """Shares are drawn in percent, so that they and rates lie on one scale."""
    is_drawn = (table["observed"] > 0) & (table[model] > 0)
    table, left_out = table[is_drawn], (~is_drawn).sum()
    is_share = table["unit"] == "share"
    scale = np.where(is_share, 100, 1)
    observed, predicted = table["observed"] * scale, table[model] * scale
    ends = np.array(
        [min([1, *observed, *predicted]) * 0.8, max([10, *observed, *predicted]) * 1.25]
    )
    axes.fill_between(
        ends, ends * 0.75, ends * 1.25, label="Within 25%", **style.band("black", 0.08)
    )
    axes.plot(ends, ends, color=style.GREY, linewidth=0.8)
    limits = table["lower_95"] * scale, table["upper_95"] * scale
    axes.hlines(predicted, *limits, color=style.GREY, linewidth=0.8, label="95% interval")
    for index, (label, own) in enumerate(
        {"Shares, in %": is_share, "Other figures": ~is_share}.items()
    ):
        if own.any():
            axes.plot(
                observed[own], predicted[own], label=label, **style.point_style(index, markersize=4)
            )
    axes.set(
        xscale="log",
        yscale="log",
        xlim=ends,
        ylim=ends,
        xlabel=f"Observed ({left_out} not drawn, with 0 or no figure)" if left_out else "Observed",
        ylabel=model.capitalize(),
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    style.legend(axes)


def _rows(table: pd.DataFrame, model: str, axes: Axes) -> None:
    """Figures of unlike units are drawn over the observed one."""
    furthest = table["relative_error"].abs().fillna(0).nlargest(_MOST_ROWS).index
    table = table.loc[sorted(furthest)]
    are_shares = (table["unit"] == "share").all() and len(set(table.get("study", ""))) < 2
    scale = 100 if are_shares else 1 / table["observed"].where(table["observed"] > 0)
    places = np.arange(len(table))
    axes.hlines(
        places, table["lower_95"] * scale, table["upper_95"] * scale, color="black", linewidth=0.8
    )
    axes.plot(table["observed"] * scale, places, "k|", label="Observed, 95% interval")
    axes.plot(
        table[model] * scale, places, label=model.capitalize(), **style.point_style(0, markersize=4)
    )
    cohorts, outcomes = zip(*(_labels(row) for _, row in table.iterrows()), strict=True)
    if len(set(cohorts)) > 1:
        _name_rows(axes, cohorts, outcomes)
    else:
        axes.set_yticks(places, outcomes, fontsize=7)
    axes.set_xlabel("% of children" if are_shares else "Ratio to the observed figure")
    axes.set_xlim(left=0)
    _legend_above(axes, len(places))


def _name_rows(axes: Axes, names: Sequence[str], details: Sequence[str]) -> None:
    """One on each side, since together they would be cut short."""
    places, short = range(len(names)), style.short_names(names, 30)
    axes.set_yticks(places, [short[name] for name in names], fontsize=6.5)
    beside = axes.secondary_yaxis("right")
    beside.set_yticks(places, details, fontsize=6.5)
    beside.tick_params(length=0)


def _legend_above(axes: Axes, rows: int) -> None:
    """In a strip of its own, where it hides no row."""
    axes.set_ylim(rows - 0.5, -0.5 - 0.2 * rows)
    style.legend(axes, loc="upper left", fontsize=7)


def _labels(row: "pd.Series[str]") -> tuple[str, str]:
    who = ", ".join(
        row[name]
        for name in ("study", "arm", "strategy")
        if row.get(name, "all") not in ("", "all")
    )
    start = row.get("from_months")
    when = f"months {start}-{row['months']}" if start else f"month {row['months']}"
    return who, f"{style.shortened(words(row['outcome']), 22)}, {when}"


def _open(parameters: pd.DataFrame, axes: Axes) -> None:
    lower, upper = parameters["prior_lower_95"], parameters["prior_upper_95"]
    width, places = (upper - lower).where(upper > lower), np.arange(len(parameters))
    best, first, last = (
        (parameters[name] - lower) / width for name in ("best_fit", "lower_95", "upper_95")
    )
    for label, colour, own in (
        ("95% interval", style.BLUE, ~parameters["loose"]),
        ("95% interval, poorly identified", style.ORANGE, parameters["loose"]),
    ):
        if own.any():
            axes.hlines(places[own], first[own], last[own], color=colour, linewidth=4, label=label)
    axes.plot(best, places, "k|", markersize=9, label="Best fit")
    priors = [f"prior: {low:.2g} to {high:.2g}" for low, high in zip(lower, upper, strict=True)]
    _name_rows(axes, list(parameters["parameter"]), priors)
    axes.set_xticks([0, 1], ["Prior's lower", "Prior's upper"])
    _legend_above(axes, len(places))
