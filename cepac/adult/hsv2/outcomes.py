"""What therapy gains and costs against none."""

import math
from collections.abc import Sequence

import numpy as np

from cepac._typing import Array
from cepac.adult.hsv2.cohort import run_arm
from cepac.adult.hsv2.inputs import Hsv2Inputs, Values
from cepac.evaluate.model import Case, values_of
from cepac.evaluate.population_model import Outcome, PopulationModel
from cepac.evaluate.space import ParameterSpace
from cepac.scenario.inputs import currency_of, entries_of

_DAYS_IN_A_YEAR = 365


def outcomes_of(inputs: Hsv2Inputs, **_: object) -> PopulationModel:
    money, mark = currency_of(inputs), ", with a fitted cost" if is_fitted(inputs) else ""
    declared = {
        "life_years_gained": Outcome("Life-years gained", "discounted years", is_headline=True),
        "extra_cost": Outcome(f"Extra cost{mark}", money, is_headline=True),
        "cost_per_life_year": Outcome(
            f"Cost per life-year{mark}", money, is_headline=True, is_icer=True, is_relative=True
        ),
        "drug_cost_per_life_year": Outcome(
            "Drug's cost per life-year", money, is_icer=True, is_relative=True
        ),
    }
    notes = fitted_notes(inputs)
    if (threshold := inputs.values.economics.threshold) is not None:
        title = f"Net benefit at {threshold:,.10g} a life-year{mark}"
        declared["net_benefit"] = Outcome(title, money, is_headline=True)
        notes.append(f"Net benefit is at the threshold of {threshold:,.10g} a life-year.")
    return PopulationModel(declared, _solve, cases_per_task=50, notes=notes)


def is_fitted(inputs: Hsv2Inputs) -> bool:
    return entries_of(inputs)["costs", "delivery_per_year"].source.startswith("fitted")


def fitted_notes(inputs: Hsv2Inputs) -> list[str]:
    if not is_fitted(inputs):
        return []
    source = entries_of(inputs)["costs", "delivery_per_year"].source
    return [
        f"The cost of delivery is {source.replace('fitted:', 'fitted', 1)}. Every cost here but "
        "the drug's alone rests on it. Give your own as costs.delivery_per_year."
    ]


def _solve(space: ParameterSpace, cases: Sequence[Case]) -> Array:
    threshold = space.scenario.values.economics.threshold  # all strategies are judged by one
    return np.array([_figures(values, threshold) for values in values_of(space, cases)])


def _figures(values: Values, threshold: float | None) -> list[float]:
    therapy, comparator = run_arm(values, True), run_arm(values, False)
    gain = therapy.discounted_life_years - comparator.discounted_life_years
    if abs(gain) < 1e-12 * comparator.discounted_life_years:  # rounding, or the ratio would be vast
        gain = 0.0
    drug_cost = _DAYS_IN_A_YEAR * values.costs.drug_per_day * therapy.discounted_years_in_care
    cost = drug_cost + values.costs.delivery_per_year * therapy.discounted_years_in_care
    ratios = [cost / gain, drug_cost / gain] if gain > 0 else [math.nan, math.nan]
    return [gain, cost, *ratios, *([] if threshold is None else [threshold * gain - cost])]
