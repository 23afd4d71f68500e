"""A patient-level Monte Carlo simulator of HIV in children: the CEPAC-Pediatric model."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from cepac._errors import InputError
from cepac._version import __version__

if TYPE_CHECKING:
    from cepac import adult as adult
    from cepac.analysis.comparison import compare as compare
    from cepac.analysis.frontier import frontier as frontier
    from cepac.analysis.information import acceptability as acceptability
    from cepac.analysis.information import evpi as evpi
    from cepac.analysis.psa import psa as psa
    from cepac.analysis.sensitivity import sensitivity as sensitivity
    from cepac.analysis.simulation import simulate as simulate
    from cepac.analysis.trace import trace as trace
    from cepac.engine.exact import solve as solve
    from cepac.fitting.calibration import calibrate as calibrate
    from cepac.fitting.validation import validate as validate
    from cepac.report.page import write_report as write_report
    from cepac.report.plots import plot as plot
    from cepac.results.classes import Analysis as Analysis
    from cepac.results.classes import Calibration as Calibration
    from cepac.results.classes import Comparison as Comparison
    from cepac.results.classes import Psa as Psa
    from cepac.results.classes import Result as Result
    from cepac.results.classes import Sensitivity as Sensitivity
    from cepac.results.classes import Validation as Validation
    from cepac.results.classes import read_result as read_result
    from cepac.results.export import export as export
    from cepac.results.rerun import rerun as rerun
    from cepac.scenario.scenario import Scenario as Scenario
    from cepac.scenario.scenario import load as load

# Imported on first use, so that `cepac --help` need not wait for pandas and scipy.
_HOMES = {
    "Analysis": "results.classes",
    "Calibration": "results.classes",
    "Comparison": "results.classes",
    "Psa": "results.classes",
    "Result": "results.classes",
    "Scenario": "scenario.scenario",
    "Sensitivity": "results.classes",
    "Validation": "results.classes",
    "acceptability": "analysis.information",
    "calibrate": "fitting.calibration",
    "compare": "analysis.comparison",
    "evpi": "analysis.information",
    "export": "results.export",
    "frontier": "analysis.frontier",
    "load": "scenario.scenario",
    "plot": "report.plots",
    "psa": "analysis.psa",
    "read_result": "results.classes",
    "rerun": "results.rerun",
    "sensitivity": "analysis.sensitivity",
    "simulate": "analysis.simulation",
    "solve": "engine.exact",
    "trace": "analysis.trace",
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
