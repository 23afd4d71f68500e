"""Lifetime cohorts against the untreated benchmark, in child-months a second."""

from collections.abc import Iterator
from functools import partial

from measure import Check, in_turns

import cepac


def lifetimes() -> Iterator[Check]:
    cohorts = {
        "untreated": (cepac.load("iedea"), 10_000_000),
        "on ART": (cepac.load("first-line").strategy("lopinavir-first"), 2_000_000),
        "exposed": (cepac.load("infant-testing").strategy("conventional"), 10_000_000),
    }
    runs = {name: partial(cepac.simulate, *cohort, threads=1) for name, cohort in cohorts.items()}
    times = in_turns(runs, 3)
    month_s = {name: times[name] / run().monthly["alive"].sum() for name, run in runs.items()}
    for name, by_turn in month_s.items():
        print(f"{name:<18} {1 / by_turn.mean():>14,.0f} child-months/s")
    yield Check.of_turns("on ART over untreated", month_s["untreated"], month_s["on ART"], low=1)
    yield Check.of_turns("exposed over untreated", month_s["untreated"], month_s["exposed"], low=5)
