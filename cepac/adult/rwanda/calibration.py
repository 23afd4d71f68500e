"""Calibration by random search: draw parameter sets, keep the best, and grade their fit."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.adult.results import Figure
from cepac.adult.rwanda.dynamics import SETS_AT_ONCE, StackedInputs, Trajectory, indicators, project
from cepac.adult.rwanda.inputs import BANDS, GROUPS, ROUNDING, RwandaInputs, Values, fitted_rows
from cepac.adult.schema import tables_of
from cepac.evaluate.distributions import Distributions, rows_of
from cepac.evaluate.model import Case, Outcome, PopulationModel, evaluate
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.evaluate.parameters import Parameter
from cepac.evaluate.run import Run, silent, stage
from cepac.evaluate.workers import least_tasks
from cepac.fitting import goodness
from cepac.messages import InputError, Place
from cepac.messages.units import OF_THE_TARGET
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import entries_of
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.tables.selection import selector_of

GRADED = ("share_good", "share_good_or_acceptable")
_MEASURES = (*GRADED, "mean_deviation_pct")
_MIN_TASKS_IN_A_ROUND = 5
_TARGET_COLUMNS = ["indicator", "year", "ages", "sex", "group", "value", "lower_95", "upper_95"]
_triangular = partial(Uncertainty, distribution="triangular")


@dataclass(frozen=True)
class _DrawnCell:
    """A table's cell that calibration draws. Its value and range are in the table's unit."""

    name: str  # picks the random numbers
    table: str
    key: str  # as `--set` and `--vary` take it
    value: float
    lowest: float
    highest: float
    is_fitted: bool
    place: Place


def calibration_space(inputs: RwandaInputs, last_target_year: int) -> ParameterSpace:
    """The shared inputs, with a parameter for each number that `calibration.ranges` has drawn."""
    cells = list(_drawn_cells(inputs, last_target_year))
    ratios = [cell for cell in cells if cell.table.endswith("_ratio")]
    parameters = [_cell_parameter(inputs, cell) for cell in cells if cell not in ratios]
    parameters += _ratio_parameters(inputs, ratios)
    return ParameterSpace(inputs, tuple(parameters), chosen=(SHARED,))


def _drawn_cells(inputs: RwandaInputs, last_target_year: int) -> Iterator[_DrawnCell]:
    """Find the cells to draw: those within their range that act by the last target's year."""
    calibration, tables = inputs.values.calibration, tables_of(inputs)
    for line, record in enumerate(calibration.ranges.rows.records()):
        key, lowest, highest = record["input"], record["lowest"], record["highest"]
        table, fitted = tables[key], fitted_rows(entries_of(inputs)[tuple(key.split("."))])
        for row, (cell, peak) in enumerate(zip(table.rows.records(), table.values, strict=True)):
            half_width, year = calibration.spread * abs(peak), cell.get("year_from", 0)
            low, high = max(peak - half_width, lowest), min(peak + half_width, highest)
            if not (lowest <= peak <= highest and low < high and year <= last_target_year):
                continue
            # The name must not change when a policy adds later years.
            labels = [str(cell[axis]) for axis in sorted(table.axes) if axis != "year_from"]
            later = [str(year)] if year in table.edges("year_from")[1:] else []
            selector, typed = selector_of(table, row, table.value_column), table.typed_values[row]
            yield _DrawnCell(
                name=" ".join([key, *labels, *later]),
                table=key,
                # A bare key would be set as a monthly risk, whatever the table's unit.
                key=f"{key}[{selector}]" if selector or table.unit_words else key,
                value=typed,
                lowest=min(table.to_typed(low), typed),  # or rounding could leave out the peak
                highest=max(table.to_typed(high), typed),
                is_fitted=row in fitted,
                place=calibration.ranges.rows.place(line),
            )


def _cell_parameter(inputs: RwandaInputs, cell: _DrawnCell) -> Parameter:
    section = _triangular(keys=(cell.key,), lowest=cell.lowest, highest=cell.highest)
    return Parameter.from_section(inputs, cell.name, section, cell.place)


def _ratio_parameters(inputs: RwandaInputs, cells: Sequence[_DrawnCell]) -> Iterator[Parameter]:
    """Make one multiplier for each distinct rate ratio, so that equal groups stay equal.

    A ratio is a value other than 1 in one table, or a fitted value in any. A fitted value that is
    the product of two others, as older men's failure is, moves with both.
    """
    cells_by_ratio = defaultdict[tuple[str, float], list[_DrawnCell]](list)
    for cell in cells:
        if cell.value != 1:
            cells_by_ratio["fitted" if cell.is_fitted else cell.table, cell.value].append(cell)
    names = {ratio: min(cell.name for cell in members) for ratio, members in cells_by_ratio.items()}
    fitted = [value for kind, value in cells_by_ratio if kind == "fitted"]
    for value in list(fitted):
        pairs = combinations([other for other in fitted if other != value], 2)
        near = (two for two in pairs if math.isclose(math.prod(two), value, rel_tol=ROUNDING))
        if factors := next(near, None):
            fitted.remove(value)
            products = cells_by_ratio.pop(("fitted", value))
            for factor in factors:
                cells_by_ratio["fitted", factor] += products
    for ratio, members in cells_by_ratio.items():
        lowest = max(cell.lowest / cell.value for cell in members)
        highest = min(cell.highest / cell.value for cell in members)
        if lowest < highest:
            keys = tuple(cell.key for cell in members)
            section = _triangular(keys=keys, multiplies=True, lowest=lowest, highest=highest)
            yield Parameter.from_section(inputs, names[ratio], section, members[0].place)


