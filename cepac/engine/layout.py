"""Where each count and each field of a record stands, for one scenario."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import accumulate, product
from typing import Any

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.age_bands import Cells, price_edges
from cepac.engine.declared import COUNTS, RECORD_FIELDS, Count, Fact, Naming
from cepac.scenario.schema.quantities import COUNT, PCT
from cepac.scenario.schema.treatment import Care, Monitoring
from cepac.scenario.schema.values import Values


@dataclass(frozen=True)
class RecordColumn:
    field: str
    name: str
    unit: str
    rows: Sequence[int] = ()  # of the counts that it sums


@dataclass(frozen=True)
class Layout:
    """The shape of a scenario's counts. They share one matrix, so chunks add up in one step."""

    entry_month: int  # the youngest age at entry
    end_month: int
    pct_edges: tuple[float, ...]
    count_edges: tuple[float, ...]  # the same strata's meaning from age 5
    events: tuple[str, ...]
    has_care: bool
    lines: int  # with any regimen that only the planned change leads to
    is_exposed: bool
    prophylaxis: tuple[str, ...]  # empty if mothers are not drawn
    assays: tuple[str, ...]
    has_uninfected: bool
    has_art_steps: bool
    interventions: tuple[str, ...]
    adherence_classes: tuple[str, ...]
    groups: tuple[str, ...]  # empty without cohort.groups
    oldest_entry_month: int
    follow_up_months: int  # the longest of any child
    price_edges: tuple[int, ...]  # empty if age alone tells the time since entry
    follows_mothers: bool
    service_intervals: tuple[int, ...]  # in months, between the regular ones of each service
    weight: int  # what the kernel counts for each child who is asked for
    # In a population, cells count from a date. This is the age then of the last to be born.
    youngest_at_origin: int | None = None
    _rows_cache: dict[object, Array] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, values: Values, weight: int = 1) -> "Layout":
        cohort, adherence = values.cohort, values.adherence
        entry, end = cohort.youngest_months, values.last_age_months
        layout = cls(
            entry_month=entry,
            end_month=end,
            pct_edges=tuple(values.edges(PCT)),
            count_edges=tuple(values.edges(COUNT)) if values.passes_age_5 else (),
            events=values.event_names,
            has_care=values.care is not None,
            lines=len(values.regimens_used),
            is_exposed=cohort.exposed,
            prophylaxis=values.mother.prophylaxis_names if values.mother else (),
            assays=values.assays_used,
            has_uninfected=cohort.exposed or any(row.hiv_share < 1 for row in cohort.rows),
            has_art_steps=_has_art_steps(values),
            interventions=tuple(values.offered),
            adherence_classes=adherence.classes.rows.cells["class"] if adherence else (),
            groups=tuple(cohort.group_shares),
            oldest_entry_month=cohort.oldest_months,
            follow_up_months=min(cohort.follow_up_months or end, end - entry),
            price_edges=price_edges(values) if cohort.groups or cohort.follow_up_months else (),
            follows_mothers=values.follows_mothers,
            service_intervals=_service_intervals(values),
            weight=weight,
        )
        return _interned(layout)

    @property
    def is_weighted(self) -> bool:
        return self.weight > 1

    @property
    def has_cells(self) -> bool:
        return bool(self.price_edges)

    @property
    def is_dated(self) -> bool:
        return self.youngest_at_origin is not None

    @cached_property
    def cells(self) -> Cells:
        youngest = self.entry_month if self.youngest_at_origin is None else self.youngest_at_origin
        return Cells(self.price_edges, youngest, self.oldest_entry_month, self.follow_up_months)

    @property
    def has_mothers(self) -> bool:
        return bool(self.prophylaxis)

    @property
    def has_routes(self) -> bool:
        return self.is_exposed or bool(self.assays)

    def shows(self, item: Count | Fact) -> bool:
        return not item.needs or bool(getattr(self, item.needs))

    @cached_property
    def labels(self) -> dict[str, Sequence[Any]]:
        """Each axis's labels. An axis that this scenario does not use has none, and no counts."""
        labels: dict[str, Sequence[Any]] = {
            **LABELS,
            "stratum": tuple(range(max(len(self.pct_edges), len(self.count_edges)))),
            "line": tuple(f"line_{number + 1}" for number in range(self.lines)),
            "event": self.events,
            "in_care": LABELS["history"] if self.has_uninfected else (),  # by a false positive
            "prophylaxis": self.prophylaxis,
            "assay": self.assays,
            "intervention": self.interventions,
            "adherence_class": self.adherence_classes,
            "group": self.groups,
            "period": ("by_delivery", "breastfeeding") if self.is_exposed else (),
        }
        *states, known = LABELS["mother_state"]
        labels["mother_state"] = (*states, *(f"{known}_{name}" for name in self.prophylaxis))
        if not self.has_care:
            labels.update(status=LABELS["status"][:1], care_step=(), service=())
        is_used = {
            "mother_step": self.follows_mothers,
            "art_step": self.has_art_steps,
            "cd4_term": self.has_cells,
            "first_step": self.has_cells and self.has_care and not self.is_dated,
            "mother_cd4": self.has_mothers,
            "nurture": self.has_mothers,
            "route": self.has_routes,
        }
        return labels | {axis: () for axis in is_used if not is_used[axis]}

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {axis: len(labels) for axis, labels in self.labels.items()}

    @cached_property
    def _row_counts(self) -> dict[str, int]:
        return {name: math.prod(self.sizes[axis] for axis in COUNTS[name].axes) for name in COUNTS}

    @cached_property
    def first_rows(self) -> dict[str, int]:
        starts = accumulate(self._row_counts.values(), initial=0)
        return dict(zip(self._row_counts, starts, strict=False))

    def rows(self, count: str, *by: str, **only: int | slice) -> Array:
        """A count's rows as [label of the axes `by`, row], with `only` some labels of others."""
        if (key := (count, by, repr(only))) not in self._rows_cache:
            axes = COUNTS[count].axes
            rows = np.arange(self._row_counts[count]).reshape([self.sizes[axis] for axis in axes])
            for axis, labels in only.items():
                rows = rows.take(np.arange(self.sizes[axis])[labels].reshape(-1), axes.index(axis))
            rows = rows.transpose([axes.index(axis) for axis in dict.fromkeys([*by, *axes])])
            shape = math.prod(rows.shape[: len(by)]), math.prod(rows.shape[len(by) :])
            self._rows_cache[key] = rows.reshape(shape) + self.first_rows[count]
        return self._rows_cache[key]

    @cached_property
    def strides(self) -> Array:
        """Each row's step in the running sum that turns tallies into counts, or 0 for none."""
        stays = [count.is_stay for count in COUNTS.values()]
        strides = np.repeat(stays, list(self._row_counts.values())).astype(np.intc)
        strides[self.rows("services")[0]] = self.service_intervals[: self.sizes["service"]]
        return strides

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        """The matrix's kinds of children, rows and columns. Stays may end in a spare column.

        The first kind is the children who ever have HIV, and a second those who never do.
        """
        last = self.cells.columns.stop if self.has_cells else self.end_month
        return 1 + self.has_uninfected, sum(self._row_counts.values()), last + 1

    @property
    def ages(self) -> Array:
        return np.arange(self.entry_month, self.end_month)

    @property
    def priced_columns(self) -> slice:
        return self.cells.columns if self.has_cells else slice(self.entry_month, self.end_month)

    @property
    def priced_ages(self) -> Array:
        """The age of each column that is priced and discounted, or of each band if dated."""
        if self.is_dated:
            return np.array(self.price_edges[:-1])
        return self.cells.ages if self.has_cells else self.ages

    @property
    def priced_months(self) -> Array:
        """The months since entry of each column that is priced and discounted."""
        return self.cells.months_since_entry if self.has_cells else self.ages - self.entry_month

    def by_months_since_entry(self, priced: Array) -> Array:
        """Sum values of the priced columns, on the last axis, over the bands of age."""
        if not self.has_cells:
            return priced
        sums = np.zeros((*priced.shape[:-1], self.follow_up_months), priced.dtype)
        for cells, months in self.cells.bands:
            sums[..., months] += priced[..., cells]
        return sums

    def named_rows(
        self, count: str, naming: Naming, labels: Mapping[str, Sequence[Any]] | None = None
    ) -> dict[str, list[int]]:
        """The rows of a count that each name stands for. `labels` replace those of some axes."""
        axes, labels, rows = COUNTS[count].axes, self.labels | dict(labels or {}), defaultdict(list)
        if not (naming and self.shows(COUNTS[count])):
            return {}
        cells = product(*(labels[axis] for axis in axes))
        for row, cell in enumerate(cells, self.first_rows[count]):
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
        for key, item in RECORD_FIELDS.items():
            if isinstance(item, Count):
                unit = "months" if item.is_stay else item.unit
                named = self.named_rows(key, item.record)
                columns += [RecordColumn(key, name, unit, rows) for name, rows in named.items()]
            else:
                suffixes = [f"_{label}" for label in self.labels[item.axis]] if item.axis else [""]
                columns += [RecordColumn(key, key + suffix, item.unit) for suffix in suffixes]
        return columns

    @cached_property
    def record_columns(self) -> dict[str, int]:
        """The first column of each field in a child's record."""
        fields = [column.field for column in self.record]
        return {key: fields.index(key) if key in fields else -1 for key in RECORD_FIELDS}

    @cached_property
    def record_column_of_row(self) -> Array:
        """For each row of the counts, the column of a record that sums it, or -1 for none."""
        positions = np.full(self.shape[1], -1, np.intc)
        for position, column in enumerate(self.record):
            positions[list(column.rows)] = position
        return positions

    def blank_records(self, children: int) -> Array:
        """Records for the kernel to fill: sums start at 0, and facts at -1 for "did not happen"."""
        return np.tile([0.0 if column.rows else -1.0 for column in self.record], (children, 1))


@lru_cache(maxsize=64)
def _interned(layout: Layout) -> Layout:
    """The cached layout that equals this one, so that parameter sets share what it worked out."""
    return layout


def _service_intervals(values: Values) -> tuple[int, ...]:
    visits = (values.care or Care()).visit_interval_months
    rules = values.art.monitoring if values.art and values.lines else Monitoring()
    intervals = {"viral_load_tests": rules.viral_load and rules.viral_load_interval_months}
    return tuple(intervals.get(service) or visits for service in LABELS["service"])


def _has_art_steps(values: Values) -> bool:
    """Whether resistance, resuppression, counselling, toxicity or a planned change can occur."""
    if not (values.art and values.lines):
        return False
    rules, regimens = values.art.monitoring, [values.regimens[name] for name in values.lines]
    return bool(
        values.art.transition
        or rules.counselling_months
        or rules.on_confirmed_failure == "resistance-test"
        or any(row.resistant_share for row in values.cohort.rows)
        or any(drug.monthly_resistance_risk or drug.monthly_toxicity_risk for drug in regimens)
        or any(drug.monthly_resuppression_risk for drug in regimens)
    )
