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
STARTING_ART = {"status": "in_care", "cd4_pct": 20, "cd4_pct_sd": 8, "past_event_share": 0.6}
SUPPRESSED = {"status": "suppressed", "cd4_pct": 30, "cd4_pct_sd": 8}


def group(youngest_months: int, oldest_months: int, state: dict[str, Any]) -> dict[str, Any]:
    ages = {"youngest_months": youngest_months, "oldest_months": oldest_months}
    return {"cohort.groups": [{"group": "all", **ages, **state}]}


def life_years(scenario: cepac.Scenario, changes: dict[str, Any]) -> float:
    result = cepac.simulate(scenario.replace(changes), children=CHILDREN)
    return float(result.summary.loc["life_years", "value"])


def dead_in_2_years(scenario: cepac.Scenario, cohort: dict[str, Any]) -> str:
    scenario = scenario.replace({**cohort, "cohort.follow_up_months": 24})
    monthly = cepac.simulate(scenario, children=CHILDREN).since_entry
    return f"{monthly.filter(regex='^deaths_').to_numpy().sum() / CHILDREN:.1%}"


def with_fewer_deaths(scenario: cepac.Scenario) -> dict[str, pd.DataFrame]:
    """As if a quarter of the life table's deaths at ages 5 to 59 were from HIV."""
    table = scenario["mortality.non_aids"]
    table.loc[table["age_from_months"].between(60, 719), "monthly_risk"] *= 0.75
    return {"mortality.non_aids": table}


def main() -> None:
    base, on_art = cepac.load("routine-care"), group(12, 179, SUPPRESSED)
    cohorts = [group(*ages, STARTING_ART) for ages in ((2, 11), (12, 59), (60, 179))] + [on_art]
    scenarios = {
        country.name: base.replace({"country": key})
        for key, country in all_countries(NEWEST).items()
    }
    print("Life expectancy without HIV, the UN's, HIV's share under 5, on ART, and its rise")
    for country, scenario in zip(all_countries(NEWEST).values(), scenarios.values(), strict=True):
        treated = life_years(scenario, on_art)
        rise = life_years(scenario, on_art | with_fewer_deaths(scenario)) - treated
        print(
            f"| {country.name} | {life_years(scenario, WITHOUT_HIV):.1f} "
            f"| {country.life_expectancy_years.value:.1f} "
            f"| {country.hiv_share_of_deaths_1_to_59_months:.1%} | {treated:.1f} | +{rise:.1f} |"
        )
    print("Dead in 2 years: starting ART under 1, at 1 to 4 and at 5 to 14; suppressed at 1 to 14")
    for name, scenario in {"No country": base, **scenarios}.items():
        print(f"| {name} | {' | '.join(dead_in_2_years(scenario, cohort) for cohort in cohorts)} |")
    print("Children infected in a year by `births`, and by UNAIDS")
    for key, country in all_countries(NEWEST).items():
        if unaids := country.child_infections:
            scenario = cepac.load("births").replace({"country": key, "end_age_months": 36})
            result = cepac.simulate(scenario, children=CHILDREN, outcomes=["infections"])
            infected = result.summary.loc["infections", "value"] * country.births(unaids.year)
            print(f"| {country.name} | {round(infected, -2):,.0f} | {unaids.value:,.0f} |")


if __name__ == "__main__":
    main()
