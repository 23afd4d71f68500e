from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import random_scenarios
from scipy import stats

import cepac
from cepac.engine.curves import Curves
from cepac.evaluate.run import Run
from cepac.fitting import goodness, posterior
from cepac.fitting.grid import Grid
from cepac.fitting.target import read_target
from cepac.scenario.fitted import FittedInput, with_set

CHRONIC = "mortality.chronic_multiplier"


def grid(*rows):
    names = ["input", "age_from_months", "lowest", "highest", "step"]
    return pd.DataFrame(rows, columns=names)


def calibrate(children=100, **settings):
    overrides = {f"calibration.{key}": value for key, value in settings.items()}
    return cepac.calibrate(cepac.load("unaids").replace(overrides), children=children)


@pytest.fixture(scope="module")
def full_search():
    return cepac.calibrate("unaids", children=20_000)


@pytest.mark.slow
def test_the_full_search_finds_the_known_sets(full_search):
    sets, ten = full_search.sets, full_search.sets.head(10)
    assert full_search.summary.value["sets_in_grid"] == 141_436_800
    assert len(sets) == 13_406
    assert sets.rmse.is_monotonic_increasing
    assert sets.rmse[0] == pytest.approx(0.001249, abs=5e-7)
    assert (ten.acute_multiplier.min(), ten.acute_multiplier.max()) == (4, 4.5)
    assert full_search.tables["confirmation"].confirmed.all()


def test_bundled_unaids_is_the_first_ranked_set(full_search):
    for key in ("cd4.mean_pct", "cd4.decline", "mortality.acute_multiplier", CHRONIC):
        assert np.array_equal(full_search.best_scenario[key], cepac.load("unaids")[key])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_batched_curves_equal_the_exact_solver(seed):
    scenario = random_scenarios.untreated(seed)
    inputs = [FittedInput("cd4.mean_pct"), FittedInput("cd4.decline", 9), FittedInput(CHRONIC, 4)]
    sets = np.array([[39, 1.4, 0.5], [12.5, 0, 1]])
    ages = cepac.solve(scenario).survival.index.tolist()
    for values, curve in zip(
        sets, Curves(scenario, ages[0]).survival(inputs, sets, ages), strict=True
    ):
        named = {fitted.column: value for fitted, value in zip(inputs, values, strict=True)}
        np.testing.assert_allclose(
            curve, cepac.solve(with_set(scenario, named, "")).survival, atol=1e-12
        )


@pytest.mark.slow
def test_on_a_small_grid_the_search_equals_brute_force():
    target = {4: 0.73, 9: 0.55, 20: 0.36}
    found = calibrate(
        target=[{"age_months": age, "survival": share} for age, share in target.items()],
        grid=grid(
            ("cd4.mean_pct", None, 40, 46, 6),
            (CHRONIC, 0, 10, 20, 5),
            (CHRONIC, 5, 5, 15, 5),
            (CHRONIC, 12, 2, 8, 3),
        ),
        tolerance=0.06,
        max_rmse=0.04,
    )
    base, expected, ordered = cepac.load("unaids").replace({"calibration": None}), [], 0
    for mean, *multipliers in product([40, 46], [10, 15, 20], [5, 10, 15], [2, 5, 8]):
        if multipliers == sorted(multipliers, reverse=True):
            rows = pd.DataFrame({"age_from_months": [0, 5, 12], "multiplier": multipliers})
            scenario = base.replace({"cd4.mean_pct": mean, CHRONIC: rows, "end_age_months": 20})
            misses = cepac.solve(scenario).survival[list(target)] - list(target.values())
            ordered += 1
            if misses.abs().max() <= 0.06 and (misses**2).mean() ** 0.5 < 0.04:
                expected.append([mean, *multipliers, (misses**2).mean() ** 0.5])
    assert 3 < len(expected) < ordered == found.summary.value["sets_in_grid"]
    np.testing.assert_allclose(found.sets, sorted(expected, key=lambda row: row[-1]))


