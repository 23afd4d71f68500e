import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import random_scenarios
from scipy import stats

import cepac
from cepac import _kernel
from cepac.engine.cohort import tally_children
from cepac.engine.inputs import build_inputs
from cepac.results.base import contents_of

PROJECT = Path(__file__).parents[1]
DATA = PROJECT / "tests/data"
FALSE_ALARM = 1e-4  # for a whole test, shared between its comparisons


def test_generator_gives_the_known_splitmix64_outputs():
    assert _kernel.random_bits(1234567, 5) == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
        4593380528125082431,
        16408922859458223821,
    ]


def test_variates_have_their_distributions_into_the_tails():
    exponentials, normals = np.empty((2, 4_000_000))
    _kernel.random_variates(1, exponentials, normals)
    tails = [1e-5, 1e-4, 3e-4]
    shares = np.array([0, *tails, *np.linspace(0.001, 0.999, 500), *(1 - np.flip(tails)), 1])
    for draws, law in ((exponentials, stats.expon), (normals, stats.norm)):
        observed = np.histogram(law.cdf(draws), shares)[0]
        assert stats.chisquare(observed, np.diff(shares) * len(draws)).pvalue > FALSE_ALARM


def untreated(case):
    if case != "routine-care":
        return case if isinstance(case, str) else random_scenarios.untreated(case)
    removed = dict.fromkeys(("mother", "transmission", "care", "art", "cotrimoxazole", "costs"))
    return cepac.load(case).replace(removed | {"end_age_months": 60, "events.tb_rate_ratio": 2})


@pytest.mark.slow
@pytest.mark.parametrize("case", ["iedea", "unaids", "routine-care", *range(40)])
def test_every_count_agrees_with_the_exact_solver(case):
    scenario = untreated(case)
    children = 1_000_000 if isinstance(case, str) else 100_000
    counted = contents_of(cepac.simulate(scenario, children, seed=1)).counts
    expected = contents_of(cepac.solve(scenario)).counts
    for name in counted:
        # A child is in a cell at most once, so each count is binomial.
        observed, share = counted[name].values.ravel(), expected[name].values.ravel().clip(0, 1)
        tail = np.minimum(
            stats.binom.cdf(observed, children, share),
            stats.binom.sf(observed - 1, children, share),
        )
        assert 2 * tail.min() > FALSE_ALARM / len(tail) / len(counted), name


def test_agrees_with_the_original_program():
    original = pd.read_csv(DATA / "original_cepac.csv", index_col="age_months") / 1e6
    result = cepac.simulate(DATA / "original_cepac.toml", 2_000_000)
    ours = (result.monthly / 2e6).reindex(original.index).assign(alive=result.survival)
    error = np.sqrt(original * (1 - original) * (1 / 1e6 + 1 / 2e6))
    z = ((ours[original.columns] - original) / error).abs().to_numpy()
    assert np.isfinite(z).sum() == 240
    assert np.nanmax(z) < stats.norm.isf(FALSE_ALARM / 2 / 240)


def test_threads_do_not_change_the_counts():
    first, *others = (cepac.simulate("unaids", 123_457, 5, threads) for threads in (1, 2, 7))
    for other in others:
        for name, table in first.tables.items():
            pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)


def test_neighbouring_seeds_give_unrelated_cohorts():
    first, second = (
        cepac.simulate("iedea", 20_000, seed, records=f"{seed}.h5").records() for seed in (0, 1)
    )
    assert len(np.intersect1d(first.cd4_pct, second.cd4_pct)) < 3
    assert stats.pearsonr(first.exit_age_months, second.exit_age_months).pvalue > FALSE_ALARM


@pytest.mark.slow
def test_stated_errors_match_the_spread_between_seeds():
    exact = cepac.solve("unaids")
    results = [cepac.simulate("unaids", 500, seed, threads=1) for seed in range(60)]
    for outcome in ("life_years", "discounted_life_years"):
        rows = pd.DataFrame(result.summary.loc[outcome] for result in results)
        z = (rows.value - exact.summary.value[outcome]) / rows.standard_error
        assert FALSE_ALARM < stats.chi2.cdf((z**2).sum(), len(z)) < 1 - FALSE_ALARM


def test_survival_limits_are_wilsons():
    row = cepac.simulate("unaids", 200).tables["survival"].iloc[24]
    limits = stats.binomtest(round(row.survival * 200), 200).proportion_ci(method="wilson")
    assert (row.lower_95, row.upper_95) == pytest.approx(limits)


def test_records_add_up_to_the_cohort():
    result = cepac.simulate("unaids", 60_000, records="run.h5")
    records, monthly = result.records(), result.monthly
    died = records.cause_of_death != ""
    assert (records.exit_age_months + died / 2).mean() / 12 == pytest.approx(result.life_years)
    for cause, deaths in records.cause_of_death[died].value_counts().items():
        assert monthly[f"deaths_{cause}"].sum() == deaths
    assert records.events_tb.sum() == monthly.events_tb.sum()
    assert (records.age_months_at_first_tb == 7).sum() == monthly.first_events_tb[7]
    assert monthly.equals(cepac.simulate("unaids", 60_000).monthly)


@pytest.mark.slow
def test_a_trace_is_the_child_that_the_cohort_counted():
    records = cepac.simulate("iedea", 70_000, seed=9, records="run.h5").records()
    for child in [*range(20), 69_999]:
        months, record = cepac.trace("iedea", child, seed=9), records.loc[child]
        expected_cd4 = np.maximum(record.cd4_pct - 1.4 * months.index, 0)
        np.testing.assert_allclose(months.cd4_pct, expected_cd4, atol=1e-9)
        assert months.death.iloc[-1] == record.cause_of_death
        assert len(months) == record.exit_age_months + bool(record.cause_of_death)
        assert (months.event == "who3").sum() == record.events_who3


@pytest.mark.parametrize("name", ["iedea", "lifetime", "exposed"])
def test_the_plain_tally_counts_as_the_full_one_does(name):
    """Keeping records is what asks for the full one."""
    inputs = build_inputs(cepac.load(name).values)
    plain, full = (tally_children(inputs, 0, range(2_000), keeps)[0] for keeps in (False, True))
    assert len(plain.amounts) > 500
    np.testing.assert_equal(vars(plain), vars(full))


def steps_for_adding(thing):
    """The file and the code of each step in a section of CONTRIBUTING.md."""
    text = (PROJECT / "CONTRIBUTING.md").read_text("utf-8")
    section = text.split(f"### Adding a {thing}\n")[1].split("\n#")[0]
    steps = re.findall(r"^\d\. .*?`(cython_src/.*?)`.*?```cython\n(.*?) *```", section, re.M | re.S)
    return [(PROJECT / file, " ".join(code.split())) for file, code in steps]


@pytest.mark.parametrize(("thing", "edits"), [("timer", 3), ("ratio", 2)])
def test_the_contributors_examples_are_in_the_source(thing, edits):
    steps = steps_for_adding(thing)
    assert len(steps) == edits
    for path, code in steps:
        assert code in " ".join(path.read_text("utf-8").split())


def test_a_timer_is_named_only_by_its_declaration_and_its_setter():
    source = "".join(path.read_text("utf-8") for path in PROJECT.glob("cython_src/*.pxi"))
    lines = {line.strip() for line in source.splitlines() if re.search(r"\bRESUPPRESSION\b", line)}
    assert lines == {code for _, code in steps_for_adding("timer")[:2]}
