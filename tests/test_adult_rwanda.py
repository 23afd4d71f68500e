from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cepac
from cepac.adult.rwanda.calibration import Priors, score_all, targets_of
from cepac.adult.rwanda.dynamics import Sets, indicators, project
from cepac.engine.workers import Workers

BASE = cepac.adult.load("rwanda-continuum")


def test_the_uncalibrated_run_equals_a_separate_implementation():
    other = pd.read_csv(Path(__file__).parent / "data/rwanda_rebuild.csv", index_col="january_of")
    run = project(Sets(BASE.values, {}, 1), 2020)
    for column, wanted in other.items():
        name = column[:-6].replace("among_all", "among_all_with_hiv")
        ours = indicators(run, "both", column[-5:].replace("_", "-"))[name][:, 0]
        np.testing.assert_allclose(ours, wanted, atol=0.51 if "number" in name else 5.1e-7)


def test_people_are_conserved_in_every_subpopulation_of_every_set():
    run = project(Priors.of(BASE, 0).sets([range(20)]), 2030)
    people = run.susceptible + run.with_hiv.sum(axis=1) + run.dead - run.grown
    np.testing.assert_allclose(people, np.broadcast_to(people[0], people.shape), rtol=1e-12)
    assert people[0].sum(axis=(0, 1)) == pytest.approx(4_729_488, abs=5)
    assert run.with_hiv.min() >= 0


def test_draws_are_triangular_within_the_spread_and_the_published_range():
    drawn = Priors.of(BASE, 0).sets([range(4000)]).drawn
    linkage = stats.triang((0.15 - 0.075) / (0.207 - 0.075), 0.075, 0.207 - 0.075)
    assert stats.kstest(drawn["care.linkage"][0], linkage.cdf).pvalue > 0.001
    assert (
        stats.kstest(drawn["care.start_if_eligible"][0], stats.triang(1, 0.074, 0.074).cdf).pvalue
        > 0.001
    )


def test_sets_stepped_together_score_as_they_do_alone():
    priors, targets = Priors.of(BASE, 3), targets_of(BASE.values)[0]
    together, alone = (score_all(priors, targets, 7, Workers(2), size) for size in (4, 1))
    np.testing.assert_allclose(together, alone, rtol=1e-12)


def test_the_best_sets_are_kept_and_can_be_run_as_scenarios():
    result = cepac.adult.rwanda_continuum(draws=400)
    summary, sets = result.summary["value"], result.tables["sets"]
    scores = score_all(Priors.of(BASE, 0), targets_of(BASE.values)[0], 400, Workers(1))
    assert sets.groupby("rank").summed_deviation_pct.first().tolist() == sorted(scores)[:50]
    assert summary["worst_summed_deviation_pct"] < summary["uncalibrated_summed_deviation_pct"]
    best = sets[sets["rank"] == 1]
    again = cepac.adult.rwanda_continuum(
        BASE.replace(dict(zip(best.key, best.drawn_value, strict=True))), draws=0
    )
    assert again.summary["value"]["best_summed_deviation_pct"] == pytest.approx(scores.min())


def test_sets_whose_exits_pass_1_are_rejected():
    ranges = [{"input": "care.linkage", "lowest": 0, "highest": 1}]
    risky = BASE.replace({"care.linkage": 0.95, "calibration.ranges": ranges})
    linkage = Priors.of(risky, 0).sets([range(100)]).drawn["care.linkage"][0]
    summary = cepac.adult.rwanda_continuum(risky, draws=100).summary["value"]
    assert summary["sets_rejected"] == (linkage > 1 - 0.03 - 0.003).sum() > 0


def test_own_targets_replace_the_curve_and_unverified_ones_are_left_out():
    Path("targets.csv").write_text(
        "indicator,year,ages,sex,value,ci_low,ci_high,status\n"
        "number_on_art,2019,adults,both,180000,,,derived\n"
        "prevalence,2019,15-64,both,3.2%,2%,4%,sourced\n"
        "prevalence,2010,15-49,both,0.03,,,Unverified\n"
    )
    own = BASE.replace({"calibration.targets": "targets.csv"})
    result = cepac.adult.rwanda_continuum(own, draws=0)
    assert result.tables["fit"].share_good.tolist() == [1, 1]
    by_hand = 100 * (186_196 / 180_000 - 1) + 100 * (0.034697 / 0.032 - 1)
    assert result.summary["value"]["best_summed_deviation_pct"] == pytest.approx(by_hand, abs=0.003)
    assert "unverified" in result.notes[0]


def test_a_flow_may_change_by_year():
    rows = [{"year_from": 2004, "monthly_risk": 0.15}, {"year_from": 2010, "monthly_risk": 0}]
    before, after = (
        project(Sets(inputs.values, {}, 1), 2011).with_hiv.sum(axis=(2, 3, 4))[:, 1]
        for inputs in (BASE, BASE.replace({"care.linkage": rows}))
    )
    assert np.array_equal(before[:7], after[:7])
    assert after[7] > 1.5 * before[7]


def test_a_later_policy_is_taken_as_given_on_the_same_sets():
    rows = [{"year_from": 2004, "monthly_risk": 0.15}, {"year_from": 2025, "monthly_risk": 0.2}]
    plain, policy = (
        Priors.of(inputs, 0).sets([range(9)]).drawn
        for inputs in (BASE, BASE.replace({"care.linkage": rows, "care.failure": 0.01}))
    )
    assert np.array_equal(policy["care.linkage"], [plain["care.linkage"][0], [0.2] * 9])
    assert (policy["care.failure"] == 0.01).all()
