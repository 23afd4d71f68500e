"""Drawing sets of inputs, and keeping those that come nearest to the targets."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cepac._errors import InputError
from cepac._typing import Array
from cepac.adult.rwanda.dynamics import Januaries, Sets, indicators, project
from cepac.adult.rwanda.inputs import RwandaInputs, Values
from cepac.adult.schedule import tables_of
from cepac.engine.draws import uniforms
from cepac.engine.workers import Workers
from cepac.fitting.goodness import summed_deviation_pct

SETS_AT_ONCE = 200  # enough to hide Python's overhead, and few enough to stay in the cache
_TARGET_COLUMNS = ["indicator", "year", "ages", "sex", "group", "value", "lower_95", "upper_95"]


@dataclass(frozen=True)
class Priors:
    """Triangular distributions: by key, the lowest, the peak and the highest of each row."""

    values: Values
    corners: dict[str, Array]
    periods: dict[str, Array]  # each row's rank by year_from
    seed: int

    @classmethod
    def of(cls, inputs: RwandaInputs, seed: int) -> "Priors":
        """A value outside its range, or from after the last target, is held as it is given."""
        values, tables, corners, periods = inputs.values, tables_of(inputs), {}, {}
        last_year = targets_of(values)[0]["year"].max()
        for record in values.calibration.ranges.rows.records():
            key, lowest, highest = record["input"], record["lowest"], record["highest"]
            peak = tables[key].values
            years = np.array(tables[key].rows.cells.get("year_from", [0] * len(peak)))
            is_drawn = (lowest <= peak) & (peak <= highest) & (years <= last_year)
            reach = values.calibration.spread * np.abs(peak)
            ends = np.clip([peak - reach, peak, peak + reach], lowest, highest)
            corners[key] = np.where(is_drawn, ends, peak)
            periods[key] = np.unique(years, return_inverse=True)[1]
        return cls(values, corners, periods, seed)

    def sets(self, spans: Sequence[range]) -> Sets:
        """A set's values depend on its number alone, so only numbers need be remembered."""
        drawn = {}
        for key, (lowest, peak, highest) in self.corners.items():
            area = self._uniforms(key, spans) * (highest - lowest)
            rising = lowest + np.sqrt(area * (peak - lowest))
            falling = highest - np.sqrt((highest - lowest - area) * (highest - peak))
            drawn[key] = np.where(area < peak - lowest, rising, falling).T.copy()
        return Sets(self.values, drawn, sum(map(len, spans)))

    def _uniforms(self, key: str, spans: Sequence[range]) -> Array:
        """[set, row]. Each period has a stream, so a policy for later years keeps the same sets."""
        periods = self.periods[key]
        drawn = np.empty((sum(map(len, spans)), len(periods)))
        for period in range(periods.max() + 1):
            rows, name = int((periods == period).sum()), f"{key} {period}"
            streams = [uniforms(name, self.seed, len(s) * rows, s.start * rows) for s in spans]
            drawn[:, periods == period] = np.concatenate(streams).reshape(-1, rows)
        return drawn


def targets_of(values: Values) -> tuple[pd.DataFrame, int]:
    """The targets, and how many were left out as unverified."""
    calibration = values.calibration
    records = calibration.targets.rows.records()
    records += calibration.art_targets.rows.records() if calibration.art_targets else []
    usable = [record for record in records if record.get("status") != "unverified"]
    left_out = len(records) - len(usable)
    has_art = calibration.art_targets or any(r["indicator"] == "number_on_art" for r in usable)
    if (curve := calibration.art_curve) and not has_art:
        first, last = max(curve.years[0], values.start_year), min(curve.years[-1], values.end_year)
        years = range(first, last + 1)
        about = {"indicator": "number_on_art", "ages": "15-64", "sex": "both"}
        usable += [{**about, "year": year, "value": float(curve.straight(year))} for year in years]
    table = pd.DataFrame([{"group": r["sex"], **r} for r in usable], columns=_TARGET_COLUMNS)
    return table.astype({"year": int, **dict.fromkeys(_TARGET_COLUMNS[-3:], float)}), left_out


def at_targets(run: Januaries, targets: pd.DataFrame) -> Array:
    """[set, target], in January of each target's year."""
    wanted = list(targets[["group", "ages", "indicator", "year"]].itertuples(index=False))
    found = {who: indicators(run, *who) for who in {row[:2] for row in wanted}}
    rows = [found[who, ages][name][year - run.first_year] for who, ages, name, year in wanted]
    return np.array(rows).reshape(len(wanted), len(run.is_possible)).T


def score(task: tuple[Priors, pd.DataFrame, range]) -> Array:
    """Each set's summed deviation from the targets: infinite for a set that is impossible."""
    priors, targets, span = task
    with np.errstate(all="ignore"):  # an impossible set may overflow
        run = project(priors.sets([span]), int(targets["year"].max()))
        scores = summed_deviation_pct(at_targets(run, targets), targets["value"].to_numpy())
    return np.where(run.is_possible & np.isfinite(scores), scores, np.inf)


def score_all(
    priors: Priors, targets: pd.DataFrame, draws: int, workers: Workers, at_once: int = SETS_AT_ONCE
) -> Array:
    if targets.empty:
        raise InputError(
            "calibration.targets: there is no verified target. Add some, or use --draws 0."
        )
    spans = [range(first, min(first + at_once, draws)) for first in range(0, draws, at_once)]
    scores = np.empty(draws)
    with (
        closing(workers.map(score, ((priors, targets, span) for span in spans))) as results,
        workers.bar(draws, "sets") as bar,
    ):
        for span, found in zip(spans, results, strict=True):
            scores[span.start : span.stop] = found
            bar.update(len(span))
    return scores
