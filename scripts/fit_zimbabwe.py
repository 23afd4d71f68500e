"""Fit the multiplier of children's incidence in `zimbabwe-ncd`, and print it as a scenario key.

    python scripts/fit_zimbabwe.py [SCENARIO]

It is fitted to the published figures that are marked `fitted`: the mean age and the share with an
NCD of people with HIV in 2015. The checks that are printed beside it do not enter the fit.
"""

import sys

import numpy as np
import pandas as pd

import cepac.adult
from cepac.adult.zimbabwe.hazards import input_mortality
from cepac.adult.zimbabwe.outcomes import by_year
from cepac.adult.zimbabwe.population import simulate
from cepac.adult.zimbabwe.schema import Values

KEY = "incidence.children_multiplier"
TRIED = (1, 1.25, 1.5, 1.75, 2)
PEOPLE_PER_AGENT = 100
SEEDS = range(1, 7)  # the manual reports seed 0
TARGETS = ["mean_age_with_hiv", "any_ncd_with_hiv"]
YEAR = 2015


def run(values: Values, seed: int) -> dict[str, float]:
    tally = simulate(values, PEOPLE_PER_AGENT, seed)
    years = by_year(values, tally, 1).set_index("year")
    deaths = years[["other_deaths", "hiv_deaths", "stroke_deaths"]].sum(axis=1)
    all_cause = input_mortality(values.mortality, values.years).mean(axis=1)
    expected = pd.Series((tally.by_diseases.sum(axis=(1, 3)) * all_cause).sum(axis=1), years.index)
    return {
        **{name: years[name][YEAR] for name in TARGETS},
        "hiv_share_of_deaths_2013": years["hiv_share_of_deaths"][2013],
        "deaths_over_given_1990_2014": deaths.loc[1990:2014].sum() / expected.loc[1990:2014].sum(),
    }


def main(scenario: str = "zimbabwe-ncd") -> None:
    inputs = cepac.adult.load(scenario).replace({"end_year": YEAR})
    published = inputs["published"].query(f"year == {YEAR}").set_index("indicator")["value"]
    means = {}
    for multiplier in TRIED:
        values = inputs.replace({KEY: multiplier}).values
        means[multiplier] = pd.DataFrame([run(values, seed) for seed in SEEDS]).mean()
    table = pd.DataFrame(means).T
    print(table.round(3).to_string())
    # Least squares on logarithms. A line through each target's runs smooths out their noise.
    slopes, at_one = np.polyfit(np.log(TRIED), np.log(table[TARGETS] / published[TARGETS]), 1)
    print(f"{KEY} = {np.exp(-(slopes @ at_one) / (slopes @ slopes)):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
