"""Telling from their labels that a user's costs and effects have been swapped."""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable
from functools import reduce
from operator import and_
from typing import Any

import pandas as pd

from cepac.messages import Caution, InputError

# A word (costArt has two), a number, or a sign that is no mere separator.
_PART = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+|\d+|[^\w\s.,:/()\[\]'-]")
_PLURAL_OF_CAPITALS = re.compile(r"(?<=[A-Z]{2})s(?![a-z])")  # or QALYs would be QAL and Ys
_MONEY = re.compile(r"\w*costs?|co[uû]ts?|custos?|prices?|spend(ing)?|expen\w+|usd|dollars?|[$€£]")
_HEALTH = re.compile(
    r"\w*[qd]alys?|qale|l[ey]|lys|lyg|life(years?|expectancy)?|yl[ld]s?|eff|effe[ct]+s?"
    r"|effectiveness|utility|utilities|health|averted|survival"
)
_HARM = re.compile(r"dalys?|deaths?|infections?|yl[ld]s?")
_GAINS = {"averted", "avoided", "prevented", "saved", "gained"}


def words_of(label: Hashable) -> list[str]:
    """The words, numbers and signs of a column's label, in lower case."""
    return [part.casefold() for part in _PART.findall(_PLURAL_OF_CAPITALS.sub("S", str(label)))]


def shared_words(labels: Iterable[Hashable]) -> Counter[str]:
    """The words that all these labels have, such as cost in art_cost and none_cost."""
    counts = [Counter(words_of(label)) for label in labels]
    return reduce(and_, counts) if counts else Counter()


def refuse_swapped(costs: Any, effects: Any) -> None:
    """Refuse costs whose labels speak only of health, and effects whose labels speak of money."""
    of_costs, of_effects = _measure_words(costs), _measure_words(effects)
    if not (isinstance(costs, pd.DataFrame | pd.Series) and costs.equals(effects)):
        # What both have belongs to the strategies' names, as in low_cost and high_cost.
        of_costs, of_effects = of_costs - of_effects, of_effects - of_costs
    for code, words, wrong, right in (
        ("comparison.effects-as-costs", of_costs, _HEALTH, _MONEY),
        ("comparison.costs-as-effects", of_effects, _MONEY, _HEALTH),
    ):
        word = next(filter(wrong.fullmatch, words), None)
        if word and not any(map(right.fullmatch, words)):
            raise InputError.coded(code, word=word)
    if (word := next(filter(_HARM.fullmatch, of_effects), None)) and not _GAINS & of_effects.keys():
        warnings.warn(str(Caution("comparison.harm-as-effect", word=word)), stacklevel=4)


def _measure_words(values: Any) -> Counter[str]:
    """The words that label the whole of a table or a column. A bare array has none."""
    if isinstance(values, pd.DataFrame):
        return shared_words(values.columns)
    return shared_words([values.name] if isinstance(values, pd.Series) else [])
