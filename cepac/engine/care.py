"""The rules of care and ART in the kernel's units."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.engine.age_bands import rates_end_ages
from cepac.engine.layout import Layout
from cepac.engine.units import NEVER, rate_of, scaled_cd4, structs
from cepac.scenario.schema.quantities import (
    AGE_5_MONTHS,
    MONTHS_ILL,
    MONTHS_IN_CARE,
    MONTHS_OFF_ART,
    MONTHS_ON_ART,
    is_ever_positive,
    items,
    value_at,
)
from cepac.scenario.schema.treatment import (
    ADHERENCE_RATIOS,
    RESPONSE,
    Care,
    Criteria,
    Monitoring,
    PastFailure,
    Start,
)
from cepac.scenario.schema.values import Values
from cepac.tables.table import Table


def care_inputs(values: Values, layout: Layout, ages: Array) -> dict[str, Any]:
    care = values.care or Care()
    phases = _phases(MONTHS_IN_CARE, care.monthly_loss_risk)
    loss_risk = value_at(care.monthly_loss_risk, age_from_months=ages, months_in_care_from=phases)
    classes = items(values.adherence.classes) if values.adherence else [{"share": 1.0}]
    shares = np.cumsum([row["share"] for row in classes])
    neutral = dict.fromkeys(ADHERENCE_RATIOS, 1.0)
    return {
        **vars(care),
        "can_be_reached": layout.has_care,
        "counts_firsts": bool(layout.labels["first_step"]),
        "rates_end_age": rates_end_ages(values, ages),
        "entry_share": values.entry_share,
        "care_phase_start": _phase_starts(phases),
        "loss_rate": rate_of(loss_risk),
        "return_rate": float(rate_of(care.monthly_return_risk)),
        "diagnosis_rate": rate_of(value_at(care.monthly_diagnosis_risk, age_from_months=ages)),
        "has_background_testing": is_ever_positive(care.monthly_diagnosis_risk),
        "start_weight": None,
        "severe_cd4": None,
        "sick_start_ratio": 1.0,
        "classes": structs("AdherenceClass", (neutral | row for row in classes)),
        "class_cdf": shares / shares[-1],
        **_illness_inputs(values, layout),
        **_line_inputs(values, ages),
        **_criteria_inputs(values, layout, ages),
    }


def art_phases(values: Values) -> list[int]:
    """The months on ART from which ART's ratios of events and death change."""
    art = values.art
    ratios = (art.event_rate_ratio, art.chronic_rate_ratio) if art else ()
    return _phases(MONTHS_ON_ART, *ratios)


def _illness_inputs(values: Values, layout: Layout) -> dict[str, Any]:
    illness = values.acute_illness
    ratio = illness.chronic_rate_ratio if illness else 1.0
    phases = _phases(MONTHS_ILL, ratio)
    return {
        "severe_events": _event_bits(illness.events if illness else (), layout),
        "illness_phase_start": _phase_starts(phases),
        "illness_ratio": value_at(ratio, months_ill_from=phases),
    }


def _line_inputs(values: Values, ages: Array) -> dict[str, Any]:
    names, art = values.regimens_used, values.art if values.lines else None
    regimens, transition = [values.regimens[name] for name in names], art and art.transition
    delay = value_at(art.months_to_suppression if art else 0.0, age_from_months=ages)
    young = art.young_children if art else None
    past_failure = (art and art.past_failure) or PastFailure()
    gain, ceiling, phases = np.zeros((0, 0)), np.zeros(0), [0]
    if art:
        phases = _phases(MONTHS_ON_ART, art.cd4_gain, art.cd4_gain_from_age_5)
        gain = values.by_stratum("art.cd4_gain", ages, months_on_art_from=phases)[:, 0]
        ceiling = np.where(ages < AGE_5_MONTHS, art.cd4_ceiling_pct, art.cd4_ceiling_count or 0)
    rules = (
        {
            **vars(regimen),
            "regimen_bit": 1 << names.index(name),
            "is_left": bool(transition and name in transition.from_),
            "next_line": line + 1,
            "resistance_rate": rate_of(regimen.monthly_resistance_risk),
            "resuppression_rate": rate_of(regimen.monthly_resuppression_risk),
            "toxicity_rate": rate_of(regimen.monthly_toxicity_risk),
        }
        for line, (name, regimen) in enumerate(zip(names, regimens, strict=True))
    )

    def by_age(key: str) -> Array:
        rows = [value_at(getattr(regimen, key), age_from_months=ages) for regimen in regimens]
        return np.reshape(rows, (-1, len(ages)))

    return {
        "lines": len(values.lines),
        "line_rules": structs("Line", rules),
        "first_line": 0,
        "young_line": names.index(young.regimen) if young else 0,
        "young_below_months": young.below_months if young else 0,
        "suppression": by_age("suppression"),
        # The months of delay are geometric, and may be 0.
        "response_rate": np.log1p(np.divide(1, delay, out=np.zeros(len(ages)), where=delay > 0)),
        "failure_rate": rate_of(by_age("monthly_failure_risk")),
        "stop_after_last_failure": bool(art and art.stop_after_last_failure),
        "art_phase_start": _phase_starts(art_phases(values)),
        "gain_phase_start": _phase_starts(phases),
        "cd4_gain": scaled_cd4(gain),
        "cd4_ceiling": scaled_cd4(ceiling),
        "cd4_cut_to_ceiling": bool(art and art.cd4_cut_to_ceiling),
        "toxicity_keeps_line": bool(art and art.toxicity_keeps_line),
        "odds_ratio_after_failure": past_failure.suppression_odds_ratio,
        "failure_ratio_after_failure": past_failure.failure_rate_ratio,
        "transition_age": transition.youngest_months if transition else NEVER,
        "transition_line": transition.line(names) if transition else 0,
        "transition_oldest_age": transition.oldest_months if transition else NEVER,
        "transition_coverage": transition.coverage if transition else 0.0,
        "only_suppressed": bool(transition and transition.only_suppressed),
    }


