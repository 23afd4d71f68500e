"""What a table says of its numbers' unit, in a heading, a cell, a format or a column of units.

Every word must be understood: to pass over `per tablet` would be to take it for a month's cost.
"""

import math
import re
from functools import lru_cache

from cepac.tables import currencies
from cepac.tables.cells import CellError, Number, is_amount, is_date
from cepac.tables.dates import without_accents
from cepac.tables.units import DAYS_IN, UNIT_WORDS

COLUMN = re.compile(  # the heading of a column of units
    r"((cost(ing)?|price|pricing|risk|rate|value|time|measurement)_)?"
    r"(units?|unit[eé]s?|unidade?|uom|p[eé]r[ií]od[eo]?|per|basis|frequency|denominator"
    r"|time_?frame|periodicity|p[eé]riodicit[eé]|periodicidade|fr[eé]quence)(_\d+)?"
    r"|units?_(of_.*|type|name|description|measure|basis)|period_(of_.*|covered)|currency"
)
_PERCENT = re.compile(r"[%\uff05]|\b(per ?cent(age)?|pct|pour ?cent|por ?cento)\b", re.IGNORECASE)
_PER_MILLE = re.compile(r"‰|\bper ?(mille|thousand)\b", re.IGNORECASE)
_PER_MANY = re.compile(r"(?:per ?|/ ?)1(?:0{0,2}[ ,.]?000\b|00$)", re.IGNORECASE)
_TIMES = re.compile(r"(?:\bx|[\u00d7*]) ?(?=100)", re.IGNORECASE)
_WITH_WORDS = re.compile(r"(.*?\d[%‰]?)( [^\W\d].*| ?[/(] ?(?:\d+ ?)?[^\W\d].*)")
_MULTIPLES = (
    re.compile(r"(?i:\b(k|thousands?)\b)|(?<!\d)(?<!\d[ ,.'])000s?\b"),
    re.compile(r"\bM\b|(?i:\b(mn|mln|mio|millions?)\b)"),
    re.compile(r"(?i:\b(bn|billions?)\b)"),
)

_COUNTS = "one two three four five six seven eight nine ten eleven twelve"
_SPELLINGS = {  # each is rewritten in this order, in lower case
    r"(?<=\d)[ ,.](?=000\b)": "",
    r"(?<=\d)(?=[a-z]{2})": " ",
    r"(\b(year|fy) ?|(?<!per )\b)(19|20)\d\d([-/]\d+| ?= ?100)?\b": " ",  # a calendar year
    r"/|\b(par|por)\b": " per ",
    r"\b(per|a) +(visit|treatment|drug|supply)\b|\beach\W*$": "per unit",
    r"\b0 ?(-|to) ?1\b": "proportion",
    r"\b(per|\d+) ?([dwmy])\b(?![.\w]\w)": lambda m: f"{m[1]} {UNIT_WORDS[m[2]]}",
    r"\b(half|semi)[ -]?(a )?(year|annual)(ly)?\b": "6 months",
    r"\b(quarter(ly|s)?|qtr|trimestre)\b": "3 months",
    r"\bfortnight(ly)?\b": "2 weeks",
    r"\b(annual(ly)?|annum|annuel|p\.?a|p?p?py|pys|pyrs|annee|ano|ans)\b|(?<=per )\s*an\b": "years",
    r"\b(pppm|ppm|pcm|mois|mes|mensu[ae]l|mensal)\b": "months",
    r"\b(daily|jours?|dias?)\b": "days",
    r"\b(week|month|year)ly\b": r"\1",
    r"\bkilo(gram(me)?)?s?\b": "kg",
    r"\b(mm\^?3|[uμ]l)\b": "microlitre",
    rf"\b({_COUNTS.replace(' ', '|')})\b(?![ -](off|time))": (
        lambda m: str(_COUNTS.split().index(m[1]) + 1)
    ),
}
_PERIOD = re.compile(
    r"\b(?:([1-9]\d{0,5})[ -]?)?(?:(?:person|child|patient|woman)[ -])?"
    rf"({'|'.join(word for word in UNIT_WORDS if word[1:])})\b"
)
_PER = re.compile(r"\b(per|an?|each|every|for)\b")

# Words that leave a number as it is: any number, a cost, a cost that is paid once, and so on.
_ANY = (
    "per a an each every for of in at on the and mean average median value number n count"
    " child children person people patient client infant baby woman women mother adult"
    " enfant crianca art care treatment"
)
_MONEY = "cost price amount constant current nominal real supply local currency lcu drug"
_ONCE = (
    "event episode case death admission hospitalisation hospitalization course pregnancy birth"
    " delivery one off time once total unit lump sum"
)
_PROPORTION = "probability proportion fraction decimal chance risk rate share"
_BY_NAME = {
    "ratio": "relative risk rate hazard rr hr irr multiplier factor times x unitless",
    "weight": "utility qaly daly score",
    "deaths": "mx nmx qx nqx population rate probability",
}


def proportion(words: str) -> str:
    """The sign for words such as `percent` or `per 1,000`. Empty if they name no proportion."""
    many = _PER_MANY.search(words)
    sign = "%" if _PERCENT.search(words) else "‰" if _PER_MILLE.search(words) else ""
    return sign or (many[0] if many else "")


def split_proportion(words: str) -> tuple[str, str]:
    """The sign of the proportion in a heading's words, and the rest. `x 1000` is `per 1000`."""
    words = _TIMES.sub("per ", words)
    if not (sign := proportion(words)):
        return "", words
    pattern = {"%": _PERCENT, "‰": _PER_MILLE}.get(sign, _PER_MANY)
    return sign, pattern.sub(" ", words, 1).strip()


