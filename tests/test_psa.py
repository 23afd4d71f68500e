import subprocess
import sys
import time
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cepac
from cepac import _kernel
from cepac.evaluate.distributions import check_uncertainty, distribution_of
from cepac.evaluate.parameters import Parameter
from cepac.scenario.schema.uncertainty import FAMILIES

LOSS = "care.monthly_loss_risk"


@pytest.fixture(scope="module")
def certain():
    return cepac.load("first-line").replace({"end_age_months": 120, "uncertainty": None})


def uncertain(scenario, key=LOSS, **section):
    return scenario.replace({"uncertainty": {"x": {"keys": [key], **section}}})


@pytest.mark.parametrize(
    ("section", "mean", "sd"),
    [
        ({"distribution": "beta", "alpha": 2, "beta": 6}, 0.25, (12 / 576) ** 0.5),
        ({"distribution": "beta", "mean": "20%", "sd": "5%"}, 0.2, 0.05),
        ({"distribution": "gamma", "shape": 4, "scale": 0.005}, 0.02, 0.01),
        ({"distribution": "gamma", "mean": 0.02, "sd": 0.004}, 0.02, 0.004),
        ({"distribution": "lognormal", "mean": 0.02, "sd": 0.004}, 0.02, 0.004),
        ({"distribution": "normal", "mean": 0.5, "lower_95": 0.402, "upper_95": 0.598}, 0.5, 0.05),
        ({"distribution": "uniform", "lowest": 0.1, "highest": 0.7}, 0.4, 0.6 / 12**0.5),
        ({"distribution": "triangular", "lowest": 0, "mode": 0, "highest": 0.6}, 0.2, 0.02**0.5),
    ],
)
def test_distributions_have_the_stated_moments(certain, section, mean, sd):
    distribution = distribution_of(Parameter.of(uncertain(certain, **section), "x"))
    assert (distribution.mean(), distribution.std()) == pytest.approx((mean, sd), rel=1e-4)


@pytest.mark.parametrize(
    ("key", "section", "words"),
    [
        (LOSS, {"distribution": "normal", "sd": 0.002}, "can leave the input's range"),
        (LOSS, {"distribution": "lognormal", "mean": 0.5, "sd": 0.3}, "can leave"),
        (LOSS, {"distribution": "uniform", "lowest": 0, "highest": 2}, "out of range"),
        (LOSS, {"distribution": "beta", "sd": 0.9}, "the sd is"),
        (LOSS, {"distribution": "beta"}, "no parameters"),
        ("care.monthly_los_risk", {"distribution": "beta", "sd": 0.001}, LOSS),
    ],
)
def test_a_bad_distribution_is_refused_before_the_run(certain, monkeypatch, key, section, words):
    monkeypatch.setattr(_kernel, "simulate", lambda *given, **named: pytest.fail("it ran"))
    with pytest.raises(cepac.InputError, match=words):
        cepac.psa(uncertain(certain, key, **section), 10)


@pytest.mark.slow
def test_a_draw_is_the_comparison_at_its_inputs_and_its_whole_set(certain):
    sets = pd.DataFrame({"acute_multiplier": [1.0, 2.0], "cd4_sd_pct": [5.0, 9.0]})
    scenario = uncertain(certain, distribution="uniform", lowest=0, highest=0.05)
    result = cepac.psa(scenario, 12, sets=sets.assign(entry_age_months=12), children=500)
    drawn = result.tables["drawn_inputs"]
    assert set(zip(drawn.acute_multiplier, drawn.cd4_sd_pct, strict=True)) == {(1, 5), (2, 9)}
    keys = (LOSS, "mortality.acute_multiplier", "cd4.sd_pct")
    first = drawn.loc[0, ["x", "acute_multiplier", "cd4_sd_pct"]]
    table = cepac.compare(certain.replace(dict(zip(keys, first, strict=True))), 500).table
    assert result.draws.loc[0].net_benefit.tolist() == pytest.approx(table.net_benefit.tolist())
    assert len(cepac.plot(result).axes) == 4


@pytest.mark.slow
def test_noise_is_all_of_the_spread_when_the_inputs_hardly_vary(certain):
    def noise(highest):
        scenario = uncertain(certain, distribution="uniform", lowest=0, highest=highest)
        table = cepac.psa(scenario, 100, children=400).tables["intervals"]
        rows = table.query("outcome == 'discounted_life_years' and strategy == 'lopinavir-first'")
        return rows.share_of_variance_from_noise.item()

    assert noise(1e-9) > np.exp(-3 * (4 / 100) ** 0.5)  # a ratio of two variances of 100 draws
    assert noise(0.9) < 0.2


