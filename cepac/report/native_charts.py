"""Drawing charts with openpyxl, so that a spreadsheet draws them itself from a sheet's cells."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from openpyxl.chart import BarChart, ScatterChart
from openpyxl.chart import series as native_series
from openpyxl.chart.data_source import AxDataSource, NumDataSource, NumRef, StrRef
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.marker import Marker
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties

from cepac.messages.numbers import Number
from cepac.report.charts.description import Axis, Chart, Series, colour_of, short_names, style_of
from cepac.storage.spreadsheets import NOT_IN_XML

DATA_SHEET = "chart_data"
DATA_HEADER = ("chart", "series", "x", "y")
_ROWS_OF_A_CHART = 24
_CENTIMETRES = 26, 11.5
_MARKERS = ("circle", "square", "diamond", "triangle")
_DASHES = ("solid", "dash", "sysDot", "dashDot")
_MOST_SERIES = 12
_TITLE_LENGTH = 200
_CATEGORY_LENGTH = 56


def for_spreadsheet(charts: Sequence[Chart]) -> list[Chart]:
    """The charts that a spreadsheet can draw, each as bars alone or as lines and points alone.

    It has none with points or intervals in named rows, and no whiskers on bars.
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
            simplified.append(replace(chart, series=list(_lines_and_points(chart))))
    return simplified


def _has_bars(chart: Chart) -> bool:
    return chart.series[0].mark == "bars"


def _with_named_bars(chart: Chart) -> Chart:
    """Move a bar chart's labels into its categories, and its references into an axis's note."""
    side = "y" if chart.y.categories else "x"
    axis, unit = getattr(chart, side), "year" if chart.x.scale == "year" else ""
    short = short_names(axis.categories, _CATEGORY_LENGTH)
    names = [short[name] for name in axis.categories]
    names = names or [str(Number(x, unit)) for x in chart.series[0].x]
    for row, labels in enumerate(zip(*(series.labels for series in chart.series), strict=True)):
        names[row] += f" ({'; '.join(labels)})"
    lines = [f"{line.name}: {Number(line.value)}" for line in chart.references if line.name]
    chart = replace(chart, x=replace(chart.x, note="; ".join(filter(None, [chart.x.note, *lines]))))
    named: dict[str, Any] = {side: replace(getattr(chart, side), categories=names)}
    return replace(chart, **named)


def _lines_and_points(chart: Chart) -> Iterator[Series]:
    """A chart's series, and then their limits and its named reference lines as thin lines."""
    yield from (series for series in chart.series if series.mark not in ("band", "intervals"))
    gap, xs = math.nan, [x for series in chart.series for x in series.x if math.isfinite(x)]
    ys = [y for series in chart.series for y in series.y if math.isfinite(y)]
    for series in chart.series:
        points = []
        if series.y_limits and series.mark in ("line", "band"):
            for edge in series.y_limits:
                points += [*zip(series.x, edge, strict=True), (gap, gap)]
        elif series.y_limits:
            for x, low, high in zip(series.x, *series.y_limits, strict=True):
                points += [(x, low), (x, high), (gap, gap)]
        for y, low, high in zip(series.y, *series.x_limits, strict=True) if series.x_limits else ():
            points += [(low, y), (high, y), (gap, gap)]
        if points:
            name = series.name if series.mark in ("band", "intervals") else series.limits_name
            yield Series("intervals", *np.transpose(points), name, series.look, weight=0.3)
    for line in chart.references:
        if line.name and xs and ys:
            ends = np.array([min(xs), max(xs)])
            if line.kind == "slope" and line.value:  # as far as the figures reach, up or across
                ends = ends.clip(min(ys) / line.value, max(ys) / line.value)
            x = [line.value] * 2 if line.kind == "x" else ends
            y = {"x": [min(ys), max(ys)], "y": [line.value] * 2, "slope": line.value * ends}
            yield Series("line", x, y[line.kind], line.name, "grey", weight=0.6)


def data_rows(charts: Sequence[Chart]) -> Iterator[Sequence[Any]]:
    """A row for each figure of these charts. A bar has its category as x, and its end as y."""
    for chart in charts:
        for series in chart.series:
            x = chart.y.categories or chart.x.categories or series.x
            for point in zip(x, series.x if chart.y.categories else series.y, strict=True):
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
    native.x_axis.majorGridlines = None
    native.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E6E6E6"))
    _set_title(native, ": ".join(filter(None, (chart.title, chart.legend_title))), 1200)
    unnamed = [LegendEntry(i, delete=True) for i, s in enumerate(chart.series) if not s.name]
    native.legend.position, native.legend.overlay, native.legend.legendEntry = "b", False, unnamed
    if len(unnamed) == len(chart.series):
        native.legend = None
    native.varyColors, native.roundedCorners = False, False
    return native


def _set_axis(native: Any, axis: Axis, values: Sequence[float]) -> None:
    native.delete, native.tickLblPos = False, "low"
    _set_title(native, " ".join(axis.lines), 1000)
    if axis.categories:
        return
    finite = [value for value in values if math.isfinite(value)] or [0]
    span = max(finite) - min(finite)
    usual = "#,##0" if span >= 20 or min(map(abs, finite)) > 1e4 else "General"
    formats = {"share": "0%" if span > 0.1 else "0.0%", "year": "0", "log": "General"}
    native.number_format = formats.get(axis.scale, usual)
    if axis.scale == "log":
        native.scaling.logBase = 10
    elif axis.scale == "year":
        native.scaling.min, native.scaling.max = min(finite), max(finite)
    else:  # a spreadsheet counts its ticks from the limits, so they are whole
        low, high = axis.limits
        native.scaling.min = None if low is None else round(low)
        native.scaling.max = round(high) if high and axis.scale == "share" else None


def _set_title(native: Any, text: str, hundredths_of_a_point: int) -> None:
    if text:
        native.title = NOT_IN_XML.sub("\ufffd", " ".join(text.split()))[:_TITLE_LENGTH]
        native.title.overlay = False  # or Excel draws it over the plot
        native.title.tx.rich.p[0].r[0].rPr = CharacterProperties(sz=hundredths_of_a_point, b=True)


def _native_series(series: Series, index: int, first_row: int) -> Any:
    colour, last_row = colour_of(series.look).removeprefix("#"), first_row + len(series.x) - 1
    x, y = (f"{DATA_SHEET}!${column}${first_row}:${column}${last_row}" for column in "CD")
    native: Any = native_series.Series(idx=index, order=index)
    native.tx = native_series.SeriesLabel(StrRef(f"{DATA_SHEET}!$B${first_row}"))
    fill = GraphicalProperties(solidFill=colour)
    if series.mark == "bars":
        native.cat, native.val = AxDataSource(strRef=StrRef(x)), NumDataSource(NumRef(y))
        native.spPr, native.invertIfNegative = fill, False
        return native
    native.xVal, native.yVal = AxDataSource(NumRef(x)), NumDataSource(NumRef(y))
    native.smooth, native.marker, line = False, Marker("none"), native.spPr.line
    if series.mark in ("points", "crosses"):
        line.noFill = True
    else:
        line.solidFill, line.width = colour, round(22_000 * series.weight)
        line.prstDash = "solid" if series.mark == "intervals" else style_of(series.look, _DASHES)
    if series.mark in ("points", "crosses", "marked line"):
        fill.line.solidFill = colour
        native.marker = Marker(style_of(series.look, _MARKERS), round(8 * series.weight), fill)
    return native
