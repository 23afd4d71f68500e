"""Simulating a budget's figures by calendar year, and laying them out as tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.budget.intakes import Intake
from cepac.analysis.comparison.differences import Difference
from cepac.engine.cohort import Cohort
from cepac.engine.counts import Counts
from cepac.engine.layout import Layout
from cepac.engine.tallies import Tallies, Term, as_counts
from cepac.evaluate.cohort_model import CohortModel
from cepac.evaluate.model import evaluate
from cepac.evaluate.parameter_space import BASE_CASE, ParameterSpace
from cepac.evaluate.run import Run
from cepac.messages.units import IN_ALL, MONEY
from cepac.outcomes.contents import Part, Role
from cepac.outcomes.declared import OUTCOMES, Outcomes
from cepac.outcomes.totals import batch_error, batch_mean, difference
from cepac.outcomes.valuation import MOTHERS_ART, purchases

_BATCHES = 40  # each is priced month by month. They give a standard error good to about 11%.


class Figure(NamedTuple):
    """Something that a budget adds up: an outcome, a component of cost or an item to buy."""

    kind: str
    name: str
    unit: str = ""
    use: str = ""  # of an item that the user named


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
        """The figures of this kind that are not 0 under every strategy."""
        return [name for name in self.names if name.kind == kind and self._sums(name).any()]

    def yearly(self, figure: Figure) -> Array:
        """A figure's total for the programme, as [strategy, year]."""
        return self._sums(figure).sum(axis=2) / self.children.sum()

    def increments(self, figure: Figure, over_all_years: bool = False) -> tuple[Array, Array]:
        """A figure less the comparator's, and its standard error, by strategy and perhaps year."""
        sums = self._sums(figure)
        gains = difference(sums, sums[self.strategies.index(self.comparator)])
        gains = gains.sum(axis=1) if over_all_years else gains
        return batch_mean(gains, self.children), batch_error(gains, self.children)

    def total_increment(self, figure: Figure, strategy: str) -> Difference:
        """What one strategy adds to the comparator's figure over all years."""
        index = self.strategies.index(strategy)
        return Difference(*(array[index] for array in self.increments(figure, over_all_years=True)))

    def _sums(self, figure: Figure) -> Array:
        return self.sums[:, self.names.index(figure)]


def simulate_figures(
    intakes: Sequence[Intake],
    uptakes: Mapping[str, list[float]],
    comparator: str,
    years: range,
    cohort: Cohort,
    run: Run,
) -> Figures:
    """Simulate each intake, and scale it to the programme's children and each strategy's uptake.

    A strategy has the comparator's figures, plus its differences among the children it reaches.
    """
    spaces, strategies = [ParameterSpace.of(intake.scenario) for intake in intakes], list(uptakes)
    cases = [Outcomes(v, Layout.of(v)) for space in spaces for v in space.base_values.values()]
    names = list(dict.fromkeys(figure for case in cases for figure in _figure_terms(case)))
    if any(case.layout.is_exposed and not case.layout.follows_mothers for case in cases):
        names = [name for name in names if name != Figure("item", *MOTHERS_ART)]  # it would show 0
    months, batches = 12 * len(years), cohort.batches(_BATCHES)
    columns = [f"{n}, month {month}" for n in range(len(names)) for month in range(months)]
    sums = np.zeros((len(strategies), len(batches), len(names), len(years)))
    for intake, space in zip(intakes, spaces, strict=True):
        model = CohortModel(columns, cohort, _BATCHES, partial(_monthly_figures, names, months))
        monthly = evaluate(model, space, [BASE_CASE], run).reshape(*sums.shape[:-1], months)
        current = monthly[strategies.index(comparator)]
        sums += current @ intake.weights([1.0] * len(years))
        for index, name in enumerate(strategies):
            sums[index] += (monthly[index] - current) @ intake.weights(uptakes[name])
    children = np.array(list(map(len, batches)))
    names = _told_apart(names)
    return Figures(strategies, comparator, years, names, np.moveaxis(sums, 1, -1), children)


