"""Cases worked by hand: stopping ART, illness, past failure, being found, mothers and TB."""

import pytest
from still_children import by_age, near, still

import cepac

CHILDREN = 100_000


def by_months(axis, column, **values):
    return [{axis: int(months[1:]), column: value} for months, value in values.items()]


def deaths_by_month(scenario):
    """The risk of death in each month since entry, of those alive then."""
    table = cepac.simulate(scenario, CHILDREN).monthly
    return (table.filter(like="deaths_").sum(axis=1) / table["alive"]).to_numpy()


def lost_at_12_months(months_on_art, status="suppressed", **more):
    """A child of 11 months who is on ART for one month more, and never comes back."""
    group = {"youngest_months": 11, "cd4_pct": 30, "status": status, "months_on_art": months_on_art}
    off_art = "months_off_art_from"
    changes = {
        "cohort.groups": [group],
        "care": {"monthly_loss_risk": 1, "monthly_return_risk": 0, "return_on_event": 0},
        "cd4.decline": 0.5,
        "art.cd4_gain": 0,
        "art.chronic_rate_ratio": 0.04,
        "art.interruption.protection_left": by_months(off_art, "share", m0=1, m1=0.5, m3=0),
        "art.interruption.cd4_decline": by_months(off_art, "points_per_month", m0=3, m2=0),
    }
    return still(changes, **more)


@pytest.mark.parametrize(
    ("months_on_art", "status", "cd4_pct"),
    [
        (10, "suppressed", [30, 30, 27, 24, 23.5]),
        (0, "suppressed", [30, 30, 27, 26.5, 26]),
        (10, "failing", [30, 29.5, 29, 28.5, 28]),
    ],
)
def test_cd4_falls_fast_after_suppression_for_no_longer_than_art_lasted(
    months_on_art, status, cd4_pct
):
    months = cepac.trace(lost_at_12_months(months_on_art, status))
    assert months["cd4_pct"].iloc[:5].tolist() == cd4_pct


def test_protection_fades_on_the_scale_of_logarithms():
    risks = deaths_by_month(lost_at_12_months(10, mortality__chronic=0.2))
    for risk, ratio in zip(risks, [0.04, 0.04, 0.2, 0.2, 1], strict=False):
        assert risk == near(1 - 0.8**ratio, 0.8 * CHILDREN)


def test_restarting_ends_the_fall_and_restores_protection():
    once = by_age("monthly_risk", m0=1, m12=0)
    scenario = lost_at_12_months(10, care__monthly_return_risk=1, care__monthly_loss_risk=once)
    assert cepac.trace(scenario)["cd4_pct"].iloc[:5].tolist() == [30, 30, 27, 27, 27]
    risks = deaths_by_month(scenario.replace({"mortality.chronic": 0.2}))
    assert risks[2] == near(1 - 0.8**0.04, 0.9 * CHILDREN)


ILLNESS = {
    "mortality.chronic": 0.02,
    "acute_illness.chronic_rate_ratio": by_months("months_ill_from", "rate_ratio", m0=5, m2=1),
}


def test_those_who_enter_acutely_ill_have_a_risk_that_fades():
    group = {"youngest_months": 6, "cd4_pct": 20, "status": "not_in_care", "acutely_ill_share": 0.4}
    risks = deaths_by_month(still(ILLNESS, cohort__groups=[group]))
    assert risks[0] == near(0.4 * (1 - 0.98**5) + 0.6 * 0.02, CHILDREN)
    assert risks[2] == near(0.02, 0.8 * CHILDREN)


