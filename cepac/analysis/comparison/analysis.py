"""Cost-effectiveness analysis. Strategies share their children (common random numbers)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.comparison.differences import (
    AGAINST_COMPARATOR,
    ERRORS_NOTE,
    AgainstComparator,
    BatchSums,
    net_benefit_notes,
    verdict_notes,
)
from cepac.analysis.comparison.frontier import rank
from cepac.analysis.precision import Precision, first_cohort, until_precise
from cepac.analysis.strategies import Strategies
from cepac.engine.cohort import Cohort
from cepac.engine.sampling import sampling_notes
from cepac.evaluate.cohort_model import CohortModel
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.evaluate.run import Run, as_run
from cepac.messages import Message, Verdict
from cepac.messages.units import MONEY
from cepac.outcomes.cohort import cohort_parts
from cepac.outcomes.contents import Part, Role
from cepac.outcomes.tables import Z_95, product_limit
from cepac.outcomes.totals import Totals, batch_error
from cepac.results.classes import Comparison, gather
from cepac.scenario.inputs import currency_of
from cepac.scenario_io.loading import ScenarioLike, load

_MOST_NOTES = 10
_COSTS = ("cost", "discounted_cost")
_STACKED = pd.DataFrame()  # stands for a table whose rows are among the stacked ones


class _StackedTables:
    """Stacks the strategies' tables as they arrive, in any order, without keeping two copies."""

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
                self._parts[key] = replace(part, frame=_STACKED, units=units)
                self._append(key, strategy, part.frame)

    def _append(self, key: str, strategy: str, frame: pd.DataFrame) -> None:
        columns, rows = self._columns.setdefault(key, {}), self._rows.setdefault(key, {})
        start = sum(map(len, rows.values()))
        stop = start + len(frame)
        rows[strategy] = range(start, stop)
        added = {str(name): np.asarray(column.array) for name, column in frame.items()}
        for name in [*(columns | added)]:
            new = added[name] if name in added else np.full(len(frame), np.nan)
            old = columns.get(name, np.full(start, np.nan) if start else new[:0])
            dtype = np.result_type(old, new)
            if len(old) < stop or old.dtype != dtype:
                room = (len(self._strategies) - len(rows)) * len(frame)
                columns[name] = np.empty(stop + room, dtype)
                columns[name][:start] = old[:start]
            columns[name][start:stop] = new

    def parts(self) -> dict[str, Part]:
        """Hand over the stacked tables, once. Headline tables become details, and details bulk."""
        parts = {}
        for key, part in self._parts.items():
            arrived, columns = self._rows.get(key, {}), self._columns.get(key, {})
            rows = {name: arrived[name] for name in self._strategies if name in arrived}
            order = np.concatenate([np.arange(r.start, r.stop) for r in (range(0), *rows.values())])
            names = np.repeat(np.array(list(rows), object), [len(r) for r in rows.values()])
            stacked = {name: columns.pop(name)[order] for name in list(columns)}
            empty = {str(name): column for name, column in part.frame.items()}
            frame = pd.DataFrame({"strategy": names, **(stacked or empty)}, copy=False)
            role: Role = "detail" if part.role == "headline" else "bulk"
            parts[key] = replace(part, frame=frame, role=role)
        return parts


