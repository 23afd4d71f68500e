"""Bands given with their ends, such as `0-35` or `<15`, and whether they join up."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from cepac.messages import Fault, Message
from cepac.tables import units
from cepac.tables.cells import CellError, is_date, is_missing, refuse_error_value, shown, tidy
from cepac.tables.units import Scale

_SPELLINGS = {
    "[\u2010-\u2015~]": "-",
    "≤|=<|⩽|^up to ": "<=",
    "≥|=>|⩾|^from ": ">=",
    "&lt;|^(under|below|less than) ": "<",
    "&gt;|^(over|above|more than) ": ">",
    r" ?\b(plus|(and|or) (over|above|older|more|up))$": "+",
    r" (to|à) |(?<=\d)(to|\.\.+|--)(?=\d)": "-",
}
_EDGE = r"[.,]?\d[\d.,' ]*(?:%|[a-z]+\.?)?"
_RANGE_PATTERNS = [
    re.compile(form)
    for form in (
        rf"(?:>=|(?P<above>>))? ?(?P<start>{_EDGE}) ?- ?(?:<=|(?P<below><))? ?(?P<end>{_EDGE})",
        rf"(?:<=|(?P<below><)) ?(?P<end>{_EDGE})",
        rf"(?:>=|(?P<above>>)) ?(?P<start>{_EDGE})",
        rf"(?P<start>{_EDGE}) ?\+ ?(?P<unit>%|[a-z]*)",
        r"(?:\[|(?P<above>\())(?P<start>[\d.]+)[,;] ?(?:(?P<end>[\d.]+)|inf)(?:\]|(?P<below>\)))",
    )
]


class BandError(CellError):
    """A fault in how bands join, in the row with this index."""

    def __init__(self, row: int, fault: Fault) -> None:
        super().__init__(fault)
        self.row = row


@dataclass(frozen=True)
class Band:
    """One row's band, in the unit that its column takes."""

    start: float
    end: float | None = None  # None if it is not given, and infinite for `156+`
    step: float = 0  # from an end that is included to the next start: 1 for 35, 0.1 for 14.9
    excludes_start: bool = False  # as `>25` does
    text: str | Message = ""  # as messages quote it


def end_column(name: str) -> str:
    """`age_to_months` for `age_from_months`. Empty if the column is not the start of a band."""
    words = name.split("_")
    return "_".join("to" if word == "from" else word for word in words) if "from" in words else ""


def read(cell: Any, scale: Scale, mark: str | None) -> Band:
    """Parse a band from a cell that holds its start alone, or a range."""
    parts = _parse_range(cell)
    if parts is None:
        return Band(scale.read(*scale.split(cell), mark), text=shown(cell))
    start, end = parts.get("start"), parts.get("end")
    unit = units.split_unit(end or f"0{parts.get('unit') or ''}")[1]  # 1-4 years names it once
    first = scale.read(*scale.split(start, unit), mark) if start else scale.quantity.low
    band = Band(first, math.inf, excludes_start=bool(parts.get("above")), text=shown(cell))
    return _with_parsed_end(band, end, bool(parts.get("below")), scale, mark) if end else band


def with_end(band: Band, cell: Any, scale: Scale, mark: str | None) -> Band:
    """Complete a band with the end that is given in a separate column."""
    if is_missing(cell):
        return band
    refuse_error_value(cell)
    if band.end is not None:
        raise CellError.coded("tables.band-has-end", band=band.text)
    start, end = (str(text).strip("'") for text in (band.text, shown(cell)))
    band = replace(band, text=Message("tables.band-from-to", start=start, end=end))
    text = tidy(str(cell)).lower()
    if text in ("inf", "infinity", "∞", "+"):
        return replace(band, end=math.inf)
    is_below = text.startswith("<") and not text.startswith("<=")
    end_cell = text.lstrip("<=≤ ") if text.startswith(("<", "≤")) else cell
    return _with_parsed_end(band, end_cell, is_below, scale, mark)


