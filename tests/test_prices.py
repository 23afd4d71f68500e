"""Price years and exchange rates, against cases worked by hand."""

import re
from pathlib import Path

import pytest
from guided_workbooks import filling_in

import cepac
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.messages import Place
from cepac.results.base import contents_of
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.inputs import currency_of
from cepac.scenario.loading import from_toml
from cepac.scenario.writing import to_toml

TO_2025 = {2012: 1.384, 2016: 1.313, 2020: 1.224}  # from the World Bank's yearly changes
KWACHA = {"costs.currency": "MWK", "costs.exchange_rate": 1700}
LOCAL_INDEX = [{"year": 2020, "index": 50}, {"year": 2025, "index": 150}]
CD4_TEST = 4.79 * TO_2025[2016]


def near(expected):
    return pytest.approx(expected, rel=5e-4)  # the factors above have three decimals


def changed(*overrides, base="routine-care"):
    scenario = cepac.load(base)
    for one in overrides:
        scenario = scenario.replace(one)
    return scenario


def extending(text, base="routine-care"):
    Path("mine.toml").write_text(f'extends = "{base}"\n{text}')
    return cepac.load("mine.toml")


def text_of(messages):
    return " ".join(map(str, messages))


def event_costs(scenario):
    return list(scenario.values.costs.event.values)


def edit(path, old, new):
    text = Path(path).read_text(encoding="utf-8-sig")
    assert old in text
    Path(path).write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.mark.parametrize("year", TO_2025)
def test_dollars_are_inflated_by_the_deflator(year):
    scenario = changed({"costs.visit": 100, "price_years.costs.visit": year})
    assert scenario.values.costs.visit == near(100 * TO_2025[year])
    assert (scenario["costs.visit"], currency_of(scenario)) == (100, "2025 US$")


def test_a_runs_costs_are_converted_and_its_rerun_is_the_same():
    short = {"end_age_months": 24, "validation": None}
    dollars = cepac.simulate(changed(short), 300)
    cepac.simulate(changed(short, KWACHA), 300).save("kwacha.h5")
    kwacha = cepac.read_result("kwacha.h5")
    assert kwacha.cost == pytest.approx(1700 * dollars.cost)
    assert cepac.rerun(kwacha).cost == kwacha.cost
    assert "Costs, in 2025 MWK per child" in str(kwacha)


def test_the_most_specific_year_wins_for_every_kind_of_price():
    values = extending("""
        economics.threshold = 100
        cotrimoxazole.monthly_cost = 100
        regimens.darunavir.monthly_cost = 100
        regimens.dolutegravir.monthly_cost = 100
        interventions.support = { begins = "entry", start_cost = 100, monthly_cost = 100 }
        costs.visit = 100
        [price_years]
        regimens = 2012
        "regimens.darunavir" = 2016
        interventions = 2012
        "interventions.support.start_cost" = 2020
        cotrimoxazole = 2020
        economics.threshold = 2016
        costs = 2020
    """).values
    support, regimens = values.interventions["support"], values.regimens
    assert [*regimens["dolutegravir"].monthly_cost.values, *support.monthly_cost.values] == near(
        [138.4, 138.4]
    )
    assert [*regimens["darunavir"].monthly_cost.values, values.economics.threshold] == near(
        [131.3, 131.3]
    )
    assert [support.start_cost, *values.cotrimoxazole.monthly_cost.values] == near([122.4, 122.4])
    assert values.costs.cd4_test == near(CD4_TEST)  # a section's year is not for inherited prices


def test_a_price_that_replaces_another_is_in_the_money_of_the_results():
    assert changed({"costs.cd4_test": 9}).values.costs.cd4_test == 9
    scenario = extending('[costs]\ncd4_test = 9000\ncurrency = "MWK"\nexchange_rate = 1700')
    assert scenario.values.costs.cd4_test == 9000
    assert scenario.values.costs.viral_load_test == near(17.5 * 1.313 * 1700)
    assert currency_of(scenario) == "2025 MWK"


