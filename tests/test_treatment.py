"""Today's rules of treatment, each in a case that is worked by hand."""

import pytest
from still_children import by_age, costs, months_with, near, still

import cepac
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.files import questions

N = 20_000
FAILING = {"regimens.a.suppression": 0}
COUNSELLED = {**FAILING, "art.monitoring.counselling_months": 3, "costs.counselling": 15}
TOXIC = {"regimens.a.monthly_toxicity_risk": 1}
INJECTABLE = {
    "regimens.c": {"suppression": 1, "monthly_failure_risk": 0, "monthly_cost": 50},
    "art.transition": {"from": ["a"], "to": "c", "youngest_months": 4},
}


def shares(scenario):
    return cepac.simulate(scenario, N).monthly / N


def test_suppression_goes_by_the_age_at_the_start_and_failure_by_the_age_at_the_time():
    table = {"regimens.a.suppression": by_age("suppression", m0=1, m3=0)}
    assert months_with(still(table, cohort__entry_age_months=2), "failing") == []
    assert months_with(still(table, cohort__entry_age_months=3), "failing")[0] == 3
    late = still(regimens__a__monthly_failure_risk=by_age("monthly_risk", m0=0.1, m8=0, m15=0.3))
    suppressed = shares(late.replace({"art.lines": ["a"]})).suppressed
    assert suppressed[14] == near(0.9**3, N)
    assert suppressed[17] == near(0.9**3 * 0.7**2, N)


def test_loss_goes_by_the_months_in_care():
    risks = [{"months_in_care_from": m, "monthly_risk": p} for m, p in ((0, 0.2), (2, 0), (5, 0.5))]
    scenario = still(
        cohort__entry_age_months=10, care__monthly_loss_risk=risks, care__monthly_return_risk=0
    )
    kept = shares(scenario).suppressed
    assert kept[15] == near(0.64, N)
    assert kept[16] == near(0.32, N)


def test_arts_effect_goes_by_months_on_art_and_status():
    ratios = [
        {"months_on_art_from": months, "status": status, "rate_ratio": ratio}
        for months, status, ratio in (
            *((0, "suppressed", 1), (0, "failing", 2)),
            *((3, "suppressed", 0), (3, "failing", 0.5)),
        )
    ]
    scenario = still(
        mortality__chronic=0.1,
        art__chronic_rate_ratio=ratios,
        art__lines=["a"],
        regimens__a__suppression=0.5,
    )
    monthly = shares(scenario)
    assert monthly.suppressed[7] == near(0.5 * 0.9**3, N)
    assert monthly.failing[7] == near(0.5 * 0.9 ** (3 * 2 + 4 * 0.5), N)


def test_a_child_keeps_its_class_from_one_line_to_the_next():
    classes = [
        {"class": "good", "share": 0.6, "suppression_odds_ratio": 9},
        {"class": "poor", "share": 0.4, "suppression_odds_ratio": 0.25},
    ]
    scenario = still(
        adherence__classes=classes, regimens__a__suppression=0.5, regimens__b__suppression=0.5
    )
    failing = shares(scenario).failing
    assert failing[0] == near(0.6 * 0.1 + 0.4 * 0.8, N)
    assert failing[7] == near(0.6 * 0.1**2 + 0.4 * 0.8**2, N)


def test_a_class_multiplies_the_rates_of_failure_and_loss():
    one = {"class": "all", "share": 1, "failure_rate_ratio": 2, "loss_rate_ratio": 3}
    scenario = still(
        adherence__classes=[one],
        art__lines=["a"],
        regimens__a__monthly_failure_risk=0.1,
        care={"monthly_loss_risk": 0.01, "monthly_return_risk": 0},
    )
    assert shares(scenario).suppressed[8] == near(0.99 ** (3 * 8) * 0.9 ** (2 * 3), N)


def test_resistance_comes_before_resuppression_and_lasts():
    risks = {"monthly_resistance_risk": 0.2, "monthly_resuppression_risk": 0.5}
    monthly = shares(still(FAILING, regimens__a=risks, art__lines=["a"]))
    assert monthly.resistant[1] == near(0.2, N)
    assert monthly.suppressed[1] == near(0.8 * 0.5, N)
    assert monthly.resistant[23] == near(0.2 / (0.2 + 0.4), N)


