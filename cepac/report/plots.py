"""Drawing charts with matplotlib, for `cepac.plot`, the page and Word."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cepac.report.charts import charts_of
from cepac.report.charts.description import Axis, Chart, Reference, Series, short_names, shortened
from cepac.results.base import Analysis
from cepac.results.classes import as_result
from cepac.storage.output import PLOT_SUFFIXES, PathLike, check_suffix, replacing

PANEL_INCHES = (6.6, 4.3)
_SETTINGS: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "font.size": 9.5,
    "grid.color": "#E6E6E6",
    "legend.fontsize": 8.5,
    "legend.edgecolor": "#BBBBBB",  # a frame, or its markers could be taken for data
    "legend.fancybox": False,
    "svg.hashsalt": "cepac",
    "text.parse_math": False,  # a dollar sign in a user's name is a dollar sign
}
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "osD^vP*"
_HATCHES = ("", "//", "..", "xx", "\\\\")
_LETTERS_PER_INCH = 9.4
_CATEGORY_LENGTH = 34  # of a line
_LEGEND_COLUMN_LENGTH = 36
_MOST_LEGEND_ENTRIES = 20
_MOST_LEGEND_ROWS = 5  # below a plot


def plot(
    result: Analysis | PathLike, path: PathLike | None = None, *, force: bool = False
) -> Figure:
    """Draw a result's plots.

    Parameters
    ----------
    result : Analysis or path
        Any result, or its file.
    path : path, optional
        A `.png`, `.svg` or `.pdf` file to save them to.
    force : bool
        Whether a file that exists may be replaced.

    Returns
    -------
    matplotlib.figure.Figure
        One figure, with a panel for each plot.

    Examples
    --------
    >>> len(cepac.plot(cepac.solve("iedea"), "iedea.png").axes)
    2
    """
    with styled():
        figure = draw(charts_of(as_result(result)))
        if path is not None:
            check_suffix(path, PLOT_SUFFIXES)
            with replacing(path, force) as partial:
                picture = io.BytesIO()  # the PDF writer hides a full disk behind other errors
                figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130)
                partial.write_bytes(picture.getbuffer())
    return figure


@contextmanager
def styled() -> Iterator[None]:
    """Apply cepac's settings of matplotlib, within which a figure is both drawn and saved."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in a user's name
        yield


def draw(charts: Sequence[Chart], inches: tuple[float, float] = PANEL_INCHES) -> Figure:
    """One figure with a panel of this size for each chart, two to a row."""
    columns = min(len(charts), 2)
    rows = math.ceil(len(charts) / columns)
    figure = Figure((inches[0] * columns, inches[1] * rows), layout="constrained")
    # Subfigures, so that one panel's long labels do not squeeze its neighbours.
    cells = figure.subfigures(rows, columns, squeeze=False).flat
    for chart, cell in zip(charts, cells, strict=False):
        _draw_chart(cell.add_subplot(), chart, inches[0])
    return figure


def _draw_chart(axes: Axes, chart: Chart, width_inches: float) -> None:
    marks, limits = [], []  # for the legend, each as a name and its artist
    for series in chart.series:
        if series.mark == "bars":
            series, artist = _draw_bars(axes, chart, series)
            marks.append((series.name, artist))
        elif series.mark not in ("band", "intervals"):
            marks.append((series.name, _draw_line_or_points(axes, series)))
        limits += [(series.limits_name, artist) for artist in _draw_limits(axes, series)]
    lines = [(line.name, _draw_reference(axes, line)) for line in chart.references]
    if any(series.labels for series in chart.series):  # room for them beyond the bars' ends
        axes.use_sticky_edges = not chart.y.categories
        axes.margins(0.12)
    elif any(len(series.x) == 1 or series.mark == "crosses" for series in chart.series):
        axes.margins(0.09)
    elif all(series.mark == "line" for series in chart.series):
        axes.margins(x=0.01)
    # Rows of categories leave less width for the words above and below the plot.
    longest = min(max(map(len, chart.y.categories), default=0), _CATEGORY_LENGTH)
    width = round(_LETTERS_PER_INCH * width_inches - 0.6 * longest)
    axes.set_title(_wrapped(chart.title, width, 3))
    axes.set_xlabel(_axis_text(chart.x, width))
    axes.set_ylabel(_axis_text(chart.y, 44))
    _set_scale(axes, "x", chart.x)
    _set_scale(axes, "y", chart.y)
    entries = {name: artist for name, artist in (*marks, *limits, *lines) if name}
    _draw_legend(axes, entries, chart.legend_title, width)


