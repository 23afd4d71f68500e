"""A patient-level Monte Carlo simulator of HIV in children: the CEPAC-Pediatric model."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from cepac._errors import InputError
from cepac._version import __version__

if TYPE_CHECKING:
    from cepac.engine.exact import solve as solve
    from cepac.engine.simulation import simulate as simulate
    from cepac.engine.trace import trace as trace
    from cepac.results.kinds import Result as Result
    from cepac.results.kinds import read_result as read_result
    from cepac.scenario.scenario import Scenario as Scenario
    from cepac.scenario.scenario import load as load

# Imported on first use, so that `cepac --help` need not wait for pandas and scipy.
_HOMES = {
    "Result": "results.kinds",
    "Scenario": "scenario.scenario",
    "load": "scenario.scenario",
    "read_result": "results.kinds",
    "simulate": "engine.simulation",
    "solve": "engine.exact",
    "trace": "engine.trace",
}
__all__ = ["InputError", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cepac' has no attribute '{name}'")
    return getattr(_import_module(f"cepac.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
