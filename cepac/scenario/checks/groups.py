"""Cautions on a table of groups by itself, under whichever key it stands."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from cepac.messages import Caution
from cepac.scenario.schema.cohort import AFTER_ART_START, Group, groups_in
from cepac.scenario.schema.group_ages import AgeBand
from cepac.tables.rows import Rows
from cepac.tables.table import Table

_TOTAL_NAME = re.compile(r"^all|^both|\b(sub)?total|\boverall\b|\bsum\b", re.IGNORECASE)
_ALL_NAME = re.compile(r"all( (sites|ages|children|groups))?|overall|sum|(sub)?total .*", re.I)
_CD4_PCT_COLUMNS = ("cd4_pct", "cd4_pct_lowest", "cd4_pct_highest")
_TOTAL_TOLERANCE = 0.01  # parts that were rounded, or counted apart, seldom add up exactly


def group_cautions(table: Table) -> Iterator[Caution]:
    """Each kind of caution once, on the first row that raises it."""
    rows, groups = table.rows, groups_in(table)
    if None in (sizes := rows.cells.get("children", ())) and not any(sizes):
        yield Caution("checks.empty-children", rows.origin)
    for check in (_totals, _shared_ends, _repeats, _other_ages, _fractions, _unused_resistance):
        yield from islice(check(rows, groups), 1)
    is_at_birth = not rows.cells.keys() & {"youngest_months", "oldest_months"}
    if is_at_birth and any(group.status in AFTER_ART_START for group in groups):
        yield Caution("checks.on-art-at-birth", rows.origin)


def _totals(rows: Rows, groups: Sequence[Group]) -> Iterator[Caution]:
    """Rows that seem to count again the children of other rows, which lie within their ages."""
    youngest = np.array([group.youngest_months for group in groups])
    oldest = np.array([group.oldest for group in groups])
    children = np.array([group.children for group in groups])
    statuses = np.unique([group.status for group in groups], return_inverse=True)[1]
    has_sizes = "children" in rows.cells
    for row, group in enumerate(groups):
        within = (youngest >= youngest[row]) & (oldest <= oldest[row]) & (children > 0)
        within[row] = False
        narrower = within & ((youngest > youngest[row]) | (oldest < oldest[row]))
        alike = statuses == statuses[row]
        # Rows of the same ages often halve by chance, so there the row must look like a total.
        is_named_so = "group" in rows.cells and bool(_TOTAL_NAME.search(group.group))
        parts = within if is_named_so or not (group.status or alike.all()) else narrower
        is_sum = has_sizes and any(
            chosen.sum() > 1
            and np.isclose(children[chosen].sum(), group.children, rtol=_TOTAL_TOLERANCE)
            for chosen in (parts, parts & alike)
        )
        # Failing that, it must be the sum to the child, of numbers too large to be shares.
        same = children[within & alike & ~narrower]
        is_sum |= len(same) > 1 and same.sum() == group.children > 100
        finer = narrower & alike
        if is_sum:
            yield Caution("checks.group-like-total", rows.place(row))
        elif group.children and _fill_ages(youngest[finer], oldest[finer], group):
            yield Caution("checks.group-covers-others", rows.place(row))
        elif is_named_so and _ALL_NAME.fullmatch(group.group) and within.sum() > 1:
            yield Caution("checks.named-like-total", rows.place(row), name=group.group)


def _fill_ages(youngest: Sequence[int], oldest: Sequence[int], group: Group) -> bool:
    """Whether these spans of months leave none of a group's ages out."""
    next_age = group.youngest_months
    for first, last in sorted(zip(youngest, oldest, strict=True)):
        next_age = max(next_age, last + 1) if first <= next_age else next_age
    return next_age > group.oldest


def _shared_ends(rows: Rows, groups: Sequence[Group]) -> Iterator[Caution]:
    """Bands such as 1-5 and 5-10, of which one ends in the year or month that the next begins."""
    by_start = {(group.status, group.youngest_months): row for row, group in enumerate(groups)}
    for row, group in enumerate(groups):
        is_in_years = group.youngest_months % 12 == 0 and group.oldest % 12 == 11
        end = group.oldest - 11 * is_in_years
        following = by_start.get((group.status, end)) if end > group.youngest_months else None
        if following is not None and groups[following].oldest > group.oldest:
            code = "checks.shared-year" if is_in_years else "checks.shared-month"
            age = end // 12 if is_in_years else end
            yield Caution(code, rows.place(row), other=rows.row_numbers[following], age=age)


def _repeats(rows: Rows, groups: Sequence[Group]) -> Iterator[Caution]:
    """Rows that are the same as an earlier one in every cell."""
    first_rows: dict[Group, int] = {}
    for row, group in enumerate(groups):
        if (first := first_rows.setdefault(group, row)) != row and group.children > 1:
            yield Caution("checks.group-repeated", rows.place(row), first=rows.row_numbers[first])


def _other_ages(rows: Rows, groups: Sequence[Group]) -> Iterator[Caution]:
    """Rows whose name is a band of ages, and whose children are of ages outside it."""
    bands = {name: AgeBand.in_name(name) for name in {group.group for group in groups}}
    for row, group in enumerate(groups if "youngest_months" in rows.cells else ()):
        if not ((band := bands[group.group]) and band.is_certain):
            continue
        if group.youngest_months < band.youngest_months or group.oldest > band.oldest_months:
            ages = {"youngest": group.youngest_months, "oldest": group.oldest}
            yield Caution("checks.name-of-other-ages", rows.place(row), name=group.group, **ages)


def _fractions(rows: Rows, groups: Sequence[Group]) -> Iterator[Caution]:
    """Rows whose CD4% seems to be a fraction, such as 0.27 for 27%."""
    for row, group in enumerate(groups):
        for column in _CD4_PCT_COLUMNS:
            if 0 < (getattr(group, column) or 0) < 1:
                yield Caution("checks.cd4-as-fraction", rows.place(row), column=column)


def _unused_resistance(rows: Rows, groups: Sequence[Group]) -> Iterator[Caution]:
    """Rows that give a share resistant for children who are not failing."""
    for row, group in enumerate(groups):
        if group.resistant_share and group.status != "failing":
            yield Caution("checks.resistance-unused", rows.place(row))
