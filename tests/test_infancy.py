import numpy as np
import pytest
import random_scenarios
from scipy import stats

import cepac

CHILDREN = 300_000
NO_DEATHS = {
    "end_age_months": 24,
    "events.risk[]": 0,
    "mortality": {"acute": 0, "chronic": 0, "non_aids": 0},
    "mother.mortality": 0,
    "mother.breastfeeding_sd_months": 0,
    "care.monthly_loss_risk": 0,
}


def immortal(**more):
    return cepac.load("exposed").replace(
        NO_DEATHS | {k.replace("__", "."): v for k, v in more.items()}
    )


def assert_share(share, expected, children=CHILDREN):
    assert stats.binomtest(round(share * children), int(children), expected).pvalue > 1e-4


def test_transmission_by_hand():
    result = cepac.simulate(immortal(), CHILDREN)
    shares = result.tables["infections"].set_index("route").share_of_children
    on_art, off_art = 0.36 * 0.033 + 0.64 * 0.01, 0.36 * 0.273 + 0.64 * 0.175
    by_delivery = 0.93 * on_art + 0.07 * off_art
    later = 0.8 * (0.93 * (1 - on_art) * (1 - 0.9981**18) + 0.07 * (1 - off_art) * (1 - 0.9956**18))
    assert_share(shares["in_utero"], by_delivery * 2 / 3)
    assert_share(shares["delivery"], by_delivery / 3)
    assert_share(shares["breastfeeding"], later)
    assert result.infected.monthly.alive[0] == round(shares["any"] * CHILDREN)


def test_a_mothers_death_ends_breastfeeding():
    result = cepac.simulate(
        immortal(mother__mortality=1, transmission={"by_delivery": 0, "breastfeeding": 0.5}),
        CHILDREN,
    )
    assert_share(result.monthly.infections_breastfeeding[0] / CHILDREN, 0.8 * 0.5)
    assert result.monthly.infections_breastfeeding[1:].sum() == 0
    assert result.monthly.orphaned[1] == CHILDREN


@pytest.mark.slow
@pytest.mark.parametrize("age", [0, 1])
def test_the_cascade_by_hand(age):
    scenario = immortal(
        transmission={"by_delivery": 0.5, "breastfeeding": 0},
        testing__schedule=[{"age_months": age, "assay": "laboratory", "uptake": 0.9}],
        assays__laboratory={
            "sensitivity": 0.95,
            "specificity": 0.9,
            "confirmation": "point-of-care",
        },
    ).replace({"assays.point-of-care": {"specificity": 0.7, "repeat_share": 0.5}})
    result = cepac.simulate(scenario, CHILDREN)
    cascade = result.tables["cascade"].set_index("route")
    returned = 0.9 * 0.986 * 0.8
    confirmed = (0.94 + 0.06 * 0.5 * 0.94) * 0.99 * 0.519
    # A birth test is blind to infection at delivery, but its confirmation two months on is not.
    for route, positive in {"in_utero": 0.95, "delivery": 0.95 if age else 0.1}.items():
        row = cascade.loc[route]
        assert_share(row.share_tested, 0.9, row.children)
        assert_share(row.share_result_returned, returned, row.children)
        assert_share(row.share_on_art, returned * positive * confirmed * 0.969, row.children)
    spared = cascade.loc["never_infected"]
    assert_share(
        spared.share_false_positive_in_care, returned * 0.1 * confirmed * 0.3, spared.children
    )
    assert result.monthly.starts_of_line_1.to_numpy().nonzero()[0].tolist() == [age + 2]


def test_a_false_positive_is_paid_for_until_its_care_ends():
    scenario = immortal(
        transmission={"by_delivery": 0, "breastfeeding": 0},
        assays__laboratory={
            "specificity": 0,
            "error_risk": 0,
            "return_share": 1,
            "linkage_share": 1,
        },
        testing__false_positive_care_months=10,
    )
    result = cepac.simulate(scenario, 5)
    assert result.cost == pytest.approx(24.18 + 10 * (33 + 26.25))
    months = cepac.trace(scenario)
    assert (
        months.status.tolist() == ["uninfected"] * 4 + ["false_positive"] * 10 + ["uninfected"] * 10
    )
    assert months.care[[1, 3]].tolist() == ["laboratory test", "laboratory result"]
    with pytest.raises(cepac.InputError, match="no child was infected"):
        result.infected  # noqa: B018


