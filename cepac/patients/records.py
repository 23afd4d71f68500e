"""Patient records as clinics keep them, reduced to two ages and an outcome for each child."""

import math
from collections.abc import Sequence
from typing import Any

from cepac.messages import Caution, InputError, Place
from cepac.patients.calendars import without_other_calendars
from cepac.patients.coarse_ages import coarse_age_cautions
from cepac.patients.groups import check_visits, children_in_each_row
from cepac.patients.outcomes import is_death, rules_out, says_death
from cepac.patients.table import (
    ENDS,
    OUTCOMES,
    TIMES,
    Column,
    RecordTable,
    Role,
    classify,
    read_table,
    shows_art,
)
from cepac.tables.cells import CellError
from cepac.tables.dates import UNKNOWN, age_months, is_date, read_dates
from cepac.tables.rows import Rows
from cepac.tables.sheets import Sheet

_CENSORING = ("censor", "censored", "censoring")  # such an exit may come long after a death
_UNKNOWN_AGE = -math.inf  # the age on a placeholder date

Ages = dict[Column, list[float | None]]  # in months, whether a column has ages or dates


def read_records(sheet: Sheet, header: Sequence[Any]) -> Rows:
    """Read each child's two ages and outcome from under `header`. No id, name or date is kept."""
    columns = _columns_to_read(without_other_calendars(sheet, header), sheet.origin)
    table = read_table(sheet, header, columns)
    ages = _read_ages(table)
    died = _deaths(table, ages)
    exits, notes = _exit_columns(table, ages, died)
    (start,) = table.having(Role.ENTRY)
    entry = [_age(table, ages, row, start) for row in range(len(died))]
    exit_ = [_age(table, ages, row, column) for row, column in enumerate(exits)]
    periods = list(zip(entry, exit_, died, strict=True))
    for row, (enters, leaves, _) in enumerate(periods):
        if leaves < enters:
            code = "patients.ages-backwards" if exits[row].unit else "patients.dates-backwards"
            raise InputError.coded(code, table.rows.place(row), enters=enters, leaves=leaves)
    notes += check_visits(table, periods)
    sizes, ignored = children_in_each_row(table, periods)
    children = [row for row, size in enumerate(sizes) for _ in range(size)]
    notes += coarse_age_cautions([periods[row] for row in children], sheet.origin)
    cautions = (*table.rows.cautions, *notes, *ignored)
    cells = {
        "entry_age_months": tuple(entry[row] for row in children),
        "exit_age_months": tuple(exit_[row] for row in children),
        "died": tuple("yes" if died[row] else "no" for row in children),
    }
    numbers = tuple(table.rows.row_numbers[row] for row in children)
    art = _art_column(table)
    return Rows(sheet.origin, cells, numbers, (), cautions, is_of_patients=True, art_column=art)


def _ages_before_dates(columns: list[Column]) -> list[Column]:
    """The columns to keep where a time is given twice: an age before a date, and months first."""
    for role in TIMES:
        same = [column for column in columns if column.role is role]
        ages = [column for column in same if column.unit]
        best = [c for c in ages if c.heading == f"{role.name.lower()}_age_months"]
        best = best or [c for c in ages if c.unit == "months"] or ages or same
        columns = [c for c in columns if c not in same or c in best]
    if any(c.role is Role.EXIT and c.unit and not c.says(*_CENSORING) for c in columns):
        columns = [c for c in columns if c.role is Role.EXIT or c.role not in ENDS]
    if all(c.unit for c in columns if c.role in (Role.ENTRY, *ENDS)):
        columns = [c for c in columns if c.role is not Role.BIRTH]
    return columns


def _columns_to_read(header: Sequence[Any], place: Place) -> list[Column]:
    """Classify a header of records, and refuse one that lacks an entry, an exit or an outcome."""
    columns = _ages_before_dates(classify(header))
    roles = {column.role for column in columns}
    has_dates = any(column.role in TIMES and not column.unit for column in columns)
    for code, is_missing in {
        "patients.no-entry": Role.ENTRY not in roles,
        "patients.no-exit": roles.isdisjoint({*ENDS} - {Role.DEATH}),
        "patients.no-birth": has_dates and Role.BIRTH not in roles,
        "patients.no-outcome": roles.isdisjoint((*OUTCOMES, Role.DEATH)),
    }.items():
        if is_missing:
            raise InputError.coded(code, place, header=[str(c) for c in header if c is not None])
    for role in (*TIMES, Role.GROUP_SIZE):
        same = [column.heading for column in columns if column.role is role]
        are_ages = any(column.unit for column in columns if column.role is role)
        if len(same) > 1 and (are_ages or role not in (Role.LAST_VISIT, Role.LOSS)):
            raise InputError.coded("patients.rival-columns", place, names=same[:2])
    return columns


def _read_ages(table: RecordTable) -> Ages:
    ages = {column: list(table.cells(column)) for column in table.having(*TIMES) if column.unit}
    columns = [column for column in table.having(*TIMES) if not column.unit]
    stated = {column.order for column in columns if column.order}
    if len(stated) > 1:
        raise InputError.coded("patients.mixed-date-orders", table.rows.origin)
    cells = {column: table.cells(column) for column in columns}
    dates = read_dates(cells, table.place, stated.pop() if stated else None)
    for born in table.having(Role.BIRTH):
        ages |= {column: [] for column in columns}
        for row, birth in enumerate(dates[born]):
            if birth is None or birth == UNKNOWN:
                code = "patients.placeholder-date" if birth else "patients.empty-date"
                raise InputError.coded(code, table.place(row, born))
            for column in columns:
                day = dates[column][row]
                age = _UNKNOWN_AGE if day == UNKNOWN else day and age_months(birth, day)
                ages[column].append(age)
    return ages


