"""The inputs as the dense arrays that the compiled loop reads. zimbabwe.pyx gives their axes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.adult.schema import AGES, Schedule, as_shares
from cepac.adult.zimbabwe.schema import (
    ART_GROUPS,
    CD4_CLASSES,
    DISEASES,
    Art,
    Incidence,
    Mortality,
    Values,
)
from cepac.engine.units import rate_of
from cepac.messages import InputError, Place
from cepac.tables.cells import SEX

_FEMALE = SEX.choices.index("female")
_IS_CHILD = AGES < 15
_OF_ONE_SEX = ("breast_cancer", "cervical_cancer", "prostate_cancer")


@dataclass(frozen=True)
class Hazards:
    """The model's inputs as dense arrays. Rates are per year."""

    start_year: int
    boy_share: float
    stroke: int
    stroke_death_risk: float
    population: Array
    birth: Array
    death: Array
    infection: Array
    first_cd4_cdf: Array
    progression: Array
    hiv_death: Array
    onset: Array
    onset_ratio: Array
    on_art: dict[int, Array]  # by year: people in each of ART_GROUPS


def build_hazards(values: Values) -> Hazards:
    years = values.years
    fertility, untreated = values.fertility, values.untreated
    birth = _rates_by_year(fertility, years, needed=np.s_[1:, 15:45])
    if birth.max() > 1:
        place = Place.of(key="fertility.curve")
        raise InputError("it gives over one birth a year at some age. Lower it.", place=place)
    progression = untreated.progression.at(sex=SEX.choices, cd4=CD4_CLASSES[:-1])
    return Hazards(
        start_year=values.start_year,
        boy_share=fertility.boy_share,
        stroke=DISEASES.index("stroke"),
        stroke_death_risk=values.diseases.stroke_death_risk,
        population=_population(values),
        birth=birth[:, _FEMALE].copy(),
        death=values.mortality.multiplier * background_mortality(values.mortality, years),
        infection=_infection(values.incidence, years),
        first_cd4_cdf=_first_cd4(values).cumsum(axis=-1),
        progression=np.pad(progression, ((0, 0), (0, 1))),
        hiv_death=untreated.death.at(sex=SEX.choices, age_from_years=AGES, cd4=CD4_CLASSES),
        onset=np.stack([_onset(values, name) for name in DISEASES], axis=-1),
        onset_ratio=_onset_ratios(values),
        on_art=_on_art(values.art, values.start_year) if values.art else {},
    )


def _population(values: Values) -> Array:
    table = values.population.table
    if not table:
        return values.population.curve.counts()
    if Schedule(table).years() != [0] and values.start_year not in Schedule(table).years():
        raise InputError.coded("adult.no-rows-for-year", table.rows.origin, year=values.start_year)
    return Schedule(table).at([values.start_year], needed=np.s_[:, :80])[0]


def input_mortality(mortality: Mortality, years: Array) -> Array:
    return _rates_by_year(mortality, years, needed=np.s_[:])


def background_mortality(mortality: Mortality, years: Array) -> Array:
    """The input rates of death, less any rise from AIDS, which is simulated."""
    rates = input_mortality(mortality, years)
    if mortality.includes_aids and has_rates_before_aids(mortality):
        before = input_mortality(mortality, np.array([mortality.aids_from_year - 1]))
        since = years >= mortality.aids_from_year
        rates[since] = np.minimum(rates[since], before)
    return rates


def has_rates_before_aids(mortality: Mortality) -> bool:
    return not mortality.table or Schedule(mortality.table).years()[0] < mortality.aids_from_year


def input_incidence(incidence: Incidence, years: Array) -> Array:
    held = np.minimum(years, incidence.held_from_year)
    if incidence.table:
        first = Schedule(incidence.table).years()[0]
        risks = Schedule(incidence.table).at(np.maximum(held, first), needed=np.s_[:, 15:50])
        rates = rate_of(risks) * (held >= first)[:, None, None]
    else:
        rates = incidence.curve.rates(held)
    return np.minimum(rates, 1e6)


