"""The tables of a sensitivity analysis of outcomes: how far each one moves over the ranges."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.sensitivity.ranges import Points
from cepac.analysis.study import OutcomeStudy, Tables
from cepac.messages import Caution, Message
from cepac.outcomes.contents import Part

_BAR_COLUMNS = ["value_at_lowest", "value_at_highest", "value_at_base", "value_swing"]


def tables(study: OutcomeStudy, points: Points, sums: Array) -> Tables:
    """Tabulate the sums, of which the base case's come first and then each point's."""
    values = study.figure_values(sums)  # [set, figure]
    base, at_points = values[0], values[1:]
    by_input = {name: at_points[[name in s.values for s in points.sets]] for name in points.ranges}
    extremes = {"least_value": np.fmin.reduce(values), "greatest_value": np.fmax.reduce(values)}
    summary = study.figures.assign(value=base, **extremes)
    title = "The base case, and the least and the greatest value at any point"
    parts = {"summary": study.part(title, summary, "headline", list(extremes))}
    parts["ranges"] = Part("The inputs that are varied", points.ends_table(), "headline")
    labels = pd.DataFrame(points.labels())
    rows = labels.merge(study.figures, how="cross")[[*study.figures, *labels]]
    rows = rows.assign(value=at_points.ravel())
    if points.is_two_way:
        title = "Each outcome at each value of {}, the first, and {}, the second"
        parts["points"] = study.part(title.format(*points.ranges), rows, "headline", [])
    else:
        parts["tornado"] = _tornado(study, base, by_input)
        parts["points"] = study.part("Each outcome at each point", rows, "detail", [])
    return Tables(parts, list(_notes(study, points, values, by_input)))


def _tornado(study: OutcomeStudy, base: Array, by_input: Mapping[str, Array]) -> Part:
    """Rank the inputs by each figure's swing. An input that empties the figure comes first."""
    frames = []
    for name, values in by_input.items():
        bar = values[0], values[-1], base, np.ptp([base, *values], axis=0)
        columns = dict(zip(_BAR_COLUMNS, bar, strict=True))
        frames.append(study.figures.assign(varied=name, **columns))
    bars = pd.concat(frames).rename_axis("figure")
    bars = bars.sort_values(["figure", "value_swing"], ascending=[True, False], na_position="first")
    return study.part("Each outcome at the ends of each range", bars, "headline", _BAR_COLUMNS)


def _notes(
    study: OutcomeStudy, points: Points, values: Array, by_input: Mapping[str, Array]
) -> Iterator[Message]:
    """Notes on ranges that miss the base case, inputs without effect, and empty ICERs."""
    without_effect = []
    for parameter in points.space.parameters:
        name, tried = parameter.name, points.ranges[parameter.name]
        if parameter.base < tried[0] or parameter.base > tried[-1]:
            is_factor = parameter.section.multiplies
            code = "sensitivity.multiples-miss-base" if is_factor else "sensitivity.misses-base"
            yield Caution(code, name=name)
        if all(np.array_equal(row, values[0], equal_nan=True) for row in by_input[name]):
            without_effect.append(name)
    if without_effect:
        yield Message("sensitivity.no-effect-on-outcomes", names=without_effect)
    for name in dict.fromkeys(study.figures["outcome"].to_numpy()[np.isnan(values).any(axis=0)]):
        if study.model.declared[name].is_icer:
            yield Message("sensitivity.empty-icer", name=name)
