"""Weighted sampling of all births: its gain, its memory, and the truth of its intervals."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from measure import Check, in_own_process, in_turns

import cepac

_STRATEGIES = ("usual", "antibodies")
_Z_95 = 1.96


def rare_infection() -> Iterator[Check]:
    """The time to a given standard error is in proportion to a run's time and its variance."""
    weighted = cepac.load("births")
    scenarios = {
        "plain": weighted.replace({"cohort.weighted_sampling": False}),
        "weighted": weighted,
    }
    runs = {
        name: partial(cepac.compare, scenario, 2_000_000, threads=1, strategies=_STRATEGIES)
        for name, scenario in scenarios.items()
    }
    times, work = in_turns(runs, 2), {}
    for name, run in runs.items():
        errors = [run(seed=seed).tables["differences"].incremental_effect_se[0] for seed in (0, 1)]
        variance = np.mean(np.square(errors))
        work[name], taken_s = times[name] * variance, times[name].mean()
        print(f"{name:<9} {taken_s:5.1f} s, standard error {variance**0.5:.3g} life-years")
    yield Check.of_turns("times sooner than plain", work["plain"], work["weighted"], low=5)
    small, large = (
        in_own_process(f"cepac.simulate('births', {children})")[1]
        for children in (1_000_000, 10_000_000)
    )
    print(f"memory {small:.0f} MB at 1 million children, {large:.0f} MB at 10 million")
    yield Check("memory at 10 million over 1 million", large / small, high=1.1)


def weighted_coverage() -> Iterator[Check]:
    """Of 200 small weighted comparisons to age 5, against one plain one of 100 million births."""
    scenario = cepac.load("births").replace({"end_age_months": 60})

    def figures(inputs: cepac.Scenario, children: int, seed: int) -> dict[str, tuple[float, float]]:
        result = cepac.compare(
            inputs, children, seed, strategies=_STRATEGIES, outcomes=["infections"]
        )
        usual, pair = result.table.loc["usual"], result.tables["differences"].iloc[0]
        levels = dict.fromkeys(("life_years", "cost", "infections"), usual)
        gains = {f"incremental_{name}": pair for name in ("effect", "cost", "infections")}
        return {name: (row[name], row[f"{name}_se"]) for name, row in (levels | gains).items()}

    truth = figures(scenario.replace({"cohort.weighted_sampling": False}), 100_000_000, 1_000)
    runs = [figures(scenario, 20_000, seed) for seed in range(200)]
    for name, (value, _) in truth.items():
        covered = np.mean([abs(run[name][0] - value) < _Z_95 * run[name][1] for run in runs])
        yield Check(f"intervals of {name} that cover", float(covered), low=0.90, high=0.99)
