"""A workbook's rows as the keys and values that a scenario file would have."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cepac.messages import InputError, Place, suggest
from cepac.messages.catalogue import Form
from cepac.scenario.changes import SOURCES
from cepac.scenario.keys import STRATEGIES
from cepac.scenario.listing import PROSE
from cepac.scenario.prices.money import Money
from cepac.scenario.prices.years import COPIED, PRICE_YEARS, YearOfOnePrice, is_year_of_price
from cepac.tables import currencies, rows, units
from cepac.tables.cells import CellError, Printed, currency_sign, refuse_error_value, shown
from cepac.tables.headings import plain_name
from cepac.tables.sheets import GatheredRows
from cepac.workbook import layout
from cepac.workbook.layout import APPLIES_TO, COPIED_IN, KEY, OWN_YEAR, SOURCE, VALUE
from cepac.workbook.rows import Row, form_of, guided_rows, is_guided, plain_rows

Setting = tuple[dict[str, Any], Place]  # keys and values, and the cell that they come from
AS_THE_RESULTS = "as the results"  # the money of a copied price that has no year of its own


def read_workbook(path: Path) -> tuple[Form, list[Setting]]:
    return form_of(path), list(_settings(path))


def _settings(path: Path) -> Iterator[Setting]:
    """Each input as a scenario file would have it, and where it stands."""
    found = _filled(guided_rows(path)) if is_guided(path) else _complete(plain_rows(path))
    _refuse_mixed_currencies(found)
    for own in _by_input(found):
        first = own[0]
        if first.key and VALUE in first.cells:
            yield _under_strategy(first, _content(own, path)), first.place()
            for content, place in _years(own):
                yield _under_strategy(first, content), place
        elif first.strategy:
            yield _under_strategy(first, {}), first.place(layout.STRATEGY)


def is_text(key: str) -> bool:
    """Whether a key holds the user's own words, which are never a number, a list or a sheet."""
    return key.partition(".")[0] in PROSE or key == "economics.comparator"


def _under_strategy(row: Row, content: dict[str, Any]) -> dict[str, Any]:
    return {STRATEGIES: {row.strategy: content}} if row.strategy else content


def _complete(found: list[Row]) -> list[Row]:
    """The rows of a plain sheet, once each is known to have both its key and its value."""
    for row in found:
        if bool(row.key) != (VALUE in row.cells):
            place, what = (
                (row.place(), f"value of {row.key}") if row.key else (row.place(KEY), "key")
            )
            raise InputError(f"{place}: the {what} is empty. Fill it in, or delete the row.")
    return found


def _filled(found: list[Row]) -> list[Row]:
    """The rows of a guided workbook that set something, each at its input's first mention.

    An input whose cell is on the first sheet has an empty row at its usual place too. So the order
    of regimens and the like does not depend on which of their inputs stand where.
    """
    names = [row.strategy for row in found if row.strategy and row.key == layout.DESCRIPTION]
    order: dict[tuple[str | None, str], int] = {}
    filled = []
    for row in found:
        order.setdefault((row.strategy, row.key.lower()), len(order))
        _check_guided(row, names)
        if APPLIES_TO in row.cells and VALUE in row.cells and not row.value_column:
            key = f"{row.key}[{_selector(row)}]"
            order.setdefault((row.strategy, key.lower()), len(order))
            filled.append(replace(row, key=key))
        elif VALUE in row.cells or (row.strategy and row.key == layout.DESCRIPTION):
            filled.append(row)
    return sorted(filled, key=lambda row: order[row.strategy, row.key.lower()])


def _check_guided(row: Row, strategies: Sequence[str]) -> None:
    if not row.key:
        raise InputError(
            f"{row.place(VALUE if VALUE in row.cells else OWN_YEAR)}: this row names no input, so "
            "the cell would not be read. Clear it, or choose an input from the row's drop-down "
            "list: a label that is typed is not enough. To add a band to a table, copy one of its "
            f"rows whole, with the column '{KEY}'."
        )
    if row.strategy and row.strategy not in strategies:
        raise InputError(
            f"{row.place(layout.STRATEGY)}: '{row.strategy}' is not in the list at the top of the "
            f"sheet '{layout.STRATEGIES}'. {suggest(row.strategy, strategies)} If it is new, add "
            "it to that list."
        )
    is_on_strategies = next(iter(row.positions)) == layout.STRATEGY
    if is_on_strategies and VALUE in row.cells and not row.strategy:
        raise InputError(f"{row.place(layout.STRATEGY)}: the strategy is empty. Give its name.")
    if VALUE in row.cells:
        return
    # A row that is only there to be found has none of these, so this value was lost.
    if left := [column for column in (APPLIES_TO, SOURCE, OWN_YEAR) if column in row.cells]:
        raise InputError(
            f"{row.place()}: the value of {row.key} is empty. Fill it in. To go without it, clear "
            f"{' and '.join(map(row.cell_name, left))} too."
        )
    if row.strategy and KEY not in row.cells:
        raise InputError(f"{row.place()}: the value of {row.key} is empty. Fill it in.")


