"""Drawing parameter sets from the distributions of the parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cepac.engine.draws import uniforms
from cepac.evaluate.distributions import TAIL, distribution_of
from cepac.evaluate.parameters import Parameter, ParameterSet
from cepac.evaluate.space import ParameterSpace
from cepac.messages.errors import InputError
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part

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
