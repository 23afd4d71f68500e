"""The roll-out behind a budget's figures, in words."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby

from cepac.analysis.budget.intakes import budget_of
from cepac.messages import Message
from cepac.scenario.checks.economics import comparator_of
from cepac.scenario.scenario import Scenario


def roll_out_notes(scenario: Scenario, shown: Mapping[str, str] | None = None) -> list[Message]:
    """The share of children whom each new strategy has reached, by year.

    `shown` has the only strategies to speak of, each with its name in a sentence.
    """
    if not scenario.strategies[1:]:
        return []
    comparator = comparator_of(scenario) or scenario.strategies[0]
    rivals = [name for name in scenario.strategies if name != comparator]
    plans = {name: budget_of(scenario.strategy(name)) for name in rivals}
    by_uptake = defaultdict(list)
    for name, label in (shown or {name: name for name in rivals}).items():
        by_uptake[tuple(plans[name].uptake_by_year)].append(label)
    is_shared = rivals[1:] and len({tuple(plan.uptake_by_year) for plan in plans.values()}) == 1
    notes, year = [], plans[rivals[0]].start_year
    for shares, names in by_uptake.items():
        who = Message("budget.each-new-strategy") if is_shared else names
        if min(shares) == 1:
            notes.append(Message("budget.full-uptake", names=who, year=year))
        else:
            steps = _steps(shares, year)
            notes.append(Message("budget.partial-uptake", names=who, steps=steps))
    return notes


def _steps(shares: Sequence[float], year: int) -> list[Message]:
    """Each share with its first year, as in `10% in 2027` or, if it lasts, `80% from 2028`."""
    steps = []
    for share, run in groupby(shares):
        years = len(list(run))
        code = "budget.uptake-from" if years > 1 else "budget.uptake-in"
        steps.append(Message(code, percent=100 * share, year=year))
        year += years
    return steps
