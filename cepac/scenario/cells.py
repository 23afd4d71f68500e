"""What one value may be, and how it is read: the same for a table cell and a scenario key."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

from cepac.scenario import limits

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_SPREADSHEET_ERROR = re.compile(r"#(n/a|name\?|(ref|value|div/0|num|null|spill)!)")
_LOOKALIKES = str.maketrans({0x2212: "-", 0x2019: "'", 0x200B: None, 0xFEFF: None})


class CellError(ValueError):
    """A fault in one value. Whoever reads it adds the place."""


def tidy(text: str) -> str:
    """Text without stray, doubled or non-breaking spaces."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_LOOKALIKES).split())


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    if isinstance(value, float):
        return f"{value:.12g}"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells use beyond doubt."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            text = cell.removesuffix("%").strip()
            last = max(".,", key=text.rfind)
            if text.count(last) == 1 and not _THOUSANDS_OR_DECIMALS.fullmatch(text):
                marks.add(last)
    return marks


def _decimal(text: str, mark: str | None) -> Decimal:
    """Read a number as people write it.

    Only 1,234 and 1.234 need `mark`, the decimal mark of the other numbers in the table. It is
    empty if they show none, and then 1.234 alone is taken as written. None refuses both.
    """
    digits = text.replace(" ", "").replace("'", "") if _SPACED_THOUSANDS.fullmatch(text) else text
    doubt = _THOUSANDS_OR_DECIMALS.fullmatch(digits)
    if doubt and doubt[1] != ("." if mark == "" else mark):
        if mark != ".":
            whole, decimals = digits.split(doubt[1])
            raise CellError(
                f"'{text}' is ambiguous: the mark may set off thousands or decimals. "
                f"Write {whole}{decimals} or {whole}{doubt[1]}{decimals}0."
            )
        digits = digits.replace(",", "")
    elif not doubt and _GROUPED["."].fullmatch(digits):
        digits = digits.replace(",", "")
    elif not doubt and _GROUPED[","].fullmatch(digits):
        digits = digits.replace(".", "")
    digits = digits.replace(",", ".")
    if not _PLAIN.fullmatch(digits):
        raise CellError(f"{shown(text)} is not a number. Write digits alone, such as 0.25 or 12.")
    return Decimal(digits)


@dataclass(frozen=True)
class Number:
    """A quantity with its range."""

    meaning: str
    low: float = 0
    high: float = 1e12
    whole: bool = False
    percent: Literal["fraction", "points", "refused"] = "refused"  # what a % sign does

    def read(self, cell: Any, mark: str | None = "") -> float:
        value = self._from_text(tidy(cell), mark) if isinstance(cell, str) else cell
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
            raise CellError(f"{shown(cell)} is not a number. {self._mend()}")
        number: Any = value
        if not self.low <= number <= self.high:
            raise CellError(f"{shown(cell)} is out of range. {self._mend()}{self._hint(number)}")
        if self.whole and number != math.floor(number):
            raise CellError(f"{shown(cell)} is not a whole number. {self._mend()}")
        return int(number) if self.whole else float(number) + 0.0  # adding 0 clears -0

    def _from_text(self, text: str, mark: str | None) -> float:
        if text.endswith("%") and self.percent == "refused":
            raise CellError(f"'{text}' is a percentage. {self._mend()}")
        number = _decimal(text.removesuffix("%").strip(), mark)
        # Decimal arithmetic, so that 7.8% is the very float that 0.078 is.
        return float(number / 100 if text.endswith("%") and self.percent == "fraction" else number)

    def _mend(self) -> str:
        if self.high >= 1e12:
            return f"Give {self.meaning} from {self.low:g} up, below a trillion."
        return f"Give {self.meaning} from {self.low:g} to {self.high:,.10g}."

    def _hint(self, value: float) -> str:
        if self.percent == "fraction" and self.high < value <= 100 * self.high:
            return f" For a percentage, write {value:g}% or {value / 100:g}."
        return ""


@dataclass(frozen=True)
class Label:
    """A name, in any letter case: one of `choices`, or the user's own if there are none."""

    choices: tuple[str, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict, hash=False)

    def read(self, cell: Any, mark: str | None = "") -> str:
        if not isinstance(cell, str | numbers.Real) or cell != cell:
            raise CellError(f"{shown(cell)} is not a name. Write it as text.")
        name = tidy(cell if isinstance(cell, str) else shown(cell)).lower()
        name = self.synonyms.get(name, name)
        if self.choices and name not in self.choices:
            raise CellError(f"{shown(cell)} is unknown. Choose from: {', '.join(self.choices)}.")
        if not name or not name.isprintable() or _SPREADSHEET_ERROR.fullmatch(name):
            raise CellError(f"{shown(cell)} is not a name. Use letters, digits or signs.")
        return name


@dataclass(frozen=True)
class Text(Label):
    """The user's own words, in their letter case."""

    def read(self, cell: Any, mark: str | None = "") -> str:
        super().read(cell)
        return tidy(cell if isinstance(cell, str) else shown(cell))


RISK = Number("a risk", high=1, percent="fraction")
SHARE = Number("a share", high=1, percent="fraction")
RATIO = Number("a ratio", high=1e6)
RATE = Number("a rate", high=1e6)
CD4_PCT = Number("CD4 percentage points", high=100, percent="points")
MONTHS = Number("whole months", high=limits.AGE_MONTHS, whole=True)
NAME = Label()
TEXT = Text()
SEX = Label(
    ("male", "female"),
    dict.fromkeys(("m", "boy", "boys", "men"), "male")
    | dict.fromkeys(("f", "girl", "girls", "women"), "female"),
)
YES_NO = Label(
    ("no", "yes"),
    dict.fromkeys(("n", "false", "0"), "no") | dict.fromkeys(("y", "true", "1"), "yes"),
)