def interruption_inputs(values: Values, ages: Array, treatment_ratios: Array) -> dict[str, Any]:
    """What is left of ART after it stops, given its ratios as [band, treatment, rate]."""
    rules = values.art.interruption if values.art and values.lines else None
    phases, shares, decline = [0], np.zeros(1), np.zeros((1, 1))
    if rules:
        phases = _phases(MONTHS_OFF_ART, *vars(rules).values())
        shares = rules.protection_left.at(months_off_art_from=phases)
        key = "art.interruption.cd4_decline"
        decline = values.by_stratum(key, ages, months_off_art_from=phases)[:, 0]
    # The share is of the protection that was lost, on the scale of logarithms.
    before, now = treatment_ratios[:, :, None, None], treatment_ratios[:, None, :2, None]
    lost = np.divide(before, now, out=np.ones_like(before * now), where=now > 0)
    return {
        "has_interruption": bool(rules),
        "off_art_phase_start": _phase_starts(phases),
        "after_effect_months": NEVER if shares[-1] or decline[:, -1].any() else phases[-1],
        "kept_protection": lost ** shares[:, None],
        "cd4_decline_off_art": scaled_cd4(decline),
    }


def _criteria_inputs(values: Values, layout: Layout, ages: Array) -> dict[str, Any]:
    art = values.art if values.lines else None
    start, monitoring = (art.start, art.monitoring) if art else (Start(), Monitoring())
    start_bound, failure_bound = _cd4_bound(start, ages), _cd4_bound(monitoring, ages)
    interval = (monitoring.viral_load_interval_months or 0) if monitoring.viral_load else 0
    follows_failure = any(course.begins == "failure" for course in values.offered.values())
    return {
        **vars(monitoring),
        "starts_always": start.is_always,
        "start_events": _event_bits(start.events, layout),
        "start_bound": start_bound,
        "starts_at_visits": bool(start_bound.any()),
        "failure_events": _event_bits(monitoring.events, layout),
        "failure_bound": failure_bound,
        "cd4_fall_share": monitoring.cd4_fall_share or 0.0,
        "monitors_cd4": bool(monitoring.cd4_fall_share or failure_bound.any()),
        "viral_load_interval_months": interval,
        "has_viral_load_at_visits": monitoring.viral_load and not interval,
        "acts_on_any_high_result": follows_failure or monitoring.counselling_months > 0,
        "has_intervention_at_failure": follows_failure,
        "response": RESPONSE.choices.index(monitoring.on_confirmed_failure),
    }


def _phases(column: str, *inputs: float | Table | None) -> list[int]:
    """The starting months of all the bands that these tables have in one column of time."""
    return sorted({0}.union(*(table.edges(column) for table in inputs if isinstance(table, Table))))


def _phase_starts(phases: list[int]) -> Array:
    return np.array([*phases, NEVER], np.intc)


def _cd4_bound(criteria: Criteria, ages: Array) -> Array:
    pct, count = (
        table.at(age_from_months=ages) if table else 0
        for table in (criteria.below_cd4_pct, criteria.below_cd4_count)
    )
    return scaled_cd4(np.where(ages < AGE_5_MONTHS, pct, count))


def _event_bits(events: Iterable[str], layout: Layout) -> int:
    return sum(1 << layout.events.index(name) for name in set(events))
