"""A result's tables in words: their headings and cells, and the terms that need explaining."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cepac.messages import Message
from cepac.messages.numbers import Number
from cepac.messages.units import unit_of
from cepac.messages.words import in_words
from cepac.outcomes.contents import Part
from cepac.outcomes.valuation import COMPONENTS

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
    *("outcome", "cause", "death", "status", "input", "route", "nurture"),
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


def component_words(name: str) -> str:
    """A component of cost as words. The name of a user's intervention stays as it is."""
    return words(name) if name in COMPONENTS else name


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
        # A name with a space, such as "under STRATEGY", is in words already.
        values, heading, unit = part.frame[name], name if " " in name else words(name), ""
        if is_numeric := values.dtype.kind in "iuf":
            cells = list(map(str, map(Number, values, row_units(part, name))))
            unit = "" if is_evident(part.unit(name), heading) else part.unit(name)
        elif values.dtype.kind == "b":
            cells = ["yes" if value else "no" for value in values]
        elif name in ("event", "component"):
            cells = list(map(event_words if name == "event" else component_words, values))
        elif name == "group" and "children" in part.frame:  # the user's, unlike an adult model's
            cells = list(values)
        else:
            cells = [words(cell) if name in _KEYWORD_COLUMNS else cell for cell in values]
        columns[name] = TextColumn(heading, unit, cells, is_numeric)
    return columns


def is_evident(unit: str, heading: str) -> bool:
    """Whether a unit goes without saying, or would only repeat this heading."""
    return unit_of(unit).is_evident or unit in heading


_TERM_BY_COLUMN = {
    "icer": "report.term-icer",
    "net_benefit": "report.term-net-benefit",
    "incremental_net_benefit": "report.term-incremental-net-benefit",
    "dalys_averted": "report.term-daly",
    "discounted_healthy_years": "report.term-healthy-years",
    "discounted_qalys": "report.term-qaly",
    "swing": "report.term-benefit-swing",
    "lead_swing": "report.term-benefit-swing",
    "value_swing": "report.term-outcome-swing",
    "switch_value": "report.term-threshold-value",
    "share_best": "report.term-probability-cost-effective",
    "share_cost_effective": "report.term-probability-cost-effective",
    "share_of_variance_from_noise": "report.term-variance-from-noise",
    "value_of_information": "report.term-evpi",
    "share_suppressed_before_tests": "report.term-suppressed-before-tests",
    "share_resistant": "report.term-resistant",
    "set": "report.term-parameter-set",
    "rmse": "report.term-rmse",
    "largest_z": "report.term-largest-gap",
    "continuous_fit": "report.term-continuous-fit",
    "loose": "report.term-poorly-identified",
    "r_hat": "report.term-r-hat",
    "relative_error": "report.term-relative-error",
    "share_within_interval": "report.term-within-interval",
}
_TERM_BY_CELL = {
    ("status", "frontier"): "report.term-frontier",
    ("status", "dominated"): "report.term-dominated",
    ("status", "extended"): "report.term-extended-dominance",
    ("status", "failing"): "report.term-care-status",
    ("cause", "acute"): "report.term-causes-of-death",
    ("event", "who3"): "report.term-who-stages",
    ("event", "who4"): "report.term-who-stages",
    ("outcome", "discounted_healthy_years"): "report.term-healthy-years",
    ("outcome", "discounted_qalys"): "report.term-qaly",
    ("outcome", "sets_in_grid"): "report.term-parameter-set",
    ("outcome", "sets_searched"): "report.term-parameter-set",
    ("outcome", "best_rmse"): "report.term-rmse",
    ("outcome", "continuous_rmse"): "report.term-continuous-fit",
    ("outcome", "attrition"): "report.term-attrition",
}


def explained(parts: Iterable[Part]) -> Iterator[tuple[Part, list[Message]]]:
    """Each table, with the meaning of the terms that no table before it has used."""
    used: set[str] = set()
    for part in parts:
        codes = []
        for name in map(str, part.frame):
            if len(cells := part.frame[name].dropna()):
                codes += [_TERM_BY_COLUMN.get(name), *(_TERM_BY_CELL.get((name, c)) for c in cells)]
        new_codes = [code for code in dict.fromkeys(codes) if code and code not in used]
        used.update(new_codes)
        yield part, list(map(Message, new_codes))