def _told_apart(figures: Sequence[Figure]) -> list[Figure]:
    """Add its use to the name of each item that would share a row, as in "nevirapine (ART)"."""
    rows = Counter((figure.name.lower(), figure.unit) for figure in figures)
    shared = {(f.name, f.use) for f in figures if f.use and rows[f.name.lower(), f.unit] > 1}
    return [
        f._replace(name=f"{f.name} ({f.use})") if (f.name, f.use) in shared else f for f in figures
    ]


def _figure_terms(outcomes: Outcomes) -> dict[Figure, list[Term]]:
    """Each figure's terms: the counts that it adds up, with their prices or weights."""
    valuation = outcomes.valuation
    components = valuation.components if outcomes.values.costs else {}
    return {
        COST: [],  # the sum of its components
        **{key: OUTCOMES[key.name].terms(valuation) for key in (ON_ART, DEATHS, INFECTIONS)},
        **{Figure("component", name): terms for name, terms in components.items()},
        **{Figure("item", *item): terms for item, terms in purchases(valuation).items()},
    }


def _monthly_figures(
    names: Sequence[Figure], months: int, _: str, outcomes: Outcomes, tallies: Tallies
) -> Array:
    """Value a batch's counts as each budget figure by month since entry, flattened to one row."""
    layout, terms = outcomes.layout, _figure_terms(outcomes)
    matrix = np.zeros(layout.shape, np.longlong)
    tallies.add_to(matrix)
    counts = Counts.of(layout, as_counts(matrix, layout))
    priced = np.array([counts.weighted_sum(terms.get(figure, [])) for figure in names])
    priced[names.index(COST)] = priced[[name.kind == "component" for name in names]].sum(axis=0)
    monthly = layout.by_months_since_entry(priced)
    return np.pad(monthly, ((0, 0), (0, months - monthly.shape[1]))).ravel()


_MONEY, _CHILDREN, _QUANTITY = (unit + IN_ALL for unit in (MONEY, "children", "as in unit"))
_MOST_PRINTED_COLUMNS = 10


def budget_parts(figures: Figures, currency: str) -> dict[str, Part]:
    span, against = years_in_words(figures.years), f"against {figures.comparator}"
    is_compared = len(figures.strategies) > 1
    title = f"In all, {span}, in {currency}" + (f", {against}" if is_compared else "")
    totals = _totals(figures)
    parts = {
        "summary": _part(title, totals.filter(regex="(?<!averted_se)$"), "headline"),
        "cost_by_year": _by_year(f"Cost, in {currency}", figures, figures.yearly(COST), _MONEY),
    }
    if is_compared:
        title, extra = f"Extra cost {against}, in {currency}", figures.increments(COST)[0]
        parts["incremental_cost_by_year"] = _by_year(title, figures, extra, _MONEY)
    for name, title, figure in (
        ("children_on_art", "Children on ART: the year's mean", ON_ART),
        ("deaths", "Deaths of any cause", DEATHS),
        ("infections", "New infections", INFECTIONS),
    ):
        if (yearly := figures.yearly(figure)).any():
            parts[f"{name}_by_year"] = _by_year(title, figures, yearly, _CHILDREN)
    components, quantities = _components(figures), _quantities(figures)
    return parts | {
        "component_totals": _side_by_side(
            f"Cost by component, {span}, in {currency}", figures, components, "cost", _MONEY
        ),
        "quantity_totals": _side_by_side(
            f"Quantities to buy, {span}", figures, quantities, "quantity", _QUANTITY
        ),
        "totals": _part(f"Over all years, with every standard error, in {currency}", totals),
        "budget": _part(f"Each strategy and year, in {currency}", _yearly_table(figures)),
        "components": _part(f"Cost by component and year, in {currency}", components),
        "quantities": Part(
            "Quantities to buy in each year", quantities, "detail", {"year": "year"}, _QUANTITY
        ),
    }


def years_in_words(years: range) -> str:
    return f"{years[0]} to {years[-1]}" if years[1:] else str(years[0])


