"""Cautions on a range that leaves out the base value, or that passes an input's legal limit."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.evaluate.parameters import Parameter
from cepac.messages import Caution, InputError
from cepac.scenario.keys import dotted


def leaves_out(value: float, low: float, high: float) -> bool:
    """Whether a value is outside a range by more than rounding. NaN, for no value, is not."""
    is_at_an_end = math.isclose(value, low) or math.isclose(value, high)
    return (value < low or value > high) and not is_at_an_end


def base_cautions(
    space: ParameterSpace, parameter: Parameter, low: float, high: float
) -> Iterator[Caution]:
    """Cautions on the base value, and on any strategy's own, if it is outside a range."""
    place, about = parameter.place, {"name": parameter.name, "low": low, "high": high}
    if leaves_out(parameter.base, low, high):
        is_factor = parameter.section.multiplies
        code = "sensitivity.multiples-miss-base" if is_factor else "sensitivity.misses-base"
        yield Caution(code, place, base=parameter.base, **about)
    for strategy, value in _own_values(space, parameter):
        if leaves_out(value, low, high):
            yield Caution("sensitivity.misses-own", place, strategy=strategy, base=value, **about)


def _own_values(space: ParameterSpace, parameter: Parameter) -> Iterator[tuple[str, float]]:
    """The values that strategies put in the place of a varied shared input."""
    if parameter.section.multiplies or any(cells.strategy for cells in parameter.targets):
        return
    for strategy in space.strategies:
        if any(space.overrides(strategy, cells) for cells in parameter.targets):
            with suppress(InputError):  # It may have removed the input, or have other cells.
                under = space.scenario.strategy(strategy)
                own = Parameter.from_section(
                    under, parameter.name, parameter.section, parameter.place
                )
                if own.base != parameter.base:
                    yield strategy, own.base


def limit_cautions(
    space: ParameterSpace, sets: Sequence[ParameterSet], are_draws: bool = False
) -> list[Caution]:
    """A caution for each input that a multiplier takes past its limit, in any of these sets."""
    counts = Counter(held for point in sets for held in space.held_at_limits(point))
    code = "psa.held-at-limit" if are_draws else "sensitivity.held-at-limit"
    return [
        Caution(code, name=name, key=dotted(key), limit=limit, held=held, draws=len(sets))
        for (name, key, limit), held in sorted(counts.items())
    ]
