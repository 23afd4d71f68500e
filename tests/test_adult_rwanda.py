import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cepac
from cepac.adult.rwanda.calibration import calibrate, calibration_space, stack_draws, targets_of
from cepac.adult.rwanda.dynamics import StackedInputs, indicators, project
from cepac.adult.rwanda.inputs import GROUPS
from cepac.evaluate.distributions import Distributions, rows_of
from cepac.evaluate.parameter_space import ParameterSet
from cepac.evaluate.run import Run

BASE = cepac.adult.load("rwanda-continuum")
ROOT = Path(__file__).parents[1]
# The inputs that the separate implementation had: no ageing, and the same care for everyone.
LEVEL = BASE.replace(
    {
        "people.ageing": False,
        "transmission.risk_per_act": pd.DataFrame(
            {"group": GROUPS, "risk": [0.003, 0.003, 0.0038, 0.0038, 0.0005]}
        ),
        "care.linkage": 0.15,
        "care.start_if_eligible": 0.148,
        "care.loss_linked": 0.016,
        "care.loss_unsuppressed": 0.011,
        **{f"care.{step}_ratio": None for step in ("diagnosis", "linkage", "failure")},
        "calibration.ranges": [{"input": "care.linkage", "lowest": 0, "highest": 1}],
    }
)


def drawn_sets(inputs, count):
    space = calibration_space(inputs, 2020)
    drawn = Distributions.of(space.parameters).draw(0, range(count))
    return stack_draws(space, list(map(ParameterSet, rows_of(drawn))))


def run_of(inputs, last_year):
    return project(StackedInputs(inputs.values, {}, 1), last_year)


def test_the_uncalibrated_run_equals_a_separate_implementation():
    other = pd.read_csv(Path(__file__).parent / "data/rwanda_rebuild.csv", index_col="january_of")
    run = run_of(LEVEL, 2020)
    for column, wanted in other.items():
        name = column[:-6].replace("among_all", "among_all_with_hiv")
        ours = indicators(run, "both", column[-5:].replace("_", "-"))[name][:, 0]
        np.testing.assert_allclose(ours, wanted, atol=0.51 if "number" in name else 5.1e-7)


@pytest.mark.parametrize("resuppression", [0, 0.1])
def test_people_are_conserved_in_every_group_of_every_set(resuppression):
    run = project(drawn_sets(BASE.replace({"care.resuppression": resuppression}), 20), 2030)
    people = run.susceptible + run.with_hiv.sum(axis=1) + run.dead + run.aged_out - run.grown
    people = people.sum(axis=2)  # over the bands, between which they age
    np.testing.assert_allclose(people, np.broadcast_to(people[0], people.shape), rtol=1e-12)
    assert people[0].sum(axis=0) == pytest.approx(4_729_488, abs=5)
    assert run.with_hiv.min() >= 0


def test_draws_are_triangular_within_the_spread_and_the_published_range():
    drawn = drawn_sets(BASE, 2000).varied
    for key, wanted in (
        ("care.linkage", stats.triang(0.5, 0.075, 0.15)),
        ("care.diagnosis", stats.triang(0, 0.016, 0.008)),  # at the bottom of its range
    ):
        assert stats.kstest(drawn[key][0], wanted.cdf).pvalue > 0.001


def test_each_fitted_ratio_is_drawn_once_and_a_ratio_of_1_never():
    sets = drawn_sets(BASE, 500)
    diagnosis, linkage, failure = (
        sets.by_people(f"care.{step}_ratio") for step in ("diagnosis", "linkage", "failure")
    )
    assert (diagnosis[:4] == 1).all()
    assert np.array_equal(diagnosis, linkage)
    men, older = failure[2, 0] / 3.43, failure[0, 3] / 0.367
    women = [np.ones(500)] * 3 + [0.367 * older] * 2
    of_men = [3.43 * men] * 3 + [1.26 * men * older] * 2
    np.testing.assert_allclose(failure, [women, women, of_men, of_men, women])
    factors = [men, older, diagnosis[4, 0] / 0.322]
    assert all(stats.kstest(f, stats.triang(0.5, 0.5, 1).cdf).pvalue > 0.001 for f in factors)
    assert np.abs(np.corrcoef(factors) - np.eye(3)).max() < 4 / 500**0.5


