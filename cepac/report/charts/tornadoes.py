"""Tornadoes: how far each input moves a result, from its lowest value to its highest."""

import textwrap
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cepac.analysis.strategies import effect_of
from cepac.report.charts import style
from cepac.report.charts.style import Panel
from cepac.results.base import Analysis, contents_of
from cepac.results.formatting import number
from cepac.scenario.checks.economics import comparator_of

MOST_BARS = 15
_MOST_PANELS = 8
_LINE_LENGTH = 34
_CLEAR = {"facecolor": "white", "linewidth": 0, "pad": 0}
_ENDS = {"lowest": (-0.19, style.BLUE, ""), "highest": (0.19, style.ORANGE, "//")}


def name_bars(axes: Axes, names: Iterable[str]) -> None:
    """On as many lines as there is room for, between one bar and the next."""
    names = list(names)
    lines = 3 if len(names) <= 6 else 2
    short = style.short_names(names, lines * _LINE_LENGTH - len(" [15]"))
    labels = [_wrapped(short[name], lines) for name in names]
    axes.set_yticks(range(len(names)), labels, fontsize=min(8.5, 90 / len(names)), linespacing=1)


def _wrapped(text: str, lines: int) -> str:
    """Between words, unless that takes too many lines."""
    wrapped = textwrap.wrap(text, _LINE_LENGTH)
    if len(wrapped) > lines:
        wrapped = [text[at : at + _LINE_LENGTH] for at in range(0, len(text), _LINE_LENGTH)]
    return "\n".join(wrapped)


def comparator_panels(result: Analysis) -> Iterator[Panel]:
    """One for each other strategy, of the measure that the analysis chose."""
    parts, scenario = contents_of(result).parts, result.scenario
    measure = "icer" if parts["icer_tornado"].role == "headline" else "net_benefit"
    unit = parts[f"{measure}_tornado"].unit(f"{measure}_at_base")
    table = style.tables_to_draw(result)[f"{measure}_tornado"]
    against = style.shortened(str(comparator_of(scenario)), 24)
    groups = zip(
        table.groupby("strategy", sort=False),
        result.tables["against_comparator"]["incremental_effect"],
        strict=True,
    )
    for (name, bars), effect in list(groups)[:_MOST_PANELS]:
        label, line = f"Incremental net benefit\n({unit})", (0.0, "Break-even")
        if measure == "icer":
            label, line = f"ICER\n({unit})", (scenario.values.economics.threshold, "Threshold")
            if instead := bars["instead_at_base"].iloc[0]:
                label += f"\nBase case: {instead}"
            elif effect < 0:
                measure_of_health = effect_of(scenario)
                saved = unit.replace(measure_of_health.gained, measure_of_health.lost)
                label = f"Savings, so that more is better\n({saved})"
        yield Panel(
            f"{style.shortened(str(name), 24)} against {against}",
            partial(draw, bars, measure, label, line),
        )


def draw(
    bars: pd.DataFrame, measure: str, label: str, line: tuple[float, str] | None, axes: Axes
) -> None:
    """`line` is where the decision changes. An end that has no figure has its words instead."""
    bars = bars.head(MOST_BARS)
    at, base = np.arange(len(bars)), bars[f"{measure}_at_base"].iloc[0]
    start = np.nan_to_num(base)
    figures = bars.filter(like=f"{measure}_at_").to_numpy()
    known = np.append(figures[np.isfinite(figures)], start)
    has_room_right = start - known.min() <= known.max() - start
    for end, (shift, *look) in _ENDS.items():
        widths = bars[f"{measure}_at_{end}"] - start
        about = {"label": f"At the {end} value", **style.bar(*look)}
        drawn = axes.barh(at + shift, widths.fillna(0), 0.38, left=start, **about)
        values = bars[end].map(number)
        axes.bar_label(drawn, values.where(widths.notna(), "").tolist(), fontsize=7.5, padding=2)
        for row in np.flatnonzero(widths.isna()):
            text = style.shortened(f"at {values.iloc[row]}: {bars[f'instead_at_{end}'].iloc[row]}")
            side = "left" if has_room_right else "right"
            axes.text(
                start,
                row + shift,
                f" {text} ",
                fontsize=7.5,
                style="italic",
                bbox=_CLEAR,
                ha=side,
                va="center",
            )
    if not np.isnan(base):
        axes.axvline(base, color="black", linewidth=1, label="Base case")
    axes.use_sticky_edges = False
    axes.margins(x=0.12, y=0.02)
    # A line that is far from every bar would squeeze them.
    if line and (
        abs(known - line[0]).min() <= max(2 * np.ptp(known), abs(start - line[0]) / 2)
        or len(known) == 1
    ):
        axes.axvline(line[0], color=style.GREY, linestyle="--", label=line[1])
    name_bars(axes, bars["label"])
    axes.invert_yaxis()
    axes.set_xlabel(label)
    axes.locator_params(axis="x", nbins=5)  # amounts in a local currency may have seven digits
    axes.grid(False, axis="y")
    style.thousands(axes.xaxis)
    style.legend_below(axes, columns=4)
