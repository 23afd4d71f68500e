"""The key `country`: the countries that have bundled figures, and the ways to write each."""

import re
import unicodedata
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

from cepac.messages import Message
from cepac.tables.cells import TEXT, CellError, Label, shown


class Names(NamedTuple):
    """A country's name, and its codes in ISO 3166."""

    name: str
    iso2: str
    iso3: str
    iso_numeric: int


COUNTRIES = {
    "cote-divoire": Names("Côte d'Ivoire", "CI", "CIV", 384),
    "kenya": Names("Kenya", "KE", "KEN", 404),
    "malawi": Names("Malawi", "MW", "MWI", 454),
    "mozambique": Names("Mozambique", "MZ", "MOZ", 508),
    "nigeria": Names("Nigeria", "NG", "NGA", 566),
    "south-africa": Names("South Africa", "ZA", "ZAF", 710),
    "tanzania": Names("Tanzania", "TZ", "TZA", 834),
    "uganda": Names("Uganda", "UG", "UGA", 800),
    "zambia": Names("Zambia", "ZM", "ZMB", 894),
    "zimbabwe": Names("Zimbabwe", "ZW", "ZWE", 716),
}
_OTHER_NAMES = {"Ivory Coast": "cote-divoire", "United Republic of Tanzania": "tanzania"}
_KEYS = ("mortality.non_aids", "economics.threshold", "mother.prophylaxis")  # that a country sets


def letters_of(name: object) -> str:
    """A name without accents, case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(name)).lower())


_SPELLINGS = {letters_of(name): key for key, names in COUNTRIES.items() for name in names} | {
    letters_of(name): key for name, key in _OTHER_NAMES.items()
}


def country_key(name: str | int) -> str | None:
    """The key of the country with this name or ISO code, if it has bundled figures."""
    return _SPELLINGS.get(letters_of(name))


@dataclass(frozen=True)
class _CountryName(Label):
    def read(self, cell: Any, mark: str | None = "") -> str:
        if key := country_key(TEXT.read(cell)):
            return key
        if country_key(name := str(cell).partition("@")[0]):
            raise CellError.coded("inputs.country-edition", name=name)
        # Stricter than for keys, or Ghana would be taken for a slip for Uganda.
        near = get_close_matches(str(cell).lower(), self.choices, n=1, cutoff=0.8)
        hints = [Message("message.did-you-mean", name=name) for name in near]
        hints.append(Message("message.choose-from", names=self.choices))
        raise CellError.coded("inputs.unknown-country", name=shown(cell), hints=hints, keys=_KEYS)


COUNTRY = _CountryName(tuple(COUNTRIES))
