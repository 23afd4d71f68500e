"""DALYs, the comparator and its verdicts, against cases that are worked by hand."""

import numpy as np
import pandas as pd
import pytest
from still_children import STILL_FROM_AGE_5, by_age, still

import cepac
from cepac.analysis.comparison.differences import Difference, Increment
from cepac.analysis.rerun import changed_tables
from cepac.analysis.strategies import EFFECTS
from cepac.evaluate.labels import plain_labels
from cepac.messages import Amount
from cepac.results.base import contents_of

NOISE = "within Monte Carlo noise"
FREE = {"costs": {"event": 0, "death": 0, "routine_care": 0, "visit": 0, "viral_load_test": 0}}
DIES_AT_12 = {"mortality.non_aids": by_age("monthly_risk", _0=0, _12=1)}
LIVES = {"mortality.non_aids": 0}
PRICE = "strategies.new.regimens.a.monthly_cost"
# For 24 months, on a drug of 10 a month. Current practice dies in the 13th, and pays for 13.
DALYS, COST = 0.8 * 11.5 / 12, 24 * 10 - 13 * 10


def question(*changes, current=DIES_AT_12, new=LIVES):
    terms = {
        "cohort.entry_age_months": 0,
        "costs.currency": "US$",
        "discounting.annual_rate": 0,
        "disability.weight": 0.2,
        "economics": {"comparator": "current", "threshold": 500},
        "strategies": {"new": {"regimens.a.monthly_cost": 10} | new, "current": current},
    }
    return still(FREE, terms, *changes)


def first_row(result):
    return result.tables["against_comparator"].iloc[0]


def test_a_comparison_by_hand():
    result = cepac.compare(question(), 10)
    row = first_row(result)
    assert row[["incremental_effect", "dalys_averted"]].tolist() == pytest.approx([DALYS] * 2)
    assert row["incremental_cost"] == pytest.approx(COST)
    assert row["icer"] == pytest.approx(COST / DALYS)
    assert row["incremental_net_benefit"] == pytest.approx(500 * DALYS - COST)
    assert row["deaths_averted"] == 1
    assert np.isnan(row["infections_averted"])
    verdict = "costs $143 per DALY averted, below the threshold of $500: cost-effective"
    assert row["verdict"] == verdict
    assert row["verdict_code"] == "comparison.cost-below-threshold"
    assert row["finding_code"] == "comparison.costs-per-daly"
    assert " ".join(repr(result).split()).count(verdict) == 1
    assert any("leave out all years after it" in note for note in result.notes)
    assert repr(result).split("\n\n")[1].startswith("Against current, per child, in US$")
    assert result.differences["dalys_averted"]["new", "current"] == pytest.approx(DALYS)


def test_dalys_are_discounted_and_go_by_age():
    weights = {"disability.weight": by_age("weight", _0=0.5, _18=0.1)}
    row = first_row(cepac.compare(question(weights, {"discounting.annual_rate": 0.05}), 10))
    months = {12: 0.25, **dict.fromkeys(range(13, 18), 0.5), **dict.fromkeys(range(18, 24), 0.9)}
    expected = sum(worth / 12 / 1.05 ** (month / 12) for month, worth in months.items())
    assert row["dalys_averted"] == pytest.approx(expected)


def test_an_event_takes_its_share_of_the_worst_state():
    weights = dict.fromkeys(("not_in_care", "in_care", "failing", "lost"), 0.6) | {
        "suppressed": 0.1
    }
    scenario = still(
        {"cohort.entry_age_months": 0, "events.risk[event=tb]": 1},
        disability={
            "weight": [{"status": status, "weight": w} for status, w in weights.items()],
            "event_weight": 0.5,
        },
    )
    years = cepac.simulate(scenario, 3).summary.value["healthy_years"]
    assert years == pytest.approx(2 * (0.9 - 0.4 * 0.5))


@pytest.mark.parametrize(
    ("changes", "effect"),
    [
        ({"economics.effect": "life-years"}, 11.5 / 12),
        ({"quality.weight": 0.5}, 0.5 * 11.5 / 12),
        ({"quality.weight": 0.5, "economics.effect": "DALYs"}, DALYS),
    ],
)
def test_the_effect_can_be_chosen_and_dalys_are_still_given(changes, effect):
    row = first_row(cepac.compare(question(changes), 10))
    assert (row["incremental_effect"], row["dalys_averted"]) == pytest.approx((effect, DALYS))


