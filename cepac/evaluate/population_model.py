"""A model that gives the outcomes of a whole population at once, as each adult model does.

Each is made by `outcomes_of(inputs, seed=, people_per_agent=)`, in its module `outcomes`.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cepac._typing import Array
from cepac.evaluate.model import Case, CaseSums
from cepac.evaluate.parameters import SetError
from cepac.evaluate.run import Run
from cepac.evaluate.space import ParameterSpace
from cepac.evaluate.workers import spread_with_progress
from cepac.messages import InputError, Message
from cepac.scenario.drafts import SHARED

BASELINE = "baseline"  # what the shared inputs are called beside strategies
Solve = Callable[[ParameterSpace, Sequence[Case]], Array]


@dataclass(frozen=True)
class Outcome:
    title: str
    unit: str
    is_headline: bool = False  # reported unless others are asked for
    is_icer: bool = False  # then an empty value is dominated, and ranks above any other
    is_relative: bool = False  # already against another strategy or arm, so it takes no comparator


@dataclass(frozen=True)
class PopulationModel:
    """A `Model` whose one batch is the whole population.

    `solve` gives [case, column]: every outcome of the first group, then of the next, and so on.
    It may run on another machine, so it is a module's function or a `partial` of one.
    """

    declared: Mapping[str, Outcome]
    solve: Solve
    cases_per_task: int = 1
    groups: Sequence[str] = ("",)
    group_column: str = ""  # such as "country", if there are groups
    strategies: Sequence[str] = (SHARED,)  # run unless others are asked for
    notes: Sequence[Message] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # people_per_agent, if it is used
    batch_sizes = (1,)

    @property
    def columns(self) -> list[str]:
        return [f"{group} {name}".strip() for group in self.groups for name in self.declared]

    def sums(self, space: ParameterSpace, cases: Sequence[Case], run: Run) -> CaseSums:
        size, work = self.cases_per_task, partial(_solve_or_blame, self.solve, space)
        tasks = [cases[first : first + size] for first in range(0, len(cases), size)]
        with closing(spread_with_progress(run, work, tasks, "tasks")) as results:
            for task, outcomes in zip(tasks, results, strict=True):
                yield from zip(task, outcomes[:, None], strict=True)


def _solve_or_blame(solve: Solve, space: ParameterSpace, cases: Sequence[Case]) -> Array:
    """Solve the cases together. If that fails, the error names the parameter set at fault."""
    try:
        return solve(space, cases)
    except SetError:
        raise
    except InputError as error:
        first, *others = cases
        if others:  # one of them fails alone too, and is then named
            for case in cases:
                _solve_or_blame(solve, space, [case])
        if others or not first.parameters.values:
            raise
        raise first.parameters.fault(error) from None
