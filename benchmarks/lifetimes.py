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
    rate = {name: run().monthly["alive"].sum() / times[name] for name, run in runs.items()}
    for name in rate:
        print(f"{name:<18} {rate[name]:>14,.0f} child-months/s")
    yield Check("on ART over untreated", rate["on ART"] / rate["untreated"], low=1)
    yield Check("exposed over untreated", rate["exposed"] / rate["untreated"], low=5)
