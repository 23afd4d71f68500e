"""Each programme in each country: infections, deaths, and the share of cost that output repays."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from cepac import limits
from cepac.adult.results import Figure, answer, beside_published, gather_result, strategy_label
from cepac.adult.scale_up.inputs import ScaleUpInputs, Values
from cepac.adult.scale_up.outcomes import (
    ASSUMED,
    declared_outcomes,
    derived_notes,
    figures_of,
    printed_by_country,
)
from cepac.adult.scale_up.projection import Projection, project_countries, transition_table
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.evaluate.run import Run, as_run
from cepac.evaluate.workers import spread_with_progress
from cepac.messages import Message, Place
from cepac.outcomes.contents import Part
from cepac.results.base import Analysis
from cepac.scenario.inputs import Inputs
from cepac.scenario.preparing import overridden_notes
from cepac.scenario_io.loading import load_as
from cepac.storage.output import PathLike

Programmes = dict[str, Values]  # by strategy
Projections = dict[tuple[str, str], Projection]  # by country and strategy

_BY = ["country", "strategy"]
_MONEY = ["discounted_output", "discounted_cost"]
_AGREEMENT = 0.0002  # with a figure that is printed to 0.0001
_SHARES = (
    *("coverage", "incidence_with_entrants", "deferred_share", "simulated_prevalence"),
    *("derived", "printed"),
)
_PEOPLE = (
    *("adults", "entrants", "turned_50", "cumulative_deaths", "simulated_deaths"),
    "deaths_averted_against_none",
)
_NOTES = (Message("adult.scale-up-replicated"), *ASSUMED, Message("adult.scale-up-mismatch"))


def art_scale_up(
    scenario: PathLike | Inputs[Any] = "art-scale-up",
    *,
    individuals: int = 100_000,
    seed: int = 0,
    run: Run | None = None,
) -> Analysis:
    """Project each country's epidemic and economy under each strategy of access to ART.

    Parameters
    ----------
    scenario : str, path or inputs
        The bundled name, a scenario file or workbook, or inputs from `cepac.adult.load`.
    individuals : int
        The size of each country's microsimulation at the start, or 0 for none.
    seed : int
        Picks the microsimulation's random numbers.
    run : Run, optional
        Workers, a listener to progress, and a way to cancel. By default, one thread.

    Returns
    -------
    Analysis
        Prevalence, deaths, output and costs, by country and strategy.

    Examples
    --------
    >>> cepac.adult.art_scale_up(individuals=0).kind
    'art-scale-up'
    """
    inputs = load_as(ScaleUpInputs, scenario)
    individuals = limits.whole_number("individuals", individuals, 0, limits.ADULT_AGENTS // 5)
    seed = limits.whole_number("seed", seed, 0, limits.SEED)
    values, run = inputs.values, as_run(Run(1) if run is None else run)
    space, uses_printed = ParameterSpace.of(inputs), printed_by_country(inputs)
    programmes = {name or strategy_label(inputs): case for name, case in space.base_values.items()}
    projections = _project(programmes, uses_printed, 0, seed, run)
    steps = _steps_table(projections)
    outcomes = _outcomes_table(projections, values.reference_strategy)
    summary, totals = outcomes.drop(columns=_MONEY), outcomes[[*_BY, *_MONEY]]
    against = f", and against {values.reference_strategy}" if "cost_recovery" in summary else ""
    parts = {
        "summary": Part(f"Adults aged 15 to 49, at the end{against}", summary, "headline"),
        "steps": Part("Each step, by the year in which it ends", steps),
        "economics": Part("Output and the cost of ART, over the whole run", totals),
    }
    if individuals:
        simulated = _steps_table(_project(programmes, uses_printed, individuals, seed, run))
        last = simulated.groupby(_BY, sort=False).tail(1).reset_index(drop=True)
        check = summary[[*_BY, "prevalence", "deaths"]].assign(
            simulated_prevalence=last["prevalence"], simulated_deaths=last["cumulative_deaths"]
        )
        title = f"Expected counts beside a microsimulation of {individuals:,} individuals"
        parts["microsimulation"] = Part(title, check, "headline")
        parts["simulated_steps"] = Part("Each step of the microsimulation", simulated, "bulk")
    cells = transition_table(values, uses_printed)
    parts["transitions"] = Part("Five-year probabilities, derived and as printed", cells, "bulk")
    units = dict.fromkeys(_SHARES, "share") | dict.fromkeys(_PEOPLE, "people")
    units |= {name: outcome.unit for name, outcome in declared_outcomes(inputs).items()}
    units["age_from_years"] = "years"
    notes = [*overridden_notes(inputs), *_cost_notes(programmes, steps), *_printed_notes(cells)]
    notes += [*derived_notes(uses_printed), *_NOTES]
    if "cost_recovery" in summary:
        notes.insert(0, answer(*_finding(summary, values.reference_strategy)))
    elif len(programmes) > 1:
        notes.insert(0, Message("adult.no-reference"))
    published = beside_published(values, _comparable_figures(steps, summary), units)
    # The rule of infection was chosen knowing this figure, which an older copy does not mark.
    is_change = published["indicator"] == "incidence_change"
    published["fitted"] |= is_change & (published["published"] == -0.6)
    settings = {"individuals": individuals, "seed": seed}
    return gather_result(inputs, "expected counts", settings, notes, parts, published, units)


def _finding(summary: pd.DataFrame, reference: str) -> Iterator[Message]:
    """Say where each strategy that costs more than the reference pays for itself."""
    yield Message("adult.cost-recovery", reference=reference)
    if (costlier := summary.dropna(subset="cost_recovery")).empty:
        yield Message("adult.none-costs-more")
    for strategy, rows in costlier.groupby("strategy", sort=False):
        pays, countries = rows["cost_recovery"] >= 1, rows["country"].str.title()
        code = "adult.pays-everywhere" if pays.all() else "adult.pays-in-some"
        code = code if pays.any() else "adult.pays-nowhere"
        yield Message(code, strategy=strategy, countries=countries[pays], others=countries[~pays])


def _project(
    programmes: Programmes, uses_printed: dict[str, bool], individuals: int, seed: int, run: Run
) -> Projections:
    """Project every programme in every country, by microsimulation if there are individuals."""
    project = partial(
        project_countries, uses_printed=uses_printed, individuals=individuals, seed=seed
    )
    results = spread_with_progress(run, project, list(programmes.values()), "runs")
    by_strategy = dict(zip(programmes, results, strict=True))
    return {
        (country, strategy): projections[country]
        for country in uses_printed
        for strategy, projections in by_strategy.items()
        if country in projections
    }


def _steps_table(projections: Projections) -> pd.DataFrame:
    table = pd.DataFrame(
        {"country": country, "strategy": strategy, **row}
        for (country, strategy), projection in projections.items()
        for row in projection.rows
    )
    return table.assign(cumulative_deaths=table.groupby(_BY)["deaths"].cumsum())


def _outcomes_table(projections: Projections, reference: str) -> pd.DataFrame:
    return pd.DataFrame(
        {"country": country, "strategy": strategy, "year": projection.rows[-1]["year"]}
        | figures_of(projection, projections.get((country, reference)))
        for (country, strategy), projection in projections.items()
    )


def _printed_notes(cells: pd.DataFrame) -> list[Message]:
    used = cells.dropna(subset="printed")
    agree = ((used["derived"] - used["printed"]).abs() <= _AGREEMENT).sum()
    counts = {"countries": used["country"].unique(), "agree": agree, "total": len(used)}
    return [Message("adult.uses-printed", **counts)] if len(used) else []


def _cost_notes(programmes: Programmes, steps: pd.DataFrame) -> list[Message]:
    starts = steps.groupby(_BY).head(-1)
    deferred = starts.groupby("strategy", sort=False)["deferred_share"].max()
    return [
        Message("adult.deferred-are-paid", Place.of(origin=str(name)), share=share)
        for name, share in deferred.items()
        if share > programmes[str(name)].programme.early_treated_share
    ]


def _comparable_figures(steps: pd.DataFrame, summary: pd.DataFrame) -> dict[Figure, float]:
    deaths = steps.pivot(index=["country", "year"], columns="strategy", values="cumulative_deaths")
    if "no-access" in deaths:
        untreated = steps.join(deaths["no-access"], on=["country", "year"])["no-access"]
        steps = steps.assign(deaths_averted_against_none=untreated - steps["cumulative_deaths"])
    steps = steps.groupby(_BY).tail(-1)  # the first year's figures are inputs
    rows = pd.concat([steps.melt([*_BY, "year"]), summary.melt([*_BY, "year"])])
    return {
        (f"{country}, {strategy}", year, indicator): value
        for country, strategy, year, indicator, value in rows.itertuples(index=False)
    }
