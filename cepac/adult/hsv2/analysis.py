"""A Markov cohort: life-years gained by aciclovir, their cost, and what changes both."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cepac._errors import InputError
from cepac._typing import Array
from cepac.adult.findings import Figure, beside, findings
from cepac.adult.hsv2.inputs import Hsv2Inputs, Values
from cepac.analysis.frontier import rank
from cepac.outcomes.contents import Part
from cepac.results.classes import Analysis
from cepac.scenario.inputs import Inputs, currency_of
from cepac.scenario.loading import load_as
from cepac.scenario.preparing import shadow_notes
from cepac.storage.output import PathLike

STATES = ("in_care", "just_defaulted", "lost", "on_art", "without_art", "dead")
_VARIED = {
    "annual_default_risk": "cohort.annual_default_risk",
    "default_multiplier": "comparator.default_multiplier",
    "return_share": "therapy.return_share",
}
_MOST_POINTS = 10_000
_NOTES = (
    "Replicated: the states and the drug prices of Vickerman 2011. Its tables of inputs were not "
    "available, so its results are not reproduced.",
    "Assumed: every other bundled input, as a stand-in from another study or as a guess. The "
    "delivery cost is fitted to the published 1,023, so that agreement is no validation.",
    "Does not match: the published figures are medians over uncertain inputs, and the one for ART "
    "at CD4 350 needs inputs that are not known.",
)


@dataclass(frozen=True)
class Arm:
    women: Array  # [step, state], from the start to the horizon
    discounted_life_years: float
    discounted_years_in_care: float


def hsv2_therapy(scenario: PathLike | Inputs[Any] = "hsv2-therapy") -> Analysis:
    """Compare daily aciclovir with none, for women who do not yet need ART.

    Parameters
    ----------
    scenario : str, path or inputs
        The bundled name, a scenario file or workbook, or inputs from `cepac.adult.load`.

    Returns
    -------
    Analysis
        The life-years gained and their cost, and how defaulting and tracing change both.

    Examples
    --------
    >>> round(float(cepac.adult.hsv2_therapy().summary["value"]["cost_per_life_year"]))
    1023
    """
    inputs = load_as(Hsv2Inputs, scenario)
    values, money = inputs.values, currency_of(inputs)
    years = ("life_years_gained", "discounted_life_years", "discounted_years_in_care")
    units = {
        **dict.fromkeys(years, "discounted years"),
        **dict.fromkeys(("cost_per_life_year", "drug_cost_per_life_year", "extra_cost"), money),
        **dict.fromkeys(STATES, "women"),
        "years": "years",
        "default_multiplier": "ratio",
        **dict.fromkeys(("annual_default_risk", "return_share"), "share"),
    }
    arms = {"therapy": run_arm(values, True), "comparator": run_arm(values, False)}
    base = _gain(values)
    drug_cost = 365 * values.costs.drug_per_day * arms["therapy"].discounted_years_in_care
    figures = base | {"drug_cost_per_life_year": _verdict(drug_cost, base["life_years_gained"])[0]}
    summary = [(name, value, units[name]) for name, value in figures.items() if name != "status"]
    at_horizon, by_step = [], []
    for name, arm in arms.items():
        at_horizon.append(
            {"arm": name, **dict(zip(STATES, arm.women[-1], strict=True))}
            | {"discounted_life_years": arm.discounted_life_years}
            | {"discounted_years_in_care": arm.discounted_years_in_care}
        )
        when = {"arm": name, "years": np.arange(len(arm.women)) / values.steps_per_year}
        by_step.append(pd.DataFrame(when | dict(zip(STATES, arm.women.T, strict=True))))
    strategies = [{"strategy": n, **_gain(inputs.strategy(n).values)} for n in inputs.strategies]
    parts = {
        "summary": Part.of_outcomes("Therapy against none, for the whole cohort", summary),
        "arms": Part("Women at the horizon, and years lived", pd.DataFrame(at_horizon), "headline"),
        "strategies": Part("Other cases", pd.DataFrame(strategies), "headline"),
        **_sensitivity(inputs),
        "states": Part("Women in each state", pd.concat(by_step, ignore_index=True), "bulk"),
    }
    ours: dict[Figure, float] = {
        ("art at cd4 200", None, "cost_per_life_year"): base["cost_per_life_year"],
        ("art at cd4 350", None, "cost_per_life_year"): math.nan,
    }
    method = f"{values.cohort.women:,.0f} women for {values.horizon_years} years"
    notes = [_conclusion(base, values.economics.threshold), *shadow_notes(inputs), *_NOTES]
    return findings(inputs, method, {}, notes, parts, beside(values, ours, units), units)


def _gain(values: Values) -> dict[str, Any]:
    therapy, comparator = run_arm(values, True), run_arm(values, False)
    gain = therapy.discounted_life_years - comparator.discounted_life_years
    if abs(gain) < 1e-12 * comparator.discounted_life_years:  # rounding, or the ratio would be vast
        gain = 0.0
    price = 365 * values.costs.drug_per_day + values.costs.delivery_per_year
    cost = price * therapy.discounted_years_in_care
    ratio, status = _verdict(cost, gain)
    figures = {"life_years_gained": gain, "extra_cost": cost, "cost_per_life_year": ratio}
    return {**figures, "status": status}


def _verdict(cost: float, gain: float) -> tuple[float, str]:
    icers, statuses, _ = rank(np.array([0, cost]), np.array([0, gain]))
    return (0.0 if gain > 0 and cost == 0 else float(icers[1])), statuses[1]


def _conclusion(base: dict[str, Any], threshold: float | None) -> str:
    if base["status"] == "dominated":
        return "Therapy is dominated: it gains no life-years, so it has no cost per life-year."
    if not base["life_years_gained"] > 0:
        return "Therapy changes neither life-years nor costs."
    verdict = f"Therapy costs {base['cost_per_life_year']:,.0f} per life-year gained"
    if threshold is None:
        return f"{verdict}."
    side = "within" if base["cost_per_life_year"] <= threshold else "above"
    return f"{verdict}, {side} the threshold of {threshold:,.0f}."


def _sensitivity(inputs: Hsv2Inputs) -> dict[str, Part]:
    base = [inputs[key] for key in _VARIED.values()]
    axes = [
        sorted({value, *inputs[f"sensitivity.{name}s"]})
        for name, value in zip(_VARIED, base, strict=True)
    ]
    if math.prod(map(len, axes)) > _MOST_POINTS:
        raise InputError(
            f"{inputs.name}, sensitivity: its lists make more than the limit of {_MOST_POINTS:,} "
            "points. Shorten them."
        )
    rows = []
    for point in product(*axes):
        try:
            varied = inputs.replace(dict(zip(_VARIED.values(), point, strict=True)))
        except InputError as error:
            raise InputError(f"{inputs.name}, sensitivity, at {point}: {error}") from None
        rows.append(dict(zip(_VARIED, point, strict=True)) | _gain(varied.values))
    grid = pd.DataFrame(rows)
    one_way = grid[(grid[list(_VARIED)] != base).sum(axis=1) <= 1].reset_index(drop=True)
    title = "Defaulting, its multiplier without therapy, and return with therapy"
    return {
        "one_way": Part(f"{title}: one at a time", one_way, "headline"),
        "grid": Part(f"{title}: all together", grid),
    }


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
    share = values.cohort.hsv2_share
    states[0, 0] = values.cohort.women * np.array([1 - share, share])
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
