"""How people with and without HIV age, and the chronic diseases that they gather."""

from concurrent.futures import Executor
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac.adult.findings import Figure, beside, findings, label_of
from cepac.adult.quantities import ratio
from cepac.adult.schedule import AGES
from cepac.adult.zimbabwe.curves import ADULT_AGE
from cepac.adult.zimbabwe.hazards import build_hazards
from cepac.adult.zimbabwe.inputs import ZimbabweInputs
from cepac.adult.zimbabwe.notes import notes_on
from cepac.adult.zimbabwe.population import EVENTS, Tally, simulate
from cepac.adult.zimbabwe.schema import DISEASES, Values
from cepac.engine.workers import Workers
from cepac.outcomes.contents import Part, Role
from cepac.results.classes import Analysis
from cepac.scenario.inputs import Inputs
from cepac.scenario.loading import load_as
from cepac.scenario.preparing import shadow_notes
from cepac.storage.output import PathLike

_HIV = {"with_hiv": slice(1, None), "without_hiv": slice(1)}
_PEOPLE = (
    *("population", "people_with_hiv", "people_without_hiv", "people_on_art"),
    *("people_with_hiv_and_ncd", *EVENTS),
)
_UNITS = {
    **dict.fromkeys(_PEOPLE, "people"),
    **{f"mean_age_{who}": "years" for who in _HIV},
    **{f"{what}_{who}": "share" for who in _HIV for what in ("any_ncd", "multiple_ncds", "share")},
    **dict.fromkeys(("hiv_share_of_adult_ncds", "hiv_share_of_deaths"), "share"),
    "age_from_years": "years",
}
_HEADLINES = (
    *("population", "people_with_hiv", "mean_age_with_hiv", "mean_age_without_hiv"),
    *("any_ncd_with_hiv", "any_ncd_without_hiv"),
)


def zimbabwe_ncd(
    scenario: PathLike | Inputs[Any] = "zimbabwe-ncd",
    *,
    people_per_agent: int = 100,
    all_strategies: bool = False,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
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
    threads : int, optional
        How many to use. By default, one for each processor.
    executor : concurrent.futures.Executor, optional
        Where to run instead of on this machine's threads, such as on a Dask cluster.
    progress : bool
        Whether to show a progress bar.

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
    people_per_agent = limits.whole_number("people_per_agent", people_per_agent, 1, 1_000_000)
    seed = limits.whole_number("seed", seed, 0, limits.SEED)
    workers = Workers(threads, executor, progress)
    names = inputs.strategies if all_strategies else ()
    cases = [(label_of(inputs), inputs.values)]
    cases += [(name, inputs.strategy(name).values) for name in names]
    for _, values in cases:
        build_hazards(values)  # any fault, before the first run
    tables: dict[str, list[pd.DataFrame]] = {"years": [], "diseases": [], "ages": []}
    published: list[pd.DataFrame] = []
    tasks = ((values, people_per_agent, seed) for _, values in cases)
    with closing(workers.map(simulate, tasks)) as runs, workers.bar(len(cases), "runs") as bar:
        for (name, values), tally in zip(cases, runs, strict=True):
            years, ages = by_year(values, tally, people_per_agent), _ages(tally, people_per_agent)
            for key, table in {"years": years, "diseases": _diseases(tally), "ages": ages}.items():
                tables[key].append(table.assign(strategy=name)[["strategy", *table]])
            if not published or values.published != inputs.values.published:  # not inherited
                figures = years.melt("year").itertuples(index=False)
                ours: dict[Figure, float] = {("", year, what): n for year, what, n in figures}
                published.append(beside(values, ours, _UNITS).assign(case=name if names else ""))
            bar.update()
    years, diseases, ages = (pd.concat(own, ignore_index=True) for own in tables.values())
    end = inputs.values.end_year
    last_years = years.groupby("strategy", sort=False).tail(1).reset_index(drop=True)
    summary = last_years[["strategy", "year", *_HEADLINES]]
    role: Role = "detail" if names else "headline"
    parts = {
        "summary": Part("At the middle of the last year", summary, "headline"),
        "diseases": Part(f"Who has each disease in {end}, at all ages", diseases, role),
        "ages": Part(f"By age in {end}", ages),
        "years": Part("Each year: its events, and a census at its middle", years, "bulk"),
    }
    settings = {
        "people_per_agent": people_per_agent,
        "all_strategies": all_strategies,
        "seed": seed,
    }
    method = f"one agent to {people_per_agent:,} people, seed {seed}"
    agents_with_hiv = round(summary["people_with_hiv"].iloc[0] / people_per_agent)
    notes = shadow_notes(inputs) if names else []
    notes += notes_on(inputs.values, agents_with_hiv)
    beside_ours = pd.concat(published, ignore_index=True)
    return findings(inputs, method, settings, notes, parts, beside_ours, _UNITS)


def by_year(values: Values, tally: Tally, people_per_agent: int) -> pd.DataFrame:
    people = tally.by_diseases.sum(axis=2)  # [year, HIV, number of diseases]
    events = tally.events.reshape(len(people), -1, len(EVENTS)).sum(axis=1)
    columns = {
        "year": values.years,
        "population": people_per_agent * people.sum(axis=(1, 2)),
        "people_with_hiv": people_per_agent * people[:, 1:].sum(axis=(1, 2)),
        "people_on_art": people_per_agent * people[:, 2].sum(axis=1),
    }
    for who, own in _HIV.items():
        counts = people[:, own].sum(axis=1)
        everyone = counts.sum(axis=1)
        columns[f"mean_age_{who}"] = ratio(tally.summed_ages[:, own].sum(axis=1), everyone)
        columns[f"any_ncd_{who}"] = ratio(counts[:, 1:].sum(axis=1), everyone)
        columns[f"multiple_ncds_{who}"] = ratio(counts[:, 2:].sum(axis=1), everyone)
    cases = tally.by_disease[:, :, ADULT_AGE:].sum(axis=(2, 3))
    columns["hiv_share_of_adult_ncds"] = ratio(cases[:, 1:].sum(axis=1), cases.sum(axis=1))
    columns |= dict(zip(EVENTS, people_per_agent * events.T, strict=True))
    deaths = np.sum([columns[name] for name in EVENTS if name.endswith("deaths")], axis=0)
    columns["hiv_share_of_deaths"] = ratio(columns["hiv_deaths"], deaths)
    columns["people_with_hiv_and_ncd"] = people_per_agent * people[:, 1:, 1:].sum(axis=(1, 2))
    return pd.DataFrame(columns)


def _diseases(tally: Tally) -> pd.DataFrame:
    cases, people = tally.by_disease[-1], tally.by_diseases[-1]
    table = pd.DataFrame({"condition": DISEASES})
    for who, own in _HIV.items():
        table[f"share_{who}"] = ratio(cases[own].sum(axis=(0, 1)), people[own].sum())
    return table


def _ages(tally: Tally, people_per_agent: int) -> pd.DataFrame:
    edges = AGES[:81:5]
    columns = {"age_from_years": edges}
    for who, own in _HIV.items():
        counts = np.add.reduceat(tally.by_diseases[-1, own].sum(axis=0), edges)
        columns[f"people_{who}"] = people_per_agent * counts.sum(axis=1)
        columns[f"any_ncd_{who}"] = ratio(counts[:, 1:].sum(axis=1), counts.sum(axis=1))
    return pd.DataFrame(columns)
