"""The class that holds each model's inputs. None is imported until a scenario names its model."""

from pkgutil import resolve_name
from typing import Any

from cepac._errors import InputError, suggest

PEDIATRIC = "pediatric"
_INPUTS = {
    PEDIATRIC: "cepac.scenario.scenario:Scenario",
    "hsv2-therapy": "cepac.adult.hsv2.inputs:Hsv2Inputs",
    "art-scale-up": "cepac.adult.scale_up.inputs:ScaleUpInputs",
    "rwanda-continuum": "cepac.adult.rwanda.inputs:RwandaInputs",
    "zimbabwe-ncd": "cepac.adult.zimbabwe.inputs:ZimbabweInputs",
}


def model_of_bundled(name: str) -> str:
    """Each adult model has one bundled scenario, of its own name."""
    return name if name in _INPUTS else PEDIATRIC


def inputs_class(model: Any, origin: str) -> Any:
    if not isinstance(model, str) or model not in _INPUTS:
        raise InputError(f"{origin}, model: {model!r} is unknown. {suggest(str(model), _INPUTS)}")
    return resolve_name(_INPUTS[model])
