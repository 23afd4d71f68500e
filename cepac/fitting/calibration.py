"""Calibration: the choice of method, and that of Ciaranello 2013 and beyond its grid."""

from concurrent.futures import Executor

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.engine.cohort import Cohort
from cepac.engine.curves import Curves
from cepac.evaluate.run import Run, as_run
from cepac.fitting import goodness, outcome_calibration, simulation_check
from cepac.fitting import posterior as bayes
from cepac.fitting.problem import is_asked_for
from cepac.fitting.search import Search, best_fit, search
from cepac.fitting.space import Space
from cepac.fitting.target import Observed, interval_counts, observe, prepared, refuse_cluster
from cepac.messages import InputError
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part
from cepac.results.classes import Calibration, gather
from cepac.scenario.fitted import Fitted, units_of_sets, with_set
from cepac.scenario.inputs import place_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.fitting import grid_values
from cepac.scenario_io.loading import ScenarioLike, load
from cepac.storage.output import PathLike


def calibrate(
    scenario: ScenarioLike = "unaids",
    *,
    posterior: bool = False,
    children: int = simulation_check.CHILDREN,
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
    threads : int, optional
        How many to use. By default, one for each processor.
    checkpoint : path, optional
        For a fit to outcomes, a file that keeps finished work, from which the same call resumes.
    executor : concurrent.futures.Executor, optional
        Where a fit to outcomes runs instead of on this machine's threads.
    progress : bool
        Whether to show a progress bar.
    run : Run, optional
        In place of those: workers, a listener to progress, and a way to cancel.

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
    if is_asked_for(scenario):
        return outcome_calibration.calibrate_outcomes(scenario, cohort, run)
    refuse_cluster(run)
    if checkpoint is not None:
        raise InputError("The search of a grid takes seconds, and has no checkpoint. Leave it out.")
    scenario, notes = prepared(scenario, "calibration", "unaids", ("target", "grid"))
    scenario, whole = observe(scenario, "calibration")
    scenario, observed = _at_target_ages(scenario, whole)
    space = Space.of(scenario, observed.ages[-1])
    curves = Curves(scenario, observed.start_age_months)
    if posterior:
        interval_counts(whole)  # any fault, before the search
    tolerance, max_rmse = scenario["calibration.tolerance"], scenario["calibration.max_rmse"]
    found = search(curves, space, observed, tolerance, max_rmse, run)
    ten_best = found.sets[space.columns].head(10).to_numpy()
    winners = {f"rank {rank}": values for rank, values in enumerate(ten_best, 1)}
    winners["continuous fit"] = continuous = best_fit(curves, space, observed)
    fits = curves.survival(space.inputs, np.array(list(winners.values())), observed.ages)

    continuous_rmse = float(goodness.rmse(fits[-1], observed.survival))
    summary = [
        ("sets_in_grid", space.size, "sets"),
        ("sets_accepted", len(found.sets), "sets"),
        ("best_rmse", found.sets["rmse"].min(), "difference in shares"),
        ("continuous_rmse", continuous_rmse, "difference in shares"),
    ]
    scenarios = {name: with_set(scenario, space.named(v), "") for name, v in winners.items()}
    title = f"Point by point: {next(iter(winners))}"
    parts = {
        "summary": Part.of_outcomes("The search", summary),
        "steps": Part(
            f"Parameter sets within {tolerance:g} of each target in turn", found.steps, "headline"
        ),
        **_set_parts(space, found, continuous),
        "fit": Part(title, observed.beside(fits[0]), "headline", other_unit="share"),
        "confirmation": simulation_check.confirm(scenarios, observed, cohort, run),
        "target": Part("The target", whole.curve),
    }
    notes += [*observed.notes(), *_search_notes(scenario, space, observed, found)]
    monthly = _monthly_curves(scenario, curves, space, observed, winners)
    if posterior:
        sampled = bayes.sample(curves, space, whole, cohort.seed, run)
        title = f"Posterior, from {sampled.walkers} walkers of {sampled.steps:,} steps"
        parts["posterior"] = Part(title, sampled.summary, "headline", other_unit=OF_THE_INPUT)
        units, ages = units_of_sets(space.columns), monthly["age_months"].tolist()
        parts["posterior_draws"] = Part("Draws from the posterior", sampled.draws, "bulk", units)
        drawn = curves.survival(space.inputs, sampled.draws.to_numpy(), ages)
        limits = np.quantile(drawn, [0.025, 0.975], axis=0)
        monthly["posterior_lower_survival"], monthly["posterior_upper_survival"] = limits
        notes += _posterior_notes(sampled)
    parts["survival"] = Part("Survival by month under each set", monthly, other_unit="share")
    settings = {"posterior": posterior, "children": cohort.children, "seed": cohort.seed}
    title = f"{scenario.name}: calibration of the untreated model, without ART"
    return gather("calibration", title, scenario, settings, notes, parts)


def _at_target_ages(scenario: Scenario, whole: Observed) -> tuple[Scenario, Observed]:
    """A curve from records is too rough to be met in every month, so it is met as bands end."""
    settings, key = scenario.values.calibration, "calibration.target_age_months"
    assert settings and settings.grid
    ages = settings.target_age_months
    if ages is None and whole.from_records:
        grid = grid_values(settings.grid)
        edges = {age for name, age in grid if name == "mortality.chronic_multiplier"}
        ages = tuple(age for age in whole.ages[1:] if age in edges or age == whole.ages[-1])
        source = "derived: where the grid's chronic bands and the records end"
        scenario = scenario.replace({key: ages, "sources": {key: source}})
    if ages is None:
        return scenario, whole
    if not set(ages) <= set(whole.ages) or max(ages, default=0) <= whole.start_age_months:
        raise InputError(
            f"{place_of(scenario, key)}: choose ages that the target has, one at least after its "
            f"start. It has: {', '.join(map(str, whole.ages))}."
        )
    return scenario, whole.at(list(ages))


def _set_parts(space: Space, found: Search, continuous: Array) -> dict[str, Part]:
    accepted = found.sets[space.columns]
    ranges = pd.DataFrame({"input": space.columns}).assign(
        grid_lowest=[values[0] for values in space.values],
        grid_highest=[values[-1] for values in space.values],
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
        "sets": Part("Accepted sets, best first", found.sets, "bulk", units_of_sets(space.columns)),
    }
    if found.sets.empty:
        miss = pd.DataFrame(found.nearest_miss.items(), columns=["input", "nearest_value"])
        parts["nearest_miss"] = Part("The nearest miss", miss, "headline", other_unit=OF_THE_INPUT)
        del parts["ten_best"]
    return parts


def _monthly_curves(
    scenario: Scenario, curves: Curves, space: Space, observed: Observed, winners: dict[str, Array]
) -> pd.DataFrame:
    ages = list(range(observed.start_age_months, scenario.values.end_age_months + 1))
    is_mean = np.array([fitted.key == "cd4.mean_pct" for fitted in space.inputs])
    sets = {
        **winners,
        "lowest mortality": np.where(is_mean, space.highest, space.lowest),
        "highest mortality": np.where(is_mean, space.lowest, space.highest),
    }
    shares = curves.survival(space.inputs, np.array(list(sets.values())), ages)
    plain = [Fitted("mortality.acute_multiplier"), Fitted("mortality.chronic_multiplier", 0)]
    columns = {"no_multipliers": curves.survival(plain, np.ones((1, 2)), ages)[0]}
    columns |= {name.replace(" ", "_"): row for name, row in zip(sets, shares, strict=True)}
    return pd.DataFrame(columns, ages).add_suffix("_survival").reset_index(names="age_months")


def _search_notes(scenario: Scenario, space: Space, observed: Observed, found: Search) -> list[str]:
    notes = [
        "The parameter sets are fitted to the target, so their agreement with it is no validation."
    ]
    if found.sets.empty:
        step, _, _, target, nearest = found.steps.iloc[-1]
        notes.insert(
            0,
            f"NO SET FITS. The search ends at {step}, where the nearest miss gives {nearest:.4f} "
            f"against {target:g}. Widen the grid, or raise calibration.tolerance and "
            "calibration.max_rmse. The continuous fit shows how near these ranges can come.",
        )
    targets = sum(age > observed.start_age_months for age in observed.ages)
    if len(space.free) > targets:
        notes.append(
            f"{targets} targets cannot pin down {len(space.free)} inputs: many sets fit about "
            "equally well, and the continuous fit is only one of them. The posterior (--posterior) "
            "shows which inputs the data do narrow down."
        )
    if observed.ages[-1] < scenario.values.end_age_months:
        notes.append(
            f"The target ends at {observed.ages[-1]} months. Any later bands of the grid "
            "are not fitted, and keep the scenario's values."
        )
    return notes


def _posterior_notes(sampled: bayes.Posterior) -> list[str]:
    loose = sampled.summary["input"][sampled.summary["loose"]]
    verdict = "The sampler has converged"
    if not sampled.converged:
        verdict = "DO NOT USE THE INTERVALS: the sampler has not converged"
    return [
        "The prior is uniform over each input's range, within the order of the chronic multipliers "
        "if they must keep one. The likelihood is binomial, for the deaths among those at risk "
        f"between target ages. {verdict} (it needs R-hat below {bayes.MAX_R_HAT} and "
        f"{bayes.MIN_EFFECTIVE_DRAWS} effective draws).",
        f"Poorly identified inputs, which keep over {bayes.LOOSE_SPREAD:.0%} of the prior's SD: "
        f"{', '.join(loose) or 'none'}.",
    ]