def split_amount(text: str) -> tuple[str, str]:
    """The amount and the unit of `$45 a quarter`. Other text comes back whole, with no unit."""
    match = _WITH_WORDS.fullmatch(text) if len(text) < 100 else None
    if not match or is_amount(text) or is_date(text) or not is_amount(match[1]):
        return text, ""
    return match[1], match[2].strip()


def thousands(words: str) -> int:
    """How many times words such as `millions` multiply by 1,000."""
    return next((power for power, word in enumerate(_MULTIPLES, 1) if word.search(words)), 0)


def without_scale(words: str) -> str:
    """A format's words without `%` or `thousands`, which its cell's value already allows for."""
    for multiple in _MULTIPLES:
        words = multiple.sub(" ", words)
    return split_proportion(words)[1]


@lru_cache(maxsize=1_024)
def _parse(words: str) -> tuple[tuple[float, ...], str]:
    """The length in days of each period in a unit, and its other words."""
    text = without_accents(words).lower()
    for spelling, plain in _SPELLINGS.items():
        text = re.sub(spelling, plain, text)  # type: ignore[call-overload]
    days = (int(n or 1) * DAYS_IN[UNIT_WORDS[unit]] for n, unit in _PERIOD.findall(text))
    return tuple(days), _PERIOD.sub(" per ", text)


def has_period(words: str) -> bool:
    return bool(_parse(words)[0])


def _named_days(name: str) -> float | None:
    """The period in a name such as `monthly_cost` or `rate_per_100_person_years`."""
    periods = _parse(re.sub(r"[_.]", " ", name))[0]
    return periods[-1] if periods else None


def _are_equal(days: float, other: float) -> bool:
    return math.isclose(days, other, rel_tol=0.02)  # so that 30 days are a month


def _all_known(text: str, known: str) -> bool:
    def singulars(words: str) -> set[str]:
        return {word.removesuffix("s") for word in re.findall(r"[^\W_]+", words.lower())}

    return singulars(text) <= singulars(f"{_ANY} {known}")


def _known_words(name: str, quantity: Number) -> str:
    """The words that may describe this column's numbers, beside a period."""
    own = f"{_parse(name.replace('_', ' '))[1]} {quantity.meaning}"
    if quantity.money:
        return f"{own} {_MONEY} {'' if _named_days(name) else _ONCE}"
    others = [words for word, words in _BY_NAME.items() if word in own]
    shares = _PROPORTION if quantity.percent == "fraction" else ""
    return " ".join([own, *others, shares, "event episode death"])


def factor(words: str, name: str, quantity: Number, starts_with_currency: bool = False) -> float:
    """What turns a number that is given in these words into one in the unit of the column `name`.

    Only money is converted, from one period to another. Any other unit is refused.
    """
    text, expected = words, DAYS_IN["years"] if quantity.is_head_count else _named_days(name)
    is_price = quantity.money and quantity.percent == "refused"  # an observed figure may be either
    # Alone, these letters are as likely to be thousands and millions.
    if quantity.money and (sign := currencies.named(words)) and words not in ("k", "m", "M"):
        adjectives = r"((?!per )[A-Za-z.]+ ){0,2}" if re.fullmatch("[a-z]{4,}", sign) else ""
        text = re.sub(adjectives + re.escape(sign), " ", text, count=1)
    is_scaled = thousands(text)
    if quantity.percent == "points":
        text = _PERCENT.sub(" ", text)
    elif "per_100_" in name and not re.search(r"\b100 ?-?[a-z]", text, re.IGNORECASE):
        text = re.sub(r"(%|per 100\b).*?(year|annum)", "per 100 years", text)  # as in `% a year`
    if not quantity.money:
        text = re.sub(r"(?i)\b(first|second|later) (year|month)s?", "", text)  # when it holds
    days, rest = _parse(text)
    if is_scaled or proportion(rest) or (proportion(text) and not days):
        raise CellError.coded("tables.other-unit", words=words, name=name)
    if starts_with_currency:
        rest = rest[first.start() :] if (first := _PER.search(rest)) else ""
    is_known = _all_known(rest, _known_words(name, quantity))
    if is_price and not expected and (days or not is_known):
        raise CellError.coded("tables.not-paid-once", words=words, name=name)
    if not is_known:
        code = "tables.not-for-a-period" if is_price else "tables.unknown-unit"
        raise CellError.coded(code, words=words, name=name)
    expected = expected or DAYS_IN["months"]  # a share or a ratio holds in each month
    if all(_are_equal(length, expected) for length in days):
        return 1.0
    if is_price and all(_are_equal(length, days[0]) for length in days):
        return expected / days[0]
    code = "tables.other-risk-period" if name.endswith("monthly_risk") else "tables.other-unit"
    raise CellError.coded(code, words=words, name=name)


def refuse_other_period(words: str, name: str, is_monthly: bool) -> None:
    """Refuse a key's value if its format prints another period, or a price such as `per pack`.

    The period is the one in the key's `name`, or else a month if `is_monthly`.
    """
    days, rest = _parse(words)
    expected = _named_days(name) or (DAYS_IN["months"] if is_monthly else None)
    if expected and not all(_are_equal(length, expected) for length in days):
        raise CellError.coded("tables.other-unit", words=words, name=name)
    per = _PER.search(rest)
    if per and "cost" in name and not _all_known(rest[per.start() :], f"{name} {_MONEY} {_ONCE}"):
        raise CellError.coded("tables.other-unit", words=words, name=name)
