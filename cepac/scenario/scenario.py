"""The Scenario: everything that a run of the pediatric model needs but its size and seed."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import ClassVar

from cepac.messages import Caution, InputError, Message
from cepac.scenario.checks import clinical, cohort, economics, infancy, programme, projection
from cepac.scenario.inputs import Inputs
from cepac.scenario.schema.values import Values, implies_care, implies_costs

_AREAS = (cohort, clinical, infancy, programme, economics, projection)
_PSAS = ("psa", "projection-psa")
_MOST_FAULTS = 20  # of one check: a table may have the same slip in thousands of rows
# One edit elsewhere mends every row or price that has one of these, so the first is enough.
_REPORTED_ONCE = {"checks.status-needs-art", "checks.status-needs-care", "checks.group-too-old"}
_REPORTED_ONCE |= {"checks.count-needs-conversion", "checks.no-weights"}


class Scenario(Inputs[Values]):
    """The checked inputs of the pediatric model, which never change.

    Get one from `cepac.load`, read it by dotted key, and vary it with `replace`.

    Examples
    --------
    >>> scenario = cepac.load("first-line")
    >>> scenario.strategies
    ('no-art', 'nevirapine-first', 'lopinavir-first')
    >>> scenario["cohort.entry_age_months"]
    12
    """

    _schema = Values
    _analysis_sections: ClassVar = {
        "validation": ("validation", "calibration"),
        "validation.fitted_sets": ("validation", "calibration", *_PSAS),
        "calibration": ("calibration",),
        "uncertainty": ("sensitivity", "projection-sensitivity", "calibration", *_PSAS),
    }
    _implied_sections: ClassVar = {"care": implies_care, "costs": implies_costs}

    def _check(self) -> None:
        by_check = (islice(_without_repeats(area.faults(self)), _MOST_FAULTS) for area in _AREAS)
        if faults := dict.fromkeys(chain.from_iterable(by_check)):
            raise InputError(*faults)

    def _cautions(self) -> list[Caution]:
        areas = (programme, cohort, infancy, clinical, economics, projection)
        return [caution for area in areas for caution in area.cautions(self)]

    @property
    def event_names(self) -> tuple[str, ...]:
        """The types of clinical event, in alphabetical order."""
        return self.values.event_names


def _without_repeats(faults: Iterator[Message]) -> Iterator[Message]:
    reported: set[str] = set()
    for fault in faults:
        if fault.code not in reported:
            reported |= {fault.code} & _REPORTED_ONCE
            yield fault