def test_one_changed_row_leaves_the_others_their_year():
    scenario = changed({"costs.event[event=tb]": 9000, **KWACHA})
    assert event_costs(scenario) == near([60 * 1.384 * 1700, 420 * 1.384 * 1700, 9000])
    assert "costs.event has rows in 2012 US$ and in 2025 MWK" in text_of(cautions(scenario))
    assert event_costs(
        from_toml("saved", to_toml(scenario), Place.of(origin="saved"))
    ) == event_costs(scenario)


def test_a_new_year_or_currency_reprices_all_that_is_inherited():
    costs = changed({"costs.visit": 122.4}, {"costs.price_year": 2020}).values.costs
    assert (costs.visit, costs.cd4_test) == near((100, CD4_TEST / 1.224))
    back = changed({**KWACHA, "costs.visit": 3400}, {"costs.currency": "US$"}).values.costs
    assert (back.visit, back.cd4_test) == near((2, CD4_TEST))


def test_a_scenario_with_only_a_label_is_repriced_from_the_year_in_it():
    assert currency_of(cepac.load("lifetime")) == "2012 US$"
    scenario = changed({"costs.price_year": 2025, "costs.visit": 7}, base="lifetime")
    assert event_costs(scenario) == near([310 * 1.384, 2490 * 1.384, 1400 * 1.384])
    assert (scenario.values.costs.visit, currency_of(scenario)) == (7, "2025 US$")
    saved = from_toml("saved", to_toml(scenario), Place.of(origin="saved"))
    assert (event_costs(saved), cautions(saved)) == (event_costs(scenario), [])


def test_an_inherited_price_takes_the_year_that_names_it_and_keeps_its_currency():
    scenario = changed({**KWACHA, "price_years.costs.cd4_test": 2020})
    assert scenario.values.costs.cd4_test == near(4.79 * 1.224 * 1700)


def test_an_own_index_replaces_or_extends_the_deflator():
    index = [{"year": 2025, "index": 100}, {"year": 2027, "index": 110}]
    costs = changed({"costs.price_year": 2027, "costs.us_price_index": index}).values.costs
    assert (costs.cd4_test, costs.counselling) == near((1.1 * CD4_TEST, 16.5))
    index = [{"year": year, "index": level} for year, level in ((2012, 1), (2016, 2), (2025, 4))]
    assert changed({"costs.us_price_index": index}).values.costs.cd4_test == near(2 * 4.79)


@pytest.mark.parametrize("year", [2026, 2027])
def test_a_dollar_after_the_deflators_end_is_worth_its_last_with_a_caution(year):
    price = changed({"costs.visit": 10, "price_years.costs.visit": year})
    results = changed({"costs.price_year": year})
    assert price.values.costs.visit == 10
    assert results.values.costs.cd4_test == near(CD4_TEST)
    for scenario, key in ((price, "costs.visit"), (results, "costs.price_year")):
        (caution,) = cautions(scenario)
        assert (caution.code, caution.place.get("key")) == ("prices.past-deflator", key)
        assert f"a dollar of {year} is taken to be worth one of 2025" in str(caution)


def test_local_prices_have_their_own_inflation_and_dollars_theirs():
    years = {"costs.visit": 2020, "costs.counselling": "2020 US$"}
    prices = {"costs.visit": 1000, "costs.counselling": 10, "price_years": years}
    costs = changed({**KWACHA, **prices, "costs.local_price_index": LOCAL_INDEX}).values.costs
    assert (costs.visit, costs.counselling) == near((3000, 10 * 1.224 * 1700))
    years = {"costs.visit": "2020 MWK", "costs.exchange_rate": "2025 MWK"}
    prices = {"costs.visit": 1700, "costs.exchange_rate": 1700, "price_years": years}
    assert changed({**prices, "costs.local_price_index": LOCAL_INDEX}).values.costs.visit == near(3)


def test_a_strategys_prices_have_their_own_years_and_keep_them_when_saved():
    scenario = extending("""
        [strategies.own]
        costs.cd4_test = 10
        "costs.event[event=tb]" = "$10"
        [strategies.old]
        costs.cd4_test = 10
        price_years = { costs = 2012 }
        [strategies.same]
    """).replace(KWACHA)
    for one in (scenario, from_toml("saved", to_toml(scenario), Place.of(origin="saved"))):
        prices = [one.strategy(name).values.costs.cd4_test / 1700 for name in one.strategies]
        assert prices == near([10, 13.84, CD4_TEST])
        assert event_costs(one.strategy("own"))[1:] == near([420 * 1.384 * 1700, 17_000])


