"""`calibrate`, and its method for untreated survival, after Ciaranello 2013."""

from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.engine.cohort import Cohort
from cepac.engine.curves import Curves
from cepac.evaluate.run import Run, as_run
from cepac.fitting import goodness
from cepac.fitting import posterior as bayes
from cepac.fitting.grid import Grid, Search, continuous_fit, search
from cepac.fitting.outcome_calibration import calibrate_outcomes, fits_outcomes
from cepac.fitting.target import CHILDREN, SurvivalTarget, confirm_by_simulation, load_target
from cepac.messages import Alert, InputError, Message
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part
from cepac.results.classes import Calibration, gather
from cepac.scenario.fitted import FittedInput, units_of_sets, with_set
from cepac.scenario.inputs import place_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.fitting import grid_values
from cepac.scenario_io.loading import ScenarioLike, load
from cepac.storage.output import PathLike


def calibrate(
    scenario: ScenarioLike = "unaids",
    *,
    posterior: bool = False,
    children: int = CHILDREN,
    seed: int = 0,
    threads: int | None = None,
    checkpoint: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
) -> Calibration:
    """Fit the inputs of `calibration.vary` to `calibration.outcomes`, with or without ART.

    A scenario without those keys has the method of Ciaranello 2013: it searches
    `calibration.grid` for the untreated models that meet `calibration.target`.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario.
    posterior : bool
        Whether the grid's search samples a Bayesian posterior too, for credible intervals. A fit
        to outcomes always has intervals.
    children : int
        The size of the simulation that checks the fit. A search among outcomes uses a quarter.
    seed : int
        Picks the random numbers.
    checkpoint : path, optional
        For a fit to outcomes, a file that keeps finished work, from which the same call resumes.
    threads, executor, progress, run : optional
        How it is run: see `Run`.

    Returns
    -------
    Calibration
        A best fit, and sets of inputs that carry its uncertainty into `psa`.

    Examples
    --------
    >>> grid = [{"input": "cd4.mean_pct", "lowest": 40, "highest": 44, "step": 1}]
    >>> scenario = cepac.load("unaids").replace({"calibration.grid": grid})
    >>> cepac.calibrate(scenario, children=1_000).best_scenario["cd4.mean_pct"]
    42.0
    """
    cohort, scenario = Cohort.checked(children, seed), load(scenario)
    run = as_run(run, threads, executor, progress, checkpoint)
    if fits_outcomes(scenario):
        return calibrate_outcomes(scenario, cohort, run)
    if checkpoint is not None:
        raise InputError("The search of a grid takes seconds, and has no checkpoint. Leave it out.")
    scenario, full_target, notes = load_target(scenario, "calibration", "unaids", ["grid"], run)
    scenario, target = _at_target_ages(scenario, full_target)
    grid = Grid.of(scenario, target.ages[-1])
    curves = Curves(scenario, target.start_age_months)
    if posterior:
        bayes.interval_counts(full_target)  # any fault, before the search
    tolerance, max_rmse = scenario["calibration.tolerance"], scenario["calibration.max_rmse"]
    result = search(curves, grid, target, tolerance, max_rmse, run)
    ten_best = result.sets[grid.columns].head(10).to_numpy()
    best_sets = {f"rank {rank}": values for rank, values in enumerate(ten_best, 1)}
    best_sets["continuous fit"] = continuous = continuous_fit(curves, grid, target, run)
    fits = curves.survival(grid.inputs, np.array(list(best_sets.values())), target.ages)

    continuous_rmse = float(goodness.rmse(fits[-1], target.survival))
    summary = [
        ("sets_in_grid", grid.size, "sets"),
        ("sets_accepted", len(result.sets), "sets"),
        ("best_rmse", result.sets["rmse"].min(), "difference in shares"),
        ("continuous_rmse", continuous_rmse, "difference in shares"),
    ]
    scenarios = {name: with_set(scenario, grid.named(v), "") for name, v in best_sets.items()}
    title = f"Point by point: {next(iter(best_sets))}"
    parts = {
        "summary": Part.of_outcomes("The search", summary),
        "steps": Part(
            f"Parameter sets within {tolerance:g} of each target in turn", result.steps, "headline"
        ),
        **_set_parts(grid, result, continuous),
        "fit": Part(title, target.graded(fits[0]), "headline", other_unit="share"),
        "confirmation": confirm_by_simulation(scenarios, target, cohort, run),
        "target": Part("The target", full_target.curve),
    }
    notes += _search_notes(scenario, grid, target, result)
    monthly = _monthly_curves(scenario, curves, grid, target, best_sets)
    if posterior:
        sampled = bayes.sample(curves, grid, full_target, cohort.seed, run)
        title = f"Posterior, from {sampled.walkers} walkers of {sampled.steps:,} steps"
        parts["posterior"] = Part(title, sampled.summary, "headline", other_unit=OF_THE_INPUT)
        units, ages = units_of_sets(grid.columns), monthly["age_months"].tolist()
        parts["posterior_draws"] = Part("Draws from the posterior", sampled.draws, "bulk", units)
        survival_draws = curves.survival(grid.inputs, sampled.draws.to_numpy(), ages)
        limits = np.quantile(survival_draws, [0.025, 0.975], axis=0)
        monthly["posterior_lower_survival"], monthly["posterior_upper_survival"] = limits
        notes += _posterior_notes(sampled)
    parts["survival"] = Part("Survival by month under each set", monthly, other_unit="share")
    settings = {"posterior": posterior, "children": cohort.children, "seed": cohort.seed}
    title = f"{scenario.name}: calibration of the untreated model, without ART"
    return gather("calibration", title, scenario, settings, notes, parts)


