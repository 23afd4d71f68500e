"""Each strategy's tables, one below another, without ever holding them twice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.outcomes.contents import Part, Role

_TAKEN = pd.DataFrame()  # stands for a table whose rows are among the stacked ones


class StackedTables:
    """Takes the tables of a run for each strategy, in any order."""

    def __init__(self, strategies: Sequence[str]) -> None:
        self._strategies = strategies
        self._parts: dict[str, Part] = {}
        self._columns: dict[str, dict[str, Array]] = {}  # with room for the strategies to come
        self._rows: dict[str, dict[str, range]] = {}

    def add(self, strategy: str, parts: Mapping[str, Part]) -> None:
        for key, part in parts.items():
            units = {**self._parts.get(key, part).units, **part.units}
            self._parts[key] = replace(part, units=units)
            if len(part.frame):
                self._parts[key] = replace(part, frame=_TAKEN, units=units)
                self._append(key, strategy, part.frame)

    def _append(self, key: str, strategy: str, frame: pd.DataFrame) -> None:
        columns, rows = self._columns.setdefault(key, {}), self._rows.setdefault(key, {})
        start = sum(map(len, rows.values()))
        stop = start + len(frame)
        rows[strategy] = range(start, stop)
        given = {str(name): np.asarray(column.array) for name, column in frame.items()}
        for name in [*(columns | given)]:
            new = given[name] if name in given else np.full(len(frame), np.nan)
            old = columns.get(name, np.full(start, np.nan) if start else new[:0])
            dtype = np.result_type(old, new)
            if len(old) < stop or old.dtype != dtype:
                room = (len(self._strategies) - len(rows)) * len(frame)
                columns[name] = np.empty(stop + room, dtype)
                columns[name][:start] = old[:start]
            columns[name][start:stop] = new

    def parts(self) -> dict[str, Part]:
        """The stacked tables, each a step less prominent than in a run. Call it once."""
        parts = {}
        for key, part in self._parts.items():
            own, columns = self._rows.get(key, {}), self._columns.get(key, {})
            rows = {name: own[name] for name in self._strategies if name in own}
            order = np.concatenate([np.arange(r.start, r.stop) for r in (range(0), *rows.values())])
            names = np.repeat(np.array(list(rows), object), [len(r) for r in rows.values()])
            stacked = {name: columns.pop(name)[order] for name in list(columns)}
            empty = {str(name): column for name, column in part.frame.items()}
            frame = pd.DataFrame({"strategy": names, **(stacked or empty)}, copy=False)
            role: Role = "detail" if part.role == "headline" else "bulk"
            parts[key] = replace(part, frame=frame, role=role)
        return parts
