"""The kinds of result, made anew or read from a file. Each is a few views of the same format."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cepac._kinds import KINDS
from cepac.evaluate import fitted_sets
from cepac.messages import Alert, Caution, InputError, Message
from cepac.outcomes.contents import Contents, LabelledArray, Part
from cepac.results.base import Analysis, Result
from cepac.scenario.checks.cautions import cautions, description_note, edition_notes
from cepac.scenario.checks.idle import change_cautions
from cepac.scenario.countries.notes import country_notes, keys_used
from cepac.scenario.edits import Edits
from cepac.scenario.fitted import with_set
from cepac.scenario.inputs import Inputs, currency_of
from cepac.scenario.population import simulated
from cepac.scenario.preparing import for_analysis
from cepac.scenario.scenario import Scenario
from cepac.scenario.writing import to_toml
from cepac.storage import hdf5
from cepac.storage.output import PathLike

_OF_ONE_COHORT = ("run", "comparison", "sensitivity", "psa")  # the others have several


class Validation(Analysis):
    """The model beside observed outcomes or survival, from `validate`.

    Examples
    --------
    >>> result = cepac.validate(children=1_000)
    >>> round(float(result.summary["value"]["base_rmse"]), 4)
    0.0085
    """

    @property
    def sets(self) -> pd.DataFrame:
        """Each set tried against a target, best first, with its `rmse` and whether it `fits`."""
        if "sets" not in self._contents.parts:
            raise InputError("A validation against studies searches no sets. See its tables.")
        return self._table("sets")


class Calibration(Analysis):
    """Sets of inputs that meet outcomes or a survival target, from `calibrate`.

    Examples
    --------
    >>> grid = [{"input": "cd4.mean_pct", "lowest": 42}]
    >>> scenario = cepac.load("unaids").replace({"calibration.grid": grid})
    >>> list(cepac.calibrate(scenario, children=1_000).sets.columns)
    ['cd4_mean_pct', 'rmse']
    """

    @property
    def sets(self) -> pd.DataFrame:
        """Sets of inputs for `psa`, best first.

        From a grid they are the accepted sets with their `rmse`, and there are none if none fits.
        From a fit to outcomes, they have each parameter and each value that those change.
        """
        return self._table("sets")

    @property
    def best_scenario(self) -> Scenario:
        """The scenario with the first-ranked set."""
        if self.sets.empty:
            raise InputError("No set fits, so there is no best one. The notes say where it ends.")
        best = {str(name): value for name, value in self.sets.iloc[0].items()}
        if "parameters" in self._contents.parts:
            is_poor = any(isinstance(note, Alert) for note in self._contents.notes)
            return fitted_sets.best_scenario(self.scenario, best, is_poor)
        return with_set(self.scenario, best, "fitted: best set of `cepac calibrate`")

    @property
    def continuous_scenario(self) -> Scenario:
        """The scenario with the best fit between the grid's points."""
        if "parameters" in self._contents.parts:  # it had no grid
            return self.best_scenario
        ranges = self._table("ranges")
        values = dict(zip(ranges["input"], ranges["continuous_fit"], strict=True))
        return with_set(self.scenario, values, "fitted: continuous fit of `cepac calibrate`")


class Comparison(Analysis):
    """Strategies side by side, from `compare`.

    Examples
    --------
    >>> list(cepac.compare("when-to-start", 1_000).differences.index)
    [('early', 'deferred'), ('deferred', 'early')]
    """

    @property
    def table(self) -> pd.DataFrame:
        """By strategy: outcomes per child, their standard errors (`*_se`), `icer` and `status`."""
        return self._table("strategies").set_index("strategy")

    @property
    def differences(self) -> pd.DataFrame:
        """Each pair of strategies, with the standard errors of a paired comparison."""
        return self._table("differences").set_index(["strategy", "against"])


class Sensitivity(Analysis):
    """Outcomes over ranges of the inputs, from `sensitivity`.

    Examples
    --------
    >>> result = cepac.sensitivity("when-to-start", {"costs.visit": (0, 50)}, children=1_000)
    >>> result.tables["tornado"]["varied"].tolist()
    ['costs.visit']
    """

    @property
    def points(self) -> pd.DataFrame:
        """Each strategy's outcomes at each value that was tried, and whether it is `preferred`."""
        return self._table("points")


