"""The bundled figures of each country. scripts/derive_countries.py makes them."""

import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from cepac._editions import folder_of, read_bundled
from cepac.scenario.listing import USER, status_of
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
    """A number, and the year that it is for. That of an amount of money is its price year too."""

    value: float
    year: int


@dataclass(frozen=True, kw_only=True)
class Country:
    """One country's figures. One that the sources lack is None."""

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
        """The middle of Ochalek's range, or else a share of GDP per head."""
        if self.ochalek_threshold_usd:
            return Figure(sum(self.ochalek_threshold_usd) / 2, OCHALEK_PRICE_YEAR)
        gdp = self.gdp_per_head_usd
        return Figure(round(GDP_SHARE * gdp.value), gdp.year)

    @property
    def threshold_money(self) -> Money:
        return Money(self.threshold_usd.year, US_DOLLARS)

    def births(self, year: int) -> int:
        """The UN's projection. A year outside it has those of its nearest: see `births_notes`."""
        return self.births_by_year[min(self.births_by_year, key=lambda known: abs(known - year))]

    def births_notes(self, years: Iterable[int]) -> list[str]:
        """What a result that uses the births of these years must say."""
        first, last = min(self.births_by_year), max(self.births_by_year)
        note = f"Births are those of {self.name} in the UN's World Population Prospects 2024."
        if any(year not in self.births_by_year for year in years):
            note += f" Only {first} to {last} are bundled: other years have those of the nearest."
        return [note]


@cache
def all_countries(edition: str) -> dict[str, Country]:
    """Every country that has bundled figures, by the value of `country`."""
    content = tomllib.loads(read_bundled(folder_of(edition) / "countries" / "figures.toml"))
    found = {}
    for key, names in COUNTRIES.items():
        figures: dict[str, Any] = {
            name: Figure(**given) if isinstance(given, dict) and "year" in given else given
            for name, given in content[key].items()
        }
        figures["births_by_year"] = {int(year): n for year, n in figures["births_by_year"].items()}
        ages = content["age_from_months"]
        found[key] = Country(key=key, **names._asdict(), age_from_months=ages, **figures)
    return found


def country_of(scenario: Any) -> Country | None:
    """The country that a scenario names, if any."""
    key = getattr(scenario.values, "country", None)
    return all_countries(scenario.edition)[key] if key else None


COUNTRY = ("country",)
LIFE_TABLE = ("mortality", "non_aids")
THRESHOLD = ("economics", "threshold")
PROPHYLAXIS = ("mother", "prophylaxis")
MOTHERS_WITH_HIV = ("mother", "hiv_share")
KEYS_GIVEN = (LIFE_TABLE, THRESHOLD, PROPHYLAXIS, MOTHERS_WITH_HIV)

_MARK = "cepac's figure for"  # by which a copy's values are known to be a country's
_COVERAGE = re.compile(r"so ([\d.]+)% of those known to have HIV, in the mix of ([\w-]+)$")


def country_in(source: str, edition: str) -> Country | None:
    """The country whose figure a source stands for, unless the user has changed the value."""
    status, text = status_of(source)
    if status == USER or not text.startswith(_MARK):
        return None
    countries = all_countries(edition).values()
    return next((one for one in countries if text.startswith(f"{_MARK} {one.name}, ")), None)


def life_table_row(country: Country, sex: str, age_months: int) -> dict[str, Any]:
    """The country's row for a band that begins at this age."""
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
    own: Mapping[int, str],
    other_ages: Sequence[int],
    other_row: Callable[[str, int], dict[str, Any]],
) -> list[dict[str, Any]]:
    """A life table with the user's `own` rows of `table`, and `other_row` for all other ages."""
    ages = sorted({*other_ages, *table.edges(AGE)})
    rows = table.rows_at(sex=SEX.choices, age_from_months=ages)
    owners = np.where(np.isin(rows, list(own)), rows, -1)
    is_edge = np.diff(owners, prepend=-1).any(axis=0) | np.isin(ages, other_ages)
    merged = []
    for sex, rows_of_sex in zip(SEX.choices, rows, strict=True):
        for band in np.flatnonzero(is_edge):
            merged.append(other_row(sex, ages[band]))
            if (row := rows_of_sex[band]) in own:
                merged[-1] |= {MONTHLY_RISK: table.values[row], SOURCE: own[row]}
    return merged


def threshold(country: Country) -> tuple[float, str]:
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
    figure = country.adult_hiv_prevalence
    return figure.value, (
        f"assumed: {_MARK} {country.name}, the prevalence in both sexes at 15 to 49 in "
        f"{figure.year} (World Bank, CC BY 4.0), since that in mothers is missing"
    )


def coverage_source(country: Country, art_share: float, bundled_name: str) -> str:
    coverage = country.pmtct_coverage
    assert coverage
    return (
        f"derived: {_MARK} {country.name}, where {coverage.value:.0%} of mothers with HIV had ART "
        f"in {coverage.year} (UNAIDS, model-transcribed from the World Bank); "
        f"so {art_share:.1%} of those known to have HIV, in the mix of {bundled_name}"
    )


def read_coverage_source(source: str, edition: str) -> tuple[float, str] | None:
    """The share on ART and the bundled scenario that `coverage_source` was given."""
    match = _COVERAGE.search(source) if country_in(source, edition) else None
    return (round(float(match[1]) / 100, 3), match[2]) if match else None


def with_art_share(table: Table, art: Collection[str], art_share: float) -> list[dict[str, Any]]:
    """The rows of `mother.prophylaxis` with this share on ART. Each side keeps its mix of kinds."""
    rows = table.rows.records()

    def side(row: dict[str, Any]) -> tuple[Any, bool]:
        return row.get("mother_cd4"), row["prophylaxis"] in art

    scaled = []
    for row in rows:
        before = sum(other["share"] for other in rows if side(other) == side(row))
        after = art_share if row["prophylaxis"] in art else 1 - art_share
        labels = {name: cell for name, cell in row.items() if name != SOURCE}
        scaled.append({**labels, "share": round(row["share"] / before * after, 8)})
    return scaled
