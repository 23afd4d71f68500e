"""Each country under one programme, as expected counts or as individuals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cepac import limits
from cepac._typing import Array
from cepac.adult.quantities import ratio
from cepac.adult.scale_up.inputs import BANDS, STEP_YEARS, Values
from cepac.adult.scale_up.transitions import Transitions, by_band, derived, next_band, printed
from cepac.engine.draws import uniforms
from cepac.messages import InputError
from cepac.tables.cells import SEX

# The deferred would be in need by now, but for early ART. The paper has no such state.
UNINFECTED, INFECTED, DEFERRED, IN_NEED, DEAD = range(5)
_BEFORE_NEED = [INFECTED, DEFERRED]
_SHAPE = (2, len(BANDS), DEAD)  # sex, band, living state


@dataclass(frozen=True)
class Projection:
    rows: list[dict[str, float]]  # for the start, and for each step's end
    discounted_output: float
    discounted_cost: float


class Expected:
    def __init__(self) -> None:
        self.counts = np.zeros(_SHAPE)

    def enter(self, persons: Array) -> Array:
        self.counts = self.counts + persons
        return persons

    def step(self, chances: Array) -> Array:
        """Returns the moves, [sex, band, from, to]. Survivors go up a band, and leave at 50."""
        moves = self.counts[..., None] * chances
        self.counts = np.zeros(_SHAPE)
        self.counts[:, 1:] = moves.sum(axis=2)[:, :-1, :DEAD]
        return moves


class Individuals:
    """Simulated people. The dead keep their places, so programmes share common random numbers."""

    def __init__(self, weight: float, stream: str, seed: int) -> None:
        self._weight, self._stream, self._seed, self._drawn = weight, stream, seed, 0
        self._sex = self._band = self._state = np.zeros(0, np.int8)

    @property
    def counts(self) -> Array:
        present = self._present()
        return self._tally(_SHAPE, self._sex[present], self._band[present], self._state[present])

    def enter(self, persons: Array) -> Array:
        count = round(persons.sum() / self._weight)
        if len(self._sex) + count > limits.ADULT_AGENTS:
            raise InputError(
                f"individuals: with later entrants they pass the limit of {limits.ADULT_AGENTS:,}. "
                "Take fewer."
            )
        cells = np.searchsorted(persons.cumsum() / persons.sum(), self._uniforms(count), "right")
        sex, band, state = np.array(np.unravel_index(cells, _SHAPE), np.int8)
        self._sex, self._band = np.append(self._sex, sex), np.append(self._band, band)
        self._state = np.append(self._state, state)
        return self._tally(_SHAPE, sex, band, state)

    def step(self, chances: Array) -> Array:
        present = self._present()
        before = self._sex[present], self._band[present], self._state[present]
        drawn = self._uniforms(len(present))[present]
        after = sum(drawn >= edge[before] for edge in np.moveaxis(chances.cumsum(-1), -1, 0)[:DEAD])
        self._state[present], self._band[present] = after, before[1] + 1
        return self._tally(chances.shape, *before, np.asarray(after))

    def _present(self) -> Array:
        return (self._state != DEAD) & (self._band < len(BANDS))

    def _tally(self, shape: tuple[int, ...], *index: Array) -> Array:
        cells = np.bincount(np.ravel_multi_index(index, shape), minlength=np.prod(shape))
        return self._weight * cells.reshape(shape)

    def _uniforms(self, count: int) -> Array:
        self._drawn += count
        return uniforms(self._stream, self._seed, count, self._drawn - count)


def project_countries(
    values: Values, uses_printed: Mapping[str, bool], individuals: int = 0, seed: int = 0
) -> dict[str, Projection]:
    """Those of the countries that the programme has. With no individuals, as expected counts."""
    found = {}
    for name in filter(values.countries.__contains__, uses_printed):
        people: Expected | Individuals = Expected()
        if individuals:
            people = Individuals(values.persons(name)[0].sum() / individuals, name, seed)
        base = printed(values, name) if uses_printed[name] else None
        found[name] = _project(values, name, base or derived(values, name), people)
    return found


def _project(
    values: Values, name: str, base: Transitions, people: Expected | Individuals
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
        force = ratio(infectious, shares[..., INFECTED], 1)
        chances, death_on_art = _chances(values, base, next_band(force), coverage, step > 0)
        _refuse_impossible(chances, death_on_art, name, year)
        moves = people.step(chances)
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
        infections = moves[:, :, UNINFECTED, INFECTED].sum()
        with_entrants = infections + entered[..., INFECTED:].sum()
        rows.append(
            _census(people.counts, year)
            | {"coverage": coverage, "infections": infections, "deaths": moves[..., DEAD].sum()}
            | {"entrants": entered.sum(), "turned_50": moves[:, -1, :, :DEAD].sum()}
            | {"five_year_incidence": float(ratio(infections, uninfected))}
            | {"incidence_with_entrants": float(ratio(with_entrants, uninfected))}
        )
    return Projection(rows, output, cost)


def _chances(
    values: Values, base: Transitions, force: Array, coverage: float, has_begun: bool
) -> tuple[Array, Array]:
    """[sex, band, from, to], and the risk of death on ART."""
    programme = values.programme
    infection, progression, on_art = base.infection * force, base.progression, base.death_on_art
    if has_begun:
        infection = infection * programme.infection_ratio
        progression = progression * programme.progression_ratio
        if programme.excess_death_on_art is not None:
            on_art = on_art - values.survey.excess_death_on_art + programme.excess_death_on_art
    chances = np.zeros((*_SHAPE, DEAD + 1))
    chances[..., UNINFECTED, INFECTED] = infection
    chances[..., INFECTED, DEFERRED] = np.maximum(base.progression - progression, 0)
    chances[..., _BEFORE_NEED, IN_NEED] = progression[..., None]
    chances[..., UNINFECTED, DEAD] = base.death_uninfected
    chances[..., _BEFORE_NEED, DEAD] = base.death_before_need[..., None]
    chances[..., IN_NEED, DEAD] = 1 - coverage * (1 - on_art)
    chances[..., range(DEAD), range(DEAD)] = 1 - chances.sum(axis=-1)
    return chances, on_art


def _refuse_impossible(chances: Array, death_on_art: Array, name: str, year: int) -> None:
    wrong = (chances.min(axis=(2, 3)) < -1e-12) | (death_on_art < 0) | (death_on_art > 1)
    if wrong.any():
        sex, band = np.argwhere(wrong)[0]
        raise InputError(
            f"{name}, {SEX.choices[sex]}s from {BANDS[band]}, in the step to {year}: a "
            "probability is outside 0 to 1. Lower the factors and ratios, and check that "
            "survey.death_risk is high enough to hold the deaths from HIV."
        )


def _census(counts: Array, year: int) -> dict[str, float]:
    by_state = counts.sum(axis=(0, 1))
    return {
        "year": year,
        "adults": counts.sum(),
        "prevalence": float(ratio(counts[..., INFECTED:].sum(), counts.sum())),
        "deferred_share": float(ratio(by_state[DEFERRED], by_state[_BEFORE_NEED].sum(), 0)),
    }
