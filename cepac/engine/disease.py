"""The natural history, and what treatment does to its risks, as dense arrays."""

from typing import Any

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.care import art_phases, interruption_inputs
from cepac.engine.layout import Layout
from cepac.engine.units import (
    CD4_SCALE,
    CERTAIN,
    cumulative_hazard,
    rate_of,
    risk_of,
    scaled_cd4,
    with_ratio,
)
from cepac.scenario.schema.disease import TB
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, MONTHS_ON_ART, value_at
from cepac.scenario.schema.treatment import ON_ART
from cepac.scenario.schema.values import Values


def disease_inputs(values: Values, layout: Layout, ages: Array) -> dict[str, Any]:
    mortality, conversion = values.mortality, values.cd4.count_at_age_5
    months, is_young = np.arange(layout.end_month + 1), ages < AGE_5_MONTHS
    event_ratio, chronic_ratio = _treatment_ratios(values, layout, ages)
    event_risk = values.by_stratum("events.risk", ages, event=layout.events)
    burden = [values.events.tb_rate_ratio if name == TB else 1.0 for name in layout.events]
    event_rates = with_ratio(rate_of(event_risk)[:, :, None], event_ratio[:, None] * burden)
    acute_risk = mortality.acute.at(age_from_months=ages, event=layout.events)
    acute_risk[is_young] *= mortality.acute_multiplier
    level = value_at(mortality.hiv_rate_ratio or 1.0, age_from_months=ages)[:, None]
    acute_risk *= level
    chronic_risk = values.by_stratum("mortality.chronic", ages, event_history=LABELS["history"])
    multiplier = mortality.chronic_multiplier.at(age_from_months=ages[is_young])
    chronic_risk[is_young] *= multiplier[:, None, None]
    chronic_rate = rate_of(chronic_risk)[:, :, None]
    chronic_rate = with_ratio(chronic_rate, (chronic_ratio * level)[:, None, :, None])
    non_aids_rate = _non_aids_rates(values, months)
    non_aids_rate[..., : layout.entry_month] = 0
    late_pct = values.cd4.late_infection_pct or values.cd4.mean_pct
    edges = np.full((len(ages), layout.sizes["stratum"] + 1), np.inf)
    edges[is_young, : len(layout.pct_edges)] = layout.pct_edges
    edges[~is_young, : len(layout.count_edges)] = layout.count_edges
    return {
        **vars(values.cohort),
        **vars(mortality),
        "entry_month": layout.entry_month,
        "end_month": layout.end_month,
        "event_types": len(layout.events),
        "cd4_mean": float(scaled_cd4(values.cd4.mean_pct)),
        "late_cd4_mean": scaled_cd4(value_at(late_pct, age_from_months=ages)),
        "cd4_sd": values.cd4.sd_pct * CD4_SCALE,
        "cd4_limit": 100 * CD4_SCALE,
        "count_intercept": float(scaled_cd4(conversion.intercept)) if conversion else 0,
        "count_per_point": conversion.cells_per_point if conversion else 0,
        "band_of_month": np.maximum(np.searchsorted(ages, months, "right") - 1, 0).astype(np.intc),
        "band_end_month": np.array([*ages[1:], layout.end_month], np.intc),
        "cd4_edges": scaled_cd4(edges),
        "cd4_decline": scaled_cd4(values.by_stratum("cd4.decline", ages)[:, 0]),
        "event_rate": event_rates.sum(axis=-1),
        "rate_by_type": event_rates,
        "event_cdf": _type_cdf(event_rates),
        "acute_risk": np.minimum(acute_risk, 1.0),
        "acute_rate": rate_of(acute_risk),
        "chronic_rate": chronic_rate,
        "added_rate": rate_of(value_at(mortality.added_hiv_risk or 0.0, age_from_months=ages)),
        **interruption_inputs(values, ages, np.dstack([chronic_ratio, event_ratio])),
        "non_aids_rate": non_aids_rate,
        "non_aids_hazard": cumulative_hazard(non_aids_rate),
    }


def _non_aids_rates(values: Values, months: Array) -> Array:
    """The rates of non-AIDS death, as [feeding, sex, month].

    If some mothers have no HIV, their children's kinds of feeding follow those of the exposed.
    """
    rates = rate_of(values.mortality.non_aids.at(sex=LABELS["sex"], age_from_months=months))
    rates, ratio = _by_feeding(values, rates, months), values.mortality.exposed_rate_ratio
    exposed = with_ratio(rates, ratio.at(age_from_months=months)) if ratio else rates
    return np.vstack([exposed, rates]) if values.follows_mothers else exposed


def _by_feeding(values: Values, rates: Array, months: Array) -> Array:
    """Rates for each kind of feeding. An orphan is not breastfed either."""
    if not (mother := values.mother):
        return rates[None]
    young = months < mother.replacement_feeding_end_age_months
    weaned = with_ratio(rates, np.where(young, mother.replacement_feeding_rate_ratio, 1))
    orphan_ratio = np.where(months < mother.orphan_end_age_months, mother.orphan_rate_ratio, 1)
    return np.array([rates, weaned, with_ratio(weaned, orphan_ratio)])


def _treatment_ratios(values: Values, layout: Layout, ages: Array) -> tuple[Array, Array]:
    """The product of ART's and cotrimoxazole's ratios, for events and for chronic death.

    The axes are band, treatment and, for events, type. Treatments are out of care, in care, and
    each phase and status of ART. Ratios that differ between such children are set in the kernel.
    """
    phases = art_phases(values)
    shape = len(ages), 2 + len(phases) * len(ON_ART)
    events, chronic = np.ones((*shape, len(layout.events))), np.ones(shape)
    if art := values.art:
        states: dict[str, Any] = {AGE: ages, MONTHS_ON_ART: phases, "status": ON_ART}
        by_event = art.event_rate_ratio.at(**states, event=layout.events)
        events[:, 2:] = by_event.reshape(len(ages), -1, len(layout.events))
        chronic[:, 2:] = art.chronic_rate_ratio.at(**states).reshape(len(ages), -1)
    if drug := values.cotrimoxazole:
        is_given = drug.is_given(ages)
        by_event = drug.event_rate_ratio.at(age_from_months=ages[is_given], event=layout.events)
        events[is_given, 1:] *= by_event[:, None]
        chronic[is_given, 1:] *= drug.chronic_rate_ratio.at(age_from_months=ages[is_given])[:, None]
    return events, chronic


def _type_cdf(rates: Array) -> Array:
    """The cumulative chances of each type of event, in proportion to its odds, exp(rate) - 1."""
    certain = rates >= CERTAIN
    # Relative to the highest rate, so that nothing overflows.
    odds = np.exp(rates - rates.max(axis=-1, keepdims=True)) * risk_of(rates)
    cdf = np.where(certain.any(axis=-1, keepdims=True), certain, odds).cumsum(axis=-1)
    return np.divide(cdf, cdf[..., -1:], out=np.ones(cdf.shape), where=cdf[..., -1:] > 0)
