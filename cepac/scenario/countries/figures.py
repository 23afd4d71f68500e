"""Each country's figures, from scripts/derive_countries.py, and the keys that they set."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from cepac._editions import folder_of, read_bundled
from cepac.messages import Message
from cepac.scenario.prices.money import US_DOLLARS, Money
from cepac.scenario.schema.country import COUNTRIES
from cepac.scenario.sections import Key

OCHALEK_PRICE_YEAR, CARE_PRICE_YEAR = 2015, 2025
GDP_SHARE = 0.5  # the threshold where none is published
MARK = "cepac's figure for"  # by which a copy's values are known to be a country's


@dataclass(frozen=True)
class Figure:
    """A number and the year that it is for, which for money is also its price year."""

    value: float
    year: int


@dataclass(frozen=True, kw_only=True)
class Country:
    """One country's figures. A figure that the sources lack is None."""

    key: str  # the value of `country`
    name: str
    iso2: str
    iso3: str
    iso_numeric: int
    births_by_year: Mapping[int, int]
    life_expectancy_years: Figure  # the UN's, as the mean of the two sexes
    age_from_months: list[int]
    monthly_death_risks: Mapping[str, list[float]]  # by sex and then by band of age
    hiv_share_of_deaths_1_to_59_months: float  # which those risks leave out
    gdp_per_head_usd: Figure
    adult_hiv_prevalence: Figure  # in both sexes at 15 to 49. It stands in for mothers'.
    local_currency_per_usd: Figure | None = None
    pmtct_coverage: Figure | None = None  # the share of all pregnant women with HIV who get ART
    child_infections: Figure | None = None  # in a year, at ages 0 to 14
    tb_incidence_per_100000: Figure | None = None
    published_threshold_usd: Figure | None = None
    inputs: Mapping[
        Key, tuple[float, str]
    ]  # the value and source of each of PLAIN_KEYS that it has
    # Edition 1.1 has these ranges, in place of one published threshold.
    ochalek_threshold_usd: list[int] | None = None  # low and high, for a DALY averted
    woods_threshold_usd: list[int] | None = None  # low and high, for a QALY gained

    @property
    def threshold_usd(self) -> Figure:
        """The cost-effectiveness threshold: Ochalek's, or else a share of GDP."""
        if self.published_threshold_usd:
            return self.published_threshold_usd
        if self.ochalek_threshold_usd:
            return Figure(sum(self.ochalek_threshold_usd) / 2, OCHALEK_PRICE_YEAR)
        gdp = self.gdp_per_head_usd
        return Figure(round(GDP_SHARE * gdp.value), gdp.year)

    @property
    def threshold_money(self) -> Money:
        return Money(self.threshold_usd.year, US_DOLLARS)

    def births(self, year: int) -> int:
        """The UN's projected births in this year, or in the nearest year that is bundled."""
        return self.births_by_year[min(self.births_by_year, key=lambda known: abs(known - year))]

    def births_notes(self, years: Iterable[int]) -> list[Message]:
        """The note for a result that uses the births of these years."""
        is_covered = all(year in self.births_by_year for year in years)
        first, last = min(self.births_by_year), max(self.births_by_year)
        code = "countries.births" if is_covered else "countries.births-of-nearest"
        return [Message(code, country=self.name, first=first, last=last)]


@cache
def all_countries(edition: str) -> dict[str, Country]:
    """Every country that has bundled figures, by the value of `country`."""
    content = tomllib.loads(read_bundled(folder_of(edition) / "countries" / "figures.toml"))
    countries = {}
    for key, names in COUNTRIES.items():
        figures: dict[str, Any] = {
            name: Figure(**value) if isinstance(value, dict) and "year" in value else value
            for name, value in content[key].items()
        }
        figures["births_by_year"] = {int(year): n for year, n in figures["births_by_year"].items()}
        figures["inputs"] = {
            tuple(text.split(".")): (cited["value"], cited["source"])
            for text, cited in figures.get("inputs", {}).items()
        }
        ages = content["age_from_months"]
        countries[key] = Country(key=key, **names._asdict(), age_from_months=ages, **figures)
    return countries


def country_of(scenario: Any) -> Country | None:
    """The country that a scenario names, if any."""
    key = getattr(scenario.values, "country", None)
    return all_countries(scenario.edition)[key] if key else None


COUNTRY = ("country",)
LIFE_TABLE = ("mortality", "non_aids")
THRESHOLD = ("economics", "threshold")
PROPHYLAXIS = ("mother", "prophylaxis")
MOTHERS_WITH_HIV = ("mother", "hiv_share")
COSTS_OF_CARE = (("costs", "routine_care"), ("costs", "visit"))
TB_RATIO = ("events", "tb_rate_ratio")
BREASTFEEDING = (("mother", "breastfeeding_share"), ("mother", "breastfeeding_mean_months"))
KNOWN, NEWLY_INFECTED = ("mother", "known_share"), ("mother", "infected_in_pregnancy_share")
OF_ALL_BIRTHS = (KNOWN, NEWLY_INFECTED, ("mother", "monthly_infection_risk"))
# Each of these is one number, which the country gives only where the scenario has the key.
PLAIN_KEYS = (*COSTS_OF_CARE, TB_RATIO, *BREASTFEEDING, *OF_ALL_BIRTHS)
COUNTRY_KEYS = (LIFE_TABLE, THRESHOLD, PROPHYLAXIS, MOTHERS_WITH_HIV, *PLAIN_KEYS)


def country_keys(edition: str) -> tuple[Key, ...]:
    """The keys that the countries of an edition set."""
    has_inputs = any(country.inputs for country in all_countries(edition).values())
    return tuple(key for key in COUNTRY_KEYS if has_inputs or key not in PLAIN_KEYS)
