"""From a bundled name, a scenario file or a workbook to the checked inputs of its model."""

import os
import shlex
from typing import Any

from cepac._kinds import PEDIATRIC
from cepac.messages import InputError
from cepac.scenario import files
from cepac.scenario.inputs import AnyInputs, Inputs, place_of_scenario
from cepac.scenario.loading import from_files
from cepac.scenario.scenario import Scenario
from cepac.workbook.settings import read_workbook

Reference = str | os.PathLike[str] | Inputs[Any]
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

    Raises
    ------
    InputError
        With a line for each independent fault.

    Examples
    --------
    >>> cepac.load("unaids")["cd4.mean_pct"]
    42.0
    """
    return load_as(Scenario, scenario)


def load_any(reference: Reference) -> Inputs[Any]:
    """A scenario of whichever model it names."""
    if isinstance(reference, Inputs):
        return reference
    return from_files(str(reference), files.read_chain(reference, read_workbook))


def load_as(wanted: type[AnyInputs], reference: Reference) -> AnyInputs:
    """A scenario that must be of the model of this class."""
    if isinstance(loaded := load_any(reference), wanted):
        return loaded
    command = "cepac run" if loaded.model == PEDIATRIC else f"cepac adult {loaded.model}"
    if not isinstance(reference, Inputs) and loaded.name != loaded.model:
        command += f" {shlex.quote(loaded.name)}"
    place, models = place_of_scenario(loaded), {"model": loaded.model, "wanted": wanted.model}
    raise InputError.coded("scenario.wrong-model", place, command=command, **models)
