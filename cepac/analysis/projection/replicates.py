"""One replicate: a whole population of its own, with its own solved controls.

A projection is the mean of independent replicates. So their spread gives standard errors that
include the solving, and each is a task that any thread or machine can do alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from cepac._kernel import DTYPES, Population, random_bits
from cepac._typing import Array
from cepac.analysis.projection.controls import AGES, NO_STARTS, Search, even_controls, held_controls
from cepac.analysis.projection.programme import Programme
from cepac.engine.births import WEIGHT_OF_ONE, births_to_draw
from cepac.engine.calendar import AGE_GROUP_MONTHS
from cepac.evaluate.run import stop_if_cancelled
from cepac.scenario.schema.projection import FUTURE_YEARS

CENSUS = DTYPES["Census"].names or ()
TOLERANCE = 0.005
HELD_YEARS = 3
MOST_CHILDREN = 75_000  # of one replicate, which bounds a thread's memory


def _figures_type(programme: Programme) -> np.dtype[Any]:
    """The figures of a replicate. They are all floats, so that they can be kept as one row."""
    settings, strategies = programme.settings, len(programme.strategies)
    years = programme.valued_years
    return np.dtype(
        [
            ("census", float, (strategies, len(programme.dates) - 1, AGES, len(CENSUS))),
            ("worth", float, (strategies, len(programme.figures), len(AGE_GROUP_MONTHS), years)),
            # By year: those of the past, and then the ones that the future holds.
            ("pace", float, (len(settings.past_years) + 1, AGES)),
            ("failure_ratio", float, (len(settings.past_years) + 1,)),
        ]
    )


def as_figures(programme: Programme, rows: Sequence[Array]) -> Array:
    """Replicates' rows of floats, as an array with a field for each of their figures."""
    return np.array(rows).view(_figures_type(programme))[:, 0]


@dataclass(frozen=True)
class Replicate:
    programme: Programme
    seed: int
    number: int
    children: float  # with HIV: about so many, in the past and the usual length of the future
    tolerance: float = TOLERANCE
    guess: Array | None = None  # the figures of a replicate, from whose controls each search starts

    def simulate(self) -> Array:
        """The replicate's figures, as a row of floats."""
        programme, settings = self.programme, self.programme.settings
        figures = np.zeros((), _figures_type(programme))
        census = np.zeros((len(programme.dates) - 1, AGES), DTYPES["Census"])
        births = self._births()
        (cohort,) = random_bits(self.seed, 1)  # mixed, so that neighbouring seeds are unrelated
        calendar = programme.first_calendar.for_kernel()
        tallies = np.zeros(programme.layout.shape[1:], np.longlong)
        past = Population(calendar, random_bits(cohort, self.number + 1)[-1], tallies)
        by_year = list(self._live_past(past, births, census))
        by_year.append(held_controls(np.array(by_year[-HELD_YEARS:])))
        figures["pace"] = [controls["pace"] for controls in by_year]
        figures["failure_ratio"] = [controls["failure_ratio"][0] for controls in by_year]
        for index, name in enumerate(programme.strategies):
            tallies[:], own = 0, census.copy()
            calendar = programme.calendar(name).for_kernel() if index else calendar
            future = past.branched(calendar, settings.future_date, tallies, programme.origin_date)
            self._live_future(future, births, by_year[-1], own)
            figures["census"][index] = structured_to_unstructured(own) / WEIGHT_OF_ONE
            figures["worth"][index] = programme.valued(name, tallies) / WEIGHT_OF_ONE
        return figures.reshape(1).view(float)

    def _births(self) -> Array:
        programme = self.programme
        months = 12 * (len(programme.settings.past_years) + FUTURE_YEARS)
        births = programme.births_by_month
        return births_to_draw(births, programme.risks_by_month, self.children / months)

    def _live_past(self, population: Population, births: Array, census: Array) -> Iterator[Array]:
        """Go forward by year, meeting what is reported, and yield each year's controls."""
        programme, settings, start = self.programme, self.programme.settings, 0
        controls = even_controls(
            NO_STARTS * any(year.on_art for year in programme.reported.values())
        )
        for index, year in enumerate(settings.past_years):
            reported = programme.reported.get(year)
            end = settings.date(year, reported.month if reported else 12)
            population.bear(_between(births, start, end), 0)
            if reported:
                if self.guess is not None:
                    controls = controls.copy()
                    controls["pace"] = self.guess["pace"][index]
                    controls["failure_ratio"][:-1] = self.guess["failure_ratio"][index]
                weights = _weights_by_age(births, end)
                dates, rounding = self._dates(start, end), _rounding(self.number)
                search = Search(population, dates, weights, self.tolerance, rounding)
                controls = search.solve(reported, controls)
            self._advance(population, start, end, controls, census)
            start = end
            yield controls
        population.bear(_between(births, start, settings.future_date), 0)
        self._advance(population, start, settings.future_date, controls, census)

    def _live_future(
        self, population: Population, births: Array, controls: Array, census: Array
    ) -> None:
        """Go on to the last year, and then follow everybody for life."""
        programme, settings = self.programme, self.programme.settings
        # Those already born are drawn again, since the strategy may change what befalls them.
        born_from = programme.origin_date
        for year in settings.future_years:
            start, end = settings.date(year), settings.date(year + 1)
            population.bear(_between(births, born_from, end), settings.future_date)
            self._advance(population, start, end, controls, census)
            born_from = end
        dates = programme.later_dates
        for step in range(len(dates) - 1):
            stop_if_cancelled()
            population.advance(dates[step : step + 2], controls, np.zeros_like(census[:1]))

    def _dates(self, start: int, end: int) -> Array:
        dates = self.programme.dates
        return dates[(start <= dates) & (dates <= end)]

    def _advance(
        self, population: Population, start: int, end: int, controls: Array, census: Array
    ) -> None:
        stop_if_cancelled()
        steps = slice(*np.searchsorted(self.programme.dates, [start, end]))
        population.advance(self._dates(start, end), controls, census[steps])


def _rounding(number: int) -> float:
    """A number from -0.5 to 0.5. Those of any eight replicates in a row are evenly spread."""
    return (number % 8 - 3.5) / 8


def _between(births: Array, start: int, end: int) -> Array:
    return births[slice(*np.searchsorted(births["date"], [start, end]))]


def _weights_by_age(births: Array, date: int) -> list[float]:
    """What one simulated child with HIV stands for, by its age in years on a date."""
    exposed = births[births["is_low_risk"] == 0]
    by_age = (_between(exposed, date - 12 * (age + 1), date - 12 * age) for age in range(AGES))
    return [rows["weight"].max(initial=0) / WEIGHT_OF_ONE for rows in by_age]
