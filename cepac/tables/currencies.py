"""Currency signs and codes, as they stand before or after an amount."""

import re
from collections.abc import Iterable

from cepac.messages import Fault

# ISO 4217, with some codes that have been withdrawn but are still in price lists.
_CODES = """
AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD
CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD GBP GEL GHS GMD GNF GTQ
GYD HKD HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP
LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR
PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SLE SLL SOS SRD SSP STN SYP
SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XOF XPF YER ZAR
ZMK ZMW ZWG ZWL
"""
_DOLLARS = "USD AUD CAD NZD NAD ZWL LRD JMD GYD SGD HKD MXN ARS CLP COP BRL"
_SHILLINGS = "KES TZS UGX SOS"
_FRANCS = "XOF XAF CDF RWF BIF GNF DJF KMF CHF"
# Each sign in lower case, and the currencies that it may stand for.
_SIGNS = {code.lower(): code for code in _CODES.split()} | {
    "us$": "USD", "$us": "USD", "u$": "USD", "i$": "international", "int$": "international",
    "a$": "AUD", "au$": "AUD", "c$": "CAD NIO", "ca$": "CAD", "nz$": "NZD", "n$": "NAD",
    "z$": "ZWL", "l$": "LRD", "r$": "BRL", "€": "EUR", "euro": "EUR", "euros": "EUR",
    "£": "GBP EGP SSP SDG", "¥": "JPY CNY", "₹": "INR", "₦": "NGN", "₵": "GHS", "gh₵": "GHS",
    "gh¢": "GHS", "฿": "THB", "₫": "VND", "₱": "PHP", "₽": "RUB", "₴": "UAH", "₩": "KRW",
    "₺": "TRY", "₪": "ILS", "৳": "BDT", "r": "ZAR", "rand": "ZAR", "ksh": "KES", "kshs": "KES",
    "tsh": "TZS", "tshs": "TZS", "ush": "UGX", "ushs": "UGX", "sh": _SHILLINGS, "shs": _SHILLINGS,
    "/=": _SHILLINGS, "/-": f"{_SHILLINGS} INR PKR", "cfa": "XOF XAF", "fcfa": "XOF XAF",
    "fr": _FRANCS, "frw": "RWF", "rf": "RWF", "fbu": "BIF", "fc": "CDF", "mk": "MWK", "zk": "ZMW",
    "mt": "MZN", "mtn": "MZN", "kz": "AOA", "br": "ETB", "birr": "ETB", "ar": "MGA", "le": "SLE",
    "rs": "INR PKR NPR LKR MUR", "rp": "IDR", "rm": "MYR", "kr": "SEK NOK DKK", "zig": "ZWG",
    "$": _DOLLARS, "dollars": _DOLLARS, "usdollars": "USD", "international": "international",
    "shillings": _SHILLINGS, "francs": _FRANCS, "kwacha": "ZMW MWK", "naira": "NGN",
}  # fmt: skip
# After a number, these letters would be thousands, millions, pence or an exponent.
_ONLY_BEFORE = {"k": "ZMW MWK MMK PGK", "m": "LSL", "p": "BWP", "e": "SZL", "n": "NGN"}
_ALSO_WORDS = re.compile("(?i:all|bob|cup|gel|le|mad|mop|pen|rub|top|try|[a-z])")
_AMOUNT = re.compile(r"(-?)([^\d.,+-]*\.?(?<=\D)|) ?([+-]?[.,]?\d(?:.*\d)?(?:[.,]-+)?|-) ?(.*)")


def _normalised(sign: str) -> str:
    return re.sub(r"[ .]", "", sign.lower())


def codes(sign: str) -> frozenset[str]:
    """The currencies that a sign may stand for: none if it is no currency sign."""
    key = _normalised(sign)
    return frozenset((_SIGNS.get(key) or _ONLY_BEFORE.get(key, "")).split())


def has_decimal_point(sign: str) -> bool:
    """Whether amounts with this sign are written as in English: 1,800.50."""
    return bool(codes(sign) & {"USD", "GBP", "INR", "NGN", "KES", "TZS", "UGX"})


def narrowest(signs: Iterable[str]) -> str:
    """The sign that stands for the fewest currencies. Empty if there is none."""
    return min(filter(codes, signs), key=lambda sign: len(codes(sign)), default="")


def named(text: str) -> str:
    """The currency sign among words such as `2024 US$ per month`. Empty if there is none."""
    words = re.findall(r"[^\s\d,;/()]+", text)
    signs = (w for w in words if not _ALSO_WORDS.fullmatch(w) or (w.isupper() and w == words[0]))
    return narrowest([text.strip(), *signs])


def split(text: str) -> tuple[str, str]:
    """An amount and its currency sign, as in `R 1 800,00`. Other text comes back with no sign."""
    if text[:1].isdigit() and text[-1:].isdigit():
        return text, ""
    bracketed = re.fullmatch(r"([^\d(]*)\((.*\d.*)\)(\D*)", text)  # an accountant's minus
    plain = "-" + "".join(bracketed.groups()) if bracketed else text
    match = _AMOUNT.fullmatch(re.sub("[\u2013\u2014]", "-", plain)) if len(text) < 100 else None
    if not match:
        return text, ""
    minus, before, amount, after = (part.strip() for part in match.groups())
    if before.endswith(".") and not before[-2:-1].isalpha():  # $.50, but not Rs.50
        before, amount = before[:-1].strip(), f".{amount}"
    signs = [sign for sign in (before, after) if sign]
    are_currencies = all(map(codes, signs)) and _normalised(after) not in _ONLY_BEFORE
    if not signs or not are_currencies or clash(signs):
        return text, ""
    # Accounts show nothing as a dash, and no cents as in 400,-.
    amount = "0" if amount == "-" else re.sub(r"[.,]-+$", "", amount)
    return minus + amount, narrowest(signs)


def clash(signs: Iterable[str]) -> tuple[str, str] | None:
    """Two currency signs that cannot mean the same currency, or None if all agree."""
    distinct = list(dict.fromkeys(filter(None, signs)))
    pairs = ((a, b) for index, b in enumerate(distinct) for a in distinct[:index])
    return next(((a, b) for a, b in pairs if not codes(a) & codes(b)), None)


def mixed_message(first: str, second: str) -> Fault:
    """The fault of two amounts whose signs `clash`."""
    return Fault("tables.mixed-currencies", first=first, second=second)
