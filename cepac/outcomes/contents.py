"""The one result format: what a result of any kind holds, in memory and on disk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from cepac._typing import Array
from cepac._version import __version__
from cepac.outcomes.units import unit_of
from cepac.scenario.cautions import cautions, description_note
from cepac.scenario.inputs import Inputs, currency_of
from cepac.scenario.preparing import for_analysis
from cepac.scenario.writing import to_toml

# Headline tables are printed. Details join them in JSON and reports. Bulk is only in files.
Role = Literal["headline", "detail", "bulk"]
_OF_BASE = ("run", "validation", "calibration")  # the kinds that run no strategy
_OF_STRATEGIES = ("comparison", "sensitivity", "psa")


@dataclass(frozen=True)
class Part:
    """One table of a result."""

    title: str
    frame: pd.DataFrame
    role: Role = "detail"
    units: Mapping[str, str] = field(default_factory=dict)  # where a column's name does not say

    @classmethod
    def of_outcomes(cls, title: str, rows: Sequence[tuple[str, float, str]]) -> "Part":
        """A summary of single figures, each with its unit."""
        frame = pd.DataFrame(rows, columns=["outcome", "value", "unit"])
        return cls(title, frame.astype({"value": float}), "headline")

    def in_currency(self, currency: str) -> "Part":
        units = {
            str(name): unit_of(str(name), currency) if column.dtype.kind in "biuf" else ""
            for name, column in self.frame.items()
        }
        return replace(self, units={**units, **self.units})

    def unit(self, column: str) -> str:
        return self.units[column] if column in self.units else unit_of(column)


@dataclass(frozen=True)
class LabelledArray:
    values: Array
    axes: tuple[str, ...]
    labels: Mapping[str, Sequence[Any]]
    unit: str


@dataclass(frozen=True)
class Contents:
    kind: str
    title: str
    scenario_name: str
    scenario_toml: str
    settings: Mapping[str, Any]  # with the scenario, all that is needed to run it again
    notes: tuple[str, ...]
    parts: Mapping[str, Part]
    counts: Mapping[str, LabelledArray] = field(default_factory=dict)
    version: str = __version__

    def with_role(self, role: Role) -> list[Part]:
        return [part for part in self.parts.values() if part.role == role and len(part.frame)]


def gather(
    kind: str,
    title: str,
    inputs: Inputs[Any],
    settings: Mapping[str, Any],
    notes: Sequence[str],
    parts: Mapping[str, Part],
    counts: Mapping[str, LabelledArray] | None = None,
) -> Contents:
    """An analysis's findings, with the inputs that led to them."""
    inputs = for_analysis(inputs, kind)
    raised = cautions(inputs, base=kind not in _OF_STRATEGIES, strategies=kind not in _OF_BASE)
    notes = [*notes, *raised, *description_note(inputs)]
    parts = {name: part.in_currency(currency_of(inputs)) for name, part in parts.items()}
    parts = {**parts, "inputs": Part("Inputs and their sources", inputs.inputs, "bulk")}
    return Contents(
        kind, title, inputs.name, to_toml(inputs), settings, tuple(notes), parts, counts or {}
    )
