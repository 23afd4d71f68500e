"""Faults and cautions on who enters the model: the cohort's groups, and a budget's entrants."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from cepac import limits
from cepac.messages import Caution, Fault, suggest
from cepac.scenario.checks.groups import group_cautions
from cepac.scenario.inputs import Inputs, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.schema.cohort import AFTER_ART_START, YEAR_FROM, BudgetSettings, Group
from cepac.scenario.schema.values import Values
from cepac.tables.rows import Rows
from cepac.tables.table import is_total

_RULE_OF_COLUMN = {
    "acutely_ill_share": ("acute_illness",),
    "past_failure_share": ("art", "past_failure"),
}
_LEAST_WITHIN_LIMITS = 0.001  # of the normal, or rejection sampling would take too long
_GROUPS, _BIRTHS, _ENTRANTS = "cohort.groups", "budget.yearly_births", "budget.yearly_entrants"


def faults(scenario: Inputs[Values]) -> Iterator[Fault]:
    values, cohort = scenario.values, scenario.values.cohort
    if cohort.groups and cohort.exposed:
        yield Fault("checks.exposed-groups", cohort.groups.rows.origin, related="cohort.exposed")
    elif cohort.groups:
        yield from _group_faults(cohort.groups.rows, cohort.rows, values)
    elif (end := values.end_age_months) <= (entry := cohort.entry_age_months):
        yield Fault("checks.early-end", place_of(scenario, "end_age_months"), end=end, entry=entry)
    if not (budget := values.budget):
        return
    if budget.yearly_births is not None and budget.yearly_entrants:
        yield Fault("checks.births-and-entrants", place_of(scenario, _BIRTHS), related=_ENTRANTS)
    elif budget.yearly_births is not None and cohort.groups and not cohort.exposed:
        yield Fault("checks.births-and-groups", place_of(scenario, _BIRTHS), related=_GROUPS)
    elif budget.yearly_entrants and cohort.exposed:
        yield Fault("checks.exposed-entrants", place_of(scenario, _ENTRANTS), related=_BIRTHS)
    elif budget.yearly_entrants:
        yield from _group_faults(budget.yearly_entrants.rows, budget.entrants, values)
    yield from _uptake_faults(budget)


def _group_faults(rows: Rows, groups: Sequence[Group], values: Values) -> Iterator[Fault]:
    """Faults in a table of groups. A row gives at most one each on its ages, ART and CD4."""
    if not any(group.children for group in groups):
        yield Fault("checks.no-children", rows.origin)
    most_rows, most_names = limits.GROUP_ROWS, limits.GROUP_NAMES
    if len(rows) > most_rows or len({group.group for group in groups}) > most_names:
        yield Fault("checks.too-many-groups", rows.origin, rows=most_rows, names=most_names)
    for row, group in enumerate(groups):
        if is_total(group.group):
            yield Fault("checks.total-as-group", rows.place(row))
            continue
        for check in (_age_faults, _art_faults, _cd4_faults):
            for fault in islice(check(group, values), 1):
                yield fault.changed(place=rows.place(row))


def _age_faults(group: Group, values: Values) -> Iterator[Fault]:
    youngest, oldest, end = group.youngest_months, group.oldest, values.end_age_months
    if oldest < youngest:
        yield Fault("checks.group-ages-swapped", oldest=oldest, youngest=youngest)
    if oldest >= end:
        yield Fault("checks.group-too-old", oldest=oldest, end=end, related="end_age_months")


def _art_faults(group: Group, values: Values) -> Iterator[Fault]:
    status, regimen, lines = group.status, group.regimen, values.lines
    if status not in AFTER_ART_START and (regimen or group.months_on_art):
        yield Fault("checks.art-not-started", statuses=AFTER_ART_START)
    if status in ("suppressed", "failing") and not lines:
        yield Fault("checks.status-needs-art", status=status, related="art.lines")
    if status not in ("", "not_in_care") and not values.care:
        yield Fault("checks.status-needs-care", status=status, related="care")
    if regimen and regimen not in lines and set(lines) <= values.regimens.keys():
        hint = suggest(regimen, lines)
        yield Fault("checks.regimen-not-a-line", name=regimen, hint=hint, related="art.lines")
    if (months := group.months_on_art or 0) > group.youngest_months:
        yield Fault("checks.art-before-birth", age=group.youngest_months, months=months)


def _cd4_faults(group: Group, values: Values) -> Iterator[Fault]:
    has_pct = (group.cd4_pct, group.cd4_pct_sd) != (None, None)
    has_count = (group.cd4_count, group.cd4_count_sd) != (None, None)
    conversion = values.cd4.count_at_age_5
    if has_pct and has_count:
        yield Fault("checks.cd4-in-both-units")
    if group.cd4_pct is None and group.cd4_count is None:
        if has_count:
            yield Fault("checks.sd-without-mean")
        if group.oldest > 0 and group.hiv_share > 0:
            yield Fault("checks.group-needs-cd4")
    if has_count and not (conversion and conversion.cells_per_point):
        yield Fault("checks.count-needs-conversion", related="cd4.count_at_age_5")
    if group.cd4(values.cd4).share_within_limits < _LEAST_WITHIN_LIMITS:
        yield Fault("checks.cd4-outside-limits")


def _uptake_faults(budget: BudgetSettings) -> Iterator[Fault]:
    if not (budget.uptake and budget.uptake.edges(YEAR_FROM)):
        return
    rows, years = budget.uptake.rows, budget.calendar_years
    outside = {row: year for row, year in enumerate(rows.cells[YEAR_FROM]) if year not in years}
    for row, year in outside.items():
        span = {"first": years[0], "last": years[-1], "keys": ("budget.start_year", "budget.years")}
        yield Fault("checks.uptake-year", rows.place(row), year=year, **span)
    for year, (before, share) in zip(years[1:], pairwise(budget.uptake_by_year), strict=True):
        if share < before and not outside:
            place = rows.place(rows.cells[YEAR_FROM].index(year))
            yield Fault("checks.uptake-falls", place, before=before, share=share, year=year)


def cautions(scenario: Inputs[Values]) -> Iterator[Caution]:
    values, groups = scenario.values, scenario.values.cohort.rows
    in_care = [
        group.status != "not_in_care" if group.status else values.entry_share for group in groups
    ]
    entry_place, table = place_of(scenario, "care.entry_share"), values.cohort.groups
    if values.care and not (any(in_care) or values.care.finds_children or values.tests):
        yield Caution("checks.care-unreachable", entry_place)
    if values.tests and min(in_care) == 1:
        yield Caution("checks.groups-in-care" if table else "checks.all-in-care", entry_place)
    for given in filter(None, (table, values.budget.yearly_entrants if values.budget else None)):
        yield from group_cautions(given)
        for column, key in _RULE_OF_COLUMN.items():
            if any(given.rows.cells.get(column, ())) and not values.is_on(key):
                yield Caution("checks.rule-off", given.rows.origin, column=column, key=dotted(key))
