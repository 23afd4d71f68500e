"""Derive the bundled figures of each country, and write them to inputs/countries/figures.toml.

    python scripts/derive_countries.py FOLDER

FOLDER holds extracts of the public sources, as CSV files. docs/countries.md lists their columns,
and explains each step.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from country_inputs import inputs_of

from cepac.scenario.countries.figures import OCHALEK_PRICE_YEAR
from cepac.scenario.schema.country import COUNTRIES, country_key
from cepac.scenario.writing import inline

OUTPUT = Path(__file__).parents[1] / "inputs" / "countries" / "figures.toml"
FILES = {
    "rates": "wpp2024_allcause_mx_abridged.csv",
    "births": "wpp2024_births_e0.csv",
    "indicators": "worldbank_country_indicators.csv",
    "unaids": "unaids_via_wdi.csv",
    "hiv_deaths": "who_hiv_deaths_1_59_months.csv",
}
THRESHOLDS_FILE = "ochalek_method_4.csv"
TB = "tb_incidence_per_100000"
SEXES = ("male", "female")
AGES_MONTHS = [0, 1, 12, *range(60, 1200, 60)]
NEONATAL_SHARE = 0.5  # of the first year's deaths. Assumed: the sources do not split that year.
MIDDLE_YEAR = 2027  # of the life table's period
NOTICE = """\
# Written by scripts/derive_countries.py. docs/countries.md gives the method.
#
# Life tables, births and life expectancy are adapted from: United Nations, Department of Economic
# and Social Affairs, Population Division, World Population Prospects 2024, under CC BY 3.0 IGO
# (https://creativecommons.org/licenses/by/3.0/igo/). Its rates were changed: they are monthly
# risks here, with the first month apart and with HIV deaths taken out under age 5.
# GDP per head, exchange rates, HIV prevalence and TB are rounded from: World Bank, World
# Development Indicators, under CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/).
# Mothers' coverage and children's infections are UNAIDS estimates in that database, and were
# model-transcribed. HIV deaths under 5 are from WHO's Global Health Observatory, by way of
# Gapminder's Systema Globalis, under CC BY 4.0.
# Thresholds are those of Ochalek 2018, method 4, second-hand from the repository drmsmith/lassaVac.
# None of these bodies or authors endorses this adaptation.
"""


def hazards(rates: pd.DataFrame, sex: str, period: str) -> np.ndarray:
    """The monthly hazard of death from all causes, in each band of AGES_MONTHS."""
    yearly = rates[rates["sex"] == sex].set_index("age_from_years")[period]
    years_lived_if_dying = NEONATAL_SHARE * 0.5 / 12 + (1 - NEONATAL_SHARE) * 6.5 / 12
    dead_at_1 = yearly[0] / (1 + (1 - years_lived_if_dying) * yearly[0])
    first_month = -np.log1p(-NEONATAL_SHARE * dead_at_1)
    later_months = (-np.log1p(-dead_at_1) - first_month) / 11
    return np.array([first_month, later_months, *(yearly[a // 12] / 12 for a in AGES_MONTHS[2:])])


def hiv_share_of_deaths(tables: dict[str, pd.DataFrame]) -> float:
    """At 1 to 59 months: WHO's latest HIV deaths, over all that the UN's rates give for then."""
    dying = []
    for sex in SEXES:
        first_month, infant, child = hazards(tables["rates"], sex, "mx_2020_2025")[:3]
        dying.append(np.exp(-first_month) * -np.expm1(-11 * infant - 48 * child))
    births = tables["births"].sort_values("year")["births"].iloc[0]
    hiv_deaths = tables["hiv_deaths"].sort_values("year")["hiv_deaths_1_59_months"].iloc[-1]
    return float(hiv_deaths / (births * np.mean(dying)))


def latest(table: pd.DataFrame, column: str, divisor: float = 1) -> dict[str, float] | None:
    if table.empty:
        return None
    row = table.sort_values("year").iloc[-1]
    return {"value": float(f"{row[column] / divisor:.5g}"), "year": int(row["year"])}


def figures(tables: dict[str, pd.DataFrame], threshold_usd: int) -> dict[str, Any]:
    """Of one country. A figure that the sources lack is None."""

    def indicator(name: str, divisor: float = 1) -> dict[str, float] | None:
        table = tables["indicators"]
        return latest(table[table["indicator"] == name], "value", divisor)

    births, hiv_share = tables["births"].set_index("year"), hiv_share_of_deaths(tables)
    expectancy = births.loc[MIDDLE_YEAR, ["e0_male", "e0_female"]].mean()
    risks = {}
    for sex in SEXES:
        hazard = hazards(tables["rates"], sex, "mx_2025_2030")
        hazard[1:3] *= 1 - hiv_share
        risks[sex] = [float(f"{risk:.3g}") for risk in -np.expm1(-hazard)]
    return {
        "births_by_year": {str(year): int(count) for year, count in births["births"].items()},
        "life_expectancy_years": {"value": round(float(expectancy), 2), "year": MIDDLE_YEAR},
        "gdp_per_head_usd": indicator("gdp_per_head_current_usd"),
        "local_currency_per_usd": indicator("local_currency_per_usd"),
        "adult_hiv_prevalence": indicator("hiv_prevalence_15_49_pct", 100),
        "pmtct_coverage": latest(tables["unaids"], "pmtct_art_coverage_pct", 100),
        "child_infections": latest(tables["unaids"], "new_infections_0_14"),
        TB: indicator(TB),
        "published_threshold_usd": {"value": threshold_usd, "year": OCHALEK_PRICE_YEAR},
        "hiv_share_of_deaths_1_to_59_months": round(hiv_share, 3),
        **{f"monthly_death_risks.{sex}": risks[sex] for sex in SEXES},
    }


def main(folder: Path) -> None:
    sources = {name: pd.read_csv(folder / file) for name, file in FILES.items()}
    rows = pd.read_csv(folder / THRESHOLDS_FILE).itertuples()
    thresholds = {country_key(row.country): row.usd_2015 for row in rows}
    by_country = {
        key: figures(
            {name: table[table["iso3"] == names.iso3] for name, table in sources.items()},
            thresholds[key],
        )
        for key, names in COUNTRIES.items()
    }
    usual_tb = np.mean([derived[TB]["value"] for derived in by_country.values()])
    lines = [NOTICE, f"age_from_months = {inline(AGES_MONTHS)}"]
    for key, derived in by_country.items():
        inputs = inputs_of(COUNTRIES[key].iso3, COUNTRIES[key].name, derived, usual_tb)
        derived |= {f'inputs."{name}"': cited for name, cited in inputs.items()}
        lines.append(f"\n[{key}]")
        lines += [
            f"{name} = {inline(value)}" for name, value in derived.items() if value is not None
        ]
    OUTPUT.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
