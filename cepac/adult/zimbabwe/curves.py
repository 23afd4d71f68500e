"""Compact curves that stand in for full tables. Arrays end in the axes [sex, age]."""

from typing import Annotated

import numpy as np
from scipy.special import expit

from cepac._typing import Array
from cepac.adult.schema import AGES, KNOT, YEAR, Knots, Persons, Span, Trend, Year
from cepac.scenario.schema.quantities import Ratio
from cepac.scenario.sections import A_FRACTION, A_RATIO, IN_YEARS, Plausible, Section, headcount
from cepac.tables.cells import RATE, SEX, Number

Rate = Annotated[float, RATE]  # a year
_Width = Annotated[
    float,
    Number("an SD of logarithms", low=0.01, high=10),
    Plausible(0.05, 3, "It is on the scale of logarithms, not in years."),
]
_Logit = Annotated[
    float,
    Number("a log of odds", low=-50, high=50),
    Plausible(-6, 6, "For a share p, give ln(p / (1 - p))."),
]
_Power = Annotated[float, Number("a power", high=50)]
_Date = Annotated[float, Number("a year", low=1900, high=2200)]
_Fall = Annotated[Trend, Plausible(-0.05, 0.1, A_FRACTION)]
_PEAK_AGE = Plausible(15, 60, IN_YEARS)

_MID_AGES = AGES + 0.5
_IS_MALE = np.array([[True], [False]])
ADULT_AGE = 18
FIRST_YEAR = 1950


def _per_person_year(highest: float) -> Plausible:
    return Plausible(0, highest, "It is per person-year, not per 100, 1,000 or 100,000.")


def _bump(peak_age: float, width: float) -> Array:
    """A log-normal shape over age that is 1 at its peak."""
    return np.exp(-0.5 * (np.log(_MID_AGES / peak_age) / width) ** 2)


class Population(Section):
    persons: Annotated[Persons, headcount(50_000)]
    """Population in 1950: people of all ages, half of each sex."""
    fall_per_year_of_age: Annotated[Trend, Plausible(-0.02, 0.08, A_FRACTION)]
    """Fall with age: the rate at which numbers shrink with each year of age."""
    old_age_years: Annotated[Span, Plausible(40, 120, IN_YEARS)]
    """Old age: the age in years at which a further, steep fall has cut numbers to 37%."""

    def counts(self) -> Array:
        old_age = (_MID_AGES / self.old_age_years) ** 6
        shape = np.exp(-self.fall_per_year_of_age * _MID_AGES - old_age)
        return np.array([shape, shape]) * self.persons / 2 / shape.sum()


class ChildrenPerWoman(Knots):
    years: Annotated[tuple[int, ...], YEAR]
    """Years of the fertility curve: rising. It is level before the first and after the last."""
    values: Annotated[
        tuple[float, ...], KNOT, Plausible(0.5, 10, "It is births in a lifetime.", also=(0,))
    ]
    """Total fertility: lifetime births per woman at each year's rates, joined by straight lines."""


class Fertility(Section):
    children_per_woman: ChildrenPerWoman
    peak_age_years: Annotated[Span, Plausible(15, 45, IN_YEARS)]
    """Peak age of childbearing: in years. Births are spread over the ages 15 to 49."""
    width: _Width
    """Spread of childbearing: the SD of the logarithm of age, in a bell around the peak age."""

    def rates(self, years: Array) -> Array:
        shape = _bump(self.peak_age_years, self.width) * ((AGES >= 15) & (AGES < 50))
        total = self.children_per_woman.straight(years)[:, None, None]
        return total * shape / max(shape.sum(), 1e-300) * ~_IS_MALE


class Mortality(Section):
    """Mortality in childhood, at all ages and in old age, plus a hump for the years of AIDS."""

    infant_rate: Annotated[Rate, _per_person_year(0.5)]
    """Infant mortality: the childhood part of girls' deaths per person-year at age 0, in 1950."""
    child_rate: Annotated[Rate, _per_person_year(0.2)]
    """Child mortality: girls' yearly rate at age 1 in 1950. It falls with the square of age."""
    child_annual_fall: _Fall
    """Fall in child mortality: the yearly rate at which the infant and child rates fall."""
    constant_rate: Annotated[Rate, _per_person_year(0.05)]
    """Constant mortality: the part of females' yearly rate that is alike at all ages, in 1950."""
    rate_at_70: Annotated[Rate, _per_person_year(0.3)]
    """Old-age mortality: the part of women's yearly rate that rises with age, at 70 in 1950."""
    rise_per_year_of_age: Annotated[Trend, Plausible(0.02, 0.2)]
    """Rise in mortality with age: the rate at which the old-age part grows per year of age."""
    adult_annual_fall: _Fall
    """Fall in adult mortality: the yearly rate at which the constant and old-age parts fall."""
    male_ratio: Annotated[Ratio, Plausible(0.5, 3, A_RATIO)]
    """Male mortality ratio: males' rate over females', for every part but the hump."""
    hump_rate: Annotated[Rate, _per_person_year(0.2)]
    """Height of the AIDS hump: extra deaths per person-year, at its peak year and age."""
    hump_year: _Date
    """Peak year of the AIDS hump: a calendar year, which may have a fraction."""
    hump_sd_years: Annotated[Span, Plausible(1, 30, IN_YEARS)]
    """Length of the AIDS hump: the SD in years of a bell around its peak year."""
    hump_age_years: Annotated[Span, Plausible(15, 70, IN_YEARS)]
    """Peak age of the AIDS hump: in years."""
    hump_width: _Width
    """Spread of the AIDS hump: the SD of the logarithm of age, in a bell around its peak age."""

    def rates(self, years: Array) -> Array:
        since = (years - FIRST_YEAR)[:, None, None]
        young = np.where(AGES == 0, self.infant_rate, self.child_rate * (1.5 / _MID_AGES) ** 2)
        ageing = np.exp(self.rise_per_year_of_age * (_MID_AGES - 70))
        old = self.constant_rate + self.rate_at_70 * ageing
        rates = young * np.exp(-self.child_annual_fall * since)
        rates = rates + old * np.exp(-self.adult_annual_fall * since)
        from_peak = (since + FIRST_YEAR - self.hump_year) / self.hump_sd_years
        height = self.hump_rate * np.exp(-0.5 * from_peak**2)
        hump = height * _bump(self.hump_age_years, self.hump_width)
        return rates * np.where(_IS_MALE, self.male_ratio, 1) + hump


