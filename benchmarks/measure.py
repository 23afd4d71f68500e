"""Timing, peak memory and verdicts, shared by the benchmarks."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cepac._typing import Array


@dataclass(frozen=True)
class Check:
    claim: str
    measured: float
    low: float = 0.0
    high: float = float("inf")

    @classmethod
    def of_turns(cls, claim: str, above: Array, below: Array, **goal: float) -> "Check":
        """The ratio of two contenders' totals, with its spread over their turns."""
        ratios = above / below
        spread = f"{len(ratios)} turns, {ratios.min():.3g} to {ratios.max():.3g}"
        claim += f" ({spread})" if len(ratios) > 1 else " (1 turn)"
        return cls(claim, float(above.sum() / below.sum()), **goal)

    @property
    def holds(self) -> bool:
        return self.low <= self.measured <= self.high

    def __str__(self) -> str:
        goal = [f">= {self.low:g}"] if self.low > 0 else []
        goal += [f"<= {self.high:g}"] if self.high < float("inf") else []
        verdict = "ok  " if self.holds else "MISS"
        return f"{verdict} {self.claim}: {self.measured:.3g} (goal {' and '.join(goal)})"


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


def in_turns(
    contenders: Mapping[str, Callable[[], object]],
    turns: int,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, Array]:
    """Seconds by turn. Contenders take turns, so that a busy machine slows them all alike."""
    times = [[seconds(work, clock) for work in contenders.values()] for _ in range(turns)]
    return dict(zip(contenders, np.transpose(times), strict=True))


def in_own_process(code: str, setup: str = "") -> tuple[float, float]:
    """Seconds that the code takes after its setup, and the process's peak memory in MB."""
    script = (
        f"import cepac, time\n{setup}\nstart = time.perf_counter()\n{code}\n"
        "print(time.perf_counter() - start)"
    )
    # Through a small launcher, or the child would inherit this process's own peak.
    launcher = (
        "import resource, subprocess, sys\n"
        "subprocess.run([sys.executable, '-c', sys.argv[1]], check=True)\n"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    printed = subprocess.check_output([sys.executable, "-c", launcher, script], text=True).split()
    bytes_per_unit = 1 if os.uname().sysname == "Darwin" else 1024
    return float(printed[-2]), int(printed[-1]) * bytes_per_unit / 1e6
