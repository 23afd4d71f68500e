"""The rules of care and ART in the kernel's units."""

from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.engine.layout import Layout
from cepac.engine.rates import rate_of, scaled_cd4
from cepac.scenario.schema.care import Care
from cepac.scenario.schema.quantities import AGE_5_MONTHS
from cepac.scenario.schema.treatment import MONTHS_ON_ART, Criteria, Monitoring, Start
from cepac.scenario.schema.values import Values


def care_inputs(values: Values, layout: Layout, ages: Array) -> dict[str, Any]:
    care, art = values.care or Care(), values.art if values.lines else None
    start, monitoring = (art.start, art.monitoring) if art else (Start(), Monitoring())
    start_bound, failure_bound = _cd4_bound(start, ages), _cd4_bound(monitoring, ages)
    regimens = [values.regimens[name] for name in values.lines]
    phases = values.edges(MONTHS_ON_ART)
    gain, ceiling = np.zeros((0, 0)), np.zeros(0)
    if art:
        gain = values.by_stratum("art.cd4_gain", ages, months_on_art_from=phases)[:, 0]
        ceiling = np.where(ages < AGE_5_MONTHS, art.cd4_ceiling_pct, art.cd4_ceiling_count or 0)
    return {
        **vars(care),
        **vars(monitoring),
        "entry_share": values.entry_share,
        "loss_rate": float(rate_of(care.monthly_loss_risk)),
        "return_rate": float(rate_of(care.monthly_return_risk)),
        "lines": len(regimens),
        "stop_after_last_failure": bool(art and art.stop_after_last_failure),
        "starts_always": start.is_always,
        "start_events": _event_bits(start, layout),
        "start_bound": start_bound,
        "starts_by_cd4": bool(start_bound.any()),
        "failure_events": _event_bits(monitoring, layout),
        "failure_bound": failure_bound,
        "cd4_fall_share": monitoring.cd4_fall_share or 0.0,
        "monitors_cd4": bool(monitoring.cd4_fall_share or failure_bound.any()),
        "suppression": np.array([regimen.suppression for regimen in regimens], float),
        "failure_rate": rate_of([regimen.monthly_failure_risk for regimen in regimens]),
        "phase_start": np.array([*phases, layout.end_month + 1], np.intc),
        "cd4_gain": scaled_cd4(gain),
        "cd4_ceiling": scaled_cd4(ceiling),
    }


def _cd4_bound(criteria: Criteria, ages: Array) -> Array:
    pct, count = (
        table.at(age_from_months=ages) if table else 0
        for table in (criteria.below_cd4_pct, criteria.below_cd4_count)
    )
    return scaled_cd4(np.where(ages < AGE_5_MONTHS, pct, count))


def _event_bits(criteria: Criteria, layout: Layout) -> int:
    return sum(1 << layout.events.index(name) for name in set(criteria.events))
