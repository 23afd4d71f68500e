"""Each country's figures, from scripts/derive_countries.py, and the inputs that they give."""

import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from cepac._editions import folder_of, read_bundled
from cepac.messages import Message
from cepac.scenario.changes import USER, Source
from cepac.scenario.prices.money import US_DOLLARS, Money
from cepac.scenario.schema.country import COUNTRIES
from cepac.scenario.schema.quantities import AGE
from cepac.tables.cells import SEX
from cepac.tables.rows import SOURCE
from cepac.tables.table import MONTHLY_RISK, Table

OCHALEK_PRICE_YEAR = 2015  # assumed: the second-hand source states none
GDP_SHARE = 0.5  # the threshold where none is published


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
    ochalek_threshold_usd: list[int] | None = None  # low and high, for a DALY averted
    woods_threshold_usd: list[int] | None = None  # low and high, for a QALY gained

    @property
    def threshold_usd(self) -> Figure:
        """The cost-effectiveness threshold: the middle of Ochalek's range, or a share of GDP."""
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
COUNTRY_KEYS = (LIFE_TABLE, THRESHOLD, PROPHYLAXIS, MOTHERS_WITH_HIV)

_MARK = "cepac's figure for"  # by which a copy's values are known to be a country's
_COVERAGE = re.compile(r"so ([\d.]+)% of those known to have HIV, in the mix of ([\w-]+)$")


class Provenance(NamedTuple):
    """What a source says of a value that a country gave. For any other value it is empty."""

    country: Country | None = None
    art_share: float = 0.0  # to which mother.prophylaxis was scaled,
    bundled_name: str = ""  # from the table of this scenario


def provenance(source: str, edition: str) -> Provenance:
    """Parse a source that this module wrote.

    A copy or a workbook stores nothing beside a value but its source's text. So that text alone
    can tell that the value is a country's, and may give way to another country's.
    """
    parsed = Source.parse(source)
    if parsed.status != USER and parsed.citation.startswith(_MARK):
        for country in all_countries(edition).values():
            if parsed.citation.startswith(f"{_MARK} {country.name}, "):
                if coverage := _COVERAGE.search(source):
                    return Provenance(country, round(float(coverage[1]) / 100, 3), coverage[2])
                return Provenance(country)
    return Provenance()


def life_table_row(country: Country, sex: str, age_months: int) -> dict[str, Any]:
    """A row of the country's life table, with its source, for a band that begins at this age."""
    band = sum(edge <= age_months for edge in country.age_from_months) - 1
    source = f"derived: {_MARK} {country.name}, from UN WPP 2024 for 2025-30 (CC BY 3.0 IGO)"
    if age_months >= 60:
        source += "; it includes HIV deaths"
    elif age_months >= 1:
        source += ", less WHO's HIV deaths"
    if age_months < 12:
        source += "; half of infant deaths are assumed to be in the first month"
    risk = country.monthly_death_risks[sex][band]
    return {"sex": sex, AGE: age_months, MONTHLY_RISK: risk, SOURCE: source}


def merged_life_table(
    table: Table,
    users_rows: Mapping[int, str],
    other_ages: Sequence[int],
    other_row: Callable[[str, int], dict[str, Any]],
) -> list[dict[str, Any]]:
    """Merge the user's rows of a life table, given with their sources, and another's rows."""
    ages = sorted({*other_ages, *table.edges(AGE)})
    rows = table.rows_at(sex=SEX.choices, age_from_months=ages)
    owners = np.where(np.isin(rows, list(users_rows)), rows, -1)
    is_edge = np.diff(owners, prepend=-1).any(axis=0) | np.isin(ages, other_ages)
    merged = []
    for sex, rows_of_sex in zip(SEX.choices, rows, strict=True):
        for band in np.flatnonzero(is_edge):
            merged.append(other_row(sex, ages[band]))
            if (row := rows_of_sex[band]) in users_rows:
                merged[-1] |= {MONTHLY_RISK: table.values[row], SOURCE: users_rows[row]}
    return merged


def threshold(country: Country) -> tuple[float, str]:
    """The country's value of economics.threshold, and its source."""
    figure, whose = country.threshold_usd, f"{_MARK} {country.name}"
    if country.ochalek_threshold_usd:
        low, high = country.ochalek_threshold_usd
        return figure.value, (
            f"derived: {whose}, the middle of Ochalek's US$ {low} to {high} for a DALY averted; "
            f"second-hand and with no price year, so {figure.year} is assumed"
        )
    return figure.value, (
        f"assumed: {whose}, {GDP_SHARE:.0%} of GDP per head in {figure.year} US$ (World Bank, "
        "CC BY 4.0), since a published threshold is missing"
    )


def mothers_with_hiv(country: Country) -> tuple[float, str]:
    """The country's value of mother.hiv_share, and its source."""
    figure = country.adult_hiv_prevalence
    return figure.value, (
        f"assumed: {_MARK} {country.name}, the prevalence in both sexes at 15 to 49 in "
        f"{figure.year} (World Bank, CC BY 4.0), since that in mothers is missing"
    )


def coverage_source(country: Country, art_share: float, bundled_name: str) -> str:
    """The source of a mother.prophylaxis that is scaled to the country's ART coverage."""
    coverage = country.pmtct_coverage
    assert coverage
    return (
        f"derived: {_MARK} {country.name}, where {coverage.value:.0%} of mothers with HIV had ART "
        f"in {coverage.year} (UNAIDS, model-transcribed from the World Bank); "
        f"so {art_share:.1%} of those known to have HIV, in the mix of {bundled_name}"
    )


def with_art_share(table: Table, art: Collection[str], art_share: float) -> list[dict[str, Any]]:
    """Scale mother.prophylaxis to this share on ART, keeping the mix on ART and the mix off it."""
    rows = table.rows.records()

    def stratum(row: dict[str, Any]) -> tuple[Any, bool]:
        return row.get("mother_cd4"), row["prophylaxis"] in art

    scaled = []
    for row in rows:
        before = sum(other["share"] for other in rows if stratum(other) == stratum(row))
        after = art_share if row["prophylaxis"] in art else 1 - art_share
        labels = {name: cell for name, cell in row.items() if name != SOURCE}
        scaled.append({**labels, "share": round(row["share"] / before * after, 8)})
    return scaled
