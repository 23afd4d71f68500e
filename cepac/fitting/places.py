"""What a study takes from its countries and its year, where its row does not say."""

import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from cepac._editions import evidence_folder, read_bundled
from cepac.messages import InputError, suggest
from cepac.scenario.countries.figures import all_countries
from cepac.scenario.schema.country import letters_of
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS
from cepac.scenario.sections import Key
from cepac.tables.cells import SEX
from cepac.tables.table import MONTHLY_RISK, Table

REGION = "SSF"  # the World Bank's code for sub-Saharan Africa
_DEATH_AGES_MONTHS = (0, 1, 12)
_NEWBORN_DEATHS_SEEN = 0.5  # assumed: the rest come before a study can enrol the child
_DOLUTEGRAVIR_FOR_ALL, _DOLUTEGRAVIR_FROM_20_KG, _LOPINAVIR_UNDER_3 = 2021, 2019, 2014
_AGE_AT_20_KG_MONTHS = 84


@cache
def _figures(edition: str) -> dict[str, Any]:
    return tomllib.loads(read_bundled(evidence_folder(edition) / "places.toml"))


@dataclass(frozen=True)
class Setting:
    """Where and when a study was done. Without a year it is of the latest that is bundled."""

    iso3_codes: tuple[str, ...]
    year: float | None
    edition: str

    @classmethod
    def of(cls, countries: str, year: float | None, edition: str) -> "Setting":
        """Read countries' names or ISO codes, set off by semicolons. None is the whole region."""
        known = _figures(edition)["countries"]
        codes = {letters_of(n): code for code in known for n in (code, *known[code]["names"])}
        names = [name.strip() for name in countries.split(";") if name.strip()]
        for name in names:
            if letters_of(name) not in codes:
                hint = suggest(name, (country["names"][0].lower() for country in known.values()))
                hints = [hint] if hint.code == "message.did-you-mean" else []
                raise InputError.coded("fitting.unknown-country", name=name, hints=hints)
        return cls(tuple(codes[letters_of(name)] for name in names) or (REGION,), year, edition)

    def _in_year(self, years: list[int], values: list[float]) -> float:
        return float(np.interp(self.year or years[-1], years, values))

    def other_deaths(self, table: Table, is_enrolled: bool) -> list[dict[str, Any]]:
        """A scenario's table of non-AIDS death, with this setting's risks under age 5."""
        figures = _figures(self.edition)
        by_country = [figures["countries"][code]["deaths"] for code in self.iso3_codes]
        per_1000 = [self._in_year(figures["years"], band) for band in np.mean(by_country, axis=0)]
        dead = np.divide(per_1000, 1000) * [_NEWBORN_DEATHS_SEEN if is_enrolled else 1, 1, 1]
        young = 1 - (1 - dead) ** (1 / np.diff([*_DEATH_AGES_MONTHS, AGE_5_MONTHS]))
        older = [AGE_5_MONTHS, *(age for age in table.edges(AGE) if age > AGE_5_MONTHS)]
        by_sex = table.at(sex=SEX.choices, age_from_months=older)
        return [
            {"sex": sex, AGE: age, MONTHLY_RISK: float(risk)}
            for sex, risks in zip(SEX.choices, by_sex, strict=True)
            for age, risk in zip([*_DEATH_AGES_MONTHS, *older], [*young, *risks], strict=True)
        ]

    def mothers_mix(self) -> dict[str, float]:
        """The share of the region's mothers with HIV who had each kind of prophylaxis."""
        mothers = _figures(self.edition)["mothers"]
        mix = {kind: self._in_year(mothers["years"], v) for kind, v in mothers["shares"].items()}
        mix[NO_PROPHYLAXIS] = 1 - sum(mix.values())
        return {kind: share for kind, share in mix.items() if share > 0}

    def countries_value(self, key: Key) -> float | None:
        """The mean of an input over those of the study's countries that have their own."""
        countries = (c for c in all_countries(self.edition).values() if c.iso3 in self.iso3_codes)
        values = [country.inputs[key][0] for country in countries if key in country.inputs]
        return float(np.mean(values)) if values else None


def usual_regimen(year: float, age_months: float) -> str:
    """The first line that most programmes gave a child of this age in this year. It is assumed."""
    is_heavy = age_months >= _AGE_AT_20_KG_MONTHS
    if year >= (_DOLUTEGRAVIR_FROM_20_KG if is_heavy else _DOLUTEGRAVIR_FOR_ALL):
        return "dolutegravir"
    if year < _LOPINAVIR_UNDER_3:
        return "nevirapine"
    return "lopinavir" if age_months < 36 else "efavirenz"
