"""Sets from a calibration to outcomes: as a table, as a scenario, and as a PSA's parameters.

A multiplier means nothing apart from the values that it was fitted on. So the table also has the
value of every cell that a set changes, under that cell's key, and only those columns are read back.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

from cepac.evaluate.parameters import Cells, Parameter, ParameterSet
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError, Place
from cepac.scenario.changes import Change
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.tables.cells import CellError
from cepac.tables.selection import selector_of

NOT_A_KEY = " (varied)"
_FITTED = "fitted: best fit of `cepac calibrate` to observed outcomes"


def column_of(parameter: Parameter) -> str:
    """Its name, unless that could be taken for the key of an input which it is not the value of."""
    is_own_key = (
        parameter.given.keys in (None, (parameter.name,)) and not parameter.given.multiplies
    )
    return parameter.name if is_own_key or "." not in parameter.name else parameter.name + NOT_A_KEY


def sets_table(space: ParameterSpace, sets: Sequence[ParameterSet]) -> pd.DataFrame:
    columns = {column_of(one): [at.values[one.name] for at in sets] for one in space.parameters}
    multiplied: dict[str, tuple[Cells, int | None]] = {}
    for one in space.parameters:
        for text, place in zip(one.given.keys or (one.name,), one.places, strict=True):
            if one.given.multiplies:
                multiplied |= {key: (place, row) for key, row in _cell_keys(place, one.where)}
            else:
                columns[text] = columns[column_of(one)]
    following = dict(_following_cells(space.parameters))
    multiplied |= following
    columns |= {key: [] for key in multiplied}
    plain = ParameterSpace(space.scenario, space.parameters)
    for at in sets if multiplied else ():
        shared = plain.shared_entries(at)
        strategies = {place.strategy for place, _ in multiplied.values()}
        entries = {
            name: plain.entries_under(name, shared, at) if name else shared for name in strategies
        }
        for key, (place, row) in multiplied.items():
            numbers = place.numbers_in(entries[place.strategy][place.key])
            columns[key].append(numbers[row])
    table = pd.DataFrame(columns)
    return table.drop(columns=[key for key in following if table[key].nunique() < 2])


def _following_cells(
    parameters: Sequence[Parameter],
) -> Iterator[tuple[str, tuple[Cells, int | None]]]:
    """The other cells of a table that is fitted both in the shared inputs and in a strategy.

    The best scenario gives the strategy a table of its own, which shared values no longer reach.
    """
    places = [(one, place) for one in parameters for place in one.places]
    taken = {cell for _, place in places for cell in place.moved}
    for (one, own), (_, shared) in product(places, repeat=2):
        if own.strategy and not shared.strategy and own.key == shared.key and own.picked:
            column = (shared.picked or own.picked).column
            rows = range(len(own.entry.value.rows))
            free = tuple(row for row in rows if (own.strategy, own.key, column, row) not in taken)
            picked = replace(own.picked, column=column, rows=free)
            rest = replace(own, base=dict.fromkeys(free, 0), picked=picked)
            yield from ((key, (rest, row)) for key, row in _cell_keys(rest, one.where))


def _cell_keys(place: Cells, where: Place) -> Iterator[tuple[str, int | None]]:
    key = dotted((*((STRATEGIES, place.strategy) if place.strategy else ()), *place.key))
    for row in place.base:
        if row is None or not place.picked:
            yield key, row
            continue
        try:
            selector = selector_of(place.entry.value, row, place.picked.column)
        except CellError as fault:
            raise InputError(f"{where}: {fault}") from None
        yield f"{key}[{selector}]" if selector else key, row


def best_scenario(scenario: Scenario, best: Mapping[str, float], is_poor: bool) -> Scenario:
    """With a set's values, and without the calibration or any prior that multiplies."""
    assert scenario.values.calibration and scenario.values.calibration.vary
    space = ParameterSpace.of(scenario, list(dict.fromkeys(scenario.values.calibration.vary)))
    source = f"{_FITTED} (a POOR FIT)" if is_poor else _FITTED
    at = ParameterSet({one.name: best[column_of(one)] for one in space.parameters}, source=source)
    draft, shared = draft_of(scenario), space.shared_entries(at)
    places = [place for one in space.parameters for place in one.places]
    entries = dict(draft.entries) | {p.key: shared[p.key] for p in places if not p.strategy}
    strategies = dict(draft.strategies)
    for name, changes in draft.strategies.items():
        keys, own = (
            {p.key: None for p in places if p.strategy == name},
            space.entries_under(name, shared, at),
        )
        kept = [change for change in changes if change.key not in keys]
        strategies[name] = kept + [Change(key, own[key]) for key in keys]
    spent = {("uncertainty", one.name) for one in space.parameters if one.given.multiplies}
    entries = {k: v for k, v in entries.items() if k[0] != "calibration" and k[:2] not in spent}
    return Scenario(scenario.name, entries, strategies, scenario.edition)


def parameters_in(sets: pd.DataFrame, scenario: Inputs[Any]) -> list[Parameter]:
    """A parameter for each column that is the key of an input, or of some of a table's cells."""
    found = []
    for column in (name for name in map(str, sets) if "." in name):
        with suppress(InputError):
            found.append(
                Parameter.given_as(
                    scenario, column, Uncertainty(), Place.of(argument="sets", column=column)
                )
            )
    return found