def _part(title: str, frame: pd.DataFrame, role: Role = "detail") -> Part:
    units = {name: _MONEY if "cost" in name else _CHILDREN for name in frame.columns}
    return Part(title, frame, role, units | {"year": "year"})


def _rows(figures: Figures, **columns: Array | str) -> pd.DataFrame:
    """Make a table with a row for each strategy and year, from arrays of [strategy, year]."""
    index = pd.MultiIndex.from_product([figures.strategies, figures.years])
    flat = {name: v if isinstance(v, str) else v.ravel() for name, v in columns.items()}
    return pd.DataFrame(flat, index.set_names(["strategy", "year"])).reset_index()


def _averted(figures: Figures, figure: Figure, over_all_years: bool = False) -> dict[str, Array]:
    extra, error = figures.increments(figure, over_all_years)
    return {f"{figure.name}_averted": 0 - extra, f"{figure.name}_averted_se": error}


def _yearly_table(figures: Figures) -> pd.DataFrame:
    extra, error = figures.increments(COST)
    return _rows(
        figures,
        cost=figures.yearly(COST),
        incremental_cost=extra,
        children_on_art=figures.yearly(ON_ART),
        deaths=figures.yearly(DEATHS),
        infections=figures.yearly(INFECTIONS),
        incremental_cost_se=error,
        **_averted(figures, DEATHS),
        **_averted(figures, INFECTIONS),
    )


def _totals(figures: Figures) -> pd.DataFrame:
    is_compared, (extra, error) = len(figures.strategies) > 1, figures.increments(COST, True)
    columns = {"cost": figures.yearly(COST).sum(axis=1)}
    columns |= {"incremental_cost": extra, "incremental_cost_se": error} if is_compared else {}
    for figure in (DEATHS, INFECTIONS) if figures.yearly(INFECTIONS).any() else (DEATHS,):
        columns[figure.name] = figures.yearly(figure).sum(axis=1)
        columns |= _averted(figures, figure, over_all_years=True) if is_compared else {}
    return pd.DataFrame({"strategy": figures.strategies, **columns})


def _components(figures: Figures) -> pd.DataFrame:
    frames = []
    for component in figures.of_kind("component"):
        cost, extra = figures.yearly(component), figures.increments(component)[0]
        frames.append(_rows(figures, component=component.name, cost=cost, incremental_cost=extra))
    return _stacked(frames, ["component", "cost", "incremental_cost"])


def _quantities(figures: Figures) -> pd.DataFrame:
    frames = []
    for item in figures.of_kind("item"):
        quantity = figures.yearly(item).clip(0)
        extra = quantity - quantity[figures.strategies.index(figures.comparator)]
        columns = {"quantity": quantity, "incremental_quantity": extra}
        frames.append(_rows(figures, item=item.name, unit=item.unit, **columns))
    return _stacked(frames, ["item", "unit", "quantity", "incremental_quantity"])


def _stacked(frames: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """Join tables by strategy and year into one, in the order of strategies and then of years."""
    if not frames:
        return pd.DataFrame(columns=["strategy", "year", *columns])
    return pd.concat(frames).sort_index(kind="stable", ignore_index=True)


def _by_year(title: str, figures: Figures, yearly: Array, unit: str) -> Part:
    frame = pd.DataFrame(yearly, columns=list(map(str, figures.years)))
    frame.insert(0, "strategy", list(figures.strategies))
    return Part(title, frame, _role_by_width(len(figures.years)), other_unit=unit)


def _side_by_side(title: str, figures: Figures, long: pd.DataFrame, value: str, unit: str) -> Part:
    """A table of costs or quantities summed over the years, with a column for each strategy."""
    labels = list(long.filter(["component", "item", "unit"]))
    totals = {
        f"under {name}": rows.groupby(labels, sort=False)[value].sum()
        for name, rows in long.groupby("strategy", sort=False)
    }
    frame = pd.DataFrame(totals).reset_index() if totals else long[labels]
    return Part(title, frame, _role_by_width(len(figures.strategies)), other_unit=unit)


def _role_by_width(columns: int) -> Role:
    return "headline" if columns <= _MOST_PRINTED_COLUMNS else "detail"
