"""Transition probabilities by sex and band: from survey inputs, or as the paper prints them."""

from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from cepac._typing import Array
from cepac.adult.scale_up.inputs import BANDS, ScaleUpInputs, Values
from cepac.messages import InputError
from cepac.scenario.files import bundled_path
from cepac.scenario.sections import Key
from cepac.scenario_io.loading import load_as
from cepac.tables.cells import SEX
from cepac.tables.table import Table


@dataclass(frozen=True)
class Transitions:
    need_share: Array  # of the infected
    infection: Array
    death_uninfected: Array
    progression: Array
    death_before_need: Array
    death_on_art: Array


NAMES = tuple(field.name for field in fields(Transitions))


def by_band(table: Table, country: str) -> Array:
    return table.at(country=[country], sex=SEX.choices, age_from_years=BANDS)[0]


def next_band(values: Array) -> Array:
    """The oldest band stands in for the one above it."""
    return np.append(values[..., 1:], values[..., -1:], axis=-1)


def derived(values: Values, name: str) -> Transitions:
    survey, country = values.survey, values.countries[name]
    prevalence, death = by_band(survey.prevalence, name), by_band(survey.death_risk, name)
    growth = survey.need_ratio_per_band
    need = by_band(survey.youngest_need_share, name) * growth ** np.arange(len(BANDS))
    if growth * need.max() > 1 or need.max() > 1:
        raise InputError(
            f"{name}: the share who need ART grows past 1 with age. Lower "
            "survey.youngest_need_share or survey.need_ratio_per_band."
        )
    untreated = prevalence * need * (1 - country.past_coverage)  # who all die within the step
    if untreated.max() == 1:
        raise InputError(f"{name}: a whole band needs ART and has none. Lower survey.prevalence.")
    excess = prevalence * (
        (1 - need) * survey.excess_death_before_need
        + need * country.past_coverage * survey.excess_death_on_art
    )
    background = (death - excess - untreated) / (1 - untreated)
    return Transitions(
        need_share=need,
        infection=country.infection_factor * next_band(prevalence) * (1 - growth * need),
        death_uninfected=np.maximum(background, 0),
        progression=country.progression_factor * growth * need,
        death_before_need=np.maximum(background + survey.excess_death_before_need, 0),
        death_on_art=background + survey.excess_death_on_art,
    )


def is_derived_from(key: Key, name: str) -> bool:
    """Whether `derived` reads this input for the country."""
    own = ("infection_factor", "progression_factor", "past_coverage")
    return key[0] == "survey" or (key[:2] == ("countries", name) and key[2] in own)


def printed(values: Values, name: str) -> Transitions | None:
    """The printed values, while the survey inputs are the paper's, or a change would do nothing."""
    papers = _papers_values()
    if not values.printed or name not in papers.countries:
        return None
    tables = [getattr(values.printed, column) for column in NAMES]
    ours, theirs = derived(values, name), derived(papers, name)
    is_listed = all(name in (table.edges("country") or [name]) for table in tables)
    is_same = all(np.array_equal(getattr(ours, key), getattr(theirs, key)) for key in NAMES)
    return Transitions(*(by_band(t, name) for t in tables)) if is_listed and is_same else None


@cache
def _papers_values() -> Values:
    return load_as(ScaleUpInputs, bundled_path(ScaleUpInputs.model)).values