def test_an_edited_copy_converts_only_what_was_not_edited(command):
    command("init", "routine-care", "copy")
    edit("copy/scenario.toml", 'currency = "US$"', 'currency = "MWK"\nexchange_rate = 1700')
    edit("copy/scenario.toml", "viral_load_test = 17.5", "viral_load_test = 30000")
    edit("copy/scenario.toml", "counselling = 15.0", "counselling = 20")
    edit("copy/scenario.toml", 'counselling" = "2025 US$ (as copied)', 'counselling" = "2025 US$')
    edit("copy/costs_event.csv", "tb,90", "tb,420")  # the price of another row
    edit("copy/regimens_darunavir_monthly_cost.csv", "\n35", "\n30")  # a band, not its price
    copy = cepac.load("copy")
    for scenario in (copy, from_toml("saved", to_toml(copy), Place.of(origin="saved"))):
        costs = scenario.values.costs
        assert (costs.viral_load_test, costs.counselling) == (30_000, 34_000)
        assert costs.cd4_test == near(CD4_TEST * 1700)
        assert event_costs(scenario)[1:] == near([420 * 1.384 * 1700, 420])
        assert scenario.values.regimens["darunavir"].monthly_cost.values[1] == near(19.6 * 1700)


@pytest.mark.slow
def test_an_edited_workbook_converts_only_what_was_not_edited(command):
    command("init", "routine-care", "copy.xlsx")
    with filling_in("copy.xlsx") as book:
        book.set("costs.price_year", 2020)
        book.set("costs.viral_load_test", 12)
    costs = cepac.load("copy.xlsx").values.costs
    assert (costs.viral_load_test, costs.counselling) == near((12, 15 / 1.224))
    assert costs.cd4_test == near(CD4_TEST / 1.224)
    with filling_in("copy.xlsx") as book:
        book.row("costs.viral_load_test")["Value"].number_format = '"MWK" #,##0'
    assert "written in MWK, but would be taken as 2020 US$" in command("check", "copy.xlsx", code=2)


def test_a_range_is_in_the_money_of_the_price_that_it_varies():
    ranges = {"test": {"keys": "costs.cd4_test"}, "events": {"keys": "costs.event"}}
    ranges["events"]["multiplies"] = True
    space = ParameterSpace.of(changed({"uncertainty": ranges}), list(ranges))
    (values,) = space.values_at(ParameterSet({"test": 10, "events": 2}))
    assert (values.costs.cd4_test, values.costs.event.values[0]) == near((13.13, 120 * 1.384))
    assert "The values of test are in 2016 US$" in text_of(space.notes())


def test_a_range_that_was_for_a_replaced_price_gets_a_caution():
    scenario = extending("""
        uncertainty."costs.cd4_test" = { lowest = 2, highest = 9 }
        sources.uncertainty = "assumed: half to double"
    """)
    assert not any(c.code == "prices.outdated-range" for c in cautions(scenario.replace(KWACHA)))
    raised = map(str, cautions(scenario.replace({**KWACHA, "costs.cd4_test": 9000})))
    assert "They are now read as 2025 MWK" in "".join(raised)


def test_a_threshold_argument_is_in_the_money_of_the_results():
    scenario = changed(
        {"economics.threshold": 500, "price_years.economics.threshold": 2012},
        {"economics.effect": "life_years"},
        {"end_age_months": 12, "strategies": {"a": {}, "b": {"costs.visit": 5}}},
    )
    for argument, threshold in ((None, 692), (500, 500)):
        result = cepac.compare(scenario, 200, threshold=argument)
        row = result.tables["strategies"].iloc[0]
        worth = row["net_benefit"] + row["discounted_cost"]
        assert worth / row["discounted_life_years"] == near(threshold)
    parts = contents_of(result).parts.values()
    titles = [part.title for part in parts if "US$" in "".join(part.units.values())]
    assert len(titles) > 4
    assert all("2025 US$" in title for title in titles)


