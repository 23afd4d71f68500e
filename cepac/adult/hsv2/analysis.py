"""Life-years gained by aciclovir, their cost, and what changes both."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac.adult.hsv2.inputs import Hsv2Inputs, Values
from cepac.adult.hsv2.outcomes import STATES, fitted_notes, is_fitted, outcomes_of, run_arm
from cepac.adult.results import Figure, answer, beside_published, gather_result
from cepac.analysis.comparison.frontier import rank
from cepac.analysis.psa.tables import interval_of
from cepac.analysis.sensitivity.ranges import all_together
from cepac.evaluate.distributions import Distributions, rows_of
from cepac.evaluate.model import evaluate
from cepac.evaluate.parameter_space import BASE_CASE, ParameterSet, ParameterSpace
from cepac.evaluate.parameters import Parameter
from cepac.evaluate.range_cautions import limit_cautions
from cepac.evaluate.run import Run, as_run
from cepac.messages import Caution, InputError, Message, Place
from cepac.messages.units import UNIT_BY_ROW
from cepac.outcomes.contents import Part
from cepac.results.base import Analysis
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import Inputs
from cepac.scenario.preparing import overridden_notes
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.scenario_io.loading import load_as
from cepac.storage.output import PathLike

_ICER = "cost_per_life_year"
_CASE_OUTCOMES = ["life_years_gained", "extra_cost", _ICER]
_BASE_OUTCOMES = [*_CASE_OUTCOMES, "drug_cost_per_life_year"]
_LIMITS = ["percentile_2_5", "percentile_97_5"]
_VARIED = {
    "annual_default_risk": "cohort.annual_default_risk",
    "default_multiplier": "comparator.default_multiplier",
    "return_share": "therapy.return_share",
}
_MAX_POINTS = 10_000
_UNITS = {
    **dict.fromkeys(("discounted_life_years", "discounted_years_in_care"), "discounted years"),
    **dict.fromkeys(STATES, "women"),
    "years": "years",
    "default_multiplier": "ratio",
    **dict.fromkeys(("annual_default_risk", "return_share"), "share"),
    **dict.fromkeys(("median", *_LIMITS), UNIT_BY_ROW),
}
_NOTES = ("adult.hsv2-replicated", "adult.hsv2-assumed", "adult.hsv2-not-run")


def hsv2_therapy(
    scenario: PathLike | Inputs[Any] = "hsv2-therapy",
    *,
    draws: int = 1_000,
    seed: int = 0,
    run: Run | None = None,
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
    run : Run, optional
        Workers, a listener to progress, and a way to cancel. By default, one thread.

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
    run = as_run(Run(1) if run is None else run)
    values, mark = inputs.values, ", with a fitted cost of delivery" if is_fitted(inputs) else ""
    units = _UNITS | {name: outcome.unit for name, outcome in outcomes_of(inputs).declared.items()}
    names = list(inputs.strategies)
    space = ParameterSpace.of(inputs, chosen=[SHARED, *names])
    cases = _outcome_table(inputs, space, [BASE_CASE], run)
    base = cases.iloc[0]
    summary = [(name, base[name], units[name]) for name in _BASE_OUTCOMES]
    others = _with_status(cases.iloc[1:], pd.DataFrame({"strategy": names}))
    others_title = f"Other cases{mark}. Each status is against no therapy alone"
    intervals, interval_notes = _intervals(inputs, draws, seed, run)
    arms, states = _arm_tables(values)
    parts = {"summary": Part.of_outcomes(f"Therapy against none, for the cohort{mark}", summary)}
    if len(intervals):
        title = f"The median and the middle 95% of {draws:,} draws of the inputs{mark}"
        frame = intervals.assign(unit=intervals.index.map(units)).reset_index()
        parts["intervals"] = Part(title, frame, "headline")
    parts |= {
        "arms": Part("Women at the horizon, and years lived", arms, "headline"),
        "strategies": Part(others_title, others if names else pd.DataFrame(), "headline"),
        **_grid_parts(inputs, mark, run),
        "states": Part("Women in each state", states, "bulk"),
    }
    lower, upper = (intervals[end][_ICER] if len(intervals) else math.nan for end in _LIMITS)
    ours: dict[Figure, float] = {
        ("art at cd4 200", None, _ICER): base[_ICER],
        ("art at cd4 200", None, f"{_ICER}_lower_95"): lower,
        ("art at cd4 200", None, f"{_ICER}_upper_95"): upper,
        ("art at cd4 350", None, _ICER): math.nan,
    }
    published = beside_published(values, ours, {name: units[_ICER] for _, _, name in ours})
    is_answered = published["ours"].notna()
    published["fitted"] = is_answered & is_fitted(inputs)
    if not is_fitted(inputs):
        published.loc[is_answered, "remark"] = ""
    notes = [answer(*_finding(inputs, base, intervals)), *fitted_notes(inputs), *interval_notes]
    notes += [*overridden_notes(inputs), *map(Message, _NOTES)]
    method = f"{values.cohort.women:,.0f} women, with therapy for {values.horizon_years} years"
    settings = {"draws": draws, "seed": seed}
    return gather_result(inputs, method, settings, notes, parts, published, units)


def _outcome_table(
    inputs: Hsv2Inputs, space: ParameterSpace, sets: Sequence[ParameterSet], run: Run
) -> pd.DataFrame:
    """Evaluate the model, with a row for each parameter set and strategy."""
    model = outcomes_of(inputs)
    outcomes = evaluate(model, space, sets, run)
    return pd.DataFrame(outcomes.reshape(-1, len(model.columns)), columns=model.columns)


def _with_status(cases: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    cases = cases[_CASE_OUTCOMES].reset_index(drop=True)
    statuses = [
        rank(np.array([0, cost]), np.array([0, gain]))[1][1]
        for cost, gain in zip(cases["extra_cost"], cases["life_years_gained"], strict=True)
    ]
    return labels.join(cases).assign(status=statuses)


def _intervals(
    inputs: Hsv2Inputs, draws: int, seed: int, run: Run
) -> tuple[pd.DataFrame, list[Message]]:
    """Tabulate each outcome's uncertainty interval. A faulty distribution is only a caution."""
    uncertain = inputs.values.uncertainty
    if draws < 2:
        return pd.DataFrame(), []
    if not any(section.distribution for section in uncertain.values()):
        return pd.DataFrame(), [Message("adult.no-distribution")]
    try:
        space = ParameterSpace.to_draw(inputs, [SHARED])
        distributions = Distributions.of(space.parameters)
        distributions.check_extremes(space)
        sets = list(map(ParameterSet, rows_of(distributions.draw(seed, range(draws)))))
        outcomes = _outcome_table(inputs, space, sets, run)
    except InputError as error:
        return pd.DataFrame(), [Caution("adult.no-interval", cause=error.cause)]
    declared = outcomes_of(inputs).declared
    rows = [
        interval_of(outcomes[name].to_numpy(), declared[name].is_icer) for name in _BASE_OUTCOMES
    ]
    table = pd.DataFrame(rows, pd.Index(_BASE_OUTCOMES, name="outcome"))[["median", *_LIMITS]]
    notes = [*distributions.notes(list(uncertain)), *limit_cautions(space, sets, are_draws=True)]
    if losing := int(outcomes[_ICER].isna().sum()):
        notes.append(Message("adult.draws-without-gain", losing=losing, draws=draws))
    if "net_benefit" in outcomes:
        share = (outcomes["net_benefit"] > 0).mean()
        notes.insert(0, Message("adult.draws-within", share=share))
    return table, notes


