"""The one way to spread work: tasks go to an Executor, and results come back in order."""

import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from tqdm import tqdm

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

    def map(
        self, work: Callable[[Task], Outcome], tasks: Iterable[Task]
    ) -> Generator[Outcome, None, None]:
        """Only a few tasks a worker are out at once, so memory does not grow with their number."""
        threads = int(self.threads or _processors())
        waiting: deque[Future[Outcome]] = deque()
        with ExitStack() as stack:
            executor = self.executor or stack.enter_context(ThreadPoolExecutor(threads))
            try:
                for task in tasks:
                    waiting.append(executor.submit(work, task))
                    if len(waiting) > 2 * getattr(executor, "_max_workers", threads):
                        yield waiting.popleft().result()
                while waiting:
                    yield waiting.popleft().result()
            finally:
                for future in waiting:
                    future.cancel()

    def bar(self, total: int, unit: str) -> "tqdm[Any]":
        return tqdm(
            total=total,
            unit=f" {unit}",
            unit_scale=total > 9_999,
            leave=False,
            disable=not self.progress,
            file=sys.stderr,
        )


def _processors() -> int:
    # On a shared machine, only some of its processors may be ours.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
