"""A scenario made ready to project: its calendars, its steps, and what its counts are worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.engine.births import stratum_and_risk
from cepac.engine.calendar import AGE_GROUP_MONTHS, Calendar, dated_layout, period_inputs
from cepac.engine.inputs import KernelInputs
from cepac.engine.layout import Layout
from cepac.engine.tallies import Term, as_counts
from cepac.evaluate.parameter_space import BASE_CASE, ParameterSet, ParameterSpace
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import InputError, placed
from cepac.outcomes.valuation import Valuation
from cepac.scenario.drafts import SHARED
from cepac.scenario.history import History
from cepac.scenario.inputs import place_of_scenario, with_entries
from cepac.scenario.periods import Period, periods_by_strategy
from cepac.scenario.reported import ReportedYear, RoutineData, reported_years
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.projection import ProjectionSettings
from cepac.scenario.schema.quantities import AGE_15_MONTHS

HEALTH = "healthy years"  # beside the components of cost, none of which has a space


@dataclass(frozen=True)
class Programme:
    """Some strategies at one parameter set. They share the past, and the births that are drawn."""

    strategies: Sequence[str]
    history: History
    periods: dict[str, list[Period]]  # of the shared inputs too
    layout: Layout
    origin_date: int  # of the layout's cells

    @classmethod
    def of(cls, space: ParameterSpace, point: ParameterSet = BASE_CASE) -> "Programme":
        scenario, names = space.scenario, space.strategies
        assert isinstance(scenario, Scenario)
        try:
            shared, under = space.shared_entries(point), partial(space.entries_under, point=point)
            history = History(with_entries(scenario, shared, {}).values)
            periods = periods_by_strategy(scenario, history, shared, names, under)
            settings = history.projection
            every = [period for each in periods.values() for period in each]
            with placed(place_of_scenario(scenario)):
                layout, origin_date = dated_layout(every, settings.future_date, settings.end_date)
        except InputError as error:
            raise point.fault(error) if point.values else error from None
        return cls(names, history, periods, layout, origin_date)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle no arrays, which another machine builds faster than it would receive them."""
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    @property
    def settings(self) -> ProjectionSettings:
        return self.history.projection

    @cached_property
    def reported(self) -> dict[int, ReportedYear]:
        return reported_years(self.settings)

    @cached_property
    def dates(self) -> Array:
        """The ends of the steps, at each of which the children are counted, from 0."""
        settings = self.settings
        dates = {*range(0, settings.end_date + 1, 6 if settings.mid_year else 12)}
        dates |= {period.start_date for each in self.periods.values() for period in each}
        dates |= {settings.date(year, target.month) for year, target in self.reported.items()}
        dates |= {date for span in self.reported_starts for date in (span.start, span.stop)}
        return np.array(sorted(dates), np.intc)

    @cached_property
    def reported_starts(self) -> dict[range, float]:
        """The routine data's starts of ART, by their dates."""
        first, end = 12 * self.settings.years.start, 12 * self.settings.future_years.start
        return {
            range(months.start - first, months.stop - first): starts
            for months, starts in RoutineData.of(self.settings).starts().items()
            if first <= months.start and months.stop <= end
        }

    @property
    def later_dates(self) -> Array:
        """The steps after the last year: yearly until the youngest has turned 15, and then one."""
        end = self.settings.end_date
        yearly = range(end, end + AGE_15_MONTHS + 1, 12)
        return np.array([*yearly, end + self.layout.end_month], np.intc)

    @cached_property
    def _inputs(self) -> dict[int, KernelInputs]:
        """By the identity of each period, since the strategies share those of the past."""
        inputs = {}
        for periods in self.periods.values():
            for period in (period for period in periods if id(period) not in inputs):
                stop_if_cancelled()
                inputs[id(period)] = period_inputs(period, self.layout, self.settings)
        return inputs

    @cached_property
    def first_calendar(self) -> Calendar:
        """That of the first strategy, under which every replicate lives its past."""
        return self.calendar(self.strategies[0])

    def calendar(self, strategy: str) -> Calendar:
        periods = self.periods[strategy]
        return Calendar.of(periods, [self._inputs[id(p)] for p in periods], self.settings.end_date)

    @cached_property
    def births_by_month(self) -> list[float]:
        years = map(self.settings.series_year, range(self.settings.end_date))
        return [self.history.births(year)["births"] / 12 for year in years]

    @cached_property
    def risks_by_month(self) -> list[tuple[float, float]]:
        """The `stratum_and_risk` of each month's births, under the shared inputs."""
        periods = self.periods[SHARED]
        risks = [stratum_and_risk(period.values, self._inputs[id(period)]) for period in periods]
        return [risks[_index_on(periods, date)] for date in range(self.settings.end_date)]

    @cached_property
    def _terms(self) -> dict[str, list[dict[str, list[Term]]]]:
        """For each strategy and future year, the terms of health and of each component of cost."""
        years = self.settings.future_years
        return {name: [self._terms_in(name, year) for year in years] for name in self.strategies}

    def _terms_in(self, strategy: str, year: int) -> dict[str, list[Term]]:
        periods = self.periods[strategy]
        period = periods[_index_on(periods, self.settings.date(year))]
        values = period.values
        valuation = Valuation(values, self.layout, values.lines.index(period.lines[0]))
        health = valuation.healthy_years() if values.disability else valuation.years_lived()
        return {HEALTH: health, **(valuation.components if values.costs else {})}

    @cached_property
    def figures(self) -> list[str]:
        """Health, and then each component of cost."""
        every = (name for years in self._terms.values() for terms in years for name in terms)
        return list(dict.fromkeys(every))

    @property
    def valued_years(self) -> int:
        """How many years there are from the first of the future until the last life ends."""
        return len(self.settings.future_years) + self.layout.end_month // 12 + 1

    def valued(self, strategy: str, tallies: Array) -> Array:
        """The worth of a strategy's tallies, as [figure, age group, year from the future on]."""
        counts, yearly_terms = self._by_band_and_year(tallies), self._terms[strategy]
        worth, last = np.zeros((len(self.figures), *counts.shape[1:])), len(yearly_terms) - 1
        for year, by_figure in enumerate(yearly_terms):
            years = slice(year, None if year == last else year + 1)
            for figure, terms in by_figure.items():
                for term in terms:
                    sums = counts[..., years][term.rows].sum(axis=1)
                    weighted = sums * np.asarray(term.weight)[..., None]
                    worth[self.figures.index(figure), :, years] += weighted.sum(axis=0)
        groups = np.searchsorted(self.layout.price_edges, AGE_GROUP_MONTHS)
        return np.add.reduceat(worth, groups, axis=1)

    def _by_band_and_year(self, tallies: Array) -> Array:
        """Turn tallies into counts, as [row, band of prices, year from the first of the future]."""
        layout, settings = self.layout, self.settings
        cells = as_counts(tallies[None], layout)[0, :, layout.cells.columns]
        counts = np.zeros((len(cells), len(layout.cells.bands), self.valued_years))
        past_months = settings.future_date - self.origin_date
        for band, (columns, months) in enumerate(layout.cells.bands):
            year = (np.arange(months.start, months.stop) - past_months) // 12
            firsts = np.flatnonzero((np.diff(year, prepend=-1) > 0) & (year >= 0))
            counts[:, band, year[firsts]] = np.add.reduceat(cells[:, columns], firsts, axis=1)
        return counts


def _index_on(periods: Sequence[Period], date: int) -> int:
    return sum(period.start_date <= date for period in periods) - 1
