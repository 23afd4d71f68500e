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

from cepac.engine.sampling import uniforms
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.evaluate.parameters import Parameter
from cepac.evaluate.range_cautions import leaves_out
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import Caution, Faults, InputError, Message
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part
from cepac.scenario.inputs import Inputs

# No draw is taken from further out, so a tail thinner than this (6 SD of a normal) does no harm.
TAIL = 1e-9
_INTERVAL = (0.025, 0.975)
_NATURAL_PARAMETERS = {
    "beta": ("alpha", "beta"),
    "gamma": ("shape", "scale"),
    "lognormal": ("log_mean", "log_sd"),
}
_FROM_NATURAL: dict[str, Any] = {
    "beta": stats.beta,
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda log_mean, log_sd: stats.lognorm(log_sd, scale=math.exp(log_mean)),
}
_AMOUNTS = ("mean", "sd", "lower_95", "upper_95", "mode")
_BY_RANGE = {"uniform": ("lowest", "highest"), "triangular": ("lowest", "mode", "highest")}
_DRAWS_AT_ONCE = 10_000  # a small part of a second, so that cancelling is prompt


def distribution_of(parameter: Parameter) -> Any:
    """A frozen SciPy distribution that cannot leave the input's range."""
    stop_if_cancelled()
    quantity, family = parameter.quantity, parameter.section.distribution
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            distribution = _stated_distribution(parameter)
            quantiles = distribution.ppf([TAIL, *_INTERVAL, 1 - TAIL])
    except InputError:
        raise
    except (ArithmeticError, ValueError, RuntimeError, RuntimeWarning, SystemError):
        quantiles = [math.nan]
    if not np.isfinite(quantiles).all():
        raise InputError.coded("evaluate.too-extreme", parameter.place, family=family)
    lowest, highest = quantiles[0], quantiles[-1]
    if not quantity.low <= lowest <= highest <= quantity.high:
        limits = {"low": quantity.low, "high": quantity.high, "lowest": lowest, "highest": highest}
        raise InputError.coded("evaluate.leaves-range", parameter.place, family=family, **limits)
    return distribution


def range_of(parameter: Parameter) -> tuple[float, float]:
    """The stated range, or else the distribution's 95% interval."""
    for ends in (("lowest", "highest"), ("lower_95", "upper_95")):
        if stated := _ends(parameter, *ends):
            return stated
    if parameter.section.distribution is None:
        raise InputError.coded("evaluate.no-range", parameter.place)
    lower, upper = distribution_of(parameter).ppf(_INTERVAL)
    return float(lower), float(upper)


def check_uncertainty(scenario: Inputs[Any]) -> None:
    """Validate every section of [uncertainty], and raise one fault for each that is wrong."""
    with Faults() as faults:
        for name, section in scenario.values.uncertainty.items():
            with faults.gathering():
                range_of(parameter := Parameter.of(scenario, name))
                if section.distribution:
                    distribution_of(parameter)


def _ends(parameter: Parameter, first: str, second: str) -> tuple[float, float] | None:
    """The two named ends of a range, or None if the section states neither."""
    low, high = parameter.amount(first), parameter.amount(second)
    if low is None and high is None:
        return None
    if low is None or high is None or low >= high:
        place = parameter.place_of(second if low is None else first)
        names = {"first": first, "second": second, "related": parameter.place_of(second)}
        raise InputError.coded("evaluate.bad-ends", place, **names)
    return low, high


