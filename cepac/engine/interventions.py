"""Interventions in the kernel's units."""

import zlib
from typing import Any

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.layout import Layout
from cepac.engine.rates import scaled_cd4
from cepac.engine.structs import NEVER, structs
from cepac.scenario.schema.interventions import BEGINS, Intervention
from cepac.scenario.schema.quantities import value_at
from cepac.scenario.schema.values import Values


def intervention_inputs(values: Values, layout: Layout, ages: Array) -> dict[str, Any]:
    offered = values.offered.values()
    *rates, _ = LABELS["rate"]
    ratios = np.ones((len(offered), len(ages), len(rates) + len(layout.events)))
    for by_band, intervention in zip(ratios, offered, strict=True):
        for position, rate in enumerate(rates):
            ratio = getattr(intervention, f"{rate}_ratio", 1.0)
            by_band[:, position] = value_at(ratio, age_from_months=ages)
        by_event = intervention.event_rate_ratio.at(age_from_months=ages, event=layout.events)
        by_band[:, len(rates) :] = by_event
    return {
        "count": len(offered),
        "rules": structs("Intervention", map(_rules, values.offered, offered)),
        "ratios": ratios,
        "affected_rates": np.flatnonzero((ratios != 1).any(axis=(0, 1))).astype(np.intc),
    }


def _rules(name: str, one: Intervention) -> dict[str, Any]:
    bounds = {"below_cd4_pct": one.below_cd4_pct, "below_cd4_count": one.below_cd4_count}
    return {
        **vars(one),
        **{key: np.inf if bound is None else scaled_cd4(bound) for key, bound in bounds.items()},
        "begins": BEGINS.choices.index(one.begins),
        "duration_months": one.course_months or NEVER,
        "effect_months": one.effect_months or 0,
        "dose_interval_months": one.dose_interval_months or (NEVER if one.has_doses else 0),
        "dose_effect_months": one.dose_effect_months or 0,
        "only_known_exposed": one.only_known_exposed,
        # By name, so that it reaches the same children in every strategy that has it.
        "stream": zlib.crc32(name.encode()),
    }
