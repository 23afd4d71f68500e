"""Rows of patient records that are not one child each: visits, and counts of children."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from cepac import limits
from cepac.messages import Caution, InputError
from cepac.patients.table import Column, RecordTable, Role
from cepac.tables.cells import whole_code

_FEWEST_NUMBERED_ROWS = 6  # for 1, 2, 3, ... to be row numbers rather than counts
_VISITS_SHARE = 0.9  # a few slips of the pen must not hide a file of visits
_VISITS_EACH = 4  # are likely enough, even in a file of very few children
_ID_WORDS = ("id", "no", "nr", "num", "number", "numero")
_MEASURES = ("age", "year", "months", "days", "date", "sex", "kg", "cm", "cd", "stage")

Period = tuple[float, float, bool]  # a row's entry, its exit, and whether it ends in death


def check_visits(table: RecordTable, periods: Sequence[Period]) -> list[Caution]:
    """Refuse a child who is counted twice, and give cautions where that is only possible.

    Periods that follow each other, with any death in the last, have the risk sets of one row.
    """
    sites, place, cautions = table.having(Role.SITE), table.rows.origin, []
    for column in table.having(Role.CHILD_ID):
        if repeat := _double_count(_grouped(table, periods, column, *sites), periods):
            raise _repeat_error(table, column, *repeat)
        if sites and _double_count(_grouped(table, periods, column), periods):
            headings = {"column": column.heading, "site": sites[0].heading}
            cautions.append(Caution("patients.same-id-other-site", place, **headings))
    has_visits = any(len(set(table.cells(c))) > 1 for c in table.having(Role.VISIT))
    possible_ids = table.having(Role.CHILD_NAME, Role.OTHER, Role.BIRTH)
    for column in possible_ids + ([] if cautions else sites):
        is_measure = column.role is Role.OTHER and column.says(*_MEASURES)
        groups = [] if is_measure else _grouped(table, periods, column)
        if not (repeat := _double_count(groups, periods)):
            continue
        repeated = [[periods[row] for row in rows] for rows in groups if len(rows) > 1]
        look_like_visits = sum(map(_may_be_one_child, repeated)) >= _VISITS_SHARE * len(repeated)
        is_common = sum(map(len, groups)) - len(groups) > max(1, len(periods) / 5)
        is_name = column.role is Role.CHILD_NAME
        is_id = column.role is Role.OTHER and column.says(*_ID_WORDS) and len(groups) > 1
        # A site or a diagnosis has few values, and each in many rows.
        is_varied = len(groups) * max(len(groups), _VISITS_EACH) >= len(periods)
        if look_like_visits and is_varied and (is_id or (is_common and (is_name or has_visits))):
            raise _repeat_error(table, column, *repeat)
        if is_name or (look_like_visits and is_common and (is_varied or is_id)):
            first, second = sorted(table.rows.row_numbers[row] for row in repeat)
            values = {"first": first, "second": second, "column": column.heading}
            cautions.append(Caution("patients.possible-visits", place, **values))
    if has_visits and not table.having(Role.CHILD_ID):
        cautions.append(Caution("patients.visits-without-id", place))
    return cautions


def _grouped(table: RecordTable, periods: Sequence[Period], *columns: Column) -> list[list[int]]:
    """Group rows of records by these columns, in order of age, skipping an empty first column."""
    rows_by_key, cells = defaultdict(list), list(zip(*map(table.cells, columns), strict=True))
    for row in sorted(range(len(periods)), key=periods.__getitem__):
        if cells[row][0] is not None:
            rows_by_key[str(cells[row]).lower()].append(row)
    return list(rows_by_key.values())


def _double_count(groups: list[list[int]], periods: Sequence[Period]) -> tuple[int, int] | None:
    """The first two rows of any group that would count one child twice, or None."""
    for before, row in (pair for rows in groups for pair in pairwise(rows)):
        (_, left, died), (enters, leaves, _) = periods[before], periods[row]
        if died or enters < left or enters == leaves:
            return before, row
    return None


def _may_be_one_child(periods: list[Period]) -> bool:
    """Whether periods may be one child's: they share an end or follow on, none after a death."""
    return all(
        (enters in (entered, left) or leaves == left) and dies >= died
        for (entered, left, died), (enters, leaves, dies) in pairwise(periods)
    )


def _repeat_error(table: RecordTable, column: Column, before: int, row: int) -> InputError:
    first = table.rows.row_numbers[before]
    return InputError.coded("patients.repeated-child", table.place(row, column), first=first)


def children_in_each_row(
    table: RecordTable, periods: Sequence[Period]
) -> tuple[Sequence[int], list[Caution]]:
    """How many children each row stands for, and cautions. An ambiguous count is refused."""
    place = table.rows.origin
    for column in table.having(Role.GROUP_SIZE):
        sizes = table.cells(column)
        if not 0 < sum(sizes) <= limits.TABLE_ROWS:
            values = {"column": column.heading, "total": sum(sizes), "limit": limits.TABLE_ROWS}
            raise InputError.coded("patients.bad-total", place, **values)
        return sizes, []
    ignored = []
    has_children = table.having(Role.CHILD_ID, Role.CHILD_NAME, Role.BIRTH)
    for column in table.having(Role.COUNT, Role.WEIGHT, Role.OTHER):
        cells = [cell for cell in table.cells(column) if cell is not None]
        counts = [count for cell in cells if (count := _parse_count(cell)) is not None]
        is_numbering = len(cells) >= _FEWEST_NUMBERED_ROWS and counts == [*range(1, len(cells) + 1)]
        if counts == [1] * len(cells) or is_numbering:
            continue
        if column.role is Role.OTHER:
            if len(counts) == len(periods) and max(counts) > 1 and not column.says(*_MEASURES):
                # Counting children leaves no two rows alike in their other columns.
                rest = [table.cells(c) for c in table.columns if c is not column]
                if len({str(row) for row in zip(*rest, strict=True)}) == len(periods):
                    ignored.append(column.heading)
        elif column.role is Role.WEIGHT and (has_children or len(counts) < len(cells)):
            ignored.append(column.heading)
        elif counts:
            raise InputError.coded("patients.possible-count", place, column=column.heading)
    caution = Caution("patients.ignored-counts", place, columns=ignored, count=len(ignored))
    return [1] * len(periods), [caution] if ignored else []


def _parse_count(cell: Any) -> int | None:
    match = re.fullmatch(r"(\d{1,3}(?:[ ,]\d{3})+|\d{1,12})(?:[.,]0*)?", whole_code(str(cell)))
    return int(re.sub(r"\D", "", match[1])) if match else None
