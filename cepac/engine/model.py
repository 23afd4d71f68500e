"""A Scenario as the dense arrays that the kernel and the exact solver read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cepac.results.counts import CD4_SCALE, Array, Layout
from cepac.scenario.cells import SEX, YES_NO
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema import AGE

# The rate of a risk of 1. It outweighs every other rate, and unlike infinity, times 0 it is 0.
CERTAIN = 1e200
# More than any exponential variate can be, yet small enough to be summed over 1,200 months.
_CERTAIN_IN_A_SUM = 64.0


@dataclass(frozen=True)
class Disease:
    """The natural history. A band is a run of ages over which no HIV input changes."""

    entry_month: int
    end_month: int
    chronic_in_event_month: bool
    female_share: float
    cd4_mean: float
    cd4_sd: float
    cd4_limit: float
    band_of_month: Array
    band_end_month: Array
    cd4_edges: Array
    cd4_decline: Array
    event_rate: Array
    event_cdf: Array
    acute_risk: Array
    acute_rate: Array
    chronic_rate: Array
    non_aids_rate: Array
    non_aids_hazard: Array


@dataclass(frozen=True)
class Model:
    layout: Layout
    disease: Disease


def build_model(scenario: Scenario) -> Model:
    layout = Layout.of(scenario)
    return Model(layout, _disease(scenario, layout))


def scaled_cd4(cd4: ArrayLike) -> Array:
    return np.rint(np.multiply(cd4, CD4_SCALE))


def rate_of(risk: ArrayLike) -> Array:
    """The constant rate that gives this risk over one month."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(risk, 1.0)), CERTAIN) + 0.0


def risk_of(rate: ArrayLike) -> Array:
    return -np.expm1(np.negative(rate))


def _disease(scenario: Scenario, layout: Layout) -> Disease:
    values = scenario._values
    mortality = values.mortality
    ages = _band_starts(scenario, layout)
    months = np.arange(layout.end_month + 1)
    event_risk = values.events.risk.at(
        age_from_months=ages, cd4_pct_from=layout.pct_edges, event=layout.events
    )
    event_rates = rate_of(event_risk)[:, :, None, :]
    acute_risk = mortality.acute_multiplier * mortality.acute.at(
        age_from_months=ages, event=layout.events
    )
    chronic_risk = mortality.chronic.at(
        age_from_months=ages, cd4_pct_from=layout.pct_edges, event_history=YES_NO.choices
    ) * mortality.chronic_multiplier.at(age_from_months=ages).reshape(-1, 1, 1)
    non_aids_rate = rate_of(mortality.non_aids.at(sex=SEX.choices, age_from_months=months))
    non_aids_rate[:, : layout.entry_month] = 0
    return Disease(
        entry_month=layout.entry_month,
        end_month=layout.end_month,
        chronic_in_event_month=mortality.chronic_in_event_month,
        female_share=values.cohort.female_share,
        cd4_mean=float(scaled_cd4(values.cd4.mean_pct)),
        cd4_sd=values.cd4.sd_pct * CD4_SCALE,
        cd4_limit=100 * CD4_SCALE,
        band_of_month=np.maximum(np.searchsorted(ages, months, "right") - 1, 0).astype(np.intc),
        band_end_month=np.array([*ages[1:], layout.end_month], np.intc),
        cd4_edges=np.tile(scaled_cd4([*layout.pct_edges, np.inf]), (len(ages), 1)),
        cd4_decline=scaled_cd4(values.cd4.decline.at(age_from_months=ages)),
        event_rate=event_rates.sum(axis=-1),
        event_cdf=_type_cdf(event_rates),
        acute_risk=np.minimum(acute_risk, 1.0),
        acute_rate=rate_of(acute_risk),
        chronic_rate=np.ascontiguousarray(rate_of(chronic_risk)[:, :, None, :]),
        non_aids_rate=non_aids_rate,
        non_aids_hazard=_summed_before(non_aids_rate),
    )


def _band_starts(scenario: Scenario, layout: Layout) -> list[int]:
    values = scenario._values
    tables = (
        values.cd4.decline,
        values.events.risk,
        values.mortality.acute,
        values.mortality.chronic,
        values.mortality.chronic_multiplier,
    )
    edges = {age for table in tables for age in table.edges(AGE)}
    entry, end = layout.entry_month, layout.end_month
    return [entry, *sorted(age for age in edges if entry < age < end)]


def _type_cdf(rates: Array) -> Array:
    """Types are drawn in proportion to their odds, p / (1 - p), which is exp(rate) - 1."""
    certain = rates >= CERTAIN
    # Relative to the highest rate, so that nothing overflows.
    odds = np.exp(rates - rates.max(axis=-1, keepdims=True)) * risk_of(rates)
    cdf = np.where(certain.any(axis=-1, keepdims=True), certain, odds).cumsum(axis=-1)
    return np.divide(cdf, cdf[..., -1:], out=np.ones(cdf.shape), where=cdf[..., -1:] > 0)


def _summed_before(rates: Array) -> Array:
    hazard = np.zeros(rates.shape)
    np.minimum(rates[..., :-1], _CERTAIN_IN_A_SUM).cumsum(axis=-1, out=hazard[..., 1:])
    return hazard
