"""Each country's transition probabilities, and its projection as expected counts or individuals."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache

import numpy as np
import pandas as pd

from cepac import limits
from cepac._typing import Array
from cepac.adult.scale_up.inputs import BANDS, STEP_YEARS, ScaleUpInputs, Values
from cepac.adult.schema import ratio
from cepac.engine.sampling import uniforms
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import InputError, Place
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


TRANSITIONS = tuple(field.name for field in fields(Transitions))


def by_band(table: Table, country: str) -> Array:
    return table.at(country=[country], sex=SEX.choices, age_from_years=BANDS)[0]


def next_band(values: Array) -> Array:
    """Shift values by age band, so that each band has the next's. The oldest is unchanged."""
    return np.append(values[..., 1:], values[..., -1:], axis=-1)


def derived_transitions(values: Values, name: str) -> Transitions:
    survey, country, place = values.survey, values.countries[name], Place.of(origin=name)
    prevalence, death = by_band(survey.prevalence, name), by_band(survey.death_risk, name)
    growth = survey.need_ratio_per_band
    need = by_band(survey.youngest_need_share, name) * growth ** np.arange(len(BANDS))
    if growth * need.max() > 1 or need.max() > 1:
        raise InputError.coded("adult.need-above-1", place)
    untreated = prevalence * need * (1 - country.past_coverage)  # who all die within the step
    if untreated.max() == 1:
        raise InputError.coded("adult.whole-band-untreated", place)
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
    """Whether `derived_transitions` reads this input for the country."""
    country_keys = ("infection_factor", "progression_factor", "past_coverage")
    return key[0] == "survey" or (key[:2] == ("countries", name) and key[2] in country_keys)


def printed_transitions(values: Values, name: str) -> Transitions | None:
    """The paper's printed probabilities for a country, or None if its survey inputs differ."""
    papers = _papers_values()
    if not values.printed or name not in papers.countries:
        return None
    tables = [getattr(values.printed, column) for column in TRANSITIONS]
    users, original = derived_transitions(values, name), derived_transitions(papers, name)
    is_listed = all(name in (table.edges("country") or [name]) for table in tables)
    is_same = all(map(np.array_equal, vars(users).values(), vars(original).values()))
    return Transitions(*(by_band(t, name) for t in tables)) if is_listed and is_same else None


def transition_table(values: Values, uses_printed: Mapping[str, bool]) -> pd.DataFrame:
    """Tabulate each derived probability, beside the printed one where that is used."""
    frames = []
    for country in values.countries:
        derived = derived_transitions(values, country)
        printed = printed_transitions(values, country) if uses_printed.get(country, True) else None
        for name in TRANSITIONS:
            cells = {
                "country": country,
                "sex": np.repeat(SEX.choices, len(BANDS)),
                "age_from_years": np.tile(BANDS, 2),
                "transition": name,
                "derived": getattr(derived, name).ravel(),
                "printed": getattr(printed, name).ravel() if printed else np.nan,
            }
            frames.append(pd.DataFrame(cells))
    return pd.concat(frames, ignore_index=True)


@cache
def _papers_values() -> Values:
    return load_as(ScaleUpInputs, bundled_path(ScaleUpInputs.model)).values


# The deferred would be in need by now, but for early ART. The paper has no such state.
UNINFECTED, INFECTED, DEFERRED, IN_NEED, DEAD = range(5)
_BEFORE_NEED = [INFECTED, DEFERRED]
_SHAPE = (2, len(BANDS), DEAD)  # sex, band, living state


@dataclass(frozen=True)
class Projection:
    rows: list[dict[str, float]]  # for the start, and for each step's end
    discounted_output: float
    discounted_cost: float


class ExpectedCounts:
    def __init__(self) -> None:
        self.counts = np.zeros(_SHAPE)

    def enter(self, persons: Array) -> Array:
        self.counts = self.counts + persons
        return persons

    def step(self, matrix: Array) -> Array:
        """Advance a step and return its flows, [sex, band, from, to]. People leave at 50."""
        flows = self.counts[..., None] * matrix
        self.counts = np.zeros(_SHAPE)
        self.counts[:, 1:] = flows.sum(axis=2)[:, :-1, :DEAD]
        return flows