def _typed_tables(space: ParameterSpace, sets: Sequence[ParameterSet]) -> dict[str, Array]:
    """The values of each drawn table as [row, set], in the table's unit."""
    tables, typed = tables_of(space.scenario), dict[str, Array]()
    for parameter in space.parameters:
        values = np.array([parameters.values[parameter.name] for parameters in sets])
        for cells in parameter.targets:
            if (key := ".".join(cells.key)) not in typed:
                typed[key] = np.outer(tables[key].typed_values, np.ones(len(sets)))
            rows = np.array(list(cells.base))
            typed[key][rows] = typed[key][rows] * values if parameter.section.multiplies else values
    return typed


def stack_draws(space: ParameterSpace, sets: Sequence[ParameterSet]) -> StackedInputs:
    """Put drawn values straight into their tables, since validating each set would be slow."""
    tables, typed = tables_of(space.scenario), _typed_tables(space, sets)
    varied = {key: tables[key].from_typed(cells) for key, cells in typed.items()}
    return StackedInputs(space.scenario.values, varied, len(sets))


@dataclass(frozen=True)
class BestSets:
    """The parameter sets with the smallest summed deviation from the targets, the best first."""

    space: ParameterSpace
    sets: list[ParameterSet]
    deviations: Array
    rejected: int  # of all that were drawn

    def table(self) -> pd.DataFrame:
        """Tabulate the sets, with a row for each set and drawn cell."""
        typed = _typed_tables(self.space, self.sets)
        by_key = {  # as `--set` and `--vary` take it
            key: typed[".".join(cells.key)][row]
            for parameter in self.space.parameters
            for key, cells in zip(parameter.section.keys or (), parameter.targets, strict=True)
            for row in cells.base
        }
        rows = [
            (i + 1, deviation, key, values[i])
            for i, deviation in enumerate(self.deviations)
            for key, values in by_key.items()
        ]
        types = {"rank": int, "summed_deviation_pct": float, "key": str, "drawn_value": float}
        return pd.DataFrame(rows, columns=list(types)).astype(types)


def targets_of(values: Values) -> tuple[pd.DataFrame, int]:
    """The targets, and how many were left out as unverified. A group with no people has none."""
    calibration = values.calibration
    records = calibration.targets.rows.records()
    records += calibration.art_targets.rows.records() if calibration.art_targets else []
    usable = [record for record in records if record.get("status") != "unverified"]
    left_out = len(records) - len(usable)
    persons = values.people.persons.at(group=GROUPS, age_from_years=BANDS).sum(axis=1)
    empty = [group for group, size in zip(GROUPS, persons, strict=True) if not size]
    usable = [record for record in usable if record.get("group") not in empty]
    has_art = calibration.art_targets or any(r["indicator"] == "number_on_art" for r in usable)
    if (curve := calibration.art_curve) and not has_art:
        first, last = max(curve.years[0], values.start_year), min(curve.years[-1], values.end_year)
        years = range(first, last + 1)
        about = {"indicator": "number_on_art", "ages": "15-64", "sex": "both"}
        usable += [{**about, "year": year, "value": float(curve.straight(year))} for year in years]
    table = pd.DataFrame([{"group": r["sex"], **r} for r in usable], columns=_TARGET_COLUMNS)
    return table.astype({"year": int, **dict.fromkeys(_TARGET_COLUMNS[-3:], float)}), left_out


def at_targets(trajectory: Trajectory, targets: pd.DataFrame) -> Array:
    """The model's value for each target, as [set, target], in January of the target's year."""
    wanted = list(targets[["group", "ages", "indicator", "year"]].itertuples(index=False))
    by_people = {who: indicators(trajectory, *who) for who in {row[:2] for row in wanted}}
    rows = [
        by_people[who, ages][name][year - trajectory.first_year] for who, ages, name, year in wanted
    ]
    return np.array(rows).reshape(len(wanted), len(trajectory.is_possible)).T


def _summed_deviations(
    targets: pd.DataFrame, space: ParameterSpace, cases: Sequence[Case]
) -> Array:
    """Each set's summed deviation from the targets: infinite for a set that is impossible."""
    stack = stack_draws(space, [case.parameters for case in cases])
    trajectory = project(stack, int(targets["year"].max()))
    with np.errstate(all="ignore"):  # an impossible set may overflow
        model = at_targets(trajectory, targets)
        deviations = goodness.summed_deviation_pct(model, targets["value"].to_numpy())
    return np.where(trajectory.is_possible & np.isfinite(deviations), deviations, np.inf)[:, None]


