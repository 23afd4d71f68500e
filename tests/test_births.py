"""All births: transmission worked by hand and against published risks, and finding children."""

import numpy as np
import pytest
from still_children import by_age, costs, months_with, near, still

import cepac

N = 20_000
BIRTHS = {  # six months at the breast, and no one dies
    "cohort": {"exposed": True, "weighted_sampling": False},
    "care.entry_share": 0,
    "mother": {
        "prophylaxis": [{"prophylaxis": "art", "share": 1}, {"prophylaxis": "none", "share": 0}],
        "mortality": 0,
        "breastfeeding_share": 1,
        "breastfeeding_mean_months": 6,
        "breastfeeding_sd_months": 0,
    },
    "transmission": {
        "by_delivery": [{"prophylaxis": "art", "risk": 0}, {"prophylaxis": "none", "risk": 0.2}],
        "in_utero_share": 1,
        "breastfeeding": [
            {"prophylaxis": "art", "monthly_risk": 0},
            {"prophylaxis": "none", "monthly_risk": 0.1},
        ],
        "acute_breastfeeding": 0.3,
    },
    "assays.sure": {"sensitivity": 1, "specificity": 1, "cost": 4},
}
UNKNOWN = {"mother.known_share": 0, "transmission.by_delivery": 0}
FOUND_AT_2 = UNKNOWN | {"mother.tests": [{"age_months": 1, "uptake": 1}]}


def births(*changes, **more):
    return still(BIRTHS, *changes, **more)


def infected(scenario, children=N):
    return cepac.simulate(scenario, children).tables["infections"].share_of_children.iloc[-1]


def test_only_a_known_mother_gets_art():
    shares = {"hiv_share": 0.5, "known_share": 0.6, "infected_in_pregnancy_share": 0.2}
    result = cepac.simulate(births(mother=shares, transmission__acute_by_delivery=0.5), N)
    table = result.tables["infections_by_mother"].set_index("mother")
    assert table.by_delivery["acute_stage"] / N == near(0.5 * 0.2 * 0.5, N)
    assert table.by_delivery["not_known"] / N == near(0.5 * 0.8 * 0.4 * 0.2, N)
    exposed_at_birth = 0.5 * (0.2 * 0.5 + 0.8 * 0.4 * 0.8)
    assert table.breastfeeding["not_known"] / N == near(exposed_at_birth * (1 - 0.9**6), N)
    assert table.children.sum() == result.tables["infections"].children.iloc[-1]


def test_a_new_infection_is_acute_and_then_chronic_until_weaning():
    scenario = births(mother={"hiv_share": 0, "monthly_infection_risk": 0.2, "acute_months": 2})
    left = 6 - np.arange(6)
    passed_on = 1 - 0.7 ** np.minimum(left, 2) * 0.9 ** np.maximum(left - 2, 0)
    assert infected(scenario) == near(0.2 * 0.8 ** np.arange(6) @ passed_on, N)
    assert months_with(
        scenario.replace({"mother.monthly_infection_risk": 1}), "mother_infections"
    ) == [0]


def test_a_re_test_brings_art_and_both_are_paid_for():
    scenario = births(FOUND_AT_2, mother__art_uptake=0.5, costs={"mother_art": 3, "mother_test": 7})
    assert infected(scenario) == near(1 - 0.5 * 0.9**2 - 0.5 * 0.9**6, N)
    result = cepac.simulate(scenario, N)
    started = result.monthly.mother_art_starts[1] / N
    assert started == near(0.5, N)
    assert costs(result)["mothers_art"] == pytest.approx(started * 4 * 3)
    assert costs(result)["mothers_tests"] == 7


def test_a_re_test_is_blind_in_the_month_of_infection_and_paid_for_until_it_finds_her():
    scenario = births(
        mother={"hiv_share": 0, "monthly_infection_risk": by_age("monthly_risk", m0=0, m2=1)},
        mother__tests=[{"age_months": age, "uptake": 1} for age in (1, 2, 3, 4)],
    )
    assert months_with(scenario, "mother_tests") == [1, 2, 3]
    assert months_with(scenario, "mothers_found") == [3]


def test_a_mother_stops_art_and_starts_again():
    scenario = births(mother={"monthly_art_stop_risk": 0.3, "monthly_art_start_risk": 0.4})
    moves, uninfected = np.array([[0.7, 0.3], [0.4, 0.6]]), np.array([1.0, 0.0])
    for _ in range(6):
        uninfected = uninfected * [1, 0.9] @ moves
    assert infected(scenario) == near(1 - uninfected.sum(), N)
    on_art = cepac.simulate(scenario, N).monthly.mother_on_art / N
    assert (on_art[2], on_art[6]) == (near(0.7**2 + 0.3 * 0.4, N), 0)


