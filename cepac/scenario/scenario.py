"""The Scenario: everything that a run of the pediatric model needs but its size and seed."""

import os
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cepac.scenario import checks, infancy_checks
from cepac.scenario.clinical_cautions import clinical_cautions
from cepac.scenario.inputs import Inputs, walk
from cepac.scenario.keys import Key
from cepac.scenario.schema.care import Care, Costs
from cepac.scenario.schema.quantities import AGE_5_MONTHS, COUNT, PCT
from cepac.scenario.schema.values import Values
from cepac.tables.table import Table


class Scenario(Inputs[Values]):
    """Checked inputs that never change. Get one from `cepac.load`; vary it with `replace`."""

    _schema = Values
    _analysis_sections = MappingProxyType(
        {
            "validation": ("validation",),
            "calibration": ("calibration",),
            "uncertainty": ("sensitivity", "psa"),
        }
    )
    _implied_sections = MappingProxyType({"care": Care(), "costs": Costs()})

    def _check(self) -> None:
        checks.check(self)
        infancy_checks.check(self)

    def _cautions(self) -> list[str]:
        return clinical_cautions(self)

    @property
    def event_names(self) -> tuple[str, ...]:
        """The types of event, in alphabetical order, so that the order of rows is no input."""
        return tuple(sorted(self._values.events.risk.edges("event")))

    @cached_property
    def _tables(self) -> dict[Key, Table]:
        return {key: value for key, value in walk(self._values, ()) if isinstance(value, Table)}

    @property
    def _entry_share(self) -> float:
        """The share of children who enter in care."""
        care = self._values.care
        if not care or self._values.cohort.exposed:
            return 0.0
        return 1.0 if care.entry_share is None else care.entry_share

    def _table(self, key: str) -> Table:
        return self._tables[tuple(key.split("."))]

    def _by_stratum(self, key: str, ages: ArrayLike, **labels: ArrayLike) -> NDArray[np.float64]:
        """A table under age 5 and its successor from then on, as [age, stratum, *labels].

        Both halves have as many strata as the longer, and the shorter repeats its last.
        """
        pct, count = self._edges(PCT), self._edges(COUNT) if self._values.passes_age_5 else [0]
        strata = np.arange(max(len(pct), len(count)))
        early, ages = self._table(key), np.asarray(ages)
        values = early.at(
            age_from_months=ages, cd4_pct_from=np.take(pct, strata, mode="clip"), **labels
        )
        later = self._tables.get(tuple(checks.LATER_KEYS[key].split(".")))
        if later and self._values.passes_age_5:
            values[ages >= AGE_5_MONTHS] = later.at(
                age_from_months=ages[ages >= AGE_5_MONTHS],
                cd4_count_from=np.take(count, strata, mode="clip"),
                **labels,
            )
        return values

    def _edges(self, column: str) -> list[Any]:
        """Where any table opens a band of this column."""
        return sorted(self._all_edges.get(column, {0}))

    @cached_property
    def _all_edges(self) -> dict[str, set[Any]]:
        edges: dict[str, set[Any]] = {}
        for table in self._tables.values():
            for column, axis in table.axes.items():
                edges.setdefault(column, {0}).update(axis)
        return edges


ScenarioLike = Scenario | str | os.PathLike[str]


def load(scenario: ScenarioLike) -> Scenario:
    """Load a bundled scenario by name, or a scenario file, its folder or a workbook by path."""
    return Scenario._load(scenario)
