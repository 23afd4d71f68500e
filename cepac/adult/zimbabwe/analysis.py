"""How people with and without HIV age, and the chronic diseases that they gather."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import pandas as pd

from cepac import limits
from cepac.adult.results import Figure, answer, beside_published, gather_result, strategy_label
from cepac.adult.zimbabwe.hazards import build_hazards
from cepac.adult.zimbabwe.inputs import ZimbabweInputs, rate_notes
from cepac.adult.zimbabwe.outcomes import (
    HEADLINES,
    UNITS,
    by_age,
    by_disease,
    by_year,
    checked_scale,
)
from cepac.adult.zimbabwe.population import simulate
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.evaluate.run import Run, as_run
from cepac.evaluate.workers import spread_with_progress
from cepac.messages import Message
from cepac.messages.words import in_words
from cepac.outcomes.contents import Part, Role
from cepac.results.base import Analysis
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import Inputs
from cepac.scenario.preparing import overridden_notes
from cepac.scenario_io.loading import load_as
from cepac.storage.output import PathLike


def zimbabwe_ncd(
    scenario: PathLike | Inputs[Any] = "zimbabwe-ncd",
    *,
    people_per_agent: int = 100,
    all_strategies: bool = False,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
) -> Analysis:
    """Simulate how Zimbabwe's people with and without HIV age into chronic disease.

    Parameters
    ----------
    scenario : str, path or inputs
        The bundled name, a scenario file or workbook, or inputs from `cepac.adult.load`.
    people_per_agent : int
        How many people each simulated one stands for. More is faster, and noisier.
    all_strategies : bool
        Whether each of the scenario's strategies is run too, from the same seed.
    seed : int
        Picks the random numbers. A seed gives the same result on any workers.
    threads, executor, progress, run : optional
        How it is run: see `Run`.

    Returns
    -------
    Analysis
        Ages and diseases by year, with HIV and without.

    Examples
    --------
    >>> cepac.adult.zimbabwe_ncd(people_per_agent=10_000).summary["year"].tolist()
    [2035]
    """
    inputs = load_as(ZimbabweInputs, scenario)
    scale = checked_scale(people_per_agent)
    seed = limits.whole_number("seed", seed, 0, limits.SEED)
    run = as_run(run, threads, executor, progress)
    names = inputs.strategies if all_strategies else ()
    space = ParameterSpace.of(inputs, chosen=(SHARED, *names))
    for values in space.base_values.values():
        build_hazards(values)  # any fault, before the first run
    tables: dict[str, list[pd.DataFrame]] = {"years": [], "diseases": [], "ages": []}
    published: list[pd.DataFrame] = []
    project = partial(simulate, scale=scale, seed=seed)
    tallies = spread_with_progress(run, project, list(space.base_values.values()), "runs")
    for name, tally in zip(space.base_values, tallies, strict=True):
        values, label = space.base_values[name], name or strategy_label(inputs)
        years, ages = by_year(values, tally, scale), by_age(tally, scale)
        for key, table in {"years": years, "diseases": by_disease(tally), "ages": ages}.items():
            tables[key].append(table.assign(strategy=label)[["strategy", *table]])
        if not published or values.published != inputs.values.published:  # not inherited
            figures = years.melt("year").itertuples(index=False)
            ours: dict[Figure, float] = {("", year, what): n for year, what, n in figures}
            table = beside_published(values, ours, UNITS)
            published.append(table.assign(case=label if names else ""))
    years, diseases, ages = (pd.concat(rows, ignore_index=True) for rows in tables.values())
    end = inputs.values.end_year
    last_years = years.groupby("strategy", sort=False).tail(1).reset_index(drop=True)
    summary = last_years[["strategy", "year", *HEADLINES]]
    role: Role = "detail" if names else "headline"
    parts = {
        "summary": Part("At the middle of the last year", summary, "headline"),
        "diseases": Part(f"Who has each disease in {end}, at all ages", diseases, role),
        "ages": Part(f"By age in {end}", ages),
        "years": Part("Each year: its events, and a census at its middle", years, "bulk"),
    }
    settings = {"people_per_agent": scale, "all_strategies": all_strategies, "seed": seed}
    method = f"one agent to {scale:,} people, seed {seed}"
    notes: list[Message] = overridden_notes(inputs) if names else []
    if agents := round(summary["people_with_hiv"].iloc[0] / scale):
        noise = Message("adult.agents-with-hiv", agents=agents, points=50 / agents**0.5)
        notes = [answer(_finding(summary.iloc[0], diseases)), *notes, noise]
    notes += rate_notes(inputs.values)
    beside_ours = pd.concat(published, ignore_index=True)
    return gather_result(inputs, method, settings, notes, parts, beside_ours, UNITS)


def _finding(last_year: "pd.Series[Any]", diseases: pd.DataFrame) -> Message:
    """Compare people with and without HIV in one run's last year, and name the top diseases."""
    rows = diseases[diseases["strategy"] == last_year["strategy"]].nlargest(4, "share_with_hiv")
    commonest = [
        Message("adult.disease-share", name=in_words(name), share=share)
        for name, share in zip(rows["condition"], rows["share_with_hiv"], strict=True)
    ]
    figures = {name: last_year[name] for name in ("year", *HEADLINES)}
    return Message("adult.ageing-with-hiv", commonest=commonest, **figures)
