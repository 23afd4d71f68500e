"""Dates as clinics write them, and the age in months between two of them."""

import numbers
import re
import unicodedata
from calendar import monthrange
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from enum import Enum
from functools import lru_cache
from typing import Any, Literal, TypeVar

from cepac.messages import InputError, Place
from cepac.tables.cells import shown, tidy

# Stands for a placeholder such as 1911-11-11, which says that there was a date but not which.
UNKNOWN = date.min

# Programs count from 1899, 1900, 1904, 1960 or 1970, and write "never" as 2099 or 9999.
_LAST_PLACEHOLDER, _FIRST_PLACEHOLDER_YEAR = date(1970, 1, 1), 2099
_SPREADSHEET_DAY_0 = date(1899, 12, 30)
_SERIAL_NUMBERS = range(25_569, 73_051)  # 1970 to 2099
_NO_DATE = ("", ".", "-", "na", "n/a", "nan", "nat", "null", "none")
_UNKNOWN_DATE = re.compile(r"unknown|unk|[0/.: -]+|[9/.-]{8,10}")
_MONTHS = (  # English, French, Portuguese and Spanish, without accents
    "january janvier janeiro enero",
    "february fevrier fevr fevereiro febrero",
    "march mars marco marzo",
    "april avril abril",
    "may mai maio mayo",
    "june juin junho junio",
    "july juillet juil julho julio",
    "august aout agosto",
    "september sept septembre setembro septiembre",
    "october octobre outubro octubre",
    "november novembre novembro noviembre",
    "december decembre dezembro diciembre",
)
_MONTH_NUMBERS = {
    spelling: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"  # June or July
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(t|:|,? )\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]\.?m\.?)?"
    r"( ?(z|utc|gmt))?( ?[+-]\d\d(:?\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d\d?|[a-z]+)[-/. ]+(\d\d?)\.?")
_DAY_AND_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]+)[-/., ]*(\d{4}|\d\d)")
_NAME_AND_DAY = re.compile(r"([a-z]+)[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)\.?")
# Their years and months are not ours, though their dates look alike.
OTHER_CALENDAR = re.compile(
    r"(?<![a-z])(e\.? ?c|efy|(?<=\()et(?=\))|eth|eth\w* ?cal\w*|ethiopi\w+|ge'?ez|amharic"
    r"|b\.?s|bikram|nepali|hijri|a\.?h|shamsi|jalali|persian|buddhist|b\.e)(?![a-z])\.?( calendar)?"
    r"|ዓ[./]? ?ም\.?",
    re.IGNORECASE,
)

Order = Literal["day first", "month first"]
Key = TypeVar("Key", bound=Hashable)  # of a column
_Cell = tuple[Any, int]  # a cell's column and row
_Refusal = Callable[..., InputError]  # makes the error for a cell, a code and any other cell


class _DateError(ValueError):
    """A cell is not a date. The argument is the code of the fault."""


class _Form(Enum):
    """A way to write a date unambiguously. Its value is the fault's code if others are not."""

    CELL = "tables.date-cell-among-text"
    YEAR_FIRST = "tables.year-first-among-text"
    NAMED = "tables.named-month-among-text"


@dataclass(frozen=True)
class _Definite:
    """A date that can be read in one way only."""

    day: date
    form: _Form

    @property
    def may_be_swapped(self) -> bool:
        return self.day.day <= 12 and self.day.day != self.day.month


@dataclass(frozen=True)
class _Ambiguous:
    """A date such as 04/05/2020, whose day and month depend on the file's order."""

    first: int
    second: int
    year: str

    @property
    def order(self) -> Order | None:
        return "day first" if self.first > 12 else "month first" if self.second > 12 else None

    def read(self, order: Order | None) -> date:
        if order == "month first":
            return _date(self.year, self.first, self.second)
        return _date(self.year, self.second, self.first)


