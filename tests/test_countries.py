"""The key `country`: its figures, and how they take the place of bundled values."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner
from guided_workbooks import filling_in

import cepac
from cepac._editions import NEWEST
from cepac.cli import cli, options
from cepac.scenario.countries import localising
from cepac.scenario.countries.figures import Figure, all_countries, country_of
from cepac.scenario.countries.notes import country_notes
from cepac.scenario.files import bundled_names
from cepac.scenario_io.copies import write_folder, write_workbook

# The UN's World Population Prospects 2024, for 2027: boys and girls.
UN_LIFE_EXPECTANCY = {
    "cote-divoire": (60.6, 64.8),
    "kenya": (62.1, 66.7),
    "malawi": (64.8, 71.3),
    "mozambique": (61.0, 67.3),
    "nigeria": (54.7, 55.5),
    "south-africa": (63.3, 70.3),
    "tanzania": (65.0, 70.6),
    "uganda": (66.1, 72.1),
    "zambia": (64.6, 69.5),
    "zimbabwe": (61.3, 66.2),
}


def in_country(name, scenario="routine-care"):
    return cepac.load(scenario).replace({"country": name})


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        *((name, "cote-divoire") for name in ("Côte d'Ivoire", "COTE D\u2019IVOIRE", "civ", 384)),
        *((name, "south-africa") for name in ("South Africa", "south_africa", "ZA", 710.0)),
    ],
)
def test_a_country_is_known_by_its_name_or_code(typed, key):
    assert in_country(typed)["country"] == key


def test_an_unknown_country_is_refused_with_the_known_ones():
    with pytest.raises(cepac.InputError, match=r"Niger.*nigeria.*zimbabwe.*mortality\.non_aids"):
        in_country("Niger")


def test_figures_are_those_of_the_sources_or_missing():
    malawi, nigeria = country_of(in_country("malawi")), country_of(in_country("nigeria"))
    assert (malawi.name, malawi.iso_numeric, malawi.births(2027)) == ("Malawi", 454, 702_654)
    assert malawi.pmtct_coverage == Figure(0.96, 2024)
    assert malawi.births(2035) == malawi.births(2030) != malawi.births(2029)
    assert "nearest" in str(malawi.births_notes([2030, 2031])[0])
    assert "nearest" not in str(malawi.births_notes([2024, 2030])[0])
    assert nigeria.pmtct_coverage is nigeria.ochalek_threshold_usd is None
    assert country_of(cepac.load("routine-care")) is None
    assert "countries" not in bundled_names()


def localised(scenario):
    """The values that a country gives, as the model gets them."""
    values = scenario.values
    return {
        "life table": values.mortality.non_aids.at(
            sex=["male", "female"], age_from_months=range(1200)
        ).tolist(),
        "threshold": values.economics.threshold,
        "coverage": values.mother.prophylaxis.values.tolist(),
        "prevalence": values.mother.hiv_share,
    }


def risk(scenario, sex, age_months):
    return scenario.values.mortality.non_aids.at(sex=[sex], age_from_months=[age_months]).item()


def notes(scenario):
    return " ".join(map(str, country_notes(scenario)))


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.mark.parametrize("key", all_countries(NEWEST))
def test_children_without_hiv_live_as_long_as_the_un_expects(key):
    """The standard error is under 0.4 years."""
    scenario = in_country(key).replace({"cohort.exposed": True, "mother.hiv_share": 0})
    lived = cepac.simulate(scenario, children=5_000, seed=1).summary.loc["life_years", "value"]
    assert lived == pytest.approx(sum(UN_LIFE_EXPECTANCY[key]) / 2, abs=2)


def test_the_first_years_risks_are_those_worked_by_hand():
    """Malawi's boys die at 0.03124 a year, and 3.5% of deaths after a month are from HIV."""
    dead_at_1, malawi = 0.03124 / (1 + 0.7083 * 0.03124), in_country("malawi")
    assert risk(malawi, "male", 0) == pytest.approx(dead_at_1 / 2, rel=0.005)
    later = 1 - (1 - risk(malawi, "male", 1)) ** 11
    assert later == pytest.approx(0.965 * dead_at_1 / (2 - dead_at_1), rel=0.005)


