"""Calibration of any inputs to observed outcomes, by simulation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from cepac._typing import Array
from cepac.engine.cohort import Cohort
from cepac.evaluate.checkpoint import Checkpoint, resuming
from cepac.evaluate.evaluator import BATCHES
from cepac.evaluate.fitted_sets import sets_table
from cepac.evaluate.run import Run, silent, stage
from cepac.fitting import estimation, misfit
from cepac.fitting.estimation import Sample
from cepac.fitting.observations import Observation, as_frame, row_name
from cepac.fitting.posterior import LOOSE_SPREAD
from cepac.fitting.problem import Problem
from cepac.messages import InputError
from cepac.messages.units import OF_THE_INPUT, UNIT_BY_ROW
from cepac.outcomes.contents import Part
from cepac.results.classes import Calibration, gather
from cepac.results.display import POOR_FIT
from cepac.scenario.inputs import draft_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.writing import to_toml

SETS = 400
_SEARCH_SHARE, _LEAST_SEARCHED = 4, 20_000  # the search takes a quarter of the children
_BATCH_CHILDREN = 25_000  # so that threads can share one set
_AT_AN_END = 1.96  # as a score, so in the outer 2.5% of its prior
_ROUGH_SURFACE = 0.5  # standard errors
_BY_ROW = dict.fromkeys(("observed", "lower_95", "upper_95", "fitted"), UNIT_BY_ROW)


def calibrate_outcomes(scenario: Scenario, cohort: Cohort, run: Run) -> Calibration:
    problem = Problem.of(scenario)
    problem.refuse_impossible_ends()
    settings = {"children": cohort.children, "seed": cohort.seed}
    identity = () if run.checkpoint is None else (to_toml(scenario), settings)
    with stage(run, 0, "sets") as advance:
        simulator = _Simulator(problem, run, Checkpoint(), advance)
        # Before the long part, and before there is a checkpoint that a correction would spoil.
        at_start = simulator.predicted(problem.start[None], _searched(cohort))[0]
        _refuse_unmeasured(problem.predictor.observations, at_start)
        with resuming(run.checkpoint, "calibration", *identity) as kept:
            found, fitted, noise = _fit(problem, replace(simulator, checkpoint=kept), cohort)

    residuals = problem.misfit.residuals(fitted)
    inputs = _inputs_table(problem, found)
    held_by_data = float(np.clip(1 - inputs["sd_over_prior_sd"] ** 2, 0, 1).sum())
    p_value = misfit.p_value(residuals, noise, held_by_data)
    errors = misfit.relative_errors(fitted, problem.misfit.observed)
    table = as_frame(problem.predictor.observations).assign(
        fitted=fitted, unit=problem.predictor.units, relative_error=errors, residual=residuals
    )
    summary = [
        ("outcomes_fitted", len(table), "outcomes"),
        ("inputs_fitted", len(inputs), "inputs"),
        ("median_relative_error", pd.Series(abs(errors)).median(), "share"),
        ("largest_residual", abs(residuals).max(), "standard errors"),
        ("p_value_of_the_fit", p_value, "probability"),
    ]
    sets = sets_table(problem.predictor.space, problem.sets(np.vstack([found.best, found.sets])))
    parts = {
        "summary": Part.of_outcomes("The fit", summary),
        "fit": Part("Observed against fitted", table, "headline", _BY_ROW),
        "parameters": Part(
            "Each input's best fit, 95% interval and prior",
            inputs,
            "headline",
            dict.fromkeys(("lower_95", "upper_95"), OF_THE_INPUT),
            OF_THE_INPUT,
        ),
        "sets": Part(
            "The best fit, and then sets that carry its uncertainty", sets, "bulk", {}, OF_THE_INPUT
        ),
    }
    is_poor = p_value < misfit.POOR_BELOW_P
    title = f"{scenario.name}: calibration to {len(table)} outcomes, {cohort.children:,} children"
    notes = [*_poor_fit_notes(problem, table, is_poor), *_notes(scenario, problem, inputs, found)]
    title = f"{POOR_FIT}. {title}" if is_poor else title
    return gather("calibration", title, scenario, settings, notes, parts)


@dataclass(frozen=True)
class _Simulator:
    problem: Problem
    run: Run
    checkpoint: Checkpoint
    advance: Callable[[int], None]

    def by_batch(self, scores: Array, cohort: Cohort, batches: int = 0) -> Array:
        batches = batches or min(max(cohort.children // _BATCH_CHILDREN, 1), BATCHES)
        quiet, sets = silent(self.run), self.problem.sets(scores)
        found = self.problem.predictor.by_batch(sets, cohort, batches, quiet, self.checkpoint)
        self.advance(len(sets))
        return found

    def predicted(self, scores: Array, cohort: Cohort) -> Array:
        return self.problem.predictor.mean(self.by_batch(scores, cohort))


def _searched(cohort: Cohort) -> Cohort:
    least = min(cohort.children, _LEAST_SEARCHED)
    return replace(cohort, children=max(cohort.children // _SEARCH_SHARE, least))


def _fit(problem: Problem, simulator: _Simulator, cohort: Cohort) -> tuple[Sample, Array, Array]:
    """The sets as scores, what the best of them predicts, and the covariance of its residuals."""
    predictor, errors, priors = problem.predictor, problem.misfit, problem.priors

    def residuals(scores: Array) -> Array:
        return errors.residuals(simulator.predicted(scores, _searched(cohort)))

    centre, covariance = estimation.best_scores(residuals, priors, problem.start, cohort.seed)

    by_batch = simulator.by_batch(centre[None], cohort, BATCHES)
    at_centre = simulator.predicted(centre[None], cohort)[0]
    _refuse_unmeasured(predictor.observations, at_centre)
    cohorts = np.array([own[0][0] for own in predictor.places])
    arms = np.array([repr((one.study, one.arm)) for one in predictor.observations])
    same_children = (cohorts[:, None] == cohorts) & (arms[:, None] == arms)
    noise = errors.noise(at_centre, predictor.deviations(by_batch[0]), same_children)
    anchor = errors.residuals(at_centre)
    found = estimation.sample(
        residuals, priors, centre, covariance, anchor, noise, SETS, cohort.seed
    )

    at_best = simulator.predicted(found.best[None], cohort)[0]
    sums = [
        (np.append(errors.residuals(predicted), scores) ** 2).sum()
        for scores, predicted in ((found.best, at_best), (centre, at_centre))
    ]
    if sums[0] > sums[1]:
        return replace(found, best=centre), at_centre, noise
    return found, at_best, noise


def _refuse_unmeasured(observations: Sequence[Observation], predicted: Array) -> None:
    for one, figure in zip(observations, predicted, strict=True):
        if not np.isfinite(figure):
            raise InputError(
                f"{one.place}: the model has no children to measure {one.outcome} on at "
                f"{one.months} months. Check the cohort's ages and care, or simulate more children."
            )


def _inputs_table(problem: Problem, found: Sample) -> pd.DataFrame:
    priors, spread = problem.priors, found.sets.std(axis=0, ddof=1)
    lower, upper = np.quantile(priors.values(found.sets), [0.025, 0.975], axis=0)
    ends = priors.values(np.outer(stats.norm.ppf([0.025, 0.975]), np.ones(len(spread))))
    return pd.DataFrame(
        {
            "parameter": problem.names,
            "best_fit": priors.values(found.best),
            "lower_95": lower,
            "upper_95": upper,
            "prior_lower_95": ends[0],
            "prior_upper_95": ends[1],
            "sd_over_prior_sd": spread,
            "loose": spread > LOOSE_SPREAD,
        }
    )


def _poor_fit_notes(problem: Problem, table: pd.DataFrame, is_poor: bool) -> list[str]:
    if not is_poor:
        return []
    at = int(np.argmax(abs(table["residual"])))
    worst = table.iloc[at]
    return [
        f"{POOR_FIT}: no inputs were found within these ranges that meet the outcomes. The "
        f"furthest is {row_name(problem.predictor.observations[at])}: {worst['fitted']:.3g} "
        f"against {worst['observed']:.3g} observed. Do not rely on the best fit or its intervals. "
        "Check that row and the cohort, widen the ranges, or vary other inputs."
    ]


def _notes(scenario: Scenario, problem: Problem, inputs: pd.DataFrame, found: Sample) -> list[str]:
    settings, rows = scenario.values.calibration, problem.predictor.observations
    assert settings
    notes = [
        "The inputs are fitted to these outcomes, so their agreement with them is no validation. "
        "A residual is the gap between fitted and observed, in standard errors.",
    ]
    if loose := ", ".join(inputs["parameter"][inputs["loose"]]):
        notes.append(
            f"Poorly identified inputs, which keep over {LOOSE_SPREAD:.0%} of the prior's "
            f"spread: {loose}. Their best fits and intervals come mostly from their priors."
        )
    if settings.between_study_sd and any(one.study for one in rows):
        notes.append(
            "A row that names a study may differ from the model by more than its sampling error: "
            f"calibration.between_study_sd is {settings.between_study_sd:g}. For your own "
            "programme alone, set that to 0."
        )
    if scenario.strategies and not all(one.cohort.strategy or one.cohort.care for one in rows):
        notes.append("A row that names no strategy has the inputs that the strategies share.")
    if at_ends := ", ".join(inputs["parameter"][abs(found.best) > _AT_AN_END]):
        notes.append(f"Fitted near an end of its prior, which may be too narrow: {at_ends}.")
    if found.surface_error > _ROUGH_SURFACE:
        notes.append(
            "The intervals and sets are rough: the surface that they are drawn on misses simulated "
            f"sets by {found.surface_error:.1f} standard errors. Simulate more children, or narrow "
            "the priors."
        )
    if problem.held_back:
        notes.append(f"Rows marked check or context, and so not fitted to: {problem.held_back}.")
    notes += [f"Left out: {row_name(one)}. {why}" for one, why in problem.predictor.refused]
    if any(("calibration", key) in draft_of(scenario).entries for key in ("target", "grid")):
        notes.append("With calibration.outcomes, calibration.target and its grid are not used.")
    return notes + problem.predictor.space.notes()
