"""Prevalence, incidence and the 95-95-95 indicators, for any part of the population."""

from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.adult.rwanda.dynamics import SUPPRESSED, UNDIAGNOSED, UNSUPPRESSED, Januaries
from cepac.adult.rwanda.inputs import BANDS, GROUPS

_GROUP_WEIGHTS: dict[str, Any] = {
    "both": (1, 1, 1, 1, 1),
    "female": (1, 1, 0, 0, 1),
    "male": (0, 0, 1, 1, 0),
    **dict(zip(GROUPS, np.eye(len(GROUPS)), strict=True)),
}
SINGLE_BANDS = tuple(f"{age}-{age + 9}" for age in BANDS)
_BAND_WEIGHTS: dict[str, Any] = {
    "15-44": (1, 1, 1, 0, 0),
    "15-49": (1, 1, 1, 0.5, 0),
    "15-64": (1, 1, 1, 1, 1),
    **dict(zip(SINGLE_BANDS, np.eye(len(BANDS)), strict=True)),
}


def indicators(run: Januaries, who: str, ages: str) -> dict[str, Array]:
    """Each is [year, set], for a sex or a group. The diagnosed include those who are lost."""
    weights = np.outer(_GROUP_WEIGHTS[who], _BAND_WEIGHTS[ages]).astype(float)
    susceptible, stages, infections, dead = (
        np.einsum("...gbn,gb->...n", people, weights)
        for people in (run.susceptible, run.with_hiv, run.infections, run.dead)
    )
    with_hiv, suppressed = stages.sum(axis=1), stages[:, SUPPRESSED]
    diagnosed, on_art = (
        stages[:, UNDIAGNOSED + 1 :].sum(axis=1),
        suppressed + stages[:, UNSUPPRESSED],
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "prevalence": with_hiv / (with_hiv + susceptible),
            "annual_incidence": 12 * infections / susceptible,
            "diagnosed_among_all_with_hiv": diagnosed / with_hiv,
            "on_art_among_diagnosed": on_art / diagnosed,
            "suppressed_among_on_art": suppressed / on_art,
            "suppressed_among_all_with_hiv": suppressed / with_hiv,
            "number_on_art": on_art,
            "cumulative_deaths_with_hiv": dead,
        }
