"""What the kernel counts: named tables that share one matrix, so that chunks add in one step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cepac.scenario.cells import YES_NO
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema import PCT

Array = NDArray[Any]

# CD4 is held in whole billionths of a point. Sums of whole numbers are exact, so 39 - 10 x 1.4
# lands on the edge at 25 and not a hair below it.
CD4_SCALE = 1e9

CAUSES = ("acute", "chronic", "non_aids")

# Each table's axes. Every table has a last axis too: age in months.
_STAYS = {  # children at the start of a month
    "alive": ("status", "stratum", "history"),
    "had_event": ("stratum", "event"),  # of that type, in an earlier month
}
_HAPPENINGS = {  # during a month
    "dying": ("status", "stratum", "history"),
    "deaths": ("stratum", "cause"),
    "events": ("stratum", "event"),
    "first_events": ("stratum", "event"),
    "dying_with_event": ("stratum", "event"),  # of that type, in this month or earlier
    "girls": (),  # at entry
}
TABLES = _STAYS | _HAPPENINGS

RECORD_FIELDS = {
    "female": (),
    "cd4_pct": (),
    "exit_age_months": (),
    "cause_of_death": (),
    "events": ("event",),
    "age_months_at_first": ("event",),
}
_COUNTED_FIELDS = ("events",)


@dataclass(frozen=True)
class Layout:
    """The meaning of each position in a scenario's counts."""

    entry_month: int
    end_month: int
    pct_edges: tuple[float, ...]
    events: tuple[str, ...]

    @classmethod
    def of(cls, scenario: Scenario) -> "Layout":
        values = scenario._values
        return cls(
            values.cohort.entry_age_months,
            values.end_age_months,
            tuple(scenario._edges(PCT)),
            scenario.event_names,
        )

    @cached_property
    def labels(self) -> dict[str, Sequence[Any]]:
        return {
            "status": ("not_in_care",),
            "stratum": self.pct_edges,
            "history": YES_NO.choices,
            "event": self.events,
            "cause": CAUSES,
        }

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {axis: len(labels) for axis, labels in self.labels.items()}

    @cached_property
    def first_rows(self) -> dict[str, int]:
        return self._starts(TABLES)

    @cached_property
    def record_columns(self) -> dict[str, int]:
        return self._starts(RECORD_FIELDS)

    @property
    def stay_rows(self) -> int:
        return self.first_rows[next(iter(_HAPPENINGS))]

    @property
    def record_width(self) -> int:
        return self.record_columns["end"]

    @property
    def shape(self) -> tuple[int, int, int]:
        """Groups of children, rows and months. Stays end in the month after the last."""
        return 1, self.first_rows["end"], self.end_month + 1

    @property
    def ages(self) -> Array:
        return np.arange(self.entry_month, self.end_month)

    def blank_records(self, children: int) -> Array:
        """Counts start at 0, and other fields at -1 for "did not happen"."""
        records = np.full((children, self.record_width), -1.0)
        for field in _COUNTED_FIELDS:
            self.record_field(records, field)[:] = 0
        return records

    def record_field(self, records: Array, field: str) -> Array:
        """A view of one field's columns."""
        start = self.record_columns[field]
        return records[:, start : start + math.prod(self.sizes[a] for a in RECORD_FIELDS[field])]

    def _starts(self, tables: dict[str, tuple[str, ...]]) -> dict[str, int]:
        lengths = (math.prod(self.sizes[axis] for axis in axes) for axes in tables.values())
        return dict(zip([*tables, "end"], accumulate(lengths, initial=0), strict=True))


@dataclass(frozen=True)
class Counts:
    """Children by table and month: whole numbers from the kernel, shares from the solver."""

    layout: Layout
    matrix: Array  # [row, month]

    def __getitem__(self, table: str) -> Array:
        """A view of one table, with the months from entry to the end as its last axis."""
        layout = self.layout
        shape = [layout.sizes[axis] for axis in TABLES[table]]
        start = layout.first_rows[table]
        rows = self.matrix[start : start + math.prod(shape)]
        return rows.reshape(*shape, rows.shape[1])[..., layout.entry_month : layout.end_month]

    def by_month(self, table: str) -> Array:
        """A table summed over every axis but the month."""
        counts = self[table]
        return counts.sum(axis=tuple(range(counts.ndim - 1)))

    @cached_property
    def alive(self) -> Array:
        return self.by_month("alive")

    @cached_property
    def deaths(self) -> Array:
        return self.by_month("deaths")

    @property
    def children(self) -> float:
        return self.alive[0].item()

    @cached_property
    def life_months(self) -> Array:
        """By status, stratum, history and month. The month of death counts as half."""
        return self["alive"] - 0.5 * self["dying"]
