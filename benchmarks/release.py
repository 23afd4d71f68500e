"""The same jobs in this version and in release 1.0.0, whose Python CEPAC_RELEASE_PYTHON names."""

import os
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
from measure import Check

TURNS = 20
JOBS = {
    "iedea, 3 million children": "cepac.simulate('iedea', 3_000_000, threads=1)",
    "lifetime, 500,000 children": "cepac.simulate(on_art, 500_000, threads=1)",
    "lifetime, 1,000 children": "cepac.simulate(on_art, 1_000, threads=1)",
    "exposed, 2 million children": "cepac.simulate(exposed, 2_000_000, threads=1)",
    "compare, 50,000 children": "cepac.compare(first_line, 50_000, threads=1)",
    "PSA, 20 draws": "cepac.psa(first_line, 20, threads=1)",
    "sensitivity, 30,000 children": (
        "cepac.sensitivity(first_line, ['late-failure', 'care-costs'], children=30_000, threads=1)"
    ),
}
# Prints its version once the imports are done, and then the CPU seconds of each line that it reads.
_TIMER = """
import sys, time, cepac
first_line, exposed = cepac.load('first-line'), cepac.load('exposed')
on_art = first_line.strategy('lopinavir-first')
cepac.simulate('iedea', 10), cepac.compare, cepac.psa, cepac.sensitivity
print(cepac.__version__, flush=True)
for job in sys.stdin:
    start = time.process_time()
    exec(job)
    print(time.process_time() - start, flush=True)
"""


def release() -> Iterator[Check]:
    if not (python := os.environ.get("CEPAC_RELEASE_PYTHON")):
        print("Skipped: set CEPAC_RELEASE_PYTHON to a Python that has cepac 1.0.0 installed.")
        return
    times = np.array([_turn(python, is_release_first=turn % 2 == 0) for turn in range(TURNS)])
    for name, (old_s, new_s) in zip(JOBS, times.transpose(1, 2, 0), strict=True):
        speed = old_s.mean() / new_s.mean()
        error = np.std(old_s - speed * new_s, ddof=1) / new_s.mean() / TURNS**0.5
        claim = f"{name} ({old_s.mean():.3f} s, now {new_s.mean():.3f} s), speed (SE {error:.2f})"
        yield Check(claim, speed, low=1)


def _turn(python: str, is_release_first: bool) -> list[list[float]]:
    """CPU seconds as [job][release, now]. The processes are new, so no cache outlasts a turn."""
    # Isolated, or the release's Python could import this checkout.
    with _timer(python, "-I") as old, _timer(sys.executable, "-P") as new:
        if _answer(old) != "1.0.0":
            sys.exit(f"{python} does not have cepac 1.0.0 installed.")
        _answer(new)
        order, times = (old, new) if is_release_first else (new, old), []
        for job in JOBS.values():
            taken_s = {}
            for timer in order:
                print(job, file=timer.stdin, flush=True)
                taken_s[timer] = float(_answer(timer))
            times.append([taken_s[old], taken_s[new]])
        return times


def _timer(*python: str) -> subprocess.Popen[str]:
    pipe = subprocess.PIPE
    return subprocess.Popen([*python, "-c", _TIMER], stdin=pipe, stdout=pipe, text=True)


def _answer(timer: subprocess.Popen[str]) -> str:
    assert timer.stdout
    return timer.stdout.readline().strip()
