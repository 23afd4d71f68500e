"""The register of each kind of result and each model.

It names their code and does not import it, so that `--help` is quick and one adult model loads no
other. No other module imports by name, or reaches a package that comes after its own.
"""

from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import Any

from cepac.messages import InputError

PEDIATRIC = "pediatric"


@dataclass(frozen=True)
class Kind:
    """A kind of result, and what makes it."""

    function: str  # in cepac
    command: str
    result_class: str = "Analysis"
    runs_base: bool = True  # the shared inputs as they stand
    runs_strategies: bool = False


_ADULT_INPUTS = {  # the class of each, in cepac.adult
    "hsv2-therapy": "hsv2.inputs:Hsv2Inputs",
    "art-scale-up": "scale_up.inputs:ScaleUpInputs",
    "rwanda-continuum": "rwanda.inputs:RwandaInputs",
    "zimbabwe-ncd": "zimbabwe.inputs:ZimbabweInputs",
}
_OnStrategies = partial(Kind, runs_base=False, runs_strategies=True)
_OnAdults = partial(Kind, runs_strategies=True)
KINDS = {
    "run": Kind("simulate", "run", "Result"),
    "validation": Kind("validate", "validate", "Validation"),
    "calibration": Kind("calibrate", "calibrate", "Calibration"),
    "comparison": _OnStrategies("compare", "compare", "Comparison"),
    "sensitivity": _OnStrategies("sensitivity", "sensitivity", "Sensitivity"),
    "psa": _OnStrategies("psa", "psa", "Psa"),
    "budget": _OnStrategies("budget", "budget", "Budget"),
    "projection": _OnStrategies("project", "project", "Projection"),
    "projection-sensitivity": _OnStrategies("sensitivity", "sensitivity", "Sensitivity"),
    "projection-psa": _OnStrategies("psa", "psa", "Psa"),
    "adult-sensitivity": _OnAdults("sensitivity", "sensitivity", "Sensitivity"),
    "adult-psa": _OnAdults("psa", "psa", "Psa"),
    **{
        model: _OnAdults(f"adult.{model.replace('-', '_')}", f"adult {model}")
        for model in _ADULT_INPUTS
    },
}
MODELS = {
    PEDIATRIC: "cepac.scenario.scenario:Scenario",
    **{model: f"cepac.adult.{inputs}" for model, inputs in _ADULT_INPUTS.items()},
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise InputError(f"A result of kind '{name}' is from a newer cepac. Upgrade cepac.")
    return KINDS[name]


def analysis_function(kind: str) -> Any:
    """The public function that makes this kind of result."""
    return resolve_name(f"cepac:{kind_named(kind).function}")


def model_of_bundled(name: str) -> str:
    """The model of a bundled scenario. Each adult model has one scenario, named after it."""
    return name if name in MODELS else PEDIATRIC


def outcomes_function(model: str) -> Any:
    """An adult model's `outcomes_of`, which is beside its inputs."""
    package = _ADULT_INPUTS[model].partition(".")[0]
    return resolve_name(f"cepac.adult.{package}.outcomes:outcomes_of")


def inputs_class(model: str) -> Any:
    return resolve_name(MODELS[model])
