"""Compact curves that stand in for full tables. Arrays end in the axes [sex, age]."""

from typing import Annotated

import numpy as np
from scipy.special import expit

from cepac.adult.quantities import Knots, Persons, Span, Trend, Year
from cepac.adult.schedule import AGES
from cepac.results.counts import Array
from cepac.scenario.cells import RATE, SEX, Number
from cepac.scenario.keys import Section
from cepac.scenario.quantities import Ratio

Rate = Annotated[float, RATE]  # a year
_Width = Annotated[float, Number("an SD of logarithms", low=0.01, high=10)]
_Logit = Annotated[float, Number("a log of odds", low=-50, high=50)]
_Power = Annotated[float, Number("a power", high=50)]
_Date = Annotated[float, Number("a year", low=1900, high=2200)]

_MID_AGES = AGES + 0.5
_IS_MALE = np.array([[True], [False]])
ADULT_AGE = 18
FIRST_YEAR = 1950


def _bump(peak_age: float, width: float) -> Array:
    """A log-normal shape over age that is 1 at its peak."""
    return np.exp(-0.5 * (np.log(_MID_AGES / peak_age) / width) ** 2)


class Population(Section):
    persons: Persons
    fall_per_year_of_age: Trend
    old_age_years: Span

    def counts(self) -> Array:
        shape = np.exp(
            -self.fall_per_year_of_age * _MID_AGES - (_MID_AGES / self.old_age_years) ** 6
        )
        return np.array([shape, shape]) * self.persons / 2 / shape.sum()


class Fertility(Section):
    children_per_woman: Knots
    peak_age_years: Span
    width: _Width

    def rates(self, years: Array) -> Array:
        shape = _bump(self.peak_age_years, self.width) * ((AGES >= 15) & (AGES < 50))
        total = self.children_per_woman.straight(years)[:, None, None]
        return total * shape / max(shape.sum(), 1e-300) * ~_IS_MALE


class Mortality(Section):
    """Childhood, a constant and old age, as in 1950, plus a hump for the years of AIDS."""

    infant_rate: Rate
    child_rate: Rate  # at age 1, falling with the square of age
    child_annual_fall: Trend
    constant_rate: Rate
    rate_at_70: Rate
    rise_per_year_of_age: Trend
    adult_annual_fall: Trend
    male_ratio: Ratio
    hump_rate: Rate
    hump_year: _Date
    hump_sd_years: Span
    hump_age_years: Span
    hump_width: _Width

    def rates(self, years: Array) -> Array:
        since = (years - FIRST_YEAR)[:, None, None]
        young = np.where(AGES == 0, self.infant_rate, self.child_rate * (1.5 / _MID_AGES) ** 2)
        old = self.constant_rate + self.rate_at_70 * np.exp(
            self.rise_per_year_of_age * (_MID_AGES - 70)
        )
        rates = young * np.exp(-self.child_annual_fall * since) + old * np.exp(
            -self.adult_annual_fall * since
        )
        hump = self.hump_rate * np.exp(
            -0.5 * ((since + FIRST_YEAR - self.hump_year) / self.hump_sd_years) ** 2
        )
        return rates * np.where(_IS_MALE, self.male_ratio, 1) + hump * _bump(
            self.hump_age_years, self.hump_width
        )


class Incidence(Section):
    """Yearly rates: of women at their peak age, and of children under 5."""

    women: Knots
    children: Knots
    female_peak_age_years: Span
    male_peak_age_years: Span
    male_ratio: Ratio
    width: _Width  # over the years since the 14th birthday

    def rates(self, years: Array) -> Array:
        peaks = np.array([[self.male_peak_age_years], [self.female_peak_age_years]])
        since_14 = np.maximum(_MID_AGES - 14, 0.5) / np.maximum(peaks - 14, 0.5)
        shape = np.exp(-0.5 * (np.log(since_14) / self.width) ** 2) * ((AGES >= 15) & (AGES < 80))
        adults, children = (
            (knots.geometric(years) * (years >= knots.years[0]))[:, None, None]
            for knots in (self.women, self.children)
        )
        return adults * shape * np.where(_IS_MALE, self.male_ratio, 1) + children * (AGES < 5)


class FirstCd4(Section):
    """An ordered logit over the three highest classes, as for men aged 20."""

    above_500: _Logit
    above_350: _Logit
    female_shift: _Logit
    fall_per_year_of_age: Trend  # from 20 to 55

    def shares(self) -> Array:
        shift = self.female_shift * ~_IS_MALE - self.fall_per_year_of_age * (
            np.clip(AGES, 20, 55) - 20
        )
        above = [expit(logit + shift) for logit in (self.above_500, self.above_350)]
        return np.diff(above, axis=0, prepend=0, append=1)


class OnArt(Section):
    """People on ART grow with a power of the years since the programme began."""

    first_year: Year
    last_year: Year
    men: Persons  # these three are for the last year
    women: Persons
    children: Persons
    power: _Power

    def persons(self) -> dict[int, Array]:
        years = range(self.first_year, self.last_year + 1)
        last = np.array([self.men, self.women, self.children])
        return {year: last * (n / len(years)) ** self.power for n, year in enumerate(years, 1)}


class Onset(Section):
    """A level rate in adults, with another from 49 to 58; or else one that is a power of age."""

    annual_rate: Rate  # with a power, at age 60
    midlife_rate: Rate | None = None
    power: _Power | None = None
    sex: Annotated[str, SEX] | None = None

    def rates(self) -> Array:
        if self.power is None:
            rates = self.annual_rate * (AGES >= ADULT_AGE)
        else:
            rates = self.annual_rate * (np.minimum(_MID_AGES, 80) / 60) ** self.power
        if self.midlife_rate is not None:
            rates[49:59] = self.midlife_rate
        return np.array([rates * (self.sex in (None, sex)) for sex in SEX.choices])