def compare(
    scenario: ScenarioLike,
    children: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    *,
    strategies: Sequence[str] | None = None,
    comparator: str | None = None,
    threshold: float | None = None,
    precision: Precision | None = None,
    outcomes: Sequence[str] | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
) -> Comparison:
    """Compare a scenario's strategies by discounted cost and life-years, QALYs or DALYs.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario.
    children : int, optional
        The size of the cohort: by default `report.children`, or else a million. With `precision`,
        it is the least size.
    seed : int
        Picks the random numbers. A seed gives the same result on any workers.
    strategies : list of str, optional
        The strategies to take. By default, all.
    comparator : str, optional
        Current practice, which the others are set against. By default, `economics.comparator`.
    threshold : float, optional
        The most that a year gained may cost. By default, `economics.threshold`.
    precision : float or dict, optional
        The cohort grows until every difference in effect has at most this standard error. A dict
        may name `cost`, `net_benefit`, `dalys_averted` or one of `outcomes`.
    outcomes : list of str, optional
        Further outcomes to report, such as `deaths`. By default, `report.outcomes`.
    threads, executor, progress, run : optional
        How it is run: see `Run`.

    Returns
    -------
    Comparison
        Each strategy's outcomes and ICER, and the differences between each pair. With a
        comparator, the table `against_comparator` has a verdict on each other strategy.

    Examples
    --------
    >>> result = cepac.compare("when-to-start", 20_000, outcomes=["deaths"])
    >>> result.table["deaths"].round(2).to_dict()
    {'early': 0.09, 'deferred': 0.25}
    """
    compared = Strategies.of(load(scenario), strategies, threshold, outcomes, comparator)
    space, run = ParameterSpace.of(compared.scenario), as_run(run, threads, executor, progress)

    def simulate(cohort: Cohort) -> _Simulated:
        young = [compared.effect_before_20] if compared.effect_before_20 else []
        model = CohortModel(list(compared.further), cohort, unreported=young)
        return _Simulated(compared, model.totals(space, run))

    cohort = first_cohort(compared.scenario, children, seed, precision)
    simulated, cohort, notes = until_precise(simulate, _Simulated.errors, cohort, precision)
    pairs = simulated.differences()
    table = _strategy_table(simulated, pairs)
    title = f"{compared.scenario.name}: {cohort.children:,} children a strategy, seed {cohort.seed}"
    notes = [*_best_strategy_notes(compared, table, pairs), ERRORS_NOTE, *notes]
    notes += [*_noise_notes(compared, pairs), *sampling_notes(space.sampling.weight)]
    settings = {"children": cohort.children, "seed": cohort.seed}
    parts = _parts(simulated, table, pairs)
    if compared.comparator:
        parts = {
            AGAINST_COMPARATOR: AgainstComparator(compared, simulated.by_strategy).part(),
            **parts,
        }
        notes = [*verdict_notes(compared, parts[AGAINST_COMPARATOR]), *notes]
    return gather("comparison", title, compared.scenario, settings, notes + compared.notes(), parts)


class _Simulated(BatchSums):
    """Each strategy's outcomes and tables. The kernel's counts are too large to keep."""

    def __init__(self, compared: Strategies, totals: Iterable[tuple[str, Totals]]) -> None:
        super().__init__(compared, {})
        self.tables = _StackedTables(list(compared.by_name))
        self.rows: dict[str, dict[str, Any]] = {n: {"strategy": n} for n in compared.by_name}
        self.infected_rows: dict[str, dict[str, Any]] = {name: {} for name in compared.by_name}
        for name, strategy_totals in totals:
            self._add(name, strategy_totals)

    def _add(self, name: str, totals: Totals) -> None:
        self.by_strategy[name], row = totals.batches, self.rows[name]
        means, errors = totals.means(), totals.standard_errors()
        for outcome in [*means, *_COSTS]:
            row |= {outcome: means.get(outcome, 0.0), f"{outcome}_se": errors.get(outcome, 0.0)}
        infected = totals.infected()
        if totals.counts.layout.has_uninfected and (counts := infected.counts).children:
            row = {"strategy": name, "share_infected": counts.children / totals.counts.children}
            if counts.layout.follow_up_months > 12:
                row["share_alive_at_12_months"] = product_limit(counts.since_entry)[0][12]
            self.infected_rows[name] = row | infected.means()
        parts = cohort_parts(self.compared.by_name[name], totals)
        self.tables.add(name, {k: part for k, part in parts.items() if not k.endswith("summary")})


def _strategy_table(simulated: _Simulated, pairs: pd.DataFrame) -> pd.DataFrame:
    """The outcomes by strategy, with frontier status, ICER and net benefit."""
    compared, names = simulated.compared, list(simulated.rows)
    table = pd.DataFrame(list(simulated.rows.values()))
    cost, effect = table["discounted_cost"].to_numpy(), table[compared.effect].to_numpy()
    icer, status, against = rank(cost, effect)
    comparators = [names[index] if index >= 0 else "" for index in against]
    table = table.assign(status=status, icer=icer, against=comparators)
    steps = table[["strategy", "against"]].merge(pairs, how="left")
    table = table.join(steps.filter(regex="^incremental_(?!net_benefit)"))
    table["icer_se"] = steps["icer_se"].where(table["icer"].notna())
    if compared.threshold is not None:
        table["net_benefit"] = compared.threshold * effect - cost
        benefits = simulated.sums()["net_benefit"]
        table["net_benefit_se"] = batch_error(benefits, simulated.children)
    return table


