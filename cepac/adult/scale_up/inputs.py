"""The keys of the ART scale-up model. Risks are for a step of five years."""

from math import inf
from typing import Annotated

import numpy as np

from cepac._typing import Array
from cepac.adult.schema import (
    AGE,
    AGE_YEARS,
    PERSONS,
    AdultValues,
    DiscountRate,
    Schedule,
    Trend,
    Year,
    band_faults,
    schedule_kind,
    tables_of,
)
from cepac.messages import Fault, Faults, InputError
from cepac.scenario.checks.clinical import check_names
from cepac.scenario.inputs import Inputs, place_of_scenario
from cepac.scenario.schema.quantities import Cost, Ratio, Risk, Share
from cepac.scenario.sections import (
    A_FRACTION,
    A_RATIO,
    NO_PERCENTAGE,
    Plausible,
    Section,
    headcount,
)
from cepac.tables.cells import NAME, RISK, SEX, SHARE, Label, Number
from cepac.tables.rows import Columns
from cepac.tables.table import Table, TableKind

STEP_YEARS = 5
BANDS = tuple(range(15, 50, STEP_YEARS))
_BY_SEX: Columns = {"country": NAME, "sex": SEX}
_BY_BAND: Columns = {**_BY_SEX, AGE: AGE_YEARS}
POPULATION = schedule_kind("persons", PERSONS, {"country": NAME}, is_count=True)

_FIVE_YEARS = "It is for five years: a yearly risk r gives 1 - (1 - r)^5."
_FACTOR = Plausible(0, 5, NO_PERCENTAGE)
_EFFECT = Plausible(0, 2, NO_PERCENTAGE)
_UP_TO_HALF = Plausible(0, 0.5, A_FRACTION)
_PREVALENCE = TableKind("prevalence", SHARE, _BY_BAND)
_DEATH_RISK = TableKind("death_risk", RISK, _BY_BAND)
_GDP = Plausible(1e7, inf, "It is the whole country's, not a head's, and not in millions.")


class PopulationCurve(Section):
    """People of each sex in a band, at the start; later, only the youngest band is needed."""

    youngest_band: Annotated[float, Number("people of one sex", low=1, high=1e10), headcount(5_000)]
    """People aged 15 to 19: of one sex, in the first year. Both sexes get this number."""
    fall_per_year_of_age: Annotated[Trend, Plausible(-0.05, 0.1, A_FRACTION)]
    """Fall with age: the rate at which the first year's numbers shrink with each year of age."""
    annual_growth: Annotated[Trend, Plausible(-0.05, 0.08, "It is for one year, and 2% is 0.02.")]
    """Growth in entrants: the yearly rate at which the number aged 15 to 19 grows."""

    def persons(self, years_on: Array) -> Array:
        """The people of one sex, as [year, band], so many years after the start."""
        ages = np.array(BANDS) - BANDS[0]
        exponent = self.annual_growth * years_on[:, None] - self.fall_per_year_of_age * ages
        return self.youngest_band * np.exp(exponent)


class Country(Section):
    start_year: Year
    """First year: that of the survey, in which the first five-year step starts."""
    end_year: Year
    """Last year: a multiple of five years after the first."""
    infection_factor: Annotated[Ratio, _FACTOR]
    """Infection factor (alpha): five-year risk per share of the next band with HIV, not in need."""
    progression_factor: Annotated[Ratio, _FACTOR]
    """Progression factor (beta): five-year risk of needing ART per need share of the next band."""
    past_coverage: Share
    """Past ART coverage: the share of those in need who have it, up to the first step's end."""
    gdp: Annotated[Cost, _GDP]
    """GDP: the whole country's in the first year. Shared over ages 15 to 49, it values output."""
    population: PopulationCurve | None = None

    @property
    def years(self) -> Array:
        return np.arange(self.start_year, self.end_year + 1, STEP_YEARS)


class Survey(Section):
    prevalence: Annotated[Table, _PREVALENCE, Plausible(0, 0.7, A_FRACTION)]
    """HIV prevalence: the share of each five-year age band who have HIV in the first year."""
    death_risk: Annotated[Table, _DEATH_RISK, Plausible(0.001, 0.5, _FIVE_YEARS)]
    """Death from any cause: the five-year risk, over people with and without HIV together."""
    youngest_need_share: Annotated[Table, TableKind("share", SHARE, _BY_SEX)]
    """Need for ART at 15 to 19: the share of those with HIV who need it in the first year."""
    need_ratio_per_band: Annotated[Ratio, Plausible(0.5, 2, A_RATIO)]
    """Rise in need with age: an age band's share in need of ART, over that of the band below."""
    excess_death_before_need: Annotated[Risk, Plausible(0, 0.25, A_FRACTION)]
    """Excess death before need: the five-year risk that HIV adds until ART is needed."""
    excess_death_on_art: Risk
    """Excess death on ART: the five-year risk that HIV adds. All in need without ART die."""


