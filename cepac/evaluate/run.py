"""How an analysis is run: its workers, checkpoint, progress and cancellation."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from tqdm import tqdm

from cepac import limits
from cepac.messages import InputError
from cepac.storage.output import PathLike

# The signals that stop the work of this thread, so that inner loops need not be handed the run.
_stop_signals = ContextVar[tuple[threading.Event, ...]]("stop_signals", default=())


class CancelledError(Exception):
    """An analysis was stopped by `Run.cancel`. Its checkpoint keeps the work that was finished.

    Examples
    --------
    >>> run = cepac.Run()
    >>> run.cancel()
    >>> try:
    ...     cepac.simulate("iedea", run=run)
    ... except cepac.CancelledError:
    ...     print("stopped")
    stopped
    """


@dataclass(frozen=True)
class Progress:
    """How far one stage of an analysis has come: `done` of `total` in its `unit`, such as children.

    The `total` is 0 where it is not known. The last report of a stage has `is_last`.

    Examples
    --------
    >>> reports = []
    >>> result = cepac.simulate("iedea", 1_000, run=cepac.Run(listener=reports.append))
    >>> reports[-1]
    Progress(done=1000, total=1000, unit='children', is_last=True)
    """

    done: int
    total: int
    unit: str
    is_last: bool = False


@dataclass(frozen=True)
class Run:
    """How an analysis is run. Any of them takes one as `run`, and no result depends on it.

    Without one, an analysis takes these arguments itself, and `progress=True` shows a bar.

    Parameters
    ----------
    threads : int, optional
        How many to use. By default, one for each processor.
    executor : concurrent.futures.Executor, optional
        Where to run instead of on this machine's threads, such as on a Dask cluster.
    checkpoint : path, optional
        A file from which a sensitivity analysis, a PSA or a fit to outcomes resumes if stopped.
    listener : function, optional
        It is called with each `Progress`, on the thread that called the analysis.

    Examples
    --------
    >>> run = cepac.Run(threads=2, checkpoint="psa.checkpoint")
    >>> cepac.psa("first-line", 4, children=100, run=run).kind
    'psa'
    """

    threads: int | None = None
    _: KW_ONLY
    executor: Executor | None = None
    checkpoint: PathLike | None = None
    listener: Callable[[Progress], object] | None = None
    _cancelled: threading.Event = field(default_factory=threading.Event, repr=False)

    def __post_init__(self) -> None:
        if self.threads is not None:
            limits.whole_number("threads", self.threads, 1, limits.THREADS)
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(f"executor is {self.executor!r}. Give a concurrent.futures.Executor.")
        if self.listener is not None and not callable(self.listener):
            raise InputError(f"listener is {self.listener!r}. Give a function of one Progress.")

    def cancel(self) -> None:
        """Stop, from any thread, each analysis that has this run. They raise `CancelledError`.

        To resume, call the analysis again with a new run that has the same checkpoint.

        Examples
        --------
        >>> cepac.Run().cancel()
        """
        self._cancelled.set()


def as_run(
    run: Run | None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    checkpoint: PathLike | None = None,
) -> Run:
    """The run that an analysis was given, or else one made of its other arguments."""
    if run is None:
        listener = _TerminalBar() if progress else None
        return Run(threads, executor=executor, checkpoint=checkpoint, listener=listener)
    if not isinstance(run, Run):
        raise InputError(f"run is {run!r}. Give a cepac.Run.")
    if progress or any(setting is not None for setting in (threads, executor, checkpoint)):
        raise InputError("With run, give threads, executor, checkpoint and a listener to the Run.")
    stop_if_cancelled(run)
    return run


def silent(run: Run) -> Run:
    """A copy of a run without its listener, for inner stages of one that reports as a whole."""
    return replace(run, listener=None)


def stop_signals(run: Run | None) -> tuple[threading.Event, ...]:
    """The signals that stop this thread's work, with that of a run."""
    return (*_stop_signals.get(), run._cancelled) if run else _stop_signals.get()


@contextmanager
def obeying(signals: tuple[threading.Event, ...]) -> Iterator[None]:
    """Within this block, `stop_if_cancelled()` obeys these signals and no others."""
    token = _stop_signals.set(signals)
    try:
        yield
    finally:
        _stop_signals.reset(token)


def cancellable(run: Run) -> AbstractContextManager[None]:
    """Within this block, `stop_if_cancelled()` obeys the run too."""
    return obeying(stop_signals(run))


def stop_if_cancelled(run: Run | None = None) -> None:
    """Raise if this run, or the one that the thread works for, is cancelled. Call it in loops."""
    if any(map(threading.Event.is_set, stop_signals(run))):
        raise CancelledError


@contextmanager
def stage(run: Run, total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Report a stage's progress. It yields a function to call with each amount that is done."""
    done, report = 0, run.listener or (lambda progress: None)

    def advance(amount: int) -> None:
        nonlocal done
        done += amount
        report(Progress(done, total, unit))
        stop_if_cancelled(run)

    try:
        advance(0)
        yield advance
    finally:
        report(Progress(done, total, unit, is_last=True))


class _TerminalBar:
    """The listener that draws each stage as a bar on standard error."""

    _bar: "tqdm[Any] | None" = None

    def __call__(self, progress: Progress) -> None:
        if self._bar is None:
            total, unit = progress.total, f" {progress.unit}"
            self._bar = tqdm(total=total, unit=unit, unit_scale=total > 9_999, leave=False)
        self._bar.update(progress.done - self._bar.n)
        if progress.is_last:
            self._bar.close()
            self._bar = None