def _draw_line_or_points(axes: Axes, series: Series) -> Line2D:
    marker, size = series.style(_MARKERS), 6 * series.weight
    style: dict[str, Any] = {"linestyle": series.style(_DASHES)}
    if series.mark == "marked line":
        style |= {"marker": marker}
    elif series.mark == "points":
        style = {"marker": marker, "markersize": size, "linestyle": ""}
        style |= {"fillstyle": "none" if series.is_hollow else "full"}
        if series.weight <= 0.5:  # a cloud of draws
            style |= {"alpha": 0.5, "markeredgewidth": 0, "rasterized": True}
    elif series.mark in ("crosses", "ticks"):
        marker, size = ("+", 1.6 * size) if series.mark == "crosses" else ("|", size)
        style = {"marker": marker, "markersize": size, "markeredgewidth": series.weight, "ls": ""}
    colour = series.colour
    return axes.plot(series.x, series.y, color=colour, linewidth=1.5 * series.weight, **style)[0]


def _draw_bars(axes: Axes, chart: Chart, series: Series) -> tuple[Series, Any]:
    """Draw bars beside those of the chart's other series. Return the series as it was shifted."""
    is_horizontal, start = bool(chart.y.categories), chart.baseline
    positions, ends = np.array([series.y, series.x] if is_horizontal else [series.x, series.y])
    width = 0.8 * (positions[1] - positions[0] if len(positions) > 1 else 1) / len(chart.series)
    slot = [other is series for other in chart.series].index(True)
    positions += width * (slot - (len(chart.series) - 1) / 2)
    style = {"color": series.colour, "hatch": series.style(_HATCHES)}
    bar = axes.barh if is_horizontal else axes.bar
    bars = bar(positions, np.nan_to_num(ends - start), width, start, edgecolor="white", **style)
    if series.labels:
        at_ends = np.where(np.isnan(ends), "", series.labels).tolist()
        axes.bar_label(bars, at_ends, fontsize=7.5, padding=2)
        lengths = np.nan_to_num([0, *(x - start for other in chart.series for x in other.x)])
        side = "left" if -lengths.min() <= lengths.max() else "right"  # the one with more room
        for row in np.flatnonzero(np.isnan(ends) & is_horizontal).tolist():
            text = axes.text(start, positions[row], f" {shortened(series.labels[row])} ", ha=side)
            text.set(va="center", size=7.5, style="italic", bbox={"fc": "w", "lw": 0, "pad": 0})
    shifted = {"y" if is_horizontal else "x": positions}
    return replace(series, look="black", **shifted), bars


def _draw_limits(axes: Axes, series: Series) -> Iterator[Any]:
    """Draw a series' limits, as a band or as whiskers, and yield their artists."""
    colour, width = series.colour, series.weight if series.mark == "intervals" else 1
    if series.x_limits:
        yield axes.hlines(series.y, *series.x_limits, color=colour, linewidth=width)
    if series.y_limits and series.mark in ("line", "band"):
        yield axes.fill_between(series.x, *series.y_limits, color=colour, alpha=0.18, linewidth=0)
    elif series.y_limits:
        yield axes.vlines(series.x, *series.y_limits, color=colour, linewidth=width)


def _draw_reference(axes: Axes, line: Reference) -> Line2D:
    style: dict[str, Any] = {"color": "black", "linewidth": 1 if line.name else 0.6}
    if line.is_dashed:
        style = {"color": "grey", "linewidth": 1.2, "linestyle": "--"}
    if line.kind == "slope":
        return axes.axline((0, 0), slope=line.value, label=line.name, **style)
    draw_line = axes.axvline if line.kind == "x" else axes.axhline
    return draw_line(line.value, label=line.name, **style)


def _wrapped(text: str, width: int, most_lines: int) -> str:
    """Shorten text to so many lines, and break it between words if that takes no more."""
    text = shortened(text, width * most_lines)
    lines = textwrap.wrap(text, width, break_on_hyphens=False)
    if len(lines) > most_lines:
        lines = [text[start : start + width] for start in range(0, len(text), width)]
    return "\n".join(lines)


