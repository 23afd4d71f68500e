"""The differences between strategies. Batches hold the same children, so they are paired."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.precision import StandardError
from cepac.analysis.strategies import HEALTHY_YEARS, Strategies
from cepac.engine.counts import Counts
from cepac.engine.inputs import build_inputs
from cepac.engine.layout import Layout
from cepac.messages import Message
from cepac.messages.units import MONEY
from cepac.outcomes.contents import Part
from cepac.outcomes.declared import Outcomes
from cepac.outcomes.tables import Z_95
from cepac.outcomes.totals import batch_error
from cepac.scenario.inputs import currency_of

ERRORS_NOTE = Message("comparison.standard-errors")
_MOST_NOTES = 10
_ROUNDING = 1e-11  # relative: the same counts, added up in another order


@dataclass(frozen=True)
class BatchSums:
    """Each strategy's outcomes, summed over each batch of children."""

    compared: Strategies
    by_strategy: dict[str, Mapping[str, Array]]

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

    def stacked(self, outcome: str) -> Array:
        """One outcome's sums as [strategy, batch], with 0 for a strategy that lacks the outcome."""
        zeros = np.zeros(len(self.children))
        return np.array([self.by_strategy[s].get(outcome, zeros) for s in self.compared.by_name])

    def gains(self, outcome: str) -> Array:
        """Each rival's outcome less that of the reference strategy, as [rival, batch]."""
        sums, index = self.stacked(outcome), list(self.compared.by_name).index(self.reference)
        gains = np.delete(sums, index, axis=0) - sums[index]
        return np.where(abs(gains) > _ROUNDING * abs(sums[index]), gains, 0.0)

    def sums(self) -> dict[str, Array]:
        """Cost, effect, any net benefit and the further outcomes, each as [strategy, batch]."""
        compared = self.compared
        sums = {"cost": self.stacked("discounted_cost"), "effect": self.stacked(compared.effect)}
        if compared.threshold is not None:
            sums["net_benefit"] = compared.threshold * sums["effect"] - sums["cost"]
        return sums | {name: self.stacked(name) for name in compared.further if name not in sums}

    def differences(self) -> pd.DataFrame:
        """The table of mean differences and standard errors, with a row for each ordered pair."""
        names = np.array(list(self.compared.by_name), object)
        children, sums = self.children, self.sums()
        frames = []
        for position, name in enumerate(names):
            others = np.arange(len(names)) != position
            gains = {outcome: array[position] - array[others] for outcome, array in sums.items()}
            if self.compared.threshold is not None:
                gains["net_benefit"] = self.compared.threshold * gains["effect"] - gains["cost"]
            columns = {"strategy": name, "against": names[others]}
            for outcome, gain in gains.items():
                mean, error = gain.sum(axis=1) / children.sum(), batch_error(gain, children)
                columns |= {f"incremental_{outcome}": mean, f"incremental_{outcome}_se": error}
                if outcome in ("cost", "effect", "net_benefit"):
                    columns[f"{outcome}_is_noise"] = gain.any(axis=1) & ~(abs(mean) > Z_95 * error)
            if self.compared.has_disability:
                years = self.stacked(HEALTHY_YEARS)
                averted = years[position] - years[others]
                columns["dalys_averted"] = averted.sum(axis=1) / children.sum()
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
    total_effect = np.where(total_effect == 0, np.nan, total_effect)
    spread = batch_error(cost - effect * total_cost / total_effect, children)
    return spread * children.sum() / abs(total_effect[:, 0])


def _bounds(values: Any, outcomes: Mapping[str, str]) -> dict[str, tuple[float, str, float]]:
    """Each outcome's widest range, the model's fingerprint, and the outcome on random counts.

    Two strategies share all three only if the outcome cannot differ between them for any child.
    """
    valuer, model = Outcomes(values, Layout.of(values)), build_inputs(values).fingerprint()
    arbitrary = Counts(valuer.layout, np.random.default_rng(0).random(valuer.layout.shape[1:]))
    return {
        name: (valuer.span(outcome), model, valuer.sums(arbitrary, [outcome])[0])
        for name, outcome in outcomes.items()
    }


def noise_notes(compared: Strategies, pairs: pd.DataFrame) -> Iterator[Message]:
    """A note on each pair of strategies whose difference in cost or health is within noise."""
    position = {name: index for index, name in enumerate(compared.by_name)}
    is_first = pairs["strategy"].map(position) < pairs["against"].map(position)
    noisy = pairs[is_first & (pairs["cost_is_noise"] | pairs["effect_is_noise"])]
    years = compared.measure.years
    for row in noisy.head(_MOST_NOTES).to_dict("records"):
        code = "comparison.noisy-cost" if row["cost_is_noise"] else "comparison.noisy-effect"
        if row["cost_is_noise"] and row["effect_is_noise"]:
            code = "comparison.noisy-cost-and-effect"
        yield Message(code, strategy=row["strategy"], against=row["against"], years=years)
    if len(noisy) > _MOST_NOTES:
        yield Message("comparison.more-noisy-pairs", count=len(noisy) - _MOST_NOTES)


# By column: the outcome, the sign of a gain in it, and the column of its cost.
_GAINS = {
    "infections_averted": ("infections", -1, "cost_per_infection_averted"),
    "more_children_found": ("children_found", 1, "cost_per_child_found"),
}


def averted_parts(batches: BatchSums) -> dict[str, Part]:
    """The table of infections averted and children found, if any strategy changes either."""
    names, against, children = batches.rivals, batches.reference, batches.children
    cost = batches.gains("discounted_cost").sum(axis=1)
    columns: dict[str, Any] = {}
    for name, (outcome, sign, cost_column) in _GAINS.items():
        if (gain := sign * batches.gains(outcome)).any():
            total, error = gain.sum(axis=1) + 0.0, batch_error(gain, children) * children.sum()
            unit_cost = cost / np.where(total > Z_95 * error, total, np.nan)
            columns |= {name: total, f"{name}_se": error, cost_column: unit_cost}
    if not columns:
        return {}
    frame = pd.DataFrame({"strategy": names, "against": against, "added_cost": cost, **columns})
    title = (
        f"Among all {children.sum():,.0f} simulated children, with all discounted costs in "
        f"{currency_of(batches.compared.scenario)}. A cost for each needs a clear gain"
    )
    units = dict.fromkeys(_GAINS, "children")
    return {"averted": Part(title, frame, "headline", units, MONEY)}
