"""Parsing and validating one number or name, whether in a table's cell or a scenario's key."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

from cepac import limits
from cepac.messages import Fault, InputError, Message
from cepac.tables import currencies

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d+)?"),  # or lakhs
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_NUMERAL = re.compile(r"[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*(?<=\d)(?:[eE][+-]?\d+)?")
_PROPORTION = re.compile(r"(.*?) ?(%|‰|(?:per |/ ?)1(?:00|[ ,.]?000|00?[ ,.]?000))", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(
    r"#(n/a|name\?|getting_data|(ref|value|div/0|num|null|spill|calc|field|error)!)|err:\d{3}"
    r"|#(nom\?|nome\?|¿nombre\?|n/d|nv|(valeur|valor|nombre|núm|wert|bezug|¡\w+|¡div/0)!)",
    re.IGNORECASE,
)
_MISSING = frozenset(
    ("na", "n/a", "n.a.", "n.a", "nan", "<na>", "nat", "null", ".", "..", "...", "…", "-", "--")
) | {"\u2013", "\u2014"}
_MONTH = (
    "(jan|feb|fév|fev|mar|apr|avr|abr|may|mai|jun|jui|jul|aug|ao|ago|sep|set|oct|out|nov|d[eé])"
)
_DATE = re.compile(
    rf"\d\d?[-/ ]{_MONTH}\w*\.?([-/ ]\d+)?|{_MONTH}\w*\.?[-/ ]\d+"
    r"|\d{1,4}([-/])\d\d?\4\d{1,4}([ T]\d\d:.*)?",
    re.IGNORECASE,
)
_ESCAPED_BREAK = re.compile("_x000[9ADad]_")
_LOOKALIKES = str.maketrans({0x2212: "-", 0x2019: "'", 0x200B: None, 0xFEFF: None})


class CellError(InputError):
    """A fault in one value. Whoever reads it adds the place, with `placed`."""


@dataclass(frozen=True)
class Unreadable:
    """A workbook cell with no value to trust. It is a fault only where it is needed."""

    reason: Fault


class Printed:
    """A workbook's value whose format prints words beside it, such as a currency or a unit."""

    words = currency = ""


class PrintedNumber(Printed, float):
    pass


class PrintedProportion(Printed, str):
    pass


def tidy(text: str) -> str:
    """Text without stray, doubled or non-breaking spaces."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_LOOKALIKES).split())


def tidy_cell(text: str) -> str | None:
    """Tidy a file's cell, or give None if empty. Workbooks export line breaks as _x000D_."""
    if not text:
        return None
    return tidy(_ESCAPED_BREAK.sub(" ", text)) or None


def shown(value: Any) -> str:
    """Format a value for quoting in a message, in at most 60 characters."""
    if isinstance(value, float):
        return f"{value:.12g}"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or holds what programs and people write for empty, such as NA."""
    return cell is None or (isinstance(cell, str) and cell.strip().lower() in _MISSING)


def whole_code(text: str) -> str:
    """A code without the decimals that SPSS adds: `1` for `1.0`, and `0` for `.00`."""
    match = re.fullmatch(r"(\d+)[.,]0*|[.,]0+", text)
    return (match[1] or "0") if match else text


def is_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date) or bool(isinstance(cell, str) and _DATE.fullmatch(cell))


def is_amount(text: str) -> bool:
    """Whether text is meant as one number, with any sign, and so is not a file's name."""
    amount, _ = currencies.split(tidy(text))
    amount = proportion[1] if (proportion := _PROPORTION.fullmatch(amount)) else amount
    return bool(re.fullmatch(r"[\d\s.,'+-]*\d([eE][+-]?\d+)?[\s%]*", amount))


def refuse_error_value(cell: Any) -> None:
    """Refuse what a spreadsheet shows where a formula has failed."""
    if isinstance(cell, Unreadable):
        raise CellError(cell.reason)
    if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell.strip()):
        raise CellError.coded("tables.formula-error", value=cell.strip())