@pytest.mark.slow
def test_a_killed_analysis_resumes_and_equals_an_unbroken_one(command, monkeypatch):
    arguments = ["psa", "--draws", "40", "-n", "3000", "--threads", "1", "-o", "psa.h5"]
    kept = Path("psa.h5.checkpoint")
    with subprocess.Popen([sys.executable, "-m", "cepac", *arguments]) as process:
        while process.poll() is None and not (kept.exists() and kept.read_text().count("\n") > 5):
            time.sleep(0.02)
        process.kill()
    assert not Path("psa.h5").exists()
    kept.write_text(kept.read_text() + '["39", [[[1.0')  # a line that the kill cut short
    before = kept.read_text()
    for other in (["--seed", 1], ["--set", "cd4.mean_pct=30"]):
        assert "other inputs" in command(*arguments, *other, code=2)
    assert kept.read_text() == before

    ran, simulate = [], _kernel.simulate
    monkeypatch.setattr(
        _kernel,
        "simulate",
        lambda *given, **named: ran.append(1) or simulate(*given, **named),
    )
    command(*arguments)
    assert len(ran) == 2 * (40 * 3 - (before.count("\n") - 1))  # two halves of each case left
    assert not kept.exists()
    unbroken = cepac.psa("first-line", 40, children=3000)
    for name, table in cepac.read_result("psa.h5").tables.items():
        pd.testing.assert_frame_equal(table, unbroken.tables[name], check_exact=True)


def test_another_file_is_never_taken_for_a_checkpoint(command):
    Path("mine.txt").write_text("mine")
    assert "not a checkpoint" in command("psa", "--checkpoint", "mine.txt", code=2)
    assert Path("mine.txt").read_text() == "mine"


def test_an_interval_too_wide_for_a_beta_is_refused(certain):
    section = {"distribution": "beta", "mean": 1e-5, "lower_95": 1e-6, "upper_95": 0.5}
    with pytest.raises(cepac.InputError, match=r"uncertainty\.x: no beta distribution"):
        cepac.psa(uncertain(certain, **section), 10)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_extreme_numbers_give_a_distribution_or_a_clear_error(certain, family):
    sizes = (5e-324, 1e-160, 1e-9, 0.5, 1 - 1e-16)
    sections = [{"mean": mean, "sd": sd} for mean, sd in product(sizes, sizes)]
    sections += [{"lower_95": a, "mean": b, "upper_95": c} for a, b, c in combinations(sizes, 3)]
    base = Parameter.of(uncertain(certain, distribution=family), "x")
    refused = 0
    for section in sections:
        try:
            made = distribution_of(replace(base, section=replace(base.section, **section)))
        except cepac.InputError:
            refused += 1
        else:
            assert 0 <= made.median() <= 1, section
    assert 0 < refused < len(sections)


def test_each_faulty_section_is_reported_with_its_code_and_key(certain):
    sections = {
        "a": {"keys": [LOSS], "distribution": "beta", "sd": 0.9},
        "fine": {"keys": [LOSS], "lowest": 0, "highest": 0.1},
        "b": {"keys": ["economics.threshold"], "lowest": 0, "highest": 1},
    }
    with pytest.raises(cepac.InputError) as raised:
        check_uncertainty(certain.replace({"uncertainty": sections}))
    assert [(fault.code, fault.place.get("key")) for fault in raised.value.faults] == [
        ("evaluate.bad-beta-sd", "uncertainty.a"),
        ("evaluate.changes-nothing", "uncertainty.b"),
    ]


def test_ends_in_the_wrong_order_are_placed_at_the_lowest_with_the_highest_related():
    ends = {"keys": [LOSS], "lowest": 0.2, "highest": 0.1}
    with pytest.raises(cepac.InputError) as raised:
        check_uncertainty(cepac.load("first-line").replace({"uncertainty.mine": ends}))
    (fault,) = raised.value.faults
    keys = [place.get("key") for place in (fault.place, fault.values["related"])]
    assert keys == ["uncertainty.mine.lowest", "uncertainty.mine.highest"]
