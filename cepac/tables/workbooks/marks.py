"""What calamine does not read of a sheet: number formats, error cells and merged ranges."""

import operator
import re
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

from cepac import limits
from cepac.messages import Fault, InputError
from cepac.tables import currencies, stated_units
from cepac.tables.cells import PrintedNumber, PrintedProportion, Unreadable, shown, tidy

Position = tuple[int, int]  # a row and a column, from 0
MOST_CELLS = 30_000_000  # in the rectangle round a sheet's values

UNCALCULATED = Unreadable(Fault("tables.never-calculated"))


class TooLargeError(InputError):
    """A workbook or a sheet is over a limit."""


@dataclass
class Marks:
    """A sheet's formats, errors, merges and size, read before calamine allocates all of it."""

    formats: dict[Position, str] = field(default_factory=dict)  # in Excel's notation
    faults: dict[Position, str | Unreadable] = field(default_factory=dict)  # an error is its text
    truths: dict[Position, bool] = field(default_factory=dict)  # that are stored as numbers
    merged: list[tuple[Position, Position]] = field(default_factory=list)  # first and last cell
    height: int = 0  # as far as cells hold something, whatever size the file records
    width: int = 0

    def add(
        self, row: int, column: int, code: str | None, fault: str | Unreadable | None = None
    ) -> None:
        """Note a cell that holds something."""
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        if fault:
            self.faults[row, column] = fault
        elif code and code != "General":
            self.formats[row, column] = code

    def check_size(self) -> None:
        height, width = self.height, self.width
        limit = {"rows": limits.TABLE_ROWS, "columns": limits.TABLE_COLUMNS, "cells": MOST_CELLS}
        if height > limit["rows"] or width > limit["columns"] or height * width > limit["cells"]:
            raise TooLargeError.coded("tables.sheet-too-large", height=height, width=width, **limit)


# Excel's other built-in formats change no value.
BUILT_IN = {9: "0%", 10: "0.00%", 67: "0%", 68: "0.00%"}
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general|e[+-])|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?\d*\.?\d+)\]")
_COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge, "=": operator.eq, "<>": operator.ne,
}  # fmt: skip


@dataclass(frozen=True)
class _Section:
    """One of the semicolon-separated sections of a number format."""

    condition: tuple[str, float] | None
    is_percent: bool  # it shows 100 times the number
    thousands: int  # how many times it divides by 1,000
    before: str
    after: str


def as_shown(number: float, code: str) -> float | str | Unreadable:
    """A number as the user sees it, with all its digits: 15% is 0.15 as a risk but 15 as CD4%."""
    section = _section_for(number, _parse_format(code))
    before, after = section.before.strip(" (-"), section.after.strip(" )-")
    words = tidy(f"{before} {after}")
    sign = "%" if section.is_percent else stated_units.proportion(words)
    named = 0 if sign else stated_units.thousands(after)
    if number and not sign and named != section.thousands:
        # Thousands that the format hides are no doubt if it says so: 1800 as 1.8k is still 1800.
        seen = shown(number * 1_000.0 ** (named - section.thousands))
        fault = Fault("tables.scaled-by-format", value=shown(number), number_format=code, seen=seen)
        return Unreadable(fault)
    printed: PrintedNumber | PrintedProportion = PrintedNumber(number)
    if sign:  # with an exponent, the text cannot be taken for a number with a thousands mark
        amount = Decimal(repr(number)) * (100 if section.is_percent else 1)
        printed = PrintedProportion(f"{amount / 1_000**section.thousands:e}{sign}")
    elif not words:
        return number
    printed.words = words
    # A k that names thousands is not the kwacha's.
    after = after.lstrip("kKM") if named else after
    printed.currency = currencies.named(before) or currencies.named(after)
    return printed


def _section_for(number: float, sections: tuple[_Section, ...]) -> _Section:
    if not any(section.condition for section in sections):
        return sections[1] if number < 0 and len(sections) > 1 else sections[0]
    for section in sections:
        if not section.condition:
            return section
        sign, bound = section.condition
        if _COMPARISONS[sign](number, bound):
            return section
    return _parse_section([])


@lru_cache(maxsize=1_024)
def _parse_format(code: str) -> tuple[_Section, ...]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return tuple(map(_parse_section, parts))


def _parse_section(tokens: list[str]) -> _Section:
    condition, digits, texts = None, "", ["", ""]
    for token in tokens:
        if match := _CONDITION.fullmatch(token):
            condition = match[1], float(match[2])
        elif token.lower() in ("0", "#", "?", ".", ",", "general", "e+", "e-"):
            digits += token
        elif token.startswith("[$"):  # a currency and its locale, as in [$R-1C09]
            texts[bool(digits)] += token[2:-1].partition("-")[0]
        elif token[0] not in "[_*@":  # a colour, or padding
            texts[bool(digits)] += token.strip('"').removeprefix("\\")
    thousands = sum(map(len, re.findall(r"(?<=[0#?]),+(?![0#?,])", digits)))
    return _Section(condition, "%" in tokens, thousands, *texts)
