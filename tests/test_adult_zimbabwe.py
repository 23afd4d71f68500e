import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cepac
from cepac.adult.zimbabwe.hazards import build_hazards
from cepac.adult.zimbabwe.population import PERSON, _Programme, simulate
from cepac.adult.zimbabwe.schema import DISEASES

BASE = cepac.adult.load("zimbabwe-ncd")
AGENTS = 200_000


def flat(column, value, **more):
    return [{"age_from_years": 0, column: value, **more}]


def still(overrides):
    """Ten years of women aged 20, to whom only the overrides happen."""
    nothing = {
        "end_year": 1959,
        "art": None,
        "population.table": [{"sex": "female", "age_from": 20, "age_to": 20, "persons": AGENTS}]
        + [{"sex": "male", "age_from": 0, "age_to": 99, "persons": 0}]
        + [
            {"sex": "female", "age_from": a, "age_to": b, "persons": 0}
            for a, b in [(0, 19), (21, 99)]
        ],
        "fertility.table": flat("births_per_woman_year", 0),
        "mortality.table": flat("deaths_per_person_year", 0),
        "incidence.table": flat("annual_probability", 0),
        "untreated": {"progression": 0, "death": 0},
        "diseases.curves": {name: {"annual_rate": 0} for name in DISEASES},
    }
    inputs = BASE.replace({"diseases.curves": None, **nothing}).replace(overrides)
    return cepac.adult.zimbabwe_ncd(inputs, people_per_agent=1).tables


def near(share, agents=AGENTS):
    return pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / agents))


@pytest.mark.slow
def test_death_and_birth_by_hand():
    deaths = {"mortality.table": flat("deaths_per_person_year", 0.1), "mortality.multiplier": 0.9}
    years = still(deaths)["years"]
    assert years.population.iloc[-1] / AGENTS == near(math.exp(-0.9 * 0.1 * 9.5))
    assert years.mean_age_without_hiv.iloc[-1] == pytest.approx(30, abs=0.004)
    rows = [{"age_from": 15, "age_to": 49, "births_per_woman_year": 0.2}]
    births = still({"fertility.table": rows})["years"].births.sum()
    assert births / (40 * AGENTS) == near(0.05, 40 * AGENTS)


def test_hiv_its_ratios_and_stroke_by_hand():
    onset = [
        {"condition": name, "age_from": 21, "annual_probability": 0.1} for name in ("ckd", "asthma")
    ]
    tables = still({"incidence.table": flat("annual_probability", 1), "diseases.table": onset})
    shares = tables["diseases"].set_index("condition").share_with_hiv
    # They turn 21 at the start of step 1, 2, 3 or 4, and the census comes after 38 steps.
    steps = 38 - np.arange(1, 5)
    assert shares["asthma"] == near(1 - (0.9 ** (steps / 4)).mean())
    assert shares["ckd"] == near(1 - (0.9 ** (2 * steps / 4)).mean())

    onset = [{"condition": "stroke", "age_from": 21, "age_to": 21, "annual_probability": 0.5}]
    assert still({"diseases.table": onset})["years"].stroke_deaths.sum() / AGENTS == near(0.3)


def test_founders_have_the_diseases_of_their_years_and_one_raises_another():
    rates = {"diabetes": (0, 9, 0.05), "ckd": (22, 22, 0.2)}
    rows = [
        {"condition": name, "age_from": first, "age_to": last, "annual_probability": risk}
        for name, (first, last, risk) in rates.items()
    ]
    shares = still({"diseases.table": rows})["diseases"].set_index("condition").share_without_hiv
    diabetes = 1 - 0.95**10
    assert shares["diabetes"] == near(diabetes)
    assert shares["ckd"] == near(diabetes * (1 - 0.8**1.5) + (1 - diabetes) * 0.2)


def test_untreated_hiv_follows_its_markov_chain():
    overrides = {"incidence.table": flat("annual_probability", 1), "untreated.progression": 0.8}
    death = [0.01, 0.02, 0.03, 0.05, 0.1, 0.3, 1]
    classes = (">500", "350-500", "250-350", "200-250", "100-200", "50-100", "<50")
    overrides["untreated.death"] = pd.DataFrame({"cd4": classes, "rate_per_year": death})
    overrides["first_cd4.table"] = flat("probability", 0.7, cd4=">500") + flat(
        "probability", 0.3, cd4="250-350"
    )
    alive, falls = np.array([0.7, 0, 0.3, 0, 0, 0, 0]), 1 - math.exp(-0.2)
    for _ in range(39):
        alive = alive * np.exp(-np.array(death) / 4)
        alive = alive + np.diff([0, *(-falls * alive[:-1]), 0])
    assert still(overrides)["years"].hiv_deaths.sum() / AGENTS == near(1 - alive.sum())


