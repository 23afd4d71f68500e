"""Where each count and each field of a record stands, for one scenario."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, product
from typing import Any

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.declared import COUNTS, RECORD_FIELDS, Count, Fact, Naming
from cepac.scenario.schema.quantities import COUNT, PCT
from cepac.scenario.schema.values import Values


@dataclass(frozen=True)
class RecordColumn:
    field: str
    name: str
    unit: str
    rows: Sequence[int] = ()  # of the counts that it sums


@dataclass(frozen=True)
class Layout:
    """All counts share one matrix, so that chunks of children add up in one step."""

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
    def of(cls, values: Values) -> "Layout":
        return cls(
            values.cohort.entry_age_months,
            values.end_age_months,
            tuple(values.edges(PCT)),
            tuple(values.edges(COUNT)) if values.passes_age_5 else (),
            values.event_names,
            values.care is not None,
            len(values.lines),
            values.cohort.exposed,
            values.mother.prophylaxis_names if values.mother else (),
            values.assays_used,
        )

    @property
    def has_mothers(self) -> bool:
        return bool(self.prophylaxis)

    @property
    def has_routes(self) -> bool:
        return self.is_exposed or bool(self.assays)

    def shows(self, item: Count | Fact) -> bool:
        return not item.needs or getattr(self, item.needs)

    @cached_property
    def labels(self) -> dict[str, Sequence[Any]]:
        """By axis. One that this scenario has no use for is empty, and so are its counts."""
        labels: dict[str, Sequence[Any]] = {
            **LABELS,
            "stratum": tuple(range(max(len(self.pct_edges), len(self.count_edges)))),
            "line": tuple(f"line_{number + 1}" for number in range(self.lines)),
            "event": self.events,
            "in_care": LABELS["history"] if self.is_exposed else (),  # by a false positive
            "prophylaxis": self.prophylaxis,
            "assay": self.assays,
        }
        if not self.has_care:
            labels.update(status=LABELS["status"][:1], care_step=(), service=())
        if not self.has_mothers:
            labels.update(mother_cd4=(), nurture=())
        if not self.has_routes:
            labels.update(route=())
        return labels

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {axis: len(labels) for axis, labels in self.labels.items()}

    @cached_property
    def _row_counts(self) -> dict[str, int]:
        stays_first = sorted(COUNTS, key=lambda name: not COUNTS[name].is_stay)
        return {name: math.prod(self.sizes[a] for a in COUNTS[name].axes) for name in stays_first}

    @cached_property
    def first_rows(self) -> dict[str, int]:
        starts = accumulate(self._row_counts.values(), initial=0)
        return dict(zip(self._row_counts, starts, strict=False))

    @cached_property
    def stay_rows(self) -> int:
        return sum(rows for name, rows in self._row_counts.items() if COUNTS[name].is_stay)

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        """Groups of children, rows and months. Stays end in the month after the last.

        The first group is the children who ever have HIV, and a second those who never do.
        """
        return 2 if self.is_exposed else 1, sum(self._row_counts.values()), self.end_month + 1

    @property
    def ages(self) -> Array:
        return np.arange(self.entry_month, self.end_month)

    def named_rows(
        self, count: str, naming: Naming, labels: Mapping[str, Sequence[Any]] | None = None
    ) -> dict[str, list[int]]:
        """The rows of a count that each name stands for. `labels` replace those of some axes."""
        axes, labels, rows = COUNTS[count].axes, self.labels | dict(labels or {}), defaultdict(list)
        if not (naming and self.shows(COUNTS[count])):
            return {}
        for row, cell in enumerate(product(*map(labels.get, axes)), self.first_rows[count]):  # type: ignore[arg-type]
            if isinstance(naming, str):
                rows[naming.format_map(dict(zip(axes, cell, strict=True)))].append(row)
            elif cell[0] in naming:
                rows[naming[cell[0]]].append(row)
        return rows

    @cached_property
    def monthly_columns(self) -> dict[str, tuple[Count, list[int]]]:
        """Each column of the table `monthly`, with its count and the rows that it sums."""
        columns: dict[str, tuple[Count, list[int]]] = {}
        for key, count in COUNTS.items():
            for name, rows in self.named_rows(key, count.monthly).items():
                columns.setdefault(name, (count, []))[1].extend(rows)
        return columns

    @cached_property
    def record(self) -> list[RecordColumn]:
        """The columns of a child's record."""
        columns = []
        for field, item in RECORD_FIELDS.items():
            if isinstance(item, Count):
                unit, named = (
                    "months" if item.is_stay else item.unit,
                    self.named_rows(field, item.record),
                )
                columns += [RecordColumn(field, name, unit, rows) for name, rows in named.items()]
            elif item.axis:
                names = (f"{field}_{label}" for label in self.labels[item.axis])
                columns += [RecordColumn(field, name, item.unit) for name in names]
            else:
                columns.append(RecordColumn(field, field, item.unit))
        return columns

    @cached_property
    def record_columns(self) -> dict[str, int]:
        """The first column of each field."""
        fields = [column.field for column in self.record]
        return {field: fields.index(field) if field in fields else -1 for field in RECORD_FIELDS}

    @cached_property
    def record_column_of_row(self) -> Array:
        positions = np.full(self.shape[1], -1, np.intc)
        for position, column in enumerate(self.record):
            positions[list(column.rows)] = position
        return positions

    def blank_records(self, children: int) -> Array:
        """Sums start at 0, and facts at -1 for "did not happen"."""
        return np.tile([0.0 if column.rows else -1.0 for column in self.record], (children, 1))
