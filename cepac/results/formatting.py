"""A result's headings, numbers and cells as text, for a terminal, a page or a plot."""

import math
import re

from cepac.messages.units import IN_ALL, UNIT_BY_ROW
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
_EVENTS = {"tb": "TB", "who3": "WHO stage 3", "who4": "WHO stage 4"}
_EVIDENT_UNITS = re.compile(
    r"share.*|count|children|.*, in all|ratio|(as in|that of|position in|number,) .*"
)
# Columns whose cells are the product's own words. Any other text is the user's, and stays as is.
_KEYWORD_COLUMNS = (
    *("outcome", "cause", "death", "status", "input", "component", "route", "nurture"),
    "mother",
    *("infection", "indicator", "group", "condition"),
)


def words(name: str) -> str:
    """A column's name or a keyword, for reading."""
    if name in _HEADINGS:
        return _HEADINGS[name]
    parts = ("incremental net benefit" if part == "lead" else part for part in name.split("_"))
    return in_words("_".join(parts))


def event_words(name: str) -> str:
    """A bundled type of event, for reading. A user's own stays as it is."""
    return _EVENTS.get(name, name)


def number(value: float, unit: str = "") -> str:
    """A number as text: four significant digits, but never fewer than a whole number has."""
    if math.isnan(value):
        return ""
    if unit == "share":
        return f"{value:.2%}" if value == 0 or abs(value) >= 0.001 else f"{100 * value:.2g}%"
    if unit.endswith(IN_ALL) and math.isfinite(value):
        return f"{round(value):,}"
    if unit == "year":
        return f"{value:g}"
    if abs(value) >= 999.95 or value == int(value):
        return f"{value:,.0f}"
    return f"{value:.4g}" if abs(value) >= 1e-4 else f"{value:.1e}"


def formatted(part: Part) -> list[tuple[str, list[str], bool]]:
    """Each column's heading, its cells as text, and whether they are numbers."""
    columns = []
    for name, values in part.frame.items():
        is_numeric, unit = values.dtype.kind in "iuf", part.unit(str(name))
        if is_numeric and unit == UNIT_BY_ROW and "unit" in part.frame:
            cells = list(map(number, values, part.frame["unit"]))
        elif is_numeric:
            cells = [number(value, unit) for value in values]
        elif values.dtype.kind == "b":
            cells = ["yes" if value else "no" for value in values]
        elif name == "event":
            cells = list(map(event_words, values))
        else:
            cells = [words(cell) if name in _KEYWORD_COLUMNS else cell for cell in values]
        columns.append((words(str(name)), cells, is_numeric))
    return columns


def is_evident(unit: str, heading: str) -> bool:
    """Whether a unit goes without saying under this heading."""
    return bool(_EVIDENT_UNITS.fullmatch(unit)) or unit in heading


def unit_to_show(part: Part, column: str) -> str:
    """The unit to put under a column's heading. Empty if it goes without saying."""
    unit, is_numeric = part.unit(column), part.frame[column].dtype.kind in "iuf"
    return unit if is_numeric and not is_evident(unit, words(column)) else ""
