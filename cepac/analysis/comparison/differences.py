"""The differences between strategies, and the verdict on each against current practice.

Every strategy meets the same batches of children, so the differences are paired.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cepac._typing import Array
from cepac.analysis.precision import StandardError
from cepac.analysis.psa.information import probability_cost_effective
from cepac.analysis.strategies import HEALTHY_YEARS, Effect, Strategies
from cepac.engine.counts import Counts
from cepac.engine.inputs import build_inputs
from cepac.engine.layout import Layout
from cepac.messages import Amount, Message, Verdict
from cepac.messages.units import UNITS
from cepac.outcomes.contents import Part
from cepac.outcomes.declared import Outcomes, early_months
from cepac.outcomes.tables import Z_95
from cepac.outcomes.totals import batch_error, batch_mean, difference
from cepac.scenario.inputs import currency_of
from cepac.scenario.population import period

AGAINST_COMPARATOR = "against_comparator"  # the name of the table of verdicts
ERRORS_NOTE = Message("comparison.standard-errors")


@dataclass
class BatchSums:
    """Each strategy's outcomes, summed over each batch of children."""

    compared: Strategies
    by_strategy: dict[str, dict[str, Array]]

    @property
    def children(self) -> Array:
        return next(iter(self.by_strategy.values()))["children"]

    @property
    def reference(self) -> str:
        """The comparator, or else the first strategy."""
        return self.compared.comparator or next(iter(self.compared.by_name))

    @property
    def rivals(self) -> list[str]:
        return [name for name in self.compared.by_name if name != self.reference]

    @property
    def has_gain_before_20(self) -> bool:
        return self.compared.effect_before_20 in self.by_strategy[self.reference]

    def stacked(self, outcome: str) -> Array:
        """One outcome's sums as [strategy, batch], with 0 for a strategy that lacks the outcome."""
        zeros = np.zeros(len(self.children))
        return np.array([self.by_strategy[s].get(outcome, zeros) for s in self.compared.by_name])

    def gains(self, outcome: str) -> Array:
        """Each rival's outcome less that of the reference strategy, as [rival, batch]."""
        sums, index = self.stacked(outcome), list(self.compared.by_name).index(self.reference)
        return difference(np.delete(sums, index, axis=0), sums[index])

    def sums(self) -> dict[str, Array]:
        """Cost, effect, any net benefit and the further outcomes, each as [strategy, batch]."""
        compared = self.compared
        sums = {"cost": self.stacked("discounted_cost"), "effect": self.stacked(compared.effect)}
        if compared.threshold is not None:
            sums["net_benefit"] = compared.threshold * sums["effect"] - sums["cost"]
        if self.has_gain_before_20:
            sums["effect_before_20"] = self.stacked(compared.effect_before_20)
        return sums | {name: self.stacked(name) for name in compared.further if name not in sums}

    def differences(self) -> pd.DataFrame:
        """The table of mean differences and standard errors, with a row for each ordered pair."""
        names = np.array(list(self.compared.by_name), object)
        children, sums = self.children, self.sums()
        frames = []
        for position, name in enumerate(names):
            others = np.arange(len(names)) != position
            gains = {key: difference(array[position], array[others]) for key, array in sums.items()}
            if self.compared.threshold is not None:
                gains["net_benefit"] = self.compared.threshold * gains["effect"] - gains["cost"]
            columns = {"strategy": name, "against": names[others]}
            for outcome, gain in gains.items():
                mean, error = batch_mean(gain, children), batch_error(gain, children)
                columns |= {f"incremental_{outcome}": mean, f"incremental_{outcome}_se": error}
                if outcome in ("cost", "effect", "net_benefit"):
                    columns[f"{outcome}_is_noise"] = gain.any(axis=1) & ~(abs(mean) > Z_95 * error)
            if self.compared.has_disability:
                years = self.stacked(HEALTHY_YEARS)
                averted = difference(years[position], years[others])
                columns["dalys_averted"] = batch_mean(averted, children)
                columns["dalys_averted_se"] = batch_error(averted, children)
            columns["icer_se"] = _icer_error(gains["cost"], gains["effect"], children)
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def errors(self) -> dict[str, list[StandardError]]:
        """By outcome, the standard error of each pair's difference."""
        compared, errors = self.compared, defaultdict(list)
        outcomes = {"effect": compared.effect, "cost": "discounted_cost"}
        outcomes |= {name: name for name in compared.further if name not in outcomes}
        outcomes |= {"dalys_averted": HEALTHY_YEARS} if compared.has_disability else {}
        bounds = {name: _bounds(s.values, outcomes) for name, s in compared.by_name.items()}
        for row in self.differences().to_dict("records"):
            left, right = bounds[row["strategy"]], bounds[row["against"]]
            spans = {n: 0 if left[n] == right[n] else max(left[n][0], right[n][0]) for n in left}
            if compared.threshold is not None:
                spans["net_benefit"] = compared.threshold * spans["effect"] + spans["cost"]
            for name, span in spans.items():
                column = name if name == "dalys_averted" else f"incremental_{name}"
                errors[name].append(StandardError(row[f"{column}_se"], span))
        return dict(errors)


