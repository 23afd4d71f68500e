"""Who is in a budget: the real numbers of children, when they enter, and their scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from cepac._typing import Array
from cepac.messages import InputError, Place
from cepac.scenario.changes import Change, Entry
from cepac.scenario.countries import country_of
from cepac.scenario.inputs import draft_of, place_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.budget import BudgetSettings
from cepac.scenario.schema.values import Values
from cepac.tables.table import Table

Who = Literal["groups", "entrants", "births"]
KEYS = {"groups": "cohort.groups", "entrants": "budget.yearly_entrants"}
_ROUNDED_SHARES = 1.02  # the most that shares add up to


@dataclass(frozen=True)
class Intake:
    """Children who are simulated as one cohort, and then scaled to their real number."""

    who: Who
    entering: Array  # real children at the start of each calendar month
    scenario: Scenario  # whose strategies follow them for the budget's months

    def weights(self, uptake: list[float]) -> Array:
        """[month since being reached, year]: the children who are in that month in that year.

        A child who enters is reached at once with the year's share. As uptake rises, that further
        share of all who entered earlier is reached, except among births: what a strategy does
        around birth cannot be made up for later.
        """
        reached = self.entering * np.repeat(uptake, 12)
        if self.who != "births":
            entered_earlier = (self.entering.cumsum() - self.entering)[::12]
            reached[::12] += entered_earlier * np.diff(uptake, prepend=0)
        months = len(reached)
        shifted = [np.pad(reached, (later, 0))[:months] for later in range(months)]
        return np.reshape(shifted, (months, -1, 12)).sum(axis=2)


def settings_of(scenario: Scenario) -> BudgetSettings:
    if not scenario.values.budget:
        raise InputError(
            f"{scenario.name}: a budget needs its first calendar year. Give budget.start_year, "
            "as in --set budget.start_year=2027."
        )
    return scenario.values.budget


def intakes_of(scenario: Scenario) -> list[Intake]:
    """Of a scenario with one strategy or more, which must all be for the same children."""
    years, strategies = settings_of(scenario).calendar_years, scenario.strategies
    by_name = {name: scenario.strategy(name) for name in strategies}
    first = by_name[strategies[0]]
    for own in by_name.values():
        if settings_of(own).calendar_years != years:
            raise InputError(
                f"{own.name}: all strategies share a budget's years. Set budget.start_year and "
                "budget.years outside the strategies. To start one later, give it a budget.uptake."
            )
        _refuse_other_children(own, first)
    return [
        Intake(who, entering, _followed(scenario, by_name, who))
        for who, entering in _entering(first).items()
    ]


def _refuse_other_children(own: Scenario, first: Scenario) -> None:
    ours, theirs = _entering(own), _entering(first)
    if ours.keys() != theirs.keys() or not all(np.allclose(ours[w], theirs[w]) for w in ours):
        raise InputError(
            f"{own.name}: its numbers of children differ from those of {first.name}, so the costs "
            "and deaths of some would be counted under one alone. A strategy may describe the "
            "children differently, but must keep the totals of cohort.groups, "
            "budget.yearly_entrants and the births. Children whom it does not find are not_in_care."
        )


def rows_of(values: Values) -> dict[Who, Table]:
    assert values.budget
    tables: dict[Who, Table | None] = {
        "groups": values.cohort.groups,
        "entrants": values.budget.yearly_entrants,
    }
    return {who: table for who, table in tables.items() if table}


def _entering(scenario: Scenario) -> dict[Who, Array]:
    months = 12 * settings_of(scenario).years
    shares = {"groups": np.arange(months) == 0, "entrants": np.full(months, 1 / 12)}
    if tables := rows_of(scenario.values):
        return {who: head_count(table) * shares[who] for who, table in tables.items()}
    return {"births": np.repeat(_yearly_births(scenario), 12) / 12}


def head_count(table: Table) -> float:
    rows = table.rows
    children: Sequence[Any] = rows.cells.get("children", [None])
    if None in children:
        raise InputError(
            f"{rows.place(children.index(None))}: a budget needs the real number of children in "
            "each row. Fill in the column children, with 0 for none."
        )
    if sum(children) <= _ROUNDED_SHARES and any(number % 1 for number in children):
        raise InputError(
            f"{rows.origin}: children adds up to {sum(children):.6g}, so it seems to hold shares. "
            "A budget needs real numbers: multiply them by the children in your programme."
        )
    return float(sum(children))


def _yearly_births(scenario: Scenario) -> list[float]:
    values, budget = scenario.values, settings_of(scenario)
    if values.cohort.entry_age_months and budget.yearly_births is not None:
        raise InputError(
            f"{place_of(scenario, 'budget.yearly_births')}: the children enter at "
            f"{values.cohort.entry_age_months} months, and not at birth. Describe them in "
            "budget.yearly_entrants instead."
        )
    if budget.yearly_births is not None:
        return [budget.yearly_births] * budget.years
    if not values.cohort.exposed:
        raise InputError(
            f"{scenario.name}: a budget needs real numbers of children. Give cohort.groups with "
            "its column children, budget.yearly_entrants, or budget.yearly_births."
        )
    if not is_of_all_births(values):
        raise InputError(
            f"{scenario.name}: the cohort has only the infants of mothers with HIV, so a "
            "country's births do not apply. Give their number as budget.yearly_births, or give "
            "mother.hiv_share to make it a cohort of all births."
        )
    if not (country := country_of(scenario)):
        raise InputError(
            f"{scenario.name}: a budget needs the number of births. Give budget.yearly_births, "
            "or name a country."
        )
    return [country.births(year) for year in budget.calendar_years]


def is_of_all_births(values: Values) -> bool:
    return bool(values.cohort.exposed and values.mother and values.mother.hiv_share < 1)


def _followed(scenario: Scenario, by_name: Mapping[str, Scenario], who: Who) -> Scenario:
    """The scenario with these children as each strategy's cohort, for the budget's months."""
    draft = draft_of(scenario)
    strategies = {
        name: [*draft.strategies[name], *_changes(own.values, who)] for name, own in by_name.items()
    }
    followed = Scenario(scenario.name, draft.entries, strategies, scenario.edition)
    try:
        for name in strategies:
            followed.strategy(name)
    except InputError as error:
        years = settings_of(scenario).years
        raise InputError(f"Following {KEYS.get(who, who)} for {years} years: {error}") from None
    return followed


def _changes(values: Values, who: Who) -> list[Change]:
    assert values.budget
    months = 12 * values.budget.years
    cohort = replace(values.cohort, groups=rows_of(values).get(who), follow_up_months=months)
    changed = {"budget": None, "cohort.groups": cohort.groups, "cohort.follow_up_months": months}
    ages = range(cohort.youngest_months, replace(values, cohort=cohort).last_age_months)
    if values.testing:
        changed["testing.schedule"] = _tests_within(values.testing.schedule, ages, months)
    if values.mother and values.mother.tests:
        changed["mother.tests"] = _tests_within(values.mother.tests, ages, months)
    return [
        Change(tuple(key.split(".")), Entry(new, Place.of(origin="budget")))
        for key, new in changed.items()
    ]


def _tests_within(table: Table, ages: range, months: int) -> Table:
    """Without the tests that none of these children can have, which a scenario refuses."""
    rows = table.rows
    kept = [
        number
        for number, test in enumerate(rows.records())
        if test.get("age_months", ages[0]) in ages
        and test.get("months_since_entry", 0) < min(months, len(ages))
    ]
    cells = {name: tuple(own[number] for number in kept) for name, own in rows.cells.items()}
    numbers = tuple(rows.row_numbers[number] for number in kept)
    return Table(table.kind, replace(rows, cells=cells, row_numbers=numbers))