def _deaths(table: RecordTable, ages: Ages) -> list[bool]:
    """Whether each child died. The clearest column decides, and no other may contradict it."""
    outcomes = sorted(table.having(*OUTCOMES), key=_outcome_priority)
    deaths, died = table.having(Role.DEATH), []
    for row in range(len(table.rows)):
        try:
            flag = is_death(table.cells(outcomes[0])[row], outcomes[0]) if outcomes else None
        except CellError as fault:
            raise fault.at(table.place(row, outcomes[0])) from None
        if flag is None and not deaths:
            raise InputError.coded("patients.empty-outcome", table.place(row, outcomes[0]))
        if flag is None and ages[deaths[0]][row] == _UNKNOWN_AGE:
            raise InputError.coded("patients.placeholder-death", table.place(row, deaths[0]))
        evidence = [*_known_ages(ages, row, deaths)]
        died.append(bool(evidence) if flag is None else flag)
        evidence += [c for c in outcomes[1:] if says_death(table.cells(c)[row], c)]
        if evidence and not died[row]:
            place = table.place(row, evidence[0])
            raise InputError.coded("patients.outcomes-differ", place, column=outcomes[0].heading)
    return died


def _outcome_priority(column: Column) -> tuple[int, bool, bool]:
    """Sort key for columns of outcomes. A bare `status` or `event` may not be about death."""
    name = column.heading.lower()
    return OUTCOMES.index(column.role), name != "died", not ("outcome" in name or "vital" in name)


def _known_ages(ages: Ages, row: int, columns: Sequence[Column]) -> dict[Column, float]:
    return {c: age for c in columns if (age := ages[c][row]) is not None and age != _UNKNOWN_AGE}


def _exit_columns(
    table: RecordTable, ages: Ages, died: list[bool]
) -> tuple[list[Column], list[Caution]]:
    """The column that ends each child's follow-up, and cautions on what that assumes."""
    study_ends = [c for c in table.having(Role.EXIT, Role.STUDY_END) if _ends_study(table, c, died)]
    exact = [c for c in table.having(Role.DEATH, Role.EXIT) if c not in study_ends]
    seen, living = table.having(Role.LAST_VISIT), table.having(Role.LAST_VISIT, Role.LOSS)
    if not any(c.role is Role.DEATH or (c.unit and not c.says(*_CENSORING)) for c in exact):
        _refuse_unread_deaths(table, died)
    exits = []
    assumed: dict[tuple[str, str], None] = {}  # each caution's code and column, in order
    for row, dies in enumerate(died):
        known, visits = _known_ages(ages, row, exact), _known_ages(ages, row, seen)
        if dies and not known and (exact or not seen):
            place = table.place(row, (exact or study_ends or living)[0])
            raise InputError.coded("patients.no-date-of-death", place)
        later = _known_ages(ages, row, living) or _known_ages(ages, row, study_ends)
        column = next(iter(known), None) or max(later, key=later.__getitem__, default=None)
        column = column or (table.having(Role.EXIT) or living or study_ends)[0]
        exits.append(column)
        for visit, age in visits.items():
            if known and age > known[column]:
                place = table.place(row, visit)
                raise InputError.coded("patients.seen-after-exit", place, column=column.heading)
        leaves = ages[column][row] or 0
        if dies and (column not in exact or column.says(*_CENSORING)):
            assumed["patients.undated-deaths", column.heading] = None
        elif not dies and (column in study_ends or max(visits.values(), default=leaves) < leaves):
            assumed["patients.alive-without-visit", column.heading] = None
    return exits, [Caution(code, table.rows.origin, column=name) for code, name in assumed]


def _ends_study(table: RecordTable, column: Column, died: list[bool]) -> bool:
    """Whether a column of dates is the study's closing date, by its name or its equal values."""
    cells = list(zip(table.cells(column), died, strict=True))
    dates_of_dead = {str(cell) for cell, dies in cells if dies}
    shared = [bool(cell) and {str(cell)} == dates_of_dead for cell, dies in cells if not dies]
    return column.role is Role.STUDY_END or (not column.unit and 0 < len(shared) <= 2 * sum(shared))


def _refuse_unread_deaths(table: RecordTable, died: list[bool]) -> None:
    """Refuse an unread column of dates or ages for the dead alone: it may tell when they died."""
    for column in table.having(Role.OTHER):
        is_age = column.says("age") and column.says("death", "died")
        cells = enumerate(table.cells(column))
        rows = [row for row, cell in cells if is_date(cell) or (is_age and not rules_out(cell))]
        if rows and all(died[row] for row in rows) and (is_age or not all(died)):
            raise InputError.coded("patients.unread-deaths", table.place(rows[0], column))


def _age(table: RecordTable, ages: Ages, row: int, column: Column) -> float:
    age, is_entry = ages[column][row], column.role is Role.ENTRY
    if age is None or age == _UNKNOWN_AGE:
        if is_entry:
            code = "patients.placeholder-date" if age else "patients.empty-date"
        else:
            code = "patients.placeholder-exit" if age else "patients.empty-exit"
        raise InputError.coded(code, table.place(row, column))
    if age < 0:
        code = "patients.enters-before-birth" if is_entry else "patients.leaves-before-birth"
        birth = table.having(Role.BIRTH)[0].heading
        raise InputError.coded(code, table.place(row, column), column=birth)
    return age


def _art_column(table: RecordTable) -> str | None:
    for column in table.having(Role.ART, Role.CHILD_ID, *OUTCOMES):
        values = {str(cell) for cell in table.cells(column) if cell is not None}
        if shows_art(column.heading) and not all(map(rules_out, values)):
            return column.heading
        if column.role in OUTCOMES and any(map(shows_art, values)):
            return column.heading
    return None