def test_the_threshold_is_converted_from_its_own_year():
    """US prices rose by 32.5% from 2015 to 2025, and by 31.3% from 2016."""
    assert localised(in_country("malawi"))["threshold"] == pytest.approx(164 * 1.325, rel=1e-3)
    released = in_country("malawi", "routine-care@1.1")
    assert localised(released)["threshold"] == pytest.approx(144 * 1.325, rel=1e-3)
    zambia = in_country("zambia", "exposed")
    assert localised(zambia)["threshold"] == pytest.approx(659 / 1.313, rel=1e-3)
    assert "a published threshold is missing" in notes(zambia)
    in_kwacha = in_country("malawi").replace({"costs.currency": "MWK", "costs.exchange_rate": 1700})
    assert localised(in_kwacha)["threshold"] == pytest.approx(164 * 1.325 * 1700, rel=1e-3)
    assert localised(in_country("malawi").replace({"economics.threshold": 300}))["threshold"] == 300


def test_coverage_is_of_all_mothers_with_hiv():
    assert localised(in_country("kenya"))["coverage"] == pytest.approx(
        [0.9 * 65 / 96, 0.9 * 27 / 96, 0.9 * 4 / 96, 0.1]
    )
    mozambique, malawi = in_country("mozambique", "births"), in_country("malawi", "births")
    assert 0.92 * 0.95 * sum(localised(mozambique)["coverage"][:3]) == pytest.approx(0.82, abs=1e-3)
    assert "only 87%" in notes(malawi)
    assert "Here only" not in notes(mozambique)
    assert (localised(malawi)["prevalence"], localised(in_country("malawi"))["prevalence"]) == (
        0.062,
        1,
    )


@pytest.mark.slow
@pytest.mark.parametrize("write", [write_folder, write_workbook])
@pytest.mark.parametrize(
    ("first", "second"), [(None, "kenya"), ("uganda", "kenya"), ("malawi", "nigeria")]
)
def test_a_copy_takes_a_countrys_values_as_its_original_does(tmp_path, write, first, second):
    original = in_country(first, "births")
    path = write(original, tmp_path / ("copy.xlsx" if write is write_workbook else "copy"), False)[
        0
    ]
    if write is write_workbook:
        with filling_in(path) as book:
            book.set("country", second)
    elif first:
        edit(path, f'country = "{first}"', f'country = "{second}"')
    else:
        edit(path, "format = 2", f'format = 2\ncountry = "{second}"')
    copy, wanted = cepac.load(path), in_country(second, "births")
    assert localised(copy) == localised(wanted) != localised(original)
    assert notes(copy) == notes(wanted)


def test_a_missing_figure_is_reported_and_not_left_from_another_country():
    nigeria = in_country("malawi", "exposed").replace({"country": "nigeria"})
    assert localised(nigeria)["coverage"] == [0.93, 0.07]
    assert "coverage is missing for Nigeria" in " ".join(cepac.simulate(nigeria, children=10).notes)


def test_taking_the_country_away_puts_the_bundled_values_back(tmp_path):
    births, malawi = cepac.load("births"), in_country("malawi", "births")
    assert localised(malawi.replace({"country": False})) == localised(births)
    cell = {"mortality.non_aids[age_from_months=60]": 0.002}
    plain = cepac.load("dolutegravir").replace(cell).replace({"country": False})
    assert localised(plain)["threshold"] is None
    assert (risk(plain, "male", 3), risk(plain, "male", 119)) == (0.00186, 0.002)
    path = write_folder(malawi, tmp_path, False)[0]
    edit(path, 'country = "malawi"', "")
    assert "still has figures of Malawi" in notes(cepac.load(path))


def test_edited_values_of_a_copy_win_and_are_named(tmp_path):
    path = write_folder(in_country("malawi"), tmp_path, False)[0]
    edit(tmp_path / "mortality_non_aids.csv", "male,12,0.000201", "male,12,0.005")
    edit(path, "threshold = 164.0", "threshold = 250")
    edit(path, '"malawi"', '"kenya"')
    copy, kenya = cepac.load(path), in_country("kenya")
    assert [risk(copy, "male", age) for age in (11, 12, 59, 60)] == [
        *(risk(kenya, "male", 11), 0.005, 0.005, risk(kenya, "male", 60))
    ]
    assert risk(copy, "female", 12) == risk(kenya, "female", 12)
    assert localised(copy)["threshold"] == 250
    found = json.loads(CliRunner().invoke(cli, ["check", str(path), "--json"]).stdout)["notes"]
    assert [note for note in found if note.startswith("Your own")] == [
        "Your own mortality.non_aids wins over that of Kenya, in 1 of its 44 rows.",
        "Your own economics.threshold wins over that of Kenya.",
    ]


