"""The differences between strategies. Batches hold the same children, so they are paired."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.precision import StandardError
from cepac.analysis.strategies import HEALTHY_YEARS, Strategies
from cepac.engine.counts import Counts
from cepac.engine.layout import Layout
from cepac.engine.model import build_model
from cepac.messages.units import MONEY
from cepac.outcomes.contents import Part
from cepac.outcomes.declared import Outcomes
from cepac.outcomes.tables import Z_95
from cepac.outcomes.totals import batch_error
from cepac.scenario.inputs import currency_of

ERRORS_NOTE = (
    "A standard error (SE) measures only Monte Carlo noise: the play of chance among the simulated "
    "children, which shrinks with more of them. The inputs are uncertain too, and that is not in "
    "the SE. A probabilistic sensitivity analysis (PSA) measures it."
)

_MOST_NOTES = 10
_ROUNDING = 1e-11  # relative: the same counts, added up in another order


@dataclass(frozen=True)
class Batches:
    """Each strategy's outcomes, summed over each batch of children."""

    compared: Strategies
    by_strategy: Mapping[str, Mapping[str, Array]]

    @property
    def children(self) -> Array:
        return next(iter(self.by_strategy.values()))["children"]

    def of(self, outcome: str) -> Array:
        """[strategy, batch]. It is 0 where a strategy does not have it."""
        zeros = np.zeros(len(self.children))
        return np.array([self.by_strategy[s].get(outcome, zeros) for s in self.compared.by_name])

    def gains(self, outcome: str, against: str) -> Array:
        """[each other strategy, batch]: what it adds to this one's outcome."""
        sums, at = self.of(outcome), list(self.compared.by_name).index(against)
        gains = np.delete(sums, at, axis=0) - sums[at]
        return np.where(abs(gains) > _ROUNDING * abs(sums[at]), gains, 0.0)

    def sums(self) -> dict[str, Array]:
        """[strategy, batch] of cost, effect, net benefit if it has a threshold, and the further."""
        compared = self.compared
        sums = {"cost": self.of("discounted_cost"), "effect": self.of(compared.effect)}
        if compared.threshold is not None:
            sums["net_benefit"] = compared.threshold * sums["effect"] - sums["cost"]
        return sums | {name: self.of(name) for name in compared.further if name not in sums}

    def differences(self) -> pd.DataFrame:
        """A row for each strategy against each other."""
        names = np.array(list(self.compared.by_name), object)
        children, sums = self.children, self.sums()
        frames = []
        for position, name in enumerate(names):
            others = np.arange(len(names)) != position
            gains = {outcome: own[position] - own[others] for outcome, own in sums.items()}
            if self.compared.threshold is not None:
                gains["net_benefit"] = self.compared.threshold * gains["effect"] - gains["cost"]
            columns = {"strategy": name, "against": names[others]}
            for outcome, gain in gains.items():
                mean, error = gain.sum(axis=1) / children.sum(), batch_error(gain, children)
                columns |= {f"incremental_{outcome}": mean, f"incremental_{outcome}_se": error}
                if outcome in ("cost", "effect", "net_benefit"):
                    columns[f"{outcome}_is_noise"] = gain.any(axis=1) & ~(abs(mean) > Z_95 * error)
            if self.compared.has_disability:
                years = self.of(HEALTHY_YEARS)
                averted = years[position] - years[others]
                columns["dalys_averted"] = averted.sum(axis=1) / children.sum()
                columns["dalys_averted_se"] = batch_error(averted, children)
            frames.append(pd.DataFrame(columns).assign(icer_se=_icer_error(gains, children)))
        return pd.concat(frames, ignore_index=True)

    def errors(self) -> dict[str, list[StandardError]]:
        """By outcome, the standard error of each pair's difference."""
        compared, errors = self.compared, defaultdict(list)
        outcomes = {"effect": compared.effect, "cost": "discounted_cost"}
        outcomes |= {name: name for name in compared.further if name not in outcomes}
        outcomes |= {"dalys_averted": HEALTHY_YEARS} if compared.has_disability else {}
        bounds = {name: _bounds(one.values, outcomes) for name, one in compared.by_name.items()}
        for row in self.differences().to_dict("records"):
            ours, theirs = bounds[row["strategy"]], bounds[row["against"]]
            spans = {n: 0 if ours[n] == theirs[n] else max(ours[n][0], theirs[n][0]) for n in ours}
            if compared.threshold is not None:
                spans["net_benefit"] = compared.threshold * spans["effect"] + spans["cost"]
            for name, span in spans.items():
                column = name if name == "dalys_averted" else f"incremental_{name}"
                errors[name].append(StandardError(row[f"{column}_se"], span))
        return dict(errors)


