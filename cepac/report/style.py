"""What every plot shares: colours, axes and the size of a panel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines differ in dashes too.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"),
)
GREY = "#777777"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "osD^vP*"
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


def point_style(index: int) -> dict[str, Any]:
    return line_style(index) | {"linestyle": "", "marker": _MARKERS[index % len(_MARKERS)]}


def legend(axes: Axes, **options: Any) -> None:
    """Matplotlib would leave out a label that starts with an underscore."""
    handles: list[Any] = [*axes.lines, *axes.collections, *axes.containers]
    named = [
        h
        for h in handles
        if not str(h.get_label()).startswith(("_child", "_nolegend", "_container"))
    ]
    drawn = axes.legend(named, ["label"] * len(named), **options)
    for text, handle in zip(drawn.get_texts(), named, strict=True):
        text.set_text(handle.get_label())


def survival_axes(axes: Axes, age_unit: str = "months") -> None:
    axes.set(xlabel=f"Age ({age_unit})", ylabel="Children alive (%)")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.margins(x=0.01)


def thousands(axis: Any) -> None:
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
