"""What every kind of result has in common, and the result of one cohort."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from cepac._kinds import analysis_function
from cepac.messages import InputError, Place
from cepac.outcomes.cohort import INFECTED
from cepac.outcomes.contents import Contents
from cepac.outcomes.tables import SINCE_ENTRY
from cepac.results import display
from cepac.scenario.loading import from_toml
from cepac.storage import hdf5
from cepac.storage.output import PathLike


class Analysis:
    """What every result has: named tables, notes, and all that is needed to run it again.

    Examples
    --------
    >>> result = cepac.solve("iedea")
    >>> list(result.tables["deaths"].columns)
    ['cause', 'deaths', 'share_of_children']
    """

    def __init__(self, contents: Contents, records_path: Path | None = None) -> None:
        self._contents, self._records_path = contents, records_path

    def __getstate__(self) -> dict[str, Any]:
        """Pickle a result's contents in full, and nothing that was cached from them."""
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
        return tuple(map(str, self._contents.notes))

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
        contents, place = self._contents, Place.of(origin="stored inputs")
        return from_toml(contents.scenario_name, contents.scenario_toml, place)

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
                with opening_records(self) as records:
                    hdf5.copy_records(records, writer)

    def __repr__(self) -> str:
        return display.as_text(self._contents)

    def _repr_html_(self) -> str:
        return display.as_html(self._contents)

    def _table(self, name: str) -> pd.DataFrame:
        return self._contents.parts[name].frame.copy()


@contextmanager
def opening_records(result: Analysis) -> Iterator[Any]:
    """The HDF5 group of the children's records, from the file that the run wrote them to."""
    path, contents = result._records_path, result._contents
    if path is None:
        raise InputError("This run kept no records. Run it again with records='file.h5'.")
    with hdf5.opening(path) as file:
        stored = hdf5.read(file)
        if stored.scenario_toml != contents.scenario_toml or stored.settings != contents.settings:
            raise InputError("another run has replaced it. Run again.", place=Place.of(file=path))
        yield file[hdf5.RECORDS]


def contents_of(result: Analysis) -> Contents:
    return result._contents


def records_path_of(result: Analysis) -> Path | None:
    return result._records_path


class Result(Analysis):
    """The outcomes of one cohort, from `simulate` or `solve`.

    Examples
    --------
    >>> round(float(cepac.solve("unaids").survival[24]), 3)
    0.348
    """

    # Only a pending run has these: its summary, and the means to make all the rest when first read.
    _summary: pd.DataFrame | None = None
    _finish: Callable[[], Analysis]

    @cached_property
    def _contents(self) -> Contents:  # type: ignore[override]
        """Make a pending run's contents. In any other run, `__init__` has set them."""
        return self._finish()._contents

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
        again = analysis_function("run")(scenario, settings["children"], settings["seed"])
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
            place = Place.of(scenario=contents.scenario_name)
            raise InputError("no child was infected. Simulate more.", place=place)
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
        with opening_records(self) as records:
            frame = hdf5.read_frame(records, slice(start, stop))
            children = range(self.settings["children"])[start:stop]
            return frame.set_index(pd.Index(children, name="child"))

    def _table(self, name: str) -> pd.DataFrame:
        if name == "summary" and self._summary is not None:
            return self._summary.copy()
        return super()._table(name)

    def _outcome(self, name: str) -> float:
        table = self._table("summary")
        return float(dict(zip(table["outcome"], table["value"], strict=True)).get(name, 0.0))


def pending_run(summary: pd.DataFrame, finish: Callable[[], Result]) -> Result:
    """A run whose other tables and notes wait for a reader. `finish` may be called twice."""
    result = Result.__new__(Result)
    result._summary, result._finish, result._records_path = summary, finish, None
    return result
