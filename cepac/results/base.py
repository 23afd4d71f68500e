"""What every kind of result has in common."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from cepac.messages import InputError, Place
from cepac.outcomes.contents import Contents
from cepac.results import display
from cepac.scenario.loading import from_toml
from cepac.storage import hdf5
from cepac.storage.hdf5 import copy_records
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
        contents = self._contents
        return from_toml(
            contents.scenario_name, contents.scenario_toml, Place.of(origin="stored inputs")
        )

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
                    copy_records(records, writer)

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
