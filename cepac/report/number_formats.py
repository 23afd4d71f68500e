"""How a spreadsheet shows a result's numbers and units. No format changes a cell's value."""

import math
from collections.abc import Iterator

import numpy as np

from cepac.messages.units import IN_ALL, UNIT_BY_ROW
from cepac.outcomes.contents import Part
from cepac.results.formatting import words

_DIGITS = 4  # of a column's largest number
_LEAST_DIGITS = 2  # of any other, so that none looks like 0
_MOST_DECIMALS = 6
_MONEY_DECIMALS = 2
_UNCLEAR = ("lead", "share_best", "switch_value", "largest_z", "loose")
_WITHOUT_SEPARATORS = ("year", "months", "number, from 0")


def shown_units(part: Part) -> list[str]:
    """What follows each column's name in its header: its unit and, if that is unclear, meaning."""
    shown = []
    for name, cells in part.frame.items():
        unit = part.unit(str(name)) if cells.dtype.kind in "iuf" else ""
        meaning = words(str(name)) if str(name).startswith(_UNCLEAR) else ""
        texts = meaning, "%" if unit == "share" else unit
        shown.append(", ".join(text for text in texts if text not in ("", name)))
    return shown


def cell_formats(part: Part, currency: str) -> Iterator[tuple[str, ...]]:
    """Row by row, each cell's number format. It is empty where the default will do."""
    columns = []
    for name, cells in part.frame.items():
        unit = part.unit(str(name))
        if cells.dtype.kind not in "iuf" or unit in _WITHOUT_SEPARATORS:
            columns.append([""] * len(cells))
        elif unit.startswith(("as in", "that of")):  # each row has a scale of its own
            is_given = unit == UNIT_BY_ROW and "unit" in part.frame
            units = part.frame["unit"] if is_given else [unit] * len(cells)
            rows = zip(cells, units, strict=True)
            columns.append([_formats([value], own, currency)[0] for value, own in rows])
        else:
            columns.append(_formats(cells.tolist(), unit, currency))
    return zip(*columns, strict=True)


def _formats(values: list[float], unit: str, currency: str) -> list[str]:
    """The same decimals down a column, but more for a number that they would hide."""
    sizes = np.nan_to_num(np.abs(values), posinf=0)
    if unit == "share":
        return [_format(100 * size, 2, "%") for size in sizes]
    if unit.endswith(IN_ALL):
        return ["#,##0"] * len(sizes)
    if currency and currency in unit:
        return [_format(size, _MONEY_DECIMALS) for size in sizes]
    if (sizes == sizes.round()).all():
        return ["#,##0" if size >= 1_000 else "" for size in sizes]
    decimals = min(_decimals(sizes.max(), _DIGITS), _MOST_DECIMALS)
    return [_format(size, decimals) for size in sizes]


def _decimals(size: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(size)), 0) if size else 0


def _format(size: float, decimals: int, suffix: str = "") -> str:
    decimals = max(decimals, _decimals(size, _LEAST_DIGITS))
    if decimals > _MOST_DECIMALS:
        return "0.0E+00"
    return f"#,##0.{'0' * decimals}".rstrip(".") + suffix