def _refuse_mixed_currencies(found: Sequence[Row]) -> None:
    # Where prices have years, each sign is checked against the money of its own price.
    if any("price_year" in row.key or OWN_YEAR in row.cells for row in found):
        return
    signs = [currency_sign(row.cells.get(VALUE)) for row in found]
    if mixed := currencies.clash(signs):
        place = found[signs.index(mixed[1])].place()
        raise InputError(f"{place}: {currencies.mixed_message(*mixed)}")


def _by_input(found: Sequence[Row]) -> list[list[Row]]:
    """The rows of each input. Only those of one table may share a key."""
    inputs: dict[tuple[str | None, str], list[Row]] = defaultdict(list)
    for row in found:
        own = inputs[row.strategy, row.key.lower()]
        first = own[0] if own else row
        is_same_table = (row.sheet, row.value_column) == (first.sheet, first.value_column)
        if own and row.key and not (row.value_column and is_same_table):
            where = f"row {first.number}" if first.sheet == row.sheet else first.place()
            raise InputError(
                f"{row.place()}: {row.key} is also set in {where}. Delete one, or name a strategy "
                "for it."
            )
        own.append(row)
    return list(inputs.values())


def _content(own: Sequence[Row], path: Path) -> dict[str, Any]:
    first = own[0]
    names_table = re.search(r"^[#\[]|\.[A-Za-z]{3,4}\b", str(first.cells[VALUE]))
    if first.value_column and (own[1:] or APPLIES_TO in first.cells or not names_table):
        return {first.key: _table(own)}
    try:
        content = {first.key: _value(first.cells[VALUE], first.key, path)}
    except CellError as fault:
        raise InputError(f"{first.place()}, {first.key}: {fault}") from None
    if SOURCE in first.cells and first.key not in ("format", "model", "edition", "extends"):
        content[SOURCES] = {first.key: first.cells[SOURCE]}
    return content


def _value(cell: Any, key: str, path: Path) -> Any:
    """A cell's value. `#name` is a sheet, and square brackets hold a list or rows, as in TOML."""
    refuse_error_value(cell)
    if is_text(key):
        return cell if isinstance(cell, str) or key == layout.BRIEF.lower() else shown(cell)
    if isinstance(cell, Printed):
        # Where a key names no period, it is the model's month. A threshold is for a year of life.
        name = key.partition("[")[0].lower()
        units.refuse_other_period(cell.words, name, "threshold" not in name)
        if cell.currency and isinstance(cell, float) and ("cost" in name or "threshold" in name):
            return cell
        return float(cell) if isinstance(cell, float) else str(cell)
    if cell == "FALSE":  # as a drop-down list or a cell of text gives it
        return False
    if isinstance(cell, str) and cell.startswith("#"):
        return path.name + cell
    if isinstance(cell, str) and cell.startswith("["):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {cell}")["value"]
    return cell


def _bands(row: Row) -> dict[str, str]:
    """The columns and cells in words such as `event = tb; age from months = 6`."""
    parts = [part for part in row.cells.get(APPLIES_TO, "").split(";") if part.strip()]
    pairs = [part.partition("=")[::2] for part in parts]
    bands = {plain_name(name): cell.strip() for name, cell in pairs}
    if len(bands) < len(parts) or not all(name and cell for name, cell in bands.items()):
        raise InputError(
            f"{row.place(APPLIES_TO)}: {shown(row.cells[APPLIES_TO])} names no band. Write each "
            "column once, as in: weight from kg = 20, or: event = tb; age from months = 6."
        )
    return bands


def _selector(row: Row) -> str:
    cells = ((name, f'"{cell}"' if "," in cell else cell) for name, cell in _bands(row).items())
    return ", ".join(f"{name}={cell}" for name, cell in cells)


def _table(own: Sequence[Row]) -> GatheredRows:
    table = GatheredRows(own[0].sheet, own[0].key)
    for row in own:
        cells = {name: (cell, row.positions[APPLIES_TO]) for name, cell in _bands(row).items()}
        cells[row.value_column] = row.cells[VALUE], row.positions[VALUE]
        if SOURCE in row.cells:
            cells[rows.SOURCE] = row.cells[SOURCE], row.positions[SOURCE]
        table.add(row.number, cells)
    return table


def _years(own: Sequence[Row]) -> Iterator[Setting]:
    """The year of a price, or of each of its rows if they differ."""
    years = list(map(_year, own))
    is_one = len({year for year, _ in years}) == 1
    for row, (year, place) in zip(own[:1] if is_one else own, years, strict=False):
        if year:
            cells = "" if is_one else f"[{_selector(row)}]"
            yield {f"{PRICE_YEARS}.{row.key}{cells}": YearOfOnePrice(year)}, place


def _year(row: Row) -> tuple[str, Place]:
    column = OWN_YEAR if OWN_YEAR in row.cells else COPIED_IN
    if (text := row.cells.get(column, AS_THE_RESULTS)) == AS_THE_RESULTS:
        return "", row.place()
    if not is_year_of_price(Money.named(text)):
        raise InputError(
            f"{row.place(column)}: {shown(text)} is not the year of a price. Write 2020, or with "
            "its currency, 2020 US$."
        )
    return text if column == OWN_YEAR else f"{text} {COPIED}", row.place(column)
