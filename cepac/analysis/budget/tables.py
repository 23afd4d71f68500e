"""A budget's tables."""

import pandas as pd

from cepac._typing import Array
from cepac.analysis.budget.figures import COST, DEATHS, INFECTIONS, ON_ART, Figure, Figures
from cepac.messages.units import IN_ALL, MONEY
from cepac.outcomes.contents import Part, Role

_MONEY, _CHILDREN, _QUANTITY = (unit + IN_ALL for unit in (MONEY, "children", "as in unit"))
_MOST_PRINTED_COLUMNS = 10


def budget_parts(figures: Figures, money: str) -> dict[str, Part]:
    span, against = years_in_words(figures.years), f"against {figures.comparator}"
    is_compared = len(figures.strategies) > 1
    title = f"In all, {span}, in {money}" + (f", {against}" if is_compared else "")
    totals = _totals(figures)
    parts = {
        "summary": _part(title, totals.filter(regex="(?<!averted_se)$"), "headline"),
        "cost_by_year": _by_year(f"Cost, in {money}", figures, figures.yearly(COST), _MONEY),
    }
    if is_compared:
        title, extra = f"Extra cost {against}, in {money}", figures.increments(COST)[0]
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
            f"Cost by component, {span}, in {money}", figures, components, "cost", _MONEY
        ),
        "quantity_totals": _side_by_side(
            f"Quantities to buy, {span}", figures, quantities, "quantity", _QUANTITY
        ),
        "totals": _part(f"Over all years, with every standard error, in {money}", totals),
        "budget": _part(f"Each strategy and year, in {money}", _budget(figures)),
        "components": _part(f"Cost by component and year, in {money}", components),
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
    """A row for each strategy and year, from arrays of [strategy, year]."""
    index = pd.MultiIndex.from_product([figures.strategies, figures.years])
    flat = {name: own if isinstance(own, str) else own.ravel() for name, own in columns.items()}
    return pd.DataFrame(flat, index.set_names(["strategy", "year"])).reset_index()


def _averted(figures: Figures, figure: Figure, over_all_years: bool = False) -> dict[str, Array]:
    more, error = figures.increments(figure, over_all_years)
    return {f"{figure.name}_averted": 0 - more, f"{figure.name}_averted_se": error}


def _budget(figures: Figures) -> pd.DataFrame:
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
    frames = [
        _rows(
            figures,
            component=one.name,
            cost=figures.yearly(one),
            incremental_cost=figures.increments(one)[0],
        )
        for one in figures.of_kind("component")
    ]
    return _stacked(frames, ["component", "cost", "incremental_cost"])


def _quantities(figures: Figures) -> pd.DataFrame:
    frames = []
    for one in figures.of_kind("item"):
        quantity = figures.yearly(one).clip(0)
        more = quantity - quantity[figures.strategies.index(figures.comparator)]
        frames.append(
            _rows(
                figures, item=one.name, unit=one.unit, quantity=quantity, incremental_quantity=more
            )
        )
    return _stacked(frames, ["item", "unit", "quantity", "incremental_quantity"])


def _stacked(frames: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """In the order of strategies, and then of years."""
    if not frames:
        return pd.DataFrame(columns=["strategy", "year", *columns])
    return pd.concat(frames).sort_index(kind="stable", ignore_index=True)


def _by_year(title: str, figures: Figures, yearly: Array, unit: str) -> Part:
    frame = pd.DataFrame(yearly, columns=list(map(str, figures.years)))
    frame.insert(0, "strategy", list(figures.strategies))
    return Part(title, frame, _role(len(figures.years)), other_unit=unit)


def _side_by_side(title: str, figures: Figures, long: pd.DataFrame, value: str, unit: str) -> Part:
    """Totals over the years, with a column for each strategy."""
    labels = list(long.filter(["component", "item", "unit"]))
    totals = {
        f"under {name}": own.groupby(labels, sort=False)[value].sum()
        for name, own in long.groupby("strategy", sort=False)
    }
    frame = pd.DataFrame(totals).reset_index() if totals else long[labels]
    return Part(title, frame, _role(len(figures.strategies)), other_unit=unit)


def _role(columns: int) -> Role:
    return "headline" if columns <= _MOST_PRINTED_COLUMNS else "detail"
