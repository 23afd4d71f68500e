"""The range in which an input is believable. A value outside it is allowed, but gets a caution."""

from dataclasses import dataclass
from math import inf

from cepac.tables.cells import shown

YEARLY = "If it is a yearly risk r, the monthly one is 1 - (1 - r)^(1/12)."
POINTS = "CD4% is in points, so 25% is 25 and not 0.25."
IN_MONTHS = "It is in months."
NO_PERCENTAGE = "It is a ratio, so a fall of 40% is 0.6."
IN_YEARS = "It is in years."
A_FRACTION = "It is a fraction, so 0.3% is 0.003."
A_RATIO = "It is a ratio, so a rise of 10% is 1.1 and a fall of 10% is 0.9."


@dataclass(frozen=True)
class Plausible:
    """The range is ours, and wide: it is there to catch a slip of unit, not to judge a study."""

    lowest: float
    highest: float
    hint: str = ""  # at the usual slip
    also: tuple[float, ...] = ()  # such as a 0 that switches a rule off

    def admits(self, value: float) -> bool:
        return self.lowest <= value <= self.highest or value in self.also

    def __str__(self) -> str:
        span = f"{shown(self.lowest)} to {shown(self.highest)}"
        if self.highest == inf:
            span = f"{shown(self.lowest)} or more"
        return ", or ".join([span, *map(shown, self.also)])


def monthly_risk(highest: float) -> Plausible:
    return Plausible(0, highest, YEARLY)


def headcount(fewest: float, also: tuple[float, ...] = ()) -> Plausible:
    return Plausible(fewest, inf, "It is in persons, not thousands or millions.", also)