def test_over_a_lifetime_deaths_averted_are_those_of_a_stated_period():
    dies_at_7 = {"mortality.non_aids": by_age("monthly_risk", _0=0, _84=1)}
    dies_at_30 = {"mortality.non_aids": by_age("monthly_risk", _0=0, _360=1)}
    later = STILL_FROM_AGE_5 | {"end_age_months": 400}
    scenario = question(later, current=dies_at_7, new=dies_at_30)
    result = cepac.compare(scenario, 4, outcomes=["deaths"])
    assert result.table["deaths"].tolist() == [1, 1]
    assert first_row(result)["deaths_averted"] == 1
    assert "within 10 years of entry\n" in repr(result)
    for months, averted in ((84, 0), (85, 1)):
        shorter = scenario.replace({"economics.deaths_within_months": months})
        assert first_row(cepac.compare(shorter, 4))["deaths_averted"] == averted


def test_infections_are_averted_against_the_comparator_and_not_the_first_strategy():
    risks = {"worse": 1, "new": 0, "current": 1}
    strategies = {name: {"transmission.by_delivery": risk} for name, risk in risks.items()}
    changes = {"end_age_months": 3, "transmission.breastfeeding": 0, "strategies": strategies}
    scenario = cepac.load("exposed").replace(changes)
    tables = cepac.compare(scenario, 20, strategies=list(risks), comparator="Current").tables
    assert tables["against_comparator"]["infections_averted"].tolist() == [0, 1]
    assert tables["averted"][["strategy", "against", "infections_averted"]].to_numpy().tolist() == [
        ["worse", "current", 0],
        ["new", "current", 20],
    ]


def priced(price, **more):
    return {"regimens.a.monthly_cost": price, **more}


@pytest.mark.parametrize(
    ("current", "new", "verdict"),
    [
        (DIES_AT_12, LIVES | priced(1), "saves money and lives"),
        (LIVES, priced(1, disability={"weight": 0.1}), "saves money and gains health"),
        (LIVES, DIES_AT_12 | priced(50), "costs more and loses health"),
        (
            LIVES,
            DIES_AT_12,
            "saves $143 per DALY lost, below the threshold of $500: not cost-effective",
        ),
        (
            priced(30),
            DIES_AT_12,
            "saves $770 per DALY lost, above the threshold of $500: cost-effective",
        ),
        (
            DIES_AT_12,
            priced(30),
            "costs $770 per DALY averted, above the threshold of $500: not cost-effective",
        ),
        (LIVES, LIVES, "identical in cost and health"),
        (LIVES, priced(9), "saves $24 a child for the same health"),
        (LIVES, priced(11), "costs $24 more a child for the same health"),
        (LIVES, {"disability.weight": 0.1}, "gains health at the same cost"),
        (LIVES, {"disability.weight": 0.3}, "loses health at the same cost"),
    ],
)
def test_verdicts_without_noise(current, new, verdict):
    assert first_row(cepac.compare(question(current=current, new=new), 4))["verdict"] == verdict


@pytest.mark.parametrize(
    ("cost", "effect", "benefit", "verdict"),
    [
        ((1, 1), (1, 1), (1, 1), NOISE),
        ((0, 0), (1, 1), (1, 1), NOISE),
        ((-9, 1), (1, 1), (9, 1), f"saves $9 a child; health is {NOISE}; cost-effective at T"),
        (
            (9, 1),
            (1, 1),
            (1, 1),
            f"costs $9 more a child; health is {NOISE}, and so is net benefit at T",
        ),
        ((-1, 1), (9, 1), (9, 1), f"gains health; cost is {NOISE}; cost-effective at T"),
        ((1, 1), (-9, 1), (-9, 1), f"loses health; cost is {NOISE}; not cost-effective at T"),
        ((18, 1), (9, 1), (1, 1), f"costs $2 per DALY averted, {NOISE} of T"),
        ((18, 0), (9, 0), (0, 0), "costs $2 per DALY averted, exactly T"),
        ((9, np.nan), (9, np.nan), (9, np.nan), NOISE),
    ],
)
def test_verdicts_claim_nothing_that_is_noise(cost, effect, benefit, verdict):
    increment = Increment(*(Difference(*each) for each in (cost, effect, effect, benefit)))
    expected = verdict.replace(" T", " the threshold of $2")
    assert str(increment.verdict(EFFECTS["dalys"], "2025 US$", 2)) == expected


