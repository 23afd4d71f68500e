"""The kernel as a `Model`: it simulates a cohort of children, and values their counts.

All of a call's work is one stream of tasks. Cases that differ only in prices, weights or
discounting give the kernel the same inputs, and are simulated once.
"""

import math
import operator
import threading
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import groupby, islice
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.engine.cohort import Batch, Cohort, tally_children
from cepac.engine.inputs import KernelInputs, build_inputs
from cepac.engine.layout import Layout
from cepac.engine.tallies import Tallies, as_counts
from cepac.evaluate.model import Case, CaseSums, values_of
from cepac.evaluate.parameter_space import BASE_CASE, ParameterSpace
from cepac.evaluate.run import Run, cancellable, stage, stop_if_cancelled
from cepac.evaluate.workers import is_remote, least_tasks, spread
from cepac.outcomes.declared import Outcomes
from cepac.outcomes.totals import Totals

BATCHES = 100  # their spread gives a standard error, itself good to about 7%
_LEAST_BATCHES = 10  # of a small group
_TASK_CHILDREN = 50_000  # a fraction of a second, so that cancelling is prompt
_REMOTE_TASK_CHILDREN = 500_000  # worth the journey to another machine
_CASES_IN_A_JOB = 64  # each holds its prices for every month
_CACHE_BYTES = 150_000_000

Reader = Callable[[str, Outcomes, Tallies], Array]  # a batch's figures under the named strategy
TakeRecords = Callable[[Array], None]
_Tasks = Iterator[Callable[[], Any]]

_preparing = threading.Lock()  # or two threads with batches of one job would both prepare it


@dataclass(slots=True)
class _Job:
    """Cases that meet the same children, with all that a worker on another machine needs."""

    space: ParameterSpace
    cases: Sequence[Case]
    first_child: int = 0
    fingerprint: str = ""  # of the kernel's inputs, if all the cases are known to share them
    prepared: list[tuple[KernelInputs, dict[int, Outcomes]]] | None = None

    def simulations(self) -> list[tuple[KernelInputs, dict[int, Outcomes]]]:
        """The job's distinct kernel inputs, each with the outcomes of its cases by position."""
        if (prepared := self.prepared) is None:
            with _preparing:
                prepared = self.prepared = self.prepared or self._prepare()
        return prepared

    def _prepare(self) -> list[tuple[KernelInputs, dict[int, Outcomes]]]:
        inputs, outcomes = {}, defaultdict[str, dict[int, Outcomes]](dict)
        for position, values in enumerate(values_of(self.space, self.cases)):
            stop_if_cancelled()
            key = self.fingerprint
            if key not in inputs:
                built = build_inputs(values, self.space.sampling)
                key = key or built.fingerprint()
                inputs[key] = built
            outcomes[key][position] = Outcomes(values, inputs[key].layout)
        return [(inputs[key], outcomes[key]) for key in inputs]

    def shifted(self, children: range) -> range:
        """The numbers that some of a cohort's children have in this job."""
        return range(self.first_child + children.start, self.first_child + children.stop)

    def sums(self, read: Reader, tallies_of: Callable[[KernelInputs], Iterable[Tallies]]) -> Array:
        """Read each simulation's outcomes from its batches' tallies, as [case, batch, outcome]."""
        sums = defaultdict(list)
        for inputs, cases in self.simulations():
            for tallies in tallies_of(inputs):
                stop_if_cancelled()
                for position, outcomes in cases.items():
                    sums[position].append(read(self.cases[position].strategy, outcomes, tallies))
        return np.array([sums[position] for position in range(len(self.cases))])


