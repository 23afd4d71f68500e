"""Each programme in each country: infections, deaths, and the share of cost that output repays."""

from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac.adult.findings import Figure, beside, findings, label_of
from cepac.adult.scale_up import transitions
from cepac.adult.scale_up.inputs import BANDS, ScaleUpInputs, Values
from cepac.adult.scale_up.projection import Expected, Individuals, project
from cepac.outcomes.contents import Part
from cepac.results.classes import Analysis
from cepac.scenario.inputs import Inputs, currency_of
from cepac.scenario.loading import load_as
from cepac.scenario.preparing import shadow_notes
from cepac.storage.output import PathLike
from cepac.tables.cells import SEX

_BY = ["country", "strategy"]
_AGREEMENT = 0.0002  # with a figure that is printed to 0.0001
_SHARES = (
    *("prevalence", "coverage", "five_year_incidence", "incidence_with_entrants"),
    *("incidence_change", "deferred_share", "simulated_prevalence", "derived", "printed"),
)
_PEOPLE = (
    *("adults", "infections", "deaths", "entrants", "turned_50", "deaths_averted"),
    *("cumulative_deaths", "simulated_deaths", "deaths_averted_against_none"),
)
_NOTES = (
    "Replicated: the transition probabilities of Ventelou 2012, but for 44 of Cameroon's.",
    "Assumed: the populations, when each programme starts, the frozen programme's places, how risk "
    "follows prevalence, and all of the economics. Agreement in cost recovery is no replication.",
    "Different from the paper: people whom early ART keeps from needing ART infect no one, like "
    "those in need. This rule was chosen after seeing results, so agreement with the published 60% "
    "fall in incidence is no validation.",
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
    programmes = {name: inputs.strategy(name).values for name in inputs.strategies}
    programmes = programmes or {label_of(inputs): values}
    uses_printed = _uses_printed(programmes)
    steps, totals = _run(programmes, uses_printed, 0, seed)
    summary = _summary(steps, totals, values.reference_strategy)
    against = f", and against {values.reference_strategy}" if "cost_recovery" in summary else ""
    parts = {
        "summary": Part(f"Adults aged 15 to 49, at the end{against}", summary, "headline"),
        "steps": Part("Each step, by the year in which it ends", steps),
        "economics": Part("Output and the cost of ART, over the whole run", totals),
    }
    if individuals:
        simulated = _run(programmes, uses_printed, individuals, seed)[0]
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
    units |= dict.fromkeys(("discounted_output", "discounted_cost"), currency_of(inputs))
    units |= {"cost_recovery": "ratio", "age_from_years": "years"}
    notes = [*shadow_notes(inputs), *_cost_notes(programmes, steps), *_transition_notes(cells)]
    notes += _NOTES
    if "cost_recovery" in summary:
        notes.insert(0, "Cost recovery is extra output over extra cost.")
    elif len(programmes) > 1:
        notes.insert(0, "reference_strategy names no strategy, so there is no cost recovery.")
    published = beside(values, _figures(steps, summary), units)
    settings = {"individuals": individuals, "seed": seed}
    return findings(inputs, "expected counts", settings, notes, parts, published, units)


def _run(
    programmes: dict[str, Values], uses_printed: dict[str, bool], individuals: int, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    steps, totals = [], []
    for country, is_printed in uses_printed.items():
        for strategy, values in programmes.items():
            if country not in values.countries:
                continue
            weight = values.persons(country)[0].sum() / max(individuals, 1)
            people = Individuals(weight, country, seed) if individuals else Expected()
            printed = transitions.printed(values, country) if is_printed else None
            base = printed or transitions.derived(values, country)
            rows, output, cost = project(values, country, base, people)
            steps += [{"country": country, "strategy": strategy, **row} for row in rows]
            totals.append((country, strategy, output, cost))
    table = pd.DataFrame(steps)
    table["cumulative_deaths"] = table.groupby(_BY)["deaths"].cumsum()
    return table, pd.DataFrame(totals, columns=[*_BY, "discounted_output", "discounted_cost"])


def _uses_printed(programmes: dict[str, Values]) -> dict[str, bool]:
    """By country. All strategies do or none, or the methods' gap would pass for an effect."""
    uses: dict[str, bool] = {}
    for values in programmes.values():
        for country in values.countries:
            uses[country] = uses.get(country, True) and bool(transitions.printed(values, country))
    return uses


def _summary(steps: pd.DataFrame, totals: pd.DataFrame, reference: str) -> pd.DataFrame:
    at_the_end = dict.fromkeys(("year", "prevalence", "five_year_incidence"), "last")
    in_all = dict.fromkeys(("infections", "deaths"), "sum")
    table = steps.groupby(_BY, sort=False, as_index=False).agg(at_the_end | in_all)
    whole = table.merge(totals)
    if reference not in set(whole["strategy"]):
        return table
    base = whole[["country"]].merge(whole[whole["strategy"] == reference], how="left")
    extra_cost = whole["discounted_cost"] - base["discounted_cost"]
    extra_output = whole["discounted_output"] - base["discounted_output"]
    return table.assign(
        incidence_change=whole["five_year_incidence"] / base["five_year_incidence"] - 1,
        deaths_averted=base["deaths"] - whole["deaths"],
        cost_recovery=extra_output / extra_cost.where(extra_cost > 0),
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


def _transition_notes(cells: pd.DataFrame) -> list[str]:
    notes, has_printed = [], cells["printed"].notna()
    if has_printed.any():
        agree = ((cells["derived"] - cells["printed"]).abs() <= _AGREEMENT).sum()
        notes.append(
            f"The projections of {', '.join(cells['country'][has_printed].unique())} use the "
            f"probabilities in [printed]. Our formulas give {agree} of those "
            f"{has_printed.sum()} to within 0.02 points."
        )
    if not has_printed.all():
        notes.append(
            f"The projections of {', '.join(cells['country'][~has_printed].unique())} use "
            "probabilities derived from your inputs. [printed] holds only for the paper's."
        )
    return notes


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
    rows = pd.concat([steps.melt([*_BY, "year"]), summary.melt([*_BY, "year"])])
    return {
        (f"{country}, {strategy}", year, indicator): value
        for country, strategy, year, indicator, value in rows.itertuples(index=False)
    }
