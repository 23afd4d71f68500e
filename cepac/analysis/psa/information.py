"""Acceptability and the value of information, from the draws of any model."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from cepac._typing import Array
from cepac.analysis.comparison.swapped import refuse_swapped, shared_words, words_of
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import InputError, Place, placed

_LABELS_SHOWN = 6


def _matched_effects(costs: pd.DataFrame, effects: pd.DataFrame) -> pd.DataFrame:
    """The effects, with their draws and strategies in the order of the costs'."""
    if costs.shape != effects.shape:
        return effects  # the check of shapes has the better message
    rows = _positions(list(costs.index), list(effects.index))
    columns = _positions(list(costs.columns), list(effects.columns))
    columns = columns or _positions(_strategy_names(costs), _strategy_names(effects), by_name=True)
    for order, axis, meaning in ((rows, "index", "draw"), (columns, "columns", "strategy")):
        if order is None:
            raise InputError(
                f"the labels do not show which {meaning} is which: the costs have "
                f"{_first_labels(getattr(costs, axis))}, and the effects "
                f"{_first_labels(getattr(effects, axis))}. Give each {meaning} one label in "
                "both, or pass effects.to_numpy() if they are in the same order."
            )
    assert rows is not None and columns is not None
    effects = effects.take(rows).take(columns, axis=1)
    for index, label in enumerate(costs.columns):
        if _numbers_the_draws(costs.iloc[:, index], effects.iloc[:, index]):
            raise InputError(
                f"the column {label} numbers the draws, and is no strategy. Leave it "
                "out, or make it the index."
            )
    return effects


def _positions(
    wanted: Sequence[Hashable], labels: Sequence[Hashable], by_name: bool = False
) -> list[int] | None:
    """The position of each wanted label among the others, or None unless they match in pairs."""
    if wanted == labels and not by_name:
        return list(range(len(labels)))
    places = {label: index for index, label in enumerate(labels)}
    if len(places) < len(labels) or set(wanted) != set(places):
        return None
    return [places[label] for label in wanted]


def _strategy_names(table: pd.DataFrame) -> list[Hashable]:
    """Each label without the words that all of them have: art_cost and none_cost give art, none."""
    labels, shared = list(map(words_of, table.columns)), shared_words(table.columns)
    for parts in labels:
        for word in shared.elements():
            parts.remove(word)
    return [tuple(parts) for parts in labels]


def _numbers_the_draws(cost: "pd.Series[float]", effect: "pd.Series[float]") -> bool:
    """Whether a column counts from 0 or 1 in both tables, and so is an index and no strategy."""
    values = cost.tolist()
    counting = [list(range(first, first + len(values))) for first in (0, 1)]
    return len(values) > 2 and values == effect.tolist() and values in counting


def _first_labels(labels: "pd.Index[str]") -> str:
    shown = ", ".join(map(str, labels[:_LABELS_SHOWN]))
    return f"{shown}, ..." if len(labels) > _LABELS_SHOWN else shown


_SPLINES = ((1, 0), (2, 0), (3, 0), (3, 2), (3, 5), (3, 9))  # degree, inner knots
_DRAWS_PER_TERM = 5


def acceptability(costs: ArrayLike, effects: ArrayLike, thresholds: ArrayLike) -> Array:
    """Work out the probability that each strategy is cost-effective, from any draws.

    Parameters
    ----------
    costs : array or DataFrame
        A row for each draw, and a column for each strategy.
    effects : array or DataFrame
        Laid out as the costs are. Two DataFrames are matched by their labels, such as `art_cost`
        and `art_qaly`, and the strategies come in the order of the costs.
    thresholds : list of float
        The most that a unit of effect may cost.

    Returns
    -------
    array
        By threshold and strategy, the share of draws in which it has the highest net benefit. Ties
        share a draw.

    Examples
    --------
    >>> cepac.acceptability([[0, 50], [0, 150]], [[1, 2], [1, 2]], [100]).tolist()
    [[0.5, 0.5]]
    """
    with placed(Place.of(argument="acceptability")):
        cost, effect, values = _validated(costs, effects, thresholds)
    return np.array([probability_cost_effective(value * effect - cost) for value in values])