@pytest.mark.parametrize("care", [{}, {"care": None, "art": None, "costs": None}])
@pytest.mark.parametrize(("severe", "ratio"), [("who4", 5), ("tb", 1)])
def test_a_severe_event_begins_an_illness_whether_or_not_it_is_seen(care, severe, ratio):
    events = [
        {"event": event, "age_from_months": age, "monthly_risk": int((event, age) == ("who4", 3))}
        for event in ("tb", "who3", "who4")
        for age in (0, 3, 4)
    ]
    changes = {"events.risk": events, "acute_illness.events": [severe], "care.entry_share": 0}
    risks = deaths_by_month(still(ILLNESS, changes, care, cohort__follow_up_months=12))
    for month, expected in {2: 1, 4: ratio, 5: ratio, 6: 1}.items():
        assert risks[month] == near(1 - 0.98**expected, 0.7 * CHILDREN)


def test_a_share_who_are_ill_draws_a_caution_without_the_rule():
    scenario = still(cohort__groups=[{"cd4_pct": 20, "acutely_ill_share": 0.4}])
    assert any("no acute_illness" in note for note in cepac.simulate(scenario, 10).notes)


@pytest.mark.parametrize(
    ("entry", "has_failed"),
    [
        ({"status": "failing", "months_on_art": 6}, True),  # and so switched at once
        ({"status": "in_care", "past_failure_share": 1}, True),
        ({"status": "in_care"}, False),
    ],
)
def test_past_failure_carries_over_to_the_next_line(entry, has_failed):
    drug = {"suppression": 0.8, "monthly_failure_risk": 0.1}
    changes = {
        "cohort.groups": [{"youngest_months": 6, "cd4_pct": 20, **entry}],
        "regimens": {"a": drug, "b": drug},
        "art.past_failure": {"suppression_odds_ratio": 0.25, "failure_rate_ratio": 2},
        "art.monitoring.viral_load": True,
    }
    months = cepac.simulate(still(changes), CHILDREN).since_entry
    assert months["suppressed"][0] / CHILDREN == near(0.5 if has_failed else 0.8, CHILDREN)
    risk = months["failures"][5] / months["suppressed"][5]
    assert risk == near(0.19 if has_failed else 0.1, CHILDREN / 2)


def test_background_testing_finds_children_who_are_well():
    risk = by_age("monthly_risk", m0=0, m18=0.1)
    months = cepac.simulate(still(care__entry_share=0, care__monthly_diagnosis_risk=risk), CHILDREN)
    undiagnosed = months.monthly["not_in_care"] / CHILDREN
    assert undiagnosed[18] == 1 and undiagnosed[23] == near(0.9**5, CHILDREN)
    assert not any("never" in note for note in months.notes)


def births(*changes):
    """All mothers are on ART and breastfeed for a year, and at first none transmits."""
    mother = {
        "prophylaxis": [{"prophylaxis": "art", "share": 1}, {"prophylaxis": "none", "share": 0}],
        "mortality": 0,
        "breastfeeding_share": 1,
        "breastfeeding_mean_months": 12,
        "breastfeeding_sd_months": 0,
    }
    transmission = {"by_delivery": 0, "breastfeeding": 0, "in_utero_share": 1}
    cohort = {"exposed": True, "weighted_sampling": False}
    shared = {"cohort": cohort, "mother": mother, "transmission": transmission, "care": None}
    return still(shared | {"art": None}, *changes)


@pytest.mark.parametrize("hiv_share", [1, 0.5, 0])
def test_only_the_exposed_have_the_ratio_of_other_deaths(hiv_share):
    mortality = {"non_aids": 0.05, "exposed_rate_ratio": by_age("rate_ratio", m0=3, m6=1)}
    risks = deaths_by_month(births({"mortality": mortality, "mother.hiv_share": hiv_share}))
    assert risks[0] == near(hiv_share * (1 - 0.95**3) + (1 - hiv_share) * 0.05, CHILDREN)
    assert risks[6] == near(0.05, CHILDREN / 3)


@pytest.mark.parametrize(("route", "cd4_pct"), [("by_delivery", 20), ("breastfeeding", 11)])
def test_cd4_after_infection_by_breastfeeding_goes_by_age(route, cd4_pct):
    risk = 1 if route == "by_delivery" else by_age("monthly_risk", m0=0, m7=1)
    late = by_age("cd4_pct", m0=15, m6=11)
    months = cepac.trace(births({f"transmission.{route}": risk, "cd4.late_infection_pct": late}))
    assert months["cd4_pct"].dropna().iloc[0] == cd4_pct