class Printed(Section):
    """The paper's Table S1."""

    need_share: Annotated[Table, TableKind("need_share", SHARE, _BY_BAND)]
    """Printed need for ART: the share of those with HIV who need it in the first year."""
    infection: Annotated[Table, TableKind("p01", RISK, _BY_BAND), _UP_TO_HALF]
    """Printed infection (p01): the five-year risk, at the first year's prevalence."""
    death_uninfected: Annotated[Table, TableKind("p03", RISK, _BY_BAND), _UP_TO_HALF]
    """Printed death without HIV (p03): the five-year risk."""
    progression: Annotated[Table, TableKind("p12", RISK, _BY_BAND), Plausible(0.1, 1, _FIVE_YEARS)]
    """Printed progression (p12): the five-year risk that a person with HIV comes to need ART."""
    death_before_need: Annotated[Table, TableKind("p13", RISK, _BY_BAND), _UP_TO_HALF]
    """Printed death before need (p13): the five-year risk with HIV, until ART is needed."""
    death_on_art: Annotated[Table, TableKind("p23", RISK, _BY_BAND)]
    """Printed death on ART (p23): the five-year risk from any cause."""


class Programme(Section):
    """The ART programme from the second step. The first has past coverage, if there is access."""

    access: Annotated[str, Label(("none", "frozen", "universal"))]
    """Access to ART: none, frozen at the first year's places, or universal for all in need."""
    places_multiplier: Annotated[Ratio, Plausible(0, 20, A_RATIO)] = 1.0
    """Places if frozen: as a multiple of the number on ART in the first year."""
    infection_ratio: Annotated[Ratio, _EFFECT] = 1.0
    """Effect on infection (gamma): multiplies the five-year risk, from the second step."""
    progression_ratio: Annotated[Ratio, _EFFECT] = 1.0
    """Effect on progression (kappa): multiplies the five-year risk, from the second step."""
    excess_death_on_art: Risk | None = None
    """Later excess death on ART: a five-year risk that replaces the survey's after one step."""
    early_treated_share: Share = 0.0
    """Share treated early: of those with HIV not yet in need, after one step. It adds only cost."""


class Costs(Section):
    currency: str = "currency units"
    """Currency: a label for results, such as 2012 US$. It converts nothing."""
    art_per_year: Cost
    """Cost of ART: for one person for a year."""


class Output(Section):
    """Economic output with HIV, as shares of a healthy adult's."""

    on_art: Share
    """Output on ART: of a person who needs ART and has it, as a share of a healthy adult's."""
    untreated: Share
    """Output without ART: of a person in need who has none, as a share of a healthy adult's."""


class Discounting(Section):
    annual_rate: DiscountRate
    """Discount rate: a year, for both costs and output, from each country's first year."""


class Values(AdultValues):
    reference_strategy: str = "freeze"
    """Comparator: the strategy against which deaths averted and cost recovery are measured."""
    countries: dict[str, Country]
    population: Annotated[Table, POPULATION] | None = None
    """Population table: persons by country, year, sex and age. It takes the curves' place."""
    survey: Survey
    printed: Printed | None = None
    programme: Programme
    costs: Costs
    output: Output
    discounting: Discounting

    def persons(self, name: str) -> Array:
        """A country's population at each step's start, as [year, sex, band]."""
        country = self.countries[name]
        if not self.population:
            assert country.population
            persons = country.population.persons(country.years - country.start_year)
            return np.repeat(persons[:, None], 2, axis=1)
        population, place = Schedule(self.population), self.population.rows.origin
        if missing := set(country.years.tolist()) - set(population.years(name)):
            raise InputError.coded("adult.no-population-year", place, name=name, year=min(missing))
        ages = slice(BANDS[0], BANDS[-1] + STEP_YEARS)
        persons = population.at(country.years, name, needed=np.s_[:, ages])[..., ages]
        if not persons.all():
            raise InputError.coded("adult.empty-band", place, name=name)
        return persons.reshape(-1, 2, len(BANDS), STEP_YEARS).sum(axis=-1)


class ScaleUpInputs(Inputs[Values]):
    _schema = Values
    model = "art-scale-up"

    def _check(self) -> None:
        values, tables = self.values, tables_of(self)
        with Faults() as faults:
            faults.found += band_faults(tables.values(), BANDS)
            for name, country in values.countries.items():
                place = place_of_scenario(self).at(key=f"countries.{name}")
                with faults.gathering():
                    for key, table in tables.items():
                        if key.startswith("survey.") and (listed := table.edges("country")):
                            check_names(table.rows.origin, "country", [name], listed)
                if (years := country.end_year - country.start_year) <= 0 or years % STEP_YEARS:
                    faults.found.append(Fault("adult.uneven-years", place, years=years))
                elif not (country.population or values.population):
                    faults.found.append(Fault("adult.no-population", place))
                else:
                    with faults.gathering():
                        values.persons(name)
