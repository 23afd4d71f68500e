"""The last year's people, ages, diseases and events."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from cepac import limits
from cepac._typing import Array
from cepac.adult.zimbabwe.inputs import ZimbabweInputs
from cepac.adult.zimbabwe.notes import notes_on
from cepac.adult.zimbabwe.population import simulate
from cepac.adult.zimbabwe.schema import DISEASES, Values
from cepac.adult.zimbabwe.tables import HEADLINES, UNITS, by_disease, by_year
from cepac.evaluate.model import Case, values_of
from cepac.evaluate.population_model import Outcome, PopulationModel
from cepac.evaluate.space import ParameterSpace

_PEOPLE_PER_AGENT = 500  # so that 200 draws take a few minutes
_WHO = {"with_hiv": "with HIV", "without_hiv": "without HIV"}
_OF_THE_YEAR = {
    "population": "Population",
    "people_with_hiv": "People with HIV",
    "people_on_art": "People on ART",
    "people_with_hiv_and_ncd": "People with HIV and an NCD",
    **{f"mean_age_{who}": f"Mean age {words}" for who, words in _WHO.items()},
    **{f"any_ncd_{who}": f"Any NCD, {words}" for who, words in _WHO.items()},
    **{f"multiple_ncds_{who}": f"Two or more NCDs, {words}" for who, words in _WHO.items()},
    "hiv_share_of_adult_ncds": "Adults' NCDs that are in people with HIV",
    "births": "Births",
    "infections": "Infections",
    "hiv_deaths": "Deaths from HIV",
    "stroke_deaths": "Deaths from stroke",
    "other_deaths": "Other deaths",
    "hiv_share_of_deaths": "HIV's share of deaths",
}


def outcomes_of(inputs: ZimbabweInputs, seed: int, people_per_agent: int | None) -> PopulationModel:
    year = inputs.values.end_year
    scale = _PEOPLE_PER_AGENT if people_per_agent is None else checked_scale(people_per_agent)
    declared = {
        name: Outcome(f"{title}, {year}", UNITS[name], is_headline=name in HEADLINES)
        for name, title in _OF_THE_YEAR.items()
    }
    for who, words in _WHO.items():
        for name in DISEASES:
            disease = "CKD" if name == "ckd" else name.replace("_", " ").capitalize()
            declared[f"{name}_{who}"] = Outcome(f"{disease}, {words}, {year}", "share")
    return PopulationModel(
        declared,
        partial(_solve, scale, seed),
        notes=[_on_noise(scale), *notes_on(inputs.values)],
        settings={"people_per_agent": scale},
    )


def checked_scale(people_per_agent: int) -> int:
    return limits.whole_number("people_per_agent", people_per_agent, 1, 1_000_000)


def _on_noise(scale: int) -> str:
    """The errors are SDs over ten seeds at 1:500, and grow with the root of the scale."""
    growth = (scale / 500) ** 0.5
    return (
        f"One agent stands for {scale:,} people, and every point has the same seed. With the "
        f"bundled inputs, the Monte Carlo error is about {2 * growth:.1f}% of the population or of "
        f"those with HIV, {0.3 * growth:.1f} years of their mean age, and {1.3 * growth:.1f} "
        "points of their share with an NCD. Much of it is common to all points, and so is in no "
        "interval. An effect under twice that size may be noise, as may any on a rare disease: "
        "try another --seed, or a lower --people-per-agent."
    )


def _solve(scale: int, seed: int, space: ParameterSpace, cases: Sequence[Case]) -> Array:
    return np.array([_figures(values, scale, seed) for values in values_of(space, cases)])


def _figures(values: Values, scale: int, seed: int) -> list[float]:
    tally = simulate(values, scale, seed)
    last_year, diseases = by_year(values, tally, scale).iloc[-1], by_disease(tally)
    shares = [share for who in _WHO for share in diseases[f"share_{who}"]]
    return [*last_year[list(_OF_THE_YEAR)], *shares]