def currency_sign(cell: Any) -> str:
    """The currency sign that a cell shows, typed or printed by its format."""
    if isinstance(cell, Printed):
        return cell.currency
    return currencies.split(tidy(cell))[1] if isinstance(cell, str) else ""


def decimal_mark(cells: Iterable[Any], delimiter: str) -> str | None:
    """The decimal mark of a table: empty if no cell shows it, and None if it is ambiguous."""
    marks = set()
    for cell in cells:
        # In an interval such as [15,25), the comma is no decimal mark.
        if isinstance(cell, str) and ("." in cell or "," in cell) and cell[0] not in "[(":
            for text in _NUMERAL.findall(re.sub(r"(?<=[^\W\d])\.", " ", cell)):
                if text.count(last := max(".,", key=text.rfind)) > 1:  # it sets off thousands
                    marks |= {mark for mark, form in _GROUPED.items() if form.fullmatch(text)}
                elif last in text and not _THOUSANDS_OR_DECIMALS.fullmatch(text):
                    marks.add(last)
    if len(marks) == 1:
        return marks.pop()
    return None if marks or delimiter == ";" else ""  # semicolons go with decimal commas


def ambiguous_points(cells: Iterable[Any]) -> list[str]:
    """The numbers such as 1.125 in these cells, whose point could set off thousands."""
    texts = (text for cell in cells if isinstance(cell, str) for text in _NUMERAL.findall(cell))
    return [text for text in texts if "." in text and _THOUSANDS_OR_DECIMALS.fullmatch(text)]


def _parse_decimal(text: str, mark: str | None) -> Decimal:
    """Parse a number that may have a decimal comma or thousands separators.

    Only 1,234 and 1.234 need `mark`, the decimal mark of the other numbers in the table. It is
    empty if they show none, and then 1.234 alone is taken as written. None refuses both.
    """
    digits = text.replace(" ", "").replace("'", "") if _SPACED_THOUSANDS.fullmatch(text) else text
    if not (ambiguous := _THOUSANDS_OR_DECIMALS.fullmatch(digits)):
        mark = next((sign for sign, form in _GROUPED.items() if form.fullmatch(digits)), None)
    elif mark is None or (mark, ambiguous[1]) == ("", ","):
        whole = digits.replace(ambiguous[1], "")
        raise CellError.coded("tables.ambiguous-number", text=text, whole=whole, decimal=digits)
    if mark:
        digits = digits.replace("," if mark == "." else ".", "")
    digits = digits.replace(",", ".")
    if not _PLAIN.fullmatch(digits):
        has_unit = re.search(r"\d ?(/ ?)?[^\W\d]{2}", text)
        remedy = Message("tables.convert-first" if has_unit else "tables.write-digits")
        raise CellError.coded("tables.not-a-number", value=shown(text), remedy=remedy)
    return Decimal(digits)


