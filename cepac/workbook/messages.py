"""Messages that were worded for a scenario file, in the terms of a workbook.

Each pattern has a real message in tests/test_workbook_messages.py, which fails if they part.
"""

import re
from contextlib import suppress
from pathlib import Path

from cepac.messages import InputError
from cepac.tables.sheets import WORKBOOK_SUFFIXES, sheet_titles
from cepac.workbook import layout
from cepac.workbook.layout import Form
from cepac.workbook.rows import Row, form_of, guided_rows, is_guided

_YEARS = f"in the column '{layout.OWN_YEAR}'"
_STRATEGIES = f"the sheet '{layout.STRATEGIES}'"
_OF_GUIDED = {
    r"under \[(strategies\.NAME\.)?price_years\]": _YEARS,
    r"\[price_years\]": f"the column '{layout.OWN_YEAR}'",
    r'"[^"]+" = ("\d{4} [^"]+")': r"\1",
    r", as in costs = \d+ and regimens = \d+": "",
    r"Add \[strategies\.NAME\] sections": f"Add strategies on {_STRATEGIES}",
    r"Add \[uncertainty\.NAME\] sections": f"On the sheet '{layout.UNCERTAINTY}', add an input",
    r"\[uncertainty\.NAME\] sections": f"ranges on the sheet '{layout.UNCERTAINTY}'",
    r"Give a file name, or rows such as \[.*\]": (
        f"Name some of its rows under '{layout.APPLIES_TO}', or type # and the name of a sheet "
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
_MOST_CELLS = 8


def in_terms_of(form: Form, message: str) -> str:
    """The message for a file of this form. A workbook has no sections, but sheets and columns."""
    for pattern, words in _REWORDINGS[form]:
        message = re.sub(pattern, words, message)
    return message


def reworded(message: str, scenario_name: str) -> str:
    """The message in the terms of the workbook that the name starts with, if there is one."""
    path = _workbook_named(scenario_name)
    return in_terms_of(form_of(path), message) if path else message


def with_cells(message: str, path: Path) -> str:
    """The message, and under it the guided workbook's cell for each input that it names."""
    cells: dict[str, Row] = {}
    for row in guided_rows(path):
        # An input's cell is on the last sheet that lists it. Its other rows lead there.
        if not row.strategy and (row.key not in cells or cells[row.key].sheet != row.sheet):
            cells[row.key] = row
    places = [
        f"  {key}: {row.place().removeprefix(f'{path}, ')}"
        for key, row in cells.items()
        if "." in key or "_" in key  # a key such as `model` is also a word
        if re.search(rf"(?<![\w.]){re.escape(key)}(?!\.?\w)", message, re.IGNORECASE)
        if row.place() not in message and f", {key}:" not in message
    ]
    return "\n".join([message, *places[:_MOST_CELLS]])


def _workbook_named(text: str) -> Path | None:
    """The workbook that a text starts with, if it can be read and holds a scenario."""
    suffixes = "|".join(map(re.escape, WORKBOOK_SUFFIXES))
    if name := re.match(rf".*?(?:{suffixes})(?=$|[,:] )", text, re.IGNORECASE):
        with suppress(InputError):
            path = Path(name[0])
            if is_guided(path) or layout.PLAIN_SHEET in map(str.lower, sheet_titles(path)):
                return path
    return None