def _icer_error(cost: Array, effect: Array, children: Array) -> Array:
    """The standard errors of ICERs by the delta method, from differences as [strategy, batch]."""
    total_cost, total_effect = cost.sum(axis=1, keepdims=True), effect.sum(axis=1, keepdims=True)
    total_effect = np.where(batch_mean(effect, children)[:, None] == 0, np.nan, total_effect)
    spread = batch_error(cost - effect * total_cost / total_effect, children)
    return spread * children.sum() / abs(total_effect[:, 0])


def _bounds(values: Any, outcomes: Mapping[str, str]) -> dict[str, tuple[float, str, float]]:
    """Each outcome's widest range, the model's fingerprint, and the outcome on random counts.

    Two strategies share all three only if the outcome cannot differ between them for any child.
    """
    valuer, fingerprint = Outcomes(values, Layout.of(values)), build_inputs(values).fingerprint()
    arbitrary = Counts(valuer.layout, np.random.default_rng(0).random(valuer.layout.shape[1:]))
    return {
        name: (valuer.span(outcome), fingerprint, valuer.sums(arbitrary, [outcome])[0])
        for name, outcome in outcomes.items()
    }


IDENTICAL, ALL_NOISE = "comparison.identical-outcomes", "comparison.within-noise"
_MANY_BATCHES = 100  # an error from fewer is itself in doubt, so Student's t is used
# By the signs of the differences in cost and health. 0 is within noise, and None is exactly 0.
_FINDINGS = {
    (None, None): IDENTICAL,
    (-1, None): "comparison.saves-for-same-health",
    (1, None): "comparison.costs-for-same-health",
    (-1, 0): "comparison.saves-and-health-is-noise",
    (1, 0): "comparison.costs-and-health-is-noise",
    (None, 1): "comparison.gains-at-same-cost",
    (None, -1): "comparison.loses-at-same-cost",
    (0, 1): "comparison.gains-and-cost-is-noise",
    (0, -1): "comparison.loses-and-cost-is-noise",
    (1, -1): "comparison.costs-and-loses",
    (-1, 1): "comparison.saves-and-gains",
}
# Of a strategy that trades money for health, by the signs of its effect and its net benefit.
_ICER_VERDICTS = {
    (1, 1): "comparison.cost-below-threshold",
    (1, -1): "comparison.cost-above-threshold",
    (-1, 1): "comparison.saving-above-threshold",
    (-1, -1): "comparison.saving-below-threshold",
}


@dataclass(frozen=True)
class Difference:
    """A mean difference per child between two strategies, and its Monte Carlo standard error."""

    mean: float
    error: float
    critical_value: float = Z_95  # standard errors

    @classmethod
    def of(cls, gains: Array, children: Array) -> "Difference":
        """Estimate the difference from its sum, and the number of children, in each batch."""
        batches = len(children)
        critical_value = Z_95 if batches >= _MANY_BATCHES else float(stdtrit(batches - 1, 0.975))
        error = float(batch_error(gains, children)) if gains.any() else 0.0
        return cls(float(batch_mean(gains, children)), error, critical_value)

    @property
    def is_nil(self) -> bool:
        return self.mean == 0 and self.error == 0

    @property
    def sign(self) -> int:
        """The sign of the mean, or 0 if it is not significant at the 5% level."""
        is_significant = abs(self.mean) > self.critical_value * self.error
        return int(math.copysign(1, self.mean)) if is_significant else 0


