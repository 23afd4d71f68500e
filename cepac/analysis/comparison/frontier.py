"""The cost-effectiveness frontier of any table. It needs no simulation."""

from typing import Any

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.comparison.swapped import refuse_swapped
from cepac.messages import InputError, Place, placed

_SAME_ICER = 1e-9  # relative: points on one straight line are all on the frontier
_PLACE = Place.of(argument="frontier")


def frontier(table: Any) -> pd.DataFrame:
    """Rank strategies on the cost-effectiveness frontier.

    The status is "dominated" if another strategy costs no more and does no less, "extended" if a
    mix of two others does, and otherwise "frontier". An ICER is against the next cheaper strategy
    on the frontier, so the cheapest has none. Identical strategies share both.

    Parameters
    ----------
    table : DataFrame or dict
        The columns `strategy`, `cost` and `effect`, with one row for each strategy. A name that
        comes with several values is refused: average a table of draws first.

    Returns
    -------
    DataFrame
        A copy of the table, with `icer` and `status` added.

    Examples
    --------
    >>> table = {"strategy": ["none", "art"], "cost": [100, 700], "effect": [1, 4]}
    >>> cepac.frontier(table)["icer"].tolist()
    [nan, 200.0]
    """
    try:
        frame = pd.DataFrame(table).copy()
    except (ValueError, TypeError):
        raise InputError(
            "give a table with columns strategy, cost and effect.", place=_PLACE
        ) from None
    cost, effect = _numbers(frame, "cost"), _numbers(frame, "effect")
    if isinstance(table, dict):  # whose columns may still have their own names
        with placed(_PLACE):
            refuse_swapped(table["cost"], table["effect"])
    _refuse_repeats(frame, cost, effect)
    icer, status, _ = rank(cost, effect)
    return frame.assign(icer=icer, status=status)


def rank(cost: Array, effect: Array) -> tuple[Array, list[str], list[int]]:
    """Each strategy's ICER and status, and the position of the one to set it against, or -1."""
    points = list(zip(cost.tolist(), effect.tolist(), strict=True))
    undominated: list[tuple[float, float]] = []
    for point in sorted(set(points), key=lambda point: (point[0], -point[1])):
        if not undominated or point[1] > undominated[-1][1]:
            undominated.append(point)
    hull: list[tuple[float, float]] = []
    for point in undominated:
        while len(hull) > 1 and _icer(*hull[-2:]) > _icer(hull[-1], point) * (1 + _SAME_ICER):
            hull.pop()
        hull.append(point)

    icers, statuses, comparators = np.full(len(points), np.nan), [], []
    for index, point in enumerate(points):
        cheaper = [other for other in hull if other[0] <= point[0] and other != point]
        comparators.append(points.index(cheaper[-1]) if cheaper else -1)
        statuses.append(
            "frontier" if point in hull else "extended" if point in undominated else "dominated"
        )
        if cheaper and point in hull:
            icers[index] = _icer(cheaper[-1], point)
    return icers, statuses, comparators


def _icer(cheaper: tuple[float, float], dearer: tuple[float, float]) -> float:
    return (dearer[0] - cheaper[0]) / (dearer[1] - cheaper[1])


def _refuse_repeats(frame: pd.DataFrame, cost: Array, effect: Array) -> None:
    """Refuse a strategy with differing rows, such as draws, which would be ranked as rivals."""
    points: dict[str, tuple[float, float]] = {}
    for name, point in zip(_names(frame), zip(cost, effect, strict=True), strict=False):
        if not pd.isna(name) and points.setdefault(str(name).strip(), point) != point:
            raise InputError(
                "it has several rows, with different values. Give one row for each strategy. For "
                "draws, take their means first, as in "
                "table.groupby('strategy', as_index=False)[['cost', 'effect']].mean().",
                place=_PLACE.at(strategy=name),
            )


def _names(frame: pd.DataFrame) -> list[Any]:
    """The strategies' names, from a column or the index. Rows that are only numbered have none."""
    levels = ((name, frame.index.get_level_values(n)) for n, name in enumerate(frame.index.names))
    for label, values in [*frame.items(), *levels]:
        if str(label).strip().lower() == "strategy":
            return list(values)
    return frame.index.tolist() if frame.index.inferred_type == "string" else []


def _numbers(frame: pd.DataFrame, column: str) -> Array:
    if list(frame.columns).count(column) != 1:
        present = ", ".join(map(str, frame.columns))
        raise InputError(f"the table needs one column '{column}'. It has: {present}.", place=_PLACE)
    values = pd.to_numeric(frame[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if not np.isfinite(values).all():
        row = int(np.isfinite(values).argmin())
        name = frame["strategy"].iloc[row] if "strategy" in frame else frame.index[row]
        text = f"the {column} is {frame[column].iloc[row]}. Give a number."
        raise InputError(text, place=_PLACE.at(strategy=str(name)))
    return values
