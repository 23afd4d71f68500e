"""The tables of a PSA of outcomes: each one's interval, and how it moves with each input."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.study import OutcomeStudy, Tables
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import Caution, Message, Verdict
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part

_PERCENTILES = {"median": 0.5, "percentile_2_5": 0.025, "percentile_97_5": 0.975}


def tables(
    study: OutcomeStudy,
    sums: Array,
    drawn: pd.DataFrame,
    picked_sets: pd.DataFrame,
    distributions: dict[str, Part],
) -> Tables:
    """Tabulate each draw's sums, beside its drawn inputs and the calibrated set that it took."""
    values = study.figure_values(sums)  # [draw, figure]
    is_icer = [study.model.declared[name].is_icer for name in study.figures["outcome"]]
    intervals = pd.DataFrame(map(interval_of, values.T, is_icer))
    title = "Over the draws: the mean, the median and the middle 95%"
    summary = study.part(title, study.figures.join(intervals), "headline", list(intervals.columns))
    parts = {"summary": summary, **distributions}
    if len(drawn.columns):
        ranked = np.where(np.isnan(values) & is_icer, np.inf, values)
        parts["correlations"] = _correlations(study, drawn, ranked)
    parts["draws"] = _by_draw(study, values)
    inputs = drawn.join(picked_sets)
    parts["drawn_inputs"] = Part("Inputs in each draw", inputs, "bulk", other_unit=OF_THE_INPUT)
    notes = [*_notes(study, values), Message("psa.others-fixed")]
    return Tables(parts, notes, f", seed {study.settings['seed']}")


def interval_of(values: Array, is_icer: bool) -> dict[str, float]:
    """The mean and the percentiles of a figure's draws. Each percentile is one of the draws.

    An ICER has no mean, which a gain near 0 would swamp. Its empty draws rank above all others,
    and a percentile that falls among them is empty too. Any other figure's are left out.
    """
    shares = list(_PERCENTILES.values())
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
    return {"mean": mean, "mean_se": error, **dict(zip(_PERCENTILES, ends, strict=True))}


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


def _notes(study: OutcomeStudy, values: Array) -> Iterator[Message]:
    """The probability cost-effective, then notes on figures that never move or have no value."""
    figures = study.figures
    for figure, draws in zip(figures.itertuples(), values.T, strict=True):
        if figure.outcome == "net_benefit" and study.comparator is None:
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
