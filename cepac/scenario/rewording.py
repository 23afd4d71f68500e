"""Messages that were worded for a scenario file, in the terms of a workbook."""

import re

from cepac.messages.catalogue import Form

_YEARS = "in the column 'Year of your price'"
_STRATEGIES = "the sheet 'Strategies'"
_OF_GUIDED = {
    r"under \[(strategies\.NAME\.)?price_years\]": _YEARS,
    r"\[price_years\]": "the column 'Year of your price'",
    r'"[^"]+" = ("\d{4} [^"]+")': r"\1",
    r", as in costs = \d+ and regimens = \d+": "",
    r"Add \[strategies\.NAME\] sections": f"Add strategies on {_STRATEGIES}",
    r"Add \[uncertainty\.NAME\] sections": "On the sheet 'Uncertainty', add an input",
    r"\[uncertainty\.NAME\] sections": "ranges on the sheet 'Uncertainty'",
    r"Give a file name, or rows such as \[.*\]": (
        "Name some of its rows under 'Applies to', or type # and the name of a sheet "
        "that holds a whole table"
    ),
    r"Add what is missing, or extend .*? restore it\.": "Fill in what is missing.",
}
_OF_ANY = {
    r"Add \[strategies\.NAME\] sections": "Add rows that name a strategy",
    r"Write \[[^\]]*\] with .*? under it": "Give one of its inputs, or FALSE to switch it off",
    r"under \[(strategies\.NAME\.)?price_years\]": "in a row whose key starts with price_years",
    r'(?<=price_years, as in )"([^"]+)" = ': r"price_years.\1 with ",
    r"a key under \[(\w+)\]": r"one of the inputs \1.*",
    r"under \[(\w+)\], outside": r"outside",
    r"(?<![^ (])\[([a-z_]+(?:\.[\w-]+)*)\](?: sections)?(?![\w\[])": r"the inputs \1.*",
    r'Write currency = "([^"]*)"': r"Type \1 there",
    r"Put it in quotation marks": "Give the cell the format Text, and type it again",
}
_REWORDINGS: dict[Form, list[tuple[str, str]]] = {
    "toml": [],
    "plain workbook": [*_OF_ANY.items()],
    "guided workbook": [*_OF_GUIDED.items(), *_OF_ANY.items()],
}


def in_terms_of(form: Form, message: str) -> str:
    """The message for a file of this form. A workbook has no sections, but sheets and columns."""
    for pattern, words in _REWORDINGS[form]:
        message = re.sub(pattern, words, message)
    return message
