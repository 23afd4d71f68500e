"""Ranges that name a strategy which an analysis leaves out."""

from collections.abc import Collection
from dataclasses import replace

from cepac.messages import Message
from cepac.scenario import keys
from cepac.scenario.inputs import AnyInputs, draft_of, with_entries

PASSED_OVER = ("evaluate.keys-passed-over", "evaluate.range-passed-over")  # the notes' codes


def without_left_out(inputs: AnyInputs, chosen: Collection[str]) -> tuple[AnyInputs, list[Message]]:
    """The inputs less the varied keys of strategies that are not chosen, with a note on each range.

    A key that names no strategy at all stays, to be refused: it may be misspelt.
    """
    absent = {name.lower() for name in inputs.strategies} - {name.lower() for name in chosen}
    entries, notes = dict(draft_of(inputs).entries), []
    for name, section in inputs.values.uncertainty.items():
        prefix, texts = ("uncertainty", name), section.keys or (name,)
        left_out = {text: s for text in texts if (s := _strategy_named(text)).lower() in absent}
        if not left_out:
            continue
        if kept := tuple(text for text in texts if text not in left_out):
            entries[*prefix, "keys"] = replace(entries[*prefix, "keys"], value=kept)
            code = "evaluate.keys-passed-over"
        else:
            entries = {key: entry for key, entry in entries.items() if key[:2] != prefix}
            code = "evaluate.range-passed-over"
        notes.append(Message(code, name=name, strategies=dict.fromkeys(left_out.values())))
    return (with_entries(inputs, entries) if notes else inputs), notes


def _strategy_named(text: str) -> str:
    """The NAME of `strategies.NAME.KEY`, or nothing for a shared key."""
    key = keys.split(text)
    return key[1] if key[0] == keys.STRATEGIES and len(key) > 2 else ""
