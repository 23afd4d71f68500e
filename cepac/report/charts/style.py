"""What every plot shares: colours, axes and the size of a panel."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from cepac.outcomes.tables import SINCE_ENTRY
from cepac.results.base import Analysis

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines differ in dashes too.
BLUE, VERMILION, ORANGE, SKY = "#0072B2", "#D55E00", "#E69F00", "#56B4E9"
COLOURS = (BLUE, VERMILION, "#009E73", ORANGE, "#CC79A7", SKY)
GREY = "#777777"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "osD^vP*"
_NAME_LENGTH = 36
_LABEL_LENGTH = 64  # of a line, such as a name with its ICER
_ENTRIES_INSIDE = 10
_MOST_ENTRIES = 20
_ROWS_BELOW = 5
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": 7.5}
PANEL_INCHES = (6.6, 4.3)
SETTINGS: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "font.size": 9.5,
    "grid.color": "#E6E6E6",
    "legend.fontsize": 8.5,
    "legend.edgecolor": "#BBBBBB",  # a frame, or its markers could be taken for data
    "legend.fancybox": False,
    "svg.hashsalt": "cepac",
    "text.parse_math": False,  # a dollar sign in a user's name is a dollar sign
}


@dataclass(frozen=True)
class Panel:
    title: str
    draw: Callable[[Axes], object]


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def point_style(index: int, **more: Any) -> dict[str, Any]:
    return line_style(index) | {"linestyle": "", "marker": _MARKERS[index % len(_MARKERS)], **more}


def bar(colour: str, hatch: str = "") -> dict[str, Any]:
    return {"color": colour, "hatch": hatch, "edgecolor": "white"}


def band(colour: str, alpha: float) -> dict[str, Any]:
    return {"color": colour, "alpha": alpha, "linewidth": 0}


def shortened(text: str, length: int = _LABEL_LENGTH) -> str:
    """On one line. The middle goes, since names that are alike most often differ at an end."""
    text = " ".join(text.split())
    if len(text) <= length:
        return text
    tail = length // 3
    return f"{text[: length - tail - 1]}…{text[-tail:]}"


def short_names(names: Iterable[str], length: int = _NAME_LENGTH) -> dict[str, str]:
    """Each name as it is drawn. Any that would then look alike are numbered, in their order."""
    short = {name: shortened(name, length) for name in names}
    uses = Counter(short.values())
    return {
        name: f"{text} [{number}]" if uses[text] > 1 else text
        for number, (name, text) in enumerate(short.items(), 1)
    }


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


def comparator_in(tables: Mapping[str, pd.DataFrame]) -> str | None:
    """The comparator, under the name that these tables give it."""
    if "against_comparator" not in tables:
        return None
    (name,) = set(tables["summary"]["strategy"]) - set(tables["against_comparator"]["strategy"])
    return str(name)


def best_in(tables: Mapping[str, pd.DataFrame]) -> str:
    """The strategy with the highest net benefit."""
    summary = tables["summary"]
    return str(summary["strategy"].iloc[summary["net_benefit"].argmax()])


def clock_of(table: pd.DataFrame) -> tuple[str, "pd.Series[float]"]:
    """The column that a table counts time by, and each row's months."""
    clock = SINCE_ENTRY if SINCE_ENTRY in table else "age_months"
    months = table[clock]
    if clock == SINCE_ENTRY and "age_months" in table:  # some strategies have the other clock
        entry = table.groupby("strategy")["age_months"].transform("min")
        months = months.fillna(table["age_months"] - entry)
    return clock, months


def fit_labels(axes: Axes) -> None:
    """Shorten users' words, such as a currency or an event, to leave room for the plot."""
    axes.set_title("\n".join(map(shortened, axes.get_title("left").split("\n")[:3])), loc="left")
    for axis, length in ((axes.xaxis, _LABEL_LENGTH), (axes.yaxis, _LABEL_LENGTH - 6)):
        lines = axis.get_label_text().split("\n")
        axis.set_label_text("\n".join(shortened(line, length) for line in lines[:3]))
        ticks = [label.get_text() for label in axis.get_ticklabels()]
        if any(len(line) > _NAME_LENGTH for text in ticks for line in text.split("\n")):
            short = short_names(ticks, _NAME_LENGTH // (2 if axis is axes.xaxis else 1))
            axis.set_ticks(axis.get_ticklocs(), [short[text] for text in ticks])


def legend(axes: Axes, **options: Any) -> None:
    """Draw the legend. Matplotlib's own would leave out a label that starts with an underscore."""
    named = _named(axes)
    if len(named) > _ENTRIES_INSIDE:
        options = _BESIDE
    if len(named) > _MOST_ENTRIES:
        more = f"and {len(named) - _MOST_ENTRIES + 1} more"
        named[_MOST_ENTRIES - 1 :] = [Line2D([], [], linestyle="", label=more)]
    drawn = axes.legend(named, ["label"] * len(named), **options)
    for text, handle in zip(drawn.get_texts(), named, strict=True):
        text.set_text(shortened(str(handle.get_label())))


def _named(axes: Axes) -> list[Any]:
    handles: list[Any] = [*axes.lines, *axes.collections, *axes.containers]
    unnamed = ("_child", "_nolegend", "_container")
    return [handle for handle in handles if not str(handle.get_label()).startswith(unnamed)]


def legend_below(axes: Axes, columns: int = 2) -> None:
    """Where it can cover nothing: under the axis's label or, if it is long, beside the plot."""
    labels = [str(handle.get_label()) for handle in _named(axes)]
    columns = 1 if max(map(len, labels)) > _NAME_LENGTH else columns
    if len(labels) > _ROWS_BELOW * columns:
        legend(axes, **_BESIDE)
        return
    gap = 4.2 + 1.3 * axes.get_xlabel().count("\n")  # in font sizes, so at any height of the axes
    legend(axes, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=gap, ncols=columns)


def survival_axes(axes: Axes, age_unit: str = "months") -> None:
    axes.set(xlabel=f"Age ({age_unit})", ylabel="Children alive (%)")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.margins(x=0.01)


def thousands(axis: Any) -> None:
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
