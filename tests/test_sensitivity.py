import json
from pathlib import Path

import pytest

import cepac
from cepac import _kernel

PRICE = "regimens.lopinavir.monthly_cost"
FAILURE = "regimens.lopinavir.monthly_failure_risk"
CHILDREN = 2_000


@pytest.fixture(scope="module")
def scenario():
    return cepac.load("first-line").replace({"end_age_months": 240})


def test_each_point_is_the_comparison_at_that_value(scenario):
    vary = {FAILURE: (0.002, 0.004), "events.risk[event=tb]": {"multiplies": True}}
    vary["events.risk[event=tb]"] |= {"lowest": 0, "highest": 1}
    found = cepac.sensitivity(scenario, vary, children=CHILDREN).points
    for key, value in {FAILURE: 0.004, "events.risk[event=tb]": 0}.items():
        table = cepac.compare(scenario.replace({key: value}), CHILDREN).table
        own = found[(found.varied == key) & (found.varied_value == value)].set_index("strategy")
        for outcome in ("discounted_cost", "discounted_life_years", "net_benefit"):
            assert own[outcome].to_dict() == pytest.approx(table[outcome].to_dict(), rel=1e-12)


def test_prices_and_discounting_reuse_the_counts(scenario, monkeypatch):
    runs, simulate = [], _kernel.simulate
    monkeypatch.setattr(
        _kernel,
        "simulate",
        lambda *given, **named: runs.append(given[3]) or simulate(*given, **named),
    )
    vary = {PRICE: {"multiplies": True, "lowest": 0, "highest": 90}, "discount-rate": None}
    result = cepac.sensitivity(scenario, vary, steps=4, children=CHILDREN)
    assert sum(runs) == len(scenario.strategies) * CHILDREN
    assert result.points.discounted_cost.nunique() > 12


def test_the_decision_changes_where_the_net_benefits_meet(scenario):
    scenario = scenario.replace({PRICE: 20})
    result = cepac.sensitivity(scenario, {PRICE: (0, 500)}, children=CHILDREN)
    (switch,) = result.tables["switches"].itertuples()
    assert switch.preferred_below == "lopinavir-first"
    assert switch.preferred_above == "nevirapine-first"
    for shift, best in {-0.5: switch.preferred_below, 0.5: switch.preferred_above}.items():
        priced = scenario.replace({PRICE: switch.switch_value + shift})
        assert cepac.compare(priced, CHILDREN).table.net_benefit.idxmax() == best


def test_two_inputs_move_together(scenario):
    scenario = scenario.replace({PRICE: 20})
    vary = {PRICE: (0, 500), FAILURE: (0, 0.05)}
    result = cepac.sensitivity(scenario, vary, two_way=True, steps=2, children=CHILDREN)
    corner = result.points.query("first_value == 500 and second_value == 0.05")
    table = cepac.compare(scenario.replace({PRICE: 500, FAILURE: 0.05}), CHILDREN).table
    assert corner.net_benefit.tolist() == pytest.approx(table.net_benefit.tolist(), rel=1e-12)
    assert result.tables["grid"].preferred.nunique() == 2
    assert cepac.plot(result).axes[0].get_xlabel() == "Price of the regimen (lopinavir)"


def test_the_command_saves_plots_and_clears_its_checkpoint(command):
    arguments = ["--vary", "care-costs", "--vary", f"{FAILURE}=0.5%:2%", "-n", 300, "--json"]
    printed = json.loads(command("sensitivity", *arguments, "-o", "s.h5", "--plot", "s.png"))
    assert {row["varied"] for row in printed["tables"]["tornado"]} == {"care-costs", FAILURE}
    assert sorted(path.name for path in Path().iterdir()) == ["s.h5", "s.png"]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("cd4.mean=1:2", "cd4.mean_pct"),
        ("care.monthly_loss_risk=0:5", "out of range"),
        ("care.monthly_loss_risk=0.5:0.1", "the smaller first"),
        ("events.risk=0:0.1", "multiplier"),
        ("care-cost", "care-costs"),
        ("cd4.mean_pct=20", "write the range"),
    ],
)
def test_a_bad_range_is_refused_and_leaves_nothing(command, vary, words):
    assert words in command("sensitivity", "--vary", vary, code=2)
    assert not list(Path().iterdir())