@dataclass(frozen=True)
class Increment:
    """What a strategy adds to the comparator's cost and health."""

    cost: Difference
    effect: Difference
    life_years: Difference
    net_benefit: Difference | None = None

    @property
    def icer(self) -> float:
        """The ICER, or NaN unless money is traded for a significant gain or loss of health."""
        is_a_trade = self.effect.sign and self.cost.mean * self.effect.mean >= 0
        return self.cost.mean / self.effect.mean + 0.0 if is_a_trade else math.nan

    def finding(self, measure: Effect, currency: str) -> Verdict:
        """The verdict on what a strategy does to cost and health, whatever the threshold."""
        signs = tuple(None if part.is_nil else part.sign for part in (self.cost, self.effect))
        if signs in ((1, 1), (-1, -1)):
            code = measure.cost_code if self.cost.sign > 0 else measure.saving_code
            return Verdict(code, icer=Amount(self.icer, currency))
        if signs == (-1, 1) and self.life_years.sign > 0:
            return Verdict("comparison.saves-money-and-lives")
        code = _FINDINGS.get((signs[0], signs[1]), ALL_NOISE)
        return Verdict(code, cost=Amount(abs(self.cost.mean), currency))

    def verdict(self, measure: Effect, currency: str, threshold: float | None) -> Verdict:
        """A strategy's finding, and whether it is cost-effective unless that is evident."""
        finding, benefit = self.finding(measure, currency), self.net_benefit
        quadrant = self.cost.sign * self.effect.sign  # below 0 if one strategy dominates
        is_evident = self.cost.is_nil or self.effect.is_nil or quadrant < 0
        if threshold is None or benefit is None or is_evident:
            return finding
        if quadrant and benefit.sign:
            code = _ICER_VERDICTS[self.effect.sign, benefit.sign]
        elif quadrant:
            code = "comparison.at-threshold" if benefit.is_nil else "comparison.near-threshold"
        elif benefit.sign:
            is_worth_it = benefit.sign > 0
            code = "comparison.cost-effective" if is_worth_it else "comparison.not-cost-effective"
        elif finding.code == ALL_NOISE:
            return finding
        else:
            code = "comparison.net-benefit-is-noise"
        return Verdict(code, finding=finding, threshold=Amount(threshold, currency))


_QUANTILES = {"lower_95": 0.025, "upper_95": 0.975}


