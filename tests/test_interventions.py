"""Interventions, each rule in a case that is worked by hand."""

import pytest
from still_children import by_age, costs, months_with, near, still

import cepac

N = 20_000
LOST_FROM_3_TO_4 = {
    "care.monthly_loss_risk": by_age("monthly_risk", m0=0, m2=1, m3=0),
    "care.monthly_return_risk": 1,
}


def offering(*changes, **rules):
    return still(*changes, {"interventions.x": rules})


@pytest.mark.parametrize(
    "changes, rules, months",
    [
        ({}, {"begins": "entry", "duration_months": 3}, [0, 1, 2]),
        ({}, {"begins": "care", "youngest_months": 5, "oldest_months": 6}, [5, 6]),
        ({"cohort.entry_age_months": 9}, {"begins": "care", "oldest_months": 8}, []),
        ({"care.entry_share": 0}, {"begins": "care"}, []),
        ({}, {"begins": "art-start", "duration_months": 1, "below_cd4_pct": 21}, [0]),
        ({}, {"begins": "art-start", "below_cd4_pct": 20}, []),
        ({"regimens.a.suppression": 0}, {"begins": "failure", "duration_months": 2}, [6, 7]),
        (LOST_FROM_3_TO_4, {"begins": "care", "duration_months": 5}, [0, 1, 2, 4, 5]),
        (LOST_FROM_3_TO_4, {"begins": "entry", "duration_months": 5}, [0, 1, 2, 3, 4]),
        (LOST_FROM_3_TO_4, {"begins": "loss", "duration_months": 5}, [3]),
        (
            {
                "care.entry_share": 0,
                "mother": {"breastfeeding_share": 1, "mortality": 0}
                | {"breastfeeding_mean_months": 4, "breastfeeding_sd_months": 0},
            },
            {"begins": "breastfeeding", "youngest_months": 1},
            [1, 2, 3],
        ),
    ],
)
def test_the_months_of_a_course(changes, rules, months):
    assert months_with(offering(changes, **rules), "receiving_x") == months


def test_only_those_who_get_it_are_paid_for():
    prices = {"start_cost": 100, "monthly_cost": 2, "dose_cost": 30, "dose_interval_months": 3}
    scenario = offering(begins="entry", coverage=0.3, duration_months=7, **prices)
    result = cepac.simulate(scenario, N)
    reached = result.tables["interventions"].share_reached[0]
    assert reached == near(0.3, N)
    assert costs(result)["x"] == pytest.approx(reached * (100 + 7 * 2 + 3 * 30))
    assert result.monthly.query("doses_of_x > 0").index.tolist() == [0, 3, 6]


def test_effects_outlast_their_course_and_multiply():
    halves = {"begins": "entry", "duration_months": 1, "chronic_rate_ratio": 0.5}
    scenario = still(
        art__chronic_rate_ratio=1,
        mortality__chronic=0.2,
        interventions={"x": halves | {"effect_months": 2}, "y": halves | {"effect_months": 4}},
    )
    assert cepac.simulate(scenario, N).survival[5] == near(0.8 ** (2 / 4 + 2 / 2 + 1), N)


def test_an_effect_on_one_type_of_event_leaves_the_other():
    risks = [{"event": "tb", "monthly_risk": 0.3}, {"event": "other", "monthly_risk": 0.1}]
    ratios = [{"event": "tb", "rate_ratio": 0}, {"event": "other", "rate_ratio": 1}]
    changes = {"events.risk": risks, "events.risk_from_age_5": 0, "art.event_rate_ratio": 1}
    scenario = offering(changes, begins="entry", duration_months=2, event_rate_ratio=ratios)
    monthly = cepac.simulate(scenario, N).monthly / N
    assert (monthly.events_tb[1], monthly.events_other[1]) == (0, near(0.1, N))
    assert monthly.events_tb[2] + monthly.events_other[2] == near(1 - 0.7 * 0.9, N)


def test_effects_on_failure_loss_and_return():
    failing = {"regimens.a.monthly_failure_risk": 0.2, "art.lines": ["a"]}
    support = offering(failing, begins="care", duration_months=7, failure_rate_ratio=0.25)
    assert cepac.simulate(support, N).monthly.suppressed[8] / N == near(0.8 ** (2 / 4 + 1), N)
    losing = {"care": {"monthly_loss_risk": 0.2, "monthly_return_risk": 0}}
    support = offering(losing, begins="care", duration_months=2, loss_rate_ratio=0.5)
    assert cepac.simulate(support, N).monthly.suppressed[3] / N == near(0.8**2, N)
    lost = LOST_FROM_3_TO_4 | {"care.monthly_return_risk": 0.1}
    tracing = offering(lost, begins="loss", duration_months=2, return_rate_ratio=3)
    assert cepac.simulate(tracing, N).monthly.lost[6] / N == near(0.9 ** (2 * 3 + 1), N)


