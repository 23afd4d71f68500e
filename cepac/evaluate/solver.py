"""A name that goes once its caller uses `PopulationModel`."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Solver:
    solve: Any
    cases_per_task: int = 1
