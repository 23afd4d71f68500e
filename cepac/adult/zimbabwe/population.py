"""The years of one run: ART each January, four compiled steps, and a census at mid-year."""

from dataclasses import dataclass

import numpy as np

from cepac import limits
from cepac._typing import Array
from cepac.adult.schema import AGES
from cepac.adult.zimbabwe import _people
from cepac.adult.zimbabwe.curves import ADULT_AGE
from cepac.adult.zimbabwe.hazards import Hazards, build_hazards
from cepac.adult.zimbabwe.schema import ART_GROUPS, CD4_CLASSES, DISEASES, Art, Values
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import InputError, Place

EVENTS = ("births", "infections", "other_deaths", "hiv_deaths", "stroke_deaths")
_FIELDS = {"stream": "u8", "born": "f4", "diseases": "u2", "sex": "u1", "cd4": "i1", "on_art": "u1"}
PERSON = np.dtype(list(_FIELDS.items()))
_STEPS_PER_YEAR = 4
_SCALE = Place.of(argument="people_per_agent")
_TIED_FROM = CD4_CLASSES.index("100-200")  # for a place on ART


@dataclass(frozen=True)
class Tally:
    """A run's counts of agents. The second axis of a census is HIV: none, untreated, on ART."""

    alive: Array  # [step], at its start and after the last
    events: Array  # [step, event]
    by_diseases: Array  # [year, HIV, age, number of diseases]
    by_disease: Array  # [year, HIV, age, disease]
    summed_ages: Array  # [year, HIV]


def simulate(values: Values, scale: int, seed: int) -> Tally:
    hazards, years = build_hazards(values), values.end_year - values.start_year + 1
    tally = Tally(
        np.zeros(years * _STEPS_PER_YEAR + 1, np.int64),
        np.zeros((years * _STEPS_PER_YEAR, len(EVENTS)), np.int64),
        np.zeros((years, 3, len(AGES), len(DISEASES) + 1), np.int64),
        np.zeros((years, 3, len(AGES), len(DISEASES)), np.int64),
        np.zeros((years, 3)),
    )
    people = _initial_agents(hazards, scale, seed)
    tally.alive[0] = alive = len(people)
    programme = values.art and _Programme(values.art, hazards, scale)
    for step, events in enumerate(tally.events):
        stop_if_cancelled()
        year, quarter = divmod(step, _STEPS_PER_YEAR)
        if programme and quarter == 0:
            programme.enrol(people[:alive], values.start_year + year)
        if quarter == _STEPS_PER_YEAR // 2:
            census = tally.by_diseases[year], tally.by_disease[year], tally.summed_ages[year]
            _people.take_census(people[:alive], step, *census)
        if len(people) < 2 * alive:
            _refuse_too_many(alive)
            larger = np.empty(3 * alive, PERSON)  # memory that is never touched costs nothing
            larger[:alive], people = people[:alive], larger
        tally.alive[step + 1] = alive = _people.advance(people, alive, hazards, step, events)
    return tally


def _initial_agents(hazards: Hazards, scale: int, seed: int) -> Array:
    """Make the first year's agents by systematic sampling, in order of sex and age."""
    edges = np.append(0, hazards.population.cumsum()) / scale
    count = round(edges[-1])
    _refuse_too_many(count)
    if not count:
        raise InputError(f"at {scale:,}, there is no agent. Lower it.", place=_SCALE)
    places = (np.arange(count) + 0.5) * edges[-1] / count
    cells = np.searchsorted(edges, places, side="right") - 1
    people = np.zeros(count, PERSON)
    people["sex"], ages = np.divmod(cells, len(AGES))
    people["born"] = -(ages + (places - edges[cells]) / np.diff(edges)[cells])
    _people.begin(people, hazards, seed)
    return people


def _refuse_too_many(agents: int) -> None:
    if agents > limits.ADULT_AGENTS:
        raise InputError.coded("adult.too-many-agents", _SCALE, limit=limits.ADULT_AGENTS)


class _Programme:
    """The ART programme: it meets the yearly numbers, and then moves coverage towards the goal."""

    def __init__(self, art: Art, hazards: Hazards, scale: int) -> None:
        self._art, self._hazards, self._scale = art, hazards, scale
        self._last_coverage = np.zeros(len(ART_GROUPS))

    def enrol(self, people: Array, year: int) -> None:
        if year < min(self._hazards.on_art):
            return
        with_hiv = np.flatnonzero(people["cd4"] >= 0)
        patients = people[with_hiv]
        is_child = year - self._hazards.start_year - patients["born"] < ADULT_AGE
        groups = np.where(is_child, ART_GROUPS.index("under_18"), patients["sex"])
        for group in range(len(ART_GROUPS)):
            members = groups == group
            waiting = np.flatnonzero(members & (patients["on_art"] == 0))
            size, treated = members.sum(), members.sum() - len(waiting)
            places = max(round(self._target(year, group, size)) - treated, 0)
            need = np.minimum(patients["cd4"][waiting], _TIED_FROM)
            chosen = waiting[np.lexsort((patients["stream"][waiting], -need))[:places]]
            people["on_art"][with_hiv[chosen]] = 1
            if year in self._hazards.on_art and size:
                self._last_coverage[group] = (treated + len(chosen)) / size

    def _target(self, year: int, group: int, size: int) -> float:
        if year in self._hazards.on_art:
            return self._hazards.on_art[year][group] / self._scale
        art, last_year, last = self._art, max(self._hazards.on_art), self._last_coverage[group]
        progress = min((year - last_year) / max(art.goal_year - last_year, 1), 1)
        return size * (last if art.hold_coverage else last + progress * (art.goal_coverage - last))
