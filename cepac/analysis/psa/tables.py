"""The tables of a PSA.

A decision has intervals, acceptability and the value of information. An adult model's outcomes
have intervals, and their correlations with the inputs.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.comparison.differences import (
    AGAINST_COMPARATOR,
    AgainstComparator,
    net_benefit_notes,
    verdict_notes,
)
from cepac.analysis.comparison.frontier import rank
from cepac.analysis.psa import information
from cepac.analysis.psa.calibrated_sets import CalibratedSets
from cepac.analysis.study import PERCENTILES, DecisionStudy, OutcomeStudy, ProjectionStudy, Tables
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import Caution, Message, Verdict
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part
from cepac.outcomes.totals import difference
from cepac.scenario.inputs import currency_of

_THRESHOLDS = 101  # from 0 to twice the chosen one, or further if an ICER lies beyond
_MOST_NOISE = 0.1
_MOST_COLUMNS = 8


class Sample:
    """A PSA's draws. Each draw's children are in two halves, which differ by noise alone."""

    def __init__(self, study: DecisionStudy, halves: Array) -> None:
        """From the sums over children, as [draw, strategy, half, outcome]."""
        self.study, self.compared, self.halves = study, study.compared, halves
        self.names = np.array(list(self.compared.by_name), object)
        self.children = np.array(study.model.batch_sizes)  # in each half
        self.means = halves.sum(axis=2) / self.children.sum()
        self.outcomes = self._by_outcome(self.means)  # each per child, as [draw, strategy]
        self.preferred = int(self.outcomes["net_benefit"].mean(axis=0).argmax())
        name = self.compared.comparator  # Differences are from it, or else from the preferred.
        self.reference = list(self.names).index(name) if name else self.preferred

    def tables(
        self, drawn: pd.DataFrame, picked_sets: pd.DataFrame, sets: CalibratedSets
    ) -> Tables:
        """Tabulate the draws, beside their drawn inputs and the calibrated set that each took."""
        money, reference = currency_of(self.compared.scenario), self.names[self.reference]
        draws, strategies = self.halves.shape[:2]
        by_draw = {
            "draw": np.repeat(np.arange(draws), strategies),
            "strategy": np.tile(self.names, draws),
            **{name: values.ravel() for name, values in self.outcomes.items()},
        }
        inputs = drawn.join(picked_sets.rename(columns={name: f"{name}_of_set" for name in drawn}))
        units, further = dict.fromkeys(inputs.columns, OF_THE_INPUT), self.compared.units
        means = f"Means over the draws, per child, in {money}{self.compared.which_icer()}"
        differences = f"The same, as differences from {reference}, in {money}"
        worth = f"What it would be worth to know each input exactly, in {money} per child"
        middle = f"The middle 95% of the draws, in {money}"
        curves = f"Acceptability and EVPI by threshold, in {money}"
        each_draw = f"Outcomes in each draw (money in {money})"
        parts = {
            "summary": Part(means, self._summary(), "headline", further),
            "intervals": Part(middle, self._intervals(), "headline"),
            "increments": Part(differences, self._intervals(self.reference), "headline"),
            "information": Part(worth, self._information(drawn, picked_sets, sets), "headline"),
            "acceptability": Part(curves, self._curves(), units=further),
            "draws": Part(each_draw, pd.DataFrame(by_draw), "bulk", further),
            "drawn_inputs": Part("Inputs in each draw", inputs, "bulk", units),
        }
        title_end = " of {children:,} children, seed {seed}".format(**self.study.settings)
        notes = list(self._notes())
        notes += [Message("psa.others-fixed-without-sets")] if picked_sets.empty else []
        if self.compared.comparator:
            sums = self.means.swapaxes(0, 1)
            against = AgainstComparator.of_sums(self.compared, sums, np.ones(draws))
            parts = {AGAINST_COMPARATOR: (part := against.part_of_draws()), **parts}
            notes = [*verdict_notes(self.compared, part), *notes]
        return Tables(parts, notes, title_end)

    def _notes(self) -> Iterator[Message]:
        """Notes on the preferred strategy, and on how much of the spread is Monte Carlo noise."""
        benefit = self.outcomes["net_benefit"]
        yield Verdict(
            "psa.preferred",
            threshold=self.compared.at_threshold(),
            strategy=self.names[self.preferred],
            share=information.probability_cost_effective(benefit)[self.preferred],
        )
        yield from net_benefit_notes(benefit.mean(axis=0))
        noise = self._noise_share("net_benefit", self.preferred)
        yield Message("psa.much-noise" if noise > _MOST_NOISE else "psa.noise", share=noise)
        noise = self._noise_share(self.compared.effect, self.reference)
        if self.compared.comparator and noise > _MOST_NOISE:
            yield Message("psa.noisy-health", share=noise)

    def _noise_share(self, outcome: str, against: int) -> float:
        """The largest share of Monte Carlo noise in the variance of an outcome's differences."""
        increments = self._intervals(against).set_index("outcome")
        return float(increments["share_of_variance_from_noise"][[outcome]].fillna(0).max())

    def _by_outcome(self, values: Array) -> dict[str, Array]:
        """Split values along their last axis into the reported outcomes, and add net benefit."""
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
        gaps = self._by_outcome(np.diff(self.halves / self.children[:, None], axis=2)[:, :, 0])
        to_whole = self.children.prod() / self.children.sum() ** 2
        rows = []
        for outcome, values in self.outcomes.items():
            gap = gaps[outcome]
            if against is not None:
                values, gap = (difference(array, array[:, [against]]) for array in (values, gap))
            for index, name in enumerate(self.names):
                if index != against:
                    stop_if_cancelled()
                    draws, noise = values[:, index], (gap[:, index] ** 2).mean() * to_whole
                    share = min(noise / draws.var(ddof=1), 1) if draws.var() else np.nan
                    error = draws.std(ddof=1) / np.sqrt(len(draws))
                    ends = np.quantile(draws, [0.025, 0.975])
                    rows.append((outcome, name, draws.mean(), error, *ends, share))
        columns = ["outcome", "strategy", "mean", "mean_se", "percentile_2_5", "percentile_97_5"]
        return pd.DataFrame(rows, columns=[*columns, "share_of_variance_from_noise"])

    def _information(
        self, drawn: pd.DataFrame, picked: pd.DataFrame, sets: CalibratedSets
    ) -> pd.DataFrame:
        """The EVPI, and the partial EVPI of each drawn input and of the calibrated set."""
        benefit = self.outcomes["net_benefit"]
        groups = {str(name): drawn[[name]].to_numpy() for name in drawn}
        if sets.are_bundled:
            groups["The fitted inputs"] = _most_telling(picked.to_numpy(), benefit)
        elif sets.parameters:
            groups["The calibrated set"] = _drop_redundant(picked.to_numpy())
        elif picked.shape[1]:
            groups["The natural-history set"] = picked.to_numpy()
        evpi = information.expected_loss(benefit)
        # A regression can overshoot, but a part is never worth more than the whole.
        values = {name: min(information.evppi(benefit, x), evpi) for name, x in groups.items()}
        rows = [("All inputs (EVPI)", evpi), *sorted(values.items(), key=lambda row: -row[1])]
        return pd.DataFrame(rows, columns=["varied", "value_of_information"])

    def _curves(self) -> pd.DataFrame:
        """The acceptability curves, their frontier and the EVPI, by threshold."""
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


