"""The keys for who enters, in a cohort or in the years of a budget, and for their follow-up."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, nan
from pathlib import Path
from statistics import NormalDist
from typing import Annotated, Any

from cepac._kernel import LABELS
from cepac.messages import Caution, Place
from cepac.scenario.schema.disease import Cd4
from cepac.scenario.schema.group_ages import OTHER_AGE_COLUMNS, in_months
from cepac.scenario.schema.quantities import CD4_COUNT, Interval, Share, items
from cepac.scenario.sections import IN_MONTHS, Plausible, Section, headcount, unlisted
from cepac.tables.cells import (
    CD4_PCT,
    MONTHS,
    NAME,
    SHARE,
    TEXT,
    CellError,
    Label,
    Number,
    shown,
)
from cepac.tables.rows import SOURCE, Rows, TableLayout
from cepac.tables.table import ItemsKind, Table, TableKind

AFTER_ART_START = ("suppressed", "failing", "lost")
_MONTHS_ON_ART = 24  # the kernel's default


class _Status(Label):
    def read(self, cell: Any, mark: str | None = "") -> str:
        if re.fullmatch(
            r"(already |currently )?(on[ _-]?)?(art|arvs?|treatment)", str(cell).strip().lower()
        ):
            raise CellError.coded("inputs.status-on-art", status=shown(cell))
        return super().read(cell, mark)


_STATUS = _Status(LABELS["status"], {name.replace("_", " "): name for name in LABELS["status"]})
_COLUMNS: dict[str, Number | Label] = {
    "group": TEXT,
    "children": Number("a number of children", is_head_count=True),
    "youngest_months": MONTHS,
    "oldest_months": MONTHS,
    "status": _STATUS,
    "regimen": NAME,
    "months_on_art": MONTHS,
    "resistant_share": SHARE,
    **dict.fromkeys(("cd4_pct", "cd4_pct_sd"), CD4_PCT),
    **dict.fromkeys(("cd4_count", "cd4_count_sd"), CD4_COUNT),
    **dict.fromkeys(("cd4_pct_lowest", "cd4_pct_highest"), CD4_PCT),
    **dict.fromkeys(("past_event_share", "acutely_ill_share", "past_failure_share"), SHARE),
    "hiv_share": SHARE,
}


def _default(column: str, row: Mapping[str, Any]) -> Any:
    """The value of a group's empty cell: NaN if its children differ, None if it has none."""
    youngest, status = row.get("youngest_months", 0), row.get("status")
    is_from_cd4_section = not row.keys() & {"cd4_pct", "cd4_count"} and row.get("hiv_share", 1)
    match column:
        case "oldest_months":
            return youngest
        case "months_on_art" if status in AFTER_ART_START:
            is_same_for_all = youngest >= min(row.get("oldest_months", youngest), _MONTHS_ON_ART)
            return min(youngest, _MONTHS_ON_ART) if is_same_for_all else nan
        case "resistant_share" if status != "failing":
            return None
        case "cd4_pct" | "cd4_pct_sd" if is_from_cd4_section:
            return nan
        case "cd4_pct_sd" | "cd4_count_sd" if column.removesuffix("_sd") in row:
            return 0.0
        case "status" | "regimen":
            return None
    return getattr(Group, column)


class _GroupsKind(ItemsKind):
    def read(self, given: Any, folder: Path, place: Place) -> Rows:
        columns = {**_COLUMNS, **OTHER_AGE_COLUMNS}
        typed = replace(self.layout, columns=columns, may_be_blank=tuple(columns))
        rows = in_months(typed.read(given, folder, place))
        in_order = {name: rows.cells[name] for name in (*_COLUMNS, SOURCE) if name in rows.cells}
        return replace(rows, cells=in_order, cautions=(*rows.cautions, *_empty_size_cautions(rows)))


def _empty_size_cautions(rows: Rows) -> Iterator[Caution]:
    sizes = rows.cells.get("children", ())
    if None in sizes and any(sizes):
        yield Caution("inputs.group-without-size", rows.place(sizes.index(None)))


GROUPS = _GroupsKind(
    columns=TableLayout(
        _COLUMNS,
        [],
        tuple(name for name in _COLUMNS if name not in ("youngest_months", "children")),
        synonyms=dict.fromkeys(("n", "number_of_children"), "children")
        | dict.fromkeys(("age_band", "age_range"), "age_group"),
        refuses_unknown=True,
    ),
    default=_default,
)


@dataclass(frozen=True)
class TruncatedNormal:
    mean: float
    sd: float
    lowest: float
    highest: float

    @property
    def share_within_limits(self) -> float:
        if not self.sd:
            return float(self.lowest <= self.mean <= self.highest)
        normal = NormalDist(self.mean, self.sd)
        return normal.cdf(self.highest) - normal.cdf(self.lowest)