def test_her_risk_of_death_follows_her_state():
    risks = [
        {"prophylaxis": "art", "monthly_risk": 0.01},
        {"prophylaxis": "none", "monthly_risk": 0.2},
    ]
    found = cepac.simulate(births(FOUND_AT_2, mother__mortality=risks), N).monthly
    assert found.orphaned[12] / N == near(1 - 0.8**2 * 0.99**10, N)
    without_hiv = births(mother={"hiv_share": 0, "monthly_death_risk_without_hiv": 0.05})
    assert cepac.simulate(without_hiv, N).monthly.orphaned[12] / N == near(1 - 0.95**12, N)


@pytest.mark.parametrize("offered_to, first", [("known-exposed", 2), ("all", 0)])
def test_a_childs_tests_and_prophylaxis_wait_until_it_is_known_to_be_exposed(offered_to, first):
    tests = [
        {"age_months": age, "assay": "sure", "uptake": 1, "offered_to": offered_to}
        for age in (0, 1)
    ]
    scenario = births(
        FOUND_AT_2,
        transmission__breastfeeding=0,
        testing__schedule=tests,
        interventions__x={"begins": "breastfeeding", "offered_to": offered_to},
    )
    assert months_with(scenario, "tests") == ([1] if first else [0, 1])
    assert months_with(scenario, "receiving_x") == list(range(first, 6))


def test_each_dose_protects_for_its_own_time():
    doses = {"doses": 2, "dose_interval_months": 3, "dose_effect_months": 2, "dose_cost": 20}
    offer = {"begins": "breastfeeding", "offered_to": "all", "transmission_rate_ratio": 0, **doses}
    scenario = births(UNKNOWN, mother__breastfeeding_mean_months=8, interventions__x=offer)
    result = cepac.simulate(scenario, N)
    assert result.monthly.query("infections_breastfeeding > 0").index.tolist() == [2, 5, 6, 7]
    assert infected(scenario) == near(1 - 0.9**4, N)
    assert costs(result)["x"] == 40


def test_prophylaxis_ends_when_the_child_enters_care():
    scenario = births(
        transmission__by_delivery=1,
        testing__schedule=[{"age_months": 1, "assay": "sure", "uptake": 1}],
        interventions__x={"begins": "breastfeeding"},
    )
    assert months_with(scenario, "receiving_x") == [0, 1]


# Walters 2025, Lancet HIV 12:e638: the risks by delivery, and in a month of breastfeeding.
@pytest.mark.slow
@pytest.mark.parametrize(
    "prophylaxis, low_cd4_share, by_delivery, monthly",
    [
        ("none", 1, 0.251, 0.0090),
        ("none", 0, 0.166, 0.0079),
        ("art-before-conception", 0.5, 0.0033, 0.0002),
        ("art-in-pregnancy", 0.5, 0.010, 0.0013),
        ("art-late", 0.5, 0.056, 0.0013),
    ],
)
def test_each_maternal_group_has_its_published_risk(
    prophylaxis, low_cd4_share, by_delivery, monthly
):
    group = {"mother.prophylaxis[]": 0, f"mother.prophylaxis[prophylaxis={prophylaxis}]": 1}
    mother = {"hiv_share": 1, "known_share": 1, "infected_in_pregnancy_share": 0}
    mother |= {
        "monthly_art_stop_risk": 0,
        "monthly_art_start_risk": 0,
        "low_cd4_share": low_cd4_share,
    }
    table = published({"mother": mother, **group})
    assert table.in_utero + table.delivery == near(by_delivery, 200_000)
    assert table.breastfeeding == near((1 - by_delivery) * (1 - (1 - monthly) ** 12), 200_000)


def test_a_new_infection_has_its_published_risk():
    in_pregnancy = published({"mother": {"hiv_share": 1, "infected_in_pregnancy_share": 1}})
    assert in_pregnancy.in_utero + in_pregnancy.delivery == near(0.181, 200_000)
    mother = {"hiv_share": 0, "monthly_infection_risk": 1, "breastfeeding_mean_months": 3}
    assert published({"mother": mother}).breastfeeding == near(0.283, 200_000)


