"""The evaluator: any model's outcomes, for every strategy at each of some parameter sets."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import Any, Protocol

import numpy as np

from cepac._typing import Array
from cepac.evaluate.checkpoint import Checkpoint
from cepac.evaluate.parameter_space import BASE_CASE, ParameterSet, ParameterSpace, SetError
from cepac.evaluate.run import Run, cancellable, stop_if_cancelled
from cepac.evaluate.workers import spread_with_progress
from cepac.messages import InputError, Message
from cepac.scenario.drafts import SHARED


@dataclass(frozen=True, slots=True)
class Case:
    """One strategy at one parameter set."""

    parameters: ParameterSet
    strategy: str
    set_index: int = 0  # the position of its set among those evaluated


CaseSums = Generator[tuple[Case, Array], None, None]


class Model(Protocol):
    """Declared outcomes, and their sums for a batch of cases: all that the evaluator knows."""

    @property
    def columns(self) -> Sequence[str]:
        """The names of the outcomes, in the order of their sums."""

    @property
    def batch_sizes(self) -> Sequence[int]:
        """How many individuals each sum is over. The spread of batches gives a standard error."""

    def sums(self, space: ParameterSpace, cases: Sequence[Case], run: Run) -> CaseSums:
        """Yield each case with its [batch, outcome] as it is finished, and report progress.

        A case's sums must depend neither on the other cases nor on the run's workers.
        """


def evaluate(
    model: Model,
    space: ParameterSpace,
    sets: Sequence[ParameterSet],
    run: Run,
    checkpoint: Checkpoint | None = None,
) -> Array:
    """The model's sums, as [set, strategy, batch, outcome]. The checkpoint keeps finished cases."""
    checkpoint, sizes = checkpoint or Checkpoint(), tuple(model.batch_sizes)
    columns = {name: column for column, name in enumerate(space.strategies)}
    sums, unfinished = np.empty((len(sets), len(columns), len(sizes), len(model.columns))), []
    with cancellable(run):
        for row, parameters in enumerate(sets):
            stop_if_cancelled()
            for name, column in columns.items():
                case = Case(parameters, name, row)
                if (saved := checkpoint.find(sizes, case)) is None:
                    unfinished.append(case)
                else:
                    sums[row, column] = saved
        with closing(model.sums(space, unfinished, run)) as finished:
            for case, case_sums in finished:
                sums[case.set_index, columns[case.strategy]] = case_sums
                checkpoint.add(case_sums, sizes, case)
    return sums


def values_of(space: ParameterSpace, cases: Sequence[Case]) -> Iterator[Any]:
    """The validated inputs of each case."""
    for parameters, same_set in groupby(cases, lambda case: case.parameters):
        names = [case.strategy for case in same_set]
        if parameters is BASE_CASE:
            yield from map(space.base_values.__getitem__, names)
        else:
            yield from space.values_at(parameters, names)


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
    """A `Model` whose one batch is the whole population. An adult model's `outcomes_of` makes one.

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
