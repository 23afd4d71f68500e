"""Two threads against one, by the clock: for a run, a PSA and a calibration."""

from collections.abc import Callable, Iterator
from functools import partial

from measure import Check, in_turns
from programme_fits import observed_programme

import cepac

RUN_CHILDREN = 5_000_000
PSA_DRAWS, PSA_CHILDREN = 40, 10_000
FIT_CHILDREN = 200_000  # the default


def threads(turns: int = 8, fit_turns: int = 3) -> Iterator[Check]:
    iedea, first_line = cepac.load("iedea"), cepac.load("first-line")
    # The imports, outside the timing.
    cepac.simulate(iedea, 100), cepac.psa(first_line, 2, children=100), cepac.calibrate
    run = partial(cepac.simulate, iedea, RUN_CHILDREN)
    yield _two_over_one(f"iedea, {RUN_CHILDREN:,} children", run, turns)
    psa = partial(cepac.psa, first_line, PSA_DRAWS, children=PSA_CHILDREN)
    yield _two_over_one(f"PSA, {PSA_DRAWS} draws of {PSA_CHILDREN:,}", psa, turns)
    fit = partial(cepac.calibrate, observed_programme(), children=FIT_CHILDREN)
    yield _two_over_one("a programme's fit", fit, fit_turns)


def _two_over_one(name: str, job: Callable[..., object], turns: int) -> Check:
    # Two go first, so that whatever is slow only the first time counts against the goal.
    times = in_turns({"two": partial(job, threads=2), "one": partial(job, threads=1)}, turns)
    one_s, two_s = times["one"], times["two"]
    claim = f"{name} ({one_s.mean():.2f} s, on two {two_s.mean():.2f} s), 2 threads over 1"
    return Check.of_turns(claim, one_s, two_s, low=1.8)