def _stated_distribution(parameter: Parameter) -> Any:
    """A frozen distribution, from whichever set of numbers the parameter's section states."""
    section, family = parameter.section, str(parameter.section.distribution)
    natural, place = _NATURAL_PARAMETERS.get(family, ()), parameter.place
    parameters = [name for names in _NATURAL_PARAMETERS.values() for name in names]
    stated = {name for name in (*_AMOUNTS, *parameters) if getattr(section, name) is not None}
    mean = parameter.base if section.mean is None else parameter.amount("mean")
    assert mean is not None
    if natural and stated == set(natural):
        return _FROM_NATURAL[family](*(getattr(section, name) for name in natural))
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
        low, high = ends
        if not low <= mode <= high:
            raise InputError.coded("evaluate.mode-outside", place, mode=mode, low=low, high=high)
        return stats.triang((mode - low) / (high - low), low, high - low)
    extra = natural or _BY_RANGE.get(family)
    code = "evaluate.wrong-parameters" if extra else "evaluate.wrong-moments"
    names = sorted(stated) or Message("evaluate.no-parameters")
    raise InputError.coded(code, place, family=family, extra=extra, stated=names)


def _largest_sd(parameter: Parameter, mean: float) -> float:
    """The bound on the SD of the parameter's distribution. An impossible mean is refused."""
    family, place = parameter.section.distribution, parameter.place
    if math.isnan(mean):
        raise InputError.coded("evaluate.no-mean", place)
    if family in _NATURAL_PARAMETERS and not 0 < mean < (1 if family == "beta" else math.inf):
        raise InputError.coded("evaluate.impossible-mean", place, family=family, mean=mean)
    return math.sqrt(mean * (1 - mean)) if family == "beta" else math.inf


def _from_moments(parameter: Parameter, mean: float, sd: float) -> Any:
    family, largest = parameter.section.distribution, _largest_sd(parameter, mean)
    if not 0 < sd < largest:
        code = "evaluate.bad-beta-sd" if family == "beta" else "evaluate.bad-sd"
        raise InputError.coded(code, parameter.place, sd=sd, largest=largest)
    if family == "beta":
        size = (largest / sd) ** 2 - 1
        return _FROM_NATURAL[family](mean * size, (1 - mean) * size)
    if family == "gamma":
        return _FROM_NATURAL[family]((mean / sd) ** 2, sd**2 / mean)
    if family == "lognormal":
        log_variance = math.log1p((sd / mean) ** 2)
        return _FROM_NATURAL[family](math.log(mean) - log_variance / 2, math.sqrt(log_variance))
    if family == "normal":
        return stats.norm(mean, sd)
    if family == "uniform":
        return stats.uniform(mean - sd * math.sqrt(3), 2 * sd * math.sqrt(3))
    return stats.triang(0.5, mean - sd * math.sqrt(6), 2 * sd * math.sqrt(6))


def _from_interval(parameter: Parameter, mean: float) -> Any:
    """The distribution with this mean whose 95% interval comes closest to the stated one."""
    ends, largest = _ends(parameter, "lower_95", "upper_95"), _largest_sd(parameter, mean)
    assert ends
    width, stated = ends[1] - ends[0], {"mean": mean, "low": ends[0], "high": ends[1]}
    if not ends[0] < mean < ends[1]:
        raise InputError.coded("evaluate.mean-outside", parameter.place, **stated)

    def squared_error(sd: float) -> float:
        return float(np.sum((_from_moments(parameter, mean, sd).ppf(_INTERVAL) - ends) ** 2))

    bounds = width / 100, min(width / 2, 0.999 * largest)
    if bounds[0] >= bounds[1]:
        raise InputError.coded("evaluate.too-wide", parameter.place, **stated)
    best = minimize_scalar(squared_error, bounds=bounds, options={"xatol": width * 1e-9})
    return _from_moments(parameter, mean, best.x)


