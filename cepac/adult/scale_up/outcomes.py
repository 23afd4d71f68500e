"""What each strategy does in each country, alone and against the reference strategy."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby, product
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.adult.scale_up import transitions
from cepac.adult.scale_up.inputs import ScaleUpInputs
from cepac.adult.scale_up.projection import Projection, project_countries
from cepac.evaluate.model import Case
from cepac.evaluate.population_model import Outcome, PopulationModel
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import Inputs, currency_of
from cepac.scenario.keys import dotted
from cepac.scenario.preparing import sound_strategies

ASSUMED = (
    "Assumed: the populations, when each programme starts, the frozen programme's places, how risk "
    "follows prevalence, and all of the economics. Agreement in cost recovery is no replication.",
    "Different from the paper: people whom early ART keeps from needing ART infect no one, like "
    "those in need. This rule was chosen after seeing results, so agreement with the published 60% "
    "fall in incidence is no validation.",
)
_ONE_METHOD = (
    "If a survey input, or a country's factors or past coverage, is varied, the base case and "
    "every point use derived probabilities there, in place of [printed]. The base case may then "
    "differ a little from that of `cepac adult art-scale-up`."
)


def outcomes_of(inputs: ScaleUpInputs, **_: object) -> PopulationModel:
    reference, uses_printed = inputs.values.reference_strategy, printed_by_country(inputs)
    others = [name for name in inputs.strategies if name != reference]
    notes = [_ONE_METHOD] if any(uses_printed.values()) else []
    if reference in inputs.strategies:
        notes.insert(
            0,
            f"The change in incidence, deaths averted and cost recovery are against {reference}, "
            "at the same inputs. Cost recovery is extra output over extra cost, and is empty "
            "where there is no extra cost.",
        )
    return PopulationModel(
        declared_outcomes(inputs),
        _solve,
        cases_per_task=30,
        groups=list(uses_printed),
        group_column="country",
        strategies=others or inputs.strategies or (SHARED,),
        notes=[*notes, *derived_notes(uses_printed), *ASSUMED],
    )


def declared_outcomes(inputs: Inputs[Any]) -> dict[str, Outcome]:
    reference, money = inputs.values.reference_strategy, currency_of(inputs)
    is_alone = reference not in inputs.strategies
    own = {
        "prevalence": Outcome("Final prevalence", "share", is_headline=is_alone),
        "five_year_incidence": Outcome("Final five-year incidence", "share"),
        "infections": Outcome("Infections", "people", is_headline=is_alone),
        "deaths": Outcome("Deaths of all causes", "people", is_headline=is_alone),
        "discounted_output": Outcome("Discounted output", money),
        "discounted_cost": Outcome("Discounted cost of ART", money),
    }
    relative = partial(Outcome, is_headline=True, is_relative=True)
    against = {
        "incidence_change": relative(f"Final incidence against {reference}", "share"),
        "deaths_averted": relative(f"Deaths averted against {reference}", "people"),
        "cost_recovery": relative(f"Cost recovery against {reference}", "ratio"),
    }
    return own if is_alone else own | against


def figures_of(run: Projection, reference: Projection | None = None) -> dict[str, float]:
    """One country's outcomes, with those against the reference if there is one."""
    own = {name: run.rows[-1][name] for name in ("prevalence", "five_year_incidence")}
    own |= {name: sum(row[name] for row in run.rows[1:]) for name in ("infections", "deaths")}
    own |= {"discounted_output": run.discounted_output, "discounted_cost": run.discounted_cost}
    if reference is None:
        return own
    base = figures_of(reference)
    extra = {name: own[name] - base[name] for name in own}
    return own | {
        "incidence_change": _over(extra["five_year_incidence"], base["five_year_incidence"]),
        "deaths_averted": base["deaths"] - own["deaths"],
        "cost_recovery": _over(extra["discounted_output"], extra["discounted_cost"]),
    }


def _over(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan


def printed_by_country(inputs: Inputs[Any]) -> dict[str, bool]:
    """All strategies use [printed] or none does, or the methods' gap would pass for an effect."""
    uses: dict[str, bool] = {}
    for values in [own.values for _, own in sound_strategies(inputs)] or [inputs.values]:
        for country in values.countries:
            uses[country] = uses.get(country, True) and bool(transitions.printed(values, country))
    return uses


def derived_notes(uses_printed: Mapping[str, bool]) -> list[str]:
    countries = ", ".join(country for country, uses in uses_printed.items() if not uses)
    note = (
        f"The projections of {countries} use probabilities derived from your inputs. [printed] "
        "holds only for the paper's."
    )
    return [note] if countries else []


def _printed_throughout(space: ParameterSpace) -> dict[str, bool]:
    """By country, for the base case and every point alike, and so from what may be varied."""
    varied = [place.key for parameter in space.parameters for place in parameter.places]
    uses = printed_by_country(space.scenario)
    for country in uses:
        sources = [key for key in varied if transitions.is_derived_from(key, country)]
        if sources and any(key[0] == "printed" for key in varied):
            raise InputError(
                f"{space.scenario.name}: [printed] is not used while {dotted(sources[0])} is "
                "varied. Vary the two in separate analyses."
            )
        uses[country] = uses[country] and not sources
    return uses


def _solve(space: ParameterSpace, cases: Sequence[Case]) -> Array:
    scenario, uses_printed = space.scenario, _printed_throughout(space)
    reference, declared, found = scenario.values.reference_strategy, declared_outcomes(scenario), []
    for parameters, same_set in groupby(cases, lambda case: case.parameters):
        asked = [case.strategy for case in same_set]
        also = [reference] if reference in scenario.strategies else []
        names = list(dict.fromkeys([*asked, *also]))
        inputs = space.values_at(parameters, names)
        runs = {
            name: project_countries(values, uses_printed)
            for name, values in zip(names, inputs, strict=True)
        }
        base = runs[reference] if also else {}
        for name in asked:
            figures = {
                (country, outcome): value
                for country, run in runs[name].items()
                for outcome, value in figures_of(run, base.get(country)).items()
            }
            found.append(
                [figures.get(column, math.nan) for column in product(uses_printed, declared)]
            )
    return np.array(found)
