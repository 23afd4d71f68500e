"""The treated model against runs of the original C++ CEPAC. See docs/original.md."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cepac

RUNS = Path(__file__).parent / "data" / "original_treated"
THEIRS, OURS, SEED = 200_000, 600_000, 0
FALSE_ALARM = 1e-3  # for each run
FEWEST_COUNTED = 30  # a smaller count is far from normal, and is left to the totals
HIGHEST_EVENT_RISK = 0.116

# What is left out of each run, because the rules differ.
NOT_COMPARED = {"one_line": "", "exposed_infants": "tests", "lifetime": ".*cost"}


def monthly_counts(result):
    """Our counts by age, under the original's names."""
    monthly = result.monthly
    if "uninfected" in monthly:
        # Infection opens our month, so its new infections are not yet there on turning the age.
        uninfected = monthly.uninfected + monthly.infections_breastfeeding
        monthly["alive_infected"] = monthly.alive - uninfected
        monthly["infections_by_delivery"] = (
            monthly.infections_in_utero + monthly.infections_delivery
        )
    return monthly.reindex(result.survival.index).assign(alive=result.survival * OURS)


def z_of_counts(rows, monthly, step_months):
    ours = np.array(
        [
            monthly[measure].loc[age : age + step_months - 1].sum(skipna=False)
            if kind == "flow"
            else monthly[measure][age]
            for kind, age, measure in zip(rows.kind, rows.age_months, rows.measure, strict=True)
        ]
    )
    mean = (rows.value + ours) / (THEIRS + OURS)
    # A child can have several events in a year. This is the most that they can add to the variance.
    repeats = np.where(rows.kind == "flow", (step_months - 1) * HIGHEST_EVENT_RISK, 0)
    error = np.sqrt(mean * (1 + repeats - mean) * (1 / THEIRS + 1 / OURS))
    z = (ours / OURS - rows.value / THEIRS) / error
    return z[(mean * THEIRS >= FEWEST_COUNTED) & (mean < 1)]


def z_of_totals(rows, monthly, result):
    per_child = dict(monthly.sum() / OURS) | dict(result.summary.value)
    ours = [per_child[measure.removeprefix("months_")] for measure in rows.measure]
    return (ours - rows.value) / (rows.standard_error * np.sqrt(1 + THEIRS / OURS))


def disagreements(run, changes=None):
    """The figures further apart than both sampling errors allow, and how many were compared."""
    rows = pd.read_csv(RUNS / f"{run}.csv", dtype={"age_months": "Int64"})
    rows = rows[~rows.measure.str.fullmatch(NOT_COMPARED[run])]
    result = cepac.simulate(cepac.load(RUNS / f"{run}.toml").replace(changes or {}), OURS, SEED)
    monthly, is_total = monthly_counts(result), rows.kind == "total"
    counts = z_of_counts(rows[~is_total], monthly, 12 if run == "lifetime" else 1)
    totals = z_of_totals(rows[is_total], monthly, result)
    # The totals' standard errors come from 40 batches, so their z follows Student's t.
    count_limit = stats.norm.isf(FALSE_ALARM / 4 / len(counts))
    total_limit = stats.t.isf(FALSE_ALARM / 4 / len(totals), 39)
    apart = pd.concat(
        [counts[~(counts.abs() < count_limit)], totals[~(totals.abs() < total_limit)]]
    )
    return rows.loc[apart.index].assign(z=apart), len(counts) + len(totals)


@pytest.mark.slow
@pytest.mark.parametrize("run", NOT_COMPARED)
def test_states_events_and_totals_agree_with_the_original(run):
    apart, compared = disagreements(run)
    assert apart.empty, apart.to_string()
    assert compared > 400


@pytest.mark.slow
@pytest.mark.parametrize(
    ("run", "changes", "measure"),
    [
        ("one_line", {"care.entry_share": 1}, "life_years"),  # ART a month sooner
        ("one_line", {"regimens.first.monthly_failure_risk": 0.0096}, "months_failing"),
        ("exposed_infants", {"assays.laboratory.delay_months": 1}, "on_line_1"),
        ("exposed_infants", {"mother.breastfeeding_mean_months": 17}, "infections_breastfeeding"),
        ("lifetime", {"care.monthly_loss_risk": 0.0105}, "lost"),
        ("lifetime", {"cd4.decline_from_age_5": 6.3}, "alive"),
    ],
)
def test_a_small_change_to_a_rule_is_seen(run, changes, measure):
    apart, _ = disagreements(run, changes)
    assert measure in set(apart.measure)