def sudden_fall(incidence: Incidence) -> Array:
    """By sex and age, whether the rate falls by over half in `sudden_fall_year`, but not to 0."""
    year = incidence.sudden_fall_year
    before, after = input_incidence(incidence, np.array([year - 1, year]))
    return (after < before / 2) & (after > 0)


def _with_gradual_fall(incidence: Incidence, years: Array) -> Array:
    """Incidence rates, with any sudden fall spread geometrically over the years allowed for it."""
    rates, cells = input_incidence(incidence, years), sudden_fall(incidence)
    start, span = incidence.sudden_fall_year - 1, incidence.fall_spread_years
    first, last = input_incidence(incidence, np.array([start, start + span]))
    for i in np.flatnonzero((start < years) & (years < start + span)):
        progress = (years[i] - start) / span
        steady = first ** (1 - progress) * last**progress
        rates[i] = np.where(cells, np.maximum(steady, rates[i]), rates[i])
    return rates


def _infection(incidence: Incidence, years: Array) -> Array:
    rates = _with_gradual_fall(incidence, years)
    rates[..., _IS_CHILD] *= incidence.children_multiplier
    later_years = np.maximum(years - incidence.held_from_year, 0)
    return rates * (incidence.later_annual_ratio**later_years)[:, None, None]


def _first_cd4(values: Values) -> Array:
    shares, table = np.zeros((len(CD4_CLASSES), 2, len(AGES))), values.first_cd4.table
    if table:
        for index, name in enumerate(CD4_CLASSES):
            shares[index] = Schedule(table).at([0], name)[0] if Schedule(table).years(name) else 0
    else:
        shares[:3] = values.first_cd4.curve.shares()
    place = table.rows.origin if table else Place.of(key="first_cd4.curve")
    return as_shares(np.moveaxis(shares, 0, -1).copy(), place.at(origin="at some age"))


def _onset(values: Values, name: str) -> Array:
    diseases, table = values.diseases, values.diseases.table
    if table and (onset := Schedule(table)).years(name):
        if name not in _OF_ONE_SEX and not onset.has_both_sexes(name):
            place = table.rows.origin
            raise InputError(f"{name} has rows for one sex. Add the other's.", place=place)
        return np.minimum(rate_of(onset.at([0], name)[0]), 1e6)
    if name not in diseases.curves:
        raise InputError.coded("adult.no-onset", Place.of(key="diseases"), name=name)
    return diseases.curves[name].rates()


def _onset_ratios(values: Values) -> Array:
    """Rate ratios for each disease's onset, as [bitmask of existing conditions, disease]."""
    conditions = (*DISEASES, "hiv")
    has = (np.arange(2 ** len(conditions))[:, None] >> np.arange(len(conditions)) & 1).astype(bool)
    ratios = (~has[:, :-1]).astype(float)
    for row in values.diseases.ratios.rows.records():
        existing = has[:, conditions.index(row["existing_condition"])]
        ratios[existing, DISEASES.index(row["new_condition"])] *= row["ratio"]
    return ratios


def _on_art(art: Art, start_year: int) -> dict[int, Array]:
    persons = art.curve.persons()
    if art.table:
        frame, place = art.table.rows.frame(), art.table.rows.origin
        if frame.empty:
            raise InputError("it has no rows. For no ART, set art = false.", place=place)
        years = range(frame["year"].min(), frame["year"].max() + 1)
        sums = frame.groupby(["year", "group"])["persons"].sum().to_dict()
        if gaps := [(y, g) for y in years for g in ART_GROUPS if (y, g) not in sums]:
            year, group = gaps[0]
            raise InputError(f"{group} has no row for {year}. Add one.", place=place)
        persons = {year: np.array([sums[year, group] for group in ART_GROUPS]) for year in years}
    if max(persons) < start_year:
        place = Place.of(key="art")
        raise InputError(f"its numbers end before {start_year}. Give some in the run.", place=place)
    divisors = [art.adult_divisor, art.adult_divisor, 1]
    return {year: counts / divisors for year, counts in persons.items()}


def _rates_by_year(section: Any, years: Array, needed: Any) -> Array:
    """A section's rates as [year, sex, age], from its table, or else from its curve."""
    table = section.table
    return Schedule(table).at(years, needed=needed) if table else section.curve.rates(years)
