"""The evaluator: the kernel's share of a PSA, its set-up, and memory with many strategies."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any, NoReturn
from unittest import mock

from measure import Check, in_own_process, seconds

import cepac
from cepac import _kernel


def psa() -> Iterator[Check]:
    simulate, kernel_s = _kernel.simulate, []

    def timed(*arguments: Any, **named: Any) -> None:
        start = time.perf_counter()
        simulate(*arguments, **named)
        kernel_s.append(time.perf_counter() - start)

    analyse = cepac.psa  # imported outside the timing
    with mock.patch.object(_kernel, "simulate", timed):
        whole_s = seconds(lambda: analyse("first-line", 1_000, children=10_000, threads=1))
    print(f"1,000 draws x 3 strategies x 10,000 children: {whole_s:.0f} s on one thread")
    yield Check("share of the time in the kernel", sum(kernel_s) / whole_s, low=0.7)
    small_mb, large_mb = (
        in_own_process(f"cepac.psa('first-line', 1_000, children={children})")[1]
        for children in (10_000, 100_000)
    )
    yield Check("MB", small_mb, high=500)
    yield Check("memory at ten times the children", large_mb / small_mb, high=1.05)


class _Unwilling(Executor):
    def submit(self, *task: Any, **named: Any) -> NoReturn:
        raise NotImplementedError


def psa_setup() -> Iterator[Check]:
    def until_first_task(draws: int) -> float:
        start = time.process_time()
        with suppress(NotImplementedError):
            cepac.psa("first-line", draws, executor=_Unwilling())
        return time.process_time() - start

    until_first_task(2)  # imports
    turns = [[until_first_task(draws) for draws in (10_000, 100_000)] for _ in range(3)]
    few_s, many_s = (sum(times) / len(turns) for times in zip(*turns, strict=True))
    print(
        f"CPU seconds before the first task: {few_s:.2f} for 10,000 draws, {many_s:.2f} for 100,000"
    )
    yield Check("set-up of ten times the draws", many_s / few_s, high=12)


def strategies() -> Iterator[Check]:
    """Each has a model of its own, so that none can share another's counts."""
    setup = (
        "many = {f's{n}': {'care.monthly_loss_risk': n / 50_000} for n in range(500)}\n"
        "scenario = cepac.load('lifetime').replace({'strategies': many})"
    )
    taken_s, peak_mb = in_own_process("cepac.compare(scenario, 1_000, threads=1)", setup)
    print(f"500 strategies x 1,000 children, for life: {taken_s:.0f} s on one thread")
    yield Check("MB", peak_mb, high=500)
