"""The one evaluator: these outcomes, for these parameter sets and strategies.

All of a call's work is one stream of tasks. Cases that differ only in prices, weights or
discounting give the kernel the same model, which is run once. An adult model has no children to
simulate, and gives a solver in the kernel's place.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from cepac._typing import Array
from cepac.engine.cohort import Batch, Cohort, tally_children
from cepac.engine.layout import Layout
from cepac.engine.model import build_model
from cepac.engine.tallies import Tallies, as_counts
from cepac.evaluate.checkpoint import Checkpoint
from cepac.evaluate.jobs import Case, Job, Reader, simulate_and_sum, summed, values_of, weighed
from cepac.evaluate.parameters import BASE_CASE, ParameterSet
from cepac.evaluate.run import Run, stage
from cepac.evaluate.solver import Solver
from cepac.evaluate.space import ParameterSpace
from cepac.evaluate.workers import least_tasks, spread
from cepac.outcomes.totals import Totals

BATCHES = 100  # their spread gives a standard error, itself good to about 7%
_LEAST_BATCHES = 10  # of a small group
_TASK_CHILDREN = 50_000  # a fraction of a second, so that Ctrl-C is prompt
_REMOTE_TASK_CHILDREN = 500_000  # worth the journey to another machine
_CASES_IN_A_JOB = 64  # each holds its prices for every month
_KEPT_COUNTS_BYTES = 150_000_000

TakeRecords = Callable[[Array], None]
Projection = TypeVar("Projection")


@dataclass
class Evaluator:
    """Simulates and values strategies. Its answers never depend on who does the work."""

    space: ParameterSpace
    outcomes: Sequence[str]
    cohort: Cohort
    run: Run
    batch_count: int = BATCHES
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    reader: Reader | None = None  # for figures that are no sums, such as a share or a mean
    _kept: dict[str, list[Tallies]] = field(default_factory=dict)  # by fingerprint and batch
    _solver: Solver | None = None

    @classmethod
    def solving(
        cls,
        space: ParameterSpace,
        outcomes: Sequence[str],
        solver: Solver,
        run: Run,
        checkpoint: Checkpoint | None = None,
    ) -> "Evaluator":
        """For a model without children. Its answers have one batch: the whole population."""
        kept = checkpoint or Checkpoint()
        return cls(space, outcomes, Cohort(1, 0), run, 1, kept, _solver=solver)

    @cached_property
    def batches(self) -> list[range]:
        return self.cohort.batches(self.batch_count)

    @property
    def _size(self) -> tuple[int, int]:
        return self.cohort.children, len(self.batches)

    @property
    def _read(self) -> Reader:
        return self.reader or partial(weighed, self.outcomes)

    def evaluate(self, sets: Sequence[ParameterSet], own_children: bool = False) -> Array:
        """Sums over the children, as [set, strategy, batch, outcome].

        All sets meet the same children, unless each has its `own_children`. Finished cases go to
        the checkpoint. The counts of the base case are kept, for later calls to price anew.
        """
        names = self.space.strategies
        sums = np.empty((len(sets), len(names), len(self.batches), len(self.outcomes)))
        # Workers build the models of sets that stay apart, so that setting up takes little time.
        waiting, apart = defaultdict(list), own_children or self.reader is not None
        for row, parameters in enumerate(sets):
            first_child = row * self.cohort.children if own_children else 0
            for column, name in enumerate(names):
                if (
                    done := self.checkpoint.find(self._size, first_child, parameters, name)
                ) is None:
                    waiting[row if apart else 0].append(Case(parameters, name, (row, column)))
                else:
                    sums[row, column] = done
        if self._solver:
            jobs = self._solver.jobs(self.space, waiting[0])
        elif apart:
            step = self.cohort.children if own_children else 0
            jobs = [Job(self.space, cases, row * step) for row, cases in waiting.items()]
        else:
            jobs = self._jobs_by_model(waiting[0])
        is_alone = apart and len(jobs) == 1  # a bar of one cohort would show nothing
        unit = "tasks" if self._solver else "cohorts"
        size = (self.cohort.children, "children") if is_alone else (len(jobs), unit)
        with stage(self.run, *size) as advance:
            for job, found in self._sums(jobs, advance if is_alone else None):
                for case, own in zip(job.cases, found, strict=True):
                    sums[case.position] = own
                    identity = self._size, job.first_child, case.parameters, case.strategy
                    self.checkpoint.add(own, *identity)
                job.release()
                advance(0 if is_alone else 1)
        return sums

    def totals(self, take_records: TakeRecords | None = None) -> Iterator[tuple[str, Totals]]:
        """Each strategy's counts and outcomes in the base case, as soon as they are complete."""
        jobs = self._base_jobs()
        by_group = self._batches_by_group()
        if by_group and take_records:  # Records come in the children's order.
            list(self._totals(jobs, self._whole_batches, take_records))
            take_records = None
        return self._totals(jobs, by_group or self._whole_batches, take_records)

    def _totals(
        self, jobs: Sequence[Job], batches: Sequence[Batch], take_records: TakeRecords | None
    ) -> Iterator[tuple[str, Totals]]:
        has_records = take_records is not None
        tasks = (task for job in jobs for task in self._counting_tasks(job, batches, has_records))
        with (
            closing(spread(self.run, operator.call, tasks)) as results,
            stage(self.run, len(jobs) * self.cohort.children, "children") as advance,
        ):
            for job in jobs:
                ((model, cases),) = job.prepared()
                total = np.zeros(model.layout.shape, np.longlong)
                found = [Totals(own, self.outcomes, total) for own in cases.values()]
                for batch in batches:
                    tallies = self._tallies_of(batch, model.layout, results, take_records)
                    tallies.add_to(total)
                    for totals in found:
                        totals.add_batch(tallies, batch.group)
                    advance(round(len(batch.children) * batch.share))
                as_counts(total, model.layout)
                job.release()
                yield from zip((case.strategy for case in job.cases), found, strict=True)

    @cached_property
    def _whole_batches(self) -> list[Batch]:
        return list(map(Batch, self.batches))

    def _batches_by_group(self) -> list[Batch]:
        """Each named group in batches of its own, if every strategy has the same groups."""
        cohorts = [values.cohort for values in self.space.base_values.values()]
        if len({tuple((row.group, row.children) for row in own.rows) for own in cohorts}) > 1:
            return []
        return [
            Batch(children, group, share)
            for group, share in enumerate(cohorts[0].group_shares.values())
            for children in self.cohort.batches(max(round(share * BATCHES), _LEAST_BATCHES))
            if share
        ]

    def _sums(
        self, jobs: Sequence[Job], count_children: Callable[[int], object] | None
    ) -> Iterator[tuple[Job, Array]]:
        """Each job with its [case, batch, outcome]. Workers price all counts that are not kept."""
        if self._solver:
            with closing(spread(self.run, self._solver, jobs)) as answers:
                yield from zip(jobs, answers, strict=True)
            return
        to_keep = {
            job.fingerprint: job
            for job in reversed(jobs)
            if job.fingerprint and job.fingerprint in self._worth_keeping - self._kept.keys()
        }
        kept = {*to_keep, *self._kept}
        spans = self._spans(sum(job.fingerprint not in kept for job in jobs))

        def tasks(job: Job) -> Iterator[Callable[[], Any]]:
            if to_keep.get(job.fingerprint) is job:
                yield from self._counting_tasks(job, self._whole_batches, has_records=False)
            elif job.fingerprint not in kept:
                for span in spans:
                    yield partial(simulate_and_sum, job, self._read, self.cohort.seed, span)

        stream = spread(self.run, operator.call, (task for job in jobs for task in tasks(job)))
        with closing(stream) as results:
            for job in jobs:
                if job.fingerprint not in kept:
                    found = []
                    for span in spans:
                        found.append(next(results))
                        if count_children:
                            count_children(sum(map(len, span)))
                    yield job, np.concatenate(found, axis=1)
                    continue
                ((model, cases),) = job.prepared()
                if job.fingerprint not in self._kept:
                    self._kept[job.fingerprint] = [
                        self._tallies_of(batch, model.layout, results)
                        for batch in self._whole_batches
                    ]
                yield job, summed(job, cases, self._read, self._kept[job.fingerprint])

    def _jobs_by_model(self, cases: Sequence[Case]) -> list[Job]:
        groups = defaultdict(list)
        for case, values in zip(cases, values_of(self.space, cases), strict=True):
            groups[build_model(values, self.space.sampling).fingerprint()].append(case)
        return [
            Job(self.space, own[first : first + _CASES_IN_A_JOB], fingerprint=fingerprint)
            for fingerprint, own in groups.items()
            for first in range(0, len(own), _CASES_IN_A_JOB)
        ]

    def _base_jobs(self) -> list[Job]:
        return self._jobs_by_model([Case(BASE_CASE, name) for name in self.space.strategies])

    @cached_property
    def _worth_keeping(self) -> set[str]:
        """The fingerprints of the base case's models, as far as there is room for their counts."""
        fingerprints, room_bytes = set(), _KEPT_COUNTS_BYTES
        for job in self._base_jobs():
            room_bytes -= 8 * math.prod(job.prepared()[0][0].layout.shape) * len(self.batches)
            if room_bytes < 0:
                break
            fingerprints.add(job.fingerprint)
        return fingerprints

    def _spans(self, jobs: int) -> list[list[range]]:
        """A job's batches, bundled into tasks that are neither too long nor too few."""
        short_enough = self._task_children(has_records=False) // len(self.batches[-1])
        size = max(min(short_enough, jobs * len(self.batches) // least_tasks(self.run)), 1)
        return [self.batches[first : first + size] for first in range(0, len(self.batches), size)]

    def _task_children(self, has_records: bool) -> int:
        is_remote = self.run.executor is not None
        return _REMOTE_TASK_CHILDREN if is_remote and not has_records else _TASK_CHILDREN

    def _chunks(self, batch: Batch, has_records: bool) -> list[range]:
        size, children = int(self._task_children(has_records) / batch.share), batch.children
        return [children[first : first + size] for first in range(0, len(children), size)]

    def _counting_tasks(
        self, job: Job, batches: Sequence[Batch], has_records: bool
    ) -> Iterator[Callable[[], Any]]:
        count = partial(tally_children, job.prepared()[0][0], self.cohort.seed)
        for batch in batches:
            for children in self._chunks(batch, has_records):
                yield partial(count, children, has_records, group=batch.group)

    def _tallies_of(
        self,
        batch: Batch,
        layout: Layout,
        results: Iterator[Any],
        take_records: TakeRecords | None = None,
    ) -> Tallies:
        """A batch's tallies, from the next results of `_counting_tasks`."""
        chunks = len(self._chunks(batch, take_records is not None))
        total = np.zeros(layout.shape, np.longlong) if chunks > 1 else None
        for tallies, records in islice(results, chunks):
            if total is not None:
                tallies.add_to(total)
            if take_records:
                take_records(records)
        return tallies if total is None else Tallies.taken_from(total)


def whole_runs(
    space: ParameterSpace, project: Callable[[Any], Projection], run: Run
) -> Iterator[tuple[str, Projection]]:
    """Each strategy's run in the base case: `Evaluator.totals`, for a model without children."""
    by_strategy = space.base_values
    with (
        closing(spread(run, project, by_strategy.values())) as results,
        stage(run, len(by_strategy), "runs") as advance,
    ):
        for name, projection in zip(by_strategy, results, strict=True):
            yield name, projection
            advance(1)
