import numpy as np
import pytest
import random_scenarios
from still_children import by_age, still

import cepac


def test_costs_and_discounting_by_hand():
    scenario = still(
        cohort__entry_age_months=12,
        mortality__non_aids=by_age("monthly_risk", m0=0, m20=1),
        events__risk=[{"event": "tb", **row} for row in by_age("monthly_risk", m0=0, m20=1)],
        events__risk_from_age_5=0,
        cotrimoxazole={
            "end_age_months": 14,
            "monthly_cost": 2,
            "event_rate_ratio": 1,
            "chronic_rate_ratio": 1,
        },
        quality__weight=0.8,
        discounting={"annual_rate": 0.05, "cost_annual_rate": 0.1},
    )
    result = cepac.simulate(scenario, 3)
    # Ages 12 to 20. Of the visits at entry and after six months, the second has a viral load.
    monthly = np.array([50 + 2 + 3, 50 + 2, 50, 50, 50, 50 + 3 + 7, 50, 50, 20 + 10 + 1000 + 500])
    assert result.cost == pytest.approx(monthly.sum())
    assert result.discounted_cost == pytest.approx((monthly / 1.1 ** (np.arange(9) / 12)).sum())
    years = (np.array([1] * 8 + [0.5]) / 12 / 1.05 ** (np.arange(9) / 12)).sum()
    assert result.life_years == pytest.approx(8.5 / 12)
    assert result.discounted_life_years == pytest.approx(years)
    assert result.summary.value["discounted_qalys"] == pytest.approx(0.8 * years)
    assert result.tables["costs"].set_index("component").cost.to_dict() == pytest.approx(
        {
            "routine_care": 340,
            "art": 90,
            "cotrimoxazole": 4,
            "visits_and_monitoring": 13,
            "events": 1000,
            "death": 500,
        }
    )


def test_failure_comes_in_the_sixth_month_and_is_found_at_the_next_visit():
    scenario = still(regimens__a__monthly_failure_risk=1, care__visit_interval_months=4)
    months = cepac.trace(scenario)
    assert months.status.tolist() == ["suppressed"] * 6 + ["failing"] * 2 + ["suppressed"] * 16
    assert months.care[[0, 5, 7]].tolist() == [
        "enters care, visit, starts a",
        "ART fails",
        "visit, viral load, starts b",
    ]
    assert months.cd4_pct[[6, 8, 9]].tolist() == pytest.approx([30.2, 30.2, 31.9])
    budget = cepac.simulate(scenario, 1).tables["cost_by_year"]
    assert budget.art_cost.tolist() == [8 * 10 + 4 * 30, 12 * 30]
    assert budget.cost.sum() == cepac.simulate(scenario, 1).cost


def test_cd4_becomes_a_count_at_5():
    months = cepac.trace(
        still(end_age_months=63, art__lines=[]).replace({"events.risk_from_age_5": 0})
    )
    assert months.cd4_count.loc[60:].tolist() == pytest.approx([660, 654.3, 648.6])
    assert months.cd4_pct.loc[60:].isna().all()


def test_a_ratio_acts_on_the_rate():
    scenario = still(
        mortality__chronic=0.05, art__chronic_rate_ratio=0.3, mortality__chronic_multiplier=10
    )
    alive = cepac.simulate(scenario, 200_000).survival[1]
    assert alive == pytest.approx(0.5**0.3, abs=4 * (0.25 / 200_000) ** 0.5)


def test_care_without_treatment_leaves_the_untreated_model():
    untreated = cepac.simulate("unaids", 20_000).monthly
    in_care = cepac.simulate(cepac.load("unaids").replace({"care.monthly_loss_risk": 0.1}), 20_000)
    assert in_care.monthly.losses.sum() > 0
    assert in_care.monthly[untreated.columns].equals(untreated)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 4])
def test_records_add_up_to_the_cohort(seed):
    scenario = random_scenarios.treated(seed)
    result = cepac.simulate(scenario, 5_000, records="run.h5")
    records, totals = result.records(), result.monthly.sum()
    for prefix in ("months_", "number_of_"):
        for column in records.filter(regex=f"^{prefix}"):
            assert records[column].sum() == totals[column.removeprefix(prefix)], column
    assert (records.age_months_at_start_of_line_1 >= 0).sum() == totals.starts_of_line_1
    assert result.tables["care"].life_years.sum() == pytest.approx(result.life_years)
    assert result.tables["time_in_states"].person_years.sum() == pytest.approx(
        5_000 * result.life_years
    )
    assert (cepac.trace(scenario, 77).status == "failing").sum() == records.months_failing[77]


def test_the_error_of_a_cost_matches_the_spread_between_children():
    scenario = cepac.load("unaids").replace({"costs.event": 100})
    result = cepac.simulate(scenario, 20_000, records="run.h5")
    costs = 100 * result.records().filter(regex="^events_").sum(axis=1)
    assert result.cost == pytest.approx(costs.mean())
    assert result.summary.standard_error["cost"] == pytest.approx(
        costs.sem(), rel=4 / (2 * 99) ** 0.5
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["lifetime", "--set", "art.lines=lopinavr"], ["art.lines", "Did you mean 'lopinavir'"]),
        (["lifetime", "--set", "art.lines=" + "lopinavir," * 11], ["limit is 10"]),
        (["lifetime", "--set", "costs.death=-5"], ["costs.death", "a cost from 0"]),
        (["lifetime", "--set", "art.start.events=pcp"], ["art.start.events", "'pcp' is unknown"]),
        (["lifetime", "--set", "art.start.below_cd4_pct=25"], ["art.start.below_cd4_count"]),
        (
            ["lifetime", "--set", "regimens.new.suppression=1"],
            ["regimens.new.monthly_failure_risk"],
        ),
        (
            ["lifetime", "--set", "cotrimoxazole={event_rate_ratio=1,chronic_rate_ratio=1}"],
            ["monthly_cost"],
        ),
        (
            [
                "lifetime",
                "--set",
                "cd4.decline=[{age_from_months=0,points_per_month=1},{age_from_months=72,points_per_month=2}]",
            ],
            ["would not be used"],
        ),
        (["unaids", "--set", "end_age_months=120"], ["end_age_months", "events.risk_from_age_5"]),
        (["when-to-start", "--exact"], ["has [care]", "Simulate it"]),
    ],
)
def test_a_fault_in_care_is_named(command, arguments, words):
    message = command("run", *arguments, code=2)
    assert all(word in message for word in words), message


def test_doubtful_inputs_get_a_note():
    notes = cepac.simulate(still(art__monitoring__viral_load=False, care__entry_share=0), 1).notes
    assert "no child leaves line 1" in notes[0]
    assert "No child can reach care" in notes[1]
