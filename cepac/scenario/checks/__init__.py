"""Faults and cautions that show only when a scenario's values are taken together.

Each check is a generator, so a sound scenario builds no message: they run for every draw of a PSA.
A check passes over what another one refuses, so that one slip is reported as one fault.
"""

from collections.abc import Iterator
from itertools import chain, islice

from cepac.messages import Caution, InputError, Message
from cepac.scenario.checks import clinical, cohort, economics, infancy, programme
from cepac.scenario.inputs import Inputs
from cepac.scenario.schema.values import Values

_CHECKS = (cohort.faults, clinical.faults, infancy.faults, programme.faults, economics.faults)
_MOST_FAULTS = 20  # of one check: a table may have the same slip in thousands of rows
# One edit elsewhere mends every row or price that has one of these, so the first is enough.
_REPORTED_ONCE = {"checks.status-needs-art", "checks.status-needs-care", "checks.group-too-old"}
_REPORTED_ONCE |= {"checks.count-needs-conversion", "checks.no-weights"}


def check_scenario(scenario: Inputs[Values]) -> None:
    """Raise one error with all the independent faults of a pediatric scenario."""
    by_check = (islice(_without_repeats(check(scenario)), _MOST_FAULTS) for check in _CHECKS)
    if faults := dict.fromkeys(chain.from_iterable(by_check)):
        raise InputError(*faults)


def _without_repeats(faults: Iterator[Message]) -> Iterator[Message]:
    reported: set[str] = set()
    for fault in faults:
        if fault.code not in reported:
            reported |= {fault.code} & _REPORTED_ONCE
            yield fault


def scenario_cautions(scenario: Inputs[Values]) -> list[Caution]:
    """The cautions that only the pediatric model raises."""
    modules = (programme, cohort, infancy, clinical, economics)
    return [caution for module in modules for caution in module.cautions(scenario)]
