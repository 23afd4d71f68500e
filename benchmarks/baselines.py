"""The untreated model as one would first write it: in plain Python, Numba and NumPy.

Each takes the same monthly risks, follows the same rules and counts survivors, events and
deaths by month. The kernel counts more than that.
"""

import random
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from cepac import Scenario
from cepac._typing import Array
from cepac.engine.inputs import build_inputs
from cepac.engine.units import CD4_SCALE, risk_of


class Risks(NamedTuple):
    female_share: float
    mean_pct: float
    sd_pct: float
    edges: Array  # the lower edges of all strata but the first
    decline: Array  # [month]
    event: Array  # [month, stratum]
    event_cdf: Array  # [month, stratum, type]
    acute: Array  # [month, type]
    chronic: Array  # [month, stratum, history]
    non_aids: Array  # [sex, month]


def monthly_risks(scenario: Scenario) -> Risks:
    disease = build_inputs(scenario.values).disease
    band = disease.band_of_month[:-1]
    return Risks(
        disease.female_share,
        disease.cd4_mean / CD4_SCALE,
        disease.cd4_sd / CD4_SCALE,
        disease.cd4_edges[0, 1:-1] / CD4_SCALE,
        disease.cd4_decline[band] / CD4_SCALE,
        risk_of(disease.event_rate[band, :, 0]),
        disease.event_cdf[band, :, 0],
        disease.acute_risk[band],
        risk_of(disease.chronic_rate[band, :, 0]),
        risk_of(disease.non_aids_rate.reshape(-1, 2, len(band) + 1)[0]),
    )


def _loop(uniform: Callable[[], float], normal: Callable[[float, float], float]) -> Callable:
    def simulate(risks: Risks, children: int, alive: Array, events: Array, deaths: Array) -> None:
        female_share, mean_pct, sd_pct, edges, decline, event, cdf, acute, chronic, other = risks
        for _ in range(children):
            sex = int(uniform() < female_share)
            cd4 = min(max(normal(mean_pct, sd_pct), 0.0), 100.0)
            history = 0
            for month in range(len(decline)):
                alive[month] += 1
                stratum = 0
                while stratum < len(edges) and cd4 >= edges[stratum]:
                    stratum += 1
                if uniform() < event[month, stratum]:
                    kind, draw = 0, uniform()
                    while draw >= cdf[month, stratum, kind]:
                        kind += 1
                    events[month, kind] += 1
                    dies = uniform() < acute[month, kind]
                    history = 1
                else:
                    dies = uniform() < chronic[month, stratum, history]
                if dies or uniform() < other[sex, month]:
                    deaths[month] += 1
                    break
                cd4 = max(cd4 - decline[month], 0.0)

    return simulate


_python_loop = _loop(random.random, random.gauss)
_numba_loop = numba.njit(_loop(np.random.random, np.random.normal))
_seed_numba = numba.njit(lambda: np.random.seed(0))  # its generator is not NumPy's


def _tallies(risks: Risks) -> tuple[Array, Array, Array]:
    months, types = risks.acute.shape
    return np.zeros(months, int), np.zeros((months, types), int), np.zeros(months, int)


def plain_python(risks: Risks, children: int) -> Array:
    """On lists and dicts, which take the same indices as arrays and are faster here."""
    alive, events, deaths = (_as_dict(tally) for tally in _tallies(risks))
    random.seed(0)
    _python_loop(Risks(*map(_as_dict, risks)), children, alive, events, deaths)
    return np.array(alive)


def _as_dict(array: Array | float) -> Any:
    if np.ndim(array) < 2:
        return np.asarray(array).tolist()
    return {index: value.item() for index, value in np.ndenumerate(array)}


def numba_loop(risks: Risks, children: int) -> Array:
    alive, events, deaths = _tallies(risks)
    _seed_numba()
    _numba_loop(risks, children, alive, events, deaths)
    return alive


def vectorised_numpy(risks: Risks, children: int) -> Array:
    """All children a month at a time, in blocks that fit the cache."""
    rng = np.random.default_rng(0)
    alive, events, deaths = _tallies(risks)
    for first in range(0, children, 50_000):
        size = min(50_000, children - first)
        sex = (rng.random(size) < risks.female_share).astype(np.intp)
        cd4 = rng.normal(risks.mean_pct, risks.sd_pct, size).clip(0, 100)
        history = np.zeros(size, np.intp)
        for month in range(len(alive)):
            size = len(cd4)
            alive[month] += size
            stratum = np.searchsorted(risks.edges, cd4, "right")
            (ill,) = np.nonzero(rng.random(size) < risks.event[month, stratum])
            kind = (rng.random((len(ill), 1)) >= risks.event_cdf[month, stratum[ill]]).sum(axis=1)
            events[month] += np.bincount(kind, minlength=events.shape[1])
            risk = risks.chronic[month, stratum, history]
            risk[ill], history[ill] = risks.acute[month, kind], 1
            lives = (rng.random(size) >= risk) & (rng.random(size) >= risks.non_aids[sex, month])
            deaths[month] += size - lives.sum()
            sex, history = sex[lives], history[lives]
            cd4 = np.maximum(cd4[lives] - risks.decline[month], 0)
    return alive
