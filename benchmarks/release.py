"""The same jobs in this version and in a release, whose Python CEPAC_RELEASE_PYTHON names."""

import os
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from measure import Check

# Each job, and how many times as fast as the release it should be.
HEADLINES = {
    "iedea, 3 million children": ("cepac.simulate('iedea', 3_000_000, threads=1).life_years", 1.3),
    "lifetime, 700,000 children": ("cepac.simulate(on_art, 700_000, threads=1).life_years", 1.5),
    "lifetime, 1,000 children": ("cepac.simulate(on_art, 1_000, threads=1).life_years", 4),
    "PSA, 40 draws of 10,000": ("cepac.psa(first_line, 40, children=10_000, threads=1)", 1.8),
}
_RANGES = "['late-failure', 'care-costs']"
OTHERS = {
    "exposed, 2 million children": ("cepac.simulate(exposed, 2_000_000, threads=1)", 0.95),
    "compare, 50,000 children": ("cepac.compare(first_line, 50_000, threads=1)", 0.95),
    "sensitivity, 30,000 children": (
        f"cepac.sensitivity(first_line, {_RANGES}, children=30_000, threads=1)",
        0.95,
    ),
    "lifetime, 1,000 children, every table": (
        "dict(cepac.simulate(on_art, 1_000, threads=1).tables)",
        0.95,
    ),
}
# The eight questions of release 1.1.0, each loaded and compared. `at` names that edition.
_QUESTIONS = (
    *("adolescent-support", "after-failure", "case-finding", "dolutegravir"),
    *("infant-prophylaxis", "maternal-retesting", "tb-prevention", "viral-load"),
)
_A_TWENTIETH_LONGER, _A_FIFTH_LONGER = 1 / 1.05, 1 / 1.2
SINCE_1_1_0 = {
    "iedea, 3 million children": (HEADLINES["iedea, 3 million children"][0], _A_TWENTIETH_LONGER),
    **{
        f"{name}, 200,000 children": (
            f"cepac.compare({name!r} + at, 200_000, threads=1)",
            _A_TWENTIETH_LONGER,
        )
        for name in _QUESTIONS
    },
    **{
        name: ((HEADLINES | OTHERS)[name][0], _A_FIFTH_LONGER)
        for name in (
            "lifetime, 700,000 children",
            "exposed, 2 million children",
            "PSA, 40 draws of 10,000",
        )
    },
}
# Prints its version once the imports are done, and then the CPU seconds of each line that it reads.
_TIMER = """
import gc, sys, time, cepac
first_line, exposed = cepac.load('first-line'), cepac.load('exposed')
on_art = first_line.strategy('lopinavir-first')
at = '@1.1' if hasattr(exposed, 'edition') else ''
cepac.simulate('iedea', 10), cepac.compare, cepac.psa, cepac.sensitivity
print(cepac.__version__, flush=True)
for job in sys.stdin:
    gc.collect()  # or one job pays for the garbage of those before it
    start = time.process_time()
    exec(job)
    print(time.process_time() - start, flush=True)
"""


def release() -> Iterator[Check]:
    return against_release("1.0.0", HEADLINES | OTHERS, turns=20)


def last_release() -> Iterator[Check]:
    return against_release("1.1.0", SINCE_1_1_0, turns=12)


def against_release(
    version: str, jobs: Mapping[str, tuple[str, float]], turns: int
) -> Iterator[Check]:
    if not (python := os.environ.get("CEPAC_RELEASE_PYTHON")):
        print(f"Skipped: set CEPAC_RELEASE_PYTHON to a Python that has cepac {version} installed.")
        return
    with _timer(python, "-I") as old:
        if (installed := _answer(old)) != version:
            print(f"Skipped: {python} has cepac {installed}, and not {version}.")
            return
    lines = [line for line, _ in jobs.values()]
    times = np.array([_turn(python, lines, turn % 2 == 0) for turn in range(turns)])
    for name, (old_s, new_s) in zip(jobs, times.transpose(1, 2, 0), strict=True):
        claim = f"{name} ({old_s.mean():.3f} s, now {new_s.mean():.3f} s), speed"
        yield Check.of_turns(claim, old_s, new_s, low=jobs[name][1])


def _turn(python: str, jobs: Sequence[str], is_release_first: bool) -> list[list[float]]:
    """CPU seconds as [job][release, now]. The processes are new, so no cache outlasts a turn."""
    # Isolated, or the release's Python could import this checkout.
    with _timer(python, "-I") as old, _timer(sys.executable, "-P") as new:
        _answer(old)
        _answer(new)
        order, times = (old, new) if is_release_first else (new, old), []
        for job in jobs:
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
