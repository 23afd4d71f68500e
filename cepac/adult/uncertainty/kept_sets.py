"""The sets that a run kept when it calibrated itself, to be drawn whole in a PSA."""

from typing import Any

import pandas as pd

from cepac.analysis.psa.calibrated_sets import Sets, place_of_sets
from cepac.messages import InputError
from cepac.results.base import contents_of
from cepac.results.classes import as_result
from cepac.scenario.inputs import Inputs, entries_of
from cepac.scenario.keys import dotted
from cepac.tables.table import Table

_NOT_CALIBRATED_ON = ("calibration", "description", "end_year", "published", "uncertainty")


def kept_sets(inputs: Inputs[Any], sets: Sets | None) -> tuple[pd.DataFrame | None, list[str]]:
    """A row for each set and a column for each cell, with any caution.

    A set's values are in the units of the tables that it was drawn from, and replace their cells.
    So those tables must be the same here.
    """
    if sets is None or isinstance(sets, pd.DataFrame):
        return sets, []
    result, place = as_result(sets), place_of_sets(sets)
    if result.kind != inputs.model or "sets" not in result.tables:
        raise InputError(
            f"{place}: this is no calibrated run of {inputs.model}. Leave out --sets. Among the "
            "adult models, only `cepac adult rwanda-continuum` keeps sets."
        )
    again = f"Calibrate again, with `cepac adult {inputs.model}` on these inputs"
    if contents_of(result).version == "1.0.0":  # its values were monthly, whatever a table's unit
        raise InputError(f"{place}: cepac 1.0.0 drew these sets in another way. {again}.")
    cells = result.tables["sets"]
    drawn = {key.partition("[")[0] for key in cells["key"]}
    changed = _changed_keys(inputs, result.scenario)
    if both := [key for key in changed if key in drawn]:
        raise InputError(
            f"{place}: the sets were drawn around another {both[0]} than that of {inputs.name}, "
            f"and would replace it. {again}, or make the change a strategy."
        )
    caution = (
        f"Caution: the sets were calibrated with another {', '.join(changed)}. If that changes the "
        f"years of the targets, they no longer fit. {again}."
    )
    wide = cells.pivot(index="rank", columns="key", values="drawn_value")[cells["key"].unique()]
    return wide.rename_axis(columns=None).reset_index(drop=True), [caution] if changed else []


def _changed_keys(one: Inputs[Any], other: Inputs[Any]) -> list[str]:
    ours, theirs = _values_by_key(one), _values_by_key(other)
    return [key for key in ours | theirs if ours.get(key) != theirs.get(key)]


def _values_by_key(inputs: Inputs[Any]) -> dict[str, Any]:
    """A table is its cells, without their sources."""
    found = {}
    for key, entry in entries_of(inputs).items():
        if key[0] not in _NOT_CALIBRATED_ON:
            value = entry.value
            if isinstance(value, Table):
                value = {name: value.rows.cells[name] for name in (*value.axes, value.value_column)}
            found[dotted(key)] = value
    return found
