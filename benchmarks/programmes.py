"""What many ages at entry, and today's rules of treatment, cost for each child-month."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from measure import Check, in_own_process, in_turns

import cepac
from cepac._typing import Array

_EVERY_RULE = Path(__file__).with_name("every_rule.toml")
_CHILDREN = 3_000_000
_AGES = {"youngest_months": 0, "oldest_months": 179, "cd4_pct": 25, "cd4_pct_sd": 10}


def entry_ages() -> Iterator[Check]:
    """Against `lifetime` at one age, which counts on one clock only."""
    one_age = cepac.load("lifetime").replace({"cd4.mean_pct": 25, "cd4.sd_pct": 10})
    cost = _cost({"one age": one_age, "180 ages": one_age.replace({"cohort.groups": [_AGES]})})
    yield Check.of_turns("180 ages over one", cost["180 ages"], cost["one age"], high=1.5)
    setup = f"ages = cepac.load('lifetime').replace({{'cohort.groups': [{_AGES}]}})"
    small, large = (
        in_own_process(f"cepac.simulate(ages, {children})", setup)[1]
        for children in (1_000_000, 10_000_000)
    )
    yield Check("MB at 10 million children", large, high=500)
    yield Check("memory at 10 million over 1 million", large / small, high=1.1)


def every_rule() -> Iterator[Check]:
    cost = _cost({"lifetime": cepac.load("lifetime"), "every rule": cepac.load(_EVERY_RULE)})
    yield Check.of_turns("every rule over lifetime", cost["every rule"], cost["lifetime"], high=2.5)


def editions() -> Iterator[Check]:
    """What the rules of illness, of stopping ART and of adolescence add to routine-care."""
    cost = _cost({name: cepac.load(name) for name in ("routine-care@1.1", "routine-care")})
    new, old = cost["routine-care"], cost["routine-care@1.1"]
    yield Check.of_turns("routine-care over routine-care@1.1", new, old, high=1.3)


def _cost(scenarios: Mapping[str, cepac.Scenario]) -> dict[str, Array]:
    """Nanoseconds for a child-month by turn, in whole runs on one thread."""
    runs = {n: partial(cepac.simulate, s, _CHILDREN, threads=1) for n, s in scenarios.items()}
    times = in_turns(runs, 3)
    cost = {name: 1e9 * times[name] / run().monthly["alive"].sum() for name, run in runs.items()}
    for name, nanoseconds in cost.items():
        print(f"{name:<12} {times[name].mean():6.2f} s {nanoseconds.mean():6.2f} ns a child-month")
    return cost
