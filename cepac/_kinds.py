"""The register of each kind of result and each model.

It names their code and does not import it, so that `--help` is quick and one adult model loads no
other. No other module imports by name, or reaches a package that comes after its own.
"""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from cepac.messages import NOWHERE, InputError, Place, suggest

PEDIATRIC = "pediatric"


@dataclass(frozen=True)
class Kind:
    function: str  # in cepac
    command: str
    panels: str  # in cepac.report.charts
    result_class: str = "Analysis"
    runs_base: bool = True  # the shared inputs as they stand
    runs_strategies: bool = False
    inputs: str = ""  # of an adult model, in cepac.adult


def _of_strategies(name: str, panels: str, result_class: str) -> Kind:
    return Kind(name, name, panels, result_class, runs_base=False, runs_strategies=True)


def _of_an_adult_model(name: str, result_class: str) -> Kind:
    return Kind(name, name, f"adult_uncertainty:{name}_panels", result_class, runs_strategies=True)


def _adult(model: str, panels: str, inputs: str) -> dict[str, Kind]:
    function, panels = f"adult.{model.replace('-', '_')}", f"adults:{panels}"
    return {model: Kind(function, f"adult {model}", panels, runs_strategies=True, inputs=inputs)}


KINDS = {
    "run": Kind("simulate", "run", "cohorts:run_panels", "Result"),
    "validation": Kind("validate", "validate", "fits:validation_panels", "Validation"),
    "calibration": Kind("calibrate", "calibrate", "fits:calibration_panels", "Calibration"),
    "comparison": _of_strategies("compare", "cohorts:comparison_panels", "Comparison"),
    "sensitivity": _of_strategies("sensitivity", "uncertainty:sensitivity_panels", "Sensitivity"),
    "psa": _of_strategies("psa", "uncertainty:psa_panels", "Psa"),
    "budget": _of_strategies("budget", "budgets:budget_panels", "Budget"),
    "adult-sensitivity": _of_an_adult_model("sensitivity", "Sensitivity"),
    "adult-psa": _of_an_adult_model("psa", "Psa"),
    **_adult("hsv2-therapy", "hsv2_panels", "hsv2.inputs:Hsv2Inputs"),
    **_adult("art-scale-up", "scale_up_panels", "scale_up.inputs:ScaleUpInputs"),
    **_adult("rwanda-continuum", "rwanda_panels", "rwanda.inputs:RwandaInputs"),
    **_adult("zimbabwe-ncd", "zimbabwe_panels", "zimbabwe.inputs:ZimbabweInputs"),
}
MODELS = {
    PEDIATRIC: "cepac.scenario.scenario:Scenario",
    **{name: f"cepac.adult.{kind.inputs}" for name, kind in KINDS.items() if kind.inputs},
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise InputError(f"A result of kind '{name}' is from a newer cepac. Upgrade cepac.")
    return KINDS[name]


def analysis_function(kind: str) -> Any:
    """The public function that makes this kind of result."""
    return resolve_name(f"cepac:{kind_named(kind).function}")


def charts_function(kind: str) -> Any:
    return resolve_name(f"cepac.report.charts.{kind_named(kind).panels}")


def model_of_bundled(name: str) -> str:
    """Each adult model has one bundled scenario, of its own name."""
    return name if name in MODELS else PEDIATRIC


def outcomes_function(model: str) -> Any:
    """An adult model's `outcomes_of`, which is beside its inputs."""
    package = KINDS[model].inputs.partition(".")[0]
    return resolve_name(f"cepac.adult.{package}.outcomes:outcomes_of")


def inputs_class(model: Any, origin: Place = NOWHERE) -> Any:
    if not isinstance(model, str) or model not in MODELS:
        place, remedy = origin.at(key="model"), suggest(str(model), MODELS)
        raise InputError.coded("evaluate.unknown-model", place, model=repr(model), remedy=remedy)
    return resolve_name(MODELS[model])
