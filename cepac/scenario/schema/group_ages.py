"""The ages in a table of groups: in months, in years, or as bands such as `01-04`."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from cepac import limits
from cepac.messages import Caution, placed
from cepac.tables import bands
from cepac.tables.cells import MONTHS, AsGiven, CellError, Number, shown
from cepac.tables.rows import Columns, Rows
from cepac.tables.units import UNIT_WORDS, Scale

_YEARS = Number("whole years", high=(limits.AGE_MONTHS - 11) // 12, whole=True)
_IN_MONTHS = ("youngest_months", "oldest_months")
_FIRST_AGES = {"youngest_months", "youngest_years", "age_years", "age_group"}
# As a number, `age_years` would also be found under `age_months`, and 24 would mean 24 to 35.
OTHER_AGE_COLUMNS: Columns = {
    "youngest_years": _YEARS,
    "oldest_years": _YEARS,
    "age_years": AsGiven(),
    "age_group": AsGiven(),
}
_BAND_SCALE = Scale(MONTHS, "months", "years")
_ROUTINE_EDGES_MONTHS = {0, 12, 60, 120, 180, 240, 300}  # of the bands in MER and DHIS2
_AGE_WORD = re.compile(r"^\s*age[sd]?\b:?", re.IGNORECASE)
_LIKE_AGES = re.compile(
    r"(?i)\d ?(-|\u2013|to|\+|y|mo|ano?s)|(<=?|>=?|under|over|age)[ _]?\d|\d(_|, ?| [aà] )\d"
)


@dataclass(frozen=True)
class AgeBand:
    youngest_months: int
    oldest_months: int
    is_certain: bool  # of its unit: one is named, or it is a band of routine reports

    @classmethod
    def read(cls, cell: Any) -> "AgeBand":
        """Parse a band such as `<01`, `ages 5 to 9` or `0-11 months`. By default it is in years."""
        text = _AGE_WORD.sub("", cell if isinstance(cell, str) else shown(cell))
        text = f"{text}-{text}" if text.isdecimal() else text
        band = bands.read(text, _BAND_SCALE, "") if re.search(r"\d", text) else None
        if not band or band.end is None or band.end == math.inf or band.excludes_start:
            raise CellError.coded("inputs.age-band", band=shown(cell))
        first, after_last = round(band.start), math.ceil(band.end + band.step)
        has_unit = bool(UNIT_WORDS.keys() & re.findall("[a-z]+", text.lower()))
        return cls(first, after_last - 1, has_unit or {first, after_last} <= _ROUTINE_EDGES_MONTHS)

    @classmethod
    def in_name(cls, name: str | None) -> "AgeBand | None":
        """The band that a group's name is, or has between commas, as in `01-04, Female`."""
        for part in (name or "", *re.split(r", |[;|()]", name or "")):
            with suppress(CellError):
                if not part.isdecimal():  # which is as likely to number the groups
                    return cls.read(part)
        return None


def in_months(rows: Rows) -> Rows:
    """Convert the ages of a table of groups to months, and drop its other columns of age."""
    if not {*_IN_MONTHS, *OTHER_AGE_COLUMNS} & rows.cells.keys():
        return _with_ages_from_names(rows)
    # Each row needs its age, so that a footnote or a total is not taken for a group of newborns.
    needs_age = bool(_FIRST_AGES & rows.cells.keys())
    spans = []
    for number, row in enumerate(rows.records()):
        with placed(rows.place(number)):
            if needs_age and not _FIRST_AGES & row.keys():
                raise CellError.coded("inputs.group-without-age")
            spans.append(_age_span_months(row))
    if not OTHER_AGE_COLUMNS.keys() & rows.cells.keys():
        return rows
    typed = rows.cells.get("age_group", ())
    doubts = _unit_cautions(rows, typed, [None if c is None else AgeBand.read(c) for c in typed])
    return _with_spans(rows, spans, doubts)


def _with_ages_from_names(rows: Rows) -> Rows:
    """Take ages from the groups' names if each is a band, and caution if only some look so."""
    names = rows.cells.get("group", ())
    named = list(map(AgeBand.in_name, names))
    if names and None not in named:
        spans = [(band.youngest_months, band.oldest_months) for band in named if band]
        return _with_spans(rows, spans, _unit_cautions(rows, names, named))
    if not any(name and _LIKE_AGES.search(name) and "%" not in name for name in names):
        return rows
    row = named.index(None)
    caution = Caution("inputs.names-like-ages", rows.place(row), name=names[row] or "")
    return replace(rows, cautions=(*rows.cautions, caution))


def _unit_cautions(
    rows: Rows, typed: Sequence[Any], read: Sequence[AgeBand | None]
) -> Iterator[Caution]:
    """A caution on the first band that was read as years, and may be in months."""
    for row, band in enumerate(read):
        if band and not band.is_certain:
            yield Caution("inputs.band-as-years", rows.place(row), band=shown(typed[row]))
            return


def _with_spans(
    rows: Rows, spans: Sequence[tuple[int, int | None]], cautions: Iterator[Caution]
) -> Rows:
    cells = {name: column for name, column in rows.cells.items() if name not in OTHER_AGE_COLUMNS}
    cells |= dict(zip(_IN_MONTHS, zip(*spans, strict=True), strict=True))
    return replace(rows, cells=cells, cautions=(*rows.cautions, *cautions))


def _age_span_months(row: Mapping[str, Any]) -> tuple[int, int | None]:
    """A group's youngest and oldest age. A year runs to the month before the next birthday."""
    if not (years := [name for name in OTHER_AGE_COLUMNS if name in row]):
        return row.get("youngest_months", 0), row.get("oldest_months")
    if months := [name for name in _IN_MONTHS if name in row]:
        raise CellError.coded("inputs.age-in-two-units", months=months[0], years=years[0])
    if years[1:] and years[-1].startswith("age"):
        raise CellError.coded("inputs.age-twice", column=years[0], other=years[-1])
    if "age_group" in row:
        band = AgeBand.read(row["age_group"])
        return band.youngest_months, band.oldest_months
    youngest = row.get("youngest_years", 0)
    if "age_years" in row:
        try:
            youngest = _YEARS.read(row["age_years"])
        except CellError as fault:
            raise CellError.coded("inputs.age-years", fault=fault.cause) from None
    if (oldest := row.get("oldest_years", youngest)) < youngest:
        raise CellError.coded("inputs.ages-reversed", oldest=oldest, youngest=youngest)
    return 12 * youngest, 12 * oldest + 11
