"""What each strategy does in each country, alone and against the reference strategy."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby, product
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.adult.scale_up.inputs import ScaleUpInputs
from cepac.adult.scale_up.projection import (
    Projection,
    is_derived_from,
    printed_transitions,
    project_countries,
)
from cepac.adult.schema import ratio
from cepac.evaluate.model import Case, Outcome, PopulationModel
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.messages import InputError, Message
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import Inputs, currency_of, place_of_scenario
from cepac.scenario.keys import dotted
from cepac.scenario.preparing import valid_strategies

ASSUMED = (Message("adult.scale-up-assumed"), Message("adult.scale-up-differs"))


def outcomes_of(inputs: ScaleUpInputs, **_: object) -> PopulationModel:
    reference, uses_printed = inputs.values.reference_strategy, printed_by_country(inputs)
    others = [name for name in inputs.strategies if name != reference]
    notes = [Message("adult.derived-if-varied")] if any(uses_printed.values()) else []
    if reference in inputs.strategies:
        notes.insert(0, Message("adult.against-reference", reference=reference))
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
    absolute = {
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
    return absolute if is_alone else absolute | against


def figures_of(projection: Projection, reference: Projection | None = None) -> dict[str, float]:
    """One country's outcomes, with those against the reference if there is one."""
    absolute = {name: projection.rows[-1][name] for name in ("prevalence", "five_year_incidence")}
    for name in ("infections", "deaths"):
        absolute[name] = sum(row[name] for row in projection.rows[1:])
    absolute["discounted_output"] = projection.discounted_output
    absolute["discounted_cost"] = projection.discounted_cost
    if reference is None:
        return absolute
    base = figures_of(reference)
    extra = {name: absolute[name] - base[name] for name in absolute}
    return absolute | {
        "incidence_change": float(ratio(extra["five_year_incidence"], base["five_year_incidence"])),
        "deaths_averted": base["deaths"] - absolute["deaths"],
        "cost_recovery": float(ratio(extra["discounted_output"], extra["discounted_cost"])),
    }


def printed_by_country(inputs: Inputs[Any]) -> dict[str, bool]:
    """Whether each country can use [printed] under all strategies, which must share one method."""
    uses: dict[str, bool] = {}
    for values in [case.values for _, case in valid_strategies(inputs)] or [inputs.values]:
        for country in values.countries:
            uses[country] = uses.get(country, True) and bool(printed_transitions(values, country))
    return uses


def derived_notes(uses_printed: Mapping[str, bool]) -> list[Message]:
    countries = [country for country, uses in uses_printed.items() if not uses]
    return [Message("adult.uses-derived", countries=countries)] if countries else []


def _printed_throughout(space: ParameterSpace) -> dict[str, bool]:
    """Whether each country keeps the paper's printed probabilities at every parameter set."""
    varied = [cells.key for parameter in space.parameters for cells in parameter.targets]
    uses = printed_by_country(space.scenario)
    for country in uses:
        sources = [key for key in varied if is_derived_from(key, country)]
        if sources and any(key[0] == "printed" for key in varied):
            place = place_of_scenario(space.scenario)
            raise InputError.coded("adult.printed-not-used", place, key=dotted(sources[0]))
        uses[country] = uses[country] and not sources
    return uses


def _solve(space: ParameterSpace, cases: Sequence[Case]) -> Array:
    scenario, uses_printed = space.scenario, _printed_throughout(space)
    reference, rows = scenario.values.reference_strategy, []
    columns = list(product(uses_printed, declared_outcomes(scenario)))
    for parameters, same_set in groupby(cases, lambda case: case.parameters):
        strategies = [case.strategy for case in same_set]
        comparators = [reference] if reference in scenario.strategies else []
        names = list(dict.fromkeys([*strategies, *comparators]))
        inputs = space.values_at(parameters, names)
        projections = {
            name: project_countries(values, uses_printed)
            for name, values in zip(names, inputs, strict=True)
        }
        base = projections[reference] if comparators else {}
        for name in strategies:
            figures = {
                (country, outcome): value
                for country, projection in projections[name].items()
                for outcome, value in figures_of(projection, base.get(country)).items()
            }
            rows.append([figures.get(column, math.nan) for column in columns])
    return np.array(rows)
