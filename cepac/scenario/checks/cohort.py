"""Faults in the rows of `cohort.groups`."""

from collections.abc import Iterator, Sequence

from cepac import limits
from cepac.messages import InputError, suggest
from cepac.scenario.inputs import Inputs
from cepac.scenario.schema.cohort import AFTER_ART_START, Group
from cepac.scenario.schema.values import Values
from cepac.tables.rows import Rows
from cepac.tables.table import is_total

_LEAST_WITHIN_LIMITS = 0.001  # of the normal, or drawing again would take too long


def check(scenario: Inputs[Values]) -> None:
    values, cohort = scenario.values, scenario.values.cohort
    if not cohort.groups:
        return
    rows = cohort.groups.rows
    if cohort.exposed:
        raise InputError(
            f"{rows.origin}: an exposed cohort enters at birth, so it has no groups. Set "
            "cohort.exposed to false, and give hiv_share for children who may not have HIV."
        )
    check_rows(rows, cohort.rows, values)


def check_rows(rows: Rows, groups: Sequence[Group], values: Values) -> None:
    """Refuse faults in the rows of `cohort.groups`, or of another table like it."""
    if not any(row.children for row in groups):
        raise InputError(f"{rows.origin}: no row has any children. Give some a number above 0.")
    if len(rows) > limits.GROUP_ROWS or len({row.group for row in groups}) > limits.GROUP_NAMES:
        raise InputError(
            f"{rows.origin}: the limits are {limits.GROUP_ROWS:,} rows and {limits.GROUP_NAMES} "
            "names of groups. Merge rows, or let several share a name."
        )
    for number, row in enumerate(groups):
        for faults in (_of_ages, _of_art, _of_cd4):
            if fault := next(faults(row, values), None):
                raise InputError(f"{rows.place(number)}: {fault}")


def _of_ages(row: Group, values: Values) -> Iterator[str]:
    if is_total(row.group):
        yield "a row of totals would count the children twice. Delete it, or rename the group."
    if row.oldest < row.youngest_months:
        yield (
            f"oldest_months, {row.oldest}, is below youngest_months, {row.youngest_months}. "
            "Swap them."
        )
    if row.oldest >= values.end_age_months:
        yield (
            f"children of {row.oldest} months cannot enter a run that ends at "
            f"{values.end_age_months} months. Raise end_age_months, or lower their age."
        )


def _of_art(row: Group, values: Values) -> Iterator[str]:
    if row.status not in AFTER_ART_START and (row.regimen or row.months_on_art):
        yield (
            "regimen and months_on_art are for children who have started ART. Leave them empty, "
            f"or give a status among {', '.join(AFTER_ART_START)}."
        )
    if row.status in ("suppressed", "failing") and not values.lines:
        yield f"{row.status} children are on ART, and there is none. Give art.lines."
    if row.status not in ("", "not_in_care") and not values.care:
        yield f"the status {row.status} needs care. Set a key under [care], or use not_in_care."
    if row.regimen and row.regimen not in values.lines:
        yield (
            f"the regimen '{row.regimen}' is not among art.lines. Add it there, or name another. "
            f"{suggest(row.regimen, values.lines)}"
        )
    if (row.months_on_art or 0) > row.youngest_months:
        yield (
            f"a child of {row.youngest_months} months cannot have had {row.months_on_art} "
            "months_on_art. Lower that, or give the younger children a row of their own."
        )


def _of_cd4(row: Group, values: Values) -> Iterator[str]:
    has_pct = (row.cd4_pct, row.cd4_pct_sd) != (None, None)
    has_count = (row.cd4_count, row.cd4_count_sd) != (None, None)
    conversion = values.cd4.count_at_age_5
    if has_pct and has_count:
        yield "CD4 is given in both units. Keep cd4_pct and cd4_pct_sd, or the two of the count."
    if row.cd4_pct is None and row.cd4_count is None:
        if has_count:
            yield "cd4_count_sd needs its mean. Give cd4_count."
        if row.oldest > 0 and row.hiv_share > 0:
            yield "[cd4] describes newborns. For older children, give cd4_pct or cd4_count."
    if has_count and not (conversion and conversion.cells_per_point):
        yield (
            "a count needs cd4.count_at_age_5, which links it to CD4%. Add that, extend the "
            "bundled 'lifetime', or give cd4_pct."
        )
    if row.cd4(values.cd4).share_within_limits < _LEAST_WITHIN_LIMITS:
        yield (
            "almost no CD4 of that mean and SD lies from cd4_pct_lowest to cd4_pct_highest. "
            "Check their order and unit, or widen them."
        )
