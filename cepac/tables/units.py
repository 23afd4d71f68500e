"""Units of age, as a cell or its heading states them."""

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


def convert(age: float, unit: str, model_unit: str) -> float:
    # Rounded, so that 1.1 years is the very float that 13.2 months is.
    return age if unit == model_unit else round(age * DAYS_IN[unit] / DAYS_IN[model_unit], 10)


@dataclass(frozen=True)
class Scale:
    """A column's quantity, and for an age the model's unit and the unit in the header."""

    quantity: Number
    model_unit: str = ""
    header_unit: str = ""

    @property
    def in_header_unit(self) -> Number:
        if self.header_unit in ("", self.model_unit):
            return self.quantity
        return _range_in_unit(self.quantity, self.model_unit, self.header_unit)

    def split(self, cell: Any, unit: str = "") -> tuple[Any, str]:
        """A cell's number and its unit: that in the cell, or else `unit`, or else the header's."""
        if not self.model_unit:
            return cell, ""
        number, cell_unit = split_unit(cell)
        if not (unit := cell_unit or unit or self.header_unit):
            raise CellError.coded("tables.no-age-unit", value=shown(cell))
        return number, unit

    def read(self, number: Any, unit: str, mark: str | None) -> float:
        """Parse a number and convert it to the model's unit. A converted one need not be whole."""
        if unit == self.model_unit:
            return self.quantity.read(number, mark)
        typed = _range_in_unit(self.quantity, self.model_unit, unit).read(number, mark)
        return convert(typed, unit, self.model_unit)

    def whole(self, age: float) -> tuple[int, bool]:
        """Round an age, and say whether it moved by more than uneven months could explain."""
        nearest, unit_days = int(age + 0.5), DAYS_IN[self.model_unit]
        days, days_off = age * unit_days, abs(age - nearest) * unit_days
        is_rounded = days_off > max(1.5, days / 1_000)  # ten years of 365 days are still ten years
        if is_rounded and self.model_unit != "months":
            raise CellError.coded("tables.fractional-age", age=age, unit=self.model_unit)
        return nearest, is_rounded


@lru_cache
def _range_in_unit(quantity: Number, model_unit: str, unit: str) -> Number:
    low, high = (convert(limit, model_unit, unit) for limit in (quantity.low, quantity.high))
    return replace(quantity, meaning=f"an age in {unit}", low=low, high=high, whole=False)