def test_a_difference_that_is_too_rare_to_show_gets_a_note():
    for new, is_noted in (({"mortality.non_aids": 1e-9}, True), (priced(9), False)):
        notes = cepac.compare(question(current=LIVES, new=new), 4).notes
        assert any("A rare difference may show" in note for note in notes) == is_noted


def test_few_batches_need_a_clearer_difference():
    """A mean of 2.1 standard errors is clear with 100 batches, and not with 10."""
    for batches, sign in ((100, 1), (10, 0)):
        gains = np.resize([1.0, -1.0], batches) + 2.1 / np.sqrt(batches - 1)
        assert Difference.of(gains, np.ones(batches)).sign == sign


def test_standard_errors_are_those_of_the_paired_differences():
    scenario = question(current={"mortality.non_aids": 0.02}, new={"mortality.non_aids": 0.01})
    result = cepac.compare(scenario, 500, precision={"dalys_averted": 0.01})
    columns = ["incremental_cost_se", "incremental_effect_se", "dalys_averted_se"]
    paired = result.differences.loc["new", "current"][columns].tolist()
    assert first_row(result)[columns].tolist() == pytest.approx(paired)
    assert first_row(result)["icer_se"] == pytest.approx(result.table["icer_se"]["new"])
    assert 0 < paired[2] <= 0.01


def test_amounts_keep_their_currency():
    assert [str(Amount(5200.4, "2025 MWK")), str(Amount(0.004, "US$"))] == ["5,200 MWK", "$0.004"]


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"comparator": "curent"}, "'curent' is not one of the strategies.*current"),
        ({"strategies.third": {}}, {"strategies": ["new", "third"]}, "not among the chosen"),
        ({"strategies.new.economics.comparator": "new"}, {}, "outside the strategies"),
        ({"strategies.new.economics.effect": "dalys"}, {}, "outside the strategies"),
        ({"disability": None, "economics.effect": "dalys"}, {}, "Give disability.weight"),
        ({"economics.effect": "qalys"}, {}, "Give quality.weight"),
        ({"economics.effect": "deaths"}, {}, "Choose from: life_years, qalys, dalys"),
        ({"strategies.new.disability": False}, {}, "only some have"),
        ({"disability.event_weight": [{"event": "tb", "weight": 0.3}]}, {}, "has no row"),
    ],
)
def test_bad_terms_are_refused(changes, arguments, message):
    with pytest.raises(cepac.InputError, match=message):
        cepac.compare(question(changes), 4, **arguments)


def test_a_quality_weight_given_as_a_disability_gets_a_caution():
    notes = cepac.compare(question({"disability.weight": 0.92}), 4).notes
    assert any("Caution" in note and "for a quality weight q" in note for note in notes)


def test_tornadoes_by_hand():
    vary = {"disability.weight": (0.1, 0.6), PRICE: (8, 20)}
    result = cepac.sensitivity(question(), vary, children=10)
    icer, benefit = (result.tables[f"{name}_tornado"] for name in ("icer", "net_benefit"))
    assert icer["label"].tolist() == ["Price of the regimen (a, under new)", "Disability weight"]
    assert icer["icer_at_lowest"].tolist() == pytest.approx([62 / DALYS, COST / (0.9 * 11.5 / 12)])
    assert benefit["net_benefit_at_highest"][0] == pytest.approx(500 * DALYS - 350)
    assert first_row(result)["deaths_averted"] == 1
    assert cepac.plot(result).axes[0].get_xlabel() == "ICER\n(US$ per DALY averted)"


def test_an_icer_that_changes_quadrant_is_words_and_no_bar():
    usual = cepac.sensitivity(question(), {PRICE: (1, 20)}, children=10)
    assert contents_of(usual).parts["net_benefit_tornado"].role == "headline"
    result = cepac.sensitivity(question(), {PRICE: (1, 20)}, children=10, tornado="icer")
    row = result.tables["icer_tornado"].iloc[0]
    assert np.isnan(row["icer_at_lowest"])
    assert row["instead_at_lowest"] == "saves money and lives"
    (axes,) = cepac.plot(result).axes
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([0, (350 - COST) / DALYS])
    assert " at 1: saves money and lives " in [text.get_text() for text in axes.texts]
    assert cepac.rerun(result).settings["tornado"] == "icer"
    with pytest.raises(cepac.InputError, match="Give --comparator"):
        cepac.sensitivity("first-line", tornado="icer")


