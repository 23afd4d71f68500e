"""Importing a Spectrum file's yearly series. They are worked by hand from spectrum_histories.py."""

from pathlib import Path

import pytest
import spectrum_files
import spectrum_histories as made
from pytest import approx
from spectrum_histories import MISSING, between, on_art, yearly

import cepac

FILE = Path("country.PJNZ")
NO_DEATH_RATES = dict.fromkeys(made.death_rates())  # Their levels take a second to find.


def imported(changed=None, year=2020, output="out.toml", **arguments):
    made.write(FILE, NO_DEATH_RATES | (changed or {}))
    return cepac.import_spectrum(FILE, output, year, history=True, **arguments)


def rows(scenario, key):
    table = scenario[key].drop(columns="source", errors="ignore")
    return [tuple(row.dropna()) for _, row in table.iterrows()]


def refusal(changed=None, year=2020, **arguments):
    with pytest.raises(cepac.InputError) as error:
        imported(changed, year, **arguments)
    assert not Path("out.toml").exists()
    return str(error.value)


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    return cepac.import_spectrum(made.write(folder / FILE), folder / "out.toml", 2020, history=True)


def test_mothers_and_births_are_taken_from_the_start_of_the_epidemic(country):
    births = country["projection.births"].set_index("year")
    assert list(births.index) == list(range(2005, 2023))
    assert births.loc[2018].to_dict() == {
        "births": 20_000,
        "mothers_with_hiv": 2_000,
        "annual_incidence": approx(375 / 25_000),
        "low_cd4_share": approx(0.4),
        "art_stop_before_delivery_share": approx(0.2),
        "monthly_art_stop_risk": approx(0.01),
    }
    assert rows(country, "projection.prophylaxis") == [
        *((year, "nevirapine", 500) for year in range(2010, 2015)),
        *((year, "art-before-conception", 1_000) for year in range(2015, 2021)),
    ]
    assert rows(country, "projection.breastfeeding") == [(2005, 0.8, 12, 0)]


def test_the_risks_of_transmission_are_the_files(country):
    risks = country["transmission.by_delivery"].set_index(["mother_cd4", "prophylaxis"]).risk
    assert risks["low", "none"] == approx((0.37 + 0.27) / 2)  # as many under 200 as at 200 to 350
    assert (risks["high", "none"], risks["low", "nevirapine"]) == approx((0.15, 0.075))
    months = country["mother.acute_months"]
    assert 1 - (1 - country["transmission.acute_breastfeeding"]) ** months == approx(0.27, 1e-3)


def test_the_programme_is_taken_up_to_the_last_year_of_data(country):
    assert rows(country, "projection.on_art") == [(y, on_art(y)) for y in range(2012, 2021)]
    assert rows(country, "projection.suppressed") == [(2019, 0.8), (2020, 0.8)]
    assert rows(country, "projection.eligibility") == [
        *[(2005, 0), (2005, 24, 20), (2005, 36, 15), (2005, 60, 200)],
        (2016, 0),
    ]
    outputs = country["projection.spectrum"].set_index("year")
    assert outputs.index[-1] == 2021  # The file's programme ends then.
    assert outputs.loc[2020].to_dict() == {
        "infections": 120,
        "with_hiv": 3_600,
        "on_art": 1_200,
        "hiv_deaths": 75,
    }


def test_infections_are_the_mothers_times_their_risks(country):
    """In 2009 nobody is treated, and 80% are breastfed for 12 months."""
    result = cepac.project(country.replace({"mother.mortality": 0}), 80_000)
    chronic = [(0.4, 0.32, 0.009), (0.6, 0.15, 0.005)]
    lives = 0.95  # on average, through those months: 3.5% have died by the age of 6 months
    infections = sum(
        2_000 * share * (first + (1 - first) * 0.8 * lives * (1 - (1 - monthly) ** 12))
        for share, first, monthly in chronic
    )
    infections += 18_000 * 0.015 * 0.75 * (0.18 + 0.82 * 0.8 * 0.06)  # infected in pregnancy
    infections += 17_800 * 0.015 * 0.8 * lives * 0.27 * 0.9  # and later, some just before weaning
    assert result.table.query("2007 <= year <= 2009").infections.mean() == approx(infections, 0.03)
    assert not any("stands in" in note for note in result.notes)  # of the country's mothers
    beside = result.tables["spectrum"].set_index("year").loc[2020]
    assert beside.on_art == approx(1_000, 0.01)
    assert beside.on_art_ratio == approx(beside.on_art / 1_200)
    assert any("infections are" in note and "times Spectrum's" in note for note in result.notes)


