"""How far each input moves a strategy's ICER and net benefit against the comparator."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from cepac.analysis.comparison.comparator import Against
from cepac.analysis.comparison.verdicts import Increment
from cepac.analysis.strategies import Strategies
from cepac.evaluate.labels import plain_labels
from cepac.evaluate.parameters import Parameter
from cepac.messages import InputError
from cepac.messages.units import MONEY_PER_CHILD
from cepac.outcomes.contents import Part
from cepac.scenario.inputs import currency_of

MEASURES = ("icer", "net_benefit")
Tried = tuple[Parameter, Mapping[float, Against]]  # an input, and the results at its values


def check_measure(measure: str | None, compared: Strategies, two_way: bool) -> None:
    if measure is not None and measure not in MEASURES:
        raise InputError(f"tornado: '{measure}' is unknown. Choose from: {', '.join(MEASURES)}.")
    if measure is not None and (two_way or compared.comparator is None):
        raise InputError(
            "tornado: this choice is for a one-way analysis against a comparator. "
            f"{'Leave it out' if two_way else 'Give --comparator, or economics.comparator'}."
        )


def tornado_parts(base: Against, tried: list[Tried], measure: str | None) -> dict[str, Part]:
    """A table for each measure. By default the ICER's is shown if every point has one."""
    compared, labels = base.compared, plain_labels(base.compared.scenario)
    money, icers, benefits = currency_of(compared.scenario), [], []
    for name, at_base in base.increments.items():
        own_icers, own_benefits = [], []
        for parameter, results in tried:
            lowest, highest = min(results), max(results)
            row = {"strategy": name, "varied": parameter.name, "label": labels[parameter.name]}
            ends = {"lowest": lowest, "highest": highest}
            points = {end: results[value].increments[name] for end, value in ends.items()}
            points["base"] = at_base
            own_icers.append(row | ends | _icers(compared, points))
            own_benefits.append(row | ends | _benefits(points))
        icers += sorted(own_icers, key=_icer_swing, reverse=True)
        benefits += sorted(own_benefits, key=lambda row: row["swing"], reverse=True)
    icer, benefit = pd.DataFrame(icers), pd.DataFrame(benefits)
    figures = icer.filter(like="icer_at_")
    gains_health = all(one.effect.sign > 0 for one in base.increments.values())
    measure = measure or (
        "icer" if gains_health and figures.notna().all(axis=None) else "net_benefit"
    )
    against = f"against {compared.comparator} at the ends of each range, in {money}"
    per_year = f"{money} per {compared.measure.gained}"
    return {
        "icer_tornado": Part(
            f"The ICER {against} per {compared.measure.gained}"
            + ("" if gains_health else ", or saved for each where health is lost"),
            icer,
            "headline" if measure == "icer" else "detail",
            other_unit=per_year,
        ),
        "net_benefit_tornado": Part(
            f"The incremental net benefit {against} per child",
            benefit,
            "headline" if measure == "net_benefit" else "detail",
            other_unit=MONEY_PER_CHILD,
        ),
    }


def _icers(compared: Strategies, points: Mapping[str, Increment]) -> dict[str, Any]:
    """A figure means the same only within one quadrant: the base case's, if that has an ICER.

    A point in any other has words instead.
    """
    base, money = points["base"], currency_of(compared.scenario)
    side = 1 if math.isnan(base.icer) else base.effect.sign
    figures = {
        end: one.icer if one.effect.sign == side else math.nan for end, one in points.items()
    }
    return {f"icer_at_{end}": icer for end, icer in figures.items()} | {
        f"instead_at_{end}": str(one.finding(compared.measure, money))
        if math.isnan(figures[end])
        else ""
        for end, one in points.items()
    }


def _icer_swing(row: Mapping[str, Any]) -> tuple[int, float]:
    """Inputs that change the quadrant come first."""
    icers = [row[f"icer_at_{end}"] for end in ("base", "lowest", "highest")]
    known = [icer for icer in icers if not math.isnan(icer)] or [0]
    changes = any(math.isnan(icer) != math.isnan(icers[0]) for icer in icers)
    return changes, max(known) - min(known)


def _benefits(points: Mapping[str, Increment]) -> dict[str, float]:
    means = {end: one.net_benefit.mean for end, one in points.items() if one.net_benefit}
    swing = max(means.values()) - min(means.values())
    return {f"net_benefit_at_{end}": mean for end, mean in means.items()} | {"swing": swing}