def _parse_range(cell: Any) -> dict[str, str | None] | None:
    if not isinstance(cell, str) or len(cell) > 100 or is_date(cell):
        return None
    text = tidy(cell).lower()
    for spelling, sign in _SPELLINGS.items():
        text = re.sub(spelling, sign, text)
    if re.fullmatch(r"[\d.,]+e[+-]\d+ ?%?", text):  # an exponent's sign is no dash
        return None
    matches = (form.fullmatch(text) for form in _RANGE_PATTERNS)
    return next((match.groupdict() for match in matches if match), None)


def _with_parsed_end(
    band: Band, cell: Any, is_excluded: bool, scale: Scale, mark: str | None
) -> Band:
    number, unit = scale.split(cell)
    typed = replace(scale.quantity, whole=False, high=1e12).read(number, mark)  # 999 is "no end"
    step = 0 if is_excluded else 10.0 ** min(0, int(Decimal(shown(typed)).as_tuple().exponent))
    end, step = (units.convert(value, unit, scale.model_unit) for value in (typed, step))
    if end < band.start or (end == band.start and is_excluded):
        raise CellError.coded("tables.band-backwards", band=band.text)
    return replace(band, end=end, step=step)


def join(bands: Mapping[int, Band], scale: Scale) -> dict[int, float]:
    """Check that bands neither overlap nor leave gaps, and return the start of each row's.

    Ends may be included (0-11, 12-23) or excluded (0-12, 12-24), but all in the same way.
    """
    starts = sorted({bands[row].start for row in bands})
    row_by_start = {bands[row].start: row for row in bands}
    following = dict(zip(starts, (row_by_start[start] for start in starts[1:]), strict=False))
    end_styles: dict[str, Band] = {}  # a band whose end is included, and one whose end is excluded
    touching = []  # a band such as 15-25, and the row of the >25 after it
    for row in bands:
        band, next_row = bands[row], following.get(bands[row].start)
        if band.end is None or next_row is None:
            continue
        after = bands[next_row]
        gap = round(after.start - band.end, 8)
        if gap < 0 or gap > round(band.step, 8):
            code = "tables.bands-overlap" if gap < 0 else "tables.bands-leave-gap"
            raise BandError(row, Fault(code, band=band.text, following=after.text))
        if band.step and not gap and after.excludes_start:
            touching.append((band, next_row))
        elif band.step:
            end_styles.setdefault("included" if gap else "excluded", band)
        if len(end_styles) > 1:
            quoted = {style: example.text for style, example in end_styles.items()}
            raise BandError(row, Fault("tables.mixed-band-ends", **quoted))
    shifted_starts = {}
    for band, row in touching:
        if "included" in end_styles:
            shifted_starts[bands[row].start] = round(bands[row].start + band.step, 8)
        elif scale.quantity.whole and not end_styles:
            fault = Fault("tables.ambiguous-next-band", band=band.text, following=bands[row].text)
            raise BandError(row, fault)
    return {row: shifted_starts.get(bands[row].start, bands[row].start) for row in bands}


def bounded_last_band(bands: Sequence[Band], scale: Scale) -> Band | None:
    """The last band, if it has an end that is below the highest possible value."""
    top = max((band.start for band in bands), default=0)
    for band in bands:
        if band.start == top and band.end is not None:
            return band if band.end + band.step < scale.quantity.high else None
    return None


def span(band: Band, scale: Scale) -> tuple[int, int | None]:
    """The first and the last whole age in a band. The last is None if no end was given."""
    if band.excludes_start:
        raise CellError.coded("tables.ambiguous-band", band=band.text)
    first = scale.whole(band.start)[0]
    if band.end is None or band.end == math.inf:
        return first, None
    # 59 months, 60 months and "under 5" all close the year of age 4.
    last = math.ceil(band.end) - 1 if band.step < 1 else math.floor(band.end)
    return first, int(scale.quantity.read(last))