@dataclass(frozen=True)
class Distributions:
    """Independent distributions, one for each parameter."""

    parameters: Sequence[Parameter]
    by_name: Mapping[str, Any]  # frozen SciPy distributions

    @classmethod
    def of(cls, parameters: Sequence[Parameter]) -> "Distributions":
        return cls(parameters, {p.name: distribution_of(p) for p in parameters})

    def draw(self, seed: int, draws: range) -> pd.DataFrame:
        """A row for each draw. A value depends only on the seed, its parameter's name and row."""
        columns = {}
        for parameter in self.parameters:
            name = parameter.name
            values = np.clip(uniforms(name, seed, len(draws), draws.start), TAIL, 1 - TAIL)
            for block in np.array_split(values, len(draws) // _DRAWS_AT_ONCE + 1):
                stop_if_cancelled()
                block[:] = self.by_name[name].ppf(block)
            columns[name] = values.round() if parameter.quantity.whole else values
        return pd.DataFrame(columns, index=draws)

    def check_extremes(
        self, space: ParameterSpace, natural_histories: pd.DataFrame | None = None
    ) -> None:
        """Refuse draws that are wrong beside other inputs, as one that takes a risk over 1."""
        try:
            for parameters in self.extremes(natural_histories):
                space.values_at(parameters)
        except InputError as error:
            raise InputError.coded("psa.draw-out-of-range", cause=error.cause) from None

    def extremes(self, natural_histories: pd.DataFrame | None = None) -> list[ParameterSet]:
        """The lowest and the highest possible draw of each input alone, and of all together."""
        histories: list[dict[str, float]] = [{}]
        if natural_histories is not None and len(natural_histories):
            histories = list(rows_of(natural_histories.agg(["min", "max"])))
        ends = [
            {name: float(distribution.ppf(share)) for name, distribution in self.by_name.items()}
            for share in (TAIL, 1 - TAIL)
        ]
        alone = [{name: value} for end in ends for name, value in end.items()]
        return [ParameterSet(*pair) for pair in product([*alone, *ends], histories)]

    def parts(self) -> dict[str, Part]:
        """The table `distributions`, if there are any."""
        rows = [
            (p.name, p.section.distribution, p.base, frozen.mean(), *frozen.ppf(_INTERVAL))
            for p, frozen in zip(self.parameters, self.by_name.values(), strict=True)
        ]
        numbers = ["base_value", "mean", "percentile_2_5", "percentile_97_5"]
        frame = pd.DataFrame(rows, columns=["varied", "distribution", *numbers])
        units = dict.fromkeys(numbers, OF_THE_INPUT)
        part = Part("The inputs' distributions", frame, "headline", units)
        return {"distributions": part} if rows else {}

    def notes(self, uncertain: Sequence[str]) -> Iterator[Message]:
        """Notes on uncertain inputs that are not drawn, and on distributions that look unmeant."""
        if fixed := [name for name in uncertain if name not in self.by_name]:
            yield Message("psa.not-drawn", names=fixed)
        for parameter in self.parameters:
            name, section = parameter.name, parameter.section
            lower, upper = self.by_name[name].ppf(_INTERVAL)
            stated = np.array([parameter.amount("lower_95"), parameter.amount("upper_95")], float)
            has_spread = section.sd is not None or section.lower_95 is not None
            if section.distribution in _BY_RANGE and section.lowest is not None and has_spread:
                yield Caution("psa.range-unused", name=name)
            if leaves_out(parameter.base, lower, upper):
                # A base value near the end of a stated range is likely to be meant.
                ends = self.by_name[name].support()
                is_drawn = section.distribution in _BY_RANGE and not leaves_out(
                    parameter.base, *ends
                )
                about = {"name": name, "base": parameter.base, "lower": lower, "upper": upper}
                if is_drawn:
                    yield Message("psa.base-outside", **about)
                else:
                    yield Caution("psa.misses-base", parameter.place, **about)
            if np.any(np.abs(stated - (lower, upper)) > (upper - lower) / 10):
                yield Message("psa.interval-missed", name=name, lower=lower, upper=upper)


def rows_of(frame: pd.DataFrame) -> Iterator[dict[str, float]]:
    """Each row's values by column, even if there is no column."""
    columns = list(frame.columns)
    for row in frame.to_numpy():
        stop_if_cancelled()
        yield dict(zip(columns, row.tolist(), strict=True))
