"""How an adult model declares its outcomes, so that `sensitivity` and `psa` can report them.

Each model has a module `outcomes`, whose `outcomes_of(inputs, chance)` returns an `Outcomes`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cepac.evaluate.solver import Solver
from cepac.scenario.drafts import SHARED

BASELINE = "baseline"  # what the shared inputs are called beside strategies


@dataclass(frozen=True)
class Outcome:
    title: str
    unit: str
    is_headline: bool = False  # reported unless others are asked for
    is_icer: bool = False  # then an empty value is dominated, and ranks above any other
    is_relative: bool = False  # already against another strategy or arm, so it takes no comparator


@dataclass(frozen=True)
class Chance:
    """What a model that simulates individuals is asked to use, at every parameter set."""

    seed: int
    people_per_agent: int | None = None  # or the model's own choice


@dataclass(frozen=True)
class Outcomes:
    """The solver gives every outcome of the first group, then every one of the next, and so on."""

    declared: Mapping[str, Outcome]
    solver: Solver
    groups: Sequence[str] = ("",)
    group_column: str = ""  # such as "country", if there are groups
    strategies: Sequence[str] = (SHARED,)  # those that are run unless others are asked for
    notes: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # people_per_agent, if it is used

    @property
    def columns(self) -> list[str]:
        """A name for each figure that the solver gives."""
        return [f"{group} {name}".strip() for group in self.groups for name in self.declared]
