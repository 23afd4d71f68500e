"""The inputs that a fit varies: their columns in a table of parameter sets, and applying a set."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cepac.messages import Place
from cepac.scenario.changes import Change, apply_changes, read_changes
from cepac.scenario.inputs import draft_of, entries_of, with_entries
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.fitting import FITTED_NUMBERS, FITTED_TABLES
from cepac.scenario.schema.quantities import AGE
from cepac.tables.rows import SOURCE

_UNITS = {
    "cd4.mean_pct": "CD4%",
    "cd4.sd_pct": "CD4%",
    "cd4.decline": "CD4% a month",
    "mortality.acute_multiplier": "ratio",
    "mortality.chronic_multiplier": "ratio",
}


@dataclass(frozen=True)
class FittedInput:
    """An input that a fit varies: a scenario key, or one age band of a table."""

    key: str
    age_from_months: int | None = None

    @property
    def column(self) -> str:
        suffix = "" if self.age_from_months is None else f"_from_{self.age_from_months}_months"
        return self.key.removeprefix("mortality.").replace(".", "_") + suffix

    @property
    def unit(self) -> str:
        return _UNITS[self.key]

    @classmethod
    def from_columns(cls, columns: Iterable[str]) -> list["FittedInput"]:
        """The inputs that these columns name."""
        keys = {cls(key).column: key for key in FITTED_NUMBERS | FITTED_TABLES}
        matches = (re.fullmatch(r"(.*?)(?:_from_(\d+)_months)?", column) for column in columns)
        return [cls(keys[m[1]], int(m[2]) if m[2] else None) for m in matches if m and m[1] in keys]


def units_of_sets(sets: Iterable[Any]) -> dict[str, str]:
    """The units of those columns of a table of sets that name an input."""
    return {fitted.column: fitted.unit for fitted in FittedInput.from_columns(map(str, sets))}


def with_set(scenario: Scenario, values: Mapping[str, Any], source: str) -> Scenario:
    """The scenario with the values of one parameter set, which get this source."""
    entries = apply_changes(draft_of(scenario).entries, set_changes(scenario, values, source))
    return with_entries(scenario, entries)


def set_changes(scenario: Scenario, values: Mapping[str, Any], source: str) -> list[Change]:
    """A parameter set as changes. A table keeps its bands below the first that the set gives."""
    overrides: dict[str, Any] = {}
    for fitted in sorted(
        FittedInput.from_columns(values), key=lambda fitted: fitted.age_from_months or 0
    ):
        value, age = float(values[fitted.column]), fitted.age_from_months
        if age is None:
            overrides[fitted.key] = value
            continue
        table = scenario.values.table(fitted.key)
        entry = entries_of(scenario)[tuple(fitted.key.split("."))]
        defaults: dict[str, Any] = {AGE: 0, SOURCE: entry.source or f"set in {entry.origin}"}
        old_rows = (defaults | row for row in table.rows.records())
        rows = overrides.setdefault(fitted.key, [row for row in old_rows if row[AGE] < age])
        rows.append({AGE: age, table.kind.value: value})
    overrides["sources"] = dict.fromkeys(overrides, source)
    origin = Place.of(origin="a fitted set")
    return read_changes(draft_of(scenario).schema, overrides, Path(), origin)
