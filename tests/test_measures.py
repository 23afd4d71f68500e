"""What cohort studies report, against cases worked by hand. Constant risks give closed forms."""

import math
from pathlib import Path

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from still_children import STILL_FROM_AGE_5, by_age, near, still

import cepac
from cepac.outcomes.measures import MEASURES

CHILDREN = 40_000
DEATH, LOSS, FAILURE = 0.03, 0.05, 0.1
DYING = {"mortality.non_aids": DEATH}
LEAVING = {"care.monthly_loss_risk": LOSS, "care.monthly_return_risk": 0}
FAILING = {
    "regimens.a.monthly_failure_risk": FAILURE,
    "art.monitoring": {"viral_load": True, "events": None, "cd4_fall_share": None},
    "care.visit_interval_months": 3,
}
STAYS = (1 - DEATH) * (1 - LOSS)  # alive and in care, from one month to the next
BIRTHS = {
    "end_age_months": 24,
    "transmission.by_delivery": 0.2,
    "transmission.breastfeeding": 0.02,
    "mother.breastfeeding_share": 1,
    "mother.breastfeeding_mean_months": 10,
    "mother.breastfeeding_sd_months": 0,
    "mother.mortality": 0,
    "events.risk[]": 0,
    "mortality": {"acute": 0, "chronic": 0, "non_aids": 0, "chronic_multiplier": 1},
}


def predicted(scenario, *rows, children=CHILDREN, **cohort):
    """Each row is an outcome, its month, and perhaps the month that it is counted from."""
    names = ("outcome", "months", "from_months")
    table = [dict(zip(names, row, strict=False), observed=1, **cohort) for row in rows]
    result = cepac.validate(scenario, studies=table, children=children)
    return result.tables["outcomes"].predicted.tolist()


def assert_shares(scenario, expected, children=CHILDREN, **cohort):
    """`children` is how many the shares are of, at the least."""
    found = dict(zip(expected, predicted(scenario, *expected, **cohort), strict=True))
    assert found == {row: near(share, children) for row, share in expected.items()}


def deaths_and_losses(month):
    dead, lost = 1 - (1 - DEATH) ** month, (1 - DEATH) ** month * (1 - (1 - LOSS) ** month)
    return {
        ("dead", month): dead,
        ("alive", month): 1 - dead,
        ("dead_in_care", month): dead,
        ("lost", month): lost,
        ("attrition", month): 1 - STAYS**month,
        ("ever_lost", month): (1 - DEATH) * LOSS * (1 - STAYS**month) / (1 - STAYS),
    }


def test_deaths_and_losses_at_the_first_month_and_the_last():
    expected = deaths_and_losses(1) | deaths_and_losses(12) | {("dead", 12, 9): 1 - 0.97**3}
    assert_shares(still(DYING, LEAVING), expected, CHILDREN / 2)


def test_children_who_reach_the_end_age_are_censored():
    group = {"youngest_months": 4, "oldest_months": 23, "cd4_pct": 20}
    scenario = still(DYING, LEAVING, cohort__groups=[group], cohort__entry_age_months=None)
    assert_shares(scenario, deaths_and_losses(10), CHILDREN / 3)


def test_a_child_who_returns_is_lost_no_longer_but_was_lost_once():
    scenario = still(care__monthly_loss_risk=1, care__monthly_return_risk=1)
    rows = [("lost", 0), ("lost", 1), ("lost", 2), ("ever_lost", 1), ("ever_lost", 6)]
    assert predicted(scenario, *rows, children=20) == pytest.approx([0, 1, 0, 1, 1])


@pytest.mark.parametrize("outside", ["lost", "not_in_care"])
def test_loss_is_counted_among_those_who_enter_in_care(outside):
    groups = [{"status": status, "cd4_pct": 20} for status in (outside, "suppressed")]
    scenario = still(LEAVING, cohort__groups=groups, cohort__entry_age_months=None)
    left, at_entry = 1 - (1 - LOSS) ** 6, 0.5 * (outside == "lost")
    assert_shares(scenario, {("lost", 0): at_entry, ("lost", 6): left, ("ever_lost", 6): left})


def test_deaths_of_the_lost_are_no_deaths_in_care():
    scenario = still(LEAVING, mortality__chronic=0.1, art__chronic_rate_ratio=0)
    in_care, dead = predicted(scenario, ("dead_in_care", 2), ("dead", 2))
    assert (in_care, dead) == (0, near(LOSS * 0.1, CHILDREN))


@pytest.mark.slow
def test_deaths_in_care_equal_lifelines_on_the_childrens_records(tmp_path):
    scenario = still(LEAVING, mortality__chronic=0.05, cohort__follow_up_months=12)
    scenario = scenario.replace({"care.return_on_event": 0, "art.chronic_rate_ratio": 0.5})
    cepac.simulate(scenario, CHILDREN, records=tmp_path / "run.h5")
    records = cepac.read_result(tmp_path / "run.h5").records()
    months = records.months_suppressed + records.months_failing
    died = (records.exit_age_months < 12) & (records.months_lost == 0)
    expected = 1 - KaplanMeierFitter().fit(months, died).predict(12)
    assert predicted(scenario, ("dead_in_care", 12)) == [pytest.approx(expected, abs=1e-3)]


