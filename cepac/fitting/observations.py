"""Rows of observed outcomes, checked, each with the cohort that it was observed in."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy.special import logit

from cepac.messages import InputError, Place, suggest
from cepac.outcomes.measures import MEASURES, Scale
from cepac.outcomes.tables import Z_95
from cepac.scenario.schema.observations import COHORT_COLUMNS, Proportion, StudyCohort
from cepac.scenario.schema.quantities import items
from cepac.tables.table import Table

_ENTRY_MONTH = ("infected", "suppressed", "lost", "mean_cd4_pct", "mean_cd4_count")
# The starts of the names of counts that no child has twice.
_AT_MOST_ONCE = ("deaths", "died", "infections", "first_events", "starts_of_line", "links", "stops")


@dataclass(frozen=True, kw_only=True)
class Observation:
    place: Place  # for messages
    cohort: StudyCohort
    reference: StudyCohort | None = None  # of the arm that a ratio is against
    outcome: str
    months: int
    observed: float
    from_months: int = 0
    children: float | None = None
    lower_95: float | None = None
    upper_95: float | None = None
    study: str = ""
    arm: str = ""
    against: str = ""
    split: str = ""
    cannot_run: str = ""
    setting: str = ""
    assumed: str = ""
    comment: str = ""
    citation: str = ""

    @property
    def scale(self) -> Scale:
        return MEASURES[self.outcome].scale if self.outcome in MEASURES else "amount"

    @property
    def needs_next_month(self) -> bool:
        return self.outcome in MEASURES and MEASURES[self.outcome].needs_next_month

    @property
    def variance(self) -> float | None:
        """Of a share's log odds, or of another figure's logarithm. None if the row does not say.

        A share of 0 or 1 has none, so a calibration takes its number of children instead.
        """
        value, lower, upper = self.observed, self.lower_95, self.upper_95
        if lower is not None and upper is not None:
            if self.scale == "share" and lower > 0 and upper < 1:
                return float((logit(upper) - logit(lower)) / (2 * Z_95)) ** 2
            if self.scale != "share":  # a limit of 0 has no logarithm, and the other must do
                width = math.log(upper / lower) / 2 if lower else math.log(upper / value)
                return (width / Z_95) ** 2
        if self.scale == "rate" and self.children:
            years = (self.months - self.from_months) / 12
            return 1 / (self.children * -math.expm1(-value / 100 * years))
        if self.scale == "share" and 0 < value < 1 and (children := self.sample_size):
            return 1 / (children * value * (1 - value))
        return None

    @property
    def sample_size(self) -> float | None:
        """Of a share: the children given, or as many as an interval from 0 or to 1 implies."""
        if self.lower_95 is None or self.upper_95 is None:
            return self.children
        limit = self.lower_95 if self.upper_95 == 1 else self.upper_95
        gap = limit - self.observed  # Wilson's interval, solved for the number
        return Z_95**2 * limit * (1 - limit) / gap**2 if 0 < limit < 1 and gap else self.children

    @property
    def interval(self) -> tuple[float, float]:
        """As given, or else from the number of children: Wilson's for a share."""
        if self.lower_95 is not None and self.upper_95 is not None:
            return self.lower_95, self.upper_95
        value = self.observed
        if self.scale == "share" and self.children:
            spread = Z_95**2 / self.children
            half = math.sqrt(spread * value * (1 - value) + spread**2 / 4)
            lower, upper = ((value + spread / 2 + side * half) / (1 + spread) for side in (-1, 1))
            return max(lower, 0), min(upper, 1)
        factor = math.exp(Z_95 * math.sqrt(self.variance)) if self.variance else math.nan
        return value / factor, value * factor


def observations_in(table: Table) -> list[Observation]:
    """A row with no outcome only describes an arm, for another row's `against` to name."""
    rows = [(table.rows.place(number), row) for number, row in enumerate(items(table))]
    arms, found = _arms(rows), []
    for place, row in rows:
        own = {name: cell for name, cell in row.items() if name not in COHORT_COLUMNS}
        if missing := [name for name in ("outcome", "months", "observed") if name not in own]:
            if len(missing) == 3 and "study" in own:
                continue
            raise InputError(f"{place}: {missing[0]} is empty. Fill it in.")
        cohort = arms[_arm(row)] if "study" in row else _cohort(row)
        own["outcome"] = own["outcome"].replace(" ", "_")
        found.append(Observation(place=place, cohort=cohort, **own, **_reference(place, row, arms)))
        if fault := next(_faults(found[-1]), None):
            raise InputError(f"{place}: {fault}")
    if not found:
        raise InputError(f"{table.rows.origin}: no row has an outcome. Add one.")
    return found