def test_resistance_bars_the_same_regimen_and_lowers_the_odds_on_another():
    failing = {"status": "failing", "resistant_share": 1, "youngest_months": 6, "cd4_pct": 20}
    resistant = still(cohort__groups=[failing])
    assert months_with(resistant.replace({"art.lines": ["a", "a"]}), "suppressed") == []
    lower = {"regimens.b": {"suppression": 0.5, "odds_ratio_after_resistance": 0.25}}
    assert shares(resistant.replace(lower)).suppressed[10] == near(0.2, N)


def test_a_suppressed_child_fails_on_a_regimen_that_it_is_resistant_to():
    failing = {"status": "failing", "resistant_share": 1, "youngest_months": 6, "cd4_pct": 20}
    scenario = still(
        cohort__groups=[failing], art__lines=["a", "b", "a"], regimens__b__monthly_toxicity_risk=1
    )
    assert months_with(scenario, "suppressed") == [6]


def test_viral_loads_have_their_own_interval_uptake_and_delay():
    rules = {"viral_load_interval_months": 4, "result_delay_months": 3}
    assert months_with(still(art__monitoring=rules), "viral_load_tests") == [7, 11, 15, 19, 23]
    assert months_with(still(FAILING, art__monitoring=rules), "switches") == [10]
    partly = {"viral_load_uptake": 0.5, "result_return_share": 0.6}
    monthly = shares(still(FAILING, art__monitoring=partly))
    assert monthly.viral_load_tests[5] == near(0.5, N)
    assert monthly.switches[5] == near(0.3, N)
    assert shares(still(art__monitoring=partly)).viral_load_tests[17] == near(0.5, N)


def test_without_viral_load_its_keys_are_ignored():
    rules = {"viral_load": False, "viral_load_interval_months": 6, "counselling_months": 3}
    scenario = still(FAILING, art__monitoring=rules)
    assert months_with(scenario, "viral_load_tests") == months_with(scenario, "switches") == []


def test_counselling_suppresses_some_and_a_second_test_confirms_the_rest():
    scenario = still(COUNSELLED, art__monitoring__counselling_resuppression=0.4)
    result = cepac.simulate(scenario, N)
    monthly = result.monthly / N
    assert monthly.counsellings[5] == monthly.viral_load_tests[8] == 1
    assert monthly.resuppressions[8] == near(0.4, N)
    assert monthly.switches[8] + monthly.resuppressions[8] == pytest.approx(1)
    assert costs(result)["counselling"] == pytest.approx(15)


def test_counselling_does_not_suppress_the_resistant():
    scenario = still(
        COUNSELLED,
        art__monitoring__counselling_resuppression=1,
        regimens__a__monthly_resistance_risk=1,
    )
    assert months_with(scenario, "resuppressions") == []
    assert months_with(scenario, "switches") == [8]


def test_each_response_to_a_confirmed_failure():
    staying = still(FAILING, art__monitoring__on_confirmed_failure="stay")
    assert months_with(staying, "switches") == []
    switches = shares(still(FAILING, art__monitoring__switch_share=0.25)).switches
    assert (switches[5], switches[11]) == (near(0.25, N), near(0.75 * 0.25, N))
    tested = still(
        FAILING,
        art__monitoring__on_confirmed_failure="resistance-test",
        regimens__a__monthly_resistance_risk=0.1,
        costs__resistance_test=100,
    )
    result = cepac.simulate(tested, N)
    assert result.monthly.resistance_tests[5] == N
    assert result.monthly.switches[5] / N == near(1 - 0.9**6, N)
    paid = 100 * result.monthly.resistance_tests.sum() / N
    assert costs(result)["resistance_tests"] == pytest.approx(paid)


def test_toxicity_moves_a_suppressed_child_on_and_is_paid_for():
    toxic = {"monthly_toxicity_risk": 1, "toxicity_cost": 25}
    result = cepac.simulate(still(regimens__a=toxic, regimens__b__suppression=0), 5)
    assert result.monthly.on_line_2.tolist() == [0] + [5] * 23
    assert (result.monthly.suppressed == 5).all()
    assert costs(result)["toxicity"] == 25


def test_a_substitute_is_bought_but_leaves_a_failing_child_to_wait_for_its_switch():
    scenario = still(FAILING, TOXIC, art__toxicity_keeps_line=True)
    result = cepac.simulate(scenario, 1)
    assert result.monthly.failing.tolist() == [1] * 6 + [0] * 18
    assert result.monthly.starts_of_line_2.sum() == result.monthly.switches.sum() == 1
    assert costs(result)["art"] == 10 + 23 * 30