def test_tb_has_its_own_burden_and_its_disability_lasts():
    months = [{"event": name, "months": n} for name, n in {"tb": 6, "who3": 1, "who4": 1}.items()]
    changes = {
        "end_age_months": 1,
        "care.entry_share": 0,
        "events": {"risk[event=tb]": 0.1, "tb_rate_ratio": 2},
        "disability": {"weight": 0, "event_weight": 0.1, "event_months": months},
    }
    summary = cepac.simulate(still(changes), CHILDREN, outcomes=["events"]).summary["value"]
    assert summary["events"] == near(0.19, CHILDREN)
    assert 12 * summary["healthy_years"] == pytest.approx(1 - 0.6 * summary["events"])


def by_mother(column, on_art, untreated):
    return [{"prophylaxis": "art", column: on_art}, {"prophylaxis": "none", column: untreated}]


@pytest.mark.parametrize(("ratio", "unsuppressed"), [(5, 1 - 0.98**5), (40, 0.3)])
def test_mothers_who_stop_art_or_are_not_suppressed_transmit_more(ratio, unsuppressed):
    changes = {
        "mother": {"art_stop_before_delivery_share": 0.2, "unsuppressed_share": 0.25},
        "transmission.by_delivery": by_mother("risk", 0.02, 0.3),
        "transmission.unsuppressed_rate_ratio": ratio,
    }
    by_mothers_state = cepac.simulate(births(changes), CHILDREN).tables["infections_by_mother"]
    infected = by_mothers_state.groupby("mother")["by_delivery"].sum() / CHILDREN
    assert infected["stopped_art"] == near(0.2 * 0.3, CHILDREN)
    assert infected["known"] == near(0.8 * (0.75 * 0.02 + 0.25 * unsuppressed), CHILDREN)


def test_prophylaxis_can_go_to_the_infants_of_unsuppressed_mothers_and_some_drop_out():
    syrup = {"begins": "breastfeeding", "offered_to": "unsuppressed-mothers"}
    changes = {
        "mother": {"art_stop_before_delivery_share": 0.2, "unsuppressed_share": 0.25},
        "interventions.syrup": syrup | {"monthly_stop_risk": 0.1, "monthly_cost": 1},
    }
    receiving = cepac.simulate(births(changes), CHILDREN).monthly["receiving_syrup"] / CHILDREN
    assert receiving[0] == near(0.8 * 0.25, CHILDREN)
    assert receiving[5] == near(0.8 * 0.25 * 0.9**5, CHILDREN)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"monthly_stop_risk": 0.1, "effect_months": 9}, "Lower the coverage"),
        ({"offered_to": "unsuppressed-mothers"}, "only a cohort of births"),
    ],
)
def test_a_course_that_cannot_do_what_it_says_is_refused(keys, words):
    with pytest.raises(cepac.InputError, match=words):
        still(interventions__course={"begins": "entry", **keys})


def test_suppression_comes_after_a_delay_that_is_no_failure():
    changes = {
        "cohort.groups": [{"youngest_months": 6, "cd4_pct": 20, "status": "in_care"}],
        "regimens.a": {"suppression": 0.8, "monthly_failure_risk": 0},
        "art": {"months_to_suppression": 3, "cd4_gain": 1, "monitoring.viral_load": False},
    }
    months = cepac.simulate(still(changes), CHILDREN).since_entry
    for month in (0, 1, 5):
        share = 0.8 * (1 - 0.75 ** (month + 1))
        assert months["suppressed"][month] / CHILDREN == near(share, CHILDREN)
    assert months["mean_cd4_pct"][5] == pytest.approx(20 + 0.8 * 5, abs=0.03)
    assert months["failures"].sum() == 0
