"""Comparisons, sensitivity analyses and PSAs on the one evaluator."""

import json
from concurrent.futures import Executor

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import cepac
from cepac import _kernel

OUTCOMES = ["deaths", "infections", "tests"]


@pytest.fixture(scope="module")
def infants():
    uncertainty = {
        "mother.low_cd4_share": {"distribution": "uniform", "lowest": 0.36, "highest": 0.9}
    }
    return cepac.load("infant-testing").replace({"end_age_months": 24, "uncertainty": uncertainty})


def counted(scenario, children):
    monthly = cepac.simulate(scenario, children).monthly.sum() / children
    return [monthly.filter(regex=f"^{name}(_|$)").sum() for name in OUTCOMES]


@pytest.mark.slow
def test_each_analysis_reports_any_outcome(infants):
    expected = pd.DataFrame(
        {name: counted(infants.strategy(name), 2000) for name in infants.strategies}, OUTCOMES
    ).T
    assert expected.tests["no-testing"] == 0 < expected.tests["conventional"]
    compared = cepac.compare(infants, 2000, outcomes=OUTCOMES)
    varied = cepac.sensitivity(infants, children=2000, outcomes=OUTCOMES)
    for table in (compared.table, varied.summary, varied.points[:4].set_index("strategy")):
        np.testing.assert_allclose(table[OUTCOMES], expected)
    gained = compared.differences.loc["point-of-care"].loc["no-testing"]
    assert gained.incremental_deaths == pytest.approx(np.diff(expected.deaths.iloc[[0, 2]])[0])
    assert gained.incremental_infections == gained.incremental_infections_se == 0

    drawn = cepac.psa(infants, 3, children=2000, outcomes=OUTCOMES)
    first = infants.replace(drawn.tables["drawn_inputs"].loc[0].to_dict())
    np.testing.assert_allclose(
        drawn.draws.loc[0].loc["conventional", OUTCOMES],
        counted(first.strategy("conventional"), 2000),
    )
    assert set(OUTCOMES) <= set(drawn.tables["intervals"].outcome)
    assert cepac.rerun(drawn).draws.equals(drawn.draws)


def test_the_commands_take_outcomes_and_name_an_unknown_one(command):
    printed = json.loads(command("run", "-n", 500, "--outcome", "events_tb", "--json"))
    assert printed["events_tb"] == cepac.simulate("unaids", 500).monthly.events_tb.sum() / 500
    assert "deaths" in json.loads(command("run", "--exact", "--outcome", "deaths", "--json"))
    assert "Did you mean 'deaths'" in command("compare", "--outcome", "death", code=2)
    assert "'qalys' is unknown" in command("check", "--set", "report.outcomes=qalys", code=2)


def test_strategies_that_differ_only_in_price_are_simulated_once(monkeypatch):
    strategies = {"cheap": {}, "other": {"cd4.mean_pct": 30}, "dear": {"costs.death": 9e3}}
    scenario = cepac.load("when-to-start").replace(
        {"strategies": {"early": None, "deferred": None, **strategies}}
    )
    alone = {name: cepac.simulate(scenario.strategy(name), 300) for name in strategies}
    children, simulate = [], _kernel.simulate
    monkeypatch.setattr(
        _kernel,
        "simulate",
        lambda *given, **named: children.append(given[3]) or simulate(*given, **named),
    )
    result = cepac.compare(scenario, 300)
    assert sum(children) == 2 * 300
    for table in ("monthly", "costs"):
        stacked = pd.concat(
            {name: run.tables[table] for name, run in alone.items()}, names=["strategy"]
        )
        expected = stacked.reset_index("strategy").reset_index(drop=True)
        pd.testing.assert_frame_equal(result.tables[table], expected)


def test_too_many_strategies_are_refused(monkeypatch):
    monkeypatch.setattr("cepac.limits.STRATEGIES", 2)
    with pytest.raises(cepac.InputError, match="limit is 2"):
        cepac.compare("first-line")


class Watched(Executor):
    """Grows its cluster at the second task, and notes how many are in flight at each later one."""

    def __init__(self, client):
        self._client, self._inner = client, client.get_executor(pure=False)
        self.futures, self.in_flight = [], []

    def submit(self, *arguments):
        if len(self.futures) == 1:
            self._client.cluster.scale(8)
            self._client.wait_for_workers(8, timeout=90)
        self.futures.append(self._inner.submit(*arguments))
        self.in_flight.append(sum(not future.done() for future in self.futures))
        return self.futures[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "analyse",
    [
        lambda **where: cepac.psa("first-line", 16, children=20_000, **where),
        lambda **where: cepac.sensitivity("first-line", ["late-failure"], children=50_000, **where),
    ],
    ids=["psa", "sensitivity"],
)
def test_a_cluster_that_grows_from_1_to_8_workers_is_kept_busy(analyse):
    options = {"processes": False, "threads_per_worker": 1, "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, protocol="inproc", **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        executor = Watched(client)
        there = analyse(executor=executor).tables
    assert np.median(executor.in_flight) >= 8
    assert all(table.equals(there[name]) for name, table in analyse(threads=1).tables.items())