def test_a_trace_keeps_an_assay_that_is_named_like_a_step_of_care():
    assay = {"sensitivity": 1, "specificity": 1, "cost": 1}
    schedule = [{"age_months": 1, "assay": "CD4", "uptake": 1}]
    months = cepac.trace(immortal(assays__CD4=assay, testing__schedule=schedule))
    assert "CD4 test" in months.care[1]


@pytest.mark.slow
def test_testing_strategies_infect_the_very_same_children():
    first, second = (
        cepac.simulate(
            cepac.load("infant-testing").strategy(name), 20_000, records=f"{name}.h5"
        ).records()
        for name in ("no-testing", "birth-and-6-weeks")
    )
    same = ["route", "infection_age_months", "cd4_pct", "female", "prophylaxis"]
    assert first[same].equals(second[same])
    spared = first.route == "never_infected"
    assert first.exit_age_months[spared].equals(second.exit_age_months[spared])
    assert not first.exit_age_months.equals(second.exit_age_months)


@pytest.mark.slow
def test_a_million_children_resolve_point_of_care_testing():
    result = cepac.compare("infant-testing", strategies=["conventional", "point-of-care"])
    gain = result.differences.loc["point-of-care", "conventional"]
    assert gain.incremental_effect > 10 * gain.incremental_effect_se > 0
    assert gain.incremental_cost > 10 * gain.incremental_cost_se > 0


def test_by_default_mothers_change_no_risk():
    with_mothers = cepac.simulate("first-line", 5_000)
    without = cepac.simulate(cepac.load("first-line").replace({"mother": None}), 5_000)
    assert with_mothers.monthly[without.monthly.columns].equals(without.monthly)
    assert_share(with_mothers.tables["mothers"].share_of_children[0], 0.64 * 0.93, 5_000)


@pytest.mark.slow
def test_the_infected_alone_are_those_of_the_records():
    cepac.simulate(random_scenarios.exposed(2), 20_000, records="run.h5")
    result = cepac.read_result("run.h5")
    records = result.records()
    years = (records.exit_age_months + (records.cause_of_death != "") / 2) / 12
    infected = years[records.route != "never_infected"]
    assert (result.life_years, result.infected.life_years) == pytest.approx(
        (years.mean(), infected.mean())
    )
    assert result.infected.summary.standard_error["life_years"] == pytest.approx(infected.sem())
    np.testing.assert_array_equal(
        records.filter(like="number_of_tests").sum(), result.tables["tests"].tests
    )


def test_shares_may_be_off_by_rounding_alone():
    thirds = [{"prophylaxis": name, "share": 0.33} for name in ("art", "none", "zidovudine")]
    mothers = cepac.simulate(immortal(mother__prophylaxis=thirds), CHILDREN).tables["mothers"]
    assert_share(mothers.groupby("prophylaxis").share_of_children.sum()["zidovudine"], 1 / 3)


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("mother.prophylaxis[prophylaxis=art]=0.92", ["mother.prophylaxis", "add up to 0.99"]),
        ("mother.prophylaxis=[{prophylaxis='arv',share=1}]", ["'arv' has no row"]),
        (
            "testing.schedule=[{age_months=1200,assay='laboratory',uptake=1}]",
            ["row 1", "0 to 1199"],
        ),
        ("testing.schedule=[{age_months=-1,assay='laboratory',uptake=1}]", ["row 1", "age_months"]),
        ("testing.schedule=[{age_months=1.5,assay='laboratory',uptake=1}]", ["whole number"]),
        ("testing.schedule=[{age_months=1,assay='lab',uptake=1}]", ["row 1", "'lab' is unknown"]),
        ("assays.laboratory.confirmation=pcr", ["confirmation", "'pcr' is unknown"]),
        ("cohort.entry_age_months=1", ["enter at birth"]),
        ("care.entry_share=1", ["Set it to 0"]),
        ("transmission=false", ["[transmission]"]),
    ],
)
def test_a_fault_in_infancy_is_named(command, assignment, words):
    message = command("run", "exposed", "--set", assignment, code=2)
    assert all(word in message for word in words), message


def test_orphanhood_in_5_years_needs_a_run_of_5_years():
    def orphaned(months):
        scenario = immortal(mother__mortality=0.01, end_age_months=months)
        return cepac.simulate(scenario, 20_000).tables["feeding"].share_orphaned_in_5_years.item()

    assert_share(orphaned(60), 1 - 0.99**60, 20_000)
    assert np.isnan(orphaned(59))
