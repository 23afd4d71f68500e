"""The formats of numbers and money. Each is kept as a number until the language is known."""

import math
import re
from dataclasses import dataclass

from cepac.messages.catalogue import ENGLISH, Form, in_local_digits, sentence
from cepac.messages.units import unit_of

DUST = 1e-8  # a smaller figure is what floating-point arithmetic has left of 0


def without_dust(value: float) -> float:
    return 0.0 if abs(value) < DUST else value


@dataclass(frozen=True)
class _Formatted:
    """A number with a format. It can be a message's value, and `str` gives it in English."""

    value: float

    def worded(self, language: str = ENGLISH, form: Form = "toml") -> str:
        return in_local_digits(self.figure, language)

    @property
    def figure(self) -> str:
        """The number's digits, with English separators."""
        raise NotImplementedError

    def __str__(self) -> str:
        return self.worded()


@dataclass(frozen=True)
class Number(_Formatted):
    """A table's figure: four significant digits, but never fewer than a whole number has."""

    unit: str = ""

    @property
    def figure(self) -> str:
        value, kind = without_dust(self.value), unit_of(self.unit).kind
        if math.isnan(value):
            return ""
        if kind == "share":
            return f"{value:.2%}" if value == 0 or abs(value) >= 0.001 else f"{100 * value:.2g}%"
        if kind == "total" and math.isfinite(value):
            return f"{round(value):,}"
        if kind == "year":
            return f"{value:g}"
        if abs(value) >= 999.95 or value == int(value):
            return f"{value:,.0f}"
        return f"{value:.4g}" if abs(value) >= 1e-4 else f"{value:.1e}"


@dataclass(frozen=True)
class Rounded(_Formatted):
    """A number to so many significant digits, so that it looks no more exact than it is."""

    digits: int = 3

    @property
    def figure(self) -> str:
        if not without_dust(self.value):
            return "0"
        if not math.isfinite(self.value):
            return ""
        places = self.digits - 1 - math.floor(math.log10(abs(self.value)))
        return f"{round(self.value, places):,.{max(places, 0)}f}"


@dataclass(frozen=True)
class Amount(_Formatted):
    """Money, as in $310 or 5,200 MWK. The price year is for the title or the sentence around it."""

    currency: str

    @property
    def figure(self) -> str:
        value = without_dust(self.value)
        if value >= 100 or value == int(value):
            return f"{value:,.0f}"
        return f"{value:.2g}" if 0 < value < 0.01 else f"{value:.2f}"

    @property
    def unit(self) -> str:
        """The currency without its price year."""
        return re.sub(r"^\d{4} ", "", self.currency)

    @property
    def is_dollars(self) -> bool:
        return self.unit in ("US$", "USD", "$")

    def worded(self, language: str = ENGLISH, form: Form = "toml") -> str:
        code = "message.dollars" if self.is_dollars else "message.money"
        return sentence(code, {"figure": super().worded(language), "unit": self.unit}, language)