def test_prophylaxis_lowers_the_rate_of_transmission_while_it_lasts():
    changes = {
        "cohort.exposed": True,
        "care.entry_share": 0,
        "transmission": {"by_delivery": 0, "in_utero_share": 0, "breastfeeding": 0.1},
        "mother": {"breastfeeding_share": 1, "mortality": 0}
        | {"breastfeeding_mean_months": 6, "breastfeeding_sd_months": 0},
    }
    rules = {"coverage": 0.5, "duration_months": 4, "transmission_rate_ratio": 0.25}
    result = cepac.simulate(offering(changes, begins="breastfeeding", **rules), N)
    escaped = 0.5 * 0.9**6 + 0.5 * 0.9 ** (4 / 4 + 2)
    assert result.monthly.uninfected[10] / N == near(escaped, N)
    assert result.monthly.receiving_x[3] / N == near(0.5, N)


@pytest.mark.slow
@pytest.mark.parametrize("base", ["lifetime", "infant-testing"])
def test_ratios_of_1_at_no_cost_change_nothing(base):
    kinds = "entry", "care", "art-start", "failure", "loss", "breastfeeding"
    offers = {kind: {"begins": kind, "coverage": 0.6, "duration_months": 7} for kind in kinds}
    plain = cepac.load(base)
    plain = plain.strategy(plain.strategies[-1]) if plain.strategies else plain
    if base == "lifetime":  # or none would be breastfed outside care
        plain = plain.replace({"care.entry_share": 0.8})
    without, offered = (
        cepac.simulate(s, N) for s in (plain, plain.replace({"interventions": offers}))
    )
    assert offered.monthly[without.monthly.columns].equals(without.monthly)
    assert offered.cost == pytest.approx(without.cost)
    assert (offered.tables["interventions"].children_reached > 0).all()


def test_cotrimoxazole_is_a_case_of_an_intervention():
    drug = {"event_rate_ratio": 0.5, "chronic_rate_ratio": 0.57, "monthly_cost": 0.5}
    base = cepac.load("lifetime").replace({"care": {"entry_share": 0.5, "diagnosis_on_event": 0.5}})
    keyed = base.replace({"cotrimoxazole": drug | {"start_age_months": 2, "end_age_months": 100}})
    ages = {"begins": "care", "youngest_months": 2, "oldest_months": 99}
    first = cepac.simulate(keyed, N)
    second = cepac.simulate(base.replace({"interventions.cotrimoxazole": drug | ages}), N)
    assert second.monthly[first.monthly.columns].equals(first.monthly)
    assert costs(second).to_dict() == pytest.approx(costs(first).to_dict())


@pytest.mark.slow
def test_it_reaches_the_same_children_whatever_else_is_offered():
    one = offering(begins="entry", coverage=0.5)
    two = one.replace({"interventions.a": {"begins": "entry", "coverage": 0.5}})
    first = cepac.simulate(one, 400, records="one.h5").records()
    second = cepac.simulate(two, 400, records="two.h5").records()
    assert first.months_receiving_x.equals(second.months_receiving_x)
    assert not second.months_receiving_a.equals(second.months_receiving_x)


def test_a_name_never_takes_another_line_of_the_costs():
    scenario = still(interventions__art={"begins": "entry", "start_cost": 7})
    paid = costs(cepac.simulate(scenario, 5))
    assert (paid["art"], paid["art_intervention"]) == (240, 7)


@pytest.mark.parametrize(
    "rules, words",
    [
        ({"begins": "birth"}, "entry, care, art-start"),
        ({"begins": "care", "youngest_months": 9, "oldest_months": 3}, "Swap them"),
        ({"begins": "care", "transmission_rate_ratio": 0.5}, "Begin at entry or breastfeeding"),
        ({"begins": "care", "below_cd4_count": 200}, "Give below_cd4_pct too"),
        ({"begins": "care", "event_rate_ratio": [{"event": "flu", "rate_ratio": 0}]}, "'flu'"),
        ({"coverage": 0.5}, "no value is given for interventions.x.begins"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(rules, words):
    with pytest.raises(cepac.InputError, match=words):
        offering(**rules)
