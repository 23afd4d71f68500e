"""Drawing sets of inputs, and keeping those that come nearest to the targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.adult.rwanda.drawn import space_of, stacked
from cepac.adult.rwanda.dynamics import SETS_AT_ONCE, Januaries, indicators, project
from cepac.adult.rwanda.inputs import BANDS, GROUPS, RwandaInputs, Values
from cepac.evaluate.distributions import Distributions, rows_of
from cepac.evaluate.evaluator import Evaluator
from cepac.evaluate.jobs import Case
from cepac.evaluate.parameters import ParameterSet
from cepac.evaluate.run import Run, silent, stage
from cepac.evaluate.solver import Solver
from cepac.evaluate.space import ParameterSpace
from cepac.evaluate.workers import least_tasks
from cepac.fitting.goodness import summed_deviation_pct
from cepac.messages import InputError

_LEAST_TASKS_IN_A_ROUND = 5
_TARGET_COLUMNS = ["indicator", "year", "ages", "sex", "group", "value", "lower_95", "upper_95"]


@dataclass(frozen=True)
class Kept:
    """The sets nearest to the targets, the nearest first."""

    space: ParameterSpace
    sets: list[ParameterSet]
    scores: Array
    rejected: int  # of all that were drawn


def targets_of(values: Values) -> tuple[pd.DataFrame, int]:
    """The targets, and how many were left out as unverified. A group with no people has none."""
    calibration = values.calibration
    records = calibration.targets.rows.records()
    records += calibration.art_targets.rows.records() if calibration.art_targets else []
    usable = [record for record in records if record.get("status") != "unverified"]
    left_out = len(records) - len(usable)
    persons = values.people.persons.at(group=GROUPS, age_from_years=BANDS).sum(axis=1)
    empty = [group for group, own in zip(GROUPS, persons, strict=True) if not own]
    usable = [record for record in usable if record.get("group") not in empty]
    has_art = calibration.art_targets or any(r["indicator"] == "number_on_art" for r in usable)
    if (curve := calibration.art_curve) and not has_art:
        first, last = max(curve.years[0], values.start_year), min(curve.years[-1], values.end_year)
        years = range(first, last + 1)
        about = {"indicator": "number_on_art", "ages": "15-64", "sex": "both"}
        usable += [{**about, "year": year, "value": float(curve.straight(year))} for year in years]
    table = pd.DataFrame([{"group": r["sex"], **r} for r in usable], columns=_TARGET_COLUMNS)
    return table.astype({"year": int, **dict.fromkeys(_TARGET_COLUMNS[-3:], float)}), left_out


def at_targets(run: Januaries, targets: pd.DataFrame) -> Array:
    """[set, target], in January of each target's year."""
    wanted = list(targets[["group", "ages", "indicator", "year"]].itertuples(index=False))
    found = {who: indicators(run, *who) for who in {row[:2] for row in wanted}}
    rows = [found[who, ages][name][year - run.first_year] for who, ages, name, year in wanted]
    return np.array(rows).reshape(len(wanted), len(run.is_possible)).T


def _scores(targets: pd.DataFrame, space: ParameterSpace, cases: Sequence[Case]) -> Array:
    """Each set's summed deviation from the targets: infinite for a set that is impossible."""
    sets = stacked(space, [case.parameters for case in cases])
    with np.errstate(all="ignore"):  # an impossible set may overflow
        run = project(sets, int(targets["year"].max()))
        scores = summed_deviation_pct(at_targets(run, targets), targets["value"].to_numpy())
    return np.where(run.is_possible & np.isfinite(scores), scores, np.inf)[:, None]


def calibrate(
    inputs: RwandaInputs, draws: int, seed: int, run: Run, at_once: int = SETS_AT_ONCE
) -> Kept:
    """Sets are drawn in rounds and only the best are held, so memory does not grow with `draws`."""
    targets = targets_of(inputs.values)[0]
    if targets.empty:
        raise InputError(
            "calibration.targets: there is no verified target. Add some, or use --draws 0."
        )
    space = space_of(inputs, targets["year"].max())
    distributions, solver = (
        Distributions.of(space.parameters),
        Solver(partial(_scores, targets), at_once),
    )
    quiet = silent(run)  # or each round would have a bar
    evaluator = Evaluator.solving(space, ["summed_deviation_pct"], solver, quiet)
    size = SETS_AT_ONCE * max(_LEAST_TASKS_IN_A_ROUND, least_tasks(run) // 4)
    kept = Kept(space, [], np.empty(0), 0)
    with stage(run, draws, "sets") as advance:
        for first in range(0, draws, size):
            drawn = distributions.draw(seed, range(draws)[first : first + size])
            kept = _with_round(kept, list(map(ParameterSet, rows_of(drawn))), evaluator)
            advance(len(drawn))
    return kept


def _with_round(kept: Kept, sets: list[ParameterSet], evaluator: Evaluator) -> Kept:
    sets, scores = kept.sets + sets, np.append(kept.scores, evaluator.evaluate(sets))
    best = np.argsort(scores, kind="stable")[: kept.space.scenario.values.calibration.sets_kept]
    best = best[np.isfinite(scores[best])]
    rejected = kept.rejected + int(np.isinf(scores).sum())
    return Kept(kept.space, [sets[n] for n in best], scores[best], rejected)
