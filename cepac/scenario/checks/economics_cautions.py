"""Weights, prices and thresholds that are allowed, but count for less than their author meant."""

from collections.abc import Iterator, Mapping

from cepac.scenario.changes import Entry
from cepac.scenario.citations import are_users
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.schema.values import LATER_KEYS, MAY_PASS_AGE_5, Values
from cepac.scenario.sections import Key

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