def test_a_users_equal_ratios_share_a_draw_within_their_range():
    ratios = pd.DataFrame({"group": GROUPS, "ratio": [1, 1, 2, 2, 3]})
    ranges = [{"input": "care.loss_ratio", "lowest": 1.8, "highest": 4}]
    own = BASE.replace({"care.loss_ratio": ratios, "calibration.ranges": ranges})
    _, _, urban, rural, sex_workers = drawn_sets(own, 500).varied["care.loss_ratio"]
    assert np.array_equal(urban, rural)
    assert stats.kstest(urban, stats.triang(1 / 6, 1.8, 1.2).cdf).pvalue > 0.001
    assert abs(np.corrcoef(urban, sex_workers)[0, 1]) < 4 / 500**0.5


def test_sets_stepped_together_score_as_they_do_alone():
    together, alone = (calibrate(LEVEL, 3, 3, Run(2), size).deviations for size in (2, 1))
    np.testing.assert_allclose(together, alone, rtol=1e-12)


def test_the_best_of_all_rounds_are_kept(monkeypatch):
    everything = calibrate(LEVEL, 21, 0, Run(1))
    monkeypatch.setattr("cepac.adult.rwanda.calibration.SETS_AT_ONCE", 2)  # so, rounds of 10
    best = calibrate(LEVEL.replace({"calibration.sets_kept": 6}), 21, 0, Run(1))
    assert (np.diff(everything.deviations) > 0).all()
    assert best.sets == everything.sets[:6]


@pytest.mark.slow
def test_the_kept_sets_can_be_run_as_scenarios_and_drawn_whole_in_a_psa():
    # Ranges are monthly, and a set's values are in the unit of the table.
    yearly = {"care.failure": [{"annual_risk": 0.02}], "calibration.sets_kept": 1}
    yearly |= {"care.start_otherwise": [{"rate_per_100_person_years": 5}], "uncertainty": None}
    own = BASE.replace(yearly)
    result = cepac.adult.rwanda_continuum(own, draws=20)
    best = result.tables["sets"].set_index("key").drawn_value
    assert 1 - 0.999**12 < best["care.failure[]"] < 1 - 0.998**12
    assert 3.6 < best["care.start_otherwise[]"] < 7.6
    again = cepac.adult.rwanda_continuum(own.replace(best.to_dict()), draws=0)
    pd.testing.assert_series_equal(again.tables["fit"]["mean"], result.tables["fit"]["mean"])
    drawn = cepac.psa(own, 2, sets=result).tables["summary"]["mean"]
    np.testing.assert_allclose(drawn, result.tables["goals"].suppressed_among_all_with_hiv)


def test_each_point_of_a_sensitivity_analysis_equals_a_direct_run():
    short = LEVEL.replace({"end_year": 2020})
    vary = {"care.diagnosis[cd4=>500]": (0.01, 0.05), "transmission.condom_efficacy": (0.5, 0.9)}
    points = cepac.sensitivity(short, vary, steps=2, outcomes=["prevalence"]).tables["points"]
    for key, (_, value) in vary.items():
        direct = cepac.adult.rwanda_continuum(short.replace({key: value}), draws=0).tables["goals"]
        own = points[(points.varied == key) & (points.varied_value == value)]
        assert own.group.tolist() == direct.group.tolist()
        np.testing.assert_allclose(own.value, direct.prevalence)
    with pytest.raises(cepac.InputError, match="add up to more than 1"):
        cepac.sensitivity(short, {"care.linkage": (0.1, 1)}, steps=2)


