"""The keys that say how uncertain an input is: its range and its distribution."""

from typing import Annotated, Any

from cepac.scenario.sections import Section
from cepac.tables.cells import TEXT, Label, Number, currency_sign, tidy

_ANY = Number("a number", low=-1e12, percent="points")
_MONEY = Number("a number", low=-1e12, money=True)
_SHAPE = Number("a number", low=1e-9)


class _InItsUnit:
    """A number whose % or currency sign is kept, since only its input knows what that means."""

    def read(self, cell: Any) -> float | str:
        if currency_sign(cell):
            _MONEY.read(cell)
            return tidy(cell)
        number = _ANY.read(cell)
        return f"{number:.15g}%" if isinstance(cell, str) and tidy(cell).endswith("%") else number


Amount = Annotated[Any, _InItsUnit()]
FAMILIES = ("beta", "gamma", "lognormal", "normal", "triangular", "uniform")


class Uncertainty(Section):
    keys: Annotated[tuple[str, ...], TEXT] | None = None
    """Inputs to vary: keys or cells that all take the value; by default, the section's own name."""
    multiplies: bool = False
    """Vary as a multiplier: if true, the value multiplies the inputs, which suits a table."""
    lowest: Amount | None = None
    """Lowest value: of a sensitivity analysis, or of a uniform or triangular distribution."""
    highest: Amount | None = None
    """Highest value: of a sensitivity analysis, or of a uniform or triangular distribution."""
    distribution: Annotated[str, Label(FAMILIES)] | None = None
    """Distribution: what a probabilistic analysis draws from. Without one, the input is fixed."""
    mean: Amount | None = None
    """Mean: of the distribution; by default, the base value."""
    sd: Amount | None = None
    """Standard deviation: of the distribution."""
    lower_95: Amount | None = None
    """Lower 95% limit: with the upper, it may stand in for the standard deviation."""
    upper_95: Amount | None = None
    """Upper 95% limit: with the lower, it may stand in for the standard deviation."""
    mode: Amount | None = None
    """Mode: of a triangular distribution; by default, the base value."""
    alpha: Annotated[float, _SHAPE] | None = None
    """Alpha: the first parameter of a beta distribution."""
    beta: Annotated[float, _SHAPE] | None = None
    """Beta: the second parameter of a beta distribution."""
    shape: Annotated[float, _SHAPE] | None = None
    """Shape: of a gamma distribution."""
    scale: Annotated[float, _SHAPE] | None = None
    """Scale: of a gamma distribution."""
    log_mean: Annotated[float, Number("a logarithm", low=-50, high=50)] | None = None
    """Mean of the logarithm: for a lognormal distribution."""
    log_sd: Annotated[float, Number("an SD of logarithms", low=1e-9, high=50)] | None = None
    """SD of the logarithm: for a lognormal distribution."""
