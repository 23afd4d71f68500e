"""Where countries, prices, weights, thresholds and strategies meet."""

from pathlib import Path

import pytest

import cepac
from cepac.analysis.strategies import Strategies
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.countries.notes import country_notes
from cepac.scenario_io.copies import write_folder

SHILLINGS = {"country": "kenya", "costs.currency": "KES", "costs.exchange_rate": 130}


def said(text, notes):
    return any(text in str(note) for note in notes)


def changed(overrides, name="routine-care"):
    return cepac.load(name).replace(overrides)


def notes_on_varying(scenario, *keys):
    given = {"keys": list(keys), "multiplies": True, "lowest": 0.9, "highest": 1.1}
    return ParameterSpace.of(scenario.replace({"uncertainty.it": given}), ["it"]).notes()


@pytest.mark.parametrize("name", ["routine-care", "dolutegravir"])
def test_a_year_for_the_threshold_holds_beside_a_new_country(name):
    # Ochalek's 647, from 2020 to 2025, in shillings.
    expected = pytest.approx(647 * 1.224 * 130, rel=1e-3)
    scenario = changed(SHILLINGS | {"price_years.economics.threshold": 2020}, name)
    assert scenario.values.economics.threshold == expected
    assert said("You have given it as 2020 US$", country_notes(scenario))
    Path("a.toml").write_text(
        f'format = 2\nextends = "{name}"\ncountry = "kenya"\n'
        "price_years.economics.threshold = 2020\n"
        'costs = { currency = "KES", exchange_rate = 130 }'
    )
    assert cepac.load("a.toml").values.economics.threshold == expected


def test_a_year_beside_ones_own_threshold_is_still_for_that():
    own = {"economics.threshold": 1000, "price_years.economics.threshold": 2020}
    scenario = changed({"country": "kenya", **own}, "dolutegravir")
    assert scenario.values.economics.threshold == pytest.approx(1224, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("key", ["disability.weight", "disability.weight[status=suppressed]"])
def test_a_weight_that_is_changed_only_under_age_5_gets_a_caution(key):
    scenario = changed({key: 0.2})
    assert said("disability.weight holds only under age 5", cautions(scenario))
    write_folder(scenario, Path("copy"), force=False)
    assert said("disability.weight holds only under age 5", cautions(cepac.load("copy")))
    assert not cautions(scenario.replace({"disability.weight_from_age_5": 0.2}))
    assert not cautions(scenario.replace({"end_age_months": 60}))


def test_so_does_one_that_is_varied_only_under_age_5():
    scenario, keys = cepac.load("routine-care"), ["disability.weight"]
    assert said("varied only under age 5", notes_on_varying(scenario, *keys))
    assert not notes_on_varying(scenario, *keys, "disability.weight_from_age_5")


def test_quality_weights_that_a_question_would_not_use_get_a_caution():
    scenario = changed({"quality.weight": 0.8}, "national-cohort")
    assert said("change no ICER", cautions(scenario))
    for effect in ("qalys", "dalys"):
        assert not cautions(scenario.replace({"economics.effect": effect}))


def test_a_strategys_own_threshold_is_said_to_be_unused():
    scenario = changed({"strategies": {"a": {}, "b": {"economics.threshold": 900}}})
    compared = Strategies.of(scenario, None, 300, None)
    assert compared.threshold == 300
    (note,) = compared.notes()
    assert "economics.threshold of b is not used" in str(note)


def test_a_varied_exchange_rate_is_said_to_leave_a_converted_threshold():
    scenario = changed(SHILLINGS)
    assert said("The threshold stays", notes_on_varying(scenario, "costs.exchange_rate"))
    own = scenario.replace({"economics.threshold": 90_000})
    assert not notes_on_varying(own, "costs.exchange_rate")


def test_a_tornado_without_a_threshold_says_why_it_needs_one():
    with pytest.raises(cepac.InputError, match="ICERs are the same whatever you give"):
        cepac.sensitivity(changed({"country": False}, "dolutegravir"))


def test_an_import_is_advised_only_where_it_would_be_taken():
    assert said("cepac import", country_notes(cepac.load("dolutegravir")))
    assert not said("cepac import", country_notes(cepac.load("case-finding")))


def test_dolutegravir_buys_a_month_of_one_regimen_for_each_month_on_art():
    result = cepac.budget("dolutegravir", 1_000)
    bought = result.tables["quantities"].query("strategy == 'dolutegravir-for-all'")
    months = bought[bought["item"].isin(["lopinavir", "dolutegravir", "darunavir"])].quantity.sum()
    on_art = result.table.query("strategy == 'dolutegravir-for-all'").children_on_art.sum()
    # The month of a death is bought whole.
    assert months == pytest.approx(12 * on_art, rel=0.002)
