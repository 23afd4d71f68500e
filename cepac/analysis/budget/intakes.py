"""Who is in a budget: the real numbers of children, when they enter, and their scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from cepac._typing import Array
from cepac.messages import Fault, InputError, Message, Place
from cepac.scenario.changes import Change, Entry
from cepac.scenario.countries.figures import country_of
from cepac.scenario.inputs import draft_of, place_of, place_of_scenario, with_entries
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.cohort import BudgetSettings
from cepac.tables.table import Table

IntakeKind = Literal["groups", "entrants", "births"]
KEYS = {"groups": "cohort.groups", "entrants": "budget.yearly_entrants"}
_ROUNDED_SHARES = 1.02  # the most that shares add up to


@dataclass(frozen=True)
class Intake:
    """Children who are simulated as one cohort, and then scaled to their real number."""

    kind: IntakeKind
    entering: Array  # real children at the start of each calendar month
    scenario: Scenario  # whose strategies follow them for the budget's months

    def weights(self, uptake: list[float]) -> Array:
        """The children in each month since a strategy reached them, as [month, calendar year].

        A child who enters is reached at once with the year's share. As uptake rises, that further
        share of all who entered earlier is reached, except among births: what a strategy does
        around birth cannot be made up for later.
        """
        reached = self.entering * np.repeat(uptake, 12)
        if self.kind != "births":
            entered_earlier = (self.entering.cumsum() - self.entering)[::12]
            reached[::12] += entered_earlier * np.diff(uptake, prepend=0)
        months = len(reached)
        shifted = [np.pad(reached, (later, 0))[:months] for later in range(months)]
        return np.reshape(shifted, (months, -1, 12)).sum(axis=2)

    def description(self, strategy: Scenario) -> Message:
        """The intake's size and sort of children, as in "500 entrants a year"."""
        yearly = self.entering.reshape(-1, 12).sum(axis=1)
        if self.kind == "groups":
            year = budget_of(strategy).start_year
            return Message("budget.children-at-start", children=yearly[0], year=year)
        if self.kind == "entrants":
            return Message("budget.yearly-entrants", children=yearly[0])
        code = "budget.all-births" if _is_of_all_births(strategy) else "budget.exposed-births"
        code = code if strategy.values.cohort.exposed else "budget.births-with-hiv"
        return Message(code, children=yearly.mean())


def budget_of(scenario: Scenario) -> BudgetSettings:
    if not scenario.values.budget:
        raise InputError.coded("budget.no-start-year", place_of_scenario(scenario))
    return scenario.values.budget


def intakes_of(scenario: Scenario) -> list[Intake]:
    """The cohorts that a budget simulates. Every strategy must have the same years and children."""
    by_name = {name: scenario.strategy(name) for name in scenario.strategies}
    first = by_name[scenario.strategies[0]]
    for strategy in by_name.values():
        place = place_of_scenario(strategy)
        if budget_of(strategy).calendar_years != budget_of(scenario).calendar_years:
            raise InputError.coded("budget.different-years", place)
        left, right = _monthly_entrants(strategy), _monthly_entrants(first)
        if left.keys() != right.keys() or not all(np.allclose(left[k], right[k]) for k in left):
            raise InputError.coded("budget.different-children", place, first=first.name)
    return [
        Intake(kind, entering, _intake_scenario(scenario, by_name, kind))
        for kind, entering in _monthly_entrants(first).items()
    ]


def tables_of(scenario: Scenario) -> dict[IntakeKind, Table]:
    """The tables of children that a scenario gives, by the kind of intake."""
    tables: dict[IntakeKind, Table | None] = {
        "groups": scenario.values.cohort.groups,
        "entrants": budget_of(scenario).yearly_entrants,
    }
    return {kind: table for kind, table in tables.items() if table}


def _monthly_entrants(scenario: Scenario) -> dict[IntakeKind, Array]:
    months = 12 * budget_of(scenario).years
    shares = {"groups": np.arange(months) == 0, "entrants": np.full(months, 1 / 12)}
    if tables := tables_of(scenario):
        return {kind: head_count(table) * shares[kind] for kind, table in tables.items()}
    return {"births": np.repeat(_yearly_births(scenario), 12) / 12}


def head_count(table: Table) -> float:
    rows = table.rows
    children: Sequence[Any] = rows.cells.get("children", [None])
    if None in children:
        raise InputError.coded("budget.no-head-count", rows.place(children.index(None)))
    if sum(children) <= _ROUNDED_SHARES and any(number % 1 for number in children):
        raise InputError.coded("budget.like-shares", rows.origin, total=sum(children))
    return float(sum(children))


def _yearly_births(scenario: Scenario) -> list[float]:
    cohort, budget = scenario.values.cohort, budget_of(scenario)
    if budget.yearly_births is not None:
        if cohort.entry_age_months:
            place = place_of(scenario, "budget.yearly_births")
            raise InputError.coded("budget.not-from-birth", place, months=cohort.entry_age_months)
        return [budget.yearly_births] * budget.years
    if not _is_of_all_births(scenario):
        code = "budget.only-exposed-births" if cohort.exposed else "budget.no-children"
        raise InputError.coded(code, place_of_scenario(scenario))
    if not (country := country_of(scenario)):
        raise InputError.coded("budget.no-births", place_of_scenario(scenario))
    return [country.births(year) for year in budget.calendar_years]


def _is_of_all_births(scenario: Scenario) -> bool:
    values = scenario.values
    return bool(values.cohort.exposed and values.mother and values.mother.hiv_share < 1)


def _intake_scenario(
    scenario: Scenario, by_name: Mapping[str, Scenario], kind: IntakeKind
) -> Scenario:
    """A scenario in which each strategy's cohort is one intake, followed to the budget's end."""
    draft = draft_of(scenario)
    strategies = {
        name: [*draft.strategies[name], *_intake_changes(s, kind)] for name, s in by_name.items()
    }
    followed = with_entries(scenario, draft.entries, strategies)
    try:
        for name in strategies:
            followed.strategy(name)
    except InputError as error:
        place, intake = place_of_scenario(scenario), KEYS.get(kind) or Message("budget.births")
        about = {"intake": intake, "years": budget_of(scenario).years}
        faults = (Fault("budget.cannot-follow", place, cause=f, **about) for f in error.faults)
        raise InputError(*faults) from None
    return followed


def _intake_changes(strategy: Scenario, kind: IntakeKind) -> list[Change]:
    """The changes that make a strategy's cohort one intake, followed to the budget's end."""
    values, months = strategy.values, 12 * budget_of(strategy).years
    cohort = replace(values.cohort, groups=tables_of(strategy).get(kind), follow_up_months=months)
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
    """A schedule of tests, less those that no child reaches, which a scenario would refuse."""
    rows = table.rows
    reached = [
        number
        for number, test in enumerate(rows.records())
        if test.get("age_months", ages[0]) in ages
        and test.get("months_since_entry", 0) < min(months, len(ages))
    ]
    cells = {name: tuple(column[n] for n in reached) for name, column in rows.cells.items()}
    numbers = tuple(rows.row_numbers[number] for number in reached)
    return Table(table.kind, replace(rows, cells=cells, row_numbers=numbers))
