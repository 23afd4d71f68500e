"""A Markov cohort of women in each arm, and what therapy gains and costs against none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cepac._typing import Array
from cepac.adult.hsv2.inputs import Hsv2Inputs, Values
from cepac.evaluate.model import Case, Outcome, PopulationModel, values_of
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import Message
from cepac.scenario.changes import Source
from cepac.scenario.inputs import currency_of, entries_of

STATES = ("in_care", "just_defaulted", "lost", "on_art", "without_art", "dead")
_IN_CARE, _DEFAULTED, _LOST, _ON_ART, _WITHOUT_ART, _DEAD = range(len(STATES))
_NOT_IN_NEED = slice(_IN_CARE, _LOST + 1)  # alive, and not yet due for ART
_DAYS_IN_A_YEAR = 365


@dataclass(frozen=True)
class Arm:
    women: Array  # [step, state], from the start to the horizon
    discounted_life_years: float  # with those after the horizon
    discounted_years_in_care: float  # up to the horizon


def run_arm(values: Values, has_therapy: bool) -> Arm:
    """Run one arm's Markov cohort. After the horizon, both arms go on without therapy."""
    steps = values.horizon_years * values.steps_per_year
    matrix = _transition_matrix(values, has_therapy)
    women = np.zeros((steps + 1, 2, len(STATES)))
    share = values.cohort.hsv2_share
    women[0, :, _IN_CARE] = values.cohort.women * np.array([1 - share, share])
    for step in range(steps):
        women[step + 1] = np.einsum("hs,hst->ht", women[step], matrix)

    discount = values.step_discount
    discounted = np.einsum("k,khs->hs", discount ** np.arange(steps), women[:-1, :, _NOT_IN_NEED])
    at_horizon = discount**steps * women[-1, :, _NOT_IN_NEED]
    life_years = (discounted * _step_life_years(values, matrix)).sum()
    life_years += (at_horizon * life_expectancy(values)).sum()
    in_care = women[:, :, _IN_CARE].sum(axis=1)
    at_mid_step = discount ** (np.arange(steps) + 0.5)
    years_in_care = at_mid_step @ (in_care[:-1] + in_care[1:]) / 2 / values.steps_per_year
    return Arm(women.sum(axis=1), float(life_years), float(years_in_care))


def life_expectancy(values: Values) -> Array:
    """Solve for a woman's discounted life expectancy without therapy, as [HSV-2, state]."""
    matrix = _transition_matrix(values, has_therapy=False)
    staying = values.step_discount * matrix[:, _NOT_IN_NEED, _NOT_IN_NEED]
    years = _step_life_years(values, matrix)
    return np.linalg.solve(np.eye(years.shape[1]) - staying, years[..., None])[..., 0]


def _step_life_years(values: Values, matrix: Array) -> Array:
    """A step's life-years by [HSV-2, state], with the lump sum of those who come to need ART."""
    from_alive, after = matrix[:, _NOT_IN_NEED], values.after_exit
    lived = (1 + from_alive[..., _NOT_IN_NEED].sum(axis=-1)) / 2 / values.steps_per_year
    lump_sums = (
        after.years_on_art * from_alive[..., _ON_ART]
        + after.years_without_art * from_alive[..., _WITHOUT_ART]
    )
    return values.step_discount**0.5 * (lived + lump_sums)


def _transition_matrix(values: Values, has_therapy: bool) -> Array:
    """A step's transition probabilities, as [without HSV-2 or with it, state, next state]."""
    progression, death = np.array(values.progression_risks), np.array(values.death_risks)
    default = values.step_risk(values.cohort.annual_default_risk)
    if has_therapy:
        progression_in_care, death_in_care = progression[0], death[0]
        traced = values.therapy.return_share
    else:
        progression_in_care, death_in_care = progression, death
        traced = values.comparator.return_share
        default *= values.comparator.default_multiplier
    stays_in_care, stays_outside = 1 - progression_in_care - death_in_care, 1 - progression - death

    matrix = np.zeros((2, len(STATES), len(STATES)))
    matrix[:, _IN_CARE, _IN_CARE] = stays_in_care * (1 - default)
    matrix[:, _IN_CARE, _DEFAULTED] = stays_in_care * default
    matrix[:, _IN_CARE, _ON_ART] = progression_in_care
    matrix[:, _IN_CARE, _DEAD] = death_in_care
    matrix[:, _DEFAULTED, _IN_CARE] = stays_outside * traced
    matrix[:, _DEFAULTED, _LOST] = stays_outside * (1 - traced)
    matrix[:, _LOST, _LOST] = stays_outside
    for state in (_DEFAULTED, _LOST):
        matrix[:, state, _WITHOUT_ART] = progression
        matrix[:, state, _DEAD] = death
    for state in (_ON_ART, _WITHOUT_ART, _DEAD):
        matrix[:, state, state] = 1
    return matrix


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
        notes.append(Message("adult.net-benefit-at", threshold=threshold))
    return PopulationModel(declared, _solve, cases_per_task=50, notes=notes)


def is_fitted(inputs: Hsv2Inputs) -> bool:
    return entries_of(inputs)["costs", "delivery_per_year"].status == "fitted"


def fitted_notes(inputs: Hsv2Inputs) -> list[Message]:
    citation = Source.parse(entries_of(inputs)["costs", "delivery_per_year"].source).citation
    return [Message("adult.delivery-is-fitted", citation=citation)] if is_fitted(inputs) else []


def _solve(space: ParameterSpace, cases: Sequence[Case]) -> Array:
    threshold = space.scenario.values.economics.threshold  # all strategies are judged by one
    return np.array([_increments(values, threshold) for values in values_of(space, cases)])


def _increments(values: Values, threshold: float | None) -> list[float]:
    """Therapy's outcomes against none, in the order in which `outcomes_of` declares them."""
    stop_if_cancelled()
    therapy, comparator = run_arm(values, True), run_arm(values, False)
    gain = therapy.discounted_life_years - comparator.discounted_life_years
    if abs(gain) < 1e-12 * comparator.discounted_life_years:  # rounding, or the ratio would be vast
        gain = 0.0
    drug_cost = _DAYS_IN_A_YEAR * values.costs.drug_per_day * therapy.discounted_years_in_care
    cost = drug_cost + values.costs.delivery_per_year * therapy.discounted_years_in_care
    ratios = [cost / gain, drug_cost / gain] if gain > 0 else [math.nan, math.nan]
    return [gain, cost, *ratios, *([] if threshold is None else [threshold * gain - cost])]