@dataclass
class CohortModel:
    """Outcomes summed over batches of children. Every parameter set meets the same children.

    With `has_children_per_set`, each set has the next so many children instead, as in a PSA.
    """

    columns: Sequence[str]
    cohort: Cohort
    batch_count: int = BATCHES
    reader: Reader | None = None  # for figures that are no sums, such as a share or a mean
    has_children_per_set: bool = False
    unreported: Sequence[str] = ()  # outcomes that `totals` sums by batch, and puts in no table
    # The base case's tallies by fingerprint and batch, so that a new price needs no simulation.
    _cache: dict[str, list[Tallies]] = field(default_factory=dict)

    @cached_property
    def _batches(self) -> list[Batch]:
        return list(map(Batch, self.cohort.batches(self.batch_count)))

    @property
    def batch_sizes(self) -> list[int]:
        return [len(batch.children) for batch in self._batches]

    def sums(self, space: ParameterSpace, cases: Sequence[Case], run: Run) -> CaseSums:
        is_by_set = self.has_children_per_set or self.reader is not None
        if is_by_set:  # Workers build the kernel's inputs, so that setting up takes little time.
            step = self.cohort.children if self.has_children_per_set else 0
            jobs = []
            for index, same_set in groupby(cases, lambda case: case.set_index):
                stop_if_cancelled()
                jobs.append(_Job(space, list(same_set), index * step))
        else:
            jobs = _jobs_by_fingerprint(space, cases)
            self._cache = self._cache or self._empty_cache(space)
        is_alone = is_by_set and len(jobs) == 1  # a bar of one cohort would show nothing
        size = (self.cohort.children, "children") if is_alone else (len(jobs), "cohorts")
        with (
            stage(run, *size) as advance,
            closing(self._job_sums(jobs, run, advance if is_alone else lambda _: None)) as results,
        ):
            for job, sums in zip(jobs, results, strict=True):
                yield from zip(job.cases, sums, strict=True)
                job.prepared = None
                advance(0 if is_alone else 1)

    def _job_sums(
        self, jobs: Sequence[_Job], run: Run, count_children: Callable[[int], None]
    ) -> Generator[Array, None, None]:
        """Yield each job's [case, batch, outcome].

        Workers simulate and read whole batches. But tallies come back to be read here if they are
        for the cache, or if a batch is so large that it is cut into chunks.
        """
        read, cache = self.reader or partial(_sum_outcomes, self.columns), self._cache
        limit = _task_children(run)
        is_chunked = self.batch_sizes[-1] > limit
        spans = self._spans(sum(job.fingerprint not in cache for job in jobs), run)
        requested = {fingerprint for fingerprint, tallies in cache.items() if tallies}

        def tasks(job: _Job) -> _Tasks:
            if job.fingerprint in requested:
                return
            if job.fingerprint in cache:
                requested.add(job.fingerprint)
            if is_chunked or job.fingerprint in cache:
                yield from self._counting_tasks(job, self._batches, limit)
            else:
                for span in spans:
                    yield partial(_simulate_and_sum, job, read, self.cohort.seed, span)

        def counted(job: _Job, inputs: KernelInputs) -> Iterator[Tallies]:
            all_inputs = [id(simulation[0]) for simulation in job.simulations()]
            for batch in self._batches:
                yield _collect_tallies(results, batch, limit, inputs.layout)
                # Each simulation reports its share, so that a child counts once.
                count_children(len(batch.children[all_inputs.index(id(inputs)) :: len(all_inputs)]))

        def cached(job: _Job, inputs: KernelInputs) -> list[Tallies]:
            cache[job.fingerprint] = cache[job.fingerprint] or list(counted(job, inputs))
            return cache[job.fingerprint]

        stream = spread(run, operator.call, (task for job in jobs for task in tasks(job)))
        with closing(stream) as results:
            for job in jobs:
                if is_chunked or job.fingerprint in cache:
                    tallies_of = cached if job.fingerprint in cache else counted
                    yield job.sums(read, partial(tallies_of, job))
                    continue
                by_span = []
                for span in spans:
                    by_span.append(next(results))
                    count_children(sum(map(len, span)))
                yield np.concatenate(by_span, axis=1)

    def _empty_cache(self, space: ParameterSpace) -> dict[str, list[Tallies]]:
        """A cache with an empty entry for each simulation of the base case that fits in it."""
        cache: dict[str, list[Tallies]] = {}
        room_bytes = _CACHE_BYTES
        for job in _base_jobs(space):
            room_bytes -= 8 * math.prod(job.simulations()[0][0].layout.shape) * len(self._batches)
            if room_bytes < 0:
                break
            cache[job.fingerprint] = []
        return cache

    def _spans(self, job_count: int, run: Run) -> list[list[range]]:
        """A job's batches, bundled into tasks that are neither too long nor too few."""
        batches = [batch.children for batch in self._batches]
        short_enough = _task_children(run) // len(batches[-1])
        size = max(min(short_enough, job_count * len(batches) // least_tasks(run)), 1)
        return [batches[first : first + size] for first in range(0, len(batches), size)]

    def totals(
        self, space: ParameterSpace, run: Run, take_records: TakeRecords | None = None
    ) -> Iterator[tuple[str, Totals]]:
        """Each strategy's counts and outcomes in the base case, as soon as they are complete."""
        with cancellable(run):
            jobs, by_group = _base_jobs(space), self._batches_by_group(space)
        if by_group and take_records:  # Records come in the children's order.
            list(self._totals(jobs, self._batches, run, take_records))
            take_records = None
        return self._totals(jobs, by_group or self._batches, run, take_records)

    def _totals(
        self, jobs: list[_Job], batches: list[Batch], run: Run, take_records: TakeRecords | None
    ) -> Iterator[tuple[str, Totals]]:
        has_records = take_records is not None
        limit = _TASK_CHILDREN if has_records else _task_children(run)
        tasks = (t for job in jobs for t in self._counting_tasks(job, batches, limit, has_records))
        with (
            closing(spread(run, operator.call, tasks)) as results,
            stage(run, len(jobs) * self.cohort.children, "children") as advance,
        ):
            for job in jobs:
                ((inputs, cases),) = job.simulations()
                matrix = np.zeros(inputs.layout.shape, np.longlong)
                by_case = [Totals(o, self.columns, matrix, self.unreported) for o in cases.values()]
                for batch in batches:
                    tallies = _collect_tallies(results, batch, limit, inputs.layout, take_records)
                    tallies.add_to(matrix)
                    for totals in by_case:
                        totals.add_batch(tallies, batch.group)
                    advance(round(len(batch.children) * batch.share))
                as_counts(matrix, inputs.layout)
                job.prepared = None
                yield from zip((case.strategy for case in job.cases), by_case, strict=True)

    def _batches_by_group(self, space: ParameterSpace) -> list[Batch]:
        """Separate batches for each named group, or none unless the strategies share groups."""
        cohorts = [values.cohort for values in space.base_values.values()]
        if len({tuple((row.group, row.children) for row in c.rows) for c in cohorts}) > 1:
            return []
        return [
            Batch(children, group, share)
            for group, share in enumerate(cohorts[0].group_shares.values())
            for children in self.cohort.batches(max(round(share * BATCHES), _LEAST_BATCHES))
            if share
        ]

    def _counting_tasks(
        self, job: _Job, batches: Sequence[Batch], limit: int, has_records: bool = False
    ) -> _Tasks:
        """A task for each chunk of each batch of a job. `_collect_tallies` adds their results."""
        for inputs, _ in job.simulations():
            count = partial(tally_children, inputs, self.cohort.seed)
            for batch in batches:
                for children in _chunks(batch, limit):
                    yield partial(count, job.shifted(children), has_records, group=batch.group)


def _jobs_by_fingerprint(space: ParameterSpace, cases: Sequence[Case]) -> list[_Job]:
    """Group the cases that give the kernel the same inputs."""
    groups = defaultdict(list)
    for case, values in zip(cases, values_of(space, cases), strict=True):
        stop_if_cancelled()
        groups[build_inputs(values, space.sampling).fingerprint()].append(case)
    return [
        _Job(space, group[first : first + _CASES_IN_A_JOB], fingerprint=fingerprint)
        for fingerprint, group in groups.items()
        for first in range(0, len(group), _CASES_IN_A_JOB)
    ]


def _base_jobs(space: ParameterSpace) -> list[_Job]:
    return _jobs_by_fingerprint(space, [Case(BASE_CASE, name) for name in space.strategies])


def _task_children(run: Run) -> int:
    """The most children that one task simulates under a strategy."""
    return _REMOTE_TASK_CHILDREN if is_remote(run) else _TASK_CHILDREN


def _chunks(batch: Batch, limit: int) -> list[range]:
    """Cut a batch into ranges that each hold about `limit` children of its group, or fewer."""
    size, children = int(limit / batch.share), batch.children
    return [children[first : first + size] for first in range(0, len(children), size)]


def _collect_tallies(
    results: Iterator[Any],
    batch: Batch,
    limit: int,
    layout: Layout,
    take_records: TakeRecords | None = None,
) -> Tallies:
    """Add up a batch's tallies from the results of its chunks. Whole counts add exactly."""
    chunks = len(_chunks(batch, limit))
    matrix = np.zeros(layout.shape, np.longlong) if chunks > 1 else None
    for tallies, records in islice(results, chunks):
        if matrix is not None:
            tallies.add_to(matrix)
        if take_records:
            take_records(records)
    return tallies if matrix is None else Tallies.taken_from(matrix)


def _simulate_and_sum(job: _Job, read: Reader, seed: int, batches: Sequence[range]) -> Array:
    """Simulate some batches of a job's children, and give [case, batch, outcome]."""
    shifted = list(map(job.shifted, batches))
    return job.sums(read, lambda inputs: (tally_children(inputs, seed, c)[0] for c in shifted))


def _sum_outcomes(names: Sequence[str], _: str, outcomes: Outcomes, tallies: Tallies) -> Array:
    """The usual `Reader`: the named outcomes, summed over all the children of a batch."""
    return outcomes.weigh(tallies, names, range(outcomes.layout.shape[0]))