@dataclass(frozen=True)
class Number:
    """A quantity with its range."""

    meaning: str
    low: float = 0
    high: float = 1e12
    whole: bool = False
    percent: Literal["fraction", "points", "refused"] = "refused"  # what a % sign does
    money: bool = False  # whether a currency sign may stand beside it
    is_head_count: bool = False  # then 5,000 is thousands, unless decimal commas may be in use

    def read(self, cell: Any, mark: str | None = "") -> float:
        refuse_error_value(cell)
        if is_date(cell):
            raise CellError.coded("tables.date-for-number", value=shown(cell))
        value = self._from_text(tidy(cell), mark) if isinstance(cell, str) else cell
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
            raise CellError.coded("tables.not-a-number", value=shown(cell), remedy=self._remedy())
        number: Any = value
        if not self.low <= number <= self.high:
            remedies = [self._remedy()]
            if self.percent == "fraction" and self.high < number <= 100 * self.high < 1e6:
                percent = float(number)
                remedies += [Message("tables.as-percent", percent=percent, share=percent / 100)]
            raise CellError.coded("tables.out-of-range", value=shown(cell), remedies=remedies)
        if self.whole and number != math.floor(number):
            raise CellError.coded("tables.not-whole", value=shown(cell), remedy=self._remedy())
        return int(number) if self.whole else float(number) + 0.0  # adding 0 clears -0

    def may_have_thousands_points(self, column: Sequence[Any], sign: str = "") -> bool:
        """Whether 1.800 may well be 1800, among cells that do not show their decimal mark."""
        ambiguous = ambiguous_points(column)
        if not ambiguous or max(map(float, ambiguous)) * 1_000 > self.high:
            return False
        # Programs write 1.8, so 1.800 was typed or formatted; and prices have two decimals.
        padding = "0" if self.money else "00"
        if self.high > 1e6 and any(text.endswith(padding) for text in ambiguous):
            return True
        texts = (text for c in column if isinstance(c, str) for text in _NUMERAL.findall(c))
        largest_integer = max((float(text) for text in texts if text.isdecimal()), default=0)
        if largest_integer >= 1_000:  # this column does not set off its thousands
            return False
        if sign and not currencies.has_decimal_point(sign):
            return True
        # Otherwise it takes neighbours that are nearer to 1125 than to 1.125, as a ratio.
        midpoint = min(map(float, ambiguous)) * math.sqrt(1_000)
        largest = max([largest_integer, *(float(c) for c in column if isinstance(c, numbers.Real))])
        return largest >= (min(midpoint, 100) if self.money else 100)

    def _from_text(self, text: str, mark: str | None) -> float:
        amount, sign = currencies.split(text)
        if sign and not self.money:
            raise CellError.coded("tables.unwanted-money", text=text, remedy=self._remedy())
        if mark == "," and "." in amount and self.high <= 1e6:  # as likely a slip as thousands
            mark = None
        elif mark == "" and "," in amount and text[-1].isdigit():
            mark = "." if self.is_head_count or currencies.has_decimal_point(sign) else ""
        elif mark == "" and self.money and self.may_have_thousands_points([amount], sign):
            mark = None
        proportion = _PROPORTION.fullmatch(amount)
        if not proportion:
            return float(_parse_decimal(amount, mark))
        number, per = proportion.groups()
        if self.percent == "refused" or (self.percent == "points" and per != "%"):
            code = "tables.unwanted-percentage" if per == "%" else "tables.unwanted-proportion"
            raise CellError.coded(code, text=text, remedy=self._remedy())
        denominator = {"%": 100, "‰": 1_000}.get(per) or int(re.sub(r"\D", "", per))
        divisor = denominator if self.percent == "fraction" else 1
        # Decimal arithmetic, so that 7.8% is the very float that 0.078 is.
        return float(_parse_decimal(number, mark) / divisor)

    def _remedy(self) -> Message:
        code = "tables.give-at-least" if self.high >= 1e12 else "tables.give-range"
        code = "tables.give-years" if self.low >= 1_000 else code  # which have no thousands mark
        return Message(code, meaning=self.meaning, low=self.low, high=self.high)


@dataclass(frozen=True)
class Label:
    """A name, in any letter case: one of `choices`, or any name if there are none."""

    choices: tuple[str, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict, hash=False)

    def read(self, cell: Any, mark: str | None = "") -> str:
        refuse_error_value(cell)
        if not isinstance(cell, str | numbers.Real) or cell != cell:
            raise CellError.coded("tables.not-text", value=shown(cell))
        name = tidy(cell if isinstance(cell, str) else shown(cell)).lower()
        name = self.synonyms.get(name) or self.synonyms.get(whole_code(name), name)
        if self.choices and name not in self.choices:
            raise CellError.coded("tables.unknown-label", value=shown(cell), choices=self.choices)
        if not name or not name.isprintable():
            raise CellError.coded("tables.not-a-name", value=shown(cell))
        return name


@dataclass(frozen=True)
class Text(Label):
    """Free text, which keeps its letter case."""

    def read(self, cell: Any, mark: str | None = "") -> str:
        super().read(cell)
        return tidy(cell if isinstance(cell, str) else shown(cell))


@dataclass(frozen=True)
class AsGiven(Label):
    """A column that is left unparsed, since its cells depend on others, as dates do."""

    def read(self, cell: Any, mark: str | None = "") -> Any:
        return cell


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
