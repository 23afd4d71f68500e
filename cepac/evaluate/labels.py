"""Uncertain inputs in plain words, from the labels of their keys."""

from collections import Counter
from typing import Any

from cepac.evaluate.parameters import Parameter
from cepac.messages import InputError
from cepac.messages.words import capitalised
from cepac.scenario import keys
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.keys import STRATEGIES
from cepac.scenario.sections import Section

_MOST_DETAILS = 3


def plain_labels(scenario: Inputs[Any]) -> dict[str, str]:
    """By the name of each [uncertainty] section. No two are alike."""
    sections, schema = scenario.values.uncertainty, draft_of(scenario).schema
    labels = {name: _label(schema, name, given.keys or (name,)) for name, given in sections.items()}
    uses = Counter(labels.values())
    return {
        name: (f"{label}: {name}" if uses[label] > 1 else label)
        + (_as_multiplier(label) if sections[name].multiplies else _in_money(scenario, name))
        for name, label in labels.items()
    }


def _as_multiplier(label: str) -> str:
    return ", as a multiple" if "multiplier" in label.lower() else ", multiplier"


def _in_money(scenario: Inputs[Any], name: str) -> str:
    """The values of a price are in the money that it was given in, whatever that of the results."""
    try:
        money = Parameter.of(scenario, name).money
    except InputError:  # it is for a strategy that is not compared, so it has no bar
        return ""
    return f", in {money}" if money else ""


def _label(schema: type[Section], name: str, texts: tuple[str, ...]) -> str:
    """As in "Price of the regimen (lopinavir)". A mix of inputs goes by the name of its section."""
    varied = [keys.split(text.lower()) for text in texts]
    # A strategy's own value goes unnamed where the shared one is varied with it.
    texts = tuple(
        text
        for text, key in zip(texts, varied, strict=True)
        if not (key[0] == STRATEGIES and key[2:] in varied)
    )
    labels, details = zip(*(_label_and_details(schema, text) for text in texts), strict=True)
    if len(set(labels)) > 1:  # An input and its successor at age 5 are one.
        labels = tuple(label.removesuffix(" from age 5") for label in labels)
    if len(set(labels)) > 1:
        return capitalised(name.replace("-", " ").replace("_", " "))
    words = list(dict.fromkeys(word for own in details for word in own))
    is_long = len(texts) > 1 and len(words) > _MOST_DETAILS
    which = f"{len(texts)} inputs" if is_long else ", ".join(words)
    return f"{labels[0]} ({which})" if which else labels[0]


def _label_and_details(schema: type[Section], text: str) -> tuple[str, list[str]]:
    key, selector = keys.cell_selector(keys.split(text))
    whose = []
    if key[0] == STRATEGIES and len(key) > 2:
        whose, key = [] if key[1] in key[2:] else [f"under {key[1]}"], key[2:]
    fields = [keys.find(schema, key[:depth]) for depth in range(1, len(key) + 1)]
    names = [part for part, above in zip(key[1:], fields, strict=False) if above.has_named_sections]
    cells = map(_cell_words, selector.split(",") if selector else ())
    return fields[-1].label, [*names, *cells, *whose]


def _cell_words(condition: str) -> str:
    """A label speaks for itself, and a number needs its column."""
    column, _, value = (part.strip() for part in condition.partition("="))
    is_label = value[:1].isalpha() and value.lower() not in ("yes", "no", "true", "false")
    words = value if is_label else f"{column} {value}"
    return words.replace("|", " or ").replace("_", " ").strip()