_Parsed = dict[_Cell, _Definite | _Ambiguous]
_ByCell = dict[_Cell, _Ambiguous]


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def age_months(birth: date, day: date) -> float:
    """The age in calendar months, so that a child born on 10 January is exactly 3 on 10 April."""
    months = 12 * (day.year - birth.year) + day.month - birth.month
    if day < _monthly_birthday(birth, months):
        months -= 1
    previous, following = _monthly_birthday(birth, months), _monthly_birthday(birth, months + 1)
    return months + (day - previous) / (following - previous)


@lru_cache(maxsize=100_000)
def _monthly_birthday(birth: date, months: int) -> date:
    """The day on which a child turns `months` old. In too short a month, its last day."""
    year, month = divmod(12 * birth.year + birth.month - 1 + months, 12)
    return date(year, month + 1, min(birth.day, monthrange(year, month + 1)[1]))


def read_dates(
    columns: Mapping[Key, Sequence[Any]],
    place: Callable[[int, Key], Place],
    stated_order: Order | None = None,
) -> dict[Key, list[date | None]]:
    """Read all the columns of dates in one file, with one order of day and month for them all.

    An empty cell gives None, and a placeholder gives UNKNOWN.
    """

    def refusal(cell: _Cell, code: str, other: _Cell | None = None) -> InputError:
        (name, row), (key, index) = cell, other or cell
        values = {"other": shown(columns[key][index]), "other_place": place(index, key)}
        return InputError.coded(code, place(row, name), value=shown(columns[name][row]), **values)

    parsed: _Parsed = {}
    dates: dict[Key, list[date | None]] = {name: [None] * len(c) for name, c in columns.items()}
    for name, cells in columns.items():
        for row, cell in enumerate(cells):
            try:
                value = _parse(cell)
            except _DateError as error:
                raise refusal((name, row), *error.args) from None
            if isinstance(value, _Definite | _Ambiguous):
                parsed[name, row] = value
            else:
                dates[name][row] = value

    _refuse_part_converted(parsed, refusal)
    ambiguous = {cell: value for cell, value in parsed.items() if isinstance(value, _Ambiguous)}
    _refuse_short_years_first(ambiguous, refusal, stated_order)
    order = _detect_order(ambiguous, refusal, stated_order)
    tomorrow = date.today() + timedelta(1)  # it is already that somewhere
    for (name, row), value in parsed.items():
        day = value.day if isinstance(value, _Definite) else value.read(order)
        if day > tomorrow:
            raise refusal((name, row), "tables.future-date")
        dates[name][row] = day
    return dates


def is_date(cell: Any) -> bool:
    try:
        return isinstance(_parse(cell), _Definite | _Ambiguous)
    except _DateError:
        return False


def _parse(cell: Any) -> _Definite | _Ambiguous | date | None:
    """Parse a cell as a date. A placeholder gives UNKNOWN, and an empty cell None."""
    if cell is None or cell != cell:
        return None
    if isinstance(cell, date):
        return _definite(date(cell.year, cell.month, cell.day), _Form.CELL)
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        cell = f"{float(cell):f}"
    return _parse_text(str(cell))


@lru_cache(maxsize=20_000)  # a large file has each day many times
def _parse_text(cell: str) -> _Definite | _Ambiguous | date | None:
    text = without_accents(tidy(cell)).lower().lstrip("'")
    if text in _NO_DATE:
        return None
    if _UNKNOWN_DATE.fullmatch(text):
        return UNKNOWN
    text = _TIME.sub("", _WEEKDAY.sub("", text)).replace(" de ", " ").replace(" of ", " ")
    if number := re.fullmatch(r"(\d{1,8})([.,]\d+)?", text):
        return _from_number(number[1])
    if match := _YEAR_FIRST.fullmatch(text):
        form = _Form.YEAR_FIRST if match[2].isdigit() else _Form.NAMED
        return _definite(_date(match[1], _month(match[2]), int(match[3])), form)
    if match := _DAY_AND_NAME.fullmatch(text):
        return _definite(_date(match[3], _month(match[2]), int(match[1])), _Form.NAMED)
    if match := _NAME_AND_DAY.fullmatch(text):
        return _definite(_date(match[3], _month(match[1]), int(match[2])), _Form.NAMED)
    if match := _YEAR_LAST.fullmatch(text):
        value = _Ambiguous(int(match[1]), int(match[2]), match[3])
        return UNKNOWN if _is_placeholder(value.read(value.order)) else value
    raise _DateError(
        "tables.other-calendar" if OTHER_CALENDAR.search(text) else "tables.not-a-date"
    )