@pytest.mark.slow
def test_when_nothing_fits_it_says_where_and_shows_the_nearest_miss(command):
    Path("t.csv").write_text("age_months,survival\n6,0.64\n12,0.64\n24,0.3\n")
    command("calibrate", "--target", "t.csv", "-n", 100, "-o", "fit.h5", "--plot", "p.png", code=1)
    result = cepac.read_result("fit.h5")
    assert result.sets.empty
    assert "ends at survival at 12 months" in " ".join(result.notes)
    miss = result.tables["nearest_miss"].set_index("input").nearest_value
    assert miss["chronic_multiplier_from_6_months"] == 1
    nearest = cepac.solve(with_set(result.scenario, miss.to_dict(), "")).survival[12]
    assert result.tables["steps"].nearest.iloc[-1] == pytest.approx(nearest)
    assert not Path("fit-best.toml").exists()


@pytest.mark.slow
def test_the_best_set_is_written_as_a_scenario_and_later_bands_keep_their_values(command):
    Path("t.csv").write_text("age_months,survival\n6,70%\n12,55%\n")
    command("calibrate", "--target", "t.csv", "-n", 100, "-o", "fit.h5", "--plot", "p.svg")
    best = cepac.load("fit-best.toml")
    assert cepac.solve(best).survival[[6, 12]].tolist() == pytest.approx([0.7, 0.55], abs=0.002)
    assert best[CHRONIC].multiplier.tolist()[2:] == [3, 1.5, 1, 0.2]
    assert best.inputs.set_index("key").status["cd4.mean_pct"] == "fitted"


def test_validation_gives_the_independent_figures():
    result = cepac.validate(children=20_000)
    assert len(result.sets) == 3_672
    assert result.sets.rmse.is_monotonic_increasing
    assert result.tables["survival"].base_survival.iloc[-1] == pytest.approx(0.9163, abs=5e-5)
    assert "derived: a constant hazard between the two published points" in " ".join(result.notes)
    papers = {"cd4_mean_pct": 45, "cd4_decline_from_0_months": 6, "cd4_decline_from_3_months": 0.3}
    survival = cepac.solve(with_set(cepac.load("iedea"), papers, "")).survival
    assert survival[16] / survival[5] == pytest.approx(0.9074, abs=5e-5)
    row = result.sets.set_index(list(result.sets)[:4]).loc[45, 3, 6, 0.3]
    misses = survival.loc[5:16] / survival[5] - 0.911 ** (np.arange(12) / 11)
    assert row.rmse == pytest.approx((misses**2).mean() ** 0.5, abs=1e-6)
    assert result.tables["event_rates"].fits.all()


def test_the_event_check_on_a_hand_worked_case():
    scenario = cepac.load("iedea").replace(
        {
            "events.risk": [{"event": name, "monthly_risk": 0.4} for name in "ab"],
            "mortality": {"acute": 0, "chronic": 0},
        }
    )
    row = cepac.validate(scenario, children=10).tables["event_rates"].iloc[0]
    chance = (1 - 0.6**2) / 2
    assert row.input_rate == pytest.approx(-1200 * np.log(0.6))
    assert row.model_rate == pytest.approx(1200 * chance / (1 - chance / 2))
    assert not row.fits


def test_goodness_of_fit():
    model, target = [1.05, 0.85, 1.2, 1.2], [1, 1, 1, 1]
    assert goodness.rmse(model, target) == pytest.approx((0.105 / 4) ** 0.5)
    assert goodness.summed_deviation_pct(model, target) == pytest.approx(60)
    graded = goodness.grades(model, target, [1, 1, 1, 1], [1, 1, 1, 1.3])
    assert graded.tolist() == ["good", "acceptable", "poor", "good"]


