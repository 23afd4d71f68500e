"""The draws of a probabilistic analysis, as tables that people read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.comparison import comparator
from cepac.analysis.comparison.frontier import rank
from cepac.analysis.psa import information
from cepac.analysis.strategies import Strategies
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part
from cepac.scenario.inputs import currency_of

_THRESHOLDS = 101  # from 0 to twice the chosen one, or further if an ICER lies beyond
_MOST_NOISE = 0.1


@dataclass(frozen=True)
class Sample:
    compared: Strategies
    halves: Array  # summed over children: [draw, strategy, half, outcome]
    children: Array  # [half]
    inputs: pd.DataFrame
    natural_histories: pd.DataFrame  # or the sets of a fit to outcomes
    are_fitted: bool = False

    @cached_property
    def outcomes(self) -> dict[str, Array]:
        """Per child: [draw, strategy]."""
        return self._named(self.halves.sum(axis=2) / self.children.sum())

    @cached_property
    def preferred(self) -> int:
        return int(self.outcomes["net_benefit"].mean(axis=0).argmax())

    @property
    def names(self) -> Array:
        return np.array(list(self.compared.by_name), object)

    @property
    def _reference(self) -> int:
        """The strategy that differences are from."""
        name = self.compared.comparator
        return list(self.names).index(name) if name else self.preferred

    @cached_property
    def _against(self) -> dict[str, Part]:
        """The table against the comparator, if there is one."""
        if not self.compared.comparator:
            return {}
        means = self.halves.sum(axis=2).swapaxes(0, 1) / self.children.sum()
        against = comparator.Against.of_sums(self.compared, means, np.ones(len(self.halves)))
        return {comparator.NAME: against.part_of_draws()}

    def parts(self) -> dict[str, Part]:
        money, reference = currency_of(self.compared.scenario), self.names[self._reference]
        draws, strategies = self.halves.shape[:2]
        by_draw = {
            "draw": np.repeat(np.arange(draws), strategies),
            "strategy": np.tile(self.names, draws),
            **{name: values.ravel() for name, values in self.outcomes.items()},
        }
        clashes = {name: f"{name}_of_set" for name in self.inputs}
        drawn = self.inputs.join(self.natural_histories.rename(columns=clashes))
        units, further = dict.fromkeys(drawn.columns, OF_THE_INPUT), self.compared.units
        means = f"Means over the draws, per child, in {money}{self.compared.which_icer()}"
        differences = f"The same, as differences from {reference}, in {money}"
        worth = f"What it would be worth to know each input exactly, in {money} per child"
        middle, curves = (
            f"The middle 95% of the draws, in {money}",
            f"Acceptability and EVPI by threshold, in {money}",
        )
        return self._against | {
            "summary": Part(means, self._summary(), "headline", further),
            "intervals": Part(middle, self._intervals(), "headline"),
            "increments": Part(differences, self._intervals(self._reference), "headline"),
            "information": Part(worth, self._information(), "headline"),
            "acceptability": Part(curves, self._curves(), units=further),
            "draws": Part("Outcomes in each draw", pd.DataFrame(by_draw), "bulk", further),
            "drawn_inputs": Part("Inputs in each draw", drawn, "bulk", units),
        }

    def notes(self) -> list[str]:
        share = information.probability_cost_effective(self.outcomes["net_benefit"])[self.preferred]
        noise = self._noise("net_benefit", self.preferred)
        advice = " It widens the intervals and raises the EVPI: simulate more children a draw."
        first = self._against.get(comparator.NAME)
        return [
            *(comparator.verdict_notes(self.compared, first) if first else ()),
            f"{self.compared.at_threshold()}, {self.names[self.preferred]} has the highest mean "
            f"net benefit, and is cost-effective in {share:.1%} of the draws.",
            *comparator.net_benefit_notes(self.outcomes["net_benefit"].mean(axis=0)),
            f"Monte Carlo noise, the play of chance among the simulated children, makes up to "
            f"{noise:.1%} of the variance of a difference in net benefit."
            f"{advice if noise > _MOST_NOISE else ''}",
            *(self._health_notes() if first else ()),
        ]

    def _health_notes(self) -> list[str]:
        noise = self._noise(self.compared.effect, self._reference)
        note = (
            f"Noise makes up to {noise:.1%} of the variance of the gain in health. That widens its "
            "interval, and moves the probability of gaining health towards 50%."
        )
        return [note] if noise > _MOST_NOISE else []

    def _noise(self, outcome: str, against: int) -> float:
        """Its largest share in the variance of a difference."""
        increments = self._intervals(against).set_index("outcome")
        return float(increments["share_of_variance_from_noise"][[outcome]].fillna(0).max())

    def _named(self, values: Array) -> dict[str, Array]:
        named = dict(zip(self.compared.outcomes, np.moveaxis(values, -1, 0), strict=False))
        effect, cost = named[self.compared.effect], named["discounted_cost"]
        benefit = self.compared.needed_threshold() * effect - cost
        return {self.compared.effect: effect, **named, "net_benefit": benefit}

    def _summary(self) -> pd.DataFrame:
        means = {name: values.mean(axis=0) for name, values in self.outcomes.items()}
        icer, status, _ = rank(means["discounted_cost"], means[self.compared.effect])
        best = information.probability_cost_effective(self.outcomes["net_benefit"])
        return pd.DataFrame(
            {"strategy": self.names, **means, "status": status, "icer": icer, "share_best": best}
        )

    def _intervals(self, against: int | None = None) -> pd.DataFrame:
        """Each outcome's mean and interval. The gap between a draw's halves measures the noise."""
        gaps = self._named(np.diff(self.halves / self.children[:, None], axis=2)[:, :, 0])
        to_whole = self.children.prod() / self.children.sum() ** 2
        rows = []
        for outcome, values in self.outcomes.items():
            gap = gaps[outcome]
            if against is not None:
                values, gap = (each - each[:, [against]] for each in (values, gap))
            for index, name in enumerate(self.names):
                if index != against:
                    own, noise = values[:, index], (gap[:, index] ** 2).mean() * to_whole
                    share = min(noise / own.var(ddof=1), 1) if own.var() else np.nan
                    error = own.std(ddof=1) / np.sqrt(len(own))
                    ends = np.quantile(own, [0.025, 0.975])
                    rows.append((outcome, name, own.mean(), error, *ends, share))
        columns = ["outcome", "strategy", "mean", "mean_se", "percentile_2_5", "percentile_97_5"]
        return pd.DataFrame(rows, columns=[*columns, "share_of_variance_from_noise"])

    def _information(self) -> pd.DataFrame:
        benefit = self.outcomes["net_benefit"]
        groups = {str(name): self.inputs[[name]].to_numpy() for name in self.inputs}
        if self.are_fitted:
            groups["The calibrated set"] = _distinct(self.natural_histories.to_numpy())
        elif self.natural_histories.shape[1]:
            groups["The natural-history set"] = self.natural_histories.to_numpy()
        whole = information.expected_loss(benefit)
        # A regression can overshoot, but a part is never worth more than the whole.
        values = {name: min(information.evppi(benefit, own), whole) for name, own in groups.items()}
        rows = [("All inputs (EVPI)", whole), *sorted(values.items(), key=lambda row: -row[1])]
        return pd.DataFrame(rows, columns=["varied", "value_of_information"])

    def _curves(self) -> pd.DataFrame:
        cost, effect = self.outcomes["discounted_cost"], self.outcomes[self.compared.effect]
        chosen = self.compared.needed_threshold()
        icers = np.nan_to_num(rank(cost.mean(axis=0), effect.mean(axis=0))[0])
        top = max(2 * chosen, min(1.5 * icers.max(), 10 * chosen or np.inf)) or 1
        thresholds = np.union1d(np.linspace(0, top, _THRESHOLDS).round(9), [chosen])
        best = (np.outer(thresholds, effect.mean(axis=0)) - cost.mean(axis=0)).argmax(axis=1)
        columns = {
            "threshold": np.repeat(thresholds, len(self.names)),
            "strategy": np.tile(self.names, len(thresholds)),
            "share_best": information.acceptability(cost, effect, thresholds).ravel(),
            "preferred": (np.arange(len(self.names)) == best[:, None]).ravel(),
            "evpi": np.repeat(information.evpi(cost, effect, thresholds), len(self.names)),
        }
        return pd.DataFrame(columns)


def _distinct(columns: Array) -> Array:
    """One column for all the cells that a multiplier moves, or a regression would have too many."""
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    scores = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    repeats = np.tril(scores.T @ scores / len(scores) > 1 - 1e-9, -1)
    return columns[:, ~repeats.any(axis=1)]
