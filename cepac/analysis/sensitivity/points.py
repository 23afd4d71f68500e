"""The points of a sensitivity analysis, one input or two at a time, and their tables."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cepac.analysis.comparison import comparator as current
from cepac.analysis.comparison.frontier import rank
from cepac.analysis.sensitivity import tornadoes
from cepac.analysis.sensitivity.ranges import (
    RANGE_COLUMNS,
    Ranges,
    all_together,
    ends_table,
    one_at_a_time,
    point_labels,
)
from cepac.analysis.sensitivity.thresholds import Decide, Decision, switches
from cepac.analysis.strategies import Strategies
from cepac.evaluate.parameters import BASE_CASE
from cepac.evaluate.space import ParameterSpace
from cepac.outcomes.contents import Part
from cepac.scenario.inputs import currency_of

_T_95 = 2.262  # for a standard error from ten batches


def against_at(compared: Strategies, decision: Decision) -> current.Against:
    return current.Against.of_sums(compared, decision.sums, decision.children)


def by_strategy(compared: Strategies, decision: Decision) -> pd.DataFrame:
    means = dict(zip(compared.outcomes, decision.means, strict=False))
    icer, status, _ = rank(*decision.means[:2])
    first = {"strategy": list(compared.by_name), compared.effect: means[compared.effect]}
    decided = {"status": status, "icer": icer, "net_benefit": decision.net_benefit}
    return pd.DataFrame(first | means | decided)


def _points(
    compared: Strategies, labels: Sequence[Mapping[str, Any]], found: Sequence[Decision]
) -> Part:
    frames = []
    for label, decision in zip(labels, found, strict=True):
        own = by_strategy(compared, decision)
        frames.append(own.assign(**label, preferred=own.index == decision.preferred))
    frame = pd.concat(frames, ignore_index=True)[[*labels[0], *own, "preferred"]]
    return Part(
        f"Each strategy at each point, in {currency_of(compared.scenario)}",
        frame,
        units=compared.units,
    )


def _noise_notes(found: Sequence[Decision]) -> list[str]:
    gains = [decision.incremental_benefit(decision.preferred) for decision in found]
    noisy = sum(gain > 0 and not gain > _T_95 * error for gain, error in gains)
    note = (
        f"At {noisy} of the {len(found)} points tried, the best two strategies are within Monte "
        "Carlo noise: chance among the simulated children could swap them. Simulate more children."
    )
    return [note] if noisy else []


def one_way(
    compared: Strategies, space: ParameterSpace, decide: Decide, ranges: Ranges, measure: str | None
) -> tuple[Decision, dict[str, Part], list[str]]:
    names, sets = space.strategies, one_at_a_time(ranges)
    base, *found = decide([BASE_CASE, *sets])
    bars, changes, idle, remaining = [], [], [], iter(found)
    tried: list[tornadoes.Tried] = []
    base_gain = base.incremental_benefit(base.preferred)[0]
    for parameter in space.parameters:
        own = {value: next(remaining) for value in ranges[parameter.name]}
        tried.append((parameter, {value: against_at(compared, one) for value, one in own.items()}))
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
    columns = [*RANGE_COLUMNS, "lead_at_lowest", "lead_at_highest", "lead_at_base", "lead_swing"]
    tornado = pd.DataFrame(bars, columns=columns)
    tornado = tornado.sort_values("lead_swing", ascending=False, kind="stable", ignore_index=True)
    columns = ["varied", "switch_value", "switch_value_se", "preferred_below", "preferred_above"]
    labels = point_labels(sets, two_way=False)
    title = (
        f"The incremental net benefit of {names[base.preferred]} over the best other strategy at "
        f"the ends of each range, in {currency_of(compared.scenario)} per child"
    )
    where = "Threshold analysis: where the preferred strategy changes"
    parts = (
        tornadoes.tornado_parts(against_at(compared, base), tried, measure)
        if compared.comparator
        else {}
    )
    parts |= {
        "tornado": Part(title, tornado, "detail" if compared.comparator else "headline"),
        "switches": Part(where, pd.DataFrame(changes, columns=columns), "headline"),
        "points": _points(compared, labels, found),
    }
    notes = [] if changes else ["The preferred strategy is the same at every value that was tried."]
    notes += [f"{', '.join(idle)}: no effect at all on these strategies."] if idle else []
    return base, parts, notes + _noise_notes([base, *found])


def two_way(
    compared: Strategies, space: ParameterSpace, decide: Decide, ranges: Ranges
) -> tuple[Decision, dict[str, Part], list[str]]:
    names, sets = space.strategies, all_together(ranges)
    base, *found = decide([BASE_CASE, *sets])
    labels = point_labels(sets, two_way=True)
    grid = pd.DataFrame(labels).assign(preferred=[names[one.preferred] for one in found])
    grid[["lead", "lead_se"]] = [one.incremental_benefit(base.preferred) for one in found]
    title = (
        f"The preferred strategy, and the incremental net benefit of {names[base.preferred]} in "
        f"{currency_of(compared.scenario)} per child"
    )
    parts = {
        "ranges": Part("The first and the second input", ends_table(space, ranges), "headline"),
        "grid": Part(title, grid, "headline"),
        "points": _points(compared, labels, found),
    }
    return base, parts, _noise_notes([base, *found])
