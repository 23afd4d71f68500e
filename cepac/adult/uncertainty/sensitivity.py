"""An adult model's outcomes over ranges of its inputs, one at a time or two together."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.adult.uncertainty.study import Study
from cepac.analysis.requests import Request
from cepac.analysis.sensitivity.ranges import (
    Ranges,
    Vary,
    all_together,
    checked_steps,
    ends_table,
    one_at_a_time,
    point_labels,
    ranges_of,
    with_ranges,
)
from cepac.evaluate.parameters import BASE_CASE, ParameterSet
from cepac.evaluate.space import ParameterSpace
from cepac.outcomes.contents import Part
from cepac.results.classes import Sensitivity
from cepac.scenario.inputs import Inputs

_AT = ["value_at_lowest", "value_at_highest", "value_at_base", "value_swing"]


def sensitivity(
    inputs: Inputs[Any], request: Request, vary: Vary, two_way: bool, steps: int | None
) -> Sensitivity:
    study, steps = Study.of(with_ranges(inputs, vary), request), checked_steps(steps, two_way)
    space = ParameterSpace.of(study.inputs, list(study.inputs.values.uncertainty), study.chosen)
    ranges = ranges_of(space, steps, two_way)
    sets = all_together(ranges) if two_way else one_at_a_time(ranges)
    for one in sets:  # any fault, before a checkpoint is written
        space.values_at(one)
    settings: dict[str, Any] = {"two_way": two_way, "steps": steps}
    found = study.evaluate(space, [BASE_CASE, *sets], "sensitivity", settings)
    base, tried = found[0], found[1:]
    summary = study.figures.assign(
        value=base,
        least_value=np.fmin.reduce(found),
        greatest_value=np.fmax.reduce(found),
    )
    extremes = ["least_value", "greatest_value"]
    title = "The base case, and the least and the greatest value at any point"
    parts = {"summary": study.part(title, summary, "headline", extremes)}
    parts["ranges"] = Part("The inputs that are varied", ends_table(space, ranges), "headline")
    points = pd.concat(
        study.figures.assign(**label, value=values)
        for label, values in zip(point_labels(sets, two_way), tried, strict=True)
    )
    if two_way:
        title = "Each outcome at each value of {}, the first, and {}, the second".format(*ranges)
        parts["points"] = study.part(title, points, "headline", [])
    else:
        parts["tornado"] = _tornado(study, ranges, sets, base, tried)
        parts["points"] = study.part("Each outcome at each point", points, "detail", [])
    method = f"{'two' if two_way else 'one'}-way sensitivity"
    notes = list(_notes(study, space, sets, found))
    return study.result("adult-sensitivity", method, space, settings, notes, parts)


def _of(name: str, sets: Sequence[ParameterSet], tried: Array) -> Array:
    """The figures at the points that vary this input."""
    return tried[[name in one.values for one in sets]]


def _tornado(
    study: Study, ranges: Ranges, sets: Sequence[ParameterSet], base: Array, tried: Array
) -> Part:
    """For each figure, its inputs by their swing. One that empties the figure comes first."""
    frames = []
    for name in ranges:
        own = _of(name, sets, tried)
        numbers = own[0], own[-1], base, np.ptp([base, *own], axis=0)
        frames.append(study.figures.assign(varied=name, **dict(zip(_AT, numbers, strict=True))))
    bars = pd.concat(frames).rename_axis("figure")
    bars = bars.sort_values(["figure", "value_swing"], ascending=[True, False], na_position="first")
    return study.part("Each outcome at the ends of each range", bars, "headline", _AT)


def _notes(
    study: Study, space: ParameterSpace, sets: Sequence[ParameterSet], found: Array
) -> Iterator[str]:
    base, tried = found[0], found[1:]
    yield from space.multiplier_notes()
    for one in space.parameters:
        values = [at.values[one.name] for at in sets if one.name in at.values]
        if one.base < min(values) or one.base > max(values):
            as_multiples = (
                " They are multiples of it, and not amounts." if one.given.multiplies else ""
            )
            yield f"Caution: the values of {one.name} leave out the base case's.{as_multiples}"
    idle = [
        one.name
        for one in space.parameters
        if all(np.array_equal(at, base, equal_nan=True) for at in _of(one.name, sets, tried))
    ]
    if idle:
        yield f"{', '.join(idle)}: no effect at all on these outcomes."
    for name in dict.fromkeys(study.figures["outcome"].to_numpy()[np.isnan(found).any(axis=0)]):
        if study.model.declared[name].is_icer:
            yield f"Where {name} is empty, no health is gained, which is worse than any figure."
