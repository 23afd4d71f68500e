"""Timing, peak memory and verdicts, shared by the benchmarks."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    claim: str
    measured: float
    low: float = 0.0
    high: float = float("inf")

    @classmethod
    def of_turns(
        cls, claim: str, above: Sequence[float], below: Sequence[float], **goal: float
    ) -> "Check":
        """The ratio of two contenders' totals, with its spread over their turns."""
        ratios = [one / other for one, other in zip(above, below, strict=True)]
        spread = f"{len(ratios)} turns, {min(ratios):.3g} to {max(ratios):.3g}"
        return cls(f"{claim} ({spread})", sum(above) / sum(below), **goal)

    @property
    def holds(self) -> bool:
        return self.low <= self.measured <= self.high

    def __str__(self) -> str:
        goal = [f">= {self.low:g}"] if self.low > 0 else []
        goal += [f"<= {self.high:g}"] if self.high < float("inf") else []
        verdict = "ok  " if self.holds else "MISS"
        return f"{verdict} {self.claim}: {self.measured:.3g} (goal {' and '.join(goal)})"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(contenders: Mapping[str, Callable[[], object]], rounds: int) -> dict:
    """Mean seconds. Contenders take turns, so that a busy machine slows them all alike."""
    times = [{name: seconds(work) for name, work in contenders.items()} for _ in range(rounds)]
    return {name: sum(turn[name] for turn in times) / rounds for name in contenders}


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
