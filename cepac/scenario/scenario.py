"""The Scenario: everything that a run of the pediatric model needs but its size and seed."""

from typing import ClassVar

from cepac.messages import Caution
from cepac.scenario.checks import check_scenario, scenario_cautions
from cepac.scenario.inputs import Inputs
from cepac.scenario.schema.values import Values, implies_care, implies_costs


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
        "calibration": ("calibration",),
        "uncertainty": ("sensitivity", "psa", "calibration"),
    }
    _implied_sections: ClassVar = {"care": implies_care, "costs": implies_costs}

    def _check(self) -> None:
        check_scenario(self)

    def _cautions(self) -> list[Caution]:
        return scenario_cautions(self)

    @property
    def event_names(self) -> tuple[str, ...]:
        """The types of clinical event, in alphabetical order."""
        return self.values.event_names
