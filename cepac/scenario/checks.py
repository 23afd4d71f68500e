"""Faults that show only when a scenario's values are taken together."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from cepac._errors import InputError, suggest
from cepac.scenario import limits
from cepac.scenario.cells import YES_NO
from cepac.scenario.schema import AGE, AGE_5_MONTHS, PCT
from cepac.scenario.table import Table

if TYPE_CHECKING:
    from cepac.scenario.scenario import Scenario

_ROUNDING = 1e-12  # 0.2 x 5 may come out a hair above 1


def check(scenario: "Scenario") -> None:
    _check_ages(scenario)
    _check_events(scenario)
    _check_multipliers(scenario)
    if len(scenario._edges(PCT)) > limits.CD4_STRATA:
        raise InputError(
            f"{scenario.name}: the tables have more than the limit of {limits.CD4_STRATA} "
            "CD4 strata between them. Merge some."
        )


def check_names(place: str, what: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            raise InputError(f"{place}: the {what} '{name}' is unknown. {suggest(name, known)}")


def check_event_column(table: Table, events: tuple[str, ...]) -> None:
    """A table by event must have the scenario's events, all of them and no others."""
    for row, name in enumerate(table.rows.cells.get("event", ())):
        check_names(table.rows.place(row), "event", [name], events)
    for name in events:
        if name not in (table.edges("event") or events):
            raise InputError(f"{table.rows.name}: the event '{name}' has no row. Add one.")


def _check_ages(scenario: "Scenario") -> None:
    values = scenario._values
    entry, end = values.cohort.entry_age_months, values.end_age_months
    if entry >= AGE_5_MONTHS:
        raise InputError(
            f"{scenario._place('cohort.entry_age_months')}: children enter under the age of 5. "
            f"Give 0 to {AGE_5_MONTHS - 1} months, not {entry}."
        )
    if end <= entry:
        raise InputError(
            f"{scenario._place('end_age_months')}: the run ends at {end} months, but children "
            f"enter at {entry}. Give a later end."
        )
    if end > AGE_5_MONTHS:
        raise InputError(f"{scenario._place('end_age_months')}: give at most {AGE_5_MONTHS}.")
    for table in scenario._tables.values():
        first = min(table.edges(AGE), default=0)
        if first > entry:
            raise InputError(
                f"{table.rows.name}: no band covers ages {entry} to {first - 1} months. "
                f"Add rows with {AGE} = {entry}."
            )


def _check_events(scenario: "Scenario") -> None:
    events = scenario.event_names
    if len(events) > limits.EVENT_TYPES:
        raise InputError(
            f"{scenario._values.events.risk.rows.name}: there are {len(events)} types of event, "
            f"and the limit is {limits.EVENT_TYPES}. Merge some."
        )
    for table in scenario._tables.values():
        check_event_column(table, events)


def _check_multipliers(scenario: "Scenario") -> None:
    values = scenario._values
    mortality = values.mortality
    entry, end = values.cohort.entry_age_months, min(values.end_age_months, AGE_5_MONTHS)
    ages = [entry, *(age for age in scenario._edges(AGE) if entry < age < end)]
    acute = mortality.acute.rows_at(age_from_months=ages, event=scenario.event_names)
    chronic = mortality.chronic.rows_at(
        age_from_months=ages, cd4_pct_from=scenario._edges(PCT), event_history=YES_NO.choices
    )
    by_age = mortality.chronic_multiplier.at(age_from_months=ages)
    for name, table, rows, multipliers in (
        ("acute", mortality.acute, acute, np.full(len(ages), mortality.acute_multiplier)),
        ("chronic", mortality.chronic, chronic.reshape(len(ages), -1), by_age),
    ):
        risks = table.values[rows] * multipliers[:, None]
        if risks.max() > 1 + _ROUNDING:
            age, column = np.unravel_index(risks.argmax(), risks.shape)
            row = int(rows[age, column])
            raise InputError(
                f"{scenario._place(f'mortality.{name}_multiplier')}: {multipliers[age]:g} times "
                f"the risk of {table.values[row]:g} ({table.rows.place(row)}) is "
                f"{risks.max():g} at {ages[age]} months, and a risk cannot exceed 1. "
                "Lower one of them."
            )
