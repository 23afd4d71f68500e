"""The tables of a sensitivity analysis.

A decision has the preferred strategy at each point, and the values at which that changes. An adult
model's outcomes have how far each one moves.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from cepac._typing import Array
from cepac.analysis.comparison.differences import (
    AGAINST_COMPARATOR,
    AgainstComparator,
    Increment,
    net_benefit_notes,
    verdict_notes,
)
from cepac.analysis.comparison.frontier import rank
from cepac.analysis.sensitivity.ranges import Points
from cepac.analysis.strategies import Strategies
from cepac.analysis.study import DecisionStudy, Evaluate, OutcomeStudy, Tables
from cepac.evaluate.labels import plain_labels
from cepac.evaluate.parameter_space import ParameterSet
from cepac.evaluate.parameters import Parameter
from cepac.evaluate.range_cautions import leaves_out
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import InputError, Message, Place, Verdict
from cepac.messages.units import MONEY_PER_CHILD
from cepac.outcomes.contents import Part
from cepac.outcomes.totals import batch_error
from cepac.scenario.inputs import currency_of, place_of_scenario

_TOLERANCE = 1e-3  # of the step that a threshold lies in
_SLOPE_TRIES = 4
_BAR_COLUMNS = ["value_at_lowest", "value_at_highest", "value_at_base", "value_swing"]
_T_95 = 2.262  # for a standard error from ten batches


@dataclass(frozen=True)
class Decision:
    """Every strategy at one parameter set. The first two outcomes are cost and effect."""

    compared: Strategies
    sums: Array  # [strategy, batch, outcome]
    children: Array  # [batch]

    @property
    def means(self) -> Array:
        """Outcomes per child, as [outcome, strategy]."""
        return self.sums.transpose(2, 0, 1).sum(axis=2) / self.children.sum()

    @property
    def net_benefit(self) -> Array:
        return self.compared.needed_threshold() * self.means[1] - self.means[0]

    @property
    def preferred(self) -> int:
        return int(self.net_benefit.argmax())

    @cached_property
    def against_comparator(self) -> AgainstComparator:
        return AgainstComparator.of_sums(self.compared, self.sums, self.children)

    def table(self) -> pd.DataFrame:
        """Each strategy's mean outcomes, ICER and net benefit."""
        compared, (icer, status, _) = self.compared, rank(*self.means[:2])
        means = dict(zip(compared.outcomes, self.means, strict=False))
        first = {"strategy": list(compared.by_name), compared.effect: means[compared.effect]}
        decided = {"status": status, "icer": icer, "net_benefit": self.net_benefit}
        return pd.DataFrame(first | means | decided)

    def incremental_benefit(self, strategy: int, other: int | None = None) -> tuple[float, float]:
        """Net benefit over another strategy, by default the best, and its paired standard error."""
        benefit, threshold = self.net_benefit, self.compared.needed_threshold()
        if other is None:
            other = int(np.where(np.arange(len(benefit)) == strategy, -np.inf, benefit).argmax())
        batches = (self.sums[strategy] - self.sums[other])[:, :2] @ [-1, threshold]
        return float(benefit[strategy] - benefit[other]), float(batch_error(batches, self.children))


Decide = Callable[[ParameterSet], Decision]


def _switches(
    decide: Decide, parameter: Parameter, low: float, high: float, known: dict[float, Decision]
) -> Iterator[tuple[float, float, int, int]]:
    """Find where the preferred strategy changes: each value, its error and the two strategies."""
    below, above = known[low].preferred, known[high].preferred
    if below == above:
        return

    def decision_at(value: float) -> Decision:
        value = parameter.rounded(value)
        if value not in known:
            known[value] = decide(ParameterSet({parameter.name: value}))
        return known[value]

    def gain(value: float) -> float:
        return decision_at(value).incremental_benefit(below, above)[0]

    tolerance = (high - low) * _TOLERANCE
    root = brentq(gain, low, high, xtol=tolerance)
    middle = parameter.rounded(root)
    if decision_at(root).preferred not in (below, above):  # a third strategy lies between them
        yield from _switches(decide, parameter, low, middle, known)
        yield from _switches(decide, parameter, middle, high, known)
        return
    gain_error = decision_at(root).incremental_benefit(below, above)[1]
    slope = _local_slope(gain, parameter, root, gain_error, (low, high), (min(known), max(known)))
    yield root, gain_error / slope, below, above


