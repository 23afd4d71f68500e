"""The keys of the ART scale-up model. Risks are for a step of five years."""

from typing import Annotated

import numpy as np

from cepac._errors import InputError
from cepac.adult.findings import AdultValues
from cepac.adult.quantities import AGE, AGE_YEARS, PERSONS, Trend, Year, check_bands, tables_of
from cepac.adult.schedule import Schedule, ScheduleKind
from cepac.results.counts import Array
from cepac.scenario.cells import NAME, RISK, SEX, SHARE, Label, Number
from cepac.scenario.checks import check_names
from cepac.scenario.inputs import Inputs
from cepac.scenario.keys import Section
from cepac.scenario.quantities import AnnualRate, Cost, Ratio, Risk, Share
from cepac.scenario.table import Table, TableKind

STEP_YEARS = 5
BANDS = tuple(range(15, 50, STEP_YEARS))
_BY_SEX = {"country": NAME, "sex": SEX}
_BY_BAND = {**_BY_SEX, AGE: AGE_YEARS}
POPULATION = ScheduleKind("persons", PERSONS, {"country": NAME}, is_count=True)


class PopulationCurve(Section):
    """People of each sex in a band, at the start; later, only the youngest band is needed."""

    youngest_band: Annotated[float, Number("people of one sex", low=1, high=1e10)]
    fall_per_year_of_age: Trend
    annual_growth: Trend  # of the youngest band

    def persons(self, years_on: Array) -> Array:
        """[year, band]"""
        ages = np.array(BANDS) - BANDS[0]
        exponent = self.annual_growth * years_on[:, None] - self.fall_per_year_of_age * ages
        return self.youngest_band * np.exp(exponent)


class Country(Section):
    start_year: Year
    end_year: Year
    infection_factor: Ratio  # the paper's alpha
    progression_factor: Ratio  # its beta
    past_coverage: Share
    gdp: Cost  # at the start
    population: PopulationCurve | None = None

    @property
    def years(self) -> Array:
        return np.arange(self.start_year, self.end_year + 1, STEP_YEARS)


class Survey(Section):
    prevalence: Annotated[Table, TableKind("prevalence", SHARE, _BY_BAND)]
    death_risk: Annotated[Table, TableKind("death_risk", RISK, _BY_BAND)]
    youngest_need_share: Annotated[Table, TableKind("share", SHARE, _BY_SEX)]
    need_ratio_per_band: Ratio
    excess_death_before_need: Risk
    excess_death_on_art: Risk


class Printed(Section):
    """The paper's Table S1."""

    need_share: Annotated[Table, TableKind("need_share", SHARE, _BY_BAND)]
    infection: Annotated[Table, TableKind("p01", RISK, _BY_BAND)]
    death_uninfected: Annotated[Table, TableKind("p03", RISK, _BY_BAND)]
    progression: Annotated[Table, TableKind("p12", RISK, _BY_BAND)]
    death_before_need: Annotated[Table, TableKind("p13", RISK, _BY_BAND)]
    death_on_art: Annotated[Table, TableKind("p23", RISK, _BY_BAND)]


class Programme(Section):
    """From the second step. The first has the past coverage, unless there is no access at all."""

    access: Annotated[str, Label(("none", "frozen", "universal"))]
    places_multiplier: Ratio = 1.0  # of a frozen programme
    infection_ratio: Ratio = 1.0  # the paper's gamma
    progression_ratio: Ratio = 1.0  # its kappa
    excess_death_on_art: Risk | None = None  # by default, the survey's
    early_treated_share: Share = 0.0


class Costs(Section):
    currency: str = "currency units"
    art_per_year: Cost


class Output(Section):
    """As shares of a healthy adult's."""

    on_art: Share
    untreated: Share


class Discounting(Section):
    annual_rate: AnnualRate


class Values(AdultValues):
    reference_strategy: str = "freeze"
    countries: dict[str, Country]
    population: Annotated[Schedule, POPULATION] | None = None  # takes the curves' place
    survey: Survey
    printed: Printed | None = None
    programme: Programme
    costs: Costs
    output: Output
    discounting: Discounting

    def persons(self, name: str) -> Array:
        """[year, sex, band], at each step's start."""
        country = self.countries[name]
        if not self.population:
            assert country.population
            persons = country.population.persons(country.years - country.start_year)
            return np.repeat(persons[:, None], 2, axis=1)
        if missing := set(country.years.tolist()) - set(self.population.years(name)):
            raise InputError(
                f"{self.population.rows.name}: {name} has no rows for {min(missing)}. Add them: "
                "each step needs its own."
            )
        ages = slice(BANDS[0], BANDS[-1] + STEP_YEARS)
        persons = self.population.at(country.years, name, needed=np.s_[:, ages])[..., ages]
        if not persons.all():
            raise InputError(f"{self.population.rows.name}: a band of {name} is 0. Fill it in.")
        return persons.reshape(-1, 2, len(BANDS), STEP_YEARS).sum(axis=-1)


class ScaleUpInputs(Inputs[Values]):
    _schema = Values
    _model = "art-scale-up"

    def _check(self) -> None:
        values, tables = self._values, tables_of(self)
        check_bands(tables.values(), BANDS)
        for name, country in values.countries.items():
            place, years = f"{self.name}, countries.{name}", country.end_year - country.start_year
            if years <= 0 or years % STEP_YEARS:
                raise InputError(
                    f"{place}: it runs for {years} years. End it a multiple of {STEP_YEARS} years "
                    "after its start."
                )
            if not (country.population or values.population):
                raise InputError(f"{place}: it has no population. Give its curve, or the table.")
            for key, table in tables.items():
                if key.startswith("survey.") and table.edges("country"):
                    check_names(table.rows.name, "country", [name], table.edges("country"))
            values.persons(name)
