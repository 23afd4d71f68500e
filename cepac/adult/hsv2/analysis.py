"""Life-years gained by aciclovir, their cost, and what changes both."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac.adult.findings import Figure, beside, findings
from cepac.adult.hsv2.cohort import STATES, run_arm
from cepac.adult.hsv2.inputs import Hsv2Inputs, Values
from cepac.adult.hsv2.outcomes import fitted_notes, is_fitted, outcomes_of
from cepac.analysis.comparison.frontier import rank
from cepac.analysis.psa.outcome_tables import interval_of
from cepac.analysis.sensitivity.ranges import all_together
from cepac.evaluate.distributions import Distributions, rows_of
from cepac.evaluate.evaluator import Evaluator
from cepac.evaluate.parameters import BASE_CASE, Parameter, ParameterSet
from cepac.evaluate.run import Run
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError, Place
from cepac.messages.units import UNIT_BY_ROW
from cepac.outcomes.contents import Part
from cepac.results.base import Analysis
from cepac.results.display import ANSWER
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import Inputs
from cepac.scenario.preparing import shadow_notes
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.scenario_io.loading import load_as
from cepac.storage.output import PathLike

_RATIO = "cost_per_life_year"
_OF_A_CASE = ["life_years_gained", "extra_cost", _RATIO]
_OF_THE_BASE = [*_OF_A_CASE, "drug_cost_per_life_year"]
_ENDS = ["percentile_2_5", "percentile_97_5"]
_VARIED = {
    "annual_default_risk": "cohort.annual_default_risk",
    "default_multiplier": "comparator.default_multiplier",
    "return_share": "therapy.return_share",
}
_MOST_POINTS = 10_000
_UNITS = {
    **dict.fromkeys(("discounted_life_years", "discounted_years_in_care"), "discounted years"),
    **dict.fromkeys(STATES, "women"),
    "years": "years",
    "default_multiplier": "ratio",
    **dict.fromkeys(("annual_default_risk", "return_share"), "share"),
    **dict.fromkeys(("median", *_ENDS), UNIT_BY_ROW),
}
_NOTES = (
    "Replicated: the states and the drug prices of Vickerman 2011. Its tables of inputs were not "
    "available, so its results are not reproduced.",
    "Assumed: the other bundled inputs and their distributions, as stand-ins from other studies or "
    "as guesses. Therapy stops at the horizon, and each woman is then credited with the years that "
    "she can expect in her state.",
    "Not run: ART at CD4 350, which needs inputs that are not known.",
)


def hsv2_therapy(
    scenario: PathLike | Inputs[Any] = "hsv2-therapy", *, draws: int = 1_000, seed: int = 0
) -> Analysis:
    """Compare daily aciclovir with none, for women who do not yet need ART.

    Parameters
    ----------
    scenario : str, path or inputs
        The bundled name, a scenario file or workbook, or inputs from `cepac.adult.load`.
    draws : int
        How many parameter sets to draw from `[uncertainty]` for the intervals, or 0 for none.
    seed : int
        Picks the draws.

    Returns
    -------
    Analysis
        The life-years gained and their cost, and how defaulting and tracing change both.

    Examples
    --------
    >>> round(float(cepac.adult.hsv2_therapy(draws=0).summary["value"]["life_years_gained"]))
    379
    """
    inputs = load_as(Hsv2Inputs, scenario)
    draws = limits.whole_number("draws", draws, 0, limits.DRAWS)
    seed = limits.whole_number("seed", seed, 0, limits.SEED)
    values, mark = inputs.values, ", with a fitted cost of delivery" if is_fitted(inputs) else ""
    units = _UNITS | {name: one.unit for name, one in outcomes_of(inputs).declared.items()}
    names = list(inputs.strategies)
    cases = _evaluated(inputs, ParameterSpace.of(inputs, chosen=[SHARED, *names]), [BASE_CASE])
    base = cases.iloc[0]
    summary = [(name, base[name], units[name]) for name in _OF_THE_BASE]
    others = _with_status(cases.iloc[1:], pd.DataFrame({"strategy": names}))
    intervals, interval_notes = _intervals(inputs, draws, seed)
    arms, states = _arm_tables(values)
    parts = {"summary": Part.of_outcomes(f"Therapy against none, for the cohort{mark}", summary)}
    if len(intervals):
        title = f"The median and the middle 95% of {draws:,} draws of the inputs{mark}"
        frame = intervals.assign(unit=intervals.index.map(units)).reset_index()
        parts["intervals"] = Part(title, frame, "headline")
    parts |= {
        "arms": Part("Women at the horizon, and years lived", arms, "headline"),
        "strategies": Part(
            f"Other cases{mark}. Each status is against no therapy alone",
            others if names else pd.DataFrame(),
            "headline",
        ),
        **_grid_parts(inputs, mark),
        "states": Part("Women in each state", states, "bulk"),
    }
    lower, upper = (intervals[end][_RATIO] if len(intervals) else math.nan for end in _ENDS)
    ours: dict[Figure, float] = {
        ("art at cd4 200", None, _RATIO): base[_RATIO],
        ("art at cd4 200", None, f"{_RATIO}_lower_95"): lower,
        ("art at cd4 200", None, f"{_RATIO}_upper_95"): upper,
        ("art at cd4 350", None, _RATIO): math.nan,
    }
    published = beside(values, ours, {indicator: units[_RATIO] for _, _, indicator in ours})
    is_answered = published["ours"].notna()
    published["fitted"] = is_answered & is_fitted(inputs)
    if not is_fitted(inputs):
        published.loc[is_answered, "remark"] = ""
    conclusion = _conclusion(base, intervals, values.economics.threshold, mark)
    notes = [
        ANSWER + conclusion,
        *fitted_notes(inputs),
        *interval_notes,
        *shadow_notes(inputs),
        *_NOTES,
    ]
    method = f"{values.cohort.women:,.0f} women, with therapy for {values.horizon_years} years"
    return findings(inputs, method, {"draws": draws, "seed": seed}, notes, parts, published, units)


def _evaluated(
    inputs: Hsv2Inputs, space: ParameterSpace, sets: Sequence[ParameterSet]
) -> pd.DataFrame:
    """The outcomes, with a row for each set and strategy."""
    model = outcomes_of(inputs)
    found = Evaluator.solving(space, model.columns, model.solver, Run(1)).evaluate(sets)
    return pd.DataFrame(found.reshape(-1, len(model.columns)), columns=model.columns)


def _with_status(cases: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    cases = cases[_OF_A_CASE].reset_index(drop=True)
    statuses = [
        rank(np.array([0, cost]), np.array([0, gain]))[1][1]
        for cost, gain in zip(cases["extra_cost"], cases["life_years_gained"], strict=True)
    ]
    return labels.join(cases).assign(status=statuses)


def _intervals(inputs: Hsv2Inputs, draws: int, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """By outcome, with notes. Inputs that do not suit their distributions still get a base case."""
    uncertain = inputs.values.uncertainty
    if draws < 2:
        return pd.DataFrame(), []
    if not any(given.distribution for given in uncertain.values()):
        return pd.DataFrame(), ["There is no interval, as [uncertainty] has no distribution."]
    try:
        space = ParameterSpace.to_draw(inputs, [SHARED])
        distributions = Distributions.of(space.parameters)
        distributions.check_extremes(space)
        sets = list(map(ParameterSet, rows_of(distributions.draw(seed, range(draws)))))
        found = _evaluated(inputs, space, sets)
    except InputError as error:
        return pd.DataFrame(), [f"Caution: there is no interval. {error}"]
    declared = outcomes_of(inputs).declared
    rows = [interval_of(found[name].to_numpy(), declared[name].is_icer) for name in _OF_THE_BASE]
    table = pd.DataFrame(rows, pd.Index(_OF_THE_BASE, name="outcome"))[["median", *_ENDS]]
    notes = list(distributions.notes(list(uncertain)))
    if losing := int(found[_RATIO].isna().sum()):
        notes.append(f"In {losing:,} of the {draws:,} draws, therapy gains no life-years.")
    if "net_benefit" in found:
        share = (found["net_benefit"] > 0).mean()
        notes.insert(0, f"Therapy is within the threshold in {share:.0%} of the draws.")
    return table, notes


def _conclusion(
    base: "pd.Series[float]", intervals: pd.DataFrame, threshold: float | None, mark: str
) -> str:
    if base["life_years_gained"] == base["extra_cost"] == 0:
        return "Therapy changes neither life-years nor costs."
    if base["life_years_gained"] <= 0:
        return "Therapy is dominated: it gains no life-years, so it has no cost per life-year."
    verdict = f"Therapy costs {base[_RATIO]:,.0f} per life-year gained"
    if len(intervals):
        ends = (intervals[end][_RATIO] for end in _ENDS)
        lower, upper = ("dominated" if math.isnan(end) else f"{end:,.0f}" for end in ends)
        verdict += f" (95% interval {lower} to {upper})"
    if threshold is None:
        return f"{verdict}{mark}."
    side = "within" if base[_RATIO] <= threshold else "above"
    return f"{verdict}{mark}. That is {side} the threshold of {threshold:,.0f}."


def _arm_tables(values: Values) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The women at the horizon, and at each step."""
    at_horizon, by_step = [], []
    for name, has_therapy in (("therapy", True), ("comparator", False)):
        arm = run_arm(values, has_therapy)
        at_horizon.append(
            {"arm": name, **dict(zip(STATES, arm.women[-1], strict=True))}
            | {"discounted_life_years": arm.discounted_life_years}
            | {"discounted_years_in_care": arm.discounted_years_in_care}
        )
        when = {"arm": name, "years": np.arange(len(arm.women)) / values.steps_per_year}
        by_step.append(pd.DataFrame(when | dict(zip(STATES, arm.women.T, strict=True))))
    return pd.DataFrame(at_horizon), pd.concat(by_step, ignore_index=True)


