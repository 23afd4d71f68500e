"""A run's tallies as tables: by year, and in the last year by disease and by age."""

import numpy as np
import pandas as pd

from cepac.adult.quantities import ratio
from cepac.adult.schedule import AGES
from cepac.adult.zimbabwe.curves import ADULT_AGE
from cepac.adult.zimbabwe.population import EVENTS, Tally
from cepac.adult.zimbabwe.schema import DISEASES, Values

_HIV = {"with_hiv": slice(1, None), "without_hiv": slice(1)}
_PEOPLE = (
    *("population", "people_with_hiv", "people_without_hiv", "people_on_art"),
    *("people_with_hiv_and_ncd", *EVENTS),
)
UNITS = {
    **dict.fromkeys(_PEOPLE, "people"),
    **{f"mean_age_{who}": "years" for who in _HIV},
    **{f"{what}_{who}": "share" for who in _HIV for what in ("any_ncd", "multiple_ncds", "share")},
    **dict.fromkeys(("hiv_share_of_adult_ncds", "hiv_share_of_deaths"), "share"),
    "age_from_years": "years",
}
HEADLINES = (
    *("population", "people_with_hiv", "mean_age_with_hiv", "mean_age_without_hiv"),
    *("any_ncd_with_hiv", "any_ncd_without_hiv"),
)


def by_year(values: Values, tally: Tally, people_per_agent: int) -> pd.DataFrame:
    people = tally.by_diseases.sum(axis=2)  # [year, HIV, number of diseases]
    events = tally.events.reshape(len(people), -1, len(EVENTS)).sum(axis=1)
    columns = {
        "year": values.years,
        "population": people_per_agent * people.sum(axis=(1, 2)),
        "people_with_hiv": people_per_agent * people[:, 1:].sum(axis=(1, 2)),
        "people_on_art": people_per_agent * people[:, 2].sum(axis=1),
    }
    for who, own in _HIV.items():
        counts = people[:, own].sum(axis=1)
        everyone = counts.sum(axis=1)
        columns[f"mean_age_{who}"] = ratio(tally.summed_ages[:, own].sum(axis=1), everyone)
        columns[f"any_ncd_{who}"] = ratio(counts[:, 1:].sum(axis=1), everyone)
        columns[f"multiple_ncds_{who}"] = ratio(counts[:, 2:].sum(axis=1), everyone)
    cases = tally.by_disease[:, :, ADULT_AGE:].sum(axis=(2, 3))
    columns["hiv_share_of_adult_ncds"] = ratio(cases[:, 1:].sum(axis=1), cases.sum(axis=1))
    columns |= dict(zip(EVENTS, people_per_agent * events.T, strict=True))
    deaths = np.sum([columns[name] for name in EVENTS if name.endswith("deaths")], axis=0)
    columns["hiv_share_of_deaths"] = ratio(columns["hiv_deaths"], deaths)
    columns["people_with_hiv_and_ncd"] = people_per_agent * people[:, 1:, 1:].sum(axis=(1, 2))
    return pd.DataFrame(columns)


def by_disease(tally: Tally) -> pd.DataFrame:
    cases, people = tally.by_disease[-1], tally.by_diseases[-1]
    table = pd.DataFrame({"condition": DISEASES})
    for who, own in _HIV.items():
        table[f"share_{who}"] = ratio(cases[own].sum(axis=(0, 1)), people[own].sum())
    return table


def by_age(tally: Tally, people_per_agent: int) -> pd.DataFrame:
    edges = AGES[:81:5]
    columns = {"age_from_years": edges}
    for who, own in _HIV.items():
        counts = np.add.reduceat(tally.by_diseases[-1, own].sum(axis=0), edges)
        columns[f"people_{who}"] = people_per_agent * counts.sum(axis=1)
        columns[f"any_ncd_{who}"] = ratio(counts[:, 1:].sum(axis=1), counts.sum(axis=1))
    return pd.DataFrame(columns)
