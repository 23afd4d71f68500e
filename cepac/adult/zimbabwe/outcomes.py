"""A run's tallies as tables by year, disease and age, and the outcomes of its last year."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from cepac import limits
from cepac._typing import Array
from cepac.adult.schema import AGES, ratio
from cepac.adult.zimbabwe.curves import ADULT_AGE
from cepac.adult.zimbabwe.inputs import ZimbabweInputs, rate_notes
from cepac.adult.zimbabwe.population import EVENTS, Tally, simulate
from cepac.adult.zimbabwe.schema import DISEASES, Values
from cepac.evaluate.model import Case, Outcome, PopulationModel, values_of
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.messages import Message

_HIV_STATES = {"with_hiv": slice(1, None), "without_hiv": slice(1)}
_PEOPLE = (
    *("population", "people_with_hiv", "people_without_hiv", "people_on_art"),
    *("people_with_hiv_and_ncd", *EVENTS),
)
UNITS = {
    **dict.fromkeys(_PEOPLE, "people"),
    **{f"mean_age_{status}": "years" for status in _HIV_STATES},
    **{
        f"{what}_{status}": "share"
        for status in _HIV_STATES
        for what in ("any_ncd", "multiple_ncds", "share")
    },
    **dict.fromkeys(("hiv_share_of_adult_ncds", "hiv_share_of_deaths"), "share"),
    "age_from_years": "years",
}
HEADLINES = (
    *("population", "people_with_hiv", "mean_age_with_hiv", "mean_age_without_hiv"),
    *("any_ncd_with_hiv", "any_ncd_without_hiv"),
)
_TITLES = {
    "population": "Population",
    "people_with_hiv": "People with HIV",
    "people_on_art": "People on ART",
    "people_with_hiv_and_ncd": "People with HIV and an NCD",
    "mean_age_with_hiv": "Mean age with HIV",
    "mean_age_without_hiv": "Mean age without HIV",
    "any_ncd_with_hiv": "Any NCD, with HIV",
    "any_ncd_without_hiv": "Any NCD, without HIV",
    "multiple_ncds_with_hiv": "Two or more NCDs, with HIV",
    "multiple_ncds_without_hiv": "Two or more NCDs, without HIV",
    "hiv_share_of_adult_ncds": "Adults' NCDs that are in people with HIV",
    "births": "Births",
    "infections": "Infections",
    "hiv_deaths": "Deaths from HIV",
    "stroke_deaths": "Deaths from stroke",
    "other_deaths": "Other deaths",
    "hiv_share_of_deaths": "HIV's share of deaths",
}
_PEOPLE_PER_AGENT = 500  # so that 200 draws take a few minutes


def by_year(values: Values, tally: Tally, people_per_agent: int) -> pd.DataFrame:
    people = tally.by_diseases.sum(axis=2)  # [year, HIV, number of diseases]
    events = tally.events.reshape(len(people), -1, len(EVENTS)).sum(axis=1)
    columns = {
        "year": values.years,
        "population": people_per_agent * people.sum(axis=(1, 2)),
        "people_with_hiv": people_per_agent * people[:, 1:].sum(axis=(1, 2)),
        "people_on_art": people_per_agent * people[:, 2].sum(axis=1),
    }
    for status, states in _HIV_STATES.items():
        counts = people[:, states].sum(axis=1)
        everyone = counts.sum(axis=1)
        columns[f"mean_age_{status}"] = ratio(tally.summed_ages[:, states].sum(axis=1), everyone)
        columns[f"any_ncd_{status}"] = ratio(counts[:, 1:].sum(axis=1), everyone)
        columns[f"multiple_ncds_{status}"] = ratio(counts[:, 2:].sum(axis=1), everyone)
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
    for status, states in _HIV_STATES.items():
        table[f"share_{status}"] = ratio(cases[states].sum(axis=(0, 1)), people[states].sum())
    return table


def by_age(tally: Tally, people_per_agent: int) -> pd.DataFrame:
    edges = AGES[:81:5]
    columns = {"age_from_years": edges}
    for status, states in _HIV_STATES.items():
        counts = np.add.reduceat(tally.by_diseases[-1, states].sum(axis=0), edges)
        columns[f"people_{status}"] = people_per_agent * counts.sum(axis=1)
        columns[f"any_ncd_{status}"] = ratio(counts[:, 1:].sum(axis=1), counts.sum(axis=1))
    return pd.DataFrame(columns)


def outcomes_of(inputs: ZimbabweInputs, seed: int, people_per_agent: int | None) -> PopulationModel:
    year = inputs.values.end_year
    scale = _PEOPLE_PER_AGENT if people_per_agent is None else checked_scale(people_per_agent)
    declared = {
        name: Outcome(f"{title}, {year}", UNITS[name], is_headline=name in HEADLINES)
        for name, title in _TITLES.items()
    }
    for status, label in zip(_HIV_STATES, ("with HIV", "without HIV"), strict=True):
        for name in DISEASES:
            disease = "CKD" if name == "ckd" else name.replace("_", " ").capitalize()
            declared[f"{name}_{status}"] = Outcome(f"{disease}, {label}, {year}", "share")
    return PopulationModel(
        declared,
        partial(_solve, scale, seed),
        notes=[_noise_note(scale), *rate_notes(inputs.values)],
        settings={"people_per_agent": scale},
    )


def checked_scale(people_per_agent: int) -> int:
    return limits.whole_number("people_per_agent", people_per_agent, 1, 1_000_000)


def _noise_note(scale: int) -> Message:
    """State the Monte Carlo error: SDs over ten seeds at 1:500, grown by the root of the scale."""
    growth = (scale / 500) ** 0.5
    errors = {"people_pct": 2 * growth, "age_years": 0.3 * growth, "ncd_points": 1.3 * growth}
    return Message("adult.monte-carlo-errors", scale=scale, **errors)


def _solve(scale: int, seed: int, space: ParameterSpace, cases: Sequence[Case]) -> Array:
    rows = []
    for values in values_of(space, cases):
        tally = simulate(values, scale, seed)
        last_year, diseases = by_year(values, tally, scale).iloc[-1], by_disease(tally)
        shares = [share for status in _HIV_STATES for share in diseases[f"share_{status}"]]
        rows.append([*last_year[list(_TITLES)], *shares])
    return np.array(rows)
