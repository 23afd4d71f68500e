"""Messages that were worded for a scenario file, in the terms of a workbook.

Each pattern has a real message in tests/test_workbook_messages.py, which fails if they part.
"""

import re
from contextlib import suppress
from pathlib import Path

from cepac.messages import InputError
from cepac.scenario.rewording import in_terms_of
from cepac.tables.sheets import WORKBOOK_SUFFIXES, sheet_titles
from cepac.workbook import layout
from cepac.workbook.rows import Row, form_of, guided_rows, is_guided

_MOST_CELLS = 8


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
        f"  {key}: {str(row.place()).removeprefix(f'{path}, ')}"
        for key, row in cells.items()
        if "." in key or "_" in key  # a key such as `model` is also a word
        if re.search(rf"(?<![\w.]){re.escape(key)}(?!\.?\w)", message, re.IGNORECASE)
        if str(row.place()) not in message and f", {key}:" not in message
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
