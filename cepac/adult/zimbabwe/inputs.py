"""The inputs of the Zimbabwe model, with their faults, cautions and notes."""

from collections.abc import Iterator
from contextlib import suppress
from operator import attrgetter

import numpy as np

from cepac.adult.schema import AGE, Schedule, tables_of
from cepac.adult.zimbabwe import hazards
from cepac.adult.zimbabwe.curves import FIRST_YEAR
from cepac.adult.zimbabwe.schema import DISEASES, Values
from cepac.messages import Caution, Fault, Faults, InputError, Message, Place
from cepac.scenario.changes import DEFAULT
from cepac.scenario.checks.clinical import check_names
from cepac.scenario.citations import rows_set_by_user
from cepac.scenario.inputs import Inputs, entries_of, place_of, place_of_scenario
from cepac.scenario.keys import dotted

_NOTES = (
    *("adult.zimbabwe-replicated", "adult.zimbabwe-fitted"),
    *("adult.zimbabwe-assumed", "adult.zimbabwe-mismatch"),
)
_CURVES = (
    "fertility.curve.children_per_woman",
    "incidence.curve.women",
    "incidence.curve.children",
)
_AGES_OF_AIDS = slice(25, 50)
_RISE_OF_AIDS = 1.5  # in Zimbabwe, these ages' deaths rose eightfold


def rate_notes(values: Values) -> Iterator[Message]:
    """Say how the model changes its input rates, and how far it matches the paper."""
    mortality, incidence, art = values.mortality, values.incidence, values.art
    background = hazards.background_mortality(mortality, values.years)
    is_capped = (background < hazards.input_mortality(mortality, values.years)).any()
    code = "adult.aids-counted-once" if is_capped else "adult.aids-is-added"
    yield Message(code, year=mortality.aids_from_year - 1)
    if incidence.fall_spread_years > 1 and (year := _year_of_sudden_fall(values)):
        yield Message("adult.fall-is-spread", year=year, years=incidence.fall_spread_years)
    curve, table = incidence.curve, incidence.table
    years = Schedule(table).years() if table else curve.women.years + curve.children.years
    if max(years) > incidence.held_from_year:
        yield Message("adult.later-incidence-unused", year=incidence.held_from_year)
    if 0 < min(years) < values.start_year:
        yield Message("adult.early-infections-missed", year=values.start_year)
    if art and art.table and art.adult_divisor != 1:
        yield Message("adult.adults-divided", divisor=art.adult_divisor)
    yield from map(Message, _NOTES)


def _overruled_input_cautions(inputs: Inputs[Values]) -> Iterator[Message]:
    """Caution where a bundled setting scales or caps a value that the user gave."""
    users = {
        dotted(key)
        for key, entry in entries_of(inputs).items()
        if entry.origin != DEFAULT and any(rows_set_by_user(key, entry))
    }
    keys = sorted(users & {"incidence.table", "incidence.curve.children.values"})
    multiplier, mortality = inputs.values.incidence.children_multiplier, inputs.values.mortality
    if keys and multiplier != 1 and "incidence.children_multiplier" not in users:
        yield Caution("adult.children-multiplied", key=keys[0], multiplier=multiplier)
    if mortality.includes_aids and "mortality.includes_aids" not in users:
        if mortality.multiplier < 1 and "mortality.multiplier" in users:
            yield Caution("adult.aids-removed-twice")
        if keys := sorted(key for key in users if key.startswith("mortality.curve.hump_")):
            yield Caution("adult.hump-is-removed", key=keys[0])


def _rate_cautions(values: Values) -> Iterator[Message]:
    """Caution against mortality that counts AIDS twice, and incidence that falls off a cliff."""
    mortality = values.mortality
    if mortality.includes_aids and not hazards.has_rates_before_aids(mortality):
        yield Caution("adult.no-rates-before-aids", year=mortality.aids_from_year)
    else:
        background = hazards.background_mortality(mortality, values.years)
        rates = background[..., _AGES_OF_AIDS].mean(axis=(1, 2))
        if (rates > _RISE_OF_AIDS * np.minimum.accumulate(rates)).any():
            code = "adult.aids-is-earlier" if mortality.includes_aids else "adult.aids-is-included"
            yield Caution(code, Place.of(key="mortality"), year=values.years[rates.argmax()])
    if values.incidence.fall_spread_years == 1 and (year := _year_of_sudden_fall(values)):
        yield Caution("adult.sudden-fall", Place.of(key="incidence"), year=year)


def _year_of_sudden_fall(values: Values) -> int | None:
    year = values.incidence.sudden_fall_year
    return year if year in values.years and hazards.sudden_fall(values.incidence).any() else None


class ZimbabweInputs(Inputs[Values]):
    _schema = Values
    model = "zimbabwe-ncd"

    def _check(self) -> None:
        with Faults() as faults:
            faults.found += self._faults()
            place = place_of_scenario(self).at(key="diseases.curves")
            check_names(place, "disease", self.values.diseases.curves, DISEASES)

    def _faults(self) -> Iterator[Fault]:
        values, start = self.values, self.values.start_year
        if values.end_year < start:
            yield Fault("adult.end-too-early", place_of(self, "end_year"), year=start)
        if start != FIRST_YEAR and not values.population.table:
            yield Fault("adult.curve-is-for", place_of(self, "start_year"), year=FIRST_YEAR)
        for key in _CURVES:
            yield from attrgetter(key)(values).faults(self, key)
        for table in tables_of(self).values():
            if min(table.edges(AGE), default=0) > 0:
                yield Fault("adult.age-0-not-covered", table.rows.origin)
        if values.first_cd4.curve.above_350 < values.first_cd4.curve.above_500:
            yield Fault("adult.cd4-odds-order", place_of(self, "first_cd4.curve.above_350"))
        if values.art and (curve := values.art.curve).last_year < curve.first_year:
            place = place_of(self, "art.curve.last_year")
            yield Fault("adult.end-too-early", place, year=curve.first_year)

    def _cautions(self) -> list[Message]:
        cautions = list(_overruled_input_cautions(self))
        with suppress(InputError):  # a table with gaps is refused when it is run
            cautions += _rate_cautions(self.values)
        return cautions