def _grid_parts(inputs: Hsv2Inputs, mark: str) -> dict[str, Part]:
    """The paper's own sensitivity analysis, over the lists in [sensitivity]."""
    base = {name: inputs[key] for name, key in _VARIED.items()}
    ranges = {name: sorted({base[name], *inputs[f"sensitivity.{name}s"]}) for name in _VARIED}
    where = Place.of(scenario=inputs.name, key="sensitivity")
    if math.prod(map(len, ranges.values())) > _MOST_POINTS:
        raise InputError(
            f"{where}: its lists make more than the limit of {_MOST_POINTS:,} points. Shorten them."
        )
    parameters = [
        Parameter.given_as(inputs, name, Uncertainty(keys=(key,)), where)
        for name, key in _VARIED.items()
    ]
    space = replace(ParameterSpace.of(inputs, chosen=[SHARED]), parameters=tuple(parameters))
    sets = all_together(ranges)
    try:
        found = _evaluated(inputs, space, sets)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    points = pd.DataFrame([one.values for one in sets])
    grid = _with_status(found, points)
    one_way = grid[(points != pd.Series(base)).sum(axis=1) <= 1].reset_index(drop=True)
    title = "Defaulting, its multiplier without therapy, and return with therapy"
    return {
        "one_way": Part(f"{title}: one at a time{mark}", one_way, "headline"),
        "grid": Part(f"{title}: all together{mark}", grid),
    }
