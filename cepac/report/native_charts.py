"""Drawing charts with openpyxl, so that a spreadsheet draws them itself from a sheet's cells."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from openpyxl.chart import BarChart, ScatterChart
from openpyxl.chart import series as native_series
from openpyxl.chart.data_source import AxDataSource, NumDataSource, NumRef, StrRef
from openpyxl.chart.error_bar import ErrorBars
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.marker import Marker
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties

from cepac._typing import Array
from cepac.messages.numbers import Number
from cepac.report.charts.description import Axis, Chart, Series, short_names
from cepac.storage.spreadsheets import NOT_IN_XML

DATA_SHEET = "chart_data"
DATA_HEADER = ("chart", "series", "x", "y", "whisker")
_ROWS_OF_A_CHART = 24
_CENTIMETRES = 26, 11.5
_MARKERS = ("circle", "square", "diamond", "triangle")
_DASHES = ("solid", "dash", "sysDot", "dashDot")
_GAP = math.nan, math.nan  # empty cells, at which a line breaks
_MOST_SERIES = 12
_TITLE_LENGTH = 200
_CATEGORY_LENGTH = 56


def for_spreadsheet(charts: Sequence[Chart]) -> list[Chart]:
    """Simplify charts to bars alone, or to lines and points alone, as a spreadsheet draws them.

    A chart of points or intervals in named rows is left out, since a spreadsheet has no such kind.
    """
    simplified = []
    for chart in charts:
        if len(chart.series) > _MOST_SERIES:
            title = f"{chart.title}: the first {_MOST_SERIES} of {len(chart.series):,} series"
            origin = [series for series in chart.series[_MOST_SERIES:] if series.mark == "crosses"]
            chart = replace(chart, title=title, series=[*chart.series[:_MOST_SERIES], *origin])
        if chart.series and _has_bars(chart):
            simplified.append(_with_named_bars(chart))
        elif chart.series and not chart.y.categories:
            simplified.append(_with_limits_as_lines(chart))
    return simplified


def _has_bars(chart: Chart) -> bool:
    return chart.series[0].mark == "bars"


def _with_named_bars(chart: Chart) -> Chart:
    """Move a bar chart's labels into its categories, and its lines' names into an axis's note."""
    categories = chart.y.categories or chart.x.categories
    short = short_names(categories, _CATEGORY_LENGTH)
    unit = "year" if chart.x.scale == "year" else ""
    names = [short[c] for c in categories] or [str(Number(x, unit)) for x in chart.series[0].x]
    for row in range(len(chart.series[0].labels)):
        labels = ("none" if math.isnan(s.x[row]) else s.labels[row] for s in chart.series)
        names[row] += f" ({'; '.join(labels)})"
    notes = [f"{line.name}: {Number(line.value)}" for line in chart.references if line.name]
    notes += {f"Whiskers: {series.limits_name}" for series in chart.series if series.y_limits}
    x = replace(chart.x, note=". ".join(filter(None, [chart.x.note, *notes])))
    if chart.y.categories:
        return replace(chart, x=x, y=replace(chart.y, categories=names))
    return replace(chart, x=replace(x, categories=names))


def _with_limits_as_lines(chart: Chart) -> Chart:
    """Turn a chart's limits and its named reference lines into series of thin lines."""
    # A pale line highlights others, which a spreadsheet may draw beneath it.
    drawn = [s for s in chart.series if s.mark not in ("band", "intervals") and s.look != "pale"]
    for series in chart.series:
        if points := [point for line in _outlines(series) for point in (*line, _GAP)]:
            x, y = np.transpose(points)
            drawn.append(Series("intervals", x, y, series.limits_name, series.look, weight=0.3))
    across = _extent([x for series in drawn for x in series.x])
    up = _extent([y for series in drawn for y in series.y])
    for line in chart.references:
        if line.kind == "x":
            x, y = np.full(2, line.value), up
        elif line.kind == "y" or not line.value:
            x, y = across, np.full(2, line.value)
        else:  # as far as the figures reach, up or across
            x = across.clip(*up / line.value)
            y = line.value * x
        drawn += [Series("line", x, y, line.name, "grey", weight=0.6)] if line.name else []
    return replace(chart, series=drawn)


def _outlines(series: Series) -> Iterator[Iterable[tuple[float, float]]]:
    """The lines that show a series' limits: the two edges of a band, or each point's whiskers."""
    if series.mark in ("line", "band"):
        yield from (zip(series.x, edge, strict=True) for edge in series.y_limits)
        return
    for row, (x, y) in enumerate(zip(series.x, series.y, strict=True)):
        across = [(end[row], y) for end in series.x_limits]
        yield from filter(None, (across, [(x, end[row]) for end in series.y_limits]))


def _extent(values: Sequence[float]) -> Array:
    """The least and the greatest of the finite values."""
    finite = [value for value in values if math.isfinite(value)] or [0]
    return np.array([min(finite), max(finite)], float)


def data_rows(charts: Sequence[Chart]) -> Iterator[Sequence[Any]]:
    """A row for each figure of these charts. A bar has its category as x, and its end as y."""
    for chart in charts:
        for series in chart.series:
            x = chart.y.categories or chart.x.categories or series.x
            columns: list[Any] = [x, series.x if chart.y.categories else series.y]
            if series.mark == "bars" and series.y_limits:  # these are as long down as up
                columns.append(np.subtract(series.y_limits[1], series.y).tolist())
            for point in zip(*columns, strict=True):
                yield chart.title, series.name, *point