class AgainstComparator(BatchSums):
    """Each strategy's differences from the comparator, by batch of children or draw of a PSA."""

    @classmethod
    def of_sums(cls, compared: Strategies, sums: Array, children: Array) -> "AgainstComparator":
        """Make the differences from sums of `compared.evaluated`, as [strategy, batch, outcome]."""
        by_strategy = {
            name: dict(zip(compared.evaluated, batches.T, strict=True), children=children)
            for name, batches in zip(compared.by_name, sums, strict=True)
        }
        return cls(compared, by_strategy)

    @cached_property
    def columns(self) -> dict[str, Array]:
        """Each difference that the table shows, as [strategy, batch] without the comparator."""
        compared = self.compared
        cost, effect = self.gains("discounted_cost"), self.gains(compared.effect)
        columns = {"incremental_cost": cost, "incremental_effect": effect}
        if compared.has_disability:
            columns["dalys_averted"] = self.gains(HEALTHY_YEARS)
        if self.has_gain_before_20:
            columns["incremental_effect_before_20"] = self.gains(compared.effect_before_20)
        columns["deaths_averted"] = 0.0 - self.gains("early_deaths")
        if any(strategy.values.cohort.exposed for strategy in compared.by_name.values()):
            columns["infections_averted"] = 0.0 - self.gains("infections")
        else:  # No child can be infected, and a 0 would read as a finding.
            columns["infections_averted"] = np.full(cost.shape, np.nan)
        if compared.threshold is not None:
            columns["incremental_net_benefit"] = compared.threshold * effect - cost
        return columns

    @cached_property
    def increments(self) -> dict[str, Increment]:
        columns = self.columns
        gains = [columns["incremental_cost"], columns["incremental_effect"]]
        gains.append(self.gains("discounted_life_years"))
        if self.compared.threshold is not None:
            gains.append(columns["incremental_net_benefit"])
        return {
            name: Increment(*(Difference.of(gain[index], self.children) for gain in gains))
            for index, name in enumerate(self.rivals)
        }

    def part(self) -> Part:
        """The table of a comparison, in which each difference has its standard error."""
        rows = []
        for index, (name, increment) in enumerate(self.increments.items()):
            row: dict[str, Any] = {"strategy": name}
            for column, gains in self.columns.items():
                gain = Difference.of(gains[index], self.children)
                row |= {column: gain.mean, f"{column}_se": gain.error}
                if column == "incremental_effect":
                    row |= {"icer": increment.icer, "icer_se": self._icer_error(index, increment)}
            rows.append(row | self._verdict_cells(increment))
        return self._as_part(rows, "")

    def part_of_draws(self) -> Part:
        """The table of a PSA, with 95% intervals and the probabilities of doing better."""
        rows = []
        for index, (name, increment) in enumerate(self.increments.items()):
            row: dict[str, Any] = {"strategy": name}
            draws = {column: gains[index] for column, gains in self.columns.items()}
            for column, values in draws.items():
                row[column] = values.mean()
                row |= {f"{column}_{end}": np.quantile(values, q) for end, q in _QUANTILES.items()}
            benefit = draws["incremental_net_benefit"]
            chance = probability_cost_effective(np.c_[benefit, np.zeros(len(benefit))])[0]
            row |= {
                "icer": increment.icer,
                "share_saving_money": (draws["incremental_cost"] < 0).mean(),
                "share_gaining_health": (draws["incremental_effect"] > 0).mean(),
                "share_cost_effective": chance,
            }
            rows.append(row | self._verdict_cells(increment, chance))
        return self._as_part(rows, ": means, and the middle 95% of the draws")

    def _icer_error(self, index: int, increment: Increment) -> float:
        """The standard error of one strategy's ICER, by the delta method.

        The table of pairs rounds differently, and a rerun compares the last digit.
        """
        if np.isnan(increment.icer):
            return np.nan
        cost, effect = (self.columns[f"incremental_{name}"][index] for name in ("cost", "effect"))
        residual = Difference.of(cost - increment.icer * effect, self.children)
        return residual.error / abs(increment.effect.mean)

    def _verdict_cells(self, increment: Increment, chance: float | None = None) -> dict[str, str]:
        """A row's verdict in English, and its codes. A PSA adds the probability cost-effective."""
        measure, currency = self.compared.measure, currency_of(self.compared.scenario)
        finding = increment.finding(measure, currency)
        verdict = increment.verdict(measure, currency, self.compared.threshold)
        codes = {"verdict_code": verdict.code, "finding_code": finding.code}
        if chance is not None and finding.code != IDENTICAL:
            verdict = Verdict("comparison.on-average", verdict=verdict, probability=chance)
        return {"verdict": str(verdict), **codes}

    def _as_part(self, rows: list[dict[str, Any]], subtitle: str) -> Part:
        compared = self.compared
        title = (
            f"Against {compared.comparator}, per child, in {currency_of(compared.scenario)}"
            f"{subtitle}. Cost and {compared.measure.gains} are discounted. Deaths averted are "
            f"those {period_of_deaths(compared)}"
        )
        units = {"deaths_averted": "per child", "infections_averted": "per child"}
        units = UNITS | compared.units | units
        units |= {f"{name}_{end}": units[name] for name in self.columns for end in _QUANTILES}
        return Part(title, pd.DataFrame(rows), "headline", units, "share")


def period_of_deaths(compared: Strategies) -> str:
    """The period in which deaths averted are counted, as words for a title."""
    layouts = [(s.values, Layout.of(s.values)) for s in compared.by_name.values()]
    months = {early_months(values, layout) for values, layout in layouts}
    if len(months) > 1:
        return "of periods that differ between the strategies"
    (shared_months,) = months
    within = f"within {period(shared_months)} of entry"
    is_whole = all(layout.follow_up_months == shared_months for _, layout in layouts)
    return f"{within}, which is all of follow-up" if is_whole else within


def verdict_notes(compared: Strategies, part: Part) -> Iterator[Message]:
    """Notes on how to read the verdicts in the table against the comparator."""

    def fingerprint(name: Any) -> str:  # the same if only prices and weights differ
        return build_inputs(compared.by_name[name].values).fingerprint()

    same_health = part.frame["strategy"][part.frame["incremental_effect"] == 0]
    if names := [n for n in same_health if fingerprint(n) != fingerprint(compared.comparator)]:
        yield Message("comparison.no-child-differed", names=names)
    if len(part.frame) > 1:
        yield Message("comparison.several-verdicts", comparator=compared.comparator)


def net_benefit_notes(net_benefit: Array) -> list[Message]:
    return [Message("comparison.negative-net-benefit")] if (net_benefit < 0).any() else []