@pytest.mark.parametrize("old, new", [(1, 0), (0, 1)])
def test_a_substitute_fails_as_often_as_the_worse_regimen(old, new):
    risks = {"regimens.a.monthly_failure_risk": old, "regimens.b.monthly_failure_risk": new}
    assert months_with(still(TOXIC, risks, art__toxicity_keeps_line=True), "failures")[0] == 5


@pytest.mark.slow
@pytest.mark.parametrize("name", questions())
def test_toxicity_improves_health_in_no_question(name):
    question = cepac.load(name)
    scenario = question.strategy(question.strategies[1]).replace({"economics.comparator": "safe"})
    toxic = {
        f"strategies.{drug}.regimens.{drug}.monthly_toxicity_risk": 0.01
        for drug in scenario["art.lines"][:-1]
    }
    result = cepac.compare(scenario.replace({"strategies.safe": {}, **toxic}), 3_000)
    table = result.tables["against_comparator"]
    assert (table.dalys_averted <= 2 * table.dalys_averted_se).all()


def codes(scenario):
    return [caution.code for caution in cautions(scenario)]


@pytest.mark.parametrize(
    "base, drug, expected",
    [
        ("national-cohort@1.1", "dolutegravir", ["checks.toxicity-helps"]),
        ("national-cohort@1.1", "darunavir", []),
        ("national-cohort", "dolutegravir", []),
    ],
)
def test_toxicity_that_can_help_gets_a_caution(base, drug, expected):
    toxic = {f"regimens.{drug}.monthly_toxicity_risk": 0.01}
    assert codes(cepac.load(base).replace(toxic)) == expected


def test_a_regimen_outside_the_lines_is_reached_by_the_planned_change_alone():
    nobody = still(INJECTABLE, FAILING, art__transition__youngest_months=1100)
    assert months_with(nobody, "on_line_3") == []
    assert months_with(nobody, "starts_of_line_2") == [5]
    result = cepac.simulate(still(INJECTABLE), 1)
    assert result.tables["lines"].regimen.tolist() == ["a", "b", "c"]
    assert costs(result)["art"] == 6 * 10 + 18 * 50


@pytest.mark.parametrize("left", [["a"], ["a", "b"]])
def test_when_it_fails_the_line_after_the_one_that_was_left_follows_for_good(left):
    scenario = still(INJECTABLE, regimens__c__monthly_failure_risk=1, art__transition__from=left)
    assert months_with(scenario, "on_line_3") == list(range(6, 12))
    assert months_with(scenario, "on_line_2") == list(range(12, 24))


def test_a_planned_change_has_one_draw_of_coverage_and_an_oldest_age():
    moved = shares(still(INJECTABLE, art__transition__coverage=0.6)).on_line_3
    assert moved[6] == moved[23] == near(0.6, N)
    assert months_with(still(INJECTABLE, art__transition__oldest_months=5), "on_line_3") == []
    assert months_with(still(INJECTABLE, art__transition__oldest_months=6), "on_line_3")[-1] == 23


@pytest.mark.parametrize(
    "lines, limits, is_cautioned",
    [
        ("a c b", {}, True),
        ("a c b", {"youngest_months": 0, "coverage": 0.5}, True),
        ("a b c", {"youngest_months": 0}, True),
        ("a c b", {"youngest_months": 0}, False),
        ("a b", {}, False),
    ],
)
def test_a_planned_regimen_that_failure_also_leads_to_gets_a_caution(lines, limits, is_cautioned):
    scenario = still(INJECTABLE, art__lines=lines.split(), art__transition=limits)
    assert codes(scenario) == ["checks.change-is-a-line"] * is_cautioned


@pytest.mark.parametrize("only_suppressed, moved", [(False, 1), (True, 0.7)])
def test_a_planned_change_comes_at_the_first_visit_at_the_age(only_suppressed, moved):
    change = {"from": ["a"], "to": "b", "youngest_months": 8, "only_suppressed": only_suppressed}
    scenario = still(
        art__transition=change,
        art__monitoring__viral_load=False,
        regimens__a__suppression=0.7,
        regimens__b__suppression=0.5,
    )
    monthly = shares(scenario)
    assert monthly.on_line_2[11] == 0
    assert monthly.on_line_2[12] == near(moved, N)
    assert monthly.suppressed[12] == near(0.7 + (moved - 0.7) * 0.5, N)


