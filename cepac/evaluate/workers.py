"""The one way to spread work: tasks go to an Executor, and results come back in order."""

import os
import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from tqdm import tqdm

from cepac import limits
from cepac._code_version import code_version
from cepac.messages.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_WATCH_SECONDS = 0.2
_LEAST_REMOTE_TASKS = 256  # so that a growing cluster finds some
_LEAST_TASKS_A_THREAD = 16  # so that none waits long for the last


@dataclass(frozen=True)
class Workers:
    """Who does the work: the given executor, or else threads of this process."""

    threads: int | None = None
    executor: Executor | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.threads is not None:
            limits.whole_number("threads", self.threads, 1, limits.THREADS)
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(f"executor is {self.executor!r}. Give a concurrent.futures.Executor.")
        if client := self._dask_client():
            _check_scheduler(client)

    @property
    def least_tasks(self) -> int:
        """How many pieces to cut work into, where there is enough of it."""
        return _LEAST_REMOTE_TASKS if self.executor else _LEAST_TASKS_A_THREAD * self._threads()

    def map(
        self, work: Callable[[Task], Outcome], tasks: Iterable[Task]
    ) -> Generator[Outcome, None, None]:
        """Results in order. Few tasks are out at once, so memory does not grow with their number.

        A cluster's size is read again all the while, since workers may join it or leave.
        """
        if self.executor is None and self._threads() == 1:
            yield from map(work, tasks)
            return
        waiting: deque[Future[Outcome]] = deque()
        remaining, threads, checked = iter(tasks), self._threads(), time.monotonic()
        with ExitStack() as stack:
            executor = self.executor or stack.enter_context(ThreadPoolExecutor(threads))
            stack.callback(lambda: [future.cancel() for future in waiting])
            while True:
                if time.monotonic() > checked + _WATCH_SECONDS:
                    self._check_connection(waiting)
                    threads, checked = self._threads(), time.monotonic()
                running = [future for future in waiting if not future.done()]
                # On a cluster, finished tasks may pile up behind a slow one without idling any.
                most_waiting = (8 if self.executor else 2) * threads + 1
                room = min(2 * threads + 1 - len(running), most_waiting - len(waiting))
                for task in islice(remaining, max(room, 0)):
                    running.append(self._submit(executor, work, task))
                    waiting.append(running[-1])
                if not waiting:
                    return
                if waiting[0].done():
                    yield waiting.popleft().result()
                else:
                    wait(running, _WATCH_SECONDS, FIRST_COMPLETED)

    def _submit(self, executor: Executor, work: Callable[[Task], Any], task: Task) -> Future[Any]:
        if self.executor is None:
            return executor.submit(work, task)
        return executor.submit(_unpack, code_version(), pickle.dumps((work, task)))

    def _check_connection(self, waiting: Iterable[Future[Any]]) -> None:
        """Raise if the scheduler has died. Dask never settles a future that it was fetching."""
        client = self._dask_client()
        if client and (client.status != "running" or any(one.cancelled() for one in waiting)):
            raise ConnectionError("the connection to the scheduler is lost")

    def _dask_client(self) -> Any:
        client = getattr(self.executor, "_client", None)
        return client if hasattr(client, "run_on_scheduler") else None

    def _threads(self) -> int:
        """How many tasks can run at once. Executors have no public way to say."""
        if self.threads:
            return int(self.threads)
        if client := self._dask_client():
            return max(sum(client.nthreads().values()), 1)
        return getattr(self.executor, "_max_workers", None) or _processors()

    def bar(self, total: int, unit: str, done: int = 0) -> "tqdm[Any]":
        return tqdm(
            total=total,
            initial=done,
            unit=f" {unit}",
            unit_scale=total > 9_999,
            leave=False,
            disable=not self.progress,
            file=sys.stderr,
        )


def check_version(who: str, theirs: str, ours: str | None = None) -> None:
    ours = ours or code_version()
    if theirs != ours:
        raise InputError(
            f"{who} has another version of cepac ({theirs}) than this run ({ours}), and could give "
            "other results. Install cepac from the same sources everywhere, and restart the "
            "workers."
        )


def _check_scheduler(client: Any) -> None:
    """Refuse a scheduler without cepac. It unpickles tasks but runs none: any version will do."""

    def import_fault() -> str | None:  # nested, so that it travels whole
        try:
            import cepac.evaluate.workers  # noqa: F401
        except Exception as error:
            return repr(error)
        return None

    if fault := client.run_on_scheduler(import_fault):
        raise InputError(
            f"The scheduler at {client.scheduler.address} cannot import cepac ({fault}). Dask "
            "needs it there as well as on the workers: install it, and restart the scheduler."
        )


def _unpack(version: str, payload: bytes) -> Any:
    """Runs on the worker, which may have joined at any time. Its name and arguments must stay."""
    check_version("A worker", code_version(), version)
    work, task = pickle.loads(payload)
    return work(task)


def _processors() -> int:
    # On a shared machine, only some of its processors may be ours.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