def calibrate(
    inputs: RwandaInputs, draws: int, seed: int, run: Run, at_once: int = SETS_AT_ONCE
) -> BestSets:
    """Draw sets in rounds, and hold only the best, so that memory does not grow with `draws`."""
    targets = targets_of(inputs.values)[0]
    if targets.empty:
        place = Place.of(key="calibration.targets")
        raise InputError("there is no verified target. Add some, or use --draws 0.", place=place)
    space = calibration_space(inputs, targets["year"].max())
    distributions = Distributions.of(space.parameters)
    declared = {"summed_deviation_pct": Outcome("Summed deviation", "%")}
    model = PopulationModel(declared, partial(_summed_deviations, targets), at_once)
    size = SETS_AT_ONCE * max(_MIN_TASKS_IN_A_ROUND, least_tasks(run) // 4)
    sets, deviations, rejected = list[ParameterSet](), np.empty(0), 0
    with stage(run, draws, "sets") as advance:
        for first in range(0, draws, size):
            rows = rows_of(distributions.draw(seed, range(draws)[first : first + size]))
            new_sets = list(map(ParameterSet, rows))
            sets += new_sets
            deviations = np.append(deviations, evaluate(model, space, new_sets, silent(run)))
            rejected += int(np.isinf(deviations).sum())
            best = np.argsort(deviations, kind="stable")[: inputs.values.calibration.sets_kept]
            best = best[np.isfinite(deviations[best])]
            sets, deviations = [sets[i] for i in best], deviations[best]
            advance(len(new_sets))
    return BestSets(space, sets, deviations, rejected)


def mean_and_range(by_set: Array) -> dict[str, Array]:
    return {"mean": by_set.mean(-1), "lowest": by_set.min(-1), "highest": by_set.max(-1)}


def fit_by_target(targets: pd.DataFrame, model: Array, uncalibrated: Array) -> pd.DataFrame:
    """Grade the fit to each target. `model` and `uncalibrated` are [set, target]."""
    target, lower, upper = (targets[name].to_numpy() for name in ("value", "lower_95", "upper_95"))
    table = targets[["indicator", "year", "ages", "sex", "group"]].assign(
        target=target, uncalibrated=uncalibrated[0], **mean_and_range(model.T)
    )
    for prefix, figures in (("", model), ("uncalibrated_", uncalibrated)):
        grades = goodness.grades(figures, target, lower, upper)
        measures = grades == "good", grades != "poor", goodness.deviation_pct(figures, target)
        for name, by_set in zip(_MEASURES, measures, strict=True):
            table[prefix + name] = by_set.mean(axis=0)
    return table


def fit_by_indicator(fit: pd.DataFrame) -> pd.DataFrame:
    columns = [prefix + name for name in _MEASURES for prefix in ("", "uncalibrated_")]
    means = {name: (name, "mean") for name in columns}
    return fit.groupby("indicator", sort=False).agg(targets=("year", "size"), **means).reset_index()


def overall_fit(
    by_indicator: pd.DataFrame, target: Array, model: Array, uncalibrated: Array
) -> list[tuple[str, float, str]]:
    """Summarise the fit. Each indicator counts once in the shares, however many years it has."""
    deviations = goodness.summed_deviation_pct(model, target)
    baseline = goodness.summed_deviation_pct(uncalibrated, target)
    shares = [prefix + name for name in GRADED for prefix in ("", "uncalibrated_")]
    return [
        ("uncalibrated_summed_deviation_pct", baseline[0], OF_THE_TARGET),
        ("best_summed_deviation_pct", deviations.min(), OF_THE_TARGET),
        ("worst_summed_deviation_pct", deviations.max(), OF_THE_TARGET),
        *((name, by_indicator[name].mean(), "share") for name in shares),
    ]


def comparable_fit(fit: pd.DataFrame) -> dict[Figure, float]:
    """Group the grades as the paper does, into cases such as `prevalence, male`."""
    cases: dict[tuple[str, int | None], pd.DataFrame] = {("", None): fit_by_indicator(fit)}
    for row in fit.to_dict("records"):
        rows = fit[fit["indicator"] == row["indicator"]]
        subset, case = rows[rows["group"] == row["group"]], f"{row['indicator']}, {row['group']}"
        is_same = (subset["ages"] == row["ages"]) & (subset["year"] == row["year"])
        cases[case, None], cases[f"{case}, {row['ages']}", row["year"]] = subset, subset[is_same]
        cases[f"{row['indicator']}, from {row['year']}", None] = rows[rows["year"] >= row["year"]]
    return {(*case, name): subset[name].mean() for case, subset in cases.items() for name in GRADED}
