"""A scenario in a workbook: its sheet `scenario` has a row for each key."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from cepac import limits
from cepac._errors import InputError
from cepac.scenario.changes import SOURCES
from cepac.scenario.keys import STRATEGIES
from cepac.scenario.listing import PROSE
from cepac.tables import currencies, units
from cepac.tables.cells import TEXT, AsGiven, CellError, Printed, currency_of, refuse_error_value
from cepac.tables.rows import SOURCE, Layout

SHEET = "scenario"

_LAYOUT = Layout(
    {"strategy": TEXT, "key": TEXT, "value": AsGiven()},
    [("key",), ("value",)],
    may_be_blank=("strategy", "key", "value"),
    verbatim=True,
)


def read_settings(path: Path) -> Iterator[tuple[dict[str, Any], str]]:
    """Each row as a scenario file would have it, and where it stands."""
    rows = _LAYOUT.read(f"{path.name}#{SHEET}", path.parent, "the scenario")
    if len(rows) > limits.SCENARIO_SHEET_ROWS:
        raise InputError(
            f"{rows.name}: it is over the limit of {limits.SCENARIO_SHEET_ROWS:,} rows. "
            "Give long tables sheets of their own."
        )
    signs = list(map(currency_of, rows.cells["value"]))
    # Where prices have years, each sign is checked against the money of its own price.
    has_years = any("price_year" in str(key) for key in rows.cells["key"])
    if not has_years and (mixed := currencies.clash(signs)):
        raise InputError(f"{rows.place(signs.index(mixed[1]))}: {currencies.mixed_message(*mixed)}")
    first: dict[tuple[str | None, str], int] = {}
    for row, record in enumerate(rows.records()):
        place, strategy, key = rows.place(row), record.get("strategy"), record.get("key")
        if (key is None) != ("value" not in record):
            raise InputError(
                f"{place}: the {'value of ' + key if key else 'key'} is empty. "
                "Fill it in, or delete the row."
            )
        content: dict[str, Any] = {}
        if key is not None:
            if (earlier := first.setdefault((strategy, key.lower()), row)) != row:
                raise InputError(
                    f"{place}: {key} is also set in row {rows.row_numbers[earlier]}. "
                    "Delete one, or name a strategy for it."
                )
            try:
                content[key] = _value(record["value"], key, path)
            except CellError as fault:
                raise InputError(f"{place}, {key}: {fault}") from None
            if SOURCE in record and key not in ("format", "model", "extends"):
                content[SOURCES] = {key: record[SOURCE]}
        yield (content if strategy is None else {STRATEGIES: {strategy: content}}), place


def _value(cell: Any, key: str, path: Path) -> Any:
    """`#name` is a sheet of this workbook, and square brackets hold a list or rows, as in TOML."""
    refuse_error_value(cell)
    if isinstance(cell, Printed):
        # Where a key names no period, it is the model's month. A threshold is for a year of life.
        name = key.partition("[")[0].lower()
        units.refuse_other_period(cell.words, name, "threshold" not in name)
        if cell.currency and isinstance(cell, float) and ("cost" in name or "threshold" in name):
            return cell
        return float(cell) if isinstance(cell, float) else str(cell)
    if key.partition(".")[0] in PROSE:
        return cell
    if isinstance(cell, str) and cell.startswith("#"):
        return path.name + cell
    if isinstance(cell, str) and cell.startswith("["):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {cell}")["value"]
    return cell
