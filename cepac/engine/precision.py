"""Finding the cohort that meets a stated standard error."""

import math
from collections.abc import Callable, Mapping
from typing import TypeVar

from cepac._errors import InputError, suggest
from cepac.engine.cohort import Cohort
from cepac.scenario import limits
from cepac.scenario.cells import CellError, Number

Precision = float | Mapping[str, float]
Outcome = TypeVar("Outcome")

_CHILDREN = 1_000_000
_PILOT_CHILDREN = 20_000
_MARGIN = 1.25  # a standard error is itself an estimate, and a second try costs more than this
_ERROR = Number("a standard error", low=1e-12)


def first_cohort(children: int | None, seed: int, precision: Precision | None) -> Cohort:
    if children is None:
        children = _CHILDREN if precision is None else _PILOT_CHILDREN
    return Cohort.checked(children, seed)


def until_precise(
    run: Callable[[Cohort], Outcome],
    errors_of: Callable[[Outcome], Mapping[str, float]],
    cohort: Cohort,
    precision: Precision | None,
) -> tuple[Outcome, Cohort, list[str]]:
    """Run ever larger cohorts. A bare number is the goal for the first of the errors.

    Each try starts afresh, so that the result is that of a plain run of its size.
    """
    if precision is None:
        return run(cohort), cohort, []
    given = dict(precision) if isinstance(precision, Mapping) else {None: precision}
    try:
        goals = {name: _ERROR.read(goal) for name, goal in given.items()}
    except CellError as fault:
        raise InputError(f"precision: {fault}") from None
    cohort = Cohort(max(cohort.children, _PILOT_CHILDREN), cohort.seed)
    while True:
        outcome = run(cohort)
        errors = errors_of(outcome)
        named = {name or next(iter(errors)): goal for name, goal in goals.items()}
        for name in named.keys() - errors.keys():
            raise InputError(f"precision: there is no outcome '{name}'. {suggest(name, errors)}")
        shortfall = max((errors[name] / goal for name, goal in named.items()), default=0)
        if shortfall <= 1:
            met = ", ".join(f"{name} {errors[name]:.3g} (goal {named[name]:g})" for name in named)
            note = f"{cohort.children:,} children meet the precision. Standard errors: {met}."
            return outcome, cohort, [note]
        needed = math.ceil(cohort.children * shortfall**2 * _MARGIN / 10_000) * 10_000
        if needed > limits.CHILDREN:
            raise InputError(
                f"precision: it would take about {needed:.1e} children, over the limit of "
                f"{limits.CHILDREN:,}. Allow a larger standard error."
            )
        cohort = Cohort(needed, cohort.seed)
