"""Reading a workbook's rows as the keys and values that a TOML file would have."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cepac.messages import Fault, Faults, InputError, Message, Place, placed, suggest
from cepac.scenario.changes import SOURCES
from cepac.scenario.files import Layer, ListedStrategy, ScenarioFile
from cepac.scenario.keys import STRATEGIES, implying
from cepac.scenario.listing import PROSE
from cepac.scenario.prices.money import Money
from cepac.scenario.prices.years import COPIED, PRICE_YEARS, YearOfOnePrice, is_year_of_price
from cepac.tables import currencies, stated_units
from cepac.tables.cells import Printed, currency_sign, refuse_error_value, shown
from cepac.tables.rows import SOURCE as SOURCE_COLUMN
from cepac.tables.sheets import GatheredRows
from cepac.workbook import layout
from cepac.workbook.bands import bands_of, selector, with_strategies_bands
from cepac.workbook.fixed_cells import with_units_read
from cepac.workbook.layout import APPLIES_TO, COPIED_IN, KEY, SOURCE, STRATEGY, USER_YEAR, VALUE
from cepac.workbook.rows import Row, guided_rows, plain_rows, with_new_names, workbook_form

Setting = tuple[dict[str, Any], Place]  # keys and values, and the cell that they come from
AS_THE_RESULTS = "as the results"  # the money of a copied price that has no year of its own


def read_workbook(path: Path) -> ScenarioFile:
    """A workbook as a scenario file with a layer for each input, and the faults of its rows."""
    form, faults, messages = workbook_form(path), Faults(), list[Message]()
    cells, listed = dict[str, Place](), list[ListedStrategy]()
    if form == "guided workbook":
        rows = with_units_read(guided_rows(path, faults, messages), path, faults, messages)
        rows = with_new_names(rows, faults)
        cells, listed = _cells_by_key(rows), _listed_strategies(rows)
        rows = _filled_guided_rows(with_strategies_bands(rows, messages), faults)
    else:
        rows = [_complete_plain_row(row, faults) for row in plain_rows(path)]
    _check_one_currency(rows, faults)
    # A table that has lost a row would only be faulted again, for the gap.
    refused = {(fault.place.get("strategy"), fault.place.get("key")) for fault in faults.found}
    rows = [row for row in rows if not (row.value_column and (row.strategy, row.key) in refused)]
    layers = []
    for input_rows in _group_by_input(rows, faults):
        first, settings = input_rows[0], list[Setting]()
        if first.key and VALUE in first.cells:
            with faults.gathering():
                settings = [(_content(input_rows, path), first.place()), *_price_years(input_rows)]
        if first.strategy and not settings:
            settings = [({}, first.place(STRATEGY))]
        for content, place in settings:
            content = {STRATEGIES: {first.strategy: content}} if first.strategy else content
            layers.append(Layer(content, path.parent, place))
    file = ScenarioFile.of(Place.of(file=path).in_form(form), layers, path)
    if file.extends and not file.model:  # a full copy names its model, and lists no other's rows
        file = replace(file, listed_strategies=tuple(listed))
    return replace(file, faults=tuple(faults.found), cells=cells, messages=tuple(messages))


def is_text(key: str) -> bool:
    """Whether a key holds the user's own words, which are never a number, a list or a sheet."""
    return key.partition(".")[0] in PROSE or key == "economics.comparator"


def _cells_by_key(rows: Sequence[Row]) -> dict[str, Place]:
    """The first cell of each shared input. Other rows that have its key only lead there."""
    shared = [row for row in rows if not (row.strategy or row.is_link)]
    return {
        row.key.lower(): Place.of(
            sheet=row.sheet.get("sheet"), cell=row.cell_name(VALUE), key=row.key
        )
        for row in reversed(shared)
    }


def _listed_strategies(rows: Sequence[Row]) -> list[ListedStrategy]:
    return [
        ListedStrategy(row.strategy or "", str(row.cells.get(VALUE, "")), row.place(STRATEGY))
        for row in rows
        if row.key == layout.DESCRIPTION and row.sheet.get("sheet") == layout.STRATEGIES
    ]


def _complete_plain_row(row: Row, faults: Faults) -> Row:
    """A plain sheet's row. One with only a key or only a value is a fault, and sets nothing."""
    if row.key and VALUE not in row.cells:
        faults.found.append(Fault("workbook.value-empty", row.place(), key=row.key))
    elif not row.key and VALUE in row.cells:
        faults.found.append(Fault("workbook.key-empty", row.place(KEY)))
    else:
        return row
    return replace(row, key="")


def _filled_guided_rows(rows: list[Row], faults: Faults) -> list[Row]:
    """The rows of a guided workbook that set something, each at its input's first mention.

    An input whose cell is on the first sheet has an empty row at its usual place too. So the order
    of regimens and the like does not depend on which of their inputs stand where.
    """
    strategies = [row.strategy for row in rows if row.strategy and row.key == layout.DESCRIPTION]
    order: dict[tuple[str | None, str], int] = {}
    filled = []
    for row in rows:
        order.setdefault((row.strategy, row.key.lower()), len(order))
        with faults.gathering():
            _check_guided_row(row, strategies)
            if APPLIES_TO in row.cells and VALUE in row.cells and not row.value_column:
                key = f"{row.key}[{selector(row)}]"
                order.setdefault((row.strategy, key.lower()), len(order))
                filled.append(replace(row, key=key))
            elif VALUE in row.cells or (row.strategy and row.key == layout.DESCRIPTION):
                filled.append(row)
    return sorted(filled, key=lambda row: order[row.strategy, row.key.lower()])


