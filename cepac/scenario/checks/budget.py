"""Faults in the keys under [budget]."""

from itertools import pairwise

from cepac.messages import InputError
from cepac.scenario.checks.cohort import check_rows
from cepac.scenario.inputs import Inputs, place_of
from cepac.scenario.schema.budget import YEAR_FROM, BudgetSettings
from cepac.scenario.schema.values import Values


def check(scenario: Inputs[Values]) -> None:
    values = scenario.values
    if not (budget := values.budget):
        return
    if budget.yearly_births is not None and budget.yearly_entrants:
        raise InputError(
            f"{place_of(scenario, 'budget.yearly_births')}: budget.yearly_entrants is given too. "
            "Keep the births for a cohort that starts at birth, or the entrants for cohort.groups."
        )
    if budget.yearly_births is not None and values.cohort.groups:
        raise InputError(
            f"{place_of(scenario, 'budget.yearly_births')}: births take the place of "
            "cohort.groups, which is given too. To add newborns to the groups, give them a row "
            "in budget.yearly_entrants."
        )
    if budget.yearly_entrants:
        if values.cohort.exposed:
            raise InputError(
                f"{place_of(scenario, 'budget.yearly_entrants')}: an exposed cohort enters at "
                "birth, so it has no entrants. Give budget.yearly_births instead."
            )
        check_rows(budget.yearly_entrants.rows, budget.entrants, values)
    _check_uptake(budget)


def _check_uptake(budget: BudgetSettings) -> None:
    if not (budget.uptake and budget.uptake.edges(YEAR_FROM)):
        return
    rows, years = budget.uptake.rows, budget.calendar_years
    for row, year in enumerate(rows.cells[YEAR_FROM]):
        if year not in years:
            raise InputError(
                f"{rows.place(row)}: {year} is outside the budget's years, {years[0]} to "
                f"{years[-1]}. Change the row, or budget.start_year and budget.years."
            )
    for year, (before, share) in zip(years[1:], pairwise(budget.uptake_by_year), strict=True):
        if share < before:
            raise InputError(
                f"{rows.place(rows.cells[YEAR_FROM].index(year))}: uptake falls from {before:g} "
                f"to {share:g} in {year}, but a child who was reached stays so. Give the share "
                "reached by each year, and not the share added in it."
            )
