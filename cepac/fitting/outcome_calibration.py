"""Calibration of any inputs to observed outcomes, by simulation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from cepac._typing import Array
from cepac.engine.cohort import Cohort
from cepac.evaluate.checkpoint import Checkpoint, resuming
from cepac.evaluate.cohort_model import BATCHES
from cepac.evaluate.distributions import distribution_of, range_of
from cepac.evaluate.fitted_sets import sets_table
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.evaluate.run import Run, silent, stage
from cepac.fitting import estimation, evidence, goodness
from cepac.fitting.estimation import MAX_Z, Estimate, Priors
from cepac.fitting.observations import Observation, as_frame, read_observations
from cepac.fitting.posterior import POORLY_IDENTIFIED_SD_RATIO
from cepac.fitting.predictions import Predictor
from cepac.fitting.total_rows import total_row_cautions
from cepac.messages import Alert, Fault, Faults, InputError, Message, suggest
from cepac.messages.units import OF_THE_INPUT, UNIT_BY_ROW
from cepac.outcomes.contents import Part
from cepac.results.classes import Calibration, gather
from cepac.scenario.inputs import draft_of, place_of, place_of_scenario
from cepac.scenario.keys import dotted
from cepac.scenario.scenario import Scenario
from cepac.scenario.writing import to_toml

SETS = 400
_SEARCH_DIVISOR, _MIN_SEARCH_CHILDREN = 4, 20_000  # the search takes a quarter of the children
_BATCH_CHILDREN = 25_000  # so that threads can share one set
_PRIOR_TAIL_Z = 1.96  # beyond it lies the outer 2.5% of a prior
_ROUGH_EMULATOR_RMSE = 0.5  # standard errors


def fits_outcomes(scenario: Scenario) -> bool:
    """Whether the scenario's calibration is to outcomes, and not to a survival curve."""
    settings = scenario.values.calibration
    return bool(settings and (settings.outcomes or settings.vary is not None))


@dataclass(frozen=True)
class Problem:
    """A calibration's observations, priors and likelihood, checked before any simulation."""

    predictor: Predictor
    priors: Priors
    likelihood: goodness.Likelihood
    rows_held_out: int  # those marked `check` or `context`
    notes: Sequence[Message]  # on the rows

    @classmethod
    def of(cls, scenario: Scenario) -> "Problem":
        settings = scenario.values.calibration
        assert settings
        if not (settings.outcomes and settings.vary):
            raise InputError.coded("fitting.needs-outcomes-and-vary", place_of_scenario(scenario))
        vary = list(dict.fromkeys(settings.vary))
        with Faults() as faults:
            faults.found += _inputs_without_range(scenario, vary)
            rows = read_observations(settings.outcomes)
            if not (to_fit := [row for row in rows if row.split in ("", "fit")]):
                raise InputError.coded("fitting.no-row-to-fit", settings.outcomes.rows.origin)
        predictor = Predictor.of(scenario, to_fit, vary)
        with Faults() as faults:
            faults.found += predictor.faults(required=to_fit)
            with faults.gathering():
                predictor.space.refuse_overlaps()
            likelihood = goodness.Likelihood.of(predictor.observations, settings.between_study_sd)
        sets_table(predictor.space, [])  # a cell that cannot be named must not wait for the end
        notes = [*total_row_cautions(to_fit), *predictor.notes]
        problem = cls(
            predictor, _priors(predictor.space), likelihood, len(rows) - len(to_fit), notes
        )
        try:  # the far ends of the priors must leave the scenario valid
            for parameters in problem.sets(np.outer([-MAX_Z, MAX_Z], np.ones(len(problem.names)))):
                predictor.space.values_at(parameters)
                # Past a limit the likelihood would be flat, and the fitted multiple meaningless.
                for name, key, limit in sorted(predictor.space.held_at_limits(parameters)):
                    about = {"name": name, "key": dotted(key), "limit": limit}
                    raise InputError.coded("fitting.passes-limit", **about)
        except InputError as error:
            raise InputError.coded("fitting.prior-too-wide", cause=error.cause) from None
        return problem

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.predictor.space.parameters]

    @property
    def start(self) -> Array:
        """The z-scores of the varied inputs, as the scenario has them."""
        parameters = self.predictor.space.parameters
        return self.priors.z_scores(np.array([parameter.base for parameter in parameters]))

    def sets(self, z: Array) -> list[ParameterSet]:
        """Convert z-scores, as [set, input], to parameter sets."""
        rows = self.priors.values(z).tolist()
        return [ParameterSet(dict(zip(self.names, values, strict=True))) for values in rows]


def check_observations(scenario: Scenario) -> list[Message]:
    """Check the user's tables of outcomes and studies, without simulating, and give their notes."""
    notes: list[Message] = []
    with Faults() as faults:
        if fits_outcomes(scenario):
            with faults.gathering():
                notes += Problem.of(scenario).notes
        if scenario.values.validation and scenario.values.validation.studies:
            users_alone = scenario.replace({"validation.evidence": False})
            notes += evidence.validation_predictor(users_alone)[0].notes
    return notes


