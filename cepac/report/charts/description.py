"""A chart as plain data: its series, axes, reference lines and words.

`report/plots.py` draws one with matplotlib, and `report/native_charts.py` in a workbook. A
description says what is shown. Margins, fonts, line breaks and legends are the renderer's.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from cepac.messages.numbers import DUST

# A series' limits are drawn as a band around a line, and as whiskers on any other mark. The marks
# `band` and `intervals` show the limits alone.
Mark = Literal["line", "marked line", "points", "crosses", "ticks", "bars", "band", "intervals"]
# A number is a place in the palette, and picks the dashes, the marker and the hatching too.
Look = int | Literal["black", "grey", "pale"]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
_NEUTRALS = {"black": "#000000", "grey": "#777777", "pale": "#DDDDDD"}
_NAME_LENGTH = 36
_LABEL_LENGTH = 64  # of a line of text, such as a name with its ICER


@dataclass
class Series:
    """Figures drawn with one kind of mark. NaN leaves a gap, and no name leaves it off the legend.

    Figures may be given as any array, and are kept as lists. On an axis of categories they are
    positions from 0, which is also what an `x` or `y` that is not given stands for.
    """

    mark: Mark
    x: Any = None
    y: Any = None
    name: str = ""
    look: Look = 0
    _: KW_ONLY
    x_limits: Any = ()  # the lower figures, and the upper ones
    y_limits: Any = ()
    limits_name: str = ""
    labels: Sequence[str] = ()  # at the end of each bar, or in place of one that has no figure
    weight: float = 1  # scales a line's width, or a point's size
    is_hollow: bool = False

    def __post_init__(self) -> None:
        positions = range(np.size(self.y if self.x is None else self.x))
        self.x, self.y = (_floats(positions if v is None else v) for v in (self.x, self.y))
        self.x_limits = list(map(_floats, self.x_limits))
        self.y_limits = list(map(_floats, self.y_limits))
        if self.mark in ("band", "intervals"):
            self.limits_name = self.name

    @property
    def colour(self) -> str:
        look = self.look
        return _PALETTE[look % len(_PALETTE)] if isinstance(look, int) else _NEUTRALS[look]

    def style(self, styles: Sequence[Any]) -> Any:
        """This series' style, from a renderer's list of dashes, markers or hatchings."""
        return styles[self.look % len(styles) if isinstance(self.look, int) else 0]


def _floats(figures: Any) -> list[float]:
    """Figures as a list. If all are dust they are 0, or an axis would be scaled to show them."""
    values = np.asarray(figures, float).ravel()
    return (values if (abs(values) >= DUST).any() else 0 * abs(values)).tolist()


@dataclass(frozen=True)
class Axis:
    """A scale of numbers, or a list of categories. A `share` is shown as a percentage."""

    label: str = ""
    unit: str = ""
    _: KW_ONLY
    scale: Literal["number", "share", "count", "year", "log"] = "number"
    limits: tuple[float | None, float | None] = (None, None)
    note: str = ""
    categories: Sequence[str] = ()  # on the y axis, from the top down
    details: Sequence[str] = ()  # of each category, shown on the chart's other side

    @property
    def lines(self) -> list[str]:
        """The axis's words: its label, its unit and its note."""
        return [text for text in (self.label, self.unit and f"({self.unit})", self.note) if text]


@dataclass(frozen=True)
class Reference:
    """A straight line across a chart: at an x, at a y, or through the origin with a slope."""

    kind: Literal["x", "y", "slope"]
    value: float
    name: str = ""
    is_dashed: bool = False


@dataclass(frozen=True)
class Chart:
    """One chart. Its bars lie on their side if the y axis has categories."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    references: Sequence[Reference] = ()
    baseline: float = 0  # where bars start
    legend_title: str = ""


def shortened(text: str, length: int = _LABEL_LENGTH) -> str:
    """Fit text on one line by cutting its middle, since similar names often differ at an end."""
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