class Individuals:
    """Simulated people. The dead keep their places, so programmes share common random numbers."""

    def __init__(self, weight: float, stream: str, seed: int) -> None:
        self._weight, self._stream, self._seed, self._numbers_used = weight, stream, seed, 0
        self._sex = self._band = self._state = np.zeros(0, np.int8)

    @property
    def counts(self) -> Array:
        present = self._present()
        return self._tally(_SHAPE, self._sex[present], self._band[present], self._state[present])

    def enter(self, persons: Array) -> Array:
        count = round(persons.sum() / self._weight)
        if len(self._sex) + count > limits.ADULT_AGENTS:
            place = Place.of(argument="individuals")
            raise InputError.coded("adult.too-many-individuals", place, limit=limits.ADULT_AGENTS)
        cells = np.searchsorted(persons.cumsum() / persons.sum(), self._uniforms(count), "right")
        sex, band, state = np.array(np.unravel_index(cells, _SHAPE), np.int8)
        self._sex, self._band = np.append(self._sex, sex), np.append(self._band, band)
        self._state = np.append(self._state, state)
        return self._tally(_SHAPE, sex, band, state)

    def step(self, matrix: Array) -> Array:
        present = self._present()
        before = self._sex[present], self._band[present], self._state[present]
        random = self._uniforms(len(present))[present]
        after = sum(random >= edge[before] for edge in np.moveaxis(matrix.cumsum(-1), -1, 0)[:DEAD])
        self._state[present], self._band[present] = after, before[1] + 1
        return self._tally(matrix.shape, *before, np.asarray(after))

    def _present(self) -> Array:
        return (self._state != DEAD) & (self._band < len(BANDS))

    def _tally(self, shape: tuple[int, ...], *index: Array) -> Array:
        cells = np.bincount(np.ravel_multi_index(index, shape), minlength=np.prod(shape))
        return self._weight * cells.reshape(shape)

    def _uniforms(self, count: int) -> Array:
        self._numbers_used += count
        return uniforms(self._stream, self._seed, count, self._numbers_used - count)


def project_countries(
    values: Values, uses_printed: Mapping[str, bool], individuals: int = 0, seed: int = 0
) -> dict[str, Projection]:
    """Project each country of a programme, by microsimulation or else as expected counts."""
    projections = {}
    for name in filter(values.countries.__contains__, uses_printed):
        people: ExpectedCounts | Individuals = ExpectedCounts()
        if individuals:
            people = Individuals(values.persons(name)[0].sum() / individuals, name, seed)
        printed = printed_transitions(values, name) if uses_printed[name] else None
        base = printed or derived_transitions(values, name)
        projections[name] = _project(values, name, base, people)
    return projections


