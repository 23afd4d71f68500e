"""What a model is fitted to, and over what: survival targets, patient records and grids."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

from cepac._errors import InputError
from cepac.scenario import limits
from cepac.scenario.cells import (
    CD4_PCT,
    MONTHS,
    RATIO,
    SHARE,
    YES_NO,
    CellError,
    Label,
    Number,
)
from cepac.scenario.rows import Layout, Rows

# The keys that a calibration may vary. Those that are tables vary by age band.
FITTED_NUMBERS = {
    "cd4.mean_pct": CD4_PCT,
    "cd4.sd_pct": CD4_PCT,
    "mortality.acute_multiplier": RATIO,
}
FITTED_TABLES = {"cd4.decline": CD4_PCT, "mortality.chronic_multiplier": RATIO}
_FITTED = FITTED_NUMBERS | FITTED_TABLES

_EXACT_AGE = Number("an age in months", high=limits.AGE_MONTHS)
_OUTCOMES = {"dead": "yes", "died": "yes", "alive": "no", "censored": "no"}
_CURVE_OPTIONS = ("at_risk", "lower_95", "upper_95")


@dataclass(frozen=True)
class Target:
    """A survival curve, or patient records to make one from."""

    rows: Rows

    LAYOUT = Layout(
        {
            "age_months": MONTHS,
            "survival": SHARE,
            "at_risk": Number("a number of children"),
            "lower_95": SHARE,
            "upper_95": SHARE,
            "entry_age_months": _EXACT_AGE,
            "exit_age_months": _EXACT_AGE,
            "died": Label(YES_NO.choices, {**YES_NO.synonyms, **_OUTCOMES}),
        },
        [("survival", "died"), ("age_months", "exit_age_months")],
        may_be_blank=_CURVE_OPTIONS,
        strict=False,  # records come with columns such as sex, and are pooled over them
    )

    @classmethod
    def load(cls, given: Any, folder: Path, place: str) -> "Target":
        target = cls(cls.LAYOUT.read(given, folder, place))
        needed = ("entry_age_months", "exit_age_months") if target.is_records else ("age_months",)
        for name in needed:
            if name not in target.rows.cells:
                raise InputError(f"{target.rows.name}: the column {name} is missing. Add it.")
        (_check_records if target.is_records else _check_curve)(target.rows)
        return target

    @property
    def is_records(self) -> bool:
        return "died" in self.rows.cells


def _check_records(rows: Rows) -> None:
    ages = zip(rows.cells["entry_age_months"], rows.cells["exit_age_months"], strict=True)
    for row, (entry, exit_) in enumerate(ages):
        if exit_ < entry:
            raise InputError(
                f"{rows.place(row)}: the child leaves at {exit_:g} months, before entering at "
                f"{entry:g}. Give both as ages in months, not as times since entry."
            )


def _check_curve(rows: Rows) -> None:
    ages, survival = rows.cells["age_months"], rows.cells["survival"]
    for before, row in pairwise(sorted(range(len(rows)), key=ages.__getitem__)):
        if ages[row] == ages[before]:
            raise InputError(
                f"{rows.place(row)}: this is a duplicate of row {rows.row_numbers[before]}, for "
                f"{ages[row]} months. Delete one of them."
            )
        if survival[row] > survival[before]:
            raise InputError(
                f"{rows.place(row)}: survival rises from {survival[before]:g} at {ages[before]} "
                f"months to {survival[row]:g} at {ages[row]}. Give the share still alive at each "
                "age, which cannot rise."
            )
    for row, record in enumerate(rows.records()):
        if not record.get("lower_95", 0) <= survival[row] <= record.get("upper_95", 1):
            raise InputError(
                f"{rows.place(row)}: survival of {survival[row]:g} is outside its own confidence "
                "limits. Check lower_95 and upper_95."
            )


@dataclass(frozen=True)
class Grid:
    """The values that a search tries for each input. Rows for the same input add their values."""

    rows: Rows
    values: dict[tuple[str, int | None], tuple[float, ...]]  # by key and the age of its band

    LAYOUT = Layout(
        {
            "input": Label(tuple(_FITTED)),
            "age_from_months": MONTHS,
            "lowest": RATIO,
            "highest": RATIO,
            "step": RATIO,
        },
        [("input",), ("lowest",)],
        may_be_blank=("age_from_months", "highest", "step"),
    )

    @classmethod
    def load(cls, given: Any, folder: Path, place: str) -> "Grid":
        rows = cls.LAYOUT.read(given, folder, place)
        values: dict[tuple[str, int | None], set[float]] = {}
        for row, record in enumerate(rows.records()):
            key, age = record["input"], record.get("age_from_months")
            try:
                if key in FITTED_NUMBERS and age is not None:
                    raise CellError(f"{key} has no age bands. Leave age_from_months empty.")
                if key in FITTED_TABLES and age is None:
                    raise CellError(f"{key} varies by age band. Fill in age_from_months.")
                values.setdefault((key, age), set()).update(map(_FITTED[key].read, _steps(record)))
            except CellError as fault:
                raise InputError(f"{rows.place(row)}: {fault}") from None
        return cls(rows, {name: tuple(sorted(numbers)) for name, numbers in values.items()})


def _steps(record: dict[str, Any]) -> list[float]:
    """In decimal arithmetic, so that 0.2 + 0.2 + 0.2 is 0.6."""
    lowest = Decimal(repr(record["lowest"]))
    highest = Decimal(repr(record.get("highest", record["lowest"])))
    step = Decimal(repr(record.get("step", 0)))
    if highest == lowest and ("highest" in record or not step):
        return [float(lowest)]
    if highest <= lowest or step == 0:
        raise CellError("give a highest above the lowest and a step above 0, or neither.")
    steps = (highest - lowest) / step
    if steps >= limits.GRID_VALUES:
        raise CellError(
            f"this makes more than the limit of {limits.GRID_VALUES:,} values. Take a longer step."
        )
    if abs(steps - round(steps)) > Decimal("1e-6"):
        raise CellError(f"steps of {step} from {lowest} do not land on {highest}. Change one.")
    return [float(lowest + step * index) for index in range(round(steps))] + [float(highest)]