@pytest.mark.slow
def test_the_continuous_fit_recovers_a_known_curve_from_records():
    truth = cepac.load("unaids").replace(
        {"cd4.mean_pct": 46.2, f"{CHRONIC}[age_from_months=0]": 12.3}
    )
    children = cepac.simulate(truth, 20_000, records="run.h5").records()
    entry = np.random.default_rng(0).choice([0, 0, 3, 14], len(children))
    records = pd.DataFrame(
        {
            "entry_age_months": entry,
            "exit_age_months": children.exit_age_months,
            "died": children.cause_of_death != "",
        }
    )[entry <= children.exit_age_months]
    result = calibrate(target=records)
    exact = cepac.solve(truth).survival
    fitted = cepac.solve(result.continuous_scenario).survival
    error = (0.25 / (entry == 0).sum()) ** 0.5
    assert (fitted - exact).abs().max() < 3.5 * error
    assert result.tables["fit"].age_months.tolist() == [6, 12, 24, 36, 48, 60]
    # Its result keeps the curve, and can be repeated without the records.
    few = grid(("cd4.mean_pct", None, 44, 48, 2))
    result = calibrate(target=records, grid=few, tolerance=0.05, max_rmse=0.05)
    assert len(result.sets)
    assert "exit_age_months" not in result._contents.scenario_toml
    assert cepac.calibrate(result.scenario, **result.settings).sets.equals(result.sets)


@pytest.mark.slow
def test_credible_intervals_cover_the_truth_as_often_as_they_claim(monkeypatch):
    monkeypatch.setattr(posterior, "_BLOCK_STEPS", 30)
    monkeypatch.setattr(posterior, "_WARM_UP_BLOCKS", 2)
    monkeypatch.setattr(posterior, "_MAX_BLOCKS", 1)
    rows = grid((CHRONIC, 0, 1, 20, 1), (CHRONIC, 6, 1, 20, 1))
    scenario = cepac.load("unaids").replace({"calibration.grid": rows, "end_age_months": 12})
    space, curves, ranks = Grid.of(scenario, 12), Curves(scenario, 0), []
    for seed in range(30):
        truth = np.sort(np.random.default_rng(seed).uniform(1, 20, 2))[::-1]
        alive = cepac.simulate(with_set(scenario, space.named(truth), ""), 1000, seed, 1).survival
        target = [
            {"age_months": a, "survival": alive[a], "at_risk": 1000 * alive[a - 6]} for a in (6, 12)
        ]
        _, observed = read_target(scenario.replace({"calibration.target": target}), "calibration")
        ranks += (
            (posterior.sample(curves, space, observed, seed, Run()).draws < truth).mean().tolist()
        )
    for level in (0.5, 0.95):
        covered = int((np.abs(np.array(ranks) - 0.5) < level / 2).sum())
        assert stats.binomtest(covered, len(ranks), level).pvalue > 0.005


@pytest.mark.slow
def test_the_posterior_equals_quadrature_and_names_the_loose_input():
    rows = grid((CHRONIC, 0, 1, 20, 1), ("cd4.sd_pct", None, 8.9, 9.1, 0.1))
    target = [{"age_months": 6, "survival": 0.75, "at_risk": 400}]
    scenario = cepac.load("unaids").replace(
        {"calibration.grid": rows, "calibration.target": target}
    )
    result = cepac.calibrate(scenario, posterior=True, children=100)
    summary = result.tables["posterior"].set_index("input")
    assert summary.loose.tolist() == [True, False]
    assert "has converged" in " ".join(result.notes)
    points = np.linspace(1, 20, 2000)
    survival = Curves(scenario, 0).survival([FittedInput(CHRONIC, 0)], points[:, None], [6])[:, 0]
    weights = stats.binom.pmf(300, 400, survival)
    sampled = summary.iloc[1]
    shares = np.interp(
        sampled[["credible_lower_95", "median", "credible_upper_95"]].astype(float),
        points,
        weights.cumsum() / weights.sum(),
    )
    claimed = np.array([0.025, 0.5, 0.975])
    assert (
        np.abs(shares - claimed) < 4 * np.sqrt(claimed * (1 - claimed) / sampled.effective_draws)
    ).all()


def test_r_hat_notices_a_walker_that_is_elsewhere():
    chain = np.random.default_rng(0).normal(size=(400, 8, 2))
    chain[:, 0, 1] += 3
    assert (posterior.split_r_hat(chain) < posterior.MAX_R_HAT).tolist() == [True, False]
