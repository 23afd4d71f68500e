"""Numbers and money as text. Each is kept as a number until the language is known."""

import math
import re
from dataclasses import dataclass

from cepac.messages.catalogue import ENGLISH, Form, in_local_digits, sentence


@dataclass(frozen=True)
class Rounded:
    """A number to so many significant digits, so that it looks no more exact than it is."""

    value: float
    digits: int = 3

    def worded(self, language: str = ENGLISH, form: Form = "toml") -> str:
        if not self.value or not math.isfinite(self.value):
            return "0" if self.value == 0 else ""
        places = self.digits - 1 - math.floor(math.log10(abs(self.value)))
        return in_local_digits(f"{round(self.value, places):,.{max(places, 0)}f}", language)

    def __str__(self) -> str:
        return self.worded()


@dataclass(frozen=True)
class Amount:
    """Money, as in $310 or 5,200 MWK. The price year is for the title or the sentence around it."""

    value: float
    currency: str

    def worded(self, language: str = ENGLISH, form: Form = "toml") -> str:
        value = self.value
        figure = f"{value:,.0f}" if value >= 100 or value == int(value) else f"{value:.2f}"
        figure = f"{value:.2g}" if 0 < value < 0.01 else figure
        unit = re.sub(r"^\d{4} ", "", self.currency)
        code = "message.dollars" if unit in ("US$", "USD", "$") else "message.money"
        return sentence(code, {"figure": in_local_digits(figure, language), "unit": unit}, language)

    def __str__(self) -> str:
        return self.worded()