def _axis_text(axis: Axis, width: int) -> str:
    """An axis's label, unit and note, each on up to two lines. A short unit joins the label."""
    lines = replace(axis, unit=shortened(axis.unit, width - 2)).lines
    if 0 < len(axis.unit) <= 10:
        lines[:2] = [" ".join(lines[:2])]
    return "\n".join(_wrapped(text, width, 2) for text in lines)


def _set_scale(axes: Axes, side: Literal["x", "y"], axis: Axis) -> None:
    """Set the ticks and the limits of the x or the y axis."""
    if axis.categories:
        _name_categories(axes, side, axis)
        return
    ticks, largest = axes.xaxis if side == "x" else axes.yaxis, max(map(abs, axes.get_xlim()))
    if axis.scale == "log":
        axes.set(**{f"{side}scale": "log"})
        ticks.set_minor_formatter(ticker.NullFormatter())
        if not axis.limits[0] and ticks.get_data_interval()[1] < 100 * ticks.get_minpos():
            ticks.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    elif axis.scale in ("count", "year"):
        axes.locator_params(side, nbins=8, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    elif side == "x" and not 0.1 < largest < 200:  # long figures would run together
        axes.locator_params(side, nbins=5 if largest < 1e7 else 4)
    ticks.set_major_formatter("{x:.0f}" if axis.scale == "year" else "{x:,.10g}")
    if axis.scale == "share":
        ticks.set_major_formatter(lambda share, _: f"{round(100 * share, 8):g}%")
    if axis.limits != (None, None):
        axes.set(**{f"{side}lim": axis.limits})


def _name_categories(axes: Axes, side: Literal["x", "y"], axis: Axis) -> None:
    """Label each category, on as many lines as there is room for between one and the next."""
    count = len(axis.categories)
    if side == "x":
        short = short_names(axis.categories, _CATEGORY_LENGTH // 2)
        labels = [short[name] for name in axis.categories]
        axes.set_xticks(range(count), labels, rotation=45 if count > 6 else 0)
    else:
        lines = 3 if count <= 6 else 2 if count <= 15 else 1
        width = _CATEGORY_LENGTH - 4 * bool(axis.details)
        short = short_names(axis.categories, lines * width - (lines > 1) * len(" [15]"))
        labels = [_wrapped(short[name], width, lines) for name in axis.categories]
        points = min(8.5, (90 if any("\n" in label for label in labels) else 156) / count)
        axes.set_yticks(range(count), labels, fontsize=points, linespacing=1)
        axes.set_ylim(count - 0.45, -0.55)
        if axis.details:
            right = axes.secondary_yaxis("right")
            right.set_yticks(range(count), axis.details, fontsize=min(points, 7))
            right.tick_params(length=0)
    if axes.containers:  # grid lines would run through the bars
        axes.grid(False, axis=side)


def _draw_legend(axes: Axes, entries: dict[str, Any], title: str, width: int) -> None:
    """Draw a legend where it covers nothing: under the plot or, if it is long, beside it."""
    if not entries:
        return
    names, artists = [shortened(name) for name in entries], list(entries.values())
    if len(names) > _MOST_LEGEND_ENTRIES:
        names[_MOST_LEGEND_ENTRIES - 1 :] = [f"and {len(names) - _MOST_LEGEND_ENTRIES + 1} more"]
        artists[_MOST_LEGEND_ENTRIES - 1 :] = [Line2D([], [], linestyle="")]
    columns = 1 if max(map(len, names)) > _LEGEND_COLUMN_LENGTH else 2
    if columns > 1 and sum(len(name) + 5 for name in names) <= 1.3 * width:
        columns = len(names)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": columns}
    place["borderaxespad"] = 3 + 1.3 * len(axes.get_xlabel().splitlines())  # in font sizes
    if title or len(names) > _MOST_LEGEND_ROWS * columns:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": 7.5}
    # Names are set afterwards, since matplotlib would leave out one that starts with an underscore.
    legend = axes.legend(artists, ["name"] * len(names), title=_wrapped(title, 14, 4), **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
