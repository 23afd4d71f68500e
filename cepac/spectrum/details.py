"""What a Spectrum file says of itself: its country and region, and the version that saved it."""

import re
from dataclasses import dataclass
from decimal import Decimal

from babel import Locale
from babel.core import get_global

from cepac.messages import Message
from cepac.scenario.schema.country import COUNTRIES, country_key
from cepac.spectrum.blocks import split_lines

# Versions are ordered as decimals: 6.2 comes after 6.19, and before 6.21.
_FIRST_AT_YEAR_END = Decimal("6.2")
_FIRST_KNOWN = 6
_LONGEST_REGION = 80


@dataclass(frozen=True)
class Details:
    """A projection's place and version. Any of them may be absent."""

    country_code: int | None  # ISO 3166, numeric
    region: str
    version: Decimal | None

    @classmethod
    def read(cls, projection: str, details: str) -> "Details":
        """Read them from the text of a file's .DP and of its .PJN."""
        code, *_ = _values(details, "Projection Parameters") or [""]
        # Its name and then its code. A nation's file has only the code.
        *names, _ = _values(details, "Projection Parameters - Subnational Region Name2") or [""]
        versions = _values(projection, "ValidVers MV") + _values(details, "Projection General")
        # As in "6.19 Beta 7". A decimal comma may have split the cell.
        numbers = (re.match(r"(\d{1,2})[.,] ?(\d{1,4})\b", version) for version in versions)
        return cls(
            int(code) if re.fullmatch(r"\d{1,3}", code) else None,
            printable("".join(names[:1]))[:_LONGEST_REGION],
            next((Decimal(".".join(number.groups())) for number in numbers if number), None),
        )

    @property
    def country_key(self) -> str | None:
        """The scenario's `country`, if there are bundled figures for it."""
        return country_key(self.country_code) if self.country_code else None

    @property
    def country_name(self) -> str:
        if key := self.country_key:
            return COUNTRIES[key].name
        if not self.country_code:
            return ""
        # A code of a country that has since been divided stands for several.
        code, *others = get_global("territory_aliases").get(f"{self.country_code:03}", ["ZZ"])
        if others or code == "ZZ":
            return str(Message("spectrum.unnamed-country", iso_code=self.country_code))
        return str(Locale("en").territories[code])

    @property
    def place(self) -> str:
        """The region, if there is one, and the country, as in "Northern Region, Malawi"."""
        return ", ".join(filter(None, [self.region, self.country_name]))

    @property
    def is_at_mid_year(self) -> bool:
        return self.version is not None and self.version < _FIRST_AT_YEAR_END

    @property
    def is_old(self) -> bool:
        return self.version is not None and self.version < _FIRST_KNOWN


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _values(text: str, tag: str) -> list[str]:
    """The values in the few lines from a tag to the next, each with its cells joined again."""
    match = re.search(rf'<{tag}>.*((?:\n(?![ "]*<).*){{0,8}})', text)
    rows = split_lines(match[1].split("\n")) if match else []
    return [", ".join(filter(None, row[3:])) for row in rows if any(row[3:])]
