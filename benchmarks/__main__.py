"""`python benchmarks [NAME ...]` runs the benchmarks, and fails if a goal is missed.

`python benchmarks --quick [NAME ...]` runs only the headline ratios, with fewer turns.
"""

import sys
from functools import partial

import adults
import births
import fitting
import lifetimes
import national
import peer
import programme_fits
import programmes
import projection
import questions
import release
import threads
import uncertainty
import untreated

BENCHMARKS = {
    "speed": untreated.speed,
    "starsim": peer.starsim,
    "threads": threads.threads,
    "scale": untreated.scale,
    "lifetimes": lifetimes.lifetimes,
    "entry-ages": programmes.entry_ages,
    "every-rule": programmes.every_rule,
    "editions": programmes.editions,
    "national": national.national,
    "projection": projection.projection,
    "rare-infection": births.rare_infection,
    "weighted-coverage": births.weighted_coverage,
    "search": fitting.search,
    "coverage": fitting.coverage,
    "programme-fit": programme_fits.programme_fit,
    "fit-coverage": programme_fits.fit_coverage,
    "questions": questions.questions,
    "psa": uncertainty.psa,
    "psa-setup": uncertainty.psa_setup,
    "strategies": uncertainty.strategies,
    "rwanda": adults.rwanda,
    "zimbabwe": adults.zimbabwe,
    "release": release.release,
    "last-release": release.last_release,
}
# The sizes and the goals are those of the full benchmarks.
QUICK = {
    "release": partial(release.against_release, "1.0.0", release.HEADLINES, turns=4),
    "speed": partial(untreated.speed, turns=3),
    "starsim": partial(peer.starsim, turns=3, pilot_turns=1),
    "threads": partial(threads.threads, turns=3, fit_turns=2),
}


def main(arguments: list[str]) -> int:
    benchmarks = QUICK if "--quick" in arguments else BENCHMARKS
    names = [argument for argument in arguments if argument != "--quick"]
    if not set(names) <= benchmarks.keys():
        sys.exit(f"Choose from: {', '.join(benchmarks)}")
    missed = 0
    for name in names or benchmarks:
        print(f"\n== {name}", flush=True)
        for check in benchmarks[name]():
            print(check, flush=True)
            missed += not check.holds
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
