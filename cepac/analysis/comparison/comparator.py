"""The table `against_comparator`: each strategy against current practice, with a verdict."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.comparison.differences import Batches
from cepac.analysis.comparison.verdicts import Difference, Increment
from cepac.analysis.psa.information import probability_cost_effective
from cepac.analysis.strategies import HEALTHY_YEARS, Strategies
from cepac.engine.layout import Layout
from cepac.engine.model import build_model
from cepac.messages.units import UNITS
from cepac.outcomes.contents import Part
from cepac.outcomes.declared import early_months
from cepac.scenario.inputs import currency_of
from cepac.scenario.population import period

NAME = "against_comparator"
_ENDS = {"lower_95": 0.025, "upper_95": 0.975}


@dataclass(frozen=True)
class Against:
    """The comparator's rivals. A batch is some children, or one draw of a PSA."""

    batches: Batches

    @classmethod
    def of_sums(cls, compared: Strategies, sums: Array, children: Array) -> "Against":
        """From [strategy, batch, outcome], for the outcomes that are evaluated."""
        by_strategy = {
            name: dict(zip(compared.evaluated, own.T, strict=True), children=children)
            for name, own in zip(compared.by_name, sums, strict=True)
        }
        return cls(Batches(compared, by_strategy))

    @property
    def compared(self) -> Strategies:
        return self.batches.compared

    def gains(self, outcome: str) -> Array:
        """[rival, batch]"""
        return self.batches.gains(outcome, str(self.compared.comparator))

    @cached_property
    def columns(self) -> dict[str, Array]:
        """[rival, batch] of each difference that the table shows."""
        compared, values = self.compared, [one.values for one in self.compared.by_name.values()]
        cost, effect = self.gains("discounted_cost"), self.gains(compared.effect)
        columns = {"incremental_cost": cost, "incremental_effect": effect}
        if compared.has_disability:
            columns["dalys_averted"] = self.gains(HEALTHY_YEARS)
        columns["deaths_averted"] = 0.0 - self.gains("early_deaths")
        if any(own.cohort.exposed for own in values):
            columns["infections_averted"] = 0.0 - self.gains("infections")
        else:  # None can be, and a 0 would read as a finding.
            columns["infections_averted"] = np.full(cost.shape, np.nan)
        if compared.threshold is not None:
            columns["incremental_net_benefit"] = compared.threshold * effect - cost
        return columns

    @cached_property
    def increments(self) -> dict[str, Increment]:
        columns = self.columns
        parts = [columns["incremental_cost"], columns["incremental_effect"]]
        parts.append(self.gains("discounted_life_years"))
        if self.compared.threshold is not None:
            parts.append(columns["incremental_net_benefit"])
        return {
            name: Increment(*(self._difference(part[at]) for part in parts))
            for at, name in enumerate(self.compared.rivals)
        }

    def part(self) -> Part:
        """With standard errors."""
        rows = []
        for at, (name, increment) in enumerate(self.increments.items()):
            row: dict[str, Any] = {"strategy": name}
            for column, gains in self.columns.items():
                difference = self._difference(gains[at])
                row |= {column: difference.mean, f"{column}_se": difference.error}
                if column == "incremental_effect":
                    row |= {"icer": increment.icer, "icer_se": self._icer_error(at, increment)}
            rows.append(row | {"verdict": self._verdict(increment)})
        return self._as_part(rows, "")

    def part_of_draws(self) -> Part:
        """With the middle 95% of the draws, and the chances of doing better than the comparator."""
        rows = []
        for at, (name, increment) in enumerate(self.increments.items()):
            row: dict[str, Any] = {"strategy": name}
            draws = {column: gains[at] for column, gains in self.columns.items()}
            for column, own in draws.items():
                row[column] = own.mean()
                row |= {f"{column}_{end}": np.quantile(own, share) for end, share in _ENDS.items()}
            benefit = draws["incremental_net_benefit"]
            chance = probability_cost_effective(np.c_[benefit, np.zeros(len(benefit))])[0]
            verdict = self._verdict(increment)
            if not (increment.cost.is_nil and increment.effect.is_nil):
                verdict = f"on average, {verdict} (probability cost-effective: {chance:.1%})"
            row |= {
                "icer": increment.icer,
                "share_saving_money": (draws["incremental_cost"] < 0).mean(),
                "share_gaining_health": (draws["incremental_effect"] > 0).mean(),
                "share_cost_effective": chance,
            }
            rows.append(row | {"verdict": verdict})
        return self._as_part(rows, ": means, and the middle 95% of the draws")

    def _difference(self, gains: Array) -> Difference:
        return Difference.of(gains, self.batches.children)

    def _icer_error(self, at: int, increment: Increment) -> float:
        """By the delta method."""
        if np.isnan(increment.icer):
            return np.nan
        cost, effect = (self.columns[f"incremental_{name}"][at] for name in ("cost", "effect"))
        return self._difference(cost - increment.icer * effect).error / abs(increment.effect.mean)

    def _verdict(self, increment: Increment) -> str:
        compared = self.compared
        return increment.verdict(
            compared.measure, currency_of(compared.scenario), compared.threshold
        )

    def _as_part(self, rows: list[dict[str, Any]], kind: str) -> Part:
        compared = self.compared
        title = (
            f"Against {compared.comparator}, per child, in {currency_of(compared.scenario)}{kind}. "
            f"Cost and {compared.measure.gains} are discounted. Deaths averted are those "
            f"{period_of_deaths(compared)}"
        )
        units = {"deaths_averted": "per child", "infections_averted": "per child"}
        units = UNITS | compared.units | units
        units |= {f"{name}_{end}": units[name] for name in self.columns for end in _ENDS}
        return Part(title, pd.DataFrame(rows), "headline", units, "share")


def period_of_deaths(compared: Strategies) -> str:
    """In which deaths averted are counted."""
    layouts = [(one.values, Layout.of(one.values)) for one in compared.by_name.values()]
    months = {early_months(values, layout) for values, layout in layouts}
    if len(months) > 1:
        return "of periods that differ between the strategies"
    (only,) = months
    within = f"within {period(only)} of entry"
    is_whole = all(layout.follow_up_months == only for _, layout in layouts)
    return f"{within}, which is all of follow-up" if is_whole else within


def verdict_notes(compared: Strategies, part: Part) -> list[str]:
    """How to read the verdicts, which are in the table."""
    rows, notes = part.frame.to_dict("records"), []
    level = [row["strategy"] for row in rows if row["incremental_effect"] == 0]
    if unseen := [name for name in level if _may_differ(compared, name)]:
        notes.append(
            f"No simulated child's health differed under {', '.join(unseen)}, though the clinical "
            "inputs do. A rare difference may show with more children."
        )
    if len(rows) > 1:
        notes.append(
            f"Each verdict is against {compared.comparator} alone. To choose one strategy of "
            "several, take the highest net benefit."
        )
    return notes


def _may_differ(compared: Strategies, name: str) -> bool:
    """Whether it differs from the comparator in more than prices and weights."""
    pair = compared.by_name[name], compared.by_name[str(compared.comparator)]
    return len({build_model(one.values).fingerprint() for one in pair}) > 1


def net_benefit_notes(net_benefit: Array) -> list[str]:
    note = (
        "A net benefit is below 0 where all of a child's care costs more than the child's years "
        "are worth at the threshold. That can be so under every strategy, and is no verdict on "
        "one: what decides is the difference between strategies."
    )
    return [note] if (net_benefit < 0).any() else []
