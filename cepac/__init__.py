"""A patient-level Monte Carlo simulator of HIV in children: the CEPAC-Pediatric model."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from cepac._errors import InputError
from cepac._version import __version__

if TYPE_CHECKING:
    from cepac import adult as adult
    from cepac._rerun import rerun as rerun
    from cepac.economics.comparison import compare as compare
    from cepac.economics.frontier import frontier as frontier
    from cepac.economics.information import acceptability as acceptability
    from cepac.economics.information import evpi as evpi
    from cepac.economics.psa import psa as psa
    from cepac.economics.sensitivity import sensitivity as sensitivity
    from cepac.engine.exact import solve as solve
    from cepac.engine.simulation import simulate as simulate
    from cepac.engine.trace import trace as trace
    from cepac.fitting.calibration import calibrate as calibrate
    from cepac.fitting.validation import validate as validate
    from cepac.report.page import write_report as write_report
    from cepac.report.plots import plot as plot
    from cepac.results.export import export as export
    from cepac.results.kinds import Analysis as Analysis
    from cepac.results.kinds import Calibration as Calibration
    from cepac.results.kinds import Comparison as Comparison
    from cepac.results.kinds import Psa as Psa
    from cepac.results.kinds import Result as Result
    from cepac.results.kinds import Sensitivity as Sensitivity
    from cepac.results.kinds import Validation as Validation
    from cepac.results.kinds import read_result as read_result
    from cepac.scenario.scenario import Scenario as Scenario
    from cepac.scenario.scenario import load as load

# Imported on first use, so that `cepac --help` need not wait for pandas and scipy.
_HOMES = {
    "Analysis": "results.kinds",
    "Calibration": "results.kinds",
    "Comparison": "results.kinds",
    "Psa": "results.kinds",
    "Result": "results.kinds",
    "Scenario": "scenario.scenario",
    "Sensitivity": "results.kinds",
    "Validation": "results.kinds",
    "acceptability": "economics.information",
    "calibrate": "fitting.calibration",
    "compare": "economics.comparison",
    "evpi": "economics.information",
    "export": "results.export",
    "frontier": "economics.frontier",
    "load": "scenario.scenario",
    "plot": "report.plots",
    "psa": "economics.psa",
    "read_result": "results.kinds",
    "rerun": "_rerun",
    "sensitivity": "economics.sensitivity",
    "simulate": "engine.simulation",
    "solve": "engine.exact",
    "trace": "engine.trace",
    "validate": "fitting.validation",
    "write_report": "report.page",
}
__all__ = ["InputError", "__version__", "adult"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "adult":
        return _import_module("cepac.adult")
    if name not in _HOMES:
        raise AttributeError(f"module 'cepac' has no attribute '{name}'")
    return getattr(_import_module(f"cepac.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