@pytest.mark.slow
def test_a_sensitivity_analysis_keeps_strategies_and_groups_apart():
    women = {"care.diagnosis_ratio[group=urban_women|rural_women]": 5, "care.resuppression": 0.03}
    own = BASE.replace({"strategies.women": women, "uncertainty": None})
    key, reaches = "care.eligible_from[cd4=>500]", "reaches_all_three_goals"  # it is never drawn
    points = cepac.sensitivity(
        own,
        {key: (2010, 2029)},
        steps=2,
        strategies=["baseline", "women"],
        outcomes=["number_on_art", reaches],
    ).tables["points"]
    found = points.set_index(["varied_value", "strategy", "outcome", "group"]).value.sort_index()
    goals_met = set()
    for year in (2010, 2029):
        for name, inputs in (("baseline", own), ("women", own.strategy("women"))):
            direct = cepac.adult.rwanda_continuum(inputs.replace({key: year}), draws=0)
            means = direct.tables["goals"].set_index("group").sort_index()
            met = (means.iloc[:, 2:5] >= 0.95).sum(axis=1)
            np.testing.assert_allclose(found[year, name, "number_on_art"], means.number_on_art)
            assert found[year, name, reaches].tolist() == (met == 3).tolist()
            goals_met |= set(met)
    assert {1, 3} <= goals_met


def test_the_note_on_the_year_holds_when_that_is_varied():
    notes = cepac.sensitivity(BASE, {"end_year": (2020, 2021)}, steps=2).notes
    assert any("January of end_year, which is 2030 in the base case" in note for note in notes)


@pytest.mark.slow
def test_the_pages_resuppression_may_be_shared_and_start_in_any_year():
    page = (ROOT / "docs/rwanda-continuum.md").read_text()
    Path("switch.toml").write_text(page.split("```toml")[1].split("```")[0])
    own = cepac.adult.load("switch.toml").strategy("switch").replace({"end_year": 2022})
    assert run_of(own.replace({"start_year": 1900}), 1901).is_possible.all()
    early = cepac.adult.rwanda_continuum(own.replace({"start_year": 2000}), draws=0)
    assert early.tables["years"].year.min() == 2000
    assert "failure" in set(cepac.sensitivity(own, steps=2).tables["ranges"].varied)
    kept = cepac.adult.rwanda_continuum(own, draws=1)
    sets_alone = own.replace({"uncertainty.death-unsuppressed": None})
    drawn = cepac.psa(sets_alone, 2, sets=kept).tables["summary"]["mean"]
    np.testing.assert_allclose(drawn, kept.tables["goals"].suppressed_among_all_with_hiv)


def test_sets_whose_exits_pass_1_are_rejected():
    risky = LEVEL.replace({"care.linkage": 0.95})
    linkage = drawn_sets(risky, 100).varied["care.linkage"][0]
    summary = cepac.adult.rwanda_continuum(risky, draws=100).summary["value"]
    assert summary["sets_rejected"] == (linkage > 1 - 0.03 - 0.003).sum() > 0


def test_own_targets_replace_the_curve_and_unverified_ones_are_left_out():
    Path("targets.csv").write_text(
        "indicator,year,ages,sex,value,ci_low,ci_high,status\n"
        "number_on_art,2019,adults,both,180000,,,derived\n"
        "prevalence,2019,15-64,both,3.2%,2%,4%,sourced\n"
        "prevalence,2010,15-49,both,0.03,,,Unverified\n"
    )
    own = LEVEL.replace({"calibration.targets": "targets.csv"})
    result = cepac.adult.rwanda_continuum(own, draws=0)
    assert result.tables["fit"].share_good.tolist() == [1, 1]
    by_hand = 100 * (186_196 / 180_000 - 1) + 100 * (0.034697 / 0.032 - 1)
    assert result.summary["value"]["best_summed_deviation_pct"] == pytest.approx(by_hand, abs=0.003)
    assert "every group has the same care" in result.notes[1]
    assert "unverified" in result.notes[2]


def test_a_flow_may_change_by_year():
    rows = [{"year_from": 2004, "monthly_risk": 0.15}, {"year_from": 2010, "monthly_risk": 0}]
    before, after = (
        run_of(inputs, 2011).with_hiv.sum(axis=(2, 3, 4))[:, 1]
        for inputs in (BASE, BASE.replace({"care.linkage": rows}))
    )
    assert np.array_equal(before[:7], after[:7])
    assert after[7] > 1.5 * before[7]


