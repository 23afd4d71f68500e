"""The projection of `national-programme`, 1980 to 2035: its error, time, memory and scaling."""

from collections.abc import Iterator
from functools import partial

from measure import Check, in_own_process, in_turns

import cepac

YARDSTICK_CHILDREN = 100_000_000
TURNS, SCALING_TURNS = 3, 2


def projection() -> Iterator[Check]:
    scenario = cepac.load("national-programme")
    children, usual = scenario["report.children"], partial(cepac.project, scenario)
    years = usual().table.query("year >= 1995")
    errors = years["hiv_deaths_se"] / years["hiv_deaths"]
    yield Check("standard error of HIV deaths in the median year", errors.median(), high=0.02)

    yardstick = partial(cepac.simulate, "iedea", YARDSTICK_CHILDREN)
    times = in_turns({"projection": usual, "iedea": yardstick}, TURNS)
    print({name: f"{seconds.mean():.1f} s" for name, seconds in times.items()})
    claim = f"time over {YARDSTICK_CHILDREN:,} children of iedea, on every thread"
    yield Check.of_turns(claim, times["projection"], times["iedea"], high=1)
    yield Check("MB on every thread", in_own_process("cepac.project()")[1], high=500)

    times = in_turns({"usual": usual, "tenfold": partial(usual, 10 * children)}, SCALING_TURNS)
    yield Check.of_turns(
        "time of ten times the children", times["tenfold"], times["usual"], high=12
    )