@dataclass(frozen=True, kw_only=True)
class Group:
    """One row of `cohort.groups`."""

    group: str = "all"
    children: float = 1
    youngest_months: int = 0
    oldest_months: int | None = None
    status: str = ""
    regimen: str = ""
    months_on_art: int | None = None
    resistant_share: float = 0
    cd4_pct: float | None = None
    cd4_pct_sd: float | None = None
    cd4_count: float | None = None
    cd4_count_sd: float | None = None
    cd4_pct_lowest: float | None = None
    cd4_pct_highest: float | None = None
    past_event_share: float = 0
    acutely_ill_share: float = 0
    past_failure_share: float = 0
    hiv_share: float = 1

    @property
    def oldest(self) -> int:
        return self.youngest_months if self.oldest_months is None else self.oldest_months

    def cd4(self, shared: Cd4) -> TruncatedNormal:
        """CD4 at entry, in the unit that the row gives."""
        lowest = -inf if self.cd4_pct_lowest is None else self.cd4_pct_lowest
        highest = inf if self.cd4_pct_highest is None else self.cd4_pct_highest
        if self.cd4_count is not None and (line := shared.count_at_age_5):
            limits = (line.intercept + line.cells_per_point * pct for pct in (lowest, highest))
            return TruncatedNormal(self.cd4_count, self.cd4_count_sd or 0, *limits)
        if self.cd4_pct is not None:
            return TruncatedNormal(self.cd4_pct, self.cd4_pct_sd or 0, lowest, highest)
        sd = shared.sd_pct if self.cd4_pct_sd is None else self.cd4_pct_sd
        return TruncatedNormal(shared.mean_pct, sd, lowest, highest)


def groups_in(table: Table) -> list[Group]:
    return [Group(**row) for row in items(table)]


class Cohort(Section):
    entry_age_months: Annotated[
        int, Number("whole months under the age of 5", high=59, whole=True)
    ] = 0
    """Age at entry: every child enters at this age, unless there are `groups`."""
    female_share: Annotated[Share, Plausible(0.3, 0.7, also=(0, 1))]
    """Share of girls: sex changes only the risk of non-AIDS death."""
    exposed: bool = False
    """Exposed cohort: if true, children are born to mothers with HIV, and only some get it."""
    groups: Annotated[Table, GROUPS] | None = None
    """Who enters: rows of children of any age, in months or years, with their status and CD4."""
    follow_up_months: Annotated[Interval, Plausible(6, 1_200, IN_MONTHS)] | None = None
    """Length of follow-up: from each child's entry, unless `end_age_months` comes first."""
    weighted_sampling: bool | None = None
    """Sample the infected more often: by default, if `hiv_share` makes infection rare."""

    @cached_property
    def rows(self) -> list[Group]:
        """The groups who enter. Without `groups`, there is one, aged `entry_age_months`."""
        if self.groups is None:
            return [Group(youngest_months=self.entry_age_months)]
        return groups_in(self.groups)

    @property
    def youngest_months(self) -> int:
        return min(row.youngest_months for row in self.rows)

    @property
    def oldest_months(self) -> int:
        return max(row.oldest for row in self.rows)

    @property
    def group_shares(self) -> dict[str, float]:
        """The share of the children in each named group. Empty without `groups`."""
        shares: dict[str, float] = {}
        total = sum(row.children for row in self.rows)
        for row in self.rows if self.groups else ():
            shares[row.group] = shares.get(row.group, 0) + row.children / total
        return shares


YEAR_FROM = "year_from"
_YEAR = Number("a calendar year", 1980, 2200, whole=True)
_BUDGET_YEARS = Number("a number of years", 1, 50, whole=True)
_BIRTHS = Number("a number of births", 1, is_head_count=True)
_DEATHS = Number("a number of deaths", is_head_count=True)
_UPTAKE = TableKind("share", SHARE, {YEAR_FROM: _YEAR}, synonyms=("uptake",), refuses_unknown=True)


class BudgetSettings(Section):
    start_year: Annotated[int, _YEAR]
    """First year of the budget: the children of `cohort.groups` enter as it begins."""
    years: Annotated[int, _BUDGET_YEARS, Plausible(1, 20)] = 5
    """Length of the budget: in calendar years."""
    yearly_entrants: Annotated[Table, GROUPS] | None = None
    """Children who join each year: rows like `cohort.groups`. A twelfth enter each month."""
    yearly_births: Annotated[float, _BIRTHS, headcount(100)] | None = None
    """Births each year: for a cohort of births, in place of groups and entrants."""
    uptake: Annotated[Table, _UPTAKE] | None = None
    """Roll-out: the share of children whom a new strategy has reached. By default, all at once."""
    reference_hiv_deaths: Annotated[float, _DEATHS] = unlisted(0.0)
    """HIV deaths to compare with: at 0 to 14 in the first year. They change no result."""

    @property
    def calendar_years(self) -> range:
        return range(self.start_year, self.start_year + self.years)

    @property
    def entrants(self) -> list[Group]:
        return groups_in(self.yearly_entrants) if self.yearly_entrants else []

    @property
    def uptake_by_year(self) -> list[float]:
        """The share of children whom a new strategy reaches in each year: 0 before it starts."""
        if self.uptake is None:
            return [1.0] * self.years
        first_year = min(self.uptake.edges(YEAR_FROM), default=self.start_year)
        shares = self.uptake.at(year_from=self.calendar_years).tolist()
        by_year = zip(self.calendar_years, shares, strict=True)
        return [share if year >= first_year else 0.0 for year, share in by_year]
