"""An editable copy of a scenario, which extends nothing."""

import csv
import io
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from cepac._errors import InputError
from cepac.results.output import replacing
from cepac.scenario.files import FILE_NAME
from cepac.scenario.inputs import Inputs
from cepac.scenario.keys import Key
from cepac.scenario.rows import SOURCE, Rows
from cepac.scenario.writing import to_toml

_MOST_INLINE_ROWS = 2
_ADVICE = """\
# Edit any value here or in the tables beside this file; `cepac check` finds faults.
# When you change a number, change or delete its source too: reports print it.
"""


def write_folder(inputs: Inputs[Any], folder: Path, force: bool) -> list[Path]:
    """The scenario file, and a CSV file for each longer table."""
    texts: dict[str, str] = {}

    def store(key: Key, rows: Rows) -> str | None:
        if len(rows) <= _MOST_INLINE_ROWS and SOURCE not in rows.cells:
            return None
        name = unused_name("_".join(key), 80, {name.removesuffix(".csv") for name in texts})
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [list(rows.cells), *zip(*rows.cells.values(), strict=True)]
        )
        texts[f"{name}.csv"] = text.getvalue()
        return f"{name}.csv"

    files = {FILE_NAME: _ADVICE + to_toml(inputs, store), **texts}
    make_folder(folder)
    with ExitStack() as stack:  # so that one file in the way stops them all
        for name, text in files.items():
            partial = stack.enter_context(replacing(folder / name, force))
            partial.write_text(text, encoding="utf-8")
    return [folder / name for name in files]


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make this folder ({error.strerror}). Choose another."
        ) from None


def unused_name(text: str, length: int, taken: set[str]) -> str:
    """A name that is safe for a file or a sheet."""
    safe = re.sub(r"[^a-z0-9-]+", "_", text.lower()).strip("_")
    name, number = safe[:length], 1
    while name in taken:
        number += 1
        name = f"{safe[: length - 1 - len(str(number))]}_{number}"
    return name
