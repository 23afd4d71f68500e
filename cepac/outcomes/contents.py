"""The one result format: what a result of any kind holds, in memory and on disk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from cepac._typing import Array
from cepac._version import __version__
from cepac.messages import Message
from cepac.messages.units import MONEY, UNITS

# Headline tables are printed. Details join them in JSON and reports. Bulk is only in files.
Role = Literal["headline", "detail", "bulk"]


@dataclass(frozen=True)
class Part:
    """One table of a result."""

    title: str
    frame: pd.DataFrame
    role: Role = "detail"
    units: Mapping[str, str] = field(default_factory=dict)  # of columns that UNITS does not have
    other_unit: str = ""  # of any other column of numbers
    adds_currency: bool = False  # to a title that lacks it, if any column is of money

    @classmethod
    def of_outcomes(cls, title: str, rows: Sequence[tuple[str, float, str]]) -> "Part":
        """A summary of single figures, each with its unit."""
        frame = pd.DataFrame(rows, columns=["outcome", "value", "unit"])
        return cls(title, frame.astype({"value": float}), "headline")

    def with_units(self, currency: str) -> "Part":
        """This table with a unit for every column of numbers, and any currency in its title.

        A standard error has the unit of its value.
        """
        known, units, title = {**UNITS, **self.units}, {}, self.title
        for name, dtype in self.frame.dtypes.items():
            if dtype.kind in "biuf":
                unit = known.get(str(name)) or known.get(
                    str(name).removesuffix("_se"), self.other_unit
                )
                assert unit, f"the column {name} of '{self.title}' has no unit"
                units[str(name)] = unit.replace(MONEY, currency)
                if MONEY in unit and self.adds_currency:
                    title = f"{self.title} (money in {currency})"
        return replace(self, title=title, units=units)

    def unit(self, column: str) -> str:
        """The text of a column's unit. `units.unit_of` says how its figures are shown."""
        return self.units.get(column, "")


@dataclass(frozen=True)
class LabelledArray:
    """A run's raw counts, with the name and the labels of each axis."""

    values: Array
    axes: tuple[str, ...]
    labels: Mapping[str, Sequence[Any]]
    unit: str


@dataclass(frozen=True)
class Contents:
    """All that a result holds, and that its file stores."""

    kind: str
    title: str
    scenario_name: str
    scenario_toml: str
    edition: str
    settings: Mapping[str, Any]  # with the scenario, all that is needed to run it again
    notes: tuple[Message, ...]
    parts: Mapping[str, Part]
    counts: Mapping[str, LabelledArray] = field(default_factory=dict)
    version: str = __version__

    def with_role(self, role: Role) -> list[Part]:
        return [part for part in self.parts.values() if part.role == role and len(part.frame)]