@pytest.mark.slow
def test_plots_show_the_converted_threshold_and_the_money_of_a_varied_price():
    varied = {"keys": "costs.death", "lowest": 9, "highest": 99, "distribution": "uniform"}
    scenario = changed(
        {"economics.threshold": 500, "price_years.economics.threshold": 2012},
        {"end_age_months": 12, "strategies": {"a": {}, "b": {"art.lines": ["lopinavir"]}}},
        {"economics.comparator": "a", "uncertainty.death": varied},
    )
    for result in (
        cepac.psa(scenario, draws=10, children=100),
        cepac.sensitivity(scenario, children=100, tornado="icer"),
    ):
        figure = cepac.plot(result)
        marks = [line for axes in figure.axes for line in axes.lines]
        at = [m.get_xdata()[0] for m in marks if m.get_label() in ("Threshold", "Chosen threshold")]
        assert at
        assert at == near([692] * len(at))
        ticks = " ".join(t.get_text() for axes in figure.axes for t in axes.get_yticklabels())
        assert "in 2012 US$" in " ".join(ticks.split())


def test_check_shows_a_price_its_year_and_what_it_becomes(command):
    listed = command("check", "routine-care", "--all")
    assert "costs.cd4_test = 4.79 in 2016 US$, which is 6.29 in 2025 US$\n" in listed
    assert "costs.counselling = 15 in 2025 US$\n" in listed
    assert "given_in" not in cepac.load("lifetime").inputs


def test_a_copy_that_is_given_a_year_without_those_of_its_prices_gets_a_caution(command):
    command("init", "lifetime", "copy")
    edit("copy/scenario.toml", '"2012 US$"', '"US$"\nprice_year = 2025')
    assert "bundled prices are still in 2012 US$" in text_of(cautions(cepac.load("copy")))


def test_prices_whose_results_have_lost_their_year_get_a_caution():
    assert "the results have no year" in text_of(cautions(changed({"costs.price_year": None})))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([{"costs.price_year": 2030}], "runs from 2000 to 2025"),
        ([{"costs.us_price_index": LOCAL_INDEX, "costs.price_year": 2022}], "no row for 2022"),
        ([{"costs.currency": "MWK"}], "Give costs.exchange_rate"),
        ([{"costs.exchange_rate": 1700}], "the currency of this rate is unknown"),
        ([KWACHA, {"costs.currency": "ZAR"}], "exchange_rate was given for 2025 MWK"),
        ([KWACHA, {"costs.price_year": 2020}], "Give costs.local_price_index"),
        ([{**KWACHA, "costs.visit": "$5"}], "written in $, but would be taken as 2025 MWK"),
        ([{**KWACHA, "costs.visit": 5, "price_years.costs": "2025 EUR"}], "Only US$"),
        ([{"costs.currency": "2016 US$"}], "but costs.price_year is 2025"),
        ([{"price_years.care": 2020}], "this is no price"),
        ([{"price_years.costs.weight_bands": 2020}], "this is no price"),
        ([{"price_years.costs": 2020}], "applies to no price"),
        ([{"price_years.costs.deth": 2020}], "costs.death"),
        ([{"price_years.costs.death": "2019/20"}], "not the year of a price"),
        ([{"price_years.costs.death": "last year"}], "not the year of a price"),
        ([{"costs.event[event=tb]": 5, "price_years.costs.event": 2020}], "could be that of"),
        ([{"strategies.a.costs.price_year": 2020}], "one currency and year"),
        ([{"strategies.a.costs.currency": "MWK"}], "one currency and year"),
    ],
)
def test_doubtful_money_is_refused(overrides, message):
    with pytest.raises(cepac.InputError, match=re.escape(message)):
        changed(*overrides)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"costs.death": 5, "price_years.costs": 2020}, "Give costs.price_year"),
        (KWACHA, "Give costs.price_year"),
        ({"costs.price_year": 2020}, "Give costs.currency"),
    ],
)
def test_a_conversion_needs_the_year_and_currency_of_the_results(overrides, message):
    with pytest.raises(cepac.InputError, match=message):
        changed(overrides, base="iedea")
