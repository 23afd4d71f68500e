"""Reading and checking a table of observed outcomes, each with the cohort that it was seen in."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy.special import logit

from cepac.messages import Fault, Faults, InputError, Message, Place, suggest
from cepac.outcomes.measures import RATIO_OF, Scale, declared_measure
from cepac.outcomes.tables import Z_95
from cepac.scenario.schema.observations import COHORT_COLUMNS, Proportion, StudyCohort
from cepac.scenario.schema.quantities import items
from cepac.tables.table import Table

_KNOWN_AT_ENTRY = ("infected", "suppressed", "lost", "mean_cd4_pct", "mean_cd4_count")
# The starts of the names of counts that no child has twice.
_AT_MOST_ONCE = ("deaths", "died", "infections", "first_events", "starts_of_line", "links", "stops")
_REQUIRED = ("outcome", "months", "observed")

_Arm = tuple[str, str]  # the names of a study and of its arm


@dataclass(frozen=True, kw_only=True)
class Observation:
    """One observed figure: a row of a table of studies."""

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
    def name(self) -> Message:
        """The row's name in a message, as in `dead at 12 months (CHER, early)`."""
        labels = list(filter(None, (self.study, self.arm, self.cohort.strategy)))
        code = "fitting.row-of-study" if labels else "fitting.row-name"
        return Message(code, outcome=self.outcome, months=self.months, labels=labels)

    @property
    def cohorts(self) -> list[StudyCohort]:
        return [self.cohort, *([self.reference] if self.reference else [])]

    @property
    def scale(self) -> Scale:
        if self.outcome.startswith(RATIO_OF):
            return "ratio"
        return measure.scale if (measure := declared_measure(self.outcome)) else "amount"

    @property
    def is_share(self) -> bool:
        """Whether it is a share of children, as the mean of a count that none has twice is."""
        return self.scale == "share" or self.outcome.startswith(_AT_MOST_ONCE)

    @property
    def measure(self) -> str:
        """What is measured in each of the row's cohorts."""
        return self.outcome.removeprefix(RATIO_OF)

    @property
    def needs_next_month(self) -> bool:
        return bool((measure := declared_measure(self.measure)) and measure.needs_next_month)

    @property
    def variance(self) -> float | None:
        """The variance of a share's log odds, or of another figure's logarithm, if the row says.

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
        """A share's denominator: as many children as its interval implies, or else those given."""
        if self.lower_95 is None or self.upper_95 is None:
            return self.children
        limit = self.lower_95 if self.upper_95 == 1 else self.upper_95
        gap = limit - self.observed  # Wilson's interval, solved for the number
        return Z_95**2 * limit * (1 - limit) / gap**2 if 0 < limit < 1 and gap else self.children

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval as given, or else from the number of children: Wilson's for a share."""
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


def read_observations(table: Table) -> list[Observation]:
    """Check a table's rows. A row with no outcome only describes an arm, for `against` to name."""
    rows = [(table.rows.place(number), row) for number, row in enumerate(items(table))]
    arms, observations = _cohorts_by_arm(rows), []
    with Faults() as faults:
        for place, row in rows:
            if "study" not in row or row.keys() & _REQUIRED:
                with faults.gathering():
                    observations.append(_read_row(place, row, arms))
    if not observations:
        raise InputError.coded("fitting.no-outcomes", table.rows.origin)
    return observations


def as_frame(observations: Sequence[Observation]) -> pd.DataFrame:
    """Tabulate observations. Columns that name or date a row are left out if no row has them."""
    frame = pd.DataFrame(
        {"study": row.study, "arm": row.arm, "strategy": row.cohort.strategy}
        | {name: getattr(row, name) for name in ("outcome", "from_months", "months", "observed")}
        | dict(zip(("lower_95", "upper_95"), row.interval, strict=True))
        for row in observations
    )
    optional = ("study", "arm", "strategy", "from_months")
    return frame.drop(columns=[name for name in optional if not any(frame[name])])


def _arm(row: Mapping[str, Any]) -> _Arm:
    return row.get("study", "").lower(), row.get("arm", "").lower()


