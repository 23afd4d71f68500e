"""The sets that a calibration to outcomes finds, as a table and as a scenario.

A multiplier means nothing apart from the values that it was fitted on. So the table also has the
value of every cell that a set changes, under that cell's key, and only those columns are read back.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import pandas as pd

from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.evaluate.parameters import Cells, Parameter
from cepac.messages import Place, placed
from cepac.scenario.changes import Change
from cepac.scenario.inputs import draft_of, with_entries
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.scenario import Scenario
from cepac.tables.selection import selector_of

NOT_A_KEY = " (varied)"
_FITTED = "fitted: best fit of `cepac calibrate` to observed outcomes"
_CellsByKey = dict[str, tuple[Cells, int | None]]  # each with its row, or None for a plain number


def column_of(parameter: Parameter) -> str:
    """A parameter's column: its name, marked if that looks like a key which it is no value of."""
    name, section = parameter.name, parameter.section
    is_value_of_key = section.keys in (None, (name,)) and not section.multiplies
    return name if is_value_of_key or "." not in name else name + NOT_A_KEY


def sets_table(space: ParameterSpace, sets: Sequence[ParameterSet]) -> pd.DataFrame:
    """A row for each set, and a column for each parameter and for each cell that it changes."""
    columns = {column_of(p): [point.values[p.name] for point in sets] for p in space.parameters}
    derived: _CellsByKey = {}
    for parameter in space.parameters:
        keys = parameter.section.keys or (parameter.name,)
        for key, cells in zip(keys, parameter.targets, strict=True):
            if parameter.section.multiplies:
                derived |= _by_key(cells, parameter.place)
            else:
                columns[key] = columns[column_of(parameter)]
    inherited = _inherited_cells(space.parameters)
    derived |= inherited
    columns |= {key: [] for key in derived}
    plain = ParameterSpace(space.scenario, space.parameters)
    for point in sets if derived else ():
        shared = plain.shared_entries(point)
        names = {cells.strategy for cells, _ in derived.values()}
        entries = {n: plain.entries_under(n, shared, point) if n else shared for n in names}
        for key, (cells, row) in derived.items():
            columns[key].append(cells.numbers_in(entries[cells.strategy][cells.key])[row])
    table = pd.DataFrame(columns)
    return table.drop(columns=[key for key in inherited if table[key].nunique() < 2])


def _inherited_cells(parameters: Sequence[Parameter]) -> _CellsByKey:
    """A strategy's unfitted cells, in a table that is fitted both there and in the shared inputs.

    The best scenario gives the strategy a whole table, which shared values then fail to reach.
    """
    varied = [(parameter, cells) for parameter in parameters for cells in parameter.targets]
    fitted = {cell for parameter in parameters for cell in parameter.changed}
    inherited: _CellsByKey = {}
    for (parameter, cells), (_, shared) in product(varied, repeat=2):
        if cells.strategy and not shared.strategy and cells.key == shared.key and cells.selection:
            column = (shared.selection or cells.selection).column
            rows = range(len(cells.entry.value.rows))
            free = tuple(r for r in rows if (cells.strategy, cells.key, column, r) not in fitted)
            selection = replace(cells.selection, column=column, rows=free)
            rest = replace(cells, base=dict.fromkeys(free, 0), selection=selection)
            inherited |= _by_key(rest, parameter.place)
    return inherited


def _by_key(cells: Cells, place: Place) -> _CellsByKey:
    """Name each of some cells by its whole key, as in `strategies.a.events.risk[event=tb]`."""
    key = dotted((*((STRATEGIES, cells.strategy) if cells.strategy else ()), *cells.key))
    by_key: _CellsByKey = {}
    for row in cells.base:
        selector = ""
        if row is not None and cells.selection:
            with placed(place):
                selector = selector_of(cells.entry.value, row, cells.selection.column)
        by_key[f"{key}[{selector}]" if selector else key] = cells, row
    return by_key


def best_scenario(scenario: Scenario, best: Mapping[str, float], is_poor: bool) -> Scenario:
    """The scenario with a set's values, less its calibration and any prior that multiplies."""
    assert scenario.values.calibration and scenario.values.calibration.vary
    space = ParameterSpace.of(scenario, list(dict.fromkeys(scenario.values.calibration.vary)))
    source = f"{_FITTED} (a POOR FIT)" if is_poor else _FITTED
    point = ParameterSet({p.name: best[column_of(p)] for p in space.parameters}, source=source)
    draft, shared = draft_of(scenario), space.shared_entries(point)
    varied = [cells for parameter in space.parameters for cells in parameter.targets]
    entries = dict(draft.entries) | {c.key: shared[c.key] for c in varied if not c.strategy}
    strategies = {}
    for name, changes in draft.strategies.items():
        under = space.entries_under(name, shared, point)
        fitted = {c.key: Change(c.key, under[c.key]) for c in varied if c.strategy == name}
        strategies[name] = [*(c for c in changes if c.key not in fitted), *fitted.values()]
    spent = {("uncertainty", p.name) for p in space.parameters if p.section.multiplies}
    entries = {k: v for k, v in entries.items() if k[0] != "calibration" and k[:2] not in spent}
    return with_entries(scenario, entries, strategies)
