"""The tables of a sensitivity analysis of a decision: the preferred strategy at each point."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.comparison.differences import (
    AGAINST_COMPARATOR,
    AgainstComparator,
    Increment,
    net_benefit_notes,
    verdict_notes,
)
from cepac.analysis.comparison.frontier import rank
from cepac.analysis.sensitivity.ranges import RANGE_COLUMNS, Points
from cepac.analysis.sensitivity.thresholds import Decide, Decision, switches
from cepac.analysis.strategies import Strategies
from cepac.analysis.study import DecisionStudy, Evaluate, Tables
from cepac.evaluate.labels import plain_labels
from cepac.evaluate.parameters import ParameterSet
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import InputError, Message, Place, Verdict
from cepac.messages.units import MONEY_PER_CHILD
from cepac.outcomes.contents import Part
from cepac.scenario.inputs import currency_of, place_of_scenario

_T_95 = 2.262  # for a standard error from ten batches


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


def tables(
    study: DecisionStudy, points: Points, sums: Array, evaluate: Evaluate, tornado: str | None
) -> Tables:
    """Tabulate the sums, of which the base case's come first and then each point's."""
    compared, money = study.compared, currency_of(study.inputs)
    children, threshold = np.array(study.model.batch_sizes), compared.needed_threshold()

    def decide(parameters: ParameterSet) -> Decision:
        return Decision(evaluate([parameters])[0], children, threshold)

    base, *decisions = (Decision(set_sums, children, threshold) for set_sums in sums)
    title = f"The base case per child, in {money}{compared.which_icer()}"
    parts = {"summary": Part(title, _by_strategy(compared, base), "headline", compared.units)}
    is_against_best = points.is_two_way or not compared.comparator
    verdict = Verdict(
        "sensitivity.preferred-against-best" if is_against_best else "sensitivity.preferred",
        threshold=compared.at_threshold(),
        strategy=points.space.strategies[base.preferred],
    )
    notes = [verdict, *net_benefit_notes(base.net_benefit)]
    if compared.comparator:
        against = _against_comparator(compared, base).part()
        notes = [*verdict_notes(compared, against), *notes]
        parts = {AGAINST_COMPARATOR: against, **parts}
    if points.is_two_way:
        parts |= _two_way_parts(points, base, decisions, money)
    else:
        one_way = _one_way_tables(compared, points, base, decisions, decide, tornado)
        parts, notes = parts | one_way.parts, notes + one_way.notes
    parts["points"] = _points_part(compared, points, decisions)
    title_end = ", {children:,} children a strategy, seed {seed}".format(**study.settings)
    return Tables(parts, notes + _noise_notes([base, *decisions]), title_end)


def _against_comparator(compared: Strategies, decision: Decision) -> AgainstComparator:
    return AgainstComparator.of_sums(compared, decision.sums, decision.children)


def _by_strategy(compared: Strategies, decision: Decision) -> pd.DataFrame:
    """Each strategy's mean outcomes, ICER and net benefit at one point."""
    means = dict(zip(compared.outcomes, decision.means, strict=False))
    icer, status, _ = rank(*decision.means[:2])
    first = {"strategy": list(compared.by_name), compared.effect: means[compared.effect]}
    decided = {"status": status, "icer": icer, "net_benefit": decision.net_benefit}
    return pd.DataFrame(first | means | decided)


def _points_part(compared: Strategies, points: Points, decisions: Sequence[Decision]) -> Part:
    labels, frames = points.labels(), []
    for label, decision in zip(labels, decisions, strict=True):
        stop_if_cancelled()
        rows = _by_strategy(compared, decision)
        frames.append(rows.assign(**label, preferred=rows.index == decision.preferred))
    frame = pd.concat(frames, ignore_index=True)[[*labels[0], *rows, "preferred"]]
    title = f"Each strategy at each point, in {currency_of(compared.scenario)}"
    return Part(title, frame, units=compared.units)


