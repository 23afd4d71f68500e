"""Units of age, time and scale, as a cell, its format or a column beside it states them."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from cepac.tables import currencies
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


COLUMN = re.compile(r"((cost|price|risk|rate|value|time)_)?(units?|period)|unit_of_.*|per|currency")
_PERCENT = re.compile(r"[%\uff05]|\b(per ?cent(age)?|pct|pour ?cent|por ?cento)\b", re.IGNORECASE)
_PER_MILLE = re.compile(r"‰|\bper ?(mille|thousand)\b", re.IGNORECASE)
_PER_MANY = re.compile(r"(?:per ?|/ ?)1(?:0{0,2}[ ,.]?000\b|00$)", re.IGNORECASE)
_MULTIPLES = (
    re.compile(r"(?i:\b(k|thousands?)\b)|(?<!\d)(?<!\d[ ,.'])000s?\b"),
    re.compile(r"\bM\b|(?i:\b(mn|mln|mio|millions?)\b)"),
    re.compile(r"(?i:\b(bn|billions?)\b)"),
)
_DAYS = {word: DAYS_IN[unit] for word, unit in UNIT_WORDS.items()} | {"quarter": 91.3}
_DAYS |= dict.fromkeys(("annum", "an", "ans", "ano", "py", "pyrs"), DAYS_IN["years"])
_ADVERBS = {r"\b(annual(ly)?|p\.?a|pppy)\b": "/year", r"\bdaily": "/day", r"(\w+)ly\b": r"/\1"}
_PERIOD = re.compile(
    r"(?:^(?!(?:an|\w)\b.)|/|\b(?:per|par|por|an?|each|every) ) ?(\d(?:[\d,]| \d)*)?[ -]?"
    rf"(?:(?:person|child|patient)[ -])?({'|'.join(_DAYS)})\b(?! \d)"
)


def proportion(words: str) -> str:
    """The sign for words such as `percent` or `per 1,000`. Empty if they name no proportion."""
    many = _PER_MANY.search(words)
    sign = "%" if _PERCENT.search(words) else "‰" if _PER_MILLE.search(words) else ""
    return sign or (many[0] if many else "")


def thousands(words: str) -> int:
    """How many times words such as `millions` multiply by 1,000."""
    return next((power for power, word in enumerate(_MULTIPLES, 1) if word.search(words)), 0)


def periods_days(words: str) -> list[float]:
    """The length of each period in words such as `years`, `monthly` or `per 100 child-years`."""
    words = words.lower()
    for adverb, period in _ADVERBS.items():
        words = re.sub(adverb, period, words)
    return [int(re.sub(r"\D", "", n) or 1) * _DAYS[unit] for n, unit in _PERIOD.findall(words)]


def refuse_other_period(words: str, name: str, is_monthly: bool) -> None:
    """Refuse a period other than the one in `name`, or than a month if `is_monthly`."""
    if stated_days := periods_days(words):
        parts = re.findall(r"per_\d+_person_years|[a-z]{3,}", name)
        named_days = [days for part in parts for days in periods_days(part.replace("_", " "))]
        if "per_100_" in name and re.search(r"%|\b100\b", words):  # as in `% a year`
            stated_days += [100 * days for days in stated_days]
        usual_days = DAYS_IN["months"] if is_monthly else stated_days[0]
        expected_days = named_days[-1] if named_days else usual_days
        if not any(math.isclose(days, expected_days, rel_tol=0.02) for days in stated_days):
            raise CellError.coded("tables.other-unit", words=words, name=name)


def refuse_other_scale(words: str, name: str, quantity: Number) -> None:
    """Refuse words such as `%` or `thousands` beside a number that is read as it stands."""
    sign = proportion(words)
    if sign in ("%", "per 100", "/100"):
        is_other = not (quantity.money or quantity.percent == "points" or "per_100_" in name)
    else:
        is_other = bool(sign or thousands(words.replace(currencies.named(words), "", 1)))
    if is_other:
        raise CellError.coded("tables.other-unit", words=words, name=name)