def _finding(
    inputs: Hsv2Inputs, base: "pd.Series[float]", intervals: pd.DataFrame
) -> Iterator[Message]:
    if base["life_years_gained"] <= 0:
        is_same = base["life_years_gained"] == base["extra_cost"] == 0
        yield Message("adult.therapy-changes-nothing" if is_same else "adult.therapy-dominated")
        return
    cost = Message("adult.therapy-costs", icer=base[_ICER])
    if len(intervals):
        ends = (intervals[end][_ICER] for end in _LIMITS)
        lower, upper = (Message("adult.is-dominated") if math.isnan(x) else x for x in ends)
        cost = Message("adult.therapy-costs-between", icer=base[_ICER], lower=lower, upper=upper)
    yield Message("adult.at-fitted-cost" if is_fitted(inputs) else "adult.at-given-cost", cost=cost)
    if (threshold := inputs.values.economics.threshold) is not None:
        code = "adult.within-threshold" if base[_ICER] <= threshold else "adult.above-threshold"
        yield Message(code, threshold=threshold)


def _arm_tables(values: Values) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tabulate the women in each arm and state: at the horizon, and at each step."""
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


def _grid_parts(inputs: Hsv2Inputs, mark: str, run: Run) -> dict[str, Part]:
    """Run the paper's sensitivity analysis, over the lists in [sensitivity]."""
    base = {name: inputs[key] for name, key in _VARIED.items()}
    ranges = {name: sorted({base[name], *inputs[f"sensitivity.{name}s"]}) for name in _VARIED}
    place = Place.of(scenario=inputs.name, key="sensitivity")
    if math.prod(map(len, ranges.values())) > _MAX_POINTS:
        raise InputError.coded("adult.too-many-points", place, limit=_MAX_POINTS)
    parameters = [
        Parameter.from_section(inputs, name, Uncertainty(keys=(key,)), place)
        for name, key in _VARIED.items()
    ]
    space = replace(ParameterSpace.of(inputs, chosen=[SHARED]), parameters=tuple(parameters))
    sets = all_together(ranges)
    try:
        outcomes = _outcome_table(inputs, space, sets, run)
    except InputError as error:
        raise InputError.coded("adult.at-a-point", place, cause=error.cause) from None
    points = pd.DataFrame([parameters.values for parameters in sets])
    grid = _with_status(outcomes, points)
    one_way = grid[(points != pd.Series(base)).sum(axis=1) <= 1].reset_index(drop=True)
    title = "Defaulting, its multiplier without therapy, and return with therapy"
    return {
        "one_way": Part(f"{title}: one at a time{mark}", one_way, "headline"),
        "grid": Part(f"{title}: all together{mark}", grid),
    }
