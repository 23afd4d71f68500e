"""The Scenario: everything that a run of the pediatric model needs but its size and seed."""

import os
from typing import ClassVar

from cepac.scenario.checks import budget, clinical, cohort, economics, infancy, programme
from cepac.scenario.checks.clinical import clinical_cautions
from cepac.scenario.checks.economics import economics_cautions
from cepac.scenario.inputs import Inputs
from cepac.scenario.loading import load_as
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
        cohort.check(self)
        clinical.check(self)
        infancy.check(self)
        programme.check(self)
        economics.check(self)
        budget.check(self)

    def _cautions(self) -> list[str]:
        return [*clinical_cautions(self), *economics_cautions(self)]

    @property
    def event_names(self) -> tuple[str, ...]:
        """The types of clinical event, in alphabetical order."""
        return self.values.event_names


ScenarioLike = Scenario | str | os.PathLike[str]


def load(scenario: ScenarioLike) -> Scenario:
    """Load and check a scenario of the pediatric model.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a TOML file or its folder, or a workbook. A Scenario is passed through.
        A bare name is the newest edition, and `NAME@1.1` has the inputs of release 1.1.0.

    Returns
    -------
    Scenario
        Its inputs, merged with those of any scenario that it extends.

    Examples
    --------
    >>> cepac.load("unaids")["cd4.mean_pct"]
    42.0
    """
    return load_as(Scenario, scenario)
