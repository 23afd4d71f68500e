"""The one reader of calibrated parameter sets. Each draw of a PSA takes one of them whole.

Sets come from `cepac calibrate`, from an adult model that calibrates itself, or as a DataFrame.
Without any, a scenario that rests on routine-care has those of its fit.
A column is the key of an input or a cell, except in the natural-history sets of a fit to survival.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cepac.engine.sampling import uniforms
from cepac.evaluate.bundled_sets import bundled_sets, has_bundled_sets
from cepac.evaluate.fitted_sets import NOT_A_KEY
from cepac.evaluate.parameters import Parameter
from cepac.messages import Alert, Caution, InputError, Message, Place
from cepac.results.base import Analysis, contents_of
from cepac.results.classes import Calibration, as_result
from cepac.scenario.fitted import FittedInput
from cepac.scenario.inputs import Inputs, entries_of
from cepac.scenario.keys import dotted
from cepac.scenario.preparing import overridden_notes
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.storage.output import PathLike
from cepac.tables.table import Table

Sets = Calibration | pd.DataFrame | PathLike
ENTRY_AGE = "entry_age_months"  # the column of the age that natural-history sets hold for
_AT_ENTRY = ("cd4.mean_pct", "cd4.sd_pct")
_MULTIPLIED = ("events.risk", "mortality.acute", "mortality.chronic")
_NOT_CALIBRATED_ON = ("calibration", "description", "end_year", "published", "uncertainty")


@dataclass(frozen=True)
class CalibratedSets:
    inputs: Inputs[Any]  # without the [uncertainty] sections that the sets replace
    table: pd.DataFrame = field(default_factory=pd.DataFrame)  # a row for each set
    notes: Sequence[Message] = ()
    parameters: Sequence[Parameter] = ()  # one for each column, or none for natural histories
    are_bundled: bool = False

    def for_strategies(self, inputs: Inputs[Any], drawn: Sequence[Parameter]) -> "CalibratedSets":
        """The sets, as they apply to the chosen strategies and beside the drawn parameters."""
        notes = list(self.notes)
        if isinstance(inputs, Scenario) and has_bundled_sets(inputs):
            if self.table.empty:
                return _of_the_fit(inputs, drawn)
            notes.append(Message("psa.fitted-sets-replaced"))
        if self.parameters:
            parameters = _parameters_named(list(self.table), inputs)
            table = _numbers(self.table, [p.name for p in parameters], Place.of(argument="sets"))
            return CalibratedSets(inputs, table, notes, parameters)
        keys = {fitted.key for fitted in FittedInput.from_columns(self.table.columns)}
        for parameter in drawn:
            if both := {dotted(cells.key) for cells in parameter.targets} & keys:
                raise InputError.coded("psa.sets-vary-too", parameter.place, key=min(both))
        overridden = overridden_notes(inputs, keys, "psa.set-overridden")
        return replace(self, inputs=inputs, notes=[*notes, *overridden])

    def pick(self, seed: int, draws: int) -> pd.DataFrame:
        """Pick one set for each draw, at random. Without sets, the rows have no column."""
        if self.table.empty:
            return pd.DataFrame(index=range(draws))
        rows = (uniforms("", seed, draws) * len(self.table)).astype(int)
        return self.table.drop(columns=ENTRY_AGE, errors="ignore").iloc[rows].reset_index(drop=True)


def _of_the_fit(scenario: Scenario, drawn: Sequence[Parameter]) -> CalibratedSets:
    sets = bundled_sets(scenario, only_used=True)
    varied = {cells.key for parameter in drawn for cells in parameter.targets}
    fixed = [dotted(key) for key in sets.left_alone if key not in varied]
    notes = [Message("evaluate.own-values-not-drawn", keys=fixed)] if fixed else []
    return CalibratedSets(scenario, sets.table, notes, sets.parameters, not sets.table.empty)


def read_sets(sets: Sets | None, inputs: Inputs[Any]) -> CalibratedSets:
    """Read the sets from a result, its file or a table, and validate them against the inputs."""
    if sets is None:
        return CalibratedSets(inputs)
    is_path = isinstance(sets, str | os.PathLike)
    place = Place.of(file=str(sets)) if is_path else Place.of(argument="sets")
    calibrated_on, notes = None, list[Message]()
    if isinstance(sets, pd.DataFrame):
        table = sets
    elif isinstance(inputs, Scenario):
        if not isinstance(result := as_result(sets) if is_path else sets, Calibration):
            text = "this is no calibration. Give a result of `cepac calibrate`."
            raise InputError(text, place=place)
        table, calibrated_on = result.sets, result.scenario
        is_poor = any(isinstance(note, Alert) for note in contents_of(result).notes)
        notes = [Alert("psa.poor-fit")] if is_poor else []
    else:
        table, notes = _sets_of_adult_run(as_result(sets), inputs, place)
    if keys := [name for name in map(str, table) if "." in name and not name.endswith(NOT_A_KEY)]:
        return _keyed_sets(table[keys], inputs, notes)
    if not isinstance(inputs, Scenario):
        text = "no column is the key of an input. Give a calibrated run's sets."
        raise InputError(text, place=place)
    return _natural_history_sets(table, inputs, calibrated_on, place)


def _numbers(table: pd.DataFrame, columns: list[str], place: Place) -> pd.DataFrame:
    """Some columns of the sets as floats. No column, no row or a gap is refused."""
    numbers = table[columns].apply(pd.to_numeric, errors="coerce")
    if numbers.empty or numbers.isna().to_numpy().any():
        raise InputError.coded("psa.no-sets", place)
    return numbers.astype(float).reset_index(drop=True)


def _parameters_named(keys: Sequence[Any], inputs: Inputs[Any]) -> list[Parameter]:
    """A parameter for each key that names an input, or some cells of a table."""
    parameters = []
    for key in keys:
        with suppress(InputError):
            place = Place.of(argument="sets", column=key)
            parameters.append(Parameter.from_section(inputs, key, Uncertainty(), place))
    return parameters


def _keyed_sets(table: pd.DataFrame, inputs: Inputs[Any], notes: list[Message]) -> CalibratedSets:
    """Sets whose columns are keys. They replace any distribution of the same cells."""
    parameters, place = _parameters_named(list(table), inputs), Place.of(argument="sets")
    if not parameters:
        raise InputError.coded("psa.foreign-sets", place, name=inputs.name, key=table.columns[0])
    numbers = _numbers(table, [parameter.name for parameter in parameters], place)
    owners: dict[object, str] = {}
    for parameter in parameters:  # Set in turn, two shares of a whole would each move the other.
        for cell in parameter.changed:
            if (other := owners.setdefault(cell, parameter.name)) != parameter.name:
                raise InputError.coded("psa.linked-sets", place, names=[other, parameter.name])
    if unused := [key for key in table if key not in numbers]:
        notes.append(Message("psa.unused-inputs", keys=unused))
    uncertain = [Parameter.of(inputs, name) for name in inputs.values.uncertainty]
    if replaced := [parameter.name for parameter in uncertain if parameter.changed & owners.keys()]:
        notes.append(Message("psa.sets-replace", names=replaced))
        inputs = inputs.replace({"uncertainty": dict.fromkeys(replaced)})
    in_strategies = {cells.key for p in parameters for cells in p.targets if cells.strategy}
    for parameter in (p for p in uncertain if p.name not in replaced):
        shared = {cells.key for cells in parameter.targets if not cells.strategy}
        for key in sorted(shared & in_strategies):
            notes.append(Message("psa.draws-do-not-reach", name=parameter.name, key=dotted(key)))
    return CalibratedSets(inputs, numbers, notes, parameters)


def _natural_history_sets(
    table: pd.DataFrame, scenario: Scenario, calibrated_on: Scenario | None, place: Place
) -> CalibratedSets:
    """The columns of a fit to survival that apply to a scenario, with its age at entry."""
    notes, fitted_inputs = [], FittedInput.from_columns(map(str, table))
    entry_age, fitted_age = scenario["cohort.entry_age_months"], table.get(ENTRY_AGE, 0)
    known_columns = {ENTRY_AGE, "rmse", *(fitted.column for fitted in fitted_inputs)}
    if calibrated_on:
        fitted_age = calibrated_on["cohort.entry_age_months"]
        if keys := [key for key in _MULTIPLIED if not _is_same_table(scenario, calibrated_on, key)]:
            notes.append(Message("psa.other-tables", keys=keys))
    elif unused := set(map(str, table)) - known_columns:
        notes.append(Message("psa.unused-columns", names=sorted(unused)))
    if np.any(fitted_age != entry_age) and any(f.key in _AT_ENTRY for f in fitted_inputs):
        fitted_inputs = [fitted for fitted in fitted_inputs if fitted.key not in _AT_ENTRY]
        notes.append(Message("psa.other-entry-age", months=entry_age))
    numbers = _numbers(table, [fitted.column for fitted in fitted_inputs], place)
    return CalibratedSets(scenario, numbers.assign(**{ENTRY_AGE: entry_age}), notes)


def _is_same_table(scenario: Scenario, other: Scenario, key: str) -> bool:
    """Whether two scenarios give a table the same bands and values, in whatever order and unit."""
    first, second = scenario.values.table(key), other.values.table(key)
    axes = [{name: sorted(axis) for name, axis in t.axes.items()} for t in (first, second)]
    return axes[0] == axes[1] and np.array_equal(first.at(**axes[0]), second.at(**axes[0]))


def _sets_of_adult_run(
    result: Analysis, inputs: Inputs[Any], place: Place
) -> tuple[pd.DataFrame, list[Message]]:
    """The sets that an adult model kept as it calibrated itself, with a column for each cell.

    Their values are in the units of the tables that they were drawn from, and replace those
    tables' cells. So the tables must be the same here.
    """
    if result.kind != inputs.model or "sets" not in result.tables:
        raise InputError.coded("psa.no-calibrated-run", place, model=inputs.model)
    if contents_of(result).version == "1.0.0":  # its values were monthly, whatever a table's unit
        raise InputError.coded("psa.old-sets", place, model=inputs.model)
    cells, now, then = result.tables["sets"], _cells_by_key(inputs), _cells_by_key(result.scenario)
    changed = [key for key in now | then if now.get(key) != then.get(key)]
    drawn = {key.partition("[")[0] for key in cells["key"]}
    if both := [key for key in changed if key in drawn]:
        names = {"key": both[0], "name": inputs.name, "model": inputs.model}
        raise InputError.coded("psa.sets-would-replace", place, **names)
    wide = cells.pivot(index="rank", columns="key", values="drawn_value")[cells["key"].unique()]
    caution = Caution("psa.other-inputs", keys=changed, model=inputs.model)
    return wide.rename_axis(columns=None), [caution] if changed else []


def _cells_by_key(inputs: Inputs[Any]) -> dict[str, Any]:
    """The values that a calibration depends on. A table is its cells, without their sources."""
    values = {}
    for key, entry in entries_of(inputs).items():
        if key[0] not in _NOT_CALIBRATED_ON:
            value = entry.value
            if isinstance(value, Table):
                value = {name: value.rows.cells[name] for name in (*value.axes, value.value_column)}
            values[dotted(key)] = value
    return values
