"""What a model is fitted to: a survival curve, or patient records."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from cepac._errors import InputError
from cepac.scenario import limits
from cepac.scenario.cells import (
    MONTHS,
    SHARE,
    YES_NO,
    Label,
    Number,
)
from cepac.scenario.rows import Layout, Rows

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