def test_a_planned_change_may_come_at_the_lines_start():
    assert months_with(still(art__transition={"from": "a", "to": "b"}), "on_line_1") == []


def test_a_regimen_that_is_left_at_its_start_suppresses_nobody():
    moved = {"art.transition": {"from": "a", "to": "b"}, "regimens.b.suppression": 0}
    assert months_with(still(moved), "suppressed") == []
    assert months_with(still(moved, art__transition__only_suppressed=True), "failing") == []
    entrant = {"youngest_months": 3, "status": "suppressed", "months_on_art": 0, "cd4_pct": 20}
    assert months_with(still(moved, {"cohort.groups": [entrant]}), "failing") == []
    # Lost on the old regimen, it comes back when it is old enough for the new one.
    away = {
        "care.monthly_loss_risk": by_age("monthly_risk", _0=0, _3=1, _4=0),
        "care.monthly_return_risk": 1,
        "art.transition.youngest_months": 5,
    }
    assert months_with(still(moved, away), "suppressed") == [0, 1, 2, 3]


def test_a_price_by_weight_is_the_mean_over_the_weights_at_each_age():
    prices = [
        {"weight_from_kg": kg, "monthly_cost": cost} for kg, cost in ((3, 2), (6, 5), (10, 9))
    ]
    weights = [
        {"age_from_months": 0, "weight_from_kg": 3},
        {"age_from_months": 4, "weight_from_kg": 7.5, "share": 0.75},
        {"age_from_months": 4, "weight_from_kg": 10, "share": 0.25},
    ]
    scenario = still(regimens__a__monthly_cost=prices, costs__weight_bands=weights)
    for own in (scenario, scenario.replace({"cohort.follow_up_months": 24})):
        assert costs(cepac.simulate(own, 5))["art"] == pytest.approx(4 * 2 + 20 * 6)


def test_the_programme_table_by_hand():
    scenario = still(
        art__lines=["a"],
        regimens__a={"suppression": 0.8, "monthly_resistance_risk": 0.1},
        care={"monthly_loss_risk": 0.02, "monthly_return_risk": 0},
        mortality__non_aids=0.01,
        report__months_since_entry=[12, 24, 36],
    )
    table = cepac.simulate(scenario, N).tables["programme"].set_index("months_since_entry")
    assert table.index.tolist() == [12, 24]
    for months, row in table.iterrows():
        assert row.survival == near(0.99**months, N)
        assert row.share_on_art == near(0.98**months, N / 2) == 1 - row.share_lost
        assert row.share_suppressed == near(0.8, N / 2)
        assert row.share_resistant == near(0.2 * (1 - 0.9**months), N / 2)


def test_suppression_is_also_given_before_the_switches_that_tests_bring():
    row = cepac.simulate(still(FAILING), 5).tables["programme"].iloc[0]
    assert (row.share_suppressed_before_tests, row.share_suppressed) == (0, 1)


def test_one_class_with_ratios_of_1_changes_no_count():
    plain = cepac.load("lifetime")
    classed = plain.replace({"adherence.classes": [{"class": "all", "share": 1}]})
    assert cepac.simulate(classed, N).monthly.equals(cepac.simulate(plain, N).monthly)


@pytest.mark.parametrize(
    "change, words",
    [
        ({"adherence.classes": [{"class": "x", "share": 0.5}]}, "add up to 0.5. Make them"),
        ({"art.transition": {"from": "b", "to": "a"}}, "only move to a later line"),
        ({"art.transition": {"from": "a", "to": "c"}}, "'c' is unknown"),
        (INJECTABLE | {"art.transition.oldest_months": 3}, "below youngest_months"),
        (INJECTABLE | {"art.transition.from": ["c"]}, "line of art.lines 'c' is unknown"),
        ({"art.monitoring.on_confirmed_failure": "wait"}, "switch, stay, resistance-test"),
        ({"art.monitoring.counselling_resuppression": 0.4}, "counselling has no length"),
        ({"regimens.a.monthly_cost": [{"weight_from_kg": 3, "monthly_cost": 1}]}, "weight_bands"),
        ({"regimens.a.suppression": by_age("suppression", m6=1)}, "no band covers ages 0 to 5"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(change, words):
    with pytest.raises(cepac.InputError, match=words):
        still(change)
