"""Which cells of the inputs a calibration draws, and their values in each set."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cepac._typing import Array
from cepac.adult.rwanda.dynamics import Sets
from cepac.adult.rwanda.fitted import ROUNDING, fitted_rows
from cepac.adult.rwanda.inputs import RwandaInputs
from cepac.adult.schedule import tables_of
from cepac.evaluate.parameters import Parameter, ParameterSet
from cepac.evaluate.space import ParameterSpace
from cepac.messages import Place
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import entries_of
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.tables.selection import selector_of


@dataclass(frozen=True)
class _Cell:
    """The value and the ends of its draws are in the unit of its table."""

    name: str  # picks the random numbers
    table: str
    key: str  # as `--set` and `--vary` take it
    value: float
    lowest: float
    highest: float
    is_fitted: bool
    where: Place


def space_of(inputs: RwandaInputs, last_target_year: int) -> ParameterSpace:
    """The shared inputs, with a parameter for each number that `calibration.ranges` has drawn."""
    cells = list(_cells(inputs, last_target_year))
    ratios = [cell for cell in cells if cell.table.endswith("_ratio")]
    parameters = [_of_cell(inputs, cell) for cell in cells if cell not in ratios]
    parameters += _of_ratios(inputs, ratios)
    return ParameterSpace(inputs, tuple(parameters), chosen=(SHARED,))


def _cells(inputs: RwandaInputs, last_target_year: int) -> Iterator[_Cell]:
    """A value outside its range, or from after the last target, is held as it is given."""
    calibration, tables = inputs.values.calibration, tables_of(inputs)
    for line, record in enumerate(calibration.ranges.rows.records()):
        key, lowest, highest = record["input"], record["lowest"], record["highest"]
        table, fitted = tables[key], fitted_rows(entries_of(inputs)[tuple(key.split("."))])
        for row, (cell, peak) in enumerate(zip(table.rows.records(), table.values, strict=True)):
            reach, year = calibration.spread * abs(peak), cell.get("year_from", 0)
            low, high = max(peak - reach, lowest), min(peak + reach, highest)
            if not (lowest <= peak <= highest and low < high and year <= last_target_year):
                continue
            # The name must not change when a policy adds later years.
            labels = [str(cell[axis]) for axis in sorted(table.axes) if axis != "year_from"]
            later = [str(year)] if year in table.edges("year_from")[1:] else []
            selector, typed = selector_of(table, row, table.value_column), table.typed_values[row]
            yield _Cell(
                name=" ".join([key, *labels, *later]),
                table=key,
                # A bare key would be set as a monthly risk, whatever the table's unit.
                key=f"{key}[{selector}]" if selector or table.unit_words else key,
                value=typed,
                lowest=min(table.as_typed(low), typed),  # or rounding could leave out the peak
                highest=max(table.as_typed(high), typed),
                is_fitted=row in fitted,
                where=calibration.ranges.rows.place(line),
            )


def _of_cell(inputs: RwandaInputs, cell: _Cell) -> Parameter:
    given = Uncertainty(
        keys=(cell.key,), distribution="triangular", lowest=cell.lowest, highest=cell.highest
    )
    return Parameter.given_as(inputs, cell.name, given, cell.where)


def _of_ratios(inputs: RwandaInputs, cells: Sequence[_Cell]) -> Iterator[Parameter]:
    """One multiplier for each ratio, so that no draw sets apart groups which the inputs do not.

    A ratio is a value other than 1 in one table, or a fitted value in any. A fitted value that is
    the product of two others, as older men's failure is, moves with both.
    """
    alike = defaultdict[tuple[str, float], list[_Cell]](list)
    for cell in cells:
        if cell.value != 1:
            alike["fitted" if cell.is_fitted else cell.table, cell.value].append(cell)
    names = {ratio: min(cell.name for cell in own) for ratio, own in alike.items()}
    fitted = [value for kind, value in alike if kind == "fitted"]
    for value in list(fitted):
        pairs = combinations([other for other in fitted if other != value], 2)
        near = (two for two in pairs if math.isclose(math.prod(two), value, rel_tol=ROUNDING))
        if factors := next(near, None):
            fitted.remove(value)
            products = alike.pop(("fitted", value))
            for factor in factors:
                alike["fitted", factor] += products
    for ratio, own in alike.items():
        lowest = max(cell.lowest / cell.value for cell in own)
        highest = min(cell.highest / cell.value for cell in own)
        if lowest < highest:
            given = Uncertainty(
                keys=tuple(cell.key for cell in own),
                multiplies=True,
                distribution="triangular",
                lowest=lowest,
                highest=highest,
            )
            yield Parameter.given_as(inputs, names[ratio], given, own[0].where)


def _typed_tables(space: ParameterSpace, sets: Sequence[ParameterSet]) -> dict[str, Array]:
    """Each drawn table as [row, set], in its own unit."""
    tables, typed = tables_of(space.scenario), dict[str, Array]()
    for parameter in space.parameters:
        values = np.array([one.values[parameter.name] for one in sets])
        for place in parameter.places:
            if (key := ".".join(place.key)) not in typed:
                typed[key] = np.outer(tables[key].typed_values, np.ones(len(sets)))
            rows = np.array(list(place.base))
            typed[key][rows] = typed[key][rows] * values if parameter.given.multiplies else values
    return typed


def stacked(space: ParameterSpace, sets: Sequence[ParameterSet]) -> Sets:
    """The parameters' values, put straight in their cells. Checked inputs would take too long."""
    tables, typed = tables_of(space.scenario), _typed_tables(space, sets)
    drawn = {key: tables[key].from_typed(cells) for key, cells in typed.items()}
    return Sets(space.scenario.values, drawn, len(sets))


def by_cell(space: ParameterSpace, sets: Sequence[ParameterSet]) -> dict[str, Array]:
    """Each drawn cell's value in each set, under the key by which `--set` and `--vary` know it."""
    typed = _typed_tables(space, sets)
    return {
        key: typed[".".join(place.key)][row]
        for parameter in space.parameters
        for key, place in zip(parameter.given.keys or (), parameter.places, strict=True)
        for row in place.base
    }
