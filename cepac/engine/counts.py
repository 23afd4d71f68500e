"""What the kernel counts: named tables that share one matrix, so that chunks add in one step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.infancy import MOTHER_CD4
from cepac.scenario.schema.quantities import COUNT, PCT
from cepac.tables.cells import YES_NO

# CD4 is held in whole billionths of a point. Sums of whole numbers are exact, so 39 - 10 x 1.4
# lands on the edge at 25 and not a hair below it.
CD4_SCALE = 1e9

STATUSES = ("not_in_care", "in_care", "suppressed", "failing", "lost")
CAUSES = ("acute", "chronic", "non_aids")
SERVICES = ("visits", "cd4_tests", "viral_load_tests")
CARE_STEPS = ("links", "losses", "returns", "failures", "stops")
ROUTES = ("never_infected", "infected_at_entry", "in_utero", "delivery", "breastfeeding")
NURTURES = ("breastfed", "not_breastfed", "orphaned")
CASCADE = (
    *("children", "tested", "result_returned", "tested_positive", "false_positive_in_care"),
    *("linked_by_test", "linked", "on_art"),
)
IN_CARE = slice(STATUSES.index("in_care"), STATUSES.index("lost"))

# Each table's axes. Every table has a last axis too: age in months.
_STAYS = {  # children at the start of a month
    "alive": ("status", "stratum", "history"),  # with HIV
    "uninfected": ("in_care",),  # in care by a false positive
    "nurture": ("nurture",),
    "had_event": ("stratum", "event"),  # of that type, in an earlier month
    "on_line": ("line",),
}
_HAPPENINGS = {  # during a month
    "dying": ("status", "stratum", "history"),
    "deaths": ("stratum", "cause"),
    "events": ("stratum", "event"),
    "first_events": ("stratum", "event"),
    "dying_with_event": ("stratum", "event"),  # of that type, in this month or earlier
    "girls": (),  # at entry
    "dying_on_line": ("line",),
    "line_starts": ("line",),
    "care_steps": ("care_step",),
    "services": ("service",),
    "dying_uninfected": ("in_care",),
    "infections": ("route",),
    "mothers": ("mother_cd4", "prophylaxis"),  # at entry
    "mother_deaths": ("mother_cd4",),
    "tests": ("assay",),
    "test_errors": ("assay",),
    "test_results": ("assay",),
    "cascade": ("route", "cascade_step"),  # steps ever reached, counted at entry
}
TABLES = _STAYS | _HAPPENINGS

RECORD_FIELDS = {
    "female": (),
    "cd4_pct": (),
    "exit_age_months": (),
    "cause_of_death": (),
    "events": ("event",),
    "age_months_at_first": ("event",),
    "months": ("status",),  # begun in that status
    "months_on": ("line",),
    "age_months_at_start_of": ("line",),
    "number_of": ("service",),
    "number_of_tests": ("assay",),
    "route": (),
    "infection_age_months": (),
    "mother_cd4": (),
    "prophylaxis": (),
    "weaning_age_months": (),
    "orphan_age_months": (),
}
_COUNTED_FIELDS = ("events", "months", "months_on", "number_of", "number_of_tests")


@dataclass(frozen=True)
class Layout:
    """The meaning of each position in a scenario's counts."""

    entry_month: int
    end_month: int
    pct_edges: tuple[float, ...]
    count_edges: tuple[float, ...]  # the same strata's meaning from age 5
    events: tuple[str, ...]
    has_care: bool
    lines: int
    is_exposed: bool
    prophylaxis: tuple[str, ...]  # empty if mothers are not drawn
    assays: tuple[str, ...]

    @classmethod
    def of(cls, scenario: Scenario) -> "Layout":
        values = scenario.values
        return cls(
            values.cohort.entry_age_months,
            values.end_age_months,
            tuple(scenario.values.edges(PCT)),
            tuple(scenario.values.edges(COUNT)) if values.passes_age_5 else (),
            scenario.event_names,
            values.care is not None,
            len(values.lines),
            values.cohort.exposed,
            values.mother.prophylaxis_names if values.mother else (),
            values.assays_used,
        )

    @cached_property
    def labels(self) -> dict[str, Sequence[Any]]:
        return {
            "status": STATUSES if self.has_care else STATUSES[:1],
            "stratum": tuple(range(max(len(self.pct_edges), len(self.count_edges)))),
            "line": tuple(f"line_{number + 1}" for number in range(self.lines)),
            "care_step": CARE_STEPS * self.has_care,
            "service": SERVICES * self.has_care,
            "history": YES_NO.choices,
            "event": self.events,
            "cause": CAUSES,
            "in_care": YES_NO.choices * self.is_exposed,
            "route": ROUTES * (self.is_exposed or bool(self.assays)),
            "cascade_step": CASCADE,
            "mother_cd4": MOTHER_CD4.choices * bool(self.prophylaxis),
            "prophylaxis": self.prophylaxis,
            "nurture": NURTURES * bool(self.prophylaxis),
            "assay": self.assays,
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
        """Groups of children, rows and months. Stays end in the month after the last.

        The first group is the children who ever have HIV, and a second those who never do.
        """
        return 1 + self.is_exposed, self.first_rows["end"], self.end_month + 1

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

    @classmethod
    def of(cls, layout: Layout, groups: Array) -> "Counts":
        return cls(layout, groups[0] if len(groups) == 1 else groups.sum(axis=0))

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
        return self.by_month("alive") + self.by_month("uninfected")

    @cached_property
    def deaths(self) -> Array:
        return self.by_month("deaths") + self.by_month("dying_uninfected")

    @cached_property
    def deaths_by_cause(self) -> Array:
        deaths = self["deaths"].sum(axis=0)
        deaths[CAUSES.index("non_aids")] += self.by_month("dying_uninfected")
        return deaths

    @cached_property
    def uninfected_months(self) -> Array:
        """By whether in care, and month."""
        return self["uninfected"] - 0.5 * self["dying_uninfected"]

    @property
    def children(self) -> float:
        return self.alive[0].item()

    @cached_property
    def life_months(self) -> Array:
        """With HIV, by status, stratum, history and month. The month of death counts as half."""
        return self["alive"] - 0.5 * self["dying"]
