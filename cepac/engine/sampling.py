"""Stratified sampling, for cohorts in which infection is rare.

Two uniform numbers settle whether a child is infected. Its `exposure` gives its mother HIV, or
gives it HIV in a group, if it is low enough. Its `susceptibility` does the same for transmission.
So nearly all infections lie in a high-risk stratum, where both are low. For each child asked for,
one is drawn inside that stratum and one outside, each weighted by its stratum's probability.

That is without bias wherever the stratum's bounds are put. They only decide the variance.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cepac._typing import Array
from cepac.engine.units import rate_of, risk_of
from cepac.messages import Message
from cepac.scenario.schema.quantities import value_at
from cepac.scenario.schema.values import Values


def uniforms(name: str, seed: int, count: int, first: int = 0) -> Array:
    """Uniform numbers in [0, 1), from a stream for each name, so that new names move no others."""
    stream = np.random.PCG64([seed, *hashlib.sha256(name.encode()).digest()]).advance(first)
    # From the raw bits, which NumPy promises to keep from one version to the next.
    return (stream.random_raw(count) >> 11) * 2.0**-53


_LEAST_WEIGHT = 4  # below it, the second child costs about as much time as it saves
_MOST_WEIGHT = 1_000
_SDS_OF_BREASTFEEDING = 3


@dataclass(frozen=True)
class Sampling:
    """The high-risk stratum, whose probability is 1 / `weight`. With 1, sampling is plain."""

    weight: int = 1
    exposure_below: float = 1.0
    susceptibility_below: float = 1.0

    @classmethod
    def of(cls, cases: Sequence[Values]) -> "Sampling":
        """Choose one sampling for all these cases, so that they meet the same children."""
        settings = {case.cohort.weighted_sampling for case in cases}
        if False in settings or not (True in settings or any(map(_has_unexposed, cases))):
            return cls()
        exposure, susceptibility = np.max([_risk_bounds(case) for case in cases], axis=0).tolist()
        weight = math.floor(1 / max(exposure * susceptibility, 1 / _MOST_WEIGHT))
        if weight < (2 if True in settings else _LEAST_WEIGHT):
            return cls()
        susceptibility = max(susceptibility, 1 / weight)
        return cls(weight, 1 / weight / susceptibility, susceptibility)


PLAIN = Sampling()


def sampling_notes(weight: int) -> list[Message]:
    return [Message("engine.weighted-sampling", weight=weight)] if weight > 1 else []


def _has_unexposed(values: Values) -> bool:
    if values.cohort.exposed and values.mother:
        return values.mother.hiv_share < 1
    return any(row.hiv_share < 1 for row in values.cohort.rows)


def _risk_bounds(values: Values) -> tuple[float, float]:
    """The exposure and susceptibility above which almost no child is infected."""
    mother, risks = values.mother, values.transmission
    if not (values.cohort.exposed and mother and risks):
        return max(row.hiv_share for row in values.cohort.rows), 1.0
    longest = max(f.mean_months + _SDS_OF_BREASTFEEDING * f.sd_months for f in mother.feedings)
    ages = np.arange(min(math.ceil(longest), values.last_age_months))
    incidence = rate_of(value_at(mother.monthly_infection_risk, age_from_months=ages)).sum()
    axes = {"mother_cd4": ("high", "low"), "prophylaxis": mother.prophylaxis_names}
    monthly = rate_of(risks.breastfeeding.at(**axes, age_from_months=ages).max(axis=(0, 1)))
    at_first = [risks.by_delivery.at(**axes).max()]
    if mother.infected_in_pregnancy_share:
        at_first.append(risks.acute_by_delivery)
    if incidence:
        at_first.append(1 - (1 - risks.acute_breastfeeding) ** mother.acute_months)
    return (
        mother.hiv_share + (1 - mother.hiv_share) * float(risk_of(incidence)),
        float(risk_of(rate_of(max(at_first)) + monthly.sum())),
    )
