"""Four published models of HIV in adults. Each takes a scenario, by default its bundled one."""

import os
from typing import Any

from cepac.adult.hsv2.analysis import hsv2_therapy
from cepac.adult.rwanda.analysis import rwanda_continuum
from cepac.adult.scale_up.analysis import art_scale_up
from cepac.adult.zimbabwe.analysis import zimbabwe_ncd
from cepac.scenario.inputs import Inputs
from cepac.scenario.loading import load_any

__all__ = ["art_scale_up", "hsv2_therapy", "load", "rwanda_continuum", "zimbabwe_ncd"]


def load(scenario: str | os.PathLike[str] | Inputs[Any]) -> Inputs[Any]:
    """A model's bundled inputs by its name, or a file of them. Vary them with `replace`."""
    return load_any(scenario)
