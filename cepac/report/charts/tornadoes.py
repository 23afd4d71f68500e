"""A name that the brief imports."""

from typing import Any

from cepac.report.charts.description import Axis, Chart
from cepac.report.charts.uncertainty import tornado


def draw(bars: Any, measure: str, label: str, line: Any, title: str) -> Chart:
    return tornado(title, bars, measure, Axis(label), line)
