"""The kinds of result, made anew or read from a file. Each is a few views of the same format."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd

import cepac
from cepac._errors import InputError
from cepac._kinds import KINDS
from cepac.outcomes.cohort import INFECTED
from cepac.outcomes.contents import Contents, LabelledArray, Part
from cepac.outcomes.tables import SINCE_ENTRY
from cepac.results import display
from cepac.scenario.cautions import cautions, description_note
from cepac.scenario.countries.notes import country_notes, keys_used
from cepac.scenario.fitted import with_set
from cepac.scenario.inputs import Inputs, currency_of
from cepac.scenario.loading import from_toml
from cepac.scenario.population import simulated
from cepac.scenario.preparing import for_analysis
from cepac.scenario.scenario import Scenario
from cepac.scenario.writing import to_toml
from cepac.storage import hdf5
from cepac.storage.output import PathLike
from cepac.storage.records import copy_records

_OF_ONE_COHORT = ("run", "comparison", "sensitivity", "psa")  # the others have several


@dataclass(frozen=True)
class _Pending:
    """A run's summary, and the means to make all the rest when any of it is first read."""

    summary: pd.DataFrame
    finish: Callable[[], "Analysis"]


class Analysis:
    """What every result has: named tables, notes, and all that is needed to run it again.

    Examples
    --------
    >>> result = cepac.solve("iedea")
    >>> list(result.tables["deaths"].columns)
    ['cause', 'deaths', 'share_of_children']
    """

    _pending: _Pending | None = None
    _records_path: Path | None = None

    def __init__(self, contents: Contents, records_path: Path | None = None) -> None:
        self._contents, self._records_path = contents, records_path

    @cached_property
    def _contents(self) -> Contents:
        assert self._pending
        return self._pending.finish()._contents

    def __getstate__(self) -> dict[str, Any]:
        return {"_contents": self._contents, "_records_path": self._records_path}

    @property
    def kind(self) -> str:
        """Which analysis made it, such as `run` or `comparison`."""
        return self._contents.kind

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that it was run with, such as `children` and `seed`."""
        return dict(self._contents.settings)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know: warnings, and what is assumed or fitted."""
        return self._contents.notes

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Every table by name, as a copy."""
        return {name: self._table(name) for name in self._contents.parts}

    @property
    def summary(self) -> pd.DataFrame:
        """The headline figures, by outcome or by strategy."""
        table = self._table("summary")
        return table.set_index(list(takewhile(lambda name: table[name].dtype.kind == "O", table)))

    @cached_property
    def scenario(self) -> Any:
        """The resolved inputs."""
        contents = self._contents
        return from_toml(contents.scenario_name, contents.scenario_toml, "stored inputs")

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the result as HDF5, whole or not at all.

        Parameters
        ----------
        path : path
            The file, whose name usually ends in `.h5`.
        force : bool
            Whether a file that exists may be replaced.

        Examples
        --------
        >>> cepac.solve("iedea").save("iedea.h5")
        """
        with hdf5.creating(path, force) as writer:
            hdf5.write(writer, self._contents)
            if self._records_path:
                with self._opening_records() as records:
                    copy_records(records, writer)

    def __repr__(self) -> str:
        return display.as_text(self._contents)

    def _repr_html_(self) -> str:
        return display.as_html(self._contents)

    def _table(self, name: str) -> pd.DataFrame:
        if self._pending and name == "summary":
            return self._pending.summary.copy()
        return self._contents.parts[name].frame.copy()

    @contextmanager
    def _opening_records(self) -> Iterator[Any]:
        if self._records_path is None:
            raise InputError("This run kept no records. Run it again with records='file.h5'.")
        with hdf5.opening(self._records_path) as file:
            stored, own = hdf5.read(file), self._contents
            if stored.scenario_toml != own.scenario_toml or stored.settings != own.settings:
                raise InputError(f"{self._records_path}: another run has replaced it. Run again.")
            yield file[hdf5.RECORDS]


