"""Finding the cohort that meets a stated standard error."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from cepac import limits
from cepac.engine.cohort import Cohort
from cepac.messages import InputError, Message, Place, placed
from cepac.scenario.checks.clinical import check_names
from cepac.scenario.scenario import Scenario
from cepac.tables.cells import Number

Precision = float | Mapping[str, float]
Outcome = TypeVar("Outcome")

_CHILDREN = 1_000_000
_PILOT_CHILDREN = 20_000
_MARGIN = 1.25  # a standard error is itself an estimate, and a second try costs more than this
_ERROR = Number("a standard error", low=1e-12)
_PLACE = Place.of(argument="precision")
_ROUNDING = 1e-12  # of an outcome's span


@dataclass(frozen=True)
class StandardError:
    """An observed standard error. One of 0 may only mean that a rare thing has not happened yet.

    If none of n children differs from the rest, then fewer than 3 in n would, with 95% confidence
    (the rule of three). Each differs by at most the span, which bounds the true standard error.
    """

    observed: float
    span: float  # the most by which one child's outcome can differ from another's

    @property
    def is_unknown(self) -> bool:
        return self.observed < self.span * _ROUNDING

    def at_most(self, children: int) -> float:
        return self.span * math.sqrt(3) / children if self.is_unknown else self.observed

    def children_needed(self, children: int, goal: float) -> float:
        shortfall = self.at_most(children) / goal
        return children * (shortfall if self.is_unknown else shortfall**2)


def first_cohort(
    scenario: Scenario, children: int | None, seed: int, precision: Precision | None
) -> Cohort:
    if children is None:
        default = scenario.values.report.children or _CHILDREN
        children = default if precision is None else _PILOT_CHILDREN
    return Cohort.checked(children, seed)


def until_precise(
    simulate: Callable[[Cohort], Outcome],
    errors_of: Callable[[Outcome], Mapping[str, Sequence[StandardError]]],
    cohort: Cohort,
    precision: Precision | None,
) -> tuple[Outcome, Cohort, list[Message]]:
    """Run ever larger cohorts, until all the errors of each named outcome meet its goal.

    A bare number is the goal for the first outcome. Each try starts afresh, so that the result is
    that of a plain run of its size.
    """
    if precision is None:
        return simulate(cohort), cohort, []
    by_outcome = dict(precision) if isinstance(precision, Mapping) else {None: precision}
    with placed(_PLACE):
        goals = {name: _ERROR.read(goal) for name, goal in by_outcome.items()}
    cohort = Cohort(max(cohort.children, _PILOT_CHILDREN), cohort.seed)
    while True:
        outcome, children = simulate(cohort), cohort.children
        errors = errors_of(outcome)
        named = {name or next(iter(errors)): goal for name, goal in goals.items()}
        check_names(_PLACE, "outcome", named, errors)
        needs = [e.children_needed(children, named[name]) for name in named for e in errors[name]]
        if max(needs, default=0) <= children:
            break
        needed = math.ceil(max(needs) * _MARGIN / 10_000) * 10_000
        if needed > limits.CHILDREN:
            raise InputError(
                f"it would take about {needed:.1e} children, over the limit of "
                f"{limits.CHILDREN:,}. Allow a larger standard error.",
                place=_PLACE,
            )
        cohort = Cohort(needed, cohort.seed)
    met = []
    for name, goal in named.items():
        largest = max(errors[name], key=lambda error: error.at_most(children))
        code = "results.error-bound" if largest.is_unknown else "results.standard-error"
        met.append(Message(code, outcome=name, error=largest.at_most(children), goal=goal))
    return outcome, cohort, [Message("results.precision-met", children=children, errors=met)]
