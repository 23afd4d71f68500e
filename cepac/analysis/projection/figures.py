"""A projection's figures, by year, age and strategy, from those of its replicates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.projection.controls import CHILDREN
from cepac.analysis.projection.programme import Programme
from cepac.analysis.projection.replicates import CENSUS
from cepac.engine.calendar import AGE_GROUP_MONTHS
from cepac.scenario.schema.projection import SPECTRUM_OUTPUTS, rows_of

STOCKS = ("with_hiv", "diagnosed", "on_art", "suppressed")
FLOWS = ("infections", "hiv_deaths", "other_deaths", "turned_15")
FIRST_YEAR_COMPARED = 1995  # Before it, an epidemic's numbers are small and uncertain.
_FIRST_AGES = [months // 12 for months in AGE_GROUP_MONTHS]


@dataclass(frozen=True)
class Figures:
    """The replicates' figures. Each array here has the replicate as its first axis."""

    programme: Programme
    names: list[str]  # of the strategies, as they are shown
    comparator: int
    replicates: Array

    def census(self, name: str) -> Array:
        """One count, as [replicate, strategy, step, age in years]."""
        return self.replicates["census"][..., CENSUS.index(name)]

    def between(self, name: str, dates: Array) -> Array:
        """A stock at the end of each stretch between these dates, or a flow within it."""
        steps = np.searchsorted(self.programme.dates, dates)
        if name in STOCKS:
            return self.census(name)[:, :, steps[1:] - 1]
        return np.add.reduceat(self.census(name)[:, :, : steps[-1]], steps[:-1], axis=2)

    def by_year(self, name: str) -> Array:
        """One count, as [replicate, strategy, calendar year, age in years]."""
        return self.between(name, np.arange(0, self.programme.settings.end_date + 1, 12))

    @cached_property
    def by_age(self) -> dict[str, Array]:
        """Each measure, as [replicate, strategy, year, age group]. The past has no cost."""
        settings = self.programme.settings
        by_age = {
            name: np.add.reduceat(self.by_year(name), _FIRST_AGES, axis=3)
            for name in (*STOCKS, *FLOWS)
        }
        if self.has_costs:
            cost = by_age["cost"] = np.full_like(by_age["with_hiv"], np.nan)
            cost[:, :, len(settings.past_years) :] = self.costs.sum(axis=2).swapaxes(2, 3)
        return by_age

    @cached_property
    def yearly(self) -> dict[str, Array]:
        """Each measure at ages 0 to 14, as [replicate, strategy, year], and what is averted."""
        yearly = {name: values[..., :-1].sum(axis=-1) for name, values in self.by_age.items()}
        return yearly | self._differences(yearly)

    @property
    def has_costs(self) -> bool:
        return len(self.programme.figures) > 1

    @property
    def costs(self) -> Array:
        """The future's costs, as [replicate, strategy, component, age group, year]."""
        return self.replicates["worth"][:, :, 1:, :, : len(self.programme.settings.future_years)]

    @cached_property
    def totals(self) -> dict[str, Array]:
        """The future years' sums, and the lifetime figures, as [replicate, strategy]."""
        future = slice(len(self.programme.settings.past_years), None)
        summed = [name for name in ("infections", "hiv_deaths", "cost") if name in self.yearly]
        totals: dict[str, Array] = {n: self.yearly[n][..., future].sum(axis=-1) for n in summed}
        worth = self.replicates["worth"].sum(axis=3)
        values = self.programme.periods[self.programme.strategies[self.comparator]][-1].values
        mid_years = np.arange(worth.shape[-1]) + 0.5
        discount = {
            name: (1 + r) ** -mid_years for name, r in values.discounting.annual_rates.items()
        }
        if self.has_costs:
            totals["lifetime_cost"] = worth[:, :, 1:].sum(axis=2) @ discount["cost"]
        totals |= self._differences(totals)
        if values.disability:
            totals["dalys_averted"] = self._gain(worth[:, :, 0]) @ discount["health"]
        return totals

    def _gain(self, values: Array) -> Array:
        return values - values[:, [self.comparator]]

    def _differences(self, measures: Mapping[str, Array]) -> dict[str, Array]:
        averted = {f"{n}_averted": self._gain(-measures[n]) for n in ("infections", "hiv_deaths")}
        costs = [name for name in ("cost", "lifetime_cost") if name in measures]
        return averted | {f"incremental_{name}": self._gain(measures[name]) for name in costs}

    def table(self, measures: Mapping[str, Array], **labels: Any) -> pd.DataFrame:
        """Each measure's mean and standard error, with a row for each combination of labels."""
        frame = pd.DataFrame(product(*labels.values()), columns=list(labels))
        means = {name: values.mean(axis=0).ravel() for name, values in measures.items()}
        errors = {f"{name}_se": _error(values).ravel() for name, values in measures.items()}
        return frame.assign(**means, **errors)

    @cached_property
    def reported(self) -> pd.DataFrame:
        """Each reported number beside the model's on its date."""
        columns = ["indicator", "year", "month", "ages", "reported", "model", "with_hiv", "unit"]
        frame = pd.DataFrame(self._reported_rows(), columns=columns)
        frame = frame.astype(dict.fromkeys(("reported", "model", "with_hiv"), float))
        frame.insert(6, "ratio", frame["model"] / frame["reported"].where(frame["reported"] > 0))
        return frame.sort_values("indicator", kind="stable", ignore_index=True)

    def _reported_rows(self) -> Iterator[tuple[Any, ...]]:
        programme, settings = self.programme, self.programme.settings

        def mean(name: str, dates: list[int], ages: range = CHILDREN) -> float:
            return float(self.between(name, np.array(dates))[:, 0, 0, ages].sum(axis=1).mean())

        for year, reported in programme.reported.items():
            dates, when = [0, settings.date(year, reported.month)], (year, reported.month)
            for ages, target in reported.on_art.items():
                model = (mean(name, dates, ages) for name in ("on_art", "with_hiv"))
                yield "on_art", *when, _ages_text(ages), target, *model, "children"
            share, on_art = reported.suppressed_share, mean("on_art", dates)
            if share is not None and on_art:
                suppressed = mean("suppressed", dates) / on_art
                yield "suppressed", *when, _ages_text(CHILDREN), share, suppressed, np.nan, "share"
        for span, starts in programme.reported_starts.items():
            when = settings.years.start + span[-1] // 12, span[-1] % 12 + 1
            model_starts = mean("starts", [span.start, span.stop])
            unit = f"children in {len(span)} months"
            yield "starts", *when, _ages_text(CHILDREN), starts, model_starts, np.nan, unit

    @cached_property
    def spectrum(self) -> pd.DataFrame:
        """The comparator beside Spectrum's results, for the years of its series."""
        settings = self.programme.settings
        ends = np.arange(6 if settings.mid_year else 12, settings.end_date + 1, 12)
        theirs = pd.DataFrame(rows_of(settings.spectrum), columns=["year", *SPECTRUM_OUTPUTS])
        theirs = theirs.set_index("year").astype(float).reindex(settings.years)
        frame = pd.DataFrame({"year": settings.years})
        for name in SPECTRUM_OUTPUTS:
            ours = self.between(name, np.r_[0, ends])[:, self.comparator, :, :-1].sum(axis=-1)
            frame[name], frame[f"spectrum_{name}"] = ours.mean(axis=0), theirs[name].to_numpy()
            frame[f"{name}_ratio"] = frame[name] / theirs[name].where(theirs[name] > 0).to_numpy()
        return frame[theirs.notna().any(axis=1).to_numpy()].reset_index(drop=True)

    @cached_property
    def agreement(self) -> pd.DataFrame:
        """The median and the extremes of the ratios to Spectrum, up to the last year of data."""
        by_year = self.spectrum.set_index("year")
        by_year = by_year.loc[FIRST_YEAR_COMPARED : self.programme.settings.last_data_year]
        ratios = {
            name: by_year[f"{name}_ratio"].dropna()
            for name in ("infections", "with_hiv", "hiv_deaths")
        }
        rows = [
            (name, r.median(), r.min(), r.idxmin(), r.max(), r.idxmax())
            for name, r in ratios.items()
            if len(r)
        ]
        columns = ["median_ratio", "lowest_ratio", "lowest_in", "highest_ratio", "highest_in"]
        return pd.DataFrame(rows, columns=["outcome", *columns])


def _error(values: Array) -> Array:
    """The standard error of the replicates' mean: exactly 0 for a figure that they all share."""
    return (values - values[0]).std(axis=0, ddof=1) / np.sqrt(len(values))


def _ages_text(ages: range) -> str:
    return f"{ages[0]} to {ages[-1]}" if len(ages) > 1 else str(ages[0])
