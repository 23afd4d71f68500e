"""The Scenario: everything that a run of the pediatric model needs but its size and seed."""

import os
from functools import cached_property

from cepac.scenario import checks
from cepac.scenario.inputs import Inputs, walk
from cepac.scenario.keys import Key
from cepac.scenario.schema import Values
from cepac.scenario.table import Table


class Scenario(Inputs[Values]):
    """Checked inputs that never change. Get one from `cepac.load`; vary it with `replace`."""

    _schema = Values
    _analysis_sections = ("validation", "calibration")

    def _check(self) -> None:
        checks.check(self)

    @property
    def event_names(self) -> tuple[str, ...]:
        """The types of event, in alphabetical order, so that the order of rows is no input."""
        return tuple(sorted(self._values.events.risk.edges("event")))

    @cached_property
    def _tables(self) -> dict[Key, Table]:
        return {key: value for key, value in walk(self._values, ()) if isinstance(value, Table)}

    def _table(self, key: str) -> Table:
        return self._tables[tuple(key.split("."))]

    def _edges(self, column: str) -> list[float]:
        """Where any table opens a band of this column."""
        return sorted({0}.union(*(table.edges(column) for table in self._tables.values())))


ScenarioLike = Scenario | str | os.PathLike[str]


def load(scenario: ScenarioLike) -> Scenario:
    """Load a bundled scenario by name, or a scenario file or its folder by path."""
    return Scenario._load(scenario)
