"""Matching a table of effects to a table of costs by their labels, and never by position."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import pandas as pd

from cepac.messages.errors import InputError

# A word (costArt has two), a number, or a sign that is no mere separator.
_PART = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+|\d+|[^\w\s.,:/()\[\]'-]")
_LABELS_SHOWN = 6


def matched_effects(function: str, costs: pd.DataFrame, effects: pd.DataFrame) -> pd.DataFrame:
    """The effects, with their draws and strategies in the order of the costs'."""
    if costs.shape != effects.shape:
        return effects  # the check of shapes has the better message
    rows = _order(list(costs.index), list(effects.index))
    columns = _order(list(costs.columns), list(effects.columns))
    columns = columns or _order(_strategy_names(costs), _strategy_names(effects), by_name=True)
    for order, axis, meaning in ((rows, "index", "draw"), (columns, "columns", "strategy")):
        if order is None:
            raise InputError(
                f"{function}: the labels do not show which {meaning} is which: the costs have "
                f"{_listed(getattr(costs, axis))}, and the effects "
                f"{_listed(getattr(effects, axis))}. Give each {meaning} one label in both, or "
                "pass effects.to_numpy() if they are in the same order."
            )
    assert rows is not None and columns is not None
    effects = effects.take(rows).take(columns, axis=1)
    for at, label in enumerate(costs.columns):
        if _numbers_the_draws(costs.iloc[:, at], effects.iloc[:, at]):
            raise InputError(
                f"{function}: the column {label} numbers the draws, and is no strategy. Leave it "
                "out, or make it the index."
            )
    return effects


def _order(
    wanted: Sequence[Hashable], given: Sequence[Hashable], by_name: bool = False
) -> list[int] | None:
    """Where each wanted label is among the given ones, or None if that is not plain."""
    if wanted == given and not by_name:
        return list(range(len(given)))
    places = {label: at for at, label in enumerate(given)}
    if len(places) < len(given) or set(wanted) != set(places):
        return None
    return [places[label] for label in wanted]


def _strategy_names(table: pd.DataFrame) -> list[Hashable]:
    """Each label without the words that all of them have: art_cost and none_cost give art, none."""
    labels = [[part.casefold() for part in _PART.findall(str(label))] for label in table.columns]
    shared = Counter(labels[0] if labels else ())
    for parts in labels:
        shared &= Counter(parts)
    for parts in labels:
        for word in shared.elements():
            parts.remove(word)
    return [tuple(parts) for parts in labels]


def _numbers_the_draws(cost: "pd.Series[float]", effect: "pd.Series[float]") -> bool:
    values = cost.tolist()
    counting = [list(range(first, first + len(values))) for first in (0, 1)]
    return len(values) > 2 and values == effect.tolist() and values in counting


def _listed(labels: "pd.Index[str]") -> str:
    shown = ", ".join(map(str, labels[:_LABELS_SHOWN]))
    return f"{shown}, ..." if len(labels) > _LABELS_SHOWN else shown
