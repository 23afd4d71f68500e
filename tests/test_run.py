"""Following and cancelling an analysis."""

import threading
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

import cepac
from cepac import _kernel
from cepac.adult.hsv2 import outcomes as hsv2_outcomes
from cepac.analysis.psa import analysis as psa_analysis
from cepac.analysis.rerun import changed_tables
from cepac.evaluate import checkpoint, cohort_model, distributions, parameter_space
from cepac.evaluate.run import cancellable, stop_if_cancelled
from cepac.evaluate.workers import spread

ANALYSES = {
    "simulate": lambda run: cepac.simulate("iedea", 500, run=run),
    "compare": lambda run: cepac.compare("when-to-start", 200, run=run),
    "psa": lambda run: cepac.psa("first-line", 3, children=20, run=run),
    "rerun": lambda run: cepac.rerun(cepac.simulate("iedea", 500), run=run),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_a_listener_hears_each_stage_from_nothing_to_its_total(name):
    reports = []
    ANALYSES[name](cepac.Run(listener=reports.append))
    assert reports
    for (total, _), stage in groupby(reports, lambda report: (report.total, report.unit)):
        first, *_, last = stage
        assert (first.done, last.done, last.is_last) == (0, total, True)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_does_no_more_once_it_is_cancelled(name, threads):
    reports = []

    def cancel_when_begun(report):
        reports.append(report)
        if report.done:
            run.cancel()

    run = cepac.Run(threads, listener=cancel_when_begun)
    with pytest.raises(cepac.CancelledError):
        ANALYSES[name](run)
    assert len({report.done for report in reports}) == 2
    assert reports[-1].done < reports[-1].total


def test_progress_is_a_bar_on_standard_error(capsys):
    cepac.simulate("iedea", 500, progress=True)
    assert "/500 [" in capsys.readouterr().err


def test_a_setting_beside_a_run_is_refused():
    with pytest.raises(cepac.InputError, match="to the Run"):
        cepac.simulate("iedea", 10, threads=1, run=cepac.Run())


SHORT = cepac.load("first-line").replace({"end_age_months": 24})
VARY = {"care.monthly_loss_risk": (0, 0.05)}
RESUMABLE = {
    "psa": lambda run: cepac.psa(SHORT, 4, children=100, run=run),
    "sensitivity": lambda run: cepac.sensitivity(SHORT, VARY, children=100, run=run),
}


class Pickling(Executor):
    """Threads that are sent their tasks as another machine would be."""

    def __init__(self):
        self._pool, self._max_workers = ThreadPoolExecutor(2), 2
        self.submit, self.shutdown = self._pool.submit, self._pool.shutdown


WORKERS = {
    "one thread": lambda stack: {"threads": 1},
    "three threads": lambda stack: {"threads": 3},
    "a pool": lambda stack: {"executor": stack.enter_context(ThreadPoolExecutor(3))},
    "remote": lambda stack: {"executor": stack.enter_context(Pickling())},
}


def cancel_at_call(monkeypatch, owner, name, number, run):
    """Have another thread cancel the run during a function's nth call. Returns all its calls."""
    function, calls, lock = getattr(owner, name), [], threading.Lock()

    def counted(*arguments, **named):
        with lock:
            calls.append(arguments)
            if len(calls) == number:
                other = threading.Thread(target=run.cancel)
                other.start()
                other.join()
        return function(*arguments, **named)

    monkeypatch.setattr(owner, name, counted)
    return calls


@pytest.mark.slow
@pytest.mark.parametrize("workers", WORKERS)
@pytest.mark.parametrize("name", RESUMABLE)
def test_a_cancelled_analysis_resumes_to_the_same_result(name, workers, monkeypatch):
    calls = cancel_at_call(monkeypatch, _kernel, "simulate", 0, None)
    unbroken, all_calls = RESUMABLE[name](cepac.Run(1)), len(calls)

    def cancel_at_second(report):
        if report.done == 2:
            run.cancel()

    with ExitStack() as stack, pytest.raises(cepac.CancelledError):
        run = cepac.Run(**WORKERS[workers](stack), checkpoint="kept", listener=cancel_at_second)
        RESUMABLE[name](run)
    assert Path("kept").read_text().endswith("]\n")
    calls.clear()
    resumed = RESUMABLE[name](cepac.Run(checkpoint="kept"))
    assert 0 < len(calls) < all_calls
    assert changed_tables(unbroken, resumed) == []
    assert resumed.notes == unbroken.notes


@pytest.mark.parametrize("workers", ["one thread", "three threads", "a pool"])
@pytest.mark.parametrize(
    "analyse",
    [
        lambda run: cepac.psa(SHORT, 2, children=5_000_000, run=run),
        lambda run: cepac.sensitivity(SHORT, VARY, children=5_000_000, run=run),
    ],
    ids=RESUMABLE,
)
def test_millions_of_children_stop_after_the_chunks_in_hand(analyse, workers, monkeypatch):
    threads_before = set(threading.enumerate())
    with ExitStack() as stack:
        run = cepac.Run(**WORKERS[workers](stack))
        calls = cancel_at_call(monkeypatch, _kernel, "simulate", 2, run)
        with pytest.raises(cepac.CancelledError):
            analyse(run)
        on_return = len(calls)
    assert len(calls) == on_return <= (2 if workers == "one thread" else 4)
    assert max(children for _, _, _, children, *_ in calls) == 50_000
    assert set(threading.enumerate()) <= threads_before


@pytest.mark.slow
@pytest.mark.parametrize("name", RESUMABLE)
def test_batches_that_are_cut_into_chunks_have_the_same_sums(name, monkeypatch):
    whole = RESUMABLE[name](cepac.Run(1))
    monkeypatch.setattr(cohort_model, "_TASK_CHILDREN", 7)
    calls = cancel_at_call(monkeypatch, _kernel, "simulate", 0, None)
    assert changed_tables(whole, RESUMABLE[name](cepac.Run(2))) == []
    assert max(children for _, _, _, children, *_ in calls) == 7


@pytest.mark.parametrize(
    ("owner", "step"),
    [
        (distributions, "_stated_distribution"),
        (parameter_space.ParameterSpace, "entries_under"),  # at the extremes
        (distributions, "uniforms"),
        (psa_analysis, "ParameterSet"),
        (checkpoint.Checkpoint, "find"),
    ],
)
def test_each_step_of_setting_up_stops_at_once(owner, step, monkeypatch):
    run = cepac.Run(1)
    calls = cancel_at_call(monkeypatch, owner, step, 3, run)  # the last of three strategies
    with pytest.raises(cepac.CancelledError):
        cepac.psa(SHORT, 1_000, run=run)
    assert len(calls) == 3


def test_reading_a_checkpoint_stops_at_once_and_leaves_it_whole(monkeypatch):
    RESUMABLE["psa"](cepac.Run(checkpoint="kept"))
    before, run = Path("kept").read_bytes(), cepac.Run(checkpoint="kept")
    calls = cancel_at_call(monkeypatch, checkpoint.json, "loads", 2, run)
    with pytest.raises(cepac.CancelledError):
        RESUMABLE["psa"](run)
    assert (len(calls), Path("kept").read_bytes()) == (2, before)


def test_a_checkpoint_obeys_its_run_in_any_analysis():
    run = cepac.Run(checkpoint="kept")
    with checkpoint.resuming(run, "calibration") as kept:
        kept.add(np.ones(1), "piece")
    run.cancel()
    with pytest.raises(cepac.CancelledError), checkpoint.resuming(run, "calibration"):
        pass


@pytest.mark.slow
def test_an_adult_psa_stops_inside_a_task_and_resumes(monkeypatch):
    def analyse(run):
        return cepac.psa("hsv2-therapy", 60, run=run)

    unbroken, run = analyse(cepac.Run(1)), cepac.Run(1, checkpoint="kept")
    calls = cancel_at_call(monkeypatch, hsv2_outcomes, "run_arm", 2 * 52, run)
    with pytest.raises(cepac.CancelledError):
        analyse(run)
    assert len(calls) == 2 * 52
    calls.clear()
    assert changed_tables(unbroken, analyse(cepac.Run(checkpoint="kept"))) == []
    assert len(calls) == 2 * 10  # The first task, of 50 draws, was kept.


@pytest.mark.parametrize("workers", ["three threads", "a pool"])
def test_a_task_that_fails_stops_the_others_and_waits_for_them(workers):
    started, stopped = threading.Barrier(3, timeout=30), []

    def work(number):
        started.wait()
        if number == 0:
            raise ZeroDivisionError
        with pytest.raises(cepac.CancelledError):
            for _ in range(30_000):
                stop_if_cancelled()
                threading.Event().wait(0.001)
        stopped.append(number)

    with ExitStack() as stack:
        with pytest.raises(ZeroDivisionError):
            list(spread(cepac.Run(**WORKERS[workers](stack)), work, range(3)))
        assert sorted(stopped) == [1, 2]


@pytest.mark.parametrize("workers", ["a pool", "remote"])
def test_workers_that_a_cancelled_run_started_serve_the_next(workers):
    """A forked process, or a thread of free-threaded Python, inherits its starter's context."""
    first = cepac.Run()
    with cancellable(first):
        inherited = copy_context()
    first.cancel()
    with ExitStack() as stack:
        executor = WORKERS[workers](stack)["executor"]
        submit = executor.submit
        executor.submit = lambda *task: submit(inherited.copy().run, *task)
        result = cepac.psa(SHORT, 2, children=20, executor=executor)
    assert len(result.draws) == 6


def test_any_result_but_an_exact_one_is_repeated_on_an_executor():
    first = cepac.adult.hsv2_therapy(draws=0)
    with ThreadPoolExecutor(2) as pool:
        assert changed_tables(first, cepac.rerun(first, executor=pool)) == []
        with pytest.raises(cepac.InputError, match="one machine"):
            cepac.rerun(cepac.solve("iedea"), executor=pool)