def _inputs_without_range(scenario: Scenario, vary: Sequence[str]) -> Iterator[Fault]:
    place, ranges = place_of(scenario, "calibration.vary"), scenario.values.uncertainty
    for name in vary:
        if name not in ranges:
            key, remedy = dotted(("uncertainty", name)), suggest(name, ranges)
            yield Fault("fitting.no-range", place, name=name, key=key, remedy=remedy)


def _priors(space: ParameterSpace) -> Priors:
    """Make each varied input's prior: its distribution, or else a uniform over its range."""
    distributions = []
    for parameter in space.parameters:
        if parameter.section.distribution:
            distributions.append(distribution_of(parameter))
        else:
            lowest, highest = range_of(parameter)
            if parameter.quantity.whole:  # or each end would be half as likely as the rest
                lowest, highest = round(lowest) - 0.5, round(highest) + 0.5
            distributions.append(stats.uniform(lowest, highest - lowest))
    return Priors(distributions, [parameter.quantity.whole for parameter in space.parameters])


def calibrate_outcomes(scenario: Scenario, cohort: Cohort, run: Run) -> Calibration:
    problem = Problem.of(scenario)
    settings = {"children": cohort.children, "seed": cohort.seed}
    identity = () if run.checkpoint is None else (to_toml(scenario), settings)
    simulator, observations = _Simulator(problem, cohort, run), problem.predictor.observations
    # Before the long part, and before there is a checkpoint that a correction would spoil.
    _refuse_unmeasured(observations, simulator.predict(problem.start[None], is_small=True)[0])
    with resuming(run, "calibration", *identity) as simulator.checkpoint:
        with stage(run, 0, "sets searched") as simulator.advance:
            mode, mode_cov = estimation.find_mode(
                simulator.residuals, problem.priors, problem.start, cohort.seed
            )
        # Beside the design, the search's mode is simulated three times and the emulator's once.
        simulations = sum(estimation.design_sizes(len(mode))) + 4
        with stage(run, simulations, "sets sampled") as simulator.advance:
            estimate, fitted, residual_cov = _sample(simulator, mode, mode_cov)

    residuals = problem.likelihood.residuals(fitted)
    inputs = _inputs_table(problem, estimate)
    effective_parameters = float(np.clip(1 - inputs["sd_over_prior_sd"] ** 2, 0, 1).sum())
    p_value = goodness.p_value(residuals, residual_cov, effective_parameters)
    errors = goodness.relative_errors(fitted, problem.likelihood.observed)
    table = as_frame(observations).assign(
        fitted=fitted, unit=problem.predictor.units, relative_error=errors, residual=residuals
    )
    summary = [
        ("outcomes_fitted", len(table), "outcomes"),
        ("inputs_fitted", len(inputs), "inputs"),
        ("median_relative_error", pd.Series(abs(errors)).median(), "share"),
        ("largest_residual", abs(residuals).max(), "standard errors"),
        ("p_value_of_the_fit", p_value, "probability"),
    ]
    z = np.vstack([estimate.mode, estimate.draws])
    sets = sets_table(problem.predictor.space, problem.sets(z))
    fit_units = dict.fromkeys(("observed", "lower_95", "upper_95", "fitted"), UNIT_BY_ROW)
    input_units = dict.fromkeys(("lower_95", "upper_95"), OF_THE_INPUT)
    inputs_title = "Each input's best fit, 95% interval and prior"
    sets_title = "The best fit, and then sets that carry its uncertainty"
    parts = {
        "summary": Part.of_outcomes("The fit", summary),
        "fit": Part("Observed against fitted", table, "headline", fit_units),
        "parameters": Part(inputs_title, inputs, "headline", input_units, OF_THE_INPUT),
        "sets": Part(sets_title, sets, "bulk", {}, OF_THE_INPUT),
    }
    title = f"{scenario.name}: calibration to {len(table)} outcomes, {cohort.children:,} children"
    notes = [*_notes(scenario, problem, inputs, estimate), *problem.predictor.space.notes()]
    if p_value < goodness.POOR_BELOW_P:
        worst = int(np.argmax(abs(residuals)))
        row, figure, title = observations[worst], fitted[worst], f"POOR FIT. {title}"
        notes.insert(0, Alert("fitting.poor-fit", row=row.name, fitted=figure, seen=row.observed))
    return gather("calibration", title, scenario, settings, notes, parts)


