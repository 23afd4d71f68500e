"""The exact answer for untreated children under 5: expected counts, without noise.

Untreated CD4% is its value at entry minus a known amount. So the entry axis falls into
intervals whose children pass through the same strata in the same months, and each interval
is a small Markov chain. Its states are no past event, a past event, and each month of an illness.
"""

from types import SimpleNamespace

import numpy as np
from scipy.special import ndtr

from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.inputs import KernelInputs, build_inputs
from cepac.engine.units import risk_of, with_ratio
from cepac.messages import InputError, Message
from cepac.scenario import keys
from cepac.scenario.inputs import entries_of, place_of_scenario
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.values import Values

# By section. Any other key of these sections must have its default, which is "off".
_SOLVED = {
    "cohort": "entry_age_months female_share",
    "cd4": "mean_pct late_infection_pct sd_pct decline count_at_age_5 decline_from_age_5",
    "events": "risk risk_from_age_5 tb_rate_ratio",
    "acute_illness": "chronic_rate_ratio events",
    "mortality": "acute chronic chronic_from_age_5 non_aids acute_multiplier chronic_multiplier "
    "chronic_in_event_month exposed_rate_ratio",
    "mother": "low_cd4_share prophylaxis mortality breastfeeding_share breastfeeding_mean_months "
    "breastfeeding_sd_months replacement_feeding_end_age_months orphan_end_age_months "
    "unsuppressed_share art_stop_before_delivery_share",
}
# These change no count, or none without a section that is refused.
_WITHOUT_EFFECT = (
    *("description", "costs", "quality", "discounting", "economics", "report", "uncertainty"),
    *("validation", "calibration", "regimens", "adherence", "assays", "transmission", "budget"),
    *("brief", "country", "disability"),
)


def solvable_inputs(scenario: Scenario) -> KernelInputs:
    """The scenario's arrays for the exact solver, or an InputError if it has any other rule."""
    for key, entry in entries_of(scenario).items():
        reason, section = None, key[0]
        if section == "end_age_months":
            reason = Message("engine.passes-age-5") if scenario.values.passes_age_5 else None
        elif section in _SOLVED:
            is_off = entry.value == keys.find(Values, key).default
            if not is_off and key[1] not in _SOLVED[section].split():
                reason = Message("engine.sets-key", key=keys.dotted(key))
        elif section not in _WITHOUT_EFFECT:
            reason = Message("engine.has-section", section=section)
        if reason:
            place = place_of_scenario(scenario)
            raise InputError.coded("engine.not-solvable", place, reason=reason)
    return build_inputs(scenario.replace({"mother": None}).values)


def expected_counts(inputs: KernelInputs) -> Counts:
    layout, disease = inputs.layout, inputs.disease
    counts = Counts(layout, np.zeros(layout.shape[1:]))
    counts["entrants"][0], counts["girls"][0] = 1, disease.female_share
    weights, strata = _entry_intervals(disease)
    sexes = np.array([1 - disease.female_share, disease.female_share])
    ratios, moves = _states(inputs.care, len(layout.events), len(layout.ages))
    history = np.eye(2)[np.minimum(np.arange(len(ratios)), 1)]  # [state, history]
    alive = np.zeros((len(weights), 2, len(ratios)))  # [interval, sex, state]
    alive[..., 0] = np.outer(weights, sexes)
    # For each type of event, the part of `alive` that has not had one.
    event_free = np.repeat(alive[..., None], len(layout.events), axis=-1)

    for step, month in enumerate(layout.ages):
        stratum = strata[:, step]
        chance, dies, causes = _chances(disease, month, stratum, ratios)
        of_type = np.eye(len(layout.events) + 1)[:, 1:]  # [outcome, type]
        flows = alive[..., None] * chance
        event_free_flows = event_free[..., None, :] * chance[..., None] * (1 - of_type)
        event_free_deaths = np.einsum("ishot,isho->it", event_free_flows, dies)
        deaths = (flows * dies).sum(axis=(1, 3))
        for table, by_interval in {
            "alive": alive.sum(axis=1) @ history,
            "dying": deaths @ history,
            "deaths": np.einsum("isho,ishoc->ic", flows * dies, causes),
            "events": flows[..., 1:].sum(axis=(1, 2)),
            "first_events": (event_free * chance[..., 1:]).sum(axis=(1, 2)),
            "had_event": (alive[..., None] - event_free).sum(axis=(1, 2)),
            "dying_with_event": deaths.sum(axis=1, keepdims=True) - event_free_deaths,
        }.items():
            cells = counts[table][..., step]
            np.add.at(cells[0] if cells.ndim == 3 else cells, stratum, np.maximum(by_interval, 0))
        alive = np.einsum("isho,hon->isn", flows * (1 - dies), moves)
        event_free = np.einsum("ishot,hon->isnt", event_free_flows * (1 - dies[..., None]), moves)
    counts["ending"][0, -1] = alive.sum()
    return counts


