"""A projection's periods as the kernel's calendar."""

import math
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from cepac import _kernel, limits
from cepac._typing import Array
from cepac.engine.age_bands import price_edges
from cepac.engine.care import art_phases
from cepac.engine.inputs import KernelInputs, build_inputs
from cepac.engine.layout import Layout
from cepac.engine.units import scaled_cd4
from cepac.messages import InputError, Message
from cepac.scenario.periods import Period
from cepac.scenario.schema.projection import ProjectionSettings
from cepac.scenario.schema.quantities import AGE_5_MONTHS, AGE_15_MONTHS, COUNT, PCT
from cepac.scenario.schema.values import Values

AGE_GROUP_MONTHS = (0, 12, 60, 120, AGE_15_MONTHS)
# WHO's severe immunodeficiency (2007), from these ages: a CD4%, and from age 5 a count.
SEVERE_CD4 = {0: 25, 12: 20, 36: 15, AGE_5_MONTHS: 200}
_SDS_OF_BREASTFEEDING = 6  # which one in a billion passes
_MONTHS_TO_RESULTS = 12
_INFANCY_HAZARDS = ("infection_hazard", "acute_hazard", "art_change_hazard", "breastfeeding_hazard")


def dated_layout(periods: Sequence[Period], future_date: int, end_date: int) -> tuple[Layout, int]:
    """The layout that all these periods share, and the date from which its cells count.

    That is early enough for every birth whose mother or tests still matter in the future.
    """
    every = [period.values for period in periods]
    first = _structure(every[0])
    for values in every:
        for subject, value in _structure(values).items():
            if value != first[subject]:
                raise InputError.coded("projection.cannot-vary", subject=Message(subject))
    if (count := len(every[0].tests)) > limits.DATED_TESTS:
        raise InputError.coded("projection.too-many-tests", count=count, limit=limits.DATED_TESTS)
    origin = max(future_date - max(map(_infancy_months, every)), 0)
    edges = {*AGE_GROUP_MONTHS}.union(*map(price_edges, every))
    layout = replace(
        Layout.of(every[0]),
        has_art_steps=True,
        follows_mothers=True,
        price_edges=tuple(sorted(edges)),
        oldest_entry_month=origin,
        youngest_at_origin=origin - end_date,
        follow_up_months=end_date + every[0].end_age_months,
        service_intervals=(0, 0, 0),
        _rows_cache={},
    )
    return layout, origin


def _structure(values: Values) -> dict[str, Any]:
    """What a child's state is stated in terms of, by the code of its name."""
    assert values.art
    return {
        "projection.end-age": values.end_age_months,
        "projection.cd4-bands": (values.edges(PCT), values.edges(COUNT)),
        "projection.event-types": values.event_names,
        "projection.art-bands": (art_phases(values), values.art.interruption is None),
        "projection.test-steps": [
            (assay.delay_months, assay.confirmation)
            for assay in map(values.assays.get, values.assays_used)
            if assay
        ],
        "projection.who-enters": (values.cohort.exposed, values.cohort.follow_up_months),
        "projection.money": values.costs and (values.costs.currency, values.costs.price_year),
    }


def _infancy_months(values: Values) -> int:
    """The age by which breastfeeding, all tests and a false positive's childhood care are over."""
    assert values.mother
    mother = values.mother
    months = [f.mean_months + _SDS_OF_BREASTFEEDING * f.sd_months + 1 for f in mother.feedings]
    if values.testing:
        false_care = min(values.testing.false_positive_care_months, AGE_15_MONTHS)
        months += [test.month + _MONTHS_TO_RESULTS + false_care for test in values.tests]
    months += [age + 1 for age in (mother.tests.edges("age_months") if mother.tests else ())]
    return min(math.ceil(max(months)), values.end_age_months)


def period_inputs(period: Period, layout: Layout, projection: ProjectionSettings) -> KernelInputs:
    """One period's inputs. `Calendar` sets those that are read by date or drawn at birth."""
    values, inputs = period.values, build_inputs(period.values, layout=layout)
    care, names, ages = inputs.care, values.lines, np.arange(layout.end_month + 1)
    # A regimen that is no longer a line takes the place of the first.
    following = [*map(names.index, period.lines[1:]), len(names)]
    care.line_rules["next_line"] = following[0]
    care.line_rules["next_line"][list(map(names.index, period.lines))] = following
    care.first_line = names.index(period.lines[0])
    care.starts_at_visits = care.has_background_testing = True  # as they may in a later period
    care.sick_start_ratio = projection.sick_start_ratio
    care.start_weight = _start_weights(projection, period.start_date, ages)
    bands = np.searchsorted(list(SEVERE_CD4), ages, "right") - 1
    care.severe_cd4 = scaled_cd4(np.take(list(SEVERE_CD4.values()), bands))
    # By name, so that another strategy's test moves no random numbers of the past.
    streams = [zlib.crc32(f"{test.month} {test.assay}".encode()) for test in values.tests]
    inputs.testing.tests["stream"] = streams
    return inputs


