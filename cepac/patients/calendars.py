"""Refusing records whose dates are not of the Gregorian calendar, such as Ethiopia's."""

import re
from collections.abc import Sequence
from typing import Any

from cepac.messages import InputError
from cepac.patients.table import TIMES, Role, classify
from cepac.tables.cells import shown
from cepac.tables.dates import OTHER_CALENDAR
from cepac.tables.sheets import Sheet


def without_other_calendars(sheet: Sheet, header: Sequence[Any]) -> list[Any]:
    """The header without its dates of another calendar, if other columns give the same times.

    They are refused if they are needed, as are all dates if a title or a column says so of them.
    """
    top = sheet.rows.index(list(header))
    headings = [re.sub("(?<=[a-z])(?=EC$)", " ", str(cell or "")) for cell in header]
    columns = classify([OTHER_CALENDAR.sub("", heading).strip(" _,") for heading in headings])
    times = [column for column in columns if column.role in TIMES]
    foreign = [c for c in times if not c.unit and OTHER_CALENDAR.search(headings[c.position])]
    usable = [column for column in times if column not in foreign]
    needed = [c for c in foreign if all(other.role is not c.role for other in usable)]
    is_in_ages = {Role.ENTRY, Role.EXIT} <= {column.role for column in usable if column.unit}
    if not is_in_ages:
        cells = [(top, column.position) for column in needed]
        cells += (
            [] if foreign else _statements(sheet, top, [c.position for c in times if not c.unit])
        )
        for row, position in cells:
            place = sheet.heading_place(top, position) if row == top else sheet.place(row, position)
            value = shown(sheet.cell(row, position))
            raise InputError.coded("tables.other-calendar", place, value=value)
    unread = {column.position for column in foreign}
    return [None if position in unread else cell for position, cell in enumerate(header)]


def _statements(sheet: Sheet, top: int, dates: Sequence[int]) -> list[tuple[int, int]]:
    """The cells that give another calendar for `dates`: in titles, notes, units or a column."""
    below = range(top + 1, len(sheet.rows))
    footnotes = [row for row in below[-5:] if sum(c is not None for c in sheet.rows[row]) == 1]
    # In a title, `Ethiopian` alone may be said of a hospital, and `EC` of the Eastern Cape.
    cells = [
        (row, position)
        for row in (*range(top), *footnotes)
        for position, cell in enumerate(sheet.rows[row])
        if re.search(r"(?i)calendar|\bdates?\b|\be\.c\b", str(cell))
        or (position in dates and OTHER_CALENDAR.fullmatch(str(cell)))
    ]
    cells += [(row, position) for row in below[:1] for position in dates]
    for position, heading in enumerate(sheet.rows[top]):
        cells += [(row, position) for row in below] if "calendar" in str(heading).lower() else []
    return [cell for cell in cells if dates and OTHER_CALENDAR.search(str(sheet.cell(*cell)))]