def test_art_goes_to_the_lowest_cd4_and_then_moves_towards_its_goal():
    rows = [
        {"year": 2015, "group": g, "persons": 24}
        for g in ("male_18plus", "female_18plus", "under_18")
    ]
    values = BASE.replace({"art.table": rows}).values
    people = np.zeros(100, PERSON)
    people["born"], people["cd4"] = 40, np.arange(100) // 20
    programme = _Programme(values.art, build_hazards(values), 1)
    programme.enrol(people, 2015)
    assert np.array_equal(people["on_art"], people["cd4"] == 4)  # 24 / 1.2
    for year, treated in {2019: 32, 2035: 81}.items():
        programme.enrol(people, year)
        assert people["on_art"].sum() == treated


def test_people_are_conserved_in_every_step():
    history = simulate(BASE.values, 2000, 1)
    births, deaths = history.events[:, 0], history.events[:, 2:].sum(axis=1)
    assert np.array_equal(np.diff(history.alive), births - deaths)
    assert np.array_equal(history.by_diseases.sum(axis=(1, 2, 3)), history.alive[2::4])


@pytest.fixture(scope="module")
def bundled():
    return cepac.adult.zimbabwe_ncd().tables


@pytest.mark.slow
def test_ages_ncds_and_deaths_are_near_the_papers(bundled):
    table = bundled["published"]
    gaps = (table.ours - table.published).abs().groupby(table.indicator).max()
    assert gaps[["mean_age_with_hiv", "mean_age_without_hiv"]].max() < 2.5
    assert gaps[["any_ncd_with_hiv", "any_ncd_without_hiv"]].max() < 0.03
    assert gaps["hiv_share_of_deaths"] < 0.04


def test_the_page_counts_the_published_figures_as_the_table_does(bundled):
    table = bundled["published"]
    near = table[table.within_10_pct]
    page = (Path(__file__).parents[1] / "docs" / "zimbabwe-ncd.md").read_text()
    count = f"{len(near)} of {len(table)} figures are within 10%, and {near.fitted.sum()} of those"
    assert count in page
    in_scenarios = sum(len(BASE.strategy(name)["published"]) for name in BASE.strategies)
    assert re.search(rf"In the scenarios, \d+ of {in_scenarios}\b", page)


def test_a_point_of_a_sensitivity_analysis_is_a_direct_run():
    size = {"people_per_agent": 9000, "seed": 3}
    inputs = BASE.replace({"uncertainty": None, "end_year": 2020})
    outcomes = ["people_with_hiv", "ckd_with_hiv", "asthma_without_hiv"]
    vary = {"incidence.children_multiplier": (1, 2)}
    result = cepac.sensitivity(inputs, vary=vary, steps=2, outcomes=outcomes, **size)
    found = result.tables["tornado"].set_index("outcome").value_at_highest
    direct = cepac.adult.zimbabwe_ncd(inputs.replace({"incidence.children_multiplier": 2}), **size)
    diseases = direct.tables["diseases"].set_index("condition")
    assert found[outcomes].tolist() == [
        direct.summary.people_with_hiv.item(),
        diseases.share_with_hiv["ckd"],
        diseases.share_without_hiv["asthma"],
    ]


def test_infections_fall_in_each_year_to_2015_and_never_by_over_a_third(bundled):
    infections = bundled["years"].set_index("year").infections.loc[2010:2015]
    assert infections.pct_change().dropna().between(-1 / 3, 0).all()


@pytest.mark.slow
def test_each_sensitivity_scenario_moves_its_way():
    end = cepac.adult.zimbabwe_ncd(people_per_agent=2000, all_strategies=True).summary
    order = ["no-art", "coverage-held", "baseline", "incidence-up", "incidence-at-peak"]
    assert end.people_with_hiv[order].is_monotonic_increasing
    assert end.people_with_hiv["incidence-down"] < end.people_with_hiv["baseline"]
    assert end.any_ncd_with_hiv["no-hiv-effect"] < end.any_ncd_with_hiv["baseline"] - 0.05
    assert end.mean_age_with_hiv["no-art"] == pytest.approx(34, abs=2.5)


def test_a_table_holds_each_year_until_the_next():
    rows = [
        {"period_start": year, "sex": "both", "age_from": age, "deaths_per_person_year": rate}
        for year, age, rate in [(1950, 0, 0.1), (1950, 5, 0.2), (2000, 0, 0.3)]
    ]
    death = build_hazards(
        BASE.replace({"mortality.table": rows, "mortality.includes_aids": False}).values
    ).death
    assert death[[0, 49, 49, 50], 1, [4, 5, 120, 60]].tolist() == [0.1, 0.2, 0.2, 0.3]


def test_births_end_at_50_when_the_last_band_has_no_end():
    rows = [{"age_from": age, "births_per_woman_year": 0.1} for age in (15, 45)]
    birth = build_hazards(BASE.replace({"fertility.table": rows}).values).birth[0]
    assert np.flatnonzero(birth).tolist() == list(range(15, 50))
