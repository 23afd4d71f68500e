"""The one way to spread work over threads or a Dask cluster, with results back in order."""

import os
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from cepac._code_version import code_version
from cepac.evaluate.run import Run, obeying, stage, stop_if_cancelled, stop_signals
from cepac.messages import InputError, Place

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_WATCH_SECONDS = 0.2
_PATIENCE_SECONDS = 8  # for a cluster to answer
_LEAST_REMOTE_TASKS = 256  # so that a growing cluster finds some
_LEAST_TASKS_A_THREAD = 16  # so that none waits long for the last


def is_remote(run: Run) -> bool:
    """Whether tasks may leave this process, and so are pickled and cannot be told to stop."""
    return run.executor is not None and type(run.executor) is not ThreadPoolExecutor


def least_tasks(run: Run) -> int:
    """How many pieces to cut work into, where there is enough of it."""
    return _LEAST_REMOTE_TASKS if is_remote(run) else _LEAST_TASKS_A_THREAD * _capacity(run)


def spread(
    run: Run, work: Callable[[Task], Outcome], tasks: Iterable[Task]
) -> Generator[Outcome, None, None]:
    """Do the tasks on the run's executor or threads, and yield their results in order.

    Few tasks are out at once, so memory does not grow with their number. A cluster's size is read
    again all the while, since workers may join it or leave. However the stream ends, no thread of
    this process is left working on it.
    """
    abandoned = threading.Event()
    signals = (*stop_signals(run), abandoned)

    def work_here(task: Task) -> Outcome:
        with obeying(signals):
            stop_if_cancelled()
            return work(task)

    def abandon() -> None:
        abandoned.set()
        started = [future for future in waiting if not future.cancel()]
        wait(() if is_remote(run) else started)

    if run.executor is None and _capacity(run) == 1:
        yield from map(work_here, tasks)
        return
    if client := _dask_client(run):
        _check_scheduler(client)
    waiting: deque[Future[Outcome]] = deque()
    remaining, threads, checked = iter(tasks), _capacity(run), time.monotonic()
    with ExitStack() as stack:
        executor = run.executor or stack.enter_context(ThreadPoolExecutor(threads))
        stack.callback(abandon)
        while True:
            stop_if_cancelled(run)
            if time.monotonic() > checked + _WATCH_SECONDS:
                # If its scheduler dies, Dask never settles a future that it was fetching.
                if client and (client.status != "running" or any(f.cancelled() for f in waiting)):
                    raise ConnectionError("the connection to the scheduler is lost")
                threads, checked = _capacity(run), time.monotonic()
            running = [future for future in waiting if not future.done()]
            # On a cluster, finished tasks may pile up behind a slow one without idling any.
            most_waiting = (8 if is_remote(run) else 2) * threads + 1
            room = min(2 * threads + 1 - len(running), most_waiting - len(waiting))
            for task in islice(remaining, max(room, 0)):
                if is_remote(run):
                    future = executor.submit(_unpack, code_version(), pickle.dumps((work, task)))
                else:
                    future = executor.submit(work_here, task)
                running.append(future)
                waiting.append(future)
            if not waiting:
                return
            if waiting[0].done():
                yield waiting.popleft().result()
            else:
                wait(running, _WATCH_SECONDS, FIRST_COMPLETED)


def spread_with_progress(
    run: Run, work: Callable[[Task], Outcome], tasks: Sequence[Task], unit: str
) -> Generator[Outcome, None, None]:
    """`spread` as one stage of the run, in which each task counts as one unit."""
    with closing(spread(run, work, tasks)) as results, stage(run, len(tasks), unit) as advance:
        for result in results:
            yield result
            advance(1)


def _dask_client(run: Run) -> Any:
    client = getattr(run.executor, "_client", None)
    return client if hasattr(client, "run_on_scheduler") else None


def _capacity(run: Run) -> int:
    """How many tasks can run at once. Executors have no public way to say."""
    if run.threads:
        return int(run.threads)
    if client := _dask_client(run):
        return max(sum(client.nthreads().values()), 1)
    # On a shared machine, only some of its processors may be ours.
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return getattr(run.executor, "_max_workers", None) or allowed or 1


def _check_version(who: str, version: str, expected: str) -> None:
    if version != expected:
        raise InputError(
            f"{who} has another version of cepac ({version}) than this run ({expected}), and could "
            "give other results. Install cepac from the same sources everywhere, and restart "
            "the workers."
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
    """Do a pickled task on a worker, which may have any version: keep this name and signature."""
    _check_version("A worker", code_version(), version)
    work, task = pickle.loads(payload)
    with obeying(()):  # A forked worker inherits the signals of whichever run started it.
        return work(task)


@contextmanager
def connecting(address: str) -> Iterator[Executor]:
    """The executor of a scheduler that answers, and whose workers have this version of cepac."""
    place = Place.of(argument=f"--scheduler {address}")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install cepac with its cluster extra: pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, AssertionError) as error:
        raise InputError(
            f"no Dask scheduler answers there ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints, as in tcp://HOST:8786.",
            place=place,
        ) from None
    try:
        _check_workers(client, address, place)
        yield client.get_executor(pure=False)
    except Exception as error:
        # What a client raises once it has lost its scheduler depends on what it was doing.
        is_lost = isinstance(error, CancelledError | KilledWorker | OSError)
        if isinstance(error, InputError) or (client.status == "running" and not is_lost):
            raise
        raise InputError(
            f"the cluster has failed ({error!r}). Look at its logs, "
            "start it again and repeat the command.",
            place=place,
        ) from None
    finally:
        with suppress(Exception):  # a finished result must outlive the cluster
            client.close()


def _check_workers(client: Any, address: str, place: Place) -> None:
    """Refuse a cluster without workers, or with one that has another version of cepac."""

    def installed_version() -> str:  # nested, so that it travels whole to a worker without cepac
        try:
            import cepac
        except ImportError:
            return "not installed"
        try:
            from cepac._code_version import code_version
        except ImportError as error:
            return f"{getattr(cepac, '__version__', 'unknown')}: {error}"
        return code_version()

    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except TimeoutError:
        raise InputError(
            f"it has no workers. Start some with `dask worker {address}`, "
            "or wait until queued ones have started.",
            place=place,
        ) from None
    for worker, version in client.run(installed_version, on_error="ignore").items():
        _check_version(f"The worker at {worker}", version, code_version())
