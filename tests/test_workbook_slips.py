"""Slips in a guided workbook that would change a result without a word."""

import shutil

import pytest
from click.testing import CliRunner
from guided_workbooks import Guided, filling_in

import cepac
from cepac.cli import cli
from cepac.scenario.checks import cautions as checks


def cautions(scenario):
    return list(map(str, checks.cautions(scenario)))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("slips") / "q.xlsx"
    assert CliRunner().invoke(cli, ["init", "viral-load", str(path)]).exit_code == 0
    return path


@pytest.fixture
def path(original, tmp_path):
    return shutil.copy(original, tmp_path / "q.xlsx")


@pytest.mark.slow
def test_a_dollar_price_that_is_read_as_shillings_draws_a_caution(path):
    with filling_in(path) as book:
        book.set("costs.currency", "KES")
        book.set("costs.exchange_rate", 129)
        book.set("costs.counselling", 12)
        book.set("costs.cd4_test", 500)
        book.set("costs.resistance_test", 150)["Year of your price"].value = "2025 US$"
    (caution,) = (text for text in cautions(cepac.load(path)) if "far nearer" in text)
    assert "costs.counselling is read as 12 KES" in caution
    assert """in the column 'Year of your price', as in "2025 US$".""" in caution


@pytest.mark.slow
@pytest.mark.parametrize("country", ["Kenya", False])
def test_so_does_a_dollar_threshold(path, country):
    with filling_in(path) as book:
        book.set("country", country)
        book.set("costs.currency", "KES")
        book.set("costs.exchange_rate", 129)
        book.set("economics.threshold", 600)
    scenario = cepac.load(path)
    (caution,) = (text for text in cautions(scenario) if "far nearer" in text)
    assert "economics.threshold is read as 600 KES" in caution
    for mended in (
        {"economics.threshold": 600 * 129},
        {"price_years.economics.threshold": "2025 US$"},
    ):
        assert not any("far nearer" in text for text in cautions(scenario.replace(mended)))


@pytest.mark.slow
def test_a_runs_cautions_are_worded_for_its_workbook_once_that_is_gone(path):
    with filling_in(path) as book:
        book.set("costs.currency", "KES")
        book.set("costs.exchange_rate", 129)
        book.set("costs.counselling", 12)
    scenario = cepac.load(path)
    path.unlink()
    (caution,) = (note for note in cepac.simulate(scenario, 10).notes if "far nearer" in note)
    assert "in the column 'Year of your price'" in caution


def test_the_share_who_switch_is_labelled_as_a_share(path):
    row = Guided(path).row("art.monitoring.switch_share")
    assert row["Input"].value.startswith("Share who switch ART when due")


@pytest.mark.slow
def test_a_cleared_threshold_is_the_countrys_as_its_meaning_says(path):
    with filling_in(path) as book:
        row = book.set("economics.threshold", None)
        row["Status and source"].value = None
    assert "An empty cell does the same" in row["Meaning"].value
    assert cepac.load(path)["economics.threshold"] == 3224


@pytest.mark.parametrize(("typed", "hint"), [("Kenia", "Did you mean 'kenya'. "), ("Ghana", "")])
def test_only_a_near_miss_of_a_country_is_corrected(typed, hint):
    with pytest.raises(cepac.InputError, match=f"'{typed}'. {hint}Choose from"):
        cepac.load("viral-load").replace({"country": typed})


def test_a_year_in_a_prices_unit_is_refused(path):
    with filling_in(path) as book:
        book.row("costs.counselling")["Unit"].value = "2015 US$"
    with pytest.raises(cepac.InputError, match="Type it in the column 'Year of your price'"):
        cepac.load(path)


def test_another_input_may_be_chosen_in_a_strategys_row(path):
    with filling_in(path) as book:
        row = book.row("art.monitoring.viral_load_interval_months", "six-monthly")
        row["Input"].value = "Uptake {art.monitoring.viral_load_uptake}"
        row["Value"].value = 0.5
    assert cepac.load(path).strategy("six-monthly")["art.monitoring.viral_load_uptake"] == 0.5


@pytest.mark.parametrize("unit", ["a yearly risk", "whole months", "per tablet"])
def test_a_unit_that_is_typed_beside_a_chosen_input_is_checked(path, unit):
    with filling_in(path) as book:
        book.change("new", "care.monthly_return_risk", 0.02)["Unit"].value = unit
    with pytest.raises(cepac.InputError, match="the value must be a monthly risk"):
        cepac.load(path)


def test_a_deleted_column_of_who_enters_is_named(path):
    with filling_in(path) as book:
        sheet = book.sheets["Who enters"]
        sheet.delete_cols(next(c.column for r in sheet.rows for c in r if c.value == "status"))
    assert any("the column status is gone" in text for text in cautions(cepac.load(path)))


def test_a_key_that_names_labels_as_its_values_is_refused(path):
    with filling_in(path) as book:
        book.rows("costs.event")[0]["Key"].value = "costs.event (table of event)"
    with pytest.raises(cepac.InputError):
        cepac.load(path)