def test_rates_count_half_of_the_month_of_death():
    rows = [("death_rate", 12), ("death_rate", 12, 6), ("death_rate_in_care", 12)]
    expected = 1_200 * DEATH / (1 - DEATH / 2)
    assert predicted(still(DYING, LEAVING), *rows) == pytest.approx([expected] * 3, rel=0.05)


def test_a_hazard_ratio_is_that_of_the_two_arms_rates():
    scenario = still(mortality__chronic=0.05, art__chronic_rate_ratio=0.25, cotrimoxazole=None)
    ratio = {"outcome": "death_hazard_ratio", "months": 12, "observed": 1, "against": "none"}
    rows = [{"study": "s", "arm": "none", "regimen": "none"}, {"study": "s", "arm": "a"} | ratio]
    result = cepac.validate(scenario, studies=rows, children=CHILDREN)
    assert result.tables["outcomes"].predicted.item() == pytest.approx(0.25, rel=0.05)


def test_any_outcome_has_a_ratio_between_two_arms():
    scenario = still(regimens__a__suppression=0.9, regimens__b__suppression=0.6)
    ratio = {"study": "s", "arm": "a", "months": 3, "observed": 2, "against": "b"}
    rows = [ratio | {"outcome": f"ratio_of_{name}"} for name in ("suppressed", "unsuppressed")]
    rows.append({"study": "s", "arm": "b", "regimen": "b"})
    table = cepac.validate(scenario, studies=rows, children=CHILDREN).tables["outcomes"]
    assert list(table.predicted) == pytest.approx([1.5, 0.25], rel=0.05)
    assert set(table.unit) == {"ratio"}


def test_rates_of_events_and_of_steps_in_care_are_over_the_time_at_risk():
    changes = {"events.risk[event=tb]": 0.02, "art.event_rate_ratio": 1}
    care = {"monthly_loss_risk": LOSS, "monthly_return_risk": 0.2, "return_on_event": 0}
    names = ("rate_of_events", "rate_of_events_tb", "loss_rate", "return_rate")
    found = predicted(still(changes, care=care), *((name, 24) for name in names))
    assert found == pytest.approx([24, 24, 1_200 * LOSS, 240], rel=0.03)
    assert predicted(still(changes), ("rate_of_events_who4", 24), children=20) == [0]


def test_those_who_are_traced_are_the_lost_who_did_not_come_back():
    care = {"monthly_loss_risk": by_age("monthly_risk", a0=0.5, a1=0), "monthly_return_risk": 0.5}
    expected = DEATH / (DEATH + (1 - DEATH) * 0.5)
    assert_shares(still(DYING, care=care), {("dead_of_lost", 2): expected}, CHILDREN / 5)


def test_the_failing_may_become_resistant_or_be_suppressed_at_last():
    drug = {"suppression": 0.5, "monthly_resistance_risk": 0.1, "monthly_resuppression_risk": 0.2}
    scenario = still(regimens__a=drug, art__lines=["a"])
    expected = {
        ("ever_suppressed", 1): 0.5,
        ("ever_suppressed", 2): 0.5 + 0.5 * 0.9 * 0.2,
        ("resistant_of_failing", 2): 0.1 / (0.1 + 0.9 * 0.8),
    }
    assert_shares(scenario, expected, CHILDREN / 3)


def test_hiv_free_survival_is_to_escape_both_infection_and_death():
    scenario = cepac.load("exposed").replace(BIRTHS).replace(DYING)
    assert_shares(scenario, {("hiv_free_survival", 6): 0.8 * (0.98 * (1 - DEATH)) ** 6})


def test_failures_are_drawn_from_the_sixth_month_and_found_at_visits():
    def failed(draws):
        return 1 - (1 - FAILURE) ** draws

    expected = {
        ("suppressed", 6): 1,
        ("suppressed", 9): 1 - (1 - FAILURE) * failed(2),  # a failure at month 6 was switched
        ("ever_failed", 5): 0,
        ("ever_failed", 8): failed(1),
        ("ever_failed", 9): failed(4),
        ("switched", 9): failed(4),
        ("on_second_line", 8): failed(1),
        ("on_second_line", 9): failed(4),
    }
    assert_shares(still(FAILING), expected)


def test_a_failure_is_confirmed_even_where_no_switch_can_follow():
    scenario = still(FAILING, DYING, art__lines=["a"])
    alive = (1 - DEATH) ** 6
    expected = {
        ("ever_failed", 6): alive * FAILURE,
        ("failure_or_death", 6): 1 - alive * (1 - FAILURE),
        ("failure_or_death", 9): 1 - (1 - DEATH) ** 9 * (1 - FAILURE) ** 4,
        ("switched", 9): 0,
    }
    assert_shares(scenario, expected)


