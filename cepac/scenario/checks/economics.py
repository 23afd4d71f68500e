"""Faults and cautions on the terms of a comparison: its comparator, and its measure of health."""

from collections.abc import Iterator
from functools import partial

from cepac.messages import Caution, Fault, InputError, Message, suggest
from cepac.scenario.checks.clinical import is_set_by_user
from cepac.scenario.inputs import Inputs, draft_of, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.schema.economics import WEIGHTS_OF_EFFECT
from cepac.scenario.schema.values import LATER_KEYS, MAY_PASS_AGE_5, Values
from cepac.scenario.sections import Key

_EFFECT = ("economics", "effect")
_CARE, _VISIT = ("costs", "routine_care"), ("costs", "visit")
_SHARED_KEYS = {_EFFECT, ("economics", "comparator"), ("economics", "deaths_within_months")}


def faults(scenario: Inputs[Values]) -> Iterator[Message]:
    changes = [change for listed in draft_of(scenario).strategies.values() for change in listed]
    for change in changes:
        if change.key in _SHARED_KEYS:
            yield Fault("checks.shared-choice", change.entry.origin.at(key=change.name))
    if scenario.strategies:  # a strategy by itself still has the key, and no use for it
        try:
            comparator_of(scenario)
        except InputError as error:
            yield error.cause
    effect = scenario.values.economics.effect
    section = WEIGHTS_OF_EFFECT.get(effect or "")
    is_in_a_strategy = any(change.key[0] == section for change in changes)
    if section and not (getattr(scenario.values, section) or is_in_a_strategy):
        place, key = place_of(scenario, dotted(_EFFECT)), f"{section}.weight"
        yield Fault("checks.no-health-weights", place, effect=effect, section=section, key=key)


def comparator_of(scenario: Inputs[Values]) -> str | None:
    """The strategy that economics.comparator names, in any letter case if that is unambiguous."""
    typed, names = (scenario.values.economics.comparator or "").strip(), scenario.strategies
    if not typed or typed in names:
        return typed or None
    matches = [name for name in names if name.strip().lower() == typed.lower()]
    if len(matches) != 1:
        place, hint = place_of(scenario, "economics.comparator"), suggest(typed, names)
        raise InputError.coded("checks.unknown-comparator", place, name=typed, hint=hint)
    return matches[0]


def cautions(scenario: Inputs[Values]) -> Iterator[Caution]:
    entries, is_users = draft_of(scenario).entries, partial(is_set_by_user, scenario)
    for key, later in replaced_at_age_5(scenario).items():
        if key not in entries or is_users(later):
            continue
        is_later_inherited = entries[later].bundled_name and not entries[key].bundled_name
        if is_users(key) or is_later_inherited:
            place = place_of(scenario, dotted(key))
            yield Caution("checks.only-under-5", place, key=dotted(key), later=dotted(later))
    costs = scenario.values.costs
    if costs and costs.visit and costs.routine_care and is_users(_CARE) and not is_users(_VISIT):
        place = place_of(scenario, dotted(_CARE))
        yield Caution("checks.visits-priced-apart", place, key=dotted(_CARE), visit=dotted(_VISIT))
    effect, quality = scenario.values.economics.effect, scenario.values.quality
    if quality and effect not in (None, "qalys") and not is_users(_EFFECT):
        name = dotted(_EFFECT)
        yield Caution("checks.quality-unused", place_of(scenario, name), key=name, effect=effect)


def replaced_at_age_5(scenario: Inputs[Values]) -> dict[Key, Key]:
    """Each key that could hold for life, and the key that takes over from it here at age 5."""
    if not scenario.values.passes_age_5:
        return {}
    pairs = {tuple(text.split(".")): tuple(LATER_KEYS[text].split(".")) for text in MAY_PASS_AGE_5}
    return {key: later for key, later in pairs.items() if later in draft_of(scenario).entries}
