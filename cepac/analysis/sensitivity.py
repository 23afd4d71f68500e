"""One-way and two-way sensitivity analysis."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac._errors import InputError, suggest
from cepac.analysis.distributions import range_of
from cepac.analysis.evaluator import Evaluator
from cepac.analysis.frontier import rank
from cepac.analysis.parameters import BASE_CASE, ParameterSet, ParameterSpace
from cepac.analysis.strategies import Strategies
from cepac.analysis.thresholds import Decide, Decision, deciding, switches
from cepac.engine.cohort import Cohort
from cepac.engine.workers import Workers
from cepac.outcomes.contents import Part
from cepac.results.classes import Sensitivity, gather
from cepac.scenario.inputs import currency_of, draft_of
from cepac.scenario.scenario import Scenario, ScenarioLike, load
from cepac.scenario.writing import to_toml
from cepac.storage.checkpoint import resuming
from cepac.storage.output import PathLike
from cepac.tables.cells import NAME, shown

_BATCHES = 10  # few, since the base case's counts are kept in memory
_T_95 = 2.262  # for a standard error from ten batches
_RANGE_COLUMNS = ["varied", "base_value", "lowest", "highest"]

Ranges = Mapping[str, list[float]]  # the values to try, by parameter


def sensitivity(
    scenario: ScenarioLike,
    vary: Mapping[str, Any] | Sequence[str] | None = None,
    *,
    two_way: bool = False,
    steps: int | None = None,
    children: int = 200_000,
    seed: int = 0,
    threads: int | None = None,
    strategies: Sequence[str] | None = None,
    comparator: str | None = None,
    threshold: float | None = None,
    outcomes: Sequence[str] | None = None,
    checkpoint: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Sensitivity:
    """Vary inputs one at a time, or two together, and see which strategy is then preferred.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario.
    vary : list or dict, optional
        Names of `[uncertainty]` sections: by default, all. A dict maps any key or cell to
        `(lowest, highest)`, or to a dict with `lowest`, `highest` and `multiplies`.
    two_way : bool
        Whether to vary two inputs together.
    steps : int, optional
        The values that span each range: 2 by default, or 5 with `two_way`.
    children : int
        The size of the cohort. Every value meets the same children.
    seed : int
        Picks the random numbers. A seed gives the same result on any workers.
    threads : int, optional
        How many to use. By default, one for each processor.
    strategies : list of str, optional
        The strategies to take. By default, all.
    comparator : str, optional
        Current practice, which the others are set against. By default, `economics.comparator`.
    threshold : float, optional
        The most that a year gained may cost. By default, `economics.threshold`.
    outcomes : list of str, optional
        Further outcomes to report, such as `deaths`. By default, `report.outcomes`.
    checkpoint : path, optional
        A file that keeps finished work, from which the same call resumes.
    executor : concurrent.futures.Executor, optional
        Where to run instead of on this machine's threads, such as on a Dask cluster.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Sensitivity
        The outcomes at each value, and the values at which the preferred strategy changes.

    Examples
    --------
    >>> result = cepac.sensitivity("first-line", {"costs.visit": (0, 50)}, children=2_000)
    >>> result.points.query("preferred")["strategy"].tolist()
    ['lopinavir-first', 'lopinavir-first']
    """
    scenario = _with_ranges(load(scenario), vary)
    compared = Strategies.of(scenario, strategies, threshold, outcomes, comparator)
    scenario, cohort = compared.scenario, Cohort.checked(children, seed)
    if steps is None:
        steps = 5 if two_way else 2
    steps = limits.whole_number("steps", steps, 2, limits.STEPS)
    space = ParameterSpace.of(scenario, list(scenario.values.uncertainty))
    ranges = {
        one.name: sorted(set(map(one.rounded, np.linspace(*range_of(one), steps))))
        for one in space.parameters
    }
    if two_way:
        if len(ranges) != 2:
            raise InputError(
                f"A two-way analysis takes two inputs, not {len(ranges)}. Name each with --vary."
            )
        space.refuse_overlaps()
    settings = {"two_way": two_way, "steps": steps, **asdict(cohort)}
    threshold, workers = compared.needed_threshold(), Workers(threads, executor, progress)
    for one in _one_at_a_time(ranges):  # any fault, before a checkpoint is written
        space.values_at(one)
    identity = () if checkpoint is None else (to_toml(scenario), settings)
    with resuming(checkpoint, "sensitivity", *identity) as kept:
        evaluator = Evaluator(space, compared.outcomes, cohort, workers, _BATCHES, kept)
        analyse = _two_way if two_way else _one_way
        base, parts, notes = analyse(compared, space, deciding(evaluator, threshold), ranges)
    title = f"The base case per child, in {currency_of(scenario)}"
    summary = Part(title, _by_strategy(compared, base), "headline", compared.further)
    verdict = (
        f"{compared.at_threshold()}, {scenario.strategies[base.preferred]} is preferred in the "
        "base case. Its incremental net benefit is against the best other strategy: below 0, "
        "another is preferred."
    )
    title = (
        f"{scenario.name}: {'two' if two_way else 'one'}-way sensitivity, "
        f"{cohort.children:,} children a strategy, seed {cohort.seed}"
    )
    if multipliers := [one.name for one in space.parameters if one.given.multiplies]:
        notes.append(f"{', '.join(multipliers)}: the values are multiples of the base case's.")
    notes = [verdict, *notes, *space.notes(), *compared.notes()]
    return gather("sensitivity", title, scenario, settings, notes, {"summary": summary, **parts})


def _with_ranges(scenario: Scenario, vary: Mapping[str, Any] | Sequence[str] | None) -> Scenario:
    """The scenario with the chosen inputs as its only uncertain ones, so they are saved with it."""
    known = scenario.values.uncertainty
    vary = [vary] if isinstance(vary, str) else vary or list(known)
    if not vary:
        raise InputError(
            f"{scenario.name}: there is nothing to vary. Give --vary KEY=LOWEST:HIGHEST, or add "
            "[uncertainty.NAME] sections."
        )
    sections: dict[str, Any] = {}
    for text, given in (vary if isinstance(vary, Mapping) else dict.fromkeys(vary)).items():
        name = NAME.read(text)
        if given is None and name not in known:
            raise InputError(
                f"{scenario.name}: '{text}' has no range. Give one, as in {text}=1:2, or name a "
                f"section of [uncertainty]. {suggest(name, known)}"
            )
        if isinstance(given, Sequence) and not isinstance(given, str) and len(given) == 2:
            given = {"lowest": given[0], "highest": given[1], "multiplies": False}
        if not isinstance(given, Mapping | None):
            raise InputError(f"vary, {text}: {shown(given)} is no range. Give (lowest, highest).")
        sections[name] = given or {}
    draft = draft_of(scenario.replace({"uncertainty": sections}))
    entries = {key: entry for key, entry in draft.entries.items() if key[0] != "uncertainty"}
    for name in sections:
        entries |= {
            k: entry for k, entry in draft.entries.items() if k[:2] == ("uncertainty", name)
        }
    return Scenario(scenario.name, entries, draft.strategies)


def _one_at_a_time(ranges: Ranges) -> list[ParameterSet]:
    return [ParameterSet({name: value}) for name, own in ranges.items() for value in own]


def _by_strategy(compared: Strategies, decision: Decision) -> pd.DataFrame:
    means = dict(zip(compared.outcomes, decision.means, strict=True))
    icer, status, _ = rank(*decision.means[:2])
    first = {"strategy": list(compared.by_name), compared.effect: means[compared.effect]}
    decided = {"status": status, "icer": icer, "net_benefit": decision.net_benefit}
    return pd.DataFrame(first | means | decided)


def _points(
    compared: Strategies, labels: Sequence[Mapping[str, Any]], found: Sequence[Decision]
) -> Part:
    frames = []
    for label, decision in zip(labels, found, strict=True):
        own = _by_strategy(compared, decision)
        frames.append(own.assign(**label, preferred=own.index == decision.preferred))
    frame = pd.concat(frames, ignore_index=True)[[*labels[0], *own, "preferred"]]
    return Part("Each strategy at each point", frame, units=compared.further)


def _noise_notes(found: Sequence[Decision]) -> list[str]:
    gains = [decision.incremental_benefit(decision.preferred) for decision in found]
    noisy = sum(gain > 0 and not gain > _T_95 * error for gain, error in gains)
    note = (
        f"At {noisy} of the {len(found)} points, which strategy is preferred is within Monte Carlo "
        "noise. Simulate more children."
    )
    return [note] if noisy else []


def _one_way(
    compared: Strategies, space: ParameterSpace, decide: Decide, ranges: Ranges
) -> tuple[Decision, dict[str, Part], list[str]]:
    names, sets = space.strategies, _one_at_a_time(ranges)
    base, *found = decide([BASE_CASE, *sets])
    bars, changes, idle, remaining = [], [], [], iter(found)
    base_gain = base.incremental_benefit(base.preferred)[0]
    for parameter in space.parameters:
        own = {value: next(remaining) for value in ranges[parameter.name]}
        gains = [one.incremental_benefit(base.preferred)[0] for one in own.values()]
        ends = parameter.name, parameter.base, min(own), max(own)
        bars.append((*ends, gains[0], gains[-1], base_gain, np.ptp(gains)))
        if all(np.array_equal(one.sums, base.sums) for one in own.values()):
            idle.append(parameter.name)
        if not np.isnan(parameter.base):  # even outside the range, or a change could go unseen
            own[parameter.base] = base
        for low, high in pairwise(sorted(own)):
            for value, error, below, above in switches(decide, parameter, low, high, own):
                changes.append((parameter.name, value, error, names[below], names[above]))
    columns = [*_RANGE_COLUMNS, "lead_at_lowest", "lead_at_highest", "lead_at_base", "lead_swing"]
    tornado = pd.DataFrame(bars, columns=columns)
    tornado = tornado.sort_values("lead_swing", ascending=False, kind="stable", ignore_index=True)
    columns = ["varied", "switch_value", "switch_value_se", "preferred_below", "preferred_above"]
    labels = [{"varied": n, "varied_value": v} for one in sets for n, v in one.values.items()]
    title = f"The incremental net benefit of {names[base.preferred]} at the ends of each range"
    where = "Threshold analysis: where the preferred strategy changes"
    parts = {
        "tornado": Part(title, tornado, "headline"),
        "switches": Part(where, pd.DataFrame(changes, columns=columns), "headline"),
        "points": _points(compared, labels, found),
    }
    notes = [] if changes else ["The preferred strategy is the same at every value that was tried."]
    notes += [f"{', '.join(idle)}: no effect at all on these strategies."] if idle else []
    return base, parts, notes + _noise_notes([base, *found])


def _two_way(
    compared: Strategies, space: ParameterSpace, decide: Decide, ranges: Ranges
) -> tuple[Decision, dict[str, Part], list[str]]:
    names, (first, second), pairs = space.strategies, ranges, list(product(*ranges.values()))
    base, *found = decide([BASE_CASE, *(ParameterSet({first: a, second: b}) for a, b in pairs)])
    labels = [{"first_value": a, "second_value": b} for a, b in pairs]
    grid = pd.DataFrame(labels).assign(preferred=[names[one.preferred] for one in found])
    grid[["lead", "lead_se"]] = [one.incremental_benefit(base.preferred) for one in found]
    rows = [(p.name, p.base, min(ranges[p.name]), max(ranges[p.name])) for p in space.parameters]
    ends = pd.DataFrame(rows, columns=_RANGE_COLUMNS)
    title = f"The preferred strategy, and the incremental net benefit of {names[base.preferred]}"
    parts = {
        "ranges": Part("The first and the second input", ends, "headline"),
        "grid": Part(title, grid, "headline"),
        "points": _points(compared, labels, found),
    }
    return base, parts, _noise_notes([base, *found])
