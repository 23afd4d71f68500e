"""Sixty months of `iedea`: the kernel against plain loops, on two threads, and at scale."""

import statistics
from collections.abc import Iterator
from functools import partial

import baselines
from measure import Check, in_own_process, in_turns

import cepac


def speed(turns: int = 30) -> Iterator[Check]:
    scenario = cepac.load("iedea")
    risks = baselines.monthly_risks(scenario)
    exact = cepac.solve(scenario).survival[59]
    contenders = {
        "kernel, 2 threads": (lambda n: cepac.simulate(scenario, n, threads=2), 5_000_000),
        "kernel, 1 thread": (lambda n: cepac.simulate(scenario, n, threads=1), 5_000_000),
        "Numba loop": (partial(baselines.numba_loop, risks), 300_000),
        "vectorised NumPy": (partial(baselines.vectorised_numpy, risks), 100_000),
        "plain Python": (partial(baselines.plain_python, risks), 5_000),
    }
    # This also compiles the Numba loop, outside the timing.
    for name, (run, _) in list(contenders.items())[2:]:
        z = (run(20_000)[59] / 20_000 - exact) / (exact * (1 - exact) / 20_000) ** 0.5
        yield Check(f"{name} is the same model, |z| of survival", abs(z), high=4)

    times = in_turns({name: partial(run, n) for name, (run, n) in contenders.items()}, turns)
    child_s = {name: times[name] / children for name, (_, children) in contenders.items()}
    rate = {name: 1 / by_turn.mean() for name, by_turn in child_s.items()}
    for name in rate:
        print(f"{name:<18} {rate[name]:>12,.0f} children/s {rate[name] / rate['Numba loop']:7.2f}x")
    one_thread_s = child_s["kernel, 1 thread"]
    yield Check.of_turns("kernel over Numba", child_s["Numba loop"], one_thread_s, low=6)
    yield Check.of_turns("2 threads over 1", one_thread_s, child_s["kernel, 2 threads"], low=1.8)


def scale() -> Iterator[Check]:
    small, large = 10_000_000, 100_000_000
    runs = [  # the short run on both sides of the long one, since a machine's speed drifts
        in_own_process(f"cepac.simulate('iedea', {n}, threads=1)", "cepac.simulate('iedea', 100)")
        for n in (small, small, large, small, small)
    ]
    large_s, large_mb = runs.pop(2)
    small_s, small_mb = map(statistics.median, zip(*runs, strict=True))
    print(f"10M: {small_s:.1f} s, {small_mb:.0f} MB. 100M: {large_s:.1f} s, {large_mb:.0f} MB")
    yield Check("time of 100M over 10M children", large_s / small_s, 8, 12)
    yield Check("memory of 100M over 10M children", large_mb / small_mb, high=1.05)
    yield Check("MB for 100M children", large_mb, high=250)
    _, records_mb = in_own_process(
        "with tempfile.TemporaryDirectory() as folder:\n"
        "    cepac.simulate('iedea', 20_000_000, records=folder + '/run.h5')",
        "import tempfile",
    )
    yield Check("MB for 20M children with records", records_mb, high=250)
