"""Each programme in each country: infections, deaths, and the share of cost that output repays."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac.adult.findings import Figure, beside, findings, label_of
from cepac.adult.scale_up import transitions
from cepac.adult.scale_up.inputs import BANDS, ScaleUpInputs, Values
from cepac.adult.scale_up.outcomes import (
    ASSUMED,
    declared_outcomes,
    derived_notes,
    figures_of,
    printed_by_country,
)
from cepac.adult.scale_up.projection import Projection, project_countries
from cepac.evaluate.evaluator import whole_runs
from cepac.evaluate.run import Run
from cepac.evaluate.space import ParameterSpace
from cepac.messages.words import listed
from cepac.outcomes.contents import Part
from cepac.results.base import Analysis
from cepac.results.display import ANSWER
from cepac.scenario.inputs import Inputs
from cepac.scenario.preparing import shadow_notes
from cepac.scenario_io.loading import load_as
from cepac.storage.output import PathLike
from cepac.tables.cells import SEX

Runs = dict[tuple[str, str], Projection]  # by country and strategy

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
_NOTES = (
    "Replicated: the transition probabilities of Ventelou 2012, but for 44 of Cameroon's.",
    *ASSUMED,
    "Does not match, with the bundled inputs: incidence reaches the published level only if "
    "infected entrants count as new infections.",
)


def art_scale_up(
    scenario: PathLike | Inputs[Any] = "art-scale-up", *, individuals: int = 100_000, seed: int = 0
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
    values = inputs.values
    space, uses_printed = ParameterSpace.of(inputs), printed_by_country(inputs)
    programmes = {name or label_of(inputs): own for name, own in space.base_values.items()}
    runs = _runs(space, uses_printed, 0, seed)
    steps, outcomes = _steps(runs), _outcomes(runs, values.reference_strategy)
    summary, totals = outcomes.drop(columns=_MONEY), outcomes[[*_BY, *_MONEY]]
    against = f", and against {values.reference_strategy}" if "cost_recovery" in summary else ""
    parts = {
        "summary": Part(f"Adults aged 15 to 49, at the end{against}", summary, "headline"),
        "steps": Part("Each step, by the year in which it ends", steps),
        "economics": Part("Output and the cost of ART, over the whole run", totals),
    }
    if individuals:
        simulated = _steps(_runs(space, uses_printed, individuals, seed))
        last = simulated.groupby(_BY, sort=False).tail(1).reset_index(drop=True)
        check = summary[[*_BY, "prevalence", "deaths"]].assign(
            simulated_prevalence=last["prevalence"], simulated_deaths=last["cumulative_deaths"]
        )
        title = f"Expected counts beside a microsimulation of {individuals:,} individuals"
        parts["microsimulation"] = Part(title, check, "headline")
        parts["simulated_steps"] = Part("Each step of the microsimulation", simulated, "bulk")
    cells = _transition_cells(values, uses_printed)
    parts["transitions"] = Part("Five-year probabilities, derived and as printed", cells, "bulk")
    units = dict.fromkeys(_SHARES, "share") | dict.fromkeys(_PEOPLE, "people")
    units |= {name: outcome.unit for name, outcome in declared_outcomes(inputs).items()}
    units["age_from_years"] = "years"
    notes = [*shadow_notes(inputs), *_cost_notes(programmes, steps), *_printed_notes(cells)]
    notes += [*derived_notes(uses_printed), *_NOTES]
    if "cost_recovery" in summary:
        notes.insert(0, _answer(summary, values.reference_strategy))
    elif len(programmes) > 1:
        notes.insert(0, "reference_strategy names no strategy, so there is no cost recovery.")
    published = beside(values, _figures(steps, summary), units)
    # The rule of infection was chosen knowing this figure, which an older copy does not mark.
    published["fitted"] |= published["indicator"].eq("incidence_change") & published[
        "published"
    ].eq(-0.6)
    settings = {"individuals": individuals, "seed": seed}
    return findings(inputs, "expected counts", settings, notes, parts, published, units)


def _answer(summary: pd.DataFrame, reference: str) -> str:
    """Where each strategy that costs more than the reference pays for itself."""
    sentences = []
    for strategy, own in summary.dropna(subset="cost_recovery").groupby("strategy", sort=False):
        pays = own["cost_recovery"] >= 1
        does, does_not = (listed(list(own["country"][so].str.title())) for so in (pays, ~pays))
        where = f"in {does}, and not in {does_not}" if does_not else "in every country"
        sentences.append(f"The strategy {strategy} does so {where if does else 'nowhere'}.")
    return (
        f"{ANSWER}A strategy pays for itself if its cost recovery, the extra output over the extra "
        f"cost against {reference}, is 1 or more. That rests on the economic inputs. "
        + (" ".join(sentences) or "No strategy costs more.")
    )


def _runs(
    space: ParameterSpace, uses_printed: dict[str, bool], individuals: int, seed: int
) -> Runs:
    project = partial(
        project_countries, uses_printed=uses_printed, individuals=individuals, seed=seed
    )
    by_strategy = dict(whole_runs(space, project, Run(1)))
    return {
        (country, strategy or label_of(space.scenario)): runs[country]
        for country in uses_printed
        for strategy, runs in by_strategy.items()
        if country in runs
    }


def _steps(runs: Runs) -> pd.DataFrame:
    table = pd.DataFrame(
        {"country": country, "strategy": strategy, **row}
        for (country, strategy), run in runs.items()
        for row in run.rows
    )
    return table.assign(cumulative_deaths=table.groupby(_BY)["deaths"].cumsum())


def _outcomes(runs: Runs, reference: str) -> pd.DataFrame:
    return pd.DataFrame(
        {"country": country, "strategy": strategy, "year": run.rows[-1]["year"]}
        | figures_of(run, runs.get((country, reference)))
        for (country, strategy), run in runs.items()
    )


def _transition_cells(values: Values, uses_printed: dict[str, bool]) -> pd.DataFrame:
    frames = []
    for country in values.countries:
        derived = transitions.derived(values, country)
        printed = transitions.printed(values, country) if uses_printed.get(country, True) else None
        for name in transitions.NAMES:
            cells = {
                "country": country,
                "sex": np.repeat(SEX.choices, len(BANDS)),
                "age_from_years": np.tile(BANDS, 2),
                "transition": name,
                "derived": getattr(derived, name).ravel(),
                "printed": getattr(printed, name).ravel() if printed else np.nan,
            }
            frames.append(pd.DataFrame(cells))
    return pd.concat(frames, ignore_index=True)


def _printed_notes(cells: pd.DataFrame) -> list[str]:
    used = cells.dropna(subset="printed")
    agree = ((used["derived"] - used["printed"]).abs() <= _AGREEMENT).sum()
    note = (
        f"The projections of {', '.join(used['country'].unique())} use the probabilities in "
        f"[printed]. Our formulas give {agree} of those {len(used)} to within 0.02 points."
    )
    return [note] if len(used) else []


def _cost_notes(programmes: dict[str, Values], steps: pd.DataFrame) -> list[str]:
    starts = steps.groupby(_BY).head(-1)
    deferred = starts.groupby("strategy", sort=False)["deferred_share"].max()
    return [
        f"{name}: early ART keeps up to {share:.1%} of those not yet in need from needing it. "
        "Their ART is paid for, though they are more than programme.early_treated_share."
        for name, share in deferred.items()
        if share > programmes[str(name)].programme.early_treated_share
    ]


def _figures(steps: pd.DataFrame, summary: pd.DataFrame) -> dict[Figure, float]:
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
