"""Faults in the terms of a comparison: its comparator, and its measure of health."""

from cepac.messages.errors import InputError, suggest
from cepac.scenario.inputs import Inputs, draft_of, place_of
from cepac.scenario.schema.economics import WEIGHTS_OF_EFFECT
from cepac.scenario.schema.values import Values

_FOR_ALL = {("economics", name) for name in ("comparator", "effect", "deaths_within_months")}


def check(scenario: Inputs[Values]) -> None:
    changes = [change for own in draft_of(scenario).strategies.values() for change in own]
    for change in changes:
        if change.key in _FOR_ALL:
            raise InputError(
                f"{change.entry.origin}, {change.name}: this is one choice for the whole "
                "comparison. Set it under [economics], outside the strategies."
            )
    if scenario.strategies:  # One strategy on its own still has the key, and no use for it.
        comparator_of(scenario)
    effect = scenario.values.economics.effect
    section = WEIGHTS_OF_EFFECT.get(effect or "")
    is_in_a_strategy = any(change.key[0] == section for change in changes)
    if section and not (getattr(scenario.values, section) or is_in_a_strategy):
        raise InputError(
            f"{place_of(scenario, 'economics.effect')}: {effect} need {section} weights, and "
            f"there are none. Give {section}.weight, or make the effect life_years."
        )


def comparator_of(scenario: Inputs[Values]) -> str | None:
    """The strategy that economics.comparator names, in any case if that leaves no doubt."""
    given, names = (scenario.values.economics.comparator or "").strip(), scenario.strategies
    if not given or given in names:
        return given or None
    alike = [name for name in names if name.strip().lower() == given.lower()]
    if len(alike) != 1:
        raise InputError(
            f"{place_of(scenario, 'economics.comparator')}: the comparator '{given}' is not one "
            f"of the strategies. {suggest(given, names)}"
        )
    return alike[0]
