"""Validation: the choice of method, and that of Ciaranello 2013, against the source data."""

from concurrent.futures import Executor
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac.engine.cohort import Cohort
from cepac.engine.curves import Curves
from cepac.engine.exact import expected_counts
from cepac.engine.rates import rate_of
from cepac.engine.solvable import solvable_model
from cepac.evaluate.run import Run, as_run
from cepac.fitting import goodness, simulation_check
from cepac.fitting.evidence import is_asked_for, validate_outcomes
from cepac.fitting.target import Observed, observe, prepared, refuse_cluster
from cepac.messages import InputError
from cepac.outcomes import tables
from cepac.outcomes.contents import Part
from cepac.results.classes import Validation, gather
from cepac.scenario.fitted import Fitted, with_set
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
    children: int = simulation_check.CHILDREN,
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
    threads : int, optional
        How many to use. By default, one for each processor.
    executor : concurrent.futures.Executor, optional
        Where studies are run instead of on this machine's threads.
    progress : bool
        Whether to show a progress bar.
    run : Run, optional
        In place of those: workers, a listener to progress, and a way to cancel.

    Returns
    -------
    Validation
        Observed and predicted outcomes, or the fit of the base inputs and of every set searched.

    Examples
    --------
    >>> len(cepac.validate("iedea", children=1_000).sets)
    3672
    """
    given = {"validation.evidence": evidence, "validation.studies": studies}
    cohort, scenario = Cohort.checked(children, seed), with_settings(load(scenario), given)
    run = as_run(run, threads, executor, progress)
    if is_asked_for(scenario):
        return validate_outcomes(scenario, cohort, run)
    refuse_cluster(run)
    scenario, notes = prepared(scenario, "validation", "iedea", ("target", *_GRID_KEYS))
    scenario, observed = observe(scenario, "validation")
    max_rmse = scenario["validation.max_rmse"]
    sets = _search(scenario, observed)
    sets["fits"] = sets["rmse"] < max_rmse
    winners = {"base inputs": scenario, "best set": _with_set(scenario, sets.iloc[0])}
    base, best = map(observed.solved, winners.values())
    summary = [
        ("base_rmse", float(goodness.rmse(base, observed.survival)), "difference in shares"),
        ("best_rmse", sets["rmse"][0], "difference in shares"),
        ("sets_searched", len(sets), "sets"),
        ("sets_that_fit", sets["fits"].sum(), "sets"),
    ]
    curves = observed.curve.rename(columns={"survival": "target_survival"})
    curves["base_survival"], curves["best_survival"] = base, best
    by_set = [_event_rates(name, winner, observed) for name, winner in winners.items()]
    rates = pd.concat(by_set, ignore_index=True)
    ages = f"{observed.start_age_months} to {observed.ages[-1]} months"
    on_survival = f"Survival, {ages}: a parameter set fits if its RMSE is below {max_rmse:g}"
    on_events = f"First events per 100 person-years at risk, {ages}"
    parts = {
        "summary": Part.of_outcomes(on_survival, summary),
        "ten_best": Part("The ten best parameter sets", sets.head(10), "headline", _UNITS),
        "event_rates": Part(on_events, rates, "headline"),
        "confirmation": simulation_check.confirm(winners, observed, cohort, run),
        "survival": Part("Target and model survival", curves, other_unit="share"),
        "fit": Part("The base inputs, point by point", observed.beside(base), other_unit="share"),
        "sets": Part("Every set, best first", sets, "bulk", _UNITS),
    }
    notes += [
        *observed.notes(),
        "Only the base inputs are validated: the best set is fitted to the target. Event rates "
        f"are set beside the model's own input risks, and fit within "
        f"{scenario['validation.event_tolerance']:.0%}. The model runs low because it allows "
        "one event a month.",
    ]
    settings = {"children": cohort.children, "seed": cohort.seed}
    title = f"{scenario.name}: validation of the untreated model, without ART"
    return gather("validation", title, scenario, settings, notes, parts)


def _search(scenario: Scenario, observed: Observed) -> pd.DataFrame:
    means, slowing_ages, declines = (sorted(set(scenario[f"validation.{k}"])) for k in _GRID_KEYS)
    size = len(means) * len(slowing_ages) * len(declines) * (len(declines) - 1) // 2
    if not 0 < size <= limits.SETS_KEPT or slowing_ages[0] == 0:
        raise InputError(
            f"{place_of(scenario, 'validation.points_per_month')}: the search has {size:,} sets, "
            f"and may have 1 to {limits.SETS_KEPT:,}. Give at least one mean_pct, one "
            "slowing_age_months (all above 0) and two points_per_month, and not too many."
        )
    curves = Curves(scenario, observed.start_age_months)
    pairs = list(combinations(declines, 2))
    values = np.array([(mean, early, late) for mean in means for late, early in pairs])
    frames = []
    for age in slowing_ages:
        survival = curves.survival(_fitted(age), values, observed.ages)
        frame = pd.DataFrame(values, columns=[_INPUTS[0], *_INPUTS[2:]])
        frame.insert(1, _INPUTS[1], age)
        frames.append(frame.assign(rmse=goodness.rmse(survival, observed.survival)))
    return pd.concat(frames).sort_values("rmse", kind="stable", ignore_index=True)


def _fitted(slowing_age_months: int) -> list[Fitted]:
    declines = [Fitted("cd4.decline", age) for age in (0, slowing_age_months)]
    return [Fitted("cd4.mean_pct"), *declines]


def _with_set(scenario: Scenario, row: "pd.Series[float]") -> Scenario:
    mean, age, early, late = row[_INPUTS]
    columns = [fitted.column for fitted in _fitted(int(age))]
    values = dict(zip(columns, (mean, early, late), strict=True))
    return with_set(scenario, values, "fitted: best set of `cepac validate`")


def _event_rates(name: str, scenario: Scenario, observed: Observed) -> pd.DataFrame:
    """The inputs are averaged over the strata that the cohort occupies in each month."""
    counts = expected_counts(solvable_model(scenario))
    layout = counts.layout
    months = (layout.ages >= observed.start_age_months) & (layout.ages < observed.ages[-1])
    columns = {key: values[..., months] for key, values in tables.event_counts(counts).items()}
    risks = scenario.values.events.risk.at(
        cd4_pct_from=layout.pct_edges, event=layout.events, age_from_months=layout.ages[months]
    )

    def per_100(events: np.ndarray, years: np.ndarray) -> np.ndarray:
        total = years.sum(axis=(0, 2))
        return 100 * events.sum(axis=(0, 2)) / np.where(total > 0, total, np.nan)

    given = per_100(12 * rate_of(risks) * columns["person_years"], columns["person_years"])
    model = per_100(columns["first_events"], columns["person_years_at_risk"])
    deviation = goodness.deviation_pct(model, given)
    fits = deviation <= 100 * scenario["validation.event_tolerance"]
    rates = pd.DataFrame({"set": name, "event": layout.events})
    return rates.assign(input_rate=given, model_rate=model, deviation_pct=deviation, fits=fits)