def as_frame(observations: Sequence[Observation]) -> pd.DataFrame:
    """What was observed. Columns that name or date a row are left out if no row has them."""
    frame = pd.DataFrame(
        {
            "study": one.study,
            "arm": one.arm,
            "strategy": one.cohort.strategy,
            "outcome": one.outcome,
            "from_months": one.from_months,
            "months": one.months,
            "observed": one.observed,
            **dict(zip(("lower_95", "upper_95"), one.interval, strict=True)),
        }
        for one in observations
    )
    optional = ("study", "arm", "strategy", "from_months")
    return frame.drop(columns=[name for name in optional if not any(frame[name])])


def row_name(one: Observation) -> str:
    who = ", ".join(filter(None, (one.study, one.arm, one.cohort.strategy)))
    return f"{one.outcome} at {one.months} months" + (f" ({who})" if who else "")


def _arm(row: Mapping[str, Any]) -> tuple[str, str]:
    return row.get("study", "").lower(), row.get("arm", "").lower()


def _cohort(row: Mapping[str, Any]) -> StudyCohort:
    return StudyCohort(**{name: row[name] for name in COHORT_COLUMNS if name in row})


def _arms(rows: Sequence[tuple[Place, dict[str, Any]]]) -> dict[tuple[str, str], StudyCohort]:
    """An arm's rows describe it together, so it is enough to do so in one of them."""
    merged: dict[tuple[str, str], dict[str, Any]] = {}
    for place, row in rows:
        known = merged.setdefault(_arm(row), {}) if "study" in row else {}
        for name in row.keys() & COHORT_COLUMNS:
            if known.setdefault(name, row[name]) != row[name]:
                raise InputError(
                    f"{place}: {name} is {row[name]}, but an earlier row of this study and arm has "
                    f"{known[name]}. Correct one, or give this row an arm of its own."
                )
    return {arm: _cohort(known) for arm, known in merged.items()}


def _reference(
    place: Place, row: Mapping[str, Any], arms: Mapping[tuple[str, str], StudyCohort]
) -> dict[str, Any]:
    if "against" not in row:
        return {}
    study, against = _arm(row)[0], row["against"].lower()
    if (study, against) not in arms:
        known = [arm for own, arm in arms if own == study]
        raise InputError(
            f"{place}: against names '{row['against']}', which is no arm of this study. "
            f"{suggest(against, known) if known else 'Give both arms a study.'}"
        )
    return {"reference": arms[study, against]}


def _faults(one: Observation) -> Iterator[str]:
    if one.cannot_run:
        return
    figures = {name: getattr(one, name) for name in ("observed", "lower_95", "upper_95")}
    for name, value in figures.items():
        is_share = one.scale == "share" or one.outcome.startswith(_AT_MOST_ONCE)
        if is_share and value is not None and value > 1:
            yield (
                f"{one.outcome} is a share, from 0 to 1, and {name} is {value:g}. For a "
                f"percentage, write {value:g}% or {value / 100:g}."
            )
        if one.scale in ("rate", "ratio") and isinstance(value, Proportion):
            unit = "in deaths per 100 person-years" if one.scale == "rate" else "a ratio"
            yield (
                f"{one.outcome} is {unit}, and {name} is written as a percentage or a proportion. "
                "Write the bare number, with no % in its cell or its column's heading."
            )
    if one.outcome.startswith("mean_cd4") and one.observed < 1:
        yield f"{one.observed:g} is no mean CD4. For a CD4% of 25, write 25 without the % sign."
    for name in ("cd4_pct", "cd4_pct_sd", "cd4_pct_lowest", "start_below_cd4_pct"):
        if 0 < (points := getattr(one.cohort, name) or 0) < 1:
            yield f"{name} is in points of CD4%, and is {points:g}. Write {100 * points:g}."
    if one.scale != "share" and not one.observed:
        yield f"{one.outcome} is compared by ratios, and so cannot be 0. Give a share instead."
    if (one.lower_95 is None) != (one.upper_95 is None) or one.upper_95 == 0:
        yield "the interval lacks a limit. Give lower_95 and an upper_95 above 0, or neither."
    lower, upper = one.lower_95, one.upper_95
    if lower is not None and upper and not (lower <= one.observed <= upper and lower < upper):
        yield (
            f"the interval of {lower:g} to {upper:g} does not lie around {one.observed:g}. Give "
            "all three in one unit, and the lower limit first."
        )
    if one.months <= one.from_months and (one.months or one.outcome not in _ENTRY_MONTH):
        yield f"the outcome is counted from month {one.from_months}. Give a later one as months."
    if one.from_months and one.outcome in MEASURES and not MEASURES[one.outcome].has_start:
        yield f"{one.outcome} is always counted from entry. Leave from_months empty."
    if (one.scale == "ratio") != bool(one.against):
        yield "death_hazard_ratio needs the other arm in against, and no other outcome takes one."
