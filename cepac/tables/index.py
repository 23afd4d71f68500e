"""Looking up the row of a table that applies at given ages, CD4s and labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cepac.tables.cells import Label, Number
from cepac.tables.rows import Columns, Rows

_MOST_ANSWERS = 8  # that an index keeps


class Index:
    """Which row holds each combination of a table's bands and labels."""

    def __init__(self, rows: Rows, by: Columns, has_gaps: bool) -> None:
        """Rows with gaps in their bands or labels have axes, but cannot be looked up."""
        cells = rows.cells
        self.axes: dict[str, tuple[Any, ...]] = {}
        self._answers: dict[object, NDArray[np.intp]] = {}
        self._band_ends: dict[str, NDArray[Any]] = {}  # the first and the last band are open
        for name, column in by.items():
            if name in cells and isinstance(column, Label):
                self.axes[name] = column.choices or tuple(dict.fromkeys(cells[name]))
            elif name in cells:
                self.axes[name] = tuple(sorted(set(cells[name]) - {None}))
                if isinstance(column, Number):
                    self._band_ends[name] = np.array(self.axes[name][1:])
        self._grid = np.zeros([len(axis) for axis in self.axes.values()], dtype=np.intp)
        places = {name: {v: i for i, v in enumerate(axis)} for name, axis in self.axes.items()}
        for row in range(0 if has_gaps else len(rows)):
            self._grid[tuple(places[name][cells[name][row]] for name in self.axes)] = row

    def rows_at(self, where: Mapping[str, Any]) -> NDArray[np.intp]:
        """The row at each point. Answers are kept, as each draw of a PSA asks for the same."""
        key = tuple((name, _hashable(points)) for name, points in where.items())
        if (rows := self._answers.get(key)) is None:
            if len(self._answers) >= _MOST_ANSWERS:
                self._answers = {}
            rows = self._answers[key] = self._find(where)
            rows.flags.writeable = False
        return rows

    def _find(self, where: Mapping[str, Any]) -> NDArray[np.intp]:
        places = {}
        for position, (name, points) in enumerate(where.items()):
            if name not in self.axes:
                continue
            if name in self._band_ends:
                found = self._band_ends[name].searchsorted(points, side="right")
            else:
                found = np.array([self.axes[name].index(label) for label in points], np.intp)
            places[name] = found.reshape(-1, *[1] * (len(where) - 1 - position))
        rows = np.empty([len(points) for points in where.values()], np.intp)
        rows[...] = self._grid[tuple(places[name] for name in self.axes)]
        return rows


def _hashable(points: Any) -> object:
    is_numeric = isinstance(points, np.ndarray) and points.dtype.kind in "iuf"
    return (points.dtype.char, points.tobytes()) if is_numeric else tuple(points)
