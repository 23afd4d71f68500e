"""The evaluator: any model's outcomes, for every strategy at each of some parameter sets."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Protocol

import numpy as np

from cepac._typing import Array
from cepac.evaluate.checkpoint import Checkpoint
from cepac.evaluate.parameters import BASE_CASE, ParameterSet
from cepac.evaluate.run import Run, cancellable, stop_if_cancelled
from cepac.evaluate.space import ParameterSpace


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