def test_an_edited_bundled_row_keeps_its_own_ages():
    cell = "mortality.non_aids[sex=female, age_from_months=3]"
    edited = cepac.load("routine-care").replace({cell: 0.01}).replace({"country": "kenya"})
    usual = risk(in_country("kenya"), "female", 1)
    assert [risk(edited, "female", age) for age in (2, 3, 11)] == [usual, 0.01, 0.01]
    at_once = {"mortality.non_aids[age_from_months=1]": 0.01, "country": "kenya"}
    assert risk(cepac.load("routine-care").replace(at_once), "male", 11) == 0.01


def test_a_users_value_wins_whatever_its_source_claims():
    own = {
        "mortality.non_aids": 0.001,
        "economics.threshold": 700,
        "mother.prophylaxis": [
            {"prophylaxis": kind, "share": 0.5} for kind in ("none", "art-late")
        ],
        "mother.art": ["art-late"],
        "mother.hiv_share": 0.2,
    }
    sources = dict.fromkeys(own, "assumed: for illustration; use your own")
    scenario = cepac.load("births").replace({**own, "sources": sources})
    assert localised(scenario.replace({"country": "kenya"})) == localised(scenario)


def test_a_strategy_keeps_its_own_values_and_cannot_choose_a_country():
    for scenario in (
        in_country("kenya", "prevention").strategy("no-prophylaxis"),
        cepac.load("prevention").strategy("no-prophylaxis").replace({"country": "kenya"}),
        options.load("prevention", ("country=kenya",), "no-prophylaxis"),
    ):
        assert scenario["mother.prophylaxis"]["prophylaxis"].tolist() == ["none"]
    with pytest.raises(cepac.InputError, match="within one country"):
        cepac.load("prevention").replace({"strategies.art.country": "kenya"})


@pytest.mark.slow
def test_a_saved_result_keeps_its_values_when_the_figures_change(tmp_path, monkeypatch):
    scenario = in_country("nigeria", "births").replace({"end_age_months": 24})
    cepac.compare(scenario, children=200).save(tmp_path / "old.h5")
    revised = replace(all_countries(NEWEST)["nigeria"], pmtct_coverage=Figure(0.3, 2026))
    monkeypatch.setattr(localising, "all_countries", lambda edition: {"nigeria": revised})
    assert localised(in_country("nigeria", "births")) != localised(scenario)
    assert localised(cepac.rerun(cepac.read_result(tmp_path / "old.h5")).scenario) == localised(
        scenario
    )


def test_the_command_line_takes_and_lists_countries(tmp_path):
    def output(*words):
        result = CliRunner().invoke(cli, words)
        assert result.exit_code == 0, result.output
        return result.output

    output("init", "exposed", str(tmp_path / "copy"), "--country", "South Africa")
    assert cepac.load(tmp_path / "copy")["economics.threshold"] == 3299
    assert "economics.threshold = 569" in output(
        "check", str(tmp_path / "copy"), "--country", "KE", "--all"
    )
    budget = " ".join(output("budget", "dolutegravir", "--country", "zm", "-n", "200").split())
    assert "children with HIV are missing for Zambia" in budget
    assert "threshold" not in budget
    assert output("list", "--countries").count("GDP per head, US$") == 10


def monthly_care(scenario):
    return scenario.values.costs.routine_care.values.item()


def test_a_country_gives_its_care_tb_and_mothers():
    """Malawi's care is 100 less 75.5 in 2017, and its TB 113 against the ten's mean of 223."""
    malawi = in_country("malawi", "national-births")
    yearly = 12 * monthly_care(malawi) + 4 * malawi["costs.visit"]
    assert yearly == pytest.approx(24.5 * 1.29, rel=0.01)
    assert malawi["events.tb_rate_ratio"] == pytest.approx(113 / 223, rel=0.01)
    assert 12 * malawi["mother.monthly_infection_risk"] == pytest.approx(0.92 / 1000, rel=0.01)
    assert in_country("south-africa")["mother.breastfeeding_mean_months"] < 12
    assert "neighbour Malawi" in notes(in_country("mozambique"))
    assert monthly_care(in_country("malawi", "routine-care@1.1")) > 19


def test_a_users_cost_of_care_stays_and_is_told_of_the_visits(command):
    own = cepac.load("viral-load").replace({"costs.routine_care": 6}).replace({"country": "kenya"})
    assert (monthly_care(own), own["costs.visit"]) == (
        6,
        in_country("kenya")["costs.visit"],
    )
    arguments = "check", "viral-load", "--set", "costs.routine_care=6"
    assert "set costs.visit to 0" in " ".join(command(*arguments).split())
    assert "FINE" in command(*arguments, "--set", "costs.visit=0")