def test_the_lost_count_against_suppression_only_of_all_alive():
    expected = {("suppressed", 4): 0.7, ("suppressed_of_alive", 4): 0.7 * (1 - LOSS) ** 3}
    assert_shares(still(LEAVING, regimens__a__suppression=0.7), expected, CHILDREN * 0.8)


def test_art_that_starts_at_entry_counts_from_the_first_month():
    assert predicted(still(), ("started_art", 1), ("started_art", 9, 1), children=20) == [1, 0]
    falling = still(cd4__decline=1, care__visit_interval_months=1)
    rows = [("started_art", 4), ("started_art", 5)]
    assert predicted(falling, *rows, children=20, start_below_cd4_pct=15.5) == [0, 1]


def test_children_without_hiv_are_among_all_who_entered_but_not_among_those_on_art():
    group = {"hiv_share": 0.5, "status": "in_care", "cd4_pct": 20}
    scenario = still(DYING, LEAVING, cohort__groups=[group], cohort__entry_age_months=None)
    shares = deaths_and_losses(5)
    expected = {
        ("dead", 5): shares["dead", 5],
        ("failure_or_death", 5): shares["dead", 5],
        ("dead_in_care", 5): shares["dead", 5],
        ("lost", 5): shares["lost", 5] / 2,
        ("suppressed", 5): 1,
    }
    assert_shares(scenario, expected, CHILDREN / 3)


@pytest.mark.parametrize("follow_up", [12, 24])
def test_mean_cd4_is_that_of_the_very_month_even_at_the_end_of_follow_up(follow_up):
    scenario = still(cd4__decline=1, art__lines=[], cohort__follow_up_months=follow_up)
    rows = [("mean_cd4_pct", 0), ("mean_cd4_pct", 12)]
    assert predicted(scenario, *rows, children=20) == pytest.approx([20, 8])


def test_mean_cd4_count_of_a_studys_own_children():
    scenario = still(STILL_FROM_AGE_5, {"cd4.decline_from_age_5": 10})
    line = scenario.values.cd4.count_at_age_5
    study = {"age_median_months": 70, "cd4_pct": 20, "cd4_pct_sd": 0, "regimen": "none"}
    expected = line.intercept + 20 * line.cells_per_point - 60
    assert predicted(scenario, ("mean_cd4_count", 6), children=20, **study) == [
        pytest.approx(expected)
    ]


def test_mean_cd4_at_the_end_age_is_refused():
    with pytest.raises(cepac.InputError, match="none starts at month 24"):
        predicted(still(), ("mean_cd4_pct", 24))


@pytest.mark.parametrize("is_weighted", [False, True])
def test_infections_by_delivery_count_at_birth_and_others_once_their_month_is_past(is_weighted):
    hiv = 0.1 if is_weighted else 1
    scenario = cepac.load("exposed").replace(BIRTHS)
    scenario = scenario.replace({"mother.hiv_share": hiv, "cohort.weighted_sampling": is_weighted})
    expected = {
        ("infected", 0): hiv * 0.2,
        ("infected", 1): hiv * (1 - 0.8 * 0.98),
        ("infected", 20): hiv * (1 - 0.8 * 0.98**10),
        ("infected_postnatally", 6): hiv * 0.8 * (1 - 0.98**6) / (1 - hiv * 0.2),
    }
    assert_shares(scenario, expected, CHILDREN * (4 if is_weighted else 0.8))


def test_the_infected_are_all_who_ever_are_whatever_other_rows_ask():
    scenario = cepac.load("exposed").replace(BIRTHS).replace({"mortality.chronic": 0.1})
    study = {"infection": "infected", "regimen": "none"}
    (alone,) = predicted(scenario, ("dead", 1), **study)
    assert alone == predicted(scenario, ("dead", 1), ("dead", 20), **study)[0]
    infected = 1 - 0.8 * 0.98**10
    assert alone == near(0.1 * (1 - 0.8 * 0.98) / infected, CHILDREN * infected)


def test_any_other_outcome_is_summed_per_child_up_to_the_month():
    scenario = still(mortality__non_aids=by_age("monthly_risk", a0=0, a9=1, a10=0))
    rows = [("life_years", 6), ("life_years", 12, 6), ("deaths", 9), ("deaths", 10)]
    assert predicted(scenario, *rows, children=20) == pytest.approx([0.5, 3.5 / 12, 0, 1])


def test_the_standard_error_is_that_of_a_share():
    rows = [{"outcome": "dead", "months": month, "observed": 0.1} for month in (3, 12)]
    table = cepac.validate(still(DYING), studies=rows, children=CHILDREN).tables["outcomes"]
    expected = np.sqrt(table.predicted * (1 - table.predicted) / CHILDREN)
    # An SD from 20 batches has a relative error of 1 / sqrt(38).
    assert list(table.predicted_se) == pytest.approx(list(expected), rel=3 / math.sqrt(38))


def test_every_measure_has_a_case_here():
    text = Path(__file__).read_text(encoding="utf-8")
    assert [name for name in MEASURES if f'"{name}"' not in text] == []
