"""Exact survival curves for many sets of natural-history inputs at once."""

from collections.abc import Sequence

import numpy as np

from cepac._typing import Array
from cepac.engine import _survival
from cepac.engine.exact import solvable_inputs
from cepac.engine.units import risk_of, scaled_cd4
from cepac.scenario.fitted import FittedInput
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.fitting import FITTED_NUMBERS, FITTED_TABLES

_SETS_AT_ONCE = 5_000


class Curves:
    """A scenario's survival, among children alive at `start_age_months`, as its inputs vary."""

    def __init__(self, scenario: Scenario, start_age_months: int) -> None:
        plain = {"mortality.acute_multiplier": 1, "mortality.chronic_multiplier": 1}
        self._disease = disease = solvable_inputs(scenario.replace(plain)).disease
        self._start = start_age_months
        self._ages = ages = np.arange(disease.entry_month, disease.end_month)
        self._base = {key: np.array([scenario[key]], float) for key in FITTED_NUMBERS} | {
            key: scenario.values.table(key).at(age_from_months=ages) for key in FITTED_TABLES
        }
        bands = disease.band_of_month[ages]
        types = np.diff(disease.event_cdf[bands, :, 0], prepend=0)
        self._event_chance = risk_of(disease.event_rate[bands, :, 0])
        self._acute_chance = self._event_chance * (types * disease.acute_risk[bands, None]).sum(-1)
        self._chronic_risk = risk_of(disease.chronic_rate[bands, :, 0])
        # Non-AIDS death is independent of HIV, and so a separate factor.
        boys, girls = np.cumprod(1 - risk_of(disease.non_aids_rate[0][:, ages]), axis=1)
        self._non_aids = (1 - disease.female_share) * boys + disease.female_share * girls

    def survival(self, inputs: Sequence[FittedInput], sets: Array, ages: Sequence[int]) -> Array:
        """Survival as [set, age]. Sets have a column for each input, with young bands first."""
        steps = np.array([self._start, *ages]) - self._disease.entry_month
        shares = np.empty((len(sets), len(steps)))
        for first in range(0, len(sets), _SETS_AT_ONCE):
            rows = slice(first, first + _SETS_AT_ONCE)
            shares[rows] = self._from_entry(inputs, sets[rows], steps)
        later, start = shares[:, 1:], shares[:, :1]
        return np.divide(later, start, out=np.zeros(later.shape), where=start > 0)

    def _from_entry(self, inputs: Sequence[FittedInput], sets: Array, steps: Array) -> Array:
        disease, months = self._disease, max(steps.max(), 1)
        values = {key: np.tile(row[:months], (len(sets), 1)) for key, row in self._base.items()}
        for fitted, column in zip(inputs, sets.T, strict=True):
            first = max((fitted.age_from_months or 0) - disease.entry_month, 0)
            values[fitted.key][:, first:] = column[:, None]
        decline = scaled_cd4(values["cd4.decline"])
        wanted = np.zeros(months + 1, np.uint8)
        wanted[steps] = 1
        survival = _survival.hiv_survival(
            scaled_cd4(values["cd4.mean_pct"][:, 0]),
            scaled_cd4(values["cd4.sd_pct"][:, 0]),
            decline.cumsum(axis=1) - decline,
            values["mortality.acute_multiplier"][:, 0],
            values["mortality.chronic_multiplier"],
            disease,
            self._event_chance,
            self._acute_chance,
            self._chronic_risk,
            wanted[1:],
        )
        return np.where(steps > 0, survival[:, steps - 1] * self._non_aids[steps - 1], 1.0)