def test_untreated_children_then_survive_as_the_files_rates_have_it(country):
    levels = country["projection.hiv_deaths"].query("year_from == 2015")
    cohort = {"projection": None, "uncertainty": None, "art": None, "cotrimoxazole": None} | {
        "mortality.hiv_rate_ratio": levels[["age_from_months", "rate_ratio"]],
        "mortality.added_hiv_risk": levels[["age_from_months"]].assign(
            monthly_risk=levels.added_monthly_risk
        ),
        "mortality.non_aids": 0,
        "mother.known_share": 0,
        "mother.breastfeeding_mean_months": 12,
        "mother.breastfeeding_sd_months": 0,
    }
    monthly = cepac.simulate(country.replace(cohort), 100_000).monthly
    infected = monthly.filter(regex="^infections_").sum().sum()
    survival = 1 - (monthly.deaths_acute + monthly.deaths_chronic).cumsum() / infected
    # Spectrum's children of 4 and 9 have met five and ten years' rates, by 4.5 and 9.5.
    assert survival[[53, 113]].tolist() == approx([0.8**3 * 0.95**2, 0.8**3 * 0.95**7], abs=0.025)


def test_a_file_without_rates_of_death_leaves_the_models_own(command):
    made.write(FILE, NO_DEATH_RATES)
    printed = " ".join(command("import", FILE, "out.xlsx", "--year", 2020, "--history").split())
    assert "The rates of HIV death are the model's own" in printed
    assert "falls to zero in 2022" in printed
    assert cepac.load("out.xlsx").values.projection.hiv_deaths is None


def test_bands_corrections_and_percentages_of_the_eligible():
    bands = [lambda year, n=n: n if year == 2020 else MISSING for n in (100, 300, 500)]
    scenario = imported(
        {
            "ChildTreatInputs MV3": yearly(
                0, lambda y: MISSING if y == 2020 else on_art(y), *bands
            ),
            "ChildARTByAgeGroupPerNum MV2": yearly(0, between(2018, 2018, 1), 0, 0, 0),
            "ChildARTAdjFactor MV": yearly(lambda year: 0.9 if year == 2019 else 1),
            "ValidVers MV": [[6.19]],
        }
    )
    table = scenario["projection.on_art"].query("year >= 2018").fillna(-1)
    assert table[["year", "month", "youngest_years", "children"]].to_numpy().tolist() == [
        *([2018, 6, -1, 1_200], [2019, -1, -1, 810]),
        *([2020, -1, 0, 100], [2020, -1, 5, 300], [2020, -1, 10, 500]),
    ]
    assert scenario["projection.mid_year"]


def test_a_year_without_data_is_refused_with_the_last_that_has_some():
    assert "children on ART fall to zero in 2022" in (text := refusal(year=2022))
    assert "--year 2021" in text


def test_a_gap_is_refused():
    gap = yearly(0, lambda year: on_art(year) * (year != 2016), MISSING, MISSING, MISSING)
    assert "no children on ART in 2016" in refusal({"ChildTreatInputs MV3": gap})


def test_more_on_art_than_have_hiv_are_kept_and_named():
    many = yearly(0, lambda year: 9_000 if year == 2020 else on_art(year), *[MISSING] * 3)
    scenario = imported({"ChildTreatInputs MV3": many})
    assert rows(scenario, "projection.on_art")[-1] == (2020, 9_000)
    assert "In 2020 the file reports more children on ART" in Path("out.toml").read_text("utf-8")


@pytest.mark.parametrize("lacks", ["HIVBySingleAge MV2", "ChildTreatInputs MV3"])
def test_a_file_too_old_to_read_says_so(lacks):
    text = refusal({lacks: None, "ValidVers MV": [[5.2]]})
    assert "Spectrum 5.2" in text


def test_a_file_without_the_series_names_what_it_lacks():
    with pytest.raises(cepac.InputError, match=r"country\.PJNZ, .*<Child\w+ MV3>"):
        cepac.import_spectrum(spectrum_files.write(FILE), "out.toml", 2020, history=True)


def test_options_of_the_other_kind_of_import_are_refused():
    assert "edit projection.suppressed" in refusal(suppressed=0.8)
    assert "cannot take yearly series" in refusal(extends="dolutegravir")
