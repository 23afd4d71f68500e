"""The one way to spread work: tasks go to an Executor, and results come back in order."""

import os
import pickle
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from tqdm import tqdm

from cepac import _version
from cepac._errors import InputError
from cepac.scenario import limits

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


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

    def map(
        self, work: Callable[[Task], Outcome], tasks: Iterable[Task]
    ) -> Generator[Outcome, None, None]:
        """Only a few tasks a worker are out at once, so memory does not grow with their number."""
        threads = int(self.threads or self._available())
        waiting: deque[Future[Outcome]] = deque()
        with ExitStack() as stack:
            executor = self.executor or stack.enter_context(ThreadPoolExecutor(threads))
            try:
                for task in tasks:
                    if self.executor:
                        parcel = pickle.dumps((work, task))
                        waiting.append(executor.submit(_unpack, _version.__version__, parcel))
                    else:
                        waiting.append(executor.submit(work, task))
                    if len(waiting) > 2 * threads:
                        yield waiting.popleft().result()
                while waiting:
                    yield waiting.popleft().result()
            finally:
                for future in waiting:
                    future.cancel()

    def _available(self) -> int:
        """How many tasks can run at once. Executors have no public way to say."""
        if client := getattr(self.executor, "_client", None):  # Dask's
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
    ours = ours or _version.__version__
    if theirs != ours:
        raise InputError(
            f"{who} has another version of cepac ({theirs}) than this run ({ours}), and could give "
            "other results. Install the same version everywhere, and restart the workers."
        )


def _unpack(version: str, parcel: bytes) -> Any:
    """Runs on the worker, which may have joined at any time. Its name and arguments must stay."""
    check_version("A worker", _version.__version__, version)
    work, task = pickle.loads(parcel)
    return work(task)


def _processors() -> int:
    # On a shared machine, only some of its processors may be ours.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
