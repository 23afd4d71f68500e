"""A projection as a `Model`, so that a PSA or a sensitivity analysis can vary its inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from cepac._typing import Array
from cepac.analysis.projection.figures import Figures
from cepac.analysis.projection.programme import Programme
from cepac.analysis.projection.replicates import MOST_CHILDREN, Replicate, as_figures
from cepac.analysis.projection.tables import UNITS
from cepac.engine.cohort import Cohort
from cepac.evaluate.model import Case, CaseSums, Outcome, PopulationModel
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.evaluate.run import Run
from cepac.messages import InputError, Message
from cepac.messages.units import IN_ALL, MONEY
from cepac.scenario.checks.projection import replaced_for_good
from cepac.scenario.drafts import SHARED
from cepac.scenario.history import History
from cepac.scenario.inputs import currency_of
from cepac.scenario.keys import dotted
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.projection import SPECTRUM_OUTPUTS

_TOLERANCE = 0.01
_TITLES = {
    "with_hiv_today": "Children with HIV at the end of the last year of data",
    "infections": "Infections in the future years",
    "hiv_deaths": "HIV deaths at 0 to 14 in the future years",
    "cost": "Cost at 0 to 14 in the future years",
    "lifetime_cost": "Discounted cost over the children's lives",
    "infections_averted": "Infections averted",
    "hiv_deaths_averted": "HIV deaths averted at 0 to 14",
    "incremental_cost": "Extra cost at 0 to 14 in the future years",
    "dalys_averted": "Discounted DALYs averted over the children's lives",
    "net_benefit": "DALYs averted at the threshold, less the extra cost over the children's lives",
}
_TODAY, _RELATIVE = "with_hiv_today", tuple(_TITLES)[5:]
_NOT_HEADLINE = ("lifetime_cost",)


@dataclass(frozen=True)
class ProjectionModel(PopulationModel):
    """After the declared outcomes, its sums have each of `SPECTRUM_OUTPUTS` in each year."""

    years: range = range(0)

    @classmethod
    def of(
        cls, scenario: Scenario, cohort: Cohort, comparator: str, has_children_per_set: bool
    ) -> "ProjectionModel":
        values, strategies = scenario.values, scenario.strategies or (SHARED,)
        assert values.projection
        has_weights, has_rivals = bool(values.disability), len(strategies) > 1
        has_prices, has_threshold = bool(values.costs), values.economics.threshold is not None
        is_known = {name: has_prices for name in _TITLES if "cost" in name}
        is_known["dalys_averted"] = has_weights
        is_known["net_benefit"] = has_weights and has_prices and has_threshold
        declared = {
            name: Outcome(
                title,
                UNITS.get(name, MONEY + IN_ALL).replace(MONEY, currency_of(scenario)),
                is_headline=name not in _NOT_HEADLINE,
            )
            for name, title in _TITLES.items()
            if is_known.get(name, True) and (has_rivals or name not in _RELATIVE)
        }
        solve = _Solver(tuple(declared), cohort, comparator, has_children_per_set)
        notes = [Message("projection.solved-again")]
        notes += [Message("projection.averted-against", name=comparator)] if has_rivals else []
        return cls(
            declared,
            solve,
            len(strategies),
            strategies=strategies,
            notes=notes,
            years=values.projection.years,
        )

    @property
    def columns(self) -> list[str]:
        yearly = (f"{name} {year}" for name in SPECTRUM_OUTPUTS for year in self.years)
        return [*self.declared, *yearly]

    def sums(self, space: ParameterSpace, cases: Sequence[Case], run: Run) -> CaseSums:
        """Solve the base case's controls first, for every other search to start from."""
        assert isinstance(self.solve, _Solver)
        programme, cohort = Programme.of(space), self.solve.cohort
        base = Replicate(programme, cohort.seed, 0, min(cohort.children, MOST_CHILDREN))
        (figures,) = as_figures(programme, [base.simulate()])
        solve = partial(self.solve, guess=figures)
        return PopulationModel.sums(replace(self, solve=solve), space, cases, run)


def refuse_replaced(space: ParameterSpace) -> None:
    """Refuse to vary a shared input that a series replaces. The bundled sets may pass over one."""
    replaced = replaced_for_good(History(space.scenario.values))
    for parameter in (parameter for parameter in space.parameters if parameter.origins):
        for cells in parameter.targets:
            if cells.strategy is None and (series := replaced.get(cells.key)):
                values = {"key": dotted(cells.key), "series": series}
                raise InputError.coded("projection.varied-replaced", parameter.place, **values)


@dataclass(frozen=True)
class _Solver:
    outcomes: tuple[str, ...]
    cohort: Cohort
    comparator: str
    has_children_per_set: bool

    def __call__(
        self, space: ParameterSpace, cases: Sequence[Case], guess: Array | None = None
    ) -> Array:
        rows, count = [], -(-self.cohort.children // MOST_CHILDREN)
        for index, same_set in groupby(cases, lambda case: case.set_index):
            of_set, first = list(same_set), count * index * self.has_children_per_set
            programme = Programme.of(space, of_set[0].parameters)
            seed, children = self.cohort.seed, self.cohort.children / count
            tasks = (
                Replicate(programme, seed, first + number, children, _TOLERANCE, guess)
                for number in range(count)
            )
            replicates = as_figures(programme, [task.simulate() for task in tasks])
            names = list(programme.strategies)
            figures = Figures(programme, names, names.index(self.comparator), replicates)
            by_strategy = self._columns(figures, space.scenario.values.economics.threshold)
            rows += [by_strategy[names.index(case.strategy)] for case in of_set]
        return np.array(rows)

    def _columns(self, figures: Figures, threshold: float | None) -> Array:
        """The outcomes and then the yearly figures, as [strategy, column]."""
        last = len(figures.programme.settings.past_years) - 1
        totals = figures.totals | {_TODAY: figures.yearly["with_hiv"][..., last]}
        if "net_benefit" in self.outcomes:
            totals["net_benefit"] = (
                threshold * totals["dalys_averted"] - totals["incremental_lifetime_cost"]
            )
        outcomes = np.transpose([totals[name].mean(axis=0) for name in self.outcomes])
        outcomes[figures.comparator, np.isin(self.outcomes, _RELATIVE)] = np.nan
        is_rival = np.arange(len(outcomes)) != figures.comparator
        outcomes[np.ix_(is_rival, np.isin(self.outcomes, _TODAY))] = np.nan  # All share the past.
        return np.hstack(
            [outcomes, *(figures.yearly[name].mean(axis=0) for name in SPECTRUM_OUTPUTS)]
        )
