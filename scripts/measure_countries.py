"""Print the measured tables of docs/countries.md.

python scripts/measure_countries.py
"""

from typing import Any

import pandas as pd

import cepac
from cepac._editions import NEWEST
from cepac.scenario.countries.figures import all_countries

CHILDREN = 200_000
WITHOUT_HIV = {"cohort.exposed": True, "mother.hiv_share": 0}
SUPPRESSED = {"status": "suppressed", "cd4_pct": 30, "cd4_pct_sd": 8}
ON_ART = {"cohort.groups": [{"youngest_months": 12, "oldest_months": 179, **SUPPRESSED}]}


def life_years(scenario: cepac.Scenario, changes: dict[str, Any]) -> float:
    result = cepac.simulate(scenario.replace(changes), children=CHILDREN)
    return float(result.summary.loc["life_years", "value"])


def with_fewer_deaths(scenario: cepac.Scenario) -> dict[str, pd.DataFrame]:
    """As if a quarter of the life table's deaths at ages 5 to 59 were from HIV."""
    table = scenario["mortality.non_aids"]
    table.loc[table["age_from_months"].between(60, 719), "monthly_risk"] *= 0.75
    return {"mortality.non_aids": table}


def main() -> None:
    base = cepac.load("routine-care")
    scenarios = {
        country.name: base.replace({"country": key})
        for key, country in all_countries(NEWEST).items()
    }
    print("Threshold, a year of care, TB, and months of breastfeeding")
    for name, scenario in scenarios.items():
        values = scenario.values
        care = 12 * values.costs.routine_care.values.item() + 4 * values.costs.visit
        print(
            f"| {name} | {values.economics.threshold:,.0f} | {care:.0f} "
            f"| {values.events.tb_rate_ratio:.2f} | {values.mother.breastfeeding_mean_months:g} |"
        )
    print("Life expectancy without HIV, the UN's, HIV's share under 5, on ART, and its rise")
    for country, scenario in zip(all_countries(NEWEST).values(), scenarios.values(), strict=True):
        treated = life_years(scenario, ON_ART)
        rise = life_years(scenario, ON_ART | with_fewer_deaths(scenario)) - treated
        print(
            f"| {country.name} | {life_years(scenario, WITHOUT_HIV):.1f} "
            f"| {country.life_expectancy_years.value:.1f} "
            f"| {country.hiv_share_of_deaths_1_to_59_months:.1%} | {treated:.1f} | +{rise:.1f} |"
        )
    print("Children infected in a year by `national-births`, and by UNAIDS")
    for key, country in all_countries(NEWEST).items():
        if unaids := country.child_infections:
            scenario = cepac.load("national-births").replace({"country": key, "end_age_months": 40})
            result = cepac.simulate(scenario, children=CHILDREN, outcomes=["infections"])
            infected = result.summary.loc["infections", "value"] * country.births(unaids.year)
            figures = f"{round(infected, -2):,.0f} | {unaids.value:,.0f}"
            print(f"| {country.name} | {figures} | {infected / unaids.value:.2f} |")


if __name__ == "__main__":
    main()