@dataclass
class _Simulator:
    """Simulates a problem's outcomes at sets of z-scores, and counts the sets as progress."""

    problem: Problem
    cohort: Cohort
    run: Run
    checkpoint: Checkpoint | None = None
    advance: Callable[[int], None] = lambda sets: None

    def by_batch(self, z: Array, cohort: Cohort, batches: int) -> Array:
        predictor, sets = self.problem.predictor, self.problem.sets(z)
        readings = predictor.by_batch(sets, cohort, batches, silent(self.run), self.checkpoint)
        self.advance(len(sets))
        return readings

    def predict(self, z: Array, is_small: bool = False) -> Array:
        """Predict each observation, as [set, row], from the whole cohort or the search's share."""
        children = self.cohort.children
        if is_small:
            children = max(children // _SEARCH_DIVISOR, min(children, _MIN_SEARCH_CHILDREN))
        batches = min(max(children // _BATCH_CHILDREN, 1), BATCHES)
        cohort = replace(self.cohort, children=children)
        return self.problem.predictor.mean(self.by_batch(z, cohort, batches))

    def residuals(self, z: Array) -> Array:
        return self.problem.likelihood.residuals(self.predict(z, is_small=True))


def _sample(simulator: _Simulator, mode: Array, mode_cov: Array) -> tuple[Estimate, Array, Array]:
    """Sample the posterior. Also return the best fit's predictions and the residuals' covariance.

    The best fit is the search's mode or the emulator's, whichever the whole cohort prefers.
    """
    problem, cohort, run = simulator.problem, simulator.cohort, simulator.run
    predictor, likelihood, priors = problem.predictor, problem.likelihood, problem.priors
    deviations = predictor.deviations(simulator.by_batch(mode[None], cohort, BATCHES)[0])
    at_mode = simulator.predict(mode[None])[0]
    _refuse_unmeasured(predictor.observations, at_mode)
    cohorts = np.array([positions[0][0] for positions in predictor.positions])
    arms = np.array([repr((row.study, row.arm)) for row in predictor.observations])
    same_children = (cohorts[:, None] == cohorts) & (arms[:, None] == arms)
    residual_cov = likelihood.residual_cov(at_mode, deviations, same_children)
    anchor = likelihood.residuals(at_mode)
    estimate = estimation.sample_posterior(
        simulator.residuals, priors, mode, mode_cov, anchor, residual_cov, SETS, cohort.seed, run
    )
    at_emulated_mode = simulator.predict(estimate.mode[None])[0]
    emulated_squares = (np.append(likelihood.residuals(at_emulated_mode), estimate.mode) ** 2).sum()
    if emulated_squares > (np.append(anchor, mode) ** 2).sum():
        return replace(estimate, mode=mode), at_mode, residual_cov
    return estimate, at_emulated_mode, residual_cov


def _refuse_unmeasured(observations: Sequence[Observation], predicted: Array) -> None:
    for row, figure in zip(observations, predicted, strict=True):
        if not np.isfinite(figure):
            values = {"outcome": row.outcome, "months": row.months}
            raise InputError.coded("fitting.no-children", row.place, **values)


def _inputs_table(problem: Problem, estimate: Estimate) -> pd.DataFrame:
    priors, sd_ratio = problem.priors, estimate.draws.std(axis=0, ddof=1)
    lower, upper = np.quantile(priors.values(estimate.draws), [0.025, 0.975], axis=0)
    prior_limits = priors.values(np.outer(stats.norm.ppf([0.025, 0.975]), np.ones(len(sd_ratio))))
    return pd.DataFrame({"parameter": problem.names}).assign(
        best_fit=priors.values(estimate.mode),
        lower_95=lower,
        upper_95=upper,
        prior_lower_95=prior_limits[0],
        prior_upper_95=prior_limits[1],
        sd_over_prior_sd=sd_ratio,
        loose=sd_ratio > POORLY_IDENTIFIED_SD_RATIO,
    )


def _notes(
    scenario: Scenario, problem: Problem, inputs: pd.DataFrame, estimate: Estimate
) -> Iterator[Message]:
    settings, rows = scenario.values.calibration, problem.predictor.observations
    assert settings
    yield from problem.notes
    yield Message("fitting.outcomes-are-fitted")
    if names := list(inputs["parameter"][inputs["loose"]]):
        yield Message("fitting.mostly-prior", names=names, share=POORLY_IDENTIFIED_SD_RATIO)
    if settings.between_study_sd and any(row.study for row in rows):
        yield Message("fitting.between-study-sd", sd=settings.between_study_sd)
    if scenario.strategies and not all(row.cohort.strategy or row.cohort.care for row in rows):
        yield Message("fitting.shared-inputs")
    if names := list(inputs["parameter"][abs(estimate.mode) > _PRIOR_TAIL_Z]):
        yield Message("fitting.in-prior-tail", names=names)
    if estimate.emulator_rmse > _ROUGH_EMULATOR_RMSE:
        yield Message("fitting.rough-emulator", rmse=estimate.emulator_rmse)
    if problem.rows_held_out:
        yield Message("fitting.rows-held-out", rows=problem.rows_held_out)
    for row, reason in problem.predictor.refused:
        yield Message("fitting.row-left-out", row=row.name, reason=reason)
    if any(("calibration", key) in draft_of(scenario).entries for key in ("target", "grid")):
        yield Message("fitting.grid-not-used")
