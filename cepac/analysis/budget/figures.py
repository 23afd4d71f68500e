"""A budget's figures by calendar year, kept by batch so that their differences have errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from cepac._typing import Array
from cepac.analysis.budget.intakes import Intake
from cepac.engine.cohort import Cohort
from cepac.engine.counts import Counts
from cepac.engine.layout import Layout
from cepac.engine.tallies import Tallies, Term, as_counts
from cepac.evaluate.evaluator import Evaluator
from cepac.evaluate.parameters import BASE_CASE
from cepac.evaluate.space import ParameterSpace
from cepac.evaluate.workers import Workers
from cepac.outcomes.declared import OUTCOMES, Outcomes
from cepac.outcomes.purchases import purchases
from cepac.outcomes.totals import batch_error

_BATCHES = 40  # each is priced month by month. They give a standard error good to about 11%.


class Figure(NamedTuple):
    """Something that a budget adds up: an outcome, a component of cost or an item to buy."""

    kind: str
    name: str
    unit: str = ""


COST, ON_ART, DEATHS, INFECTIONS = (
    Figure("outcome", name) for name in ("cost", "years_on_art", "deaths", "infections")
)


@dataclass(frozen=True)
class Figures:
    """Each batch's sums, scaled to the real children, as [strategy, figure, year, batch]."""

    strategies: Sequence[str]
    comparator: str
    years: range
    names: Sequence[Figure]
    sums: Array
    children: Array  # simulated, in each batch

    def of_kind(self, kind: str) -> list[Figure]:
        """Those that any strategy has any of."""
        return [one for one in self.names if one.kind == kind and self._sums(one).any()]

    def yearly(self, figure: Figure) -> Array:
        """[strategy, year]."""
        return self._sums(figure).sum(axis=2) / self.children.sum()

    def increments(self, figure: Figure, over_all_years: bool = False) -> tuple[Array, Array]:
        """Against the comparator, and their standard errors: [strategy, year], or [strategy]."""
        sums = self._sums(figure)
        gains = sums - sums[self.strategies.index(self.comparator)]
        gains = gains.sum(axis=1) if over_all_years else gains
        return gains.sum(axis=-1) / self.children.sum(), batch_error(gains, self.children)

    def _sums(self, figure: Figure) -> Array:
        return self.sums[:, self.names.index(figure)]


def simulate_figures(
    intakes: Sequence[Intake],
    uptakes: Mapping[str, list[float]],
    comparator: str,
    years: range,
    cohort: Cohort,
    workers: Workers,
) -> Figures:
    """Each strategy has the comparator's figures, and its own differences among those reached."""
    spaces, strategies = [ParameterSpace.of(one.scenario) for one in intakes], list(uptakes)
    cases = [Outcomes(v, Layout.of(v)) for space in spaces for v in space.base_values.values()]
    names = list(dict.fromkeys(figure for case in cases for figure in _terms(case)))
    months, batches = 12 * len(years), cohort.batches(_BATCHES)
    columns = [f"{at}, month {month}" for at in range(len(names)) for month in range(months)]
    sums = np.zeros((len(strategies), len(batches), len(names), len(years)))
    for intake, space in zip(intakes, spaces, strict=True):
        reader = partial(_monthly, names, months)
        evaluator = Evaluator(space, columns, cohort, workers, _BATCHES, reader=reader)
        monthly = evaluator.evaluate([BASE_CASE]).reshape(*sums.shape[:-1], months)
        current = monthly[strategies.index(comparator)]
        sums += current @ intake.weights([1.0] * len(years))
        for at, name in enumerate(strategies):
            sums[at] += (monthly[at] - current) @ intake.weights(uptakes[name])
    children = np.array(list(map(len, batches)))
    return Figures(strategies, comparator, years, names, np.moveaxis(sums, 1, -1), children)


def _terms(outcomes: Outcomes) -> dict[Figure, list[Term]]:
    valuation = outcomes.valuation
    components = valuation.components if outcomes.values.costs else {}
    return {
        COST: [],  # the sum of its components
        **{one: OUTCOMES[one.name].terms(valuation) for one in (ON_ART, DEATHS, INFECTIONS)},
        **{Figure("component", name): terms for name, terms in components.items()},
        **{Figure("item", *item): terms for item, terms in purchases(valuation).items()},
    }


def _monthly(
    names: Sequence[Figure], months: int, _: str, outcomes: Outcomes, tallies: Tallies
) -> Array:
    """A batch's figures by months since entry, in one row."""
    layout, terms = outcomes.layout, _terms(outcomes)
    matrix = np.zeros(layout.shape, np.longlong)
    tallies.add_to(matrix)
    counts = Counts.of(layout, as_counts(matrix, layout))
    priced = np.array([counts.worth(terms.get(figure, [])) for figure in names])
    priced[names.index(COST)] = priced[[one.kind == "component" for one in names]].sum(axis=0)
    monthly = layout.by_months_since_entry(priced)
    return np.pad(monthly, ((0, 0), (0, months - monthly.shape[1]))).ravel()
