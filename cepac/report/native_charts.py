"""Charts that a spreadsheet draws itself, from the cells of one sheet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from cepac.storage.spreadsheets import NOT_IN_XML

DATA_SHEET = "chart_data"
DATA_HEADER = ("chart", "series", "x", "y")
_ROWS_OF_A_CHART = 24
_CENTIMETRES = 26, 11.5
_MARKERS: tuple[Any, ...] = ("circle", "square", "diamond", "triangle")
_DASHES = ("solid", "dash", "sysDot", "dashDot")
_MANY_DOTS = 30
_TITLE_LENGTH = 200


@dataclass(frozen=True)
class Series:
    name: str
    colour: str  # as in #0072B2
    x: Sequence[Any]  # numbers, or the labels of bars
    y: Sequence[float]


@dataclass(frozen=True)
class Chart:
    title: str
    kind: Literal["lines", "dots", "columns", "bars"]
    x_title: str
    y_title: str
    series: Sequence[Series]
    is_share: bool = False
    base: float | None = None  # where bars start, if not at 0


def data_rows(charts: Sequence[Chart]) -> Iterator[Sequence[Any]]:
    for chart in charts:
        for series in chart.series:
            for x, y in zip(series.x, series.y, strict=True):
                yield chart.title, series.name, x, y


def drawn(charts: Sequence[Chart]) -> Iterator[Any]:
    """Each as openpyxl's chart, of the cells that `data_rows` fills under a header."""
    first_row = 2
    for at, chart in enumerate(charts):
        native = _frame(chart)
        native.anchor = f"A{1 + at * _ROWS_OF_A_CHART}"
        native.width, native.height = _CENTIMETRES
        for index, series in enumerate(chart.series):
            native.series.append(_series(chart, index, first_row))
            first_row += len(series.x)
        yield native


def _frame(chart: Chart) -> Any:
    from openpyxl.chart import BarChart, ScatterChart
    from openpyxl.chart.shapes import GraphicalProperties
    from openpyxl.drawing.line import LineProperties

    native: Any
    if chart.kind in ("lines", "dots"):
        native = ScatterChart(scatterStyle="lineMarker")
        native.x_axis.number_format = _axis_format([x for one in chart.series for x in one.x])
    else:
        native = BarChart(barDir="bar" if chart.kind == "bars" else "col", gapWidth=60)
    if chart.kind == "bars":  # the first at the top, and the scale still at the bottom
        native.x_axis.scaling.orientation, native.y_axis.crosses = "maxMin", "max"
    if chart.base is not None:
        native.x_axis.crosses, native.x_axis.crossesAt = None, chart.base
    native.y_axis.number_format = _axis_format([y for one in chart.series for y in one.y])
    if chart.is_share:
        native.y_axis.number_format, native.y_axis.scaling.min = "0%", 0
        native.y_axis.scaling.max = 1 if chart.kind == "lines" else None
    for axis, title in ((native.x_axis, chart.x_title), (native.y_axis, chart.y_title)):
        axis.delete, axis.tickLblPos = False, "low"
        _entitle(axis, title, 1000)
    if chart.kind == "bars":
        native.y_axis.tickLblPos = "high"
    native.x_axis.majorGridlines = None
    native.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E6E6E6"))
    _entitle(native, chart.title, 1200)
    native.legend.position, native.legend.overlay = "b", False
    if len(chart.series) == 1 and not chart.series[0].name:
        native.legend = None
    native.varyColors, native.roundedCorners = False, False
    return native


def _axis_format(values: Sequence[float]) -> str:
    finite = [value for value in values if value == value] or [0]
    return "#,##0" if max(finite) - min(finite) >= 20 or min(map(abs, finite)) > 1e4 else "General"


def _entitle(owner: Any, text: str, hundredths_of_a_point: int) -> None:
    from openpyxl.drawing.text import CharacterProperties

    if text:
        owner.title = NOT_IN_XML.sub("\ufffd", " ".join(text.split()))[:_TITLE_LENGTH]
        owner.title.overlay = False  # or Excel draws it over the plot
        owner.title.tx.rich.p[0].r[0].rPr = CharacterProperties(sz=hundredths_of_a_point, b=True)


def _series(chart: Chart, index: int, first_row: int) -> Any:
    from openpyxl.chart import series as kinds
    from openpyxl.chart.data_source import AxDataSource, NumDataSource, NumRef, StrRef
    from openpyxl.chart.marker import Marker
    from openpyxl.chart.shapes import GraphicalProperties

    own = chart.series[index]
    colour, last_row = own.colour.removeprefix("#"), first_row + len(own.x) - 1
    x, y = (f"{DATA_SHEET}!${column}${first_row}:${column}${last_row}" for column in "CD")
    native: Any = kinds.Series(idx=index, order=index)
    native.tx = kinds.SeriesLabel(StrRef(f"{DATA_SHEET}!$B${first_row}"))
    if chart.kind in ("columns", "bars"):
        native.cat, native.val = AxDataSource(strRef=StrRef(x)), NumDataSource(NumRef(y))
        native.spPr, native.invertIfNegative = GraphicalProperties(solidFill=colour), False
        return native
    native.xVal, native.yVal = AxDataSource(NumRef(x)), NumDataSource(NumRef(y))
    native.smooth = False
    line = native.spPr.line
    if chart.kind == "lines":
        line.solidFill, line.width, line.prstDash = colour, 22_000, _DASHES[index % len(_DASHES)]
        native.marker = Marker("none")
    else:
        line.noFill, size = True, 4 if len(own.x) > _MANY_DOTS else 9
        fill = GraphicalProperties(solidFill=colour)
        fill.line.solidFill = colour
        native.marker = Marker(_MARKERS[index % len(_MARKERS)], size, fill)
    return native
