"""Distributions of inputs, from their parameters or from a mean with an SD or an interval."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import minimize_scalar

from cepac.engine.draws import uniforms
from cepac.evaluate.parameters import Parameter, ParameterSet
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part
from cepac.scenario.inputs import Inputs

# No draw is taken from further out, so a tail thinner than this (6 SD of a normal) does no harm.
TAIL = 1e-9
_INTERVAL = (0.025, 0.975)
_OWN_PARAMETERS = {
    "beta": ("alpha", "beta"),
    "gamma": ("shape", "scale"),
    "lognormal": ("log_mean", "log_sd"),
}
_AMOUNTS = ("mean", "sd", "lower_95", "upper_95", "mode")
_BY_RANGE = {"uniform": "lowest and highest", "triangular": "lowest, mode and highest"}


def distribution_of(parameter: Parameter) -> Any:
    """A frozen SciPy distribution that cannot leave the input's range."""
    quantity = parameter.quantity
    distribution, lowest, highest = _with_extremes(parameter)
    if not quantity.low <= lowest <= highest <= quantity.high:
        raise InputError(
            f"{parameter.where}: this {parameter.given.distribution} distribution can leave the "
            f"input's range of {quantity.low:g} to {quantity.high:g}: it reaches from {lowest:.3g} "
            f"to {highest:.3g}. Use beta for a risk or a share, gamma or lognormal for a cost or a "
            "ratio, or triangular."
        )
    return distribution


def range_of(parameter: Parameter) -> tuple[float, float]:
    """The stated range, or else the distribution's 95% interval."""
    for ends in (("lowest", "highest"), ("lower_95", "upper_95")):
        if stated := _ends(parameter, *ends):
            return stated
    if parameter.given.distribution is None:
        raise InputError(f"{parameter.where}: there is no range. Give lowest and highest.")
    lower, upper = distribution_of(parameter).ppf(_INTERVAL)
    return float(lower), float(upper)


def check_uncertainty(scenario: Inputs[Any]) -> None:
    for name, given in scenario.values.uncertainty.items():
        parameter = Parameter.of(scenario, name)
        range_of(parameter)
        if given.distribution:
            distribution_of(parameter)


