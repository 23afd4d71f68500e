"""The rules of care as dense arrays. model.pxi gives each array's axes."""

from dataclasses import dataclass, field

import numpy as np

from cepac._typing import Array
from cepac.engine.counts import Layout
from cepac.engine.rates import rate_of, scaled_cd4
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema import treatment as schema
from cepac.scenario.schema.care import Care as CareSection
from cepac.scenario.schema.quantities import AGE_5_MONTHS


@dataclass(frozen=True)
class Rule:
    """When to start ART, or to call it failed."""

    cd4_bound: Array  # by band; 0 where there is none
    events: int = 0  # a bit for each type


@dataclass(frozen=True)
class Art:
    start: Rule
    monitoring: Rule
    starts_always: bool = False
    by_viral_load: bool = False
    cd4_fall_share: float = 0.0  # 0 for none
    stops_after_last: bool = False
    suppression: Array = field(default_factory=lambda: np.zeros(0))
    failure_rate: Array = field(default_factory=lambda: np.zeros(0))
    phase_start_months: Array = field(default_factory=lambda: np.zeros(0, np.intc))
    cd4_gain: Array = field(default_factory=lambda: np.zeros((0, 0)))
    cd4_ceiling: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Care:
    entry_share: float
    visit_interval_months: int
    loss_rate: float
    return_rate: float
    return_on_event: float
    diagnosis_on_event: float
    art: Art


def build_care(scenario: Scenario, layout: Layout, ages: Array) -> Care:
    care = scenario.values.care or CareSection()
    return Care(
        entry_share=scenario.values.entry_share,
        visit_interval_months=care.visit_interval_months,
        loss_rate=float(rate_of(care.monthly_loss_risk)),
        return_rate=float(rate_of(care.monthly_return_risk)),
        return_on_event=care.return_on_event,
        diagnosis_on_event=care.diagnosis_on_event,
        art=_art(scenario, layout, ages),
    )


def _art(scenario: Scenario, layout: Layout, ages: Array) -> Art:
    art = scenario.values.art
    if not art or not art.lines:
        return Art(Rule(np.zeros(len(ages))), Rule(np.zeros(len(ages))))
    is_young = ages < AGE_5_MONTHS

    def rule(criteria: schema.Criteria) -> Rule:
        pct, count = (
            table.at(age_from_months=ages) if table else 0
            for table in (criteria.below_cd4_pct, criteria.below_cd4_count)
        )
        bits = sum(1 << layout.events.index(name) for name in set(criteria.events))
        return Rule(scaled_cd4(np.where(is_young, pct, count)), bits)

    regimens = [scenario.values.regimens[name] for name in art.lines]
    phases = scenario.values.edges(schema.MONTHS_ON_ART)
    gain = scenario.values.by_stratum("art.cd4_gain", ages, months_on_art_from=phases)[:, 0]
    return Art(
        start=rule(art.start),
        monitoring=rule(art.monitoring),
        starts_always=art.start.is_always,
        by_viral_load=art.monitoring.viral_load,
        cd4_fall_share=art.monitoring.cd4_fall_share or 0.0,
        stops_after_last=art.stop_after_last_failure,
        suppression=np.array([regimen.suppression for regimen in regimens]),
        failure_rate=rate_of([regimen.monthly_failure_risk for regimen in regimens]),
        phase_start_months=np.array([*phases, layout.end_month + 1], np.intc),
        cd4_gain=scaled_cd4(gain),
        cd4_ceiling=scaled_cd4(np.where(is_young, art.cd4_ceiling_pct, art.cd4_ceiling_count or 0)),
    )