def _icer_error(gains: Mapping[str, Array], children: Array) -> Array:
    """The standard error of each ICER, by the delta method."""
    cost, effect = (gains[name].sum(axis=1, keepdims=True) for name in ("cost", "effect"))
    effect = np.where(effect == 0, np.nan, effect)
    spread = batch_error(gains["cost"] - gains["effect"] * cost / effect, children)
    return spread * children.sum() / abs(effect[:, 0])


def _bounds(values: Any, outcomes: Mapping[str, str]) -> dict[str, tuple[float, str, float]]:
    """Each outcome's span, and what two strategies share only if no child differs between them.

    That takes the same model, and the same value put on any counts: arbitrary ones will show it.
    """
    own, model = Outcomes(values, Layout.of(values)), build_model(values).fingerprint()
    arbitrary = Counts(own.layout, np.random.default_rng(0).random(own.layout.shape[1:]))
    return {
        name: (own.span(outcome), model, own.sums(arbitrary, [outcome])[0])
        for name, outcome in outcomes.items()
    }


def noise_notes(compared: Strategies, pairs: pd.DataFrame) -> list[str]:
    position = {name: at for at, name in enumerate(compared.by_name)}
    is_first = pairs["strategy"].map(position) < pairs["against"].map(position)
    noisy = pairs[is_first & (pairs["cost_is_noise"] | pairs["effect_is_noise"])]
    words, notes = {"cost": "cost", "effect": f"{compared.measure.year}s"}, []
    for row in noisy.head(_MOST_NOTES).to_dict("records"):
        what = " and in ".join(text for name, text in words.items() if row[f"{name}_is_noise"])
        notes.append(
            f"The difference between {row['strategy']} and {row['against']} in {what} is within "
            "Monte Carlo noise. Simulate more children."
        )
    if len(noisy) > _MOST_NOTES:
        notes.append(f"So are {len(noisy) - _MOST_NOTES:,} more: see the table differences.")
    return notes


# By column: the outcome, the sign of a gain in it, and the column of its cost.
_GAINS = {
    "infections_averted": ("infections", -1, "cost_per_infection_averted"),
    "more_children_found": ("children_found", 1, "cost_per_child_found"),
}


def averted_parts(batches: Batches) -> dict[str, Part]:
    """Against the comparator, or else the first strategy. Only gains that some have appear."""
    names, children = list(batches.compared.by_name), batches.children
    against = batches.compared.comparator or names[0]
    names.remove(against)
    cost = batches.gains("discounted_cost", against).sum(axis=1)
    columns: dict[str, Any] = {}
    for name, (outcome, sign, price) in _GAINS.items():
        if (gain := sign * batches.gains(outcome, against)).any():
            total, error = gain.sum(axis=1) + 0.0, batch_error(gain, children) * children.sum()
            each = cost / np.where(total > Z_95 * error, total, np.nan)
            columns |= {name: total, f"{name}_se": error, price: each}
    if not columns:
        return {}
    frame = pd.DataFrame({"strategy": names, "against": against, "added_cost": cost, **columns})
    title = (
        f"Among all {children.sum():,.0f} simulated children, with all discounted costs in "
        f"{currency_of(batches.compared.scenario)}. A cost for each needs a clear gain"
    )
    units = dict.fromkeys(_GAINS, "children")
    return {"averted": Part(title, frame, "headline", units, MONEY)}