def _with_extremes(parameter: Parameter) -> tuple[Any, float, float]:
    """The distribution and its furthest draws, if its numbers are not too extreme to work with."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            distribution = _build(parameter)
            quantiles = distribution.ppf([TAIL, *_INTERVAL, 1 - TAIL])
        if np.isfinite(quantiles).all():
            return distribution, quantiles[0], quantiles[-1]
    except InputError:
        raise
    except (ArithmeticError, ValueError, RuntimeError, RuntimeWarning, SystemError):
        pass
    raise InputError(
        f"{parameter.where}: this {parameter.given.distribution} distribution is too narrow or too "
        "skewed to work out. Check its numbers and their unit, or use triangular."
    )


def _ends(parameter: Parameter, first: str, second: str) -> tuple[float, float] | None:
    low, high = parameter.amount(first), parameter.amount(second)
    if low is None and high is None:
        return None
    if low is None or high is None or low >= high:
        raise InputError(f"{parameter.where}: give both {first} and {second}, the smaller first.")
    return low, high


def _build(parameter: Parameter) -> Any:
    given, family = parameter.given, str(parameter.given.distribution)
    own = _OWN_PARAMETERS.get(family, ())
    parameters = [name for names in _OWN_PARAMETERS.values() for name in names]
    stated = {name for name in (*_AMOUNTS, *parameters) if getattr(given, name) is not None}
    mean = parameter.base if given.mean is None else parameter.amount("mean")
    assert mean is not None
    if own and stated == set(own):
        return _from_parameters(family, *(getattr(given, name) for name in own))
    if stated - {"mean"} == {"sd"}:
        return _from_moments(parameter, mean, parameter.amount("sd") or 0.0)
    if stated - {"mean"} == {"lower_95", "upper_95"}:
        return _from_interval(parameter, mean)
    ends = _ends(parameter, "lowest", "highest")
    if ends and family == "uniform" and not stated:
        return stats.uniform(ends[0], ends[1] - ends[0])
    if ends and family == "triangular" and stated in ({"mode"}, {"mean"}, set()):
        mode = 3 * mean - sum(ends) if "mean" in stated else parameter.amount("mode")
        mode = parameter.base if mode is None else mode
        if not ends[0] <= mode <= ends[1]:
            raise InputError(
                f"{parameter.where}: the mode, {mode:g}, is outside the range of {ends[0]:g} to "
                f"{ends[1]:g}. Change the range, or give a mode; by default it is the base value."
            )
        return stats.triang((mode - ends[0]) / (ends[1] - ends[0]), ends[0], ends[1] - ends[0])
    ways = ["mean and sd", "mean, lower_95 and upper_95", " and ".join(own), _BY_RANGE.get(family)]
    raise InputError(
        f"{parameter.where}: for a {family} distribution, give one of: "
        f"{'; '.join(filter(None, ways))}. "
        f"It has: {', '.join(sorted(stated)) or 'no parameters'}."
    )


def _from_parameters(family: str, first: float, second: float) -> Any:
    if family == "beta":
        return stats.beta(first, second)
    if family == "gamma":
        return stats.gamma(first, scale=second)
    return stats.lognorm(second, scale=math.exp(first))


def _largest_sd(parameter: Parameter, mean: float) -> float:
    family = parameter.given.distribution
    if math.isnan(mean):
        raise InputError(f"{parameter.where}: the input has no base value. Give a mean.")
    if family in _OWN_PARAMETERS and not 0 < mean < (1 if family == "beta" else math.inf):
        raise InputError(
            f"{parameter.where}: a {family} distribution cannot have a mean of {mean:g}. Give "
            "another mean, or use triangular."
        )
    return math.sqrt(mean * (1 - mean)) if family == "beta" else math.inf


def _from_moments(parameter: Parameter, mean: float, sd: float) -> Any:
    family, largest = parameter.given.distribution, _largest_sd(parameter, mean)
    if not 0 < sd < largest:
        limit = f" and below {largest:.3g}" if family == "beta" else ""
        raise InputError(f"{parameter.where}: the sd is {sd:g}. Give one above 0{limit}.")
    if family == "beta":
        size = (largest / sd) ** 2 - 1
        return _from_parameters(family, mean * size, (1 - mean) * size)
    if family == "gamma":
        return _from_parameters(family, (mean / sd) ** 2, sd**2 / mean)
    if family == "lognormal":
        log_variance = math.log1p((sd / mean) ** 2)
        return _from_parameters(family, math.log(mean) - log_variance / 2, math.sqrt(log_variance))
    if family == "normal":
        return stats.norm(mean, sd)
    if family == "uniform":
        return stats.uniform(mean - sd * math.sqrt(3), 2 * sd * math.sqrt(3))
    return stats.triang(0.5, mean - sd * math.sqrt(6), 2 * sd * math.sqrt(6))


def _from_interval(parameter: Parameter, mean: float) -> Any:
    """Two parameters cannot meet three numbers: the mean is kept, and the ends come closest."""
    ends, largest = _ends(parameter, "lower_95", "upper_95"), _largest_sd(parameter, mean)
    assert ends
    if not ends[0] < mean < ends[1]:
        raise InputError(
            f"{parameter.where}: the mean, {mean:g}, is outside its interval of {ends[0]:g} to "
            f"{ends[1]:g}. Change the interval, or give a mean; by default it is the base value."
        )
    width = ends[1] - ends[0]

    def miss(sd: float) -> float:
        return float(np.sum((_from_moments(parameter, mean, sd).ppf(_INTERVAL) - ends) ** 2))

    bounds = width / 100, min(width / 2, 0.999 * largest)
    if bounds[0] >= bounds[1]:
        raise InputError(
            f"{parameter.where}: no beta distribution with a mean of {mean:g} has an interval as "
            f"wide as {ends[0]:g} to {ends[1]:g}. Narrow the interval, or give another mean; by "
            "default it is the base value."
        )
    best = minimize_scalar(miss, bounds=bounds, options={"xatol": width * 1e-9})
    return _from_moments(parameter, mean, best.x)


_BOUNDED = ("triangular", "uniform")


@dataclass(frozen=True)
class Distributions:
    """Independent distributions, one for each parameter."""

    parameters: Sequence[Parameter]
    by_name: Mapping[str, Any]  # frozen SciPy distributions

    @classmethod
    def of(cls, parameters: Sequence[Parameter]) -> "Distributions":
        return cls(parameters, {one.name: distribution_of(one) for one in parameters})

    def draw(self, seed: int, draws: range) -> pd.DataFrame:
        """A row for each draw. A value depends only on the seed, its parameter's name and row."""
        columns = {}
        for one in self.parameters:
            shares = np.clip(uniforms(one.name, seed, len(draws), draws.start), TAIL, 1 - TAIL)
            values = self.by_name[one.name].ppf(shares)
            columns[one.name] = values.round() if one.quantity.whole else values
        return pd.DataFrame(columns, index=draws)

    def check_extremes(
        self, space: ParameterSpace, natural_histories: pd.DataFrame | None = None
    ) -> None:
        """Refuse draws that are wrong beside other inputs, as one that takes a risk over 1."""
        histories: list[dict[str, float]] = [{}]
        if natural_histories is not None and len(natural_histories):
            histories = rows_of(natural_histories.agg(["min", "max"]))
        ends = [
            {name: float(distribution.ppf(share)) for name, distribution in self.by_name.items()}
            for share in (TAIL, 1 - TAIL)
        ]
        alone = [{name: value} for end in ends for name, value in end.items()]
        try:
            for values, natural_history in product([*alone, *ends], histories):
                space.values_at(ParameterSet(values, natural_history))
        except InputError as error:
            raise InputError(
                f"A draw could leave an input's range, so narrow it. {error}"
            ) from None

    def parts(self) -> dict[str, Part]:
        """The table `distributions`, if there are any."""
        rows = [
            (one.name, one.given.distribution, one.base, own.mean(), *own.ppf([0.025, 0.975]))
            for one, own in zip(self.parameters, self.by_name.values(), strict=True)
        ]
        numbers = ["base_value", "mean", "percentile_2_5", "percentile_97_5"]
        frame = pd.DataFrame(rows, columns=["varied", "distribution", *numbers])
        units = dict.fromkeys(numbers, OF_THE_INPUT)
        part = Part("The inputs' distributions", frame, "headline", units)
        return {"distributions": part} if rows else {}

    def notes(self, uncertain: Sequence[str]) -> Iterator[str]:
        """On which of these inputs are not drawn, and on distributions that may not be meant."""
        if fixed := [name for name in uncertain if name not in self.by_name]:
            yield f"Held at the base value, having no distribution: {', '.join(fixed)}."
        for one in self.parameters:
            lower, upper = self.by_name[one.name].ppf([0.025, 0.975])
            stated = one.amount("lower_95"), one.amount("upper_95")
            interval = f"its distribution's 95% interval, {lower:.4g} to {upper:.4g}"
            has_spread = one.given.sd is not None or one.given.lower_95 is not None
            if one.given.distribution in _BOUNDED and one.given.lowest is not None and has_spread:
                yield (
                    f"Caution: the draws of {one.name} follow its sd or its 95% limits, and not "
                    "its lowest and highest. To draw between those, delete the others."
                )
            if one.base < lower or one.base > upper:
                yield f"The base value of {one.name} is outside {interval}."
            if np.any(np.abs(np.array(stated, float) - (lower, upper)) > (upper - lower) / 10):
                yield f"The stated interval of {one.name} is far from {interval}."


def rows_of(frame: pd.DataFrame) -> list[dict[str, float]]:
    """Each row's values by column, even if there is no column."""
    columns = list(frame.columns)
    return [dict(zip(columns, row, strict=True)) for row in frame.to_numpy().tolist()]


def picked_rows(sets: pd.DataFrame, seed: int, draws: int) -> pd.DataFrame:
    """One of the sets for each draw, at random."""
    picked = (uniforms("", seed, draws) * len(sets)).astype(int)
    return sets.iloc[picked].reset_index(drop=True)