def _most_telling(columns: Array, benefit: Array) -> Array:
    """The few columns that best foretell a gain. A regression on dozens would keep none."""
    gains, centred = benefit - benefit.mean(axis=1, keepdims=True), columns - columns.mean(axis=0)
    strength = np.abs(centred.T @ gains).max(axis=1) / np.maximum(centred.std(axis=0), 1e-12)
    return columns[:, np.argsort(-strength, kind="stable")[:_MOST_COLUMNS]]


def _drop_redundant(columns: Array) -> Array:
    """Drop constant columns and perfectly correlated ones, such as one multiplier's cells."""
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    scores = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    repeats = np.tril(scores.T @ scores / len(scores) > 1 - 1e-9, -1)
    return columns[:, ~repeats.any(axis=1)]


def outcome_tables(
    study: OutcomeStudy, sums: Array, drawn: pd.DataFrame, picked_sets: pd.DataFrame
) -> Tables:
    """Tabulate each draw's sums, beside its drawn inputs and the calibrated set that it took."""
    values = study.figure_values(sums)  # [draw, figure]
    is_icer = [study.model.declared[name].is_icer for name in study.figures["outcome"]]
    intervals = pd.DataFrame(map(interval_of, values.T, is_icer))
    title = "Over the draws: the mean, the median and the middle 95%"
    summary = study.part(title, study.figures.join(intervals), "headline", list(intervals.columns))
    parts = {"summary": summary}
    if len(drawn.columns):
        ranked = np.where(np.isnan(values) & is_icer, np.inf, values)
        parts["correlations"] = _correlations(study, drawn, ranked)
    parts["draws"] = _by_draw(study, values)
    inputs = drawn.join(picked_sets)
    parts["drawn_inputs"] = Part("Inputs in each draw", inputs, "bulk", other_unit=OF_THE_INPUT)
    notes = [*_outcome_notes(study, values), Message("psa.others-fixed")]
    if isinstance(study, ProjectionStudy):
        parts["by_year"] = study.by_year(sums)
        size = " of about {children:,} children with HIV, seed {seed}".format(**study.settings)
        return Tables(parts, notes, size)
    return Tables(parts, notes, f", seed {study.settings['seed']}")


