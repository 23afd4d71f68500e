"""Ages in days, weeks, months or years, turned into the unit that a column takes."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from cepac.tables.cells import CellError, Number, Printed, shown, tidy

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
UNIT_WORDS = {
    **dict.fromkeys(("d", "day", "days"), "days"),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), "weeks"),
    **dict.fromkeys(("m", "mo", "mos", "mth", "mths", "month", "months"), "months"),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), "years"),
}
_WITH_UNIT = re.compile(rf"(.*\d) ?({'|'.join(UNIT_WORDS)})\.?", re.IGNORECASE)


def unit_of(column: str) -> str:
    """The unit in a name such as `entry_age_months`. Empty if the column is no age."""
    words = column.split("_")
    return words[-1] if "age" in words and words[-1] in DAYS_IN else ""


def split_unit(cell: Any) -> tuple[Any, str]:
    """The number and the unit of `6 weeks`. The unit is empty if the cell names none."""
    if isinstance(cell, Printed):
        return cell, UNIT_WORDS.get(cell.words.lower(), "")
    match = _WITH_UNIT.fullmatch(tidy(cell)) if isinstance(cell, str) else None
    return (match[1], UNIT_WORDS[match[2].lower()]) if match else (cell, "")


def convert(age: float, unit: str, wanted: str) -> float:
    # Rounded, so that 1.1 years is the very float that 13.2 months is.
    return age if unit == wanted else round(age * DAYS_IN[unit] / DAYS_IN[wanted], 10)


@dataclass(frozen=True)
class Scale:
    """A column's quantity. For an age, also the unit that it takes and the one its header names."""

    quantity: Number
    wanted: str = ""
    given: str = ""

    @property
    def in_header_unit(self) -> Number:
        is_other = self.given not in ("", self.wanted)
        return _in_unit(self.quantity, self.wanted, self.given) if is_other else self.quantity

    def split(self, cell: Any, unit: str = "") -> tuple[Any, str]:
        """A cell's number and the unit that it is in: its own, `unit`, or the header's."""
        if not self.wanted:
            return cell, ""
        number, own = split_unit(cell)
        if not (unit := own or unit or self.given):
            raise CellError(
                f"{shown(cell)} has no unit. End the column's name with _days, _months or _years."
            )
        return number, unit

    def read(self, number: Any, unit: str, mark: str | None) -> float:
        """The number in the wanted unit. If it was in another, it need not be whole yet."""
        if unit == self.wanted:
            return self.quantity.read(number, mark)
        typed = _in_unit(self.quantity, self.wanted, unit).read(number, mark)
        return convert(typed, unit, self.wanted)

    def whole(self, age: float) -> tuple[int, bool]:
        """The nearest whole age, and whether that is more than a calendar's difference away."""
        nearest = int(age + 0.5)
        days, days_off = age * DAYS_IN[self.wanted], abs(age - nearest) * DAYS_IN[self.wanted]
        is_moved = days_off > max(1.5, days / 1_000)  # ten years of 365 days are still ten years
        if is_moved and self.wanted != "months":
            raise CellError(f"this is {age:.4g} {self.wanted}. Give whole {self.wanted}.")
        return nearest, is_moved


@lru_cache
def _in_unit(quantity: Number, wanted: str, unit: str) -> Number:
    low, high = (convert(limit, wanted, unit) for limit in (quantity.low, quantity.high))
    return replace(quantity, meaning=f"an age in {unit}", low=low, high=high, whole=False)