def _local_slope(
    gain: Callable[[float], float],
    parameter: Parameter,
    root: float,
    gain_error: float,
    step: tuple[float, float],
    allowed: tuple[float, float],
) -> float:
    """The slope of incremental net benefit near the input's value at which it crosses 0.

    Over a wider span it may be curved, and over a narrower one it is mostly noise.
    """
    slope = (gain(step[0]) - gain(step[1])) / (step[1] - step[0])
    if not gain_error > 0:
        return slope
    least_reach = 1.0 if parameter.quantity.whole else (step[1] - step[0]) * _TOLERANCE
    reach = max(2 * gain_error / slope, least_reach)
    for _ in range(_SLOPE_TRIES):
        low = parameter.rounded(max(root - reach, allowed[0]))
        high = parameter.rounded(min(root + reach, allowed[1]))
        fall = gain(low) - gain(high)
        if fall <= 0:  # noise has the upper hand
            reach *= 3
            continue
        slope, measured_over = fall / (high - low), reach
        reach = max(2 * gain_error / slope, least_reach)
        if 2 / 3 < reach / measured_over < 3 / 2:
            break
    return slope


def check_options(compared: Strategies, tornado: str | None, two_way: bool) -> None:
    """Refuse a choice of tornado that does not apply, and the lack of a threshold."""
    place = Place.of(argument="tornado")
    if tornado not in (None, "icer", "net_benefit"):
        raise InputError(f"'{tornado}' is unknown. Choose from: icer, net_benefit.", place=place)
    if tornado and (two_way or compared.comparator is None):
        remedy = "Leave it out" if two_way else "Give --comparator, or economics.comparator"
        text = f"this choice is for a one-way analysis against a comparator. {remedy}."
        raise InputError(text, place=place)
    if compared.threshold is None and compared.comparator and not two_way:
        raise InputError.coded("sensitivity.no-threshold", place_of_scenario(compared.scenario))
    compared.needed_threshold()


def decision_tables(
    study: DecisionStudy, points: Points, sums: Array, evaluate: Evaluate, tornado: str | None
) -> Tables:
    """Tabulate the sums, of which the base case's come first and then each point's."""
    compared, money = study.compared, currency_of(study.inputs)
    children = np.array(study.model.batch_sizes)

    def decide(parameters: ParameterSet) -> Decision:
        return Decision(compared, evaluate([parameters])[0], children)

    base, *decisions = (Decision(compared, set_sums, children) for set_sums in sums)
    title = f"The base case per child, in {money}{compared.which_icer()}"
    parts = {"summary": Part(title, base.table(), "headline", compared.units)}
    is_against_best = points.is_two_way or not compared.comparator
    verdict = Verdict(
        "sensitivity.preferred-against-best" if is_against_best else "sensitivity.preferred",
        threshold=compared.at_threshold(),
        strategy=points.space.strategies[base.preferred],
    )
    notes = [verdict, *net_benefit_notes(base.net_benefit)]
    if compared.comparator:
        against = base.against_comparator.part()
        notes = [*verdict_notes(compared, against), *notes]
        parts = {AGAINST_COMPARATOR: against, **parts}
    if points.is_two_way:
        parts |= _two_way_parts(points, base, decisions, money)
    else:
        one_way = _one_way_tables(points, base, decisions, decide, tornado)
        parts, notes = parts | one_way.parts, notes + one_way.notes
    parts["points"] = _points_part(compared, points, decisions)
    gains = [decision.incremental_benefit(decision.preferred) for decision in (base, *decisions)]
    if noisy := sum(gain > 0 and not gain > _T_95 * error for gain, error in gains):
        notes.append(Message("sensitivity.noisy-points", noisy=noisy, points=len(gains)))
    title_end = ", {children:,} children a strategy, seed {seed}".format(**study.settings)
    return Tables(parts, notes, title_end)


def _points_part(compared: Strategies, points: Points, decisions: Sequence[Decision]) -> Part:
    labels, frames = points.labels(), []
    for label, decision in zip(labels, decisions, strict=True):
        stop_if_cancelled()
        rows = decision.table()
        frames.append(rows.assign(**label, preferred=rows.index == decision.preferred))
    frame = pd.concat(frames, ignore_index=True)[[*labels[0], *rows, "preferred"]]
    title = f"Each strategy at each point, in {currency_of(compared.scenario)}"
    return Part(title, frame, units=compared.units)