def test_a_later_policy_is_taken_as_given_on_the_same_sets():
    changes = {
        "care.linkage": {"year_from": [2004, 2017, 2025], "monthly_risk": [0.15, 0.552, 0.7]},
        "care.failure": {"year_from": [2025, 2004], "monthly_risk": [0.001, 0.0015]},
        "care.loss_linked": {"monthly_risk": [0.05]},  # outside its range
    }
    own = BASE.replace({key: pd.DataFrame(table) for key, table in changes.items()})
    plain, policy = (drawn_sets(inputs, 9).varied for inputs in (BASE, own))
    assert np.array_equal(policy.pop("care.linkage"), [*plain["care.linkage"], [0.7] * 9])
    assert np.array_equal(policy.pop("care.failure"), [[0.001] * 9, *plain["care.failure"]])
    assert "care.loss_linked" not in policy
    assert all(np.array_equal(policy[key], plain[key]) for key in policy)


@pytest.mark.parametrize(
    ("step", "flows"),
    [
        ("diagnosis", ["diagnosis"]),
        ("linkage", ["linkage"]),
        ("start", ["start_if_eligible", "start_otherwise"]),
        ("failure", ["failure"]),
        ("loss", ["loss_linked", "loss_suppressed", "loss_unsuppressed"]),
        ("return", ["return_to_care"]),
    ],
)
def test_a_ratio_multiplies_its_flows_in_its_own_subpopulation_alone(step, flows):
    keys = [f"care.{flow}" for flow in flows]
    plain = LEVEL.replace({"transmission.acts": 0, **dict.fromkeys(keys, 0.04)})
    rows = [
        {"group": who, "age_from_years": age, "ratio": 2 if (who, age) == ("rural_men", 55) else 1}
        for who in GROUPS
        for age in (15, 55)
    ]
    wanted, doubled, found = (
        run_of(plain.replace(changes), 2006).with_hiv
        for changes in ({}, dict.fromkeys(keys, 0.08), {f"care.{step}_ratio": rows})
    )
    assert not np.allclose(wanted, doubled)
    wanted[:, :, 3, 4] = doubled[:, :, 3, 4]
    np.testing.assert_allclose(found, wanted, rtol=1e-12)


def test_a_year_of_ageing_and_of_resuppression_by_hand():
    still = ("transmission.acts", "disease.death_suppressed", "disease.death_otherwise")
    changes = {"people.ageing": True, "care.failure": 0.02, "care.resuppression": 0.1}
    changes |= {"people.stage_share[stage=diagnosed|linked]": 0}
    changes |= {"people.stage_share[stage=suppressed]": 1}
    run = run_of(
        LEVEL.replace(dict.fromkeys((*still, "care.loss_unsuppressed"), 0) | changes), 2005
    )
    before, after = run.with_hiv.sum(axis=(1, 2, 4))
    bands_on = stats.binom(12, 1 / 120)
    np.testing.assert_allclose(after, np.convolve(before, bands_on.pmf(range(5)))[:5])
    assert run.aged_out[1].sum() == pytest.approx(before @ bands_on.sf([4, 3, 2, 1, 0]))
    suppressed = indicators(run, "both", "15-64")["suppressed_among_on_art"][1, 0]
    assert suppressed == pytest.approx(1 - 0.02 / 0.12 * (1 - 0.88**12))


@pytest.mark.slow
def test_the_script_gives_the_bundled_risks_and_care():
    refit = runpy.run_path(str(ROOT / "scripts/fit_rwanda.py"))["refit"]
    for key, rows in refit(start=[3.43, 0.367, 0.322, 3.68, 0.223]).items():
        section, name = key.split(".")
        bundled = getattr(getattr(BASE.values, section), name).values
        np.testing.assert_allclose(bundled, pd.DataFrame(rows).iloc[:, -1], rtol=0.005)


def test_balanced_risks_and_ageing_alone_bring_prevalence_within_the_surveys_limits():
    risks = {"transmission.risk_per_act": BASE["transmission.risk_per_act"]}
    for changes, is_near in (({}, False), (risks, False), ({**risks, "people.ageing": True}, True)):
        run = run_of(LEVEL.replace(changes), 2019)
        women, men = (indicators(run, s, "15-49")["prevalence"][-1, 0] for s in ("female", "male"))
        assert (0.029 <= women <= 0.038 and 0.015 <= men <= 0.021) == is_near