def test_a_saving_for_health_lost_is_never_beside_a_cost_for_health_gained():
    scenario = question(current=LIVES, new={"disability.weight": 0.1, **priced(11)})
    both = {"keys": [PRICE, "strategies.new.disability.weight"], "multiplies": True}
    scenario = scenario.replace({"uncertainty.both": both | {"lowest": 0.5, "highest": 3}})
    row = cepac.sensitivity(scenario, ["both"], children=10).tables["icer_tornado"].iloc[0]
    assert row["instead_at_highest"] == "costs more and loses health"
    cheap = question(current=LIVES | priced(10), new={"disability.weight": 0.3, **priced(9)})
    vary = {"strategies.new.disability.weight": (0.1, 0.4)}
    row = cepac.sensitivity(cheap, vary, children=10).tables["icer_tornado"].iloc[0]
    assert (row["icer_at_base"], row["icer_at_highest"]) == pytest.approx((120, 60))
    assert row["instead_at_lowest"] == "saves money and gains health"


def test_labels_are_plain_and_distinct():
    labels = plain_labels(cepac.load("first-line"))
    assert len(set(labels.values())) == len(labels)
    assert labels["discount-rate"] == "Discount rate"


@pytest.fixture(scope="module")
def uncertain():
    price = {"keys": [PRICE], "distribution": "uniform", "lowest": 0, "highest": 30}
    return question({"uncertainty": None}, {"uncertainty.price": price})


def test_a_psa_by_hand(uncertain):
    result = cepac.psa(uncertain, 30, children=4)
    row, costs = first_row(result), 24 * result.tables["drawn_inputs"]["price"] - 130
    assert row["incremental_cost"] == pytest.approx(costs.mean())
    assert row["incremental_cost_lower_95"] == pytest.approx(costs.quantile(0.025))
    assert row["dalys_averted_upper_95"] == pytest.approx(DALYS)
    assert row["icer"] == pytest.approx(costs.mean() / DALYS)
    assert 0 < row["share_saving_money"] == (costs < 0).mean()
    assert row["share_gaining_health"] == 1
    assert 1 > row["share_cost_effective"] == (costs < 500 * DALYS).mean()
    assert row["verdict"].startswith(f"on average, costs ${row['icer']:.0f} per DALY averted")
    evpi = np.maximum(costs - 500 * DALYS, 0).mean()
    assert result.tables["information"]["value_of_information"][0] == pytest.approx(evpi)
    figure = cepac.plot(result)
    figure.draw_without_rendering()
    assert "current (the origin)" in [text.get_text() for text in figure.axes[0].get_legend().texts]
    for axes in figure.axes[:3]:
        assert not axes.get_legend().get_window_extent().overlaps(axes.bbox)


@pytest.mark.slow
@pytest.mark.parametrize(
    "analyse",
    [cepac.compare, cepac.sensitivity, lambda scenario, **terms: cepac.psa(scenario, 3, **terms)],
    ids=["compare", "sensitivity", "psa"],
)
def test_results_are_saved_repeated_exported_and_reported(uncertain, analyse, tmp_path):
    result = analyse(uncertain, children=10, comparator="new")
    result.save(tmp_path / "result.h5")
    stored = cepac.read_result(tmp_path / "result.h5")
    assert repr(stored) == repr(result)
    assert changed_tables(stored, cepac.rerun(stored)) == []
    cepac.export(stored, tmp_path / "tables")
    exported = pd.read_csv(tmp_path / "tables" / "against_comparator.csv")
    assert exported["strategy"].tolist() == ["current"]
    cepac.write_report(stored, tmp_path / "report.html")
    assert first_row(result)["verdict"] in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_range_over_a_shared_price_is_not_named_after_one_strategy():
    labels = plain_labels(cepac.load("viral-load"))
    assert labels["price-of-a-viral-load"] == "Cost of a viral load test, multiplier"


def test_the_gain_before_20_is_that_of_a_run_that_ends_there():
    scenario, pair = cepac.load("viral-load"), ["current-practice", "two-yearly"]
    whole, young = (
        cepac.compare(one, 5_000, strategies=pair).tables["against_comparator"].iloc[0]
        for one in (scenario, scenario.replace({"end_age_months": 240, "budget": None}))
    )
    assert whole["incremental_effect_before_20"] == pytest.approx(young["incremental_effect"])
    assert whole["incremental_effect"] < young["incremental_effect"] < 0
    assert "incremental_effect_before_20" not in young
