"""`validate`, and its method for untreated survival, after Ciaranello 2013."""

from concurrent.futures import Executor
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac.engine.cohort import Cohort
from cepac.engine.curves import Curves
from cepac.engine.exact import expected_counts, solvable_inputs
from cepac.engine.units import rate_of
from cepac.evaluate.run import Run, as_run
from cepac.fitting import goodness
from cepac.fitting.evidence import predicts_studies, validate_outcomes
from cepac.fitting.grid import rmse_by_set
from cepac.fitting.target import CHILDREN, SurvivalTarget, confirm_by_simulation, load_target
from cepac.messages import InputError, Message
from cepac.outcomes import tables
from cepac.outcomes.contents import Part
from cepac.results.classes import Validation, gather
from cepac.scenario.fitted import FittedInput, with_set
from cepac.scenario.inputs import place_of
from cepac.scenario.preparing import with_settings
from cepac.scenario.scenario import Scenario
from cepac.scenario_io.loading import ScenarioLike, load

_GRID_KEYS = ("mean_pct", "slowing_age_months", "points_per_month")
_INPUTS = ["cd4_mean_pct", "slowing_age_months", "early_cd4_decline", "late_cd4_decline"]
_UNITS = dict(zip(_INPUTS, ("CD4%", "months", "CD4% a month", "CD4% a month"), strict=True))


def validate(
    scenario: ScenarioLike = "iedea",
    *,
    evidence: bool | None = None,
    studies: Any = None,
    children: int = CHILDREN,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
) -> Validation:
    """Set a scenario's predictions beside published cohorts, or beside your own.

    Without `evidence` or `studies` it has the method of Ciaranello 2013: it holds the untreated
    model to `validation.target`, and searches CD4% at entry and its decline.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario.
    evidence : bool, optional
        Whether to predict the bundled studies. By default `validation.evidence`, which is true
        for `routine-care` and all that extends it.
    studies : path, list of rows or DataFrame, optional
        Your own observed outcomes. By default, `validation.studies`.
    children : int
        The size of each study's simulation, or of the one that checks the exact fit.
    seed : int
        Picks the random numbers.
    threads, executor, progress, run : optional
        How it is run: see `Run`.

    Returns
    -------
    Validation
        Observed and predicted outcomes, or the fit of the base inputs and of every set searched.

    Examples
    --------
    >>> len(cepac.validate("iedea", children=1_000).sets)
    3672
    """
    arguments = {"validation.evidence": evidence, "validation.studies": studies}
    cohort, scenario = Cohort.checked(children, seed), with_settings(load(scenario), arguments)
    run = as_run(run, threads, executor, progress)
    if predicts_studies(scenario):
        return validate_outcomes(scenario, cohort, run)
    scenario, target, notes = load_target(scenario, "validation", "iedea", _GRID_KEYS, run)
    max_rmse = scenario["validation.max_rmse"]
    sets = _search(scenario, target, run)
    sets["fits"] = sets["rmse"] < max_rmse
    scenarios = {"base inputs": scenario, "best set": _with_set(scenario, sets.iloc[0])}
    base, best = map(target.exact_survival, scenarios.values())
    summary = [
        ("base_rmse", float(goodness.rmse(base, target.survival)), "difference in shares"),
        ("best_rmse", sets["rmse"][0], "difference in shares"),
        ("sets_searched", len(sets), "sets"),
        ("sets_that_fit", sets["fits"].sum(), "sets"),
    ]
    curves = target.curve.rename(columns={"survival": "target_survival"})
    curves["base_survival"], curves["best_survival"] = base, best
    by_set = [_event_rates(name, case, target) for name, case in scenarios.items()]
    rates = pd.concat(by_set, ignore_index=True)
    ages = f"{target.start_age_months} to {target.ages[-1]} months"
    survival_title = f"Survival, {ages}: a parameter set fits if its RMSE is below {max_rmse:g}"
    events_title = f"First events per 100 person-years at risk, {ages}"
    parts = {
        "summary": Part.of_outcomes(survival_title, summary),
        "ten_best": Part("The ten best parameter sets", sets.head(10), "headline", _UNITS),
        "event_rates": Part(events_title, rates, "headline"),
        "confirmation": confirm_by_simulation(scenarios, target, cohort, run),
        "survival": Part("Target and model survival", curves, other_unit="share"),
        "fit": Part("The base inputs, point by point", target.graded(base), other_unit="share"),
        "sets": Part("Every set, best first", sets, "bulk", _UNITS),
    }
    tolerance = scenario["validation.event_tolerance"]
    notes.append(Message("fitting.only-base-validated", tolerance=tolerance))
    settings = {"children": cohort.children, "seed": cohort.seed}
    title = f"{scenario.name}: validation of the untreated model, without ART"
    return gather("validation", title, scenario, settings, notes, parts)