def _from_number(digits: str) -> _Definite | date:
    if len(digits) == 8:
        return _definite(_date(digits[:4], int(digits[4:6]), int(digits[6:])), _Form.YEAR_FIRST)
    if int(digits) not in _SERIAL_NUMBERS:
        raise _DateError("tables.not-a-serial-date")
    return _definite(_SPREADSHEET_DAY_0 + timedelta(int(digits)), _Form.CELL)


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTH_NUMBERS.get(text, 0)


def _date(year: str, month: int, day: int) -> date:
    if (year, month, day) in (("11", 11, 11), ("00", 1, 1), ("99", 12, 31)):
        raise _DateError("tables.short-placeholder")
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return date(century + int(year), month, day)
    except ValueError:
        raise _DateError("tables.no-such-day") from None


def _is_placeholder(day: date) -> bool:
    return day <= _LAST_PLACEHOLDER or day.year >= _FIRST_PLACEHOLDER_YEAR


def _definite(day: date, form: _Form) -> _Definite | date:
    return UNKNOWN if _is_placeholder(day) else _Definite(day, form)


def _detect_order(ambiguous: _ByCell, refusal: _Refusal, stated: Order | None) -> Order | None:
    """Whether the file's dates have the day or the month first. None if it does not matter."""
    examples: dict[Order, _Cell] = {}
    for cell, value in ambiguous.items():
        if value.order:
            examples.setdefault(value.order, cell)
    if len(examples) > 1:
        raise refusal(examples["month first"], "tables.mixed-dates", examples["day first"])
    for order, cell in examples.items():
        if stated and order != stated:
            is_day_first = order == "day first"
            raise refusal(cell, "tables.day-is-first" if is_day_first else "tables.month-is-first")
        return order
    doubtful = [cell for cell, value in ambiguous.items() if value.first != value.second]
    if doubtful and not stated:
        raise refusal(doubtful[0], "tables.ambiguous-date")
    return stated


def _refuse_short_years_first(ambiguous: _ByCell, refusal: _Refusal, stated: Order | None) -> None:
    """Refuse 20/04/25 if it may be 25 April 2020: the first numbers vary less than the last."""
    short = {cell: value for cell, value in ambiguous.items() if len(value.year) == 2}
    firsts, lasts = [v.first for v in short.values()], [int(v.year) for v in short.values()]
    if stated or not short or any(v.second > 12 for v in short.values()):
        return
    if min(lasts) > 0 and max(lasts) <= 31 and max(firsts) - min(firsts) < max(lasts) - min(lasts):
        raise refusal(next(iter(short)), "tables.ambiguous-year")


def _refuse_part_converted(parsed: _Parsed, refusal: _Refusal) -> None:
    """Refuse a file in which a spreadsheet has converted only some dates, swapping day and month.

    Expecting the other order, it converts 04/05/2020 and leaves 25/04/2020 as text. That text then
    stands beside dates whose days are all 12 or less.
    """
    text = {cell[0]: cell for cell, value in parsed.items() if isinstance(value, _Ambiguous)}
    if not text:
        return
    groups: dict[tuple[Any, _Form], dict[int, _Definite]] = {}
    for (name, row), value in parsed.items():
        if isinstance(value, _Definite):
            groups.setdefault((name, value.form), {})[row] = value
    for (name, form), values in groups.items():
        suspects = [row for row, value in values.items() if value.may_be_swapped]
        only_low_days = all(value.day.day <= 12 for value in values.values())
        if suspects and (only_low_days or (form is _Form.CELL and name in text)):
            other = text.get(name) or next(iter(text.values()))
            raise refusal((name, suspects[0]), form.value, other)