def native_charts(charts: Sequence[Chart]) -> Iterator[Any]:
    """Each chart as openpyxl's, of the cells that `data_rows` fills under a header."""
    first_row = 2
    for position, chart in enumerate(charts):
        native = _empty_chart(chart)
        native.anchor = f"A{1 + position * _ROWS_OF_A_CHART}"
        native.width, native.height = _CENTIMETRES
        for index, series in enumerate(chart.series):
            native.series.append(_native_series(series, index, first_row))
            first_row += len(series.x)
        yield native


def _empty_chart(chart: Chart) -> Any:
    """An openpyxl chart with its title, axes and legend, and no series yet."""
    native: Any = ScatterChart(scatterStyle="lineMarker")
    if _has_bars(chart):
        native = BarChart(barDir="bar" if chart.y.categories else "col", gapWidth=60)
        native.x_axis.crosses, native.x_axis.crossesAt = None, chart.baseline
    # openpyxl's x axis is that of the categories, whichever way the bars lie.
    x, y = (native.y_axis, native.x_axis) if chart.y.categories else (native.x_axis, native.y_axis)
    _set_axis(x, chart.x, [value for series in chart.series for value in series.x])
    _set_axis(y, chart.y, [value for series in chart.series for value in series.y])
    if chart.y.categories:  # the first at the top, and the scale still at the bottom
        y.scaling.orientation, x.crosses, x.tickLblPos = "maxMin", "max", "high"
    if _has_bars(chart) and not chart.baseline:  # or bars of like length would be cut short
        ends = [s.x if chart.y.categories else np.ravel(s.y_limits or s.y) for s in chart.series]
        least, most = _extent(np.concatenate(ends).tolist())
        scaling = native.y_axis.scaling
        scaling.min, scaling.max = 0 if least > 0 else None, 0 if most < 0 else None
    native.x_axis.majorGridlines = None
    native.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E6E6E6"))
    title = f"{chart.title}. Lines: {chart.legend_title}" if chart.legend_title else chart.title
    _set_title(native, title, 1200)
    unnamed = [LegendEntry(i, delete=True) for i, s in enumerate(chart.series) if not s.name]
    native.legend.position, native.legend.overlay, native.legend.legendEntry = "b", False, unnamed
    if len(unnamed) == len(chart.series):
        native.legend = None
    native.varyColors, native.roundedCorners = False, False
    return native


def _set_axis(native: Any, axis: Axis, values: Sequence[float]) -> None:
    native.delete, native.tickLblPos = False, "low"
    label = " ".join(replace(axis, note="").lines)
    _set_title(native, ". ".join(filter(None, (label, axis.note))), 1000)
    if axis.categories:
        return
    least, most = _extent(values)
    usual = "#,##0" if most - least >= 20 or abs(most) > 1e4 else "General"
    formats = {
        "share": "0%" if most - least > 0.1 else "0.0%" if most > 0.02 else "0.00%",
        "year": "0",
        "log": "General",
    }
    native.number_format = formats.get(axis.scale, usual)
    if axis.scale == "log":
        native.scaling.logBase = 10
    elif axis.scale == "year":
        native.scaling.min, native.scaling.max = least, most
    else:  # a spreadsheet counts its ticks from the limits, so they are whole
        native.scaling.min = None if axis.limits[0] is None else round(axis.limits[0])
        is_near_all = axis.scale == "share" and (axis.limits[1] or 0.9 < most <= 1)
        native.scaling.max = 1 if is_near_all else None


def _set_title(native: Any, text: str, hundredths_of_a_point: int) -> None:
    if text:
        native.title = NOT_IN_XML.sub("\ufffd", " ".join(text.split()))[:_TITLE_LENGTH]
        native.title.overlay = False  # or Excel draws it over the plot
        native.title.tx.rich.p[0].r[0].rPr = CharacterProperties(sz=hundredths_of_a_point, b=True)


def _native_series(series: Series, index: int, first_row: int) -> Any:
    colour, last_row = series.colour.removeprefix("#"), first_row + len(series.x) - 1
    x, y, whisker = (f"{DATA_SHEET}!${c}${first_row}:${c}${last_row}" for c in "CDE")
    native: Any = native_series.Series(idx=index, order=index)
    native.tx = native_series.SeriesLabel(StrRef(f"{DATA_SHEET}!$B${first_row}"))
    fill = GraphicalProperties(solidFill=colour)
    if series.mark == "bars":
        native.cat, native.val = AxDataSource(strRef=StrRef(x)), NumDataSource(NumRef(y))
        native.spPr, native.invertIfNegative = fill, False
        if series.y_limits:
            lengths = NumDataSource(NumRef(whisker))
            native.errBars = ErrorBars("y", "both", "cust", plus=lengths, minus=lengths)
        return native
    native.xVal, native.yVal = AxDataSource(NumRef(x)), NumDataSource(NumRef(y))
    native.smooth, native.marker, line = False, Marker("none"), native.spPr.line
    if series.mark in ("points", "crosses"):
        line.noFill = True
    else:
        line.solidFill, line.width = colour, round(22_000 * series.weight)
        line.prstDash = "solid" if series.mark == "intervals" else series.style(_DASHES)
    if series.mark in ("points", "crosses", "marked line"):
        fill.line.solidFill = colour
        native.marker = Marker(series.style(_MARKERS), round(8 * series.weight), fill)
    return native
