"""Sampling the infected more often where they are rare, and weighing them back.

Two uniform numbers settle whether a child is infected. Its `exposure` gives its mother HIV, or
gives it HIV in a group, if it is low enough. Its `susceptibility` does the same for transmission.
So nearly all infections lie in one corner of their square. For each child asked for, one is drawn
inside that corner and one outside, and each is weighted by the area that it stands for.

That is without bias wherever the corner is put. Its place only decides how much noise is saved.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cepac.engine.rates import rate_of, risk_of
from cepac.scenario.schema.quantities import value_at
from cepac.scenario.schema.values import Values

_LEAST_WEIGHT = 4  # below it, the second child costs about as much time as it saves
_MOST_WEIGHT = 1_000
_SDS_OF_BREASTFEEDING = 3


@dataclass(frozen=True)
class Sampling:
    """The corner has the area 1 / `weight`. A weight of 1 is plain sampling."""

    weight: int = 1
    exposure_below: float = 1.0
    susceptibility_below: float = 1.0

    @classmethod
    def of(cls, cases: Sequence[Values]) -> "Sampling":
        """One for all of these cases, so that they meet the same children."""
        wishes = {case.cohort.weighted_sampling for case in cases}
        if False in wishes or not (True in wishes or any(map(_has_unexposed, cases))):
            return cls()
        exposure, susceptibility = np.max([_corner(case) for case in cases], axis=0).tolist()
        weight = math.floor(1 / max(exposure * susceptibility, 1 / _MOST_WEIGHT))
        if weight < (2 if True in wishes else _LEAST_WEIGHT):
            return cls()
        susceptibility = max(susceptibility, 1 / weight)
        return cls(weight, 1 / weight / susceptibility, susceptibility)


PLAIN = Sampling()


def sampling_notes(weight: int) -> list[str]:
    if weight == 1:
        return []
    return [
        f"Infection is rare, so the infected were sampled {weight} times as often and weighed "
        "back. Counts are thus not whole numbers. For plain sampling, set "
        "cohort.weighted_sampling to false."
    ]


def _has_unexposed(values: Values) -> bool:
    if values.cohort.exposed and values.mother:
        return values.mother.hiv_share < 1
    return any(row.hiv_share < 1 for row in values.cohort.rows)


def _corner(values: Values) -> tuple[float, float]:
    """The exposure and susceptibility above which almost no child is infected."""
    mother, risks = values.mother, values.transmission
    if not (values.cohort.exposed and mother and risks):
        return max(row.hiv_share for row in values.cohort.rows), 1.0
    longest = mother.breastfeeding_mean_months
    longest += _SDS_OF_BREASTFEEDING * mother.breastfeeding_sd_months
    ages = np.arange(min(math.ceil(longest), values.last_age_months))
    incidence = rate_of(value_at(mother.monthly_infection_risk, age_from_months=ages)).sum()
    kinds = {"mother_cd4": ("high", "low"), "prophylaxis": mother.prophylaxis_names}
    monthly = rate_of(risks.breastfeeding.at(**kinds, age_from_months=ages).max(axis=(0, 1)))
    at_first = [risks.by_delivery.at(**kinds).max()]
    if mother.infected_in_pregnancy_share:
        at_first.append(risks.acute_by_delivery)
    if incidence:
        at_first.append(1 - (1 - risks.acute_breastfeeding) ** mother.acute_months)
    return (
        mother.hiv_share + (1 - mother.hiv_share) * float(risk_of(incidence)),
        float(risk_of(rate_of(max(at_first)) + monthly.sum())),
    )