def published(changes):
    """The shares infected by each route in `births`, with a year at the breast and no deaths."""
    fed = {"breastfeeding_share": 1, "breastfeeding_mean_months": 12, "breastfeeding_sd_months": 0}
    quiet = {"mother": fed | {"mortality": 0}, "mortality.non_aids": 0, "end_age_months": 24}
    scenario = cepac.load("births").replace(quiet).replace(changes)
    table = cepac.simulate(scenario, 200_000).tables["infections"]
    return table.set_index("route").share_of_children


def test_all_births_are_the_exposed_cohort_scaled_by_the_share_with_hiv():
    exposed = cepac.load("exposed").replace({"end_age_months": 60})
    outcomes = ["infections", "children_found", "tests", "years_on_art", "deaths_chronic"]
    alone = cepac.simulate(exposed, 200_000, outcomes=outcomes).summary
    among_all = cepac.simulate(
        exposed.replace({"mother.hiv_share": 0.1}), 200_000, outcomes=outcomes
    )
    for name in (*outcomes, "cost"):
        value, error = among_all.summary.loc[name, ["value", "standard_error"]]
        error = np.hypot(error, 0.1 * alone.standard_error[name])
        assert value == pytest.approx(0.1 * alone.value[name], abs=4 * error)


def screening(**more):
    row = {"youngest_months": 2, "oldest_months": 10, "hiv_share": 0.04, "status": "not_in_care"}
    return still(
        cohort__groups=[row | {"cd4_pct": 20}],
        assays__rapid={"sensitivity": 0.9, "specificity": 1, "linkage_share": 0.8, "cost": 5},
        testing__schedule=[{"months_since_entry": 1, "assay": "rapid", "uptake": 0.5}],
        **more,
    )


def test_screening_by_months_since_entry_and_its_cost_for_each_child_found():
    result = cepac.simulate(screening(), N)
    assert result.since_entry.query("tests > 0").index.tolist() == [1]
    found = result.tables["found"].iloc[0]
    assert found.children_found == pytest.approx(
        N * 0.04 * 0.5 * 0.9 * 0.8, abs=4 * found.children_found_se
    )
    assert found.test_cost_per_child_found == pytest.approx(5 / (0.04 * 0.9 * 0.8), rel=0.05)


def test_a_comparison_gives_the_cost_of_each_infection_averted():
    offer = {"begins": "entry", "start_cost": 10, "transmission_rate_ratio": 0}
    strategies = {"usual": {}, "protected": {"interventions.x": offer}}
    scenario = births(UNKNOWN, costs={"event": 0, "death": 0}, strategies=strategies)
    row = cepac.compare(scenario, N).tables["averted"].iloc[0]
    assert (row.strategy, row.against) == ("protected", "usual")
    assert row.infections_averted / N == near(1 - 0.9**6, N)
    assert row.cost_per_infection_averted == pytest.approx(10 * N / row.infections_averted)


def offer(**rules):
    return {"interventions.x": {"begins": "breastfeeding", **rules}}


def schedule(**row):
    return {"testing.schedule": [{"assay": "sure", "uptake": 1, **row}]}


@pytest.mark.parametrize(
    "change, words",
    [
        ({"mother.hiv_share": 5}, "For a percentage, write 5%"),
        ({"mother.hiv_share": 0.5, "cohort.exposed": False}, "every child has HIV"),
        ({"mother.tests": [{"age_months": 24, "uptake": 1}]}, "row 1: no mother can be tested"),
        ({"mother.art": ["triple"]}, "'triple' is unknown"),
        (UNKNOWN | {"mother.prophylaxis": [{"prophylaxis": "art", "share": 1}]}, "Add a row"),
        (schedule(), "row 1: give one of age_months and months_since_entry"),
        (schedule(age_months=1, months_since_entry=1), "and only one"),
        (schedule(months_since_entry=24), "follow-up ends before 24 months"),
        (offer(doses=0), "Give a number of doses from 1"),
        (offer(doses=3), "Give dose_interval_months"),
        (offer(doses=2, dose_interval_months=3, duration_months=4), "Remove duration_months"),
        (offer(doses=5, dose_interval_months=3, oldest_months=9), "the last would come at 12"),
        (offer(dose_effect_months=3, effect_months=6), "Remove one"),
    ],
)
def test_the_impossible_is_refused_with_its_remedy(change, words):
    with pytest.raises(cepac.InputError, match=words):
        births(change)


def test_ones_own_risks_of_transmission_are_told_of_unsuppressed_mothers(command):
    own = "check", "national-births", "--set", "transmission.by_delivery[prophylaxis=art-late]=0.05"
    assert "set mother.unsuppressed_share to 0" in " ".join(command(*own).split())
    assert "FINE" in command(*own, "--set", "mother.unsuppressed_share=0")