def _project(
    values: Values, name: str, base: Transitions, people: ExpectedCounts | Individuals
) -> Projection:
    country, persons = values.countries[name], values.persons(name)
    prevalence = by_band(values.survey.prevalence, name)
    shares = np.zeros(_SHAPE)
    shares[..., UNINFECTED] = 1 - prevalence
    shares[..., INFECTED] = prevalence * (1 - base.need_share)
    shares[..., IN_NEED] = prevalence * base.need_share
    start = persons[0, ..., None] * shares
    places = values.programme.places_multiplier * country.past_coverage * start[..., IN_NEED].sum()
    people.enter(start)
    rows, output, cost = [_census(people.counts, country.start_year)], 0.0, 0.0
    for step, year in enumerate(country.years[1:]):
        stop_if_cancelled()
        counts = people.counts
        uninfected, infected, deferred, in_need = counts.sum(axis=(0, 1))
        before_need = infected + deferred
        coverage = {
            "none": 0.0,
            "frozen": min(1.0, places / in_need) if in_need else 1.0,
            "universal": 1.0,
        }[values.programme.access]
        if step == 0 and values.programme.access != "none":
            coverage = country.past_coverage
        # Risk follows the share of possible partners, a band older, who are infectious. In Table
        # S1 those in need are not. Nor are the deferred, or ART would make a person infectious.
        infectious = ratio(counts[..., INFECTED], counts.sum(axis=-1), 0)
        force = next_band(ratio(infectious, shares[..., INFECTED], 1))
        matrix, death_on_art = _transition_matrix(values, base, force, coverage, step > 0)
        _refuse_impossible(matrix, death_on_art, name, year)
        flows = people.step(matrix)
        entering = np.zeros(_SHAPE)
        entering[:, 0] = persons[step + 1, :, :1] * shares[:, 0]
        entered = people.enter(entering)

        treated = coverage * (counts[..., IN_NEED] * (1 - death_on_art / 2)).sum()
        untreated = (1 - coverage) * in_need / 2
        working = uninfected + before_need + values.output.on_art * treated
        working += values.output.untreated * untreated
        early = max(values.programme.early_treated_share * before_need * (step > 0), deferred)
        years = STEP_YEARS * (1 + values.discounting.annual_rate) ** (-STEP_YEARS * (step + 0.5))
        output += years * working * country.gdp / start.sum()
        cost += years * (treated + early) * values.costs.art_per_year
        infections = flows[:, :, UNINFECTED, INFECTED].sum()
        with_entrants = infections + entered[..., INFECTED:].sum()
        rows.append(
            _census(people.counts, year)
            | {"coverage": coverage, "infections": infections, "deaths": flows[..., DEAD].sum()}
            | {"entrants": entered.sum(), "turned_50": flows[:, -1, :, :DEAD].sum()}
            | {"five_year_incidence": float(ratio(infections, uninfected))}
            | {"incidence_with_entrants": float(ratio(with_entrants, uninfected))}
        )
    return Projection(rows, output, cost)


def _transition_matrix(
    values: Values, base: Transitions, force: Array, coverage: float, has_begun: bool
) -> tuple[Array, Array]:
    """A step's probabilities as [sex, band, from, to], and the risk of death on ART."""
    programme = values.programme
    infection, progression, on_art = base.infection * force, base.progression, base.death_on_art
    if has_begun:
        infection = infection * programme.infection_ratio
        progression = progression * programme.progression_ratio
        if programme.excess_death_on_art is not None:
            on_art = on_art - values.survey.excess_death_on_art + programme.excess_death_on_art
    matrix = np.zeros((*_SHAPE, DEAD + 1))
    matrix[..., UNINFECTED, INFECTED] = infection
    matrix[..., INFECTED, DEFERRED] = np.maximum(base.progression - progression, 0)
    matrix[..., _BEFORE_NEED, IN_NEED] = progression[..., None]
    matrix[..., UNINFECTED, DEAD] = base.death_uninfected
    matrix[..., _BEFORE_NEED, DEAD] = base.death_before_need[..., None]
    matrix[..., IN_NEED, DEAD] = 1 - coverage * (1 - on_art)
    matrix[..., range(DEAD), range(DEAD)] = 1 - matrix.sum(axis=-1)
    return matrix, on_art


def _refuse_impossible(matrix: Array, death_on_art: Array, name: str, year: int) -> None:
    wrong = (matrix.min(axis=(2, 3)) < -1e-12) | (death_on_art < 0) | (death_on_art > 1)
    if wrong.any():
        sex, band = np.argwhere(wrong)[0]
        cell = {"sex": SEX.choices[sex], "age": BANDS[band], "year": year}
        raise InputError.coded("adult.bad-probability", Place.of(origin=name), **cell)


def _census(counts: Array, year: int) -> dict[str, float]:
    by_state = counts.sum(axis=(0, 1))
    return {
        "year": year,
        "adults": counts.sum(),
        "prevalence": float(ratio(counts[..., INFECTED:].sum(), counts.sum())),
        "deferred_share": float(ratio(by_state[DEFERRED], by_state[_BEFORE_NEED].sum(), 0)),
    }
