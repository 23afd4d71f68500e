"""`routine-care` on a national population, for life: its CPU time and its memory."""

import time
from collections.abc import Iterator
from functools import partial

from measure import Check, in_own_process, in_turns

import cepac

CHILDREN = 1_000_000
YARDSTICK_CHILDREN = 10_000_000
TURNS = 5


def national() -> Iterator[Check]:
    cohorts = {
        "national-cohort": CHILDREN,
        "lifetime": CHILDREN,
        "iedea": YARDSTICK_CHILDREN,
    }
    scenarios, child_months = {name: cepac.load(name) for name in cohorts}, {}

    def run(name: str) -> None:
        result = cepac.simulate(scenarios[name], cohorts[name], threads=1)
        child_months[name] = result.monthly["alive"].sum()

    cepac.simulate("iedea", 100)  # imports
    times = in_turns({name: partial(run, name) for name in cohorts}, TURNS, time.process_time)
    month_ns = {name: 1e9 * times[name] / child_months[name] for name in cohorts}
    for name, by_turn in month_ns.items():
        print(f"{name:<16} {times[name].mean():6.2f} s {by_turn.mean():6.2f} ns a child-month")
    # No longer than 50 million children of `iedea`, like a calibration or a bundled question.
    claim = f"time over {YARDSTICK_CHILDREN:,} children of iedea"
    yield Check.of_turns(claim, times["national-cohort"], times["iedea"], high=5)
    # It has many ages and today's rules, so it is allowed `entry-ages` times `every-rule`.
    claim = "time for a child-month over lifetime"
    yield Check.of_turns(claim, month_ns["national-cohort"], month_ns["lifetime"], high=1.5 * 2.5)
    _, peak_mb = in_own_process(f"cepac.simulate('national-cohort', {CHILDREN}).monthly")
    yield Check("MB on every thread", peak_mb, high=500)