def _start_weights(projection: ProjectionSettings, date: int, ages: Array) -> Array:
    """The weight of the month that ends at each age. Its mean under age 15 is 1."""
    if not (table := projection.start_weights):
        return np.ones(len(ages))
    year = projection.years.start + date // 12
    (weights,) = table.at(year_from=[year], age_from_months=np.maximum(ages - 1, 0))
    return weights / (weights[1 : AGE_15_MONTHS + 1].mean() or 1)


@dataclass(frozen=True)
class Calendar:
    """One strategy's inputs on every date."""

    periods: Sequence[KernelInputs]
    period_of_date: Array
    lifelong_rates: Array  # [period, row, month], of non-AIDS death
    infancy_rates: Array  # the same, of the mother's hazards

    @classmethod
    def of(
        cls, periods: Sequence[Period], inputs: Sequence[KernelInputs], end_date: int
    ) -> "Calendar":
        life_months, starts = inputs[0].layout.end_month, [p.start_date for p in periods]
        dates = np.arange(end_date + AGE_15_MONTHS + life_months + 1)
        infancy_months = max(_infancy_months(period.values) for period in periods)
        lifelong = [_rates([one.disease.non_aids_hazard], life_months) for one in inputs]
        infancy = [_rates(_mothers_hazards(one).values(), infancy_months) for one in inputs]
        of_date = np.searchsorted(starts, dates, "right").astype(np.intc) - 1
        return cls(inputs, of_date, np.array(lifelong), np.array(infancy))

    def for_kernel(self) -> _kernel.Calendar:
        """A calendar for one thread, with hazards of its own to fill for each date of birth."""
        first, months = self.periods[0], self.periods[0].layout.end_month + 1
        lifelong = np.zeros((self.lifelong_rates.shape[1], months))
        infancy = np.zeros((self.infancy_rates.shape[1], months))
        of_mothers = dict(_views(infancy, _mothers_hazards(first)))
        of_disease = dict(_views(lifelong, {"non_aids_hazard": first.disease.non_aids_hazard}))
        assert first.mothers
        of_mothers["test_uptake"] = self._by_date(
            p.mothers.test_uptake for p in self.periods if p.mothers
        )
        of_testing = {"uptake": self._by_date(p.testing.uptake for p in self.periods)}
        periods = [
            replace(
                period,
                disease=_with(period.disease, of_disease),
                mothers=_with(period.mothers, of_mothers),
                testing=_with(period.testing, of_testing),
            )
            for period in self.periods
        ]
        return _kernel.Calendar(
            list(map(_kernel.Inputs, periods)),
            self.period_of_date,
            (self.lifelong_rates, lifelong),
            (self.infancy_rates, infancy),
        )

    def _by_date(self, uptakes: Iterable[Array]) -> Array:
        """Join each period's uptakes of tests, as [test, date]."""
        return np.array([uptake[:, 0] for uptake in uptakes])[self.period_of_date].T


def _mothers_hazards(inputs: KernelInputs) -> dict[str, Array]:
    return {name: getattr(inputs.mothers, name) for name in _INFANCY_HAZARDS}


def _rates(hazards: Iterable[Array], months: int) -> Array:
    """The monthly rates in summed hazards, as [row, month]."""
    return np.vstack([np.diff(hazard[..., : months + 1]).reshape(-1, months) for hazard in hazards])


def _views(rows: Array, like: Mapping[str, Array]) -> Iterator[tuple[str, Array]]:
    """Cut rows into arrays of these names and shapes, which share their memory."""
    for name, array in like.items():
        count = math.prod(array.shape[:-1])
        yield name, rows[:count].reshape(array.shape)
        rows = rows[count:]


def _with(part: SimpleNamespace | None, fields: Mapping[str, Array]) -> SimpleNamespace:
    return SimpleNamespace(**{**vars(part), **fields})
