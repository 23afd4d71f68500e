"""Faults in the terms of a comparison: its comparator, and its measure of health."""

from collections.abc import Iterator, Mapping

from cepac.messages import InputError, suggest
from cepac.scenario.changes import Entry
from cepac.scenario.citations import are_users
from cepac.scenario.inputs import Inputs, draft_of, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.schema.economics import WEIGHTS_OF_EFFECT
from cepac.scenario.schema.values import LATER_KEYS, MAY_PASS_AGE_5, Values
from cepac.scenario.sections import Key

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


_EFFECT = ("economics", "effect")


def economics_cautions(scenario: Inputs[Values]) -> Iterator[str]:
    entries = draft_of(scenario).entries
    for key, later in replaced_at_age_5(scenario).items():
        if key not in entries or _is_own(entries, later):
            continue
        if _is_own(entries, key) or (entries[later].bundled_name and not entries[key].bundled_name):
            yield (
                f"your {dotted(key)} holds only under age 5. From then on {dotted(later)} takes "
                "over, which you have not changed. To change all ages, set that too."
            )
    effect = scenario.values.economics.effect
    if scenario.values.quality and effect not in (None, "qalys") and not _is_own(entries, _EFFECT):
        yield (
            f"economics.effect is {effect}, so the weights under [quality] change no ICER or "
            'verdict. To compare by QALYs, set economics.effect = "qalys".'
        )


def replaced_at_age_5(scenario: Inputs[Values]) -> dict[Key, Key]:
    """Each key that could hold for life, but that here gives way to another at age 5."""
    if not scenario.values.passes_age_5:
        return {}
    pairs = {tuple(text.split(".")): tuple(LATER_KEYS[text].split(".")) for text in MAY_PASS_AGE_5}
    return {key: later for key, later in pairs.items() if later in draft_of(scenario).entries}


def _is_own(entries: Mapping[Key, Entry], key: Key) -> bool:
    """Whether the user gave the value, or changed any of its rows."""
    return any(are_users(key, entries[key]))
