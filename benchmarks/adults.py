"""Rwanda's sets stepped together against one at a time, and Zimbabwe at two scales."""

from collections.abc import Iterator

from fitting import fifty_million_s
from measure import Check, in_own_process, in_turns

import cepac.adult
from cepac.adult.rwanda.calibration import calibrate
from cepac.evaluate.run import Run

DRAWS = 20_000
DRAWS_ALONE = 500  # each takes the same time, and all would take many minutes


def rwanda() -> Iterator[Check]:
    inputs = cepac.adult.load("rwanda-continuum")
    times = in_turns(
        {
            "together": lambda: calibrate(inputs, DRAWS, 0, Run(1)),
            "alone": lambda: calibrate(inputs, DRAWS_ALONE, 0, Run(1), at_once=1),
        },
        1,
    )
    together_s, alone_s = times["together"], times["alone"] * DRAWS / DRAWS_ALONE
    print(f"{DRAWS:,} sets: {together_s[0]:.0f} s together, {alone_s[0]:.0f} s at the pace of one")
    yield Check.of_turns("together over one at a time", alone_s, together_s, low=10)
    small_mb, large_mb = (
        in_own_process(f"cepac.adult.rwanda_continuum(draws={draws}, threads=1)")[1]
        for draws in (DRAWS // 10, DRAWS)
    )
    print(f"{large_mb:.0f} MB")
    yield Check("memory at ten times the sets", large_mb / small_mb, high=1.05)


def zimbabwe() -> Iterator[Check]:
    (idle_s, idle_mb), (small_s, small_mb), (large_s, large_mb) = (
        in_own_process(
            f"cepac.adult.zimbabwe_ncd(people_per_agent={scale})", "cepac.adult.zimbabwe_ncd"
        )
        for scale in (100_000, 100, 10)
    )
    kernel_s = fifty_million_s()
    print(f"1:100: {small_s:.1f} s, {small_mb:.0f} MB. 1:10: {large_s:.1f} s, {large_mb:.0f} MB")
    yield Check("time at 1:100 over 50M children", small_s / kernel_s, high=1)
    # Beyond what a run of next to no agents takes.
    yield Check("time at 1:10 over 1:100", (large_s - idle_s) / (small_s - idle_s), 7, 13)
    yield Check("memory at 1:10 over 1:100", (large_mb - idle_mb) / (small_mb - idle_mb), high=13)
