"""Patient records as clinics keep them, reduced to two ages and an outcome for each child."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from cepac._errors import InputError
from cepac.patients.columns import (
    AGES,
    DATES,
    END_DATES,
    OUTCOMES,
    Column,
    Role,
    classify,
    shows_art,
)
from cepac.patients.groups import children_in_each_row, refuse_visits
from cepac.patients.outcomes import is_death, rules_out, says_death
from cepac.patients.table import RecordTable, read_table
from cepac.tables.dates import UNKNOWN, age_months, read_dates
from cepac.tables.rows import Rows
from cepac.tables.sheets import Sheet

_ONE_COLUMN_EACH = (*AGES, Role.BIRTH_DATE, Role.ENTRY_DATE, Role.EXIT_DATE, Role.DEATH_DATE)
_PLACEHOLDER = "the date is a placeholder for an unknown one, such as 1911-11-11"

Dates = dict[Column, list[date | None]]


@dataclass(frozen=True)
class Records:
    """No id, name or date is kept: only `entry_age_months`, `exit_age_months` and `died`."""

    rows: Rows
    art_column: str | None  # the heading of one that shows children on ART


def read_records(sheet: Sheet, header: Sequence[Any]) -> Records:
    """Read the records under `header`, which is one of the sheet's rows."""
    table = read_table(sheet, header, _needed(header, sheet.name))
    dates = _read_dates(table)
    died = _deaths(table, dates)
    entry, exit_ = _entry_ages(table, dates), _exit_ages(table, dates, died)
    for row, (enters, leaves) in enumerate(zip(entry, exit_, strict=True)):
        if leaves < enters:
            remedy = "Give both as ages, not as times since entry."
            raise InputError(
                f"{table.rows.place(row)}: the child leaves at {leaves:.4g} months, before "
                f"entering at {enters:.4g}. {'Correct the dates.' if dates else remedy}"
            )
    refuse_visits(table, entry, exit_, died)
    sizes, notes = children_in_each_row(table)
    notes += _exit_notes(table, dates, died)
    cautions = (*table.rows.cautions, *(f"{sheet.name}: {note}" for note in notes))
    children = [row for row, size in enumerate(sizes) for _ in range(size)]
    cells = {
        "entry_age_months": tuple(entry[row] for row in children),
        "exit_age_months": tuple(exit_[row] for row in children),
        "died": tuple("yes" if died[row] else "no" for row in children),
    }
    numbers = tuple(table.rows.row_numbers[row] for row in children)
    return Records(Rows(sheet.name, cells, numbers, cautions=cautions), _art_column(table))


def _ages_before_dates(columns: list[Column]) -> list[Column]:
    """Where an age is given, the dates behind it are not read, and nor is it in another unit."""
    columns = [column for column in columns if column.role not in AGES or column.unit]
    for role, name in zip(AGES, ("entry_age_months", "exit_age_months"), strict=True):
        ages = [column for column in columns if column.role is role]
        best = [c for c in ages if c.heading == name] or [c for c in ages if c.unit == "months"]
        columns = [c for c in columns if c not in ages or c in (best or ages)]
    roles = {column.role for column in columns}
    unused = {Role.ENTRY_DATE} if Role.ENTRY_AGE in roles else set()
    unused |= set(END_DATES) if Role.EXIT_AGE in roles else set()
    unused |= {Role.BIRTH_DATE} if roles >= set(AGES) else set()
    return [column for column in columns if column.role not in unused]


def _needed(header: Sequence[Any], place: str) -> list[Column]:
    """The columns to read, which must give each child one entry, one exit and an outcome."""
    columns = _ages_before_dates(classify(header))
    roles = {column.role for column in columns}

    def require(options: Sequence[Role], fault: str) -> None:
        if not roles.intersection(options):
            headings = ", ".join(str(cell) for cell in header if cell is not None)
            raise InputError(f"{place}: {fault} The header has: {headings}.")

    units = "An age's name must end in its unit: days, weeks, months or years."
    require(
        (Role.ENTRY_AGE, Role.ENTRY_DATE),
        "the column entry_age_months is missing. Add it, with 0 for a child followed from birth, "
        f"or add enrolment_date. {units}",
    )
    require(
        (Role.EXIT_AGE, Role.EXIT_DATE, Role.SEEN_DATE, Role.DROP_DATE),
        "the column exit_age_months is missing. Add it, or exit_date, or last_visit, with one row "
        f"for each child rather than for each visit. {units}",
    )
    if roles.intersection(DATES):
        require((Role.BIRTH_DATE,), "the column date_of_birth is missing. Add it, or give ages.")
    require(
        (*OUTCOMES, Role.DEATH_DATE),
        "the column died is missing. Add it, or a column named outcome, with words such as died, "
        "alive or lost.",
    )
    for role in (*_ONE_COLUMN_EACH, Role.GROUP_SIZE):
        same = [column.heading for column in columns if column.role is role]
        if len(same) > 1:
            raise InputError(
                f"{place}: both {same[0]} and {same[1]} could be the "
                f"{role.name.lower().replace('_', ' ')}. Keep one, or start the other's name with "
                "'note'."
            )
    return columns


def _read_dates(table: RecordTable) -> Dates:
    columns = table.having(*DATES)
    stated = {column.order for column in columns if column.order}
    if len(stated) > 1:
        raise InputError(
            f"{table.rows.name}: one heading has the day first, and another the month. "
            "Write all the dates as year-month-day, such as 2020-04-25."
        )
    cells = {column: table.cells(column) for column in columns}
    return read_dates(cells, table.place, stated.pop() if stated else None)