def evpi(costs: ArrayLike, effects: ArrayLike, thresholds: ArrayLike) -> Array:
    """Work out the expected value of perfect information, from any draws.

    Parameters
    ----------
    costs, effects, thresholds : array
        As for `acceptability`: a row for each draw and a column for each strategy, and a list.

    Returns
    -------
    array
        The value at each threshold, in the unit of the costs.

    Examples
    --------
    >>> cepac.evpi([[0, 50], [0, 150]], [[1, 2], [1, 2]], [100]).tolist()
    [25.0]
    """
    with placed(Place.of(argument="evpi")):
        cost, effect, values = _validated(costs, effects, thresholds)
    return np.array([expected_loss(value * effect - cost) for value in values])


def probability_cost_effective(benefit: Array) -> Array:
    stop_if_cancelled()
    is_best = benefit == benefit.max(axis=1, keepdims=True)
    return (is_best / is_best.sum(axis=1, keepdims=True)).mean(axis=0)


def expected_loss(benefit: Array) -> float:
    """The expected loss of the strategy that is best on average, against the best in each draw."""
    stop_if_cancelled()
    return float((benefit.max(axis=1) - benefit[:, benefit.mean(axis=0).argmax()]).mean())


def evppi(benefit: Array, inputs: Array) -> float:
    """The value of knowing some inputs (draws x inputs), by the regression of Strong 2014.

    Each strategy's gain is fitted as a sum of splines. BIC picks their flexibility, down to a
    constant, so that an input that does nothing is not credited with the noise.
    """
    gains = benefit - benefit[:, [benefit.mean(axis=0).argmax()]]
    draws, constant = len(gains), np.ones((len(gains), 1))
    columns = [column for column in inputs.T if np.ptp(column)]
    designs = [
        np.hstack([constant, *(_spline_terms(column, *spline) for column in columns)])
        for spline in _SPLINES
    ]
    fitted, lowest = np.zeros(gains.shape), np.full(gains.shape[1], np.inf)
    for design in [constant, *(d for d in designs if d.shape[1] * _DRAWS_PER_TERM <= draws)]:
        stop_if_cancelled()
        weights, _, terms, _ = np.linalg.lstsq(design, gains)
        fit = design @ weights
        error = np.maximum(((gains - fit) ** 2).mean(axis=0), np.finfo(float).tiny)
        bic = draws * np.log(error) + terms * np.log(draws)
        fitted, lowest = np.where(bic < lowest, fit, fitted), np.minimum(bic, lowest)
    return expected_loss(fitted)


def _spline_terms(values: Array, degree: int, inner_knots: int) -> Array:
    """A B-spline basis with knots at the values' quantiles, less the column of a constant."""
    stop_if_cancelled()
    knots = np.unique(np.quantile(values, np.linspace(0, 1, inner_knots + 2)))
    return BSpline.design_matrix(values, np.pad(knots, degree, "edge"), degree).toarray()[:, 1:]


def _validated(costs: ArrayLike, effects: ArrayLike, thresholds: ArrayLike) -> list[Array]:
    """A user's costs, effects and thresholds, as finite arrays of shapes that agree."""
    refuse_swapped(costs, effects)
    if isinstance(costs, pd.DataFrame) and isinstance(effects, pd.DataFrame):
        effects = _matched_effects(costs, effects)
    arrays = []
    for name, numbers in {"costs": costs, "effects": effects, "thresholds": thresholds}.items():
        try:
            arrays.append(np.array(numbers, float, ndmin=1))
        except (TypeError, ValueError):
            arrays.append(np.array([np.nan]))
        if not np.isfinite(arrays[-1]).all():
            raise InputError(f"the {name} have gaps or text. Give numbers alone.")
    cost, effect, values = arrays
    if cost.ndim != 2 or cost.shape != effect.shape or not cost.size or values.ndim != 1:
        raise InputError(
            f"the shapes are {cost.shape}, {effect.shape} and {values.shape}. Give "
            "costs and effects as draws x strategies, and a list of thresholds."
        )
    return arrays
