"""The inputs that a calibration varies, their values, and the order that they must keep."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cepac import limits
from cepac._typing import Array
from cepac.messages import InputError
from cepac.scenario.fitted import Fitted, with_set
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.fitting import grid_values

_ORDERED_KEY = "mortality.chronic_multiplier"
_NO_SETS = (
    "Vary an input that acts within the target's ages. No chronic multiplier may exceed that of a "
    "younger band, unless chronic_may_rise is true."
)


@dataclass(frozen=True)
class Space:
    """Inputs in the order in which they begin to act."""

    inputs: list[Fitted]
    values: list[Array]
    capped_by: dict[int, int]  # an input may not exceed that of the next younger band

    @classmethod
    def of(cls, scenario: Scenario, last_age_months: int) -> "Space":
        """A band that opens after the target's last age cannot be fitted: it keeps its value."""
        settings = scenario.values.calibration
        assert settings and settings.grid
        grid, tried = settings.grid, grid_values(settings.grid)
        names = sorted(tried, key=lambda name: (-1 if name[1] is None else name[1], name[0]))
        fitted = [name for name in names if (name[1] or 0) < last_age_months]
        ordered = [i for i, (key, _) in enumerate(fitted) if key == _ORDERED_KEY]
        table, later = scenario.values.table, names[len(fitted) :]
        kept = [table(key).at(age_from_months=[age or 0]) for key, age in later]
        space = cls(
            [Fitted(*name) for name in names],
            [np.array(tried[name]) for name in fitted] + kept,
            {} if settings.chronic_may_rise else dict(zip(ordered[1:], ordered, strict=False)),
        )
        if not fitted or not 0 < space.size <= limits.GRID_SETS:
            size = space.size if fitted else 0
            remedy = "Take longer steps, or vary fewer inputs." if size else _NO_SETS
            raise InputError(
                f"{grid.rows.origin}: the grid has {size:,} sets, and may have "
                f"1 to {limits.GRID_SETS:,}. {remedy}"
            )
        try:
            with_set(scenario, space.named(space.highest), "")
        except InputError as error:
            raise InputError(f"{grid.rows.origin}: at the grid's highest values, {error}") from None
        return space

    @property
    def columns(self) -> list[str]:
        return [fitted.column for fitted in self.inputs]

    def named(self, values: Array) -> dict[str, float]:
        return dict(zip(self.columns, values.tolist(), strict=True))

    @cached_property
    def size(self) -> int:
        """The number of sets that keep the order."""
        ways = [np.ones(len(values), object) for values in self.values]
        for older, younger in self.capped_by.items():
            allowed = self.values[older][:, None] <= self.values[younger]
            ways[older] = np.array([ways[younger][row].sum() for row in allowed], object)
        return math.prod(w.sum() for i, w in enumerate(ways) if i not in self.capped_by.values())

    @cached_property
    def lowest(self) -> Array:
        lowest = np.array([values[0] for values in self.values])
        for older, younger in reversed(self.capped_by.items()):
            values = self.values[younger]
            lowest[younger] = values[values >= lowest[older]][0]
        return lowest

    @cached_property
    def highest(self) -> Array:
        highest = np.array([values[-1] for values in self.values])
        for older, younger in self.capped_by.items():
            highest[older] = min(highest[older], highest[younger])
        return highest

    @cached_property
    def free(self) -> Array:
        """The positions of the inputs that have room to vary."""
        return np.flatnonzero(self.highest > self.lowest)

    def in_order(self, sets: Array) -> Array:
        """For whole sets, or for their first few inputs."""
        keeps = np.ones(len(sets), bool)
        for older, younger in self.capped_by.items():
            if older < sets.shape[1]:
                keeps &= sets[:, older] <= sets[:, younger]
        return keeps

    def filled(self, free_values: Array) -> Array:
        """Whole sets, from the values of the free inputs."""
        sets = np.tile(self.lowest, (len(free_values), 1))
        sets[:, self.free] = free_values
        return sets

    def from_fractions(self, fractions: Array) -> Array:
        """Map the unit cube onto the ordered sets, so that an optimiser needs only bounds."""
        widths = (self.highest - self.lowest)[self.free]
        sets = self.filled(self.lowest[self.free] + fractions * widths)
        for older, younger in self.capped_by.items():
            low, high = self.lowest[older], self.highest[older]
            if high > low:
                room = (np.minimum(sets[:, younger], high) - low) / (high - low)
                sets[:, older] = np.minimum(low + (sets[:, older] - low) * room, sets[:, younger])
        return sets
