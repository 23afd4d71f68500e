"""A Markov cohort of women in each arm, and the life that is left to them at the horizon."""

from dataclasses import dataclass

import numpy as np

from cepac._typing import Array
from cepac.adult.hsv2.inputs import Values

STATES = ("in_care", "just_defaulted", "lost", "on_art", "without_art", "dead")
_IN_CARE, _DEFAULTED, _LOST, _ON_ART, _WITHOUT_ART, _DEAD = range(len(STATES))
_NOT_IN_NEED = slice(_IN_CARE, _LOST + 1)  # alive, and not yet due for ART


@dataclass(frozen=True)
class Arm:
    women: Array  # [step, state], from the start to the horizon
    discounted_life_years: float  # with those after the horizon
    discounted_years_in_care: float  # up to the horizon


def run_arm(values: Values, has_therapy: bool) -> Arm:
    """Therapy is given up to the horizon. After it, both arms go on as the comparator does."""
    steps, moves = values.horizon_years * values.steps_per_year, _moves(values, has_therapy)
    women = np.zeros((steps + 1, 2, len(STATES)))
    share = values.cohort.hsv2_share
    women[0, :, _IN_CARE] = values.cohort.women * np.array([1 - share, share])
    for step in range(steps):
        women[step + 1] = np.einsum("hs,hst->ht", women[step], moves)

    in_a_step = values.discount_in_a_step
    discounted = np.einsum("k,khs->hs", in_a_step ** np.arange(steps), women[:-1, :, _NOT_IN_NEED])
    at_horizon = in_a_step**steps * women[-1, :, _NOT_IN_NEED]
    life_years = (discounted * _years_in_a_step(values, moves)).sum()
    life_years += (at_horizon * years_left(values)).sum()
    in_care = women[:, :, _IN_CARE].sum(axis=1)
    at_mid_step = in_a_step ** (np.arange(steps) + 0.5)
    years_in_care = at_mid_step @ (in_care[:-1] + in_care[1:]) / 2 / values.steps_per_year
    return Arm(women.sum(axis=1), float(life_years), float(years_in_care))


def years_left(values: Values) -> Array:
    """The discounted years that a woman can expect without therapy, as [HSV-2, state].

    They are this step's years, and then the discounted years left in whichever state she reaches.
    """
    moves = _moves(values, has_therapy=False)
    staying = values.discount_in_a_step * moves[:, _NOT_IN_NEED, _NOT_IN_NEED]
    years = _years_in_a_step(values, moves)
    return np.linalg.solve(np.eye(years.shape[1]) - staying, years[..., None])[..., 0]


def _years_in_a_step(values: Values, moves: Array) -> Array:
    """By [HSV-2, state] at a step's start, with the lump sum of those who come to need ART."""
    own, after = moves[:, _NOT_IN_NEED], values.after_exit
    lived = (1 + own[..., _NOT_IN_NEED].sum(axis=-1)) / 2 / values.steps_per_year
    lump_sums = (
        after.years_on_art * own[..., _ON_ART] + after.years_without_art * own[..., _WITHOUT_ART]
    )
    return values.discount_in_a_step**0.5 * (lived + lump_sums)


def _moves(values: Values, has_therapy: bool) -> Array:
    """A step's chances, as [without HSV-2 or with it, state, next state]."""
    progression, death = np.array(values.progression_risks), np.array(values.death_risks)
    default = values.in_a_step(values.cohort.annual_default_risk)
    if has_therapy:
        progression_in_care, death_in_care = progression[0], death[0]
        traced = values.therapy.return_share
    else:
        progression_in_care, death_in_care = progression, death
        traced = values.comparator.return_share
        default *= values.comparator.default_multiplier
    stays_in_care, stays_outside = 1 - progression_in_care - death_in_care, 1 - progression - death

    moves = np.zeros((2, len(STATES), len(STATES)))
    moves[:, _IN_CARE, _IN_CARE] = stays_in_care * (1 - default)
    moves[:, _IN_CARE, _DEFAULTED] = stays_in_care * default
    moves[:, _IN_CARE, _ON_ART] = progression_in_care
    moves[:, _IN_CARE, _DEAD] = death_in_care
    moves[:, _DEFAULTED, _IN_CARE] = stays_outside * traced
    moves[:, _DEFAULTED, _LOST] = stays_outside * (1 - traced)
    moves[:, _LOST, _LOST] = stays_outside
    for state in (_DEFAULTED, _LOST):
        moves[:, state, _WITHOUT_ART] = progression
        moves[:, state, _DEAD] = death
    for state in (_ON_ART, _WITHOUT_ART, _DEAD):
        moves[:, state, state] = 1
    return moves
