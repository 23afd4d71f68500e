"""Words that give a number its unit, in a cell's format or in a column beside it."""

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


COLUMN = re.compile(r"((cost|price|risk|rate|value|time)_)?(units?|period)|unit_of_.*|per|currency")
_OTHER_UNIT = (
    "the number is given as '{}', which is not the unit of {}. Convert it, and then take that "
    "unit out of the cell's format or the column of units."
)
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
    """Hold words to the period in a key's or column's name, or to a month if it `is_monthly`."""
    if given := periods_days(words):
        parts = re.findall(r"per_\d+_person_years|[a-z]{3,}", name)
        own = [days for part in parts for days in periods_days(part.replace("_", " "))]
        if "per_100_" in name and re.search(r"%|\b100\b", words):  # as in `% a year`
            given += [100 * days for days in given]
        wanted = own[-1] if own else DAYS_IN["months"] if is_monthly else given[0]
        if not any(math.isclose(days, wanted, rel_tol=0.02) for days in given):
            raise CellError(_OTHER_UNIT.format(words, name))


def refuse_other_scale(words: str, name: str, quantity: Number) -> None:
    """Refuse words such as `%` or `thousands` beside a number that is read as it stands."""
    sign = proportion(words)
    if sign in ("%", "per 100", "/100"):
        is_other = not (quantity.money or quantity.percent == "points" or "per_100_" in name)
    else:
        is_other = bool(sign or thousands(words.replace(currencies.named(words), "", 1)))
    if is_other:
        raise CellError(_OTHER_UNIT.format(words, name))