def _entry_intervals(disease: SimpleNamespace) -> tuple[Array, Array]:
    """Cut CD4% at entry into intervals: each one's share of children and stratum by month."""
    bands = disease.band_of_month[disease.entry_month : disease.end_month]
    fallen = np.cumsum(disease.cd4_decline[bands]) - disease.cd4_decline[bands]
    edges = disease.cd4_edges[0, 1:-1]
    cuts = np.unique(edges[:, None] + fallen)
    cuts = cuts[cuts <= disease.cd4_limit]
    if disease.cd4_sd > 0:
        at_or_above = ndtr((disease.cd4_mean - cuts) / disease.cd4_sd)
    else:
        at_or_above = disease.cd4_mean >= cuts
    weights = -np.diff([1.0, *at_or_above, 0.0])
    lowest = np.array([0.0, *cuts])
    return weights, np.searchsorted(edges, lowest[:, None] - fallen, side="right")


def _chances(
    disease: SimpleNamespace, month: int, stratum: Array, ratios: Array
) -> tuple[Array, Array, Array]:
    """A month's chance of each outcome, of death given it, and of each cause given death.

    Axes are interval, sex, state and outcome, which is no event or else one of each type.
    """
    band = disease.band_of_month[month]
    event = risk_of(disease.event_rate[band, stratum, :1])
    types = np.diff(disease.event_cdf[band, stratum, 0], prepend=0)
    chance = np.hstack([1 - event, event * types])[:, None, None, :]
    applies = [1, *[disease.chronic_in_event_month] * types.shape[1]]
    chronic_rate = disease.chronic_rate[band, stratum, 0][:, np.minimum(np.arange(len(ratios)), 1)]
    rates = np.stack(
        np.broadcast_arrays(
            np.array([0, *disease.acute_rate[band]]),
            with_ratio(chronic_rate, ratios)[:, None, :, None] * applies,
            disease.non_aids_rate[0, :, month, None, None],
        ),
        axis=-1,
    )
    total = rates.sum(axis=-1, keepdims=True)
    causes = np.divide(rates, total, out=np.zeros(rates.shape), where=total > 0)
    return chance, risk_of(total[..., 0]), causes


def _states(care: SimpleNamespace, types: int, months: int) -> tuple[Array, Array]:
    """Each state's ratio of chronic death, and where it leads, as [state, outcome, next state]."""
    starts = care.illness_phase_start
    months_ill = np.arange(min(starts[-2], months) + 1 if care.severe_events else 0)
    ratios = np.append([1, 1], care.illness_ratio[np.searchsorted(starts, months_ill, "right") - 1])
    after_event = np.array([1, 1, *2 + np.minimum(months_ill + 1, len(months_ill) - 1)])
    following = np.tile(after_event[:, None], 1 + types)
    following[0, 0] = 0
    following[:, [1 + event for event in range(types) if care.severe_events >> event & 1]] = 2
    return ratios, np.eye(len(ratios))[following]