def _one_way_tables(
    points: Points,
    base: Decision,
    decisions: Sequence[Decision],
    decide: Decide,
    measure: str | None,
) -> Tables:
    """The tornadoes, and the value of each input at which the preferred strategy changes."""
    compared, names, remaining = base.compared, points.space.strategies, iter(decisions)
    bars, changes, without_effect, by_input = [], [], [], {}
    base_gain = base.incremental_benefit(base.preferred)[0]
    for parameter in points.space.parameters:
        stop_if_cancelled()
        by_value = {value: next(remaining) for value in points.ranges[parameter.name]}
        by_input[parameter.name] = dict(by_value)  # before the search adds to them
        gains = [decision.incremental_benefit(base.preferred)[0] for decision in by_value.values()]
        bars.append((gains[0], gains[-1], base_gain, np.ptp(gains)))
        if all(np.array_equal(decision.sums, base.sums) for decision in by_value.values()):
            without_effect.append(parameter.name)
        if not np.isnan(parameter.base):  # even outside the range, or a change could go unseen
            by_value[parameter.base] = base
        for low, high in pairwise(sorted(by_value)):
            for value, error, below, above in _switches(decide, parameter, low, high, by_value):
                changes.append((parameter.name, value, error, names[below], names[above]))
    columns = ["lead_at_lowest", "lead_at_highest", "lead_at_base", "lead_swing"]
    tornado = points.ends_table().join(pd.DataFrame(bars, columns=columns))
    tornado = tornado.sort_values("lead_swing", ascending=False, kind="stable", ignore_index=True)
    parts = _tornadoes(base, by_input, measure) if compared.comparator else {}
    title = (
        f"The incremental net benefit of {names[base.preferred]} over the best other strategy at "
        f"the ends of each range, in {currency_of(compared.scenario)} per child"
    )
    parts["tornado"] = Part(title, tornado, "detail" if compared.comparator else "headline")
    title = "Threshold analysis: where the preferred strategy changes"
    columns = ["varied", "switch_value", "switch_value_se", "preferred_below", "preferred_above"]
    parts["switches"] = Part(title, pd.DataFrame(changes, columns=columns), "headline")
    ends = points.ends_table().itertuples(index=False)
    one_sided = [name for name, *numbers in ends if leaves_out(*numbers)]
    code = "sensitivity.never-switches-on-one-side" if one_sided else "sensitivity.never-switches"
    notes = [] if changes else [Message(code, names=one_sided)]
    if without_effect:
        notes.append(Message("sensitivity.no-effect-on-strategies", names=without_effect))
    return Tables(parts, notes)


def _tornadoes(
    base: Decision, by_input: Mapping[str, Mapping[float, Decision]], measure: str | None
) -> dict[str, Part]:
    """How far each input moves each strategy's ICER and net benefit against the comparator.

    Unless a measure is chosen, the ICER's table is shown if every point has an ICER.
    """
    compared, labels = base.compared, plain_labels(base.compared.scenario)
    money, icers, benefits = currency_of(compared.scenario), [], []
    for name in base.against_comparator.rivals:
        icer_rows, benefit_rows = [], []
        for varied, by_value in by_input.items():
            stop_if_cancelled()
            ends = {"lowest": min(by_value), "highest": max(by_value)}
            row = {"strategy": name, "varied": varied, "label": labels[varied], **ends}
            points = {end: by_value[value] for end, value in ends.items()} | {"base": base}
            increments = {end: d.against_comparator.increments[name] for end, d in points.items()}
            icer_rows.append(row | _icer_bar(compared, increments))
            benefit_rows.append(row | _net_benefit_bar(increments))
        icers += sorted(icer_rows, key=_icer_swing, reverse=True)
        benefits += sorted(benefit_rows, key=itemgetter("swing"), reverse=True)
    icer, benefit = pd.DataFrame(icers), pd.DataFrame(benefits)
    gains_health = all(i.effect.sign > 0 for i in base.against_comparator.increments.values())
    has_icers = gains_health and icer.filter(like="icer_at_").notna().all(axis=None)
    shows_icer = measure == "icer" if measure else has_icers
    against, per_year = f"against {compared.comparator}", f"{money} per {compared.measure.gained}"
    title = f"The ICER {against} at the ends of each range, in {per_year}"
    title += "" if gains_health else ", or saved for each where health is lost"
    icer_part = Part(title, icer, "headline" if shows_icer else "detail", other_unit=per_year)
    title = f"The incremental net benefit {against} at the ends of each range, in {money} per child"
    part = Part(title, benefit, "detail" if shows_icer else "headline", other_unit=MONEY_PER_CHILD)
    return {"icer_tornado": icer_part, "net_benefit_tornado": part}


