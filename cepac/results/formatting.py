"""A result's headings, numbers and cells as text, for a terminal, a page or a plot."""

from typing import NamedTuple

from cepac.messages.numbers import Number
from cepac.messages.units import unit_of
from cepac.messages.words import in_words
from cepac.outcomes.contents import Part

_HEADINGS = {
    "age_months": "age (months)",
    "first_rate_per_100_person_years": "first events per 100 years at risk",
    "largest_z": "largest gap (SE)",
    "loose": "poorly identified",
    "lower_95": "95% lower",
    "percentile_2_5": "2.5th percentile",
    "percentile_97_5": "97.5th percentile",
    "rate_per_100_person_years": "per 100 person-years",
    "lead_swing": "swing",
    "value_swing": "swing",
    "set": "parameter set",
    "sets_in_grid": "parameter sets in the grid",
    "sets_searched": "parameter sets searched",
    "share_best": "probability cost-effective",
    "share_cost_effective": "probability cost-effective",
    "share_gaining_health": "probability of gaining health",
    "share_saving_money": "probability of saving money",
    "split": "use of the evidence",
    "switch_value": "threshold value",
    "switch_value_se": "its SE",
    "extended": "extended dominance",
    "nurture": "feeding",
    "varied": "input",
    "upper_95": "95% upper",
    "within_10_pct": "within 10%",
}
_FOR_PROGRAMS = ["verdict_code", "finding_code"]  # columns that a reader is not shown
_EVENTS = {"tb": "TB", "who3": "WHO stage 3", "who4": "WHO stage 4"}
# Columns whose cells are the product's own words. Any other text is the user's, and stays as is.
_KEYWORD_COLUMNS = (
    *("outcome", "cause", "death", "status", "input", "component", "route", "nurture"),
    *("mother", "infection", "indicator", "group", "condition"),
)


def words(name: str) -> str:
    """A column's name or a keyword as words for a reader."""
    if name in _HEADINGS:
        return _HEADINGS[name]
    parts = ("incremental net benefit" if part == "lead" else part for part in name.split("_"))
    return in_words("_".join(parts))


def event_words(name: str) -> str:
    """The full name of a bundled type of clinical event. A user's name stays as it is."""
    return _EVENTS.get(name, name)


def row_units(part: Part, column: str) -> list[str]:
    """The unit of each cell of a column."""
    unit = part.unit(column)
    is_by_row = unit_of(unit).kind == "by row" and "unit" in part.frame
    return list(part.frame["unit"]) if is_by_row else [unit] * len(part.frame)


class TextColumn(NamedTuple):
    """A table's column as a reader sees it."""

    heading: str
    unit: str  # empty if it goes without saying
    cells: list[str]
    is_numeric: bool


def text_columns(part: Part) -> dict[str, TextColumn]:
    """Format each column of a table, by its name."""
    columns = {}
    for name in map(str, part.frame.columns.difference(_FOR_PROGRAMS, sort=False)):
        values, heading, unit = part.frame[name], words(name), ""
        if is_numeric := values.dtype.kind in "iuf":
            cells = list(map(str, map(Number, values, row_units(part, name))))
            unit = "" if is_evident(part.unit(name), heading) else part.unit(name)
        elif values.dtype.kind == "b":
            cells = ["yes" if value else "no" for value in values]
        elif name == "event":
            cells = list(map(event_words, values))
        else:
            cells = [words(cell) if name in _KEYWORD_COLUMNS else cell for cell in values]
        columns[name] = TextColumn(heading, unit, cells, is_numeric)
    return columns


def is_evident(unit: str, heading: str) -> bool:
    """Whether a unit goes without saying, or would only repeat this heading."""
    return unit_of(unit).is_evident or unit in heading
