"""The keys that scale a comparison to a programme's children, by calendar year."""

from typing import Annotated

from cepac.scenario.schema.cohort import GROUPS, Group
from cepac.scenario.schema.quantities import items
from cepac.scenario.sections import Plausible, Section, headcount
from cepac.tables.cells import SHARE, Number
from cepac.tables.table import Table, TableKind

YEAR_FROM = "year_from"
_YEAR = Number("a calendar year", 1980, 2200, whole=True)
_YEARS = Number("a number of years", 1, 50, whole=True)
_BIRTHS = Number("a number of births", 1, is_head_count=True)
_UPTAKE = TableKind(
    "share",
    SHARE,
    {YEAR_FROM: _YEAR},
    synonyms=("uptake",),
    refuses_unknown=True,
)


class BudgetSettings(Section):
    start_year: Annotated[int, _YEAR]
    """First year of the budget: the children of `cohort.groups` enter as it begins."""
    years: Annotated[int, _YEARS, Plausible(1, 20)] = 5
    """Length of the budget: in calendar years."""
    yearly_entrants: Annotated[Table, GROUPS] | None = None
    """Children who join each year: rows like `cohort.groups`. A twelfth enter each month."""
    yearly_births: Annotated[float, _BIRTHS, headcount(100)] | None = None
    """Births each year: for a cohort of births, in place of groups and entrants."""
    uptake: Annotated[Table, _UPTAKE] | None = None
    """Roll-out: the share of children whom a new strategy has reached. By default, all at once."""

    @property
    def calendar_years(self) -> range:
        return range(self.start_year, self.start_year + self.years)

    @property
    def entrants(self) -> list[Group]:
        return [Group(**row) for row in items(self.yearly_entrants)] if self.yearly_entrants else []

    @property
    def uptake_by_year(self) -> list[float]:
        """The share of children whom a new strategy reaches in each year: 0 before it starts."""
        if self.uptake is None:
            return [1.0] * self.years
        first_year = min(self.uptake.edges(YEAR_FROM), default=self.start_year)
        shares = self.uptake.at(year_from=self.calendar_years).tolist()
        by_year = zip(self.calendar_years, shares, strict=True)
        return [share if year >= first_year else 0.0 for year, share in by_year]