def test_precision_grows_the_cohort_until_it_is_met(command):
    result = cepac.simulate("iedea", precision=0.004)
    assert 0.003 < result.summary.standard_error["life_years"] <= 0.004
    assert result.monthly.equals(cepac.simulate("iedea", **result.settings).monthly)
    printed = json.loads(command("compare", "when-to-start", "--precision", "cost=3", "--json"))
    assert max(row["incremental_cost_se"] for row in printed["tables"]["differences"]) <= 3
    assert "over the limit" in command("run", "--precision", "1e-9", code=2)
    assert "life_years" in command("run", "--precision", "lifeyears=1", code=2)


def test_a_change_between_the_base_value_and_the_range_is_found(scenario):
    result = cepac.sensitivity(
        scenario.replace({PRICE: 20}), {PRICE: (900, 950)}, children=CHILDREN
    )
    assert 20 < result.tables["switches"].switch_value.item() < 900


def test_a_range_multiplies_only_with_an_x(command):
    assert "multiplier" in command("sensitivity", "--vary", "lopinavir-price=20:30", code=2)


def test_a_strategys_multiplier_acts_on_top_of_a_shared_one(scenario):
    twice = {"lowest": 1, "highest": 2, "multiplies": True}
    vary = {"costs.death": twice, "strategies.no-art.costs.death": twice}
    found = cepac.sensitivity(scenario, vary, two_way=True, steps=2, children=200).points
    both = found.query("first_value == 2 and second_value == 2 and strategy == 'no-art'")
    fourfold = scenario.strategy("no-art").replace({"costs.death": 3200})
    assert both.discounted_cost.item() == pytest.approx(
        cepac.simulate(fourfold, 200).discounted_cost
    )


def test_a_shared_value_that_strategies_replace_is_pointed_out(scenario):
    notes = cepac.compare(scenario.replace({"art.lines": ["lopinavir"]}), 10).notes
    assert any(note.startswith("Your value of art.lines does not hold") for note in notes)


def test_a_multiplier_is_called_one(scenario):
    vary = {"costs.visit": (1, 2), "lopinavir-price": None}
    result = cepac.sensitivity(scenario, vary, children=200)
    assert "lopinavir-price: the values are multiples of the base case's." in result.notes
    labels = {label.get_text() for label in cepac.plot(result).axes[0].get_yticklabels()}
    assert labels == {
        "Cost of a visit",
        "Price of the regimen (lopinavir,\nsecond-lopinavir), multiplier",
    }


def test_the_error_of_a_switch_follows_the_slope_where_it_is():
    """Discounting is curved: the slope over this whole range is far from that at the switch."""
    scenario, key = cepac.load("first-line"), "discounting.annual_rate"
    scenario = scenario.replace({key: 0.3})
    terms = {"children": 5_000, "strategies": ["no-art", "lopinavir-first"], "threshold": 900}
    switch = cepac.sensitivity(scenario, {key: (0, 0.3)}, **terms).tables["switches"].iloc[0]

    def lead(rate):
        pair = cepac.compare(scenario.replace({key: rate}), **terms).differences.iloc[0]
        return pair.incremental_net_benefit, pair.incremental_net_benefit_se

    slope = (lead(switch.switch_value + 1e-5)[0] - lead(switch.switch_value - 1e-5)[0]) / 2e-5
    error = lead(switch.switch_value)[1] / abs(slope)
    assert switch.switch_value_se == pytest.approx(error, rel=0.1)