def _noise_notes(decisions: Sequence[Decision]) -> list[Message]:
    """A note if Monte Carlo noise could change the preferred strategy at any point."""
    gains = [decision.incremental_benefit(decision.preferred) for decision in decisions]
    noisy = sum(gain > 0 and not gain > _T_95 * error for gain, error in gains)
    return [Message("sensitivity.noisy-points", noisy=noisy, points=len(gains))] if noisy else []


def _one_way_tables(
    compared: Strategies,
    points: Points,
    base: Decision,
    decisions: Sequence[Decision],
    decide: Decide,
    measure: str | None,
) -> Tables:
    """The tornadoes, and the value of each input at which the preferred strategy changes."""
    names, remaining = points.space.strategies, iter(decisions)
    bars, changes, without_effect, increments = [], [], [], {}
    base_gain = base.incremental_benefit(base.preferred)[0]
    for parameter in points.space.parameters:
        stop_if_cancelled()
        by_value = {value: next(remaining) for value in points.ranges[parameter.name]}
        increments[parameter.name] = {
            value: _against_comparator(compared, decision) for value, decision in by_value.items()
        }
        gains = [decision.incremental_benefit(base.preferred)[0] for decision in by_value.values()]
        ends = parameter.name, parameter.base, min(by_value), max(by_value)
        bars.append((*ends, gains[0], gains[-1], base_gain, np.ptp(gains)))
        if all(np.array_equal(decision.sums, base.sums) for decision in by_value.values()):
            without_effect.append(parameter.name)
        if not np.isnan(parameter.base):  # even outside the range, or a change could go unseen
            by_value[parameter.base] = base
        for low, high in pairwise(sorted(by_value)):
            for value, error, below, above in switches(decide, parameter, low, high, by_value):
                changes.append((parameter.name, value, error, names[below], names[above]))
    columns = [*RANGE_COLUMNS, "lead_at_lowest", "lead_at_highest", "lead_at_base", "lead_swing"]
    tornado = pd.DataFrame(bars, columns=columns)
    tornado = tornado.sort_values("lead_swing", ascending=False, kind="stable", ignore_index=True)
    parts = {}
    if compared.comparator:
        parts = _tornadoes(_against_comparator(compared, base), increments, measure)
    title = (
        f"The incremental net benefit of {names[base.preferred]} over the best other strategy at "
        f"the ends of each range, in {currency_of(compared.scenario)} per child"
    )
    parts["tornado"] = Part(title, tornado, "detail" if compared.comparator else "headline")
    title = "Threshold analysis: where the preferred strategy changes"
    columns = ["varied", "switch_value", "switch_value_se", "preferred_below", "preferred_above"]
    parts["switches"] = Part(title, pd.DataFrame(changes, columns=columns), "headline")
    notes = [] if changes else [Message("sensitivity.never-switches")]
    if without_effect:
        notes.append(Message("sensitivity.no-effect-on-strategies", names=without_effect))
    return Tables(parts, notes)


def _tornadoes(
    base: AgainstComparator,
    by_input: Mapping[str, Mapping[float, AgainstComparator]],
    measure: str | None,
) -> dict[str, Part]:
    """How far each input moves each strategy's ICER and net benefit against the comparator.

    Unless a measure is chosen, the ICER's table is shown if every point has an ICER.
    """
    compared, labels = base.compared, plain_labels(base.compared.scenario)
    money, icers, benefits = currency_of(compared.scenario), [], []
    for name, at_base in base.increments.items():
        icer_rows, benefit_rows = [], []
        for varied, results in by_input.items():
            stop_if_cancelled()
            ends = {"lowest": min(results), "highest": max(results)}
            row = {"strategy": name, "varied": varied, "label": labels[varied], **ends}
            at_ends = {end: results[value].increments[name] for end, value in ends.items()}
            icer_rows.append(row | _icer_bar(compared, at_ends | {"base": at_base}))
            benefit_rows.append(row | _net_benefit_bar(at_ends | {"base": at_base}))
        icers += sorted(icer_rows, key=_icer_swing, reverse=True)
        benefits += sorted(benefit_rows, key=itemgetter("swing"), reverse=True)
    icer, benefit = pd.DataFrame(icers), pd.DataFrame(benefits)
    gains_health = all(increment.effect.sign > 0 for increment in base.increments.values())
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
