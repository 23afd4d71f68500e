"""One-way and two-way sensitivity analysis, and the values at which the decision changes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from cepac import limits
from cepac._errors import InputError, suggest
from cepac.analysis.distributions import range_of
from cepac.analysis.frontier import rank
from cepac.analysis.parameters import Point, Variation, Varied
from cepac.analysis.points import Evaluator, Outcomes
from cepac.analysis.strategies import Rivals
from cepac.engine.cohort import Cohort
from cepac.engine.workers import Workers
from cepac.outcomes.contents import Part, gather
from cepac.results.classes import Sensitivity
from cepac.scenario.inputs import currency_of, draft_of
from cepac.scenario.scenario import Scenario, ScenarioLike, load
from cepac.scenario.writing import to_toml
from cepac.storage.checkpoint import resuming
from cepac.storage.output import PathLike
from cepac.tables.cells import NAME, shown

_T_95 = 2.262  # for the ten batches behind a standard error
_SWITCH_TOLERANCE = 1e-3  # of the step that it lies in
_SLOPE_TRIES = 4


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
    threshold: float | None = None,
    checkpoint: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Sensitivity:
    """Vary inputs one at a time, or two together, and see which strategy is then preferred.

    `vary` names sections of `[uncertainty]` (by default, all), or maps any key or cell to
    `(lowest, highest)`, or to a dict with `lowest`, `highest` and `multiplies`.
    `steps` values span each range: 2 by default, or 5 with `two_way`.
    Finished work is kept in the file `checkpoint`, from which the same call resumes.
    """
    rivals = Rivals.of(_with_ranges(load(scenario), vary), strategies, threshold)
    scenario, cohort = rivals.scenario, Cohort.checked(children, seed)
    steps = limits.whole_number(
        "steps", (5 if two_way else 2) if steps is None else steps, 2, limits.STEPS
    )
    variation = Variation.of(scenario, list(scenario.values.uncertainty))
    values = {
        varied.name: sorted({varied.rounded(v) for v in np.linspace(*range_of(varied), steps)})
        for varied in variation.inputs
    }
    if two_way:
        if len(values) != 2:
            raise InputError(
                f"A two-way analysis takes two inputs, not {len(values)}. Name each with --vary."
            )
        variation.refuse_overlaps()
    settings = {
        "two_way": two_way,
        "steps": steps,
        "children": cohort.children,
        "seed": cohort.seed,
    }
    terms = rivals.effect, rivals.needed_threshold(), cohort, Workers(threads, executor, progress)
    for name, own in values.items():
        for value in own:  # any fault, before a checkpoint is written
            variation.strategies({name: value})
    with resuming(checkpoint, "sensitivity", to_toml(scenario), settings) as kept:
        evaluator = Evaluator(variation, *terms, kept)
        parts, notes = (_two_way if two_way else _one_way)(evaluator, values)
        (base,) = evaluator.at([{}])
    names, money = scenario.strategies, currency_of(scenario)
    summary = pd.DataFrame(_by_strategy(base, names, rivals.effect))
    parts = {"summary": Part(f"The base case per child, in {money}", summary, "headline"), **parts}
    verdict = (
        f"{rivals.at_threshold()}, {names[base.preferred]} is preferred in the base case. "
        "A lead is its net benefit over the best other strategy: below 0, another is preferred."
    )
    title = (
        f"{scenario.name}: {'two' if two_way else 'one'}-way sensitivity, "
        f"{cohort.children:,} children a strategy, seed {cohort.seed}"
    )
    if multipliers := [varied.name for varied in variation.inputs if varied.given.multiplies]:
        notes.append(f"{', '.join(multipliers)}: the values are multiples of the base case's.")
    notes = [verdict, *notes, *variation.notes(), *rivals.notes()]
    return Sensitivity(gather("sensitivity", title, scenario, settings, notes, parts))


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
    scenario = scenario.replace({"uncertainty": sections})
    others = {k: e for k, e in draft_of(scenario).entries.items() if k[0] != "uncertainty"}
    chosen = {
        k: e
        for n in sections
        for k, e in draft_of(scenario).entries.items()
        if k[:2] == ("uncertainty", n)
    }
    return Scenario(scenario.name, others | chosen, draft_of(scenario).strategies)


def _by_strategy(outcomes: Outcomes, names: Sequence[str], effect: str) -> dict[str, Any]:
    icer, status, _ = rank(outcomes.cost, outcomes.effect)
    return {
        "strategy": names,
        effect: outcomes.effect,
        "discounted_cost": outcomes.cost,
        "status": status,
        "icer": icer,
        "net_benefit": outcomes.net_benefit,
    }


def _point_table(
    evaluator: Evaluator, labels: Sequence[Mapping[str, Any]], found: Sequence[Outcomes]
) -> Part:
    names = evaluator.variation.scenario.strategies
    frames = [
        pd.DataFrame({**label, **_by_strategy(outcomes, names, evaluator.effect)}).assign(
            preferred=np.arange(len(names)) == outcomes.preferred
        )
        for label, outcomes in zip(labels, found, strict=True)
    ]
    return Part("Each strategy at each point", pd.concat(frames, ignore_index=True))


def _noise_notes(found: Sequence[Outcomes]) -> list[str]:
    leads = [outcomes.lead(outcomes.preferred) for outcomes in found]
    noisy = sum(lead > 0 and not lead > _T_95 * error for lead, error in leads)
    note = (
        f"At {noisy} of the {len(found)} points, which strategy is preferred is within Monte Carlo "
        "noise. Simulate more children."
    )
    return [note] if noisy else []


def _one_way(
    evaluator: Evaluator, values: Mapping[str, list[float]]
) -> tuple[dict[str, Part], list[str]]:
    names = evaluator.variation.scenario.strategies
    points: list[Point] = [{name: value} for name, own in values.items() for value in own]
    base, *found = evaluator.at([{}, *points])
    bars, switches, idle = [], [], []
    for varied in evaluator.variation.inputs:
        own = {p[varied.name]: o for p, o in zip(points, found, strict=True) if varied.name in p}
        ends = {"lowest": min(own), "highest": max(own)}
        leads = [outcomes.lead(base.preferred)[0] for outcomes in own.values()]
        bars.append(
            {"varied": varied.name, "base_value": varied.base, **ends}
            | {f"lead_at_{end}": own[v].lead(base.preferred)[0] for end, v in ends.items()}
            | {"lead_at_base": base.lead(base.preferred)[0], "lead_swing": np.ptp(leads)}
        )
        if all(np.array_equal(outcomes.sums, base.sums) for outcomes in own.values()):
            idle.append(varied.name)
        if not np.isnan(varied.base):  # even outside the range, or a change could go unseen
            own[varied.base] = base
        for low, high in pairwise(sorted(own)):
            for value, error, below, above in _switches(evaluator, varied, low, high, own):
                switches.append((varied.name, value, error, names[below], names[above]))
    tornado = pd.DataFrame(bars).sort_values("lead_swing", ascending=False, kind="stable")
    columns = ["varied", "switch_value", "switch_value_se", "preferred_below", "preferred_above"]
    labels = [{"varied": name, "varied_value": v} for point in points for name, v in point.items()]
    parts = {
        "tornado": Part(
            f"The lead of {names[base.preferred]} at the ends of each range",
            tornado.reset_index(drop=True),
            "headline",
        ),
        "switches": Part(
            "Where the preferred strategy changes",
            pd.DataFrame(switches, columns=columns),
            "headline",
        ),
        "points": _point_table(evaluator, labels, found),
    }
    notes = (
        [] if switches else ["The preferred strategy is the same at every value that was tried."]
    )
    notes += [f"{', '.join(idle)}: no effect at all on these strategies."] if idle else []
    return parts, notes + _noise_notes([base, *found])


def _switches(
    evaluator: Evaluator, varied: Varied, low: float, high: float, known: dict[float, Outcomes]
) -> Iterator[tuple[float, float, int, int]]:
    """Each value between two at which the decision changes, its error, and the two strategies."""
    below, above = known[low].preferred, known[high].preferred
    if below == above:
        return

    def at(value: float) -> Outcomes:
        value = varied.rounded(value)
        if value not in known:
            (known[value],) = evaluator.at([{varied.name: value}])
        return known[value]

    def lead(value: float) -> float:
        return at(value).lead(below, above)[0]

    tolerance = (high - low) * _SWITCH_TOLERANCE
    root = brentq(lead, low, high, xtol=tolerance)
    middle = varied.rounded(root)
    if at(root).preferred not in (below, above):  # a third strategy lies between them
        yield from _switches(evaluator, varied, low, middle, known)
        yield from _switches(evaluator, varied, middle, high, known)
        return
    lead_error = at(root).lead(below, above)[1]
    slope = _local_slope(lead, varied, root, lead_error, (low, high), (min(known), max(known)))
    yield root, lead_error / slope, below, above


def _local_slope(
    lead: Callable[[float], float],
    varied: Varied,
    root: float,
    lead_error: float,
    step: tuple[float, float],
    allowed: tuple[float, float],
) -> float:
    """How fast the lead falls at its root, measured to where it is about two errors either side.

    Over a wider span the lead may be curved, and over a narrower one it is mostly noise.
    """
    slope = (lead(step[0]) - lead(step[1])) / (step[1] - step[0])
    if not lead_error > 0:
        return slope
    least_reach = 1.0 if varied.quantity.whole else (step[1] - step[0]) * _SWITCH_TOLERANCE
    reach = max(2 * lead_error / slope, least_reach)
    for _ in range(_SLOPE_TRIES):
        low = varied.rounded(max(root - reach, allowed[0]))
        high = varied.rounded(min(root + reach, allowed[1]))
        fall = lead(low) - lead(high)
        if fall <= 0:  # noise has the upper hand
            reach *= 3
            continue
        slope, measured_over = fall / (high - low), reach
        reach = max(2 * lead_error / slope, least_reach)
        if 2 / 3 < reach / measured_over < 3 / 2:
            break
    return slope


def _two_way(
    evaluator: Evaluator, values: Mapping[str, list[float]]
) -> tuple[dict[str, Part], list[str]]:
    names, (first, second) = evaluator.variation.scenario.strategies, values
    pairs = list(product(*values.values()))
    base, *found = evaluator.at([{}, *({first: a, second: b} for a, b in pairs)])
    labels = [{"first_value": a, "second_value": b} for a, b in pairs]
    grid = pd.DataFrame(labels).assign(preferred=[names[o.preferred] for o in found])
    grid[["lead", "lead_se"]] = [outcomes.lead(base.preferred) for outcomes in found]
    ranges = [
        (varied.name, varied.base, values[varied.name][0], values[varied.name][-1])
        for varied in evaluator.variation.inputs
    ]
    parts = {
        "ranges": Part(
            "The first and the second input",
            pd.DataFrame(ranges, columns=["varied", "base_value", "lowest", "highest"]),
            "headline",
        ),
        "grid": Part(
            f"The preferred strategy, and the lead of {names[base.preferred]}", grid, "headline"
        ),
        "points": _point_table(evaluator, labels, found),
    }
    return parts, _noise_notes([base, *found])