def interval_of(values: Array, is_icer: bool) -> dict[str, float]:
    """The mean and the percentiles of a figure's draws. Each percentile is one of the draws.

    An ICER has no mean, which a gain near 0 would swamp. Its empty draws rank above all others,
    and a percentile that falls among them is empty too. Any other figure's are left out.
    """
    shares = list(PERCENTILES.values())
    mean = error = np.nan
    if is_icer:
        ranked = np.where(np.isnan(values), np.inf, values)
        ends = np.quantile(ranked, shares, method="inverted_cdf")
        ends[np.isinf(ends)] = np.nan
    elif len(known := values[~np.isnan(values)]) > 1:
        ends = np.quantile(known, shares, method="inverted_cdf")
        spread = (known - known[0]).std(ddof=1)  # exactly 0 for a figure that never moves
        mean, error = known.mean(), spread / np.sqrt(len(known))
    else:
        ends = np.full(len(shares), np.nan)
    return {"mean": mean, "mean_se": error, **dict(zip(PERCENTILES, ends, strict=True))}


def _correlations(study: OutcomeStudy, drawn: pd.DataFrame, values: Array) -> Part:
    """Spearman's rank correlation of each figure with each drawn input."""
    ranks, frames = pd.DataFrame(values).rank(), []
    ranks = ranks.loc[:, ranks.nunique() > 1]
    for name, draws in drawn.loc[:, drawn.nunique() > 1].items():
        stop_if_cancelled()
        correlation = ranks.corrwith(draws.rank())
        frames.append(study.figures.assign(varied=str(name), rank_correlation=correlation))
    empty = study.figures.iloc[:0].assign(varied="", rank_correlation=np.nan)
    table = pd.concat(frames or [empty]).drop(columns="unit").sort_index(kind="stable")
    title = f"How each outcome moves with each input{study.against}"
    return Part(title, table.reset_index(drop=True), units={"rank_correlation": "from -1 to 1"})


def _by_draw(study: OutcomeStudy, values: Array) -> Part:
    """A table with a row for each draw, strategy and any group, and a column for each outcome."""
    cases = study.figures.drop(columns=["outcome", "unit"]).drop_duplicates()
    rows = pd.DataFrame({"draw": range(len(values))}).merge(cases, how="cross")
    by_outcome = values.reshape(len(values), len(study.outcomes), -1)
    columns = {name: by_outcome[:, index].ravel() for index, name in enumerate(study.outcomes)}
    units = {name: study.model.declared[name].unit for name in study.outcomes}
    return Part(f"Outcomes in each draw{study.against}", rows.assign(**columns), "bulk", units)


def _outcome_notes(study: OutcomeStudy, values: Array) -> Iterator[Message]:
    """The probability cost-effective, then notes on figures that never move or have no value."""
    figures = study.figures
    for figure, draws in zip(figures.itertuples(), values.T, strict=True):
        is_against_another = study.comparator is None and np.isfinite(draws).any()
        if figure.outcome == "net_benefit" and is_against_another:
            yield Verdict("psa.probability", strategy=figure.strategy, share=(draws > 0).mean())
    figures = figures.assign(is_constant=(values == values[0]).all(axis=0))
    for strategy, rows in figures.groupby("strategy", sort=False):
        is_constant = rows.groupby("outcome", sort=False)["is_constant"].all()
        if is_constant.any():
            yield Message("psa.constant", names=is_constant.index[is_constant], strategy=strategy)
    empty_draws = np.isnan(values).sum(axis=0)
    for (name, *case, _), empty in zip(study.figures.to_numpy(), empty_draws, strict=True):
        if empty and study.model.declared[name].is_icer:
            yield Message("psa.no-gain", case=case, name=name, empty=empty, draws=len(values))
        elif 0 < empty < len(values):
            yield Caution("psa.empty-draws", case=case, name=name, empty=empty, draws=len(values))
