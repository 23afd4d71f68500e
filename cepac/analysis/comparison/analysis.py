"""Every strategy on the same children, so that their differences have little noise."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.comparison import comparator as current
from cepac.analysis.comparison.differences import ERRORS_NOTE, Batches, averted_parts, noise_notes
from cepac.analysis.comparison.frontier import rank
from cepac.analysis.precision import Precision, first_cohort, until_precise
from cepac.analysis.strategies import Strategies
from cepac.engine.cohort import Cohort
from cepac.engine.sampling import sampling_notes
from cepac.evaluate.evaluator import Evaluator
from cepac.evaluate.run import Run, as_run
from cepac.evaluate.space import ParameterSpace
from cepac.outcomes.cohort import cohort_parts
from cepac.outcomes.contents import Part, Role
from cepac.outcomes.tables import product_limit
from cepac.outcomes.totals import Totals, batch_error
from cepac.results.classes import Comparison, gather
from cepac.scenario.inputs import currency_of
from cepac.scenario_io.loading import ScenarioLike, load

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


_COSTS = ("cost", "discounted_cost")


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
    threads : int, optional
        How many to use. By default, one for each processor.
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
    executor : concurrent.futures.Executor, optional
        Where to run instead of on this machine's threads, such as on a Dask cluster.
    progress : bool
        Whether to show a progress bar.
    run : Run, optional
        In place of those: workers, a listener to progress, and a way to cancel.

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

    def simulate(cohort: Cohort) -> _Runs:
        runs = _Runs(compared)
        for name, totals in Evaluator(space, list(compared.further), cohort, run).totals():
            runs.add(name, totals)
        return runs

    cohort = first_cohort(compared.scenario, children, seed, precision)
    runs, cohort, notes = until_precise(
        simulate, lambda runs: runs.batches.errors(), cohort, precision
    )
    pairs = runs.batches.differences()
    table = _ranked(runs, pairs)
    title = f"{compared.scenario.name}: {cohort.children:,} children a strategy, seed {cohort.seed}"
    notes = [*_verdict(compared, table, pairs), *notes, *noise_notes(compared, pairs)]
    notes += sampling_notes(space.sampling.weight)
    settings = {"children": cohort.children, "seed": cohort.seed}
    parts = _parts(runs, table, pairs)
    if compared.comparator:
        parts = {current.NAME: current.Against(runs.batches).part(), **parts}
        notes = [*current.verdict_notes(compared, parts[current.NAME]), *notes]
    return gather("comparison", title, compared.scenario, settings, notes + compared.notes(), parts)


class _Runs:
    """What the tables need of each strategy. Its counts are far larger, and are not kept."""

    def __init__(self, compared: Strategies) -> None:
        self.compared, self.tables = compared, StackedTables(list(compared.by_name))
        self.rows: dict[str, dict[str, Any]] = {name: {} for name in compared.by_name}
        self.infected_rows: dict[str, dict[str, Any]] = {name: {} for name in compared.by_name}
        self._sums: dict[str, dict[str, Array]] = {}
        self.batches = Batches(compared, self._sums)

    def add(self, name: str, totals: Totals) -> None:
        self._sums[name], row = totals.batches, self.rows[name]
        means, errors = totals.means(), totals.standard_errors()
        row["strategy"] = name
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


def _ranked(runs: _Runs, pairs: pd.DataFrame) -> pd.DataFrame:
    compared, names = runs.compared, list(runs.rows)
    table = pd.DataFrame(list(runs.rows.values()))
    cost, effect = table["discounted_cost"].to_numpy(), table[compared.effect].to_numpy()
    icer, status, against = rank(cost, effect)
    comparators = [names[at] if at >= 0 else "" for at in against]
    table = table.assign(status=status, icer=icer, against=comparators)
    steps = table[["strategy", "against"]].merge(pairs, how="left")
    table = table.join(steps.filter(regex="^incremental_(?!net_benefit)"))
    table["icer_se"] = steps["icer_se"].where(table["icer"].notna())
    if compared.threshold is not None:
        table["net_benefit"] = compared.threshold * effect - cost
        benefits = runs.batches.sums()["net_benefit"]
        table["net_benefit_se"] = batch_error(benefits, runs.batches.children)
    return table


def _parts(runs: _Runs, table: pd.DataFrame, pairs: pd.DataFrame) -> dict[str, Part]:
    compared, first_row = runs.compared, next(iter(runs.rows.values()))
    money, year = currency_of(compared.scenario), compared.effect_words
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
    parts |= averted_parts(runs.batches)
    if rows := list(filter(None, runs.infected_rows.values())):
        start = "entry" if compared.scenario.values.cohort.groups else "birth"
        title = f"Per infected child, from {start}, in {money}"
        parts["infected_summary"] = Part(title, pd.DataFrame(rows), "headline", units, "share")
    return parts | {
        "strategies": Part(f"Outcomes with their standard errors, in {money}", table, units=units),
        "differences": Part(
            f"Each pair of strategies, in {money}", pairs.drop(columns="icer_se"), units=units
        ),
        **runs.tables.parts(),
    }


def _verdict(compared: Strategies, table: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    notes = [ERRORS_NOTE]
    if compared.threshold is None:
        return notes
    best, second = table.sort_values("net_benefit", ascending=False, kind="stable")["strategy"][:2]
    pair = pairs[(pairs["strategy"] == best) & (pairs["against"] == second)].iloc[0]
    verdict = f"{compared.at_threshold()}, {best} has the highest net benefit"
    if pair["incremental_net_benefit"] == 0:
        verdict += f", level with {second}"
    elif pair["net_benefit_is_noise"]:
        verdict += f", but its gain over {second} is within Monte Carlo noise"
    return [verdict + ".", *current.net_benefit_notes(table["net_benefit"].to_numpy()), *notes]