class Psa(Analysis):
    """Outcomes under draws of all uncertain inputs, from `psa`.

    Examples
    --------
    >>> list(cepac.psa("first-line", draws=4, children=100).draws.columns)
    ['discounted_life_years', 'discounted_cost', 'net_benefit']
    """

    @property
    def draws(self) -> pd.DataFrame:
        """The discounted cost, effect and net benefit per child, by draw and strategy."""
        return self._table("draws").set_index(["draw", "strategy"])


class Budget(Analysis):
    """A programme's costs and outcomes by calendar year, from `budget`.

    Examples
    --------
    >>> plan = {"start_year": 2027, "years": 2, "yearly_births": 40_000}
    >>> result = cepac.budget(cepac.load("prevention").replace({"budget": plan}), 1_000)
    >>> list(result.table.columns[:4])
    ['strategy', 'year', 'cost', 'incremental_cost']
    """

    @property
    def table(self) -> pd.DataFrame:
        """A row for each `strategy` and `year`: costs, children on ART, deaths and infections."""
        return self._table("budget")


class Projection(Analysis):
    """A country's children by calendar year, from `project`.

    Examples
    --------
    >>> list(cepac.project("national-programme", 5_000).table.columns[:4])
    ['strategy', 'year', 'with_hiv', 'diagnosed']
    """

    @property
    def table(self) -> pd.DataFrame:
        """A row for each `strategy` and `year`, at ages 0 to 14: the cascade, flows and costs."""
        return self._table("projection")


_OF_KINDS = (Result, Validation, Calibration, Comparison, Sensitivity, Psa, Budget, Projection)
_CLASSES: dict[str, type[Analysis]] = {cls.__name__: cls for cls in (Analysis, *_OF_KINDS)}


def read_result(path: PathLike) -> Any:
    """Open a result file.

    Parameters
    ----------
    path : path
        A file that `save` or the option `-o` wrote.

    Returns
    -------
    Analysis
        The kind of result that was saved in it.

    Examples
    --------
    >>> cepac.solve("iedea").save("exact.h5")
    >>> cepac.read_result("exact.h5").kind
    'run'
    """
    with hdf5.opening(path) as file:
        contents = hdf5.read(file)
        records_path = Path(path).resolve() if hdf5.RECORDS in file else None
    return _as_its_kind(contents, records_path)


def gather(
    kind: str,
    title: str,
    inputs: Inputs[Any],
    settings: Mapping[str, Any],
    notes: Sequence[Message],
    parts: Mapping[str, Part],
    counts: Mapping[str, LabelledArray] | None = None,
) -> Any:
    """Make a result from an analysis's tables and notes, adding units, inputs and cautions."""
    inputs, declared = for_analysis(inputs, kind), KINDS[kind]
    edits = Edits(inputs)
    notes = [*notes, *edition_notes(inputs), *country_notes(inputs, keys_used(inputs, kind))]
    notes += cautions(inputs, base=declared.runs_base, strategies=declared.runs_strategies)
    # Not for a fit, which follows the cohorts of its evidence.
    if kind in (*_OF_ONE_COHORT, "budget", "projection"):
        notes += change_cautions(edits, strategies=declared.runs_strategies)
    if isinstance(inputs, Scenario) and kind in _OF_ONE_COHORT:
        notes.append(simulated(inputs, strategies=declared.runs_strategies))
    if kind in (*_OF_ONE_COHORT, "budget") and getattr(inputs.values, "projection", None):
        notes.append(Caution("projection.as-cohort"))
    notes = (*notes, *description_note(edits))
    parts = {**parts, "inputs": Part("Inputs and their sources", inputs.inputs, "bulk")}
    parts = {name: part.with_units(currency_of(inputs)) for name, part in parts.items()}
    scenario = inputs.name, to_toml(inputs), inputs.edition
    return _as_its_kind(Contents(kind, title, *scenario, settings, notes, parts, counts or {}))


def _as_its_kind(contents: Contents, records_path: Path | None = None) -> Any:
    kind = KINDS.get(contents.kind)
    result_class = _CLASSES[kind.result_class] if kind else Analysis  # or it is a newer cepac's
    return result_class(contents, records_path)


def as_result(result: Analysis | PathLike) -> Analysis:
    """Take a result as it is, or read it from its file."""
    if isinstance(result, str | os.PathLike):
        return read_result(result)
    if not isinstance(result, Analysis):
        raise InputError(f"A {type(result).__name__} is no result. Give a result, or its file.")
    return result