def _deaths(table: RecordTable, dates: Dates) -> list[bool]:
    """The plainest column of outcomes decides, and no other column may contradict it."""
    outcomes = sorted(table.having(*OUTCOMES), key=_plainness)
    flags: list[bool | None] = [None] * len(table.rows)
    if outcomes:
        flags = table.read(outcomes[0], partial(is_death, role=outcomes[0].role))
    death_dates = table.having(Role.DEATH_DATE)
    died = []
    for row, flag in enumerate(flags):
        day = dates[death_dates[0]][row] if death_dates else None
        if flag is None and not death_dates:
            table.refuse(row, outcomes[0], "the cell is empty. Say whether the child died.")
        if flag is None and day == UNKNOWN:
            table.refuse(
                row,
                death_dates[0],
                f"{_PLACEHOLDER}, and nothing else says whether the child died. Give the date, or "
                "empty the cell if there was no death.",
            )
        is_dated = day not in (None, UNKNOWN)
        died.append(is_dated if flag is None else flag)
        if not died[row]:
            against = [*death_dates] if is_dated else []
            against += [c for c in outcomes[1:] if says_death(table.cells(c)[row], c.role)]
            if against:
                fault = f"this tells of a death, but {outcomes[0].heading} does not. Correct one."
                table.refuse(row, against[0], fault)
    return died


def _plainness(column: Column) -> tuple[int, bool, bool]:
    """A bare `status` or `event` is the likeliest to be about something other than death."""
    name = column.heading.lower()
    return OUTCOMES.index(column.role), name != "died", not ("outcome" in name or "vital" in name)


def _entry_ages(table: RecordTable, dates: Dates) -> Sequence[float]:
    (column,) = table.having(Role.ENTRY_AGE, Role.ENTRY_DATE)
    if column.role is Role.ENTRY_AGE:
        return table.cells(column)
    return [_age(table, dates, row, column) for row in range(len(table.rows))]


def _exit_ages(table: RecordTable, dates: Dates, died: list[bool]) -> Sequence[float]:
    for column in table.having(Role.EXIT_AGE):
        return table.cells(column)
    ends = table.having(*END_DATES)
    return [
        _age(table, dates, row, _exit_column(table, dates, ends, row, dies))
        for row, dies in enumerate(died)
    ]


def _exit_column(
    table: RecordTable, dates: Dates, ends: list[Column], row: int, died: bool
) -> Column:
    """Of the columns that can end follow-up, the one that ends this child's."""
    known = {c: day for c in ends if (day := dates[c][row]) and day != UNKNOWN}
    exact = (Role.DEATH_DATE, Role.EXIT_DATE) if died else (Role.EXIT_DATE,)
    candidates = [c for role in exact for c in ends if c.role is role]
    if not candidates or not (died or known.keys() & candidates):
        others = [c for c in ends if c.role is not Role.DEATH_DATE]
        return max(others, key=lambda column: known.get(column, UNKNOWN))
    column = next((c for c in candidates if c in known), None)
    if column is None:
        table.refuse(
            row,
            candidates[0],
            "the child died, but the date is missing or a placeholder. Fill it in with your best "
            "estimate: to leave the child out would raise survival.",
        )
    for seen in known:
        if seen.role is Role.SEEN_DATE and known[seen] > known[column]:
            fault = f"the child is seen alive after the date in {column.heading}. Correct one."
            table.refuse(row, seen, fault)
    return column


def _exit_notes(table: RecordTable, dates: Dates, died: list[bool]) -> list[str]:
    """Where a last visit is taken for a death, or a child is taken to live on after it."""
    seen = table.having(Role.SEEN_DATE)
    notes = []
    if any(died) and not table.having(Role.EXIT_AGE, Role.EXIT_DATE, Role.DEATH_DATE):
        notes.append(
            "there is no date of death or of exit, so each death is put on the day that "
            "the child was last seen. If children died later, the curve falls too early."
        )
    last_seen = [
        max(dates[column][row] or UNKNOWN for column in seen) if seen and not dies else UNKNOWN
        for row, dies in enumerate(died)
    ]
    for column in table.having(Role.EXIT_DATE, Role.DROP_DATE):
        pairs = zip(last_seen, dates[column], strict=True)
        if unseen := sum(UNKNOWN < last < (end or UNKNOWN) for last, end in pairs):
            notes.append(
                f"in {unseen:,} of the records, the child counts as alive from the last visit "
                f"until the date in {column.heading}. If that is not known, as for a child who "
                "is lost, empty that cell, and follow-up ends at the last visit."
            )
    return notes


def _age(table: RecordTable, dates: Dates, row: int, column: Column) -> float:
    (birth_column,) = table.having(Role.BIRTH_DATE)
    birth, day = (_known_date(table, dates, row, c) for c in (birth_column, column))
    if day < birth:
        remedy = "Correct one."
        if column.role is Role.ENTRY_DATE:
            remedy += " For a child enrolled before birth, give the date of birth."
        table.refuse(row, column, f"this is before the date in {birth_column.heading}. {remedy}")
    return age_months(birth, day)


def _known_date(table: RecordTable, dates: Dates, row: int, column: Column) -> date:
    day = dates[column][row]
    if day is None or day == UNKNOWN:
        fault = _PLACEHOLDER if day else "the cell is empty"
        remedy = "Fill in the date."
        if column.role in END_DATES:
            remedy = "Give the last day on which the child was known to be alive."
        table.refuse(row, column, f"{fault}. {remedy}")
    return day


def _art_column(table: RecordTable) -> str | None:
    for column in table.having(Role.ART, Role.CHILD_ID, *OUTCOMES):
        values = {str(cell) for cell in table.cells(column) if cell is not None}
        if shows_art(column.heading) and not all(map(rules_out, values)):
            return column.heading
        if column.role in OUTCOMES and any(map(shows_art, values)):
            return column.heading
    return None