def _search(scenario: Scenario, target: SurvivalTarget, run: Run) -> pd.DataFrame:
    means, slowing_ages, declines = (sorted(set(scenario[f"validation.{k}"])) for k in _GRID_KEYS)
    size = len(means) * len(slowing_ages) * len(declines) * (len(declines) - 1) // 2
    if not 0 < size <= limits.SETS_KEPT or slowing_ages[0] == 0:
        place = place_of(scenario, "validation.points_per_month")
        raise InputError.coded("fitting.bad-search", place, size=size, limit=limits.SETS_KEPT)
    curves = Curves(scenario, target.start_age_months)
    pairs = list(combinations(declines, 2))
    values = np.array([(mean, early, late) for mean in means for late, early in pairs])
    frames = []
    for age in slowing_ages:
        frame = pd.DataFrame(values, columns=[_INPUTS[0], *_INPUTS[2:]])
        frame.insert(1, _INPUTS[1], age)
        frames.append(frame.assign(rmse=rmse_by_set(curves, _cd4_inputs(age), values, target, run)))
    return pd.concat(frames).sort_values("rmse", kind="stable", ignore_index=True)


def _cd4_inputs(slowing_age_months: int) -> list[FittedInput]:
    declines = [FittedInput("cd4.decline", age) for age in (0, slowing_age_months)]
    return [FittedInput("cd4.mean_pct"), *declines]


def _with_set(scenario: Scenario, row: "pd.Series[float]") -> Scenario:
    mean, age, early, late = row[_INPUTS]
    columns = [fitted.column for fitted in _cd4_inputs(int(age))]
    values = dict(zip(columns, (mean, early, late), strict=True))
    return with_set(scenario, values, "fitted: best set of `cepac validate`")


def _event_rates(name: str, scenario: Scenario, target: SurvivalTarget) -> pd.DataFrame:
    """Compare the model's event rates with its inputs, averaged over the strata occupied."""
    counts = expected_counts(solvable_inputs(scenario))
    layout = counts.layout
    months = (layout.ages >= target.start_age_months) & (layout.ages < target.ages[-1])
    columns = {key: values[..., months] for key, values in tables.event_counts(counts).items()}
    risks = scenario.values.events.risk.at(
        cd4_pct_from=layout.pct_edges, event=layout.events, age_from_months=layout.ages[months]
    )

    def per_100(events: np.ndarray, years: np.ndarray) -> np.ndarray:
        total = years.sum(axis=(0, 2))
        return 100 * events.sum(axis=(0, 2)) / np.where(total > 0, total, np.nan)

    input_rate = per_100(12 * rate_of(risks) * columns["person_years"], columns["person_years"])
    model_rate = per_100(columns["first_events"], columns["person_years_at_risk"])
    deviation = goodness.deviation_pct(model_rate, input_rate)
    fits = deviation <= 100 * scenario["validation.event_tolerance"]
    rates = pd.DataFrame({"set": name, "event": layout.events})
    return rates.assign(
        input_rate=input_rate, model_rate=model_rate, deviation_pct=deviation, fits=fits
    )