def _at_target_ages(
    scenario: Scenario, full_target: SurvivalTarget
) -> tuple[Scenario, SurvivalTarget]:
    """Choose the ages to fit. A Kaplan-Meier curve is rough, so it is fitted where bands end."""
    settings, key = scenario.values.calibration, "calibration.target_age_months"
    assert settings and settings.grid
    ages = settings.target_age_months
    if ages is None and full_target.from_records:
        cells = grid_values(settings.grid)
        edges = {age for name, age in cells if name == "mortality.chronic_multiplier"}
        ages = tuple(
            age for age in full_target.ages[1:] if age in edges or age == full_target.ages[-1]
        )
        source = "derived: where the grid's chronic bands and the records end"
        scenario = scenario.replace({key: ages, "sources": {key: source}})
    if ages is None:
        return scenario, full_target
    known, start = full_target.ages, full_target.start_age_months
    if not set(ages) <= set(known) or max(ages, default=0) <= start:
        raise InputError.coded("fitting.bad-target-ages", place_of(scenario, key), ages=known)
    return scenario, full_target.at_ages(list(ages))


def _set_parts(grid: Grid, result: Search, continuous: Array) -> dict[str, Part]:
    accepted = result.sets[grid.columns]
    ranges = pd.DataFrame({"input": grid.columns}).assign(
        grid_lowest=[values[0] for values in grid.values],
        grid_highest=[values[-1] for values in grid.values],
        accepted_lowest=accepted.min().to_numpy(),
        accepted_highest=accepted.max().to_numpy(),
        continuous_fit=continuous,
    )
    ten_best = accepted.head(10).T.rename(columns=lambda row: f"rank_{row + 1}")
    ten_best = ten_best.reset_index(names="input")
    parts = {
        "ten_best": Part(
            "The ten best parameter sets", ten_best, "headline", other_unit=OF_THE_INPUT
        ),
        "ranges": Part("Each input's range", ranges, "headline", other_unit=OF_THE_INPUT),
        "sets": Part("Accepted sets, best first", result.sets, "bulk", units_of_sets(grid.columns)),
    }
    if result.sets.empty:
        miss = pd.DataFrame(result.nearest_miss.items(), columns=["input", "nearest_value"])
        parts["nearest_miss"] = Part("The nearest miss", miss, "headline", other_unit=OF_THE_INPUT)
        del parts["ten_best"]
    return parts


def _monthly_curves(
    scenario: Scenario,
    curves: Curves,
    grid: Grid,
    target: SurvivalTarget,
    best_sets: dict[str, Array],
) -> pd.DataFrame:
    ages = list(range(target.start_age_months, scenario.values.end_age_months + 1))
    is_mean = np.array([fitted.key == "cd4.mean_pct" for fitted in grid.inputs])
    sets = {
        **best_sets,
        "lowest mortality": np.where(is_mean, grid.highest, grid.lowest),
        "highest mortality": np.where(is_mean, grid.lowest, grid.highest),
    }
    shares = curves.survival(grid.inputs, np.array(list(sets.values())), ages)
    multipliers = [
        FittedInput("mortality.acute_multiplier"),
        FittedInput("mortality.chronic_multiplier", 0),
    ]
    columns = {"no_multipliers": curves.survival(multipliers, np.ones((1, 2)), ages)[0]}
    columns |= {name.replace(" ", "_"): row for name, row in zip(sets, shares, strict=True)}
    return pd.DataFrame(columns, ages).add_suffix("_survival").reset_index(names="age_months")


def _search_notes(
    scenario: Scenario, grid: Grid, target: SurvivalTarget, result: Search
) -> Iterator[Message]:
    if result.sets.empty:
        *_, wanted, nearest = result.steps.iloc[-1]
        yield Alert("fitting.no-set-fits", step=result.last_step, nearest=nearest, target=wanted)
    yield Message("fitting.sets-are-fitted")
    targets = sum(age > target.start_age_months for age in target.ages)
    if len(grid.free) > targets:
        yield Message("fitting.under-determined", count=targets, inputs=len(grid.free))
    if target.ages[-1] < scenario.values.end_age_months:
        yield Message("fitting.later-bands-fixed", age=target.ages[-1])


def _posterior_notes(sampled: bayes.Posterior) -> Iterator[Message]:
    code = "fitting.has-converged" if sampled.converged else "fitting.has-not-converged"
    convergence = Message(code, r_hat=bayes.MAX_R_HAT, draws=bayes.MIN_EFFECTIVE_DRAWS)
    yield Message("fitting.posterior-method", convergence=convergence)
    names = list(sampled.summary["input"][sampled.summary["loose"]])
    code = "fitting.poorly-identified" if names else "fitting.all-identified"
    yield Message(code, names=names, share=bayes.POORLY_IDENTIFIED_SD_RATIO)
