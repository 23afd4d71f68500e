"""The keys that say how uncertain an input is: its range and its distribution."""

from typing import Annotated, Any

from cepac.scenario.cells import TEXT, Label, Number, tidy
from cepac.scenario.keys import Section

_ANY = Number("a number", low=-1e12, percent="points")
_SHAPE = Number("a number", low=1e-9)


class _InItsUnit:
    """A number whose % sign is kept, since only the input that it is for knows what that means."""

    def read(self, cell: Any) -> float | str:
        number = _ANY.read(cell)
        return f"{number:.15g}%" if isinstance(cell, str) and tidy(cell).endswith("%") else number


Amount = Annotated[Any, _InItsUnit()]
FAMILIES = ("beta", "gamma", "lognormal", "normal", "triangular", "uniform")


class Uncertain(Section):
    keys: Annotated[tuple[str, ...], TEXT] | None = None  # by default, the section's own name
    multiplies: bool = False
    lowest: Amount | None = None
    highest: Amount | None = None
    distribution: Annotated[str, Label(FAMILIES)] | None = None
    mean: Amount | None = None
    sd: Amount | None = None
    lower_95: Amount | None = None
    upper_95: Amount | None = None
    mode: Amount | None = None
    alpha: Annotated[float, _SHAPE] | None = None
    beta: Annotated[float, _SHAPE] | None = None
    shape: Annotated[float, _SHAPE] | None = None
    scale: Annotated[float, _SHAPE] | None = None
    log_mean: Annotated[float, Number("a logarithm", low=-50, high=50)] | None = None
    log_sd: Annotated[float, Number("an SD of logarithms", low=1e-9, high=50)] | None = None
