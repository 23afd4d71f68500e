"""How far each input moves a strategy's ICER and net benefit against the comparator."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from cepac.analysis.comparison.comparator import Against
from cepac.analysis.comparison.verdicts import Increment
from cepac.analysis.strategies import Strategies
from cepac.evaluate.labels import plain_labels
from cepac.messages.units import MONEY_PER_CHILD
from cepac.outcomes.contents import Part
from cepac.scenario.inputs import currency_of

MEASURES = ("icer", "net_benefit")


def tornado_parts(
    base: Against, by_input: Mapping[str, Mapping[float, Against]], measure: str | None
) -> dict[str, Part]:
    """A table for each measure. By default the ICER's is shown if no point lacks an ICER."""
    compared, labels = base.compared, plain_labels(base.compared.scenario)
    money, icers, benefits = currency_of(compared.scenario), [], []
    for name, at_base in base.increments.items():
        icer_rows, benefit_rows = [], []
        for varied, results in by_input.items():
            lowest, highest = min(results), max(results)
            row = {"strategy": name, "varied": varied, "label": labels[varied]}
            ends = {"lowest": lowest, "highest": highest}
            points = {end: results[value].increments[name] for end, value in ends.items()}
            points["base"] = at_base
            icer_rows.append(row | ends | _icers(compared, points))
            benefit_rows.append(row | ends | _benefits(points))
        icers += sorted(icer_rows, key=_icer_swing, reverse=True)
        benefits += sorted(benefit_rows, key=lambda row: row["swing"], reverse=True)
    icer, benefit = pd.DataFrame(icers), pd.DataFrame(benefits)
    figures = icer.filter(like="icer_at_")
    gains_health = all(increment.effect.sign > 0 for increment in base.increments.values())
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
    """The ICER at each point, or a finding in words where the point is in another quadrant.

    ICERs compare only within one quadrant: the base case's, if that has an ICER.
    """
    base, money = points["base"], currency_of(compared.scenario)
    side = 1 if math.isnan(base.icer) else base.effect.sign
    figures = {
        end: increment.icer if increment.effect.sign == side else math.nan
        for end, increment in points.items()
    }
    return {f"icer_at_{end}": icer for end, icer in figures.items()} | {
        f"instead_at_{end}": str(increment.finding(compared.measure, money))
        if math.isnan(figures[end])
        else ""
        for end, increment in points.items()
    }


def _icer_swing(row: Mapping[str, Any]) -> tuple[int, float]:
    """The sort key of a tornado's bar: a change of quadrant ranks above any swing in the ICER."""
    icers = [row[f"icer_at_{end}"] for end in ("base", "lowest", "highest")]
    known = [icer for icer in icers if not math.isnan(icer)] or [0]
    changes = any(math.isnan(icer) != math.isnan(icers[0]) for icer in icers)
    return changes, max(known) - min(known)


def _benefits(points: Mapping[str, Increment]) -> dict[str, float]:
    means = {
        end: increment.net_benefit.mean
        for end, increment in points.items()
        if increment.net_benefit
    }
    swing = max(means.values()) - min(means.values())
    return {f"net_benefit_at_{end}": mean for end, mean in means.items()} | {"swing": swing}
