import monthly_infants
import numpy as np
import pandas as pd
import pytest
import random_scenarios
from scipy import stats

import cepac

PLAIN_CHILDREN = 1_500
KERNEL_CHILDREN = 50_000
FALSE_ALARM = 1e-4


def kernel_means(scenario, children=KERNEL_CHILDREN):
    result = cepac.simulate(scenario, children)
    counted = result.monthly.drop(columns="alive").sum() / children
    costs = result.tables["costs"].set_index("component").cost.add_suffix("_cost")
    alive = pd.Series({"alive_at_end": result.survival.iloc[-1]})
    return pd.concat([result.summary.value, counted, costs, alive])


def assert_same_means(plain, kernel):
    assert set(plain.columns[plain.any()]) <= set(kernel.index)
    plain = plain.reindex(columns=kernel.index).fillna(0)
    # Of something rare, the plain model's few children say little about the spread.
    rare = (plain != 0).sum() < 30
    typical = plain.where(plain != 0).mean().fillna(0).clip(lower=30 * rare)
    variance = np.maximum(plain.var(), rare * kernel * typical + kernel**2 / len(plain))
    error = np.sqrt(variance * (1 / len(plain) + 1 / KERNEL_CHILDREN)) + 1e-9
    z = ((plain.mean() - kernel) / error).abs()
    assert z.max() < stats.norm.isf(FALSE_ALARM / 2 / len(z)), z.nlargest(5)


@pytest.mark.parametrize("seed", range(10))
def test_the_kernel_agrees_with_the_plain_model_of_care(seed):
    scenario = random_scenarios.treated(seed)
    plain = pd.DataFrame(monthly_infants.simulate(scenario, PLAIN_CHILDREN, seed)).fillna(0)
    assert_same_means(plain, kernel_means(scenario))


@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_agrees_with_the_plain_model_of_infancy(seed):
    scenario = random_scenarios.exposed(seed)
    plain = pd.DataFrame(monthly_infants.simulate(scenario, 3 * PLAIN_CHILDREN, seed)).fillna(0)
    assert_same_means(plain, kernel_means(scenario))


def test_the_kernel_agrees_with_the_plain_model_over_a_lifetime():
    scenario = cepac.load("first-line").strategy("nevirapine-first")
    plain = pd.DataFrame(monthly_infants.simulate(scenario, 300, 0)).fillna(0)
    assert_same_means(plain, kernel_means(scenario))


@pytest.mark.parametrize("seed", range(20))
def test_with_nothing_left_to_chance_the_two_are_equal(seed):
    certain = {
        "cohort.female_share": 1,
        "cd4.sd_pct": 0,
        "events.risk[]": 0,
        "events.risk_from_age_5[]": 0,
        "events.risk[event=tb, age_from_months=6, cd4_pct_from=0]": 1,
        "mortality": {"acute": 0, "chronic": 0, "chronic_from_age_5": 0, "non_aids": 0},
        "care": {"entry_share": 1, "monthly_loss_risk": int(seed == 7), "monthly_return_risk": 1},
        "regimens.a": {"suppression": 1, "monthly_failure_risk": seed % 2},
        "regimens.b": {"suppression": int(seed % 3 > 0), "monthly_failure_risk": seed // 2 % 2},
    }
    scenario = random_scenarios.treated(seed).replace(certain)
    (plain,) = monthly_infants.simulate(scenario, 1, 0)
    kernel = kernel_means(scenario, 1)
    assert {name: plain[name] for name in kernel.index} == pytest.approx(kernel.to_dict())