def _check_guided_row(row: Row, strategies: Sequence[str]) -> None:
    """Refuse a row that lacks its input, its strategy or its value."""
    has_value, strategy = VALUE in row.cells, row.strategy
    if not row.key:
        raise InputError.coded("workbook.no-input", row.place(VALUE if has_value else USER_YEAR))
    if strategy and strategy not in strategies:
        place, remedy = row.place(STRATEGY), suggest(strategy, strategies)
        raise InputError.coded("workbook.unlisted-strategy", place, name=strategy, remedy=remedy)
    is_on_strategies = row.sheet.get("sheet") == layout.STRATEGIES
    if is_on_strategies and has_value and not strategy:
        raise InputError.coded("workbook.strategy-empty", row.place(STRATEGY))
    if has_value:
        return
    # A row that only links to a cell has none of these, so this value was lost.
    if filled := [column for column in (APPLIES_TO, SOURCE, USER_YEAR) if column in row.cells]:
        cells = map(row.cell_name, filled)
        raise InputError.coded("workbook.value-lost", row.place(), key=row.key, cells=cells)
    if strategy and KEY not in row.cells:
        raise InputError.coded("workbook.value-empty", row.place(), key=row.key)


def _check_one_currency(rows: Sequence[Row], faults: Faults) -> None:
    # Where prices have years, each sign is checked against the money of its own price.
    if any("price_year" in row.key or USER_YEAR in row.cells for row in rows):
        return
    signs = [currency_sign(row.cells.get(VALUE)) for row in rows]
    if mixed := currencies.clash(signs):
        place = rows[signs.index(mixed[1])].place()
        faults.found.append(currencies.mixed_message(*mixed).changed(place=place))


def _group_by_input(rows: Sequence[Row], faults: Faults) -> list[list[Row]]:
    """The rows of each input. Only the rows of one table may share a key."""
    groups: dict[tuple[str | None, str], list[Row]] = defaultdict(list)
    for row in rows:
        group = groups[row.strategy, row.key.lower()]
        first = group[0] if group else row
        is_same_table = (row.sheet, row.value_column) == (first.sheet, first.value_column)
        if group and row.key and not (row.value_column and is_same_table):
            other = Place.of(row=first.number) if first.sheet == row.sheet else first.place()
            faults.found.append(Fault("workbook.set-twice", row.place(), key=row.key, other=other))
        else:
            group.append(row)
    return list(groups.values())


def _content(input_rows: Sequence[Row], path: Path) -> dict[str, Any]:
    """The key, value and source of one input, as a TOML file would have them."""
    first = input_rows[0]
    names_table = re.search(r"^[#\[]|\.[A-Za-z]{3,4}\b", str(first.cells[VALUE]))
    if first.value_column and (input_rows[1:] or APPLIES_TO in first.cells or not names_table):
        return {first.key: _table(input_rows)}
    with placed(first.place().at(key=first.key)):
        content = {first.key: _value(first.cells[VALUE], first.key, path)}
    if SOURCE in first.cells and first.key not in ("format", "model", "edition", "extends"):
        content[SOURCES] = {first.key: first.cells[SOURCE]}
    return content


def _value(cell: Any, key: str, path: Path) -> Any:
    """A cell's value. `#name` is a sheet, and square brackets hold a list or rows, as in TOML."""
    refuse_error_value(cell)
    if is_text(key):
        return cell if isinstance(cell, str) or key == "brief" else shown(cell)
    if isinstance(cell, Printed):
        # Where a key names no period, it is the model's month. A threshold is for a year of life.
        name = key.partition("[")[0].lower()
        stated_units.refuse_other_period(cell.words, name, "threshold" not in name)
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


def _table(table_rows: Sequence[Row]) -> GatheredRows:
    """The table that several rows of a guided sheet give together."""
    first = table_rows[0]
    table = GatheredRows(implying(first.sheet, first.place()), first.key)
    for row in table_rows:
        cells = {name: (cell, row.positions[APPLIES_TO]) for name, cell in bands_of(row).items()}
        cells[row.value_column] = row.cells[VALUE], row.positions[VALUE]
        if SOURCE in row.cells:
            cells[SOURCE_COLUMN] = row.cells[SOURCE], row.positions[SOURCE]
        table.add(row.number, cells)
    return table


def _price_years(input_rows: Sequence[Row]) -> Iterator[Setting]:
    """The year of a price, or of each of its rows if they differ."""
    years = list(map(_price_year, input_rows))
    is_uniform = len({year for year, _ in years}) == 1
    for row, (year, place) in zip(input_rows, years[:1] if is_uniform else years, strict=False):
        if year:
            cells = "" if is_uniform else f"[{selector(row)}]"
            yield {f"{PRICE_YEARS}.{row.key}{cells}": YearOfOnePrice(year)}, place


def _price_year(row: Row) -> tuple[str, Place]:
    """The year beside a row's price, and its cell. The user's takes the place of the copied one."""
    column = USER_YEAR if USER_YEAR in row.cells else COPIED_IN
    if (text := row.cells.get(column, AS_THE_RESULTS)) == AS_THE_RESULTS:
        return "", row.place()
    if not is_year_of_price(Money.named(text)):
        raise InputError.coded("workbook.not-a-year", row.place(column), text=shown(text))
    return text if column == USER_YEAR else f"{text} {COPIED}", row.place(column)