def test_a_target_for_a_group_needs_its_people_and_its_sex():
    without = BASE.replace({"people.persons[group=sex_workers]": 0})
    assert len(targets_of(without.values)[0]) == len(targets_of(BASE.values)[0]) - 1
    row = {"indicator": "prevalence", "year": 2019, "ages": "15-64", "value": 0.4}
    with pytest.raises(cepac.InputError, match="sex_workers are female"):
        BASE.replace({"calibration.targets": [{**row, "sex": "both", "group": "sex workers"}]})


def test_the_answer_names_the_groups_that_a_policy_brings_to_the_goals():
    women = "[group=urban_women|rural_women]"
    policy = {f"care.diagnosis_ratio{women}": 5, "care.resuppression": 0.03}
    result = cepac.adult.rwanda_continuum(BASE.replace(policy), draws=0)
    means = result.tables["goals"].set_index("group").iloc[:, 2:5]
    reaching = result.tables["reaching"].set_index("group").iloc[: len(means), 1:]
    assert np.array_equal(reaching.iloc[:, :3], means >= 0.95)
    assert np.array_equal(reaching.sets_reaching_all_three, (means >= 0.95).all(axis=1))
    assert "2030, urban women and rural women will reach 95-95-95" in result.notes[0]
    assert not any("resuppression above" in note or "same care" in note for note in result.notes)


def test_the_points_of_one_curve_count_as_one_kind():
    run, about = run_of(LEVEL, 2020), {"ages": "15-64", "sex": "both"}
    on_art = indicators(run, "both", "15-64")["number_on_art"][:, 0]
    hits = [
        {"indicator": "number_on_art", "year": 2004 + n, "value": v} for n, v in enumerate(on_art)
    ]
    miss = {"indicator": "prevalence", "year": 2019, "value": 0.5}
    own = LEVEL.replace({"calibration.targets": [about | row for row in (*hits, miss)]})
    summary = cepac.adult.rwanda_continuum(own, draws=0).summary["value"]
    assert (summary["targets"], summary["share_good"]) == (18, 0.5)


# The draws that the default run keeps, of its 20,000. Running them all takes half a minute.
KEPT = (
    "190 362 1424 1463 1716 1751 3211 3738 3870 4468 4572 4646 4782 5153 5340 6028 6367 6421 "
    "6454 6508 7674 7946 8165 8189 8312 8385 9039 9324 9381 9661 10768 11321 11562 11961 12140 "
    "12315 13211 13783 13907 14066 14359 14457 15136 15189 16342 16940 16953 17532 18185 18573 "
)


@pytest.mark.slow
def test_the_page_and_the_surveys_agree_with_the_default_run(monkeypatch):
    draw, rows = Distributions.draw, list(map(int, KEPT.split()))
    monkeypatch.setattr(
        Distributions, "draw", lambda self, seed, _: draw(self, seed, range(20_000)).loc[rows]
    )
    tables = cepac.adult.rwanda_continuum(draws=len(rows)).tables
    page = " ".join((ROOT / "docs/rwanda-continuum.md").read_text().split())
    published = tables["published"]
    near = published[published.within_10_pct]
    assert len(published) == len(BASE["published"])
    assert f"Of the {len(published)} figures in the table `published`, {len(near)} are" in page
    assert published.fitted.all()  # sex workers' risk per act was chosen knowing their prevalence
    mean = tables["fit"].query("year == 2019").set_index(["indicator", "ages", "group"])["mean"]
    women, men = (mean["prevalence", "15-49", sex] for sex in ("female", "male"))
    assert 0.029 < women < 0.038
    assert 0.015 < men < 0.021
    suppressed = mean.sort_index()["suppressed_among_all_with_hiv", "15-64"]
    assert suppressed["sex_workers"] < suppressed["female"] - 0.05
    assert all(f" {share:.1%} |" in page for share in (women, men, suppressed["sex_workers"]))