def _icer_bar(compared: Strategies, increments: Mapping[str, Increment]) -> dict[str, Any]:
    """The ICER at each end of a bar, or a finding in words where that is in another quadrant.

    ICERs compare only within one quadrant: the base case's, if that has an ICER.
    """
    base, money, icers, findings = increments["base"], currency_of(compared.scenario), {}, {}
    side = 1 if math.isnan(base.icer) else base.effect.sign
    for end, increment in increments.items():
        icer = icers[f"icer_at_{end}"] = increment.icer if increment.effect.sign == side else np.nan
        finding = increment.finding(compared.measure, money) if math.isnan(icer) else ""
        findings[f"instead_at_{end}"] = str(finding)
    return icers | findings


def _icer_swing(row: Mapping[str, Any]) -> tuple[int, float]:
    """The sort key of a tornado's bar: a change of quadrant ranks above any swing in the ICER."""
    icers = [row[f"icer_at_{end}"] for end in ("base", "lowest", "highest")]
    known = [icer for icer in icers if not math.isnan(icer)] or [0]
    changes = any(math.isnan(icer) != math.isnan(icers[0]) for icer in icers)
    return changes, max(known) - min(known)


def _net_benefit_bar(increments: Mapping[str, Increment]) -> dict[str, float]:
    means = {end: i.net_benefit.mean for end, i in increments.items() if i.net_benefit}
    swing = max(means.values()) - min(means.values())
    return {f"net_benefit_at_{end}": mean for end, mean in means.items()} | {"swing": swing}


def _two_way_parts(
    points: Points, base: Decision, decisions: Sequence[Decision], money: str
) -> dict[str, Part]:
    names = points.space.strategies
    grid = pd.DataFrame(points.labels()).assign(preferred=[names[d.preferred] for d in decisions])
    grid[["lead", "lead_se"]] = [d.incremental_benefit(base.preferred) for d in decisions]
    title = (
        f"The preferred strategy, and the incremental net benefit of {names[base.preferred]} in "
        f"{money} per child"
    )
    return {
        "ranges": Part("The first and the second input", points.ends_table(), "headline"),
        "grid": Part(title, grid, "headline"),
    }


def outcome_tables(study: OutcomeStudy, points: Points, sums: Array) -> Tables:
    """Tabulate the sums, of which the base case's come first and then each point's."""
    values = study.figure_values(sums)  # [set, figure]
    base, at_points = values[0], values[1:]
    by_input = {name: at_points[[name in s.values for s in points.sets]] for name in points.ranges}
    extremes = {"least_value": np.fmin.reduce(values), "greatest_value": np.fmax.reduce(values)}
    summary = study.figures.assign(value=base, **extremes)
    title = "The base case, and the least and the greatest value at any point"
    parts = {"summary": study.part(title, summary, "headline", list(extremes))}
    parts["ranges"] = Part("The inputs that are varied", points.ends_table(), "headline")
    labels = pd.DataFrame(points.labels())
    rows = labels.merge(study.figures, how="cross")[[*study.figures, *labels]]
    rows = rows.assign(value=at_points.ravel())
    if points.is_two_way:
        title = "Each outcome at each value of {}, the first, and {}, the second"
        parts["points"] = study.part(title.format(*points.ranges), rows, "headline", [])
    else:
        parts["tornado"] = _outcome_tornado(study, base, by_input)
        parts["points"] = study.part("Each outcome at each point", rows, "detail", [])
    return Tables(parts, list(_outcome_notes(study, values, by_input)))


def _outcome_tornado(study: OutcomeStudy, base: Array, by_input: Mapping[str, Array]) -> Part:
    """Rank the inputs by each figure's swing. An input that empties the figure comes first."""
    frames = []
    for name, values in by_input.items():
        bar = values[0], values[-1], base, np.ptp([base, *values], axis=0)
        columns = dict(zip(_BAR_COLUMNS, bar, strict=True))
        frames.append(study.figures.assign(varied=name, **columns))
    bars = pd.concat(frames).rename_axis("figure")
    bars = bars.sort_values(["figure", "value_swing"], ascending=[True, False], na_position="first")
    return study.part("Each outcome at the ends of each range", bars, "headline", _BAR_COLUMNS)


def _outcome_notes(
    study: OutcomeStudy, values: Array, by_input: Mapping[str, Array]
) -> Iterator[Message]:
    """Notes on inputs without effect, and on empty ICERs."""
    without_effect = [
        name
        for name, rows in by_input.items()
        if all(np.array_equal(row, values[0], equal_nan=True) for row in rows)
    ]
    if without_effect:
        yield Message("sensitivity.no-effect-on-outcomes", names=without_effect)
    for name in dict.fromkeys(study.figures["outcome"].to_numpy()[np.isnan(values).any(axis=0)]):
        if study.model.declared[name].is_icer:
            yield Message("sensitivity.empty-icer", name=name)