class Result(Analysis):
    """The outcomes of one cohort, from `simulate` or `solve`.

    Examples
    --------
    >>> round(float(cepac.solve("unaids").survival[24]), 3)
    0.348
    """

    @property
    def survival(self) -> "pd.Series[float]":
        """The share alive on turning each age in months, from entry to the end.

        With `cohort.groups` or `cohort.follow_up_months`, it is by months since entry instead.
        """
        table = self._table("survival")
        return table.set_index(table.columns[0])["survival"]

    @property
    def monthly(self) -> pd.DataFrame:
        """By age in months: those alive at the month's start, and its deaths and events."""
        return self._table("monthly").set_index("age_months")

    @property
    def since_entry(self) -> pd.DataFrame:
        """`monthly` by months since entry, with the mean CD4 of the living.

        A run with no groups or length of follow-up keeps no CD4, so it is then simulated again.
        The exact solver gives none.
        """
        if "since_entry" in self._contents.parts:
            return self._table("since_entry").set_index(SINCE_ENTRY)
        return self._since_entry.copy()

    @cached_property
    def _since_entry(self) -> pd.DataFrame:
        settings, monthly = self.settings, self.monthly
        if settings.get("exact"):
            return monthly.reset_index(drop=True).rename_axis(SINCE_ENTRY)
        scenario = self.scenario.replace({"cohort.follow_up_months": len(monthly)})
        again = cepac.simulate(scenario, settings["children"], settings["seed"])
        again = again.infected if "infected" in settings else again
        return again.since_entry.drop(columns="entrants")

    @property
    def life_years(self) -> float:
        """Per child, from entry."""
        return self._outcome("life_years")

    @property
    def discounted_life_years(self) -> float:
        """Per child, discounted from entry."""
        return self._outcome("discounted_life_years")

    @property
    def cost(self) -> float:
        """Per child, from entry. It is 0 if the scenario has no costs."""
        return self._outcome("cost")

    @property
    def discounted_cost(self) -> float:
        """Per child, discounted from entry. It is 0 if the scenario has no costs."""
        return self._outcome("discounted_cost")

    @property
    def infected(self) -> "Result":
        """The outcomes, from entry, of the children who ever have HIV."""
        contents = self._contents
        if "uninfected" not in contents.parts["monthly"].frame or "infected" in contents.settings:
            return self
        parts = {
            n.removeprefix(INFECTED): p for n, p in contents.parts.items() if n.startswith(INFECTED)
        }
        if not parts:
            raise InputError(f"{contents.scenario_name}: no child was infected. Simulate more.")
        parts["inputs"] = contents.parts["inputs"]
        title, settings = f"{contents.title}: the infected", {**contents.settings, "infected": True}
        return Result(replace(contents, title=title, settings=settings, parts=parts, counts={}))

    def records(self, start: int = 0, stop: int | None = None) -> pd.DataFrame:
        """Read the children's records from the result's file.

        Parameters
        ----------
        start : int
            The number of the first child, from 0.
        stop : int, optional
            One more than the number of the last. By default, all are read.

        Returns
        -------
        DataFrame
            A row for each child. A month of -1 means "never".

        Examples
        --------
        >>> len(cepac.simulate("iedea", 100, records="children.h5").records(10, 20))
        10
        """
        with self._opening_records() as records:
            frame = hdf5.read_frame(records, slice(start, stop))
            children = range(self.settings["children"])[start:stop]
            return frame.set_index(pd.Index(children, name="child"))

    def _outcome(self, name: str) -> float:
        table = self._table("summary")
        return float(dict(zip(table["outcome"], table["value"], strict=True)).get(name, 0.0))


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
            make = resolve_name("cepac.analysis.fitted_sets:best_scenario")
            return make(self.scenario, best, is_poor=bool(display.poor_fit_notes(self._contents)))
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
    notes: Sequence[str],
    parts: Mapping[str, Part],
    counts: Mapping[str, LabelledArray] | None = None,
) -> Any:
    """A result of this kind. It holds no patient's record, whatever the inputs hold."""
    inputs, declared = for_analysis(inputs, kind), KINDS[kind]
    raised = cautions(inputs, base=declared.runs_base, strategies=declared.runs_strategies)
    of_country = country_notes(inputs, keys_used(inputs, kind))
    is_of_children = isinstance(inputs, Scenario) and kind in _OF_ONE_COHORT
    who = [simulated(inputs, strategies=declared.runs_strategies)] if is_of_children else []
    notes = (*notes, *of_country, *raised, *who, *description_note(inputs))
    parts = {**parts, "inputs": Part("Inputs and their sources", inputs.inputs, "bulk")}
    parts = {name: part.with_units(currency_of(inputs)) for name, part in parts.items()}
    toml, counts = to_toml(inputs), counts or {}
    return _as_its_kind(Contents(kind, title, inputs.name, toml, settings, notes, parts, counts))


def pending_run(summary: pd.DataFrame, finish: Callable[[], Result]) -> Result:
    """A run whose other tables and notes wait for a reader. `finish` may be called twice."""
    result = Result.__new__(Result)
    result._pending = _Pending(summary, finish)
    return result


def _as_its_kind(contents: Contents, records_path: Path | None = None) -> Any:
    kind = KINDS.get(contents.kind)
    return (globals()[kind.result_class] if kind else Analysis)(contents, records_path)


def contents_of(result: Analysis) -> Contents:
    return result._contents


def records_path_of(result: Analysis) -> Path | None:
    return result._records_path


def as_result(given: Analysis | PathLike) -> Analysis:
    if isinstance(given, str | os.PathLike):
        return read_result(given)
    if not isinstance(given, Analysis):
        raise InputError(f"A {type(given).__name__} is no result. Give a result, or its file.")
    return given
