"""Names and lists as words for a reader, alike in workbooks, results and reports."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from cepac.messages.message import Message

_SPELLINGS = {
    "life_years": "life-years",
    "life_year": "life-year",
    "non_aids": "non-AIDS",
    "cd4_pct": "CD4%",
    "cd4": "CD4",
    "rmse": "RMSE",
    "art": "ART",
    "hiv": "HIV",
    "ncd": "NCD",
    "ncds": "NCDs",
    "ckd": "CKD",
    "qalys": "QALYs",
    "dalys": "DALYs",
    "icer": "ICER",
    "evpi": "EVPI",
    "se": "SE",
    "pct": "%",
    "sd": "SD",
    "p_value": "p-value",
    "r_hat": "R-hat",
    "95": "95%",
}


def in_words(name: str) -> str:
    """A key's part or a column's name, as in `CD4 count from` for `cd4_count_from`."""
    for part, word in _SPELLINGS.items():
        name = f"_{name}_".replace(f"_{part}_", f"_{word}_")[1:-1]
    return name.replace("_", " ")


def capitalised(text: str) -> str:
    """The text with a capital first. Unlike `str.capitalize`, it leaves acronyms such as ART."""
    return text[:1].upper() + text[1:]


def year_runs(years: Iterable[int]) -> list[Message | int]:
    """Years for a sentence, with each run of three or more as in "2004 to 2007"."""
    runs: list[Message | int] = []
    for _, pairs in groupby(enumerate(sorted(set(years))), lambda pair: pair[1] - pair[0]):
        run = [year for _, year in pairs]
        runs += [Message("message.years", first=run[0], last=run[-1])] if run[2:] else run
    return runs


def listed(items: Sequence[str]) -> str:
    """The items in words, as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
