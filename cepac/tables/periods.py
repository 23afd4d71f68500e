"""Reporting periods as MER and DHIS2 write them, such as FY23Q1, 2023Q1 and 2022Oct."""

import datetime
import re
from typing import Any

from cepac.tables.cells import CellError, shown, tidy

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR, _NAME = r"((?:19|20)\d\d)", rf"({'|'.join(_MONTHS)})[a-z]*\.?"
_NUMBERED = rf"{_YEAR}-?(0[1-9]|1[0-2])"
_QUARTER, _TO = r"q(?:tr|uarter)? ?([1-4])", r" ?(?:to|-|\u2013) ?"


def months_of(cell: Any, fiscal_year: Any = None) -> range:
    """A period's months, each as 12 times its year plus its position in that, from 0.

    A fiscal year is the US government's, which ends in September. Any other is a calendar year.
    """
    if isinstance(cell, datetime.date):  # A spreadsheet turns a month into its first day.
        cell = f"{cell:%Y%m}" if cell.day == 1 else cell
    text = "" if cell is None else tidy(cell if isinstance(cell, str) else shown(cell)).lower()
    if fiscal_year is not None and not re.search(r"\d\d", text):
        text = f"fy{shown(fiscal_year).strip(chr(39)).lower().removeprefix('fy')} {text}".strip()
    if months := _parsed(text):
        return months
    raise CellError.coded("routine.not-a-period", value=shown(cell))


def _parsed(text: str) -> range | None:
    def month(year: str, name: str) -> int:
        return 12 * int(year) + (_MONTHS.index(name) if name in _MONTHS else int(name) - 1)

    def quarter_or_year(first: int, quarter: str | None) -> range:
        start = first + 3 * (int(quarter or 1) - 1)
        return range(start, start + (3 if quarter else 12))

    if match := re.fullmatch(rf"fy ?(?:20)?(\d\d)[ _-]?(?:{_QUARTER})?", text):
        return quarter_or_year(month(f"20{match[1]}", "oct") - 12, match[2])
    if match := re.fullmatch(rf"{_YEAR}[ _-]?(?:{_QUARTER})?", text):
        return quarter_or_year(month(match[1], "jan"), match[2])
    if match := re.fullmatch(rf"{_QUARTER}[ _-]{_YEAR}", text):
        return quarter_or_year(month(match[2], "jan"), match[1])
    if match := re.fullmatch(rf"{_YEAR}(april|july|oct)", text):  # the year that starts then
        return quarter_or_year(month(match[1], match[2][:3]), None)
    if match := re.fullmatch(rf"{_NUMBERED}(?: to {_NUMBERED})?", text):
        last = month(match[3] or match[1], match[4] or match[2])
        return range(month(match[1], match[2]), last + 1)
    if match := re.fullmatch(rf"(?:{_NAME}(?: {_YEAR})?{_TO})?{_NAME} {_YEAR}", text):
        first = month(match[2] or match[4], match[1] or match[3])
        return range(first, month(match[4], match[3]) + 1)
    return None


def period_text(months: range) -> str:
    """A period as `months_of` reads it again."""
    return " to ".join(f"{month // 12}-{month % 12 + 1:02}" for month in (months[0], months[-1]))