def _parts(simulated: _Simulated, table: pd.DataFrame, pairs: pd.DataFrame) -> dict[str, Part]:
    compared, first_row = simulated.compared, next(iter(simulated.rows.values()))
    money, year = currency_of(compared.scenario), compared.measure.per
    units = compared.units | {f"incremental_{n}": unit for n, unit in compared.further.items()}
    cheapest_first = table.sort_values("discounted_cost", kind="stable", ignore_index=True)
    health = [name for name in first_row if f"{name}_se" in first_row and name not in _COSTS]
    summary = cheapest_first.filter(["strategy", *health, *_COSTS, "status", "icer", "net_benefit"])
    increments = cheapest_first[cheapest_first["against"] != ""].reset_index(drop=True)[
        ["strategy", "against", *table.filter(regex="^incremental"), "icer", "icer_se"]
    ]
    if compared.has_disability:
        averted = pairs[["strategy", "against", "dalys_averted", "dalys_averted_se"]]
        increments = increments.merge(averted)
    per_child = f"Per child, in {money}. The ICER is per discounted {year}{compared.which_icer()}"
    against = (
        f"Discounted cost ({money}) and {compared.measure.gains} against the next cheaper "
        "strategy on the frontier"
    )
    is_repeat = compared.comparator and len(table) == 2  # of the table against the comparator
    parts = {
        "summary": Part(per_child, summary, "headline", units),
        "increments": Part(against, increments, "detail" if is_repeat else "headline", units),
    }
    parts |= _averted_parts(simulated)
    if rows := list(filter(None, simulated.infected_rows.values())):
        start = "entry" if compared.scenario.values.cohort.groups else "birth"
        title = f"Per infected child, from {start}, in {money}"
        parts["infected_summary"] = Part(title, pd.DataFrame(rows), "headline", units, "share")
    return parts | {
        "strategies": Part(f"Outcomes with their standard errors, in {money}", table, units=units),
        "differences": Part(
            f"Each pair of strategies, in {money}", pairs.drop(columns="icer_se"), units=units
        ),
        **simulated.tables.parts(),
    }


def _best_strategy_notes(
    compared: Strategies, table: pd.DataFrame, pairs: pd.DataFrame
) -> Iterator[Message]:
    """The verdict on which strategy has the highest net benefit, if there is a threshold."""
    if compared.threshold is None:
        return
    best, second = table.sort_values("net_benefit", ascending=False, kind="stable")["strategy"][:2]
    pair = pairs[(pairs["strategy"] == best) & (pairs["against"] == second)].iloc[0]
    code = "comparison.best-strategy"
    if pair["incremental_net_benefit"] == 0:
        code = "comparison.best-is-level"
    elif pair["net_benefit_is_noise"]:
        code = "comparison.best-by-noise"
    yield Verdict(code, at_threshold=compared.at_threshold(), best=best, second=second)
    yield from net_benefit_notes(table["net_benefit"].to_numpy())


def _noise_notes(compared: Strategies, pairs: pd.DataFrame) -> Iterator[Message]:
    """A note on each pair of strategies whose difference in cost or health is within noise."""
    position = {name: index for index, name in enumerate(compared.by_name)}
    is_first = pairs["strategy"].map(position) < pairs["against"].map(position)
    noisy = pairs[is_first & (pairs["cost_is_noise"] | pairs["effect_is_noise"])]
    years = compared.measure.years
    for row in noisy.head(_MOST_NOTES).to_dict("records"):
        code = "comparison.noisy-cost" if row["cost_is_noise"] else "comparison.noisy-effect"
        if row["cost_is_noise"] and row["effect_is_noise"]:
            code = "comparison.noisy-cost-and-effect"
        yield Message(code, strategy=row["strategy"], against=row["against"], years=years)
    if len(noisy) > _MOST_NOTES:
        yield Message("comparison.more-noisy-pairs", count=len(noisy) - _MOST_NOTES)


# By column: the outcome, the sign of a gain in it, and the column of its cost.
_GAINS = {
    "infections_averted": ("infections", -1, "cost_per_infection_averted"),
    "more_children_found": ("children_found", 1, "cost_per_child_found"),
}


def _averted_parts(batches: BatchSums) -> dict[str, Part]:
    """The table of infections averted and children found, if any strategy changes either."""
    names, against, children = batches.rivals, batches.reference, batches.children
    cost = batches.gains("discounted_cost").sum(axis=1)
    columns: dict[str, Any] = {}
    for name, (outcome, sign, cost_column) in _GAINS.items():
        if (gain := sign * batches.gains(outcome)).any():
            total, error = gain.sum(axis=1) + 0.0, batch_error(gain, children) * children.sum()
            unit_cost = cost / np.where(total > Z_95 * error, total, np.nan)
            columns |= {name: total, f"{name}_se": error, cost_column: unit_cost}
    if not columns:
        return {}
    frame = pd.DataFrame({"strategy": names, "against": against, "added_cost": cost, **columns})
    title = (
        f"Among all {children.sum():,.0f} simulated children, with all discounted costs in "
        f"{currency_of(batches.compared.scenario)}. A cost for each needs a clear gain"
    )
    units = dict.fromkeys(_GAINS, "children")
    return {"averted": Part(title, frame, "headline", units, MONEY)}
