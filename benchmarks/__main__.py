"""`python benchmarks [NAME ...]` runs the benchmarks, and fails if a goal is missed."""

import sys

import adults
import births
import fitting
import lifetimes
import programme_fits
import programmes
import questions
import release
import uncertainty
import untreated

BENCHMARKS = {
    "speed": untreated.speed,
    "scale": untreated.scale,
    "lifetimes": lifetimes.lifetimes,
    "entry-ages": programmes.entry_ages,
    "every-rule": programmes.every_rule,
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
}


def main(names: list[str]) -> int:
    if not set(names) <= BENCHMARKS.keys():
        sys.exit(f"Choose from: {', '.join(BENCHMARKS)}")
    missed = 0
    for name in names or BENCHMARKS:
        print(f"\n== {name}", flush=True)
        for check in BENCHMARKS[name]():
            print(check, flush=True)
            missed += not check.holds
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
