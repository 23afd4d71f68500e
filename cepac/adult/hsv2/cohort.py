"""One arm of the Markov cohort, step by step."""

from dataclasses import dataclass

import numpy as np

from cepac._typing import Array
from cepac.adult.hsv2.inputs import Values

STATES = ("in_care", "just_defaulted", "lost", "on_art", "without_art", "dead")


@dataclass(frozen=True)
class Arm:
    women: Array  # [step, state], from the start to the horizon
    discounted_life_years: float
    discounted_years_in_care: float


def run_arm(values: Values, has_therapy: bool) -> Arm:
    women, steps = _follow(values, has_therapy), values.horizon_years * values.steps_per_year
    step_years, after = 1 / values.steps_per_year, values.after_exit
    discount = (1 + values.discounting.annual_rate) ** -((np.arange(steps) + 0.5) * step_years)
    at_horizon = (1 + values.discounting.annual_rate) ** -values.horizon_years
    years = step_years * discount @ ((women[:-1] + women[1:]) / 2)
    entrants = discount @ np.diff(women, axis=0)
    in_care, out_of_care = women[-1, 0], women[-1, 1:3].sum()
    life_years = (
        years[:3].sum()
        + after.years_on_art * (entrants[3] + at_horizon * in_care)
        + after.years_without_art * (entrants[4] + at_horizon * out_of_care)
    )
    return Arm(women, float(life_years), float(years[0]))


def _follow(values: Values, has_therapy: bool) -> Array:
    """Every array is by HSV-2 status: without, then with."""
    progression, death = np.array(values.progression_risks), np.array(values.death_risks)
    default = values.in_a_step(values.cohort.annual_default_risk)
    if has_therapy:
        progression_in_care, death_in_care = progression[[0, 0]], death[[0, 0]]
        traced = values.therapy.return_share
    else:
        progression_in_care, death_in_care = progression, death
        traced = values.comparator.return_share
        default *= values.comparator.default_multiplier
    stays_in_care, stays_outside = 1 - progression_in_care - death_in_care, 1 - progression - death

    states = np.zeros((values.horizon_years * values.steps_per_year + 1, len(STATES), 2))
    states[0, 0] = values.cohort.women * np.array(
        [1 - values.cohort.hsv2_share, values.cohort.hsv2_share]
    )
    for step in range(1, len(states)):
        in_care, defaulted, lost, on_art, without_art, dead = states[step - 1]
        states[step] = (
            in_care * stays_in_care * (1 - default) + traced * defaulted * stays_outside,
            in_care * stays_in_care * default,
            (lost + (1 - traced) * defaulted) * stays_outside,
            on_art + progression_in_care * in_care,
            without_art + progression * (defaulted + lost),
            dead + death_in_care * in_care + death * (defaulted + lost),
        )
    return states.sum(axis=-1)
