"""Uncertain inputs in plain words, from the labels of their keys."""

from collections import Counter
from itertools import chain
from typing import Any

from cepac.evaluate.parameters import Parameter
from cepac.messages import InputError
from cepac.messages.words import capitalised
from cepac.scenario import keys
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.keys import STRATEGIES
from cepac.scenario.sections import Section

_MOST_DETAILS = 3


def plain_labels(scenario: Inputs[Any], marks_multipliers: bool = True) -> dict[str, str]:
    """A distinct label for each uncertain input, by the name of its [uncertainty] section."""
    sections, schema = scenario.values.uncertainty, draft_of(scenario).schema
    labels = {
        name: _label(schema, name, varied.keys or (name,)) for name, varied in sections.items()
    }
    uses = Counter(labels.values())
    for name, label in labels.items():
        labels[name] += f": {name}" if uses[label] > 1 else ""
        if not sections[name].multiplies:
            labels[name] += _money_suffix(scenario, name)
        elif marks_multipliers:
            labels[name] += ", as a multiple" if "multiplier" in label.lower() else ", multiplier"
    return labels


def _money_suffix(scenario: Inputs[Any], name: str) -> str:
    """Name the money of a varied price, which is as it was given and not that of the results."""
    try:
        money = Parameter.of(scenario, name).money
    except InputError:  # it is for a strategy that is not compared, so it has no bar
        return ""
    return f", in {money}" if money else ""


def _label(schema: type[Section], name: str, texts: tuple[str, ...]) -> str:
    """Label varied keys, as in "Price of the regimen (lopinavir)". A mix goes by its `name`."""
    varied = [keys.split(text.lower()) for text in texts]
    # A strategy's key goes unnamed where the shared key is varied with it.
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
    words = list(dict.fromkeys(chain.from_iterable(details)))
    is_long = len(texts) > 1 and len(words) > _MOST_DETAILS
    detail = f"{len(texts)} inputs" if is_long else ", ".join(words)
    return f"{labels[0]} ({detail})" if detail else labels[0]


def _label_and_details(schema: type[Section], text: str) -> tuple[str, list[str]]:
    key, selector = keys.cell_selector(keys.split(text))
    strategy = []
    if key[0] == STRATEGIES and len(key) > 2:
        strategy, key = [] if key[1] in key[2:] else [f"under {key[1]}"], key[2:]
    description = InputDescription(schema, key)
    cells = map(_cell_words, selector.split(",") if selector else ())
    return description.label, [*description.user_names, *cells, *strategy]


def _cell_words(condition: str) -> str:
    """Word a condition on a table's cells: `event=tb` as "tb", but a number with its column."""
    column, _, value = (part.strip() for part in condition.partition("="))
    is_label = value[:1].isalpha() and value.lower() not in ("yes", "no", "true", "false")
    words = value if is_label else f"{column} {value}"
    return words.replace("|", " or ").replace("_", " ").strip()
