"""Sixty months of `iedea` in cepac and in Starsim, a general framework for agent-based models."""

import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from itertools import product

import baselines
import numpy as np
from measure import Check, in_turns

import cepac
from cepac._typing import Array

# Agents, a seed and whether random numbers are common, to survivors by age and events by type.
Peer = Callable[[int, int, bool], tuple[Array, Array]]

CHECKED_RUNS = 30
CHECKED_AGENTS = 4_000  # enough for Starsim to compile its Numba functions, outside the timing
AGENTS = (10_000, 30_000, 100_000, 300_000, 1_000_000)
LEAST_STARSIM_CHILDREN = 300_000  # in a turn: smaller simulations are repeated
CEPAC_CHILDREN = 3_000_000
_AGES_MONTHS = [6, 12, 24, 36, 48, 60]


def starsim(turns: int = 10, pilot_turns: int = 3) -> Iterator[Check]:
    if not find_spec("starsim"):
        print("Skipped: Starsim is not installed. `pip install starsim` adds it.")
        return
    os.environ["STARSIM_INSTALL_FONTS"] = "0"  # or its import rebuilds Matplotlib's font cache
    import starsim_model

    scenario = cepac.load("iedea")
    peer = partial(starsim_model.simulate, baselines.monthly_risks(scenario))
    for common_numbers in (True, False):
        yield from _is_same_model(peer, scenario, common_numbers)

    name, peer_run, peer_children = _fastest(peer, pilot_turns)
    cepac.simulate(scenario, 100)  # imports
    contenders = {
        "Starsim": peer_run,
        "cepac": lambda: cepac.simulate(scenario, CEPAC_CHILDREN, threads=1).monthly,
    }
    times = in_turns(contenders, turns, time.process_time)
    peer_s, own_s = times["Starsim"] / peer_children, times["cepac"] / CEPAC_CHILDREN
    print(f"Starsim {version('starsim')}, {name}: {1 / peer_s.mean():,.0f} children/s")
    print(f"cepac, one thread: {1 / own_s.mean():,.0f} children/s")
    yield Check.of_turns("cepac over Starsim", peer_s, own_s, low=1)


def _is_same_model(peer: Peer, scenario: cepac.Scenario, common_numbers: bool) -> Iterator[Check]:
    """A child can have many events, so the sampling error is taken from the spread of runs."""
    exact = cepac.solve(scenario)
    runs = [peer(CHECKED_AGENTS, seed, common_numbers) for seed in range(CHECKED_RUNS)]
    survival, events = (np.array(counts) / CHECKED_AGENTS for counts in zip(*runs, strict=True))
    compared = {
        f"survival at {len(_AGES_MONTHS)} ages": (
            survival[:, _AGES_MONTHS],
            exact.survival[_AGES_MONTHS],
        ),
        "events by type": (events, exact.monthly.filter(regex="^events_").sum()),
    }
    for name, (by_run, expected) in compared.items():
        error = by_run.std(axis=0, ddof=1) / CHECKED_RUNS**0.5
        z = (by_run.mean(axis=0) - expected.to_numpy()) / error
        claim = f"Starsim with {_numbers(common_numbers)} is the same model, largest |z| of {name}"
        yield Check(claim, abs(z).max(), high=4)


def _fastest(peer: Peer, turns: int) -> tuple[str, Callable[[], None], int]:
    """The name of Starsim's best setting, a turn's work with it, and that turn's children.

    A pilot tries each number of agents, with common random numbers (Starsim's default) and without.
    The least CPU time for a child wins, and is timed afresh, so that the pilot's luck is left out.
    """

    def run(agents: int, repeats: int, common_numbers: bool) -> None:
        for seed in range(repeats):
            peer(agents, seed, common_numbers)

    runs, children = {}, {}
    for agents, common_numbers in product(AGENTS, (True, False)):
        name = f"{agents:,} agents with {_numbers(common_numbers)}"
        repeats = max(LEAST_STARSIM_CHILDREN // agents, 1)
        runs[name], children[name] = partial(run, agents, repeats, common_numbers), agents * repeats
    times = in_turns(runs, turns, time.process_time)
    rate = {name: children[name] / times[name].mean() for name in runs}
    for name in rate:
        print(f"pilot: {name:>43} {rate[name]:>10,.0f} children/s")
    best = max(rate, key=rate.__getitem__)
    return best, runs[best], children[best]


def _numbers(are_common: bool) -> str:
    return "common random numbers" if are_common else "plain random numbers"
