"""The pieces of the evaluator's work. They hold all that a worker on another machine needs."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.engine.cohort import tally_children
from cepac.engine.model import Model, build_model
from cepac.engine.tallies import Tallies
from cepac.evaluate.parameters import BASE_CASE, ParameterSet
from cepac.evaluate.space import ParameterSpace
from cepac.outcomes.declared import Outcomes

Reader = Callable[[str, Outcomes, Tallies], Array]  # a batch's figures under the named strategy

_preparing = threading.Lock()  # or two threads with batches of one job would both prepare it


@dataclass(frozen=True, slots=True)
class Case:
    """One strategy at one parameter set."""

    parameters: ParameterSet
    strategy: str
    position: tuple[int, int] = (0, 0)  # of the set and the strategy, in the evaluator's answer


def values_of(space: ParameterSpace, cases: Sequence[Case]) -> Iterator[Any]:
    """The checked inputs of each case."""
    for parameters, same_set in groupby(cases, lambda case: case.parameters):
        names = [case.strategy for case in same_set]
        if parameters is BASE_CASE:
            yield from map(space.base_values.__getitem__, names)
        else:
            yield from space.values_at(parameters, names)


@dataclass(slots=True)
class Job:
    """Cases that meet the same children. Their models are built where they are first needed."""

    space: ParameterSpace
    cases: Sequence[Case]
    first_child: int = 0
    fingerprint: str = ""  # if all of its cases are known to have one model
    _prepared: list[tuple[Model, dict[int, Outcomes]]] | None = None

    def prepared(self) -> list[tuple[Model, dict[int, Outcomes]]]:
        """Each distinct model, with the outcomes of the cases that have it, by their position."""
        if (prepared := self._prepared) is None:
            with _preparing:
                prepared = self._prepared = self._prepared or self._prepare()
        return prepared

    def _prepare(self) -> list[tuple[Model, dict[int, Outcomes]]]:
        models, cases = {}, defaultdict[str, dict[int, Outcomes]](dict)
        for position, values in enumerate(values_of(self.space, self.cases)):
            key = self.fingerprint
            if key not in models:
                model = build_model(values, self.space.sampling)
                key = key or model.fingerprint()
                models[key] = model
            cases[key][position] = Outcomes(values, models[key].layout)
        return [(models[key], cases[key]) for key in models]

    def release(self) -> None:
        self._prepared = None


def simulate_and_sum(job: Job, read: Reader, seed: int, batches: Sequence[range]) -> Array:
    """The outcomes of these batches of children, as [case, batch, outcome]."""
    sums: dict[int, Array] = {}
    for model, cases in job.prepared():
        moved = (range(job.first_child + own.start, job.first_child + own.stop) for own in batches)
        tallies = (tally_children(model, seed, children)[0] for children in moved)
        sums.update(zip(cases, summed(job, cases, read, tallies), strict=True))
    return np.array([sums[position] for position in range(len(job.cases))])


def summed(
    job: Job, cases: Mapping[int, Outcomes], read: Reader, batches: Iterable[Tallies]
) -> Array:
    """The outcomes of cases that share their tallies, as [case, batch, outcome]."""
    sums = [
        [read(job.cases[position].strategy, own, tallies) for position, own in cases.items()]
        for tallies in batches
    ]
    return np.swapaxes(sums, 0, 1)


def weighed(names: Sequence[str], _: str, outcomes: Outcomes, tallies: Tallies) -> Array:
    """The usual reader: these outcomes, summed over all the children."""
    return outcomes.weigh(tallies, names, range(outcomes.layout.shape[0]))