def _cohort(row: Mapping[str, Any]) -> StudyCohort:
    return StudyCohort(**{name: row[name] for name in COHORT_COLUMNS if name in row})


def _cohorts_by_arm(rows: Sequence[tuple[Place, dict[str, Any]]]) -> dict[_Arm, StudyCohort]:
    """Merge what the rows of each study arm say of its cohort, so that one may describe it."""
    cells_by_arm: dict[_Arm, dict[str, Any]] = {}
    with Faults() as faults:
        for place, row in rows:
            cells = cells_by_arm.setdefault(_arm(row), {}) if "study" in row else {}
            for name in sorted(row.keys() & COHORT_COLUMNS):
                if cells.setdefault(name, row[name]) != row[name]:
                    clash = {"column": name, "value": row[name], "earlier": cells[name]}
                    faults.found.append(Fault("fitting.arm-differs", place, **clash))
    return {arm: _cohort(cells) for arm, cells in cells_by_arm.items()}


def _read_row(place: Place, row: Mapping[str, Any], arms: dict[_Arm, StudyCohort]) -> Observation:
    if missing := [name for name in _REQUIRED if name not in row]:
        raise InputError.coded("fitting.empty-cell", place, column=missing[0])
    cells = {name: cell for name, cell in row.items() if name not in COHORT_COLUMNS}
    cells["outcome"] = cells["outcome"].replace(" ", "_")
    if "against" in row:
        study, against = _arm(row)[0], row["against"].lower()
        if (study, against) not in arms:
            known = [arm for arms_study, arm in arms if arms_study == study]
            remedy = suggest(against, known) if known else Message("fitting.give-arms-a-study")
            raise InputError.coded("fitting.unknown-arm", place, arm=row["against"], remedy=remedy)
        cells["reference"] = arms[study, against]
    cohort = arms[_arm(row)] if "study" in row else _cohort(row)
    observation = Observation(place=place, cohort=cohort, **cells)
    if not observation.cannot_run and (fault := next(_faults(observation), None)):
        raise InputError(fault).at(place)
    return observation


def _faults(row: Observation) -> Iterator[Fault]:
    """Find the slips in an observed outcome's units, interval and months."""
    outcome, lower, upper = row.outcome, row.lower_95, row.upper_95
    for column, value in {"observed": row.observed, "lower_95": lower, "upper_95": upper}.items():
        cell = {"outcome": outcome, "column": column}
        if row.is_share and value is not None and value > 1:
            yield Fault("fitting.share-above-1", value=value, share=value / 100, **cell)
        if row.scale in ("rate", "ratio") and isinstance(value, Proportion):
            is_rate = row.scale == "rate"
            yield Fault("fitting.rate-as-share" if is_rate else "fitting.ratio-as-share", **cell)
    if outcome.startswith("mean_cd4") and row.observed < 1:
        yield Fault("fitting.mean-cd4-as-share", value=row.observed)
    for column in ("cd4_pct", "cd4_pct_sd", "cd4_pct_lowest", "start_below_cd4_pct"):
        if 0 < (value := getattr(row.cohort, column) or 0) < 1:
            yield Fault("fitting.cd4-as-share", column=column, value=value, points=100 * value)
    if row.scale != "share" and not row.observed:
        yield Fault("fitting.zero-amount", outcome=outcome)
    if (lower is None) != (upper is None) or upper == 0:
        yield Fault("fitting.one-limit")
    if lower is not None and upper and not (lower <= row.observed <= upper and lower < upper):
        yield Fault("fitting.outside-interval", lower=lower, upper=upper, value=row.observed)
    if row.months <= row.from_months and (row.months or outcome not in _KNOWN_AT_ENTRY):
        yield Fault("fitting.ends-before-start", month=row.from_months)
    if row.from_months and (measure := declared_measure(row.measure)) and not measure.has_start:
        yield Fault("fitting.counted-from-entry", outcome=outcome)
    if (row.scale == "ratio") != bool(row.against):
        yield Fault("fitting.against-for-ratio")