class WomensIncidence(Knots):
    years: Annotated[tuple[int, ...], YEAR]
    """Years of women's incidence: rising. It is 0 before the first, and level after the last."""
    values: Annotated[tuple[float, ...], KNOT, _per_person_year(0.3)]
    """Women's HIV incidence: the yearly rate at their peak age, in each of the curve's years."""


class ChildrensIncidence(Knots):
    years: Annotated[tuple[int, ...], YEAR]
    """Years of children's incidence: rising. It is 0 before the first, and level after the last."""
    values: Annotated[tuple[float, ...], KNOT, _per_person_year(0.1)]
    """Children's HIV incidence: the yearly rate under age 5, in each of the curve's years."""


class Incidence(Section):
    """Yearly rates: of women at their peak age, and of children under 5."""

    women: WomensIncidence
    children: ChildrensIncidence
    female_peak_age_years: Annotated[Span, _PEAK_AGE]
    """Women's peak age of infection: in years. Adults are at risk from 15 to 79."""
    male_peak_age_years: Annotated[Span, _PEAK_AGE]
    """Men's peak age of infection: in years. Adults are at risk from 15 to 79."""
    male_ratio: Annotated[Ratio, Plausible(0.1, 10, A_RATIO)]
    """Male incidence ratio: men's rate at their peak age, over women's at theirs."""
    width: _Width
    """Spread of infection over age: the SD of the logarithm of years since the 14th birthday."""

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
    """CD4 at infection: an ordered logit over the three highest classes, for men aged 20."""

    above_500: _Logit
    """CD4 above 500 at infection: the log of the odds, for men aged 20."""
    above_350: _Logit
    """CD4 above 350 at infection: the log of the odds, for men aged 20. The rest have 250-350."""
    female_shift: _Logit
    """Shift in CD4 for females: added to both logs of odds."""
    fall_per_year_of_age: Annotated[Trend, Plausible(-0.1, 0.1, "It is for one year of age.")]
    """Fall in CD4 with age: taken from both logs of odds for each year of age from 20 to 55."""

    def shares(self) -> Array:
        years_over_20 = np.clip(AGES, 20, 55) - 20
        shift = self.female_shift * ~_IS_MALE - self.fall_per_year_of_age * years_over_20
        above = [expit(logit + shift) for logit in (self.above_500, self.above_350)]
        return np.diff(above, axis=0, prepend=0, append=1)


class OnArt(Section):
    """People on ART grow with a power of the years since the programme began."""

    first_year: Year
    """First year of ART: people first start it in that January."""
    last_year: Year
    """Last year of ART data: the year of the three numbers. Coverage then follows the goal."""
    men: Annotated[Persons, headcount(1_000, also=(0,))]
    """Men on ART: aged 18 or over, in the last year of data, before `art.adult_divisor`."""
    women: Annotated[Persons, headcount(1_000, also=(0,))]
    """Women on ART: aged 18 or over, in the last year of data, before `art.adult_divisor`."""
    children: Annotated[Persons, headcount(100, also=(0,))]
    """Children on ART: aged under 18, in the last year of data."""
    power: Annotated[_Power, Plausible(0, 6)]
    """Growth of ART: numbers follow this power of the programme's years. 1 is a straight line."""

    def persons(self) -> dict[int, Array]:
        years = range(self.first_year, self.last_year + 1)
        last = np.array([self.men, self.women, self.children])
        return {year: last * (n / len(years)) ** self.power for n, year in enumerate(years, 1)}


class Onset(Section):
    """A disease's incidence: one rate in adults and another from 49 to 58, or a power of age."""

    annual_rate: Annotated[Rate, _per_person_year(0.2)]
    """Rate of onset: new cases per person-year from age 18, or at age 60 if there is a power."""
    midlife_rate: Annotated[Rate, _per_person_year(0.2)] | None = None
    """Rate of onset in midlife: new cases per person-year at 49 to 58, in place of the other."""
    power: Annotated[_Power, Plausible(0, 15)] | None = None
    """Rise in onset with age: the rate follows this power of age, from birth to 80."""
    sex: Annotated[str, SEX] | None = None
    """Sex at risk: the only one that gets the disease. By default, both do."""

    def rates(self) -> Array:
        if self.power is None:
            rates = self.annual_rate * (AGES >= ADULT_AGE)
        else:
            rates = self.annual_rate * (np.minimum(_MID_AGES, 80) / 60) ** self.power
        if self.midlife_rate is not None:
            rates[49:59] = self.midlife_rate
        return np.array([rates * (self.sex in (None, sex)) for sex in SEX.choices])
