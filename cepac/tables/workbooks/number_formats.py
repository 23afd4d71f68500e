"""What a workbook's number format tells of the number in its cell."""

import operator
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from cepac.tables import currencies
from cepac.tables.cells import Printed, Unreadable, shown, tidy

BUILT_IN = {9: "0%", 10: "0.00%", 67: "0%", 68: "0.00%"}  # the others tell nothing
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general|e[+-])|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?\d*\.?\d+)\]")
_COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge, "=": operator.eq, "<>": operator.ne,
}  # fmt: skip
_PROPORTION = re.compile(r"[%\uff05‰]|(?:per ?|/ ?)1(?:0{0,2}[ ,.]?000\b|00$)", re.IGNORECASE)
_MULTIPLES = (
    (1, re.compile(r"(?i:\b(k|thousands?)\b)|^[ ,.']?000\b")),
    (2, re.compile(r"\bM\b|(?i:\b(mn|mln|mio|millions?)\b)")),
    (3, re.compile(r"(?i:\b(bn|billions?)\b)")),
)


@dataclass(frozen=True)
class _Section:
    """One of a format's parts, which semicolons divide."""

    condition: tuple[str, float] | None
    is_percent: bool  # it shows 100 times the number
    thousands: int  # how many times it divides by 1,000
    before: str
    after: str


def as_shown(number: float, code: str) -> float | str | Unreadable:
    """A number as the user sees it, with all its digits: 15% is 0.15 as a risk but 15 as CD4%."""
    section = _section_for(number, _sections(code))
    # With an exponent, the text cannot be taken for a number with a thousands mark.
    if section.is_percent:
        return f"{Decimal(repr(number)) * 100:e}%"
    words = tidy(f"{section.before} {section.after}".strip(" ()-"))
    proportion = _PROPORTION.search(words)
    named = next((n for n, word in _MULTIPLES if word.search(section.after)), 0)
    if number and not proportion and named != section.thousands:
        # Thousands that the format hides are no doubt if it says so: 1800 as 1.8k is still 1800.
        seen = shown(number * 1_000.0 ** (named - section.thousands))
        return Unreadable(
            f"the cell holds {shown(number)}, but its format ({code}) shows it as {seen}. "
            "Type the number in full, and give the cell a plain format."
        )
    if proportion:
        sign = proportion[0].replace("\uff05", "%")
        return f"{Decimal(repr(number)) / 1_000**section.thousands:e}{sign}"
    if named:  # this k is not the kwacha's
        words = section.before.strip(" (-")
    if not words:
        return number
    printed = Printed(number)
    printed.words = section.before.strip(" (-") if currencies.codes(section.before) else words
    return printed


def _section_for(number: float, sections: tuple[_Section, ...]) -> _Section:
    if not any(section.condition for section in sections):
        return sections[1] if number < 0 and len(sections) > 1 else sections[0]
    for section in sections:
        if not section.condition:
            return section
        if _COMPARISONS[section.condition[0]](number, section.condition[1]):
            return section
    return _section([])


@lru_cache(maxsize=1_024)
def _sections(code: str) -> tuple[_Section, ...]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return tuple(map(_section, parts))


def _section(tokens: list[str]) -> _Section:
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
